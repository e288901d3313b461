//! The user's terminal as an HP-IL display and keyboard.

use std::io::{Write, stdin, stdout};
use std::os::fd::AsFd;

use anyhow::bail;
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::termios::{SetArg, cfmakeraw, tcgetattr, tcsetattr};
use oldwire_client::pil::Received;
use oldwire_client::pil::device::{self, PilDevice};
use oldwire_client::{Endpoint, Error, Event, Pending};
use oldwire_daemon::protocols::pil::Settings;
use oldwire_text::printable;

use crate::runner;
use crate::session::LineArg;

pub const USUAL_NAME: &str = "terminal1";
/// Ctrl-].
const QUIT: u8 = 0x1D;
/// With this many keys that the calculator has not read, a pipe is left unread, and typing is dropped.
const MAX_TYPED: usize = 4096;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil terminal --line @loop"])]
pub struct Args {
    #[command(flatten)]
    line: LineArg,
    /// The terminal's name in the daemon's config
    #[arg(long, short, default_value = USUAL_NAME)]
    device: String,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        if !self.line.is_daemons() {
            bail!(
                "name a line of the daemon, or run a terminal directly with `oldwire pil devices --terminal`"
            );
        }
        attach(
            &mut self
                .line
                .open(Settings::default())?
                .endpoint(&self.device)?,
        )
    }
}

/// The width of the user's terminal.
pub fn width() -> Option<u8> {
    let (_, columns) = console::Term::stdout().size_checked()?;
    Some(columns.clamp(1, u8::MAX.into()) as u8)
}

/// Puts the terminal in raw mode until the result is dropped. `None` if there is no terminal.
fn raw_mode() -> Option<runner::Terminal> {
    let usual = tcgetattr(stdin()).ok()?;
    eprintln!("Ctrl-] ends the terminal; F1 is ATTN");
    // The calculator may have hidden the cursor, or changed its shape.
    let saved = runner::Terminal::save("\x1B[?25h\x1B[0 q\n");
    let mut raw = usual.clone();
    cfmakeraw(&mut raw);
    raw.output_flags = usual.output_flags;
    tcsetattr(stdin(), SetArg::TCSANOW, &raw).ok()?;
    Some(saved)
}

/// Keys on their way to the calculator.
#[derive(Default)]
struct Keys {
    typed: Vec<u8>,
    sending: Option<Pending<()>>,
    ended: bool,
}

impl Keys {
    /// Reads what has been typed. False if the user has quit.
    fn read(&mut self) -> bool {
        let mut bytes = [0; 256];
        let len = nix::unistd::read(stdin(), &mut bytes).unwrap_or(0);
        self.ended = len == 0;
        if self.typed.len() < MAX_TYPED {
            self.typed.extend(&bytes[..len]);
        } else {
            eprint!("\x07");
        }
        !bytes[..len].contains(&QUIT)
    }

    fn send(&mut self, endpoint: &mut Endpoint<PilDevice>) -> Result<(), Error> {
        if let Some(result) = self
            .sending
            .as_ref()
            .and_then(|pending| endpoint.take(pending))
        {
            self.sending = None;
            if let Err(error) = result {
                eprintln!("keys: {}", printable(&error.to_string()));
            }
        }
        if self.sending.is_none() && !self.typed.is_empty() {
            self.sending = Some(endpoint.start(device::send(std::mem::take(&mut self.typed)))?);
        }
        Ok(())
    }
}

/// Runs until the user quits.
pub fn attach(endpoint: &mut Endpoint<PilDevice>) -> anyhow::Result<()> {
    runner::runs_until_stopped();
    let raw = raw_mode();
    let mut keys = Keys::default();
    let mut output = endpoint.start(device::receive())?;
    loop {
        let input = stdin();
        let wants_keys = !keys.ended && (raw.is_some() || keys.typed.len() < MAX_TYPED);
        let mut watched = [
            PollFd::new(endpoint.as_fd(), PollFlags::POLLIN),
            PollFd::new(runner::stop().as_fd(), PollFlags::POLLIN),
            PollFd::new(input.as_fd(), PollFlags::POLLIN),
        ];
        match poll(
            &mut watched[..2 + usize::from(wants_keys)],
            PollTimeout::NONE,
        ) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(error) => return Err(error.into()),
        }
        let has_keys = watched[2].any() == Some(true);
        if runner::stop().is_requested() || (has_keys && !keys.read()) {
            return leave(endpoint, &keys, output);
        }
        endpoint.read_ready()?;
        keys.send(endpoint)?;
        while let Some(result) = endpoint.take(&output) {
            show(&result?.data)?;
            output = endpoint.start(device::receive())?;
        }
        while let Some(event) = endpoint.take_event() {
            if event.code == Event::LINE_DOWN {
                eprintln!("{}", printable(&event.note));
            }
        }
    }
}

fn show(output: &[u8]) -> std::io::Result<()> {
    stdout().write_all(output)?;
    stdout().flush()
}

/// Takes back the keys that the calculator has not read, and shows any output that was on its way.
fn leave(
    endpoint: &mut Endpoint<PilDevice>,
    keys: &Keys,
    output: Pending<Received>,
) -> anyhow::Result<()> {
    if let Some(sending) = &keys.sending {
        endpoint.closing(|endpoint| endpoint.cancel(sending))?;
    }
    endpoint.closing(|endpoint| endpoint.cancel(&output))?;
    if let Ok(last) = endpoint.finish(output) {
        show(&last.data)?;
    }
    Ok(())
}
