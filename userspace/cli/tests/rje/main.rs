//! `oldwire rje`, as its users run it.

#[path = "../common/mod.rs"]
mod common;
mod console;
#[path = "../dcs1c/guest.rs"]
mod guest;
mod hercules;
mod host;
#[path = "../dcs1c/jes2.rs"]
mod jes2;
mod scripts;
mod service;
