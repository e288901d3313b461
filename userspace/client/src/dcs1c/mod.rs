//! The UNIVAC DCS-1C's commands, and bisync messages. See `docs/dcs1c.md` and `docs/bisync.md`.
//!
//! The calls here move one message or one block. [`send_document`], [`receive_document`], [`run_script`]
//! and [`bridge()`] are the whole jobs of `oldwire bsc` and `oldwire dcs`.
//!
//! ```no_run
//! use oldwire_client::Endpoint;
//! use oldwire_client::dcs1c::{self, Bisync, Peer, Text};
//!
//! let mut host = Endpoint::<Bisync>::connect("rje", &Peer::OtherEnd)?;
//! host.call(dcs1c::send(Text::transparent(*b"any bytes")))?;
//! let answer = host.call(dcs1c::receive())?;
//! # Ok::<(), oldwire_client::Error>(())
//! ```

mod bridge;
mod calls;
mod line;
mod receive;
mod script;
mod send;
mod spool;

pub use oldwire_dcs1c::records::{BadText, Content, Device, Format, Layout};
pub use oldwire_dcs1c::script::{BadScript, Step, parse as parse_script};
pub use oldwire_dcs1c::{Code, CodePage, Command, Ending, Order, Sense, Side, Status, Tributary};

pub use self::bridge::{Crossing, bridge};
pub use self::calls::*;
pub use self::line::dial;
pub(crate) use self::line::hold;
pub use self::receive::{Transmission, receive_document};
pub use self::script::{Ended, run_script};
pub use self::send::{Document, send_document};
pub use self::spool::{Decoding, Spool, Store};
