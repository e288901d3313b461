//! The devices that Oldwire can put on a loop. `docs/pil-devices.md` describes them.

mod charset;
mod display;
mod drive;
mod keyboard;
mod mailbox;
mod medium;
mod panel;
mod patience;
mod pictures;
mod plotter;
mod port;
mod printer;
mod spool;
mod terminal;

pub use charset::Charset;
pub use drive::{Drive, Model};
pub use keyboard::Keyboard;
pub use medium::{Acquired, Medium, Memory, SECTOR, Sector};
pub use panel::{Key, PrintMode};
pub use pictures::{Pictures, Tray};
pub use plotter::Plotter;
pub use port::Port;
pub use printer::Printer;
pub use terminal::Terminal;
