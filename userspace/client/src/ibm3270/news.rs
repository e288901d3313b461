//! What the two jobs tell their operator.

use std::fmt;
use std::net::SocketAddr;

use super::{Device, Event};

/// Something that has happened. Its text never holds what was typed or shown.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum News<'a> {
    /// The control station has learnt this. Input is not reported.
    Line(&'a Event),
    /// A display has its tn3270 connection, to a host or from a client.
    Connected(Device, SocketAddr),
    /// A display has lost its connection or cannot get one, for this reason.
    Disconnected(Device, &'a str),
    /// A client was given no display, for this reason.
    TurnedAway(SocketAddr, &'a str),
}

impl fmt::Display for News<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(event) => describe(event, f),
            Self::Connected(device, peer) => write!(f, "display {device} is connected to {peer}"),
            Self::Disconnected(device, reason) => {
                write!(f, "display {device} is not connected: {reason}")
            }
            Self::TurnedAway(client, reason) => write!(f, "{client} was turned away: {reason}"),
        }
    }
}

fn describe(event: &Event, f: &mut fmt::Formatter<'_>) -> fmt::Result {
    match event {
        Event::Answering(unit) => write!(f, "cluster {unit} answers"),
        Event::Silent(unit) => write!(
            f,
            "cluster {unit} does not answer; check its address, its cable, and the line's rate and wire form"
        ),
        Event::On(device) => write!(f, "display {device} is on"),
        Event::Off(device, reason) => write!(f, "display {device} has lost its session: {reason}"),
        Event::Fault(device, conditions) => write!(f, "display {device} reports {conditions}"),
        Event::NotShown(device, reason) => {
            write!(f, "a record for display {device} is lost: {reason}")
        }
        Event::NotTaken(unit, reason) => {
            write!(f, "a message from cluster {unit} is lost: {reason}")
        }
        _ => f.write_str("a display has sent something"),
    }
}
