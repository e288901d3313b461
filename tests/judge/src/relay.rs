//! The line between the two ends. It makes one reply late or repeats it, and changes no byte.

use std::io::{self, Write};
use std::net::{Shutdown, TcpStream};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crate::hazards::Hazards;
use crate::net::{Port, TICK, answer, hear, readable};
use crate::plan::Mishap;

/// A late reply is let go after this long, even if nobody has missed it.
const LONGEST_HOLD: Duration = Duration::from_secs(2);

/// What the relay carries between those who call it and the port that it calls.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Layout {
    /// A two-way line whose replies go to the caller. Either end's hanging up is passed on.
    CallerAsks,
    /// The same, with the replies coming from the caller.
    CallerReplies,
    /// A serial server: the stations stay on the bus while callers come and go.
    Bus,
    /// The last hop of an HP-IL ring, where all that comes is on its way back to the controller.
    RingReturn,
}

impl Layout {
    fn caller_asks(self) -> bool {
        matches!(self, Self::CallerAsks | Self::Bus)
    }
}

struct Relay {
    layout: Layout,
    onward: Arc<Port>,
    hazards: Arc<Hazards>,
    callee: Option<TcpStream>,
    held: Option<Held>,
}

struct Held {
    reply: Vec<u8>,
    since: Instant,
}

/// Starts a relay to `onward`, and gives the port to call it on.
pub(crate) fn start(layout: Layout, onward: Arc<Port>, hazards: Arc<Hazards>) -> io::Result<Port> {
    let port = Port::reserve()?;
    let listener = port.listen()?;
    let mut relay = Relay {
        layout,
        callee: (layout == Layout::Bus).then(|| onward.call()).flatten(),
        onward,
        hazards,
        held: None,
    };
    thread::spawn(move || {
        while !relay.hazards.is_over() {
            if let Some(caller) = answer(&listener) {
                relay.serve(&caller);
                relay.hang_up();
            }
        }
    });
    Ok(port)
}

impl Relay {
    /// Carries one call, until an end hangs up.
    fn serve(&mut self, caller: &TcpStream) {
        let ring = self.layout == Layout::RingReturn;
        if !ring && self.callee.is_none() {
            self.callee = self.onward.call();
        }
        while !self.hazards.is_over() && (ring || self.callee.is_some()) {
            let sources = [Some(caller.as_fd()), self.callee.as_ref().map(AsFd::as_fd)];
            let [from_caller, from_callee] = readable(sources, TICK);
            if from_callee {
                match self.callee.as_ref().and_then(hear) {
                    Some(bytes) => self.carry(caller, &bytes, self.layout.caller_asks()),
                    None => self.callee = None,
                }
            }
            if from_caller {
                let Some(bytes) = hear(caller) else { return };
                // The devices stay on the ring while controllers come and go.
                if ring && self.callee.is_none() {
                    self.callee = self.onward.call();
                }
                self.carry(caller, &bytes, !self.layout.caller_asks());
            }
            if self
                .held
                .as_ref()
                .is_some_and(|held| held.since.elapsed() > LONGEST_HOLD)
            {
                self.release(caller);
            }
        }
    }

    fn carry(&mut self, caller: &TcpStream, bytes: &[u8], is_reply: bool) {
        // Nothing overtakes a late reply.
        self.release(caller);
        match is_reply.then(|| self.hazards.reply()).flatten() {
            None => self.pass(caller, bytes, is_reply),
            Some(Mishap::Repeated) => self.pass(caller, &bytes.repeat(2), true),
            Some(Mishap::Late) => {
                self.held = Some(Held {
                    reply: bytes.to_vec(),
                    since: Instant::now(),
                });
            }
        }
    }

    fn release(&mut self, caller: &TcpStream) {
        if let Some(held) = self.held.take() {
            self.pass(caller, &held.reply, true);
        }
    }

    fn pass(&self, caller: &TcpStream, bytes: &[u8], is_reply: bool) {
        let to_caller = is_reply == self.layout.caller_asks();
        let to = if to_caller {
            Some(caller)
        } else {
            self.callee.as_ref()
        };
        self.hazards.transmission(|| {
            // An end that has gone is noticed when it is next read.
            let _ = to.map(|mut stream| stream.write_all(bytes));
        });
    }

    /// Waits for the far end to hang up too, so that it never takes the next call for a second caller.
    fn hang_up(&mut self) {
        self.held = None;
        let Some(callee) = self.callee.take_if(|_| self.layout != Layout::Bus) else {
            return;
        };
        let _ = callee.shutdown(Shutdown::Write);
        while self.layout != Layout::RingReturn && !self.hazards.is_over() {
            if readable([Some(callee.as_fd())], TICK)[0] && hear(&callee).is_none() {
                return;
            }
        }
    }
}
