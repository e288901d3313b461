//! Printing what devices send, and what jobs tell.

use std::io::{self, IsTerminal, Write, stderr};
use std::path::{Path, PathBuf};

use oldwire_client::mode4::{Inbox, News, Received, Sent, to_markup};
use oldwire_text::printable;

use crate::runner::Output;

/// Text from a device, with no control code but the ends of its lines.
fn harmless(text: &str) -> String {
    let lines: Vec<_> = text.split('\n').map(printable).collect();
    lines.join("\n")
}

/// Prints text from a device as whole lines.
pub fn text(out: &mut impl Write, text: &str) -> io::Result<()> {
    let text = text.strip_suffix('\n').unwrap_or(text);
    // In one write, so that a kill cannot leave half of it.
    out.write_all((harmless(text) + "\n").as_bytes())
}

/// A message as text. Six-bit values are a line of `~bin` and two octal digits for each.
fn words(message: &Received) -> String {
    if !message.binary {
        return message.text().into();
    }
    let values = message.data.iter().map(|value| format!(" {value:02o}"));
    format!("~bin{}\n", values.collect::<String>())
}

/// An inbox for a command whose standard output is taken.
pub fn aside(message: &Received) -> io::Result<()> {
    for line in words(message).lines() {
        eprintln!("{}", printable(line));
    }
    Ok(())
}

/// Tells the user of blocks that a device lost.
pub fn repeats(sent: Sent) {
    if sent.repeated > 0 {
        eprintln!(
            "{} block(s) went again after lost data, and may appear twice",
            sent.repeated
        );
    }
}

/// Tells the user of a device that needs its operator.
pub fn trouble(news: News<'_>) {
    if let News::Trouble(note) = news {
        eprintln!("{}", printable(note));
    }
}

/// As [`trouble`], and on a terminal shows how much of the job is done.
pub fn trouble_and_progress(news: News<'_>) {
    match news {
        News::Progress(progress) if stderr().is_terminal() => {
            if let Some(total) = progress.total.filter(|_| progress.done > 0) {
                crate::runner::log::say(&format!("{:3}%\r", 100 * progress.done / total.max(1)));
            }
        }
        news => trouble(news),
    }
}

/// How messages are written out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Form {
    Text,
    /// Coded text, with its controls by name.
    Markup,
    /// As they came, except to a terminal.
    Bytes,
}

impl Form {
    fn words(self, message: &Received) -> String {
        match self {
            Self::Markup => to_markup(&message.data),
            Self::Text | Self::Bytes => words(message),
        }
    }

    /// True if that leaves a line open, as a tape's block may.
    fn write(self, out: &mut Output, message: &Received) -> io::Result<bool> {
        if self == Self::Bytes && !out.is_terminal() {
            return out.write_all(&message.data).map(|()| false);
        }
        let words = self.words(message);
        if !message.more || words.ends_with('\n') {
            return text(out, &words).map(|()| false);
        }
        out.write_all(harmless(&words).as_bytes()).map(|()| true)
    }
}

/// Writes out messages, cards and tapes.
pub struct Messages {
    pub out: Output,
    pub form: Form,
    mid_line: bool,
    /// Each is a line of JSON that names this station.
    pub json_for: Option<u8>,
    /// What the rest of another reader's deck is named after, if not the temporary folder.
    rest_name: Option<PathBuf>,
    rest: Option<Output>,
}

impl Messages {
    pub fn new(out: Output, path: &Path) -> Self {
        let rest_name = out.partial().map(|_| {
            let mut name = path.as_os_str().to_owned();
            name.push(".rest");
            name.into()
        });
        Self {
            out,
            form: Form::Text,
            mid_line: false,
            json_for: None,
            rest_name,
            rest: None,
        }
    }

    pub fn stdout() -> anyhow::Result<Self> {
        Ok(Self::new(Output::stdout()?, Path::new("-")))
    }

    /// Ends the line that a tape whose last block was empty has left open.
    pub fn end_line(&mut self) -> io::Result<()> {
        match std::mem::take(&mut self.mid_line) {
            true => self.out.write_all(b"\n"),
            false => Ok(()),
        }
    }
}

impl Inbox for Messages {
    fn put(&mut self, message: &Received) -> io::Result<()> {
        let Some(station) = self.json_for else {
            self.mid_line = self.form.write(&mut self.out, message)?;
            return Ok(());
        };
        let key = match message.function_key {
            None => "SEND".into(),
            Some(0) => "CNTRL".into(),
            Some(number) => format!("F{number}"),
        };
        let mut json = serde_json::json!({
            "station": format!("{station:02X}"),
            "device": format!("{:02X}", message.device),
            "key": key,
            "text": self.form.words(message),
        });
        if message.binary {
            json["values"] = message.data.clone().into();
        }
        if message.more {
            json["more"] = true.into();
        }
        self.out.write_all(format!("{json}\n").as_bytes())
    }

    /// The file is never finished, so it keeps its `.partial`, and the command's failure names it.
    fn put_rest(&mut self, block: &Received) -> io::Result<()> {
        let rest = match (&mut self.rest, &self.rest_name) {
            (Some(rest), _) => rest,
            (none, Some(name)) => {
                none.insert(Output::create(name, true).map_err(io::Error::other)?)
            }
            (none, None) => none.insert(Output::scratch("rest-of-deck").map_err(io::Error::other)?),
        };
        self.form.write(rest, block).map(drop)
    }
}
