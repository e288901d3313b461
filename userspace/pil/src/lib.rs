//! HP-IL, with no I/O and no clock. Section numbers are those of HP's *PIL Reference Spec*.
//! "The final standard" is its successor, *The HP-IL Interface Specification*.
//!
//! A [`Node`] is the interface functions of one [`Device`], and a [`Chain`] is nodes in loop order.
//! Two stations run on a line: [`Controller`], and [`Peripherals`], which serves a chain. A
//! [`Bridge`] joins two lines. `docs/pil.md` is the manual.
//!
//! # Layers
//!
//! | Layer | Where | Job |
//! |---|---|---|
//! | frames | [`Frame`], [`Message`] | eleven bits, and what they mean |
//! | interface | [`Node`] | the state machines of section 2: who talks, who listens, who has which address |
//! | devices | [`devices`] | what a drive, a printer, a terminal or a port does with its bytes |
//! | stations | [`Controller`], [`Peripherals`] | clients' requests in, and the engine's bursts out |
//!
//! # One exchange
//!
//! A client sends `F1` to `instrument`. The controller checks the request and queues it. When its
//! turn comes, it clears the loop if that is in doubt (IFC), gives out addresses if they are old
//! (AAU, AAD), and asks each device what it is (SAI, SDI) until it finds an instrument. It makes
//! that the only listener (UNT, UNL, LAD), and hands the engine the data as one burst. Each frame
//! goes round the loop, and a listener passes it on only when it has taken the byte. When the last
//! has come back unchanged the send is delivered. A fault before the first byte is cured by clearing
//! the loop and starting again; after it, the outcome is unknown.

mod address;
mod bridge;
mod chain;
pub mod code;
mod controller;
mod device;
pub mod devices;
mod error;
pub mod filbert;
mod frame;
mod identity;
mod interface;
mod message;
mod peripherals;
mod record;
pub mod sim;
pub mod status;

pub use address::{Address, Target};
pub use bridge::{Bridge, Side};
pub use chain::Chain;
pub use controller::{Addressing, Controller, ControllerOptions};
pub use device::{Command, Device, Profile, Switch, Talk};
pub use error::ParseError;
pub use frame::Frame;
pub use identity::Identity;
pub use interface::{Capabilities, Function, Node, Reaction};
pub use message::Message;
pub use peripherals::Peripherals;
