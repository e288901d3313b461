//! A terminal whose displays are standard output, and whose first keyboard is standard input.

use std::io::{self, stderr, stdout};
use std::os::fd::AsFd;
use std::sync::mpsc;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use oldwire_client::mode4::terminal::{self, Operator};
use oldwire_client::mode4::{Address, event, to_markup};
use oldwire_client::{Call, Endpoint, Error, Event, Line, LineState, Pending};
use oldwire_text::printable;

use super::script::{self, Script};
use super::show;
use crate::runner;
use crate::session::Session;

/// Above the writes that a display keeps for its client.
const MAX_BACKLOG: usize = 256;

const HEADING: &str = "Headless options";

#[derive(clap::Args)]
pub struct Options {
    /// Do not fill the screen, even on a tty
    #[arg(long, help_heading = HEADING)]
    headless: bool,
    /// Send each line with this function key, F1 to F6 or CNTRL, instead of SEND
    #[arg(long, value_name = "KEY", value_parser = script::function_key, help_heading = HEADING)]
    key: Option<u8>,
    /// Take input lines that begin with ~ as directives: ~f1 TEXT, ~keys KEYS, ~screen, ~load HEX FILE, ~quit and others
    #[arg(long, help_heading = HEADING)]
    pub script: bool,
    /// Show the control codes of each write by name
    #[arg(long, help_heading = HEADING)]
    markup: bool,
}

impl Options {
    /// Whether any is given, which leaves the full screen out.
    pub fn are_given(&self) -> bool {
        self.headless || self.key.is_some() || self.script || self.markup
    }
}

/// Which standard streams no other device has.
#[derive(Clone, Copy)]
pub struct Streams {
    /// Standard input is free for the keyboard.
    pub keyboard: bool,
    /// Standard output is free for the displays.
    pub display: bool,
}

impl Streams {
    /// Prints a display's text.
    pub fn show(self, text: &str) -> io::Result<()> {
        match self.display {
            true => show::text(&mut stdout(), text),
            false => show::text(&mut stderr(), text),
        }
    }
}

fn next_write(markup: bool) -> Call<Operator, Vec<u8>> {
    match markup {
        true => terminal::next_coded(),
        false => terminal::next_text(),
    }
}

struct Display {
    endpoint: Endpoint<Operator>,
    next: Pending<Vec<u8>>,
    /// What goes before its text, where there are several.
    label: String,
    markup: bool,
    streams: Streams,
}

impl Display {
    fn print(&self, text: &[u8]) -> io::Result<()> {
        let text = match self.markup {
            true => to_markup(text).into(),
            false => String::from_utf8_lossy(text),
        };
        self.streams.show(&format!("{}{text}", self.label))
    }

    fn show(&mut self) -> anyhow::Result<()> {
        let read = self.endpoint.read_ready();
        while self.endpoint.take_event().is_some() {}
        match self.endpoint.take(&self.next) {
            None => return Ok(read?),
            Some(Ok(text)) => self.print(&text)?,
            Some(Err(Error::Failed(_))) => {}
            Some(Err(error)) => return Err(error.into()),
        }
        let next = next_write(self.markup);
        self.next = self.endpoint.closing(|e| e.start(next))?;
        Ok(())
    }

    /// Prints the writes that the terminal has acknowledged and that are still on their way here.
    fn show_the_rest(&mut self) -> anyhow::Result<()> {
        self.endpoint.cancel(&self.next)?;
        let mut text = loop {
            match self.endpoint.take(&self.next) {
                Some(text) => break text,
                None => self.endpoint.wait_ready(None)?,
            };
        };
        for _ in 0..MAX_BACKLOG {
            let Ok(written) = text else { break };
            self.print(&written)?;
            let next = next_write(self.markup).timeout(Duration::from_millis(1));
            text = self.endpoint.closing(|endpoint| endpoint.call(next));
        }
        Ok(())
    }
}

pub fn run(
    session: &Session,
    station: Address,
    addresses: &[Address],
    keyboard: Option<Address>,
    streams: Streams,
    options: &Options,
) -> anyhow::Result<()> {
    let mut news: Endpoint<Operator> = session.endpoint(&station)?;
    let mut displays = Vec::new();
    for address in addresses {
        let mut endpoint = session.endpoint(address)?;
        let next = endpoint.start(next_write(options.markup))?;
        let label = if addresses.len() > 1 {
            format!("{:02X}: ", address.device)
        } else {
            String::new()
        };
        displays.push(Display {
            endpoint,
            next,
            label,
            markup: options.markup,
            streams,
        });
    }
    match news.line_state() {
        LineState::Waiting(state) | LineState::Down(state) => {
            eprintln!("terminal {station} is ready; {}", printable(&state))
        }
        _ => eprintln!("terminal {station} is ready"),
    }
    let (failed, failure) = mpsc::channel();
    if streams.keyboard && (keyboard.is_some() || options.script) {
        let script = Script {
            line: Line::clone(session),
            station: station.station,
            keyboard: keyboard.map(|at| session.endpoint(&at)).transpose()?,
            key: options.key,
            has_directives: options.script,
            streams,
        };
        std::thread::spawn(move || {
            if let Err(error) = script.run() {
                let _ = failed.send(error);
                runner::stop().request();
            }
        });
    }
    attend(&mut displays, &mut news)?;
    displays.iter_mut().try_for_each(Display::show_the_rest)?;
    failure.try_recv().map_or(Ok(()), Err)
}

/// Prints each write, until the command is stopped or the terminal is disconnected.
fn attend(displays: &mut [Display], news: &mut Endpoint<Operator>) -> anyhow::Result<()> {
    while !runner::stop().is_requested() {
        displays.iter_mut().try_for_each(Display::show)?;
        news.read_ready()?;
        while let Some(Event { code, note, .. }) = news.take_event() {
            if code == event::DISCONNECTED {
                eprintln!("{}", printable(&note));
                return Ok(());
            }
        }
        let sockets = displays.iter().map(|display| display.endpoint.as_fd());
        let files = sockets.chain([news.as_fd(), runner::stop().as_fd()]);
        let mut files: Vec<_> = files.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect();
        match poll(&mut files, PollTimeout::NONE) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(errno) => return Err(errno.into()),
        }
    }
    Ok(())
}
