//! The plotter, and printers that draw, on the loop.

use std::io;

use oldwire_drawing::{Format, Paper as Size};
use oldwire_hpgl::Options;
use oldwire_pil::devices::{Key, Pictures, Plotter, PrintMode, Printer, Tray};
use oldwire_pil::{Device, Frame, Node, code};
use oldwire_station::{Cause, EndpointId, Request, Station, Status};

use crate::bench::*;
use crate::script::{Loop, Served, served};

#[derive(Default)]
struct Stored {
    files: Vec<String>,
    open: bool,
    stores: usize,
    taken: bool,
    full: bool,
}

type Files = Shared<Stored>;

impl Tray for Files {
    fn store(&mut self, file: &[u8]) -> io::Result<()> {
        let mut stored = self.get();
        if stored.full {
            return Err(io::ErrorKind::StorageFull.into());
        }
        if std::mem::replace(&mut stored.open, true) {
            stored.files.pop();
        }
        stored.files.push(String::from_utf8(file.into()).unwrap());
        stored.stores += 1;
        Ok(())
    }

    fn is_taken(&self) -> bool {
        self.get().taken
    }

    fn close(&mut self) -> io::Result<()> {
        let mut stored = self.get();
        stored.open = false;
        stored.taken = false;
        Ok(())
    }
}

impl Files {
    /// The text in each file.
    fn texts(&self) -> Vec<String> {
        let texts = |file: &String| -> Vec<String> {
            let pieces = file
                .split("</text>")
                .filter_map(|piece| piece.rsplit('>').next());
            pieces
                .filter(|text| *text != "\n")
                .map(String::from)
                .collect()
        };
        self.get()
            .files
            .iter()
            .map(|file| texts(file).join(" "))
            .collect()
    }
}

fn listening<D: Device + 'static>(make: impl FnOnce(Pictures) -> D) -> (Served, EndpointId, Files) {
    let files = Files::default();
    let device = make(Pictures::new(Format::Svg, Box::new(files.clone())));
    let mut rig = served([Node::new(Box::new(device))]);
    rig.log = None;
    rig.run("AAD1>AAD2 LAD1");
    let endpoint = rig.connect("device1");
    (rig, endpoint, files)
}

fn plotter(pictures: Pictures) -> Plotter {
    Plotter::new(pictures, Options::default())
}

fn thermal(pictures: Pictures) -> Printer {
    Printer::thermal(Box::new(io::sink()), PrintMode::Manual).drawing(pictures)
}

fn control(code: u16, arg: u32) -> Request {
    Request::control(code, []).with_arg(arg)
}

#[test]
fn the_plotter_is_a_7470a_that_answers_and_shows_its_errors() {
    let (mut rig, _, files) = listening(plotter);
    rig.run("AAU TAD5 SAI{60} SST{18} SDA{}");
    assert_eq!(rig.hear("SDI", None), b"HP7470A");
    rig.run("LAD5");
    rig.say(b"ZZ;OF", false);
    rig.run("TAD5 SST{38} SDA{34 30...} SDA{2C 34 30 0D 0A} SDA{} LAD5");
    rig.say(b"OE;OI;", false);
    rig.run("TAD5 SST{18} SDA{31 0D 0A...} DCL SDA{}");
    assert!(files.get().files.is_empty());
}

#[test]
fn a_sheet_is_stored_as_it_is_drawn_and_ends_at_in_or_when_asked() {
    let (mut rig, endpoint, files) = listening(plotter);
    rig.say(b"IN;PA99,99;LBO", true);
    assert_eq!(files.texts(), ["O"]);
    rig.say(b"NE\x03", true);
    rig.run("DCL");
    rig.say(b"PA99,999;LBSTILL\x03IN;PA99,99;LBTWO\x03", true);
    assert!(
        rig.call(endpoint, control(code::NEW_SHEET, 0))
            .is_delivered()
    );
    rig.say(b"LBTHREE\x03", true);
    assert_eq!(files.texts(), ["ONE STILL", "TWO", "THREE"]);
}

#[test]
fn a_client_gives_the_point_that_the_controller_asks_for() {
    let (mut rig, endpoint, _) = listening(plotter);
    let point = || Request::control(code::DIGITIZE, [0x10, 0x27, 7, 0]);
    assert_eq!(rig.call(endpoint, point()).status, Status::Refused);
    rig.say(b"DP;", true);
    assert!(rig.call(endpoint, point()).is_delivered());
    rig.run("TAD1 SST{1C} LAD1 [4F 44] TAD1");
    assert_eq!(rig.hear("SDA", None), b"10000,7,0\r\n");
}

#[test]
fn a_full_disc_shows_in_the_status_and_at_last_holds_the_loop_losing_nothing() {
    let (mut rig, endpoint, files) = listening(plotter);
    files.get().full = true;
    rig.say(b"PA999,999;LBONE\x03IN;PA999,999;LBTWO\x03", true);
    rig.run("TAD1 SST{08} LAD1");
    assert_eq!(
        rig.call(endpoint, control(code::NEW_SHEET, 0)).cause,
        Cause::SYSTEM
    );
    let circles = b"CI99,0;".iter().cycle().take(7000);
    let taken = circles.take_while(|&&byte| rig.pass(Frame::data(byte, false)).is_some());
    assert!(taken.count() < 1000);
    files.get().full = false;
    rig.run_for(ms(1000));
    assert_eq!(rig.far.came.drain(..).count(), 1);
    assert_eq!(files.texts(), ["ONE", "TWO"]);
    rig.run("TAD1 SST{18}");
}

#[test]
fn a_large_file_waits_a_second_at_most_and_never_past_an_end_byte() {
    let (mut rig, _, files) = listening(thermal);
    rig.say(&b"THE QUICK BROWN FOX\r".repeat(500), true);
    let before = files.get().stores;
    for _ in 0..20 {
        rig.say(b"MORE\r", false);
        rig.run("LAD1");
    }
    assert!(files.get().stores < before + 5);
    rig.run_for(ms(1000));
    assert_eq!(files.texts()[0].matches("MORE").count(), 20);
    rig.say(b"LAST\r", true);
    assert!(files.texts()[0].ends_with("LAST"));
}

#[test]
fn paper_that_is_taken_is_not_printed_again_and_an_unended_line_is_not_lost() {
    let (mut rig, _, files) = listening(thermal);
    rig.say(b"ONE\r", true);
    files.get().taken = true;
    rig.say(b"TWO\rTHREE", true);
    assert_eq!(files.texts(), ["ONE", "TWO"]);
    drop(rig);
    assert_eq!(files.texts(), ["ONE", "TWO THREE"]);
}

#[test]
fn a_key_asks_for_service_and_stays_down_until_it_has_been_seen() {
    let (mut rig, endpoint, _) = listening(thermal);
    let press = |key: Key| control(code::PRESS_KEY, key as u32);
    let ticket = rig.near.request(endpoint, press(Key::Print));
    rig.run_for(ms(5000));
    assert!(rig.near.outcomes.is_empty());
    rig.trace("600>700");
    rig.run("TAD1 SST{42 60}");
    assert!(rig.wait(ticket).is_delivered());
    assert_eq!(rig.call(endpoint, press(Key::Advance)).cause, Cause::BUSY);
    rig.run_for(ms(300));
    rig.run("SST{00 60}");
    let ticket = rig.near.request(endpoint, press(Key::Advance));
    rig.run("SST{44 60}");
    assert!(rig.wait(ticket).is_delivered());
    rig.run_for(ms(300));
    rig.run("LAD1 [1B 7C FF] TAD1 SST{01 70}");
    assert_eq!(
        rig.call(endpoint, press(Key::Advance)).status,
        Status::Refused
    );
}

#[test]
fn a_key_that_nobody_saw_comes_up_again() {
    let (mut rig, endpoint, _) = listening(thermal);
    let ticket = rig.near.request(endpoint, control(code::PRESS_KEY, 0));
    rig.near.with(|station, cx| station.cancel(cx, ticket));
    assert_eq!(rig.wait(ticket).status, Status::NotDelivered);
    rig.run("TAD1 SST{00 60}");
}

#[test]
fn the_mode_switch_is_moved_while_it_runs_and_outlasts_a_clear() {
    let (mut rig, endpoint, _) = listening(thermal);
    for (mode, status) in [
        (PrintMode::Trace, "10"),
        (PrintMode::Normal, "20"),
        (PrintMode::Manual, "00"),
    ] {
        assert!(
            rig.call(endpoint, control(code::SET_PRINT_MODE, mode as u32))
                .is_delivered()
        );
        rig.run(&format!("DCL TAD1 SST{{{status} 60}}"));
    }
    assert_eq!(
        rig.call(endpoint, control(code::SET_PRINT_MODE, 3)).cause,
        Cause::INVALID
    );
}

#[test]
fn the_thinkjet_is_a_2225b_whose_language_is_chosen_by_ddl6() {
    let (mut rig, _, files) =
        listening(|pictures| Printer::thinkjet(Box::new(io::sink()), Size::A4).drawing(pictures));
    rig.run("AAU TAD5 SAI{23} SST{A1 04}");
    assert_eq!(rig.hear("SDI", None), b"HP2225B");
    rig.run("LAD5 DDL6 [12]");
    rig.say(b"\x1B&ALT\r\n", false);
    rig.run("DDL6 [00]");
    rig.say(b"\x1B&dDHP\r\n", true);
    assert_eq!(files.texts(), ["ALT HP"]);
}
