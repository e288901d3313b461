//! The interface functions of one device (chapter 2).
//!
//! Frames arrive whole, so R, AH and D have no states that last: [`Node::handle`] is R's choice
//! between echo and hold, [`Reaction::Hold`] is AH's ANRS, and the frame it returns is D's output.

mod addressed;
mod auto_address;
mod capabilities;
mod remote;
mod service;
mod source;

use std::time::Duration;

use oldwire_station::Instant;

use self::addressed::{Addressed, Called, Listener};
use self::auto_address::AutoAddress;
pub use self::capabilities::{Capabilities, Function};
use self::remote::Remote;
use self::service::Service;
use self::source::Source;
use crate::address::LAST_ADDRESS;
use crate::{Address, Command, Device, Frame, Message, Profile, Switch, status};

/// How often a talk-only device repeats its first byte (section 2.8), and any device its own IDY.
const REPEAT: Duration = Duration::from_secs(1);

/// What a node does with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reaction {
    /// It sends this frame on.
    Send(Frame),
    /// It is not ready. Nothing has changed; offer the frame again later.
    Hold,
    /// It sends nothing: it was powered down, or is a talk-only device with no more to say.
    Absorb,
    /// It takes control of the loop, and must send the next frame.
    TakeControl,
}

/// The PD function (section 2.18).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Power {
    #[default]
    Pups,
    Pdas,
    Pofs,
}

/// All that power-on resets.
#[derive(Debug, Default)]
struct State {
    auto: AutoAddress,
    addressed: Addressed,
    source: Option<Source>,
    service: Service,
    remote: Remote,
    power: Power,
    /// A talk-only device has had a frame back, so the loop is closed.
    heard: bool,
    /// When it sends its first byte again, or its IDY, which a sleeping device may have lost.
    repeat: Option<Instant>,
}

/// A device with its interface functions.
pub struct Node {
    profile: Profile,
    device: Box<dyn Device>,
    state: State,
}

impl Node {
    /// A node at power-on, with the device's own profile.
    pub fn new(device: Box<dyn Device>) -> Self {
        Self::with_profile(device.profile(), device)
    }

    /// A node at power-on. Parts of `profile` that its capabilities do not allow are ignored.
    pub fn with_profile(mut profile: Profile, device: Box<dyn Device>) -> Self {
        let capabilities = profile.capabilities;
        let most = if capabilities.any(Function::Am) {
            LAST_ADDRESS + 1
        } else {
            1
        };
        profile.functions = profile.functions.clamp(1, most);
        profile.switch = match profile.switch {
            Switch::TalkOnly if capabilities.talker(5) => Switch::TalkOnly,
            Switch::ListenOnly if capabilities.listener(2) => Switch::ListenOnly,
            _ => Switch::Addressable,
        };
        Self {
            profile,
            device,
            state: State::default(),
        }
    }

    /// The address that it answers to now.
    pub fn address(&self) -> Option<Address> {
        self.state.auto.address(&self.profile)
    }

    /// Takes a frame from the loop.
    pub fn handle(&mut self, now: Instant, frame: Frame) -> Reaction {
        if self.state.power == Power::Pofs {
            self.state = State::default();
            return Reaction::Absorb;
        }
        let message = frame.message();
        if self.concerns_device(message) && !self.device.ready(now, frame) {
            return Reaction::Hold;
        }
        // A talk-only device has nobody to ask again, so it repeats the byte by itself.
        let source = self.state.source.as_ref();
        if self.profile.switch != Switch::TalkOnly
            && source.is_some_and(|source| source.is_spoilt_by(frame))
        {
            self.device.command(Command::Unconfirmed);
        }
        let powering_down = std::mem::take(&mut self.state.power) == Power::Pdas;
        let reaction = match message {
            Message::Data { .. } => self.data(frame),
            Message::Idy { bits, srq } => {
                let bits = bits | self.parallel_response();
                Reaction::Send(Message::Idy { bits, srq }.frame())
            }
            Message::Rfc => {
                self.state.addressed.ready_for_command();
                if powering_down && !self.device.force_on() {
                    self.state.power = Power::Pofs;
                }
                Reaction::Send(frame)
            }
            _ if frame.is_command() => {
                self.command(message);
                Reaction::Send(frame)
            }
            _ => self.ready_frame(message),
        };
        match reaction {
            Reaction::Send(frame) => Reaction::Send(frame.or_srq(self.requests_service())),
            other => other,
        }
    }

    /// Follows the device's local messages, and gives any frame that the node sends unasked: an
    /// asynchronous IDY, or a talk-only device's byte.
    pub fn poll(&mut self, now: Instant) -> Option<Frame> {
        if self.state.power == Power::Pofs {
            return None;
        }
        if self.device.return_to_local()
            && let Some(news) = self.state.remote.return_to_local()
        {
            self.device.command(news);
        }
        let reason = self.reason();
        self.state.service.follow(reason);
        if self.profile.switch != Switch::TalkOnly {
            let again = self.state.repeat.take_if(|&mut time| now >= time).is_some();
            let request = self.state.service.announce(reason, again)?;
            self.state.repeat = Some(now + REPEAT);
            return Some(request);
        }
        if self.state.source.is_some() && !now.reached(self.state.repeat) {
            return None;
        }
        self.state.repeat = None;
        let first = self.start_data()?;
        self.state.repeat = (!self.state.heard).then(|| now + REPEAT);
        Some(first)
    }

    /// When [`poll`](Self::poll) or the device next has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        Instant::earliest(self.state.repeat, self.device.deadline())
    }

    fn concerns_device(&self, message: Message) -> bool {
        match message {
            Message::Data { .. } => self.is_listening() && !self.is_talking(),
            Message::Ddl(_) => self.state.addressed.is_listener(),
            Message::Ddt(_) | Message::Sda | Message::Sst => self.state.addressed.talker,
            _ => false,
        }
    }

    fn data(&mut self, frame: Frame) -> Reaction {
        let talk_only = self.profile.switch == Switch::TalkOnly;
        let Some(source) = &mut self.state.source else {
            if self.is_listening() {
                self.device.receive(frame.byte(), frame.is_end());
            }
            // With no controller, nothing else would take a stray byte off the loop.
            return if talk_only {
                Reaction::Absorb
            } else {
                Reaction::Send(frame)
            };
        };
        self.state.heard = true;
        self.state.repeat = None;
        match source.returned(frame, self.device.as_mut()) {
            Ok(next) => Reaction::Send(next),
            Err(_) if talk_only => self.start_data().map_or(Reaction::Absorb, Reaction::Send),
            Err(end) => {
                self.state.source = None;
                Reaction::Send(end.frame())
            }
        }
    }

    fn start_data(&mut self) -> Option<Frame> {
        self.device.command(Command::SendData);
        self.state.source = Source::data(self.device.as_mut());
        self.state.source.as_ref().map(Source::outstanding)
    }

    fn command(&mut self, message: Message) {
        let own = self.address();
        let capabilities = &self.profile.capabilities;
        let state = &mut self.state;
        state.source = None;
        state.repeat = None;
        let was_addressed = state.addressed.is_listener() || state.addressed.talker;
        let called = state.addressed.command(&self.profile, own, message);
        let listener = state.addressed.is_listener();
        let talker = state.addressed.talker;
        state.service.command(capabilities, message, listener);
        match message {
            Message::Aau => state.auto = AutoAddress::Unconfigured,
            Message::Lpd if capabilities.any(Function::Pd) => state.power = Power::Pdas,
            _ => {}
        }
        let has = |function, subset| capabilities.has(function, subset);
        let command = match (message, called) {
            (Message::Ifc, _) => Some(Command::InterfaceClear),
            _ if was_addressed && !listener && !talker => Some(Command::Unaddressed),
            (Message::Dcl, _) if has(Function::Dc, 1) => Some(Command::Clear),
            (Message::Sdc, _) if listener && has(Function::Dc, 2) => Some(Command::Clear),
            (Message::Get, _) if listener && has(Function::Dt, 1) => Some(Command::Trigger),
            (Message::Ddl(n), _) if listener && has(Function::Dd, 1) => Some(Command::Listener(n)),
            (Message::Ddt(n), _) if talker && has(Function::Dd, 1) => Some(Command::Talker(n)),
            (_, Some(Called::ToListen(n) | Called::ToTalk(n))) if has(Function::Am, 1) => {
                Some(Command::Function(n))
            }
            _ => None,
        };
        let to_listen = matches!(called, Some(Called::ToListen(_)));
        let remote = state
            .remote
            .command(capabilities, message, listener, to_listen);
        command
            .into_iter()
            .chain(remote)
            .for_each(|command| self.device.command(command));
    }

    fn ready_frame(&mut self, message: Message) -> Reaction {
        let capabilities = self.profile.capabilities;
        let may = |subset| self.state.addressed.talker && capabilities.talker(subset);
        let device = self.device.as_mut();
        self.state.source = match message {
            Message::Tct if self.state.addressed.talker && capabilities.has(Function::C, 4) => {
                return Reaction::TakeControl;
            }
            Message::Sda if may(1) => {
                let first = self.start_data();
                let end = || self.device.talk().map(|_| Message::Eto.frame());
                return Reaction::Send(first.or_else(end).unwrap_or(message.frame()));
            }
            Message::Sst if may(2) => self.serial_poll(),
            Message::Sdi if may(3) => Source::identity(self.profile.id.clone(), device),
            Message::Sai if may(4) => {
                let id = [&[self.profile.accessory][..], &self.profile.accessory_rest].concat();
                Source::identity(id, device)
            }
            _ => {
                if let (Message::Nrd, Some(source)) = (message, &mut self.state.source) {
                    source.interrupted = true;
                }
                return Reaction::Send(self.state.auto.handle(&self.profile, message).frame());
            }
        };
        Reaction::Send(
            self.state
                .source
                .as_ref()
                .map_or(message.frame(), Source::outstanding),
        )
    }

    fn serial_poll(&mut self) -> Option<Source> {
        let mut bytes = self.device.status();
        let reason = self.reason();
        let first = bytes.first_mut()?;
        *first = *first & !status::SERVICE | reason.map_or(0, |_| status::SERVICE);
        self.state.service.polled(reason);
        Source::status(bytes, self.device.as_mut())
    }

    fn reason(&self) -> Option<u32> {
        self.device
            .service()
            .filter(|_| self.profile.capabilities.any(Function::Sr))
    }

    fn parallel_response(&self) -> u8 {
        self.state
            .service
            .parallel_response(self.device.service().is_some())
    }
}

/// What a chain asks, so that the engine can act for the node.
impl Node {
    pub(crate) fn device(&mut self) -> &mut dyn Device {
        self.device.as_mut()
    }

    pub(crate) fn device_deadline(&self) -> Option<Instant> {
        self.device.deadline()
    }

    pub(crate) fn requests_service(&self) -> bool {
        self.state.service.requesting(self.reason())
    }

    pub(crate) fn is_listening(&self) -> bool {
        self.state.addressed.listener == Listener::Lacs || self.profile.switch == Switch::ListenOnly
    }

    pub(crate) fn is_talking(&self) -> bool {
        self.state.source.is_some()
    }

    /// PUPS. In the other states any frame matters: it ends a power-down, or wakes the device.
    pub(crate) fn is_settled(&self) -> bool {
        self.state.power == Power::Pups
    }

    /// Does for a listener what RFC would, and leaves a power-down waiting for the real one.
    pub(crate) fn expect_data(&mut self) {
        self.state.addressed.ready_for_command();
    }

    /// Whether data frames go through untouched, but for the SRQ bit.
    pub(crate) fn ignores_data(&self) -> bool {
        self.is_settled()
            && !self.is_listening()
            && !self.is_talking()
            && self.profile.switch != Switch::TalkOnly
    }

    /// Whether IDY frames do.
    pub(crate) fn ignores_identify(&self) -> bool {
        self.is_settled() && self.parallel_response() == 0
    }

    /// Whether the addressed ready group does.
    pub(crate) fn ignores_ready(&self) -> bool {
        self.is_settled() && !self.state.addressed.talker
    }

    /// The frame on its way round, and up to `most` in all that are known to follow it.
    pub(crate) fn upcoming(&mut self, most: usize) -> Vec<Frame> {
        match &self.state.source {
            Some(source) if self.state.repeat.is_none() => {
                source.upcoming(self.device.as_mut(), most)
            }
            _ => Vec::new(),
        }
    }

    /// The line was lost, and with it any frame on its way round.
    pub(crate) fn abandon(&mut self) {
        self.state.source = None;
        self.state.repeat = None;
        self.state.heard = false;
    }
}
