//! What the commands that serve every protocol need to know of one.

use oldwire_client::Line;

use crate::decoders::Setup;
use crate::decoders::entry::Decoder;

/// Implemented by a protocol's type in the client library, which gives its name.
pub trait Profile: oldwire_client::Protocol {
    /// Its other names.
    const ALIASES: &[&str] = &[];
    /// The key of its config table that `--dialect` stands for.
    const DIALECT_KEY: &str = "dialect";
    /// What is simulated on the line `sim`.
    const EQUIPMENT: &str;
    /// A command to try on that line.
    const SIM_COMMAND: &str;
    /// A command that shows whether real equipment answers. `LINE` stands for its line.
    const FIRST_COMMAND: &str;
    /// What to look at when nothing answers.
    const WIRING: &str = "check the power, the address, `baud=` and the cable, which between two terminals must be a null modem";
    /// What it proves that the line comes up on a port.
    const PORT_WORKS: &str = "the port opens, and takes the settings";

    /// The decoder of a capture's dialect, unless that is from a later release.
    fn decoder(dialect: u8, setup: &Setup) -> Option<Box<dyn Decoder>>;

    /// Makes an exchange with the simulated equipment, and returns what happened, a line each.
    fn demo(line: &Line) -> anyhow::Result<Vec<String>>;
}

/// A [`Profile`] as a value, for a protocol that is chosen as the program runs.
pub struct Protocol {
    pub name: &'static str,
    pub aliases: &'static [&'static str],
    pub dialect_key: &'static str,
    pub equipment: &'static str,
    pub sim_command: &'static str,
    first_command: &'static str,
    pub wiring: &'static str,
    pub port_works: &'static str,
    pub decoder: fn(u8, &Setup) -> Option<Box<dyn Decoder>>,
    pub demo: fn(&Line) -> anyhow::Result<Vec<String>>,
}

impl Protocol {
    pub const fn of<P: Profile>() -> Self {
        Self {
            name: P::NAME,
            aliases: P::ALIASES,
            dialect_key: P::DIALECT_KEY,
            equipment: P::EQUIPMENT,
            sim_command: P::SIM_COMMAND,
            first_command: P::FIRST_COMMAND,
            wiring: P::WIRING,
            port_works: P::PORT_WORKS,
            decoder: P::decoder,
            demo: P::demo,
        }
    }

    /// A command that shows whether the equipment on `line` answers.
    pub fn first_command(&self, line: &str) -> String {
        self.first_command.replace("LINE", line)
    }
}
