//! A line: records in and out, whatever carries them.
//!
//! On `/dev/oldwireN` the module runs the engine. On a tty, TCP or simulated equipment the same
//! engine runs here. Pins have either: the module, or a real-time thread of this process.
//! A lost line is reported, and opened again when it returns.

mod attach;
mod error;
mod ioctl;
mod keeper;
mod line;
mod module;
mod options;
mod pins;
mod play;
mod port;
mod remote;
mod rs485;
mod soft;
mod spec;
mod timer;
mod watch;

pub use attach::{Attachment, Bus, Pins};
pub use error::Error;
pub use keeper::Simulator;
pub use line::{Line, News};
pub use pins::EngineChoice;
pub use play::{play, play_until};
pub use spec::{HostPort, Place, Spec, SpecError};
pub use timer::{Timer, now};
pub use watch::{TOKENS, Watch};
