//! HP-41 programs, and their listings.
//!
//! [`compile`] takes a listing apart in three stages: `words` splits a line, `layout` decides which
//! of the numbers at the left count the steps, and `step` makes an instruction of what remains.
//! [`list`] checks each line that it writes with that same last stage, and falls back on a plainer
//! spelling if the line would not come back as it was.

mod code;
mod compile;
mod functions;
pub mod hex;
mod layout;
mod list;
mod modules;
mod names;
mod quoted;
mod step;
mod words;

pub use code::{END, checksum, end, instruction_len, pack};
pub use compile::{MAX_LISTING_LEN, compile};
pub use functions::Functions;
pub use layout::{has_global_label, is_listing};
pub use list::{Style, list};
pub(crate) use list::{assigned, labels};
