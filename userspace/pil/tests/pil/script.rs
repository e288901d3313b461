//! A controller that is a script, and shares no code with ours.

use std::collections::VecDeque;

use oldwire_pil::sim::{BoxModel, PilBox, Segment};
use oldwire_pil::{Chain, Frame, Message, Node, Peripherals};
use oldwire_station::engine::{Options, PilLink, PilMode};
use oldwire_station::{Equipment, Instant, Rig, Station};

use crate::bench::{config, ms, peripherals, ring_frames};

/// A place on a ring where a test puts frames in and takes them out.
#[derive(Default)]
pub struct Hand {
    out: Vec<u8>,
    pub came: VecDeque<Frame>,
}

impl Hand {
    pub fn put(&mut self, frame: Frame) {
        self.out.extend(frame.bits().to_be_bytes());
    }
}

impl Equipment for Hand {
    fn run(&mut self, _: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.came.extend(ring_frames(input));
        output.append(&mut self.out);
    }

    fn deadline(&self) -> Option<Instant> {
        (!self.out.is_empty()).then_some(Instant::ZERO)
    }
}

pub type Served = Rig<Peripherals, Hand>;

/// Our device station on a ring.
pub fn served(nodes: impl IntoIterator<Item = Node>) -> Served {
    let config = config(PilLink::Ring, PilMode::Cofi);
    Rig::new(peripherals(nodes).on_line(&config), config, Hand::default())
}

/// Our device station behind a box.
pub fn boxed(
    model: BoxModel,
    nodes: impl IntoIterator<Item = Node>,
) -> Rig<Peripherals, PilBox<Segment, Hand>> {
    let mut config = config(PilLink::Box, PilMode::Cofi);
    match model {
        BoxModel::Slow => config.bit_rate = 9600,
        BoxModel::Fpga => config.options = Options::SPLIT_HIGH,
        BoxModel::Acm => config.pil_link = PilLink::Acm,
        _ => {}
    }
    Rig::new(
        peripherals(nodes),
        config,
        PilBox::new(model, Segment::new([]), Hand::default()),
    )
}

impl Loop for Chain {
    fn pass(&mut self, frame: Frame) -> Option<Frame> {
        self.handle(Instant::ZERO, frame)
    }
}

impl<S: Station> Loop for Rig<S, Hand> {
    fn pass(&mut self, frame: Frame) -> Option<Frame> {
        self.far.put(frame);
        self.run_until(ms(5000), |rig| !rig.far.came.is_empty());
        self.far.came.pop_front()
    }
}

impl Loop for Rig<Peripherals, PilBox<Segment, Hand>> {
    fn pass(&mut self, frame: Frame) -> Option<Frame> {
        self.far.controller.put(frame);
        self.run_until(ms(5000), |rig| !rig.far.controller.came.is_empty());
        self.far.controller.came.pop_front()
    }
}

fn bytes(text: &str) -> Vec<u8> {
    text.split_whitespace()
        .map(|byte| u8::from_str_radix(byte, 16).unwrap())
        .collect()
}

/// Splits a script at spaces that are outside brackets.
fn words(script: &str) -> Vec<&str> {
    let mut depth = 0;
    let is_gap = move |c: char| {
        depth += i32::from("[{".contains(c)) - i32::from("]}".contains(c));
        depth == 0 && c.is_whitespace()
    };
    script
        .split(is_gap)
        .filter(|word| !word.is_empty())
        .collect()
}

pub trait Loop {
    /// Sends a frame, and gives what comes back.
    fn pass(&mut self, frame: Frame) -> Option<Frame>;

    /// Sends each frame as written. `a>b` must come back as `b`, `a>` not at all, and others unchanged.
    #[track_caller]
    fn trace(&mut self, trace: &str) {
        for word in trace.split_whitespace() {
            let (sent, back) = word.split_once('>').unwrap_or((word, word));
            let back = (!back.is_empty()).then(|| back.parse().unwrap());
            assert_eq!(self.pass(sent.parse().unwrap()), back, "at {word}");
        }
    }

    /// As `trace`, with RFC after each command. `[00 01!]` is data, with `!` for END. `SST{00}` must
    /// be answered so, and then by ETO; with `...` after the bytes, NRD stops the talker there.
    #[track_caller]
    fn run(&mut self, script: &str) {
        for word in words(script) {
            if let Some(data) = word.strip_prefix('[') {
                self.say(
                    &bytes(data.trim_end_matches([']', '!'])),
                    data.ends_with("!]"),
                );
            } else if let Some((start, answer)) = word.split_once('{') {
                let expected = bytes(answer.trim_end_matches(['}', '.']));
                let limit = answer.ends_with("...}").then_some(expected.len());
                assert_eq!(self.hear(start, limit), expected, "at {start}");
            } else {
                self.trace(word);
                if word.parse().is_ok_and(Frame::is_command) {
                    self.trace("RFC");
                }
            }
        }
    }

    #[track_caller]
    fn say(&mut self, data: &[u8], end: bool) {
        for (index, &byte) in data.iter().enumerate() {
            let frame = Frame::data(byte, end && index + 1 == data.len());
            assert!(
                self.pass(frame).is_some_and(|back| back.same_as(frame)),
                "at byte {index}"
            );
        }
    }

    /// Reads a transmission to its ETO, with NRD after `limit` bytes.
    #[track_caller]
    fn hear(&mut self, start: &str, limit: Option<usize>) -> Vec<u8> {
        let mut heard = Vec::new();
        let mut frame = self.pass(start.parse().unwrap()).unwrap();
        while frame.is_data() {
            heard.push(frame.byte());
            if Some(heard.len()) == limit {
                self.trace("NRD");
            }
            frame = self.pass(frame).unwrap();
        }
        assert_eq!(frame.message(), Message::Eto);
        heard
    }
}
