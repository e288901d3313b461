//! The blocks are from a 200 UT's traces, from Hercules, and from the DCS-1C's Table A-1.

use oldwire_engine::RecordType::{Data, Listen, Timeout};
use oldwire_engine::*;

use crate::bench::{bytes, ms, Bench};

const POLL: &str = "01 7A E0 85 83 62";
const HELLO: &str = "02 C8 C5 D3 D3 D6 03 0B 45";
const TRANSPARENT: &str = "10 02 C1 10 10 03 C2 10 26 19 AB";

fn line(framing: Framing, change: impl FnOnce(&mut Config)) -> Bench {
    let mut config = Config::new(Kind::Sync);
    config.framing = framing;
    change(&mut config);
    Bench::new(config)
}

/// 8,000 bit/s makes a character last a millisecond.
fn clocked(config: &mut Config) {
    (config.bit_rate, config.stop_bits) = (8000, 0);
}

fn ebcdic(block: &[u8]) -> Record<'_> {
    Record::data(block).with_flags(Flags::EBCDIC)
}

#[test]
fn a_block_leaves_the_same_whole_as_character_by_character() {
    let bare = || line(Framing::Bisync, |config| config.wire = Wire::Bare);
    for (start, end) in [("02", "03 AA BB"), ("10 02", "10 03 AA BB")] {
        for byte in 0..=u8::MAX {
            let block = bytes(&format!("{start} C1 C2 {byte:02X} {byte:02X} C3 {end}"));
            let mut slow = bare();
            for character in block.chunks(1) {
                let record = ebcdic(character).with_flags(Flags::MORE);
                slow.engine.write(slow.now, &record).unwrap();
                slow.pump();
            }
            assert_eq!(bare().write(ebcdic(&block)), slow.sent());
        }
    }
}

#[test]
fn mode4_gets_four_syns_and_a_pad() {
    let mut line = line(Framing::Mode4, |_| {});
    assert_eq!(
        line.write(Record::data(&bytes(POLL))),
        format!("16 16 16 16 {POLL} FF")
    );
}

#[test]
fn mode4_needs_two_syns_drops_fill_and_takes_any_lpc() {
    let mut line = line(Framing::Mode4, |_| {});
    line.feed(&format!("16 {POLL} FF"));
    assert_eq!(line.try_read(), None);
    for lpc in ["16", "01", "83", "00"] {
        line.feed(&format!("55 16 16 01 7A E0 13 16 C1 83 {lpc}"));
        line.expect(Data, Flags::NONE, &format!("01 7A E0 13 C1 83 {lpc}"));
    }
    line.feed("16 16 10 04");
    line.expect(Data, Flags::NONE, "10 04");
}

#[test]
fn a_mode4_message_that_lost_its_end_does_not_swallow_the_next() {
    let mut line = line(Framing::Mode4, |config| config.options = Options::NO_HUNT);
    line.feed(&format!("01 7A E0 {POLL}"));
    line.expect(Data, Flags::FRAMING, "01 7A E0");
    line.expect(Data, Flags::NONE, POLL);
}

#[test]
fn with_no_check_a_mode4_message_ends_at_its_etx() {
    let mut line = line(Framing::Mode4, |config| config.options = Options::NO_CHECK);
    for after in ["", "62 FF", ""] {
        line.feed(&format!("16 16 01 7A E0 85 83 {after}"));
        line.expect(Data, Flags::UNCHECKED, "01 7A E0 85 83");
    }
}

#[test]
fn bisync_blocks_end_where_table_a1_says() {
    let mut line = line(Framing::Bisync, |config| {
        config.options = Options::ITB | Options::LRC
    });
    for (wire, block) in [
        ("10 70", "10 70"),
        ("3D", "3D"),
        ("37", "37"),
        ("C1 32 C1 2D", "C1 C1 2D"),
        ("02 2D", "02 2D"),
        ("02 C1 32 32 37 3D 10 03 32 32", "02 C1 37 3D 10 03 32 32"),
        (
            "10 02 C1 10 32 32 10 10 03 10 03 10 32",
            "10 02 C1 32 10 10 03 10 03 10 32",
        ),
        ("01 6C 10 02 03 10 26 01 02", "01 6C 10 02 03 10 26 01 02"),
        ("02 C1 1F 03 03 C2 03 00 00", "02 C1 1F 03 03 C2 03 00 00"),
        (
            "10 02 10 1F 03 03 32 32 10 02 03 10 03 00 00",
            "10 02 10 1F 03 03 10 02 03 10 03 00 00",
        ),
    ] {
        line.feed(&format!("32 32 32 {wire} FF"));
        line.expect(Data, Flags::EBCDIC, block);
    }
    line.feed("16 16 02 C8 45 4C 4C 4F 83 C1 FF");
    line.expect(Data, Flags::NONE, "02 C8 45 4C 4C 4F 83 C1");
    assert_eq!(line.try_read(), None);
}

#[test]
fn the_hunt_finds_a_block_at_every_bit_offset() {
    for (syn, block, flags) in [
        ("32", TRANSPARENT, Flags::EBCDIC),
        ("16", "10 B0", Flags::NONE),
    ] {
        let mut line = line(Framing::Bisync, |config| config.wire = Wire::Bits);
        for offset in 0..8 {
            let characters = bytes(&format!("FF {syn} {syn} {block} FF FF"));
            let shifted = characters
                .windows(2)
                .map(|pair| (u16::from_le_bytes([pair[0], pair[1]]) >> offset) as u8);
            line.receive(&shifted.collect::<Vec<_>>());
            line.expect(Data, flags, block);
        }
    }
}

#[test]
fn a_bare_wire_has_no_syn_parity_check_or_pad() {
    let mut line = line(Framing::Bisync, |config| {
        (config.wire, config.options) = (Wire::Bare, Options::EBCDIC)
    });
    assert_eq!(line.write(ebcdic(&bytes(HELLO))), "02 C8 C5 D3 D3 D6 03");
    assert_eq!(
        line.write(ebcdic(&bytes(TRANSPARENT))),
        "10 02 C1 10 10 03 C2 10 26"
    );
    assert_eq!(line.write(ebcdic(&bytes("37 C1 C1 2D"))), "37 C1 C1 2D");
    assert_eq!(
        line.write(Record::data(&bytes("02 C8 83 00 00"))),
        "02 48 03"
    );
    line.feed("32 32 10 61 02 C1 03 37");
    for block in ["10 61", "02 C1 03", "37"] {
        line.expect(Data, Flags::EBCDIC | Flags::UNCHECKED, block);
    }
}

#[test]
fn fill_comes_each_interval_but_never_splits_a_pair_or_a_check() {
    let mut line = line(Framing::Bisync, |config| {
        clocked(config);
        (config.fill, config.syns) = (ms(4), 2);
    });
    assert_eq!(
        line.write(ebcdic(&bytes(HELLO))),
        "32 32 02 C8 C5 D3 32 32 D3 D6 03 0B 45 FF"
    );
    line.wait(ms(100));
    assert_eq!(
        line.write(ebcdic(&bytes(TRANSPARENT))),
        "32 32 10 02 C1 10 10 10 32 03 C2 10 26 19 AB FF"
    );
}

#[test]
fn an_open_block_is_kept_alive_at_the_lines_pace() {
    let mut line = line(Framing::Bisync, clocked);
    line.write(ebcdic(&bytes("10 02 C1")).with_flags(Flags::MORE));
    line.wait(ms(10));
    assert_eq!(line.sent(), "10 32 10 32 10 32");
    assert_eq!(line.write(ebcdic(&bytes("10 03 00 00"))), "10 03 00 00 FF");
    line.wait(ms(100));
    assert_eq!((line.sent().as_str(), line.engine.deadline()), ("", None));
}

#[test]
fn the_receive_timer_ignores_noise_and_bare_syns() {
    let mut line = line(Framing::Mode4, clocked);
    line.write(Record::data(&bytes(POLL)).with_timeout(ms(100)));
    line.feed("55 16 16 16");
    line.wait(ms(1000));
    assert_eq!(line.expect(Timeout, Flags::NONE, "").at, ms(111));
}

#[test]
fn each_block_timer_cuts_a_block_short() {
    for (every_second, timer, seconds) in [
        ("", BlockTimer::Gap, 2),
        ("C1", BlockTimer::Sync, 3),
        ("32", BlockTimer::Block, 5),
    ] {
        let mut line = line(Framing::Bisync, |config| {
            (config.gap, config.sync_limit, config.block_limit) = (ms(2000), ms(3000), ms(5000));
        });
        line.feed("32 32 02");
        for _ in 0..seconds {
            assert_eq!(line.try_read(), None);
            line.feed(every_second);
            line.wait(ms(999));
        }
        line.wait(ms(5));
        let read = line.read();
        assert_eq!(
            (read.flags, read.arg),
            (Flags::TIMEOUT | Flags::EBCDIC, timer as u32)
        );
    }
}

#[test]
fn an_endless_block_is_cut_at_the_limit() {
    let mut line = line(Framing::Bisync, |_| {});
    line.feed("32 32 10 02");
    line.receive(&[0xFF; 3 * MAX_DATA]);
    let read = line.read();
    assert_eq!(
        (read.flags, read.data.len()),
        (Flags::TOO_LONG | Flags::EBCDIC, 3 * MAX_DATA - 1)
    );
    assert_eq!(line.try_read(), None);
}

#[test]
fn a_new_hunt_drops_the_block_in_hand() {
    let mut line = line(Framing::Bisync, |_| {});
    line.feed("32 32 02 C1");
    line.write(Record::new(Listen, &[]).with_arg(1));
    line.feed("C2 32 32 37");
    line.expect(Data, Flags::EBCDIC, "37");
}

#[test]
fn a_bisync_timer_started_while_a_block_is_coming_does_not_run_out() {
    let mut line = line(Framing::Bisync, |_| {});
    line.feed("32 32 02 C8");
    line.write(Record::new(Listen, &[]).with_timeout(ms(10)));
    line.wait(ms(100));
    line.feed("C5 D3 D3 D6 03 0B 45");
    line.expect(Data, Flags::EBCDIC, HELLO);
}

#[test]
fn a_bare_wire_waits_for_no_syn() {
    let mut line = line(Framing::Bisync, |config| {
        (config.wire, config.options) = (Wire::Bare, Options::EBCDIC);
        config.sync_limit = ms(10);
    });
    line.feed("02 C1");
    line.wait(ms(100));
    line.feed("03");
    line.expect(Data, Flags::EBCDIC | Flags::UNCHECKED, "02 C1 03");
}

#[test]
fn without_ibms_additions_dle_stx_in_a_heading_is_text() {
    let mut line = line(Framing::Bisync, |_| {});
    line.feed("32 32 01 C1 10 02 C2 03 AA BB");
    line.expect(Data, Flags::EBCDIC, "01 C1 10 02 C2 03 AA BB");
}

#[test]
fn a_control_sequence_is_flagged_if_what_follows_it_is_no_pad() {
    let mut line = line(Framing::Bisync, clocked);
    for sequence in ["37", "3D", "2D", "C1 C1 2D", "10 61"] {
        line.feed(&format!("32 32 {sequence}"));
        assert_eq!(line.try_read(), None);
        line.feed("0F");
        line.expect(Data, Flags::EBCDIC, sequence);
        line.feed(&format!("32 32 {sequence} 32 32 {HELLO}"));
        line.expect(Data, Flags::EBCDIC | Flags::FRAMING, sequence);
        line.expect(Data, Flags::EBCDIC, HELLO);
    }
}

#[test]
fn a_sender_need_not_have_a_pad() {
    let mut patient = line(Framing::Bisync, clocked);
    patient.feed("32 32 37");
    patient.wait(ms(3));
    patient.expect(Data, Flags::EBCDIC, "37");
    patient.feed("32 32 3D");
    patient.engine.receive_carrier_lost();
    patient.expect(Data, Flags::EBCDIC, "3D");

    let mut padless = line(Framing::Bisync, |config| config.pads = 0);
    padless.feed("32 32 37 32 32 2D");
    padless.expect(Data, Flags::EBCDIC, "37");
    padless.expect(Data, Flags::EBCDIC, "2D");
}

#[test]
fn a_bare_wire_passes_over_the_pads_of_a_guest() {
    let mut line = line(Framing::Bisync, |config| {
        (config.wire, config.options) = (Wire::Bare, Options::EBCDIC)
    });
    line.feed("AA 32 32 10 61 FF 55 55 32 02 AA 03 FF");
    for block in ["10 61", "02 AA 03"] {
        line.expect(Data, Flags::EBCDIC | Flags::UNCHECKED, block);
    }
}

fn keeping_phase(wire: Wire) -> Bench {
    line(Framing::Bisync, |config| {
        clocked(config);
        config.wire = wire;
        config.options = Options::KEEP_PHASE;
    })
}

#[test]
fn with_phase_kept_one_transmission_may_hold_several_blocks() {
    let run_on = Flags::EBCDIC | Flags::RUN_ON;
    for wire in [Wire::Full, Wire::Bits] {
        let mut line = keeping_phase(wire);
        // C2 C2 holds a pair of ASCII SYNs, out of alignment.
        line.feed(&format!(
            "32 32 37 C2 C2 C2 2D {HELLO} 32 7F 2D FF 32 32 3D FF"
        ));
        line.expect(Data, Flags::EBCDIC | Flags::FRAMING, "37");
        line.expect(Data, run_on | Flags::FRAMING, "C2 C2 C2 2D");
        line.expect(Data, run_on, HELLO);
        line.expect(Data, run_on, "7F 2D");
        line.expect(Data, Flags::EBCDIC, "3D");
        assert_eq!(line.try_read(), None);
    }
}

#[test]
fn a_kept_phase_outlasts_a_pause_and_on_a_wire_of_characters_a_pad() {
    for wire in [Wire::Full, Wire::Bits] {
        let mut line = keeping_phase(wire);
        line.feed("32 32 37");
        line.wait(ms(100));
        line.feed("C1 2D FF 55 C2 2D FF");
        line.expect(Data, Flags::EBCDIC, "37");
        line.expect(Data, Flags::EBCDIC | Flags::RUN_ON, "C1 2D");
        if wire == Wire::Full {
            line.expect(Data, Flags::EBCDIC | Flags::RUN_ON, "C2 2D");
        }
        assert_eq!(line.try_read(), None);
    }
}

#[test]
fn noise_in_a_kept_phase_does_not_swallow_the_next_transmission() {
    let noise = Flags::EBCDIC | Flags::RUN_ON | Flags::FRAMING;
    let mut line = keeping_phase(Wire::Full);
    line.feed("32 32 37 0F 32 32 3D FF 16 16 85 FF");
    line.expect(Data, Flags::EBCDIC, "37");
    line.expect(Data, noise, "0F");
    line.expect(Data, Flags::EBCDIC, "3D");
    line.expect(Data, noise, "16");
    line.expect(Data, Flags::NONE, "85");
    // The check that a DCS-1C sends after ENQ is no block.
    line.feed("32 32 02 C1 2D 02 37 FF");
    line.expect(Data, noise.with(Flags::EBCDIC, false), "32");
    line.expect(Data, Flags::EBCDIC, "02 C1 2D");
    assert_eq!(line.try_read(), None);
}

#[test]
fn syns_renew_a_timer_that_awaits_them() {
    for kind in [Listen, Data] {
        let mut line = line(Framing::Bisync, |_| {});
        let data: &[u8] = if kind == Data { &[0x2D] } else { &[] };
        let record = Record::new(kind, data).with_timeout(ms(300));
        line.write(record.with_flags(Flags::AWAIT_SYN));
        for syns in ["32 32", "32", "FF 16 16 FF"] {
            line.wait(ms(299));
            line.feed(syns);
        }
        // Out of phase, one SYN is only noise.
        line.wait(ms(299));
        line.feed("32");
        assert_eq!(line.try_read(), None);
        line.wait(ms(1));
        line.expect(Timeout, Flags::NONE, "");
    }
}
