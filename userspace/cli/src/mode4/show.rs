//! Printing what devices send, and what jobs tell.

use std::io::{self, IsTerminal, Write, stderr};
use std::path::{Path, PathBuf};

use oldwire_client::mode4::{Inbox, News, Received};
use oldwire_text::printable;

use crate::runner::Output;

/// Prints text from a device, with no control code but the ends of its lines.
pub fn text(out: &mut impl Write, text: &str) -> io::Result<()> {
    let text = text.strip_suffix('\n').unwrap_or(text);
    let lines: String = text
        .split('\n')
        .map(|line| printable(line) + "\n")
        .collect();
    // In one write, so that a kill cannot leave half of it.
    out.write_all(lines.as_bytes())
}

/// An inbox for a command whose standard output is taken.
pub fn aside(message: &Received) -> io::Result<()> {
    for line in message.text().lines() {
        eprintln!("{}", printable(line));
    }
    Ok(())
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

/// Writes out messages and cards.
pub struct Messages {
    pub out: Output,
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
            json_for: None,
            rest_name,
            rest: None,
        }
    }

    pub fn stdout() -> anyhow::Result<Self> {
        Ok(Self::new(Output::stdout()?, Path::new("-")))
    }
}

impl Inbox for Messages {
    fn put(&mut self, message: &Received) -> io::Result<()> {
        let Some(station) = self.json_for else {
            return text(&mut self.out, &message.text());
        };
        let key = match message.function_key {
            None => "SEND".into(),
            Some(0) => "CNTRL".into(),
            Some(number) => format!("F{number}"),
        };
        let json = serde_json::json!({
            "station": format!("{station:02X}"),
            "device": format!("{:02X}", message.device),
            "key": key,
            "text": message.text(),
        });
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
        text(rest, &block.text())
    }
}
