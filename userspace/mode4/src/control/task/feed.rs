//! Reading a block of cards: a write with E3, then polls (Table B-1).

use std::time::Duration;

use oldwire_station::{Event, Outcome};
use tracing::debug;

use super::{Answer, Env, Step, Task, Verdict};
use crate::code::{ESC, esc};
use crate::op::{event, read};
use crate::status::NOT_BUSY;
use crate::{Dialect, ECode, GENERAL, Mti};

/// The pause before an empty reader is asked again.
const EMPTY_PAUSE: Duration = Duration::from_secs(1);

pub(in crate::control) struct Feed;

impl Task for Feed {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        // DtCyber's terminal rejects polls until it has a deck, so idle polling collects its cards.
        let collects = env.options.dialect != Dialect::DtCyber;
        // A station that has given its configuration is one that takes requests.
        let has_status = env.devices.get(GENERAL, env.options).identified
            && env.options.model.is_714()
            && collects;
        let device = env.device();
        match (device.feeding, device.wanted) {
            (false, Some(_)) if has_status && !device.surveyed => env.ask(Mti::StatusRequest),
            (true, _) if collects => env.ask(Mti::Poll),
            (false, Some(code)) if device.inbox.is_empty() => {
                let binary = code == read::BINARY && !device.mid_deck;
                let text: &[u8] = if binary { &[ESC, esc::BINARY] } else { &[] };
                env.write(Mti::Write, text, Some(ECode::E3))
            }
            _ => Step::Done(Outcome::delivered()),
        }
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        match (mti, answer) {
            // A reader that is busy unasked is still waiting for cards for an earlier control station.
            (Mti::StatusRequest, answer) => {
                let is_busy = matches!(answer, Answer::Read(&[word, ..]) if word & NOT_BUSY == 0);
                let device = env.device();
                device.surveyed = true;
                device.was_reading = is_busy && !device.mid_deck && device.held.is_none();
                Verdict::Continue
            }
            (_, Answer::Acknowledge) => Verdict::Continue,
            (_, Answer::Unsure) => {
                let note = "the reply to a write with E3 was lost, and the terminal keeps no \
                            sequence bit, so cards may be missed; read the deck again";
                Verdict::Done(Outcome::unknown(oldwire_station::Cause::SILENCE, note))
            }
            (Mti::Poll, Answer::Read(_)) => {
                let now = env.now();
                let device = env.device();
                // An E code with no cards means an empty hopper, which is reported once in a wait.
                if device.signal.is_some() {
                    let first =
                        device.retry_at + EMPTY_PAUSE * 2 < now || device.retry_at.as_nanos() == 0;
                    device.retry_at = now + EMPTY_PAUSE;
                    if first {
                        let note = format!("{} has no cards, or is not ready", env.address);
                        debug!("{note}; asking again every {EMPTY_PAUSE:?}");
                        env.notify(Event::new(event::NOT_READY).with_note(note));
                    }
                }
                Verdict::Done(Outcome::delivered())
            }
            (_, answer) => answer.otherwise(),
        }
    }
}
