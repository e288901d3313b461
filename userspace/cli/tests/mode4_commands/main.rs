//! `oldwire mode4`, as its users run it.

mod commands;
#[path = "../common/mod.rs"]
mod common;
mod devices;
mod operating;
mod remote;
mod stopping;
