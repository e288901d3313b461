//! Equipment that the judge plays itself, where it must know at once all that the equipment knows.

pub(crate) mod eurotherm;
pub(crate) mod meter;
