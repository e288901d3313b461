//! Rigs for the tests, and a framing of their own that shares no code with the crate's.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use oldwire_mode4::op::{control, read};
use oldwire_mode4::{
    Cluster, ClusterOptions, ControlStation, Dialect, Kind, Mechanism, Medium, Model, Options,
    Screen, Terminal, describe, engine_config,
};
use oldwire_station::engine::{Config, Record};
use oldwire_station::{
    EndpointId, Equipment, Hosted, Instant, Outcome, Request, Rig, Side, Status, Ticket,
};

pub const POLL: u8 = 0x05;
pub const ACK: u8 = 0x06;
pub const ALERT: u8 = 0x07;
pub const WRITE: u8 = 0x11;
pub const RESET_WRITE: u8 = 0x0C;
pub const CLEAR_WRITE: u8 = 0x12;
pub const READ: u8 = 0x13;
pub const DIAGNOSTIC: u8 = 0x14;
pub const ERROR: u8 = 0x15;
pub const REJECT: u8 = 0x18;
pub const CONFIGURATION: u8 = 0x19;
pub const STATUS: u8 = 0x1C;
pub const E1: &str = "\x1bB";
pub const E2: &str = "\x1b ";
pub const E3: &str = "\x1b!";
pub const SECOND: Duration = Duration::from_secs(1);

/// A whole transmission to or from station 7A, worked out bit by bit as 4.2.2 and 4.3.8 have it.
pub fn frame(device: u8, mti: u8, text: &str) -> Vec<u8> {
    frame_of(0x7A, device, mti, text)
}

pub fn frame_of(station: u8, device: u8, mti: u8, text: &str) -> Vec<u8> {
    let mut codes = [&[0x01, station, device, mti], text.as_bytes(), &[0x03]].concat();
    let ones = |bit: u8| {
        codes
            .iter()
            .filter(|&&c| c != 0x16 && c >> bit & 1 == 1)
            .count()
    };
    codes.push((0..7).map(|bit| u8::from(ones(bit) % 2 == 0) << bit).sum());
    let odd = codes
        .iter()
        .map(|c| c | u8::from(c.count_ones() % 2 == 0) << 7);
    [0x16; 4].into_iter().chain(odd).chain([0xFF]).collect()
}

pub fn words(transmission: &[u8], dialect: Dialect) -> String {
    describe(&Record::data(transmission), dialect)
}

#[track_caller]
pub fn delivered(outcome: Outcome) -> Outcome {
    assert_eq!(outcome.status, Status::Delivered, "{outcome}");
    outcome
}

#[derive(Clone, Default)]
pub struct Paper(Arc<Mutex<Vec<u8>>>);

impl Paper {
    pub fn text(&self) -> String {
        String::from_utf8(self.0.lock().unwrap().clone()).unwrap()
    }
}

impl Medium for Paper {
    fn put(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.0.lock().unwrap().extend(bytes);
        Ok(())
    }

    fn erase(&mut self) -> io::Result<()> {
        self.0.lock().unwrap().clear();
        Ok(())
    }
}

/// What to build. The terminal has a display (61), a printer (62), a reader (63), a line printer
/// (64), a punch (65) and a second display (66); or a 200 UT's three.
#[derive(Clone)]
pub struct Build {
    pub control: Options,
    pub terminal: ClusterOptions,
    pub mechanism: Mechanism,
    pub line: Config,
    pub stations: Vec<u8>,
    /// The character time by which the terminal knows a second copy.
    pub copy_time: Duration,
    /// The terminal's devices, if not the usual ones: each address and kind, and what it holds.
    pub devices: Vec<(u8, Kind, Vec<u8>)>,
}

impl Build {
    pub fn new(dialect: Dialect) -> Self {
        Self {
            control: Options::new(dialect, Model::Cdc714),
            terminal: ClusterOptions::new(dialect),
            mechanism: Mechanism::new(dialect),
            line: engine_config(false),
            stations: vec![0x7A],
            copy_time: Duration::ZERO,
            devices: Vec::new(),
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    /// Adds a device, in place of all the usual ones.
    pub fn device(mut self, address: u8, kind: Kind, contents: impl Into<Vec<u8>>) -> Self {
        self.devices.push((address, kind, contents.into()));
        self
    }

    pub fn add_devices(&self, cluster: &mut Cluster, paper: &Paper) {
        for (at, kind, contents) in self.devices.iter().cloned() {
            let paper = Box::new(paper.clone());
            match kind {
                Kind::Display => cluster.add_display(at),
                Kind::Reader => cluster.add_reader(at),
                _ if !kind.is_output() => cluster.add_tape_reader(at, kind, &contents),
                _ if !kind.reads_blocks() => cluster.add_output(at, kind, self.mechanism, paper),
                _ => cluster.add_store(at, kind, self.mechanism, paper, contents),
            }
            .unwrap();
        }
    }

    /// Every printer and punch puts its text on the one paper.
    pub fn terminal(&self, paper: &Paper) -> Hosted<Terminal> {
        let outputs: &[_] = match self.terminal.dialect.is_4a() {
            true => &[(0x62, Kind::LinePrinter)],
            false => &[
                (0x62, Kind::Printer),
                (0x64, Kind::LinePrinter),
                (0x65, Kind::Punch),
            ],
        };
        let cluster = |&station: &u8| {
            let mut cluster = Cluster::new(station, self.terminal).unwrap();
            if !self.devices.is_empty() {
                self.add_devices(&mut cluster, paper);
                return cluster;
            }
            cluster.add_display(0x61).unwrap();
            cluster.add_reader(0x63).unwrap();
            for &(address, kind) in outputs {
                cluster
                    .add_output(address, kind, self.mechanism, Box::new(paper.clone()))
                    .unwrap();
            }
            if !self.terminal.dialect.is_4a() {
                cluster.add_display(0x66).unwrap();
            }
            cluster
        };
        let mut line = self.line;
        line.bit_rate = 0;
        if self.terminal.dialect == Dialect::DtCyber {
            line = oldwire_mode4::terminal_engine_config(Dialect::DtCyber, false);
        }
        let terminal = Terminal::new(self.stations.iter().map(cluster));
        Hosted::new(terminal.with_character_time(self.copy_time), line)
    }

    pub fn pair(&self) -> Pair {
        let paper = Paper::default();
        let station = ControlStation::new(self.control.clone());
        Pair {
            rig: Rig::new(station, self.line, self.terminal(&paper)),
            paper,
            dialect: self.terminal.dialect,
        }
    }

    pub fn lone(&self) -> Lone {
        let paper = Paper::default();
        let mut lone = Lone {
            terminal: self.terminal(&paper),
            paper,
            now: Instant::ZERO,
        };
        lone.say(&[]);
        lone
    }
}

pub fn standard() -> Build {
    Build::new(Dialect::C)
}

/// Makes a request of a terminal as its operator.
pub fn operate(terminal: &mut Hosted<Terminal>, address: &str, request: Request) -> Ticket {
    let (endpoint, _) = terminal.open(address).unwrap();
    terminal.request(endpoint, request)
}

/// An operator's request that ends at once.
pub fn operate_now(terminal: &mut Hosted<Terminal>, address: &str, request: Request) -> Outcome {
    let ticket = operate(terminal, address, request);
    terminal.take_outcome(ticket).unwrap()
}

pub fn screen(terminal: &mut Hosted<Terminal>) -> Screen {
    let request = Request::receive().with_code(read::SCREEN);
    Screen::parse(&operate_now(terminal, "7A:61", request).data).unwrap()
}

/// A screen's lines, less trailing blanks.
pub fn lines(screen: &Screen) -> String {
    let line = |n| screen.line(n).map(|cell| cell.symbol).collect::<String>();
    let lines = (0..screen.size().1).map(|n| line(n).trim_end().to_owned());
    lines.collect::<Vec<_>>().join("\n").trim_end().into()
}

/// Our control station against our terminal.
pub struct Pair {
    pub rig: Rig<ControlStation, Hosted<Terminal>>,
    pub paper: Paper,
    dialect: Dialect,
}

impl Pair {
    pub fn open(&mut self, address: &str) -> EndpointId {
        self.rig.near.open(address).unwrap().0
    }

    pub fn close(&mut self, endpoint: EndpointId) {
        use oldwire_station::Station;
        self.rig
            .near
            .with(|station, cx| station.close(cx, endpoint));
    }

    pub fn cancel(&mut self, ticket: Ticket) {
        use oldwire_station::Station;
        self.rig.near.with(|station, cx| station.cancel(cx, ticket));
    }

    /// One request from a client that then goes.
    pub fn call(&mut self, address: &str, request: Request) -> Outcome {
        let endpoint = self.open(address);
        let outcome = self.rig.call(endpoint, request);
        self.close(endpoint);
        outcome
    }

    pub fn types(&mut self, address: &str, text: &str) -> Ticket {
        operate(&mut self.rig.far, address, Request::send(text))
    }

    pub fn switch(&mut self, address: &str, code: u16) {
        delivered(operate_now(
            &mut self.rig.far,
            address,
            Request::control(code, []),
        ));
    }

    pub fn screen(&mut self) -> String {
        lines(&screen(&mut self.rig.far))
    }

    /// The texts that a display has been written since this was last asked.
    pub fn shown(&mut self, address: &str) -> Vec<String> {
        use oldwire_station::Station;
        let far = &mut self.rig.far;
        let (endpoint, _) = far.open(address).unwrap();
        let mut texts = Vec::new();
        loop {
            let ticket = far.request(endpoint, Request::receive());
            let Some(outcome) = far.take_outcome(ticket) else {
                far.with(|terminal, cx| terminal.cancel(cx, ticket));
                far.with(|terminal, cx| terminal.close(cx, endpoint));
                return texts;
            };
            texts.push(String::from_utf8(outcome.data).unwrap());
        }
    }

    /// What one side has sent since this was last asked, in words.
    pub fn sent(&mut self, side: Side) -> Vec<String> {
        let log = self.rig.log.as_mut().unwrap();
        let sent = log.extract_if(.., |sent| sent.from == side);
        sent.map(|sent| words(&sent.bytes, self.dialect)).collect()
    }

    pub fn events(&mut self, code: u16) -> usize {
        self.rig
            .near
            .events
            .iter()
            .filter(|event| event.1.code == code)
            .count()
    }

    pub fn flush(&mut self, address: &str) {
        delivered(self.call(address, Request::control(control::FLUSH, [])));
    }
}

/// Our terminal, spoken to byte by byte.
pub struct Lone {
    pub terminal: Hosted<Terminal>,
    pub paper: Paper,
    now: Instant,
}

impl Lone {
    pub fn say(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut reply = Vec::new();
        self.terminal.run(self.now, bytes, &mut reply);
        reply
    }

    /// Lets time pass, and gives what the terminal sent meanwhile.
    pub fn wait(&mut self, length: Duration) -> Vec<u8> {
        self.now += length;
        self.say(&[])
    }

    #[track_caller]
    pub fn expect(&mut self, message: (u8, u8, &str), reply: (u8, u8, &str)) {
        let got = self.say(&frame(message.0, message.1, message.2));
        assert_eq!(
            got,
            frame(reply.0, reply.1, reply.2),
            "{}",
            words(&got, Dialect::C)
        );
    }

    #[track_caller]
    pub fn replay(&mut self, lines: &[Line<'_>]) {
        for &(message, reply) in lines {
            self.expect(message, reply);
        }
    }

    /// Presses keys of the display at 61.
    pub fn press(&mut self, keys: &str) {
        let press = Request::control(control::KEYS, keys);
        delivered(operate_now(&mut self.terminal, "7A:61", press));
    }

    pub fn switch(&mut self, address: &str, code: u16) {
        delivered(operate_now(
            &mut self.terminal,
            address,
            Request::control(code, []),
        ));
    }
}

/// A terminal that expects exactly these transmissions, and gives exactly these replies.
pub struct Script(pub VecDeque<(Vec<u8>, Vec<u8>)>);

impl Equipment for Script {
    fn run(&mut self, _: Instant, input: &[u8], output: &mut Vec<u8>) {
        if !input.is_empty() {
            let (got, left) = (words(input, Dialect::C), self.0.len());
            let (expected, reply) = self
                .0
                .pop_front()
                .unwrap_or_else(|| panic!("unexpected {got}"));
            assert_eq!(input, expected, "{got}, with {left} left");
            output.extend(reply);
        }
    }

    fn deadline(&self) -> Option<Instant> {
        None
    }
}

/// A control station with a scripted terminal.
pub fn scripted(
    options: Options,
    script: impl IntoIterator<Item = (Vec<u8>, Vec<u8>)>,
) -> Rig<ControlStation, Script> {
    let script = Script(script.into_iter().collect());
    Rig::new(ControlStation::new(options), engine_config(false), script)
}

/// A message and its reply, each as device address, type and text. A reply of type 0 is silence.
pub type Line<'a> = ((u8, u8, &'a str), (u8, u8, &'a str));
pub const SILENCE: (u8, u8, &str) = (0, 0, "");

/// A write that is acknowledged. `device` has the sequence bit in it, here and below.
pub const fn write(device: u8, text: &str) -> Line<'_> {
    ((device, WRITE, text), (device, ACK, ""))
}

/// A poll that brings `read`, or a reject if that is empty.
pub const fn poll(device: u8, read: &str) -> Line<'_> {
    let mti = if read.is_empty() { REJECT } else { READ };
    ((device, POLL, ""), (device, mti, read))
}

pub const fn status(device: u8, words: &str) -> Line<'_> {
    ((device, STATUS, ""), (device, READ, words))
}

pub const fn configuration(device: u8, codes: &str) -> Line<'_> {
    ((device, CONFIGURATION, ""), (device, READ, codes))
}

pub const fn alert(device: u8) -> Line<'static> {
    ((device, ALERT, ""), (device, ACK, ""))
}

/// Has our control station make one request of a scripted terminal, and use the whole script.
#[track_caller]
pub fn play(options: Options, address: &str, request: Request, script: &[Line<'_>]) -> Outcome {
    play_all(options, address, [request], script).remove(0)
}

/// As [`play`], with one request after another.
#[track_caller]
pub fn play_all(
    options: Options,
    address: &str,
    requests: impl IntoIterator<Item = Request>,
    script: &[Line<'_>],
) -> Vec<Outcome> {
    let bytes = |(device, mti, text)| {
        if mti == 0 {
            Vec::new()
        } else {
            frame(device, mti, text)
        }
    };
    let script = script.iter().map(|line| (bytes(line.0), bytes(line.1)));
    let mut rig = scripted(options, script);
    let (endpoint, _) = rig.near.open(address).unwrap();
    let mut outcomes = Vec::new();
    for request in requests {
        outcomes.push(rig.call(endpoint, request));
    }
    rig.run_for(5 * SECOND);
    assert_eq!(
        rig.far.0.len(),
        0,
        "the script was not finished: {outcomes:?}"
    );
    outcomes
}

/// SplitMix64.
pub struct Random(pub u64);

impl Random {
    pub fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let z = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let z = (z ^ z >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((z ^ z >> 31) % limit as u64) as usize
    }
}
