//! liboldwire. `include/oldwire.h` is its reference, and `docs/interfaces.md` its manual.
//!
//! The descriptor is the socket to the daemon itself, so there is no thread and no second queue.

#[allow(unsafe_code)]
mod exports;
mod failure;
mod header;
mod lines;
mod report;
mod socket;
mod state;
mod table;
