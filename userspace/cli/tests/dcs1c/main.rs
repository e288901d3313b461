//! `oldwire bsc` and `oldwire dcs`, as their users run them.

#[path = "../common/mod.rs"]
mod common;
mod guest;
mod hercules;
mod jes2;
mod lines;
mod peer;
mod scripts;
mod stopping;
mod transfers;
