//! No holder keeps others waiting for ever.

use std::time::Duration;

use super::Shared;
use super::holds::Holder;
use super::job::{Job, Order};
use crate::{Cause, Context, EndpointId, Hold, Instant, Outcome, Role, Station};

/// How long a holder may keep other clients waiting. With nobody waiting, there is no limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Limits {
    /// From a question to the receive for its answer. It is short, since many sends have none.
    pub question: Duration,
    /// With no request open, or with a question that the device does not answer.
    pub idle: Duration,
    /// In all, however busy the holder is.
    pub total: Duration,
}

impl Default for Limits {
    fn default() -> Self {
        Self {
            question: Duration::from_secs(2),
            idle: Duration::from_secs(30),
            // Twice the slowest real job: a whole disc through a PIL-Box at 9,600 bit/s.
            total: Duration::from_secs(2 * 3600),
        }
    }
}

pub(super) fn lost_turn(hold: Hold) -> Outcome {
    let cure = match hold {
        Hold::Sending => "the message is unfinished, so send all of it again",
        Hold::Receiving => "the rest of the message is kept for the next reader",
        Hold::Question => "the answer could be another's, so ask again",
        Hold::Reservation => "reserve it again",
    };
    Outcome::not_delivered(
        Cause::LOST_TURN,
        format!(
            "this client kept others waiting for the address too long, and has lost it; {cure}"
        ),
    )
}

/// What one client holds that others are waiting for.
#[derive(Clone, Copy)]
struct Contest {
    since: Instant,
    only_question: bool,
}

impl<S: Station> Shared<S> {
    fn contest(&self, endpoint: EndpointId) -> Option<Contest> {
        let own = || self.holds.all.iter().filter(|h| h.endpoint == endpoint);
        let wanted = || own().filter(|holder| holder.wanted_since.is_some());
        Some(Contest {
            since: wanted().filter_map(|holder| holder.wanted_since).min()?,
            // A question inside a reservation or a message has their time.
            only_question: own().all(|holder| holder.kind() == Hold::Question),
        })
    }

    /// Whether a holder has had its time, so that this job of its own may not start.
    pub(super) fn has_overstayed(&self, now: Instant, job: &Job) -> bool {
        match self.contest(job.endpoint()) {
            None => false,
            // It may still fetch the answer that it is owed.
            Some(Contest {
                since,
                only_question: true,
            }) => job.role == Role::Question && now >= since + self.limits.question,
            Some(Contest { since, .. }) => now >= since + self.limits.total,
        }
    }

    /// When a holder loses its turn. What it has on the line always runs to its end.
    fn time_is_up(&self, endpoint: EndpointId) -> Option<Instant> {
        let contest = self.contest(endpoint)?;
        let client = self.clients.get(&endpoint).filter(|c| c.working == 0)?;
        let asks_again = |job: &Job| job.endpoint() == endpoint && job.role == Role::Question;
        let last = match contest.only_question {
            true => contest.since + self.limits.idle,
            false => contest.since + self.limits.total,
        };
        let idle = match (contest.only_question, client.receiving > 0) {
            (true, false) if self.waiting.values().any(asks_again) => contest.since,
            (true, false) => client.active + self.limits.question,
            (true, true) => client.active + self.limits.idle,
            (false, false) => client.active.max(contest.since) + self.limits.idle,
            // It is the device that is slow.
            (false, true) => last,
        };
        Some(idle.min(last))
    }

    /// After a round of the queue: ends the holds whose time is up, and finds when the next is.
    pub(super) fn expire_holds(&mut self, cx: &mut Context) {
        self.wake = None;
        for holder in self.holds.all.iter_mut().filter(|holder| !holder.wanted) {
            holder.wanted_since = None;
        }
        let wanted = self.holds.all.iter().filter(|holder| holder.wanted);
        let due = wanted.filter_map(|h| Some((self.time_is_up(h.endpoint)?, h.endpoint)));
        match due.min() {
            Some((time, endpoint)) if time <= cx.now() => self.evict(cx, endpoint),
            first => self.wake = first.map(|(time, _)| time),
        }
    }

    /// Ends the holds of one client that others are waiting for.
    fn evict(&mut self, cx: &mut Context, endpoint: EndpointId) {
        let wanted = |holder: &&Holder| holder.endpoint == endpoint && holder.wanted;
        let kinds: Vec<Hold> = self
            .holds
            .all
            .iter()
            .filter(wanted)
            .map(Holder::kind)
            .collect();
        for kind in kinds {
            tracing::debug!(
                "a client of {:?} has lost its turn ({kind:?})",
                self.address(endpoint)
            );
            let was_told = self.stop_jobs_under(cx, endpoint, kind);
            match kind {
                Hold::Sending => self.sender_left(cx, endpoint, "kept others waiting too long"),
                Hold::Receiving => self.reader_left(cx, endpoint, Vec::new()),
                Hold::Question => self.asker_left(cx, endpoint),
                Hold::Reservation => self.release(cx, endpoint),
            }
            let asks_again = self
                .waiting
                .values()
                .any(|job| job.endpoint() == endpoint && job.role.is_send());
            let Some(client) = self.clients.get_mut(&endpoint) else {
                continue;
            };
            match kind {
                Hold::Sending => {}
                Hold::Receiving => client.lost.reading = !was_told,
                Hold::Question => client.lost.answer = !was_told && !asks_again,
                Hold::Reservation => client.lost.reservation = true,
            }
        }
        self.changed = true;
        self.pass_on_news(cx);
    }

    /// Fails the requests that a client made in the belief that it held its address. True if it
    /// had any.
    fn stop_jobs_under(&mut self, cx: &mut Context, endpoint: EndpointId, kind: Hold) -> bool {
        let own = |job: &&Job| job.endpoint() == endpoint;
        let running = self.running.values().filter(own);
        let waiting = self.waiting.values().filter(own);
        let keys: Vec<Order> = match kind {
            Hold::Sending => Vec::new(),
            // What waits behind a later question belongs to that one.
            Hold::Question => running
                .filter(|job| job.role.is_receive())
                .map(Job::order)
                .collect(),
            Hold::Receiving => running
                .chain(waiting)
                .filter(|job| job.role.is_receive())
                .map(Job::order)
                .collect(),
            Hold::Reservation => running
                .chain(waiting)
                .filter(|job| job.way().is_some())
                .map(Job::order)
                .collect(),
        };
        for &key in keys.iter().rev() {
            self.stop_job(cx, key, lost_turn(kind));
        }
        !keys.is_empty()
    }
}
