//! The table of protocols, for the commands that serve all of them.

mod dcs1c;
mod mode4;
mod pil;
mod profile;
mod x328;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use oldwire_client::{dcs1c::Bisync, mode4::Mode4, pil::Pil, x328::X328};
use oldwire_daemon::Driver;

pub use self::profile::Protocol;

pub const ALL: &[Protocol] = &[
    Protocol::of::<Pil>(),
    Protocol::of::<Mode4>(),
    Protocol::of::<X328>(),
    Protocol::of::<Bisync>(),
];

/// The protocol that has this name or alias, in either case.
pub fn named(name: &str) -> Option<&'static Protocol> {
    ALL.iter().find(|protocol| {
        let mut names = protocol.aliases.iter().chain([&protocol.name]);
        names.any(|known| known.eq_ignore_ascii_case(name))
    })
}

/// The protocol that `driver` runs.
pub fn of(driver: &dyn Driver) -> &'static Protocol {
    named(driver.protocol()).expect("a test keeps this table and the daemon's alike")
}

/// Parses an argument that names a protocol. Give the argument `ignore_case` too.
pub fn parser() -> impl TypedValueParser<Value = &'static Protocol> {
    let value = |protocol: &Protocol| PossibleValue::new(protocol.name).aliases(protocol.aliases);
    PossibleValuesParser::new(ALL.iter().map(value))
        .try_map(|name| named(&name).ok_or("there is no such protocol"))
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_table_has_the_daemons_protocols() {
        let names: Vec<_> = super::ALL.iter().map(|protocol| protocol.name).collect();
        assert_eq!(names, oldwire_daemon::protocols::NAMES);
    }
}
