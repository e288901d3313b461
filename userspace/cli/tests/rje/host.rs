//! A bisync host that the test plays on a bare wire, and a folder to work in.

use std::fs;
use std::io::{self, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::process::Command;

use oldwire_dcs1c::{Code, CodePage};
use oldwire_text::parse_hex;
use tempfile::TempDir;

use crate::common::*;

pub const ENQ: u8 = 0x2D;
pub const EOT: u8 = 0x37;
pub const ETX: u8 = 0x03;
const ETB: u8 = 0x26;
const IRS: u8 = 0x1E;
const ACKS: [[u8; 2]; 2] = [[0x10, 0x70], [0x10, 0x61]];

pub struct Desk(pub TempDir);

impl Desk {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        fs::write(self.path(name), content).unwrap();
    }

    pub fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The names of the files in a folder.
    pub fn files(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder))
            .into_iter()
            .flatten()
            .flatten();
        let files = entries.filter(|entry| !entry.path().is_dir());
        let mut names: Vec<_> = files
            .map(|f| f.file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The workstation `R1`, which spools to `out`. `options` are parted by blanks.
    pub fn rje(&self, line: &str, host: &str, options: &str) -> Command {
        let mut command = oldwire(&["rje", "--line", line, "--host", host, "--remote", "R1"]);
        command.args(["--spool", "out", "--detailed-exit"]);
        command
            .args(options.split_whitespace())
            .current_dir(&self.0);
        if host != "nos" && line.starts_with("tcp:") && !options.contains("--reply-timeout") {
            // The test may be slow to play its part.
            command.args(["--reply-timeout", "30s", "--timeout", "90s"]);
        }
        command
    }
}

pub fn listen() -> (TcpListener, String) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let line = format!("tcp:{},wire=bare", listener.local_addr().unwrap());
    (listener, line)
}

/// One call.
pub struct Call {
    stream: BufReader<TcpStream>,
    replies: usize,
}

impl Call {
    pub fn accept(listener: &TcpListener) -> Self {
        let (stream, _) = listener.accept().unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let stream = BufReader::new(stream);
        Self { stream, replies: 0 }
    }

    /// Answers a call, and takes its sign-on.
    pub fn signed_on(listener: &TcpListener) -> Self {
        let mut call = Self::accept(listener);
        assert!(call.deck()[0].contains("SIGNON"));
        call
    }

    /// The next block or control sequence, or an error if the caller has gone.
    pub fn hear(&mut self) -> io::Result<Vec<u8>> {
        let mut heard = Vec::new();
        while !matches!(heard[..], [.., ENQ | EOT | ETB | ETX] | [0x3D] | [0x10, _]) {
            let mut byte = [0];
            self.stream.read_exact(&mut byte)?;
            heard.extend(byte.into_iter().filter(|&byte| byte != 0x32));
        }
        Ok(heard)
    }

    pub fn say(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.stream.get_mut().write_all(bytes)
    }

    /// Acknowledges `heard`, which is a bid or a block.
    pub fn acknowledge(&mut self, heard: &[u8]) -> io::Result<()> {
        self.replies = if heard == [ENQ] { 0 } else { self.replies + 1 };
        self.say(&ACKS[self.replies % 2])
    }

    /// Takes a whole transmission, and gives its cards.
    pub fn deck(&mut self) -> Vec<String> {
        let mut deck = Vec::new();
        loop {
            match &self.hear().unwrap()[..] {
                [EOT] if deck.is_empty() => {}
                [EOT] => return deck,
                heard => {
                    deck.extend(cards(heard));
                    self.acknowledge(heard).unwrap();
                }
            }
        }
    }

    /// Bids, and sends blocks that are spelt out, but no EOT.
    pub fn offer(&mut self, blocks: &[&str]) {
        for (block, count) in ["2D"].iter().chain(blocks).zip(0..) {
            self.say(&parse_hex(block).unwrap()).unwrap();
            assert_eq!(self.hear().unwrap(), ACKS[count % 2], "after {block}");
        }
    }

    pub fn send(&mut self, blocks: &[&str]) {
        self.offer(blocks);
        self.say(&[EOT]).unwrap();
    }
}

/// The cards of a 3780's block.
pub fn cards(block: &[u8]) -> Vec<String> {
    let page = CodePage::usual(Code::Ebcdic);
    let text = block.get(1..block.len() - 1).unwrap_or_default();
    let card = |record: &[u8]| {
        assert_eq!(record.len(), 81);
        let card: String = record[..80]
            .iter()
            .filter_map(|&b| page.decode(b))
            .collect();
        card.trim_end().to_owned()
    };
    text.split_inclusive(|&byte| byte == IRS)
        .map(card)
        .collect()
}
