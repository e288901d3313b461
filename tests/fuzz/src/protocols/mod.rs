//! The four protocols. An input's first byte picks a line's settings, and the rest is a
//! [script](crate::conversation). The same bytes also go to the monitor's decoder, and to the
//! protocol's parsers of text.

pub(crate) mod dcs1c;
pub(crate) mod mode4;
pub(crate) mod pil;
pub(crate) mod x328;

use std::cell::RefCell;
use std::collections::HashMap;
use std::fs;

use oldwire_daemon::{Config, LineSetup};
use oldwire_engine::PilLink;

use crate::conversation::{Call, Ends, crowd, play, script};
use crate::input::Input;

/// The file of a simulated terminal's printer.
const PAPER: &str = "paper";

/// Stands for the options of a simulated HP-IL ring, which no line name asks for.
const RING: &str = ",";

/// How many scripts of many clients each line has among its seeds.
const CROWDS: usize = 3;

thread_local! {
    static SETUPS: RefCell<HashMap<String, LineSetup>> = RefCell::default();
}

/// A line that a protocol is fuzzed on.
struct Setup {
    /// The options of the line `sim`.
    options: &'static str,
    /// The protocol's table in the config.
    table: &'static str,
    /// The addresses that its seeds connect to.
    addresses: &'static [&'static str],
}

impl Setup {
    const fn new(
        options: &'static str,
        table: &'static str,
        addresses: &'static [&'static str],
    ) -> Self {
        Self {
            options,
            table,
            addresses,
        }
    }

    /// The station and the equipment that the daemon would make.
    fn ends(&self, protocol: &str) -> Ends {
        let Self { options, table, .. } = self;
        let text = format!(
            "[lines.it]\nprotocol = '{protocol}'\nline = 'sim{options}'\n[lines.it.{protocol}]\n{table}"
        );
        if table.contains(PAPER) {
            fs::write(crate::scratch().join(PAPER), "").expect("a scratch file");
        }
        SETUPS.with_borrow_mut(|setups| {
            let line = setups.entry(text).or_insert_with_key(|text| load(text));
            let (driver, mut site) = (line.driver(), line.site());
            if *options == RING {
                site.config.pil_link = PilLink::Ring;
            }
            let station = driver.station(site).expect("sound settings");
            Ends(station, driver.simulator(site.config), site.config)
        })
    }
}

fn load(text: &str) -> LineSetup {
    let path = crate::scratch().join("line.toml");
    fs::write(&path, text).expect("a scratch file");
    Config::load(&path).expect("sound settings").lines()[0].clone()
}

/// Plays `bytes` on the line that they pick, and says how many requests were delivered.
fn converse(setups: &[Setup], bytes: &[u8], ends: impl FnOnce(&Setup) -> Ends) -> usize {
    let mut input = Input(bytes);
    play(ends(&setups[input.index(setups.len())]), input)
}

/// A script of each group of calls at each address of each line, and some of many clients at once.
fn scripts(setups: &[Setup], groups: &[&[Call]], noise: &[u8]) -> Vec<Vec<u8>> {
    let mut seeds = Vec::new();
    for (setup, index) in setups.iter().zip(0..) {
        for address in setup.addresses {
            let scripts = groups.iter().map(|calls| script(address, calls, noise));
            seeds.extend(scripts.map(|script| [vec![index], script].concat()));
        }
        let mut dice = fastrand::Rng::with_seed(index.into());
        let crowds = (0..CROWDS).map(|_| crowd(setup.addresses, &groups.concat(), &mut dice));
        seeds.extend(crowds.map(|script| [vec![index], script].concat()));
    }
    seeds
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Seeds that every station turned away would leave the fuzzer at the door.
    #[test]
    fn on_every_line_some_seed_gets_a_request_delivered() {
        type Talk = fn(&[u8]) -> usize;
        let protocols: [(&str, Talk, Vec<Vec<u8>>); 4] = [
            ("pil", pil::talk, pil::seeds()),
            ("mode4", mode4::talk, mode4::seeds()),
            ("x328", x328::talk, x328::seeds()),
            ("dcs1c", dcs1c::talk, dcs1c::seeds()),
        ];
        for (name, talk, seeds) in protocols {
            for line in seeds.chunk_by(|a, b| a[0] == b[0]) {
                assert!(
                    line.iter().any(|seed| talk(seed) > 0),
                    "{name} {}",
                    line[0][0]
                );
            }
        }
    }
}
