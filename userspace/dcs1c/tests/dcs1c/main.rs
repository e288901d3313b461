//! The adapter and the link on virtual time. Expected bytes are worked out from UP-7846, or were
//! recorded from Hercules; check bytes come from the bitwise CRC in `bench`, not from the product.

mod bench;
mod commands;
mod contention;
mod conversation;
mod dialing;
mod faults;
mod lateness;
mod multipoint;
mod phase;
mod records;
mod script;
mod sharing;
mod strays;
mod tables;
