//! Puts each protocol's traffic into words, for `monitor` and `decode`.

pub mod blocks;
pub mod entry;
pub mod pil;
pub mod x328;
