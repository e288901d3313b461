//! What every command shares: signals, exit statuses, files, messages and help.

#[path = "../common/mod.rs"]
mod common;
mod files;
mod help;
mod messages;
mod signals;
mod statuses;
mod watch;
