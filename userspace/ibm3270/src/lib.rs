//! A 3270 cluster's bisync line, and tn3270. It has no I/O and no clock. `docs/3270.md` is the manual.
//!
//! A *cluster* is a control unit with up to 32 displays. Its *control station* polls it for what has been
//! typed, and selects a display to write on it. [`Control`] and [`Cluster`] are those two ends. Each is a
//! [`Party`], which says what to send or when to listen, and is told what was heard. SYNs, check bytes and
//! the receive timer belong to the adapter below.
//!
//! Above them, data is in *records* as [`Tn3270`] carries them: a command and its orders going out, and
//! an attention key and its fields coming in. One of each, for display 0 of control unit 0:
//!
//! | Control station | Cluster | |
//! |---|---|---|
//! | EOT, `60 60 40 40` ENQ | ACK0 | selection |
//! | STX ESC *record* ETX | ACK1 | a command |
//! | EOT, `40 40 7F 7F` ENQ | STX `40 40` *record* ETX | general poll |
//! | ACK1 | EOT | |

mod address;
mod cluster;
mod control;
mod message;
mod offer;
mod orders;
mod party;
mod status;
mod stream;
mod tn3270;
mod transmission;

pub use address::{Address, BadAddress, Device};
pub use cluster::Cluster;
pub use control::{Control, Event, Plan};
pub use party::{Party, Step};
pub use status::StatusSense;
pub use stream::{COLUMNS, notice};
pub use tn3270::{Tn3270, Tn3270Error};
pub use transmission::{Block, Heard, Transmission};

/// The most bytes in a record, in either direction.
pub const MAX_RECORD: usize = 32 << 10;
