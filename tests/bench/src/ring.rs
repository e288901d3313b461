//! HP-IL devices over TCP, under one plain controller: ours, pyILPER's, and a bare echo.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::process::Command;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use tempfile::TempDir;

use oldwire_testing::free_port;

use crate::process::{Process, oldwire, patiently};
use crate::quantile;

const ROUNDS: usize = 21;
const SECTORS_A_ROUND: u16 = 32;
const IDLE_TIME: Duration = Duration::from_secs(10);

const LAD1: u16 = 0x421;
const UNL: u16 = 0x43F;
const TAD1: u16 = 0x441;
const UNT: u16 = 0x45F;
const IFC: u16 = 0x490;
const AAU: u16 = 0x49A;
const SEEK: u16 = 0x4A4;
const READ: u16 = 0x4C2;
const RFC: u16 = 0x500;
const ETO: u16 = 0x540;
const NRD: u16 = 0x542;
const SDA: u16 = 0x560;
const AAD1: u16 = 0x581;

#[derive(Clone, Copy, PartialEq)]
enum Peer {
    Echo,
    /// A drive, and printers to make up this many devices.
    Oldwire(u16),
    Pyilper,
}

/// Frames a second, and the peer's microseconds of CPU a frame.
type Figures = (f64, f64);

/// Builds and starts `echo.c`, which repeats each frame and does nothing else.
fn echo(ports: &[String], dir: TempDir) -> Result<Process> {
    let program = dir.path().join("echo");
    let source = concat!(env!("CARGO_MANIFEST_DIR"), "/echo.c");
    let mut compiler = Command::new("cc");
    compiler.args(["-O2", source, "-o"]).arg(&program);
    let built = compiler.status().context("cannot run cc")?;
    ensure!(built.success(), "the echo does not compile");
    Process::start(Command::new(program).args(ports), dir)
}

fn start(peer: Peer, port: u16, next: u16) -> Result<Process> {
    let (dir, ports) = (TempDir::new()?, [port, next].map(|port| port.to_string()));
    ensure!(
        oldwire()?
            .args(["lif", "new", "disc"])
            .current_dir(&dir)
            .output()?
            .status
            .success(),
        "no disc was made"
    );
    match peer {
        Peer::Echo => echo(&ports, dir),
        Peer::Oldwire(count) => {
            let device = |kind, path| {
                format!("[[lines.loop.pil.devices]]\nkind = '{kind}'\npath = '{path}'\n")
            };
            let mut config =
                format!("[lines.loop]\nprotocol = 'pil'\nline = 'ring:{port},next={next}'\n");
            config += &device("drive", "disc".to_owned());
            config.extend((1..count).map(|number| device("printer", format!("paper{number}"))));
            Process::daemon(&config, dir)
        }
        Peer::Pyilper => {
            let mut python = Command::new(
                std::env::var_os("OLDWIRE_PYTHON").context("OLDWIRE_PYTHON is not set")?,
            );
            python
                .arg(concat!(
                    env!("CARGO_MANIFEST_DIR"),
                    "/../peers/pyilper_peer.py"
                ))
                .arg("ring");
            Process::start(
                python
                    .arg(dir.path())
                    .arg(dir.path().join("disc"))
                    .args(ports),
                dir,
            )
        }
    }
}

/// A controller of blocking calls, and the peer that is its whole loop.
struct Loop {
    peer: Peer,
    process: Process,
    output: TcpStream,
    input: TcpStream,
    frames: u32,
}

impl Loop {
    fn open(peer: Peer) -> Result<Self> {
        let (listener, port) = (TcpListener::bind("127.0.0.1:0")?, free_port());
        let process = start(peer, port, listener.local_addr()?.port())?;
        let mut output = patiently(|| TcpStream::connect(("127.0.0.1", port)))?;
        output.set_nodelay(true)?;
        output.write_all(&IFC.to_be_bytes())?;
        let (mut input, _) = listener.accept()?;
        input.set_read_timeout(Some(Duration::from_secs(30)))?;
        input.read_exact(&mut [0; 2])?;
        let mut ring = Self {
            peer,
            process,
            output,
            input,
            frames: 0,
        };
        ring.send(RFC)?;
        let devices = match peer {
            Peer::Echo => 0,
            Peer::Oldwire(count) => count,
            Peer::Pyilper => 2,
        };
        // pyILPER's devices join the loop a moment after it listens.
        patiently(|| {
            ring.source(&[AAU, RFC])?;
            ensure!(
                ring.send(AAD1)? == AAD1 + devices,
                "the loop does not have {devices} devices"
            );
            Ok(())
        })?;
        Ok(ring)
    }

    fn send(&mut self, frame: u16) -> Result<u16> {
        let mut bytes = frame.to_be_bytes();
        self.output.write_all(&bytes)?;
        self.input.read_exact(&mut bytes)?;
        self.frames += 1;
        Ok(u16::from_be_bytes(bytes))
    }

    fn source(&mut self, frames: &[u16]) -> Result<()> {
        frames.iter().try_for_each(|&frame| {
            ensure!(self.send(frame)? == frame, "{frame:03X} came back changed");
            Ok(())
        })
    }

    fn read_sector(&mut self, sector: u16) -> Result<()> {
        self.source(&[
            LAD1,
            RFC,
            SEEK,
            RFC,
            sector >> 8,
            sector & 0xFF,
            UNL,
            RFC,
            TAD1,
            RFC,
            READ,
            RFC,
        ])?;
        let mut frame = SDA;
        for _ in 0..256 {
            frame = self.send(frame)?;
        }
        self.source(&[NRD])?;
        let ended = self.send(frame)?;
        ensure!(
            self.peer == Peer::Echo || frame < 0x100 && ended == ETO,
            "the drive did not send sector {sector}"
        );
        self.source(&[UNT, RFC])
    }

    fn round(&mut self) -> Result<Figures> {
        let (cpu, start) = (self.process.usage()?.0, Instant::now());
        self.frames = 0;
        (0..SECTORS_A_ROUND).try_for_each(|sector| self.read_sector(sector))?;
        let (seconds, frames) = (start.elapsed().as_secs_f64(), f64::from(self.frames));
        Ok((
            frames / seconds,
            (self.process.usage()?.0 - cpu) * 1e6 / frames,
        ))
    }
}

/// Oldwire beside the echo and pyILPER.
pub fn speed() -> Result<()> {
    compare(&[
        ("bare C echo", Peer::Echo),
        ("Oldwire, 2 devices", Peer::Oldwire(2)),
        ("Oldwire, 30 devices", Peer::Oldwire(30)),
        ("pyILPER, 2 devices", Peer::Pyilper),
    ])
}

/// Oldwire beside the echo alone, which needs no peer to be installed.
pub fn speed_beside_echo() -> Result<()> {
    compare(&[
        ("bare C echo", Peer::Echo),
        ("Oldwire, 2 devices", Peer::Oldwire(2)),
        ("Oldwire, 30 devices", Peer::Oldwire(30)),
    ])
}

/// The first peer is the echo.
fn compare(peers: &[(&str, Peer)]) -> Result<()> {
    let mut loops = peers
        .iter()
        .map(|&(_, peer)| Loop::open(peer))
        .collect::<Result<Vec<_>>>()?;
    // The peers take turns, so that the machine's moods fall on all alike.
    let rounds = (0..ROUNDS).map(|_| loops.iter_mut().map(Loop::round).collect());
    let rounds: Vec<Vec<_>> = rounds.collect::<Result<_>>()?;
    let median = |pick: &dyn Fn(&[Figures]) -> f64| {
        quantile(
            &mut rounds.iter().map(|round| pick(round)).collect::<Vec<_>>(),
            0.5,
        )
    };
    for (index, (name, _)) in peers.iter().enumerate() {
        println!(
            "{name}: {:.0} frames/s ({:.2} of the echo's), {:.1} us of CPU a frame",
            median(&|round| round[index].0),
            median(&|round| round[index].0 / round[0].0),
            median(&|round| round[index].1),
        );
    }
    Ok(())
}

pub fn idle() -> Result<()> {
    for (name, peer) in [("Oldwire", Peer::Oldwire(2)), ("pyILPER", Peer::Pyilper)] {
        let mut ring = Loop::open(peer)?;
        ring.read_sector(0)?;
        // Timers that the last operation started run out first.
        std::thread::sleep(IDLE_TIME);
        let before = ring.process.usage()?;
        std::thread::sleep(IDLE_TIME);
        let after = ring.process.usage()?;
        let own = ring.process.memory("RssAnon")?;
        let share = (after.0 - before.0) / IDLE_TIME.as_secs_f64() * 100.0;
        let (memory, wakes) = (ring.process.memory("VmRSS")?, after.1 - before.1);
        println!(
            "{name}: {memory:.1} MiB resident ({own:.1} not from files), {share:.2}% CPU, {wakes} wake-ups in {IDLE_TIME:?}"
        );
    }
    Ok(())
}
