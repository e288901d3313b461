//! Devices at any pair (4.3.4), and replies that do not say where their devices are (4.4.2.1, 7 and 8).

use std::collections::BTreeMap;

use oldwire_mode4::op::control;
use oldwire_mode4::{ControlStation, Dialect, IdlePoll, Kind, Options, engine_config};
use oldwire_station::{Cause, Equipment, Instant, Outcome, Request, Rig};

use crate::bench::*;

fn pairs() -> impl Iterator<Item = u8> {
    (0x20..=0x2F).chain(0x40..=0x4F).chain(0x61..=0x6F)
}

/// A station that answers polls and configuration requests, as the standard or the 714 has them.
#[derive(Clone, Default)]
struct Foreign {
    /// Its reply to the general address.
    codes: String,
    devices: BTreeMap<u8, char>,
    /// Like the 714 of its description, it takes a configuration request only at the general address.
    station_only: bool,
    errors_disabled: bool,
}

impl Equipment for Foreign {
    fn run(&mut self, _: Instant, input: &[u8], output: &mut Vec<u8>) {
        let [_, _, _, _, _, _, device, mti, ..] = *input else {
            return;
        };
        let device = device & 0x6F;
        output.extend(match (mti & 0x7F, self.devices.get(&device)) {
            (CONFIGURATION, _) if device == 0x60 => frame(device, READ, &self.codes),
            (CONFIGURATION, Some(code)) if !self.station_only => {
                frame(device, READ, &code.to_string())
            }
            (POLL, code) if code.is_some() || device == 0x60 => frame(device, REJECT, ""),
            _ if self.errors_disabled => Vec::new(),
            _ => frame(device, ERROR, ""),
        });
    }

    fn deadline(&self) -> Option<Instant> {
        None
    }
}

impl Foreign {
    fn new(codes: &str, devices: &[(u8, char)]) -> Self {
        Self {
            codes: codes.into(),
            devices: devices.iter().copied().collect(),
            ..Self::default()
        }
    }

    fn ask(&self, address: &str, code: u16, arg: u32) -> Outcome {
        let station = ControlStation::new(Options::default());
        let mut rig = Rig::new(station, engine_config(false), self.clone());
        let (endpoint, _) = rig.near.open(address).unwrap();
        rig.call(endpoint, Request::control(code, []).with_arg(arg))
    }

    /// Checks the list and each device's kind, whichever requests and error messages the station has.
    #[track_caller]
    fn must_be_read_as(mut self, own: u8) {
        let devices = self
            .devices
            .iter()
            .flat_map(|(&at, &code)| [at, code as u8]);
        let expected: Vec<u8> = [own].into_iter().chain(devices).collect();
        for way in 0..4 {
            self.station_only = way & 1 != 0;
            self.errors_disabled = way & 2 != 0;
            assert_eq!(
                delivered(self.ask("7A", control::DEVICES, 0)).data,
                expected,
                "{way}"
            );
            // One that takes no request at a device's own address is asked about 61 to 6F alone.
            let asked = self
                .devices
                .iter()
                .filter(|d| !self.station_only || *d.0 > 0x60);
            for (at, &code) in asked.take(3) {
                let kind = delivered(self.ask(&format!("7A:{at:02X}"), control::KIND, 0));
                assert_eq!(kind.arg, code as u32, "{way}, {at:02X}");
            }
        }
    }
}

#[test]
fn fifteen_codes_that_could_begin_with_the_stations_are_settled_by_asking() {
    let codes = " )0@@@@@@@@@@@@";
    Foreign::new(codes, &[(0x61, ' '), (0x62, ')'), (0x63, '0')]).must_be_read_as(0);
    Foreign::new(codes, &[(0x61, ')'), (0x62, '0')]).must_be_read_as(0x20);
    // 4/0 is a station's code in Table B-3A, and no device in Table B-3.
    let codes = "@)0@@@@@@@@@@@@";
    Foreign::new(codes, &[(0x62, ')'), (0x63, '0')]).must_be_read_as(0);
    Foreign::new(codes, &[(0x61, ')'), (0x62, '0')]).must_be_read_as(0x40);
}

#[test]
fn a_short_list_is_not_taken_to_begin_at_61() {
    Foreign::new("p0@)#", &[(0x21, '0'), (0x4F, ')'), (0x61, '#')]).must_be_read_as(0x70);
}

#[test]
fn a_station_with_more_than_15_devices_is_listed_whole() {
    for count in [16, 20, 47] {
        let codes = "0)#".chars().cycle();
        let devices: Vec<_> = pairs().skip(47 - count).zip(codes).collect();
        let codes: String = devices.iter().map(|device| device.1).collect();
        Foreign::new(&format!(" {codes}"), &devices).must_be_read_as(0x20);
    }
}

#[test]
fn a_reply_that_asking_does_not_settle_is_refused() {
    // One device answers, where either reading has more.
    let mut station = Foreign::new(" )0@@@@@@@@@@@@", &[(0x62, ')')]);
    station.station_only = true;
    for (address, code) in [
        ("7A", control::DEVICES),
        ("7A:61", control::KIND),
        ("7A:62", control::KIND),
    ] {
        let refusal = station.ask(address, code, 0);
        assert_eq!(refusal.cause, Cause::UNSUPPORTED, "{refusal}");
        assert!(refusal.note.contains("kind"), "{refusal}");
    }
}

#[test]
fn a_listed_device_that_answers_nowhere_and_one_that_is_not_listed_are_both_shown() {
    let station = Foreign::new("p0)", &[(0x41, '0')]);
    assert_eq!(
        station.ask("7A", control::DEVICES, 0).data,
        [0x70, 0x41, 0x30, 0, 0x29]
    );
    let station = Foreign::new(" 0@@@@@@@@@@@@@@", &[(0x21, ')'), (0x61, '0')]);
    assert_eq!(
        station.ask("7A", control::DEVICES, 0).data,
        [0x20, 0x61, 0x30]
    );
    assert_eq!(
        station.ask("7A", control::DEVICES, 1).data,
        [0x20, 0x21, 0x29, 0x61, 0x30]
    );
}

#[test]
fn our_terminal_has_devices_at_any_pair_and_reports_them_in_ascending_order() {
    let build = standard()
        .device(0x20, Kind::Printer, "")
        .device(0x4F, Kind::Display, "");
    let mut lone = build.device(0x61, Kind::Reader, "").lone();
    let list = |own, first, second, third| {
        format!(
            "{own}{first}{0}{second}{third}{1}",
            "@".repeat(30),
            "@".repeat(14)
        )
    };
    lone.replay(&[
        configuration(0x60, &list(' ', ')', '0', ' ')),
        status(0x60, &list('T', 'M', 'E', 'E')),
    ]);
    lone.replay(&[
        write(0x30, "A\x1b "),
        poll(0x30, E3),
        write(0x4F, "B"),
        poll(0x4F, ""),
    ]);
    assert_eq!(lone.paper.text(), "A");
}

#[test]
fn a_display_works_at_each_pair() {
    for (dialect, idle_poll) in [(Dialect::C, IdlePoll::Poll), (Dialect::B, IdlePoll::Status)] {
        let mut build = Build::new(dialect).with(|b| b.control.idle_poll = idle_poll);
        build.devices = pairs().map(|at| (at, Kind::Display, Vec::new())).collect();
        let mut pair = build.pair();
        for at in pairs() {
            let address = format!("7A:{at:02X}");
            delivered(pair.call(&address, Request::send("HELLO")));
            pair.types(&address, &address);
            let message = delivered(pair.call(&address, Request::receive()));
            assert_eq!(
                (&message.data[..], message.arg as u8),
                (address.as_bytes(), at)
            );
        }
    }
}

#[test]
fn a_device_that_speaks_from_outside_the_list_is_asked_what_it_is() {
    let script = [
        poll(0x60, ""),
        poll(0x60, ""),
        configuration(0x60, " 0@@@@@@@@@@@@@@"),
        ((0x60, POLL, ""), (0x21, READ, "\x1bC@?\x1bB")),
        poll(0x61, ""),
        configuration(0x21, "<"),
        poll(0x21, "\x1bC@?\x1bB"),
        write(0x31, E1),
    ];
    let message = play(Options::default(), "7A", Request::receive(), &script);
    assert_eq!(delivered(message).data, [0, 63]);
}

#[test]
fn a_station_that_ignores_the_request_is_not_given_up_for_dead() {
    let ignored = ((0x60, CONFIGURATION, ""), SILENCE);
    let script = [
        poll(0x60, ""),
        ignored,
        ignored,
        ignored,
        poll(0x60, ""),
        ignored,
        ((0x60, POLL, ""), (0x61, READ, "HI\x1bB")),
        poll(0x61, "HI\x1bB"),
        write(0x71, E1),
    ];
    assert_eq!(
        play(Options::default(), "7A:61", Request::receive(), &script).data,
        b"HI"
    );
}
