//! The scenarios: each sets up one kind of equipment, lets the plan's clients loose on it, and puts
//! what it finds before the rules.

mod bisync;
mod exchange;
mod mode4;
mod pil;
mod x328;

use anyhow::Result;

use crate::plan::Way::{self, Bound, Command, Framed};
use crate::rules::Wrong;
use crate::trial::Trial;

/// One job that users do.
pub struct Scenario {
    /// The protocol's name, a hyphen, and the job's.
    pub name: &'static str,
    /// How the clients of a daemon may do it.
    pub ways: &'static [Way],
    /// Roughly how many replies one client draws. The faulty reply is one of these.
    pub replies: usize,
    /// Roughly how many transmissions the relay sees for one client. Strikes are spread over these.
    pub transmissions: usize,
    /// Its share of the seeds. A disc costs seven times the CPU of the rest, since each byte is a frame.
    pub turns: usize,
    pub(crate) run: fn(&mut Trial) -> Result<Vec<Wrong>>,
}

/// Every scenario. Seeds take them in turn.
pub const SCENARIOS: &[Scenario] = &[
    Scenario {
        name: "pil-query",
        ways: &[Command, Bound],
        replies: 50,
        transmissions: 50,
        turns: 2,
        run: pil::query,
    },
    Scenario {
        name: "pil-print",
        ways: &[Command, Framed, Bound],
        replies: 50,
        transmissions: 50,
        turns: 2,
        run: pil::print,
    },
    Scenario {
        name: "pil-put",
        ways: &[Command],
        replies: 1400,
        transmissions: 1400,
        turns: 1,
        run: pil::put,
    },
    Scenario {
        name: "pil-get",
        ways: &[Command],
        replies: 900,
        transmissions: 900,
        turns: 1,
        run: pil::get,
    },
    Scenario {
        name: "pil-image",
        ways: &[Command],
        replies: 1100,
        transmissions: 1100,
        turns: 1,
        run: pil::image,
    },
    Scenario {
        name: "mode4-cards",
        ways: &[Command, Command, Framed],
        replies: 10,
        transmissions: 20,
        turns: 2,
        run: mode4::cards,
    },
    Scenario {
        name: "mode4-print",
        ways: &[Command, Command, Framed, Bound],
        replies: 13,
        transmissions: 26,
        turns: 2,
        run: mode4::print,
    },
    Scenario {
        name: "mode4-write",
        ways: &[Command, Framed, Bound],
        replies: 4,
        transmissions: 8,
        turns: 2,
        run: mode4::write,
    },
    Scenario {
        name: "mode4-read",
        ways: &[Command, Framed, Bound],
        replies: 3,
        transmissions: 7,
        turns: 2,
        run: mode4::read,
    },
    Scenario {
        name: "bsc-send",
        ways: &[Command, Command, Framed, Bound],
        replies: 4,
        transmissions: 8,
        turns: 2,
        run: bisync::send,
    },
    Scenario {
        name: "bsc-receive",
        ways: &[Command, Command, Framed],
        replies: 4,
        transmissions: 10,
        turns: 2,
        run: bisync::receive,
    },
    Scenario {
        name: "x328-poll",
        ways: &[Command, Framed, Bound],
        replies: 1,
        transmissions: 3,
        turns: 2,
        run: x328::poll,
    },
    Scenario {
        name: "x328-select",
        ways: &[Command, Framed, Bound],
        replies: 2,
        transmissions: 4,
        turns: 2,
        run: x328::select,
    },
    Scenario {
        name: "x328-watch",
        ways: &[Command],
        replies: 7,
        transmissions: 16,
        turns: 2,
        run: x328::watch,
    },
];
