//! Which waiting jobs may start, and starting them.

use std::collections::BTreeMap;
use std::ops::Bound::{Excluded, Unbounded};
use std::time::Duration;

use super::holds::{Reason, Sent};
use super::job::{Job, Lookup, Order, Withdrawal};
use super::{Shared, line_down};
use crate::{Context, EndpointId, Hold, Instant, Outcome, Place, Request, Role, Station, Way};

/// How long a receive is left with the station before it must make way for a hold. Otherwise
/// holders that follow each other closely would keep it from ever asking the device.
const CHANCE: Duration = Duration::from_millis(100);
/// How often one receive gets that chance.
const CHANCE_EVERY: Duration = Duration::from_secs(1);

enum Verdict {
    Start,
    /// Its place must be found first.
    LookUp(Request),
    /// It waits for a holder, or for its own client's earlier requests.
    Wait,
    /// It is next at this place, once what others have begun there has ended.
    Next(Place),
}

/// What the jobs that were passed over in one round mean for those behind them.
#[derive(Default)]
struct Passed {
    /// Their clients, each with whether the job was a receive and with its place.
    jobs: BTreeMap<EndpointId, Vec<(bool, Option<Place>)>>,
    /// The places that they are next at.
    next: Vec<(EndpointId, Place)>,
    /// When a receive that is in their way can be recalled.
    wake: Option<Instant>,
}

impl Passed {
    fn add(&mut self, job: &Job, place: Option<Place>) {
        let own = self.jobs.entry(job.endpoint()).or_default();
        own.push((job.role.is_receive(), place));
    }

    /// A client's requests keep their order. But a receive may wait for ever, so it and a request
    /// that has nothing to do with its place go past each other.
    fn has_own_before(&self, job: &Job, place: Option<Place>) -> bool {
        let mut earlier = self.jobs.get(&job.endpoint()).into_iter().flatten();
        earlier.any(|&(receive, other)| {
            let meet = place.zip(other).is_some_and(|(a, b)| a.overlaps(b));
            receive == job.role.is_receive() || meet
        })
    }

    fn has_other_next(&self, endpoint: EndpointId, place: Place) -> bool {
        let mut next = self.next.iter();
        next.any(|&(other, at)| other != endpoint && at.overlaps(place))
    }
}

impl<S: Station> Shared<S> {
    /// Goes once through the queue, oldest first.
    pub(super) fn start_jobs(&mut self, cx: &mut Context) {
        let ended = self.holds.ended;
        let mut passed = Passed::default();
        // A receive that was recalled for a job is older than it, but must not go first again.
        let next = |job: &Job| Some((job.endpoint(), job.next_at?));
        passed.next.extend(self.waiting.values().filter_map(next));
        self.holds.all.iter_mut().for_each(|h| h.wanted = false);
        let mut after = Unbounded;
        while let Some((&key, _)) = self.waiting.range((after, Unbounded)).next() {
            after = Excluded(key);
            self.consider(cx, key, &mut passed);
            self.pass_on_news(cx);
            if self.holds.ended != ended {
                // A job that was passed over must have the first chance at what is now free.
                self.changed = true;
                return;
            }
        }
        self.expire_holds(cx);
        self.wake = Instant::earliest(self.wake, passed.wake);
    }

    fn consider(&mut self, cx: &mut Context, key: Order, passed: &mut Passed) {
        let Some(mut job) = self.waiting.remove(&key) else {
            return;
        };
        self.demote_question(&mut job);
        let place = self.place_of(&job);
        let verdict = self.judge(cx.now(), &job, place, passed);
        if !matches!(verdict, Verdict::Next(_)) {
            self.changed |= job.next_at.take().is_some();
        }
        match verdict {
            Verdict::Start => return self.start(cx, job, place),
            Verdict::LookUp(request) => {
                job.lookup = Lookup::Running;
                return self.give_to_station(cx, job, request);
            }
            Verdict::Wait => {}
            Verdict::Next(place) => {
                job.next_at = Some(place);
                passed.next.push((job.endpoint(), place));
                let wake = self.make_way(cx, job.endpoint(), place);
                passed.wake = Instant::earliest(passed.wake, wake);
            }
        }
        passed.add(&job, place);
        self.waiting.insert(key, job);
    }

    /// What a job needs a turn at. A device that has not been found yet could be any.
    fn place_of(&self, job: &Job) -> Option<Place> {
        let way = job.way()?;
        let known = self.station.sharing().place(job.endpoint(), way);
        Some(
            known
                .filter(|_| job.role != Role::UseLine)
                .unwrap_or(Place::LINE),
        )
    }

    /// One client that only sends and another that only listens are two halves of one program, so
    /// the answer is meant for the listener.
    fn demote_question(&self, job: &mut Job) {
        if job.role != Role::Question || job.surely_asks {
            return;
        }
        let endpoint = job.endpoint();
        let Some(place) = self.station.sharing().place(endpoint, Way::Both) else {
            return;
        };
        let listens = |other: &Job| other.role.is_receive() && other.endpoint() != endpoint;
        let is_free = !self.holds.is_taken(self.station.sharing(), endpoint, place);
        if is_free && self.running_at(place).any(listens) {
            job.role = Role::Send;
        }
    }

    fn running_at(&self, place: Place) -> impl Iterator<Item = &Job> {
        let is_there = move |job: &&Job| self.place_of(job).is_some_and(|at| at.overlaps(place));
        let jobs = self.running.values();
        jobs.filter(|job| job.lookup != Lookup::Running)
            .filter(is_there)
    }

    /// Whether a job that runs at `place` must end before a client can hold that. A receive from
    /// a whole station need not, for the sake of one device.
    fn is_in_the_way(&self, job: &Job, endpoint: EndpointId, place: Place) -> bool {
        let is_wider = self.place_of(job).is_some_and(|at| at.is_wider_than(place));
        job.endpoint() != endpoint && !(job.role.is_receive() && is_wider)
    }

    fn judge(&mut self, now: Instant, job: &Job, place: Option<Place>, passed: &Passed) -> Verdict {
        let endpoint = job.endpoint();
        if passed.has_own_before(job, place) || self.waits_for_own_work(job) {
            return Verdict::Wait;
        }
        let Some(place) = place else {
            return Verdict::Start;
        };
        if let Some(request) = self.lookup_for(job) {
            return Verdict::LookUp(request);
        }
        if self.waits_for_holder(now, job, place) || self.has_overstayed(now, job) {
            return Verdict::Wait;
        }
        let sharing = self.station.sharing();
        let mut own = self.holds.all.iter().filter(|h| h.endpoint == endpoint);
        let is_holder = own.any(|holder| holder.place(sharing).overlaps(place));
        if !is_holder && job.next_at.is_none() && passed.has_other_next(endpoint, place) {
            return Verdict::Wait;
        }
        let is_in_the_way = |other: &Job| self.is_in_the_way(other, endpoint, place);
        if job.takes_hold() && self.running_at(place).any(is_in_the_way) {
            return Verdict::Next(place);
        }
        Verdict::Start
    }

    /// A hold begins and ends between its client's requests, never across one.
    fn waits_for_own_work(&self, job: &Job) -> bool {
        let Some(client) = self.clients.get(&job.endpoint()) else {
            return false;
        };
        if client.working + client.receiving == 0 {
            return false;
        }
        let is_boundary = match self.holds.sent(job.endpoint()) {
            _ if job.role == Role::Reserve || job.role.is_release() => true,
            Some(Sent::Part(message)) => job.role.is_send() && job.message != message,
            Some(_) => job.role.is_send(),
            None => false,
        };
        client.looking_up || (is_boundary && client.working > 0)
    }

    /// A lookup costs traffic, so it is made only when the answer matters.
    fn lookup_for(&self, job: &Job) -> Option<Request> {
        let sharing = self.station.sharing();
        let endpoint = job.endpoint();
        let is_known = job.role == Role::UseLine || sharing.place(endpoint, job.way()?).is_some();
        if is_known || job.lookup != Lookup::NotTried || !self.up {
            return None;
        }
        let others_hold = self.holds.all.iter().any(|h| h.endpoint != endpoint);
        let others_run = || self.running.values().any(|o| o.endpoint() != endpoint);
        let matters = others_hold || !self.unread.is_empty() || (job.takes_hold() && others_run());
        sharing.lookup().filter(|_| matters)
    }

    /// Whether other clients' holds keep the job out. Their time begins to run.
    fn waits_for_holder(&mut self, now: Instant, job: &Job, place: Place) -> bool {
        let sharing = self.station.sharing();
        let mut waits = false;
        for holder in &mut self.holds.all {
            let held = holder.place(sharing);
            if holder.endpoint == job.endpoint() || !held.overlaps(place) {
                continue;
            }
            // A receive from a whole station goes on while one device is reserved. If it takes a
            // message of that device, the message is kept for the holder, and the receive waits.
            let passes = job.role.is_receive() && place.is_wider_than(held);
            if passes && holder.kind() != Hold::Receiving && !self.unread.has_any_at(held) {
                continue;
            }
            if holder.wanted_since.is_none() {
                let address = self.clients.get(&holder.endpoint).map(|c| &c.address);
                tracing::debug!(
                    "a request waits its turn: another client holds {:?} ({:?})",
                    address.map_or("", String::as_str),
                    holder.kind()
                );
            }
            holder.wanted = true;
            holder.wanted_since.get_or_insert(now);
            waits = true;
        }
        waits
    }

    /// Recalls the receives that keep a client from holding `place`. Says when to try again.
    fn make_way(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        place: Place,
    ) -> Option<Instant> {
        let is_in_the_way =
            |job: &&Job| self.is_in_the_way(job, endpoint, place) && job.role.is_receive();
        let receives = self.running_at(place).filter(is_in_the_way);
        let receives: Vec<_> = receives.map(|job| (job.order(), job.safe_until)).collect();
        let mut wake = None;
        for (key, safe_until) in receives.into_iter().rev() {
            match safe_until.filter(|&time| cx.now() < time) {
                None => self.withdraw(cx, key, Withdrawal::Recalled),
                later => wake = Instant::earliest(wake, later),
            }
        }
        wake
    }

    /// Takes back from the station the receives at `place`, but for those of one client.
    pub(super) fn recall_receives(
        &mut self,
        cx: &mut Context,
        but: Option<EndpointId>,
        place: Place,
    ) {
        let is_meant = |job: &&Job| {
            job.role.is_receive() && job.withdrawal.is_none() && Some(job.endpoint()) != but
        };
        let keys: Vec<Order> = self
            .running_at(place)
            .filter(is_meant)
            .map(Job::order)
            .collect();
        // The newest goes first, lest withdrawing an older one should start it.
        for key in keys.into_iter().rev() {
            self.withdraw(cx, key, Withdrawal::Recalled);
        }
    }

    fn start(&mut self, cx: &mut Context, mut job: Job, place: Option<Place>) {
        let endpoint = job.endpoint();
        if let Some(client) = self.clients.get_mut(&endpoint) {
            client.active = cx.now();
        }
        if let Some(place) = place.filter(|_| job.role.is_receive()) {
            self.holds.note_receive(endpoint);
            if job
                .safe_until
                .is_none_or(|last| cx.now() >= last + CHANCE_EVERY)
            {
                job.safe_until = Some(cx.now() + CHANCE);
            }
            match self.serve_from_unread(cx, job, place) {
                Some(unserved) => job = unserved,
                None => return,
            }
        }
        if !self.up && !self.station.works_while_down() && !job.is_plain_hold() {
            return self.end(cx, job, line_down());
        }
        let clears = job.role == Role::Question || self.station.sharing().clears(&job.request);
        if let Some(place) = place.filter(|_| clears) {
            // The client has done with the last answer, even if it read only the start.
            self.holds.remove_reading(endpoint, place);
            self.drop_stale_answers(cx, place);
        }
        job.took_hold = self.take_holds(&job);
        if job.is_plain_hold() {
            return self.end(cx, job, Outcome::delivered());
        }
        let request = job.take_request();
        self.give_to_station(cx, job, request);
    }

    /// True if the job's question or reservation is a new hold.
    fn take_holds(&mut self, job: &Job) -> bool {
        let endpoint = job.endpoint();
        let is_sending = self.holds.sent(endpoint).is_some();
        let sent = match job.role {
            _ if job.role.is_send() && job.request.more => Some(Sent::Part(job.message)),
            Role::SendAndKeep => Some(Sent::Kept(job.message)),
            Role::Send | Role::Question | Role::EndSending if is_sending => Some(Sent::All),
            Role::Release | Role::UseAndRelease if is_sending => Some(Sent::Failed),
            _ => None,
        };
        if let Some(sent) = sent {
            self.holds.set(endpoint, Reason::Sending(sent));
        }
        let always_asks = self.clients.get(&endpoint).and_then(|c| c.always_asks);
        match job.role {
            Role::Question => self
                .holds
                .set(endpoint, Reason::Question(always_asks == Some(true))),
            Role::Reserve => self.holds.set(endpoint, Reason::Reservation),
            _ => false,
        }
    }

    fn give_to_station(&mut self, cx: &mut Context, job: Job, request: Request) {
        let ticket = job.ticket;
        if let Some(client) = self.clients.get_mut(&ticket.endpoint) {
            *client.running(job.role.is_receive()) += 1;
            client.looking_up |= job.lookup == Lookup::Running;
        }
        self.running.insert(job.order(), job);
        self.call(cx, |station, cx| station.request(cx, ticket, request));
    }
}
