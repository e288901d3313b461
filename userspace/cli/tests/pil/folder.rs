//! A drive that presents a host folder.

use std::fs;
use std::process::Command;

use nix::sys::signal::Signal;

use crate::bench::{Bench, Hand, assert_has};
use crate::common::{Process, repository, succeeds, wait_for};

const SERVE: &str = "pil devices --line FAR --folder shared";

fn stop(mut devices: Process, signal: Signal) {
    devices.signal(signal);
    devices.wait();
}

fn host_files(bench: &Bench, folder: &str) -> Vec<String> {
    let names = fs::read_dir(bench.path(folder))
        .unwrap()
        .map(|file| file.unwrap().file_name().into_string().unwrap());
    let mut names: Vec<_> = names.filter(|name| !name.starts_with('.')).collect();
    names.sort();
    names
}

#[test]
fn files_appear_on_each_side_while_it_runs() {
    let bench = Bench::new();
    bench.write("shared/old notes.txt", "old\r\n");
    bench.write("shared/photo.jpg", b"\xFF\xD8\xFF\xE0");
    bench.write("log.txt", "saved\n");
    bench.write("prog.raw", b"\xC0\x00\x0D");
    let mut devices = bench.start_far(SERVE);
    bench.write("shared/dropped.txt", "new");
    assert_eq!(bench.names("pil ls --line NEAR"), ["OLDNOTES", "DROPPED"]);
    devices.wait_for_output("photo.jpg is left out");
    bench.fails(
        &SERVE.replace("FAR", "sim"),
        "another drive serves this folder",
    );

    bench.ok("pil put --line NEAR log.txt prog.raw");
    wait_for("the saved files", || bench.path("shared/PROG.lif").exists());
    assert_eq!(bench.read("shared/LOG.txt"), b"saved\n");

    bench.write("shared/LOG.txt", "edited\n");
    fs::remove_file(bench.path("shared/dropped.txt")).unwrap();
    assert_eq!(bench.ok("pil get --line NEAR LOG -o -"), "edited\n");
    assert!(
        !bench
            .names("pil ls --line NEAR")
            .contains(&"DROPPED".into())
    );
    assert_eq!(bench.read("shared/old notes.txt"), b"old\r\n");
    assert_eq!(devices.stderr().matches("photo.jpg").count(), 1);
}

#[test]
fn nothing_on_the_host_is_lost_to_a_purge_a_clash_or_a_format() {
    let bench = Bench::new();
    for name in ["kept", "purged", "both"] {
        bench.write(&format!("shared/{name}.txt"), "host\n");
    }
    bench.write("both.txt", "calculator\n");
    let devices = bench.start_far(SERVE);
    Hand::join(&bench).run("AAD1>AAD2 LAD1 DDL5 TAD1 SST>DAB1D DAB1D>ETO");
    bench.ok("pil rm --line NEAR PURGED");
    // What the folder had not yet been told of comes out when the drive starts again.
    stop(devices, Signal::SIGKILL);
    bench.ok("lif put shared/.oldwire/volume.dat both.txt --replace");
    bench.write("shared/both.txt", "host again\n");
    let mut devices = bench.start_far(SERVE);
    devices.wait_for_output("the host's version is in");
    assert_eq!(host_files(&bench, "shared"), ["both.txt", "kept.txt"]);
    assert_eq!(bench.read("shared/both.txt"), b"calculator\n");
    assert_eq!(
        bench.read("shared/.oldwire/trash/both.txt"),
        b"host again\n"
    );
    assert_eq!(bench.read("shared/.oldwire/trash/purged.txt"), b"host\n");
}

#[test]
fn a_wrecked_volume_is_made_again_from_the_folder() {
    let bench = Bench::new();
    bench.write("shared/kept.txt", "host\n");
    let devices = bench.start_far(SERVE);
    Hand::join(&bench).run("AAD1>AAD2 LAD1 DDL4 DAB00 DAB00 DDL2 END41");
    stop(devices, Signal::SIGTERM);
    assert_eq!(host_files(&bench, "shared/.oldwire/trash"), ["volume.dat"]);
    let _devices = bench.start_far(SERVE);
    assert_has(&bench.ok("pil ls --line NEAR"), "KEPT");
}

/// Release 0.1.0 wrote this folder, and was killed once it had acknowledged the file LATE.
#[test]
fn a_folder_of_the_first_release_opens_whole() {
    let bench = Bench::new();
    let fixture = repository("userspace/cli/tests/pil/fixtures/folder-0.1.0");
    succeeds(
        Command::new("cp")
            .arg("-r")
            .arg(&fixture)
            .arg(bench.path("shared")),
    );
    let mut expected = host_files(&bench, "shared");
    for _ in 0..2 {
        let mut devices = bench.start_far(SERVE);
        devices.wait_for_output("mortgage2.raw is on the drive as MORTGA2");
        devices.wait_for_output("an HP-71B cannot use the name MY_PROG");
        let mut names = bench.names("pil ls --line NEAR");
        names.sort();
        let all = "CHAPTER1 CHAPTER2 LATE LOAN MORTGA1 MORTGA2 MY_PROG OLDNOTES PADDED X+Y";
        assert_eq!(names.join(" "), all);
        stop(devices, Signal::SIGTERM);
    }
    for name in &expected {
        assert_eq!(
            bench.read(&format!("shared/{name}")),
            fs::read(fixture.join(name)).unwrap()
        );
    }
    assert_eq!(bench.read("shared/LATE.txt"), b"acknowledged\n");
    expected.push("LATE.txt".into());
    expected.sort();
    assert_eq!(host_files(&bench, "shared"), expected);
    assert_eq!(host_files(&bench, "shared/.oldwire/trash"), ["purged.txt"]);

    // No file that may be open has moved, and the program that had padding after its END is cut.
    let volume = "shared/.oldwire/volume.dat";
    let listing = bench.ok(&format!("lif ls {volume}"));
    assert_has(
        &listing,
        "OLDNOTES    0001 text                     256     38",
    );
    assert_has(
        &listing,
        "CHAPTER2    0001 text                     512     43",
    );
    assert_has(&bench.ok(&format!("lif check {volume}")), "no damage found");
}
