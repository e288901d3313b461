//! Clocked pins on virtual time. The far end reads and writes levels by V.24, a bit at a time.

use std::cell::{Cell, RefCell};
use std::convert::Infallible;
use std::time::Duration;

use oldwire_engine::pins::*;
use oldwire_engine::RecordType::{Data, Ready, Sent};
use oldwire_engine::{Config, Engine, Flags, Framing, Instant, Kind, Record, RecordType, Signals};
use oldwire_sys::{oldwire_pins, OLDWIRE_P_DCE, OLDWIRE_P_SWITCHED};

use crate::bench::{bytes, ms};

const RATE: u32 = 2000;
const HALF: Duration = Duration::from_micros(250);
const DTE: u32 = 0;
const DCE: u32 = OLDWIRE_P_DCE;
const HELLO: &str = "02 C8 C5 D3 D3 D6 03 0B 45";

fn request(flags: u32) -> oldwire_pins {
    oldwire_pins {
        offsets: [0, 1, 2, 3, 4, 5, 6, 7, 8, 0, 0, 0, 0, 0, 0, 0],
        wired: 0b1_1111_1111,
        flags,
        ..Default::default()
    }
}

/// Characters as line bits, lowest first.
fn bits(text: &str) -> String {
    let character = |byte: &u8| format!("{:08b}", byte.reverse_bits());
    bytes(text).iter().map(character).collect()
}

struct Board {
    wiring: Wiring,
    registers: RefCell<Registers>,
    now: Cell<Instant>,
    on: Cell<Circuits>,
    /// The next use of a pin takes this long.
    hold_up: Cell<Duration>,
    /// The next use of a pin fails.
    fails: Cell<bool>,
    /// A DCE's edges that come before each loan of the registers, as on a CPU that is swamped.
    swamp: Cell<u32>,
    loans: Cell<u32>,
}

impl Board {
    fn pass(&self, time: Duration) {
        self.now.set(self.now.get() + time);
    }

    fn turn(&self, circuits: Circuits, on: bool) {
        self.on.set(self.on.get().with(circuits, on));
    }

    fn is_on(&self, circuit: Circuits) -> bool {
        self.on.get().has(circuit)
    }

    fn touch(&self) -> Result<(), ()> {
        self.pass(self.hold_up.take());
        (!self.fails.take()).then_some(()).ok_or(())
    }
}

impl Host for Board {
    type Error = ();

    fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    fn now(&self) -> Instant {
        self.now.get()
    }

    fn read(&self, which: Circuits) -> Result<Circuits, ()> {
        self.touch().map(|()| self.on.get() & which)
    }

    fn drive(&self, which: Circuits, on: Circuits) -> Result<(), ()> {
        self.touch()?;
        self.on.set(self.on.get().with(which, false) | (on & which));
        Ok(())
    }

    fn registers<T>(&self, borrower: impl FnOnce(&mut Registers) -> T) -> T {
        let edges = self.swamp.take();
        if edges > 0 {
            self.loans.set(self.loans.get() + 1);
            assert!(self.loans.get() < 1000, "the driver does not let go");
            (0..edges).for_each(|_| self.now.set(make_edge(self).0));
        }
        self.swamp.set(edges);
        borrower(&mut self.registers.borrow_mut())
    }
}

struct Bench {
    board: Board,
    driver: Driver,
    engine: Engine<Vec<u8>>,
    /// When the driver asked to be served.
    due: Instant,
    heard: String,
}

impl Bench {
    fn new(flags: u32) -> Self {
        let wiring = Wiring::from_raw(&request(flags)).unwrap();
        let mut config = Config::new(Kind::Sync);
        config.framing = Framing::Bisync;
        config.bit_rate = RATE;
        let config = wiring.adapt(config).unwrap();
        let Ok(mut engine) = Engine::new(config, |len| Ok::<_, Infallible>(vec![0; len]));
        engine.use_port_clock();
        let board = Board {
            wiring,
            registers: Registers::new(&config).into(),
            now: (Instant::ZERO + ms(1000)).into(),
            on: (Circuits::CARRIER_IN | Circuits::CLEAR_IN | Circuits::READY_IN).into(),
            hold_up: Cell::default(),
            fails: Cell::default(),
            swamp: Cell::default(),
            loans: Cell::default(),
        };
        let mut bench = Self {
            board,
            driver: Driver::new(&wiring),
            engine,
            due: Instant::ZERO,
            heard: String::new(),
        };
        bench.idle(16);
        assert_eq!(bench.records(), [(Ready, Flags::NONE, vec![])]);
        bench
    }

    fn serve(&mut self) {
        self.due = self.driver.serve(&self.board, &mut self.engine).unwrap();
    }

    /// Half a bit, which begins with the clocks turning on or off.
    fn edge(&mut self, on: bool) {
        let board = &self.board;
        let news = if board.wiring.is_dce() {
            let (next, news) = make_edge(board);
            board.now.set(next);
            news
        } else {
            board.turn(Circuits::SEND_CLOCK | Circuits::RECEIVE_CLOCK, on);
            let clock = if on {
                Followed::Send
            } else {
                Followed::Receive
            };
            board.registers(|registers| registers.note_edge(clock, board.now()));
            let news = follow_edge(board, clock);
            board.pass(HALF);
            news
        };
        let due = Instant::earliest(Some(self.due), self.engine.deadline());
        if news || board.now().reached(due) {
            self.serve();
        }
    }

    fn clock(&mut self, bits: &str) {
        for bit in bits.chars() {
            self.edge(true);
            self.board.turn(Circuits::DATA_IN, bit == '0');
            let space = self.board.is_on(Circuits::DATA_OUT);
            self.heard.push(if space { '0' } else { '1' });
            self.edge(false);
        }
    }

    fn idle(&mut self, count: usize) {
        self.clock(&"1".repeat(count));
    }

    fn write(&mut self, text: &str, flags: Flags) {
        let data = bytes(text);
        let record = Record::data(&data).with_flags(Flags::EBCDIC | flags);
        self.engine.write(self.board.now(), &record).unwrap();
        self.serve();
    }

    fn records(&mut self) -> Vec<(RecordType, Flags, Vec<u8>)> {
        let mut records = Vec::new();
        while let Some(record) = self.engine.peek() {
            records.push((record.kind, record.flags, record.data.to_vec()));
            self.engine.pop();
        }
        records
    }

    /// A block crosses each way, with `midway` done inside both. Gives the flags of the one received
    /// and of the one sent. One that is not flagged must be whole.
    fn exchange(&mut self, midway: impl FnOnce(&mut Self)) -> [Flags; 2] {
        self.heard.clear();
        self.write(HELLO, Flags::NOTIFY);
        let wire = bits(&format!("32 32 {HELLO} FF FF FF FF FF FF"));
        self.clock(&wire[..43]);
        midway(self);
        self.clock(&wire[43..]);
        // A block that has lost its end is given up after the gap.
        self.idle(7000);
        let records = self.records();
        let only = |kind| {
            let found: Vec<_> = records.iter().filter(|it| it.0 == kind).collect();
            assert_eq!(found.len(), 1, "{records:?}");
            (found[0].1.with(Flags::EBCDIC, false), found[0].2.clone())
        };
        let (received, data) = only(Data);
        let (sent, _) = only(Sent);
        assert!(received != Flags::NONE || data == bytes(HELLO));
        let whole = bits(&format!("32 32 32 32 {HELLO}"));
        assert!(sent != Flags::NONE || self.heard.trim_matches('1') == whole.trim_matches('1'));
        [received, sent]
    }
}

const CLEAN: [Flags; 2] = [Flags::NONE; 2];

#[test]
fn blocks_cross_in_both_roles_at_every_bit_offset() {
    for role in [DTE, DCE] {
        for offset in 0..8 {
            let mut bench = Bench::new(role);
            bench.idle(offset);
            assert_eq!(bench.exchange(|_| {}), CLEAN);
            assert_eq!(bench.engine.counters().clock_faults, 0);
        }
    }
}

#[test]
fn each_role_drives_its_own_circuits_of_v24() {
    let outputs = |role| -> Vec<_> {
        let wiring = Wiring::from_raw(&request(role)).unwrap();
        let outputs = wiring.pins().filter(|pin| pin.is_output);
        outputs.map(|pin| pin.name).collect()
    };
    assert_eq!(outputs(DTE), [c"txd", c"rts", c"dtr"]);
    let of_dce = [c"rxd", c"txc", c"rxc", c"cts", c"dsr", c"dcd"];
    assert_eq!(outputs(DCE), of_dce);
}

#[test]
fn bad_wiring_is_refused() {
    let changes: [fn(&mut oldwire_pins); 5] = [
        |raw| raw.wired &= !1,
        |raw| raw.wired |= 1 << 9,
        |raw| raw.invert = 1 << 9,
        |raw| raw.offsets[9] = 1,
        |raw| raw.offsets[0] = u16::MAX,
    ];
    for change in changes {
        let mut raw = request(DTE);
        change(&mut raw);
        assert!(Wiring::from_raw(&raw).is_err());
    }
}

#[test]
fn a_pause_of_the_clock_or_a_pin_that_fails_flags_both_blocks_and_no_later_one() {
    let faults: [fn(&mut Bench); 2] = [
        |bench| bench.board.pass(ms(1)),
        |bench| bench.board.fails.set(true),
    ];
    for role in [DTE, DCE] {
        for fault in faults {
            let mut bench = Bench::new(role);
            let flags = bench.exchange(fault);
            assert!(flags.iter().all(|it| it.has(Flags::CLOCK)), "{flags:?}");
            assert_eq!(bench.exchange(|_| {}), CLEAN);
        }
    }
}

#[test]
fn a_dce_that_loses_its_cpu_inside_an_edge_flags_both_blocks() {
    let flags = Bench::new(DCE).exchange(|bench| bench.board.hold_up.set(ms(1)));
    assert_eq!(flags, [Flags::CLOCK; 2]);
}

/// The share of a second for which a DCE's clock runs, if each edge takes `work`.
fn running_percent(work: Duration) -> u128 {
    let board = Bench::new(DCE).board;
    let began = board.now();
    let mut edges = 0;
    while board.now() < began + ms(1000) {
        board.hold_up.set(work);
        board.now.set(make_edge(&board).0);
        edges += 1;
    }
    (HALF.max(work + HALF / 2) * edges).as_millis() / 10
}

#[test]
fn a_dce_pauses_only_if_its_edges_take_most_of_the_cpu() {
    assert_eq!(running_percent(HALF / 2), 100);
    assert!(running_percent(4 * HALF) < 95);
}

/// The clock's level is then as it was, and the edges' own times are regular.
#[test]
fn a_bit_that_is_read_a_whole_period_late_flags_its_block() {
    let mut bench = Bench::new(DTE);
    bench.clock(&bits("32 32 02 C8"));
    bench.edge(true);
    let edge_at = bench.board.now();
    let board = &bench.board;
    board.turn(Circuits::RECEIVE_CLOCK, false);
    board.registers(|registers| registers.note_edge(Followed::Receive, edge_at));
    board.hold_up.set(2 * HALF);
    follow_edge(board, Followed::Receive);
    bench.edge(false);
    bench.clock(&bits("C5 03 AA BB FF")[2..]);
    let records = bench.records();
    assert!(records[0].1.has(Flags::CLOCK), "{records:?}");
}

#[test]
fn a_switched_dte_waits_for_cts_and_lets_go_after_the_pad() {
    let mut bench = Bench::new(DTE | OLDWIRE_P_SWITCHED);
    bench.board.turn(Circuits::CLEAR_IN, false);
    assert!(!bench.board.is_on(Circuits::CARRIER_OUT));
    bench.write(HELLO, Flags::NOTIFY);
    bench.idle(100);
    assert!(bench.board.is_on(Circuits::CARRIER_OUT) && !bench.heard.contains('0'));

    bench.board.turn(Circuits::CLEAR_IN, true);
    while bench.board.is_on(Circuits::CARRIER_OUT) && bench.heard.len() < 1000 {
        bench.idle(1);
    }
    // RTS is seen to be off one bit after the pad.
    let sent = bits(&format!("32 32 32 32 {HELLO} FF")) + "1";
    assert_eq!(bench.heard.trim_start_matches('1'), sent);
    assert_eq!(bench.records(), [(Sent, Flags::NONE, vec![])]);
}

#[test]
fn loss_of_carrier_or_of_cts_flags_its_block() {
    let without = |circuit| Bench::new(DTE).exchange(|bench| bench.board.turn(circuit, false));
    assert_eq!(without(Circuits::CARRIER_IN), [Flags::CARRIER, Flags::NONE]);
    assert_eq!(without(Circuits::CLEAR_IN), [Flags::NONE, Flags::CARRIER]);
}

#[test]
fn a_dce_answers_rts_and_rests_with_every_control_circuit_off() {
    let mut bench = Bench::new(DCE);
    let controls = Circuits::CLEAR_OUT | Circuits::CARRIER_OUT | Circuits::READY_OUT;
    assert_eq!(bench.board.on.get() & controls, controls);
    bench.board.turn(Circuits::CARRIER_IN, false);
    bench.idle(1);
    assert!(!bench.board.is_on(Circuits::CLEAR_OUT));
    let seen = bench
        .driver
        .modem(&bench.board, Signals::NONE, Signals::DTR);
    assert_eq!(seen, Ok(Signals::RTS | Signals::CTS | Signals::DSR));
    bench.driver.rest(&bench.board);
    assert!(!bench.board.is_on(controls | Circuits::DATA_OUT));
}

#[test]
fn a_clock_that_outruns_the_driver_cannot_keep_it() {
    let mut bench = Bench::new(DCE);
    bench.write("02 C8", Flags::MORE);
    bench.idle(100);
    // Four characters each way between any two of the driver's steps.
    bench.board.swamp.set(64);
    bench.serve();
    assert!(bench.board.loans.get() > 100);
    assert!(bench.engine.counters().clock_faults > 0);
}
