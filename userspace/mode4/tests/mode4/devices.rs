//! The control station with each device of Table B-3, against scripts.

use oldwire_mode4::op::{form, read, write as first};
use oldwire_mode4::{Kind, Model, Options, Pacing, device_status};
use oldwire_station::{Cause, Outcome, Request, Status};

use crate::bench::*;

/// The tapes, discs and special devices, and two codes that the table does not assign.
const TWO_WAY: [u8; 11] = [
    0x2B, 0x2D, 0x2E, 0x37, 0x38, 0x3A, 0x3B, 0x3C, 0x70, 0x24, 0x55,
];

/// Makes requests of a 714 whose device at 62 has this code.
#[track_caller]
fn with_code<const N: usize>(
    code: u8,
    requests: [Request; N],
    script: &[Line<'_>],
) -> Vec<Outcome> {
    let codes = format!(" 0{}@@@@@@@@@@@@@", char::from(code));
    let start = [poll(0x60, ""), configuration(0x60, &codes)];
    let mut options = Options::default();
    options.device.double_buffered = Some(false);
    play_all(options, "7A:62", requests, &[&start, script].concat())
}

#[test]
fn output_is_executed_by_e2_and_confirmed_before_it_is_delivered() {
    let output = [
        alert(0x62),
        poll(0x62, E3),
        write(0x72, "DATA\x1b "),
        poll(0x72, ""),
        poll(0x72, E3),
        write(0x62, E1),
    ];
    for code in [0x29, 0x2A, 0x36] {
        delivered(with_code(code, [Request::send("DATA")], &output).remove(0));
    }
    for code in [0x2B, 0x2D, 0x37, 0x38, 0x3B] {
        let script = [&[poll(0x62, "")], &output[..]].concat();
        delivered(with_code(code, [Request::send("DATA")], &script).remove(0));
    }
}

#[test]
fn an_unknown_device_is_never_driven_as_a_display() {
    for code in [0x2E, 0x3A, 0x3C, 0x70, 0x24, 0x55] {
        let script = [
            poll(0x62, ""),
            alert(0x62),
            // 4.5.2 allows E1 for this.
            poll(0x62, E1),
            write(0x72, "DATA\x1b "),
            poll(0x72, E3),
            write(0x62, E1),
        ];
        delivered(with_code(code, [Request::send("DATA")], &script).remove(0));
    }
    // A station with no configuration request, and a printer where its display should be.
    let script = [alert(0x61), poll(0x61, E3), write(0x71, E1)];
    let options = Options::new(oldwire_mode4::Dialect::B, Model::Cdc216);
    let refusal = play(options, "7A:61", Request::send("DATA"), &script);
    assert_eq!(refusal.status, Status::NotDelivered);
    assert!(refusal.note.contains("7A:61,printer"), "{refusal}");
}

#[test]
fn binary_output_has_esc_c_in_every_block_and_is_executed() {
    let mut options = Options::default();
    options.device.buffer = Some(6);
    options.device.double_buffered = Some(false);
    let script = [
        alert(0x62),
        poll(0x62, E3),
        write(0x72, "\x1bC@_\x1b "),
        poll(0x72, E3),
        write(0x62, "\x1bC ?\x1b "),
        poll(0x62, E3),
        write(0x72, E1),
    ];
    let request = Request::send([0, 31, 32, 63]).with_code(form::BINARY);
    delivered(play(options, "7A:62,tape-punch", request, &script));
}

#[test]
fn a_reader_takes_no_data() {
    for code in [0x20, 0x35, 0x3D] {
        assert_eq!(
            with_code(code, [Request::send("A")], &[])[0].cause,
            Cause::INVALID
        );
    }
}

#[test]
fn input_is_started_by_e3_and_goes_on_to_e1() {
    for code in [0x35, 0x3D].into_iter().chain(TWO_WAY) {
        let is_specified = [0x35, 0x3D, 0x2B, 0x2D, 0x37, 0x38, 0x3B].contains(&code);
        // An unspecified device may never answer, so the station is polled for it, as for a keyboard.
        let fetch = |device: u8, text| match is_specified {
            true => poll(device, text),
            false => ((0x60, POLL, ""), (device, READ, text)),
        };
        let mut script = Vec::new();
        script.extend(is_specified.then(|| status(0x62, "M")));
        script.extend([
            poll(0x62, ""),
            write(0x72, E3),
            fetch(0x72, "ONE\t\x1bAT\x1b!"),
            write(0x62, E3),
            fetch(0x62, "WO\r\n\x1bB"),
            write(0x72, E1),
        ]);
        let script: Vec<_> = script.into_iter().map(with_stored_bit()).collect();
        let blocks = with_code(code, [Request::receive(), Request::receive()], &script);
        let blocks: Vec<_> = blocks.iter().map(|o| (&o.data[..], o.more)).collect();
        assert_eq!(
            blocks,
            [(&b"ONE\t\nT"[..], true), (b"WO\r\n", false)],
            "{code:02X}"
        );
    }
}

/// Gives each station poll of a script the bit of the last write.
fn with_stored_bit<'a>() -> impl FnMut(Line<'a>) -> Line<'a> {
    let mut bit = 0;
    move |(mut message, reply)| {
        match message {
            (device, WRITE, _) => bit = device & 0x10,
            (0x60, POLL, _) => message.0 |= bit,
            _ => {}
        }
        (message, reply)
    }
}

/// What a receive makes of one read from a tape reader.
fn from_tape(code: u16, text: &str) -> Outcome {
    let script = [
        poll(0x62, ""),
        write(0x72, E3),
        poll(0x72, text),
        write(0x62, E1),
    ];
    let request = Request::receive().with_code(code);
    play(Options::default(), "7A:62,tape-reader", request, &script)
}

#[test]
fn six_bit_input_is_decoded() {
    for code in [read::TEXT, read::BINARY] {
        // It may run up to the ETX, with no E code (4.4.3.4).
        for (text, e_code) in [("\x1bC@_\x00 ?\x1bB", 1), ("\x1bC@_ ?", 0)] {
            let block = delivered(from_tape(code, text));
            assert_eq!(block.data, [0, 31, 32, 63]);
            assert_eq!(block.arg.to_le_bytes(), [0x62, 0, e_code, 1]);
        }
    }
    assert_eq!(from_tape(read::CODED, "\x1bC@_\x1bB").data, b"\x1bC@_");
    // In 6/1, b7 is not the complement of b6.
    assert_eq!(
        from_tape(read::BINARY, "\x1bC@a\x1bB").cause,
        Cause::GARBLED
    );
}

#[test]
fn an_unspecified_devices_own_message_is_fetched_before_any_e3() {
    let script = [poll(0x62, "\x1bC@?\x1bB"), write(0x72, E1)];
    let message = play(
        Options::default(),
        "7A:62,other",
        Request::receive(),
        &script,
    );
    assert_eq!(delivered(message).data, [0, 63]);
}

#[test]
fn e2_in_the_middle_of_a_tape_is_a_failure() {
    let script = [
        poll(0x62, ""),
        write(0x72, E3),
        poll(0x72, "A\x1b!"),
        write(0x62, E3),
        poll(0x62, E2),
        write(0x72, E1),
    ];
    let receives = [Request::receive(), Request::receive()];
    let outcomes = play_all(Options::default(), "7A:62,cassette", receives, &script);
    assert_eq!(
        (outcomes[1].status, outcomes[1].more),
        (Status::Refused, false)
    );
}

#[test]
fn a_block_that_an_earlier_control_station_left_is_neither_lost_nor_written_over() {
    for (address, request, cause) in [
        ("7A:62,reader", Request::receive(), Cause::BROKEN),
        ("7A:62,cassette", Request::receive(), Cause::BROKEN),
        ("7A:62,cassette", Request::send("NEW"), Cause::BUSY),
    ] {
        // The sequence bit is known by then, so only the block itself calls for the second poll.
        let probe = Request::control(oldwire_mode4::op::control::STATUS, []);
        let script = [status(0x62, "O"), poll(0x62, "REST\x1b!")];
        let outcomes = play_all(Options::default(), address, [probe, request], &script);
        assert_eq!(outcomes[1].cause, cause, "{address}");
    }
}

#[test]
fn a_reset_or_clear_write_with_no_data_still_reaches_the_medium() {
    for (arg, mti) in [(first::RESET, RESET_WRITE), (first::CLEAR, CLEAR_WRITE)] {
        let script = [
            poll(0x62, ""),
            alert(0x62),
            poll(0x62, E3),
            ((0x72, mti, E2), (0x72, ACK, "")),
            poll(0x72, E3),
            write(0x62, E1),
        ];
        delivered(with_code(0x37, [Request::send("").with_arg(arg)], &script).remove(0));
    }
}

#[test]
fn a_non_impact_printer_is_sent_no_top_of_form() {
    let script = [
        alert(0x62),
        poll(0x62, E3),
        write(0x72, "A\x08B\nC\x1b "),
        poll(0x72, E3),
        write(0x62, E1),
    ];
    delivered(with_code(0x2A, [Request::send("A\x08B\x0cC")], &script).remove(0));
}

#[test]
fn b4_of_a_source_data_terminal_is_an_error_and_not_ready() {
    let words = device_status(0x5D, Model::Cdc714, Kind::SourceDataTerminal).unwrap();
    assert_eq!(
        words,
        ["not busy", "read/write error", "maintenance switch 0"]
    );
    let mut options = Options::default();
    options.device.pacing = Pacing::Status;
    // Its switch, in b5, is no lost data.
    let script = [
        poll(0x62, ""),
        alert(0x62),
        status(0x62, "U"),
        poll(0x62, ""),
        write(0x72, "A\x1b "),
        status(0x72, "U"),
        poll(0x72, ""),
        write(0x62, E1),
    ];
    let sent = play(
        options,
        "7A:62,source-data-terminal",
        Request::send("A"),
        &script,
    );
    assert_eq!(delivered(sent).arg, 0);
}
