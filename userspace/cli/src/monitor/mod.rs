//! `oldwire monitor` and `oldwire decode`: a line's traffic in words.

pub mod decode;
mod fold;
pub mod live;
mod paste;
mod spoken;
mod view;
