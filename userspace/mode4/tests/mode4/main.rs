//! Mode 4 on virtual time.

mod bench;
mod codec;
mod control;
mod dialects;
mod display;
mod docs;
mod dtcyber;
mod faults;
mod guard;
mod multistation;
mod polling;
mod printing;
mod strays;
mod tables;
mod terminal;
mod text;
mod tutorial;
