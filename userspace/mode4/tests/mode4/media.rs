//! Our terminal's keyboard/printer, tapes and discs: byte for byte, and under our control station.

use oldwire_mode4::op::{control, form, write as first};
use oldwire_mode4::{Cluster, ClusterOptions, Dialect, IdlePoll, Kind, Misfit, tape_from_file};
use oldwire_station::{Cause, Request, Status};

use crate::bench::*;

fn one(kind: Kind, contents: impl Into<Vec<u8>>) -> Build {
    standard().device(0x62, kind, contents)
}

#[test]
fn every_code_of_table_b3_can_be_a_device() {
    let assigned = (0x20..=0x23)
        .chain([0x25])
        .chain(0x29..=0x2E)
        .chain(0x30..=0x32);
    for code in assigned.chain(0x35..=0x38).chain(0x3A..=0x3D).chain([0x70]) {
        let kind = Kind::exactly(code).unwrap();
        let mut cluster = Cluster::new(0x7A, ClusterOptions::new(Dialect::C)).unwrap();
        let build = one(kind, "");
        build.add_devices(&mut cluster, &Paper::default());
        assert_eq!(cluster.set_code(0x62, 0x40), Err(Misfit::Code(0x40, kind)));
        cluster.set_code(0x62, code).unwrap();
        let mut lone = build.lone();
        let terminal = oldwire_mode4::Terminal::new([cluster]);
        lone.terminal = oldwire_station::Hosted::new(terminal, build.line);
        lone.say(&[]);
        lone.replay(&[configuration(0x62, &char::from(code).to_string())]);
    }
}

#[test]
fn each_character_printer_has_the_codes_of_its_figure() {
    for (kind, printed) in [
        (Kind::NonImpactPrinter, "A\x08\n\x0b\rB\x08\n\x0b\r"),
        (Kind::KeyboardPrinter, "A\n\x0b\x0c\rB\n\x0b\x0c\r"),
        (Kind::Printer, "A\x08\n\x0b\x0c\rB\x08\n\x0b\x0c\r"),
    ] {
        let mut lone = one(kind, "").lone();
        let both_forms = "A\x08\t\n\x0b\x0c\rB\x1bP\x1bQ\x1bA\x1b#\x1bZ\x1b,\x1b ";
        lone.replay(&[write(0x72, both_forms)]);
        assert_eq!(lone.paper.text(), printed, "{kind}");
    }
}

#[test]
fn a_keyboard_printers_operator_is_locked_out_while_it_is_reserved() {
    let mut lone = one(Kind::KeyboardPrinter, "").lone();
    lone.replay(&[alert(0x62)]);
    let typed = operate(&mut lone.terminal, "7A:62", Request::send("HI\nTHERE"));
    lone.replay(&[
        poll(0x62, E3),
        write(0x72, "TEXT\x1b "),
        poll(0x72, E3),
        write(0x62, E1),
    ]);
    // The message has not been polled for, so one write is turned away.
    lone.expect((0x72, WRITE, E1), (0x62, REJECT, ""));
    lone.replay(&[
        status(0x62, "O"),
        poll(0x62, "HI\nTHERE\x1bB"),
        write(0x72, E1),
        poll(0x72, ""),
    ]);
    delivered(lone.terminal.take_outcome(typed).unwrap());
    assert_eq!(lone.paper.text(), "TEXT");
}

#[test]
fn only_e2_punches_or_records() {
    for kind in [Kind::TapePunch, Kind::Cassette, Kind::Disc, Kind::Other] {
        let mut lone = one(kind, "").lone();
        lone.replay(&[write(0x72, "NO\x1bB"), write(0x62, "NO"), poll(0x62, "")]);
        lone.replay(&[write(0x72, "A\t\x1bAB\x1b "), poll(0x72, E3)]);
        lone.replay(&[write(0x62, "\x1bC@_ ?\x1b "), poll(0x62, E3)]);
        assert_eq!(lone.paper.text(), "A\t\nB\x00\x1f ?", "{kind}");
    }
}

#[test]
fn a_tape_is_read_a_block_for_each_e3_and_ends_with_e1() {
    let block = "X".repeat(240);
    for kind in [
        Kind::TapeReader,
        Kind::OcrReader,
        Kind::Cassette,
        Kind::Disc,
    ] {
        let mut lone = one(kind, format!("{block}END\n")).lone();
        let first = block.clone() + E3;
        lone.replay(&[
            poll(0x62, ""),
            write(0x72, E3),
            poll(0x72, &first),
            poll(0x72, &first),
        ]);
        // Exists, read request, busy and ready.
        lone.replay(&[status(0x72, "K"), write(0x62, E3), poll(0x62, "END\n\x1bB")]);
        lone.replay(&[write(0x72, E3), poll(0x72, E2)]);
    }
}

#[test]
fn a_tape_of_six_bit_values_is_sent_after_esc_c() {
    let mut lone = one(Kind::TapeReader, [0, 31, 32, 63]).lone();
    lone.replay(&[write(0x72, E3), poll(0x72, "\x1bC@_ ?\x1bB")]);
    // These bytes could be either, so they are text unless Read Binary asks.
    for (ask, read) in [(E3, "1\n\x1bB"), ("\x1bC\x1b!", "\x1bC1J\x1bB")] {
        let mut lone = one(Kind::TapeReader, "1\n").lone();
        lone.replay(&[write(0x72, ask), poll(0x72, read)]);
    }
}

#[test]
fn a_reset_write_rewinds_and_a_clear_write_erases() {
    let mut lone = one(Kind::Cassette, "OLD").lone();
    lone.replay(&[
        write(0x72, E3),
        poll(0x72, "OLD\x1bB"),
        write(0x62, "MORE\x1b "),
    ]);
    lone.expect((0x72, RESET_WRITE, E3), (0x72, ACK, ""));
    lone.replay(&[poll(0x72, "OLDMORE\x1bB")]);
    lone.expect((0x62, CLEAR_WRITE, "NEW\x1b "), (0x62, ACK, ""));
    lone.replay(&[write(0x72, E3), poll(0x72, "NEW\x1bB")]);
    assert_eq!(lone.paper.text(), "NEW");
}

#[test]
fn a_jam_gives_e2_and_the_tape_is_then_read_from_its_start() {
    let block = "X".repeat(240) + E3;
    let mut lone = one(Kind::TapeReader, "X".repeat(500)).lone();
    lone.replay(&[write(0x72, E3), poll(0x72, &block)]);
    lone.switch("7A:62", control::JAM);
    lone.replay(&[write(0x62, E3), poll(0x62, E2)]);
    lone.switch("7A:62", control::START);
    lone.replay(&[
        write(0x72, E3),
        poll(0x72, &block),
        write(0x62, E3),
        poll(0x62, &block),
    ]);
}

#[test]
fn a_file_that_no_reader_could_send_is_refused() {
    for (dialect, tape) in [(Dialect::C, &b"A\xff"[..]), (Dialect::B, b"A\x01")] {
        let mut cluster = Cluster::new(0x7A, ClusterOptions::new(dialect)).unwrap();
        let refusal = cluster
            .add_tape_reader(0x62, Kind::TapeReader, tape)
            .unwrap_err();
        assert!(refusal.to_string().contains("byte 1 is"), "{refusal}");
    }
    assert_eq!(tape_from_file(b"\xff\xfeA\0\n\0".into()), b"A\n");
    assert_eq!(tape_from_file(vec![49, 0, 10, 0]), [49, 0, 10, 0]);
}

fn read_all(pair: &mut Pair) -> Vec<u8> {
    let reader = pair.open("7A:62");
    let mut data = Vec::new();
    loop {
        let block = delivered(pair.rig.call(reader, Request::receive()));
        data.extend(block.data);
        if !block.more {
            pair.close(reader);
            return data;
        }
    }
}

#[test]
fn what_is_recorded_is_read_back_over_a_line_that_loses_messages() {
    let mut random = Random(3);
    for kind in [
        Kind::Cassette,
        Kind::Disc,
        Kind::Other,
        Kind::SourceDataTerminal,
    ] {
        let text: Vec<u8> = (0..2000)
            .map(|_| b"az{ 0\n\r\x0c\x08"[random.below(9)])
            .collect();
        let values: Vec<u8> = (0..2000).map(|_| random.below(64) as u8).collect();
        let mut pair = one(kind, "OLD").with(|b| b.mechanism.speed = 500).pair();
        let mut losses = Random(kind as u64);
        pair.rig.set_faults(move |sent| {
            if losses.below(12) == 0 {
                sent.bytes.clear();
            }
        });
        delivered(pair.call("7A:62", Request::send(&text[..]).with_arg(first::CLEAR)));
        delivered(pair.call("7A:62", Request::send(&values[..]).with_code(form::BINARY)));
        let both = [text, values].concat();
        assert!(pair.paper.text().as_bytes() == both, "{kind}");
        assert!(read_all(&mut pair) == both, "{kind}");
        delivered(pair.call("7A:62", Request::send("").with_arg(first::RESET)));
        assert!(read_all(&mut pair) == both, "{kind}");
    }
}

#[test]
fn a_receive_that_waits_holds_up_no_write_and_then_gets_what_was_written() {
    for kind in [Kind::Cassette, Kind::Other] {
        let mut pair = one(kind, "").pair();
        let reader = pair.open("7A:62");
        let receive = pair.rig.near.request(reader, Request::receive());
        pair.rig.run_for(10 * SECOND);
        assert!(pair.rig.log.as_ref().unwrap().len() < 600, "{kind}");
        delivered(pair.call("7A:62", Request::send("LATE")));
        assert_eq!(pair.rig.wait(receive).data, b"LATE");
    }
}

#[test]
fn the_client_that_reserves_a_disc_can_write_it_and_read_it() {
    let mut pair = one(Kind::Disc, "").pair();
    let disc = pair.open("7A:62");
    delivered(pair.rig.call(disc, Request::control(control::RESERVE, [])));
    for text in ["ONE", "TWO"] {
        delivered(pair.rig.call(disc, Request::send(text)));
        assert_eq!(
            pair.rig.call(disc, Request::receive()).data,
            text.as_bytes()
        );
        delivered(pair.rig.call(disc, Request::control(control::FLUSH, [])));
    }
}

#[test]
fn a_keyboard_printer_talks_with_our_control_station() {
    for idle_poll in [IdlePoll::Poll, IdlePoll::Status] {
        let build = standard().device(0x2F, Kind::KeyboardPrinter, "");
        let mut pair = build.with(|b| b.control.idle_poll = idle_poll).pair();
        pair.types("7A:2F", "FIRST");
        pair.types("7A:2F", "SECOND");
        delivered(pair.call("7A:2F", Request::send("PROMPT\n")));
        for line in ["FIRST", "SECOND"] {
            assert_eq!(pair.call("7A", Request::receive()).data, line.as_bytes());
        }
        assert_eq!(pair.paper.text(), "PROMPT\n");
    }
}

#[test]
fn binary_data_for_the_station_waits_for_a_slow_client_and_is_not_dropped() {
    let mut pair = standard().with(|b| b.control.patience = 5 * SECOND).pair();
    let first = operate(&mut pair.rig.far, "7A", Request::receive());
    let outcome = pair.call("7A", Request::send(vec![1; 60_000]).with_code(form::BINARY));
    assert_eq!(
        (outcome.status, outcome.cause),
        (Status::Unknown, Cause::BUSY)
    );
    let mut kept = pair.rig.far.take_outcome(first).unwrap().data.len();
    for _ in 0..64 {
        kept += operate_now(&mut pair.rig.far, "7A", Request::receive())
            .data
            .len();
    }
    assert_eq!(kept, outcome.arg as usize);
}

#[test]
fn no_run_of_messages_upsets_these_devices() {
    let mut random = Random(11);
    let kinds = [
        Kind::KeyboardPrinter,
        Kind::TapeReader,
        Kind::TapePunch,
        Kind::Cassette,
    ];
    let mut build = standard().with(|b| b.mechanism.buffer = 6);
    build.devices = (0x61..)
        .zip(kinds)
        .map(|(at, kind)| (at, kind, b"A\x01".repeat(400)))
        .collect();
    let mut lone = build.lone();
    let pieces = ["", "a", "@", "\x7f", "\n", "\x1b", "\x1bC", E1, E2, E3];
    for _ in 0..5000 {
        let device = 0x61 + random.below(kinds.len()) as u8;
        let text: String = (0..3).map(|_| pieces[random.below(pieces.len())]).collect();
        let mti = [
            WRITE,
            WRITE,
            RESET_WRITE,
            CLEAR_WRITE,
            POLL,
            ALERT,
            DIAGNOSTIC,
            STATUS,
        ][random.below(8)];
        let reply = words(&lone.say(&frame(device, mti, &text)), Dialect::C);
        assert!(reply.starts_with(&format!("7A:{device:02X}")), "{reply}");
        let button = [control::STOP, control::JAM, control::START, control::START][random.below(4)];
        if random.below(10) == 0 {
            lone.switch(&format!("7A:{device:02X}"), button);
        }
    }
}
