//! The X3.28 commands and the daemon's X3.28 lines, as real processes.

#[path = "../common/mod.rs"]
mod common;

mod broker;
mod commands;
mod daemon;
mod dryer;
mod listening;
mod metrics;
mod modbus;
mod mqtt;
mod peer;
mod points;
mod pty;
mod relatives;
mod scanning;
mod servers;
mod stopping;
mod tributary;
mod watch;

/// The program with `x328` and these arguments, which are parted by spaces.
fn x328(args: &str) -> std::process::Command {
    let mut command = common::oldwire(&["x328"]);
    command
        .args(args.split_whitespace())
        .env_remove("OLDWIRE_X328_TABLE");
    command
}
