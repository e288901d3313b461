//! The tributaries that a line's clients play.

use std::sync::Arc;

use oldwire_station::engine::{Config, Flags, Record};
use oldwire_station::{
    Cause, Context, EndpointId, Instant, Outcome, Place, Reading, Request, Role, Sharing, Station,
    Ticket, Verb, Way,
};

use super::clients::{Clients, Offer, Polled, Receive};
use super::{
    Machine, Outbox, about_line, for_line, line_lost, needs_station, parse_message, parse_text,
    sharing, unsupported,
};
use crate::control::check_data;
use crate::invalid::refuse;
use crate::wire::Port;
use crate::{Address, Answer, Command, ErrorStatus, Invalid, Node, Settings, Tables, socket};

/// The most values that the clients of a line may have published.
const MAX_PUBLISHED: usize = 16_384;
/// The most bytes that those values may hold together.
const MAX_PUBLISHED_BYTES: usize = 4 << 20;

/// Answers for each address to which a client is connected.
pub struct TributaryStation {
    settings: Settings,
    line: Config,
    node: Node,
    clients: Clients,
    outbox: Outbox,
}

impl TributaryStation {
    /// Tributaries on a line that runs with the settings `line`.
    pub fn new(settings: Settings, line: Config, tables: Arc<Tables>) -> Self {
        let settings = for_line(settings, &line);
        // Half of timer A leaves the answer time to travel.
        let clients = Clients::new(tables, settings.timer_a / 2);
        Self {
            settings,
            line,
            node: Node::new(settings),
            clients,
            outbox: Outbox::default(),
        }
    }

    /// Carries out a request, and gives its outcome unless that must wait for the control station.
    fn serve(&mut self, ticket: Ticket, request: &Request) -> Result<Option<Outcome>, Outcome> {
        let (dialect, endpoint) = (self.settings.dialect, ticket.endpoint);
        if let Some(outcome) = about_line(request, dialect, &self.line, &self.clients.tables) {
            return Ok(Some(outcome));
        }
        let target = needs_station(
            self.clients
                .endpoints
                .get(&endpoint)
                .and_then(Option::as_ref),
        )?;
        let address = target.address;
        match (request.verb, request.code) {
            _ if request.more => {
                return Err(Outcome::invalid("an X3.28 message goes in one packet"));
            }
            (Verb::Send, socket::TEXT) => {
                let (point, value) = parse_text(&self.clients.tables, target, &request.data)?;
                let value =
                    value.ok_or_else(|| Outcome::invalid("a tributary sends NAME=VALUE"))?;
                let command = point.parameter.poll_command()?;
                let value = self.answer(command, &value, request.arg)?;
                self.publish(endpoint, address, command, value)?;
            }
            (Verb::Send, socket::PUBLISH) => {
                let (command, value) = parse_message(dialect, &request.data)?;
                let value = self.answer(command, value, request.arg)?;
                self.publish(endpoint, address, command, value)?;
            }
            (Verb::Send, socket::OFFER) => {
                let (command, value) = parse_message(dialect, &request.data)?;
                let offer = Offer {
                    ticket,
                    address,
                    command,
                    value: self.answer(command, value, request.arg)?,
                    withdrawn: false,
                };
                self.clients.offers.push_back(offer);
                return Ok(None);
            }
            (Verb::Receive, socket::AWAIT_SELECTION) if !dialect.profile().transparent => {
                return Err(Outcome::invalid(
                    "only SPI CCP has a selection apart from its message; inspect the message",
                ));
            }
            (Verb::Receive, code @ socket::TEXT..=socket::AWAIT_SELECTION) => {
                self.clients.receives.push_back(Receive {
                    ticket,
                    address,
                    code,
                });
                return Ok(None);
            }
            (Verb::Control, socket::UNPUBLISH) => {
                let (command, _) = parse_message(dialect, &request.data)?;
                self.clients.published.remove(&(address, command));
            }
            (Verb::Control, socket::VERDICT) => {
                self.judge(endpoint, verdict(request.arg)?, &request.data)?
            }
            (Verb::Control, socket::INTERRUPT) => {
                if !(request.data.is_empty() && self.node.interrupt(address)) {
                    self.judge(endpoint, Answer::Eot, &request.data)?;
                }
            }
            _ => return Err(unsupported("tributary")),
        }
        Ok(Some(Outcome::delivered()))
    }

    /// The answer to a poll of `command`, with the ERR bits of a send's `arg`.
    fn answer(&self, command: Command, value: &[u8], arg: u32) -> Result<Polled, Invalid> {
        if !command.can_poll() {
            refuse!(
                "{command} is a select, as its CMD2 is odd; its poll is {}",
                command.for_poll()
            );
        }
        check_data(&self.settings, command, value)?;
        let Ok(status) = u8::try_from(arg).map(ErrorStatus::new) else {
            refuse!("the `arg` of a tributary's send is 0 or an ERR byte");
        };
        if status != status.without_reserved() {
            refuse!("bit 4 of the ERR byte is reserved, and must be 0");
        }
        if status != ErrorStatus::NONE && !self.settings.dialect.profile().transparent {
            refuse!("only SPI CCP has an ERR byte to send with a value");
        }
        Ok(Polled {
            bytes: value.into(),
            status,
        })
    }

    fn publish(
        &mut self,
        endpoint: EndpointId,
        address: Address,
        command: Command,
        value: Polled,
    ) -> Result<(), Outcome> {
        let len = value.bytes.len();
        let published = &mut self.clients.published;
        let key = (address, command);
        if published
            .get(&key)
            .is_none_or(|(_, old)| old.bytes.len() < len)
        {
            let others = || published.iter().filter(|(other, _)| **other != key);
            let bytes: usize = others().map(|(_, (_, other))| other.bytes.len()).sum();
            if others().count() >= MAX_PUBLISHED || bytes + len > MAX_PUBLISHED_BYTES {
                let note = format!(
                    "a line holds at most {MAX_PUBLISHED} values and {MAX_PUBLISHED_BYTES} bytes; unpublish some"
                );
                return Err(Outcome::not_delivered(Cause::BUSY, note));
            }
        }
        published.insert(key, (endpoint, value));
        Ok(())
    }

    /// Answers what `endpoint` was shown, if that is still waiting and has the `number`, if any.
    fn judge(
        &mut self,
        endpoint: EndpointId,
        verdict: Answer,
        number: &[u8],
    ) -> Result<(), Outcome> {
        if !matches!(number.len(), 0 | 4) {
            return Err(Outcome::invalid(
                "the data is nothing, or the four bytes of the `arg` that came with the request",
            ));
        }
        let waiting = self.clients.referral.as_mut().filter(|referral| {
            let is_meant = number.is_empty() || number == referral.number.to_le_bytes();
            is_meant && referral.endpoint == endpoint && referral.verdict.is_none()
        });
        let Some(referral) = waiting else {
            return Err(Outcome::not_delivered(
                Cause::TIMED_OUT,
                "nothing awaits a verdict; a request that waits half of timer A is refused as not ready",
            ));
        };
        referral.verdict = Some(verdict);
        Ok(())
    }

    /// A message is in its client's hands before the line acknowledges it.
    fn pump(&mut self, cx: &mut Context) {
        for (ticket, outcome) in self.clients.ended.drain(..) {
            cx.complete(ticket, outcome);
        }
        self.outbox.flush(cx, self.node.port());
    }
}

fn verdict(arg: u32) -> Result<Answer, Outcome> {
    match u8::try_from(arg).map(ErrorStatus::new) {
        Ok(ErrorStatus::NONE) => Ok(Answer::Yes),
        Ok(status) => Ok(Answer::No(status)),
        Err(_) => Err(Outcome::invalid("a verdict is 0 or an ERR byte")),
    }
}

impl Machine for (&mut Node, &mut Clients) {
    fn port(&mut self) -> &mut Port {
        self.0.port()
    }

    fn input(&mut self, now: Instant, bytes: &[u8]) {
        self.0.take_input(now, bytes, self.1);
    }

    fn fault(&mut self, now: Instant, _: Flags) {
        self.0.handle_fault(now, self.1);
    }

    fn timeout(&mut self, now: Instant) {
        self.0.handle_timeout(now, self.1);
    }
}

impl Station for TributaryStation {
    fn open(
        &mut self,
        _: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let target = super::open(&self.clients.tables, self.settings.dialect, address)?;
        let reading = if target.is_some() {
            Reading::Always
        } else {
            Reading::Never
        };
        self.clients.endpoints.insert(endpoint, target);
        Ok(reading)
    }

    fn close(&mut self, _: &mut Context, endpoint: EndpointId) {
        self.clients.endpoints.remove(&endpoint);
        self.clients
            .published
            .retain(|_, (owner, _)| *owner != endpoint);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        match self.serve(ticket, &request) {
            Ok(Some(outcome)) => self.clients.ended.push((ticket, outcome)),
            Ok(None) => {}
            Err(outcome) => cx.complete(ticket, outcome),
        }
        self.node.resume(cx.now(), &mut self.clients);
        self.pump(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        let clients = &mut self.clients;
        let waiting = clients.offers.len() + clients.receives.len();
        clients.offers.retain(|offer| offer.ticket != ticket);
        clients.receives.retain(|receive| receive.ticket != ticket);
        if clients.offers.len() + clients.receives.len() < waiting {
            cx.complete(ticket, Outcome::cancelled());
        } else if let Some(offer) = clients
            .sending
            .as_mut()
            .filter(|offer| offer.ticket == ticket)
        {
            offer.withdrawn = true;
            self.node.withdraw(clients);
            self.pump(cx);
        }
    }

    fn line_up(&mut self, _: &mut Context) {}

    fn line_down(&mut self, cx: &mut Context) {
        self.outbox.abandon();
        if let Some(offer) = self.clients.sending.take() {
            cx.complete(offer.ticket, line_lost(self.node.in_doubt()));
        }
        let offers = self.clients.offers.drain(..).map(|offer| offer.ticket);
        for ticket in offers.chain(
            self.clients
                .receives
                .drain(..)
                .map(|receive| receive.ticket),
        ) {
            cx.complete(ticket, line_lost(false));
        }
        self.clients.referral = None;
        self.node = Node::new(self.settings);
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        let machine = &mut (&mut self.node, &mut self.clients);
        self.outbox.handle_record(cx.now(), &record, machine);
        self.pump(cx);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        let machine = &mut (&mut self.node, &mut self.clients);
        self.outbox.handle_timeout(cx.now(), machine);
        self.pump(cx);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.outbox.deadline().or_else(|| self.node.poll_timeout())
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }
}

impl Sharing for TributaryStation {
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place> {
        let target = self.clients.endpoints.get(&endpoint)?;
        Some(sharing::place(target.as_ref(), way))
    }

    fn role(&self, _: EndpointId, request: &Request) -> Role {
        sharing::tributary_role(request)
    }
}
