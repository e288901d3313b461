//! Transmissions that are late, repeated or changed, and so answer something else than they seem to.

use std::sync::Arc;

use oldwire_station::{Equipment, Hosted, Instant, Request, Station, Status};
use oldwire_x328::Dialect::{self, Eurotherm, SpiCcp, Watlow};
use oldwire_x328::{ControlStation, Controller, Reason, Settings, TributaryStation};

use crate::script::*;

const WRITE: &str = "04 30 30 31 31 02 53 4C 32 32 2E 30 03 02";
const ACK: &str = "06";
const BARE_NAK: &str = "15";

/// A character takes a millisecond.
fn paced(mut settings: Settings) -> Settings {
    settings.character_time = ms(1);
    settings
}

fn write(control: &mut Script<Controller>) -> &mut Script<Controller> {
    control.start(exchange(Eurotherm, "01", "SL"), Some(b"22.0"))
}

/// A control station that has had one answer, after `latency` milliseconds.
fn eurotherm(latency: u64) -> Script<Controller> {
    let mut control = Script::controller(paced(settings(Eurotherm)));
    write(&mut control).says(WRITE).after(latency);
    control.hears(ACK).says(EOT).after(50).value();
    control
}

#[test]
fn an_acknowledgement_that_comes_while_sending_gives_way_to_the_true_reply() {
    let mut control = eurotherm(20);
    write(&mut control).says(WRITE).after(5).hears(ACK);
    control.after(15).hears(BARE_NAK).says(WRITE);
    assert!(control.end.poll_outcome().is_none());
}

#[test]
fn a_line_that_is_faster_than_its_rate_loses_no_reply_and_little_time() {
    for (first_latency, held) in [(0, 0), (20, 3)] {
        let mut control = eurotherm(first_latency);
        for round in 0..10 {
            write(&mut control).says(WRITE).hears(ACK);
            control.after(if round < held { 114 } else { 0 }).says(EOT);
            control.after(50).value();
        }
    }
}

#[test]
fn a_fast_select_waits_for_the_late_answer_to_the_one_before() {
    let mut control = Script::controller(settings(Eurotherm));
    let first = write(&mut control).says(WRITE).after(1000).says(EOT);
    assert!(first.failure().in_doubt);
    write(&mut control).after(3500).hears(ACK);
    // That may have been noise, so the next reply gives way to one that follows it.
    control.says(WRITE).hears(ACK).after(20).hears(BARE_NAK);
    control.after(100).says(WRITE).hears(ACK).says(EOT).value();
}

#[test]
fn a_select_that_is_withdrawn_while_it_waits_is_never_sent() {
    let mut control = Script::controller(settings(Eurotherm));
    write(&mut control).says(WRITE).after(1000).says(EOT);
    write(&mut control).end.withdraw();
    let failure = control.after(0).says("").failure();
    assert_eq!(
        (failure.reason, failure.in_doubt),
        (Reason::Withdrawn, false)
    );
}

#[test]
fn an_eot_that_could_be_a_damaged_acknowledgement_leaves_a_select_in_doubt() {
    let mut control = Script::controller(settings(Eurotherm));
    write(&mut control).says(WRITE).hears(EOT).after(100);
    assert!(control.failure().in_doubt);

    let mut control = spi_select(b"a");
    control.hears(READY).says(&later(b"a", true));
    assert!(control.hears("10 04").after(100).failure().in_doubt);
}

#[test]
fn the_second_answer_to_a_reply_request_is_not_taken_for_the_next_blocks() {
    let (ab, cd) = (later(b"ab", false), later(b"cd", false));
    let mut control = spi_select(b"abcde");
    control.hears(READY).says(&ab).after(1000).says(ENQ);
    control.hears(NAK).says(&ab).hears(NAK).after(20);
    control.hears(ACK1).says(&cd).after(1000).says(ENQ);
    control.hears(ACK0).says(&later(b"e", true));
    control.hears(ACK0).after(20).hears(ACK1).says(EOT).value();
}

#[test]
fn a_nak_that_may_be_a_copy_is_confirmed_before_the_block_is_sent_again() {
    let (mut control, ab) = (spi_select(b"abc"), later(b"ab", false));
    control.hears(READY).says(&ab).after(1000).says(ENQ);
    control.hears(NAK).says(&ab).hears(NAK).after(100).says(ENQ);
    control.hears(ACK1).says(&later(b"c", true));
}

#[test]
fn a_last_block_that_may_have_been_taken_stays_in_doubt_when_its_copies_are_refused() {
    let (mut control, block) = (spi_select(b"a"), later(b"a", true));
    control.hears(READY).says(&block).hears(ACK0).says(&block);
    control.hears(NAK).says(&block).hears(NAK).says(EOT);
    assert!(control.failure().in_doubt);
}

#[test]
fn a_message_is_not_sent_on_to_a_tributary_that_has_been_selected_for_another_command() {
    let mut control = spi_select(b"abc");
    control.after(1000).says(SELECT);
    control.hears(READY).says(&later(b"ab", false));
    control.hears("22 20 24 31 20 10 30").says(SELECT);
}

#[test]
fn the_late_acknowledgement_of_one_answer_does_not_deliver_the_next() {
    for (reply, wait, delivered) in [(ACK1, 0, true), (EOT, 0, false), ("", 2000, false)] {
        let mut dryer = tributary(small_blocks(), "22:20", b"a");
        let answer = first(b"a", true);
        dryer.hears(POLL).says(&answer).hears(POLL).says(&answer);
        dryer.hears(ACK1).after(100).says(ENQ).hears(reply);
        if wait > 0 {
            dryer.after(1000).says(ENQ).after(1000).says(EOT);
        }
        let fate = dryer.end.device.fates[1].map_err(|failure| failure.in_doubt);
        assert_eq!(fate, if delivered { Ok(()) } else { Err(true) });
    }
}

#[test]
fn a_block_that_the_line_repeats_is_taken_once_and_one_that_was_meant_twice_is_not_lost() {
    let ab = later(b"ab", false);
    let selected = || {
        let mut dryer = tributary(paced(small_blocks()), "22:20", b"");
        dryer.hears(SELECT).says(READY).after(20).hears(&ab);
        dryer.says(ACK1).after(8).hears(&ab).says("").after(20);
        dryer
    };
    let mut dryer = selected();
    dryer.hears(&later(b"c", true)).says(ACK0);
    assert_eq!(dryer.delivered(), [b"abc"]);

    let mut dryer = selected();
    dryer.hears(ENQ).says(ACK1).hears(&ab).says(ACK0);
    dryer.hears(&later(b"c", true)).says(ACK1);
    assert_eq!(dryer.delivered(), [b"ababc"]);
}

#[test]
fn a_line_that_has_not_shown_its_pace_has_one_copy_of_a_block_passed_over() {
    let ab = later(b"ab", false);
    let mut dryer = tributary(paced(small_blocks()), "22:20", b"");
    dryer.hears(SELECT).says(READY).hears(&ab).says(ACK1);
    dryer.hears(&ab).says("").hears(ENQ).says(ACK1);
    dryer.hears(&ab).says(ACK0).hears(&ab).says(ACK1);
    dryer.hears(&later(b"c", true)).says(ACK0);
    assert_eq!(dryer.delivered(), [b"abababc"]);
}

#[test]
fn the_late_reply_to_an_earlier_answer_does_not_bring_a_block_twice() {
    let mut dryer = tributary(small_blocks(), "22:20", b"abcde");
    let (answer, second) = (first(b"ab", false), later(b"cd", false));
    dryer.hears(POLL).says(&answer).hears(POLL).says(&answer);
    dryer.hears(ACK1).after(100).says(&second);
    dryer.after(1000).says(ENQ).hears(ACK1).says("");
    dryer.hears(ACK0).says(&later(b"e", true));
}

#[test]
fn a_damaged_answer_to_a_second_call_acknowledges_no_watlow_message() {
    let mut control = Script::controller(settings(Watlow));
    control.start(exchange(Watlow, "4", "SP1"), Some(b"5"));
    control.says("34 05").after(3000).says("34 05");
    control.hears("34 06").says("02 3D 20 53 50 31 20 35 03");
    control.hears("22 06").says("").after(3000).says("10 04");
    assert!(control.failure().in_doubt);
}

#[test]
fn a_fast_select_that_the_line_repeats_is_dropped_once_the_host_goes_on() {
    for (next, wait, reply, count) in [(EOT, 1000, "", 1), ("", 100, ACK, 2)] {
        let mut station = tributary(paced(settings(Eurotherm)), "01", b"");
        station.after(20).hears(WRITE).says(ACK).after(14);
        station.hears(WRITE).hears(next).after(wait).says(reply);
        assert_eq!(station.delivered().len(), count);
    }
}

#[test]
fn a_block_that_ends_in_etb_is_damaged_where_a_message_has_only_one() {
    let mut station = tributary(settings(Watlow), "4", b"");
    station.hears("34 05").says("34 06");
    station.hears("02 3D 20 53 50 31 20 35 17").says(BARE_NAK);
}

/// A station with its engine, on a line that has no rate.
struct Socket<S>(Hosted<S>);

impl<S: Station> Socket<S> {
    fn new(dialect: Dialect, make: fn(Settings, oldwire_station::engine::Config) -> S) -> Self {
        let settings = Settings::new(dialect);
        let mut line = settings.line();
        line.bit_rate = 0;
        let mut hosted = Self(Hosted::new(make(settings, line), line));
        hosted.at(0, "", "");
        hosted
    }

    #[track_caller]
    fn at(&mut self, millis: u64, heard: &str, said: &str) -> &mut Self {
        let mut output = Vec::new();
        let now = Instant::ZERO + ms(millis);
        self.0.run(now, &bytes(heard), &mut output);
        assert_eq!(output, bytes(said));
        self
    }

    fn ask(&mut self, station: &str, request: Request) {
        let endpoint = self.0.open(station).unwrap().0;
        self.0.request(endpoint, request);
    }
}

fn control(dialect: Dialect) -> Socket<ControlStation> {
    Socket::new(dialect, |settings, line| {
        ControlStation::new(settings, line, Arc::default())
    })
}

#[test]
fn an_acknowledgement_that_comes_before_sending_has_begun_is_none() {
    let mut host = control(Eurotherm);
    (0..2).for_each(|_| host.ask("01", Request::send("SL=22.0")));
    host.at(0, "", WRITE).at(10, ACK, "").at(11, ACK, "");
    host.at(13, "", WRITE).at(1020, "", "").at(1070, "", EOT);
    let outcomes = host.0.outcomes.iter().map(|(_, outcome)| outcome.status);
    assert!(outcomes.eq([Status::Delivered, Status::Unknown]));
}

#[test]
fn a_message_is_handed_over_before_its_acknowledgement_leaves() {
    let mut host = control(SpiCcp);
    host.ask("22:20", Request::send("setpoint"));
    host.at(0, "", POLL).at(10, SETPOINT, "");
    assert_eq!(host.0.outcomes[0].1.data, b"32.0\n");
    host.at(12, "", ACK1);

    let mut host = control(Watlow);
    host.ask("4", Request::send("C1"));
    host.at(0, "", "34 05").at(10, "34 06", "");
    host.at(12, "", "02 3F 20 43 31 03").at(20, ACK, "");
    host.at(22, "", EOT).at(30, "02 37 32 03", "");
    assert_eq!(host.0.outcomes[0].1.data, b"72.0\n");
    assert!(host.at(32, "", ACK).0.station.is_closing());
    assert!(!host.at(40, EOT, "").0.station.is_closing());

    let mut station = Socket::new(Eurotherm, |settings, line| {
        TributaryStation::new(settings, line, Arc::default())
    });
    station.ask("01", Request::receive());
    station.at(10, WRITE, "");
    assert_eq!(station.0.outcomes[0].1.data, b"setpoint=22.0\n");
    station.at(12, "", ACK);
}
