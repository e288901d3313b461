//! Starting a station's jobs, giving them turns, and ending them.

use oldwire_station::{Cause, Context, Instant, Outcome, Verb};

use super::{Exchange, Site};
use crate::control::devices::{Device, Held, INBOX_LEN, Owner};
use crate::control::job::{self, Hold, Job, Purpose, Waiting};
use crate::control::plan;
use crate::control::task::{
    Command, Failure, Feed, Identify, Idle, Release, Step, Task, Verdict, Vet,
};
use crate::{GENERAL, Kind, Mti};

impl Site {
    /// Composes the station's next message in `block`, if it has one now.
    pub(in crate::control) fn next(
        &mut self,
        cx: &mut Context,
        block: &mut Vec<u8>,
    ) -> Option<Exchange> {
        self.wake = None;
        if let Some(exchange) = self.settle(block) {
            return Some(exchange);
        }
        self.admit(cx);
        let mut turns = self.running.len();
        while turns > 0 {
            match self.step(cx) {
                Some(Step::Send(command)) => return Some(self.send(command, cx.now(), block)),
                Some(Step::Done(outcome)) => {
                    self.finish(cx, 0, outcome);
                    self.admit(cx);
                    turns = self.running.len();
                }
                Some(Step::Pause) | None => {
                    self.wake = Instant::earliest(self.wake, Some(self.running[0].not_before));
                    self.running.rotate_left(1);
                    turns -= 1;
                }
            }
        }
        None
    }

    /// Starts what can start while the station rests, and asks to be woken for it.
    pub(in crate::control) fn rest(&mut self, cx: &mut Context) {
        self.admit(cx);
        self.wake = (!self.running.is_empty()).then_some(self.link.rest_until);
    }

    /// What the first job wants, if its pause is over.
    fn step(&mut self, cx: &mut Context) -> Option<Step> {
        let (now, job) = (cx.now(), self.running.front()?);
        let (device, address) = (job.device, self.address(job.device));
        if job.cancelled {
            return Some(Step::Done(job.cut_short(Outcome::cancelled(), false)));
        }
        if job.purpose != Purpose::Idle && now - job.progressed > self.options.patience {
            let seconds = self.options.patience.as_secs();
            let note = format!(
                "{address} stayed busy or not ready for {seconds} s; see to it, or set `patience`"
            );
            return Some(Step::Done(
                job.cut_short(Outcome::not_delivered(Cause::BUSY, note), false),
            ));
        }
        if now < job.not_before {
            return None;
        }
        self.text.clear();
        let (mut env, running) = self.env(cx, device);
        let step = running[0].task.step(&mut env);
        match step {
            Step::Pause => self.running[0].not_before = now + self.options.poll_interval,
            Step::Send(command) if self.would_overrun(command) => {
                let note =
                    format!("{INBOX_LEN} messages from {address} are unread; receive them first");
                let reason = Outcome::not_delivered(Cause::BUSY, note);
                return Some(Step::Done(self.running[0].cut_short(reason, false)));
            }
            _ => {}
        }
        Some(step)
    }

    /// Whether a write would invite a message for which there is no room.
    fn would_overrun(&self, command: Command) -> bool {
        let writes = command.mti.is_write() || command.mti == Mti::DiagnosticWrite;
        let mut devices = self.devices.all.iter();
        let full = devices.any(|(&at, d)| d.is_full() && self.shares(at, command.device));
        writes && full && !self.sends_reads_once() && self.running[0].is_urgent()
    }

    /// Whether two devices have one buffer, as those of a 200 UT do.
    pub(super) fn shares(&self, a: u8, b: u8) -> bool {
        a == b || self.is_4a()
    }

    fn is_free(&self, device: u8) -> bool {
        let mut jobs = self.running.iter();
        !jobs.any(|job| job.exclusive && self.shares(job.device, device))
    }

    fn owner(&self, device: u8) -> Option<(Owner, &Device)> {
        let mut sharing = self
            .devices
            .all
            .iter()
            .filter(|d| self.shares(*d.0, device));
        sharing.find_map(|(_, device)| Some((device.owner?, device)))
    }

    fn start(&mut self, purpose: Purpose, device: u8, task: impl Task + 'static, now: Instant) {
        self.running
            .push_back(Job::new(purpose, device, Box::new(task), now));
    }

    fn admit(&mut self, cx: &mut Context) {
        self.deliver(cx);
        let mut index = 0;
        while index < self.waiting.len() {
            if !self.can_start(index, cx.now()) {
                index += 1;
            } else if let Some(waiting) = self.waiting.remove(index) {
                self.begin(cx, &waiting);
            }
        }
        let mut after = 0;
        while let Some((&device, _)) = self.devices.all.range(after..).next() {
            self.tend(device, cx.now());
            after = device + 1;
        }
        let polling = self.running.iter().any(|job| job.purpose == Purpose::Idle);
        if !polling && Idle::is_needed(&self.devices, self.options.dialect) {
            self.start(Purpose::Idle, GENERAL, Idle::default(), cx.now());
        }
    }

    fn can_start(&mut self, index: usize, now: Instant) -> bool {
        let Waiting {
            ticket,
            device,
            ref request,
        } = self.waiting[index];
        let needs = plan::needs(request);
        let is_send = request.verb == Verb::Send;
        let state = self.devices.get(device, &self.options);
        let is_known = state.known_kind().is_some();
        if (needs.kind && !is_known) || (is_send && state.assumed) {
            match is_known {
                _ if !self.is_free(device) => {}
                true => self.start(Purpose::Identify, device, Vet::default(), now),
                false => self.start(Purpose::Identify, device, Identify::default(), now),
            }
            return false;
        }
        let foreign = |(owner, _): (Owner, _)| owner.endpoint != ticket.endpoint;
        // A write would reset the read of cards that are on their way.
        let mut devices = self.devices.all.iter();
        let feeding = devices.any(|(&at, d)| d.awaits_block() && self.shares(at, device));
        let held_up =
            self.owner(device).is_some_and(foreign) || (feeding && !self.sends_reads_once());
        !needs.turn || (self.is_free(device) && !held_up)
    }

    fn begin(&mut self, cx: &mut Context, waiting: &Waiting) {
        let kind = self.devices.get(waiting.device, &self.options).kind;
        match plan::plan(
            waiting,
            kind.unwrap_or(Kind::Other),
            &self.options,
            cx.now(),
        ) {
            Ok(job) => self.running.push_back(job),
            Err(outcome) => cx.complete(waiting.ticket, outcome),
        }
    }

    /// Starts what a device needs that no request asks for.
    fn tend(&mut self, address: u8, now: Instant) {
        // The client that has reserved a cassette or a disc may read it too.
        let may_read =
            |(owner, device): (Owner, &Device)| owner.reserved && device.is(Kind::is_two_way);
        let printing = |held: (_, &Device)| held.1.is(Kind::is_output) && !may_read(held);
        let is_kept = self.owner(address).is_some_and(may_read);
        if !self.is_free(address) || self.owner(address).is_some_and(printing) {
            return;
        }
        let (is_4a, sent_once) = (self.is_4a(), self.sends_reads_once());
        let other_feeding = self
            .devices
            .all
            .iter()
            .any(|(&at, d)| d.feeding && at != address);
        if is_4a && other_feeding && !sent_once {
            return;
        }
        let listening = Idle::is_needed(&self.devices, self.options.dialect);
        let station = self.devices.get(GENERAL, &self.options);
        let station_waits = station.wanted.is_some() && station.identified;
        let device = self.devices.get(address, &self.options);
        device.in_the_way = is_4a && !sent_once && listening && device.wanted.is_none();
        let unknown = match address {
            GENERAL => !device.identified && !is_4a,
            _ => device.known_kind().is_none(),
        };
        let reads = device.is(Kind::reads_blocks) && device.wanted.is_some() && !device.feeding;
        let has_spoken = station_waits && !device.inbox.is_empty() && device.is_unlisted(address);
        let needs_release = match is_kept {
            true => device.read_is_spent() && device.held != Some(Held::Signal),
            false => device.needs_release(),
        };
        if (device.wanted.is_some() && unknown) || has_spoken {
            self.start(Purpose::Identify, address, Identify::default(), now);
        } else if device.awaits_block() {
            if !sent_once {
                self.start(Purpose::Feed, address, Feed, now);
            }
        } else if needs_release {
            self.start(Purpose::Release, address, Release, now);
        } else if reads && now >= device.retry_at {
            self.start(Purpose::Feed, address, Feed, now);
        } else if reads {
            self.wake = Instant::earliest(self.wake, Some(device.retry_at));
        }
    }

    /// Acts on what the first job made of an answer, and passes the turn on.
    pub(super) fn follow(&mut self, cx: &mut Context, verdict: Verdict) {
        let (now, interval, retries) = (cx.now(), self.options.poll_interval, self.retries());
        let Some(job) = self.running.front_mut() else {
            return;
        };
        match verdict {
            Verdict::Done(outcome) => return self.finish(cx, 0, outcome),
            Verdict::Progress => (job.failures, job.progressed) = (0, now),
            Verdict::Continue => job.failures = 0,
            Verdict::Pause => (job.failures, job.not_before) = (0, now + interval),
            Verdict::Repeat => {}
            Verdict::Retry(failure) => {
                job.failures += 1;
                let (device, tries) = (job.device, job.failures);
                if tries > job.task.retries().unwrap_or(retries) || failure == Failure::Initialize {
                    return self.stop(cx, 0, job::given_up(failure, self.address(device), tries));
                }
            }
        }
        self.running.rotate_left(1);
    }

    /// Ends a job before its time.
    pub(super) fn stop(&mut self, cx: &mut Context, index: usize, reason: Outcome) {
        let in_doubt = index == 0 && self.link.disown();
        let outcome = self.running[index].cut_short(reason, in_doubt);
        self.finish(cx, index, outcome);
    }

    /// Ends every request but the receives. The station may be another, or have restarted, when it
    /// is next heard.
    pub(super) fn stop_all(&mut self, cx: &mut Context, reason: &Outcome) {
        self.link.alive = false;
        for waiting in self.waiting.drain(..) {
            cx.complete(waiting.ticket, reason.clone());
        }
        while !self.running.is_empty() {
            self.stop(cx, 0, reason.clone());
        }
        for device in self.devices.all.values_mut() {
            device.identified = false;
            device.primed = false;
            device.feeding = device.awaits_block();
        }
    }

    fn finish(&mut self, cx: &mut Context, index: usize, outcome: Outcome) {
        let Some(job) = self.running.remove(index) else {
            return;
        };
        let passing = matches!(
            outcome.cause,
            Cause::SILENCE | Cause::GARBLED | Cause::LINE_DOWN
        );
        match job.purpose {
            Purpose::Request(ticket) => {
                self.update_hold(cx, &job, ticket.endpoint, outcome.is_delivered());
                cx.complete(ticket, outcome);
            }
            _ if outcome.is_delivered() => {}
            // It starts again when the station is next tried.
            Purpose::Feed | Purpose::Release if passing && self.options.sequence => {}
            Purpose::Identify => {
                self.fail_waiting(cx, &outcome, |waiting| waiting.device == job.device);
                if !passing {
                    self.devices.get(job.device, &self.options).nameless = true;
                    self.fail_receivers(cx, job.device, &outcome);
                }
            }
            Purpose::Feed => {
                self.devices.get(job.device, &self.options).feeding = false;
                self.fail_receivers(cx, job.device, &outcome);
            }
            Purpose::Release => {
                cx.act(oldwire_station::Action::Warn(format!(
                    "a device was not released: {}",
                    outcome.note
                )));
                let device = self.devices.get(job.device, &self.options);
                device.reserved = false;
                device.held = None;
            }
            Purpose::Idle => {}
        }
    }

    fn fail_waiting(
        &mut self,
        cx: &mut Context,
        outcome: &Outcome,
        hit: impl Fn(&Waiting) -> bool,
    ) {
        for waiting in self.waiting.iter().filter(|waiting| hit(waiting)) {
            cx.complete(waiting.ticket, outcome.clone());
        }
        self.waiting.retain(|waiting| !hit(waiting));
    }

    fn update_hold(
        &mut self,
        cx: &mut Context,
        job: &Job,
        endpoint: oldwire_station::EndpointId,
        delivered: bool,
    ) {
        let owner = &mut self.devices.get(job.device, &self.options).owner;
        let reserved = owner.is_some_and(|owner| owner.reserved) || job.hold == Hold::Reserve;
        match (job.hold, delivered) {
            (Hold::More | Hold::Reserve, true) => *owner = Some(Owner { endpoint, reserved }),
            (Hold::More | Hold::End, _) => drop(owner.take_if(|owner| !owner.reserved)),
            (Hold::Release, _) => *owner = None,
            (Hold::Leave | Hold::Reserve, _) => {}
        }
        if job.hold == Hold::More && !delivered {
            let reason =
                Outcome::not_delivered(Cause::CANCELLED, "an earlier part of the message failed");
            self.fail_waiting(cx, &reason, |waiting| {
                waiting.ticket.endpoint == endpoint && waiting.request.verb == Verb::Send
            });
        }
    }
}
