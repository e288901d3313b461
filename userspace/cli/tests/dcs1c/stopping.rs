//! Transfers and scripts that are stopped or killed, and the files that they leave.

use std::fs;
use std::io::Write;
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::ExitStatusExt;
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::common::*;
use crate::peer::Peer;

/// A bare line to a peer that the test plays, direct or through a daemon, and a folder to work in.
struct Bench {
    listener: std::net::TcpListener,
    line: String,
    daemon: Option<Daemon>,
    dir: TempDir,
}

impl Bench {
    fn new(through_daemon: bool) -> Self {
        let (listener, line) = Peer::listen();
        let line = format!("{line},wire=bare");
        let config =
            format!("[lines.rje]\nprotocol='dcs1c'\nline='{line}'\ndcs1c.reply_timeout='60s'");
        Self {
            listener,
            line,
            daemon: through_daemon.then(|| Daemon::start(&config)),
            dir: TempDir::new().unwrap(),
        }
    }

    fn command(&self, args: &[&str]) -> Command {
        let mut command = match &self.daemon {
            Some(daemon) => daemon.oldwire(args),
            None => oldwire(args),
        };
        match &self.daemon {
            Some(_) => command.args(["--line", "@rje"]),
            None => command.args(["--line", &self.line, "--reply-timeout=60s"]),
        };
        command
            .current_dir(&self.dir)
            .env("TMPDIR", self.dir.path());
        command
    }

    /// Starts a receiver, whose peer has been granted the line.
    fn receiver(&self, args: &[&str]) -> (Process, Peer) {
        let receiver = Process::start(self.command(&["bsc", "receive"]).args(args));
        let mut peer = Peer::accept(&self.listener);
        // A bid for a line with no client at all is kept only for a moment.
        if let Some(daemon) = &self.daemon {
            let has_client = || {
                let status = succeeds(&mut daemon.oldwire(&["status", "--json"]));
                status.contains("bisync")
            };
            wait_for("the receiver", has_client);
        }
        peer.say("2D");
        peer.hear("10 70");
        (receiver, peer)
    }

    /// The name and the bytes of the only file there is.
    fn only_file(&self) -> (String, Vec<u8>) {
        let files: Vec<_> = fs::read_dir(&self.dir).unwrap().flatten().collect();
        assert_eq!(files.len(), 1, "{files:?}");
        let name = files[0].file_name().into_string().unwrap();
        (name, fs::read(files[0].path()).unwrap())
    }
}

#[test]
fn what_was_acknowledged_is_kept_whatever_the_signal() {
    for through_daemon in [false, true] {
        for (signal, output) in [
            (Signal::SIGINT, "deck"),
            (Signal::SIGTERM, "-"),
            (Signal::SIGHUP, "deck"),
            (Signal::SIGKILL, "deck"),
            (Signal::SIGKILL, "-"),
        ] {
            let bench = Bench::new(through_daemon);
            let (mut receiver, mut peer) = bench.receiver(&["-o", output]);
            peer.say("02 C1 1E 26");
            peer.hear("10 61");
            peer.say("02 C2 1E 26");
            peer.hear("10 70");
            receiver.signal(signal);
            assert_eq!(receiver.wait().signal(), Some(signal as i32));
            let (name, bytes) = bench.only_file();
            assert!(name.ends_with(".partial"));
            assert_eq!(bytes, b"A\nB\n");
            assert_eq!(receiver.stdout(), "");
            let said = receiver.stderr();
            let told = said.contains("after 2 blocks") && said.contains(&name);
            assert!(told || signal == Signal::SIGKILL, "{said}");
        }
    }
}

#[test]
fn text_that_only_began_like_cards_is_kept_as_it_came() {
    let bench = Bench::new(false);
    let (mut receiver, mut peer) = bench.receiver(&["-o", "file"]);
    peer.say("10 02 C1 40 40 10 26");
    peer.hear("10 61");
    peer.say("10 02 00 FF 10 03");
    peer.hear("10 70");
    peer.say("37");
    assert!(receiver.wait().success());
    assert_eq!(
        bench.only_file(),
        ("file".into(), vec![0xC1, 0x40, 0x40, 0x00, 0xFF])
    );
}

#[test]
fn a_block_that_cannot_be_stored_is_not_acknowledged() {
    let bench = Bench::new(false);
    let mut command = Command::new("sh");
    let line = format!("--line={}", bench.line);
    let limited = r#"trap '' XFSZ; ulimit -f 1; exec "$0" "$@""#;
    command.args(["-c", limited, env!("CARGO_BIN_EXE_oldwire")]);
    command.args([
        "bsc",
        "receive",
        &line,
        "--as=binary",
        "-o",
        "file",
        "--disconnect",
    ]);
    let mut receiver = Process::start(command.current_dir(&bench.dir));
    let mut peer = Peer::accept(&bench.listener);
    peer.say("2D");
    peer.hear("10 70");
    peer.say(&format!("02 {}03", "C1 ".repeat(2000)));
    peer.hear("37");
    assert_eq!(receiver.wait().code(), Some(1));
}

#[test]
fn two_callers_each_reach_their_own_number() {
    let hosts = [Peer::listen(), Peer::listen()];
    let [first, second] = hosts.each_ref().map(|(_, line)| line);
    let daemon = Daemon::start(&format!(
        "[lines.rje]\nprotocol='dcs1c'\nline='dial'\n[lines.rje.dcs1c]\nreply_timeout='60s'\n\
         phone_book = {{ 1 = '{first},wire=bare', 2 = '{second},wire=bare' }}"
    ));
    let senders = ["1", "2"].map(|number| {
        fs::write(daemon.dir.path().join(number), number).unwrap();
        let send = [
            "bsc",
            "send",
            number,
            "--trim",
            "--line=@rje",
            "--dial",
            number,
        ];
        Process::start(daemon.oldwire(&send).current_dir(&daemon.dir))
    });
    std::thread::scope(|scope| {
        for ((listener, _), digit) in hosts.iter().zip(["F1", "F2"]) {
            scope.spawn(move || {
                let mut peer = Peer::accept(listener);
                peer.hear("2D");
                peer.say("10 70");
                peer.hear(&format!("02 {digit} 1E 03"));
                peer.say("10 61");
                peer.hear("37 10 37");
            });
        }
    });
    for mut sender in senders {
        assert!(sender.wait().success());
    }
}

#[test]
fn two_scripts_never_interleave() {
    let bench = Bench::new(true);
    let mut peer = Peer::accept(&bench.listener);
    let scripts = ["C1", "C2"].map(|byte| {
        let script = format!("SEND NORMAL {byte} ENQ\nPAUSE 20ms\n").repeat(20);
        fs::write(bench.dir.path().join(byte), script).unwrap();
        let daemon = bench.daemon.as_ref().unwrap();
        let mut run = daemon.oldwire(&["dcs", "run", byte, "--line=@rje"]);
        Process::start(run.current_dir(&bench.dir))
    });
    for _ in &scripts {
        let first = peer.next(2);
        peer.hear(&[first.as_str(); 19].join(" "));
    }
    for mut script in scripts {
        assert!(script.wait().success());
    }
}

#[test]
fn a_stopped_sender_aborts_its_message() {
    for through_daemon in [false, true] {
        let bench = Bench::new(through_daemon);
        fs::write(bench.dir.path().join("deck"), "A\n".repeat(100_000)).unwrap();
        let send = [
            "bsc",
            "send",
            "deck",
            "--trim",
            "--block-records=1",
            "--json",
        ];
        let mut sender = Process::start(&mut bench.command(&send));
        let mut peer = Peer::accept(&bench.listener);
        peer.hear("2D");
        peer.say("10 70");
        peer.hear("02 C1 1E 26");
        sender.signal(Signal::SIGINT);
        let mut acknowledged = 0;
        loop {
            peer.say(["10 61", "10 70"][acknowledged % 2]);
            acknowledged += 1;
            match peer.next(2).as_str() {
                "02 C1" => peer.hear("1E 26"),
                other => break assert_eq!(other, "02 2D"),
            }
        }
        peer.say("3D");
        peer.hear("37");
        assert_eq!(sender.wait().signal(), Some(Signal::SIGINT as i32));
        let failure: serde_json::Value = serde_json::from_str(&sender.stderr()).unwrap();
        assert_eq!(failure["status"], "unknown");
        assert_eq!(failure["progress"]["done"], acknowledged);
    }
}

#[test]
fn a_sender_that_is_stopped_while_it_reads_sends_nothing() {
    let bench = Bench::new(false);
    let mut send = bench.command(&["bsc", "send", "-", "--as=binary"]);
    let mut sender = Process::start(send.stdin(Stdio::piped()));
    let mut pipe = sender.child.stdin.take().unwrap();
    // More than a pipe holds, so the command is running when this returns.
    pipe.write_all(&vec![0; 1 << 20]).unwrap();
    sender.signal(Signal::SIGINT);
    drop(pipe);
    assert_eq!(sender.wait().signal(), Some(Signal::SIGINT as i32));
    bench.listener.set_nonblocking(true).unwrap();
    assert!(bench.listener.accept().is_err());
}

#[test]
fn a_replaced_file_keeps_its_mode_and_a_full_output_loses_nothing() {
    let dir = TempDir::new().unwrap();
    let path = dir.path().join("private");
    fs::write(&path, "old").unwrap();
    fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
    let receive = |output| {
        let mut command = oldwire(&["bsc", "receive", "--line=sim", "--force", "-o", output]);
        command.current_dir(&dir).env("TMPDIR", dir.path());
        command
    };
    succeeds(&mut receive("private"));
    assert_eq!(
        fs::metadata(&path).unwrap().permissions().mode() & 0o777,
        0o600
    );
    let text = succeeds(&mut receive("-"));
    assert_eq!(text, fs::read_to_string(&path).unwrap());
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 1);

    let said = fails(&mut receive("/dev/full"));
    let kept = said.trim_end().rsplit_once(" is in ").unwrap().1;
    assert_eq!(fs::read_to_string(kept).unwrap(), text);
}

#[test]
fn a_stopped_script_turns_its_commands_off_and_is_no_success() {
    for last in ["WAIT", "PAUSE 1h"] {
        let bench = Bench::new(false);
        let script = format!("START LOOK FOR SYN\nSEND NORMAL ENQ\n{last}");
        fs::write(bench.dir.path().join("script"), script).unwrap();
        let mut run = Process::start(&mut bench.command(&["dcs", "run", "script"]));
        let mut peer = Peer::accept(&bench.listener);
        peer.hear("2D");
        run.wait_for_output("2: SEND NORMAL");
        run.signal(Signal::SIGTERM);
        assert_eq!(run.wait().signal(), Some(Signal::SIGTERM as i32));
        assert!(run.stdout().contains("turned off"));
        assert!(run.stderr().contains("after 1 of 2 commands: line 3"));
    }
}

#[test]
fn verbose_says_why_a_block_went_again() {
    let bench = Bench::new(false);
    fs::write(bench.dir.path().join("deck"), "A").unwrap();
    let send = [
        "bsc",
        "send",
        "deck",
        "--trim",
        "--retries=1",
        "-v",
        "--detailed-exit",
    ];
    let mut sender = Process::start(&mut bench.command(&send));
    let mut peer = Peer::accept(&bench.listener);
    peer.hear("2D");
    peer.say("10 70");
    for _ in 0..2 {
        peer.hear("02 C1 1E 03");
        peer.say("3D");
    }
    assert_eq!(sender.wait().code(), Some(3));
    let said = sender.stderr();
    assert!(said.contains("did not accept block 1; sending it again, retry 1 of 1"));
}
