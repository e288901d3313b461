//! Section 5.4: the controller's asynchronous IDY, while a device holds a frame.

use std::collections::VecDeque;
use std::time::Duration;

use oldwire_pil::sim::{BoxModel, PilBox, Segment};
use oldwire_pil::{Controller, ControllerOptions, Frame, code};
use oldwire_station::engine::{PilLink, PilMode};
use oldwire_station::{Equipment, Instant, Request, Rig, Side, Status};

use crate::bench::*;

/// Devices behind something that holds chosen frames up.
struct Slow {
    devices: Segment,
    is_slow: Box<dyn FnMut(Frame) -> bool + Send>,
    /// IDY waits its turn, as in a program that takes one frame at a time.
    in_turn: bool,
    delay: Duration,
    held: VecDeque<(Instant, Frame)>,
}

impl Equipment for Slow {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        let mut passing = Vec::new();
        for frame in ring_frames(input) {
            let behind = self.held.back().filter(|_| self.in_turn);
            if let Some(&(due, _)) = behind {
                self.held.push_back((due, frame));
            } else if (self.is_slow)(frame) {
                self.held.push_back((now + self.delay, frame));
            } else {
                passing.push(frame);
            }
            let identifies = self.held.iter().filter(|(_, frame)| frame.is_identify());
            assert!(identifies.count() <= 1, "frames stack up: {:?}", self.held);
        }
        while let Some(&(_, frame)) = self.held.front().filter(|(due, _)| now >= *due) {
            self.held.pop_front();
            passing.push(frame);
        }
        let bytes = passing.iter().flat_map(|frame| frame.bits().to_be_bytes());
        self.devices.run(now, &bytes.collect::<Vec<_>>(), output);
    }

    fn deadline(&self) -> Option<Instant> {
        self.held.front().map(|&(due, _)| due)
    }
}

fn slow(probes: &[Probe], is_slow: impl FnMut(Frame) -> bool + Send + 'static) -> Slow {
    Slow {
        devices: Segment::new(probes.iter().map(|probe| probe.node(ALL))),
        is_slow: Box::new(is_slow),
        in_turn: false,
        delay: ms(350),
        held: VecDeque::new(),
    }
}

fn watched<E: Equipment>(mut rig: Rig<Controller, E>) -> Rig<Controller, E> {
    let watcher = rig.connect("loop");
    rig.call(watcher, control(code::WATCH, 1));
    rig
}

fn asynchronous() -> ControllerOptions {
    let mut options = ControllerOptions::default();
    options.asynchronous = true;
    options
}

#[test]
fn a_watcher_learns_of_a_request_while_a_listener_holds_a_byte() {
    let [listener, asker] = [Probe::default(), Probe::default()];
    let mut rig = watched(ring([listener.node(ALL), asker.node(ALL)]));
    rig.ok("2", control(code::PARALLEL_ENABLE, 8 + 2));
    listener.get().busy = true;
    let endpoint = rig.connect("1");
    let send = rig.near.request(endpoint, Request::send("AB"));
    rig.run_for(ms(250));
    assert!(rig.sent(Side::Near).ends_with("LAD1 RFC DAB41 IDY00 IDY00"));
    assert!(rig.near.events.is_empty());

    asker.get().service = Some(1);
    rig.run_for(ms(2000));
    let seen = |rig: &mut Rig<Controller, Segment>| -> Vec<_> {
        let events = rig.near.events.drain(..);
        events.map(|(_, event)| (event.code, event.arg)).collect()
    };
    assert_eq!(seen(&mut rig), [(code::SERVICE_PENDING, 0x04)]);

    listener.get().busy = false;
    assert!(rig.wait(send).is_delivered());
    assert_eq!(listener.get().heard, b"AB");
    rig.run_for(ms(200));
    assert_eq!(seen(&mut rig), [(code::SERVICE_REQUEST, 0x41)]);
}

#[test]
fn a_parallel_poll_is_answered_in_the_middle_of_a_transfer() {
    let [listener, asker] = [Probe::default(), Probe::default()];
    let devices = Segment::new([listener.node(ALL), asker.node(ALL)]);
    let mut rig = controlling(asynchronous(), devices);
    rig.ok("2", control(code::PARALLEL_ENABLE, 8));
    listener.get().busy = true;
    asker.get().service = Some(1);
    let endpoint = rig.connect("1");
    let send = rig.near.request(endpoint, Request::send("A"));
    let after_send = rig.near.request(endpoint, control(code::PARALLEL_POLL, 0));
    rig.run_for(ms(1000));
    assert!(!rig.sent(Side::Near).contains("IDY"));
    assert_eq!(rig.ok("loop", control(code::PARALLEL_POLL, 0)).arg, 0x101);
    assert_eq!(rig.sent(Side::Near), "IDY00");
    assert!(rig.near.take_outcome(after_send).is_none());
    listener.get().busy = false;
    assert!(rig.wait(send).is_delivered());
}

#[test]
fn whichever_frame_is_slow_the_data_is_whole_and_no_idy_follows_an_rfc() {
    for (victim, in_turn) in (1..130).flat_map(|n| [(n, false), (n, true)]) {
        let probes = [Probe::default(), Probe::default()];
        let mut count = 0;
        let mut far = slow(&probes, move |frame| {
            // From the first AAU on, one frame is slow, or a run of three.
            let has_begun = count > 0 || frame.bits() == 0x49A;
            count += u32::from(has_begun && !frame.is_identify());
            !frame.is_identify() && (victim..=victim + victim % 2 * 2).contains(&count)
        });
        far.in_turn = in_turn;
        let mut rig = watched(controlling(ControllerOptions::default(), far));
        rig.ok("1", Request::send("ABC"));
        probes[0].get().to_say = b"123456".into();
        probes[0].get().end = true;
        let first = rig.ok("1", Request::control(code::COPY, "2").with_arg(2));
        assert_eq!(first.data, b"12", "{victim}");
        let rest = rig.ok("1", Request::receive());
        assert_eq!((&rest.data[..], rest.arg), (&b"3456"[..], 1), "{victim}");
        assert_eq!(probes[0].get().heard, b"ABC", "{victim}");
        assert_eq!(probes[1].get().heard, b"12", "{victim}");

        let log = rig.log.take().unwrap();
        let mut rfc_is_out = false;
        for sent in log {
            for frame in ring_frames(&sent.bytes) {
                assert!(!(rfc_is_out && frame.is_identify()), "{victim}");
                if frame.bits() == 0x500 {
                    rfc_is_out = sent.from == Side::Near;
                }
            }
        }
    }
}

#[test]
fn a_frame_that_never_comes_back_still_fails_after_the_timeout() {
    for (in_turn, words) in [(false, "the loop is whole"), (true, "the loop is broken")] {
        let mut far = slow(&[Probe::default()], |frame| frame.is_end());
        far.in_turn = in_turn;
        far.delay = ms(60_000);
        let mut rig = watched(controlling(ControllerOptions::default(), far));
        let outcome = rig.ask("1", Request::send("AB"));
        assert_eq!((outcome.status, outcome.arg), (Status::Unknown, 1));
        assert_has(&outcome.note, words);
        assert!((ms(10_000)..=ms(11_000)).contains(&(rig.now() - Instant::ZERO)));
    }
}

#[test]
fn through_a_pil_box_it_is_sent_only_if_the_user_has_asked() {
    for (overtake, pending) in [(None, 0), (Some(true), 1)] {
        let mut options = asynchronous();
        options.overtake = overtake;
        let probe = Probe::default();
        let devices = Segment::new([probe.node(ALL)]);
        let controller = Controller::new(options, config(PilLink::Box, PilMode::Con));
        let config = controller.config();
        let far = PilBox::new(BoxModel::PilBox, devices, Segment::new([]));
        let mut rig = watched(Rig::new(controller, config, far));
        probe.get().busy = true;
        let endpoint = rig.connect("1");
        let send = rig.near.request(endpoint, Request::send("A"));
        rig.run_for(ms(1000));
        probe.get().service = Some(1);
        rig.run_for(ms(1050));
        assert_eq!(rig.near.events.len(), pending);
        probe.get().busy = false;
        rig.run_for(ms(1));
        let outcome = rig.wait(send);
        assert!(outcome.is_delivered(), "{pending}: {outcome}");
    }
}
