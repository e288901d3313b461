//! HP-IL. `docs/pil-sockets.md` tells what each call does on the loop.
//!
//! Besides the calls there are jobs, which are what the `oldwire pil` commands run:
//!
//! | Job | Does |
//! |---|---|
//! | [`write()`], [`read`], [`query`] | a message of any length; a question with its own answer |
//! | [`copy`] | a message from one device straight to others |
//! | [`await_control`] | what another controller sends this one, until it gives control back |
//! | [`statuses`], [`Watch`] | devices with their status; service requests as they come |
//! | `Readings` | with the feature `direct`, the same question at a period |
//! | [`Medium`] | the files in a [`Drive`], as an [`oldwire_lif::Volume`] |
//! | [`Rescue`] | copies a whole medium, past its bad sectors |
//! | [`Restore`], [`Initialize`] | write an image, or an empty volume, over a medium's [`Contents`] |
//!
//! A job that needs its device for several requests reserves it, and ends the reservation after.
//!
//! ```no_run
//! use oldwire_client::Endpoint;
//! use oldwire_client::pil::{self, Drive, Medium, Pil, QueryOptions};
//!
//! let mut meter = Endpoint::<Pil>::connect("loop", &"instrument".parse()?)?;
//! let mut reading = Vec::new();
//! pil::query(&mut meter, b"F1\r\n", &QueryOptions::default(), &mut reading)?;
//! println!("{}", reading.escape_ascii());
//!
//! let mut endpoint = Endpoint::<Pil>::connect("loop", &"drive".parse()?)?;
//! let mut drive = Drive::reserve(&mut endpoint, |_| {})?;
//! for file in Medium::new(&mut drive).volume()?.files() {
//!     println!("{}", file.name());
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod calls;
mod contents;
pub mod device;
mod drive;
mod files;
mod handover;
mod hold;
mod initialize;
#[cfg(feature = "direct")]
mod readings;
mod rescue;
mod restore;
mod survey;
mod talk;

pub use oldwire_pil::{Address, Frame, Identity, Message, ParseError, Target, code, status};

pub use self::calls::*;
pub use self::contents::{Contents, Holding};
pub use self::drive::{Drive, Report};
pub use self::files::Medium;
pub use self::handover::await_control;
pub use self::initialize::Initialize;
#[cfg(feature = "direct")]
pub use self::readings::Readings;
pub use self::rescue::Rescue;
pub use self::restore::{Restore, Unfit};
pub use self::survey::{Seen, Watch, device_status, statuses};
pub use self::talk::{QueryOptions, ReadOptions, copy, query, read, write};
