//! Idle-time polling (the tutorial's "Polling").

use oldwire_station::Outcome;

use super::{Answer, Env, Step, Task, Verdict, ask};
use crate::address::REPORTED;
use crate::control::IdlePoll;
use crate::control::devices::{Device, Devices};
use crate::status::READ_REQUEST;
use crate::{Dialect, GENERAL, Kind, Mti};

/// Searches a station for reads, for as long as a client waits for one.
#[derive(Default)]
pub(in crate::control) struct Idle {
    /// The device that was polled last, while each is polled in turn.
    after: u8,
    asked: u8,
}

impl Idle {
    /// Whether any client waits for a read that only idle polling would find.
    pub(in crate::control) fn is_needed(devices: &Devices, dialect: Dialect) -> bool {
        let only_when_asked = |kind: Kind| kind.reads_blocks() && !kind.speaks_unasked();
        let by_feed = |d: &Device| d.is(only_when_asked) && dialect != Dialect::DtCyber;
        let waits = |d: &Device| {
            d.wanted.is_some() && d.known_kind().is_some_and(|k| !k.is_mute()) && !by_feed(d)
        };
        devices.all.values().any(waits)
    }

    /// The devices that a client waits for and that could have something new.
    fn candidates(devices: &Devices) -> impl Iterator<Item = (u8, &Device)> {
        let any = devices
            .all
            .get(&GENERAL)
            .is_some_and(|d| d.wanted.is_some());
        let all = devices.all.iter().map(|(&address, d)| (address, d));
        all.filter(move |&(address, d)| {
            let wanted = address != GENERAL && (any || d.wanted.is_some());
            wanted && d.held.is_none() && d.known_kind().is_some_and(Kind::speaks_unasked)
        })
    }

    fn choose(&mut self, env: &Env<'_>) -> Option<(Mti, u8)> {
        let devices = &*env.devices;
        let blocked = devices.all.values().any(|d| d.held.is_some());
        match env.options.dialect {
            Dialect::DtCyber if devices.all.values().any(Device::is_full) => return None,
            Dialect::DtCyber => return Some((Mti::Poll, GENERAL)),
            dialect if dialect.is_4a() => return (!blocked).then_some((Mti::Poll, GENERAL)),
            _ => {}
        }
        let reported = Self::candidates(devices).all(|d| REPORTED.contains(&d.0));
        if env.options.idle_poll == IdlePoll::Status && reported {
            let requested = Self::candidates(devices).find(|d| d.1.requested);
            return Some(requested.map_or((Mti::StatusRequest, GENERAL), |d| (Mti::Poll, d.0)));
        }
        if !blocked {
            return Some((Mti::Poll, GENERAL));
        }
        // A station poll would only bring the read that is held, and hide those behind it.
        let next = Self::candidates(devices).find(|d| d.0 > self.after);
        if next.is_none() {
            self.after = 0;
        }
        next.map(|d| (Mti::Poll, d.0))
    }
}

impl Task for Idle {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        if !Self::is_needed(env.devices, env.options.dialect) {
            return Step::Done(Outcome::delivered());
        }
        self.choose(env).map_or(Step::Pause, |(mti, device)| {
            self.asked = device;
            ask(mti, device)
        })
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        if self.asked != GENERAL {
            self.after = self.asked;
        }
        match (mti, answer) {
            // It is not known whose each word is, so any read request has every device polled.
            (Mti::StatusRequest, Answer::Read([_, words @ ..]))
                if env.devices.irregular || words.len() != REPORTED.count() =>
            {
                let any = words.iter().any(|word| word & READ_REQUEST != 0);
                env.devices.all.values_mut().for_each(|d| d.requested = any);
                Verdict::Pause
            }
            (Mti::StatusRequest, Answer::Read([_, words @ ..])) => {
                for (address, word) in REPORTED.zip(words) {
                    if let Some(device) = env.devices.all.get_mut(&address) {
                        device.requested = word & READ_REQUEST != 0;
                    }
                }
                match Self::candidates(env.devices).any(|d| d.1.requested) {
                    true => Verdict::Continue,
                    false => Verdict::Pause,
                }
            }
            // An E code alone is no reason to hurry.
            (_, Answer::Read([_, _])) => Verdict::Pause,
            (_, Answer::Read(_)) => Verdict::Continue,
            (_, Answer::Reject) if self.asked != GENERAL => Verdict::Continue,
            // Whatever went wrong, the clients still wait.
            _ => Verdict::Pause,
        }
    }
}
