//! The options of every command that controls a loop.

use anyhow::{Context, bail, ensure};
use oldwire_client::pil::{Pil, Target};
use oldwire_client::{Endpoint, Error, JobError};
use oldwire_daemon::protocols::pil::{Settings, Value};
use oldwire_line::Place;
use oldwire_pil::Addressing;
use oldwire_text::Time;

use crate::runner::failure;
use crate::session::{LineArg, Session};

/// For the commands that work a device, which lives in another process.
pub(super) fn require_running(line: &LineArg) -> anyhow::Result<()> {
    ensure!(
        line.is_daemons(),
        "name a running line: @NAME of the daemon, or @SOCKET of `oldwire pil devices --socket`"
    );
    Ok(())
}

pub const DEVICE_HELP: &str = "The device: an address (2, 1.5), a class (drive, printer, display, instrument), a device ID, \
                           or accessory=HEX; add #2 for the second of its kind";

#[derive(clap::Args)]
pub struct Loop {
    #[command(flatten)]
    line: LineArg,
    /// How long a device may keep a frame [default: 10s]
    #[arg(long, visible_alias = "timeout", value_name = "TIME")]
    reply_timeout: Option<Time>,
    /// The addresses to give out: auto, simple or extended [default: auto]
    #[arg(long, value_name = "KIND")]
    addressing: Option<Value<Addressing>>,
}

impl Loop {
    pub fn open(&self) -> anyhow::Result<Session> {
        if self.line.is_daemons() && (self.reply_timeout.is_some() || self.addressing.is_some()) {
            bail!(
                "a daemon's line takes `timeout` and `addressing` from the daemon's config; remove them here"
            );
        }
        let mut settings = Settings::default();
        settings.timeout = self.reply_timeout;
        settings.addressing = self.addressing;
        self.line.open(settings)
    }

    /// Runs `action` on an endpoint for `target`.
    pub fn with<T>(
        &self,
        target: &Target,
        action: impl FnOnce(&mut Endpoint<Pil>) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let session = self.open()?;
        let mut endpoint = self.connect(&session, target)?;
        action(&mut endpoint)
    }

    /// An endpoint for `target`, once the line is up.
    pub fn connect(&self, session: &Session, target: &Target) -> anyhow::Result<Endpoint<Pil>> {
        let endpoint = session.connect(target);
        match (
            self.line.line.place(),
            endpoint.as_ref().map_err(anyhow::Error::downcast_ref),
        ) {
            (Place::Ring(..), Err(Some(Error::LineDown(_)))) => {
                endpoint.context("the loop is broken")
            }
            _ => endpoint,
        }
    }
}

/// A job's failure. One that came before the job had got anywhere does not say "after 0".
pub fn failed(error: JobError) -> anyhow::Error {
    let progress = error.progress();
    if progress.done > 0 || (error.took_effect() && progress.total.is_some()) {
        return error.into();
    }
    let words = error.reason().to_string();
    failure::reword(error, words)
}
