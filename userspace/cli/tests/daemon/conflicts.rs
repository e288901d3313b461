//! Lines that want the same thing, and callers that want the same line.

use std::fs;
use std::io::Read;
use std::net::TcpStream;
use std::os::unix::fs::{PermissionsExt, symlink};
use std::process::Command;

use nix::sys::signal::Signal;
use tempfile::TempDir;

use crate::common::*;
use crate::config::check;

const PINS: &str = "pins:chip,txd=1,rxd=2,txc=3,rxc=4,baud=2400";

fn line(name: &str, protocol: &str, place: &str) -> String {
    format!("[lines.{name}]\nprotocol = '{protocol}'\nline = '{place}'\n")
}

fn pair(first: &str, second: &str) -> String {
    line("a", "dcs1c", first) + &line("b", "mode4", second)
}

fn device(name: &str, kind: &str, path: &str) -> String {
    let table = format!("[[lines.{name}.pil.devices]]\nkind = '{kind}'\npath = '{path}'\n");
    line(name, "pil", "sim") + &table
}

fn socket(name: &str, path: &str) -> String {
    let table = format!("[[lines.{name}.sockets]]\npath = '{path}'\naddress = '22:20'\n");
    line(name, "x328", "sim") + &table
}

/// A folder with an image and a folder in it, and several names for each thing.
fn furnished() -> TempDir {
    let dir = TempDir::new().unwrap();
    let path = |name: &str| dir.path().join(name);
    fs::write(path("disc"), "").unwrap();
    fs::hard_link(path("disc"), path("same-disc")).unwrap();
    fs::create_dir(path("files")).unwrap();
    symlink("files", path("same-files")).unwrap();
    symlink("files/../unplugged", path("by-id")).unwrap();
    symlink("/dev/null", path("null")).unwrap();
    symlink("circle", path("circle")).unwrap();
    dir
}

#[test]
fn check_finds_what_two_lines_both_want_by_any_name() {
    let dir = furnished();
    let terminal = line("b", "mode4", "sim")
        + "[lines.b.mode4.terminals.7A.devices.62]\nkind = 'printer'\nfile = 'same-files/out'\n";
    let ring = line("a", "pil", "ring:4001,next=4002");
    let metrics = "[metrics]\nlisten = 4001\n".to_owned();
    for (config, cure) in [
        (pair("/dev/null", "./null,baud=300"), "carries one line"),
        (pair("./unplugged", "./by-id"), "carries one line"),
        (pair("listen:4001", "listen:127.0.0.1:4001"), "another port"),
        (pair("listen:4001", "listen:0.0.0.0:4001"), "another port"),
        (pair("listen:[::]:4001", "listen:4001"), "another port"),
        (ring + &line("b", "x328", "listen:4001"), "another port"),
        (metrics + &line("b", "x328", "listen:4001"), "[metrics]"),
        (
            pair(PINS, "pins:chip,txd=4,rxd=5,txc=6,rxc=7,baud=2400"),
            "pin 4 of chip",
        ),
        (socket("a", "x") + &socket("b", "y/../x"), "rename one"),
        (socket("b", &"x".repeat(100)), "at most 107 bytes"),
        (
            device("a", "drive", "disc") + &device("b", "drive", "same-disc"),
            "`protected`",
        ),
        (
            device("a", "drive", "disc") + &device("b", "printer", "disc"),
            "file of its own",
        ),
        (
            device("a", "printer", "files/out") + &terminal,
            "file of its own",
        ),
        (
            device("a", "folder", "files") + &device("b", "folder", "same-files"),
            "folder of its own",
        ),
    ] {
        let error = fails(&mut check(&dir, &config));
        assert!(
            error.contains("a.toml, line ") && error.contains(cure),
            "{config}\n{error}"
        );
    }
}

#[test]
fn check_passes_what_can_be_shared() {
    let dir = furnished();
    let second_printer = "[[lines.a.pil.devices]]\nkind = 'printer'\npath = 'out'\n";
    for config in [
        pair("tcp:127.0.0.1:4001", "tcp:127.0.0.1:4001"),
        pair("listen:4001", "tcp:127.0.0.1:4001"),
        pair("listen:4001", "listen:127.0.0.2:4001"),
        pair("listen:0.0.0.0:4001", "listen:[::1]:4001"),
        pair("./circle", "./unplugged"),
        pair(PINS, &PINS.replace("chip", "other")),
        device("a", "drive", "disc") + &device("b", "drive", "disc") + "protected = true",
        device("a", "printer", "/dev/null") + &device("b", "printer", "null"),
        device("a", "printer", "-") + &device("b", "printer", "-"),
        device("a", "printer", "out") + second_printer,
    ] {
        assert!(succeeds(&mut check(&dir, &config)).contains("is valid"));
    }
}

#[test]
fn a_daemon_tells_of_a_conflict_and_serves_what_it_can() {
    let config = pair("./unplugged", "./unplugged") + crate::PLANT;
    let daemon = Daemon::start(&config);
    let warnings = || daemon.process.stderr().matches("carries one line").count();
    assert_eq!(warnings(), 1);
    succeeds(daemon.oldwire(&crate::POLL).args(["--line", "@plant"]));
    daemon.process.signal(Signal::SIGHUP);
    wait_for("the reload's warning", || warnings() == 2);
}

#[test]
fn a_protocol_and_its_reply_timer_go_by_any_of_their_names() {
    let dir = TempDir::new().unwrap();
    for (protocol, table) in [("bsc", "dcs1c"), ("Bisync", "bsc"), ("dcs1c", "dcs")] {
        let config = line("a", protocol, "sim") + &format!("[lines.a.{table}]\nretries = 1\n");
        assert!(succeeds(&mut check(&dir, &config)).starts_with("a: dcs1c on sim"));
        let twice = config + "[lines.a.bisync]";
        assert!(fails(&mut check(&dir, twice)).contains("are one protocol"));
    }
    for protocol in ["pil", "mode4", "x328", "dcs1c"] {
        let config =
            line("a", protocol, "sim") + &format!("[lines.a.{protocol}]\nreply_timeout = ");
        succeeds(&mut check(&dir, config.clone() + "'2s'"));
        assert!(!fails(&mut check(&dir, config + "'0s'")).contains("unknown key"));
    }
}

#[test]
fn a_flood_of_second_callers_is_logged_briefly_and_counted() {
    let port = free_port();
    let mut daemon = Daemon::start(&line("a", "x328", &format!("listen:{port}")));
    daemon.process.wait_for_output("waiting for a connection");
    let call = || TcpStream::connect(("127.0.0.1", port)).unwrap();
    let _first = call();
    daemon.process.wait_for_output("the line is up");
    for mut caller in [(); 50].map(|()| call()) {
        assert_eq!(caller.read(&mut [0]).unwrap(), 0);
    }
    daemon.process.signal(Signal::SIGTERM);
    daemon.process.wait();
    let log = daemon.process.stderr();
    assert_eq!(
        log.matches("a second caller, 127.0.0.1:").count(),
        3,
        "{log}"
    );
    assert!(log.contains("47 more caller(s)"), "{log}");
}

#[test]
fn the_sockets_folder_has_one_mode_under_any_umask() {
    for umask in ["000", "077"] {
        let dir = TempDir::new().unwrap();
        let config = format!("socket_dir = 'run/deep'\n{}", crate::PLANT);
        fs::write(dir.path().join("a.toml"), config).unwrap();
        let mut shell = Command::new("sh");
        shell.args(["-c", &format!("umask {umask}; exec \"$0\" serve a.toml")]);
        let mut daemon = Process::start(shell.arg(env!("CARGO_BIN_EXE_oldwire")).current_dir(&dir));
        daemon.wait_for_output("ready");
        let mode = |path| {
            dir.path()
                .join(path)
                .metadata()
                .unwrap()
                .permissions()
                .mode()
                & 0o777
        };
        let modes = ["run", "run/deep", "run/deep/plant.sock"].map(mode);
        assert_eq!(modes, [0o755, 0o755, 0o660]);
    }
}
