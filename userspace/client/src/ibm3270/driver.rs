//! Carries out the steps of either end of the line as commands to the adapter.

use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags};
use oldwire_ibm3270::{Heard, Party, Step, Transmission};

use super::Reason;
use crate::dcs1c::{self, Adapter, Code, Command, Ending, Order, Sense, Status};
use crate::wait::poll_by;
use crate::{Call, Cause, Endpoint, Error, Event, LineState, Pending};

/// SYNs keep the adapter's receive timer from running out, so a line that idles with them needs this
/// limit too. The longest block takes 55 s at 1,200 bit/s.
const LISTEN_LIMIT: Duration = Duration::from_secs(60);

enum Doing {
    Nothing,
    Resting(Option<Instant>),
    Sending(Pending<Ending>),
    Listening(Pending<Ending>),
}

pub(super) struct Driver<'a> {
    endpoint: &'a mut Endpoint<Adapter>,
    start: Instant,
    doing: Doing,
}

fn send(transmission: &Transmission) -> Call<Adapter, Ending> {
    let command = match transmission.is_transparent() {
        true => Command::SendTransparent,
        false => Command::SendNormal,
    };
    dcs1c::command(&Order::new(command, Code::Ebcdic).with_buffer(transmission.buffer()))
}

fn heard(ending: &Ending) -> Heard {
    let timed_out = ending.turned_off || ending.sense.contains(Sense::RECEIVE_TIMEOUT);
    match Heard::parse(&ending.data, ending.transparent) {
        _ if timed_out && ending.data.is_empty() => Heard::Silence,
        // The sender of text that has stalled is about to ask with ENQ, and NAK now would cross that.
        _ if timed_out || ending.status.contains(Status::ASCII) => Heard::Noise,
        heard if ending.is_normal() => heard,
        Heard::Sound(Transmission::Text(_)) | Heard::Damaged => Heard::Damaged,
        _ => Heard::Noise,
    }
}

impl<'a> Driver<'a> {
    /// Waits for the line's turn, and holds it.
    pub fn new(endpoint: &'a mut Endpoint<Adapter>) -> Result<Self, Reason> {
        if endpoint.call(dcs1c::line_code())? != Code::Ebcdic {
            return Err("tn3270 is EBCDIC, so the line must be too; remove its `code`".into());
        }
        dcs1c::hold(endpoint)?;
        // A modem needs DTR, and so does a line that an earlier program has left on hook.
        endpoint.call(dcs1c::command(&Order::new(Command::SetDtr, Code::Ebcdic)))?;
        Ok(Self {
            endpoint,
            start: Instant::now(),
            doing: Doing::Nothing,
        })
    }

    /// Takes the line one step further. False if it must wait.
    pub fn advance(&mut self, party: &mut impl Party) -> Result<bool, Reason> {
        if let Some(stop) = self.endpoint.stop() {
            stop.check()?;
        }
        self.endpoint.read_ready()?;
        while let Some(event) = self.endpoint.take_event() {
            if event.code == Event::LINE_DOWN {
                party.line_lost();
                return Ok(true);
            }
        }
        let (Doing::Sending(pending) | Doing::Listening(pending)) = &self.doing else {
            return self.begin(party);
        };
        let heard = match self.endpoint.take(pending) {
            None => return Ok(false),
            Some(Err(Error::Failed(outcome))) if outcome.cause == Cause::TIMED_OUT => {
                Heard::Silence
            }
            // The station itself ends commands when the line is lost, but the daemon may be first.
            Some(Err(Error::Failed(outcome))) if outcome.cause == Cause::LINE_DOWN => Heard::Noise,
            Some(ending) => heard(&ending?),
        };
        // A send that has failed gets no reply, and is recovered as on any bad line.
        if let Doing::Listening(_) = std::mem::replace(&mut self.doing, Doing::Nothing) {
            party.hear(self.start.elapsed(), heard);
        }
        Ok(true)
    }

    fn begin(&mut self, party: &mut impl Party) -> Result<bool, Reason> {
        if self.endpoint.line_state() != LineState::Up {
            self.doing = Doing::Nothing;
            return Ok(false);
        }
        self.doing = match party.step(self.start.elapsed()) {
            Step::Send(transmission) => Doing::Sending(self.endpoint.start(send(&transmission))?),
            Step::Listen => {
                let look = dcs1c::command(&Order::new(Command::LookForSyn, Code::Ebcdic));
                Doing::Listening(self.endpoint.start(look.timeout(LISTEN_LIMIT))?)
            }
            Step::Rest(until) => Doing::Resting(self.start.checked_add(until)),
        };
        Ok(!matches!(self.doing, Doing::Resting(_)))
    }

    /// Waits for the line, for a stop, for one of the job's own `files`, or until `deadline`.
    pub fn wait(&self, files: Vec<PollFd<'_>>, deadline: Option<Instant>) -> Result<(), Reason> {
        let stop = self.endpoint.stop().map(AsFd::as_fd);
        let own = [self.endpoint.as_fd()].into_iter().chain(stop);
        let mut all: Vec<_> = own.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        all.extend(files);
        let rest = match self.doing {
            Doing::Resting(until) => until,
            _ => None,
        };
        poll_by(&mut all, deadline.into_iter().chain(rest).min())?;
        Ok(())
    }

    /// Gives the line up, with EOT if `resets`. The job has its reason for ending, so a failure here
    /// is not reported.
    pub fn leave(self, resets: bool) {
        let _ = self.endpoint.closing(|endpoint| {
            if let Doing::Sending(pending) | Doing::Listening(pending) = self.doing {
                endpoint.cancel(&pending)?;
                endpoint.finish(pending)?;
            }
            if resets {
                endpoint.call(send(&Transmission::Eot))?;
            }
            endpoint.let_go()
        });
    }
}
