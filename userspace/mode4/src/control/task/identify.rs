//! Finding out what a device is, from a configuration request (4.4.2.1, 8).

use oldwire_station::{Cause, Outcome};
use tracing::debug;

use super::{Answer, Env, Failure, Step, Task, Verdict, ask};
use crate::address::REPORTED;
use crate::{GENERAL, Kind, Model, Mti, split_configuration};

/// Where every known terminal has its first display.
const FIRST_DISPLAY: u8 = 0x61;

#[derive(Default)]
pub(in crate::control) struct Identify {
    unanswered: u32,
}

impl Identify {
    fn set(env: &mut Env<'_>, address: u8, kind: Option<Kind>) {
        let device = env.devices.get(address, env.options);
        if !device.declared {
            device.kind = kind;
            device.identified = kind.is_some();
        }
    }

    /// Text sent to a printer as if to a display would be acknowledged and never printed, so nothing
    /// but the usual address is guessed at.
    fn assume(env: &mut Env<'_>) -> Outcome {
        let address = env.address;
        if ![FIRST_DISPLAY, GENERAL].contains(&address.device) {
            let note = format!(
                "the station does not say what {address} is; name its kind, as in {address},printer"
            );
            return Outcome::not_delivered(Cause::UNSUPPORTED, note);
        }
        debug!("{address}: the station does not say what its devices are; taking 61 for a display");
        Self::set(env, FIRST_DISPLAY, Some(Kind::Display));
        env.device().identified = true;
        Outcome::delivered()
    }

    fn asks_station(env: &Env<'_>) -> bool {
        env.address.device == GENERAL || REPORTED.contains(&env.address.device)
    }

    fn take(env: &mut Env<'_>, codes: &[u8]) -> Outcome {
        let address = env.address;
        if Self::asks_station(env) {
            for (address, code) in split_configuration(codes).1 {
                Self::set(env, address, Kind::from_code(code));
            }
            env.devices.get(GENERAL, env.options).identified = true;
            env.devices.printer_buffers = None;
        } else {
            Self::set(
                env,
                address.device,
                codes.first().and_then(|&c| Kind::from_code(c)),
            );
        }
        if env.device().known_kind().is_some() {
            return Outcome::delivered();
        }
        let note =
            format!("there is no device at {address}; `oldwire mode4 scan` lists those there are");
        Outcome::refused(Mti::Error.code(env.options.dialect).into(), note)
    }
}

impl Task for Identify {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        let guessable = [FIRST_DISPLAY, GENERAL].contains(&env.address.device);
        let retries = match guessable {
            true => env.options.probe_retries.min(env.options.retries),
            false => env.options.retries,
        };
        if env.options.model == Model::Cdc216 || self.unanswered > retries {
            Step::Done(Self::assume(env))
        } else if !env.alive {
            // Every terminal answers this, so silence afterwards is about the request alone.
            ask(Mti::Poll, GENERAL)
        } else if Self::asks_station(env) {
            ask(Mti::ConfigurationRequest, GENERAL)
        } else {
            env.ask(Mti::ConfigurationRequest)
        }
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        match (mti, answer) {
            (_, Answer::Failed(Failure::Initialize)) => Verdict::Retry(Failure::Initialize),
            (Mti::Poll, Answer::Failed(failure)) => Verdict::Retry(failure),
            (Mti::Poll, _) => Verdict::Continue,
            (_, Answer::Read(codes)) => Verdict::Done(Self::take(env, codes)),
            // Some terminals have no such request, so this must not count against the station.
            _ => {
                self.unanswered += 1;
                Verdict::Repeat
            }
        }
    }
}
