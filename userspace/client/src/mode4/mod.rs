//! CDC Mode 4: the displays, printers, readers, punches, tapes and discs of a line's stations.
//!
//! The calls here move one message. [`print()`], [`read_deck`] and `scan` are the whole jobs of
//! `oldwire mode4`.
//!
//! ```no_run
//! use oldwire_client::Endpoint;
//! use oldwire_client::mode4::{self, Address, Mode4};
//!
//! let mut display = Endpoint::<Mode4>::connect("remote", &Address::new(0x7A, 0x61))?;
//! display.call(mode4::write("NAME?"))?;
//! let name = display.call(mode4::receive())?;
//! println!("{}", name.text());
//! # Ok::<(), oldwire_client::Error>(())
//! ```

mod calls;
mod hard_copy;
mod input;
mod measure;
mod news;
mod print;
#[cfg(feature = "direct")]
mod survey;
pub mod terminal;
mod transfer;

pub use oldwire_mode4::op::event;
pub use oldwire_mode4::{Address, Control, Dialect, Kind, Model, Page, Unsendable, to_markup};

pub use self::calls::*;
pub use self::hard_copy::print_display;
pub use self::input::{Inbox, Reading, read_data, read_deck, read_message, write_after_alert};
pub use self::measure::Tally;
pub use self::news::{News, attend};
pub use self::print::{BadLine, Listing, Printed, print};
#[cfg(feature = "direct")]
pub use self::survey::{Found, describe_configuration, describe_devices, describe_status, scan};
pub use self::transfer::send_data;
