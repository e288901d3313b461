//! The negotiation of RFC 1576, and records.

use oldwire_ibm3270::*;
use oldwire_text::hex;

use crate::bench::bytes;

const SEND_TYPE: &str = "FF FA 18 01 FF F0";
/// IBM-3278-2.
const IS_3278: &str = "FF FA 18 00 49 42 4D 2D 33 32 37 38 2D 32 FF F0";

/// Gives it bytes one at a time, and takes its answer.
fn feed(end: &mut Tn3270, text: &str) -> String {
    for byte in bytes(text) {
        end.receive(&[byte]).unwrap();
    }
    let answer = hex(end.output());
    end.consume(usize::MAX);
    answer
}

#[test]
fn a_client_declines_tn3270e_and_sends_nothing_before_it_is_ready() {
    let mut client = Tn3270::client("IBM-3278-2");
    client.send(&[0x7D, 0xFF]).unwrap();
    for (heard, answer) in [
        ("FF FD 28", "FF FC 28"),
        ("FF FB 01 48 49", "FF FE 01"),
        ("FF FD 18 FF FD 18", "FF FB 18"),
        (SEND_TYPE, IS_3278),
        ("FF FD 19 FF FB 19", "FF FB 19 FF FD 19"),
        ("FF FD 00 FF FB 00", "FF FB 00 FF FD 00 7D FF FF FF EF"),
    ] {
        assert!(!client.is_ready());
        assert_eq!(feed(&mut client, heard), answer);
    }
    feed(&mut client, "F5 FF F1 FF FF C3 FF EF FF EF F1 FF EF");
    assert_eq!(client.take_record(), Some(bytes("F5 FF C3")));
    assert_eq!(client.take_record(), Some(bytes("F1")));
    assert_eq!(client.take_record(), None);
}

#[test]
fn a_host_may_leave_3270_mode_and_come_back() {
    let mut client = Tn3270::client("IBM-3278-2");
    feed(&mut client, "FF FD 19 FF FB 19 FF FD 00 FF FB 00");
    assert_eq!(feed(&mut client, "FF FC 00 FF FC 00 48 49"), "FF FE 00");
    assert_eq!(feed(&mut client, "FF FB 00 F5 C3 FF EF"), "FF FD 00");
    assert_eq!(client.take_record(), Some(bytes("F5 C3")));
}

#[test]
fn a_server_asks_for_the_type_and_then_for_records() {
    let mut server = Tn3270::server();
    for (heard, answer) in [
        ("", "FF FD 18"),
        ("FF FB 18", SEND_TYPE),
        (IS_3278, "FF FD 19 FF FB 19 FF FD 00 FF FB 00"),
        ("FF FB 19 FF FD 19 FF FB 00 FF FD 00", ""),
    ] {
        assert!(!server.is_ready());
        assert_eq!(feed(&mut server, heard), answer);
    }
    assert!(server.is_ready());
}

#[test]
fn a_peer_that_is_no_3270_or_has_no_bounds_is_an_error() {
    let refusal = |bytes: &[u8]| Tn3270::server().receive(bytes).unwrap_err();
    assert_eq!(refusal(&bytes("FF FC 18")), Tn3270Error::Declined);
    let error = refusal(b"\xFF\xFA\x18\x00xterm\x1B\xFF\xF0").to_string();
    assert!(
        error.contains("xterm") && !error.contains('\x1B'),
        "{error}"
    );
    assert_eq!(refusal(&[0x40; MAX_RECORD + 1]), Tn3270Error::TooLong);
    assert_eq!(
        refusal(&b"\xFF\xFD\x28".repeat(400_000)),
        Tn3270Error::Stalled
    );
}
