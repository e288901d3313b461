//! The tributary's state machine. Sections are those of SPI CCP V4.00.

use oldwire_station::Instant;

use super::Device;
use crate::dialect::Establishment;
use crate::transfer::{Master, Received, Sent, Slave};
use crate::wire::encode::{self, Reply};
use crate::wire::{ASSIGN, EOT, Port, QUERY, Token};
use crate::{Address, Command, ErrorStatus, Failure, Reason, Settings, Step};

mod asking;
mod establishment;

use asking::{Question, Topic};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum State {
    /// A supervisory sequence may come.
    Control,
    /// The link is another station's.
    Passive,
    /// The device has yet to answer, and will be asked again at this instant.
    Asking(Question, Instant),
    /// A block was aborted to win time, and its NAK is awaited.
    Stalling(Question),
    /// This station is master.
    Sending(Topic),
    /// This station is slave. The command is that of an SPI CCP selection.
    Receiving(Address, Option<Command>),
}

/// A tributary, with no I/O, no clock and, once its buffers have grown to the messages in use, no
/// allocation. It answers for whatever stations its [`Device`] has.
#[derive(Clone, Debug)]
pub struct Node {
    port: Port,
    master: Master,
    slave: Slave,
    state: State,
    /// The master's message is a value that the device gave, or Watlow's answer awaiting its turn.
    owed: Option<Topic>,
    stalls: u8,
    /// The last token was an EOT that is believed only if a supervisory sequence follows.
    doubted_eot: bool,
    /// The next block of this link draws a termination interrupt.
    interrupting: bool,
}

impl Node {
    /// A tributary that awaits its address.
    pub fn new(settings: Settings) -> Self {
        Self {
            port: Port::new(settings),
            master: Master::new(),
            slave: Slave::new(),
            state: State::Control,
            owed: None,
            stalls: 0,
            doubted_eot: false,
            interrupting: false,
        }
    }

    /// Takes bytes from the line.
    pub fn handle_input(&mut self, now: Instant, input: &[u8], device: &mut impl Device) {
        self.port.unsent = false;
        self.take_input(now, input, device);
    }

    /// The same for a host that has told the port whether its output has begun.
    #[inline]
    pub(crate) fn take_input(&mut self, now: Instant, mut input: &[u8], device: &mut impl Device) {
        // Subcategory 2.5's requests mostly come whole, and these short cuts do what `handle` would.
        if self.port.profile.establishment == Establishment::FastSelect
            && matches!(input, [EOT, ..])
            && self.port.whole_token(now, &mut input).is_some()
        {
            self.reset(Reason::Terminated, device);
            if !input.is_empty() {
                self.take_request(now, input, device);
            }
            return;
        }
        self.take_tokens(now, input, device);
    }

    /// Takes what follows an EOT.
    #[inline(never)]
    fn take_request(&mut self, now: Instant, mut input: &[u8], device: &mut impl Device) {
        match self.port.whole_token(now, &mut input) {
            Some(Token::Enq) => self.addressed(now, device),
            Some(token @ Token::Block { last: true }) => self.fast_selected(now, token, device),
            Some(token) => self.handle(now, token, device),
            None => {}
        }
        if !input.is_empty() {
            self.take_tokens(now, input, device);
        }
    }

    #[inline(never)]
    fn take_tokens(&mut self, now: Instant, mut input: &[u8], device: &mut impl Device) {
        while let Some(token) = self.port.next_token(now, &mut input) {
            self.handle(now, token, device);
        }
    }

    /// Takes a byte that the port found faulty, or the news that some were lost.
    pub fn handle_fault(&mut self, now: Instant, device: &mut impl Device) {
        let mut pending = true;
        while let Some(token) = self.port.fault_token(now, &mut pending) {
            self.handle(now, token, device);
        }
    }

    /// Takes the news that output left at `time`. Without it, timers start when it should have.
    pub fn handle_sent(&mut self, time: Instant) {
        self.port.left_at(time);
    }

    /// Does whatever is due.
    pub fn handle_timeout(&mut self, now: Instant, device: &mut impl Device) {
        while let Some(token) = self.port.gap_token(now) {
            self.handle(now, token, device);
        }
        if !now.reached(self.deadline()) {
            return;
        }
        match self.state {
            State::Asking(question, _) => self.ask(now, question, device),
            // Whether or not the NAK was lost, the first block is what the slave awaits.
            State::Stalling(question) => self.ask(
                now,
                Question {
                    since: now,
                    ..question
                },
                device,
            ),
            State::Sending(topic) => {
                let sent = self.master.timeout(&mut self.port, now);
                self.after_sending(now, topic, sent, device);
            }
            State::Control | State::Passive | State::Receiving(..) => {
                tracing::debug!("giving up a link that has been idle for timer D");
                self.reset(Reason::Silence, device);
            }
        }
    }

    /// Asks the device again for an answer that it put off.
    pub fn resume(&mut self, now: Instant, device: &mut impl Device) {
        if let State::Asking(question, _) = self.state {
            self.ask(now, question, device);
        }
    }

    /// Gives up the message being sent at the end of its present block (2.3.1.3.2).
    pub fn withdraw(&mut self, device: &mut impl Device) {
        self.master.aborting = true;
        // Where no timer runs, the end of the block could be awaited for ever.
        if self.owed.is_some() && self.deadline().is_none() {
            self.reset(Reason::Withdrawn, device);
        }
    }

    /// Has the station at `address` answer its next block with a termination interrupt (2.3.1.3.3).
    /// False unless it is in the middle of an SPI CCP select.
    pub fn interrupt(&mut self, address: Address) -> bool {
        let selected = matches!(self.state, State::Receiving(at, Some(_)) if at == address);
        let possible = selected && !self.slave.is_complete();
        self.interrupting |= possible;
        possible
    }

    /// Whether the control station may have taken the message that is being sent.
    pub(crate) fn in_doubt(&self) -> bool {
        matches!(self.state, State::Sending(_)) && self.master.in_doubt()
    }

    pub(crate) fn port(&mut self) -> &mut Port {
        &mut self.port
    }

    /// When [`handle_timeout`](Self::handle_timeout) is next due.
    pub fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest(self.deadline(), self.port.gap_deadline())
    }

    /// Takes the bytes to send, which the host delays by timer E.
    #[inline]
    pub fn poll_transmit(&mut self) -> Option<&[u8]> {
        self.port.take_output()
    }

    /// Outside SPI CCP a host may keep a link open for as long as it likes.
    fn deadline(&self) -> Option<Instant> {
        let (profile, settings) = (self.port.profile, &self.port.settings);
        match self.state {
            State::Asking(_, again) => Some(again),
            State::Sending(_) | State::Stalling(_) if profile.transparent => {
                Some(self.port.reply_deadline(settings.timer_a))
            }
            State::Sending(_) if profile.gives_up => Some(self.port.idle_deadline()),
            State::Passive | State::Receiving(..) if profile.transparent => {
                Some(self.port.idle_deadline())
            }
            _ => None,
        }
    }

    #[inline(never)]
    fn handle(&mut self, now: Instant, token: Token, device: &mut impl Device) {
        let calls = self.port.profile.establishment == Establishment::Call;
        let doubted = std::mem::take(&mut self.doubted_eot);
        match (&self.state, token) {
            // Amid noise, EOT is likely to be data from a block whose start was spoilt.
            (State::Receiving(_, Some(_)), Token::Eot) if !self.port.decoder.stood_alone() => {
                self.doubted_eot = true;
            }
            (State::Receiving(..), Token::Enq) if doubted && self.preamble().is_some() => {
                self.addressed(now, device);
            }
            // An EOT was missed, and the blocks to come are not for this selection.
            (&State::Receiving(address, Some(command)), Token::Enq | Token::AckN { .. })
                if self
                    .preamble()
                    .is_some_and(|heard| heard != encode::request(address, command)) =>
            {
                self.state = State::Passive;
            }
            (State::Receiving(..), Token::Eot) if calls => self.take_turn(now),
            // The EOT that opens a request also ends a link that the control station left open.
            (_, Token::Eot | Token::Disconnect) => self.reset(Reason::Terminated, device),
            (_, Token::Enq) if calls => self.called(now, device),
            (State::Control, Token::Enq) => self.addressed(now, device),
            (State::Control, Token::Block { .. } | Token::BadBlock) => {
                self.fast_selected(now, token, device);
            }
            (&State::Stalling(question), Token::Nak) => {
                self.ask(
                    now,
                    Question {
                        since: now,
                        ..question
                    },
                    device,
                );
            }
            (&State::Sending(topic), _) => self.sending(now, topic, token, device),
            (&State::Receiving(address, None), Token::Quiet) => {
                self.port.pace.outrun();
                self.receiving(now, address, None, Token::Block { last: true }, device);
            }
            (&State::Receiving(address, command), _) => {
                let doubted = command.is_none() && self.doubts(now, token, 0);
                if !doubted {
                    self.receiving(now, address, command, token, device);
                }
            }
            _ => {}
        }
    }

    /// Returns to the control state. An unfinished message is discarded.
    #[inline(always)]
    fn reset(&mut self, reason: Reason, device: &mut impl Device) {
        match self.state {
            State::Asking(..) | State::Stalling(_) => device.dismissed(),
            State::Sending(_) if self.port.profile.transparent => self.master.overtaken(),
            _ => {}
        }
        self.settle(Err(reason), device);
        self.state = State::Control;
    }

    /// Tells the device what became of its value, if it is owed that.
    #[inline(always)]
    fn settle(&mut self, sent: Sent, device: &mut impl Device) {
        if self.owed.take().is_some() {
            device.polled(sent.map_err(|reason| Failure::new(reason, self.in_doubt())));
        }
    }

    #[inline(always)]
    fn receive(&mut self, address: Address, command: Option<Command>) {
        self.slave.start();
        self.interrupting = false;
        self.state = State::Receiving(address, command);
    }

    #[inline(always)]
    fn receiving(
        &mut self,
        now: Instant,
        address: Address,
        command: Option<Command>,
        token: Token,
        device: &mut impl Device,
    ) {
        match self.slave.handle(&mut self.port, now, token) {
            Some(Received::Block { .. }) if self.interrupting => {
                tracing::debug!("station {address}: interrupting a message, as its device asks");
                self.end_link(now);
            }
            Some(Received::Block { last: true }) => {
                self.settle(Err(Reason::Terminated), device);
                match self.understand(address, command, now) {
                    Some(question) => self.ask_in_line(now, question, device),
                    None => self
                        .slave
                        .reject(&mut self.port, now, ErrorStatus::INVALID_DATA),
                }
            }
            Some(Received::Block { last }) => self.slave.accept(&mut self.port, now, last, false),
            Some(Received::Failed(reason)) => {
                self.settle(Err(reason), device);
                self.end_link(now);
            }
            None => {}
        }
    }

    /// What a whole message asks for.
    #[inline(always)]
    fn understand(
        &self,
        address: Address,
        command: Option<Command>,
        now: Instant,
    ) -> Option<Question> {
        let (dialect, message) = (self.port.settings.dialect, self.slave.message());
        let (message, named) = match (command, self.port.profile.establishment) {
            (Some(command), _) => {
                return Some(Question::message(address, command, 0..message.len(), now));
            }
            (None, Establishment::Call) => {
                let message = message.trim_ascii_end();
                if let Some(name) = message.strip_prefix(QUERY) {
                    return Some(Question::about(
                        address,
                        Command::from_bytes(dialect, name)?,
                        now,
                    ));
                }
                (message, message.strip_prefix(ASSIGN)?)
            }
            (None, _) => (message, message),
        };
        let (command, value) = Command::split(dialect, named)?;
        Some(Question::message(
            address,
            command,
            message.len() - value.len()..message.len(),
            now,
        ))
    }

    /// Watlow's host has handed the line over.
    fn take_turn(&mut self, now: Instant) {
        match self.owed {
            Some(topic) => self.send(now, topic, ErrorStatus::NONE),
            None => self.port.send_byte(now, EOT),
        }
    }

    fn sending(&mut self, now: Instant, topic: Topic, token: Token, device: &mut impl Device) {
        let has_list = self.port.profile.steps;
        let step = match token {
            _ if !(has_list && self.master.at_last_block() && self.port.decoder.stood_alone()) => {
                None
            }
            Token::Ack => Some(Some(Step::Next)),
            Token::Back => Some(Some(Step::Previous)),
            // A host may ask again for ever, and expects the value as it is by then.
            Token::Nak if self.master.at_first_block() => Some(None),
            _ => None,
        };
        let Some(step) = step else {
            let sent = self.master.handle(&mut self.port, now, token);
            return self.after_sending(now, topic, sent, device);
        };
        self.settle(step.map(drop).ok_or(Reason::Nak), device);
        let next = |step| device.neighbour(topic.address, topic.command, step);
        match step.map_or(Some(topic.command), next) {
            Some(command) => self.ask(now, Question::about(topic.address, command, now), device),
            None => self.end_link(now),
        }
    }

    fn after_sending(
        &mut self,
        now: Instant,
        topic: Topic,
        sent: Option<Sent>,
        device: &mut impl Device,
    ) {
        let Some(sent) = sent else {
            return;
        };
        if let Err(reason) = sent {
            tracing::debug!(
                "station {}: giving up the answer to poll {}: {}",
                topic.address,
                topic.command,
                Failure::new(reason, self.in_doubt()),
            );
        }
        self.settle(sent, device);
        self.end_link(now);
        if self.port.profile.establishment == Establishment::Call {
            self.receive(topic.address, None);
        }
    }

    /// Refuses a supervisory sequence.
    fn nak(&mut self, now: Instant, status: ErrorStatus) {
        self.port.send(now, |out, profile| {
            encode::reply(out, profile, Reply::Nak(status))
        });
        self.state = State::Passive;
    }

    /// Refuses a poll of subcategory 2.5, which ends its link.
    fn decline(&mut self, now: Instant, command: Option<Command>) {
        self.port
            .send(now, |out, profile| encode::refusal(out, profile, command));
        self.state = State::Control;
    }

    fn end_link(&mut self, now: Instant) {
        self.port.send_byte(now, EOT);
        self.state = State::Control;
    }
}
