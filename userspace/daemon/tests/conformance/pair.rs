//! Two stations on one line, with clients at both.

use std::time::Duration;

use oldwire_daemon::Config;
use oldwire_station::{
    EndpointId, Hosted, Limits, Outcome, Receipt, Request, Rig, Shared, Station, Ticket, engine,
};

use crate::flows::{End, Flow, numbers};

pub type Host = Hosted<Shared<Box<dyn Station>>>;

/// Long enough for any exchange of these tests, and shorter than any hold may last unused.
pub const MOMENT: Duration = Duration::from_millis(1500);
/// Longer than a station tries an absent one.
pub const AGES: Duration = Duration::from_secs(120);
pub const NOTHING: [u32; 0] = [];

fn station(end: End, limits: Limits) -> (Shared<Box<dyn Station>>, engine::Config) {
    let End {
        protocol, table, ..
    } = end;
    let line = match protocol {
        "pil" => "ring:1,next=localhost:2",
        _ => "listen:1",
    };
    let text = format!(
        "socket_dir = '.'\n[lines.a]\nprotocol = '{protocol}'\nline = '{line}'\n[lines.a.{protocol}]\n{table}"
    );
    let dir = tempfile::tempdir().unwrap();
    let path = dir.path().join("a.toml");
    std::fs::write(&path, text).unwrap();
    let config = Config::load(&path).unwrap();
    let line = &config.lines()[0];
    let station = line.driver().station(line.site()).unwrap();
    (Shared::new(station, limits), line.site().config)
}

pub fn hold(on: bool) -> Request {
    Request::control(Request::HOLD, []).with_arg(on.into())
}

/// The sender is the rig's near end, and the receiver its far end.
pub struct Pair {
    pub flow: Flow,
    pub rig: Rig<Shared<Box<dyn Station>>, Host>,
}

impl Pair {
    pub fn new(flow: Flow) -> Self {
        Self::with_limits(flow, Limits::default())
    }

    pub fn with_limits(flow: Flow, limits: Limits) -> Self {
        let (sender, config) = station(flow.sender, limits);
        let (receiver, far_config) = station(flow.receiver, limits);
        let mut rig = Rig::new(sender, config, Hosted::new(receiver, far_config));
        rig.log = None;
        rig.run_for(Duration::from_millis(1));
        Self { flow, rig }
    }

    /// Two clients of the sending address, who name it in different ways.
    pub fn senders(&mut self) -> [EndpointId; 2] {
        let End { address, alias, .. } = self.flow.sender;
        [address, alias].map(|name| self.rig.near.open(name).unwrap().0)
    }

    pub fn readers(&mut self) -> [EndpointId; 2] {
        let End { address, alias, .. } = self.flow.receiver;
        [address, alias].map(|name| self.rig.far.open(name).unwrap().0)
    }

    pub fn send(&mut self, sender: EndpointId, number: u32, more: bool) -> Ticket {
        self.rig.near.request(sender, self.flow.send(number, more))
    }

    pub fn receive(&mut self, reader: EndpointId) -> Ticket {
        self.rig.far.request(reader, Request::receive())
    }

    /// The outcome of a receiver's request, if it comes in `time`.
    pub fn far_outcome(&mut self, ticket: Ticket, time: Duration) -> Option<Outcome> {
        let has_ended = |far: &Host| far.outcomes.iter().any(|ended| ended.0 == ticket);
        self.rig.run_until(time, |rig| has_ended(&rig.far));
        self.rig.far.take_outcome(ticket)
    }

    /// Makes one receive, and withdraws it if nothing comes in `time`.
    pub fn read(
        &mut self,
        reader: EndpointId,
        request: Request,
        time: Duration,
    ) -> Option<(Ticket, Outcome)> {
        let ticket = self.rig.far.request(reader, request);
        let outcome = self.far_outcome(ticket, time).or_else(|| {
            self.rig.far.with(|station, cx| station.cancel(cx, ticket));
            self.far_outcome(ticket, AGES).filter(Outcome::is_delivered)
        });
        Some((ticket, outcome?))
    }

    /// Receives until nothing more comes for `time`.
    pub fn read_all(&mut self, reader: EndpointId, time: Duration) -> Vec<Outcome> {
        let next = || self.read(reader, Request::receive(), time);
        let outcomes = std::iter::from_fn(next).take(100);
        outcomes.map(|(_, outcome)| outcome).collect()
    }

    /// The numbers that arrive until nothing more comes for `time`. No receive may fail.
    pub fn read_numbers(&mut self, reader: EndpointId, time: Duration) -> Vec<u32> {
        let outcomes = self.read_all(reader, time);
        assert!(outcomes.iter().all(Outcome::is_delivered), "{outcomes:?}");
        all_numbers(&outcomes)
    }

    pub fn receipt(&mut self, ticket: Ticket) -> Receipt {
        self.rig.far.station.take_receipt(ticket).unwrap()
    }

    /// A reader dies, without having read what `unread` is for.
    pub fn kill_reader(&mut self, reader: EndpointId, unread: Vec<Receipt>) {
        self.rig.far.with(|station, cx| {
            station.put_back(cx, reader, unread);
            station.close(cx, reader);
        });
    }

    pub fn kill_sender(&mut self, sender: EndpointId) {
        self.rig.near.with(|station, cx| station.close(cx, sender));
    }

    #[track_caller]
    pub fn assert_delivered(&mut self, tickets: &[Ticket]) {
        for &ticket in tickets {
            let outcome = self.rig.wait(ticket);
            assert!(outcome.is_delivered(), "{ticket:?}: {outcome}");
        }
    }
}

pub fn all_numbers(outcomes: &[Outcome]) -> Vec<u32> {
    let data = outcomes.iter().flat_map(|outcome| &outcome.data);
    numbers(&data.copied().collect::<Vec<u8>>())
}
