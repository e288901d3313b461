//! INT, TERM and HUP, wherever they find a command.

use std::fs::{self, File};
use std::io::{Read, pipe};
use std::net::TcpListener;
use std::os::unix::process::ExitStatusExt;
use std::process::Stdio;

use nix::pty::openpty;
use nix::sys::signal::SigHandler;
use nix::sys::signal::Signal::{self, SIGHUP, SIGINT, SIGTERM};
use nix::sys::stat::Mode;
use nix::sys::termios::tcgetattr;
use nix::unistd::{mkfifo, ttyname};
use tempfile::TempDir;

use crate::common::*;
use crate::watch::*;

const ENDINGS: [Signal; 3] = [SIGINT, SIGTERM, SIGHUP];

fn waiting_for_a_caller(line: &str) -> String {
    format!("mode4 write --line {line} --station 7A HI")
}

#[track_caller]
fn assert_stops(mut process: Process, signal: Signal) -> String {
    process.signal(signal);
    assert_died_by(process.wait(), signal);
    let said = process.stderr();
    let last = said.lines().last().unwrap().to_owned();
    assert!(last.contains(&format!("stopped by {signal}")), "{said}");
    assert!(
        !said.contains("daemon") && !last.contains("in time"),
        "{said}"
    );
    last
}

#[test]
fn a_wait_for_a_caller_ends_by_the_signal_on_either_kind_of_line() {
    let config = format!(
        "[lines.a]\nprotocol = 'mode4'\nline = 'listen:{}'",
        free_port()
    );
    let daemon = Daemon::start(&config);
    for signal in ENDINGS {
        for line in [format!("listen:{}", free_port()), "@a".into()] {
            let mut command = command(&waiting_for_a_caller(&line));
            let mut process = Process::start(command.env("OLDWIRE_DIR", daemon.dir.path()));
            process.wait_for_output("waiting");
            assert_stops(process, signal);
        }
    }
}

/// A select that is on the line, where its station never answers.
fn unanswered(options: &str) -> (Process, std::net::TcpStream) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = listener.local_addr().unwrap();
    let words = format!(
        "x328 select --line tcp:{line} --station eurotherm:01 --command SL 100 --timer-a 60s{options}"
    );
    let process = Process::start(&mut command(&words));
    let (mut station, _) = listener.accept().unwrap();
    let mut byte = [0];
    while byte != [0x03] {
        station.read_exact(&mut byte).unwrap();
    }
    (process, station)
}

#[test]
fn a_message_that_is_on_the_line_is_called_unknown() {
    let (process, _station) = unanswered("");
    assert!(assert_stops(process, SIGINT).contains("outcome unknown"));
}

#[test]
fn a_second_signal_ends_it_without_a_word() {
    let (mut process, _station) = unanswered("");
    deliver(&process.child, SIGINT);
    // One that follows too closely counts as the same request.
    wait_for("a signal to count as the second", || {
        process.signal(SIGTERM);
        process.child.try_wait().unwrap().is_some()
    });
    assert_died_by(process.wait(), SIGTERM);
    assert_eq!(process.stderr(), "");
}

#[test]
fn a_read_of_standard_input_or_a_fifo_ends() {
    let (reader, _writer) = pipe().unwrap();
    let process = Process::start(command("decode --protocol x328").stdin(reader));
    wait_until_running(&process.child);
    assert_stops(process, SIGTERM);

    let dir = TempDir::new().unwrap();
    let fifo = dir.path().join("fifo");
    mkfifo(&fifo, Mode::S_IRWXU).unwrap();
    for words in ["decode --protocol x328", "pil scan --line sim --capture"] {
        let process = Process::start(command(words).arg(&fifo));
        wait_until_running(&process.child);
        assert_stops(process, SIGINT);
    }
}

#[test]
fn a_write_to_a_full_pipe_ends() {
    let dir = TempDir::new().unwrap();
    let said = dir.path().join("said");
    let (_reader, writer) = full_pipe();
    let mut both = command("completions bash");
    both.stdout(writer.try_clone().unwrap())
        .stderr(writer.try_clone().unwrap());
    let mut one = command("completions bash");
    one.stdout(writer).stderr(File::create(&said).unwrap());
    for mut command in [both, one] {
        let mut process = Piped::start(&mut command);
        process.signal(SIGTERM);
        assert_died_by(process.wait(), SIGTERM);
    }
    let said = fs::read_to_string(said).unwrap();
    assert!(
        said.contains("stopped by SIGTERM") && !said.contains("in time"),
        "{said}"
    );
}

#[test]
fn signals_that_were_inherited_as_ignored_stay_ignored() {
    let port = free_port();
    let mut command = command(&waiting_for_a_caller(&format!("listen:{port}")));
    set_signals(&mut command, SigHandler::SigIgn);
    let mut process = Process::start(&mut command);
    process.wait_for_output("waiting");
    ENDINGS
        .into_iter()
        .for_each(|signal| deliver(&process.child, signal));
    let line = format!("tcp:127.0.0.1:{port}");
    let _terminal = Process::start(&mut oldwire(&["simulate", "mode4", "--line", &line]));
    assert!(process.wait().success());
}

#[test]
fn a_daemon_that_a_script_started_reloads_and_stops_as_it_is_told() {
    let dir = TempDir::new().unwrap();
    let config = dir.path().join("config.toml");
    fs::write(
        &config,
        "socket_dir = '.'\n[lines.a]\nprotocol = 'pil'\nline = 'sim'",
    )
    .unwrap();
    for inherited in [SigHandler::SigDfl, SigHandler::SigIgn] {
        let mut command = command("serve");
        set_signals(command.arg(&config), inherited);
        let mut daemon = Process::start(&mut command);
        daemon.wait_for_output("ready:");
        daemon.signal(SIGHUP);
        daemon.wait_for_output("reloaded:");
        daemon.signal(SIGINT);
        assert!(daemon.wait().success());
        assert!(!dir.path().join("a.sock").exists());
    }
}

#[test]
fn a_port_gets_its_settings_back() {
    for (words, is_normal_end) in [
        (
            "x328 poll --station dryer:20 --command setpoint --timer-a 60s",
            false,
        ),
        ("monitor --protocol x328", true),
        ("simulate x328", true),
    ] {
        let pty = openpty(None, None).unwrap();
        let before = tcgetattr(&pty.slave).unwrap();
        let mut command = command(words);
        command.arg("--line").arg(ttyname(&pty.slave).unwrap());
        let mut process = Process::start(command.stdin(Stdio::null()));
        wait_for("the port to be set up", || {
            tcgetattr(&pty.slave).unwrap() != before
        });
        process.signal(SIGHUP);
        let status = process.wait();
        assert_eq!(status.success(), is_normal_end, "{words}");
        assert_eq!(status.signal().is_some(), !is_normal_end, "{words}");
        assert_eq!(tcgetattr(&pty.slave).unwrap(), before, "{words}");
    }
}

#[test]
fn the_users_terminal_gets_its_settings_back() {
    for words in [
        "pil devices --line sim --terminal",
        "mode4 terminal --line sim --station 7A",
    ] {
        let pty = openpty(None, None).unwrap();
        let before = tcgetattr(&pty.slave).unwrap();
        let tty = || pty.slave.try_clone().unwrap();
        let mut command = command(words);
        let mut process = Piped::start(command.stdin(tty()).stdout(tty()).stderr(tty()));
        wait_for("raw mode", || tcgetattr(&pty.slave).unwrap() != before);
        process.signal(SIGTERM);
        assert!(process.wait().success(), "{words}");
        assert_eq!(tcgetattr(&pty.slave).unwrap(), before, "{words}");
    }
}
