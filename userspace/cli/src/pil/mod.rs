//! `oldwire pil`.

mod bridge;
mod devices;
pub mod drive;
mod image;
mod map;
pub mod survey;
mod talk;
mod terminal;

use std::time::{Duration, Instant};

use anyhow::{Context, bail};
use oldwire_client::pil::{self, Pil, Target};
use oldwire_client::{Cause, Endpoint, Error};
use oldwire_daemon::protocols::pil::{Settings, Value};
use oldwire_line::Place;
use oldwire_pil::Addressing;
use oldwire_text::Time;

use crate::session::{LineArg, Session};

const DEVICE_HELP: &str = "The device: an address (2, 1.5), a class (drive, printer, display, instrument), a device ID, \
                           or accessory=HEX; add #2 for the second of its kind";

#[derive(clap::Args)]
pub struct Args {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    /// List the devices on the loop
    Scan(survey::Scan),
    /// Show devices' status in words
    Status(survey::Status),
    /// Show service requests as they come
    Watch(survey::Watch),
    /// Read a message from a device
    Read(talk::Read),
    /// Send text or a file to a device
    Write(talk::Write),
    /// Send a device a line, and read its answer
    Query(talk::Query),
    /// Clear or trigger a device, or change its remote state
    Control(talk::Control),
    /// Send frames by mnemonic, and show what comes back
    Frames(talk::Frames),
    /// List the files on a drive
    Ls(drive::Ls),
    /// Copy files from a drive
    Get(drive::Get),
    /// Copy files to a drive
    Put(drive::Put),
    /// Remove files from a drive
    Rm(drive::Rm),
    /// Copy a drive's whole medium to an image, going on past bad sectors
    Image(image::Args),
    /// Be drives, printers and more on a calculator's loop
    Devices(devices::Args),
    /// Change the medium in one of those drives
    Medium(devices::Medium),
    /// Be the screen and keyboard of a terminal that the daemon serves
    Terminal(terminal::Args),
    /// Join a PIL-Box's loop and a TCP ring
    Bridge(bridge::Args),
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    match &args.command {
        Command::Scan(command) => command.run(),
        Command::Status(command) => command.run(),
        Command::Watch(command) => command.run(),
        Command::Read(command) => command.run(),
        Command::Write(command) => command.run(),
        Command::Query(command) => command.run(),
        Command::Control(command) => command.run(),
        Command::Frames(command) => command.run(),
        Command::Ls(command) => command.run(),
        Command::Get(command) => command.run(),
        Command::Put(command) => command.run(),
        Command::Rm(command) => command.run(),
        Command::Image(command) => command.run(),
        Command::Devices(command) => command.run(),
        Command::Medium(command) => command.run(),
        Command::Terminal(command) => command.run(),
        Command::Bridge(command) => command.run(),
    }
}

/// The options of every command that controls a loop.
#[derive(clap::Args)]
struct Loop {
    #[command(flatten)]
    line: LineArg,
    /// How long a device may keep a frame [default: 10s]
    #[arg(long, value_name = "TIME")]
    timeout: Option<Time>,
    /// The addresses to give out: auto, simple or extended [default: auto]
    #[arg(long, value_name = "KIND")]
    addressing: Option<Value<Addressing>>,
}

impl Loop {
    fn open(&self) -> anyhow::Result<Session> {
        if self.line.is_daemons() && (self.timeout.is_some() || self.addressing.is_some()) {
            bail!(
                "a daemon's line takes `timeout` and `addressing` from the daemon's config; remove them here"
            );
        }
        let mut settings = Settings::default();
        (settings.timeout, settings.addressing) = (self.timeout, self.addressing);
        self.line.open(settings)
    }

    /// Runs `action` on an endpoint for `target`.
    fn with<T>(
        &self,
        target: &Target,
        action: impl FnOnce(&mut Endpoint<Pil>) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        let session = self.open()?;
        let endpoint = session.connect(target);
        let mut endpoint = match (
            self.line.line.place(),
            endpoint.as_ref().map_err(anyhow::Error::downcast_ref),
        ) {
            (Place::Ring(..), Err(Some(Error::LineDown(_)))) => {
                endpoint.context("the loop is broken")?
            }
            _ => endpoint?,
        };
        action(&mut endpoint)
    }
}

/// Keeps other clients off the endpoint's device, waiting a while for one that has it now.
fn reserve(endpoint: &mut Endpoint<Pil>) -> anyhow::Result<()> {
    Ok(until_free(|| endpoint.call(pil::reserve(true)))?)
}

/// Repeats a call for up to ten seconds while what it needs is in use.
fn until_free(mut call: impl FnMut() -> Result<(), Error>) -> Result<(), Error> {
    let deadline = Instant::now() + Duration::from_secs(10);
    loop {
        match call() {
            Err(Error::Failed(outcome))
                if outcome.cause == Cause::BUSY && Instant::now() < deadline =>
            {
                std::thread::sleep(Duration::from_millis(50));
            }
            result => return result,
        }
    }
}
