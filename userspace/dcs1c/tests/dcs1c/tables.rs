//! Table 2-1 and Table A-1 of UP-7846, cell by cell.

use oldwire_dcs1c::*;

use crate::bench::*;

const SEND: u8 = 0x31;
const SEND_TRANSPARENT: u8 = 0x71;
const ABORTED: Sense = Sense(Sense::BLOCK_CHECK.0 | Sense::ENQ_ENDING.0);

/// What a command puts on the line between its four SYNs and its pad, and its ending.
#[track_caller]
fn output(bench: &mut Bench, command: u8, buffer: &str) -> (String, Ending) {
    let ending = bench.run(order(command, buffer));
    let syns = if command < SEND || command == 0x41 {
        "16 16 16 16 "
    } else {
        "32 32 32 32 "
    };
    let sent = bench.sent();
    let inner = sent
        .strip_prefix(syns)
        .and_then(|sent| sent.strip_suffix(" FF"));
    assert!(inner.is_some() || sent.is_empty(), "{sent}");
    (inner.unwrap_or_default().into(), ending)
}

#[track_caller]
fn sends(command: u8, buffer: &str, line: &str, residual: u16) {
    let (sent, ending) = output(&mut Bench::adapter(|_| {}), command, buffer);
    assert_eq!(
        (sent.as_str(), ending.status.0, ending.output_residual),
        (line, 0x0C, residual)
    );
}

#[track_caller]
fn stores(line: &str, stored: &str, sense: Sense) {
    let ending = Bench::adapter(|_| {}).look(&format!("32 32 {line} FF"));
    let status = if sense == Sense::NONE { 0x0C } else { 0x0E };
    assert_eq!(summary(&ending), (status, sense, stored.into()));
}

#[test]
fn the_reference_crc_gives_published_values() {
    assert_eq!(crc("31 32 33 34 35 36 37 38 39"), "3D BB");
    assert_eq!(crc("6C D9 02 40 C8 40 50 03"), "0D 28");
}

#[test]
fn table_2_1_checks() {
    use Terminal::*;
    let ascii_crc = crc("C8 45 4C 4C 4F 83");
    let transparent_crc = crc("C8 00 03");
    for (terminal, command, buffer, line, check) in [
        (
            Nontransparent,
            0x01,
            "02 48 45 4C 4C 4F 03",
            "02 C8 45 4C 4C 4F 83",
            "C1",
        ),
        (
            Transparent,
            0x01,
            "02 48 45 4C 4C 4F 03",
            "02 C8 45 4C 4C 4F 83",
            &ascii_crc,
        ),
        (
            Transparent,
            0x41,
            "02 C8 00 03",
            "10 02 C8 00 10 03",
            &transparent_crc,
        ),
        (
            Nontransparent,
            0x31,
            "02 C8 C5 D3 D3 D6 03",
            "02 C8 C5 D3 D3 D6 03",
            "0B 45",
        ),
        (
            Transparent,
            0x31,
            "02 C8 C5 D3 D3 D6 03",
            "02 C8 C5 D3 D3 D6 03",
            "0B 45",
        ),
        (
            Transparent,
            0x71,
            "02 C1 10 03 C2 26",
            "10 02 C1 10 10 03 C2 10 26",
            "19 AB",
        ),
    ] {
        let mut bench = Bench::adapter(|features| features.terminal = terminal);
        assert_eq!(
            output(&mut bench, command, buffer).0,
            format!("{line} {check}")
        );
        let ascii = command & 0x30 == 0;
        let (syns, status) = if ascii {
            ("16 16", 0x4C)
        } else {
            ("32 32", 0x0C)
        };
        let good = bench.look(&format!("{syns} {line} {check} FF"));
        assert_eq!(
            summary(&good),
            (status, Sense::NONE, format!("{buffer} {check}"))
        );
        assert_eq!(good.transparent, command & 0x40 != 0);
        let bad = bench.look(&format!("{syns} {line} 55 55 FF"));
        assert_eq!((bad.status.0, bad.sense), (status | 2, Sense::BLOCK_CHECK));
    }
}

#[test]
fn vrc_is_checked_in_ascii_text_but_not_in_control_sequences() {
    let mut bench = Bench::adapter(|features| features.terminal = Terminal::Nontransparent);
    assert_eq!(
        bench.look("16 16 02 48 45 4C 4C 4F 83 C1").sense,
        Sense::PARITY
    );
    assert_eq!(
        summary(&bench.look("16 16 41 05")),
        (0x4C, Sense::NONE, "41 05".into())
    );
    assert_eq!(output(&mut bench, 0x01, "10 30").0, "10 B0");
}

#[test]
fn the_nontransparent_terminal_takes_dle_stx_for_a_control_sequence() {
    let mut bench = Bench::adapter(|features| features.terminal = Terminal::Nontransparent);
    let ending = bench.look("32 32 10 02 C1 10 03 00 00");
    assert_eq!(summary(&ending), (0x0C, Sense::NONE, "10 02".into()));
}

#[test]
fn table_a1_dle() {
    let check = crc("10 03");
    stores(
        &format!("10 02 10 10 10 03 {check}"),
        &format!("02 10 03 {check}"),
        Sense::NONE,
    );
    sends(
        SEND_TRANSPARENT,
        "02 10 03",
        &format!("10 02 10 10 10 03 {check}"),
        0,
    );
    // Any other DLE is deleted, and so is not counted.
    for other in ["05", "02", "1F", "37", "3D"] {
        let check = crc(&format!("C1 {other} C2 03"));
        let stored = format!("02 C1 {other} C2 03 {check}");
        let line = format!("10 02 C1 10 {other} C2 10 03");
        stores(&format!("{line} {check}"), &stored, Sense::NONE);
        let spoilt = format!("02 C1 {other} C2 03 00 00");
        stores(&format!("{line} 00 00"), &spoilt, Sense::BLOCK_CHECK);
    }
    let text = format!("01 10 02 10 03 {}", crc("10 02 10 03"));
    stores(&text, &text, Sense::NONE);
    sends(SEND, "01 10 02 10 03", &text, 0);
    stores("C1 10 61 C2", "C1 10 61", Sense::NONE);
    sends(SEND, "10 61 C2", "10 61 C2", 0);
}

#[test]
fn table_a1_enq() {
    let check = crc("2D C1 2D");
    stores(
        &format!("10 02 2D C1 10 2D {check}"),
        &format!("02 2D C1 2D {check}"),
        ABORTED,
    );
    sends(
        SEND_TRANSPARENT,
        "02 2D C1 2D",
        &format!("10 02 2D C1 10 2D {check}"),
        0,
    );
    let text = format!("02 C1 2D {}", crc("C1 2D"));
    stores("02 C1 2D", &text, ABORTED);
    sends(SEND, "02 C1 2D C2", &text, 1);
    stores("C1 2D C2", "C1 2D", Sense::NONE);
    sends(SEND, "C1 2D C2", "C1 2D", 1);
}

#[test]
fn table_a1_eot_and_nak() {
    for character in ["37", "3D"] {
        let check = crc(&format!("{character} 03"));
        let buffer = format!("02 {character} 03");
        let stored = format!("{buffer} {check}");
        let transparent = format!("10 02 {character} 10 03 {check}");
        stores(&transparent, &stored, Sense::NONE);
        sends(SEND_TRANSPARENT, &buffer, &transparent, 0);
        stores(&stored, &stored, Sense::NONE);
        sends(SEND, &buffer, &stored, 0);
        let sequence = format!("C1 {character} C2");
        stores(&sequence, &format!("C1 {character}"), Sense::NONE);
        sends(SEND, &sequence, &sequence, 0);
    }
}

#[test]
fn table_a1_etb_and_etx() {
    for end in ["26", "03"] {
        let check = crc(&format!("{end} C1 {end}"));
        let transparent = format!("10 02 {end} C1 10 {end} {check}");
        stores(
            &transparent,
            &format!("02 {end} C1 {end} {check}"),
            Sense::NONE,
        );
        sends(
            SEND_TRANSPARENT,
            &format!("02 {end} C1 {end}"),
            &transparent,
            0,
        );
        let text = format!("02 C1 {end} {}", crc(&format!("C1 {end}")));
        stores(&format!("{text} C2"), &text, Sense::NONE);
        sends(SEND, &format!("02 C1 {end} C2 C3"), &text, 2);
        stores(
            &format!("C1 {end} 2D"),
            &format!("C1 {end} 2D"),
            Sense::FORMAT,
        );
        refused(SEND, &format!("C1 {end} 2D"));
    }
}

#[track_caller]
fn refused(command: u8, buffer: &str) {
    let (sent, ending) = output(&mut Bench::adapter(|_| {}), command, buffer);
    assert_eq!(
        (sent.as_str(), ending.status.0, ending.sense),
        ("", 0x0E, Sense::FORMAT)
    );
}

#[test]
fn table_a1_syn() {
    let check = crc("32 C1 03");
    stores(
        &format!("10 02 32 10 32 C1 10 03 {check}"),
        &format!("02 32 C1 03 {check}"),
        Sense::NONE,
    );
    stores(
        "32 02 C8 C5 32 32 D3 D3 D6 32 03 0B 45",
        "02 C8 C5 D3 D3 D6 03 0B 45",
        Sense::NONE,
    );
    stores("C1 32 C1 2D", "C1 C1 2D", Sense::NONE);
    stores("10 32 32 61", "10 61", Sense::NONE);
    // The programmer's own SYNs are counted only after the starting character (2.2.2).
    sends(
        SEND,
        "32 02 32 C1 03",
        &format!("32 02 32 C1 03 {check}"),
        0,
    );
}

#[test]
fn table_a1_fill_goes_in_each_second() {
    for (command, start, fill) in [(SEND, 1, [0x32, 0x32]), (SEND_TRANSPARENT, 2, [0x10, 0x32])] {
        let features = Features::default();
        let mut config = features.engine_config();
        (config.bit_rate, config.stop_bits) = (800, 0);
        let station = Dcs1c::new(features, Conversation::default(), config);
        let mut bench = Bench::new(oldwire_station::Hosted::new(station, config), "adapter");
        let text = "C1 ".repeat(250);
        let ticket = bench.start(order(command, &format!("02 {text} 03")));
        let mut line = bytes(&bench.wait(ms(2000)));
        assert!(
            bench.is_open(ticket),
            "the command ends when the last bit has left"
        );
        line.extend(bytes(&bench.wait(ms(1000))));
        assert!(bench.ending(ticket).is_normal());
        let places = (4 + start..line.len()).filter(|&at| line[at..].starts_with(&fill));
        assert_eq!(places.collect::<Vec<_>>(), [104, 206]);
        assert!(line.ends_with(&bytes(&format!("03 {} FF", crc(&format!("{text} 03"))))));
    }
}

#[test]
fn table_a1_soh_and_stx() {
    refused(SEND_TRANSPARENT, "01 C1 03");
    let check = crc("01 02 03");
    sends(
        SEND_TRANSPARENT,
        "02 01 02 03",
        &format!("10 02 01 02 10 03 {check}"),
        0,
    );
    stores(
        &format!("10 02 01 02 10 03 {check}"),
        &format!("02 01 02 03 {check}"),
        Sense::NONE,
    );
    stores("10 01 C1", "10 01", Sense::NONE);
    let headed = "01 6C D9 02 40 C8 40 50 03 0D 28";
    sends(SEND, "01 6C D9 02 40 C8 40 50 03", headed, 0);
    stores(headed, headed, Sense::NONE);
    for start in ["01", "02"] {
        refused(SEND, &format!("C1 {start} C2 2D"));
        let text = format!("C1 {start} C2 03 {}", crc("C2 03"));
        stores(&text, &text, Sense::FORMAT);
    }
}

#[test]
fn text_with_no_ending_is_sent_unchecked_and_reported() {
    for (command, line) in [(SEND, "02 C1"), (SEND_TRANSPARENT, "10 02 C1")] {
        let (sent, ending) = output(&mut Bench::adapter(|_| {}), command, "02 C1");
        assert_eq!((sent.as_str(), ending.sense), (line, Sense::FORMAT));
    }
    refused(SEND, "");
    refused(SEND_TRANSPARENT, &format!("02 {} 03", "10 ".repeat(4100)));
}

#[test]
fn itb_is_text_unless_ibms_additions_are_fitted() {
    let plain = format!("02 C1 1F C2 03 {}", crc("C1 1F C2 03"));
    sends(SEND, "02 C1 1F C2 03", &plain, 0);
    stores(&plain, &plain, Sense::NONE);
    let mut bench = Bench::adapter(|features| features.itb = Some(true));
    let line = format!("02 C1 1F {} C2 03 {}", crc("C1 1F"), crc("C2 03"));
    assert_eq!(output(&mut bench, SEND, "02 C1 1F C2 03").0, line);
    assert!(bench.look(&format!("32 32 {line}")).is_normal());
    let spoilt = format!("32 32 02 C1 1F 00 00 C2 03 {}", crc("C2 03"));
    assert_eq!(bench.look(&spoilt).sense, Sense::BLOCK_CHECK);
    assert_eq!(output(&mut bench, SEND, "02 2D").0, "02 2D");
}

#[test]
fn a_conversation_refuses_the_lone_dle_that_the_terminal_deletes() {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    bench.request(oldwire_station::Request::receive());
    bench.talk(&[(ENQ, ACK0), ("10 02 C1 10 05 10 03", "")]);
    assert_eq!(bench.wait(ms(100)), NAK);
}

#[test]
fn the_least_significant_bit_goes_first() {
    // SYN SYN ENQ PAD, as 2.2.1 orders the bits, after three bits of an idle line.
    let line = "111 01001100 01001100 10110100 11111111 11111".replace(' ', "");
    let packed = line.as_bytes().chunks(8).map(|bits| {
        let bits = bits.iter().rev();
        bits.fold(0, |byte, bit| byte << 1 | (bit - b'0'))
    });
    let wire = oldwire_station::engine::Wire::Bits;
    let station = station(Features::default(), Conversation::default(), wire);
    let line = oldwire_text::hex(&packed.collect::<Vec<u8>>());
    assert_eq!(Bench::new(station, "adapter").look(&line).data, [0x2D]);
}

#[test]
fn the_pad_after_a_check_is_optional() {
    let features = Features::default();
    let mut config = features.engine_config();
    config.pads = 0;
    let station = Dcs1c::new(features, Conversation::default(), config);
    let mut bench = Bench::new(oldwire_station::Hosted::new(station, config), "adapter");
    bench.run(order(SEND, "02 C8 C5 D3 D3 D6 03"));
    assert_eq!(bench.sent(), format!("32 32 32 32 {HELLO}"));
    for pad in ["", "FF"] {
        assert_eq!(
            bench.look(&format!("32 32 {HELLO} {pad}")).data,
            bytes(HELLO)
        );
    }
}

#[test]
fn table_a2_characters() {
    let buffer = |text: &str, code| {
        let steps = script::parse(&format!("SEND NORMAL {text}"), code).unwrap();
        let script::Action::Run(order) = &steps[0].action else {
            panic!("{steps:?}");
        };
        order.buffer.clone()
    };
    let runs = |runs: &[(u8, u8)]| {
        runs.iter()
            .flat_map(|run| run.0..=run.1)
            .collect::<Vec<u8>>()
    };
    for (text, ascii, ebcdic) in [
        (
            r#""ABCDEFGHIJKLMNOPQRSTUVWXYZ""#,
            runs(&[(0x41, 0x5A)]),
            runs(&[(0xC1, 0xC9), (0xD1, 0xD9), (0xE2, 0xE9)]),
        ),
        (
            r#""abcdefghijklmnopqrstuvwxyz""#,
            runs(&[(0x61, 0x7A)]),
            runs(&[(0x81, 0x89), (0x91, 0x99), (0xA2, 0xA9)]),
        ),
        (
            r#""0123456789""#,
            runs(&[(0x30, 0x39)]),
            runs(&[(0xF0, 0xF9)]),
        ),
        (
            r##"" !""#$%&'()*+,-./:;<=>?@_|""##,
            runs(&[(0x20, 0x2F), (0x3A, 0x40), (0x5F, 0x5F), (0x7C, 0x7C)]),
            bytes("40 5A 7F 7B 5B 6C 50 7D 4D 5D 5C 4E 6B 60 4B 61 7A 5E 4C 7E 6E 6F 7C 6D 4F"),
        ),
        (
            "DLE ENQ EOT ETB ETX NAK SOH STX SYN ESC IRS ITB",
            bytes("10 05 04 17 03 15 01 02 16 1B 1E 1F"),
            bytes("10 2D 37 26 03 3D 01 02 32 27 1E 1F"),
        ),
    ] {
        assert_eq!(buffer(text, Code::Ascii), ascii);
        assert_eq!(buffer(text, Code::Ebcdic), ebcdic);
    }
    assert_eq!(buffer(r#""¢¬""#, Code::Ebcdic), [0x4A, 0x5F]);
}
