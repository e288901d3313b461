//! The simulated cluster, against a control station that is spelt out.

use oldwire_ibm3270::*;
use oldwire_text::hex;

use crate::bench::*;

/// A cluster whose first display is on, and has said so.
fn attached() -> Bench<Cluster> {
    let mut bench = Bench::new(Cluster::new(address("40")));
    assert_eq!(bench.party.attach(), Some(device("40")));
    bench.talk(&[
        (SELECT, RVI),
        (GENERAL_POLL, &status("40", "C2 40")),
        (ACK1, EOT),
    ]);
    bench
}

fn outputs(bench: &mut Bench<Cluster>) -> Vec<String> {
    let outputs = std::iter::from_fn(|| bench.party.next_output());
    outputs.map(|(_, record)| hex(&record)).collect()
}

#[test]
fn it_answers_only_its_own_addresses() {
    let mut bench = attached();
    for other in [
        "C1 C1 7F 7F 2D",
        "61 61 40 40 2D",
        "60 60 7F 7F 2D",
        "40 C1 7F 7F 2D",
        ENQ,
    ] {
        bench.talk(&[(other, ""), ("02 27 F5 C3 03", "")]);
    }
    bench.talk(&[(GENERAL_POLL, EOT), (POLL, EOT)]);
    assert!(outputs(&mut bench).is_empty());
}

#[test]
fn an_empty_port_needs_intervention() {
    let mut bench = attached();
    bench.party.detach(address("40"));
    let absent = status("40", "40 50");
    bench.talk(&[
        (GENERAL_POLL, EOT),
        (SELECT, RVI),
        (POLL, &absent),
        (ACK1, EOT),
    ]);
    assert_eq!(std::iter::from_fn(|| bench.party.attach()).count(), 32);
}

#[test]
fn each_command_reaches_its_display_once() {
    let mut bench = attached();
    bench.talk(&[
        (SELECT, ACK0),
        (ENQ, ACK0),
        (DAMAGED, NAK),
        ("02 27 F5 C3 03", ACK1),
        (ENQ, ACK1),
        ("02 27 F1 C3 C1 26", ACK0),
        ("02 C2 26", ACK1),
        ("T 02 27 F1 02 26", ACK0),
        (EOT, ""),
    ]);
    assert_eq!(outputs(&mut bench), ["F5 C3", "F1 C3 C1 C2", "F1 02"]);
}

#[test]
fn a_bad_command_gets_eot_and_then_its_status() {
    for (block, sense) in [
        ("02 F5 C3 03", "40 C1"),
        ("02 27 03", "40 C1"),
        ("02 27 C1 03", "40 60"),
    ] {
        let mut bench = attached();
        bench.talk(&[(SELECT, ACK0), (block, EOT), (SELECT, RVI)]);
        bench.talk(&[(POLL, &status("40", sense)), (ACK1, EOT), (SELECT, ACK0)]);
        assert!(outputs(&mut bench).is_empty());
    }
}

#[test]
fn input_goes_in_blocks_of_256_and_is_kept_until_it_is_acknowledged() {
    let mut bench = attached();
    bench
        .party
        .input(address("40"), [vec![0x7D], vec![0xC1; 252]].concat());
    let first = format!("02 40 40 7D {} 26", ["C1"; 251].join(" "));
    assert_eq!(bytes(&first).len(), 256);
    bench.talk(&[(GENERAL_POLL, &first), (ACK1, "02 C1 03")]);
    bench.talk(&[
        (GENERAL_POLL, &first),
        (NAK, &first),
        (WACK, ENQ),
        (ACK1, "02 C1 03"),
        (ACK1, ""),
        (SILENCE, ENQ),
        (ACK1, "02 C1 03"),
        (ACK0, EOT),
        (GENERAL_POLL, EOT),
    ]);
}

#[test]
fn a_general_poll_goes_through_the_displays_until_rvi() {
    let mut bench = attached();
    bench.party.attach();
    bench.party.attach();
    bench.party.input(address("40"), bytes("7D 00 03"));
    bench.party.input(address("C2"), bytes("01 6C 61 02 C1"));
    bench.talk(&[
        (GENERAL_POLL, "T 02 40 40 7D 00 03 03"),
        (ACK1, &status("C1", "C2 40")),
        (RVI, EOT),
        (GENERAL_POLL, &status("C2", "C2 40")),
        (ACK1, EOT),
        (GENERAL_POLL, "01 6C 61 02 C1 03"),
    ]);
}

#[test]
fn a_read_is_answered_by_the_display_or_by_equipment_check() {
    let mut bench = attached();
    bench.talk(&[(SELECT, ACK0), ("02 27 F2 03", "")]);
    assert_eq!(outputs(&mut bench), ["F2"]);
    bench.party.input(address("40"), bytes("60 40 40"));
    let answer = "02 40 40 60 40 40 03";
    assert_eq!(bench.sent(), answer);
    bench.talk(&[(ENQ, answer), (ACK1, EOT), (GENERAL_POLL, EOT)]);

    bench.party.input(address("40"), bytes("6D"));
    bench.talk(&[
        (SELECT, ACK0),
        ("02 27 F6 03", "02 40 40 6D 03"),
        (ACK1, EOT),
        (POLL, EOT),
    ]);

    bench.talk(&[(SELECT, ACK0), ("02 27 F6 03", "")]);
    assert_eq!(bench.wait(2000), EOT);
    bench.talk(&[(POLL, &status("40", "40 C8"))]);
}

#[test]
fn a_slow_display_is_busy_and_then_reports_device_end() {
    let mut bench = attached();
    bench.party.set_busy(address("40"), true);
    bench.talk(&[(SELECT, WACK), (GENERAL_POLL, EOT)]);
    bench.party.set_busy(address("40"), false);
    bench.talk(&[
        (GENERAL_POLL, &status("40", "C2 40")),
        (ACK1, EOT),
        (SELECT, ACK0),
    ]);
}
