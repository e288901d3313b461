//! `oldwire doctor`.

mod access;
mod engine;
mod finding;
mod line;
mod machine;

use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, ensure};
use oldwire_daemon::{LineSetup, protocols};
use oldwire_line::{Place, Spec};
use oldwire_text::printable;

use self::finding::{Check, Finding, Patient, Verdict};
use super::CONFIG;
use super::adapters::{self, ascii_json};
use super::system::System;
use crate::protocols::Protocol;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire doctor", "oldwire doctor --line /dev/ttyUSB0 --protocol pil"])]
pub struct Args {
    /// The config whose lines to check [default: /etc/oldwire/oldwire.toml]
    #[arg(value_name = "CONFIG.toml")]
    config: Option<PathBuf>,
    /// Check this line instead
    #[arg(long, value_name = "LINE", conflicts_with = "config")]
    line: Option<Spec>,
    /// What that line's equipment speaks, unless it is @NAME
    #[arg(long, requires = "line", value_parser = crate::protocols::parser(), ignore_case = true)]
    protocol: Option<&'static Protocol>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    system: System,
}

fn configured(args: &Args, findings: &mut Vec<Finding>) -> Vec<Patient> {
    let check = Check("config");
    let path = args.config.clone().unwrap_or(args.system.path(CONFIG));
    let set_up =
        "choose one of `oldwire adapters`, and run `sudo oldwire setup DEVICE --protocol PROTOCOL`";
    if args.config.is_none() && path.try_exists().is_ok_and(|exists| !exists) {
        findings.push(check.note(format!("there is no {}", path.display()), set_up));
        return Vec::new();
    }
    let config = match crate::config::load(&path) {
        Ok(config) => config,
        Err(error) => {
            findings.push(check.failed(&error.to_string(), "mend it, and run `oldwire check`"));
            return Vec::new();
        }
    };
    findings.push(match config.lines() {
        [] => check.note(format!("{} has no lines", path.display()), set_up),
        _ => check.ok(format!("{} is valid", path.display())),
    });
    let start = match args.config.is_none() && args.system.has_rules() {
        true => {
            "sudo systemctl reload-or-restart oldwire; `journalctl -u oldwire` has its messages"
                .into()
        }
        false => format!("oldwire serve {}", path.display()),
    };
    let patient = |setup: &LineSetup| {
        // The system's daemon has another usual folder than the user who asks.
        let name = setup.site().name;
        let sockets = [
            config.socket_dir().join(oldwire_packet::socket_file(name)),
            oldwire_client::socket_path(name),
        ];
        let may_be = |socket: &PathBuf| socket.try_exists().unwrap_or(true);
        Patient {
            setup: setup.clone(),
            socket: sockets.into_iter().find(may_be),
            start: start.clone(),
        }
    };
    config.lines().iter().map(patient).collect()
}

fn given(spec: &Spec, protocol: Option<&str>) -> anyhow::Result<Patient> {
    let usual = |protocol| protocols::usual(protocol).context("there is no such protocol");
    let (setup, socket) = if let Place::Daemon(name) = spec.place() {
        let status = crate::status::of(name)?;
        let setup = LineSetup::new(&status.name, status.line.parse()?, usual(&status.protocol)?)?;
        (setup, Some(oldwire_client::socket_path(name)))
    } else {
        let names = protocols::NAMES.join(", ");
        let protocol = protocol.with_context(|| format!("add --protocol, with one of {names}"))?;
        (
            LineSetup::new(&spec.to_string(), spec.clone(), usual(protocol)?)?,
            None,
        )
    };
    let start = String::new();
    Ok(Patient {
        setup,
        socket,
        start,
    })
}

fn examine(args: &Args) -> anyhow::Result<Vec<Finding>> {
    let system = &args.system;
    let mut findings = Vec::new();
    let patients = match &args.line {
        Some(spec) => vec![given(spec, args.protocol.map(|protocol| protocol.name))?],
        None => configured(args, &mut findings),
    };
    findings.extend(machine::check(system, &patients));
    let adapters = adapters::all(system);
    if patients.is_empty() {
        findings.extend(line::candidates(system, &adapters));
    }
    for patient in &patients {
        let found = line::check(system, &adapters, patient).into_iter();
        findings.extend(found.map(|finding| finding.about(patient.setup.site().name)));
    }
    Ok(findings)
}

fn show(out: &mut impl Write, findings: &[Finding]) -> std::io::Result<()> {
    for group in findings.chunk_by(|a, b| a.line == b.line) {
        if let Some(line) = &group[0].line {
            writeln!(out, "\nLine {}", printable(line))?;
        }
        for Finding {
            check,
            verdict,
            finding,
            cure,
            ..
        } in group
        {
            let verdict = match verdict {
                Verdict::Ok => "ok",
                Verdict::Note => "note",
                Verdict::Fault => "FAULT",
            };
            writeln!(out, "{verdict:<6} {check:<13} {}", printable(finding))?;
            if let Some(cure) = cure {
                writeln!(out, "{:>20} {}", "->", printable(cure))?;
            }
        }
    }
    Ok(())
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let findings = examine(args)?;
    // A check that a signal cut short has found nothing true.
    crate::runner::stop().check()?;
    match args.json {
        true => writeln!(stdout(), "{}", ascii_json(&findings)?)?,
        false => show(&mut stdout().lock(), &findings)?,
    }
    let faults = findings
        .iter()
        .filter(|it| it.verdict == Verdict::Fault)
        .count();
    ensure!(faults == 0, "{faults} fault(s) found");
    Ok(())
}
