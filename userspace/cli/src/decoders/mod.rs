//! Puts each protocol's traffic into words, for `monitor` and `decode`.

pub mod blocks;
pub mod entry;
pub mod pil;
pub mod x328;

/// What a decoder is told besides the traffic.
#[derive(Clone, Default)]
pub struct Setup {
    /// Group no HP-IL frames.
    pub each_frame: bool,
    pub x328: x328::Names,
}
