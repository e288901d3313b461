//! Single events, each with the right result.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use super::bus::{Bus, DATA, PROGRAM, Slot, TEXT, records};
use super::hp41::{begin_wrtp, create};
use super::user::program;

impl Bus {
    pub(super) fn put(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.folder().join(name), bytes).unwrap();
    }

    pub(super) fn get(&self, name: &str) -> Vec<u8> {
        fs::read(self.folder().join(name)).unwrap()
    }

    fn remove(&self, name: &str) {
        fs::remove_file(self.folder().join(name)).unwrap();
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.folder().join(name).exists()
    }

    pub(super) fn names(&mut self) -> String {
        self.idle();
        let files = self.directory().into_iter().filter(Slot::is_file);
        let mut names: Vec<String> = files.map(|slot| slot.name).collect();
        names.sort();
        self.idle();
        names.join(" ")
    }

    /// Finds a file, and lets the drive go idle.
    pub(super) fn open(&mut self, name: &str) -> Slot {
        let slot = self.find(name).unwrap();
        self.idle();
        slot
    }

    fn print(&mut self, file: &Slot, line: &str) {
        self.write(file.start, &records(&[line.to_owned()]));
        self.idle();
    }

    fn wrtp(&mut self, name: &str) {
        let (slot, data) = begin_wrtp(self, name, &program(name, 1)).expect("MEDM FULL");
        self.write(slot.start, &data);
    }
}

#[test]
fn a_late_write_harms_no_other_file_and_reaches_the_folder_even_after_a_restart() {
    let mut bus = Bus::new();
    bus.put("log.txt", "0\n");
    let log = bus.open("LOG");
    bus.remove("log.txt");
    bus.put("thesis.txt", "mine\n");
    bus.stop();
    bus.try_start().unwrap();
    bus.wrtp("NEW");
    bus.print(&log, "1");
    assert_eq!(
        [bus.get("thesis.txt"), bus.get("LOG.txt")],
        [&b"mine\n"[..], b"1\n"]
    );
    assert_eq!(bus.names(), "LOG NEW THESIS");
}

#[test]
fn an_edit_and_an_open_channel_each_keep_their_own_version() {
    let mut bus = Bus::new();
    bus.put("log.txt", "0\n");
    let log = bus.open("LOG");
    bus.put("log.txt", "edited\n");
    bus.print(&log, "1");
    assert_eq!(
        [bus.get("log.txt"), bus.get("LOG2.txt")],
        [&b"edited\n"[..], b"1\n"]
    );
}

#[test]
fn only_what_the_host_wrote_goes_to_the_trash_and_modes_and_links_stay() {
    let mut bus = Bus::new();
    bus.put("log.txt", "host\n");
    bus.put(".target", "linked\n");
    symlink(".target", bus.folder().join("link.txt")).unwrap();
    let path = bus.folder().join("log.txt");
    fs::set_permissions(&path, fs::Permissions::from_mode(0o640)).unwrap();
    for file in [bus.open("LOG"), bus.open("LINK")] {
        ["1", "2", "3"]
            .iter()
            .for_each(|line| bus.print(&file, line));
    }
    assert_eq!([bus.get("log.txt"), bus.get(".target")], [b"3\n"; 2]);
    assert_eq!(bus.get(".oldwire/trash/log.txt"), b"host\n");
    assert_eq!(bus.get(".oldwire/trash/link.txt"), b"linked\n");
    assert_eq!(
        fs::read_dir(bus.folder().join(".oldwire/trash"))
            .unwrap()
            .count(),
        2
    );
    assert_eq!(
        fs::metadata(path).unwrap().permissions().mode() & 0o777,
        0o640
    );
}

#[test]
fn an_hp41_has_room_beside_a_large_file_and_after_one_has_gone() {
    let mut bus = Bus::new();
    bus.put("manual.txt", format!("{:70}\n", "").repeat(1800));
    (0..9).for_each(|n| bus.wrtp(&format!("A{n}")));
    bus.idle();
    assert_eq!(bus.get("A8.lif").len(), 32 + 256);
    bus.remove("manual.txt");
    for _ in 0..4 {
        assert!(create(&mut bus, "BIG", 350).is_some());
        bus.idle();
        bus.remove("BIG.lif");
    }
}

#[test]
fn a_file_that_is_saved_again_and_again_does_not_use_up_the_medium() {
    let mut bus = Bus::new();
    for version in 0..40 {
        bus.put("book.txt", format!("{version:250}\n").repeat(60));
        bus.open("BOOK");
    }
    assert_eq!(bus.capacity(), 2560);
}

#[test]
fn the_medium_grows_to_make_up_for_retired_sectors_and_removing_the_volume_frees_them() {
    let mut bus = Bus::new();
    for name in ["A", "B", "C"] {
        bus.put(name, format!("{:254}\n", "").repeat(1000));
        bus.open(name);
        bus.remove(name);
    }
    bus.put("last", "1\n");
    assert_eq!((bus.names(), bus.capacity()), ("LAST".into(), 8000));
    bus.idle();
    bus.remove(".oldwire/volume.dat");
    assert_eq!((bus.names(), bus.capacity()), ("LAST".into(), 2560));
}

#[test]
fn names_that_an_hp41_would_confuse_are_all_changed() {
    let mut bus = Bus::new();
    bus.put("mortgage1.raw", program("1", 1));
    bus.put("loan.41", "LBL \"LOAN\"\n");
    assert_eq!(bus.names(), "LOAN MORTGAGE1");
    bus.put("mortgage2.raw", program("2", 1));
    bus.put("loan.raw", program("L", 1));
    assert_eq!(bus.names(), "LOAN LOAN2 MORTGA1 MORTGA2");
    assert_eq!(bus.open("LOAN").kind, PROGRAM);
    bus.put("mortgage2.raw", program("2", 2));
    bus.put("mortgage3.raw", program("3", 1));
    assert_eq!(bus.names(), "LOAN LOAN2 MORTGA1 MORTGA2 MORTGA3");
}

#[test]
fn a_program_that_would_harm_an_hp41_is_left_out() {
    let mut bus = Bus::new();
    bus.put("two.raw", program("1", 1).repeat(2));
    bus.put("noend.raw", &program("1", 1)[..8]);
    bus.put("asis.unsafe.raw", &program("1", 1)[..8]);
    bus.put("padded.p41", [program("1", 1), vec![0xFF; 100]].concat());
    assert_eq!(bus.names(), "PADDED");
}

#[test]
fn a_files_form_follows_its_type() {
    let mut bus = Bus::new();
    let data = create(&mut bus, "NOTE", 1).unwrap();
    let data = Slot {
        index: bus.open("NOTE").index,
        ..data
    };
    assert!(bus.has("NOTE.lif"));
    bus.set(&Slot {
        kind: TEXT,
        ..data.clone()
    });
    bus.print(&data, "words");
    assert_eq!(bus.get("NOTE.txt"), b"words\n");
    assert!(!bus.has("NOTE.lif") && !bus.has(".oldwire/trash"));
}

#[test]
fn a_program_stays_bare_and_whole_on_the_host_while_it_is_saved_again() {
    let mut bus = Bus::new();
    bus.put("p.raw", program("old", 1));
    let old = bus.find("P").unwrap();
    bus.set(&Slot { kind: 0, ..old });
    let (slot, data) = begin_wrtp(&mut bus, "P", &program("new", 300)).unwrap();
    bus.idle();
    assert_eq!(bus.get("p.raw"), program("old", 1));
    bus.write(slot.start, &data);
    bus.idle();
    assert_eq!(bus.get("p.raw"), program("new", 300));
}

#[test]
fn a_logger_keeps_its_place_until_the_host_takes_its_own_file() {
    let mut bus = Bus::new();
    bus.put("other.txt", "1\n");
    create(&mut bus, "LOG", 2).unwrap();
    bus.idle();
    let log = bus.find("LOG").unwrap();
    let place = |bus: &mut Bus| {
        let buffer = bus.buffer();
        let found = (
            Slot::parse(0, &buffer[log.index * 32..]).kind,
            buffer[0xFA],
            bus.ask(3, 2),
        );
        bus.idle();
        found
    };
    bus.cache(&log, 7);
    bus.seek(log.start + 1);
    let before = place(&mut bus);
    assert_eq!(before.0, DATA);
    bus.put("other.txt", "2\n");
    bus.put("new.txt", "3\n");
    bus.put("LOG.lif", bus.get("LOG.lif"));
    assert_eq!(place(&mut bus), before);
    bus.remove("LOG.lif");
    assert_eq!(place(&mut bus).0, 0);
}

#[test]
fn a_directory_sector_that_was_read_before_a_host_change_is_not_written_back() {
    let mut bus = Bus::new();
    bus.put("a.txt", "1\n");
    let purged = Slot {
        kind: 0,
        ..bus.find("A").unwrap()
    };
    let status = bus.try_set(&purged, |bus| {
        bus.idle();
        bus.put("b.txt", "2\n");
    });
    assert_eq!(
        (status, bus.names()),
        (oldwire_pil::status::NEW_MEDIUM, "A B".into())
    );
}

#[test]
fn a_directory_that_a_controller_fills_gets_its_end_mark_back() {
    let mut bus = Bus::new();
    let slots = usize::from(bus.read(0, 1)[19]) * 8;
    let entry = |index: usize| {
        let name = format!("F{index}");
        let start = (2 + slots / 8 + index) as u32;
        Slot {
            index,
            name,
            kind: 0xE0F0,
            start,
            sectors: 1,
            tail: [0; 12],
        }
        .bytes()
    };
    bus.write(2 + slots as u32 / 8, b"first");
    bus.write(2, &(0..slots).flat_map(entry).collect::<Vec<u8>>());
    assert_eq!(bus.names().split(' ').count(), slots);
    let first = bus.open("F0");
    assert!(bus.read(first.start, 1).starts_with(b"first"));
}

#[test]
fn a_lost_index_makes_no_second_copies() {
    let mut bus = Bus::stopped();
    bus.put("old notes.txt", "one\r\n");
    bus.put("p.raw", program("1", 1));
    bus.try_start().unwrap();
    bus.stop();
    bus.remove(".oldwire/index.toml");
    bus.try_start().unwrap();
    assert_eq!(bus.names(), "OLDNOTES P");
    assert_eq!(fs::read_dir(bus.folder()).unwrap().count(), 3);
}
