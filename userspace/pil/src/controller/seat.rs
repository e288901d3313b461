//! The controller as the loop sees it while another is in charge (CIDS).
//!
//! It is then a port, whose data is the sends and receives of the clients of `loop`.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use oldwire_station::engine::Config;
use oldwire_station::{
    Cause, Context, EndpointId, Instant, Outcome, Reading, Request, Station, Ticket, Verb,
};

use super::options::{ControllerOptions, Subset};
use crate::devices::Port;
use crate::{Command, Device, Frame, Node, Peripherals, Profile, Talk, status};

const ACCESSORY: u8 = 0x0E;
/// How long SDA is held for a client to send.
const ANSWER_TIME: Duration = Duration::from_secs(1);

/// A port whose status and service request ask for control.
struct Idle {
    port: Port,
    wants_control: Arc<AtomicBool>,
}

impl Device for Idle {
    fn profile(&self) -> Profile {
        self.port.profile()
    }

    fn status(&mut self) -> Vec<u8> {
        vec![
            self.service()
                .map_or(status::SYSTEM, |_| status::WANTS_CONTROL),
        ]
    }

    fn service(&self) -> Option<u32> {
        self.wants_control.load(Ordering::Relaxed).then_some(0)
    }

    fn withdraw(&mut self, cx: &mut Context, ticket: Option<Ticket>, cause: Cause) {
        if ticket.is_none() {
            self.port.lose_receives();
        }
        self.port.withdraw(cx, ticket, cause);
    }

    fn ready(&mut self, now: Instant, frame: Frame) -> bool {
        self.port.ready(now, frame)
    }

    fn receive(&mut self, byte: u8, end: bool) {
        self.port.receive(byte, end);
    }

    fn talk(&mut self) -> Option<Talk<'_>> {
        self.port.talk()
    }

    fn sent(&mut self) {
        self.port.sent();
    }

    fn command(&mut self, command: Command) {
        self.port.command(command);
    }

    fn attend(&mut self, cx: &mut Context) {
        self.port.attend(cx);
    }

    fn deadline(&self) -> Option<Instant> {
        self.port.deadline()
    }

    fn open(&mut self, endpoint: EndpointId) -> Reading {
        self.port.open(endpoint)
    }

    fn close(&mut self, endpoint: EndpointId) {
        self.port.close(endpoint);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        self.port.request(cx, ticket, request);
    }
}

/// It lasts while control comes and goes, and so do its address and its unread data.
pub(super) struct Seat {
    pub station: Peripherals,
    /// Another controller has been in charge, or is to be.
    pub used: bool,
    /// The clients that have sent or received here. Others are spared a port's events.
    clients: BTreeSet<EndpointId>,
    wants_control: Arc<AtomicBool>,
}

impl Seat {
    pub fn new(options: &ControllerOptions, config: &Config) -> Self {
        let control = match options.has(Subset::PassControl) {
            true => "C1,4",
            false => "C1",
        };
        let functions = format!("L1,3 LE1,3 T1,2,3,4,6 TE1,2,3,4,6 {control} DC2 SR2 AA1 AE1");
        let profile = Profile::built_in(&functions, ACCESSORY, "OLDWIRE", 0);
        let wants_control = Arc::<AtomicBool>::default();
        let node = Node::new(Box::new(Idle {
            port: Port::new(profile, ANSWER_TIME, true),
            wants_control: wants_control.clone(),
        }));
        Self {
            station: Peripherals::new([(String::new(), node)]).on_line(config),
            used: !options.has(Subset::System),
            clients: BTreeSet::new(),
            wants_control,
        }
    }

    pub fn want_control(&self, wanted: bool) {
        self.wants_control.store(wanted, Ordering::Relaxed);
    }

    /// Takes a send or a receive of the controller's own.
    pub fn admit(
        &mut self,
        cx: &mut Context,
        ticket: Ticket,
        request: Request,
    ) -> Result<(), Outcome> {
        if !self.used {
            return Err(Outcome::invalid(
                "this needs a device, not the whole loop, until control has been passed",
            ));
        }
        if request.verb == Verb::Receive && request.arg != 0 {
            return Err(Outcome::invalid(
                "the controller's own messages come whole, so give no count",
            ));
        }
        if self.clients.insert(ticket.endpoint) {
            self.station.open(cx, ticket.endpoint, "")?;
        }
        self.station.request(cx, ticket, request);
        Ok(())
    }

    pub fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if self.clients.remove(&endpoint) {
            self.station.close(cx, endpoint);
        }
    }
}
