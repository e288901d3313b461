//! A job ends, and with it perhaps a hold or a whole message.

use super::Shared;
use super::expiry::lost_turn;
use super::holds::{Reason, Sent};
use super::job::{Job, Lookup, Order, Withdrawal, order};
use crate::{Action, Cause, Context, EndpointId, Hold, Outcome, Role, Station, Status, Ticket};

fn follows_failure() -> Outcome {
    Outcome::not_delivered(Cause::CANCELLED, "an earlier part of this message failed")
}

fn had_no_effect(outcome: &Outcome) -> bool {
    outcome.status == Status::NotDelivered && outcome.data.is_empty()
}

impl<S: Station> Shared<S> {
    /// Ends a job with `outcome`, unless it is too late for that.
    pub(super) fn stop_job(&mut self, cx: &mut Context, key: Order, outcome: Outcome) {
        match self.waiting.remove(&key) {
            Some(job) => self.end(cx, job, outcome),
            None => self.withdraw(cx, key, Withdrawal::Stopped(outcome)),
        }
    }

    /// Asks the station for a job back. It is asked only once.
    pub(super) fn withdraw(&mut self, cx: &mut Context, key: Order, reason: Withdrawal) {
        let Some(job) = self.running.get_mut(&key) else {
            return;
        };
        let ticket = job.ticket;
        let is_first = job.withdrawal.is_none();
        if !matches!(job.withdrawal, Some(Withdrawal::Stopped(_))) {
            job.withdrawal = Some(reason);
        }
        let has_ended = |news: &Action<'_>| matches!(news, Action::Complete(t, _) if *t == ticket);
        if is_first && !self.news.iter().any(has_ended) {
            self.call(cx, |station, cx| station.cancel(cx, ticket));
        }
    }

    pub(super) fn station_ended(&mut self, cx: &mut Context, ticket: Ticket, outcome: Outcome) {
        let Some(mut job) = self.running.remove(&order(ticket)) else {
            // The host's own checks know what to make of a ticket that is ended twice.
            return cx.complete(ticket, outcome);
        };
        let was_lookup = job.lookup == Lookup::Running;
        if let Some(client) = self.clients.get_mut(&ticket.endpoint) {
            *client.running(job.role.is_receive()) -= 1;
            client.looking_up &= !was_lookup;
            client.active = cx.now();
        }
        self.changed = true;
        let has_found = was_lookup && outcome.is_delivered();
        if was_lookup {
            job.lookup = Lookup::Done;
        }
        let is_withdrawn = outcome.cause == Cause::CANCELLED && had_no_effect(&outcome);
        match job.withdrawal.take() {
            Some(Withdrawal::Stopped(instead)) if is_withdrawn || has_found => {
                // The station's own words for a plain withdrawal may say more.
                let is_plain = instead == Outcome::cancelled() && !has_found;
                self.end(cx, job, if is_plain { outcome } else { instead });
            }
            Some(Withdrawal::Recalled) if is_withdrawn => self.requeue(job),
            _ if has_found => self.requeue(job),
            // Whatever became of the lookup, the request itself has not been sent.
            _ if was_lookup => {
                self.end(cx, job, Outcome::not_delivered(outcome.cause, outcome.note))
            }
            withdrawal if job.role.is_receive() => {
                job.withdrawal = withdrawal;
                self.received(cx, job, outcome);
            }
            _ => self.end(cx, job, outcome),
        }
    }

    /// Has a job wait again, unless it has been stopped meanwhile.
    pub(super) fn requeue_or_stop(&mut self, cx: &mut Context, mut job: Job) {
        match job.withdrawal.take() {
            Some(Withdrawal::Stopped(outcome)) => self.end(cx, job, outcome),
            _ => self.requeue(job),
        }
    }

    fn requeue(&mut self, job: Job) {
        self.waiting.insert(job.order(), job);
    }

    /// Gives a job its outcome, and ends the holds that end with it.
    pub(super) fn end(&mut self, cx: &mut Context, job: Job, outcome: Outcome) {
        let endpoint = job.endpoint();
        let is_delivered = outcome.is_delivered();
        let was_in_vain = job.took_hold && had_no_effect(&outcome);
        let is_nothing_yet =
            outcome.data.is_empty() && (is_delivered || outcome.cause == Cause::CANCELLED);
        cx.complete(job.ticket, outcome);
        self.changed = true;
        match job.role {
            Role::Reserve if job.took_hold && !is_delivered => self.release(cx, endpoint),
            Role::Release | Role::UseAndRelease => self.release(cx, endpoint),
            Role::Question if was_in_vain && self.is_idle(endpoint) => {
                self.holds.remove(endpoint, Hold::Question);
            }
            // A client that has already asked again keeps the address for that answer too.
            Role::Receive | Role::ReceiveBytes if !is_nothing_yet && self.is_idle(endpoint) => {
                self.holds.remove(endpoint, Hold::Question);
            }
            _ => {}
        }
        if job.role.is_send() && !is_delivered {
            self.fail_message(cx, job.ticket, job.message, &follows_failure());
        }
        self.close_sending(cx, endpoint);
    }

    fn is_idle(&self, endpoint: EndpointId) -> bool {
        let client = self.clients.get(&endpoint);
        client.is_none_or(|client| client.working + client.receiving == 0)
    }

    pub(super) fn release(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if self.holds.remove(endpoint, Hold::Reservation) {
            self.let_station_go(cx, endpoint, Hold::Reservation);
        }
        if self.is_idle(endpoint) {
            self.holds.remove(endpoint, Hold::Question);
        }
    }

    pub(super) fn let_station_go(&mut self, cx: &mut Context, endpoint: EndpointId, hold: Hold) {
        self.call(cx, |station, cx| station.let_go(cx, endpoint, hold));
    }

    /// Fails the parts of a message that come `after` one of them, now or when they arrive.
    fn fail_message(&mut self, cx: &mut Context, after: Ticket, message: u64, outcome: &Outcome) {
        let endpoint = after.endpoint;
        if let Some(client) = self.clients.get_mut(&endpoint)
            && client.composing == Some(message)
        {
            client.failed.get_or_insert_with(|| outcome.clone());
        }
        let is_part = |job: &Job| {
            let is_later = job.endpoint() == endpoint && job.ticket.serial > after.serial;
            is_later && job.role.is_send() && job.message == message
        };
        let is_held = match self.holds.sent(endpoint) {
            Some(Sent::Part(held) | Sent::Kept(held)) => held == message,
            Some(Sent::All) => true,
            Some(Sent::Failed) | None => false,
        };
        if is_held {
            self.holds.set(endpoint, Reason::Sending(Sent::Failed));
        }
        self.waiting.retain(|_, job| {
            if is_part(job) {
                cx.complete(job.ticket, outcome.clone());
            }
            !is_part(job)
        });
        let later = self.running.values().rev().filter(|job| is_part(job));
        let keys: Vec<Order> = later.map(Job::order).collect();
        for key in keys {
            self.withdraw(cx, key, Withdrawal::Stopped(outcome.clone()));
        }
    }

    /// Ends a hold for sending whose last part has had its outcome.
    fn close_sending(&mut self, cx: &mut Context, endpoint: EndpointId) {
        let Some(sent @ (Sent::All | Sent::Failed)) = self.holds.sent(endpoint) else {
            return;
        };
        if self.clients.get(&endpoint).is_some_and(|c| c.working > 0) {
            return;
        }
        self.holds.remove(endpoint, Hold::Sending);
        if sent == Sent::Failed {
            self.let_station_go(cx, endpoint, Hold::Sending);
        }
    }

    /// Takes the address from a client that has asked a question. If it meant to read the answer,
    /// the station is told, so that the next asker is not given that.
    pub(super) fn asker_left(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if self.holds.awaits_answer(endpoint) {
            self.let_station_go(cx, endpoint, Hold::Question);
        }
        self.holds.remove(endpoint, Hold::Question);
    }

    /// Takes the address from a client that was sending. `how` says what became of the client.
    pub(super) fn sender_left(&mut self, cx: &mut Context, endpoint: EndpointId, how: &str) {
        let Some(sent) = self.holds.sent(endpoint) else {
            return;
        };
        if let Sent::Part(message) = sent {
            cx.act(Action::Lost {
                address: self.address(endpoint).to_owned(),
                note: format!("the end of a message is lost: its sender {how}"),
            });
            let outcome = lost_turn(Hold::Sending);
            let first = Ticket {
                endpoint,
                serial: message,
            };
            self.fail_message(cx, first, message, &outcome);
        }
        self.holds.remove(endpoint, Hold::Sending);
        self.let_station_go(cx, endpoint, Hold::Sending);
    }
}
