//! Finds the displays that were already on when their cluster began to answer.
//!
//! A display that is on answers a specific poll with EOT. But some emulations answer so for every address,
//! so the last address, which is seldom in use, is tried first.

use super::{Poll, Roster, Turn};
use crate::{Address, Device};

#[derive(Clone, Copy, Default)]
pub(super) enum Search {
    #[default]
    Over,
    /// The last address is to be tried.
    Trial,
    /// The addresses after this one are to be tried, until one is silent.
    After(Address),
}

impl Roster {
    /// One poll a round, so that the displays which are known are served meanwhile.
    pub(super) fn plan_search(&mut self, address: Address) {
        let on = self.displays_on(address);
        let unit = self.unit(address);
        if !unit.takes_writes() || unit.ignores_specific_polls {
            return;
        }
        let is_unknown = |port| {
            !on.contains(&Device {
                unit: address,
                port,
            })
        };
        let port = match std::mem::take(&mut unit.search) {
            Search::Over => None,
            Search::Trial => Some(Address::LAST),
            Search::After(last) => {
                let mut ports = Address::all().take_while(|&port| port != Address::LAST);
                let next = ports.find(|&port| port > last && is_unknown(port));
                unit.search = next.map_or(Search::Over, Search::After);
                next
            }
        };
        self.round.extend(port.map(|port| {
            Turn::Poll(Poll {
                is_search: true,
                ..Poll::of(Device {
                    unit: address,
                    port,
                })
            })
        }));
    }

    /// The search's poll has met silence, or else intervention required.
    pub(super) fn found_nobody(&mut self, poll: Poll, was_silent: bool) {
        if poll.is_trial() {
            self.unit(poll.unit).search = Search::After(Address::default());
        } else if was_silent {
            // Each further address would stall the line for a whole timeout.
            self.unit(poll.unit).search = Search::Over;
        }
    }
}
