//! One station, as the control station sees it: its clients, its jobs and its sequence bit.

mod exchange;
mod jobs;
mod link;
mod reads;
mod receive;

use std::collections::{BTreeMap, VecDeque};

use oldwire_station::{
    Cause, Context, EndpointId, Event, Hold, Instant, Outcome, Reading, Request, Ticket, Verb,
};

pub(super) use exchange::Exchange;

use super::devices::{Device, Devices};
use super::job::{Job, Purpose, Waiting};
use super::task::Env;
use super::{Options, plan};
use crate::{Address, Dialect, GENERAL, Kind};

pub(super) struct Site {
    station: u8,
    pub(super) options: Options,
    devices: Devices,
    /// The device of each client.
    clients: BTreeMap<EndpointId, u8>,
    receivers: VecDeque<Waiting>,
    waiting: VecDeque<Waiting>,
    /// They take turns. The first is the one whose message is on the line or in doubt.
    running: VecDeque<Job>,
    link: link::Link,
    /// The text of the message being composed.
    text: Vec<u8>,
    /// When a job that has paused wants to go on.
    wake: Option<Instant>,
}

impl Site {
    pub(super) fn new(station: u8, options: Options) -> Self {
        Self {
            station,
            link: link::Link::new(options.dialect),
            options,
            devices: Devices::default(),
            clients: BTreeMap::new(),
            receivers: VecDeque::new(),
            waiting: VecDeque::new(),
            running: VecDeque::new(),
            text: Vec::new(),
            wake: None,
        }
    }

    pub(super) fn open(
        &mut self,
        endpoint: EndpointId,
        address: Address,
    ) -> Result<Reading, Outcome> {
        let dialect = self.options.dialect;
        if dialect.is_4a() && self.options.kind(address.device).is_none() {
            let note =
                "a Mode 4A station has a display (61), a printer (62) and a card reader (63)";
            return Err(Outcome::invalid(note));
        }
        let device = self.devices.get(address.device, &self.options);
        match (address.kind, device.known_kind()) {
            (Some(said), Some(known))
                if said.broadly() != known.broadly() && device.clients > 0 =>
            {
                let note = format!("another client has {address} open as a {known}");
                return Err(Outcome::not_delivered(Cause::BUSY, note));
            }
            (Some(_), _) if dialect.is_4a() || address.device == GENERAL => {}
            (Some(said), _) => {
                device.kind = Some(said);
                device.declared = true;
                device.assumed = false;
            }
            (None, _) => {}
        }
        device.clients += 1;
        self.clients.insert(endpoint, address.device);
        Ok(match device.known_kind().is_some_and(Kind::is_mute) {
            true => Reading::Never,
            false => Reading::Always,
        })
    }

    /// Once the client's hold has gone, the device is released like any other that nobody holds.
    pub(super) fn close(&mut self, endpoint: EndpointId) {
        self.let_go(endpoint, Hold::Receiving);
        let Some(address) = self.clients.remove(&endpoint) else {
            return;
        };
        let device = self.devices.get(address, &self.options);
        device.clients -= 1;
        device.owner.take_if(|owner| owner.endpoint == endpoint);
        if device.clients == 0 {
            // What one client said of the device does not bind the next.
            let configured = self.options.kind(address);
            if device.declared && device.kind != configured {
                device.declared = configured.is_some();
                device.identified = false;
                device.kind = configured.or(device.kind);
            }
        }
    }

    pub(super) fn address_of(&self, endpoint: EndpointId) -> Option<Address> {
        self.clients.get(&endpoint).map(|&at| self.address(at))
    }

    pub(super) fn is_half_read(&self, device: u8) -> bool {
        self.devices
            .all
            .get(&device)
            .is_some_and(Device::is_half_read)
    }

    pub(super) fn let_go(&mut self, endpoint: EndpointId, hold: Hold) {
        for device in self.devices.all.values_mut() {
            match hold {
                Hold::Receiving => device.take_back(endpoint),
                Hold::Sending => {
                    _ = device
                        .owner
                        .take_if(|o| o.endpoint == endpoint && !o.reserved)
                }
                Hold::Reservation => _ = device.owner.take_if(|o| o.endpoint == endpoint),
                _ => {}
            }
        }
    }

    pub(super) fn confirm(&mut self, endpoint: EndpointId, now: Instant) {
        for device in self.devices.all.values_mut() {
            device.lent.take_if(|(reader, _)| *reader == endpoint);
        }
        self.wake = Some(now);
    }

    pub(super) fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let device = self
            .clients
            .get(&ticket.endpoint)
            .copied()
            .unwrap_or(GENERAL);
        if let Err(outcome) = plan::screen(&request, device, &self.options) {
            return cx.complete(ticket, outcome);
        }
        let queue = match request.verb {
            Verb::Receive => &mut self.receivers,
            _ => &mut self.waiting,
        };
        queue.push_back(Waiting {
            ticket,
            device,
            request,
        });
        self.deliver(cx);
    }

    pub(super) fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        for queue in [&mut self.receivers, &mut self.waiting] {
            if let Some(index) = queue.iter().position(|w| w.ticket == ticket) {
                queue.remove(index);
                return cx.complete(ticket, Outcome::cancelled());
            }
        }
        let purpose = Purpose::Request(ticket);
        let Some(index) = self.running.iter().position(|job| job.purpose == purpose) else {
            return;
        };
        let engaged = index == 0 && self.link.is_engaged();
        if self.running[index].task.wind_down(cx.now(), engaged) {
            return;
        }
        self.running[index].cancelled = true;
        if !engaged {
            self.stop(cx, index, Outcome::cancelled());
        }
    }

    pub(super) fn line_down(&mut self, cx: &mut Context) {
        let reason = Outcome::not_delivered(Cause::LINE_DOWN, "the line is down");
        self.stop_all(cx, &reason);
        for receiver in self.receivers.drain(..) {
            cx.complete(receiver.ticket, reason.clone());
        }
        self.link.restart(self.options.dialect);
        self.wake = None;
    }

    /// Whether a client waits for it with a request other than a receive.
    pub(super) fn is_urgent(&self) -> bool {
        !self.waiting.is_empty() || self.running.iter().any(Job::is_urgent)
    }

    /// Whether it is being left alone, having missed too many messages.
    pub(super) fn is_resting(&self, now: Instant) -> bool {
        now < self.link.rest_until
    }

    /// Whether it has just been polled to make way for a write, which must follow at once.
    pub(super) fn is_mid_turn(&self) -> bool {
        self.link.mid_turn
    }

    pub(super) fn wake(&self) -> Option<Instant> {
        match self.is_urgent() {
            true => self.wake,
            false => self.wake.map(|wake| wake.max(self.link.rest_until)),
        }
    }

    fn address(&self, device: u8) -> Address {
        Address::new(self.station, device)
    }

    fn is_4a(&self) -> bool {
        self.options.dialect.is_4a()
    }

    fn sends_reads_once(&self) -> bool {
        self.options.dialect == Dialect::DtCyber
    }

    /// The surroundings of a task for `device`, and the jobs.
    fn env<'a>(&'a mut self, cx: &'a mut Context, device: u8) -> (Env<'a>, &'a mut VecDeque<Job>) {
        let env = Env {
            cx,
            address: self.address(device),
            options: &self.options,
            devices: &mut self.devices,
            clients: &self.clients,
            alive: self.link.alive,
            text: &mut self.text,
        };
        (env, &mut self.running)
    }

    fn notify(&mut self, cx: &mut Context, device: u8, event: Event) {
        self.env(cx, device).0.notify(event);
    }
}
