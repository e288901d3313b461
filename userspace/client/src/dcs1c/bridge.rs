//! Passing blocks between two lines.

use std::collections::VecDeque;
use std::io;
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags};

use oldwire_dcs1c::Code;

use super::calls::{self, Blocks};
use crate::wait::poll_by;
use crate::{Cause, Endpoint, Error, Event, JobError, LineState, Outcome, Pending, Progress};

type Reason = Box<dyn std::error::Error + Send + Sync>;

/// What follows a block within this time, and before its reply, was sent with it. No sender asks for a
/// reply so soon.
const SAME_TURN: Duration = Duration::from_millis(500);
/// How long a reply waits for the rest of its block's turn, which would otherwise pass for the next one.
const TURNAROUND: Duration = Duration::from_millis(25);
/// A connection that is shorter than this, and silent, was no call. Hercules makes those until its guest is ready.
const SHORTEST_CALL: Duration = Duration::from_millis(250);
/// How long the last block is given before a hang-up. Hercules drops what its guest has not yet read.
const LINGER: Duration = Duration::from_millis(300);
/// The most blocks of one side that are awaited or in hand, so that a hang-up does not lose its last few.
const MAX_AHEAD: usize = 8;

/// What a bridge has done with a block.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Crossing<'a> {
    /// It has come, and is being sent on.
    #[non_exhaustive]
    Passing {
        /// It came from the first of the two lines.
        from_near: bool,
        /// Its code.
        code: Code,
        /// Its characters.
        block: &'a [u8],
    },
    /// It could not be sent on. Its sender hears no reply, and recovers as on any bad line.
    Dropped(&'a Outcome),
    /// It followed a block with no wait for the reply, and is dropped. A real adapter stops at ETB or
    /// ETX, and its program counts on that; Hercules 3.13 sends all that it is given.
    #[non_exhaustive]
    OutOfTurn {
        /// Its code.
        code: Code,
        /// Its characters.
        block: &'a [u8],
    },
    /// One side has hung up, and so the bridge has ended the other's call.
    #[non_exhaustive]
    HungUp {
        /// The call that the bridge ended was on the first of the two lines.
        near: bool,
    },
}

/// Joins two lines as one: it passes one block a turn each way, and a hang-up, but takes no part in the
/// conversation. A line that is down is waited for, so it ends only by a stop, by `report`'s failure or
/// by the loss of a daemon.
pub fn bridge(
    near: &mut Endpoint<Blocks>,
    far: &mut Endpoint<Blocks>,
    report: impl FnMut(Crossing<'_>) -> io::Result<()>,
) -> JobError {
    let mut bridge = Bridge { report, passed: 0 };
    let Err(reason) = bridge.run(Side::new(near, true), Side::new(far, false));
    JobError::new(reason, Progress::new(bridge.passed, "block"))
}

/// One of the two lines.
struct Side<'a> {
    endpoint: &'a mut Endpoint<Blocks>,
    is_near: bool,
    receives: VecDeque<Pending<(Code, Vec<u8>)>>,
    /// What has come from it, and is yet to be sent on.
    heard: VecDeque<(Code, Vec<u8>)>,
    /// The send or hang-up that it is carrying out.
    doing: Option<Pending<()>>,
    /// When it sent a block that has had no reply.
    block_at: Option<Instant>,
    /// It is sent nothing before this.
    turn_end: Instant,
    /// When it was last sent something.
    sent_at: Instant,
    /// From when its connection counts as a call, if it has one.
    call_from: Option<Instant>,
    /// Its call has ended, and the other side's has yet to be.
    has_hung_up: bool,
}

impl<'a> Side<'a> {
    fn new(endpoint: &'a mut Endpoint<Blocks>, is_near: bool) -> Self {
        let now = Instant::now();
        let is_up = endpoint.line_state() == LineState::Up;
        Self {
            endpoint,
            is_near,
            receives: VecDeque::new(),
            heard: VecDeque::new(),
            doing: None,
            block_at: None,
            turn_end: now,
            sent_at: now,
            call_from: is_up.then(|| now + SHORTEST_CALL),
            has_hung_up: false,
        }
    }

    fn follow_line(&mut self, now: Instant) {
        while let Some(event) = self.endpoint.take_event() {
            match event.code {
                Event::LINE_UP => self.call_from = Some(now + SHORTEST_CALL),
                Event::LINE_DOWN => {
                    self.has_hung_up |= self.call_from.take().is_some_and(|from| from <= now);
                    self.block_at = None;
                }
                _ => {}
            }
        }
    }

    /// Keeps receives open. After a hang-up, a new call's blocks wait until that has been passed on.
    fn listen(&mut self) -> Result<(), Error> {
        let listens = self.endpoint.line_state() == LineState::Up && !self.has_hung_up;
        while listens && self.receives.len() + self.heard.len() < MAX_AHEAD {
            let receive = self.endpoint.start(calls::receive_block())?;
            self.receives.push_back(receive);
        }
        Ok(())
    }
}

struct Bridge<R> {
    report: R,
    passed: u64,
}

impl<R: FnMut(Crossing<'_>) -> io::Result<()>> Bridge<R> {
    fn run(
        &mut self,
        mut near: Side<'_>,
        mut far: Side<'_>,
    ) -> Result<std::convert::Infallible, Reason> {
        let stops = near.endpoint.stop().into_iter().chain(far.endpoint.stop());
        let stops: Vec<_> = stops.cloned().collect();
        loop {
            stops.iter().try_for_each(crate::Stop::check)?;
            self.collect(&mut near)?;
            self.collect(&mut far)?;
            let outward = self.pass(&mut near, &mut far)?;
            let inward = self.pass(&mut far, &mut near)?;
            near.listen()?;
            far.listen()?;
            let files = [near.endpoint.as_fd(), far.endpoint.as_fd()].into_iter();
            let files = files.chain(stops.iter().map(AsFd::as_fd));
            let mut files: Vec<_> = files.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
            poll_by(&mut files, outward.into_iter().chain(inward).min())?;
        }
    }

    /// Takes all that has come from one side.
    fn collect(&mut self, side: &mut Side<'_>) -> Result<(), Reason> {
        side.endpoint.read_ready()?;
        let now = Instant::now();
        while let Some(result) = side.receives.front().and_then(|r| side.endpoint.take(r)) {
            side.receives.pop_front();
            match result {
                Err(Error::Failed(outcome)) if outcome.cause == Cause::LINE_DOWN => {}
                result => self.hear(side, result?, now)?,
            }
        }
        if let Some(result) = side.doing.as_ref().and_then(|d| side.endpoint.take(d)) {
            side.doing = None;
            side.sent_at = now;
            match result {
                Ok(()) => {
                    self.passed += 1;
                    // A tty stays up through a hang-up, so only traffic shows its next call.
                    side.call_from.get_or_insert(now);
                }
                Err(Error::Failed(outcome)) => (self.report)(Crossing::Dropped(&outcome))?,
                Err(error) => return Err(error.into()),
            }
        }
        side.follow_line(now);
        Ok(())
    }

    fn hear(
        &mut self,
        side: &mut Side<'_>,
        (code, block): (Code, Vec<u8>),
        now: Instant,
    ) -> io::Result<()> {
        side.call_from = side.call_from.map(|from| from.min(now));
        if side.block_at.is_some_and(|at| now < at + SAME_TURN) {
            side.turn_end = now + TURNAROUND;
            let block = &block;
            return (self.report)(Crossing::OutOfTurn { code, block });
        }
        side.block_at = code.ends_block(&block).then_some(now);
        if side.block_at.is_some() {
            side.turn_end = now + TURNAROUND;
        }
        side.heard.push_back((code, block));
        Ok(())
    }

    /// Passes on the next block, or after the last a hang-up. If it is too soon, gives the time to try again.
    fn pass(&mut self, from: &mut Side<'_>, to: &mut Side<'_>) -> Result<Option<Instant>, Reason> {
        let due = match from.heard.is_empty() {
            _ if to.doing.is_some() => return Ok(None),
            false => to.turn_end,
            true if from.has_hung_up => to.sent_at + LINGER,
            true => return Ok(None),
        };
        if Instant::now() < due {
            return Ok(Some(due));
        }
        let Some((code, block)) = from.heard.pop_front() else {
            from.has_hung_up = false;
            self.hang_up(to)?;
            return Ok(Some(due));
        };
        (self.report)(Crossing::Passing {
            from_near: from.is_near,
            code,
            block: &block,
        })?;
        to.block_at = None;
        to.doing = Some(to.endpoint.start(calls::send_block(code, block))?);
        Ok(None)
    }

    fn hang_up(&mut self, side: &mut Side<'_>) -> Result<(), Reason> {
        // If both sides have hung up, any connection that there is now belongs to the next call.
        let is_up = side.endpoint.line_state() == LineState::Up;
        if std::mem::take(&mut side.has_hung_up) || !is_up {
            return Ok(());
        }
        match side.endpoint.call(calls::hang_up()) {
            Err(Error::Failed(outcome)) if outcome.cause == Cause::LINE_DOWN => {}
            result => result?,
        }
        side.heard.clear();
        side.block_at = None;
        // The loss of this connection is the bridge's own doing, and must not be passed back.
        side.call_from = None;
        Ok((self.report)(Crossing::HungUp { near: side.is_near })?)
    }
}
