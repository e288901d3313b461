//! A device whose data is a socket, so that any program can be on the loop.

use std::collections::VecDeque;
use std::time::Duration;

use oldwire_station::{
    Cause, Context, EndpointId, Event, Instant, Outcome, Reading, Request, Ticket, Verb,
};

use super::mailbox::Mailbox;
use super::patience::Patience;
use crate::identity::MAX_ANSWER;
use crate::{Command, Device, Frame, Message, Profile, Talk, code};

/// With this many bytes that no client has read, the port holds the loop.
const MAX_UNREAD: usize = 64 << 10;
const MAX_MESSAGE: usize = 4096;
/// Silence that ends a message.
const PAUSE: Duration = Duration::from_millis(100);

/// A device that clients speak for.
pub struct Port {
    profile: Profile,
    end: bool,
    answer_time: Duration,
    mailbox: Mailbox,
    /// Whole messages, each with whether it ended in END.
    unread: VecDeque<(Vec<u8>, bool)>,
    unread_bytes: usize,
    /// The message that is coming in, and when it will be taken as whole.
    partial: Vec<u8>,
    pause: Option<Instant>,
    patience: Patience,
    status: Vec<u8>,
    requests: u32,
    requesting: bool,
    return_to_local: bool,
}

impl Port {
    /// The profile that a port usually has.
    pub fn usual_profile() -> Profile {
        const FUNCTIONS: &str =
            "L1,2,3 LE1,2,3 T1,2,3,4,5,6 TE1,2,3,4,5,6 DC2 DT1 PP1 SR2 AA1 AE1 RL2 DD1";
        Profile::built_in(FUNCTIONS, 0x4E, "OLDPORT", 29)
    }

    /// A port that holds SDA up to `answer_time` for a client to send. With `end`, the last byte of
    /// each message is an END byte.
    pub fn new(profile: Profile, answer_time: Duration, end: bool) -> Self {
        Self {
            profile,
            end,
            answer_time,
            mailbox: Mailbox::default(),
            unread: VecDeque::new(),
            unread_bytes: 0,
            partial: Vec::new(),
            pause: None,
            patience: Patience::default(),
            status: vec![0],
            requests: 0,
            requesting: false,
            return_to_local: false,
        }
    }

    /// Ends every receive, for a station whose requests do not outlast its line.
    pub(crate) fn lose_receives(&mut self) {
        self.mailbox.lose_receives();
    }

    fn end_message(&mut self, end: bool) {
        self.pause = None;
        if !self.partial.is_empty() {
            self.unread
                .push_back((std::mem::take(&mut self.partial), end));
        }
    }

    fn control(&mut self, request: Request) -> Outcome {
        match request.code {
            code::SET_STATUS if (1..=MAX_ANSWER).contains(&request.data.len()) => {
                self.status = request.data
            }
            code::SET_STATUS => {
                return Outcome::invalid(format!("a status has 1 to {MAX_ANSWER} bytes"));
            }
            code::REQUEST_SERVICE => {
                self.requesting = request.arg != 0;
                self.requests = self.requests.wrapping_add(1);
            }
            code::RETURN_TO_LOCAL => self.return_to_local = true,
            other => {
                return Outcome::not_delivered(
                    Cause::UNSUPPORTED,
                    format!("a port has no control code {other}"),
                );
            }
        }
        Outcome::delivered()
    }

    fn hold_for_answer(&mut self, now: Instant) -> bool {
        if self.mailbox.has_letters() || !self.mailbox.has_clients() {
            self.patience = Patience::default();
            return false;
        }
        let was_holding = self.patience.is_holding();
        let holding = self.patience.hold(now, self.answer_time, self.answer_time);
        match (was_holding, holding) {
            (false, true) => tracing::debug!("a port holds SDA for its client to answer"),
            (true, false) => tracing::debug!("a port's client has not answered in time"),
            _ => {}
        }
        if !was_holding && (holding || self.answer_time.is_zero()) {
            self.end_message(false);
            self.mailbox.announce(Event::new(code::DATA_WANTED));
        }
        holding
    }
}

impl Device for Port {
    fn profile(&self) -> Profile {
        self.profile.clone()
    }

    fn ready(&mut self, now: Instant, frame: Frame) -> bool {
        match frame.message() {
            Message::Data { .. } if self.unread_bytes >= MAX_UNREAD => {
                // Holding the frame is the only way to refuse a byte without losing it.
                tracing::debug!("a port holds the loop: no client reads what it has");
                false
            }
            Message::Data { .. } => {
                self.pause = Some(now + PAUSE);
                true
            }
            Message::Sda => !self.hold_for_answer(now),
            _ => true,
        }
    }

    fn receive(&mut self, byte: u8, end: bool) {
        self.partial.push(byte);
        self.unread_bytes += 1;
        if end || byte == b'\n' || self.partial.len() == MAX_MESSAGE {
            self.end_message(end);
        }
    }

    fn talk(&mut self) -> Option<Talk<'_>> {
        Some(self.mailbox.talk())
    }

    fn sent(&mut self) {
        self.mailbox.sent();
    }

    fn command(&mut self, command: Command) {
        let event = match command {
            Command::SendData => return self.mailbox.begin(),
            Command::Unconfirmed => return self.mailbox.break_off(),
            Command::StatusRead | Command::Unaddressed | Command::InterfaceClear => return,
            Command::Clear => {
                self.mailbox.clear();
                self.requesting = false;
                Event::new(code::CLEARED)
            }
            Command::Trigger => Event::new(code::TRIGGERED),
            Command::Listener(n) => Event::new(code::LISTENER_COMMAND).with_arg(n.into()),
            Command::Talker(n) => Event::new(code::TALKER_COMMAND).with_arg(n.into()),
            Command::Function(n) => Event::new(code::FUNCTION).with_arg(n.into()),
            Command::Remote { remote, lockout } => {
                Event::new(code::REMOTE_STATE).with_arg(u32::from(remote) | u32::from(lockout) << 1)
            }
        };
        self.end_message(false);
        self.mailbox.announce(event);
    }

    fn status(&mut self) -> Vec<u8> {
        self.status.clone()
    }

    fn service(&self) -> Option<u32> {
        self.requesting.then_some(self.requests)
    }

    fn return_to_local(&mut self) -> bool {
        std::mem::take(&mut self.return_to_local)
    }

    /// It stays on for a client, which may want to wake the loop.
    fn force_on(&self) -> bool {
        self.mailbox.has_clients()
    }

    fn attend(&mut self, cx: &mut Context) {
        self.patience.attend(cx.now());
        if cx.now().reached(self.pause) {
            self.end_message(false);
        }
        self.mailbox.deliver(|| {
            let (data, end) = self.unread.pop_front()?;
            self.unread_bytes -= data.len();
            Some(Outcome::delivered().with_data(data).with_arg(end.into()))
        });
        self.mailbox.flush(cx);
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest(self.pause, self.patience.deadline())
    }

    fn open(&mut self, endpoint: EndpointId) -> Reading {
        self.mailbox.open(endpoint);
        Reading::Always
    }

    fn close(&mut self, endpoint: EndpointId) {
        self.mailbox.close(endpoint);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        match (request.verb, request.code) {
            (Verb::Send, 0 | code::SEND_NO_END) => {
                let end = self.end && !request.more && request.code == 0;
                self.mailbox
                    .add_letter(ticket, request.data, request.more, end);
            }
            (Verb::Receive, 0) => self.mailbox.add_receive(ticket),
            (Verb::Control, _) => cx.complete(ticket, self.control(request)),
            (_, other) => {
                let note = format!("a port has no send or receive with code {other}");
                cx.complete(ticket, Outcome::not_delivered(Cause::UNSUPPORTED, note));
            }
        }
    }

    fn withdraw(&mut self, cx: &mut Context, ticket: Option<Ticket>, cause: Cause) {
        self.mailbox.withdraw(ticket, cause);
        self.mailbox.flush(cx);
    }
}
