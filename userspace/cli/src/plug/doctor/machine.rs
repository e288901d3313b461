//! The checks that concern every line: the module, and the udev rules.

use std::path::Path;

use oldwire_line::Place;

use super::finding::{Check, Finding, Patient};
use crate::plug::rules;
use crate::plug::system::{Module, System, attribute};

/// The name in a path of the form `/dev/oldwire/NAME`.
pub(super) fn udev_name(path: &Path) -> Option<&str> {
    path.strip_prefix("/dev/oldwire").ok()?.to_str()
}

pub(super) fn rules_text(system: &System) -> String {
    attribute(system.path(rules::FILE)).unwrap_or_default()
}

fn needs_module(rules: &str, patient: &Patient) -> bool {
    let Place::Device(path) = patient.setup.site().spec.place() else {
        return false;
    };
    match udev_name(path) {
        Some(name) => rules::namings(rules).any(|rule| rule.name == name && rule.needs_module()),
        None => path
            .to_string_lossy()
            .strip_prefix("/dev/oldwire")
            .is_some_and(|n| n.parse::<u32>().is_ok()),
    }
}

fn module(system: &System, needed: bool) -> Finding {
    let (check, release) = (Check("module"), system.release());
    let build = match system.has_rust() {
        Some(false) => {
            "this kernel lacks CONFIG_RUST=y, so boot one that has it, then run `sudo oldwire-module install`"
        }
        _ => "run `sudo oldwire-module install`, of the package oldwire-source",
    };
    match (system.module(), needed) {
        (Module::Loaded, _) => check.ok("loaded"),
        (Module::Installed, false) => check.ok("installed, and loaded when an adapter needs it"),
        (Module::Installed, true) => check.note(
            "installed but not loaded, which is right only while its adapters are unplugged",
            "sudo modprobe oldwire; if Secure Boot rejects it, sign it with your machine's key",
        ),
        (Module::Absent, false) => check.note(
            format!("not installed for kernel {release}; only virtual lines need it"),
            format!("to have it: {build}"),
        ),
        (Module::Absent, true) => check.fault(
            format!("a line needs it, but it is not installed for kernel {release}"),
            format!("{build}; or do without: `sudo oldwire setup ... --engine user --replace`"),
        ),
    }
}

pub(super) fn check(system: &System, patients: &[Patient]) -> [Finding; 2] {
    let text = rules_text(system);
    let needed = patients.iter().any(|patient| needs_module(&text, patient));
    let (check, cure) = (
        Check("udev"),
        "install the package, or run `sudo udev/install` in the source",
    );
    let udev = match (system.has_rules(), needed) {
        (true, _) => check.ok("the rules are installed"),
        (false, false) => check.note(
            "the rules are not installed, so plugging in starts no daemon",
            cure,
        ),
        (false, true) => check.fault("the rules that attach the module are not installed", cure),
    };
    [module(system, needed), udev]
}
