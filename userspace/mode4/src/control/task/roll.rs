//! Listing a station's devices for a client.

use oldwire_station::{Cause, Outcome};

use super::census::{Census, Layout};
use super::{Answer, Env, Step, Task, Verdict};
use crate::Mti;

pub(in crate::control) struct Roll {
    /// Every pair is asked, whatever the station lists.
    exhaustive: bool,
    census: Option<Census>,
}

impl Roll {
    pub(in crate::control) fn new(exhaustive: bool) -> Self {
        Self {
            exhaustive,
            census: None,
        }
    }
}

/// The station's code, and then an address and a code for each device. What is not known is 0.
fn outcome(layout: Layout) -> Outcome {
    let unplaced = layout.unplaced.into_iter().map(|code| (0, code));
    let devices = layout.devices.into_iter().chain(unplaced);
    let mut data = vec![layout.own.unwrap_or(0)];
    data.extend(devices.flat_map(|(address, code)| [address, code]));
    Outcome::delivered().with_data(data)
}

impl Task for Roll {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        let Some(census) = &mut self.census else {
            return env.ask(Mti::ConfigurationRequest);
        };
        census.step().unwrap_or_else(|| {
            Step::Done(census.layout().map(outcome).unwrap_or_else(|| {
                let note = format!(
                    "the configuration of station {} can be read in more than one way, and asking \
                     its devices did not settle it; name each device's kind",
                    env.address
                );
                Outcome::not_delivered(Cause::UNSUPPORTED, note)
            }))
        })
    }

    fn answer(&mut self, env: &mut Env<'_>, _: Mti, answer: Answer<'_>) -> Verdict {
        match (&mut self.census, answer) {
            (Some(census), answer) => census.answer(answer),
            (None, Answer::Read(codes)) => match Layout::plain(codes) {
                Some(layout) if !self.exhaustive => Verdict::Done(outcome(layout)),
                _ => {
                    self.census = Some(Census::new(codes, self.exhaustive));
                    Verdict::Progress
                }
            },
            (None, Answer::Reject) => {
                let note = format!("{} rejects the configuration request", env.address);
                let reason = Mti::Reject.code(env.options.dialect);
                Verdict::Done(Outcome::refused(reason.into(), note))
            }
            (None, answer) => answer.otherwise(),
        }
    }
}
