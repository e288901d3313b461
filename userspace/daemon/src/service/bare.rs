//! A client whose packets are bare payloads for one address.
//!
//! It has no way to hear an outcome, so a failure is logged and closes its connection.

use std::time::Duration;

use oldwire_packet::{Cause, MAX_DATA, Outcome, Request, Verb};
use oldwire_station::{Instant, Reading, Station, Ticket};
use oldwire_text::printable;

use super::Service;
use super::client::Bare;
use super::ledger::Stake;
use super::state::State;
use crate::Error;
use crate::setup::{Binding, SocketSetup};

/// How long a client may take to read one message before it is given the next as well. With only
/// one in its socket, what it leaves unread is known for certain; but some clients read much later.
const PACE: Duration = Duration::from_secs(1);

impl Service {
    /// Refuses at start-up an address that the station would refuse to every client.
    pub(super) fn check_binding(&mut self, socket: &SocketSetup) -> Result<(), Error> {
        let Some(binding) = &socket.binding else {
            return Ok(());
        };
        let endpoint = self.new_endpoint(0);
        self.station
            .open(&mut self.cx, endpoint, &binding.address)
            .map_err(|refusal| Error::Socket {
                path: socket.path.clone(),
                problem: format!("`address`: {}", printable(&refusal.note)),
            })?;
        self.station.close(&mut self.cx, endpoint);
        Ok(())
    }

    pub(super) fn bind_bare(&mut self, key: usize, binding: &Binding) {
        let client = &mut self.clients[key];
        let opened = self
            .station
            .open(&mut self.cx, client.endpoint, &binding.address);
        let reading = binding.reading.or(opened.as_ref().ok().copied());
        client.bare = Some(Bare {
            reading: reading.unwrap_or(Reading::Never),
            owed: false,
            paced_until: Instant::ZERO,
        });
        client.channel.paced = reading == Some(Reading::Always);
        let asks = reading == Some(Reading::AfterSend);
        self.station.set_questions(client.endpoint, asks);
        match opened {
            Ok(_) => client.address = Some(binding.address.clone()),
            Err(refusal) => self.fail_bare(key, &refusal),
        }
    }

    /// Starts one send or receive. False if there was none to start.
    pub(super) fn serve_bare(&mut self, key: usize, packet: &mut [u8]) -> bool {
        let client = &mut self.clients[key];
        let Some(bare) = client.bare.filter(|_| client.has_room()) else {
            return false;
        };
        let always = bare.reading == Reading::Always;
        let can_receive =
            self.state == State::Up && !client.channel.gone && !client.has_open(Verb::Receive);
        // One send at a time, so that nothing follows a failure; and an answer before the next question.
        let answer_due = !always && (client.has_open(Verb::Receive) || bare.owed && can_receive);
        let held = matches!(self.state, State::Waiting(_)) && !client.channel.gone;
        let is_reading = client.channel.has_unread_message() && self.cx.now() < bare.paced_until;
        let can_send = !client.has_open(Verb::Send) && !answer_due && !held;
        match can_send.then(|| client.channel.read(packet)).flatten() {
            Some(len) if len > MAX_DATA => {
                self.fail_bare(
                    key,
                    &Outcome::invalid(format!("a packet holds at most {MAX_DATA} bytes; split it")),
                );
            }
            Some(len) => self.submit(key, 0, Request::send(&packet[..len])),
            None if can_receive && (always || bare.owed) && !is_reading => {
                self.submit(key, 0, Request::receive())
            }
            None => return false,
        }
        true
    }

    pub(super) fn complete_bare(
        &mut self,
        key: usize,
        verb: Verb,
        mut outcome: Outcome,
        stake: Option<Stake>,
    ) {
        let client = &mut self.clients[key];
        if let Some(bare) = &mut client.bare {
            let asked = verb == Verb::Send && bare.reading == Reading::AfterSend;
            bare.owed = outcome.is_delivered() && (asked || outcome.more);
            if client.channel.paced && stake.is_some() && !client.channel.has_unread_message() {
                // No request has this number, so its time only wakes the client.
                let alarm = Ticket {
                    endpoint: client.endpoint,
                    serial: 0,
                };
                self.timeouts.remove(&(bare.paced_until, alarm));
                bare.paced_until = self.cx.now() + PACE;
                self.timeouts.insert((bare.paced_until, alarm));
            }
        }
        let len = outcome.data.len();
        match (outcome.is_delivered(), verb) {
            // An empty packet would look like the end of the stream to most programs.
            _ if len == 0 => {}
            (true, _) => client
                .channel
                .write(std::mem::take(&mut outcome.data), stake),
            // As a packet, the start of a message would look like all of it.
            (false, Verb::Receive) => {
                let note = format!("{len} bytes that came before a failure are lost");
                self.report_clients_loss(key, &note);
            }
            (false, _) => {}
        }
        let withdrawn = verb == Verb::Receive && outcome.cause == Cause::CANCELLED;
        // A controller that clears one of our devices has only said that it wants no reply now.
        let cleared = self.station.outlasts_line() && outcome.cause == Cause::PEER;
        if cleared {
            self.report_clients_loss(key, &format!("a send from a bound socket: {outcome}"));
        } else if !outcome.is_delivered() && !withdrawn {
            self.fail_bare(key, &outcome);
        }
    }

    fn fail_bare(&mut self, key: usize, outcome: &Outcome) {
        let address = printable(
            self.clients[key]
                .address
                .as_deref()
                .unwrap_or("a bound socket"),
        );
        tracing::warn!(
            "{}: closing a client of {address}: {}",
            self.name(),
            printable(&outcome.to_string())
        );
        self.clients[key].dismissed = true;
    }
}
