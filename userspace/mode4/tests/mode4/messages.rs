//! The frame and each type of message, byte for byte, at both ends.

use oldwire_mode4::op::{control, event, form, write as first};
use oldwire_mode4::{IdlePoll, Kind, Options};
use oldwire_station::engine::Wire;
use oldwire_station::{Request, Status};
use oldwire_text::parse_hex;

use crate::bench::*;

const DISCONNECT: u8 = 0x04;
const INITIALIZE: u8 = 0x1D;
const DISPLAY: &str = "7A:61,display";

fn request(code: u16) -> Request {
    Request::control(code, [])
}

#[test]
fn a_frame_is_four_syns_a_heading_text_etx_lpc_and_a_pad() {
    // 01 7A 61 05 03 add up to 1C, whose complement 63 has four ones and so takes the parity bit.
    let poll = parse_hex("16161616 01 7a 61 85 83 e3 ff").unwrap();
    let reject = parse_hex("16161616 01 7a 61 98 83 fe ff").unwrap();
    assert_eq!(standard().lone().say(&poll), reject);
    let mut rig = scripted(Options::default(), [(poll, reject)]);
    let (display, _) = rig.near.open("7A:61").unwrap();
    delivered(rig.call(display, request(control::PROBE)));
}

#[test]
fn two_syns_must_be_received_and_only_soh_may_follow_them() {
    let poll = frame(0x61, POLL, "");
    assert_eq!(standard().lone().say(&poll[2..]), frame(0x61, REJECT, ""));
    assert_eq!(standard().lone().say(&poll[3..]), []);
    assert_eq!(
        standard()
            .lone()
            .say(&[&poll[..4], b"\xc1", &poll[4..]].concat()),
        []
    );
}

#[test]
fn bits_go_lowest_first_with_parity_last() {
    let bits = |bytes: &[u8]| -> Vec<u8> {
        bytes
            .iter()
            .flat_map(|byte| (0..8).map(move |bit| byte >> bit & 1))
            .collect()
    };
    // Three idle bits go first, so no character starts at a byte of the stream.
    let stream = [vec![1; 3], bits(&frame(0x61, POLL, "")), vec![1; 5]].concat();
    let pack = |bits: &[u8]| bits.iter().rev().fold(0, |byte, bit| byte << 1 | bit);
    let stream: Vec<u8> = stream.chunks(8).map(pack).collect();
    let mut lone = standard().with(|b| b.line.wire = Wire::Bits).lone();
    let reply = bits(&lone.say(&stream));
    let reject = bits(&frame(0x61, REJECT, ""));
    assert!(reply.windows(reject.len()).any(|window| window == reject));
}

#[test]
fn a_station_may_have_any_of_the_95_addresses() {
    let mut lone = standard()
        .with(|b| b.stations = (0x20..=0x7E).collect())
        .lone();
    for station in 0x20..=0x7E {
        let reply = lone.say(&frame_of(station, 0x70, POLL, ""));
        assert_eq!(reply, frame_of(station, 0x60, REJECT, ""));
    }
}

#[test]
fn all_95_graphics_are_carried() {
    let graphics: String = (' '..='~').collect();
    let text = graphics.clone() + E1;
    let script = [poll(0x61, ""), write(0x71, &text)];
    delivered(play(
        Options::default(),
        DISPLAY,
        Request::send(&graphics[..]),
        &script,
    ));
    let mut lone = standard().lone();
    lone.replay(&script);
    lone.press(E1);
    lone.replay(&[poll(0x71, &text)]);
}

#[test]
fn a_reset_write_goes_home_and_a_clear_write_clears_too() {
    for (arg, mti, shown) in [
        (first::PLAIN, WRITE, "ABCX\u{394}"),
        (first::RESET, RESET_WRITE, "X\u{394}C"),
        (first::CLEAR, CLEAR_WRITE, "X\u{394}"),
    ] {
        let script = [poll(0x61, ""), ((0x71, mti, "X\x1bB"), (0x71, ACK, ""))];
        delivered(play(
            Options::default(),
            DISPLAY,
            Request::send("X").with_arg(arg),
            &script,
        ));
        let mut lone = standard().lone();
        lone.replay(&[write(0x61, "ABC")]);
        lone.replay(&script);
        assert_eq!(lines(&screen(&mut lone.terminal)), shown);
    }
}

#[test]
fn a_message_is_cut_to_the_devices_buffer() {
    let mut options = Options::default();
    options.device.buffer = Some(6);
    let script = [
        poll(0x61, ""),
        write(0x71, "AB"),
        write(0x61, "\x1bF#!"),
        write(0x71, "C\x1bB"),
    ];
    let page = Request::send("AB\x1bF#!C").with_code(form::CODED);
    delivered(play(options, DISPLAY, page, &script));
}

#[test]
fn status_and_configuration_requests_are_extended_by_esc_4_0_and_4_1() {
    for (code, arg, line) in [
        (control::STATUS, 0, status(0x62, "M")),
        (
            control::STATUS,
            1,
            ((0x62, STATUS, "\x1b@"), (0x62, READ, "M@")),
        ),
        (control::CONFIGURATION, 0, configuration(0x62, ")")),
        (
            control::CONFIGURATION,
            1,
            ((0x62, CONFIGURATION, "\x1bA"), (0x62, READ, ")C0")),
        ),
    ] {
        let outcome = play(
            Options::default(),
            "7A:62",
            request(code).with_arg(arg),
            &[line],
        );
        assert_eq!(delivered(outcome).data, line.1.2.as_bytes());
        standard().lone().replay(&[line]);
    }
}

#[test]
fn a_terminal_disconnect_is_acknowledged_on_a_switched_line_and_rejected_on_another() {
    for (switched, reply, status) in [
        (true, ACK, Status::Delivered),
        (false, REJECT, Status::Refused),
    ] {
        let script = [((0x60, DISCONNECT, ""), (0x60, reply, ""))];
        let outcome = play(
            Options::default(),
            "7A",
            request(control::DISCONNECT),
            &script,
        );
        assert_eq!(outcome.status, status);
        let mut lone = standard().with(|b| b.terminal.switched = switched).lone();
        lone.replay(&script);
        assert_eq!(lone.say(&frame(0x60, POLL, "")).is_empty(), switched);
    }
}

#[test]
fn the_network_disconnect_is_dle_eot_and_gets_no_reply() {
    let message = b"\x16\x16\x16\x16\x10\x04\xff";
    let mut rig = scripted(Options::default(), [(message.to_vec(), Vec::new())]);
    let (station, _) = rig.near.open("7A").unwrap();
    delivered(rig.call(station, request(control::HANG_UP)));
    rig.run_for(SECOND);
    assert!(rig.far.0.is_empty());
    let mut lone = standard().with(|b| b.terminal.switched = true).lone();
    assert_eq!(lone.say(message), []);
    assert_eq!(lone.say(&frame(0x60, POLL, "")), []);
}

#[test]
fn an_initialize_command_has_address_00_and_is_repeated_after_its_first_error() {
    let command = |text, reply| ((0x00, INITIALIZE, text), (0x00, reply, ""));
    let script = [
        poll(0x60, ""),
        command("@_ ?", ERROR),
        command("@_ ?", ACK),
        command("", ACK),
    ];
    let load = Request::control(control::LOAD, [0, 31, 32, 63]);
    delivered(play(Options::default(), "7A", load, &script));
    let mut lone = standard().lone();
    lone.replay(&script);
    let program = operate_now(&mut lone.terminal, "7A", Request::receive());
    assert_eq!((program.arg, program.data), (1, vec![0, 31, 32, 63]));
}

#[test]
fn an_initialize_request_may_have_data() {
    let script = [(frame(0x61, POLL, ""), frame(0x00, INITIALIZE, "V2"))];
    let mut rig = scripted(Options::default(), script);
    let (display, _) = rig.near.open(DISPLAY).unwrap();
    assert_eq!(rig.call(display, Request::send("A")).arg, INITIALIZE.into());
    let mut events = rig.near.events.iter().map(|event| &event.1);
    let request = events.find(|news| news.code == event::INITIALIZE_REQUEST);
    assert_eq!(request.unwrap().data, b"V2");
}

#[test]
fn a_read_is_polled_for_again_if_it_is_damaged_and_is_reset_only_once_it_is_sound() {
    let sound = frame(0x61, READ, "HI\x1bB");
    let mut damaged = sound.clone();
    damaged[8] ^= 1;
    let script = [
        (frame(0x60, POLL, ""), damaged),
        (frame(0x60, POLL, ""), sound),
        (frame(0x61, POLL, ""), frame(0x61, READ, "HI\x1bB")),
        (frame(0x71, WRITE, E1), frame(0x71, ACK, "")),
    ];
    let mut rig = scripted(Options::default(), script);
    let (display, _) = rig.near.open(DISPLAY).unwrap();
    assert_eq!(delivered(rig.call(display, Request::receive())).data, b"HI");
    rig.run_for(5 * SECOND);
    assert!(rig.far.0.is_empty());
}

#[test]
fn idle_polling_by_status_polls_only_the_device_with_a_read_request() {
    let mut options = Options::default();
    options.idle_poll = IdlePoll::Status;
    let script = [
        status(0x60, "@EE@@@@@@@@@@@@@"),
        status(0x60, "@EG@@@@@@@@@@@@@"),
        poll(0x62, "HI\x1bB"),
        write(0x72, E1),
    ];
    assert_eq!(
        play(options, "7A:62,display", Request::receive(), &script).data,
        b"HI"
    );
}

#[test]
fn e2_after_an_alert_means_that_the_device_is_not_available() {
    let script = [
        alert(0x62),
        poll(0x62, E2),
        write(0x72, ""),
        alert(0x72),
        poll(0x72, ""),
        poll(0x72, E1),
    ];
    let reserve = request(control::RESERVE);
    delivered(play(Options::default(), "7A:62,printer", reserve, &script));
    let mut lone = standard().lone();
    lone.switch("7A:62", control::STOP);
    lone.replay(&script[..3]);
    lone.replay(&[poll(0x72, "")]);
}

#[test]
fn a_line_printer_expands_3_to_31_spaces_and_zeros() {
    for count in 3..=31 {
        let [spaces, zeros] = [0x20, 0x40].map(|base| char::from(base + count));
        let mut lone = standard().lone();
        lone.replay(&[write(0x74, &format!(" A\x1b{spaces}B\x1b{zeros}\x1b@{E2}"))]);
        let count = usize::from(count);
        assert_eq!(
            lone.paper.text(),
            format!("A{}B{}", " ".repeat(count), "0".repeat(count))
        );
    }
}

#[test]
fn a_card_reader_sends_marks_and_binary_cards_with_the_codes_of_figure_b7() {
    let mut lone = standard().device(0x63, Kind::Reader, "").lone();
    for deck in ["A\n~eor\n~eof\n~bin 0005\n", "A\n"] {
        delivered(operate_now(
            &mut lone.terminal,
            "7A:63",
            Request::send(deck),
        ));
    }
    let blanks = " ".repeat(79);
    let binary = |column| format!("\x1bC{column}{}{E1}", "@".repeat(158));
    // A mark takes two characters, so a third card does not fit the buffer.
    let first = format!("A{blanks}\x1bW{blanks}{E3}");
    lone.replay(&[write(0x73, E3), poll(0x73, &first), write(0x63, E3)]);
    lone.replay(&[poll(0x63, &format!("\x1bV{blanks}{E3}")), write(0x73, E3)]);
    // A 7-9 punch, and then an A read in binary: rows 12 and 1.
    lone.replay(&[
        poll(0x73, &binary("@E")),
        write(0x63, "\x1bC\x1b!"),
        poll(0x63, &binary("$@")),
    ]);
}
