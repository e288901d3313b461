//! Prints packets as a listing.

use std::io::{self, Write};
use std::time::Duration;

use oldwire_capture::{Direction, Kind, Packet, Source};
use oldwire_text::{hex, printable, printable_bytes};
use serde_json::json;

use super::fold::Folder;
use crate::decoders::Setup;
use crate::decoders::entry::{Decoder, Entry, Part};
use crate::decoders::x328::Names;
use crate::protocols;

#[derive(Clone, clap::Args)]
pub struct Style {
    /// Show everything: fold no idle polling, and group no HP-IL frames
    #[arg(long)]
    all: bool,
    /// Show the bytes too
    #[arg(long)]
    hex: bool,
    /// Print a JSON object a line
    #[arg(long)]
    json: bool,
}

/// The decoder for a protocol and dialect, unless they are from a later release.
fn decoder(source: Source, setup: &Setup) -> Option<Box<dyn Decoder>> {
    (protocols::named(source.protocol())?.decoder)(source.dialect, setup)
}

pub struct View<W> {
    style: Style,
    setup: Setup,
    out: W,
    decoder: Option<(Source, Option<Box<dyn Decoder>>)>,
    folder: Folder,
    entries: Vec<Entry>,
}

impl<W: Write> View<W> {
    pub fn new(style: Style, x328: Names, out: W) -> Self {
        Self {
            setup: Setup {
                each_frame: style.all,
                x328,
            },
            style,
            out,
            decoder: None,
            folder: Folder::default(),
            entries: Vec::new(),
        }
    }

    pub fn show(&mut self, packet: &Packet) -> io::Result<()> {
        let known = self
            .decoder
            .as_ref()
            .is_some_and(|(source, _)| *source == packet.source);
        if !known || packet.kind != Kind::Traffic {
            self.flush_decoder();
        }
        if !known {
            self.decoder = Some((packet.source, decoder(packet.source, &self.setup)));
        }
        match (packet.kind, &mut self.decoder) {
            (Kind::Silence, _) => self.entries.push(Entry {
                part: Part::Nothing,
                ..Entry::new(packet, "no answer")
            }),
            (Kind::Note, _) => {
                let text = format!("({})", printable_bytes(&packet.data));
                self.entries.push(Entry {
                    bytes: Vec::new(),
                    ..Entry::new(packet, text)
                });
            }
            (_, Some((_, Some(decoder)))) => decoder.decode(packet, &mut self.entries),
            _ => self.entries.push(Entry::new(packet, hex(&packet.data))),
        }
        self.print(false)
    }

    /// The traffic has paused, or with `ended` is over.
    pub fn pause(&mut self, ended: bool) -> io::Result<()> {
        self.flush_decoder();
        self.print(ended)?;
        self.out.flush()
    }

    fn flush_decoder(&mut self) {
        if let Some((_, Some(decoder))) = &mut self.decoder {
            decoder.flush(&mut self.entries);
        }
    }

    fn print(&mut self, ended: bool) -> io::Result<()> {
        let mut shown = Vec::new();
        for entry in self.entries.drain(..) {
            if self.style.all {
                shown.push(entry)
            } else {
                self.folder.push(entry, &mut shown)
            }
        }
        if ended {
            self.folder.finish(&mut shown);
        }
        shown.iter().try_for_each(|entry| {
            if self.style.json {
                self.print_json(entry)
            } else {
                self.print_text(entry)
            }
        })
    }

    fn print_text(&mut self, entry: &Entry) -> io::Result<()> {
        let arrow = match entry.direction {
            Direction::Out => '>',
            Direction::In => '<',
            Direction::Heard => ' ',
        };
        let time = utc(entry.time)
            .map(|time| time.strftime("%H:%M:%S%.6f ").to_string())
            .unwrap_or_default();
        let mark = if entry.faulty { "ERROR " } else { "" };
        writeln!(self.out, "{time}{arrow} {mark}{}", printable(&entry.text))?;
        let mut rows = entry.bytes.chunks(24).filter(|_| self.style.hex);
        rows.try_for_each(|row| writeln!(self.out, "{:1$}    {2}", "", time.len(), hex(row)))
    }

    fn print_json(&mut self, entry: &Entry) -> io::Result<()> {
        let direction = match entry.direction {
            Direction::Out => "out",
            Direction::In => "in",
            Direction::Heard => "heard",
        };
        let time = utc(entry.time).map(|time| format!("{time:.6}"));
        let (text, bytes) = (printable(&entry.text), hex(&entry.bytes));
        writeln!(
            self.out,
            "{}",
            json!({"time": time, "direction": direction, "text": text, "error": entry.faulty, "bytes": bytes})
        )
    }
}

/// Pasted hex has no times.
fn utc(time: Duration) -> Option<jiff::Timestamp> {
    jiff::Timestamp::UNIX_EPOCH
        .checked_add(time)
        .ok()
        .filter(|_| !time.is_zero())
}
