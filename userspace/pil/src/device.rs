//! Device functions: what lies behind the interface (section 2.1).

use oldwire_station::{Cause, Context, EndpointId, Instant, Outcome, Reading, Request, Ticket};

use crate::{Address, Capabilities, Frame};

/// The switch for a loop with no controller.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Switch {
    /// Off: the device waits to be addressed.
    #[default]
    Addressable,
    /// The local message ton, which needs T5.
    TalkOnly,
    /// The local message lon, which needs L2.
    ListenOnly,
}

/// How a device appears on the loop.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Profile {
    /// Its interface functions.
    pub capabilities: Capabilities,
    /// Its answer to SAI.
    pub accessory: u8,
    /// The further bytes of that answer, which few devices have (appendix D).
    pub accessory_rest: Vec<u8>,
    /// Its answer to SDI.
    pub id: Vec<u8>,
    /// The address that it answers to until it is given one.
    pub preset: Option<Address>,
    /// With AM1, how many secondary addresses it takes, from 1 to 31.
    pub functions: u8,
    /// The position of its talk-only or listen-only switch.
    pub switch: Switch,
}

impl Profile {
    /// A profile with no preset address and one function.
    pub fn new(capabilities: Capabilities, accessory: u8, id: impl Into<Vec<u8>>) -> Self {
        let preset = None;
        let functions = 1;
        let switch = Switch::Addressable;
        Self {
            capabilities,
            accessory,
            accessory_rest: Vec::new(),
            id: id.into(),
            preset,
            functions,
            switch,
        }
    }

    /// One of this crate's devices, whose designation is known to be valid.
    pub(crate) fn built_in(designation: &str, accessory: u8, id: &str, preset: u8) -> Self {
        let capabilities = designation.parse().expect("a valid designation");
        let preset = Some(Address::simple(preset));
        Self {
            preset,
            ..Self::new(capabilities, accessory, id)
        }
    }
}

/// What the interface functions tell a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Command {
    /// DCL, or SDC to a listener.
    Clear,
    /// GET to a listener.
    Trigger,
    /// DDL to a listener.
    Listener(u8),
    /// DDT to a talker.
    Talker(u8),
    /// The remote local function has changed state.
    Remote {
        /// The loop, not the front panel, is in charge.
        remote: bool,
        /// The return-to-local button does nothing.
        lockout: bool,
    },
    /// With AM1: this one of its functions has been addressed.
    Function(u8),
    /// It has stopped being either a listener or the talker.
    Unaddressed,
    /// IFC: whatever the controller was doing is over.
    InterfaceClear,
    /// SDA: a transmission of its data begins.
    SendData,
    /// A byte of its data has come back changed, or never will. The listener may have it or not.
    Unconfirmed,
    /// Its status has gone round the loop.
    StatusRead,
}

/// What a talker has to send next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Talk<'a> {
    /// The bytes. With none, the transmission ends.
    pub bytes: &'a [u8],
    /// The last of them is an END byte.
    pub end: bool,
}

impl<'a> Talk<'a> {
    /// Bytes with no END.
    pub fn plain(bytes: &'a [u8]) -> Self {
        Self { bytes, end: false }
    }

    pub(crate) fn frames(self) -> impl Iterator<Item = Frame> + 'a {
        let ends = move |index| self.end && index + 1 == self.bytes.len();
        self.bytes
            .iter()
            .enumerate()
            .map(move |(i, &byte)| Frame::data(byte, ends(i)))
    }
}

/// The device functions of something on the loop. A [`Node`](crate::Node) calls only those that its
/// capabilities allow.
#[allow(unused_variables)]
pub trait Device: Send {
    /// How it appears on the loop.
    fn profile(&self) -> Profile;

    /// The local message rdy: whether it can deal now with `frame`, which is meant for it. If not,
    /// the frame is held and offered again later. Data within its [`room`](Self::room) must be taken.
    fn ready(&mut self, now: Instant, frame: Frame) -> bool {
        true
    }

    /// How many bytes it will certainly take. All but the last may be acknowledged on the loop
    /// before it sees them, and so may none after an END byte.
    fn room(&self) -> usize {
        1
    }

    /// Takes a byte as a listener.
    fn receive(&mut self, byte: u8, end: bool) {}

    /// Its next bytes as a talker, which must not change until they are [`sent`](Self::sent).
    /// `None` lets SDA go by unanswered.
    fn talk(&mut self) -> Option<Talk<'_>> {
        None
    }

    /// The first of those bytes has gone round the loop.
    fn sent(&mut self) {}

    /// Obeys a command.
    fn command(&mut self, command: Command) {}

    /// Its status bytes. The node adds the service request bit.
    fn status(&mut self) -> Vec<u8> {
        vec![0]
    }

    /// The local message rsv, as a number. Another number is another reason, and so a fresh
    /// request even if the controller has already polled the device.
    fn service(&self) -> Option<u32> {
        None
    }

    /// The local message rtl: whether the return-to-local button has been pressed since last asked.
    fn return_to_local(&mut self) -> bool {
        false
    }

    /// The local message fon: whether it stays on after LPD.
    fn force_on(&self) -> bool {
        false
    }

    /// Does what is due, and tells clients what has happened. It is called after all input.
    fn attend(&mut self, cx: &mut Context) {}

    /// When it must be attended to even if nothing happens.
    fn deadline(&self) -> Option<Instant> {
        None
    }

    /// A client connects to it.
    fn open(&mut self, endpoint: EndpointId) -> Reading {
        Reading::Never
    }

    /// A client has gone.
    fn close(&mut self, endpoint: EndpointId) {}

    /// A client's request, which it must end exactly once.
    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let note = "this device takes no requests from clients";
        cx.complete(ticket, Outcome::not_delivered(Cause::UNSUPPORTED, note));
    }

    /// Ends the request `ticket`, or with `None` every send, giving `cause`. Receives outlast a lost
    /// line, so that a program stays on the loop while controllers come and go.
    fn withdraw(&mut self, cx: &mut Context, ticket: Option<Ticket>, cause: Cause) {}
}
