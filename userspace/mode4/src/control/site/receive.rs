//! Handing messages to the clients that wait for them.

use oldwire_station::{Cause, Context, Outcome};

use super::Site;
use crate::control::devices::{Held, Input};
use crate::control::job::Waiting;
use crate::op::read;
use crate::text::{self, deck, stream};
use crate::{Address, Dialect, ECode, GENERAL, Kind};

impl Site {
    /// Ends each receive that has a message or never could, and notes which devices are waited for.
    pub(super) fn deliver(&mut self, cx: &mut Context) {
        self.devices.all.values_mut().for_each(|d| d.wanted = None);
        let mut receivers = std::mem::take(&mut self.receivers);
        // A client of one device comes before a client of the whole station.
        for whole_station in [false, true] {
            receivers.retain(|receiver| {
                if (receiver.device == GENERAL) != whole_station {
                    return true;
                }
                let Some(outcome) = self.serve(receiver) else {
                    let device = self.devices.get(receiver.device, &self.options);
                    device.wanted.get_or_insert(receiver.request.code);
                    return true;
                };
                cx.complete(receiver.ticket, outcome);
                false
            });
        }
        self.receivers = receivers;
    }

    fn serve(&mut self, receiver: &Waiting) -> Option<Outcome> {
        let (code, dialect) = (receiver.request.code, self.options.dialect);
        let address = self.address(receiver.device);
        let unsupported = |note| Some(Outcome::not_delivered(Cause::UNSUPPORTED, note));
        if code > read::RESCUE || (code == read::BINARY && dialect != Dialect::C) {
            return unsupported(format!("dialect {dialect} has no receive of code {code}"));
        }
        // A socket of bare payloads receives from whatever has not been declared a printer.
        let device = self.devices.get(receiver.device, &self.options);
        if let Some(kind) = device.kind.filter(|kind| kind.is_mute() && device.declared) {
            return unsupported(format!("{address} is a {kind}, which sends no messages"));
        }
        let rescue = code == read::RESCUE;
        let identified = self.devices.get(GENERAL, &self.options).identified;
        let found = self.devices.all.iter_mut().find(|(at, device)| {
            // A deck that a client of its reader has begun is left to that client.
            let any = receiver.device == GENERAL && !(device.mid_deck && device.clients > 0);
            let repeats = matches!(device.held, Some(Held::Text(_))) && dialect != Dialect::DtCyber;
            (**at == receiver.device || any) && device.inbox.len() > usize::from(rescue && repeats)
        });
        let Some((&from, device)) = found else {
            return rescue
                .then(|| Outcome::not_delivered(Cause::SILENCE, "there is no such message"));
        };
        // Until the station has said what sent it, a block of cards could pass for a whole message.
        if ((device.kind.is_none() && !identified) || device.is_unlisted(from)) && !rescue {
            return None;
        }
        let reader = Some(receiver.ticket.endpoint);
        let is_rest = device
            .inbox
            .front()
            .is_some_and(|input| device.is_rest(input));
        if let Some(input) = device.inbox.front_mut()
            && is_rest
            && std::mem::replace(&mut input.warned, reader) != reader
        {
            let note = "an earlier control station began reading this; receive again for the rest";
            return Some(Outcome::unknown(Cause::BROKEN, note));
        }
        let input = device.inbox.pop_front()?;
        let from = Address::new(self.station, from);
        let outcome = outcome(&input, from, device.kind, code, dialect);
        // What follows a block that cannot be delivered is only the rest.
        device.was_reading |= outcome.cause == Cause::GARBLED && device.mid_deck;
        let is_lent = receiver.request.tentative && outcome.is_delivered();
        device.lent = is_lent.then_some((receiver.ticket.endpoint, input));
        Some(outcome)
    }

    /// Ends the receives of a device that has failed.
    pub(super) fn fail_receivers(&mut self, cx: &mut Context, device: u8, outcome: &Outcome) {
        for receiver in self.receivers.iter().filter(|r| r.device == device) {
            cx.complete(receiver.ticket, outcome.clone());
        }
        self.receivers.retain(|receiver| receiver.device != device);
    }
}

fn outcome(
    input: &Input,
    from: Address,
    kind: Option<Kind>,
    code: u16,
    dialect: Dialect,
) -> Outcome {
    let in_blocks = kind.is_some_and(Kind::reads_blocks) && from.device != GENERAL;
    let mut data = stream::Data::default();
    let mut key = 0;
    match kind {
        Some(Kind::Reader) => data.bytes = deck::decode(&input.text),
        Some(kind) if kind.is_stream() => data = stream::decode(&input.text),
        _ => (data.bytes, key) = text::plain(&input.text),
    }
    let binary = u8::from(data.binary && code != read::CODED);
    let e_code = match input.e_code {
        None => 0,
        Some(ECode::E1) => 1,
        Some(ECode::E2) => 2,
        Some(ECode::E3) => 3,
    };
    let mut outcome = match input.e_code {
        // A 200 UT ends its deck with E2. Elsewhere that code is a failure.
        Some(ECode::E2) if in_blocks && !dialect.is_4a() => {
            let lost = match kind {
                Some(Kind::Reader) => "cards; read the deck again",
                _ => "data; read it all again",
            };
            let note = format!("{from} needs its operator and has lost {lost}");
            Outcome::refused(ECode::E2 as u32, note)
        }
        _ if data.malformed && code != read::CODED => {
            let note = format!("{from} sent binary data that is not of six bits; receive it coded");
            Outcome::unknown(Cause::GARBLED, note)
        }
        e => Outcome::delivered()
            .with_arg(u32::from_le_bytes([from.device, key, e_code, binary]))
            .with_more((in_blocks || kind.is_none()) && e == Some(ECode::E3)),
    };
    outcome.data = match code {
        read::CODED => input.text.clone(),
        _ => data.bytes,
    };
    outcome
}
