//! A folder to work in, and a ring of two nodes.

use std::fs;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Command;

use oldwire_pil::Frame;
use tempfile::TempDir;

pub use crate::common::wait_until_listening;
use crate::common::{PATIENCE, Process, fails, free_port, oldwire, succeeds, wait_for};

pub struct Bench {
    pub dir: TempDir,
    /// The ports that the controller and the devices listen on.
    pub ports: [u16; 2],
}

impl Bench {
    pub fn new() -> Self {
        Self {
            dir: TempDir::new().unwrap(),
            ports: [free_port(), free_port()],
        }
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), bytes).unwrap();
    }

    #[track_caller]
    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    #[track_caller]
    pub fn wait_for_text(&self, name: &str, text: &str) {
        wait_for(text, || {
            fs::read(self.path(name))
                .is_ok_and(|bytes| String::from_utf8_lossy(&bytes).contains(text))
        });
    }

    /// The program, in the folder. `NEAR` is the controller's line, and `FAR` the devices'.
    pub fn command(&self, words: &str) -> Command {
        let [near, far] = self.ports;
        let words = words
            .replace("NEAR", &format!("ring:{near},next=127.0.0.1:{far}"))
            .replace("FAR", &format!("ring:{far},next=127.0.0.1:{near}"));
        let mut command = oldwire(&words.split_whitespace().collect::<Vec<_>>());
        command
            .current_dir(self.dir.path())
            .env("OLDWIRE_DIR", self.dir.path());
        command
    }

    #[track_caller]
    pub fn ok(&self, words: &str) -> String {
        succeeds(&mut self.command(words))
    }

    #[track_caller]
    pub fn fails(&self, words: &str, message: &str) {
        assert_has(&fails(&mut self.command(words)), message);
    }

    pub fn start(&self, words: &str) -> Process {
        Process::start(&mut self.command(words))
    }

    /// Starts something that listens on the devices' port, and waits until it does.
    pub fn start_far(&self, words: &str) -> Process {
        let process = self.start(words);
        wait_until_listening(self.ports[1]);
        process
    }

    /// The names that a listing command shows.
    #[track_caller]
    pub fn names(&self, words: &str) -> Vec<String> {
        let listing: serde_json::Value =
            serde_json::from_str(&self.ok(&format!("{words} --json"))).unwrap();
        listing["files"]
            .as_array()
            .unwrap()
            .iter()
            .map(|file| file["name"].as_str().unwrap().into())
            .collect()
    }
}

#[track_caller]
pub fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}

/// Bytes with no pattern that a fault could hide in.
pub fn noise(len: usize) -> Vec<u8> {
    (0..len as u32)
        .map(|n| (n.wrapping_mul(2_654_435_761) >> 17) as u8)
        .collect()
}

/// The controller's place on the ring, as bare sockets.
pub struct Hand {
    pub out: TcpStream,
    pub back: TcpStream,
}

impl Hand {
    pub fn join(bench: &Bench) -> Self {
        let listener = TcpListener::bind(("127.0.0.1", bench.ports[0])).unwrap();
        let out = TcpStream::connect(("127.0.0.1", bench.ports[1])).unwrap();
        let (back, _) = listener.accept().unwrap();
        out.set_nodelay(true).unwrap();
        back.set_read_timeout(Some(PATIENCE)).unwrap();
        Self { out, back }
    }

    /// Waits until the next node has read all that was written to it.
    pub fn wait_until_read(&self) {
        let ports = [self.out.local_addr(), self.out.peer_addr()];
        let [ours, theirs] = ports.map(|address| address.unwrap().port());
        // In this order, so that a byte cannot pass from one queue to the other unseen.
        for (from, to) in [(ours, theirs), (theirs, ours)] {
            let idle = format!("0100007F:{from:04X} 0100007F:{to:04X} 01 00000000:00000000");
            wait_for("the bytes to be read", || {
                fs::read_to_string("/proc/net/tcp").unwrap().contains(&idle)
            });
        }
    }

    pub fn take(&mut self) -> Frame {
        let mut pair = [0; 2];
        self.back.read_exact(&mut pair).unwrap();
        Frame::new(u16::from_be_bytes(pair))
    }

    pub fn pass(&mut self, frame: Frame) -> Frame {
        self.out.write_all(&frame.bits().to_be_bytes()).unwrap();
        self.take()
    }

    /// Sends frames, with RFC after each command. `a>b` must come back as `b`.
    #[track_caller]
    pub fn run(&mut self, script: &str) {
        for word in script.split_whitespace() {
            let (sent, back) = word.split_once('>').unwrap_or((word, word));
            let sent: Frame = sent.parse().unwrap();
            assert_eq!(self.pass(sent), back.parse::<Frame>().unwrap(), "at {word}");
            if sent.is_command() {
                self.run("RFC");
            }
        }
    }
}
