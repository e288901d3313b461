//! Passing blocks between two lines.

use std::io;
use std::os::fd::AsFd;

use nix::poll::{PollFd, PollFlags};

use oldwire_dcs1c::Code;

use super::calls::{self, Blocks};
use crate::wait::poll_by;
use crate::{Cause, Endpoint, Error, JobError, LineState, Outcome, Pending, Progress};

type Reason = Box<dyn std::error::Error + Send + Sync>;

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
}

/// Passes whole blocks both ways, and takes no part in the conversation. A line that is down is waited
/// for, so it ends only by a stop, by `report`'s failure or by the loss of a daemon.
pub fn bridge(
    near: &mut Endpoint<Blocks>,
    far: &mut Endpoint<Blocks>,
    report: impl FnMut(Crossing<'_>) -> io::Result<()>,
) -> JobError {
    let mut bridge = Bridge { report, passed: 0 };
    let Err(reason) = bridge.run(near, far);
    JobError::new(reason, Progress::new(bridge.passed, "block"))
}

/// What one direction waits for.
enum Way {
    Line,
    Block(Pending<(Code, Vec<u8>)>),
    Sent(Pending<()>),
}

struct Bridge<R> {
    report: R,
    passed: u64,
}

impl<R: FnMut(Crossing<'_>) -> io::Result<()>> Bridge<R> {
    fn run(
        &mut self,
        near: &mut Endpoint<Blocks>,
        far: &mut Endpoint<Blocks>,
    ) -> Result<std::convert::Infallible, Reason> {
        let stops: Vec<_> = near.stop().into_iter().chain(far.stop()).cloned().collect();
        let mut outward = Way::Line;
        let mut inward = Way::Line;
        loop {
            stops.iter().try_for_each(crate::Stop::check)?;
            near.read_ready()?;
            far.read_ready()?;
            let moved_out = self.advance(&mut outward, near, far, true)?;
            let moved_in = self.advance(&mut inward, far, near, false)?;
            if !moved_out && !moved_in {
                let files = [near.as_fd(), far.as_fd()].into_iter();
                let files = files.chain(stops.iter().map(AsFd::as_fd));
                let mut files: Vec<_> =
                    files.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
                poll_by(&mut files, None)?;
            }
        }
    }

    /// Takes one direction a step further. False if it must wait.
    fn advance(
        &mut self,
        way: &mut Way,
        from: &mut Endpoint<Blocks>,
        to: &mut Endpoint<Blocks>,
        from_near: bool,
    ) -> Result<bool, Reason> {
        *way = match way {
            Way::Line if from.line_state() != LineState::Up => return Ok(false),
            Way::Line => Way::Block(from.start(calls::receive_block())?),
            Way::Block(pending) => match from.take(pending) {
                None => return Ok(false),
                Some(Err(Error::Failed(outcome))) if outcome.cause == Cause::LINE_DOWN => Way::Line,
                Some(received) => {
                    let (code, block) = received?;
                    (self.report)(Crossing::Passing {
                        from_near,
                        code,
                        block: &block,
                    })?;
                    Way::Sent(to.start(calls::send_block(code, block))?)
                }
            },
            Way::Sent(pending) => {
                match to.take(pending) {
                    None => return Ok(false),
                    Some(Ok(())) => self.passed += 1,
                    Some(Err(Error::Failed(outcome))) => {
                        (self.report)(Crossing::Dropped(&outcome))?
                    }
                    Some(Err(error)) => return Err(error.into()),
                }
                Way::Line
            }
        };
        Ok(true)
    }
}
