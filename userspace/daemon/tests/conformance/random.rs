//! Clients that do all of it at once, by a seed.

use std::collections::BTreeSet;
use std::time::Duration;

use oldwire_station::{Cause, EndpointId, Outcome, Receipt, Station, Ticket};

use crate::flows::{Flow, each};
use crate::leaving::whole_messages;
use crate::pair::{AGES, Pair, all_numbers, hold};

const SEEDS: u64 = 25;
const STEPS: usize = 120;

struct Reader {
    endpoint: EndpointId,
    open: Option<Ticket>,
    /// What it has read.
    read: Vec<Outcome>,
    /// What is in its socket.
    unread: Vec<(Outcome, Option<Receipt>)>,
}

struct Trial {
    pair: Pair,
    dice: fastrand::Rng,
    senders: [EndpointId; 2],
    readers: Vec<Reader>,
    /// What each reader that has died had read.
    histories: Vec<Vec<Outcome>>,
    /// Each message, and its sends.
    messages: Vec<(Vec<u32>, Vec<Ticket>)>,
    next_number: u32,
}

impl Trial {
    fn new(flow: Flow, seed: u64) -> Self {
        let mut pair = Pair::new(flow);
        let mut trial = Self {
            senders: pair.senders(),
            pair,
            dice: fastrand::Rng::with_seed(seed),
            readers: Vec::new(),
            histories: Vec::new(),
            messages: Vec::new(),
            next_number: 100,
        };
        (0..3).for_each(|_| trial.add_reader());
        trial
    }

    fn add_reader(&mut self) {
        let end = self.pair.flow.receiver;
        let name = if self.dice.bool() {
            end.address
        } else {
            end.alias
        };
        self.readers.push(Reader {
            endpoint: self.pair.rig.far.open(name).unwrap().0,
            open: None,
            read: Vec::new(),
            unread: Vec::new(),
        });
    }

    fn send(&mut self) {
        let sender = self.senders[self.dice.usize(..2)];
        let len = if self.pair.flow.receives_parts {
            self.dice.u32(1..6)
        } else {
            1
        };
        let numbers: Vec<u32> = (self.next_number..).take(len as usize).collect();
        self.next_number += len;
        let send = |&number: &u32| {
            self.pair
                .send(sender, number, number + 1 < self.next_number)
        };
        let tickets = numbers.iter().map(send).collect();
        self.messages.push((numbers, tickets));
    }

    /// Moves the outcome of a reader's receive to its socket, if that comes in `time`.
    fn collect(&mut self, index: usize, time: Duration) {
        let reader = &mut self.readers[index];
        let Some(ticket) = reader.open else { return };
        if let Some(outcome) = self.pair.far_outcome(ticket, time) {
            let receipt = self.pair.rig.far.station.take_receipt(ticket);
            reader.open = None;
            if outcome.cause != Cause::CANCELLED {
                reader.unread.push((outcome, receipt));
            }
        }
    }

    fn cancel(&mut self, index: usize) {
        self.collect(index, Duration::ZERO);
        if let Some(ticket) = self.readers[index].open {
            self.pair
                .rig
                .far
                .with(|station, cx| station.cancel(cx, ticket));
            self.collect(index, AGES);
            assert_eq!(
                self.readers[index].open, None,
                "a cancelled receive never ended"
            );
        }
    }

    fn kill(&mut self, index: usize) {
        self.cancel(index);
        let reader = self.readers.remove(index);
        let unread = reader.unread.into_iter().filter_map(|(_, receipt)| receipt);
        self.pair.kill_reader(reader.endpoint, unread.collect());
        self.histories.push(reader.read);
    }

    fn step(&mut self) {
        let index = self.dice.usize(..self.readers.len());
        self.collect(index, Duration::ZERO);
        let reader = &mut self.readers[index];
        match self.dice.u32(..20) {
            0..=1 => self.send(),
            2..=8 if reader.open.is_none() => {
                reader.open = Some(self.pair.receive(reader.endpoint))
            }
            9..=12 => reader
                .read
                .extend(reader.unread.drain(..).map(|(outcome, _)| outcome)),
            13 => self.cancel(index),
            14 => {
                // The next is there first, or an X3.28 tributary would be absent in between.
                self.add_reader();
                self.kill(index);
            }
            15 => {
                let sender = self.senders[self.dice.usize(..2)];
                self.pair.rig.near.request(sender, hold(true));
                self.pair.rig.near.request(sender, hold(false));
            }
            _ => self
                .pair
                .rig
                .run_for(Duration::from_millis(self.dice.u64(..300))),
        }
    }

    /// Has a last reader take all that is left, and gives the history of every reader.
    fn finish(&mut self) -> Vec<Vec<Outcome>> {
        let [last, _] = self.pair.readers();
        while !self.readers.is_empty() {
            self.kill(0);
        }
        self.histories
            .push(self.pair.read_all(last, Duration::from_secs(40)));
        std::mem::take(&mut self.histories)
    }
}

#[test]
fn what_looks_whole_is_whole_and_nothing_comes_twice() {
    each(|flow| {
        let mut whole_count = 0;
        for seed in 0..SEEDS {
            let mut trial = Trial::new(flow, seed);
            (0..STEPS).for_each(|_| trial.step());
            let histories = trial.finish();
            let mut seen = BTreeSet::new();
            for history in &histories {
                for number in all_numbers(history) {
                    assert!(seen.insert(number), "seed {seed}: {number} came twice");
                }
                for message in whole_messages(history) {
                    let was_sent = trial.messages.iter().any(|(sent, _)| *sent == message);
                    assert!(was_sent, "seed {seed}: {message:?} was never a message");
                    whole_count += 1;
                }
            }
            // Only the rest of a message whose reader was warned and declined it may be dropped.
            let declined =
                |history: &Vec<Outcome>| history.last().is_some_and(|o| o.cause == Cause::BROKEN);
            let mut may_drop = histories.iter().filter(|history| declined(history)).count();
            for (numbers, tickets) in trial.messages {
                let outcomes: Vec<_> = tickets.iter().map(|&t| trial.pair.rig.wait(t)).collect();
                if outcomes.iter().all(Outcome::is_delivered)
                    && !numbers.iter().all(|n| seen.contains(n))
                {
                    assert!(
                        may_drop > 0,
                        "seed {seed}: {numbers:?} was delivered to nobody"
                    );
                    may_drop -= 1;
                }
            }
        }
        assert!(
            whole_count > 3 * SEEDS,
            "only {whole_count} messages arrived"
        );
    });
}
