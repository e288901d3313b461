//! Printers, whose paper is UTF-8 text.

use std::io::{ErrorKind, Write};
use std::time::Duration;

use oldwire_station::{Action, Context, Instant};

use super::escape::{Parser, Token};
use super::thermal::{PrintMode, Thermal};
use crate::{Command, Device, Frame, Profile, status};

/// With this much that the paper would not take, the printer holds the loop.
const MAX_BACKLOG: usize = 32 << 10;
/// No byte makes more than 48 of text, so a burst fits in half of the backlog.
const BURST: usize = 256;
const RETRY: Duration = Duration::from_millis(250);
const FORM_FEED: u8 = 0x0C;

enum Style {
    Raw,
    Plain { parser: Parser, after_cr: bool },
    Thermal(Thermal),
}

/// A printer.
pub struct Printer {
    style: Style,
    paper: Box<dyn Write + Send>,
    backlog: Vec<u8>,
    /// The paper has failed, and is next tried at this time.
    retry: Option<Instant>,
}

impl Printer {
    /// A printer of ASCII text. Lines end in LF, escape sequences are dropped, and other bytes that
    /// are not text become `\xNN`.
    pub fn plain(paper: Box<dyn Write + Send>) -> Self {
        Self::new(
            Style::Plain {
                parser: Parser::default(),
                after_cr: false,
            },
            paper,
        )
    }

    /// A printer that keeps every byte as it came.
    pub fn raw(paper: Box<dyn Write + Send>) -> Self {
        Self::new(Style::Raw, paper)
    }

    /// An HP 82162A, with its mode switch set so.
    pub fn thermal(paper: Box<dyn Write + Send>, mode: PrintMode) -> Self {
        Self::new(Style::Thermal(Thermal::new(mode)), paper)
    }

    fn new(style: Style, paper: Box<dyn Write + Send>) -> Self {
        Self {
            style,
            paper,
            backlog: Vec::new(),
            retry: None,
        }
    }

    fn print(&mut self) -> std::io::Result<()> {
        while !self.backlog.is_empty() {
            match self.paper.write(&self.backlog)? {
                0 => return Err(ErrorKind::WriteZero.into()),
                written => drop(self.backlog.drain(..written)),
            }
        }
        self.paper.flush()
    }
}

impl Device for Printer {
    fn profile(&self) -> Profile {
        const FUNCTIONS: &str = "L1,2,3 LE1,2,3 T2,3,4,6 TE2,3,4,6 DC2 AA1 AE1";
        match self.style {
            Style::Thermal(_) => Profile::built_in(FUNCTIONS, 0x20, "", 1),
            _ => Profile::built_in(FUNCTIONS, 0x2E, "PRINTER", 3),
        }
    }

    fn ready(&mut self, _: Instant, frame: Frame) -> bool {
        !frame.is_data() || self.backlog.len() < MAX_BACKLOG
    }

    fn room(&self) -> usize {
        if self.backlog.len() < MAX_BACKLOG / 2 {
            BURST
        } else {
            1
        }
    }

    fn receive(&mut self, byte: u8, _: bool) {
        let out = &mut self.backlog;
        match &mut self.style {
            Style::Raw => out.push(byte),
            Style::Thermal(thermal) => thermal.take(byte, out),
            Style::Plain { parser, after_cr } => {
                let Some(Token::Byte(byte)) = parser.take(byte) else {
                    return;
                };
                match (byte, std::mem::replace(after_cr, byte == b'\r')) {
                    (b'\n', true) => {}
                    (b'\r' | b'\n', _) => out.push(b'\n'),
                    (b' '..=b'~' | b'\t' | FORM_FEED, _) => out.push(byte),
                    _ => out.extend(format!("\\x{byte:02X}").bytes()),
                }
            }
        }
    }

    fn command(&mut self, command: Command) {
        match (command, &mut self.style) {
            (Command::Clear, Style::Thermal(thermal)) => thermal.clear(),
            (Command::Clear, Style::Plain { parser, .. }) => *parser = Parser::default(),
            _ => {}
        }
    }

    fn status(&mut self) -> Vec<u8> {
        match (&self.style, self.retry.is_some()) {
            (Style::Thermal(thermal), failed) => thermal.status(failed).into(),
            (_, true) => vec![status::NEEDS_ATTENTION],
            (_, false) => vec![0],
        }
    }

    fn attend(&mut self, cx: &mut Context) {
        if self
            .retry
            .map_or(self.backlog.is_empty(), |retry| cx.now() < retry)
        {
            return;
        }
        let result = self.print();
        if let (Err(error), None) = (&result, self.retry) {
            cx.act(Action::Warn(format!(
                "a printer cannot write its file, and keeps trying: {error}"
            )));
        }
        if let Err(error) = &result {
            tracing::debug!("a printer will try its file again in {RETRY:?}: {error}");
        }
        self.retry = result.is_err().then(|| cx.now() + RETRY);
    }

    fn deadline(&self) -> Option<Instant> {
        self.retry
    }
}
