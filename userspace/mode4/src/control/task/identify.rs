//! Finding out what a device is, from a configuration request (4.4.2.1, 8).

use oldwire_station::{Cause, Outcome};
use tracing::debug;

use super::census::{Census, Layout};
use super::{Answer, Env, Failure, Step, Task, Verdict, ask};
use crate::address::REPORTED;
use crate::{GENERAL, Kind, Model, Mti};

/// Where every known terminal has its first display.
const FIRST_DISPLAY: u8 = 0x61;

#[derive(Default)]
enum Stage {
    /// Ask the station, or a device that no 714 would list.
    #[default]
    First,
    /// The station's reply, which is kept, has more than one reading. Ask the device itself.
    Device(Vec<u8>),
    /// Ask every address.
    Census(Census),
}

#[derive(Default)]
pub(in crate::control) struct Identify {
    stage: Stage,
    unanswered: u32,
    /// Requests that have had no reply at all, since the last poll.
    silences: u32,
}

fn set(env: &mut Env<'_>, address: u8, code: Option<u8>) {
    let device = env.devices.get(address, env.options);
    if !device.declared {
        device.kind = code.and_then(Kind::exactly);
        device.identified = device.kind.is_some();
        device.assumed = false;
    }
}

fn name_its_kind(env: &Env<'_>, problem: &str) -> Outcome {
    let address = env.address;
    let note = format!("{problem} {address} is; name its kind, as in {address},printer");
    Outcome::not_delivered(Cause::UNSUPPORTED, note)
}

/// The outcome for the task's own device, now that the station has said all that it will.
fn conclude(env: &mut Env<'_>) -> Outcome {
    if env.device().known_kind().is_some() {
        return Outcome::delivered();
    }
    let address = env.address;
    let note =
        format!("there is no device at {address}; `oldwire mode4 scan` lists those there are");
    Outcome::refused(Mti::Error.code(env.options.dialect).into(), note)
}

fn take(env: &mut Env<'_>, layout: &Layout) -> Outcome {
    for address in REPORTED.chain(layout.devices.keys().copied()) {
        set(env, address, layout.devices.get(&address).copied());
    }
    env.devices.get(GENERAL, env.options).identified = true;
    conclude(env)
}

/// Nothing but the usual address is guessed at, and [`Vet`] tests that before any text is written.
fn assume(env: &mut Env<'_>) -> Outcome {
    let address = env.address;
    if ![FIRST_DISPLAY, GENERAL].contains(&address.device) {
        return name_its_kind(env, "the station does not say what");
    }
    debug!("{address}: the station does not say what its devices are; taking 61 for a display");
    let first = env.devices.get(FIRST_DISPLAY, env.options);
    if first.known_kind().is_none() {
        first.kind = Some(Kind::Display);
        first.identified = true;
        first.assumed = true;
    }
    env.device().identified = true;
    Outcome::delivered()
}

impl Identify {
    fn asks_station(&self, env: &Env<'_>) -> bool {
        let device = env.address.device;
        matches!(self.stage, Stage::First) && (device == GENERAL || REPORTED.contains(&device))
    }

    fn take_station(&mut self, env: &mut Env<'_>, codes: &[u8]) -> Verdict {
        let plain = Layout::plain(codes);
        env.devices.takes_requests = true;
        env.devices.irregular = plain.is_none();
        env.devices.printer_buffers = None;
        if let Some(layout) = plain {
            return Verdict::Done(take(env, &layout));
        }
        let address = env.address;
        debug!(
            "{address}: the configuration can be read in more than one way, so devices are asked"
        );
        self.unanswered = 0;
        self.silences = 0;
        self.stage = match address.device {
            GENERAL => Stage::Census(Census::new(codes, false)),
            _ => Stage::Device(codes.to_vec()),
        };
        Verdict::Progress
    }

    fn end_census(env: &mut Env<'_>, census: &Census) -> Outcome {
        match census.layout() {
            Some(layout) => take(env, &layout),
            // Its operators' messages can still be received.
            None if env.address.device == GENERAL => take(env, &Layout::default()),
            None => name_its_kind(env, "the station's configuration leaves in doubt what"),
        }
    }
}

impl Task for Identify {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        let guessable = [FIRST_DISPLAY, GENERAL].contains(&env.address.device);
        let few = env.options.probe_retries.min(env.options.retries);
        let retries = if guessable { few } else { env.options.retries };
        match &mut self.stage {
            Stage::Census(census) => {
                let step = census.step();
                step.unwrap_or_else(|| Step::Done(Self::end_census(env, census)))
            }
            Stage::Device(codes) if self.unanswered > few => {
                self.stage = Stage::Census(Census::new(codes, false));
                self.step(env)
            }
            Stage::First if env.options.model == Model::Cdc216 || self.unanswered > retries => {
                Step::Done(assume(env))
            }
            // Every terminal answers this, so silence afterwards is about the request alone.
            _ if !env.alive => ask(Mti::Poll, GENERAL),
            // One more, and a station that only lacks the request would be given up for dead.
            _ if self.silences >= few.max(1) => ask(Mti::Poll, GENERAL),
            _ => match self.asks_station(env) {
                true => ask(Mti::ConfigurationRequest, GENERAL),
                false => env.ask(Mti::ConfigurationRequest),
            },
        }
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        if let Stage::Census(census) = &mut self.stage {
            return census.answer(answer);
        }
        match (mti, answer) {
            (_, Answer::Failed(Failure::Initialize)) => Verdict::Retry(Failure::Initialize),
            (Mti::Poll, Answer::Failed(failure)) => Verdict::Retry(failure),
            (Mti::Poll, _) => {
                self.silences = 0;
                Verdict::Continue
            }
            (_, Answer::Read(codes)) if self.asks_station(env) => self.take_station(env, codes),
            (_, Answer::Read(&[code])) => {
                env.devices.takes_requests = true;
                set(env, env.address.device, Some(code));
                Verdict::Done(conclude(env))
            }
            // Some terminals have no such request, so this must not count against the station.
            _ => {
                self.unanswered += 1;
                self.silences += u32::from(answer == Answer::Failed(Failure::Silence));
                Verdict::Repeat
            }
        }
    }
}

/// Tests a device that is only assumed to be a display. Text sent to a printer as if to a display would
/// be acknowledged and never printed. But after an alert, an output device has a read with an E code
/// alone (4.5.2), and a display has none.
#[derive(Default)]
pub(in crate::control) struct Vet {
    alerted: bool,
}

impl Task for Vet {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        env.ask(if self.alerted { Mti::Poll } else { Mti::Alert })
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        match (mti, answer) {
            (Mti::Alert, Answer::Acknowledge) => {
                self.alerted = true;
                Verdict::Continue
            }
            (Mti::Poll, Answer::Read(_) | Answer::Reject) => {
                let device = env.device();
                if device.signal.is_none() {
                    device.assumed = false;
                    return Verdict::Done(Outcome::delivered());
                }
                device.reserved = true;
                let problem = "it answers as no display does, and the station does not say what";
                Verdict::Done(name_its_kind(env, problem))
            }
            (_, answer) => answer.otherwise(),
        }
    }
}
