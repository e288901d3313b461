//! A terminal whose displays are standard output, and whose first keyboard is standard input.

use std::io::{BufRead, BufReader, Read, stderr, stdout};
use std::os::fd::AsFd;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use oldwire_client::mode4::terminal::{self, Operator};
use oldwire_client::mode4::{Address, event};
use oldwire_client::{Cause, Endpoint, Error, Event, LineState, Pending, Status};
use oldwire_text::printable;

use super::show;
use crate::runner::{self, Input};
use crate::session::Session;

/// Above what any screen holds.
const MAX_LINE_LEN: u64 = 4096;
/// Above the writes that a display keeps for its client.
const MAX_BACKLOG: usize = 256;

/// Which standard streams no other device has.
#[derive(Clone, Copy)]
pub struct Streams {
    /// Standard input is free for the keyboard.
    pub keyboard: bool,
    /// Standard output is free for the displays.
    pub display: bool,
}

/// Types each line of standard input, until that ends.
fn type_lines(mut keyboard: Endpoint<Operator>) -> anyhow::Result<()> {
    // In the background of a shell, reading then fails instead of stopping the whole terminal.
    SigSet::from(Signal::SIGTTIN).thread_block()?;
    let mut input = BufReader::new(Input::stdin()?);
    let mut line = Vec::new();
    for number in 1_u64.. {
        line.clear();
        if input
            .by_ref()
            .take(MAX_LINE_LEN)
            .read_until(b'\n', &mut line)?
            == 0
        {
            break;
        }
        if line.last() != Some(&b'\n') {
            input.skip_until(b'\n')?;
        }
        let text = line.strip_suffix(b"\n").unwrap_or(&line);
        let text = text.strip_suffix(b"\r").unwrap_or(text);
        loop {
            match keyboard.call(terminal::type_line(text)) {
                Err(Error::Failed(o))
                    if (o.status, o.cause) == (Status::NotDelivered, Cause::LINE_DOWN) =>
                {
                    continue;
                }
                Err(error) if error.is_stop() => return Ok(()),
                Err(Error::Failed(outcome)) => {
                    eprintln!("input line {number}: {}", printable(&outcome.to_string()))
                }
                result => result?,
            }
            break;
        }
    }
    Ok(())
}

struct Display {
    endpoint: Endpoint<Operator>,
    next: Pending<Vec<u8>>,
    /// What goes before its text, where there are several.
    label: String,
    on_stdout: bool,
}

impl Display {
    fn print(&self, text: &[u8]) -> std::io::Result<()> {
        let text = format!("{}{}", self.label, String::from_utf8_lossy(text));
        match self.on_stdout {
            true => show::text(&mut stdout(), &text),
            false => show::text(&mut stderr(), &text),
        }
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
        self.next = self.endpoint.closing(|e| e.start(terminal::next_text()))?;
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
            let next = terminal::next_text().timeout(Duration::from_millis(1));
            text = self.endpoint.closing(|endpoint| endpoint.call(next));
        }
        Ok(())
    }
}

pub fn run(
    session: &Session,
    station: Address,
    addresses: &[Address],
    streams: Streams,
) -> anyhow::Result<()> {
    let mut news: Endpoint<Operator> = session.endpoint(&station)?;
    let mut displays = Vec::new();
    for address in addresses {
        let mut endpoint = session.endpoint(address)?;
        let next = endpoint.start(terminal::next_text())?;
        let label = if addresses.len() > 1 {
            format!("{:02X}: ", address.device)
        } else {
            String::new()
        };
        displays.push(Display {
            endpoint,
            next,
            label,
            on_stdout: streams.display,
        });
    }
    if let Some(first) = addresses.first().filter(|_| streams.keyboard) {
        let keyboard = session.endpoint(first)?;
        // Whatever ends the input, the terminal goes on without it.
        std::thread::spawn(|| drop(type_lines(keyboard)));
    }
    match news.line_state() {
        LineState::Waiting(state) | LineState::Down(state) => {
            eprintln!("terminal {station} is ready; {}", printable(&state))
        }
        _ => eprintln!("terminal {station} is ready"),
    }
    attend(&mut displays, &mut news)?;
    displays.iter_mut().try_for_each(Display::show_the_rest)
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
