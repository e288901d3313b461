//! Whether the workstation is signed on, and when to try again or give up.

use std::time::{Duration, Instant};

use super::News;
use super::news::Tell;
use crate::{Cause, LineState, Outcome};

/// How long nothing is sent after a sign-on. JES2 acknowledges a bad one too, and only then hangs up.
const SETTLING: Duration = Duration::from_millis(500);
/// How long a host is given to take the first call, and then a call after the line has dropped.
const FIRST_CALL: Duration = Duration::from_secs(5);
const LATER_CALL: Duration = Duration::from_secs(60);
/// A session that has lasted this long was accepted, even if nothing was sent in it.
const PROVEN: Duration = Duration::from_secs(30);
/// How many sessions in a row may end with nothing done before the sign-on counts as refused.
const STRIKES: u32 = 3;
/// The pause after a failure. It doubles with each one in a row.
const SHORTEST_PAUSE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    /// There has been no session since this.
    Wanted(Instant),
    /// The host has had the sign-on since this.
    On(Instant),
}

pub(super) struct Session {
    state: State,
    timeout: Option<Duration>,
    /// It never gives up on a host that may yet come.
    pub is_persistent: bool,
    /// Nothing is sent before this.
    pause_end: Option<Instant>,
    /// Failures in a row, of any kind.
    failures: u32,
    /// Sign-ons in a row that the host has followed with nothing but a hang-up.
    strikes: u32,
    /// The host has shown in this session that it took the sign-on.
    is_accepted: bool,
    was_ever_accepted: bool,
    was_ever_on: bool,
    /// Why there is no session, as the operator was last told.
    reason: String,
}

impl Session {
    pub fn new(timeout: Option<Duration>) -> Self {
        let now = Instant::now();
        Self {
            state: State::Wanted(now),
            timeout,
            is_persistent: false,
            pause_end: None,
            failures: 0,
            strikes: 0,
            is_accepted: false,
            was_ever_accepted: false,
            was_ever_on: false,
            reason: String::new(),
        }
    }

    pub fn is_on(&self) -> bool {
        matches!(self.state, State::On(_))
    }

    /// When the pause ends. It is given until `is_paused` has seen it end, so that no wait misses that.
    pub fn pause_end(&self) -> Option<Instant> {
        self.pause_end
    }

    pub fn is_paused(&mut self) -> bool {
        self.pause_end.take_if(|end| *end <= Instant::now());
        self.pause_end.is_some()
    }

    pub fn signed_on(&mut self) {
        let now = Instant::now();
        self.state = State::On(now);
        self.pause_end = Some(now + SETTLING);
        self.is_accepted = false;
        self.was_ever_on = true;
        self.reason.clear();
    }

    /// The host has taken a block or sent one.
    pub fn accepted(&mut self) {
        self.is_accepted = true;
        self.was_ever_accepted = true;
        self.strikes = 0;
    }

    /// A deck or a command has gone, so earlier failures no longer count.
    pub fn succeeded(&mut self) {
        self.accepted();
        self.failures = 0;
    }

    /// Something has failed that is to be tried again.
    pub fn back_off(&mut self) {
        let pause = SHORTEST_PAUSE * 2_u32.pow(self.failures.min(8));
        self.pause_end = Some(Instant::now() + pause.min(LONGEST_PAUSE));
        self.failures = self.failures.saturating_add(1);
    }

    /// Tells the operator why there is no session, unless that is as it was.
    pub fn explain(&mut self, why: &str, tell: Tell<'_>) {
        if self.reason != why {
            self.reason = why.to_owned();
            tell(News::Calling(why));
        }
    }

    pub fn lost(&mut self) {
        let State::On(since) = self.state else {
            return;
        };
        if since.elapsed() >= PROVEN {
            self.succeeded();
        }
        self.state = State::Wanted(Instant::now());
        if !self.is_accepted {
            self.strike();
        }
    }

    /// The host has hung up on a sign-on.
    pub fn strike(&mut self) {
        self.strikes += 1;
        self.back_off();
    }

    /// When to give up trying for a session, on a line that is as `line` says.
    pub fn deadline(&self, line: &LineState) -> Option<Instant> {
        let State::Wanted(since) = self.state else {
            return None;
        };
        let usual = match line {
            _ if self.is_persistent => None,
            // A line that listens is waited for.
            LineState::Waiting(_) if !self.was_ever_on => None,
            _ if self.was_ever_on => Some(LATER_CALL),
            _ => Some(FIRST_CALL),
        };
        since.checked_add(self.timeout.or(usual)?)
    }

    /// Whether the user has set a limit, which holds even for a sign-on that is under way.
    pub fn has_timeout(&self) -> bool {
        self.timeout.is_some()
    }

    /// Starts the time to give up afresh, because a line that listened has had its first caller.
    pub fn restart_clock(&mut self) {
        if self.timeout.is_none() && !self.is_on() {
            self.state = State::Wanted(Instant::now());
        }
    }

    /// Why it is of no use to go on, if it is.
    pub fn failure(&self, line: &LineState) -> Option<Outcome> {
        // A service outlasts a host that is restarting, but does not try a wrong password for ever.
        if self.strikes >= STRIKES && !(self.is_persistent && self.was_ever_accepted) {
            let note = format!(
                "the host hung up after each of {STRIKES} sign-ons; check the remote's name and the \
                 password, and that the remote is not signed on elsewhere"
            );
            return Some(Outcome::refused(0, note));
        }
        self.deadline(line).filter(|&end| end <= Instant::now())?;
        let why = if self.reason.is_empty() {
            "nothing answered"
        } else {
            &self.reason
        };
        let note = format!("there was no session in the time allowed: {why}");
        Some(Outcome::not_delivered(Cause::LINE_DOWN, note))
    }
}
