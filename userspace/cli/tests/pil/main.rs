//! `oldwire pil` and `oldwire lif`, as real processes.

#[path = "../common/mod.rs"]
mod common;

mod bench;
mod commands;
mod control;
mod decode;
mod devices;
mod erase;
mod folder;
mod hp41;
mod image;
mod lif;
mod lines;
mod media;
mod paper;
mod pyilper;
mod readings;
mod tape;
