//! Dialects that are data: the shipped ones against their manuals' frames, and those of users' files.

use std::path::Path;
use std::sync::Arc;

use oldwire_station::{Cause, Request, Rig};
use oldwire_x328::Dialect::{self, Eppendorf, Lecom};
use oldwire_x328::{
    Address, Answer, Command, ControlStation, Describer, ErrorStatus, Plant, Reason, Settings,
    Step, Tables, socket,
};

use crate::listening::overhear;
use crate::script::*;
use crate::station::{ask, bench};

/// EMF2102IB, 8.3.2: code 46 of drive 01, and its three answers. The checks were worked out by hand.
const RECEIVE: &str = "04 30 31 34 36 05";
const VALUE: &str = "02 34 36 33 35 2E 34 03 1D";
const DAMAGED: &str = "02 34 36 3F 03 3E";
const UNKNOWN: &str = "02 34 36 04";
/// 8.3.3: code 11 of drive 34 is set to 95.2.
const SEND: &str = "04 33 34 02 31 31 39 35 2E 32 03 13";
/// What Eppendorf's own program sent to a ThermoStat plus, for 9 and 60 degrees.
const NINE: &str = "04 24 20 02 30 31 30 3D 39 2E 30 30 30 30 30 30 03 18";
const SIXTY: &str = "04 24 20 02 30 31 30 3D 36 30 2E 30 30 30 30 30 30 03 27";

fn tables(text: &str) -> Result<Tables, String> {
    let mut tables = Tables::default();
    let added = tables.extend(Path::new("t.toml"), text);
    added.map(|()| tables).map_err(|error| error.to_string())
}

/// The example's tables, and one of their dialects.
pub fn example(name: &str) -> (Tables, Dialect) {
    let tables = tables(include_str!("../../../../examples/x328-dialect.toml")).unwrap();
    let dialect = tables.dialect(name).unwrap();
    (tables, dialect)
}

#[test]
fn lenzes_frames_at_the_control_station() {
    let mut control = polling(Lecom, "1", "C0046");
    assert_eq!(
        control.says(RECEIVE).hears(VALUE).says(EOT).value(),
        b"35.4"
    );

    let mut control = polling(Lecom, "25", "C68");
    control.says("04 32 35 36 38 05");
    let status = control.hears("02 36 38 48 30 39 30 30 03 4C").value();
    let tables = Tables::default();
    let drive = tables.station(Lecom, "25").unwrap();
    for name in ["operating-status", "C0150"] {
        let parameter = tables.point(&drive, name).unwrap().parameter;
        assert_eq!(parameter.decode(&status).unwrap().to_string(), "0x0900");
    }
    let word = tables.point(&drive, "C0135 as status").unwrap().parameter;
    assert_eq!(word.encode("0x0900").unwrap(), status);

    let mut control = selecting(settings(Lecom), "34", "C0011", b"95.2");
    control.says(SEND).hears("06").says(EOT).value();
}

#[test]
fn lenzes_refusals_are_never_values() {
    let mut control = polling(Lecom, "01", "46");
    for _ in 0..3 {
        control.says(RECEIVE).hears(UNKNOWN).after(100);
    }
    assert_eq!(control.failure().reason, Reason::Declined);

    let mut control = polling(Lecom, "01", "46");
    control.says(RECEIVE).hears(DAMAGED).says(RECEIVE);
    assert_eq!(control.hears(VALUE).value(), b"35.4");

    let mut control = polling(Lecom, "01", "46");
    for _ in 0..3 {
        control.says(RECEIVE).hears(DAMAGED);
    }
    let failure = control.failure();
    assert_eq!(failure.reason, Reason::Garbled);
    assert!(failure.to_string().contains("reached it damaged"));
}

#[test]
fn a_station_with_no_list_is_polled_again_and_is_sent_neither_nak_nor_ack() {
    let mut control = polling(Lecom, "01", "46");
    control.says(RECEIVE).hears(&VALUE.replace("35", "36"));
    assert_eq!(control.says(RECEIVE).hears(VALUE).value(), b"35.4");

    let mut next = exchange(Lecom, "01", "46");
    next.step = Some(Step::Next);
    assert!(next.validate(&settings(Lecom), &[]).is_err());
}

#[test]
fn lenzes_frames_at_the_tributary() {
    let mut drive = tributary(settings(Lecom), "01", b"35.4");
    drive.hears(RECEIVE).says(VALUE);
    drive.end.device.answer = Answer::No(ErrorStatus::NOT_SUPPORTED);
    drive.hears(RECEIVE).says(UNKNOWN);
    // The extended form of code 1002.
    drive.hears("04 30 31 21 30 33 45 41 30 30 05");
    drive.says("02 21 30 33 45 41 30 30 04");

    let mut drive = tributary(settings(Lecom), "34", b"");
    drive.hears(SEND).says("06");
    assert_eq!(
        drive.end.device.selected,
        [("C0011".into(), b"95.2".into())]
    );
}

#[test]
fn each_code_number_has_its_own_characters_and_is_spelt_back() {
    let parse = |text: &str| Command::parse(Lecom, text);
    for (text, on_line) in [
        ("C0005", "05"),
        ("5", "05"),
        ("c0101", ":1"),
        (":1", ":1"),
        ("C0789", "~9"),
        ("C0790", "0:"),
        ("C1002", "E<"),
        ("C6229", "u\x7F"),
        ("C6230", "!185600"),
        ("C1002.0", "!03EA00"),
        ("C0039/12", "!00270C"),
    ] {
        assert_eq!(
            parse(text).unwrap().as_bytes(),
            on_line.as_bytes(),
            "{text}"
        );
    }
    for code in 0..7000 {
        for text in [format!("C{code:04}"), format!("C{code:04}.255")] {
            assert_eq!(parse(&text).unwrap().to_string(), text);
        }
    }
    // The first could be code 5 or the characters of code 195.
    for text in ["C5", "C65536", "C0039.256", "C+46", "C0039.", "", "!03ea00"] {
        assert!(parse(text).is_err(), "{text}");
    }
}

#[test]
fn limits_hold_for_the_extended_form_of_a_code() {
    let tables = tables("devices.lecom.commands.maximum-speed.max = 60").unwrap();
    let drive = tables.station(Lecom, "01").unwrap();
    for name in ["maximum-speed", "11", "C0011.0", "!000B00"] {
        let parameter = tables.point(&drive, name).unwrap().parameter;
        assert!(parameter.encode("95.2").is_err(), "{name}");
    }
}

#[test]
fn eppendorfs_frames_at_both_ends() {
    for (value, frame) in [("9.000000", NINE), ("60.000000", SIXTY)] {
        let mut control = selecting(settings(Eppendorf), "24:20", "10", value.as_bytes());
        control.says(frame).hears("06").value();
        let mut thermostat = tributary(settings(Eppendorf), "24:20", b"");
        thermostat.hears(frame).says("06");
        assert_eq!(thermostat.delivered(), [value.as_bytes()]);
    }

    // By the layout of the service manual, page 10-11.
    let poll = "04 21 20 31 32 33 05";
    let answer = xor_block("123=3000", 3);
    let mut control = polling(Eppendorf, "21:20", "123");
    // With no separator it is the answer to something else.
    control.says(poll).hears(&xor_block("1233000", 3)).says("");
    assert_eq!(control.hears(&answer).value(), b"3000");
    let mut control = polling(Eppendorf, "21:20", "123");
    for _ in 0..3 {
        control.says(poll).hears("00 15 00").after(100);
    }
    assert_eq!(control.failure().reason, Reason::Nak);

    let mut centrifuge = tributary(settings(Eppendorf), "21:20", b"3000");
    centrifuge.hears(poll).says(&answer);
    centrifuge.hears("04 21 20 31 32 05").says("15");
    centrifuge.end.device.answer = Answer::Eot;
    centrifuge.hears(poll).says("15");
}

#[test]
fn a_listener_and_a_describer_know_the_refusals() {
    let heard = |answer| overhear(Lecom, &[RECEIVE, answer]);
    assert_eq!(heard(VALUE), ["01 setpoint = 35.4"]);
    assert_eq!(heard(UNKNOWN), ["01 setpoint = refused"]);
    assert_eq!(heard(DAMAGED), ["01 setpoint = garbled"]);
    assert_eq!(overhear(Eppendorf, &[NINE, "06"]), ["24:20 010 < 9.0"]);

    let mut describer = Describer::new(Lecom);
    let traffic = bytes(&[RECEIVE, UNKNOWN].join(" "));
    let phrases = traffic.into_iter().filter_map(|byte| describer.push(byte));
    let words: Vec<_> = phrases.map(|phrase| phrase.words).collect();
    assert_eq!(words, ["EOT", "poll 01 C0046", "refusal of \"46\""]);
}

#[test]
fn the_examples_relatives_speak_their_manuals_frames() {
    // motrona FM210, page 29.
    let (_, motrona) = example("motrona");
    polling(motrona, "11", ":1").says("04 31 31 3A 31 05");
    polling(motrona, "11", "C5").says("04 31 31 43 35 05");

    // Hettich Rotanta 46 RSC Robotic, pages 53 and 62. Each answer follows its station's letter.
    let (tables, hettich) = example("hettich");
    let mut control = polling(hettich, "t", "528");
    control.says("04 54 30 30 35 32 38 05");
    control.hears("54 02 30 30 35 32 38 3D 31 38 30 30 03 08");
    let centrifuge = tables.station(hettich, "hettich:T").unwrap();
    let parameter = tables.point(&centrifuge, "00528").unwrap().parameter;
    let value = parameter.decode(&control.value()).unwrap();
    assert_eq!(value.number(), Some(f64::from(0x1800)));

    let start = parameter.encode("2").unwrap();
    let mut control = selecting(settings(hettich), "]", "00633", &start);
    control.says("04 5D 02 30 30 36 33 33 3D 30 30 30 32 03 0A");
    control.hears("5D 06").value();
}

#[test]
fn a_users_dialect_is_simulated_and_told_to_clients() {
    let text = "
        [dialects.meter]
        like = 'control-techniques'
        commands = ['P[0-9]{2}', 'X[0-9]{4}']
        separator = ': '
        probe = 'P01'
        format = '8o1'
        rates = [2400]
        [devices.meter.commands]
        level = { poll = 'X0012', select = 'X0012', type = 'float' }";
    let tables = tables(text).unwrap();
    let settings = Settings::new(tables.dialect("Meter").unwrap());
    assert_eq!(
        (settings.line().bit_rate, settings.line().data_bits),
        (2400, 8)
    );
    let plant = "dialect = 'meter'\nstations.12.values.level = 1";
    let plant = Plant::parse(settings, &tables, Path::new("p.toml"), plant).unwrap();
    let station = ControlStation::new(settings, settings.line(), Arc::new(tables));
    let mut rig = Rig::new(station, settings.line(), plant);
    assert_eq!(ask(&mut rig, "meter:12", "level=7"), "ok");
    assert_eq!(
        rig.take_sent(oldwire_station::Side::Near),
        b"\x041122\x02X0012: +7\x03\x5E"
    );
    assert_eq!(ask(&mut rig, "12", "level"), "7.0");

    let line = rig.near.open("").unwrap().0;
    let described = rig.call(line, Request::control(socket::DESCRIBE, []));
    assert_eq!(described.data, b"meter");
    assert_eq!(socket::described_dialect(&described), Ok(settings.dialect));

    // With no plant there is one station, and it is not at a group's address.
    let mut rig = bench(settings.dialect, "");
    assert_eq!(ask(&mut rig, "01", "P01"), "0.0");
}

#[test]
fn a_name_belongs_to_its_tables() {
    let define = |check| {
        tables(&format!(
            "dialects.own = {{ like = 'rkc', check = '{check}' }}"
        ))
    };
    let own = |check| define(check).unwrap().dialect("own").unwrap();
    assert_eq!(own("xor"), own("xor"));
    assert_ne!(own("xor"), own("none"));
    assert_eq!(
        ["xor", "printable-xor", "none"].map(|check| own(check).capture_number()),
        [128, 129, 130]
    );
    assert!("own".parse::<Dialect>().is_err() && Tables::default().dialect("own").is_err());

    let mut both = define("xor").unwrap();
    let path = Path::new("u.toml");
    both.extend(path, "dialects.own = { like = 'rkc', check = 'xor' }")
        .unwrap();
    let error = both
        .extend(path, "dialects.own.like = 'lecom'")
        .unwrap_err();
    assert!(error.to_string().contains("defines it otherwise"));
}

#[test]
fn a_faulty_definition_is_refused_with_its_cure() {
    for (keys, cure) in [
        ("like = 'lecon'", "did you mean \"lecom\""),
        ("like = 'spi-ccp'", "fast select"),
        (
            "address = '[0-9]'",
            "needs `address`, `commands` and `probe`",
        ),
        ("like = 'rkc', address = '[0-9]+'", "only characters"),
        ("like = 'rkc', address = '\\d'", "write [0-9]"),
        ("like = 'rkc', address = '[0-9'", "has no ]"),
        ("like = 'rkc', address = '[9-0]'", "backwards"),
        ("like = 'rkc', address = '[^0]'", "are allowed"),
        ("like = 'rkc', address = '\\x04'", "must be ASCII"),
        ("like = 'rkc', address = 'é'", "must be ASCII"),
        ("like = 'rkc', address = ''", "empty"),
        ("like = 'rkc', address = '[0-9]{5}'", "up to 4 characters"),
        ("like = 'rkc', address = '[!-~]{3}'", "65536 addresses"),
        ("like = 'rkc', scan = '[A-Z]{2}'", "narrow it"),
        ("like = 'lecom', address = '[A-Z]'", "set it to false"),
        ("like = 'rkc', commands = []", "at least one"),
        ("like = 'rkc', commands = ['[A-Z]{2,3}']", "its own pattern"),
        ("like = 'rkc', commands = ['A{9}B{9}']", "limit of 12"),
        (
            "like = 'rkc', commands = ['M1', 'M10']",
            "where a value starts",
        ),
        ("like = 'rkc', commands = ['[0-9]{3}']", "its `probe`"),
        ("like = 'rkc', separator = \"\\u0003\"", "printable ASCII"),
        ("like = 'rkc', check = 'crc'", "printable-xor"),
        ("like = 'rkc', format = '9N1'", "as in \"7E1\""),
        ("like = 'rkc', rates = []", "usual one first"),
        ("like = 'rkc', hex_prefix = ''", "give the usual `type`"),
        ("like = 'rkc', seperator = '='", "`separator`"),
    ] {
        let error = tables(&format!("\ndialects.bad = {{ {keys} }}")).unwrap_err();
        assert!(
            error.starts_with("t.toml, line 2") && error.contains(cure),
            "{keys}: {error}"
        );
    }
    for name in ["rkc", "lecom", "spi", "dryer"] {
        let error = tables(&format!("dialects.{name}.like = 'rkc'")).unwrap_err();
        assert!(error.contains("already has this name"), "{error}");
    }
}

#[test]
fn older_files_keep_the_names_that_are_now_built_in() {
    let text = "
        devices.conair-chiller = { like = 'chiller', commands.setpoint.poll = '21:30' }
        devices.lecom = { dialect = 'rkc', commands.speed.poll = '46' }
        stations.eppendorf = 'lecom:01'";
    let tables = tables(text).unwrap();
    assert_eq!(tables.dialect_of("eppendorf"), Some(Dialect::Rkc));
    let drive = tables.station(Dialect::Rkc, "eppendorf").unwrap();
    assert!(tables.point(&drive, "speed").is_ok());
    let chiller = tables
        .station(Dialect::SpiCcp, "conair-chiller:20")
        .unwrap();
    assert!(tables.point(&chiller, "flow").is_ok());
    let probe = tables.probe(&tables.at(Address::parse(Lecom, "01").unwrap()));
    assert_eq!(probe.unwrap().parameter.name, "C0046");
}

#[test]
fn conairs_chillers_are_reached_with_cmd1_21() {
    let plant = "stations.'conair-chiller:20'.values = { setpoint = 50, mode = 'run' }";
    let mut rig = bench(Dialect::SpiCcp, plant);
    assert_eq!(ask(&mut rig, "conair-chiller:20", "setpoint"), "50.0");
    assert!(
        rig.take_sent(oldwire_station::Side::Near)
            .starts_with(&bytes("04 21 20 21 30 20 05"))
    );
    assert_eq!(
        ask(&mut rig, "conair-chiller:20", "mode=acknowledge-alarms"),
        "ok"
    );
    assert_eq!(ask(&mut rig, "conair-chiller:20", "mode"), "0x0001 run");
    assert_eq!(ask(&mut rig, "conair-chiller:20", "version"), "0400");
    let chiller = rig.near.open("21:20").unwrap().0;
    assert_eq!(
        rig.call(chiller, Request::send("setpoint")).cause,
        Cause::PEER
    );
}
