//! What the fuzzer does with an input, for each of Oldwire's parsers. `docs/faults.md` says how to run it.
//!
//! A target returns if all went well, and panics on a finding. It touches only memory and a scratch
//! folder.

mod captures;
mod config;
mod containers;
mod conversation;
mod engine;
mod hpfiles;
mod ibm3270;
mod input;
mod lif;
mod packets;
mod paper;
mod protocols;

/// One parser under test.
pub struct Target {
    /// Its name for `tools/fuzz`, which is also that of its folder in `findings`.
    pub name: &'static str,
    /// Tries one input.
    pub run: fn(&[u8]),
    /// Sound inputs for the fuzzer to start from.
    pub seeds: fn() -> Vec<Vec<u8>>,
}

macro_rules! targets {
    ($($name:ident in $($module:ident)::+,)*) => {
        /// Every target.
        pub const TARGETS: &[Target] = &[$(Target {
            name: stringify!($name),
            run: $($module)::+::run,
            seeds: $($module)::+::seeds,
        }),*];
    };
}

targets! {
    engine in engine,
    pil in protocols::pil,
    mode4 in protocols::mode4,
    x328 in protocols::x328,
    dcs1c in protocols::dcs1c,
    ibm3270 in ibm3270,
    lif in lif,
    containers in containers,
    hpfiles in hpfiles,
    hpgl in paper::hpgl,
    printers in paper::printers,
    packets in packets,
    config in config,
    captures in captures,
}

thread_local! {
    static SCRATCH: tempfile::TempDir = tempfile::tempdir().expect("a scratch folder");
}

/// A folder of this thread's own, whose parent is its own too.
fn scratch() -> std::path::PathBuf {
    let folder = SCRATCH.with(|scratch| scratch.path().join("files"));
    std::fs::create_dir_all(&folder).expect("a scratch folder");
    folder
}
