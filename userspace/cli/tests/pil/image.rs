//! Rescuing a failing tape.

use nix::sys::signal::Signal;
use oldwire_lif::{RescueMap, SectorState};
use oldwire_pil::devices::{Model, SECTOR};
use oldwire_pil::status;

use crate::bench::{Bench, assert_has, noise};
use crate::common::fails;
use crate::tape::{DEAD, Tape, volume};

const SECTORS: usize = 40;

fn with_tape(faults: &[(u32, (u8, u32))]) -> (Bench, Tape) {
    let bench = Bench::new();
    let tape = Tape::on(&bench, &noise(SECTORS * SECTOR));
    tape.get().faults = faults.iter().copied().collect();
    (bench, tape)
}

#[test]
fn bad_sectors_are_retried_passed_mapped_and_tried_again() {
    let weak = (status::CHECKSUM, 4);
    let (bench, tape) = with_tape(&[(3, weak), (14, DEAD), (15, DEAD), (39, DEAD)]);
    bench.fails(
        "pil image --line NEAR t.img",
        "zeros for 3 bad sectors (14-15, 39)",
    );
    let mut expected = noise(SECTORS * SECTOR);
    for sector in [14, 15, 39] {
        expected[sector * SECTOR..][..SECTOR].fill(0);
    }
    assert_eq!(bench.read("t.img"), expected);
    let map = "0x00000000  0x00000E00  +\n0x00000E00  0x00000200  -\n0x00001000  0x00001700  +\n0x00002700  0x00000100  -\n";
    assert_has(&String::from_utf8(bench.read("t.img.map")).unwrap(), map);

    let mut streamed = bench.start("pil image --line NEAR - --detailed-exit");
    assert_eq!(streamed.wait().code(), Some(3));
    assert_eq!(streamed.stdout_bytes(), expected);
    assert!(!bench.path("-").exists());

    bench.fails("pil image --line NEAR t.img", "--resume");
    tape.get().faults.clear();
    bench.ok("pil image --line NEAR t.img --resume");
    assert_eq!(bench.read("t.img"), noise(SECTORS * SECTOR));
    tape.assert_untouched();
}

#[test]
fn a_copy_that_stops_goes_on_where_it_was_but_only_with_the_same_tape() {
    let (bench, tape) = with_tape(&[(33, (status::NO_MEDIUM, u32::MAX))]);
    bench.fails(
        "pil image --line NEAR t.img",
        "the copy stopped; go on with it by --resume",
    );
    let swap = || tape.get().data[600] ^= 1;
    tape.get().faults.clear();
    swap();
    bench.fails(
        "pil image --line NEAR t.img --resume",
        "put the same medium back",
    );
    swap();
    tape.get().reads.clear();
    bench.ok("pil image --line NEAR t.img --resume");
    assert_eq!(bench.read("t.img"), noise(SECTORS * SECTOR));
    assert!(
        !tape
            .get()
            .reads
            .iter()
            .any(|sector| (6..28).contains(sector))
    );
}

#[test]
fn a_tape_that_is_changed_in_mid_copy_stops_it() {
    let (bench, _tape) = with_tape(&[(20, (status::NEW_MEDIUM, 1))]);
    bench.fails("pil image --line NEAR t.img", "new medium");
    let map = RescueMap::load(&bench.path("t.img")).unwrap().unwrap();
    assert_eq!(RescueMap::list(map.sectors_in(SectorState::Good)), "0-14");
}

#[test]
fn after_any_signal_the_map_claims_only_what_the_image_has() {
    for signal in [Signal::SIGTERM, Signal::SIGKILL] {
        let (bench, tape) = with_tape(&[]);
        let copy = tape.interrupt(&bench, "pil image --line NEAR t.img", 35, signal);
        if signal == Signal::SIGTERM {
            assert_has(&copy.stderr(), "after 30 of 40 sectors");
        }
        let map = RescueMap::load(&bench.path("t.img")).unwrap().unwrap();
        let claimed = map.sectors_in(SectorState::Good).count() * SECTOR;
        assert_eq!(bench.read("t.img")[..claimed], noise(claimed));
        bench.ok("pil image --line NEAR t.img --resume");
        assert_eq!(bench.read("t.img"), noise(SECTORS * SECTOR));
    }
}

#[test]
fn the_files_around_a_bad_sector_are_still_had_from_the_drive() {
    let bench = Bench::new();
    let tape = Tape::on(&bench, &volume(&bench, "old.dat", 64));
    tape.get().faults.insert(20, DEAD);
    bench.fails(
        "pil get --line NEAR --all --to out",
        "BIG has lost sector 20",
    );
    assert_eq!(bench.read("out/LAST.txt"), b"THE LAST\n");
    assert_eq!(std::fs::read_dir(bench.path("out")).unwrap().count(), 2);

    tape.get().faults.insert(2, DEAD);
    bench.write("new.txt", "NEW\n");
    for command in ["ls", "put new.txt", "get --all --to more"] {
        bench.fails(
            &format!("pil {command} --line NEAR"),
            "directory has lost sector 2",
        );
    }
    tape.assert_untouched();
}

#[test]
fn a_tape_with_no_first_sector_is_never_called_blank() {
    let bench = Bench::new();
    let tape = Tape::on(&bench, &volume(&bench, "old.dat", 64));
    tape.get().data[..SECTOR].fill(0);
    for fault in [None, Some((24, u32::MAX))] {
        tape.get().faults.extend(fault.map(|fault| (0, fault)));
        for command in [
            "ls",
            "get ONE",
            "put one.txt",
            "restore old.dat",
            "format --entries 8",
        ] {
            let said = fails(&mut bench.command(&format!("pil {command} --line NEAR")));
            assert_has(&said, "lif salvage");
            for advice in ["blank", "initialize", "NEWM", "format"] {
                assert!(!said.contains(advice), "{said}");
            }
        }
    }
    tape.assert_untouched();
}

#[test]
fn a_size_that_the_drive_does_not_say_is_never_trusted() {
    let bench = Bench::new();
    let mut data = volume(&bench, "old.dat", 514);
    // The header now says 2 x 1 x 1024 sectors, which the tape has not.
    data[34] = 4;
    let tape = Tape::in_drive(&bench, &data, Model::Cassette, "UNHEARD");
    bench.write("huge", noise(500 * SECTOR));
    bench.fails(
        "pil put --line NEAR huge --type E214",
        "the medium ends before that",
    );
    bench.fails("pil format --line NEAR --force", "--medium");
    tape.assert_untouched();

    tape.get().data[24..36].fill(0);
    assert_has(&bench.ok("pil ls --line NEAR"), "guess");
    bench.fails(
        "pil image --line NEAR t.img",
        "more than 512 sectors; give --sectors",
    );
}

#[test]
fn a_put_that_is_stopped_leaves_the_directory_as_it_was() {
    let bench = Bench::new();
    let tape = Tape::on(&bench, &volume(&bench, "old.dat", 200));
    bench.write("long", noise(100 * SECTOR));
    let words = "pil put --line NEAR long --type E214";
    let put = tape.interrupt(&bench, words, 120, Signal::SIGTERM);
    assert_has(&put.stderr(), "LONG: after 60 of 100 sectors");
    assert_eq!(bench.names("pil ls --line NEAR"), ["ONE", "BIG", "LAST"]);
}
