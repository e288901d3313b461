//! Winning and yielding the line against a host that bids too.

use oldwire_dcs1c::socket::HUNG_UP;
use oldwire_dcs1c::*;
use oldwire_station::{Cause, Request, Status};

use crate::bench::*;

const BLOCK: &str = "02 C1 03";

fn bidding(reading: bool) -> Bench {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    if reading {
        bench.request(Request::receive());
    }
    bench.request(Request::send([0xC1]));
    assert_eq!(bench.sent(), ENQ);
    bench
}

/// The next thing that the station sends, and how many milliseconds that took.
fn next(bench: &mut Bench) -> (String, u64) {
    let sent = (1..=30_000).map(|waited| (bench.wait(ms(1)), waited));
    let mut sent = sent.filter(|(sent, _)| !sent.is_empty());
    sent.next().expect("the station is silent")
}

#[test]
fn a_host_that_gives_way_is_left_time_to_say_so() {
    for reading in [false, true] {
        for crossing in [ENQ, EOT] {
            let mut bench = bidding(reading);
            bench.talk(&[(crossing, "")]);
            bench.talk_after(ms(499), &[(ACK0, BLOCK)]);
        }
    }
}

#[test]
fn the_secondary_yields_before_a_primary_bids_again() {
    let mut bench = bidding(true);
    bench.feed(ENQ);
    let (reply, waited) = next(&mut bench);
    assert_eq!(reply, ACK0);
    assert!((500..=750).contains(&waited), "{waited}");
    bench.talk(&[("02 C2 03", ACK1), (EOT, "")]);
    assert_eq!(next(&mut bench), (ENQ.into(), 50));
}

#[test]
fn with_no_reader_it_bids_again_and_never_straight_after_nak() {
    let mut bench = bidding(false);
    bench.feed(ENQ);
    assert_eq!(next(&mut bench).0, ENQ);
    bench.feed(ENQ);
    assert_eq!(next(&mut bench).0, NAK);
    assert_eq!(next(&mut bench), (ENQ.into(), 100));
}

#[test]
fn one_eot_is_routine_but_one_for_every_bid_is_a_refusal() {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    let ticket = bench.request(Request::send([0xC1]));
    let mut sent = vec![bench.sent()];
    while bench.is_open(ticket) {
        if sent.last().unwrap() == ENQ {
            bench.feed(EOT);
        }
        sent.push(next(&mut bench).0);
    }
    assert_eq!(sent[..5], [ENQ, ENQ, EOT, ENQ, EOT]);
    assert_eq!(bench.outcome(ticket).status, Status::Refused);
}

#[test]
fn bids_keep_step_with_no_timer() {
    let mut bench = bidding(false);
    let mut gaps: Vec<u64> = (0..7).map(|_| next(&mut bench).1).collect();
    assert!(
        gaps.iter().all(|gap| (3000..=3500).contains(gap)),
        "{gaps:?}"
    );
    gaps.sort_unstable();
    assert!(gaps[6] - gaps[0] > 100, "{gaps:?}");
}

/// JES2's idle loop on Hercules, with output waiting, a millisecond at a time.
struct Host {
    /// What its next WRITE sends.
    writes: &'static str,
    /// How long it takes to go from the end of a READ to that WRITE.
    slowness: u64,
    /// When it writes, or when its READ times out.
    due: u64,
    is_reading: bool,
    in_deck: bool,
    /// What has come since its READ ended.
    waiting: Vec<u8>,
    decks: u32,
}

impl Host {
    fn step(&mut self, now: u64, input: &[u8]) -> &'static str {
        self.waiting.extend(input);
        if !self.is_reading {
            if now < self.due {
                return "";
            }
            // A WRITE that meets input sends nothing, the input is lost, and the WRITE is tried again.
            self.waiting.clear();
            self.is_reading = true;
            self.due = now + 3000;
            return self.writes;
        }
        let end = self
            .waiting
            .iter()
            .position(|byte| [0x2D, 0x37, 0x3D, 0x03, 0x70].contains(byte));
        let heard = end.map(|end| self.waiting[end]);
        if heard.is_none() && now < self.due {
            return "";
        }
        self.writes = match (heard, self.in_deck) {
            (Some(0x2D), false) => ACK0,
            (Some(0x03), true) => {
                self.decks += 1;
                ACK1
            }
            (Some(0x37), true) => ENQ,
            (Some(0x2D), true) | (Some(0x37), false) => self.writes,
            (Some(0x3D) | None, false) if self.writes == ENQ => EOT,
            (Some(0x3D) | None, false) => ENQ,
            (heard, _) => panic!("the host had {heard:02X?} out of turn"),
        };
        self.in_deck = [ACK0, ACK1].contains(&self.writes);
        self.is_reading = false;
        self.due = now + self.slowness;
        ""
    }
}

#[test]
fn every_deck_reaches_an_idle_loop_whatever_its_phase_and_speed() {
    let mut random = Random(18);
    for round in 0..150 {
        let place = [Role::Secondary, Role::Primary][round % 2].clone();
        let mut bench = Bench::bisync(place, "bisync");
        let mut host = Host {
            writes: [ENQ, EOT][random.below(2)],
            slowness: [0, 1, 20, 99, 100, 101, 300][random.below(7)],
            due: [0, 1, 2, 40][random.below(4)],
            is_reading: random.below(2) == 0,
            in_deck: false,
            waiting: Vec::new(),
            decks: 0,
        };
        let decks: Vec<_> = (0..4)
            .map(|_| bench.request(Request::send([0xC1])))
            .collect();
        let mut answer = String::new();
        for now in 0..60_000 {
            let sent = bytes(&(answer + &bench.wait(ms(1))).replace(' ', ""));
            answer = bench.feed(host.step(now, &sent));
            if !bench.is_open(decks[3]) {
                break;
            }
        }
        for deck in decks {
            let outcome = bench.outcome(deck);
            assert!(outcome.is_delivered(), "round {round}: {outcome}");
        }
        assert_eq!(host.decks, 4, "round {round}");
    }
}

#[test]
fn multileaving_is_named_when_it_opens_twice() {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    let receive = bench.request(Request::receive());
    let send = bench.request(Request::send([0xC1]));
    bench.talk(&[("", ENQ), ("01 2D", "")]);
    assert!(bench.is_open(receive) && bench.is_open(send));
    bench.feed("01 2D");
    for ticket in [receive, send] {
        let outcome = bench.outcome(ticket);
        assert_eq!(outcome.cause, Cause::UNSUPPORTED);
        assert!(outcome.note.contains("HASP multileaving"), "{outcome}");
    }
}

#[test]
fn clients_hear_of_a_disconnect() {
    let mut bench = Bench::bisync(Role::Secondary, "bisync");
    bench.feed("10 37");
    assert_eq!(bench.hosted.events.pop_front().unwrap().1.code, HUNG_UP);
}
