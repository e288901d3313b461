//! `oldwire pil restore` and `oldwire pil format`.

use std::fs::File;
use std::io::Write;

use nix::sys::signal::Signal;
use oldwire_lif::{RescueMap, SectorState};
use oldwire_pil::devices::{Model, SECTOR};

use crate::bench::{Bench, assert_has, noise};
use crate::common::{Process, fails, succeeds};
use crate::lines::pty;
use crate::tape::{DEAD, Tape, volume};

const RESTORE: &str = "pil restore --line NEAR old.dat";
const FORMAT: &str = "pil format --line NEAR --entries 8";

/// A bench with the image `old.dat`, and in the drive a tape with one file, KEEP.
fn with_other_tape() -> (Bench, Tape) {
    let bench = Bench::new();
    volume(&bench, "old.dat", 64);
    bench.write("keep.txt", "PRECIOUS\n");
    bench.ok("lif new other.dat --medium cassette --label OTHER --entries 8");
    bench.ok("lif put other.dat keep.txt");
    let mut data = bench.read("other.dat");
    data.resize(64 * SECTOR, 0x55);
    let tape = Tape::on(&bench, &data);
    (bench, tape)
}

#[track_caller]
fn assert_restored(bench: &Bench, tape: &Tape) {
    assert!(tape.get().data.starts_with(&bench.read("old.dat")));
}

/// Gives `old.dat` a map in which `sector` is bad, and zeros there.
fn lose(bench: &Bench, sector: u32) {
    let mut bytes = bench.read("old.dat");
    bytes[sector as usize * SECTOR..][..SECTOR].fill(0);
    bench.write("old.dat", &bytes);
    let mut map = RescueMap::new((bytes.len() / SECTOR) as u32);
    map.set(0..u32::MAX, SectorState::Good);
    map.set(sector..sector + 1, SectorState::Bad);
    map.save(&bench.path("old.dat")).unwrap();
}

/// Runs a command at a terminal, and gives `answer` once it has asked and `meanwhile` has run.
fn at_terminal(bench: &Bench, words: &str, answer: &str, meanwhile: impl FnOnce()) -> Process {
    let (mut master, slave, _) = pty();
    let mut process = Process::start(bench.command(words).stdin(slave));
    process.wait_for_output("Erase it?");
    meanwhile();
    master.write_all(answer.as_bytes()).unwrap();
    process.wait();
    process
}

#[test]
fn nothing_is_erased_unless_a_person_or_force_says_so() {
    let (bench, tape) = with_other_tape();
    for words in [RESTORE, FORMAT] {
        let said = fails(&mut bench.command(words));
        assert_has(&said, "holds a LIF volume labelled OTHER with 1 file: KEEP");
        assert_has(&said, "--force");
        assert!(!at_terminal(&bench, words, "no\n", || {}).wait().success());
    }
    bench.fails(&format!("{RESTORE} --resume"), "no unfinished restore");
    tape.assert_untouched();
    assert!(
        at_terminal(&bench, RESTORE, "yes\n", || {})
            .wait()
            .success()
    );
    assert_restored(&bench, &tape);
}

#[test]
fn a_tape_that_is_changed_during_the_question_is_left_alone() {
    let (bench, tape) = with_other_tape();
    for words in [RESTORE, FORMAT] {
        let swap = || tape.get().data[2 * SECTOR] ^= 1;
        let mut process = at_terminal(&bench, words, "yes\n", swap);
        assert!(!process.wait().success());
        assert_has(&process.stderr(), "left alone");
    }
    tape.assert_untouched();
}

#[test]
fn a_restore_that_is_cut_short_is_no_volume_and_goes_on_where_it_was() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let (bench, tape) = with_other_tape();
        let first = tape.interrupt(&bench, &format!("{RESTORE} --force"), 35, signal);
        if signal == Signal::SIGTERM {
            assert_has(&first.stderr(), "after 30 of 46 sectors");
        }
        bench.fails("pil ls --line NEAR", "pil restore --resume");
        tape.get().writes.clear();
        bench.ok(&format!("{RESTORE} --resume"));
        assert_restored(&bench, &tape);
        assert!(
            !tape
                .get()
                .writes
                .iter()
                .any(|sector| (1..35).contains(sector))
        );

        tape.get().writes.clear();
        bench.ok(&format!("{RESTORE} --resume"));
        tape.assert_untouched();
    }
}

#[test]
fn a_sector_that_does_not_read_back_fails_it_and_leaves_no_volume() {
    let (bench, tape) = with_other_tape();
    let restore = format!("{RESTORE} --force");
    tape.get().stuck = Some(45);
    bench.fails(&restore, "sector 45 does not read back");
    tape.get().stuck = None;
    tape.get().faults.insert(17, DEAD);
    bench.fails(&restore, "sector 17 does not read back");
    bench.fails("pil ls --line NEAR", "not finished");
}

#[test]
fn lost_sectors_are_never_written_as_data() {
    for (sector, words) in [
        (0, "only filler for sector 0"),
        (2, "directory has lost sector 2"),
        (20, "BIG has lost sector 20"),
    ] {
        let (bench, tape) = with_other_tape();
        lose(&bench, sector);
        bench.fails(&format!("{RESTORE} --force"), words);
        tape.assert_untouched();
    }
}

#[test]
fn a_lost_sector_that_nothing_uses_is_written_as_if_formatted() {
    let (bench, tape) = with_other_tape();
    lose(&bench, 3);
    bench.ok(&format!("{RESTORE} --force"));
    assert_eq!(tape.get().data[3 * SECTOR..4 * SECTOR], [0xFF; SECTOR]);
    assert_eq!(bench.names("pil ls --line NEAR"), ["ONE", "BIG", "LAST"]);
}

#[test]
fn what_is_no_image_or_does_not_fit_is_refused_before_any_write() {
    let (bench, tape) = with_other_tape();
    let whole = bench.read("old.dat");
    let mut without_directory = whole.clone();
    without_directory[2 * SECTOR..3 * SECTOR].fill(0);
    for (bytes, words) in [
        (&[][..], "it is empty"),
        (b"a letter\n", "is it the right file"),
        (&whole[..30 * SECTOR], "truncated"),
        (&without_directory, "directory has lost sector 2"),
        (&noise(65 * SECTOR), "65 sectors, and the medium only 64"),
    ] {
        bench.write("old.dat", bytes);
        bench.fails(&format!("{RESTORE} --force"), words);
    }
    bench.fails("pil format --line NEAR --force --label TOOLONG", "TOOLONG");
    bench.fails("pil format --line NEAR --force --medium 9114", "has fewer");
    tape.assert_untouched();
}

#[test]
fn an_image_that_is_not_lif_is_restored_from_standard_input() {
    let (bench, tape) = with_other_tape();
    bench.write("dos.img", noise(64 * SECTOR));
    let input = File::open(bench.path("dos.img")).unwrap();
    succeeds(
        bench
            .command("pil restore --line NEAR - --force")
            .stdin(input),
    );
    assert_eq!(tape.get().data, noise(64 * SECTOR));
}

#[test]
fn a_cassette_that_was_never_formatted_gets_the_header_of_one() {
    let bench = Bench::new();
    let tape = Tape::in_drive(&bench, &noise(512 * SECTOR), Model::Cassette, "");
    tape.get().faults = (0..512).map(|sector| (sector, (24, u32::MAX))).collect();
    bench.ok("pil format --line NEAR --force --label WORK --entries 20");
    let data = tape.get().data.clone();
    assert_eq!(data[..20], *b"\x80\0WORK  \0\0\0\x02\x10\0\0\0\0\0\0\x03");
    assert_eq!(data[24..36], *b"\0\0\0\x02\0\0\0\x01\0\0\x01\0");
    assert!(data[2 * SECTOR..].iter().all(|&byte| byte == 0xFF));
    assert_has(&bench.ok("pil ls --line NEAR"), "507 of 512 sectors free");
}

#[test]
fn a_protected_drive_refuses_both() {
    let bench = Bench::new();
    volume(&bench, "old.dat", 64);
    bench.ok("lif new disc.dat");
    let before = bench.read("disc.dat");
    let _devices = bench.start_far("pil devices --line FAR --drive disc.dat --protected");
    for words in [RESTORE, FORMAT] {
        let mut process = bench.start(&format!("{words} --force --detailed-exit"));
        assert_eq!(process.wait().code(), Some(3));
        assert_has(&process.stderr(), "write-protected");
        assert!(!process.stderr().contains("--resume"));
    }
    assert_eq!(bench.read("disc.dat"), before);
}
