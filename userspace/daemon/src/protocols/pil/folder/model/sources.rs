//! Listings and CSV, which hold more than the calculator's files do.

use std::fs;

use oldwire_lif::Form;

use super::bus::{Bus, PROGRAM, Slot, TEXT};
use super::hp41::begin_wrtp;

const LISTING: &str =
    "; Counts down\r\n01 LBL \"N\"\r\n02 LBL 01 ; again\r\n03 GTO 01\r\n04 END\r\n";
const COMPILED: &[u8] = b"\xC0\x00\xF2\x00N\x02\xB2\x00\xC0\x00\x0D";
/// The same, once an HP-41 has run it and noted its distances.
const SAVED: &[u8] = b"\xC6\x00\xF2\x00N\x02\x00\xB2\x30\xC4\x01\x09";
const CHANGED: &[u8] = b"\xC0\x00\xF2\x00N\x47\xA1\xC1\xC0\x00\x0D";

impl Bus {
    fn code(&mut self, name: &str) -> Vec<u8> {
        let slot = self.open(name);
        assert_eq!(slot.kind, PROGRAM);
        let code = self.read(slot.start, 1)[..COMPILED.len()].to_vec();
        self.idle();
        code
    }

    /// WRTP, which first purges a file of that name.
    fn save(&mut self, name: &str, code: &[u8]) {
        if let Some(old) = self.find(name) {
            self.set(&Slot { kind: 0, ..old });
        }
        let (slot, data) = begin_wrtp(self, name, code).unwrap();
        self.write(slot.start, &data);
        self.idle();
    }

    fn with_programs_as(form: Form) -> Self {
        let mut bus = Self::stopped();
        bus.forms.programs = form;
        bus.forms.functions.add(b"7 1 HAPPCHR").unwrap();
        bus.try_start().unwrap();
        bus
    }
}

#[test]
fn a_listing_keeps_its_comments_until_its_program_changes_and_is_then_in_the_trash() {
    let mut bus = Bus::new();
    bus.put("count.txt", LISTING);
    assert_eq!(bus.code("COUNT"), COMPILED);
    bus.save("COUNT", SAVED);
    assert_eq!(bus.get("count.txt"), LISTING.as_bytes());
    assert!(!bus.has(".oldwire/trash"));

    // A new comment is no new program.
    let commented = format!("; Mine\r\n{LISTING}");
    bus.put("count.txt", &commented);
    assert_eq!(bus.code("COUNT"), SAVED[..COMPILED.len()]);

    bus.save("COUNT", CHANGED);
    assert_eq!(bus.get("count.txt"), b"LBL \"N\"\nS+\nXROM 07,01\nEND\n");
    assert_eq!(bus.get(".oldwire/trash/count.txt"), commented.as_bytes());
    // Without its label, a listing needs its extension.
    bus.save("COUNT", b"\x59\xC0\x00\x0D");
    assert_eq!(bus.get("COUNT.41"), b"SIN\nEND\n");
    assert_eq!(bus.names(), "COUNT");
}

#[test]
fn a_listing_with_a_mistake_is_left_alone_and_its_old_program_is_not_served() {
    let mut bus = Bus::with_programs_as(Form::Listing);
    bus.put("COUNT.41", LISTING);
    assert_eq!(bus.names(), "COUNT");
    let wrong = LISTING.replace("GTO", "GTOO");
    bus.put("COUNT.41", &wrong);
    assert_eq!(bus.names(), "");
    bus.save("COUNT", CHANGED);
    assert_eq!(bus.get("COUNT.41"), wrong.as_bytes());
    assert_eq!(bus.get("COUNT.2.41"), b"LBL \"N\"\nS+\nHAPPCHR\nEND\n");
}

#[test]
fn a_mistake_that_is_made_while_the_calculator_saves_goes_to_the_trash() {
    let mut bus = Bus::new();
    bus.put("count.41", LISTING);
    let old = bus.find("COUNT").unwrap();
    bus.set(&Slot { kind: 0, ..old });
    bus.put("count.41", "GTOO\n");
    bus.save("COUNT", SAVED);
    assert_eq!(bus.get(".oldwire/trash/count.41"), b"GTOO\n");
    assert_eq!(bus.get("count.41"), b"LBL \"N\"\nLBL 01\nGTO 01\nEND\n");
}

#[test]
fn a_new_program_has_the_folders_form_once_it_is_whole() {
    for (form, host) in [
        (Form::Lif, "A.lif"),
        (Form::Raw, "A.raw"),
        (Form::Listing, "A.41"),
    ] {
        let mut bus = Bus::with_programs_as(form);
        let (slot, data) = begin_wrtp(&mut bus, "A", SAVED).unwrap();
        bus.idle();
        bus.write(slot.start, &data);
        bus.idle();
        let files = fs::read_dir(bus.folder()).unwrap();
        assert_eq!(files.count(), 2, "{host} and .oldwire");
        bus.stop();
        fs::remove_dir_all(bus.folder().join(".oldwire")).unwrap();
        bus.try_start().unwrap();
        let expected = if form == Form::Listing {
            COMPILED
        } else {
            SAVED
        };
        assert!(bus.has(host) && expected.starts_with(&bus.code("A")));
    }
}

#[test]
fn a_listing_that_is_saved_as_text_stays_text() {
    let mut bus = Bus::new();
    bus.put("doc.txt", "words\n");
    let doc = bus.open("DOC");
    bus.write(doc.start, &super::bus::records(&["LBL \"A\"".to_owned()]));
    bus.idle();
    assert_eq!(bus.get("DOC.text.txt"), b"LBL \"A\"\n");
    assert_eq!(bus.get(".oldwire/trash/doc.txt"), b"words\n");
    assert_eq!(bus.open("DOC").kind, TEXT);
}

#[test]
fn a_listing_that_an_earlier_release_served_as_text_stays_so_until_it_is_edited() {
    let mut bus = Bus::new();
    bus.put("count.text.txt", LISTING);
    bus.open("COUNT");
    bus.stop();
    let index = String::from_utf8(bus.get(".oldwire/index.toml")).unwrap();
    let first_version = index
        .replace("version = 2", "version = 1")
        .replace(".text.txt", ".txt");
    let kept = ["version", "[[", "name", "digest", "host", "stamp"];
    let lines = first_version
        .lines()
        .filter(|line| kept.iter().any(|key| line.starts_with(key)));
    bus.put(".oldwire/index.toml", lines.collect::<Vec<_>>().join("\n"));
    fs::rename(
        bus.folder().join("count.text.txt"),
        bus.folder().join("count.txt"),
    )
    .unwrap();
    bus.try_start().unwrap();
    assert_eq!(bus.open("COUNT").kind, TEXT);
    bus.put("count.txt", format!("; Edited\n{LISTING}"));
    assert_eq!(bus.code("COUNT"), COMPILED);
}

#[test]
fn data_that_came_as_csv_goes_back_as_csv() {
    let mut bus = Bus::new();
    bus.put("log.sdata.csv", "1\n2\n");
    let log = bus.open("LOG");
    let mut sector = bus.read(log.start, 1);
    sector[15] = 0x35;
    bus.write(log.start, &sector);
    bus.idle();
    assert_eq!(bus.get("log.sdata.csv"), b"register,value\n0,1\n1,3.5\n");
    assert_eq!(bus.get(".oldwire/trash/log.sdata.csv"), b"1\n2\n");
}
