//! The UNIVAC DCS-1C communications adapter, and bisync conversations built on its commands.
//!
//! [`Dcs1c`] is the station that runs on a line; it has no I/O and no clock. Section numbers are
//! those of the *DCS-1C Programmer Reference*, UP-7846. `docs/dcs1c.md` and `docs/bisync.md` are
//! the manual.

mod adapter;
mod blocks;
mod link;
mod partner;
pub mod records;
pub mod script;
mod sharing;
pub mod socket;
mod station;
mod wire;

pub use adapter::{Command, Ending, Features, Order, Sense, Side, Status, Terminal, phone_digits};
pub use link::{BadTributary, Conversation, Role, Tributary};
pub use partner::Partner;
pub use records::CodePage;
pub use station::Dcs1c;
pub use wire::{Code, Description, Purpose, describe, spell};
