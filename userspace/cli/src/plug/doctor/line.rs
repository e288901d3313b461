//! The checks of one line: its adapter, then the line itself.

use std::io::{self, ErrorKind};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mio::{Events, Poll, Token};
use oldwire_daemon::status::LineStatus;
use oldwire_line::{Line, News, Place, TOKENS, Timer, Watch};

use super::finding::{Check, Finding, Patient, Verdict};
use super::machine::{rules_text, udev_name};
use super::{access, engine};
use crate::plug::adapters::Adapter;
use crate::plug::rules;
use crate::plug::system::System;
use crate::protocols::{self, Protocol};

/// Longer than the search for a PIL-Box at all its rates.
const PROBE_TIME: Duration = Duration::from_secs(15);
const LINE: Check = Check("line");
const EQUIPMENT: Check = Check("equipment");

fn missing(system: &System, adapters: &[Adapter], path: &Path) -> Finding {
    let (check, absent) = (Check("adapter"), format!("there is no {}", path.display()));
    let Some(name) = udev_name(path) else {
        return check.fault(
            absent,
            "plug the adapter in, and see its name in `oldwire adapters`",
        );
    };
    let text = rules_text(system);
    let rule = rules::namings(&text).find(|rule| rule.name == name);
    let named = adapters.iter().find(|it| it.name.as_deref() == Some(name));
    let meant = adapters
        .iter()
        .find(|it| rule.as_ref().is_some_and(|rule| rule.is_for(it)));
    match (named, meant, rule) {
        (Some(Adapter { device, kernel, .. }), ..) => check.fault(
            format!("{absent}: {device} has that name, but the module is not attached to it"),
            format!("mend any fault above, and plug it in again; `journalctl -u oldwire-attach@{kernel}` has the reason"),
        ),
        (_, Some(Adapter { device, .. }), _) => check.fault(
            format!("{absent}: udev has not applied its rule to {device}"),
            "sudo udevadm control --reload, and plug the adapter in again",
        ),
        (.., Some(_)) => check.fault(
            format!("{absent}: its adapter is not plugged in"),
            format!("plug it in; for another adapter or USB port, `sudo oldwire setup DEVICE --name {name} --replace ...`"),
        ),
        _ => check.fault(
            format!("{absent}: no rule of {} gives that name", rules::FILE),
            format!("sudo oldwire setup DEVICE --name {name} --protocol PROTOCOL"),
        ),
    }
}

fn latency(adapter: &Adapter) -> Option<Finding> {
    let (check, Adapter { device, kernel, .. }) = (Check("latency"), adapter);
    Some(match adapter.latency_ms? {
        ms @ ..=1 => check.ok(format!("the timer of {device} is {ms} ms")),
        ms => check.note(
            format!("the timer of {device} is {ms} ms, and holds back each answer by that much"),
            format!("`sudo oldwire setup` lowers it for good; for now, echo 1 | sudo tee /sys/class/tty/{kernel}/device/latency_timer"),
        ),
    })
}

fn modem_manager(system: &System, adapter: &Adapter) -> Finding {
    let (check, device) = (Check("modemmanager"), &adapter.device);
    let mut marks = ["ID_MM_DEVICE_IGNORE", "ID_MM_PORT_IGNORE"].into_iter();
    if marks.any(|mark| adapter.property(mark) == Some("1")) {
        check.ok(format!("it is told to leave {device} alone"))
    } else if system.runs("ModemManager") {
        check.fault(
            format!("it is running, and may send AT commands to the equipment on {device}"),
            format!("sudo oldwire setup {device} --protocol PROTOCOL; or, with no modem to serve, sudo systemctl disable --now ModemManager"),
        )
    } else {
        check.ok("it is not running")
    }
}

/// Opens a device or pins as a command would, and closes it once it is up. No station runs, so nothing is
/// sent but a PIL-Box's own commands.
fn probe(patient: &Patient, place: Place) -> io::Result<Result<(), String>> {
    let (mut poll, mut events) = (Poll::new()?, Events::with_capacity(TOKENS + 1));
    let mut timer = Timer::new(poll.registry(), Token(TOKENS))?;
    let watch = Watch::new(Arc::new(poll.registry().try_clone()?), Token(0));
    let mut line = Line::new(place, patient.setup.site().config, watch, None);
    let began = Instant::now();
    while began.elapsed() < PROBE_TIME && !crate::runner::stop().is_requested() {
        while let Some(news) = line.poll() {
            match news {
                News::Up => return Ok(Ok(())),
                News::Down(error) => return Ok(Err(error.to_string())),
                _ => {}
            }
        }
        match poll.poll(
            &mut events,
            timer.wake_by(line.deadline())?.or(Some(PROBE_TIME)),
        ) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ => events.iter().for_each(|event| line.ready(event)),
        }
    }
    Ok(Err("the line does not come up".into()))
}

fn unserved(system: &System, patient: &Patient, device: Option<&Path>) -> Vec<Finding> {
    let site = patient.setup.site();
    let protocol = protocols::of(patient.setup.driver());
    let mut findings = Vec::new();
    if !patient.start.is_empty() {
        findings.push(Check("daemon").note("no daemon has this line", &patient.start));
    }
    findings.extend(device.and_then(access::check));
    findings.push(engine::foreseen(system, site.spec.place()));
    let (place, opens) = match site.spec.place() {
        pins @ Place::Pins(_) if system.is_live() => (
            Some(pins.clone()),
            "the pins are free, and take the settings",
        ),
        _ => (
            device.map(|path| Place::Device(path.into())),
            protocol.port_works,
        ),
    };
    match place.map(|place| probe(patient, place).unwrap_or_else(|error| Err(error.to_string()))) {
        Some(Err(reason)) => {
            findings.push(LINE.failed(&reason, "check the cable and the adapter"));
            return findings;
        }
        Some(Ok(())) => findings.push(LINE.ok(opens)),
        None => {}
    }
    findings.push(EQUIPMENT.note(
        "it was not asked",
        protocol.first_command(&site.spec.to_string()),
    ));
    findings
}

/// What the daemon's counters say of the equipment.
fn equipment(protocol: &Protocol, status: &LineStatus) -> Finding {
    let (counters, name) = (&status.counters, &status.name);
    let failing = status
        .stations
        .iter()
        .find(|station| !station.failure.is_empty());
    let watch = format!("`oldwire monitor --line @{name}` shows the traffic");
    if let Some(station) = failing {
        let cure = if counters.rx_bytes == 0 || station.delivered == 0 {
            protocol.wiring
        } else {
            &watch
        };
        EQUIPMENT.fault(
            format!(
                "the last request for {} failed: {}",
                station.address, station.failure
            ),
            cure,
        )
    } else if counters.rx_errors > 0 {
        EQUIPMENT.note(
            format!(
                "{} errors in {} bytes received",
                counters.rx_errors, counters.rx_bytes
            ),
            format!("check `baud=` and `format=`, the earth and the termination; {watch}"),
        )
    } else if counters.clock_faults > 0 {
        EQUIPMENT.note(
            format!(
                "{} edges of the pins' clock were late or missed",
                counters.clock_faults
            ),
            "if that grows, lower `baud=`, or keep the CPU out of deep idle states",
        )
    } else if status.stations.iter().any(|station| station.delivered > 0) {
        EQUIPMENT.ok("it answers")
    } else {
        EQUIPMENT.note(
            "no client has asked it yet",
            protocol.first_command(&format!("@{name}")),
        )
    }
}

fn served(system: &System, patient: &Patient, status: &LineStatus) -> Vec<Finding> {
    let (configured, running) = (patient.setup.site().spec.to_string(), &status.line);
    let mut findings = Vec::new();
    if configured != *running || status.protocol != patient.setup.driver().protocol() {
        let finding = format!(
            "it runs {} on {running}, which is not what the config says",
            status.protocol
        );
        findings.push(Check("daemon").fault(
            finding,
            "have it read the config: sudo systemctl reload oldwire, or SIGHUP",
        ));
    }
    let protocol =
        protocols::named(&status.protocol).unwrap_or(protocols::of(patient.setup.driver()));
    findings.extend(engine::in_daemon(
        system,
        patient.setup.site().spec.place(),
        status,
    ));
    match status.state.as_str() {
        "up" => findings.extend([
            LINE.ok(format!("up, on {running}")),
            equipment(protocol, status),
        ]),
        "waiting" => {
            findings.push(LINE.note(&status.reason, "start the other end, and have it call"))
        }
        _ => findings.push(LINE.failed(&status.reason, "check the cable and the adapter")),
    }
    findings
}

pub(super) fn check(system: &System, adapters: &[Adapter], patient: &Patient) -> Vec<Finding> {
    let mut findings = Vec::new();
    let device = match patient.setup.site().spec.place() {
        Place::Device(path) if !system.path(path).exists() => {
            return vec![missing(system, adapters, path)];
        }
        Place::Device(path) => Some(system.path(path)),
        _ => None,
    };
    if let Some(adapter) = adapters
        .iter()
        .find(|it| device.as_ref().is_some_and(|path| it.is_at(path)))
    {
        findings.extend(latency(adapter));
        findings.push(modem_manager(system, adapter));
    }
    let socket = patient.socket.as_deref();
    let permission = socket.and_then(access::check);
    match socket.map(|socket| crate::status::of(&socket.to_string_lossy())) {
        Some(Ok(status)) => findings.extend(
            permission
                .into_iter()
                .chain(served(system, patient, &status)),
        ),
        _ => match permission {
            Some(denied) if denied.verdict == Verdict::Fault => findings.push(denied),
            _ => findings.extend(unserved(system, patient, device.as_deref())),
        },
    }
    findings
}

/// With no line to check, what would stand in the way on each USB adapter. Any of them may be meant
/// for something else, so none is opened, and nothing is a fault.
pub(super) fn candidates(system: &System, adapters: &[Adapter]) -> Vec<Finding> {
    let mut findings = Vec::new();
    for adapter in adapters.iter().filter(|it| it.usb_id.is_some()) {
        let permission = access::check(&system.path(&adapter.device));
        let found = [
            latency(adapter),
            Some(modem_manager(system, adapter)),
            permission,
        ];
        for mut finding in found.into_iter().flatten() {
            if finding.verdict == Verdict::Fault {
                finding.verdict = Verdict::Note;
            }
            findings.push(finding.about(&adapter.device));
        }
    }
    if findings.is_empty() {
        findings.push(Check("adapter").note(
            "no USB adapter is plugged in, so no permissions, latency timer or ModemManager were checked",
            "plug one in; for any other port, oldwire doctor --line LINE --protocol PROTOCOL",
        ));
    }
    findings
}
