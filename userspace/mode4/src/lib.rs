//! CDC Mode 4, both ends, with no I/O and no clock.
//!
//! [`ControlStation`] polls the stations of a line and carries clients' messages to and from their
//! devices. [`Terminal`] is the other end: one or more 714 multistations, or 200 User Terminals.
//! Section numbers are those of CDC-STD 1.10.020, *Mode 4C Data Communication Control Procedure*.

mod address;
mod code;
mod control;
mod device;
mod dialect;
mod message;
mod names;
pub mod op;
mod status;
mod terminal;
mod text;

pub use address::{Address, BadAddress, GENERAL};
pub use code::ECode;
pub use control::{ControlStation, DeviceOptions, IdlePoll, Options, Pacing};
pub use device::{Kind, device_name, split_configuration, station_name};
pub use dialect::{Dialect, Model, engine_config, terminal_engine_config};
pub use message::{Damage, Message, Mti, NETWORK_DISCONNECT, describe};
pub use names::UnknownName;
pub use status::{device_status, station_status};
pub use terminal::{
    Cell, Cluster, ClusterOptions, Key, MEDIUM_LEN, Mechanism, Medium, Misfit, Screen, Terminal,
};
pub use text::batch;
pub use text::stream::tape_from_file;
pub use text::{Control, FormatCodes, Page, Unsendable, to_markup};
