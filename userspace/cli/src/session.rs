//! How a command reaches its line.
//!
//! Commands speak only the client's interface. For `@NAME` that goes to the running daemon; for any
//! other line, to the same server on a thread of this process.

use std::ops::Deref;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::bail;
use oldwire_client::{Connection, Endpoint, Line, LineState, Protocol};
use oldwire_daemon::{Driver, LineSetup, Server};
use oldwire_line::{Place, Spec};
use oldwire_text::printable;

use crate::runner;

pub const LINE_HELP: &str = "\
A LINE is one of:
  /dev/ttyUSB0,baud=9600    any tty or pty; options follow commas
  /dev/oldwire0             a line of the kernel module
  tcp:HOST:PORT             connect
  rfc2217:HOST:PORT         a serial server, whose rate and format are set
  listen:[HOST:]PORT        accept, on loopback unless HOST is given
  ring:PORT,next=HOST:PORT  HP-IL over TCP
  pins:CHIP,txd=N,...       GPIO pins, for a synchronous line
  dial                      no line until a DCS-1C dials one
  sim                       built-in simulated equipment
  replay:FILE               the far end of a capture
  @NAME                     a line of the running daemon";

// The `--line` option.
#[derive(Clone, clap::Args)]
pub struct LineArg {
    /// The line: a tty, /dev/oldwireN, tcp:HOST:PORT, listen:PORT, ring:PORT,next=HOST:PORT, sim or @NAME
    #[arg(long, value_name = "LINE", long_help = LINE_HELP)]
    pub line: Spec,
    /// Record the line's traffic in a new pcapng file; with `-`, results go to standard error
    #[arg(long, value_name = "FILE")]
    pub capture: Option<PathBuf>,
}

impl LineArg {
    /// Whether the line is the daemon's, whose config then gives the protocol's settings.
    pub fn is_daemons(&self) -> bool {
        matches!(self.line.place(), Place::Daemon(_))
    }

    /// The line as this process would run it.
    pub fn setup(&self, driver: Arc<dyn Driver>) -> anyhow::Result<LineSetup> {
        let setup = LineSetup::new(&self.line.to_string(), self.line.clone(), driver)?;
        Ok(match &self.capture {
            Some(path) => {
                let path = path.clone();
                setup.with_capture_to(move || {
                    runner::capture::open(&path).map_err(|error| format!("{error:#}").into())
                })
            }
            None => setup,
        })
    }

    /// Reaches the line, running it with `settings` unless it is the daemon's.
    pub fn open(&self, settings: impl Driver + 'static) -> anyhow::Result<Session> {
        self.open_with(|| self.setup(Arc::new(settings)))
    }

    /// Reaches the line, running it as `setup` says unless it is the daemon's.
    pub fn open_with(
        &self,
        setup: impl FnOnce() -> anyhow::Result<LineSetup>,
    ) -> anyhow::Result<Session> {
        let line = match (self.line.place(), &self.capture) {
            (Place::Daemon(name), None) => Line::of_daemon(name),
            (Place::Daemon(_), Some(_)) => bail!(
                "capture a daemon's line with `oldwire monitor --line {} --write FILE`",
                self.line
            ),
            _ => Line::direct(&setup()?)?,
        };
        runner::close_at_end(&line);
        Ok(Session(line.with_stop(runner::stop().clone())))
    }

    /// Runs the line as `setup` says, until the command is stopped.
    pub fn serve_with(
        &self,
        setup: impl FnOnce() -> anyhow::Result<LineSetup>,
    ) -> anyhow::Result<()> {
        if self.is_daemons() {
            bail!("the daemon runs this line's station itself; put these settings in its config");
        }
        runner::log::show_line_states();
        runner::runs_until_stopped();
        let mut server = Server::new()?;
        server.add(&setup()?)?;
        let handle = server.handle();
        runner::on_stop(move || drop(handle.stop()));
        server.run()?;
        Ok(())
    }
}

/// A command's [`Line`], whose endpoints have the runner's stop. Dropping it closes a direct line.
pub struct Session(Line);

impl Session {
    /// A connection that has no address yet.
    pub fn connection(&self) -> anyhow::Result<Connection> {
        Ok(self.0.connection()?)
    }

    /// Connects to `address`, whether the line is up or not.
    pub fn endpoint<P: Protocol>(&self, address: &P::Address) -> anyhow::Result<Endpoint<P>> {
        Ok(self.0.endpoint(address)?)
    }

    /// As [`Line::connect`], and says so if the line waits for a caller.
    pub fn connect<P: Protocol>(&self, address: &P::Address) -> anyhow::Result<Endpoint<P>> {
        let mut endpoint = self.endpoint(address)?;
        if let LineState::Waiting(reason) = endpoint.line_state() {
            eprintln!("{}", printable(&reason));
        }
        self.0.wait_up(&mut endpoint)?;
        Ok(endpoint)
    }
}

impl Deref for Session {
    type Target = Line;

    fn deref(&self) -> &Line {
        &self.0
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Err(error) = self.0.close() {
            runner::failure::fail_at_end(error.into());
        }
    }
}
