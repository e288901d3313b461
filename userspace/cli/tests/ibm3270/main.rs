//! `oldwire bsc 3270` and `oldwire simulate 3270`, as their users run them.

#[path = "../common/mod.rs"]
mod common;
mod mistakes;
mod peers;
mod sessions;
mod wire;
