//! Whether the line works, and telling everyone when that changes.

use bytes::Bytes;
use oldwire_packet::{Event, Outcome};
use oldwire_station::Station;
use oldwire_text::printable;

use super::Service;

#[derive(Clone, PartialEq, Eq)]
pub(super) enum State {
    /// The first attempt to open the line is under way. Requests wait for its result.
    Opening,
    Up,
    Waiting(String),
    Down(String),
}

impl State {
    pub(super) fn reason(&self) -> &str {
        match self {
            Self::Opening => "the line is being opened",
            Self::Up => "",
            Self::Waiting(reason) | Self::Down(reason) => reason,
        }
    }

    /// A success that tells the line's state as its event would.
    pub(super) fn outcome(&self) -> Outcome {
        let event = self.event();
        let mut outcome = Outcome::delivered().with_arg(event.arg);
        outcome.note = event.note;
        outcome
    }

    pub(super) fn event(&self) -> Event {
        let down = |arg| {
            Event::new(Event::LINE_DOWN)
                .with_arg(arg)
                .with_note(self.reason())
        };
        match self {
            Self::Up => Event::new(Event::LINE_UP),
            Self::Opening | Self::Waiting(_) => down(Event::WAITING),
            Self::Down(_) => down(Event::FAILED),
        }
    }
}

impl Service {
    pub(super) fn set_state(&mut self, state: State) {
        if state == self.state {
            return;
        }
        let was_up = std::mem::replace(&mut self.state, state) == State::Up;
        match &self.state {
            State::Up => tracing::info!("{}: the line is up", self.name()),
            state => tracing::info!(
                "{}: the line is down: {}",
                self.name(),
                printable(state.reason())
            ),
        }
        self.monitor.line_changed(&self.state);
        if self.state == State::Up {
            self.station.line_up(&mut self.cx);
        } else if was_up {
            self.station.line_down(&mut self.cx);
        }
        let event = Bytes::from(self.state.event().encode());
        for key in self.client_keys() {
            let client = &mut self.clients[key];
            if client.address.is_some() {
                client.notify(&event);
            }
            // Closing is the only way to tell a socket of bare payloads.
            client.dismissed |= was_up && client.bare.is_some() && !self.station.outlasts_line();
            self.wake(key);
        }
        self.carry_out_actions();
    }
}
