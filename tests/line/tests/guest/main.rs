//! Tests that need the module, and root. The scenarios of `tests/vm/` run them in the guest.

mod bus;
mod chip;
mod device;
mod host;
mod jitter;
mod mishaps;
mod modem;
mod pins;
mod pins_line;
mod ports;
mod rate;
mod raw;
mod rs485;
#[path = "../suite/mod.rs"]
mod suite;
mod survival;
mod top_speed;
mod uart;
mod user_engine;
mod wire;

use std::fs::File;
use std::path::{Path, PathBuf};

use oldwire_engine::{Config, Kind};

/// The line that runs over the tty at `path`, and what keeps it in being.
fn line_on(path: &Path) -> (PathBuf, Option<File>) {
    let (tty, number) = raw::attach(path, Config::new(Kind::Async), "");
    (raw::node(number), Some(tty))
}
