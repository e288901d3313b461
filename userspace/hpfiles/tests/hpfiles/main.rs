//! The forms of HP's files, against values worked out from their layouts or taken from real files.

mod data;
mod functions;
mod listings;
mod registers;
mod rom;
mod round_trip;
mod text;

use oldwire_hpfiles::program::{self, Functions, Style};

fn bytes(hex: &str) -> Vec<u8> {
    oldwire_text::parse_hex(hex).unwrap()
}

/// The code of a listing, and its notes.
#[track_caller]
fn compile_with(listing: impl AsRef<[u8]>, functions: &Functions) -> (Vec<u8>, String) {
    let compiled = program::compile(listing.as_ref(), functions);
    let shown = String::from_utf8_lossy(listing.as_ref());
    let compiled = compiled.unwrap_or_else(|error| panic!("{error}, in:\n{shown}"));
    (compiled.value.concat(), compiled.notes.join("\n"))
}

#[track_caller]
fn compile(listing: impl AsRef<[u8]>) -> (Vec<u8>, String) {
    compile_with(listing, &Functions::default())
}

#[track_caller]
fn list(code: &[u8]) -> String {
    program::list(code, &Functions::default(), Style::default()).unwrap()
}

#[track_caller]
fn assert_has(text: &str, part: &str) {
    assert!(text.contains(part), "{part:?} is not in {text:?}");
}

fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(41),
        failure_persistence: None,
        ..Default::default()
    }
}
