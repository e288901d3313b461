//! The control station's state machine. Sections are those of SPI CCP V4.00.

use std::ops::Range;
use std::time::Duration;

use oldwire_station::Instant;
use oldwire_station::engine::Flags;

use self::attribution::Doubts;
use super::ledger::Ledger;
use super::twins::Twins;
use super::{Exchange, Reply};
use crate::dialect::Establishment;
use crate::failure::Evidence;
use crate::invalid::refuse;
use crate::transfer::{Master, Slave};
use crate::wire::{ACK, EOT, Port, STX, Token};
use crate::{Command, Failure, Invalid, Reason, Settings};

mod attribution;
mod establishment;
mod polling;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    Idle,
    /// The exchange waits, lest it be given the late answer to an earlier request.
    Pausing,
    /// A selection or a call awaits its answer.
    Calling,
    /// This station is master.
    Sending,
    /// A poll awaits its first block.
    Polling,
    /// That has come, and is held until the line has been quiet.
    Confirming {
        last: bool,
    },
    /// The tributary is master, and has begun.
    Receiving,
    /// Its message has come, and its EOT has not.
    Closing,
}

/// A reply's command, and where its value lies in the slave's message.
type Found = (Command, Range<usize>);

/// A control station: it runs one [`Exchange`] at a time, with no I/O, no clock and, once its
/// buffers have grown to the messages in use, no allocation.
#[derive(Debug)]
pub struct Controller {
    port: Port,
    master: Master,
    slave: Slave,
    state: State,
    exchange: Option<Exchange>,
    /// How often the exchange has been begun again.
    restarts: u8,
    /// The move of [`Exchange::step`] has been made.
    stepped: bool,
    /// Why the tributary's message, sound in itself, is no answer.
    refusal: Option<Reason>,
    withdrawn: bool,
    /// A reverse interrupt is wanted.
    interrupt: bool,
    /// One has been sent.
    interrupted: bool,
    /// Tributaries have been leaving out their closing EOT.
    brief_close: bool,
    closed: bool,
    evidence: Evidence,
    /// `Port::received` at the last valid answer or timeout.
    received: u64,
    ledger: Ledger,
    doubts: Doubts,
    /// Only a controller that looks out for repeated answers has this.
    twins: Option<Twins>,
    outcome: Option<Result<Found, Failure>>,
}

impl Controller {
    /// An idle control station.
    pub fn new(settings: Settings) -> Self {
        Self {
            port: Port::new(settings),
            master: Master::new(),
            slave: Slave::new(),
            state: State::Idle,
            exchange: None,
            restarts: 0,
            stepped: false,
            refusal: None,
            withdrawn: false,
            interrupt: false,
            interrupted: false,
            brief_close: false,
            closed: true,
            evidence: Evidence::default(),
            received: 0,
            ledger: Ledger::default(),
            doubts: Doubts::default(),
            twins: None,
            outcome: None,
        }
    }

    /// Has it look out for answers that the line repeats. It then needs its timers even where
    /// every answer comes at once.
    pub(crate) fn minding_repeats(mut self) -> Self {
        self.twins = Some(Twins::default());
        self
    }

    /// If it is idle and answers are owed, when it will stop expecting them.
    pub(crate) fn settles_at(&self) -> Option<Instant> {
        let between = matches!(self.state, State::Idle | State::Pausing);
        self.ledger.deadline().filter(|_| between)
    }

    /// Takes back an EOT that is all that is waiting to be sent, if the next request will open with one.
    pub(crate) fn take_closing_eot(&mut self) -> bool {
        let is_hurried = || {
            let patience = self.exchange.and_then(|exchange| exchange.patience);
            patience.is_some_and(|patience| patience < self.port.settings.timer_b)
        };
        let is_needless = match self.port.profile.establishment {
            Establishment::FastSelect => true,
            // Its echo would come after the next poll had left, and pass for a station's refusal.
            Establishment::Select => is_hurried(),
            Establishment::Call => false,
        };
        is_needless && self.port.take_back(&[EOT])
    }

    /// Whether it can begin an exchange. That may be a little after the last one's outcome.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.state == State::Idle
    }

    /// Whether the line has been seen to return what is sent on it.
    pub fn line_echoes(&self) -> bool {
        self.port.echoes()
    }

    /// Whether the tributary may have taken the message that is being sent.
    pub(crate) fn in_doubt(&self) -> bool {
        self.state == State::Sending && self.master.in_doubt() && self.is_select()
    }

    /// The text of the polled message whose ERR bits have just refused the exchange.
    pub(crate) fn refused_value(&self) -> &[u8] {
        self.refusal.map_or(&[], |_| self.slave.message())
    }

    /// Whether the last polled message was followed by its EOT.
    pub(crate) fn was_closed(&self) -> bool {
        self.closed
    }

    /// Waits only timer B, not timer D, for the EOT after a polled message.
    pub(crate) fn set_brief_close(&mut self, brief: bool) {
        self.brief_close = brief;
    }

    /// Whether a Watlow link has given its value, and is owed its DLE EOT.
    pub(crate) fn owes_disconnect(&self) -> bool {
        self.state == State::Closing && self.calls()
    }

    /// Starts afresh, as the line has been lost.
    pub(crate) fn reset(&mut self, settings: Settings) {
        if !matches!(self.state, State::Idle | State::Pausing) {
            self.note_unanswered();
        }
        // A serial server may pass a late answer on to the next connection.
        let old = std::mem::replace(self, Self::new(settings));
        self.ledger = old.ledger;
        self.twins = old.twins;
        self.master.owed = old.master.owed;
    }

    pub(crate) fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    pub(crate) fn set_character_time(&mut self, time: Duration) {
        self.port.set_character_time(time);
    }

    /// Begins an exchange. `data` is the value of a select, and empty for a poll.
    pub fn start(&mut self, now: Instant, exchange: Exchange, data: &[u8]) -> Result<(), Invalid> {
        if !self.is_idle() {
            refuse!("an exchange is under way; wait until the control station is idle");
        }
        exchange.validate(&self.port.settings, data)?;
        self.exchange = Some(exchange);
        self.restarts = 0;
        self.withdrawn = false;
        self.interrupt = false;
        self.closed = true;
        self.evidence = Evidence::default();
        self.received = self.port.received();
        self.outcome = None;
        self.master.breaks_off = exchange.abort;
        self.compose(&exchange, data);
        self.begin(now, &exchange);
        self.count_request();
        Ok(())
    }

    /// Ends the exchange at the first chance that leaves its outcome honest: a select by
    /// sending-station abort (2.3.1.3.2), which begins with a block abort if no block has gone, and a
    /// poll by termination interrupt (2.3.1.3.3).
    pub fn withdraw(&mut self) {
        self.withdrawn = true;
        self.master.aborting = true;
    }

    /// Asks a tributary that sends several blocks to stop, by reverse interrupt (2.3.1.3.4).
    pub fn interrupt(&mut self) {
        self.interrupt = true;
    }

    /// Takes bytes from the line.
    #[inline]
    pub fn handle_input(&mut self, now: Instant, input: &[u8]) {
        self.port.unsent = false;
        self.take_input(now, input);
    }

    /// The same for a host that has told the port whether its output has begun.
    #[inline]
    pub(crate) fn take_input(&mut self, now: Instant, input: &[u8]) {
        match (self.state, input) {
            (State::Sending, [ACK]) => self.take_acknowledgement(now),
            (State::Polling, [STX, ..]) => self.take_answer(now, input),
            _ => self.take_tokens(now, input),
        }
    }

    /// This and the next do just what [`take_tokens`](Self::take_tokens) would. They let the compiler
    /// make a straight path for the two commonest inputs.
    #[inline(never)]
    fn take_acknowledgement(&mut self, now: Instant) {
        match self.port.whole_token(now, &mut &[ACK][..]) {
            Some(token) if self.state == State::Sending => self.act(now, token),
            Some(token) => self.handle(now, token),
            None => self.take_tokens(now, &[ACK]),
        }
    }

    #[inline(never)]
    fn take_answer(&mut self, now: Instant, mut input: &[u8]) {
        match self.port.whole_token(now, &mut input) {
            Some(token @ Token::Block { last: true }) if self.state == State::Polling => {
                self.act(now, token)
            }
            Some(token) => self.handle(now, token),
            None => {}
        }
        if !input.is_empty() {
            self.take_tokens(now, input);
        }
    }

    #[inline(never)]
    fn take_tokens(&mut self, now: Instant, mut input: &[u8]) {
        while let Some(token) = self.port.next_token(now, &mut input) {
            self.handle(now, token);
        }
    }

    /// Takes a byte that the port found faulty, or the news that some were lost.
    pub fn handle_fault(&mut self, now: Instant, flags: Flags) {
        self.evidence.add_fault(flags);
        let mut pending = true;
        while let Some(token) = self.port.fault_token(now, &mut pending) {
            self.handle(now, token);
        }
    }

    /// Takes the news that output left at `time`. Without it, timers start when it should have.
    pub fn handle_sent(&mut self, time: Instant) {
        self.port.left_at(time);
    }

    /// Does whatever is due.
    pub fn handle_timeout(&mut self, now: Instant) {
        while let Some(token) = self.port.gap_token(now) {
            self.handle(now, token);
        }
        if matches!(self.state, State::Idle) {
            self.ledger.expire(now);
        }
        if !now.reached(self.deadline()) {
            return;
        }
        self.evidence.noise |= self.port.received() - self.received > 1;
        self.received = self.port.received();
        match self.state {
            State::Idle => {}
            State::Pausing => self.resume(now),
            State::Sending => {
                let sent = self.master.timeout(&mut self.port, now);
                self.after_sending(now, sent);
            }
            State::Closing => self.close(now, false),
            State::Confirming { .. } => self.retry(now, Reason::Garbled),
            State::Calling | State::Polling | State::Receiving => self.retry(now, Reason::Silence),
        }
        self.count_request();
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next due.
    pub fn poll_timeout(&self) -> Option<Instant> {
        let deadline = self.deadline()?;
        Instant::earliest(Some(deadline), self.port.gap_deadline())
    }

    /// Takes the bytes to send, which the host delays by timer E.
    #[inline]
    pub fn poll_transmit(&mut self) -> Option<&[u8]> {
        self.port.take_output()
    }

    /// Takes the outcome of the exchange, once it is known.
    #[inline]
    pub fn poll_outcome(&mut self) -> Option<Result<Reply<'_>, Failure>> {
        let message = self.slave.message();
        let reply = |(command, value): Found| Reply {
            command,
            data: &message[value],
        };
        self.outcome.take().map(|outcome| outcome.map(reply))
    }

    fn deadline(&self) -> Option<Instant> {
        let settings = &self.port.settings;
        let patience = self.exchange.and_then(|exchange| exchange.patience);
        Some(match self.state {
            State::Idle => return None,
            State::Pausing if self.withdrawn => Instant::ZERO,
            State::Pausing => self.ledger.deadline().unwrap_or(Instant::ZERO),
            State::Calling | State::Polling if !self.evidence.answered => self
                .port
                .reply_deadline(patience.unwrap_or(settings.timer_a)),
            State::Calling | State::Polling | State::Sending => {
                self.port.reply_deadline(settings.timer_a)
            }
            State::Confirming { .. } => self.port.bounded_idle_deadline(),
            State::Closing if self.brief_close => self.port.reply_deadline(settings.timer_b),
            State::Receiving | State::Closing => self.port.bounded_idle_deadline(),
        })
    }

    #[inline(never)]
    fn handle(&mut self, now: Instant, token: Token) {
        self.act(now, token);
    }

    #[inline(always)]
    fn act(&mut self, now: Instant, token: Token) {
        let is_timely = self.count_answer(now, token);
        let Some(exchange) = self.exchange.filter(|_| is_timely) else {
            return;
        };
        self.evidence.bad_block |= token == Token::BadBlock;
        self.evidence.cut_block |= token == Token::CutBlock;
        match self.state {
            State::Pausing if self.ledger.owed() == 0 => self.resume(now),
            State::Idle | State::Pausing => {}
            State::Confirming { last } => self.confirming(now, &exchange, token, last),
            State::Calling => self.calling(now, &exchange, token),
            State::Sending => self.sending(now, token),
            State::Polling | State::Receiving => self.receiving(now, &exchange, token),
            State::Closing => self.closing(now, token),
        }
        self.count_request();
    }

    fn is_select(&self) -> bool {
        self.exchange.is_some_and(|exchange| exchange.select)
    }

    #[inline]
    fn calls(&self) -> bool {
        self.port.profile.establishment == Establishment::Call
    }

    /// Notes that the tributary said something valid.
    #[inline]
    fn answered(&mut self) {
        self.evidence.answered = true;
        self.received = self.port.received();
    }
}
