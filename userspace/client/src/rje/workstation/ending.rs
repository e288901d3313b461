//! Leaving the host in good order, and giving the verdict.

use std::time::{Duration, Instant};

use oldwire_dcs1c::socket;

use super::work::{Work, name_of};
use super::{Reason, Workstation};
use crate::rje::deck::message_parts;
use crate::rje::news::Tell;
use crate::rje::{Fate, News, Summary};
use crate::wait::poll_by;
use crate::{Cause, JobError, Outcome};

/// How long a deck that has begun is given to finish after a stop, and then to be withdrawn.
const GRACE: Duration = Duration::from_secs(3);
/// How long a sign-off may take, unless there has been a stop.
const SIGN_OFF_TIME: Duration = Duration::from_secs(15);
/// How long the host is given to read the last EOT. Hercules drops what is unread when a line closes.
const LINGER: Duration = Duration::from_millis(300);

impl Workstation {
    /// Finishes or withdraws the deck that is on its way, and signs off. It succeeds only if every deck
    /// and command was delivered, all output came whole, and any wait brought what it was for. What went
    /// wrong with a watched folder's decks is told by that folder instead.
    pub fn sign_off(mut self, tell: &mut dyn FnMut(News<'_>)) -> Result<Summary, JobError> {
        self.is_ending = true;
        if let Err(reason) = self.close(tell) {
            self.fatal.get_or_insert(reason);
        }
        self.intake
            .break_off("the workstation ended first", &mut self.tally, tell);
        if let Some((work, _)) = self.current.take() {
            let why = "it was on the line when the workstation ended";
            let ended = self.ended(work, 0, Outcome::unknown(Cause::CANCELLED, why), tell);
            self.fatal = self.fatal.take().or(ended.err());
        }
        for (work, _) in std::mem::take(&mut self.queue) {
            let outcome = Outcome::not_delivered(Cause::NONE, "the workstation ended first");
            self.give_up(&name_of(&work), Fate::Failed, outcome, tell);
        }
        let progress = self.tally.progress();
        let took_effect = self.tally.took_effect;
        match self.fatal {
            Some(reason) => Err(JobError::new(reason, progress).with_effect(took_effect)),
            None if self.hopper.is_some() && !self.tally.has_trouble() => Ok(self.tally.summary),
            None => self.tally.verdict(),
        }
    }

    fn close(&mut self, tell: Tell<'_>) -> Result<(), Reason> {
        if self.has_begun {
            self.work_while(GRACE, tell, |station| station.current.is_some())?;
        }
        self.sender.halt(Cause::CANCELLED, "it was withdrawn")?;
        self.work_while(GRACE, tell, |station| station.current.is_some())?;
        if self.is_stopped() || self.fatal.is_some() {
            // A long listing would keep the sign-off waiting. The host keeps what it could not finish.
            self.intake.endpoint = None;
        }
        if !self.session.is_on() || self.current.is_some() {
            return Ok(());
        }
        let time = if self.is_stopped() {
            GRACE
        } else {
            SIGN_OFF_TIME
        };
        if let Some(card) = self.remote.sign_off() {
            self.sender.start(message_parts(&self.remote, card)?)?;
            self.current = Some((Work::SignOff, 0));
        }
        let is_receiving =
            |station: &Self| station.intake.is_busy() && station.intake.endpoint.is_some();
        loop {
            self.work_while(time, tell, |station| {
                station.current.is_some() || is_receiving(station)
            })?;
            // Output that has crossed the sign-off is still taken whole.
            if !is_receiving(self) || self.is_stopped() {
                break;
            }
        }
        // Any later output stays with the host.
        self.intake.endpoint = None;
        self.work_while(LINGER, tell, |station| station.session.is_on())?;
        if self.remote.sign_off().is_none() && self.session.is_on() {
            match self.sender.control(socket::DISCONNECT) {
                Ok(()) => tell(News::SignedOff),
                Err(error) => tell(News::Warning(&format!("the sign-off failed: {error}"))),
            }
        }
        Ok(())
    }

    /// Attends to the line while `condition` holds, for at most `time`, whether stopped or not.
    fn work_while(
        &mut self,
        time: Duration,
        tell: Tell<'_>,
        condition: impl Fn(&Self) -> bool,
    ) -> Result<(), Reason> {
        let end = Instant::now() + time;
        loop {
            self.listen(tell)?;
            if !condition(self) || Instant::now() >= end {
                return Ok(());
            }
            poll_by(&mut self.files(None), Some(end))?;
        }
    }
}
