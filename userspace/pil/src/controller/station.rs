//! How requests and records reach the controller.

use oldwire_station::engine::{Record, RecordType};
use oldwire_station::{
    Context, EndpointId, Hold, Instant, Outcome, Reading, Request, Sharing, Station, Ticket, Verb,
};

use super::fault::Fault;
use super::operation::{self, Operation};
use super::options::Subset;
use super::session::LoopState;
use super::{Client, Controller, State};
use crate::{Frame, Message, ParseError, Target, code, record};

const INSTRUMENT_CLASS: u8 = 5;

impl Controller {
    /// Carries out a request that needs no turn on the loop, or queues it.
    fn admit(&mut self, cx: &mut Context, ticket: Ticket, request: Request) -> Result<(), Outcome> {
        operation::check_subset(&request, &self.options)?;
        let unknown = || Outcome::invalid("connect to an address first");
        let client = self.clients.get_mut(&ticket.endpoint).ok_or_else(unknown)?;
        match (request.verb, request.code, request.arg) {
            (Verb::Control, code::WATCH, on) => {
                client.watching = on != 0;
                self.next_poll = self.is_watched().then_some(cx.now());
                cx.complete(ticket, Outcome::delivered());
            }
            (Verb::Control, code::RESERVE, 0) => {
                client.reserved = None;
                cx.complete(ticket, Outcome::delivered());
            }
            (Verb::Send | Verb::Receive, ..) if client.target == Target::Loop => {
                self.seat.admit(cx, ticket, request)?
            }
            _ => match Operation::of(request, &client.target)? {
                Operation::InterfaceClear if self.is_idle() => {
                    self.take_charge(cx, LoopState::Unknown);
                    self.queue.push_front(ticket, Operation::InterfaceClear);
                }
                operation => self.queue.push(ticket, operation),
            },
        }
        Ok(())
    }

    /// A frame has come while no operation was running. It goes no further.
    fn stray(&mut self, cx: &mut Context, frame: Frame) {
        if frame == Message::Ifc && !self.options.has(Subset::System) {
            self.step_down(cx, frame);
        } else if frame.is_identify() && frame.has_srq() && self.is_watched() {
            self.next_poll = Some(cx.now().max(self.last_poll + self.options.poll));
        }
    }
}

impl Station for Controller {
    fn open(
        &mut self,
        _: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let target: Target = address
            .parse()
            .map_err(|error: ParseError| Outcome::invalid(error.to_string()))?;
        let reading = match target {
            Target::Class(INSTRUMENT_CLASS, _) => Reading::AfterSend,
            _ => Reading::Never,
        };
        self.clients.insert(
            endpoint,
            Client {
                target,
                watching: false,
                found: None,
                reserved: None,
            },
        );
        Ok(reading)
    }

    fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        self.seat.close(cx, endpoint);
        self.clients.remove(&endpoint);
        self.next_poll = self.next_poll.filter(|_| self.is_watched());
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        if let Err(outcome) = self.admit(cx, ticket, request) {
            cx.complete(ticket, outcome);
        }
        self.run(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if self.queue.remove(ticket) {
            cx.complete(ticket, Outcome::cancelled());
        } else if let Some(State::Running(task, running)) = &self.state
            && *running == Some(ticket)
        {
            self.withdrawn = true;
            task.withdraw();
        } else {
            self.seat.station.cancel(cx, ticket);
        }
        self.run(cx);
    }

    fn line_up(&mut self, cx: &mut Context) {
        self.up = true;
        match &mut self.state {
            Some(State::Idle) => self.seat.station.line_up(cx),
            Some(State::Active(session)) => {
                session.state = LoopState::Unknown;
                session.forget_addresses();
            }
            _ => {}
        }
        self.next_poll = self.is_watched().then_some(cx.now());
        self.run(cx);
    }

    fn line_down(&mut self, cx: &mut Context) {
        self.up = false;
        if let Some(State::Running(task, _)) = &self.state {
            task.lose_line();
        }
        self.seat.station.line_down(cx);
        self.run(cx);
        self.queue
            .drain()
            .for_each(|ticket| cx.complete(ticket, Fault::LineDown.outcome(false)));
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        match &mut self.state {
            Some(State::Running(task, _)) => task.handle_record(&record),
            Some(State::Idle) => self.seat.station.handle_record(cx, record),
            _ if record.kind == RecordType::Data => {
                record::frames(&record).for_each(|frame| self.stray(cx, frame))
            }
            _ => {}
        }
        self.run(cx);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        // The seat's last message may end by a pause after control has come back.
        if cx.now().reached(self.seat.station.poll_timeout()) {
            self.seat.station.handle_timeout(cx);
        }
        self.run(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let own = match self.state.as_ref().filter(|_| self.up)? {
            State::Active(_) => Instant::earliest(self.next_poll, self.queue.deadline()),
            State::Running(task, _) => task.deadline(),
            State::Idle => None,
        };
        Instant::earliest(own, self.seat.station.poll_timeout())
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }

    fn let_go(&mut self, _: &mut Context, endpoint: EndpointId, hold: Hold) {
        let Some(client) = self.clients.get_mut(&endpoint) else {
            return;
        };
        match (hold, client.found) {
            (Hold::Reservation, _) => client.reserved = None,
            (Hold::Question, Some(device)) if !self.abandoned.contains(&device) => {
                self.abandoned.push(device)
            }
            _ => {}
        }
    }
}
