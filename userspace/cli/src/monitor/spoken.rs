//! What is spoken on a line, where neither a daemon nor a capture can say.

use std::sync::Arc;

use anyhow::{Context, anyhow};
use oldwire_daemon::Driver;
use oldwire_daemon::protocols::{NAMES, with_settings};

use crate::protocols::{self, Protocol};

#[derive(clap::Args)]
pub struct Spoken {
    /// The protocol, for a passive tap or for pasted hex
    #[arg(long, value_parser = protocols::parser(), ignore_case = true)]
    protocol: Option<&'static Protocol>,
    /// Its dialect, as the config names it; for dcs1c, the line terminal
    #[arg(long, requires = "protocol")]
    dialect: Option<String>,
}

impl Spoken {
    pub fn driver(&self) -> anyhow::Result<Arc<dyn Driver>> {
        let unsaid = || format!("say what is spoken with --protocol: {}", NAMES.join(", "));
        let protocol = self.protocol.with_context(unsaid)?;
        let dialect = self.dialect.as_deref();
        let settings = dialect.map(|dialect| (protocol.dialect_key, dialect));
        with_settings(protocol.name, settings).map_err(|error| anyhow!("--dialect: {error}"))
    }
}
