//! Mode 4 on virtual time.

mod bench;
mod codec;
mod configuration;
mod control;
mod devices;
mod dialects;
mod display;
mod dtcyber;
mod faults;
mod guard;
mod markup;
mod media;
mod messages;
mod multistation;
mod polling;
mod printing;
mod strays;
mod tables;
mod terminal;
mod text;
mod tutorial;
