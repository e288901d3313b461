//! Following a bus that has another control station, without sending anything.

mod conversation;
mod guess;

pub(crate) use conversation::{Conversation, Turn};
pub(crate) use guess::Guesser;
use oldwire_station::{Cause, Event, Outcome};

use crate::{Address, Command, Dialect, Parameter, Point, Sample, socket};

/// In an event's `arg`, above the cause: the exchange was a select.
const SELECT: u32 = 1 << 16;

/// A poll or a select between two other stations.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Overheard {
    /// The tributary.
    pub address: Address,
    /// What was read or written.
    pub command: Command,
    /// Whether it was written.
    pub select: bool,
    /// The value as it was on the line; or why there is none, with words for a person.
    pub value: Result<Vec<u8>, (Cause, String)>,
}

impl Overheard {
    /// The reading, if `parameter` is what the command means.
    pub fn sample(&self, parameter: &Parameter) -> Sample {
        let outcome = match &self.value {
            Ok(value) => Outcome::delivered().with_data(socket::message(self.command, value)),
            Err((cause, note)) => Outcome::not_delivered(*cause, note.clone()),
        };
        let mut parameter = parameter.clone();
        parameter.poll = Some(self.command);
        Sample {
            selected: self.select,
            ..Sample::new(&parameter, &outcome)
        }
    }

    /// The reading of `point`, if that is what was polled or selected.
    pub fn sample_of(&self, point: &Point) -> Option<Sample> {
        let parameter = &point.parameter;
        let mut commands = [parameter.poll, parameter.select].into_iter().flatten();
        if point.target.address != self.address
            || !commands.any(|command| command.for_poll() == self.command.for_poll())
        {
            return None;
        }
        let sample = self.sample(parameter);
        // A select may set some zones only, and is then no failed reading of the others.
        let is_of_other_zones =
            self.select && self.value.is_ok() && parameter.zone.is_some() && sample.value.is_none();
        (!is_of_other_zones).then_some(sample)
    }

    /// Whether it shows that the traffic is of its dialect. A select may be sound in several.
    pub(crate) fn proves_dialect(&self) -> bool {
        !self.select && self.value.is_ok()
    }

    /// Its [`socket::OVERHEARD`] event.
    pub(crate) fn event(&self) -> Event {
        let (value, cause, note) = match &self.value {
            Ok(value) => (&value[..], Cause::NONE, ""),
            Err((cause, note)) => (&[][..], *cause, note.as_str()),
        };
        let address = self.address.as_bytes();
        let message = socket::message(self.command, value);
        Event::new(socket::OVERHEARD)
            .with_arg(u32::from(cause.0) | if self.select { SELECT } else { 0 })
            .with_data([address, &message].concat())
            .with_note(note)
    }

    /// What `event` tells of, if it is a [`socket::OVERHEARD`] event of this dialect.
    pub fn from_event(dialect: Dialect, event: &Event) -> Option<Self> {
        let data = (event.code == socket::OVERHEARD).then_some(&event.data)?;
        let (address, message) = Address::split(dialect, data)?;
        let (command, value) = socket::parse_message(dialect, message)?;
        Some(Self {
            address,
            command,
            select: event.arg & SELECT != 0,
            value: match Cause(event.arg as u16) {
                Cause::NONE => Ok(value.into()),
                cause => Err((cause, event.note.clone())),
            },
        })
    }
}
