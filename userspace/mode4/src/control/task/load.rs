//! Program load by Initialize commands (4.4.2.1, 11).

use oldwire_station::Outcome;
use tracing::debug;

use super::{Answer, Effect, Env, Failure, Step, Task, Verdict, ask};
use crate::address::INITIALIZE;
use crate::text::Blocks;
use crate::{GENERAL, Mti};

/// An Initialize command has no sequence bit, so a lost reply cannot be settled. But any other
/// message makes a terminal that is loading ask for its program afresh (4.4.2.2, 3), so the load is
/// broken off with a poll and begun again.
pub(in crate::control) struct Load {
    blocks: Blocks,
    /// The commands to send: the blocks, and perhaps an empty one that ends the load.
    commands: usize,
    taken: usize,
    in_doubt: Option<Failure>,
    restarts: u32,
    began: bool,
}

impl Load {
    pub(in crate::control) fn new(blocks: Blocks, end_mark: bool) -> Self {
        Self {
            commands: blocks.len() + usize::from(end_mark),
            blocks,
            taken: 0,
            in_doubt: None,
            restarts: 0,
            began: false,
        }
    }

    fn restart(&mut self, env: &Env<'_>, failure: Failure) -> Verdict {
        self.taken = 0;
        self.in_doubt = None;
        self.restarts += 1;
        if self.restarts <= env.options.retries {
            debug!(
                "{}: {}, and a load cannot go on from the middle; beginning it again",
                env.address,
                failure.words()
            );
            return Verdict::Continue;
        }
        let note = format!(
            "the load was begun {} times, and never got through",
            self.restarts
        );
        let cause = crate::control::job::cause(failure);
        Verdict::Done(Outcome::unknown(cause, note))
    }
}

impl Task for Load {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        // A load that someone else left unfinished is broken off in the same way.
        if self.in_doubt.is_some() || !self.began {
            return ask(Mti::Poll, GENERAL);
        }
        if self.taken == self.commands {
            return Step::Done(Outcome::delivered());
        }
        env.text.extend(self.blocks.get(self.taken));
        ask(Mti::Initialize, INITIALIZE)
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        let was_last = self.taken + 1 == self.commands;
        match (mti, answer, self.in_doubt) {
            (
                Mti::Poll,
                Answer::Read(_) | Answer::Reject | Answer::Failed(Failure::Initialize),
                None,
            ) => {
                self.began = true;
                Verdict::Continue
            }
            // It runs, so the last command arrived.
            (Mti::Poll, Answer::Read(_) | Answer::Reject, _) if was_last && self.taken > 0 => {
                Verdict::Done(Outcome::delivered())
            }
            (
                Mti::Poll,
                Answer::Read(_) | Answer::Reject | Answer::Failed(Failure::Initialize),
                Some(failure),
            ) => self.restart(env, failure),
            (Mti::Initialize, Answer::Acknowledge, _) => {
                self.taken += 1;
                Verdict::Progress
            }
            (Mti::Initialize, Answer::Failed(Failure::Initialize), _) => {
                self.restart(env, Failure::Garbled)
            }
            (
                Mti::Initialize,
                Answer::Failed(failure @ (Failure::Silence | Failure::Garbled)),
                _,
            ) => {
                self.in_doubt = Some(failure);
                Verdict::Continue
            }
            (_, answer, _) => answer.otherwise(),
        }
    }

    fn effect(&self) -> Effect {
        match self.taken > 0 || self.restarts > 0 || self.in_doubt.is_some() {
            true => Effect::Partial(0),
            false => Effect::None,
        }
    }
}
