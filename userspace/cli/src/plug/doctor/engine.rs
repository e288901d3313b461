//! Which engine runs a line, the module's or that of userspace, and why.

use std::path::Path;

use oldwire_daemon::status::LineStatus;
use oldwire_line::Place;

use super::finding::{Check, Finding};
use crate::plug::system::{System, file_name};

const ENGINE: Check = Check("engine");

/// From an [`oldwire_line::EngineChoice`] in words, where a semicolon brings in a cure.
fn of_pins(choice: &str) -> Finding {
    match choice.split_once("; ") {
        Some((finding, cure)) => ENGINE.note(finding, cure),
        None => ENGINE.ok(choice),
    }
}

fn is_line_of_module(path: &Path) -> bool {
    let name = file_name(&path.canonicalize().unwrap_or_else(|_| path.to_owned()));
    name.strip_prefix("oldwire")
        .is_some_and(|number| number.parse::<u32>().is_ok())
}

/// The engine that this process would get.
pub(super) fn foreseen(system: &System, place: &Place) -> Finding {
    match place {
        Place::Pins(pins) => of_pins(&pins.engine().to_string()),
        Place::Device(path) if is_line_of_module(&system.path(path)) => ENGINE.ok(format!(
            "the module runs it, because {} is one of the module's lines",
            path.display()
        )),
        Place::Device(path) => ENGINE.ok(format!(
            "userspace runs it, because {} is a plain port",
            path.display()
        )),
        Place::Virtual(_) => ENGINE.ok("the module runs it, because only it has virtual lines"),
        _ => ENGINE.ok("userspace runs it, because it has no device"),
    }
}

/// The engine that a daemon has. Its rights are not ours, so for pins only its own word counts.
pub(super) fn in_daemon(system: &System, place: &Place, status: &LineStatus) -> Option<Finding> {
    match (status.engine.as_str(), place) {
        ("", Place::Pins(_)) => None,
        ("", _) => Some(foreseen(system, place)),
        (choice, _) => Some(of_pins(choice)),
    }
}
