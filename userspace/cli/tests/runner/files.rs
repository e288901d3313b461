//! `-`, devices and errors, in the files that commands name.

use std::fs::{self, File};
use std::io::Write;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::common::*;
use crate::watch::*;

const POLL: &str = "x328 poll --line sim --station dryer:20 --command setpoint";

fn decoded(capture: &[u8]) -> String {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(capture).unwrap();
    succeeds(command("decode -").stdin(File::open(&file).unwrap()))
}

#[test]
fn a_capture_on_standard_output_is_not_mixed_with_the_results() {
    let dir = TempDir::new().unwrap();
    let value = succeeds(&mut command(POLL));
    for name in ["-", "/dev/stdout"] {
        let mut command = command(POLL);
        command.args(["--capture", name]).current_dir(&dir);
        let mut to_file = Process::start(&mut command);
        assert!(to_file.wait().success());
        assert!(decoded(&to_file.stdout_bytes()).contains("poll 22:20 20:30"));
        assert_eq!(to_file.stderr(), value);

        let to_pipe = command
            .stdout(std::process::Stdio::piped())
            .output()
            .unwrap();
        assert!(to_pipe.status.success());
        assert!(decoded(&to_pipe.stdout).contains("poll 22:20 20:30"));
    }
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 0);
}

#[test]
fn a_capture_that_cannot_be_written_fails_its_command() {
    let mut process = Process::start(command(POLL).args(["--capture", "/dev/full"]));
    assert_eq!(process.wait().code(), Some(1));
    assert!(process.stderr().contains("the capture is incomplete"));
    assert!(!process.stdout().is_empty());
}

#[test]
fn a_capture_that_nothing_reads_holds_up_neither_the_line_nor_a_stop() {
    let dir = TempDir::new().unwrap();
    let said = dir.path().join("said");
    let (_reader, writer) = full_pipe();
    let mut command = command(POLL);
    command
        .args(["--capture", "-"])
        .stdout(writer)
        .stderr(File::create(&said).unwrap());
    let mut process = Piped::start(&mut command);
    let said = || fs::read_to_string(&said).unwrap();
    process.signal(Signal::SIGINT);
    assert_died_by(process.wait(), Signal::SIGINT);
    assert!(said().contains("the capture is incomplete"), "{}", said());
}

#[test]
fn a_result_that_cannot_be_written_is_a_failure() {
    let full = File::options().write(true).open("/dev/full").unwrap();
    let output = command(POLL).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("No space"));
}

#[test]
fn a_config_can_come_from_standard_input_and_nothing_is_named_dash() {
    let dir = TempDir::new().unwrap();
    let config = File::open(repository("examples/oldwire.toml")).unwrap();
    assert!(succeeds(command("check -").stdin(config)).contains("plant: x328 on sim"));
    assert!(fails(command("manuals -").current_dir(&dir)).contains("name a folder"));
    let mut setup = command("setup /dev/ttyS0 --protocol pil --root . --config -");
    assert!(fails(setup.current_dir(&dir)).contains("--dry-run"));
    assert_eq!(fs::read_dir(&dir).unwrap().count(), 0);
}
