//! `oldwire hp41`, and the forms that `put`, `get` and a folder drive share with it.

use crate::bench::{Bench, assert_has};
use crate::common::wait_for;

const LISTING: &str = "\u{FEFF}; Sums\r\n01♦LBL \"SUM\"\r\n02 Σ+\r\n03 HAPPCHR\r\n04 END\r\n";
const CODE: &[u8] = b"\xC0\x00\xF4\x00SUM\x47\xA1\xC1\xC0\x00\x0D";
const LISTED: &str = "LBL \"SUM\"\nS+\nXROM 07,01\nEND\n";

fn bench() -> Bench {
    let bench = Bench::new();
    bench.write("sum.txt", LISTING);
    bench.write("hepax.xrom", "7 1 HAPPCHR\n");
    bench
}

/// What a command that fails writes, to standard output and to standard error.
fn failure(bench: &Bench, words: &str) -> (String, String) {
    let mut process = bench.start(words);
    assert_eq!(process.wait().code(), Some(1));
    (process.stdout(), process.stderr())
}

#[test]
fn a_listing_is_compiled_to_each_form_and_listed_from_it() {
    let bench = bench();
    bench.fails(
        "hp41 compile sum.txt",
        "sum.txt: line 4: no function is named `HAPPCHR`",
    );
    assert!(!bench.path("sum.raw").exists());
    bench.ok("hp41 compile sum.txt --xrom hepax.xrom");
    assert_eq!(bench.read("sum.raw"), CODE);
    let mut piped = bench.start("hp41 compile sum.txt --xrom hepax.xrom -o -");
    assert!(piped.wait().success());
    assert_eq!(piped.stdout_bytes(), CODE);
    for program in ["sum.lif", "sum.hex", "sum.p41"] {
        bench.ok(&format!(
            "hp41 compile sum.txt --xrom hepax.xrom -o {program}"
        ));
        assert_eq!(bench.ok(&format!("hp41 list {program}")), LISTED);
    }
    assert!(bench.read("sum.lif").starts_with(b"SUM       \xE0\x80"));
    assert!(bench.read("sum.hex").starts_with(b"000DC000F4"));
    let pretty = bench.ok("hp41 list sum.raw --numbers --unicode --xrom hepax.xrom");
    assert_eq!(pretty, "01 LBL \"SUM\"\n02 Σ+\n03 HAPPCHR\n04 END\n");
}

#[test]
fn no_file_is_written_over_by_mistake() {
    let bench = bench();
    bench.write("sum.raw", CODE);
    bench.fails("hp41 list sum.raw -o sum.txt", "--force");
    bench.fails(
        "hp41 compile sum.txt --xrom hepax.xrom -o sum.txt --force",
        "being read",
    );
    assert_eq!(bench.read("sum.txt"), LISTING.as_bytes());
}

#[test]
fn a_damaged_program_is_listed_as_far_as_it_goes_and_fails() {
    let bench = bench();
    bench.write("cut.raw", &CODE[..8]);
    let (listing, message) = failure(&bench, "hp41 list cut.raw");
    assert_eq!(listing, "LBL \"SUM\"\nS+\n");
    assert_has(&message, "no END");
    bench.ok("hp41 compile sum.txt --xrom hepax.xrom -o sum.lif");
    let mut flipped = bench.read("sum.lif");
    flipped[32 + 7] ^= 0x10;
    bench.write("sum.lif", flipped);
    let (listing, message) = failure(&bench, "hp41 list sum.lif");
    assert_has(&listing, "10^X");
    assert_has(&message, "checksum is wrong");
    bench.fails("hp41 list hepax.xrom", "not an HP-41 program");
}

#[test]
fn put_and_get_convert_by_the_form_that_is_asked_for() {
    let bench = bench();
    bench.write("data.csv", "1,5;AB\n");
    bench.write("notes.txt", "Σ≠\n");
    bench.write("page.rom", [0; 8192]);
    bench.ok("lif new work.dat");
    bench.ok("lif put work.dat sum.txt --xrom hepax.xrom");
    bench.ok("lif put work.dat sum.txt --as hp41-text --name SOURCE");
    bench.ok("lif put work.dat data.csv --as csv");
    bench.ok("lif put work.dat notes.txt --as hp75-text");
    bench.ok("lif put work.dat page.rom --as eramco");
    let catalog = bench.ok("lif ls work.dat");
    for kind in [
        "E080 HP-41 program",
        "0001 text",
        "E0D0 HP-41 data",
        "E052",
        "E070",
    ] {
        assert_has(&catalog, kind);
    }
    assert_eq!(bench.ok("lif get work.dat SUM --as listing -o -"), LISTED);
    assert_eq!(
        bench.ok("lif get work.dat DATA --as csv -o -"),
        "register,value\n0,1.5\n1,AB\n"
    );
    bench.ok("lif get work.dat SUM DATA NOTES --as text --to out");
    assert_eq!(bench.read("out/SUM.41"), LISTED.as_bytes());
    assert_eq!(
        bench.read("out/NOTES.hp75-text.txt"),
        bench.read("notes.txt")
    );
    bench.ok("lif get work.dat PAGE --as rom --to out");
    assert_eq!(bench.read("out/PAGE.eramco.rom"), bench.read("page.rom"));
    bench.ok("lif get work.dat SUM --to out");
    assert_eq!(bench.ok("hp41 show out/SUM.lif"), LISTED);
    bench.fails("lif get work.dat SUM --as csv", "not a data file");

    let mut get = bench.start("lif get work.dat DATA -o back.csv");
    assert!(get.wait().success());
    assert_has(&get.stderr(), "put it back with --as csv");
}

#[test]
fn a_write_all_file_is_shown_and_its_programs_are_taken_out() {
    let bench = bench();
    // Its programs fill 0C1 and 0C0: LBL "A", SIN, SIN, and the last END.
    let mut registers = vec![0; 18 * 8];
    registers[13 * 8..][..8].copy_from_slice(b"\xC0\x00\x00\xC2\x90\x16\x00\xC2");
    registers[16 * 8..][..8].copy_from_slice(b"\x20\x00\x00\x00\x0C\x00\x00\x00");
    registers[17 * 8..][..8].copy_from_slice(b"\x59\x9C\x00\x15\x04\x20\x0F\x00");
    registers.push(0);
    bench.write("all.bin", registers);
    bench.ok("lif new work.dat");
    bench.ok("lif put work.dat all.bin --type E040");
    bench.ok("lif get work.dat ALL");
    assert_has(&bench.ok("hp41 show ALL.lif"), "Program  10 bytes: \"A\"");
    assert_eq!(bench.ok("hp41 list ALL.lif"), "LBL \"A\"\nSIN\nSIN\nEND\n");
    bench.ok("hp41 extract ALL.lif --to out");
    assert_eq!(
        bench.read("out/A.raw"),
        b"\xC0\x00\xF2\x00A\x59\x59\xC0\x00\x0D"
    );
    bench.fails("hp41 extract ALL.lif --to out", "exists");
}

#[test]
fn a_folder_serves_listings_and_lists_what_is_saved() {
    let bench = bench();
    bench.write("shared/sum.txt", LISTING);
    bench.write("shared/wrong.txt", "LBL \"W\"\nSQRTT\n");
    bench.fails(
        "pil devices --line sim --folder shared --xrom sum.txt",
        "sum.txt: line 2",
    );
    let serve = "pil devices --line FAR --folder shared --programs listing --xrom hepax.xrom";
    let mut devices = bench.start_far(serve);
    devices.wait_for_output("wrong.txt is left out: line 2: no function is named `SQRTT`");
    bench.ok("pil get --line NEAR SUM -o sum.raw");
    assert_eq!(bench.read("sum.raw"), CODE);
    bench.ok("pil put --line NEAR sum.txt --name COPY --xrom hepax.xrom");
    wait_for("the saved program", || {
        bench.path("shared/COPY.41").exists()
    });
    assert_eq!(
        bench.read("shared/COPY.41"),
        b"LBL \"SUM\"\nS+\nHAPPCHR\nEND\n"
    );
    assert_eq!(bench.read("shared/sum.txt"), LISTING.as_bytes());
}
