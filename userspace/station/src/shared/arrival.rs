//! A request arrives: it is answered at once, or joins the queue.

use super::Shared;
use super::client::Client;
use super::expiry::lost_turn;
use super::job::Job;
use crate::{Cause, Context, Hold, Outcome, Request, Role, Station, Ticket, Verb, Way};

impl<S: Station> Shared<S> {
    pub(super) fn arrive(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        // A client that asks for anything has dealt with what it had.
        self.confirm_receipt(cx, ticket.endpoint);
        match self.job_for(ticket, request) {
            Ok(job) => self.enqueue(job),
            Err(outcome) => cx.complete(ticket, outcome),
        }
    }

    fn enqueue(&mut self, job: Job) {
        self.waiting.insert(job.order(), job);
        self.changed = true;
    }

    fn job_for(&mut self, ticket: Ticket, request: Request) -> Result<Job, Outcome> {
        let sharing = self.station.sharing();
        let Some(client) = self.clients.get_mut(&ticket.endpoint) else {
            return Err(Outcome::invalid("connect to an address first"));
        };
        let role = match (request.verb, request.code) {
            (Verb::Control, Request::CONFIRM) => {
                return Err(match std::mem::take(&mut client.lost.reading) {
                    true => lost_turn(Hold::Receiving),
                    false => Outcome::delivered(),
                });
            }
            (Verb::Control, Request::HOLD) => {
                let has_place = sharing.place(ticket.endpoint, Way::Both).is_some();
                hold_role(&request, has_place || sharing.lookup().is_some())?
            }
            _ => sharing.role(ticket.endpoint, &request),
        };
        let role = match (role, client.always_asks) {
            (Role::Send, Some(true)) => Role::Question,
            (Role::Question, Some(false)) => Role::Send,
            _ => role,
        };
        let mut job = Job::new(ticket, role, request);
        job.surely_asks = client.always_asks == Some(true) || client.has_received;
        client.has_received |= role.is_receive();
        follow_message(client, &mut job)?;
        check_turn(client, role)?;
        Ok(job)
    }
}

fn hold_role(request: &Request, can_be_held: bool) -> Result<Role, Outcome> {
    match request.arg {
        _ if !can_be_held => Err(Outcome::not_delivered(
            Cause::UNSUPPORTED,
            "this address cannot be held",
        )),
        0 => Ok(Role::Release),
        1 => Ok(Role::Reserve),
        other => Err(Outcome::invalid(format!(
            "a hold's arg is 1 to hold or 0 to let go, not {other}"
        ))),
    }
}

/// Finds which message a send belongs to. Once a part has failed, so does the rest: a peer that
/// got it would have a message with a hole in it.
fn follow_message(client: &mut Client, job: &mut Job) -> Result<(), Outcome> {
    if job.role == Role::EndSending || job.role.is_release() {
        client.composing = None;
        client.failed = None;
    }
    if !job.role.is_send() {
        return Ok(());
    }
    job.message = client.composing.unwrap_or(job.message);
    client.composing = job.request.more.then_some(job.message);
    let failure = match job.request.more {
        true => client.failed.clone(),
        false => client.failed.take(),
    };
    failure.map_or(Ok(()), Err)
}

/// Tells a client that has lost its turn, before it goes on as though it still had it.
fn check_turn(client: &mut Client, role: Role) -> Result<(), Outcome> {
    let lost = &mut client.lost;
    if lost.reservation {
        lost.reservation = !role.is_release() && role != Role::Reserve;
        match role {
            // The device is another's by now, and was released when the turn was lost.
            Role::Release | Role::UseAndRelease => return Err(Outcome::delivered()),
            Role::Reserve | Role::Free => {}
            _ => return Err(lost_turn(Hold::Reservation)),
        }
    }
    if role.is_send() || role == Role::Reserve {
        lost.answer = false;
    }
    if role.is_receive() && std::mem::take(&mut lost.reading) {
        return Err(lost_turn(Hold::Receiving));
    }
    if role.is_receive() && std::mem::take(&mut lost.answer) {
        return Err(lost_turn(Hold::Question));
    }
    Ok(())
}
