//! Debian's Hercules, running one channel program on a 2703 with no operating system.

// The benchmark and the tests each use only some of this.
#![allow(dead_code)]

use std::fmt::Write;
use std::fs::{self, File};
use std::io::Write as _;
use std::process::{Command, Stdio};

use nix::sys::stat::Mode;
use nix::unistd::mkfifo;
use oldwire_text::{hex, parse_hex};
use tempfile::TempDir;

use crate::common::{Process, free_port, wait_for};

const WRITE: u8 = 0x01;
const READ: u8 = 0x02;
const TRANSFER_IN_CHANNEL: u8 = 0x08;
const ENABLE: u8 = 0x27;
/// Command chaining, and no complaint of a wrong length.
const CHAINED: u8 = 0x60;
const UNCHAINED: u8 = 0x20;
const PROGRAM: usize = 0x800;
/// Each command has a buffer of its own.
const BUFFERS: usize = 0x1000;
const BUFFER_LEN: usize = 0x220;
/// The restart PSW, the address of the channel program, a PSW that stops the CPU at the I/O
/// interrupt, and code that starts I/O on device 040 and waits.
const LOW_STORAGE: &str = "r 0=0000000000000200\nr 48=00000800\nr 78=000200000000C0DE\n\
                           r 200=9C00004082000208\nr 208=8002000000000000\n";
/// Hercules' message for a disabled wait.
const STOPPED: &str = "HHCCP011I";

pub enum Ccw {
    Read,
    Write(String),
    /// Goes on at this place in the program.
    Jump(usize),
}

pub fn write(bytes: &str) -> Ccw {
    Ccw::Write(bytes.into())
}

pub struct Guest {
    process: Process,
    /// What is written here, Hercules takes as its operator's commands.
    console: File,
    reads: Vec<usize>,
    /// The line that reaches it.
    pub line: String,
    pub port: u16,
    _dir: TempDir,
}

pub fn store(script: &mut String, address: usize, bytes: &[u8]) {
    for (bytes, address) in bytes.chunks(16).zip((address..).step_by(16)) {
        writeln!(script, "r {address:X}={}", hex(bytes).replace(' ', "")).unwrap();
    }
}

fn ccw(command: u8, address: usize, flags: u8, count: usize) -> Vec<u8> {
    let (address, count) = ((address as u32).to_be_bytes(), (count as u16).to_be_bytes());
    [&[command], &address[1..], &[flags, 0], &count].concat()
}

impl Guest {
    /// Starts a guest that waits for a call, and then runs `program` to its end or to EOT.
    pub fn start(program: &[Ccw]) -> Self {
        let mut script = LOW_STORAGE.to_owned();
        let mut reads = Vec::new();
        let mut chain = ccw(ENABLE, BUFFERS, CHAINED, 1);
        for (step, number) in program.iter().zip(1..) {
            let buffer = BUFFERS + number * BUFFER_LEN;
            let flags = if number < program.len() {
                CHAINED
            } else {
                UNCHAINED
            };
            chain.extend(match step {
                Ccw::Read => {
                    reads.push(buffer);
                    ccw(READ, buffer, flags, BUFFER_LEN)
                }
                // ENABLE comes first, and each command has eight bytes.
                Ccw::Jump(place) => ccw(TRANSFER_IN_CHANNEL, PROGRAM + (place + 1) * 8, 0, 0),
                Ccw::Write(text) => {
                    let bytes = parse_hex(text).unwrap();
                    store(&mut script, buffer, &bytes);
                    ccw(WRITE, buffer, flags, bytes.len())
                }
            });
        }
        store(&mut script, PROGRAM, &chain);
        let mut guest = Self::boot(script, 60_000);
        guest.reads = reads;
        guest
    }

    /// Starts the guest that `script` puts in storage. Its READs time out after `rto` milliseconds.
    pub fn boot(script: String, rto: u32) -> Self {
        let dir = TempDir::new().unwrap();
        let port = free_port();
        let config = format!(
            "ARCHMODE S/370\nMAINSIZE 2\nNUMCPU 1\nCNSLPORT 127.0.0.1:{}\n\
             0040 2703 lnctl=BSC dial=IN lhost=127.0.0.1 lport={port} rto={rto}\n",
            free_port()
        );
        fs::write(dir.path().join("guest.cnf"), config).unwrap();
        // Its script is a FIFO, so that each command is given only when its time has come.
        let fifo = dir.path().join("guest.rc");
        mkfifo(&fifo, Mode::S_IRWXU).unwrap();
        let mut console = File::options().read(true).write(true).open(fifo).unwrap();
        let mut command = Command::new("hercules");
        command
            .args(["-d", "-f", "guest.cnf"])
            .env("HERCULES_RC", "guest.rc");
        let mut process = Process::start(command.current_dir(dir.path()).stdin(Stdio::null()));
        console
            .write_all((script + "restart\n").as_bytes())
            .unwrap();
        process.wait_for_output("Restart key depressed");
        // The 2703 hangs up on a call that comes before the guest has enabled it.
        let mut asked = 0;
        wait_for("the guest to enable its line", || {
            let log = process.stdout();
            if log.matches(" OP=").count() == asked {
                console.write_all(b"devlist\n").unwrap();
                asked += 1;
            }
            log.contains(" OP=ENABLE")
        });
        Self {
            process,
            console,
            reads: Vec::new(),
            line: format!("tcp:127.0.0.1:{port},wire=bare"),
            port,
            _dir: dir,
        }
    }

    /// Waits for the program to end, and gives what each READ stored.
    pub fn stored(mut self) -> Vec<String> {
        self.process.wait_for_output(STOPPED);
        for buffer in &self.reads {
            writeln!(self.console, "r {buffer:X}.{BUFFER_LEN:X}").unwrap();
        }
        writeln!(self.console, "r FFF0.10").unwrap();
        self.process.wait_for_output("R:0000FFF0");
        let log = self.process.stdout();
        let row = |address: usize| {
            let (_, rest) = log.rsplit_once(&format!("R:{address:08X}:K:")).unwrap();
            parse_hex(&rest[3..38]).unwrap()
        };
        let buffer = |&start: &usize| {
            let bytes: Vec<u8> = (start..start + BUFFER_LEN)
                .step_by(16)
                .flat_map(row)
                .collect();
            hex(&bytes).trim_end_matches(" 00").to_owned()
        };
        self.reads.iter().map(buffer).collect()
    }
}
