//! Rescuing a failing tape.

use nix::sys::signal::Signal;
use oldwire_lif::{RescueMap, SectorState};
use oldwire_pil::devices::SECTOR;
use oldwire_pil::status;

use crate::bench::{Bench, assert_has, noise};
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
fn a_put_that_is_stopped_leaves_the_directory_as_it_was() {
    let bench = Bench::new();
    let tape = Tape::on(&bench, &volume(&bench, "old.dat", 200));
    bench.write("long", noise(100 * SECTOR));
    let words = "pil put --line NEAR long --type E214";
    let put = tape.interrupt(&bench, words, 120, Signal::SIGTERM);
    assert_has(&put.stderr(), "LONG: after 60 of 100 sectors");
    assert_eq!(bench.names("pil ls --line NEAR"), ["ONE", "BIG", "LAST"]);
}
