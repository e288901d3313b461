//! A terminal whose displays are standard output, and whose first keyboard is standard input.

use std::io::{BufRead, Read, stdin};
use std::os::fd::AsFd;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};
use nix::sys::signal::{SigSet, Signal};
use oldwire_client::mode4::terminal::{self, Operator};
use oldwire_client::mode4::{Address, event};
use oldwire_client::{Cause, Endpoint, Error, Event, LineState, Pending, Status};
use oldwire_text::printable;

use super::messages::show_text;
use crate::session::Session;

/// Above what any screen holds.
const MAX_LINE_LEN: u64 = 4096;

/// Types each line of standard input, until that ends.
fn type_lines(mut keyboard: Endpoint<Operator>) -> anyhow::Result<()> {
    // In the background of a shell, reading then fails instead of stopping the whole terminal.
    SigSet::from(Signal::SIGTTIN).thread_block()?;
    let (mut input, mut line) = (stdin().lock(), Vec::new());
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
}

impl Display {
    fn show(&mut self) -> anyhow::Result<()> {
        let read = self.endpoint.read_ready();
        while self.endpoint.take_event().is_some() {}
        match self.endpoint.take(&self.next) {
            None => return Ok(read?),
            Some(Ok(text)) => show_text(
                &mut std::io::stdout(),
                &format!("{}{}", self.label, String::from_utf8_lossy(&text)),
            )?,
            Some(Err(Error::Failed(_))) => {}
            Some(Err(error)) => return Err(error.into()),
        }
        self.next = self.endpoint.start(terminal::next_text())?;
        Ok(())
    }
}

pub fn run(session: &Session, station: Address, addresses: &[Address]) -> anyhow::Result<()> {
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
        });
    }
    if let Some(first) = addresses.first() {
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
    loop {
        displays.iter_mut().try_for_each(Display::show)?;
        crate::runner::stop().check()?;
        news.read_ready()?;
        while let Some(Event { code, note, .. }) = news.take_event() {
            if code == event::DISCONNECTED {
                eprintln!("{}", printable(&note));
                return Ok(());
            }
        }
        let sockets = displays
            .iter()
            .map(|display| &display.endpoint)
            .chain([&news]);
        let mut sockets: Vec<_> = sockets
            .map(|socket| PollFd::new(socket.as_fd(), PollFlags::POLLIN))
            .collect();
        match poll(&mut sockets, PollTimeout::NONE) {
            Ok(_) | Err(Errno::EINTR) => {}
            Err(errno) => return Err(errno.into()),
        }
    }
}
