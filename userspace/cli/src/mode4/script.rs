//! The headless terminal's operator, who does what standard input says.

use std::io::{BufRead, BufReader, Read};
use std::path::Path;

use anyhow::{Context, bail};
use nix::sys::signal::{SigSet, Signal};
use oldwire_client::mode4::terminal::{self, Operator, Screen};
use oldwire_client::mode4::{Address, Kind, Page};
use oldwire_client::{Call, Cause, Endpoint, Error, Line, Status};
use oldwire_mode4::tape_from_file;
use oldwire_text::{FileError, printable};

use super::headless::Streams;
use super::terminal::MAX_DECK_LEN;
use crate::runner::{self, Input, failure, is_dash};

/// Above what any screen holds.
const MAX_LINE_LEN: u64 = 4096;

const DIRECTIVES: &str = "~f1 to ~f6, ~cntrl, ~keys, ~expect, ~screen, ~master-clear, ~keyboard, ~load, \
    ~stop, ~jam, ~start or ~quit; for a line that begins with ~, write ~~";

/// The function key with this name: 0 for CNTRL, 1 to 6 for F1 to F6.
pub fn function_key(name: &str) -> Result<u8, &'static str> {
    match name.to_ascii_lowercase().as_bytes() {
        b"cntrl" => Ok(0),
        [b'f', digit @ b'1'..=b'6'] => Ok(digit - b'0'),
        _ => Err("give F1 to F6, or CNTRL"),
    }
}

pub struct Script {
    pub line: Line,
    pub station: u8,
    /// Where lines are typed.
    pub keyboard: Option<Endpoint<Operator>>,
    /// The function key that sends a line, if not SEND.
    pub key: Option<u8>,
    /// Lines that begin with `~` are directives, and any failure ends the terminal.
    pub has_directives: bool,
    pub streams: Streams,
}

impl Script {
    /// Follows standard input, until that ends. It fails only where there are directives.
    pub fn run(mut self) -> anyhow::Result<()> {
        match self.follow_input() {
            Err(error) if self.has_directives && !failure::is_stop(&error) => Err(error),
            // Whatever ends the input, the terminal goes on without it.
            _ => Ok(()),
        }
    }

    fn follow_input(&mut self) -> anyhow::Result<()> {
        // In the background of a shell, reading then fails instead of stopping the whole terminal.
        SigSet::from(Signal::SIGTTIN).thread_block()?;
        let mut input = BufReader::new(Input::stdin()?);
        let mut line = Vec::new();
        for number in 1_u64.. {
            line.clear();
            let len = input
                .by_ref()
                .take(MAX_LINE_LEN)
                .read_until(b'\n', &mut line)?;
            if len == 0 || runner::stop().is_requested() {
                break;
            }
            if line.last() != Some(&b'\n') {
                input.skip_until(b'\n')?;
            }
            let text = line.strip_suffix(b"\n").unwrap_or(&line);
            let text = text.strip_suffix(b"\r").unwrap_or(text);
            let unmarked = text.strip_prefix("\u{FEFF}".as_bytes());
            let Err(error) = self.follow(unmarked.filter(|_| number == 1).unwrap_or(text)) else {
                continue;
            };
            match error.downcast_ref() {
                Some(failed @ Error::Failed(_)) if !self.has_directives && !failed.is_stop() => {
                    eprintln!("input line {number}: {}", printable(&failed.to_string()));
                }
                _ => return Err(error.context(format!("input line {number}"))),
            }
        }
        Ok(())
    }

    fn follow(&mut self, line: &[u8]) -> anyhow::Result<()> {
        match line {
            [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..] if self.has_directives => {
                bail!("the script is UTF-16; save it as UTF-8")
            }
            [b'~', ..] if self.has_directives && line.contains(&b'\r') => {
                bail!("end each line with LF or CR LF")
            }
            [b'~', b'~', ..] if self.has_directives => self.type_line(&line[1..], self.key),
            [b'~', directive @ ..] if self.has_directives => {
                let directive = String::from_utf8_lossy(directive);
                let (word, rest) = directive
                    .split_once([' ', '\t'])
                    .unwrap_or((&directive, ""));
                self.direct(&word.to_ascii_lowercase(), rest)
            }
            _ => self.type_line(line, self.key),
        }
    }

    fn direct(&mut self, word: &str, rest: &str) -> anyhow::Result<()> {
        if let Ok(key) = function_key(word) {
            return self.type_line(rest.as_bytes(), Some(key));
        }
        match (word, rest.trim()) {
            // Blanks after a {send} would be keys for a locked keyboard.
            ("keys", _) => self.press(&Page::from_keys(rest.trim_end())?)?,
            ("expect", text) => _ = self.wait(|screen| lines(screen).contains(text))?,
            ("screen", "") => {
                let screen = self.wait(|_| true)?;
                self.streams.show(&lines(&screen))?;
            }
            ("master-clear", "") => self.keyboard()?.call(terminal::master_clear())?,
            ("keyboard", device) => self.keyboard = Some(self.device(device)?),
            ("load", rest) => {
                let problem = "give a device and a file, as in ~load 63 deck.txt";
                let (device, file) = rest.split_once([' ', '\t']).context(problem)?;
                self.load(device, Path::new(file.trim()))?;
            }
            ("stop", device) => self.device(device)?.call(terminal::stop())?,
            ("jam", device) => self.device(device)?.call(terminal::jam())?,
            ("start", device) => self.device(device)?.call(terminal::start())?,
            ("quit", "") => runner::stop().request(),
            ("screen" | "master-clear" | "quit", _) => bail!("nothing may follow ~{word}"),
            _ => bail!("{word:?} is not a directive; use {DIRECTIVES}"),
        }
        Ok(())
    }

    fn keyboard(&mut self) -> anyhow::Result<&mut Endpoint<Operator>> {
        let problem = "the terminal has no keyboard; add --display or --keyboard-printer";
        self.keyboard.as_mut().context(problem)
    }

    fn device(&self, device: &str) -> anyhow::Result<Endpoint<Operator>> {
        let address = Address::new(self.station, Address::parse_device(device)?);
        Ok(self.line.endpoint(&address)?)
    }

    /// Makes a call at the keyboard. One that a lost line withdraws is made again, for the next caller.
    fn persist<T>(&mut self, call: impl Fn() -> Call<Operator, T>) -> anyhow::Result<T> {
        loop {
            match self.keyboard()?.call(call()) {
                Err(Error::Failed(o))
                    if (o.status, o.cause) == (Status::NotDelivered, Cause::LINE_DOWN) => {}
                result => return Ok(result?),
            }
        }
    }

    fn type_line(&mut self, text: &[u8], key: Option<u8>) -> anyhow::Result<()> {
        self.persist(|| match key {
            Some(key) => terminal::type_line_with(text, key),
            None => terminal::type_line(text),
        })
    }

    /// Waits for a screen that `is_wanted`.
    fn wait(&mut self, is_wanted: impl Fn(&Screen) -> bool) -> anyhow::Result<Screen> {
        let mut seen = 0;
        loop {
            let (number, screen) = self.persist(|| terminal::screen(seen))?;
            if is_wanted(&screen) {
                return Ok(screen);
            }
            seen = number;
        }
    }

    /// SEND locks the keyboard until the control station has the message, so this waits for that too.
    fn press(&mut self, keys: &Page) -> anyhow::Result<()> {
        self.wait(|screen| !screen.is_locked())?;
        self.keyboard()?.call(terminal::press_page(keys))?;
        self.wait(|screen| !screen.is_locked()).map(drop)
    }

    fn load(&self, device: &str, path: &Path) -> anyhow::Result<()> {
        if is_dash(path) {
            bail!("standard input is the script; name a file");
        }
        let mut reader = self.device(device)?;
        let file = Input::open(path)?.read_all(MAX_DECK_LEN)?;
        let data = match reader.call(terminal::kind())? {
            Kind::Reader => oldwire_text::decode(&file)
                .map_err(|error| FileError::new(path, Some(error.line), error))?
                .into_bytes(),
            kind if kind.reads_blocks() && !kind.is_output() => tape_from_file(file),
            kind => bail!("{device} is a {kind}; name a reader"),
        };
        terminal::load(&mut reader, &data).with_context(|| path.display().to_string())
    }
}

/// A screen as text, less trailing blanks.
fn lines(screen: &Screen) -> String {
    let line = |row| screen.line(row).map(|cell| cell.symbol).collect::<String>();
    let lines = (0..screen.size().1).map(|row| line(row).trim_end().to_owned());
    lines.collect::<Vec<_>>().join("\n").trim_end().into()
}
