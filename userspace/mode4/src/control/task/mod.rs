//! The procedures that the control station runs with a device, one message at a time.
//!
//! A task says what to send and is told what came of it. It never sees a write in doubt, a repeated
//! read or the sequence bit: its [`Site`](super::site::Site) deals with those.

mod buffering;
mod census;
mod diagnose;
mod feed;
mod identify;
mod idle;
mod inquire;
mod load;
mod print;
mod roll;
mod write;

use std::collections::BTreeMap;

use oldwire_station::{Cause, Context, EndpointId, Event, Instant, Outcome};

pub(super) use diagnose::Diagnose;
pub(super) use feed::Feed;
pub(super) use identify::{Identify, Vet};
pub(super) use idle::Idle;
pub(super) use inquire::{Flush, Inquire};
pub(super) use load::Load;
pub(super) use print::Print;
pub(super) use roll::Roll;
pub(super) use write::{Release, Write};

use super::Options;
use super::devices::{Device, Devices};
use crate::{Address, ECode, GENERAL, Mti};

/// A message to send, whose text is in [`Env::text`].
#[derive(Clone, Copy, Debug)]
pub(super) struct Command {
    pub(super) mti: Mti,
    pub(super) device: u8,
    pub(super) e_code: Option<ECode>,
}

/// What a task wants next.
#[derive(Debug)]
pub(super) enum Step {
    Send(Command),
    /// To be asked again after the poll interval.
    Pause,
    Done(Outcome),
}

/// Why a message came to nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Failure {
    Silence,
    Garbled,
    /// The terminal sent an error message.
    Error,
    /// The terminal asked for its program.
    Initialize,
}

impl Failure {
    /// What happened, for the log.
    pub(super) fn words(self) -> &'static str {
        match self {
            Self::Silence => "no reply came in time",
            Self::Garbled => "the reply was damaged, or of the wrong type",
            Self::Error => "the terminal sent an error message",
            Self::Initialize => "the terminal asks for its program",
        }
    }
}

/// What came of a message.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Answer<'a> {
    /// For a write: it certainly took effect, even if its own acknowledge was lost.
    Acknowledge,
    Reject,
    Read(&'a [u8]),
    /// For a write: it certainly had no effect.
    Failed(Failure),
    /// The reply to a write was lost, and the terminal keeps no sequence bit.
    Unsure,
}

/// What a task makes of an answer.
#[derive(Debug)]
pub(super) enum Verdict {
    /// It is nearer its end, which renews its retries and its patience.
    Progress,
    /// It goes on at once, which renews its retries.
    Continue,
    /// It goes on after the poll interval, which renews its retries.
    Pause,
    /// It goes on at once, and renews nothing.
    Repeat,
    /// It goes on if it has a retry left.
    Retry(Failure),
    Done(Outcome),
}

impl Answer<'_> {
    /// The verdict on an answer that a task has no rule of its own for.
    fn otherwise(self) -> Verdict {
        match self {
            Self::Failed(failure) => Verdict::Retry(failure),
            Self::Unsure => Verdict::Retry(Failure::Silence),
            // A reject means busy, which is no fault, so it costs patience and not a retry.
            _ => Verdict::Pause,
        }
    }
}

/// What a task would leave behind if it were stopped.
#[derive(Debug)]
pub(super) enum Effect {
    None,
    /// Part of the message has gone, and this many of its first bytes are known to have arrived.
    Partial(usize),
    /// All that the client asked for, and only tidying is left.
    Whole(Outcome),
}

pub(super) trait Task: Send {
    /// It may be asked again before anything is sent, and must then say the same.
    fn step(&mut self, env: &mut Env<'_>) -> Step;

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict;

    fn effect(&self) -> Effect {
        Effect::None
    }

    /// Its client has withdrawn it. True if it will end by itself soon, at a better place than this.
    /// `engaged` says that a message of its own may be on the line.
    fn wind_down(&mut self, _now: Instant, _engaged: bool) -> bool {
        false
    }

    /// Its retries, if they are not the station's.
    fn retries(&self) -> Option<u32> {
        None
    }
}

/// What a task may see and change.
pub(super) struct Env<'a> {
    pub(super) cx: &'a mut Context,
    pub(super) options: &'a Options,
    pub(super) devices: &'a mut Devices,
    pub(super) clients: &'a BTreeMap<EndpointId, u8>,
    /// The task's own station and device.
    pub(super) address: Address,
    /// Whether the station has been answering.
    pub(super) alive: bool,
    /// Empty when a step begins.
    pub(super) text: &'a mut Vec<u8>,
}

impl Env<'_> {
    fn now(&self) -> Instant {
        self.cx.now()
    }

    fn device(&mut self) -> &mut Device {
        self.devices.get(self.address.device, self.options)
    }

    fn ask(&self, mti: Mti) -> Step {
        ask(mti, self.address.device)
    }

    fn write(&mut self, mti: Mti, text: &[u8], e_code: Option<ECode>) -> Step {
        self.text.extend(text);
        let device = self.address.device;
        Step::Send(Command {
            mti,
            device,
            e_code,
        })
    }

    /// Tells the clients of the device and of its station; all of them, if it is the station's news.
    pub(super) fn notify(&mut self, event: Event) {
        let device = self.address.device;
        for (&endpoint, &at) in self.clients {
            if device == GENERAL || at == GENERAL || at == device {
                let event = event.clone().with_arg(device.into());
                self.cx.notify(endpoint, event);
            }
        }
    }
}

fn ask(mti: Mti, device: u8) -> Step {
    Step::Send(Command {
        mti,
        device,
        e_code: None,
    })
}

/// The end of a message whose write may or may not have been taken.
fn unsure(address: Address, confirmed: usize) -> Verdict {
    let note = format!(
        "the reply from {address} was lost, and without a sequence bit it cannot be asked what it \
         received; look at the device before sending again"
    );
    Verdict::Done(Outcome::unknown(Cause::SILENCE, note).with_arg(confirmed as u32))
}
