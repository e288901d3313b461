//! The engine on virtual time, against bytes from the standards and from recorded peers.

mod asynchronous;
mod bench;
mod bounded;
mod clocked;
mod pil;
mod pins;
mod random;
mod rs485;
mod sync;
