//! Finding where a station's devices are, when its configuration does not settle that.
//!
//! The reply has a code for each address that the product defines, and does not name those addresses
//! (4.4.2.1, 8). Nor does it say whether its first code is the station's own. So each address is asked
//! for its own configuration. A station that answers no such request is polled at each address instead,
//! and the codes are given to those that exist, in ascending order, if their number is right.

use std::collections::BTreeMap;

use tracing::debug;

use super::{Answer, Failure, Step, Verdict, ask};
use crate::address::{REPORTED, device_addresses};
use crate::device::{NOT_AVAILABLE, is_plain_configuration};
use crate::{GENERAL, Mti, split_configuration};

/// Noise can bring an error message or silence too, so it takes this many to show that nothing is there.
const TRIES: u32 = 2;
/// The same for a poll, where a device that is missed would shift the codes of the others.
const POLL_TRIES: u32 = 3;

/// A station and its devices.
#[derive(Debug, Default)]
pub(super) struct Layout {
    /// The station's own code, if it gave one.
    pub(super) own: Option<u8>,
    /// The code of each device, by its address.
    pub(super) devices: BTreeMap<u8, u8>,
    /// The codes of devices that are listed, and that answered at no address.
    pub(super) unplaced: Vec<u8>,
}

impl Layout {
    /// The layout in a reply, if that can be read in only one way.
    pub(super) fn plain(codes: &[u8]) -> Option<Self> {
        let (own, devices) = split_configuration(codes);
        is_plain_configuration(codes).then(|| Self {
            own,
            devices: devices.filter(|d| d.1 != NOT_AVAILABLE).collect(),
            unplaced: Vec::new(),
        })
    }
}

fn present(codes: &[u8]) -> Vec<u8> {
    let codes = codes.iter().copied();
    codes.filter(|&code| code != NOT_AVAILABLE).collect()
}

pub(super) struct Census {
    /// The station's reply.
    codes: Vec<u8>,
    /// Every pair is asked, even when all the listed devices have been found.
    exhaustive: bool,
    /// What each address is asked with.
    mti: Mti,
    /// The addresses still to ask, the next one last.
    left: Vec<u8>,
    tries: u32,
    /// The code of each device that has answered; 0 after a poll, which gives none.
    found: BTreeMap<u8, u8>,
    /// The last message had no reply.
    silent: bool,
}

impl Census {
    pub(super) fn new(codes: &[u8], exhaustive: bool) -> Self {
        let mut census = Self {
            codes: codes.to_vec(),
            exhaustive,
            mti: Mti::ConfigurationRequest,
            left: Self::addresses(),
            tries: 0,
            found: BTreeMap::new(),
            silent: false,
        };
        if let Some(layout) = Layout::plain(codes) {
            census.found = layout.devices;
            census.left.retain(|at| !REPORTED.contains(at));
        }
        census
    }

    /// Taken from the end, so the preferred addresses are asked first.
    fn addresses() -> Vec<u8> {
        device_addresses().collect()
    }

    fn listed(&self) -> Vec<u8> {
        present(self.codes.get(1..).unwrap_or_default())
    }

    /// The next message, or none when there is no more to ask.
    pub(super) fn step(&mut self) -> Option<Step> {
        // A station without error messages is silent at every empty address, and must not pass for dead.
        if self.silent {
            return Some(ask(Mti::Poll, GENERAL));
        }
        let by_request = self.mti == Mti::ConfigurationRequest;
        if by_request && self.left.is_empty() && self.found.is_empty() {
            debug!("no device answers a configuration request, so each address is polled");
            self.mti = Mti::Poll;
            self.left = Self::addresses();
            return self.step();
        }
        let &next = self.left.last()?;
        let has_all = !self.found.is_empty() && self.found.len() >= self.listed().len();
        let is_enough = by_request && has_all && !self.exhaustive && !REPORTED.contains(&next);
        (!is_enough).then(|| ask(self.mti, next))
    }

    pub(super) fn answer(&mut self, answer: Answer<'_>) -> Verdict {
        if self.silent {
            self.silent = matches!(answer, Answer::Failed(_));
            return match self.silent {
                true => answer.otherwise(),
                false => Verdict::Continue,
            };
        }
        let code = match (self.mti, answer) {
            (_, Answer::Failed(Failure::Initialize | Failure::Garbled)) => {
                return answer.otherwise();
            }
            (_, Answer::Failed(failure)) => {
                self.silent = failure == Failure::Silence;
                self.tries += 1;
                let limit = if self.mti == Mti::Poll {
                    POLL_TRIES
                } else {
                    TRIES
                };
                if self.tries < limit {
                    return Verdict::Repeat;
                }
                None
            }
            (Mti::Poll, _) => Some(0),
            (_, Answer::Read(&[code])) => Some(code).filter(|&code| code != NOT_AVAILABLE),
            _ => None,
        };
        self.tries = 0;
        self.found.extend(self.left.pop().zip(code));
        Verdict::Progress
    }

    /// What has been found; none if the reply can still be read in more than one way.
    pub(super) fn layout(&self) -> Option<Layout> {
        if let Some(plain) = Layout::plain(&self.codes).filter(|_| self.mti != Mti::Poll) {
            let devices = self.found.clone();
            return Some(Layout { devices, ..plain });
        }
        let listed = self.listed();
        let with_first = present(&self.codes);
        let mut devices = self.found.clone();
        if self.mti == Mti::Poll {
            let mut readings = [&listed, &with_first].into_iter();
            let codes = readings.find(|codes| codes.len() == devices.len())?;
            devices = devices.into_keys().zip(codes.iter().copied()).collect();
        }
        // The 714's form has no station code. If it begins with no device, only the places tell.
        let as_a_714 = REPORTED.zip(self.codes.iter().copied());
        let mut as_a_714 = as_a_714.filter(|d| d.1 != NOT_AVAILABLE);
        let is_bare = match self.codes.first() {
            Some(&NOT_AVAILABLE) => {
                self.codes.len() == REPORTED.count()
                    && as_a_714.all(|(at, code)| devices.get(&at) == Some(&code))
            }
            _ => devices.values().eq(&with_first),
        };
        let mut unplaced = listed;
        for code in devices.values() {
            if let Some(index) = unplaced.iter().position(|listed| listed == code) {
                unplaced.remove(index);
            }
        }
        Some(Layout {
            own: self.codes.first().copied().filter(|_| !is_bare),
            devices,
            unplaced,
        })
    }
}
