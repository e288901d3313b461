//! The numbers in the requests and outcomes of a `dcs1c` line. `docs/bisync.md` explains them.

use oldwire_station::{Cause, Outcome};

/// In a send's code and a receive's `arg`: the text is transparent.
pub const TRANSPARENT: u16 = 0x01;
/// In a send's code and a receive's `arg`: the block starts with SOH, and the data is the heading,
/// then perhaps STX and text.
pub const HEADING: u16 = 0x02;
/// In a send's code: no EOT follows the message, so that the next joins the same transmission.
pub const KEEP_LINE: u16 = 0x04;
/// In a send's code: the data is one block, whatever the line's block size.
pub const ONE_BLOCK: u16 = 0x08;
/// In a send's code and a receive's `arg` at the `blocks` address: the block is ASCII.
pub const ASCII: u16 = 0x10;

/// In the `arg` of a delivered send: the other end has asked for the line with RVI.
pub const INTERRUPTED: u32 = 0x01;
/// In the `arg` of a tributary's delivered send: the first block answered more than one poll, so a
/// control station that gives up early may have it twice.
pub const REPEATED: u32 = 0x02;

/// A receive's code: the end of a transmission is an outcome too.
pub const REPORT_END: u16 = 1;
/// In a receive's `arg`: this is the end of a transmission, and has no data.
pub const END: u32 = 0x100;
/// With [`END`]: silence or the loss of the line ended it.
pub const NO_EOT: u32 = 0x200;
/// With [`END`]: the sender gave up a further message, of which no block came in good order.
pub const ABORTED: u32 = 0x400;

/// A control code for every address: the outcome's `arg` has [`ASCII`] if that is the line's code.
pub const LINE_CODE: u16 = 1;
/// A control code: ends the endpoint's transmission, aborting a message that is unfinished.
pub const END_TRANSMISSION: u16 = 2;
/// A control code: the next block for this endpoint is acknowledged with RVI.
pub const INTERRUPT: u16 = 3;
/// A control code: sends DLE EOT and hangs up. At the `blocks` address it only hangs up.
pub const DISCONNECT: u16 = 4;
/// A control code: calls the number in the data, which is as the DIAL command takes it. The outcome is
/// that command's.
pub const DIAL: u16 = 5;

/// An event: the other end has sent DLE EOT. A tty stays up after that, so nothing else would show it.
pub const HUNG_UP: u16 = 1;

pub(crate) fn unsupported() -> Outcome {
    Outcome::not_delivered(Cause::UNSUPPORTED, "this address has no such operation")
}

pub(crate) fn line_down() -> Outcome {
    Outcome::not_delivered(Cause::LINE_DOWN, "the line is down")
}
