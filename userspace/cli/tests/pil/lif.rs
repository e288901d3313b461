use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::os::unix::process::ExitStatusExt;
use std::process::Command;

use nix::sys::signal::Signal;
use oldwire_lif::{Access, Locked, RescueMap, SectorState};

use crate::bench::{Bench, assert_has, noise};
use crate::common::{fails, succeeds};

/// An image with the text file NOTES and the 20-sector file GAME.
fn with_image() -> Bench {
    let bench = Bench::new();
    bench.write("notes.txt", "\u{FEFF}one\r\ntwo");
    bench.write("game.bin", noise(5000));
    bench.ok("lif new a.dat --medium cassette --label tape --entries 8");
    bench.ok("lif put a.dat notes.txt");
    bench.ok("lif put a.dat game.bin --type e214");
    bench
}

#[test]
fn files_go_in_and_out_in_each_form() {
    let bench = with_image();
    let listing = bench.ok("lif ls a.dat");
    assert_has(
        &listing,
        "GAME        E214 HP-71 BASIC             5000      4       20  20",
    );
    assert_has(&listing, "TAPE: 2 files of 8; 488 of 512 sectors free");
    bench.ok("lif get a.dat --all --to out");
    assert_eq!(bench.read("out/NOTES.txt"), b"one\ntwo\n");
    bench.fails("lif get a.dat notes --to out", "--force");
    bench.fails("lif get a.dat notse", "did you mean NOTES?");
    bench.fails("lif get a.dat game --as text", "not text");

    bench.ok("lif new b.dat");
    bench.ok("lif put b.dat out/GAME.lif");
    bench.ok("lif get b.dat GAME -o back.raw");
    assert_eq!(bench.read("back.raw"), noise(5000));
    bench.fails("lif new b.dat", "--force");
}

#[test]
fn files_are_replaced_renamed_removed_and_packed() {
    let bench = with_image();
    bench.write("notes.txt", "three\n");
    bench.fails("lif put a.dat notes.txt", "--replace");
    bench.ok("lif put a.dat notes.txt --replace");
    assert_eq!(bench.ok("lif get a.dat NOTES -o -"), "three\n");
    bench.ok("lif rename a.dat game chess");
    bench.fails("lif rm a.dat NOTES GAME", "no file named \"GAME\"");
    bench.ok("lif rm a.dat NOTES");
    bench.ok("lif pack a.dat");
    assert_has(
        &bench.ok("lif ls a.dat"),
        "CHESS       E214 HP-71 BASIC             5000      3",
    );
    assert_eq!(bench.ok("lif check a.dat"), "1 file, and no damage found\n");
}

#[test]
fn a_single_file_and_a_truncated_image_are_each_named_for_what_they_are() {
    let bench = with_image();
    bench.ok("lif get a.dat GAME");
    bench.write("cut.dat", &bench.read("a.dat")[..2000]);
    for command in [
        "lif ls",
        "lif check",
        "lif pack",
        "pil devices --line sim --drive",
    ] {
        bench.fails(
            &format!("{command} GAME.lif"),
            "a single LIF file (GAME), not a volume",
        );
    }
    for command in [
        "lif ls cut.dat",
        "lif get cut.dat GAME",
        "lif put cut.dat notes.txt --name X",
    ] {
        bench.fails(command, "the image is truncated");
    }
    bench
        .start("pil devices --line sim --drive cut.dat")
        .wait_for_output("the image is truncated");
    bench.fails(
        "lif get cut.dat --all --to saved",
        "1 of 2 files could not be copied",
    );
    assert_eq!(bench.read("saved/NOTES.txt"), b"one\ntwo\n");
}

#[test]
fn a_failed_put_or_pack_leaves_the_image_as_it_was() {
    let bench = with_image();
    bench.write("big.bin", noise(200_000));
    bench.ok("lif rm a.dat NOTES");
    let before = bench.read("a.dat");
    bench.fails("lif put a.dat notes.txt big.bin --type E214", "no room");
    bench.fails(
        "lif put a.dat big.bin --type E214 --name GAME --replace",
        "no room",
    );
    bench.fails("lif put a.dat notes.txt game.bin", "needs a file type");
    for words in ["put a.dat notes.txt", "pack a.dat"] {
        // No file may grow past 1 KiB, as if the disc were full.
        let script = format!("trap '' XFSZ; ulimit -f 2; exec \"$0\" lif {words}");
        let mut limited = Command::new("sh");
        limited
            .args(["-c", &script, env!("CARGO_BIN_EXE_oldwire")])
            .current_dir(bench.dir.path());
        assert_has(&fails(&mut limited), "too large");
    }
    assert_eq!(bench.read("a.dat"), before);
    assert_eq!(fs::read_dir(bench.dir.path()).unwrap().count(), 4);
}

#[test]
fn no_name_on_a_volume_leads_out_of_the_folder() {
    let bench = with_image();
    let mut image = bench.read("a.dat");
    image[512..522].copy_from_slice(b"../\x1Bup    ");
    bench.write("a.dat", image);
    bench.write("out/.keep", "");
    symlink("../game.bin", bench.path("out/GAME.lif")).unwrap();
    bench.ok("lif get a.dat --all --to out --force");
    assert_eq!(bench.read("out/%2E%2E%2F%1Bup.txt"), b"one\ntwo\n");
    assert_eq!(bench.read("game.bin"), noise(5000));
    assert_has(&bench.ok("lif ls a.dat"), "../\\x1Bup");
}

/// LBL "label", SIN, END.
fn code(label: &str) -> Vec<u8> {
    let start = [0xC0, 0, 0xF1 + label.len() as u8, 0];
    [&start, label.as_bytes(), b"\x59\xC0\0\x0D"].concat()
}

/// Zeros these sectors of a.dat, and writes the map that says so.
fn lose(bench: &Bench, sectors: &[u32]) {
    let mut image = bench.read("a.dat");
    let mut map = RescueMap::new(image.len() as u32 / 256);
    map.set(0..map.sectors(), SectorState::Good);
    for &sector in sectors {
        image[sector as usize * 256..][..256].fill(0);
        map.set(sector..sector + 1, SectorState::Bad);
    }
    bench.write("a.dat", image);
    map.save(&bench.path("a.dat")).unwrap();
}

/// Runs a pipeline in which `lif` is the command.
fn shell(bench: &Bench, script: &str) -> Command {
    let mut command = Command::new("sh");
    let script = format!("lif() {{ \"$0\" lif \"$@\"; }}; {script}");
    command.args(["-ec", &script, env!("CARGO_BIN_EXE_oldwire")]);
    command.current_dir(bench.dir.path());
    command
}

#[test]
fn a_dash_is_the_standard_stream_for_every_file() {
    let bench = with_image();
    let script = "lif new - | lif put - notes.txt | lif rename - NOTES A | lif label - L | lif pack - \
         | lif salvage - -o - | lif get - A -o - | lif put a.dat - --name PIPED";
    succeeds(&mut shell(&bench, script));
    assert_eq!(bench.ok("lif get a.dat PIPED -o -"), "one\ntwo\n");
    bench.fails("lif put - -", "both");
    bench.fails("lif get a.dat NOTES --to -", "--output -");
    assert!(!bench.path("-").exists());
}

#[test]
fn replacing_a_host_file_keeps_its_mode_and_never_takes_the_image() {
    let bench = with_image();
    bench.write("NOTES.txt", "old");
    for (file, words) in [
        ("NOTES.txt", "get a.dat NOTES --force"),
        ("notes.txt", "get a.dat NOTES -o notes.txt --force"),
        ("game.bin", "new game.bin --force"),
    ] {
        fs::set_permissions(bench.path(file), fs::Permissions::from_mode(0o600)).unwrap();
        bench.ok(&format!("lif {words}"));
        assert_eq!(
            fs::metadata(bench.path(file)).unwrap().permissions().mode() & 0o777,
            0o600
        );
    }
    fs::rename(bench.path("a.dat"), bench.path("GAME.lif")).unwrap();
    for words in [
        "get GAME.lif GAME",
        "get GAME.lif GAME -o GAME.lif",
        "salvage GAME.lif -o GAME.lif",
    ] {
        bench.fails(&format!("lif {words} --force"), "is the image itself");
    }
}

#[test]
fn a_failure_is_json_where_json_was_asked_for() {
    let bench = Bench::new();
    for command in ["ls", "check", "salvage"] {
        let said = fails(&mut bench.command(&format!("lif {command} none.dat --json")));
        let failure: serde_json::Value = serde_json::from_str(&said).unwrap();
        assert_has(failure["error"].as_str().unwrap(), "none.dat");
    }
}

#[test]
fn a_signal_ends_the_wait_for_a_drive_and_changes_nothing() {
    let bench = with_image();
    let before = bench.read("a.dat");
    let _drive = Locked::try_open(&bench.path("a.dat"), Access::Write).unwrap();
    let mut remove = bench.start("lif rm a.dat NOTES");
    remove.wait_for_output("waiting for the drive");
    remove.signal(Signal::SIGTERM);
    assert_eq!(remove.wait().signal(), Some(Signal::SIGTERM as i32));
    assert_eq!(bench.read("a.dat"), before);
}

#[test]
fn programs_are_split_and_other_data_is_not_taken_for_one() {
    let bench = with_image();
    bench.write("both.p41", [code("ONE"), code("TWO")].concat());
    bench.ok("lif put a.dat both.p41");
    assert_eq!(
        bench.names("lif ls a.dat"),
        ["NOTES", "GAME", "BOTH", "TWO"]
    );
    bench.ok("lif get a.dat GAME TWO --as raw");
    assert_eq!(bench.read("TWO.raw"), code("TWO"));
    bench.fails("lif put a.dat GAME.raw --replace", "--type");
}

#[test]
fn every_command_reads_the_map_and_salvage_makes_a_sound_volume() {
    let bench = with_image();
    lose(&bench, &[6, 7]);
    let before = bench.read("a.dat");
    for words in [
        "ls a.dat",
        "get a.dat GAME",
        "put a.dat notes.txt --name B",
        "pack a.dat",
    ] {
        bench.fails(&format!("lif {words}"), "GAME has lost sector 6-7");
    }
    bench.fails("lif check a.dat", "1 problem found");
    bench.fails("lif salvage a.dat --to saved -o b.dat", "not everything");
    assert_eq!(bench.read("a.dat"), before);
    assert_eq!(bench.read("saved/NOTES.txt"), b"one\ntwo\n");
    assert_eq!(
        bench.read("saved/doubtful/GAME.lif")[32..][..512],
        noise(512)
    );
    assert_eq!(bench.names("lif ls b.dat"), ["NOTES"]);
    assert_eq!(bench.ok("lif label b.dat"), "TAPE\n");

    // What is written over a lost sector is no longer lost, and a new volume has no map.
    bench.ok("lif rm a.dat GAME");
    bench.ok("lif put a.dat game.bin --type E214");
    assert_eq!(
        bench.ok("lif check a.dat"),
        "2 files, and no damage found\n"
    );
    bench.ok("lif new a.dat --force");
    assert!(!bench.path("a.dat.map").exists());
}

#[test]
fn a_lost_header_brings_no_advice_to_format_and_label_mends_it() {
    let bench = with_image();
    bench.ok("lif rm a.dat NOTES");
    lose(&bench, &[0]);
    bench.fails("lif ls a.dat", "do not erase it");
    assert_has(
        &bench.ok("lif salvage a.dat"),
        "1 whole file, 0 doubtful, 1 purged",
    );
    assert_eq!(bench.read("purged/NOTES.txt"), b"one\ntwo\n");
    bench.ok("lif label a.dat again");
    assert_has(
        &bench.ok("lif ls a.dat"),
        "AGAIN: 1 file of 8; 489 of 512 sectors free (the size is a guess)",
    );

    let mut image = bench.read("a.dat");
    image[..5].copy_from_slice(b"OTHER");
    bench.write("a.dat", image);
    bench.fails("lif label a.dat --mend", "--force");
    bench.ok("lif label a.dat --mend --force");
}
