//! Clocked pins against [`crate::modem`]. These tests need the guest's counted clock, and one CPU.

use std::thread::sleep;
use std::time::Instant;

use nix::errno::Errno::{EAGAIN, EBUSY, EINVAL, ENODEV, ERANGE};
use nix::poll::PollFlags;
use oldwire_engine::RecordType::{Data, Sent};
use oldwire_engine::{Config, Flags, Framing, Kind, Record, Signals};
use oldwire_sys::*;

use crate::chip::{Chip, LABEL, Pin};
use crate::modem::{FarEnd, Role};
use crate::pins_line::{PinsLine, in_userspace};
use crate::raw;
use crate::suite::rig::{PATIENCE, bytes, ms};

const ROLES: [Role; 2] = [Role::Modem, Role::Terminal];
/// In the order of `OLDWIRE_PIN_*`.
const WIRING: [Pin; 9] = [
    Pin::Txd,
    Pin::Rxd,
    Pin::Txc,
    Pin::Rxc,
    Pin::Rts,
    Pin::Cts,
    Pin::Dtr,
    Pin::Dsr,
    Pin::Dcd,
];
/// A bit lasts half a millisecond.
const RATE: u32 = 2000;
const ASCII_SYN: u8 = 0x16;
pub const EBCDIC_SYN: u8 = 0x32;
const HELLO: &str = "02 C8 C5 D3 D3 D6 03 0B 45";

/// The engine takes the part that the far end leaves.
pub fn request(far: Role, bit_rate: u32) -> oldwire_pins {
    let mut config = Config::new(Kind::Sync);
    (config.framing, config.bit_rate) = (Framing::Bisync, bit_rate);
    oldwire_pins {
        config: config.raw(),
        chip: raw::field(LABEL),
        offsets: std::array::from_fn(|n| WIRING.get(n).map_or(0, |&pin| pin as u16)),
        wired: (1 << OLDWIRE_PIN_COUNT) - 1,
        flags: OLDWIRE_P_OPEN
            | if far == Role::Terminal {
                OLDWIRE_P_DCE
            } else {
                0
            },
        ..Default::default()
    }
}

/// The line is dropped first, and then its chip.
pub struct Bench {
    pub line: PinsLine,
    pub far: FarEnd,
}

pub fn bench(far: Role, bit_rate: u32, change: impl FnOnce(&mut oldwire_pins)) -> Bench {
    let mut request = request(far, bit_rate);
    change(&mut request);
    let inverted = WIRING
        .iter()
        .enumerate()
        .filter(|(n, _)| request.invert >> n & 1 != 0);
    let mut far = FarEnd::new(
        far,
        bit_rate,
        inverted.map(|(_, &pin)| 1 << pin as u16).sum(),
    );
    let line = raw::hogging(|| PinsLine::new(request)).unwrap();
    far.idle(32);
    Bench { line, far }
}

impl Bench {
    fn write(&self, text: &str, flags: Flags) {
        self.line
            .write(Record::data(&bytes(text)).with_flags(flags));
    }

    /// The far end sends `block`, which must arrive as it was.
    #[track_caller]
    fn receive(&mut self, syn: u8, block: &str) {
        self.far
            .send(&[&[syn, syn][..], &bytes(block), &[0xFF; 2]].concat());
        self.line.read().unwrap().is(
            Data,
            Flags::NONE.with(Flags::EBCDIC, syn == EBCDIC_SYN),
            &bytes(block),
        );
    }

    /// A block crosses each way at once.
    #[track_caller]
    fn exchange(&mut self, syn: u8, block: &str) {
        self.write(block, Flags::NOTIFY.with(Flags::EBCDIC, syn == EBCDIC_SYN));
        self.receive(syn, block);
        self.far.idle(24);
        self.line.read().unwrap().is(Sent, Flags::NONE, &[]);
        assert_eq!(
            self.far.characters(syn),
            [&[syn; 4][..], &bytes(block)].concat()
        );
    }

    /// What the far end hears in so many bits' time, after its leading SYNs.
    #[track_caller]
    fn listen(&mut self, bits: usize) -> String {
        self.far.idle(bits);
        let text = oldwire_text::hex(&self.far.characters(EBCDIC_SYN));
        text.strip_prefix("32 32 32 32 ")
            .unwrap_or(&text)
            .to_owned()
    }
}

#[test]
fn blocks_cross_in_both_roles_at_every_bit_offset() {
    let blocks = [
        (OLDWIRE_FRAMING_MODE4, ASCII_SYN, "01 7A E0 85 83 62"),
        (OLDWIRE_FRAMING_BISYNC, ASCII_SYN, "02 C8 49 83 A1 E7"),
        (
            OLDWIRE_FRAMING_BISYNC,
            EBCDIC_SYN,
            "10 02 FF FF 00 10 10 32 32 03 10 26 19 AB",
        ),
    ];
    for role in ROLES {
        for (framing, syn, block) in blocks {
            let mut bench = bench(role, RATE, |pins| pins.config.framing = framing as u8);
            for offset in 0..8 {
                bench.far.idle(8 + offset - bench.far.ticks % 8);
                assert_eq!(bench.far.ticks % 8, offset);
                bench.exchange(syn, block);
            }
            assert_eq!(bench.line.counters().clock_faults, 0, "{role:?}");
        }
    }
}

#[test]
fn each_pin_can_be_inverted_and_control_pins_left_out() {
    for role in ROLES {
        for invert in [0b1_1111_1111, 1 << OLDWIRE_PIN_TXC | 1 << OLDWIRE_PIN_RXD] {
            bench(role, RATE, |pins| pins.invert = invert).exchange(EBCDIC_SYN, HELLO);
        }
        let four_wires = |pins: &mut oldwire_pins| {
            pins.wired = 0b1111;
            pins.offsets[4..].fill(0);
        };
        bench(role, RATE, four_wires).exchange(EBCDIC_SYN, HELLO);
    }
}

#[test]
fn a_late_writer_gets_syn_or_dle_syn() {
    for role in ROLES {
        for (start, fill, end) in [
            ("02 C8", " 32 32", "C5 03 AA BB"),
            ("10 02 C8", " 10 32", "C5 10 03 AA BB"),
        ] {
            let mut bench = bench(role, RATE, |_| {});
            bench.write(start, Flags::EBCDIC | Flags::MORE);
            bench.far.idle(240);
            bench.write(end, Flags::EBCDIC | Flags::NOTIFY);
            let heard = bench.listen(120);
            let fills = heard.matches(fill).count();
            assert!(
                fills > 10 && heard == format!("{start}{} {end}", fill.repeat(fills)),
                "{heard}"
            );
            bench.line.read().unwrap().is(Sent, Flags::NONE, &[]);
        }
    }
}

#[test]
fn a_switched_dte_raises_rts_waits_for_cts_and_lets_go_after_the_pad() {
    let mut bench = bench(Role::Modem, RATE, |pins| pins.flags |= OLDWIRE_P_SWITCHED);
    bench.far.chip.turn(Pin::Cts, false);
    assert!(bench.far.chip.is_on(Pin::Dtr) && !bench.far.chip.is_on(Pin::Rts));
    bench.write(HELLO, Flags::EBCDIC | Flags::NOTIFY);
    assert!(bench.listen(100).is_empty() && bench.far.chip.is_on(Pin::Rts));

    bench.far.chip.turn(Pin::Cts, true);
    while bench.far.chip.is_on(Pin::Rts) && bench.far.heard.len() < 200 {
        bench.far.idle(1);
    }
    // Four SYNs, nine characters and the pad; RTS is seen to be off one bit later.
    assert_eq!(bench.far.heard.trim_start_matches('1').len(), 14 * 8 + 1);
    assert_eq!(bench.listen(0), HELLO);
    bench.line.read().unwrap().is(Sent, Flags::NONE, &[]);
}

#[test]
fn a_constant_dte_keeps_rts_on_and_reports_a_cts_that_fails() {
    let mut bench = bench(Role::Modem, RATE, |_| {});
    assert!(bench.far.chip.is_on(Pin::Rts));
    bench.write(HELLO, Flags::EBCDIC | Flags::NOTIFY);
    bench.far.idle(40);
    bench.far.chip.turn(Pin::Cts, false);
    bench.listen(100);
    bench.line.read().unwrap().is(Sent, Flags::CARRIER, &[]);

    bench.write(HELLO, Flags::EBCDIC | Flags::NOTIFY);
    bench.line.next().is(Sent, Flags::CARRIER, &[]);
    bench.far.chip.turn(Pin::Cts, true);
    assert_eq!(
        (bench.listen(40), bench.line.counters().carrier_losses),
        (String::new(), 2)
    );
    bench.exchange(EBCDIC_SYN, HELLO);
}

#[test]
fn a_switched_dce_answers_rts_and_raises_dcd_ahead_of_its_block() {
    let switched = |pins: &mut oldwire_pins| {
        (pins.flags, pins.lead_us) = (pins.flags | OLDWIRE_P_SWITCHED, 10_000)
    };
    let mut bench = bench(Role::Terminal, RATE, switched);
    let levels =
        |bench: &Bench| [Pin::Dsr, Pin::Cts, Pin::Dcd].map(|pin| bench.far.chip.is_on(pin));
    for (rts, bits, cts) in [(false, 2, false), (true, 18, false), (true, 5, true)] {
        bench.far.chip.turn(Pin::Rts, rts);
        bench.far.idle(bits);
        assert_eq!(levels(&bench), [true, cts, false]);
    }
    bench.write(HELLO, Flags::EBCDIC);
    assert_eq!(
        (bench.listen(18), levels(&bench)),
        (String::new(), [true; 3])
    );
    assert_eq!(
        (bench.listen(130), levels(&bench)),
        (HELLO.into(), [true, true, false])
    );
}

#[test]
fn loss_of_carrier_cuts_a_block_and_nothing_is_heard_without_one() {
    for (role, carrier) in [(Role::Modem, Pin::Dcd), (Role::Terminal, Pin::Rts)] {
        let mut bench = bench(role, RATE, |_| {});
        bench.far.send(&bytes("32 32 02 C8 C5"));
        bench.far.idle(3);
        bench.far.chip.turn(carrier, false);
        bench.far.send(&bytes(&format!("32 32 {HELLO} FF")));
        bench
            .line
            .read()
            .unwrap()
            .is(Data, Flags::EBCDIC | Flags::CARRIER, &bytes("02 C8 C5"));
        assert_eq!(
            (bench.line.read(), bench.line.counters().carrier_losses),
            (Err(EAGAIN), 1)
        );
        let signals = bench.line.signals(Signals::NONE, Signals::NONE);
        assert!(!signals.has(Signals::DCD));
        bench.far.chip.turn(carrier, true);
        bench.receive(EBCDIC_SYN, HELLO);
    }
}

#[test]
fn the_ready_circuits_are_driven_and_reported() {
    for (role, ours, theirs) in [
        (Role::Modem, Pin::Dtr, Pin::Dsr),
        (Role::Terminal, Pin::Dsr, Pin::Dtr),
    ] {
        let Bench { line, far } = &bench(role, RATE, |_| {});
        assert!(far.chip.is_on(ours));
        assert!(line.signals(Signals::NONE, Signals::DTR).has(Signals::DSR));
        assert!(!far.chip.is_on(ours));
        far.chip.turn(theirs, false);
        assert!(!line.signals(Signals::DTR, Signals::NONE).has(Signals::DSR));
        assert!(far.chip.is_on(ours));
    }
}

#[test]
fn a_clock_that_stops_loses_no_input_and_holds_up_no_sender() {
    let mut bench = bench(Role::Modem, RATE, |_| {});
    bench.far.idle(3);
    bench.far.send(&bytes(&format!("32 32 {HELLO}")));
    bench.line.next().is(Data, Flags::EBCDIC, &bytes(HELLO));
    bench.write(HELLO, Flags::EBCDIC | Flags::NOTIFY);
    bench.line.next().is(Sent, Flags::CLOCK, &[]);
    bench.far.idle(16);
    bench.exchange(EBCDIC_SYN, HELLO);
    assert_eq!(bench.line.counters().clock_faults, 1);
}

/// Has `fault` happen inside a block each way. Both must be flagged, and the next two not.
#[track_caller]
fn flags_its_blocks(role: Role, fault: impl FnOnce(&mut FarEnd)) {
    let mut bench = bench(role, RATE, |_| {});
    bench.write(HELLO, Flags::EBCDIC | Flags::NOTIFY);
    bench.far.send(&bytes("16 16 02 C8"));
    fault(&mut bench.far);
    bench.far.idle(120);
    let mut flagged = [(); 2].map(|()| {
        bench
            .line
            .read()
            .map(|got| (got.kind as u32, got.flags.has(Flags::CLOCK)))
            .unwrap()
    });
    flagged.sort();
    assert_eq!(flagged, [(Data as u32, true), (Sent as u32, true)]);
    let faults = bench.line.counters().clock_faults;
    bench.far.heard.clear();
    bench.exchange(EBCDIC_SYN, HELLO);
    assert!(faults >= 2 && bench.line.counters().clock_faults == faults);
}

#[test]
fn an_edge_that_is_served_late_flags_its_block() {
    let edges = [true, false, true].map(|on| [(Pin::Txc, on), (Pin::Rxc, on)]);
    flags_its_blocks(Role::Modem, |modem| modem.chip.stall(edges.as_flattened()));
}

#[test]
fn an_edge_that_never_interrupts_flags_its_block() {
    flags_its_blocks(Role::Modem, |_| sleep(ms(1)));
}

#[test]
fn an_edge_that_is_made_late_flags_its_block() {
    flags_its_blocks(Role::Terminal, |terminal| terminal.chip.stall(&[]));
}

#[test]
fn a_dce_clocks_at_the_rate_that_is_set() {
    let mut bench = bench(Role::Terminal, RATE, |_| {});
    let mut config = request(Role::Terminal, 1000).config;
    bench.line.configure(config).unwrap();
    bench.far.idle(2);
    let start = Instant::now();
    bench.far.idle(200);
    assert!(
        start.elapsed().abs_diff(ms(200)) < ms(1),
        "{:?}",
        start.elapsed()
    );
    config.bit_rate = OLDWIRE_PINS_MAX_RATE + 1;
    assert_eq!(bench.line.configure(config), Err(ERANGE));
}

#[test]
fn bad_requests_are_refused_and_leave_the_pins_free() {
    let _chip = Chip::new(0);
    let good = request(Role::Terminal, RATE);
    let mut twice = good;
    twice.offsets[1] = twice.offsets[0];
    for (bad, error) in [
        (
            oldwire_pins {
                chip: raw::field("absent"),
                ..good
            },
            ENODEV,
        ),
        (
            oldwire_pins {
                wired: 0b111,
                offsets: [1, 2, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0],
                ..good
            },
            EINVAL,
        ),
        (
            oldwire_pins {
                config: Config::new(Kind::Async).raw(),
                ..good
            },
            EINVAL,
        ),
        (request(Role::Terminal, 0), ERANGE),
    ] {
        assert_eq!(PinsLine::new(bad).err(), Some(error));
    }
    // No text of a line can ask for these.
    if !in_userspace() {
        let flags = 1 << 9;
        assert_eq!(
            PinsLine::new(oldwire_pins { flags, ..good }).err(),
            Some(EINVAL)
        );
        assert_eq!(PinsLine::new(twice).err(), Some(EBUSY));
    }
    let _line = PinsLine::new(good).unwrap();
    assert_eq!(PinsLine::new(good).err(), Some(EBUSY));
}

#[test]
fn a_line_ends_with_its_chip() {
    // When a chip goes, gpiolib frees the interrupts of its character device's users, and then warns
    // as it frees them again at their close. `user_engine` tries a DTE on lines that escape this.
    let roles = if in_userspace() {
        &[Role::Terminal]
    } else {
        &ROLES[..]
    };
    for &role in roles {
        let Bench { line, far } = bench(role, RATE, |_| {});
        drop(far);
        assert_eq!(line.read_within(PATIENCE), Err(ENODEV));
        if let PinsLine::Module(device) = line {
            let events = device.poll(PollFlags::POLLIN, PATIENCE);
            assert!(events.contains(PollFlags::POLLHUP));
        }
    }
}
