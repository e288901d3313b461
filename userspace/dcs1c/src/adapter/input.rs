//! LOOK FOR SYN, NEW SYN, ADPREP and SEARCH.

use std::time::Duration;

use oldwire_station::engine::Flags;
use oldwire_station::{Context, Instant};

use super::{Adapter, Arrival, Command, Done, Job, Sense, Side};
use crate::wire::ETX;

/// How many blocks are kept for a command that has not been issued yet.
const MAX_HELD: usize = 16;
/// How long they are kept.
const HOLD_TIME: Duration = Duration::from_secs(3);
/// The longest that SEARCH lets pass from ENQ, ETB or ETX to the next text (3.2).
const SEARCH_GAP: Duration = Duration::from_secs(1);
/// Station select ignores bit 2^5 and the parity bit (2.3.3).
const ADDRESS_BITS: u8 = !0xa0;

/// What the input side is doing.
pub(super) enum Input {
    /// LOOK FOR SYN, with its receive timer.
    Look(Duration),
    /// ADPREP, and whether EOT has come with no text since.
    Adprep { armed: bool },
    /// SEARCH: whether this station was the last addressed, and when text is due.
    Search { ours: bool, due: Option<Instant> },
}

impl Adapter {
    pub(super) fn is_looking(&self) -> bool {
        matches!(self.input, Some((Input::Look(_), _)))
    }

    pub(super) fn look(&mut self, cx: &mut Context, command: Command, job: &Job, done: Done) {
        let hunt = command == Command::NewSyn;
        if hunt {
            self.turn_off(cx, Side::Input);
            self.drop_held();
        }
        self.raise_dtr(cx);
        let input = match command {
            Command::Adprep => Input::Adprep { armed: false },
            Command::Search => Input::Search {
                ours: false,
                due: None,
            },
            _ => Input::Look(job.timer.unwrap_or(self.features.receive_timer)),
        };
        self.input = Some((input, done));
        self.in_phase = false;
        self.held
            .retain(|held| cx.now() - held.shape.time <= HOLD_TIME);
        while self.input.is_some() {
            match self.held.pop_front() {
                Some(arrival) => self.arrive(cx, arrival),
                None => return self.start_timer(cx, self.input_timer(cx.now()), hunt),
            }
        }
    }

    /// How long the active input command waits for input to begin; zero is for ever.
    pub(super) fn input_timer(&self, now: Instant) -> Duration {
        match self.input {
            Some((Input::Look(timer), _)) => timer,
            Some((Input::Search { due: Some(due), .. }, _)) => {
                (due - now).max(Duration::from_micros(1))
            }
            _ => Duration::ZERO,
        }
    }

    /// A program's LOOK FOR SYN waits for as long as SYNs keep coming (2.2.3). A conversation waits
    /// for an answer, which a line that idles with SYNs must not put off.
    pub(super) fn timer_flags(&self) -> Flags {
        let awaits_syn =
            matches!(&self.input, Some((Input::Look(_), done)) if done.ticket.is_some());
        Flags::NONE.with(Flags::AWAIT_SYN, awaits_syn)
    }

    pub(super) fn drop_held(&mut self) {
        self.held.clear();
        self.overrun = false;
    }

    /// Gives input to the command that wants it.
    pub(super) fn arrive(&mut self, cx: &mut Context, mut arrival: Arrival) {
        // Character phase begins with a command's own SYN SYN, and ends with the command.
        let out_of_phase = self.is_polling() || (self.input.is_some() && !self.in_phase);
        if arrival.is_noise || (arrival.runs_on && out_of_phase) {
            return self.listen_again(cx);
        }
        if self.is_polling() {
            return self.poll_answered(cx, arrival);
        }
        let Some((input, done)) = &mut self.input else {
            return self.hold(arrival);
        };
        arrival.sense |= Sense::OVERRUN.when(std::mem::take(&mut self.overrun));
        self.in_phase = true;
        let wired = self.features.station_select;
        let ended = match input {
            Input::Look(_) => {
                arrival.sense |= Sense::FORMAT.when(arrival.has_address());
                arrival.transfer(done);
                true
            }
            Input::Adprep { armed } => adprep(armed, wired, arrival, done),
            Input::Search { ours, due } => search(ours, due, wired, arrival, done),
        };
        if let Some((_, done)) = self.input.take_if(|_| ended) {
            self.finish(Side::Input, done);
        }
        self.resume_timer(cx);
    }

    fn hold(&mut self, mut arrival: Arrival) {
        if !self.features.hold_input {
            return;
        }
        if self.held.len() == MAX_HELD
            && let Some(oldest) = self.held.pop_front()
        {
            self.overrun = arrival.shape.time - oldest.shape.time <= HOLD_TIME;
        }
        arrival.shape.held = true;
        self.held.push_back(arrival);
    }

    /// The receive timer has run out.
    pub(super) fn time_out(&mut self) {
        self.timer.stop();
        if let Some((input, done)) = self.input.take() {
            let sense = match input {
                Input::Search { .. } => Sense::SEARCH_GAP,
                _ => Sense::RECEIVE_TIMEOUT,
            };
            self.finish(Side::Input, done.failed(sense, ""));
        } else {
            self.poll_timed_out();
        }
    }
}

/// Whether `arrival` begins with an address, and if so whether that is the wired one.
fn addressed(wired: Option<u8>, arrival: &Arrival) -> Option<bool> {
    let sequence = arrival.shape.start.is_none() && arrival.last() == Some(arrival.code.enq());
    let is_address = arrival.has_address() || (sequence && arrival.data.len() > 1);
    is_address.then(|| is_wired(wired, arrival.data[0]))
}

fn is_wired(wired: Option<u8>, character: u8) -> bool {
    wired.is_some_and(|wired| (wired ^ character) & ADDRESS_BITS == 0)
}

/// Follows 2.3.3. True when the command has ended.
fn adprep(armed: &mut bool, wired: Option<u8>, arrival: Arrival, done: &mut Done) -> bool {
    // ETB and ETX end the command too, though with no text before them that is a format error.
    let ends = |&character: &u8| character == ETX || character == arrival.code.etb();
    let misformed = arrival.data.iter().any(ends) && is_wired(wired, arrival.data[0]);
    let misformed = misformed && arrival.shape.start.is_none();
    if *armed && (addressed(wired, &arrival) == Some(true) || misformed) {
        arrival.transfer(done);
        return true;
    }
    *armed = arrival.is_eot() || (*armed && arrival.shape.start.is_none());
    false
}

/// Follows Table 3-1. True when the command has ended.
fn search(
    ours: &mut bool,
    due: &mut Option<Instant>,
    wired: Option<u8>,
    arrival: Arrival,
    done: &mut Done,
) -> bool {
    *ours = addressed(wired, &arrival).unwrap_or(*ours);
    if arrival
        .last()
        .is_some_and(|last| arrival.code.is_ending(last))
    {
        *due = Some(arrival.shape.time + SEARCH_GAP);
    }
    let eot = arrival.is_eot();
    if *ours || arrival.shape.start.is_none() {
        arrival.transfer(done);
    }
    eot || done.ending.sense.contains(Sense::LOST_DATA)
}
