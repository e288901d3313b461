//! Runs the real program, and the peers that it is tested against.

// Each test file is a crate of its own, and uses only some of this.
#![allow(dead_code)]

use std::fs::{self, File};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use nix::sys::signal::{SigHandler, Signal, kill};
use nix::unistd::Pid;
#[allow(unused_imports)]
pub use oldwire_testing::free_port;
use tempfile::TempDir;

/// How long anything is waited for. It is generous, since no test is about speed.
pub const PATIENCE: Duration = Duration::from_secs(90);

/// The program, with arguments.
pub fn oldwire(args: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_oldwire"));
    command.args(args).stdin(Stdio::null());
    set_signals(&mut command, SigHandler::SigDfl);
    command
}

/// Has `command` start with INT, TERM and HUP at their defaults, or ignored. The tests themselves may
/// have been started with `&` or `nohup`, and the program heeds what it inherits.
#[allow(unsafe_code)]
pub fn set_signals(command: &mut Command, handler: SigHandler) {
    let set = move || {
        for which in [Signal::SIGINT, Signal::SIGTERM, Signal::SIGHUP] {
            // SAFETY: the callers give no handler that is a function.
            unsafe { nix::sys::signal::signal(which, handler) }?;
        }
        Ok(())
    };
    // SAFETY: `signal` is async-signal-safe.
    unsafe { command.pre_exec(set) };
}

/// A path in the checkout.
pub fn repository(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("../..")
        .join(path)
}

/// The Python of the environment that `tools/test` makes, which has the peers.
pub fn python() -> Command {
    let setting = |name| std::env::var_os(name).map(PathBuf::from);
    let caches =
        setting("XDG_CACHE_HOME").unwrap_or_else(|| setting("HOME").unwrap().join(".cache"));
    let python = setting("OLDWIRE_CACHE")
        .unwrap_or(caches.join("oldwire"))
        .join("venv/bin/python");
    assert!(
        python.exists(),
        "{} is missing; run tools/test",
        python.display()
    );
    Command::new(python)
}

/// Waits until `condition` holds.
#[track_caller]
pub fn wait_for(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE, "gave up waiting for {what}");
        std::thread::sleep(Duration::from_millis(10));
    }
}

/// It looks, and does not call: a ring node takes any caller for the node before it.
pub fn wait_until_listening(port: u16) {
    let row = format!("0100007F:{port:04X} 00000000:0000 0A");
    wait_for("a listener on loopback", || {
        fs::read_to_string("/proc/net/tcp").unwrap().contains(&row)
    });
}

/// A running program whose output is kept. It is killed when dropped.
pub struct Process {
    pub child: Child,
    dir: TempDir,
}

impl Process {
    #[track_caller]
    pub fn start(command: &mut Command) -> Self {
        let dir = TempDir::new().unwrap();
        let file = |name| File::create(dir.path().join(name)).unwrap();
        match command.stdout(file("out")).stderr(file("err")).spawn() {
            Ok(child) => Self { child, dir },
            Err(error) => {
                panic!("cannot run {command:?}: {error}; tools/test installs what is needed")
            }
        }
    }

    pub fn stdout_bytes(&self) -> Vec<u8> {
        fs::read(self.dir.path().join("out")).unwrap()
    }

    pub fn stdout(&self) -> String {
        String::from_utf8_lossy(&self.stdout_bytes()).into_owned()
    }

    pub fn stderr(&self) -> String {
        String::from_utf8_lossy(&fs::read(self.dir.path().join("err")).unwrap()).into_owned()
    }

    /// Waits until either output holds `text`.
    #[track_caller]
    pub fn wait_for_output(&mut self, text: &str) {
        wait_for(text, || {
            let ended = self.child.try_wait().unwrap().is_some();
            let found = self.stdout().contains(text) || self.stderr().contains(text);
            assert!(found || !ended, "it ended without saying {text:?}");
            found
        });
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    #[track_caller]
    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the program to end", || {
            self.child.try_wait().unwrap().is_some()
        });
        self.child.wait().unwrap()
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
        if std::thread::panicking() {
            eprintln!("--- stdout\n{}--- stderr\n{}", self.stdout(), self.stderr());
        }
    }
}

/// Runs a command that must succeed, and returns its standard output.
#[track_caller]
pub fn succeeds(command: &mut Command) -> String {
    let mut process = Process::start(command);
    assert!(process.wait().success(), "{command:?} failed");
    process.stdout()
}

/// Runs a command that must fail in good order, and returns its standard error.
#[track_caller]
pub fn fails(command: &mut Command) -> String {
    let mut process = Process::start(command);
    assert!(
        matches!(process.wait().code(), Some(1..=9)),
        "{command:?} did not fail in good order"
    );
    process.stderr()
}

/// `oldwire serve`, with its config and sockets in a folder of its own.
pub struct Daemon {
    pub process: Process,
    pub dir: TempDir,
}

impl Daemon {
    #[track_caller]
    pub fn start(config: &str) -> Self {
        Self::start_in(TempDir::new().unwrap(), config)
    }

    /// Starts in a folder that already holds the files that the config names.
    #[track_caller]
    pub fn start_in(dir: TempDir, config: &str) -> Self {
        let path = dir.path().join("oldwire.toml");
        fs::write(&path, config).unwrap();
        let mut process =
            Process::start(oldwire(&["serve"]).arg(path).env("OLDWIRE_DIR", dir.path()));
        process.wait_for_output("ready:");
        // That is said of the sockets. A port listens only once its line has been tried.
        if config.contains("listen:") || config.contains("ring:") {
            let tables = config
                .lines()
                .filter_map(|line| line.trim().strip_prefix("[lines."));
            let names = tables.filter_map(|table| table.strip_suffix(']'));
            for name in names.filter(|name| !name.contains(['.', '"'])) {
                process.wait_for_output(&format!("{name}: the line is"));
            }
        }
        Self { process, dir }
    }

    /// The program, set to find this daemon's lines by `@NAME`.
    pub fn oldwire(&self, args: &[&str]) -> Command {
        let mut command = oldwire(args);
        command.env("OLDWIRE_DIR", self.dir.path());
        command
    }

    /// The socket of the line `name`, as the client crate takes it.
    pub fn socket(&self, name: &str) -> String {
        format!("{}/{name}.sock", self.dir.path().display())
    }
}
