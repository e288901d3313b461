//! Reading a block of cards, tape or disc: a write with E3, then polls (Table B-1).

use std::time::Duration;

use oldwire_station::{Event, Outcome};
use tracing::debug;

use super::{Answer, Env, Step, Task, Verdict};
use crate::code::{ESC, esc};
use crate::op::{event, read};
use crate::status::NOT_BUSY;
use crate::{Dialect, ECode, Kind, Mti};

/// The pause before an empty reader is asked again.
const EMPTY_PAUSE: Duration = Duration::from_secs(1);

pub(in crate::control) struct Feed;

impl Task for Feed {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        // DtCyber's terminal rejects polls until it has a deck, and an unspecified device may never
        // answer E3. So idle polling collects their blocks.
        let collects =
            env.options.dialect != Dialect::DtCyber && !env.device().is(Kind::is_unspecified);
        let has_status = env.devices.takes_requests && env.options.model.is_714() && collects;
        let device = env.device();
        match (device.feeding, device.wanted) {
            (false, Some(_)) if has_status && !device.surveyed => env.ask(Mti::StatusRequest),
            (true, _) if collects => env.ask(Mti::Poll),
            (false, Some(code)) if device.inbox.is_empty() => {
                // Only a card reader has Read Binary. Any other device says itself what it sends.
                let is_cards = device.kind == Some(Kind::Reader);
                let binary = code == read::BINARY && is_cards && !device.mid_deck;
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
            (_, Answer::Acknowledge) => {
                let now = env.now();
                let device = env.device();
                if device.is(Kind::is_unspecified) {
                    device.retry_at = now + EMPTY_PAUSE;
                }
                Verdict::Continue
            }
            (_, Answer::Unsure) => {
                let note = "the reply to a write with E3 was lost, and the terminal keeps no \
                            sequence bit, so a block may be missed; read it all again";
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
                    let lacks = match device.kind {
                        Some(Kind::Reader) => "no cards",
                        _ => "nothing to read",
                    };
                    if first {
                        let note = format!("{} has {lacks}, or is not ready", env.address);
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
