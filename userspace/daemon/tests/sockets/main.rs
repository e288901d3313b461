//! The daemon and the client crate through real sockets, with a protocol that only moves bytes.

mod bare;
mod framed;
mod listeners;
mod pipe;
mod pressure;
mod unread;
