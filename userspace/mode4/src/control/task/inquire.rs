//! Procedures of one message, which can be repeated without harm.

use oldwire_station::{Cause, Outcome};

use super::{Answer, Effect, Env, Failure, Step, Task, Verdict};
use crate::code::ESC;
use crate::control::devices::Held;
use crate::{GENERAL, Mti};

/// A poll, a status or configuration request, an alert or a terminal disconnect.
pub(in crate::control) struct Inquire {
    mti: Mti,
    /// What follows ESC in an extended request.
    extension: Option<u8>,
    retries: Option<u32>,
    /// A reply was lost.
    missed: bool,
}

impl Inquire {
    pub(in crate::control) fn new(mti: Mti, extension: Option<u8>, retries: Option<u32>) -> Self {
        Self {
            mti,
            extension,
            retries,
            missed: false,
        }
    }
}

impl Task for Inquire {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        env.text
            .extend(self.extension.into_iter().flat_map(|code| [ESC, code]));
        env.ask(self.mti)
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        let dialect = env.options.dialect;
        let address = env.address;
        let done = Outcome::delivered().with_arg(env.options.model as u32);
        let refused = |note| Outcome::refused(Mti::Reject.code(dialect).into(), note);
        Verdict::Done(match (mti, answer) {
            (Mti::Poll, Answer::Read(_) | Answer::Reject | Answer::Failed(Failure::Initialize)) => {
                done.with_data(dialect.to_string())
            }
            (_, Answer::Read(text)) => done.with_data(text),
            (_, Answer::Acknowledge) => Outcome::delivered(),
            (Mti::Disconnect, Answer::Reject) => refused(format!(
                "{address} is not on a switched line, so it stays connected"
            )),
            (_, Answer::Reject) => refused(format!("{address} rejects the {mti}")),
            (_, answer) => {
                self.missed |=
                    matches!(answer, Answer::Failed(Failure::Silence | Failure::Garbled));
                return answer.otherwise();
            }
        })
    }

    fn effect(&self) -> Effect {
        let note = "it did not acknowledge; it may have left the line, or never have been on it";
        match self.mti {
            Mti::Disconnect if self.missed => Effect::Whole(Outcome::unknown(Cause::SILENCE, note)),
            _ => Effect::None,
        }
    }

    fn retries(&self) -> Option<u32> {
        self.retries
    }
}

/// Waits until every read that a client has received is reset, so that a control station started
/// later is not given it again.
pub(in crate::control) struct Flush;

impl Task for Flush {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        let own = env.address.device;
        let mut devices = env
            .devices
            .all
            .iter()
            .filter(|d| own == GENERAL || *d.0 == own);
        match devices.any(|(_, d)| d.read_is_spent() && d.held != Some(Held::Signal)) {
            true => Step::Pause,
            false => Step::Done(Outcome::delivered()),
        }
    }

    fn answer(&mut self, _: &mut Env<'_>, _: Mti, answer: Answer<'_>) -> Verdict {
        answer.otherwise()
    }
}
