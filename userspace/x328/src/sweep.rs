//! The order of a hurried SPI CCP scan.
//!
//! Most addresses are silent, so the next is polled before a slow station could have answered. An
//! answer then comes late, but says whose it is, and that station is asked again at leisure. One
//! that is damaged, or is a bare refusal, makes suspects of the last few addresses.
//!
//! A station may instead drop its answer when it hears the next poll's EOT. So the likeliest
//! addresses are never hurried: the first ones, and the one after each station that is found.

use std::collections::VecDeque;
use std::time::Duration;

use crate::{Address, Unasked};

/// How many addresses at the start are not hurried. With the built-in types, that is ADD 20 and 21.
const LIKELY: usize = 24;
/// How many hurried polls go by in 150 ms at 19,200 bit/s, and two to spare.
const RECENT: usize = 10;

/// How long an address is waited for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Haste {
    /// For [`Sweep::HURRIED`]. Only a value counts, since a refusal may be another station's.
    Hurried,
    /// For as long as a scan usually does.
    Patient,
    /// For timer A, since the station has been heard.
    Expected,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Knowledge {
    Untried,
    /// It did not answer in a hurry.
    Hurried,
    /// Nor when it was waited for.
    Silent,
    /// It has been found, or would not answer although it had been heard.
    Settled,
}

/// Says which address to poll next, at one bit rate. It does no I/O.
#[derive(Clone, Debug)]
pub struct Sweep {
    addresses: Vec<Address>,
    knowledge: Vec<Knowledge>,
    /// The first address that has not had its turn.
    turn: usize,
    current: Option<(usize, Haste)>,
    /// Addresses that go before all others.
    urgent: VecDeque<(usize, Haste)>,
    /// Hurried addresses that may yet answer, the oldest first.
    recent: VecDeque<usize>,
    /// Those whose answers may have been lost, and how they are to be asked again.
    suspects: VecDeque<usize>,
    suspicion: Haste,
}

impl Sweep {
    /// The wait of a hurried poll.
    pub const HURRIED: Duration = Duration::from_millis(15);

    /// A sweep of `addresses`, the likeliest first.
    pub fn new(addresses: Vec<Address>) -> Self {
        let mut sweep = Self {
            knowledge: vec![Knowledge::Untried; addresses.len()],
            addresses,
            turn: 0,
            current: None,
            urgent: VecDeque::new(),
            recent: VecDeque::new(),
            suspects: VecDeque::new(),
            suspicion: Haste::Patient,
        };
        sweep.current = sweep.choose();
        sweep
    }

    /// The poll to make now, unless the sweep is over.
    pub fn upcoming(&self) -> Option<(Address, Haste)> {
        let (index, haste) = self.current?;
        Some((self.addresses[index], haste))
    }

    /// How many addresses have had their turn.
    pub fn done(&self) -> usize {
        self.turn - usize::from(self.current.is_some())
    }

    /// Whether some of the likeliest addresses are still to be tried.
    pub fn is_at_likely(&self) -> bool {
        self.current.is_some() && self.done() < LIKELY
    }

    /// Takes the result of the [`upcoming`](Self::upcoming) poll, and all else that came since the last.
    pub fn report(&mut self, found: bool, heard: &Unasked) {
        let Some((index, haste)) = self.current else {
            return;
        };
        self.knowledge[index] = match (found, haste) {
            (true, _) | (_, Haste::Expected) => Knowledge::Settled,
            (_, Haste::Patient) => Knowledge::Silent,
            (_, Haste::Hurried) => Knowledge::Hurried,
        };
        if found {
            self.follow_up(self.addresses[index]);
        } else if haste == Haste::Hurried {
            self.recent.push_back(index);
            self.recent
                .drain(..self.recent.len().saturating_sub(RECENT));
        }
        let named = heard.answers.iter().filter_map(|&each| self.index(each));
        let named: Vec<_> = named
            .filter(|&each| self.knowledge[each] < Knowledge::Settled)
            .collect();
        if !named.is_empty() {
            for each in named {
                self.urgent.push_front((each, Haste::Expected));
            }
            // Another's answer may have been lost behind that one, and now it will not be.
            self.suspect(Haste::Hurried);
        } else if heard.characters > 0 {
            self.suspect(Haste::Patient);
        } else if !found && haste != Haste::Hurried {
            // They have now had their time.
            self.recent.clear();
        }
        self.current = self.choose();
    }

    fn index(&self, address: Address) -> Option<usize> {
        self.addresses.iter().position(|&each| each == address)
    }

    /// A station has been found at `address`.
    fn follow_up(&mut self, address: Address) {
        // It accounts for the noise, unless that comes again.
        self.suspicion = Haste::Hurried;
        let is_next = |other: &Address| match (address.as_bytes(), other.as_bytes()) {
            (&[kind, unit], &[other_kind, other_unit]) => {
                kind == other_kind && unit.checked_add(1) == Some(other_unit)
            }
            _ => false,
        };
        let next = self.addresses.iter().position(is_next);
        self.urgent.extend(next.map(|next| (next, Haste::Patient)));
    }

    fn suspect(&mut self, haste: Haste) {
        if !self.recent.is_empty() {
            tracing::debug!("something was heard, so the last addresses will be polled again");
            self.suspicion = haste;
            self.suspects.append(&mut self.recent);
        }
    }

    fn choose(&mut self) -> Option<(usize, Haste)> {
        loop {
            let (index, haste) = self.candidate()?;
            let enough = match haste {
                Haste::Expected => Knowledge::Settled,
                _ => Knowledge::Silent,
            };
            if self.knowledge[index] < enough {
                return Some((index, haste));
            }
        }
    }

    fn candidate(&mut self) -> Option<(usize, Haste)> {
        if let Some(urgent) = self.urgent.pop_front() {
            return Some(urgent);
        }
        if let Some(suspect) = self.suspects.pop_front() {
            return Some((suspect, self.suspicion));
        }
        let index = self.turn;
        if index == self.addresses.len() {
            // While the last is waited for, those before it have their time too.
            return Some((self.recent.pop_back()?, Haste::Patient));
        }
        self.turn += 1;
        Some((
            index,
            if index < LIKELY {
                Haste::Patient
            } else {
                Haste::Hurried
            },
        ))
    }
}
