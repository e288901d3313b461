//! The controller as its clients see it.

use oldwire_pil::devices::Model;
use oldwire_pil::sim::Segment;
use oldwire_pil::{Command, ControllerOptions, Identity, code, status};
use oldwire_station::{Cause, Equipment, MAX_DATA, Request, Side, Station, Status};

use crate::bench::*;

#[test]
fn devices_are_found_by_address_id_accessory_and_class() {
    let papers = [Paper::default(), Paper::default()];
    let mut rig = ring([
        Disc::default().drive(Model::Hp9114),
        papers[0].printer(),
        papers[1].printer(),
    ]);
    for target in [
        "2",
        "printer",
        "id=printer",
        "accessory=2e",
        "printer#2",
        "3",
    ] {
        rig.ok(target, Request::send(format!("{target}\r\n")));
    }
    assert_eq!(
        papers.map(|paper| paper.text()),
        ["2\nprinter\nid=printer\naccessory=2e\n", "printer#2\n3\n"]
    );
    let missing = rig.ask("plotter", Request::send("x"));
    assert_eq!(missing.status, Status::NotDelivered);
    assert_has(
        &missing.note,
        "no plotter; it has 1 drive HP9114B, 2 printer PRINTER, 3 printer PRINTER",
    );
    for absent in ["4", "2.1", "loop"] {
        assert_eq!(
            rig.ask(absent, Request::send("x")).status,
            Status::NotDelivered
        );
    }
    assert_eq!(rig.near.open("32").unwrap_err().cause, Cause::INVALID);
}

#[test]
fn a_rearranged_loop_is_addressed_afresh() {
    let (paper, probe) = (Paper::default(), Probe::default());
    let mut rig = ring([paper.printer()]);
    rig.ok("printer", Request::send("A"));
    rig.far = Segment::new([probe.node(ALL), paper.printer()]);
    rig.run_for(ms(2000));
    rig.ok("printer", Request::send("B"));
    assert_eq!((paper.text(), probe.get().heard.len()), ("AB".into(), 0));
}

#[test]
fn end_marks_the_last_byte_of_a_message_each_way() {
    let probe = Probe::default();
    let mut rig = ring([probe.node(ALL)]);
    rig.ok("1", Request::send("AB").with_more(true));
    rig.ok("1", Request::send("CD"));
    rig.ok("1", Request::send("EF").with_code(code::SEND_NO_END));
    assert_eq!(probe.get().ends, [3]);
    probe.get().to_say = b"XY".into();
    probe.get().end = true;
    let message = rig.ok("1", Request::receive());
    assert_eq!(
        (&message.data[..], message.arg, message.more),
        (&b"XY"[..], 1, false)
    );
}

#[test]
fn the_largest_message_goes_each_way() {
    let (probe, data) = (
        Probe::default(),
        Vec::from_iter((0..MAX_DATA).map(|n| (n % 251) as u8)),
    );
    let mut rig = ring([probe.node(ALL)]);
    rig.log = None;
    rig.ok("1", Request::send(&data[..]));
    assert_eq!(probe.get().heard, data);
    probe.get().to_say = [&data[..], b"!"].concat();
    let first = rig.ok("1", Request::receive());
    assert!(first.more && first.data == data);
    assert_eq!(rig.ok("1", Request::receive()).data, b"!");
}

#[test]
fn a_waiting_receive_holds_nothing_up_and_can_be_withdrawn() {
    let probe = Probe::default();
    let mut rig = ring([probe.node(ALL)]);
    let endpoint = rig.connect("1");
    let [first, second] = [(); 2].map(|()| rig.near.request(endpoint, Request::receive()));
    assert!(rig.call(endpoint, Request::send("A")).is_delivered());
    assert_eq!(
        rig.ok("1", Request::receive().with_code(code::RECEIVE_NOW))
            .data,
        b""
    );
    rig.run_for(ms(950));
    probe.get().to_say = b"late".into();
    assert_eq!(rig.wait(first).data, b"late");
    rig.near.with(|station, cx| station.cancel(cx, second));
    assert_eq!(rig.wait(second).cause, Cause::CANCELLED);
    rig.run_for(ms(1000));
    assert_eq!(rig.near.deadline(), None);
}

#[test]
fn control_requests_reach_the_devices_named() {
    use Command::{Clear, Listener, Talker, Trigger};
    let remote = |remote, lockout| Command::Remote { remote, lockout };
    let [one, two] = [Probe::default(), Probe::default()];
    let mut rig = ring([one.node(ALL), two.node(ALL)]);
    one.get().to_say = b"XYZ".into();
    rig.ok("1", control(code::CLEAR, 0));
    rig.ok("loop", control(code::CLEAR, 0));
    rig.ok("1", Request::control(code::TRIGGER, "2"));
    rig.ok("1", Request::control(code::DDL, "Q").with_arg(31));
    assert_eq!(
        rig.ok(
            "1",
            Request::control(code::DDT, 2_u32.to_le_bytes()).with_arg(7)
        )
        .data,
        b"XY"
    );
    assert_eq!(
        one.take_commands(),
        [Clear, Clear, Trigger, Listener(31), Talker(7)]
    );
    assert_eq!(two.take_commands(), [Clear, Trigger]);
    assert_eq!(rig.sent(Side::Near).matches("GET").count(), 1);
    assert_eq!(one.get().heard, b"Q");

    for (target, code) in [
        ("1", code::REMOTE),
        ("loop", code::LOCKOUT),
        ("1", code::LOCAL),
        ("loop", code::LOCAL),
    ] {
        rig.ok(target, control(code, 0));
    }
    assert_eq!(
        one.take_commands(),
        [
            remote(true, false),
            remote(true, true),
            remote(false, true),
            remote(false, false)
        ]
    );
}

#[test]
fn service_requests_go_to_those_who_watch_that_device() {
    let [one, two] = [Probe::default(), Probe::default()];
    let mut rig = ring([one.node(ALL), two.node(ALL)]);
    let [all, first, second, _deaf] = ["loop", "1", "2", "2"].map(|target| rig.connect(target));
    for endpoint in [all, first, second] {
        rig.call(endpoint, control(code::WATCH, 1));
    }
    rig.run_for(ms(50));
    two.get().service = Some(1);
    rig.run_for(ms(5000));
    let events: Vec<_> = rig
        .near
        .events
        .drain(..)
        .map(|(to, event)| (to, event.code, event.arg, event.data))
        .collect();
    assert_eq!(
        events,
        [all, second].map(|to| (to, code::SERVICE_REQUEST, 0x41, vec![2, 0xFF, 2, 0x41, 2]))
    );

    rig.set_faults(|sent| sent.bytes.clear());
    rig.run_for(ms(30_000));
    rig.set_faults(|_| {});
    rig.run_for(ms(30_000));
    let codes: Vec<_> = rig
        .near
        .events
        .iter()
        .filter(|(to, _)| *to == all)
        .map(|(_, event)| event.code)
        .collect();
    assert_eq!(codes, [code::LOOP_BROKEN, code::LOOP_RESTORED]);
}

#[test]
fn a_reserved_device_is_one_clients_until_it_closes() {
    let mut rig = ring([Paper::default().printer(), Paper::default().printer()]);
    let owner = rig.connect("printer");
    rig.call(owner, control(code::RESERVE, 1));
    assert!(rig.call(owner, Request::send("A")).is_delivered());
    for (target, request) in [
        ("1", Request::send("B")),
        ("1", control(code::RESERVE, 1)),
        ("loop", control(code::CLEAR, 0)),
    ] {
        assert_eq!(rig.ask(target, request).cause, Cause::BUSY);
    }
    rig.ok("2", Request::send("C"));
    rig.near.with(|station, cx| station.close(cx, owner));
    rig.ok("1", Request::send("D"));
}

#[test]
fn malformed_requests_put_nothing_on_the_loop() {
    let mut rig = ring([]);
    for (request, cause) in [
        (control(code::DDL, 32), Cause::INVALID),
        (control(code::PARALLEL_ENABLE, 16), Cause::INVALID),
        (control(code::READ_SECTORS, 0), Cause::INVALID),
        (
            Request::control(code::READ_SECTORS, 2_u32.to_le_bytes()).with_arg(0xFFFF),
            Cause::INVALID,
        ),
        (
            Request::control(code::WRITE_SECTORS, [0; 255]),
            Cause::INVALID,
        ),
        (Request::control(code::FRAMES, [0x94, 0x04]), Cause::INVALID),
        (Request::control(code::FRAMES, [0x00, 0x08]), Cause::INVALID),
        (Request::control(code::TRIGGER, "99"), Cause::INVALID),
        (control(999, 0), Cause::UNSUPPORTED),
        (Request::send("A").with_code(9), Cause::UNSUPPORTED),
    ] {
        assert_eq!(rig.ask("1", request).cause, cause);
    }
    assert_eq!(rig.sent(Side::Near), "");
}

#[test]
fn status_is_put_in_words_by_kind_of_device() {
    for (accessory, bytes, words) in [
        (0x10, &[20][..], "no medium"),
        (0x10, &[29], "write-protected"),
        (0x10, &[33], "busy"),
        (0x20, &[0x00, 0x60], "buffer empty, idle"),
        (0x23, &[0xC1], "wants service; low battery"),
        (0x3E, &[0x50], "wants service; a key is waiting"),
        (0x50, b"\xBFJAM\x1B\r\n", "says \"JAM\\x1b\""),
        (0x50, &[0x05], "its own code; see its manual"),
        (0x50, &[], "reports no status"),
    ] {
        let device = Identity::parse_list(&[1, 0xFF, 2, 1, accessory])
            .unwrap()
            .remove(0);
        assert_eq!(status::words(&device, bytes), words);
    }
}

#[test]
fn a_controller_does_only_what_its_subsets_allow() {
    let (probe, mut options) = (Probe::default(), ControllerOptions::default());
    options.capabilities = "C1,2".parse().unwrap();
    options.asynchronous = true;
    let mut rig = controlling(options, Segment::new([probe.at("22", ALL)]));
    for (code, subset) in [
        (code::WATCH, "C3"),
        (code::PASS_CONTROL, "C4"),
        (code::PARALLEL_POLL, "C5"),
    ] {
        assert_has(&rig.ask("22", control(code, 1)).note, subset);
    }
    let found =
        Identity::parse_list(&rig.ok("instrument", control(code::IDENTIFY, 0)).data).unwrap();
    assert_eq!(found[0].address.primary(), 22);
    probe.get().busy = true;
    assert_eq!(rig.ask("22", Request::send("A")).status, Status::Unknown);
    let sent = rig.sent(Side::Near);
    assert!(
        ["AAU", "AAD", "IDY", "EAR"]
            .iter()
            .all(|frame| !sent.contains(frame)),
        "{sent}"
    );
}

#[test]
fn an_accessory_id_of_several_bytes_is_read_whole_and_names_its_device() {
    let [short, long] = [Probe::default(), Probe::default()];
    let mut profile = Probe::profile(ALL);
    profile.accessory_rest = vec![0x01, 0xFF];
    let mut rig = ring([short.node(ALL), long.with_profile(profile)]);
    let name = "accessory=5A:01:FF";
    let whole = rig.ok(name, control(code::IDENTIFY, code::WHOLE_ACCESSORY));
    assert_eq!(whole.data, b"\x02\xFF\x0A\x03\x5A\x02\x01\xFFPROBE");
    let device = Identity::parse_list(&whole.data).unwrap().remove(0);
    assert_eq!(device.accessory_id(), [0x5A, 0x01, 0xFF]);
    assert_eq!(device.id, b"PROBE");
    // A client that does not ask would take the further bytes for the device ID.
    let plain = rig.ok("accessory=5A#2", control(code::IDENTIFY, 0));
    assert_eq!(plain.data, b"\x02\xFF\x07\x01\x5APROBE");
    let missing = rig.ask("accessory=5A:01", control(code::IDENTIFY, 0));
    assert_has(&missing.note, "no accessory=5A:01;");
}

#[test]
fn a_copy_can_wait_for_its_talker_and_never_goes_to_the_talker_itself() {
    let [talker, listener] = [Probe::default(), Probe::default()];
    let mut rig = ring([talker.node(ALL), listener.node(ALL)]);
    let endpoint = rig.connect("1");
    let copy = Request::control(code::COPY_WAITING, "2");
    let ticket = rig.near.request(endpoint, copy);
    rig.run_for(ms(950));
    talker.get().to_say = b"AB".into();
    assert_eq!(rig.wait(ticket).data, b"AB");
    assert_eq!(listener.get().heard, b"AB");

    talker.get().to_say = b"C".into();
    let outcome = rig.ask("1", Request::control(code::COPY, "2 instrument"));
    assert_eq!(outcome.cause, Cause::INVALID);
    assert_eq!(rig.ok("1", Request::receive()).data, b"C");
}

#[test]
fn appendix_d_names_classes_devices_and_system_messages() {
    let device = |accessory| {
        Identity::parse_list(&[1, 0xFF, 2, 1, accessory])
            .unwrap()
            .remove(0)
    };
    for (accessory, class, model) in [
        (0b0000_0000, Some("controller"), Some("HP-41")),
        (0b0001_0000, Some("drive"), Some("HP 82161A")),
        (0b0010_0000, Some("printer"), Some("HP 82162A")),
        (0b0011_0001, Some("display"), None),
        (0b0100_0000, Some("interface"), Some("HP 82165A or 82166A")),
        (0b0101_0000, Some("instrument"), None),
        (0b0110_0000, Some("plotter"), None),
        (0b1111_1111, None, None),
    ] {
        let device = device(accessory);
        assert_eq!((device.class(), device.model()), (class, model));
    }
    for (bytes, words) in [
        (&[0b1000_0000][..], "all is well"),
        (&[0b1100_0001], "wants service; low battery"),
        (&[0b1000_0010], "needs manual intervention"),
        (&[0b1010_0000], "asks for control of the loop"),
        (&[0b1011_1111, b'H', b'I'], "says \"HI\""),
    ] {
        assert_eq!(status::words(&device(0x50), bytes), words);
    }
}
