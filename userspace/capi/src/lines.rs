//! The direct lines of this process. Sockets that name the same one share it.

use std::sync::{Arc, Mutex, PoisonError, Weak};

use nix::errno::Errno;
use oldwire_client::{Line, protocols};

use crate::failure::{Failure, Result};

/// A line, with what it was opened as. Dropping the last holder closes it.
pub(crate) struct Shared {
    pub(crate) line: Line,
    /// Its own name, whichever word was used for it.
    pub(crate) protocol: String,
    name: String,
    settings: String,
}

static LINES: Mutex<Vec<Weak<Shared>>> = Mutex::new(Vec::new());

/// Opens the line `name`, unless it is open already.
pub(crate) fn open(protocol: &str, name: &str, settings: &str) -> Result<Arc<Shared>> {
    let protocol = protocols::usual(protocol).map_or(protocol, |driver| driver.protocol());
    let mut lines = LINES.lock().unwrap_or_else(PoisonError::into_inner);
    let is_it = |open: &Arc<Shared>| open.name == name && open.protocol == protocol;
    if let Some(open) = lines.iter().filter_map(Weak::upgrade).find(is_it) {
        let note = "this process has the line open with other settings; give the same ones";
        return match open.settings == settings {
            true => Ok(open),
            false => Err(Failure::local(Errno::EBUSY, note)),
        };
    }
    let shared = Arc::new(Shared {
        line: Line::open_named(name, protocol, settings)?,
        protocol: protocol.to_owned(),
        name: name.to_owned(),
        settings: settings.to_owned(),
    });
    lines.push(Arc::downgrade(&shared));
    Ok(shared)
}

/// Forgets the lines that have closed.
pub(crate) fn tidy() {
    let mut lines = LINES.lock().unwrap_or_else(PoisonError::into_inner);
    lines.retain(|line| line.strong_count() > 0);
    // An emptied list keeps its memory, which a leak checker would report.
    lines.shrink_to_fit();
}
