//! HP-IL on virtual time. Section numbers are those of the *PIL Reference Spec*.

mod addressing;
mod bench;
mod boxes;
mod bridge;
mod controller;
mod drive;
mod frames;
mod handover;
mod hp41;
mod interface;
mod mass;
mod overtaking;
mod pictures;
mod port;
mod printers;
mod questions;
mod recovery;
mod script;
mod sequences;
mod terminal;
