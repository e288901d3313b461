//! A control station and a tributary in memory, beside the `x328-proto` crate's.
//!
//! Both read and write one Control Techniques parameter, and both turn its number into text and
//! back. Short rounds alternate, timed by the thread's CPU time, and each pair gives a ratio.
//!
//! With the argument `count`, each has one `round`, whose instructions callgrind can count.

use std::hint::black_box;
use std::time::Duration;

use nix::time::ClockId;
use oldwire_station::Instant;
use oldwire_x328::{
    Address, Answer, Command, Controller, Device, Dialect, Exchange, Node, Query, Settings,
};
use x328_proto::master::SendData;
use x328_proto::node::{NodeState, StateToken};
use x328_proto::{addr, param, value};

const RUNS: usize = 5;
const ROUNDS: usize = 401;
const EXCHANGES: u32 = 2000;
const NUMBER: i32 = -1234;

fn write_number(number: i32, text: &mut Vec<u8>) {
    text.push(if number < 0 { b'-' } else { b'+' });
    let (start, mut rest) = (text.len(), number.unsigned_abs());
    while rest > 0 || text.len() == start {
        text.push(b'0' + (rest % 10) as u8);
        rest /= 10;
    }
    text[start..].reverse();
}

fn read_number(text: &[u8]) -> Option<i32> {
    str::from_utf8(text).ok()?.parse().ok()
}

struct Drive(Address);

impl Device for Drive {
    fn has(&self, address: Address) -> bool {
        address == self.0
    }

    fn poll(&mut self, _: &Query, value: &mut Vec<u8>) -> Answer {
        write_number(black_box(NUMBER), value);
        Answer::Yes
    }

    fn select(&mut self, _: &Query, value: &[u8]) -> Answer {
        assert_eq!(read_number(value), Some(NUMBER));
        Answer::Yes
    }
}

fn ours(select: bool) -> impl FnMut() {
    let (dialect, now) = (Dialect::ControlTechniques, Instant::ZERO);
    let address = Address::parse(dialect, "10").unwrap();
    let mut exchange = Exchange::poll(address, Command::parse(dialect, "3010").unwrap());
    exchange.select = select;
    let settings = Settings::new(dialect);
    let (mut controller, mut node) = (Controller::new(settings), Node::new(settings));
    let (mut drive, mut text) = (Drive(address), Vec::new());
    move || {
        text.clear();
        if select {
            write_number(black_box(NUMBER), &mut text);
        }
        controller.start(now, black_box(exchange), &text).unwrap();
        node.handle_input(now, controller.poll_transmit().unwrap(), &mut drive);
        controller.handle_input(now, node.poll_transmit().unwrap());
        node.handle_input(now, controller.poll_transmit().unwrap(), &mut drive);
        let reply = controller.poll_outcome().unwrap().unwrap();
        assert!(select || read_number(reply.data) == Some(NUMBER));
    }
}

fn serve<R>(
    node: &mut x328_proto::node::Node,
    mut token: StateToken,
    mut request: impl SendData<Response = R>,
) -> (StateToken, R) {
    loop {
        token = match node.state(token) {
            NodeState::ReceiveData(receive) => receive.receive_data(request.get_data()),
            NodeState::ReadParameter(read) => read.send_reply_ok(value(black_box(NUMBER))),
            NodeState::WriteParameter(write) => {
                assert_eq!(*write.value(), NUMBER);
                write.write_ok()
            }
            NodeState::SendData(send) => {
                let result = request.data_sent().receive_data(send.send_data());
                return (send.data_sent(), result.unwrap().unwrap());
            }
        };
    }
}

fn theirs(select: bool) -> impl FnMut() {
    let (mut master, mut node) = (
        x328_proto::master::Master::new(),
        x328_proto::node::Node::new(addr(10)),
    );
    let mut token = Some(node.reset());
    move || {
        let (address, parameter) = black_box((addr(10), param(3010)));
        let old = token.take().unwrap();
        token = Some(if select {
            serve(
                &mut node,
                old,
                master.write_parameter(address, parameter, value(black_box(NUMBER))),
            )
            .0
        } else {
            let (token, number) = serve(&mut node, old, master.read_parameter(address, parameter));
            assert_eq!(*number, NUMBER);
            token
        });
    }
}

fn cpu_time() -> Duration {
    ClockId::CLOCK_THREAD_CPUTIME_ID.now().unwrap().into()
}

#[inline(never)]
fn round(exchange: &mut impl FnMut()) {
    (0..EXCHANGES).for_each(|_| exchange());
}

/// Millions of exchanges a second.
fn rate(exchange: &mut impl FnMut()) -> f64 {
    let start = cpu_time();
    round(exchange);
    f64::from(EXCHANGES) / (cpu_time() - start).as_secs_f64() / 1e6
}

fn sorted(figures: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut figures: Vec<_> = figures.collect();
    figures.sort_by(f64::total_cmp);
    figures
}

fn median(figures: impl Iterator<Item = f64>) -> f64 {
    let figures = sorted(figures);
    figures[figures.len() / 2]
}

fn compare(name: &str, select: bool) {
    let mut ours = ours(select);
    let mut theirs = theirs(select);
    let pairs = (0..RUNS * ROUNDS).map(|_| (rate(&mut ours), rate(&mut theirs)));
    let pairs: Vec<_> = pairs.collect();
    let ratio = |run: &[(f64, f64)]| median(run.iter().map(|(ours, theirs)| ours / theirs));
    let ratios = sorted(pairs.chunks(ROUNDS).map(ratio));
    println!(
        "{name}/s: oldwire {:.1} million, x328-proto {:.1} million, ratio {:.2} ({:.2} to {:.2})",
        median(pairs.iter().map(|pair| pair.0)),
        median(pairs.iter().map(|pair| pair.1)),
        ratios[RUNS / 2],
        ratios[0],
        ratios[RUNS - 1],
    );
}

fn main() {
    let only_counts = std::env::args().any(|arg| arg == "count");
    for (name, select) in [("reads", false), ("writes", true)] {
        if only_counts {
            round(&mut ours(select));
            round(&mut theirs(select));
        } else {
            compare(name, select);
        }
    }
}
