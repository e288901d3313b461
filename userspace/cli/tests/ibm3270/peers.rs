//! Debian's s3270 and Hercules, a tn3270 host that the test plays, and the two commands.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::os::fd::AsFd;
use std::process::{Child, ChildStdout, Command, Stdio};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use oldwire_text::{hex, parse_hex};
use tempfile::TempDir;

use crate::common::*;

pub fn bytes(text: &str) -> Vec<u8> {
    parse_hex(text).unwrap()
}

/// `bsc 3270`. A busy machine may hold up a reply for longer than a cluster would.
pub fn control(line: &str, host: u16, options: &[&str]) -> Process {
    let to = format!("127.0.0.1:{host}");
    let mut command = oldwire(&["bsc", "3270", "--line", line, "--to", &to]);
    Process::start(command.args(["--reply-timeout", "20s"]).args(options))
}

/// `simulate 3270`.
pub struct Simulator {
    pub process: Process,
    /// The line that reaches it.
    pub line: String,
    /// Where clients attach.
    pub port: u16,
}

impl Simulator {
    pub fn start(line_options: &str) -> Self {
        let line_port = free_port();
        let port = free_port();
        let line = format!("listen:{line_port}{line_options}");
        let mut command = oldwire(&["simulate", "3270", "--line", &line]);
        let mut process = Process::start(command.args(["--listen", &port.to_string()]));
        process.wait_for_output("clients can attach");
        wait_until_listening(line_port);
        let line = format!("tcp:127.0.0.1:{line_port}{line_options}");
        Self {
            process,
            line,
            port,
        }
    }
}

pub struct S3270 {
    child: Child,
    output: BufReader<ChildStdout>,
    is_connecting: bool,
}

impl S3270 {
    /// Attaches it, without waiting for a screen.
    pub fn attach(port: u16) -> Self {
        let mut command = Command::new("s3270");
        command
            .args(["-model", "3278-2"])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped());
        let mut child = command
            .spawn()
            .expect("s3270 is missing; tools/test installs it");
        let output = BufReader::new(child.stdout.take().unwrap());
        let mut s3270 = Self {
            child,
            output,
            is_connecting: false,
        };
        // Otherwise a key's action would last until the host has freed the keyboard.
        s3270.act("Toggle(aidWait,clear)");
        // This one is not answered until the first screen has come.
        s3270.ask(&format!("Connect(127.0.0.1:{port})"));
        s3270.is_connecting = true;
        s3270
    }

    /// Runs one action, and gives its data.
    pub fn act(&mut self, action: &str) -> String {
        if std::mem::take(&mut self.is_connecting) {
            self.answer("Connect");
        }
        self.ask(action);
        self.answer(action)
    }

    fn ask(&mut self, action: &str) {
        writeln!(self.child.stdin.as_ref().unwrap(), "{action}").unwrap();
    }

    fn answer(&mut self, action: &str) -> String {
        let mut files = [PollFd::new(
            self.output.get_ref().as_fd(),
            PollFlags::POLLIN,
        )];
        let ready = poll(&mut files, PollTimeout::try_from(PATIENCE).unwrap());
        assert_eq!(ready, Ok(1), "gave up waiting for {action}");
        let mut data = String::new();
        loop {
            let mut line = String::new();
            self.output.read_line(&mut line).unwrap();
            match line.trim_end() {
                "ok" => return data,
                "error" | "" => panic!("{action} failed: {data}"),
                _ => data += line.strip_prefix("data: ").unwrap_or_default(),
            }
        }
    }

    /// Waits for a screen with `text` on it.
    #[track_caller]
    pub fn sees(&mut self, text: &str) -> String {
        let mut screen = String::new();
        wait_for(text, || {
            screen = self.act("Ascii()");
            screen.contains(text)
        });
        screen
    }
}

impl Drop for S3270 {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

/// Hercules with two displays and no guest.
pub struct Hercules {
    pub port: u16,
    _process: Process,
    _dir: TempDir,
}

impl Hercules {
    pub fn start() -> Self {
        let dir = TempDir::new().unwrap();
        let port = free_port();
        let config = format!(
            "ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\nCNSLPORT 127.0.0.1:{port}\n00C0 3270\n00C1 3270\n"
        );
        fs::write(dir.path().join("guest.cnf"), config).unwrap();
        let mut command = Command::new("hercules");
        command.args(["-d", "-f", "guest.cnf"]).stdin(Stdio::null());
        let process = Process::start(command.current_dir(dir.path()));
        wait_until_listening(port);
        Self {
            port,
            _process: process,
            _dir: dir,
        }
    }
}

pub fn listener() -> (TcpListener, u16) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = listener.local_addr().unwrap().port();
    (listener, port)
}

/// A connection whose far end the test plays, byte by byte.
pub struct Far(TcpStream);

impl Far {
    pub fn accept(listener: &TcpListener) -> Self {
        listener.set_nonblocking(true).unwrap();
        let mut call = None;
        wait_for("a call", || {
            call = listener.accept().ok();
            call.is_some()
        });
        let (stream, _) = call.unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream.set_nodelay(true).unwrap();
        Self(stream)
    }

    /// Answers a call as a tn3270 host does in RFC 1576.
    pub fn host(listener: &TcpListener) -> Self {
        let mut host = Self::accept(listener);
        let terminal_type = format!("FF FA 18 00 {} FF F0", hex(b"IBM-3278-2"));
        for (said, answer) in [
            ("FF FD 18", "FF FB 18"),
            ("FF FA 18 01 FF F0", &terminal_type),
            ("FF FD 19 FF FB 19", "FF FB 19 FF FD 19"),
            ("FF FD 00 FF FB 00", "FF FB 00 FF FD 00"),
        ] {
            host.say(said);
            host.hears(answer);
        }
        host
    }

    pub fn say(&mut self, text: &str) {
        self.0.write_all(&bytes(text)).unwrap();
    }

    pub fn take(&mut self, len: usize) -> String {
        let mut heard = vec![0; len];
        self.0.read_exact(&mut heard).unwrap();
        hex(&heard)
    }

    #[track_caller]
    pub fn hears(&mut self, text: &str) {
        assert_eq!(self.take(bytes(text).len()), text);
    }

    /// What comes up to and with `end`.
    pub fn until(&mut self, end: &str) -> String {
        let mut heard = self.take(1);
        while !heard.ends_with(end) {
            heard = format!("{heard} {}", self.take(1));
        }
        heard
    }

    pub fn is_closed(&mut self) -> bool {
        self.0.read(&mut [0]).unwrap() == 0
    }
}
