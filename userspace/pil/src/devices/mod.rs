//! The devices that Oldwire can put on a loop. `docs/pil-devices.md` describes them.

mod display;
mod drive;
mod escape;
mod keyboard;
mod mailbox;
mod medium;
mod patience;
mod port;
mod printer;
mod terminal;
mod thermal;

use oldwire_charset as charset;

pub use charset::Charset;
pub use drive::{Drive, Model};
pub use keyboard::Keyboard;
pub use medium::{Acquired, Medium, Memory, SECTOR, Sector};
pub use port::Port;
pub use printer::Printer;
pub use terminal::Terminal;
pub use thermal::PrintMode;
