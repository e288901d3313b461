//! What is spoken on a line, where neither a daemon nor a capture can say.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use oldwire_client::Protocol as _;
use oldwire_client::x328::{self, X328};
use oldwire_daemon::Driver;
use oldwire_daemon::protocols::{self as drivers, NAMES, with_settings};

use crate::decoders::x328::Names;
use crate::protocols::{self, Protocol};
use crate::session::Session;
use crate::x328::TableArgs;

#[derive(clap::Args)]
pub struct Spoken {
    /// The protocol, for a passive tap or for pasted hex
    #[arg(long, value_parser = protocols::parser(), ignore_case = true)]
    protocol: Option<&'static Protocol>,
    /// Its dialect, as the config names it; for dcs1c, the line terminal
    #[arg(long, requires = "protocol")]
    dialect: Option<String>,
    #[command(flatten)]
    tables: TableArgs,
}

impl Spoken {
    fn is_x328(&self) -> bool {
        self.protocol
            .is_some_and(|protocol| protocol.name == X328::NAME)
    }

    /// Reads the user's tables, unless another protocol has been named.
    pub fn names(&self) -> anyhow::Result<Names> {
        let mut names = Names::default();
        if !self.tables.is_empty() && (self.is_x328() || self.protocol.is_none()) {
            names.tables = Some(Arc::new(self.tables.load()?));
        }
        if let Some(name) = self.dialect.as_deref().filter(|_| self.is_x328()) {
            let dialect = match &names.tables {
                Some(tables) => tables.dialect(name),
                None => name.parse(),
            };
            names.dialect = Some(dialect.map_err(|error| anyhow!("--dialect: {error}"))?);
        }
        Ok(names)
    }

    /// Whether a table is to be read from standard input.
    pub fn takes_stdin(&self) -> bool {
        self.tables.takes_stdin()
    }

    pub fn driver(&self, names: &Names) -> anyhow::Result<Arc<dyn Driver>> {
        let unsaid = || format!("say what is spoken with --protocol: {}", NAMES.join(", "));
        let protocol = self.protocol.with_context(unsaid)?;
        if let Some(dialect) = names.dialect {
            let mut settings = drivers::x328::Settings::default();
            settings.dialect = dialect;
            return Ok(Arc::new(settings));
        }
        let dialect = self.dialect.as_deref();
        let settings = dialect.map(|dialect| (protocol.dialect_key, dialect));
        with_settings(protocol.name, settings).map_err(|error| anyhow!("--dialect: {error}"))
    }
}

/// Adds the dialect of a daemon's line, and its tables unless the user has given some.
pub fn ask_daemon(session: &Session, names: &mut Names) {
    // A line of another protocol refuses this, and one that is gone fails the monitor's own request.
    let Ok(mut line) = session.endpoint::<X328>(&x328::Address::line()) else {
        return;
    };
    names.dialect = line.call(x328::describe()).ok().map(|line| line.dialect);
    if names.tables.is_none() {
        names.tables = x328::tables(&mut line).ok().map(Arc::new);
    }
}
