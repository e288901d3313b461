//! The station that puts devices on another controller's loop.
//!
//! A burst is a prediction. The engine sources what a talker is going to send, or accepts what the
//! listeners are sure to take; afterwards the frames that went by are replayed to the chain, whose
//! answers have already been given. So the nodes see every frame, in bursts or not.

use std::collections::BTreeMap;
use std::time::Duration;

use oldwire_station::engine::{Config, Flags, PilLink, Record, RecordType};
use oldwire_station::{
    Cause, Context, EndpointId, Instant, Outcome, Place, Reading, Request, Role, Sharing, Station,
    Ticket, Verb, Way,
};

use crate::chain::Rfcs;
use crate::frame::{CMD, IDY};
use crate::record::{self, MAX_FRAMES};
use crate::{Chain, Device, Frame, Message, Node};

/// A pause after which accepted bytes are handed over, so that a display keeps up with typing.
const ACCEPT_PAUSE: Duration = Duration::from_millis(30);
/// A pause after which a talker goes on frame by frame.
const SOURCE_PAUSE: Duration = Duration::from_millis(500);

enum Burst {
    Source(Vec<Frame>),
    Accept(usize),
}

/// The kinds of frame that the engine repeats by itself.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Pass {
    data: bool,
    identify: bool,
    ready: bool,
    rfc: bool,
    srq: bool,
}

impl Pass {
    fn of(chain: &Chain) -> Self {
        let nodes = chain.nodes();
        Self {
            data: nodes.iter().all(Node::ignores_data),
            identify: nodes.iter().all(Node::ignores_identify),
            ready: nodes.iter().all(Node::ignores_ready),
            // A command has been obeyed by the time it is sent on, so RFC matters only after LPD. But
            // the first one must be seen, to learn that the line shows them.
            rfc: chain.rfcs != Rfcs::Hidden && nodes.iter().all(Node::is_settled),
            srq: nodes.iter().any(Node::requests_service),
        }
    }

    /// A drive's map changes several times a sector, so it is built by whole classes of frames.
    fn transmit(self, cx: &mut Context) {
        use Message::{Ete, Eto, Nrd, Rfc, Sai, Sda, Sdi, Sst, Tct};
        let byte_of = |bits: u16| usize::from(bits / 8);
        let all_if = |passed: bool| if passed { 0xFF } else { 0 };
        let mut map = [0_u8; Frame::COUNT as usize / 8];
        map[..byte_of(CMD)].fill(all_if(self.data));
        map[byte_of(IDY)..].fill(all_if(self.identify));
        let ready: &[Message] = match self.ready {
            true => &[Eto, Ete, Nrd, Sda, Sst, Sdi, Sai, Tct],
            false => &[],
        };
        let passed = ready.iter().copied().chain(self.rfc.then_some(Rfc));
        for bits in passed.map(|message| message.frame().bits()) {
            map[byte_of(bits)] |= 1 << (bits % 8);
        }
        let flags = if self.srq { Flags::SRQ } else { Flags::NONE };
        cx.transmit(Record::new(RecordType::PilPass, &map).with_flags(flags));
    }
}

/// Devices on a loop that something else controls. A client connects to one by its name.
pub struct Peripherals {
    chain: Chain,
    names: Vec<String>,
    endpoints: BTreeMap<EndpointId, usize>,
    burst: Option<Burst>,
    tag: u32,
    pass: Option<Pass>,
    up: bool,
}

impl Peripherals {
    /// Named nodes, in loop order.
    pub fn new(nodes: impl IntoIterator<Item = (String, Node)>) -> Self {
        let (names, nodes): (Vec<_>, Vec<_>) = nodes.into_iter().unzip();
        let mut chain = Chain::new(nodes);
        chain.rfcs = Rfcs::Hidden;
        let endpoints = BTreeMap::new();
        Self {
            chain,
            names,
            endpoints,
            burst: None,
            tag: 0,
            pass: None,
            up: false,
        }
    }

    /// Tells it the settings of its line. Without them it takes every command to have had its RFC, as
    /// behind a PIL-Box, until it has seen an RFC.
    #[must_use]
    pub fn on_line(mut self, config: &Config) -> Self {
        if config.pil_link != PilLink::Box {
            self.chain.rfcs = Rfcs::Decisive;
        }
        self
    }

    /// Gives the nodes a command that this station's own controller has sent, or is about to.
    pub(crate) fn overhear(&mut self, now: Instant, command: Message) {
        self.chain.handle(now, command.frame());
    }

    /// Leaves the line to this station's own controller until `line_up`. Requests stay open.
    pub(crate) fn stand_aside(&mut self, now: Instant) {
        self.up = false;
        self.burst = None;
        self.overhear(now, Message::Unt);
        self.overhear(now, Message::Unl);
    }

    /// Whether a node has taken control since this was last asked.
    pub(crate) fn take_control(&mut self) -> bool {
        self.chain.take_control()
    }

    fn device(&mut self, endpoint: EndpointId) -> Option<&mut dyn Device> {
        let index = *self.endpoints.get(&endpoint)?;
        Some(self.chain.nodes_mut()[index].device())
    }

    /// Sends on what came out of the chain, and whatever else is due.
    fn settle(&mut self, cx: &mut Context, mut out: Option<Frame>) {
        loop {
            // Devices go first, so that what they were given is stored before it is acknowledged.
            self.chain
                .nodes_mut()
                .iter_mut()
                .for_each(|node| node.device().attend(cx));
            if !self.up || self.burst.is_some() {
                return;
            }
            let pass = Pass::of(&self.chain);
            if self.pass.replace(pass) != Some(pass) {
                pass.transmit(cx);
            }
            if let Some(frame) = out {
                self.send(cx, frame);
            }
            out = if self.burst.is_none() {
                self.chain.poll(cx.now())
            } else {
                None
            };
            if out.is_none() {
                return self
                    .chain
                    .nodes_mut()
                    .iter_mut()
                    .for_each(|node| node.device().attend(cx));
            }
        }
    }

    fn send(&mut self, cx: &mut Context, frame: Frame) {
        let one = frame.bits().to_le_bytes();
        if !frame.is_data() {
            return cx.transmit(Record::data(&one));
        }
        self.tag = self.tag.wrapping_add(1);
        let mut frames = self.chain.upcoming(MAX_FRAMES);
        let room = self.chain.room().min(MAX_FRAMES - 1);
        if frames.len() > 1 && frames[0].same_as(frame) {
            let srq = self.pass.is_some_and(|pass| pass.srq);
            frames.iter_mut().for_each(|next| *next = next.or_srq(srq));
            frames[0] = frame;
            let data = record::encode(frames.iter().copied());
            let source = Record::new(RecordType::PilSource, &data);
            cx.transmit(source.with_tag(self.tag).with_timeout(SOURCE_PAUSE));
            self.burst = Some(Burst::Source(frames));
        } else if room > 1 && !frame.is_end() {
            let accept = Record::new(RecordType::PilAccept, &one).with_flags(Flags::STOP_AT_END);
            cx.transmit(
                accept
                    .with_arg(room as u32)
                    .with_tag(self.tag)
                    .with_timeout(ACCEPT_PAUSE),
            );
            self.burst = Some(Burst::Accept(room));
        } else {
            cx.transmit(Record::data(&one));
        }
    }

    /// Replays a burst, and gives the frame that it ended on, if that is still to be answered.
    fn replay(&mut self, now: Instant, burst: Burst, done: &Record<'_>) -> Option<Frame> {
        let cut_short = done.flags.has(Flags::TIMEOUT) || done.flags.has(Flags::CARRIER);
        let mut frames = match burst {
            Burst::Source(mut frames) => {
                frames.truncate(done.arg as usize);
                if let Some(last) = frames.last_mut() {
                    *last = last.or_srq(done.flags.has(Flags::SRQ));
                }
                frames.extend(record::frames(done));
                frames
            }
            Burst::Accept(room) => record::frames(done).take(room + 1).collect(),
        };
        if cut_short {
            tracing::debug!("the controller has paused in a transfer; going on frame by frame");
        }
        let unanswered = if cut_short { None } else { frames.pop() };
        for frame in frames {
            self.chain.handle(now, frame);
        }
        unanswered
    }
}

impl Station for Peripherals {
    fn open(
        &mut self,
        _: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome> {
        let named = |name: &String| name.eq_ignore_ascii_case(address.trim());
        let Some(index) = self.names.iter().position(named) else {
            return Err(Outcome::invalid(format!(
                "this line serves devices and is not the loop's controller, so {address:?} means \
                 nothing here; its devices are: {}",
                self.names.join(", ")
            )));
        };
        self.endpoints.insert(endpoint, index);
        Ok(self.chain.nodes_mut()[index].device().open(endpoint))
    }

    fn close(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if let Some(device) = self.device(endpoint) {
            device.close(endpoint);
        }
        self.endpoints.remove(&endpoint);
        self.settle(cx, None);
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        match self.device(ticket.endpoint) {
            Some(device) => device.request(cx, ticket, request),
            None => cx.complete(ticket, Outcome::invalid("connect to a device first")),
        }
        self.settle(cx, None);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if let Some(device) = self.device(ticket.endpoint) {
            device.withdraw(cx, Some(ticket), Cause::CANCELLED);
        }
        self.settle(cx, None);
    }

    fn line_up(&mut self, cx: &mut Context) {
        self.up = true;
        self.pass = None;
        self.burst = None;
        self.settle(cx, None);
    }

    fn line_down(&mut self, cx: &mut Context) {
        self.up = false;
        self.burst = None;
        self.chain.abandon();
        for node in self.chain.nodes_mut() {
            node.device().withdraw(cx, None, Cause::LINE_DOWN);
        }
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        let frame = match record.kind {
            RecordType::Data => record::frames(&record).next(),
            RecordType::PilDone if record.tag == self.tag => self
                .burst
                .take()
                .and_then(|burst| self.replay(cx.now(), burst, &record)),
            _ => None,
        };
        let out = frame.and_then(|frame| match frame.message() {
            Message::Rfc if self.chain.rfcs == Rfcs::Hidden => {
                // The chain has made this one up already.
                self.chain.rfcs = Rfcs::Decisive;
                Some(frame)
            }
            _ => self.chain.handle(cx.now(), frame),
        });
        self.settle(cx, out);
    }

    fn handle_timeout(&mut self, cx: &mut Context) {
        self.settle(cx, None);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        // During a burst no node can send, so only the devices' own timers count.
        match self.burst {
            Some(_) => self
                .chain
                .nodes()
                .iter()
                .filter_map(Node::device_deadline)
                .min(),
            None => self.chain.deadline(),
        }
    }

    fn outlasts_line(&self) -> bool {
        true
    }

    fn works_while_down(&self) -> bool {
        true
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }
}

impl Sharing for Peripherals {
    fn place(&self, endpoint: EndpointId, way: Way) -> Option<Place> {
        let index = *self.endpoints.get(&endpoint)?;
        Some(Place::station(index as u64).way(way))
    }

    /// A port's status and service requests are the device's own, whoever is sending.
    fn role(&self, _: EndpointId, request: &Request) -> Role {
        match request.verb {
            Verb::Control => Role::Free,
            _ => Role::usual(request),
        }
    }
}
