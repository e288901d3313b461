//! Ways to see that a program has reached a state, without waiting for a fixed time.

use std::fs;
use std::io::{PipeReader, PipeWriter, Write, pipe};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};

use nix::fcntl::{FcntlArg, OFlag, fcntl};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use crate::common::wait_for;

/// The program's words, split at spaces.
pub fn command(words: &str) -> Command {
    crate::common::oldwire(&words.split(' ').collect::<Vec<_>>())
}

fn signal_set(child: &Child, field: &str) -> u64 {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let line = status.lines().find_map(|line| line.strip_prefix(field));
    u64::from_str_radix(line.unwrap().trim(), 16).unwrap()
}

/// Waits until the runner has caught its signals. URG is the last of them.
pub fn wait_until_running(child: &Child) {
    wait_for("the runner to start", || {
        signal_set(child, "SigCgt:") >> (Signal::SIGURG as u32 - 1) & 1 == 1
    });
}

/// Sends a signal, and waits until the program has taken it.
pub fn deliver(child: &Child, signal: Signal) {
    kill(Pid::from_raw(child.id() as i32), signal).unwrap();
    wait_for("the signal to be taken", || {
        signal_set(child, "ShdPnd:") >> (signal as u32 - 1) & 1 == 0
    });
}

/// A pipe that has no room for another byte.
pub fn full_pipe() -> (PipeReader, PipeWriter) {
    let (reader, mut writer) = pipe().unwrap();
    fcntl(&writer, FcntlArg::F_SETFL(OFlag::O_NONBLOCK)).unwrap();
    while writer.write(&[b'\n'; 4096]).is_ok() {}
    fcntl(&writer, FcntlArg::F_SETFL(OFlag::empty())).unwrap();
    (reader, writer)
}

/// A program whose streams the test has chosen. It is killed when dropped.
pub struct Piped(pub Child);

impl Piped {
    pub fn start(command: &mut Command) -> Self {
        let piped = Self(command.spawn().unwrap());
        wait_until_running(&piped.0);
        piped
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.0.id() as i32), signal).unwrap();
    }

    pub fn wait(&mut self) -> ExitStatus {
        wait_for("the program to end", || {
            self.0.try_wait().unwrap().is_some()
        });
        self.0.wait().unwrap()
    }
}

impl Drop for Piped {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
pub fn assert_died_by(status: ExitStatus, signal: Signal) {
    assert_eq!(status.signal(), Some(signal as i32), "{status}");
}
