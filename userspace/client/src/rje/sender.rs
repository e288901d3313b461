//! Sending one thing at a time without waiting, and knowing on which connection it went.

use std::time::Duration;

use oldwire_dcs1c::socket;
use oldwire_rje::ut;

use crate::{
    Call, Cause, Endpoint, Error, Event, Outcome, Pending, Progress, Request, Status, Untyped,
};

/// What the sending endpoint has heard, in the order of its happening.
pub(super) enum Heard {
    /// The session is over, for this reason.
    Lost(String),
    /// So many blocks have gone.
    Progress(Progress),
    /// The transfer has ended. Any status but unknown or delivered means that the host has none of it.
    Ended(Outcome),
}

struct Transfer {
    parts: Vec<Request>,
    /// The parts that have been delivered.
    done: usize,
    open: Pending<Outcome>,
    /// Why no further part is to go.
    halt: Option<Outcome>,
    /// It may have gone on a new connection, which was not signed on.
    is_stray: bool,
}

pub(super) struct Sender {
    pub endpoint: Endpoint<Untyped>,
    /// Each part is a block on the line. A 200 UT's parts only load its hopper.
    is_bisync: bool,
    transfer: Option<Transfer>,
}

impl Sender {
    pub fn new(endpoint: Endpoint<Untyped>, is_bisync: bool) -> Self {
        Self {
            endpoint,
            is_bisync,
            transfer: None,
        }
    }

    // The workstation has its own way of stopping, so none of its calls heeds the endpoint's stop.
    fn request(&mut self, request: Request) -> Result<Pending<Outcome>, Error> {
        self.endpoint
            .closing(|endpoint| endpoint.start(Call::raw(request)))
    }

    /// Makes a bisync control request, and waits for it. A 200 UT needs none.
    pub fn control(&mut self, code: u16) -> Result<(), Error> {
        if self.is_bisync {
            let call = Call::raw(Request::control(code, []));
            self.endpoint.closing(|endpoint| endpoint.call(call))?;
        }
        Ok(())
    }

    /// Begins a transfer of at least one part.
    pub fn start(&mut self, parts: Vec<Request>) -> Result<(), Error> {
        let open = self.request(parts[0].clone())?;
        self.transfer = Some(Transfer {
            parts,
            done: 0,
            open,
            halt: None,
            is_stray: false,
        });
        Ok(())
    }

    /// Withdraws the transfer. If that is in time, it ends with `cause` and `why`.
    pub fn halt(&mut self, cause: Cause, why: &str) -> Result<(), Error> {
        let Some(transfer) = self.transfer.as_mut().filter(|t| t.halt.is_none()) else {
            return Ok(());
        };
        transfer.halt = Some(Outcome::not_delivered(cause, why));
        self.endpoint.cancel(&transfer.open)
    }

    /// The next thing that has happened. Packets are read one at a time, since it matters whether a deck
    /// was delivered before the line dropped or after.
    pub fn next(&mut self) -> Result<Option<Heard>, Error> {
        loop {
            if let Some(event) = self.endpoint.take_event() {
                match self.event(event)? {
                    Some(heard) => return Ok(Some(heard)),
                    None => continue,
                }
            }
            let result = self
                .transfer
                .as_ref()
                .and_then(|t| self.endpoint.take(&t.open));
            match result {
                Some(Ok(outcome) | Err(Error::Failed(outcome))) => {
                    if let Some(heard) = self.part_ended(outcome)? {
                        return Ok(Some(heard));
                    }
                }
                Some(Err(error)) => return Err(error),
                None if self
                    .endpoint
                    .closing(|e| e.wait_ready(Some(Duration::ZERO)))? => {}
                None => return Ok(None),
            }
        }
    }

    fn event(&mut self, event: Event) -> Result<Option<Heard>, Error> {
        let is_hang_up = self.is_bisync && event.code == socket::HUNG_UP;
        if let Some(transfer) = &mut self.transfer {
            transfer.is_stray |= is_hang_up || event.code == Event::LINE_UP;
            if event.code == ut::PROGRESS {
                let progress = Progress::new(event.arg.into(), "block");
                return Ok(Some(Heard::Progress(
                    progress.of(transfer.parts.len() as u64),
                )));
            }
        }
        if !is_hang_up && event.code != Event::LINE_DOWN {
            return Ok(None);
        }
        self.halt(Cause::LINE_DOWN, &event.note)?;
        Ok(Some(Heard::Lost(event.note)))
    }

    fn part_ended(&mut self, mut outcome: Outcome) -> Result<Option<Heard>, Error> {
        let Some(mut transfer) = self.transfer.take() else {
            return Ok(None);
        };
        if outcome.is_delivered() {
            transfer.done += 1;
            let total = transfer.parts.len();
            match (transfer.parts.get(transfer.done), transfer.halt.clone()) {
                (None, _) if transfer.is_stray => {
                    let why = "it went as the line was dropping, so perhaps with no sign-on";
                    return Ok(Some(Heard::Ended(Outcome::unknown(Cause::LINE_DOWN, why))));
                }
                (None, _) => return Ok(Some(Heard::Ended(outcome))),
                (Some(_), Some(halt)) => outcome = halt,
                (Some(next), None) => {
                    let progress = Progress::new(transfer.done as u64, "block").of(total as u64);
                    transfer.open = self.request(next.clone())?;
                    self.transfer = Some(transfer);
                    return Ok(self.is_bisync.then_some(Heard::Progress(progress)));
                }
            }
        }
        if let Some(halt) = transfer.halt.filter(|_| outcome.cause == Cause::CANCELLED) {
            outcome.cause = halt.cause;
            outcome.note = halt.note;
        }
        // The host may have run the first jobs of a deck whose end it never had.
        if self.is_bisync && transfer.done > 0 {
            let done = Progress::new(transfer.done as u64, "block");
            let done = done.of(transfer.parts.len() as u64);
            outcome.status = Status::Unknown;
            outcome.note = format!("after {done}, {}", outcome.note);
        }
        // This aborts what there is of the message, and lets the next one be a new one. If it fails, the
        // host still lacks the ETX.
        let _ = self.control(socket::END_TRANSMISSION);
        Ok(Some(Heard::Ended(outcome)))
    }
}
