//! A real station against its simulated equipment, with an input for a script.
//!
//! The script is the station's clients and also the noise on its line, so that bad bytes reach both
//! ends in every state. Besides not panicking, a station must end each request exactly once, and must
//! let time pass.

use std::time::Duration;

use oldwire_engine::Config;
use oldwire_station::{
    EndpointId, Equipment, Hosted, Instant, Limits, MAX_DATA, Request, Shared, Station, Ticket,
    Verb,
};

use crate::input::{Input, counted};

const REQUEST: u8 = 0;
const WAIT: u8 = 1;
const OPEN: u8 = 2;
const TO_NEAR: u8 = 3;
const TO_FAR: u8 = 4;
const SPOIL: u8 = 5;
const CANCEL: u8 = 6;
const CLOSE: u8 = 7;
const LOSE_LINE: u8 = 8;
/// The kinds of request that follow the twelve of a verb, `more` and a code's high byte.
const HOLD: usize = 12;
const TENTATIVE: usize = 13;
/// As many requests as the daemon lets one client have open.
const MAX_OPEN: usize = 32;
/// The turns that one input may take, which keeps it quick however busy the line is.
const MAX_TURNS: u32 = 1500;
/// Turns at one instant with nothing sent, after which a timer is taken never to clear.
const MAX_IDLE_TURNS: u32 = 500;
/// How long a transmission takes.
const CROSSING: Duration = Duration::from_micros(500);

/// The two ends of a line.
pub(crate) struct Ends(pub Box<dyn Station>, pub Box<dyn Equipment>, pub Config);

/// After `skip` transmissions, `cut` bytes at `at` give way to `insert`.
struct Splice {
    skip: u8,
    at: usize,
    cut: usize,
    insert: Vec<u8>,
}

struct Line {
    near: Hosted<Shared<Box<dyn Station>>>,
    far: Box<dyn Equipment>,
    now: Instant,
    /// What is on its way to the near end, and to the far.
    wire: [Vec<u8>; 2],
    splice: Option<Splice>,
    endpoints: Vec<EndpointId>,
    open: Vec<Ticket>,
    turns: u32,
    delivered: usize,
}

impl Line {
    fn turn(&mut self) {
        let [to_near, to_far] = std::mem::take(&mut self.wire);
        self.near.run(self.now, &to_near, &mut self.wire[1]);
        self.far.run(self.now, &to_far, &mut self.wire[0]);
        for bytes in self.wire.iter_mut().filter(|bytes| !bytes.is_empty()) {
            if let Some(splice) = self.splice.take_if(|splice| splice.skip == 0) {
                let at = splice.at.min(bytes.len());
                bytes.splice(at..bytes.len().min(at + splice.cut), splice.insert);
            } else if let Some(splice) = &mut self.splice {
                splice.skip -= 1;
            }
        }
        self.turns += 1;
    }

    fn wait(&mut self, length: Duration) {
        let (end, mut idle_turns) = (self.now + length, 0);
        while self.turns < MAX_TURNS {
            let busy = self.wire.iter().any(|bytes| !bytes.is_empty());
            let timers = Instant::earliest(self.near.deadline(), self.far.deadline());
            let next = busy.then(|| self.now + CROSSING).or(timers);
            let Some(next) = next.filter(|&next| next <= end) else {
                self.now = end;
                return self.turn();
            };
            idle_turns = if next > self.now { 0 } else { idle_turns + 1 };
            assert!(idle_turns < MAX_IDLE_TURNS, "time stands still");
            self.now = self.now.max(next);
            self.turn();
        }
    }

    fn collect(&mut self) {
        self.near.events.clear();
        for (ticket, outcome) in self.near.outcomes.drain(..) {
            let index = self.open.iter().position(|&open| open == ticket);
            self.open.remove(index.expect("a request ends only once"));
            assert!(
                outcome.data.len() <= MAX_DATA,
                "no packet holds this outcome"
            );
            self.delivered += usize::from(outcome.is_delivered());
        }
    }

    fn request(&mut self, input: &mut Input<'_>) {
        let endpoint = self.endpoints.get(input.index(self.endpoints.len()));
        let kinds = [Verb::Send, Verb::Receive, Verb::Control];
        let (kind, code, arg) = (input.index(14), u16::from(input.byte()), input.number());
        let request = Request::new(kinds[kind % 3], input.bytes()).with_arg(arg);
        let request = request.with_more(kind % 6 >= 3);
        let request = request.with_code(code | u16::from(kind >= 6) << 8);
        let request = match kind {
            HOLD => Request::control(Request::HOLD, []).with_arg(arg),
            TENTATIVE => Request::receive().with_code(code).with_tentative(true),
            _ => request,
        };
        if let Some(&endpoint) = endpoint.filter(|_| self.open.len() < MAX_OPEN) {
            self.open.push(self.near.request(endpoint, request));
        }
    }

    fn cancel(&mut self, index: usize) {
        if let Some(&ticket) = self.open.get(index) {
            self.near.with(|station, cx| station.cancel(cx, ticket));
            self.collect();
        }
    }

    fn close(&mut self, index: usize) {
        let idle = |id: &&EndpointId| self.open.iter().all(|ticket| ticket.endpoint != **id);
        if let Some(&endpoint) = self.endpoints.get(index).filter(idle) {
            self.endpoints.remove(index);
            self.near.with(|station, cx| station.close(cx, endpoint));
        }
    }

    fn step(&mut self, input: &mut Input<'_>) {
        match input.byte() % 9 {
            REQUEST => self.request(input),
            WAIT => self.wait(input.time()),
            OPEN => {
                let opened = self.near.open(&String::from_utf8_lossy(&input.bytes()));
                self.endpoints.extend(opened.map(|(endpoint, _)| endpoint));
            }
            TO_NEAR => self.wire[0].extend(input.bytes()),
            TO_FAR => self.wire[1].extend(input.bytes()),
            SPOIL => {
                self.splice = Some(Splice {
                    skip: input.byte(),
                    at: input.byte().into(),
                    cut: input.byte().into(),
                    insert: input.bytes(),
                });
            }
            CANCEL => self.cancel(input.index(self.open.len())),
            CLOSE => self.close(input.index(self.endpoints.len())),
            LOSE_LINE.. => self.near.lose_line(),
        }
        self.collect();
    }
}

/// Plays a script, and says how many of its requests were delivered.
pub(crate) fn play(Ends(station, far, config): Ends, mut input: Input<'_>) -> usize {
    let mut line = Line {
        near: Hosted::new(Shared::new(station, Limits::default()), config),
        far,
        now: Instant::ZERO,
        wire: Default::default(),
        splice: None,
        endpoints: Vec::new(),
        open: Vec::new(),
        turns: 0,
        delivered: 0,
    };
    while !input.is_empty() {
        line.step(&mut input);
    }
    line.near.lose_line();
    line.collect();
    // Some requests outlive the line, such as an operator's. Those can be withdrawn.
    (0..line.open.len())
        .rev()
        .for_each(|index| line.cancel(index));
    assert_eq!(line.open, [], "these requests never ended");
    line.delivered
}

/// A request in a seed: its verb, code, `arg` and data.
pub(crate) type Call = (Verb, u16, u8, &'static [u8]);

/// A script that connects to `address`, makes `calls` in turn, and then hears `noise`.
pub(crate) fn script(address: &str, calls: &[Call], noise: &[u8]) -> Vec<u8> {
    let mut script = [&[WAIT, 40, OPEN][..], &counted(address.as_bytes())].concat();
    for &(verb, code, arg, data) in calls {
        let kind = verb as u8 - Verb::Send as u8 + 6 * (code >> 8) as u8;
        script.extend([&[REQUEST, 0, kind, code as u8, arg][..], &counted(data)].concat());
        script.extend([WAIT, 25]);
    }
    for step in [&[TO_NEAR][..], &[TO_FAR], &[SPOIL, 1, 2, 1]] {
        script.extend([step, &counted(noise), &[WAIT, 10]].concat());
    }
    script
}

/// A script in which several clients of `addresses` make `calls`, and get in each other's way.
pub(crate) fn crowd(addresses: &[&str], calls: &[Call], dice: &mut fastrand::Rng) -> Vec<u8> {
    let mut script = vec![WAIT, 40];
    for step in 0..120 {
        let client = dice.u8(..);
        let (verb, code, arg, data) = calls[dice.usize(..calls.len())];
        let kind =
            verb as u8 - Verb::Send as u8 + 6 * (code >> 8) as u8 + 3 * u8::from(dice.u8(..4) == 0);
        let address = counted(addresses[dice.usize(..addresses.len())].as_bytes());
        script.extend(match if step < 3 { 0 } else { dice.u8(..40) } {
            0..2 => [&[OPEN][..], &address].concat(),
            2..14 => [
                &[REQUEST, client, kind, code as u8, arg][..],
                &counted(data),
            ]
            .concat(),
            14..18 => vec![REQUEST, client, HOLD as u8, 0, dice.u8(..2), 0],
            18..22 => vec![REQUEST, client, TENTATIVE as u8, 0, 0, 0],
            22..27 => vec![CANCEL, client],
            27..30 => vec![CLOSE, client],
            30 => vec![LOSE_LINE],
            31 => vec![WAIT, dice.u8(..)],
            _ => vec![WAIT, dice.u8(..25)],
        });
    }
    script
}
