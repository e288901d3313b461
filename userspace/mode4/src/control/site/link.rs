//! What is known of the link to a station: whether it answers, restarts or falls silent.

use std::time::Duration;

use oldwire_station::{Cause, Context, Event, Instant, Outcome};
use tracing::debug;

use super::Site;
use crate::control::job::{self, Job};
use crate::control::task::{Answer, Command, Effect, Failure};
use crate::op::event;
use crate::{Dialect, GENERAL, Message, Mti};

const FIRST_BACKOFF: Duration = Duration::from_secs(1);
/// The most replies that are allowed for as being on their way at once, each a timeout after the last.
const MAX_OVERDUE: u32 = 4;

/// A write that has not been acknowledged. No other may be sent until it is settled.
#[derive(Clone, Copy, Debug)]
pub(super) struct Doubt {
    pub(super) write: Command,
    pub(super) sequence: bool,
    /// What its job is told if it was not taken.
    pub(super) otherwise: Answer<'static>,
    /// Its job still waits.
    pub(super) owned: bool,
    pub(super) tries: u32,
    /// The replies that must still show the old bit before it counts as not taken.
    pub(super) denials: u32,
    /// A poll of its device brought an error message, so the station is polled instead.
    pub(super) ask_station: bool,
}

#[derive(Debug, Default)]
pub(super) struct Link {
    /// The bit that the terminal has stored.
    pub(super) sequence: Option<bool>,
    pub(super) doubt: Option<Doubt>,
    /// The last reply left this device, or all, with no read unfetched; and when it came.
    pub(super) cleared: Option<(u8, Instant)>,
    /// The last message was the poll before a write, so the station's turn goes on.
    pub(super) mid_turn: bool,
    /// The messages since the last acknowledged write whose replies may yet come.
    pub(super) overdue: u32,
    /// The message before this one, if its reply may yet come.
    pub(super) unanswered: Option<Mti>,
    /// The message before this one, if it was a status or configuration request and nothing came.
    pub(super) late_inquiry: Option<Command>,
    pub(super) on_line: bool,
    pub(super) alive: bool,
    /// The clients have been told that it is down.
    reported_down: bool,
    asks_for_program: bool,
    /// Messages in a row with no sound reply.
    misses: u32,
    /// As `misses`, but counted afresh each time the station is given up.
    failed_tries: u32,
    pub(super) rest_until: Instant,
}

impl Link {
    pub(super) fn new(dialect: Dialect) -> Self {
        Self {
            // That terminal starts each connection so, and its reads do not tell.
            sequence: (dialect == Dialect::DtCyber).then_some(false),
            ..Self::default()
        }
    }

    /// A write in doubt outlives the line, because it decides whether the next read is a repeat.
    pub(super) fn restart(&mut self, dialect: Dialect) {
        let doubt = self.doubt.filter(|_| dialect != Dialect::DtCyber);
        *self = Self {
            doubt,
            ..Self::new(dialect)
        };
    }

    /// Whether the first job's message is on the line or in doubt.
    pub(super) fn is_engaged(&self) -> bool {
        self.on_line || self.doubt.is_some_and(|doubt| doubt.owned)
    }

    /// The first job is ending. True if a write of its own is in doubt.
    pub(super) fn disown(&mut self) -> bool {
        self.doubt
            .as_mut()
            .is_some_and(|doubt| std::mem::take(&mut doubt.owned))
    }
}

impl Site {
    pub(super) fn retries(&self) -> u32 {
        match self.link.alive {
            true => self.options.retries,
            false => self.options.probe_retries.min(self.options.retries),
        }
    }

    pub(super) fn hear<'a>(&mut self, cx: &mut Context, reply: &Message<'a>) -> Answer<'a> {
        let link = &mut self.link;
        link.misses = 0;
        link.failed_tries = 0;
        link.reported_down = false;
        link.rest_until = Instant::ZERO;
        let asked_before =
            std::mem::replace(&mut link.asks_for_program, reply.mti == Mti::Initialize);
        let was_alive = std::mem::replace(&mut link.alive, true);
        let station = self.address(GENERAL);
        if !was_alive {
            let note = format!("station {station} answers");
            self.notify(cx, GENERAL, Event::new(event::STATION_UP).with_note(note));
        }
        match reply.mti {
            Mti::Acknowledge => Answer::Acknowledge,
            Mti::Reject => Answer::Reject,
            Mti::Read => Answer::Read(reply.text),
            Mti::Initialize => {
                if !asked_before {
                    let event = Event::new(event::INITIALIZE_REQUEST).with_data(reply.text);
                    let note = format!("station {station} asks for its program");
                    self.notify(cx, GENERAL, event.with_note(note));
                }
                Answer::Failed(Failure::Initialize)
            }
            _ => Answer::Failed(Failure::Error),
        }
    }

    /// The sequence bit has changed with no write, so the terminal has lost its buffers.
    pub(super) fn restarted(&mut self, cx: &mut Context) {
        let note = format!("station {} has restarted", self.address(GENERAL));
        debug!("{note}: its sequence bit changed with no write, so unfinished output is given up");
        let under_way = |job: &Job| matches!(job.task.effect(), Effect::Partial(_));
        while let Some(index) = self.running.iter().position(under_way) {
            self.stop(cx, index, Outcome::not_delivered(Cause::PEER, note.clone()));
        }
        self.devices.all.values_mut().for_each(|d| d.primed = false);
    }

    pub(super) fn miss(&mut self, cx: &mut Context, failure: Failure) {
        let station = self.address(GENERAL);
        // Only a client that waits for an outcome is worth the full number of retries.
        let patient = self.is_urgent();
        let retries = if patient {
            self.retries()
        } else {
            self.options.probe_retries
        };
        let link = &mut self.link;
        link.misses = link.misses.saturating_add(1);
        link.failed_tries += 1;
        link.overdue = MAX_OVERDUE.min(link.overdue + 1);
        // A dead station would otherwise take a whole timeout from the others at every turn.
        if let Some(doublings) = link.misses.checked_sub(self.options.probe_retries + 1) {
            let backoff = FIRST_BACKOFF.saturating_mul(2_u32.saturating_pow(doublings));
            let pause = backoff.min(self.options.max_backoff);
            link.rest_until = cx.now() + pause;
            debug!(
                "{station}: {} messages in a row have failed; other stations go first for {pause:?}",
                link.misses
            );
        }
        if link.failed_tries <= retries {
            debug!(
                "{station}: trying again, retry {} of {retries}",
                link.failed_tries
            );
            return;
        }
        let tries = std::mem::take(&mut link.failed_tries);
        let news = !std::mem::replace(&mut link.reported_down, true);
        let reason = job::given_up(failure, station, tries);
        debug!("{station}: giving up: {}", reason.note);
        self.stop_all(cx, &reason);
        if news {
            self.notify(
                cx,
                GENERAL,
                Event::new(event::STATION_DOWN).with_note(reason.note),
            );
        }
    }
}
