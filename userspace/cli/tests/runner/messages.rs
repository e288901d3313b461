//! `-v`, and a daemon whose standard error is full or closed.

use std::fs;
use std::io::{PipeWriter, Read, pipe};
use std::process::Stdio;

use nix::sys::signal::Signal;
use oldwire_client::Connection;
use tempfile::TempDir;

use crate::common::*;
use crate::watch::*;

#[test]
fn verbose_says_why_a_station_gave_up() {
    const WRITE: &str = "mode4 write --line sim --station 7B --timeout 50ms HI";
    let lines = |words: &str| fails(&mut command(words)).lines().count();
    assert_eq!(lines(WRITE), 1);
    assert!(lines(&format!("-v {WRITE}")) > 2);
    assert!(lines(&format!("{WRITE} --verbose")) > 2);
}

/// A daemon whose standard error is a pipe.
struct Chatty {
    process: Piped,
    dir: TempDir,
}

impl Chatty {
    fn start(stderr: PipeWriter) -> Self {
        let dir = TempDir::new().unwrap();
        Self::configure(&dir, "first");
        let mut command = command("serve config.toml");
        command
            .current_dir(&dir)
            .stdout(Stdio::null())
            .stderr(stderr);
        let process = Piped::start(&mut command);
        let daemon = Self { process, dir };
        daemon.wait_for_line("first");
        daemon
    }

    fn configure(dir: &TempDir, line: &str) {
        Self::write(
            dir,
            &format!("socket_dir = '.'\n[lines.{line}]\nprotocol = 'pil'\nline = 'sim'"),
        );
    }

    fn write(dir: &TempDir, config: &str) {
        fs::write(dir.path().join("next"), config).unwrap();
        fs::rename(dir.path().join("next"), dir.path().join("config.toml")).unwrap();
    }

    fn wait_for_line(&self, name: &str) {
        let socket = format!("{}/{name}.sock", self.dir.path().display());
        wait_for("the socket", || Connection::open(&socket).is_ok());
        succeeds(&mut oldwire(&["status", &socket]));
    }

    /// Has it log at least 300,000 bytes, which is more than its queue holds.
    fn flood(&self) {
        let folder = "x".repeat(100_000);
        for round in 0..4 {
            let name = format!("round{round}");
            let good =
                format!("socket_dir = '.'\n[lines.{name}]\nprotocol = 'pil'\nline = 'sim'\n");
            let bad = format!("[lines.bad{round}]\nprotocol = 'pil'\nline = '/{folder}'");
            Self::write(&self.dir, &(good + &bad));
            self.process.signal(Signal::SIGHUP);
            self.wait_for_line(&name);
        }
    }
}

#[test]
fn a_full_standard_error_stops_nothing_and_what_it_cost_is_counted() {
    let (mut reader, writer) = full_pipe();
    let mut daemon = Chatty::start(writer);
    daemon.flood();
    let log = std::thread::spawn(move || {
        let mut log = String::new();
        reader.read_to_string(&mut log).map(|_| log).unwrap()
    });
    daemon.process.signal(Signal::SIGTERM);
    assert!(daemon.process.wait().success());
    let log = log.join().unwrap();
    assert!(log.contains("ready:") && log.contains("message(s) dropped"));
}

#[test]
fn a_daemon_ends_although_nothing_reads_its_messages() {
    let (_reader, full) = full_pipe();
    let (_, closed) = pipe().unwrap();
    for stderr in [full, closed] {
        let mut daemon = Chatty::start(stderr);
        daemon.process.signal(Signal::SIGTERM);
        assert!(daemon.process.wait().success());
    }
}
