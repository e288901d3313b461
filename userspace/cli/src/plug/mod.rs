//! From plug to first message: `oldwire adapters`, `setup` and `doctor`.

pub mod adapters;
pub mod doctor;
mod edit;
mod rules;
pub mod setup;
mod system;

const CONFIG: &str = "/etc/oldwire/oldwire.toml";
/// The user that the daemon runs as, and the group of its sockets and devices.
const ACCOUNT: &str = "oldwire";
