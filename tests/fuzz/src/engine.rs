//! Every call that a host can make on an engine, in any order. In the kernel, a panic is an oops.

use std::time::Duration;

use oldwire_engine::{Config, Engine, Flags, Instant, Kind, Options, Record, RecordType};
use oldwire_station::new_engine;

use crate::input::{Input, counted};

const RECEIVE: u8 = 0;
const WRITE: u8 = 1;
const WAIT: u8 = 2;
const DRAIN: u8 = 3;
/// How many times output is taken or a timer served in one step, since fill goes on for ever.
const MAX_TURNS: usize = 200;

fn config(input: &mut Input<'_>) -> Config {
    let mut raw = Config::new(Kind::Sync).raw();
    (raw.kind, raw.flags) = (1 + input.index(3) as u32, input.index(64) as u32);
    // The first two options mean nothing to a synchronous line, so they stand for one that does.
    raw.flags |= Options::KEEP_PHASE.raw() * u32::from(raw.flags & 3 == 3);
    raw.bit_rate = input.pick(&[0, 9600, 115_200, 1, 300, 12_000_000]);
    [raw.pil_link, raw.pil_mode, raw.wire] = [(); 3].map(|()| input.byte() % 3);
    (raw.framing, raw.syns, raw.pads) = (input.byte() % 2, input.byte(), input.byte());
    let times = [(); 5].map(|()| input.pick(&[0, 1, 900, 20_000, 1_000_000, u32::MAX]));
    [
        raw.turnaround_us,
        raw.gap_us,
        raw.fill_us,
        raw.sync_us,
        raw.block_us,
    ] = times;
    let config = Config::from_raw(&raw).expect("every field is in range");
    assert_eq!(Config::from_raw(&config.raw()), Ok(config));
    config
}

struct Host {
    engine: Engine<Vec<u8>>,
    now: Instant,
}

impl Host {
    /// Does all that a prompt host would.
    fn drain(&mut self) {
        for _ in 0..MAX_TURNS {
            if self.engine.port_change().is_some() {
                self.engine.port_changed(self.now);
            }
            while let Some(bytes) = self.engine.peek_bytes() {
                let record = Record::parse(bytes).expect("a record that is well formed");
                assert!(record.time <= self.now, "{record:?} is from the future");
                self.engine.pop();
            }
            match self.engine.output().len() {
                0 => return,
                len => self.engine.consume(self.now, len),
            }
        }
    }

    fn wait(&mut self, length: Duration) {
        let end = self.now + length;
        for _ in 0..MAX_TURNS {
            let Some(due) = self.engine.deadline().filter(|&due| due <= end) else {
                break;
            };
            self.now = self.now.max(due);
            self.engine.advance(self.now);
            self.drain();
        }
        self.now = end;
        self.engine.advance(end);
    }

    fn write(&mut self, input: &mut Input<'_>) {
        let kind = RecordType::from_raw(input.byte().into()).unwrap_or(RecordType::Data);
        let flags = Flags::from_raw(input.number()).unwrap_or(Flags::NONE);
        let (arg, timeout, data) = (input.number(), input.time(), input.bytes());
        let record = Record::new(kind, &data).with_flags(flags).with_arg(arg);
        let _ = self.engine.write(self.now, &record.with_timeout(timeout));
    }

    fn step(&mut self, input: &mut Input<'_>) {
        let (engine, now) = (&mut self.engine, self.now);
        match input.byte() % 21 {
            RECEIVE => engine.receive(now, &input.bytes(), Flags::NONE),
            WRITE => self.write(input),
            WAIT => self.wait(input.time()),
            DRAIN => self.drain(),
            4 => {
                let error = input.pick(&[Flags::PARITY, Flags::BREAK, Flags::OVERRUN]);
                engine.receive(now, &input.bytes(), error);
            }
            5 => engine.consume(now, input.index(engine.output().len() + 1)),
            6 => engine.configure(config(input)).expect("valid settings"),
            7 => engine.flush_output(),
            8 => engine.flush_input(),
            9 => engine.release(),
            10 => engine.pop(),
            11 => engine.use_port_clock(),
            12 => engine.port_low(),
            13 => engine.port_idle(now),
            14 => engine.receive_bits(now, input.byte(), input.byte()),
            15 => engine.receive_clock_fault(input.number()),
            16 => engine.receive_overrun(),
            17 => engine.receive_carrier_lost(),
            18 => engine.send_clock_fault(input.number()),
            19 => engine.send_carrier_lost(),
            _ => {
                if let Some(record) = Record::parse_prefix(&input.bytes()) {
                    let _ = engine.write(now, &record);
                }
            }
        }
    }
}

pub(crate) fn run(bytes: &[u8]) {
    let mut input = Input(bytes);
    let (engine, now) = (new_engine(config(&mut input)), Instant::ZERO);
    let mut host = Host { engine, now };
    while !input.is_empty() {
        host.step(&mut input);
    }
    host.drain();
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let traffic: [&[u8]; 4] = [
        b"\x32\x32\x10\x02AB\x10\x10\x10\x1F\x00\x00\x32\x32\x10\x02C\x10\x03\x00\x00\xFF",
        b"\x16\x16\x01\x7A\x61\x91AB\x83\x55\xFF\x16\x16\x10\x04",
        b"\x32\x96\x97\x0D",
        b"\x90\x04\x41\x00",
    ];
    let mut seeds = Vec::new();
    for (kind, form, framing) in (0..18).map(|n| (n % 3, n / 3 % 3, n / 9)) {
        let mut seed = vec![
            kind, 0, 1, form, framing, form, framing, 2, 1, 2, 3, 3, 4, 4, DRAIN,
        ];
        for (record, bytes) in (0..6).zip(traffic.into_iter().cycle()) {
            seed.extend([&[WRITE, record, 0, 0, 9][..], &counted(bytes), &[DRAIN]].concat());
            seed.extend([&[RECEIVE][..], &counted(bytes), &[WAIT, 10]].concat());
        }
        seeds.push(seed);
    }
    seeds
}
