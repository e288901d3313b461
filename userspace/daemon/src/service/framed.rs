//! A client that speaks the packet format.

use oldwire_packet::{Cause, Outcome, Request, Verb};
use oldwire_station::Station;

use super::Service;
use super::state::State;
use crate::protocols::is_word_for;

/// The longest address.
const MAX_ADDRESS: usize = 256;

impl Service {
    /// Takes one request. False if there was none, or no room for one.
    pub(super) fn serve_framed(&mut self, key: usize, packet: &mut [u8]) -> bool {
        let client = &mut self.clients[key];
        let opening = self.state == State::Opening;
        let parsed = match client.held.take_if(|_| !opening) {
            Some(held) => Ok(held),
            None if client.held.is_some() || !client.has_room() => return false,
            None => match client.channel.read(packet) {
                Some(len) => Request::parse(&packet[..len]),
                None => return false,
            },
        };
        let answer = match parsed {
            Ok((id, request)) if opening && request.verb == Verb::Connect => {
                client.held = Some((id, request));
                None
            }
            Ok((id, request)) => self
                .take_request(key, id, request)
                .map(|outcome| (id, outcome)),
            Err(fault) => Some((
                fault.id,
                Outcome::not_delivered(fault.cause, fault.to_string()),
            )),
        };
        if let Some((id, outcome)) = answer {
            self.clients[key].channel.write(outcome.encode(id), None);
        }
        true
    }

    /// Returns the outcome, unless the station is to give it.
    fn take_request(&mut self, key: usize, id: u32, request: Request) -> Option<Outcome> {
        Some(match request.verb {
            Verb::Connect => self
                .connect(key, &request.data)
                .unwrap_or_else(|refusal| refusal),
            Verb::Cancel => {
                self.withdraw(key, |open| open.id == request.arg);
                Outcome::delivered()
            }
            Verb::Control if request.code == Request::STATUS => self.report(),
            Verb::Control if request.code == Request::MONITOR => self.add_monitor(key),
            Verb::Control if request.code > Request::HOLD => {
                let note = format!("the daemon has no control request {:04X}", request.code);
                Outcome::not_delivered(Cause::UNSUPPORTED, note)
            }
            _ if self.clients[key].address.is_none() => {
                Outcome::invalid("connect to an address first")
            }
            _ => {
                self.submit(key, id, request);
                return None;
            }
        })
    }

    fn connect(&mut self, key: usize, text: &[u8]) -> Result<Outcome, Outcome> {
        let ours = self.setup.driver.protocol();
        if self.clients[key].address.is_some() {
            return Err(Outcome::invalid(
                "this socket has an address already; open another",
            ));
        }
        let text = str::from_utf8(text)
            .ok()
            .filter(|text| text.len() <= MAX_ADDRESS);
        let Some((protocol, address)) = text.and_then(|text| text.split_once(':')) else {
            return Err(Outcome::invalid(format!(
                "write the address as {ours}:ADDRESS, in {MAX_ADDRESS} bytes of UTF-8 at most"
            )));
        };
        if !is_word_for(protocol, self.setup.driver()) {
            let note = format!(
                "the line `{}` speaks {ours}, not {}; use another line",
                self.name(),
                oldwire_text::printable(protocol)
            );
            return Err(Outcome::not_delivered(Cause::UNSUPPORTED, note));
        }
        self.station
            .open(&mut self.cx, self.clients[key].endpoint, address.trim())?;
        self.clients[key].address = Some(address.trim().to_owned());
        Ok(self.state.outcome())
    }
}
