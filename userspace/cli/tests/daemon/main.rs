//! The real daemon: its config, its signals, its limits, and its traffic.

#[path = "../common/mod.rs"]
mod common;

mod abuse;
mod config;
mod conflicts;
mod dissector;
mod monitor;
mod running;

const PLANT: &str = "[lines.plant]\nprotocol = 'x328'\nline = 'sim'\n";
const POLL: [&str; 8] = [
    "x328",
    "poll",
    "--station",
    "22:20",
    "--command",
    "20:30",
    "--as",
    "float",
];
