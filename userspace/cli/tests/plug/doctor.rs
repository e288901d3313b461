//! Each fault that the doctor looks for, and its cure.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::Command;

use serde_json::Value;

use crate::common::{Daemon, Process, fails, succeeds};
use crate::machine::{CONFIG, Machine};

/// Runs the doctor, whose check `check` must give `verdict`, with `words` in its finding or cure.
#[track_caller]
fn finds(mut doctor: Command, check: &str, verdict: &str, words: &str) {
    let mut process = Process::start(doctor.arg("--json"));
    let healthy = process.wait().success();
    let findings: Vec<Value> = serde_json::from_str(&process.stdout()).unwrap();
    assert_eq!(healthy, findings.iter().all(|it| it["verdict"] != "fault"));
    assert!(
        findings
            .iter()
            .all(|it| (it["verdict"] == "ok") == it["cure"].is_null())
    );
    let found = findings.iter().find(|it| it["check"] == check).unwrap();
    assert_eq!(found["verdict"], verdict);
    assert!(found.to_string().contains(words), "no {words:?} in {found}");
}

#[test]
fn the_config_is_checked() {
    let machine = Machine::new();
    finds(machine.oldwire("doctor"), "config", "note", "oldwire setup");
    machine.write(CONFIG, "[lines.a]\nprotocl = 1");
    finds(
        machine.oldwire("doctor"),
        "config",
        "fault",
        "did you mean `protocol`",
    );
}

#[test]
fn a_missing_module_is_a_fault_only_if_a_line_needs_it() {
    let machine = Machine::new();
    finds(
        machine.oldwire("doctor"),
        "module",
        "note",
        "oldwire-module install",
    );
    machine.write(
        CONFIG,
        "[lines.a]\nprotocol = 'x328'\nline = '/dev/oldwire0'",
    );
    machine.write("boot/config-7.3.0", "CONFIG_RUSTC_VERSION=0\n");
    finds(
        machine.oldwire("doctor"),
        "module",
        "fault",
        "lacks CONFIG_RUST=y",
    );
    finds(machine.oldwire("doctor"), "udev", "fault", "udev/install");
    machine.write("lib/modules/7.3.0/modules.dep", "updates/oldwire.ko.xz:\n");
    finds(
        machine.oldwire("doctor"),
        "module",
        "note",
        "modprobe oldwire",
    );
    machine.write("sys/module/oldwire/refcnt", "0\n");
    finds(machine.oldwire("doctor"), "module", "ok", "loaded");
}

#[test]
fn a_missing_device_is_traced_to_its_step() {
    let mut machine = Machine::with_module();
    let doctor =
        |machine: &Machine, words| finds(machine.oldwire("doctor"), "adapter", "fault", words);
    machine.write(
        CONFIG,
        "[lines.x328]\nprotocol = 'x328'\nline = '/dev/oldwire/x328'",
    );
    doctor(&machine, "no rule of");
    let port = machine.ftdi("ttyUSB0", (2, 0), "A50285BI");
    succeeds(&mut machine.oldwire("setup ttyUSB0 --protocol x328"));
    doctor(&machine, "udevadm control --reload");
    machine.append(&port.record, "E:OLDWIRE_NAME=x328\n");
    doctor(&machine, "journalctl -u oldwire-attach@ttyUSB0");
    fs::remove_file(machine.path("sys/class/tty/ttyUSB0")).unwrap();
    doctor(&machine, "not plugged in");
}

#[test]
fn the_latency_timer_and_modem_manager_are_checked() {
    let mut machine = Machine::new();
    let port = machine.ftdi("ttyUSB0", (2, 0), "A50285BI");
    let doctor = || machine.oldwire("doctor --line /dev/ttyUSB0 --protocol x328");
    finds(
        doctor(),
        "latency",
        "note",
        "tee /sys/class/tty/ttyUSB0/device/latency_timer",
    );
    finds(doctor(), "modemmanager", "ok", "not running");
    machine.write("proc/700/comm", "ModemManager\n");
    finds(
        doctor(),
        "modemmanager",
        "fault",
        "oldwire setup /dev/ttyUSB0",
    );
    machine.append(&port.record, "E:ID_MM_DEVICE_IGNORE=1\n");
    machine.write(&format!("{}/device/latency_timer", port.tty), "1\n");
    finds(doctor(), "latency", "ok", "1 ms");
    let report = succeeds(&mut doctor());
    assert!(
        report.contains("ok     modemmanager  it is told to leave /dev/ttyUSB0 alone\n"),
        "{report}"
    );
}

#[test]
fn with_no_config_each_adapter_is_checked_and_none_is_at_fault() {
    let mut machine = Machine::new();
    finds(machine.oldwire("doctor"), "adapter", "note", "plug one in");
    machine.ftdi("ttyUSB0", (2, 0), "A50285BI");
    machine.write("proc/700/comm", "ModemManager\n");
    finds(
        machine.oldwire("doctor"),
        "modemmanager",
        "note",
        "AT commands",
    );
    finds(machine.oldwire("doctor"), "latency", "note", "16 ms");
    finds(machine.oldwire("doctor"), "permissions", "ok", "ttyUSB0");
}

#[test]
fn permissions_are_those_of_the_user_behind_sudo() {
    let machine = Machine::new();
    machine.write("dev/port", "");
    for (mode, verdict, words) in [
        (0o600, "fault", "nobody may not use"),
        (0o666, "ok", "nobody may use"),
    ] {
        fs::set_permissions(machine.path("dev/port"), fs::Permissions::from_mode(mode)).unwrap();
        let mut doctor = machine.oldwire("doctor --line /dev/port --protocol x328");
        doctor.env("SUDO_USER", "nobody");
        finds(doctor, "permissions", verdict, words);
    }
}

#[test]
fn a_line_with_no_daemon_is_opened() {
    let mut machine = Machine::new();
    machine.ftdi("ttyUSB0", (2, 0), "A50285BI");
    let doctor =
        |protocol| machine.oldwire(&format!("doctor --line /dev/ttyUSB0 --protocol {protocol}"));
    finds(doctor("x328"), "line", "ok", "opens");
    finds(doctor("pil"), "line", "fault", "no PIL-Box answers");
    let held = fs::File::open(machine.path("dev/ttyUSB0")).unwrap();
    let _lock = nix::fcntl::Flock::lock(held, nix::fcntl::FlockArg::LockExclusive).unwrap();
    finds(
        doctor("x328"),
        "line",
        "fault",
        "stop the program that has it",
    );
}

#[test]
fn a_daemons_line_is_judged_by_its_outcomes() {
    let config = "[lines.plant]\nprotocol = 'x328'\nline = 'sim'\n";
    let (machine, daemon) = (Machine::new(), Daemon::start(config));
    machine.write(CONFIG, config);
    finds(machine.oldwire("doctor"), "daemon", "note", "oldwire serve");
    let doctor = || {
        let mut doctor = machine.oldwire("doctor");
        doctor.env("OLDWIRE_DIR", daemon.dir.path());
        doctor
    };
    let poll = |station| {
        daemon.oldwire(&[
            "x328",
            "poll",
            "--line",
            "@plant",
            "--command",
            "20:20",
            "--station",
            station,
        ])
    };
    finds(
        doctor(),
        "equipment",
        "note",
        "oldwire x328 poll --line @plant",
    );
    succeeds(&mut poll("22:20"));
    finds(doctor(), "equipment", "ok", "it answers");
    let by_name = daemon.oldwire(&["doctor", "--line", "@plant"]);
    finds(by_name, "equipment", "ok", "it answers");
    fails(&mut poll("22:7E"));
    finds(doctor(), "equipment", "fault", "the other way round");
    machine.write(CONFIG, config.replace("sim", "sim,baud=1200"));
    finds(doctor(), "daemon", "fault", "reload");
}

#[test]
fn the_engine_is_named_with_its_reason() {
    let machine = Machine::new();
    machine.write("dev/port", "");
    machine.write("dev/oldwire7", "");
    let pins = "pins:chip,txd=0,rxd=1,txc=2,rxc=3";
    let doctor = |line: &str| machine.oldwire(&format!("doctor --line {line} --protocol dcs1c"));
    for (line, words) in [
        ("sim", "userspace runs it, because it has no device"),
        (
            "/dev/port",
            "userspace runs it, because /dev/port is a plain port",
        ),
        ("/dev/oldwire7", "the module runs it, because /dev/oldwire7"),
        (
            &format!("{pins},engine=module"),
            "the module drives the pins, because the line says",
        ),
    ] {
        finds(doctor(line), "engine", "ok", words);
    }
    // Whether it has real-time priority depends on who runs the test; `tools/vm pins-user` tries both.
    let report = succeeds(&mut doctor(&format!("{pins},engine=user")));
    assert!(
        report.contains("because the line says engine=user"),
        "{report}"
    );
}
