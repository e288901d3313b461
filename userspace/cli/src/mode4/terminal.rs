//! `terminal`: its options, and the choice of full screen or headless.

use std::io::{IsTerminal, Write, stdin, stdout};
use std::path::PathBuf;

use anyhow::{Context, bail};
use oldwire_client::Endpoint;
use oldwire_client::mode4::terminal::{self, Operator};
use oldwire_client::mode4::{Address, Kind, Model};
use oldwire_daemon::protocols::mode4::{TerminalSettings, UnitSettings};
use tempfile::NamedTempFile;

use super::link::{DISPLAY, Line};
use super::{full_screen, headless};
use crate::runner::{self, Input, is_dash};

/// As the daemon allows a deck's file to be.
const MAX_DECK_LEN: u64 = 64 << 20;

const HEADING: &str = "Terminal options (for @NAME, these are in the daemon's config)";

#[derive(clap::Args)]
#[command(after_help = concat!(
    "On a tty the display fills the screen, and F10 lists its keys. Otherwise each write to it is \
    printed, and each line of standard input is typed and sent. A FILE may be - for standard input or \
    output; the display's text then goes to standard error if a printer has standard output.\n\n",
    examples![
        "oldwire mode4 terminal --line sim --station 7A",
        "oldwire mode4 terminal --line listen:6671 --station 7A --printer 62=paper.txt",
    ]
))]
pub struct Args {
    #[command(flatten)]
    line: Line,
    /// The station's own address, in hexadecimal, such as 7A
    #[arg(long, value_name = "HEX", value_parser = Address::parse_station)]
    station: u8,
    /// A keyboard/display [default: 61, unless another device is there]
    #[arg(long, value_name = "HEX", value_parser = Address::parse_device)]
    display: Vec<u8>,
    /// Do not fill the screen, even on a tty
    #[arg(long)]
    headless: bool,
    /// Put no start index before what is typed, so that SEND transmits the whole screen
    #[arg(long)]
    no_auto_index: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    /// A character printer that adds to FILE; in Mode 4A, the line printer
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    printer: Vec<(u8, PathBuf)>,
    /// A line printer that adds to FILE
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    line_printer: Vec<(u8, PathBuf)>,
    /// A card reader with the deck FILE in its hopper
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    reader: Vec<(u8, PathBuf)>,
    /// A card punch that adds to FILE
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    punch: Vec<(u8, PathBuf)>,
    /// 714, or 714-10 with one printer buffer, or 714-20 with seven [default: 714]
    #[arg(long, help_heading = HEADING)]
    model: Option<Model>,
    /// The size of the character set, 64 or 96 [default: 96]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    characters: Option<u8>,
    /// The displays' columns and lines [default: 80x16; 50x20 in Mode 4A]
    #[arg(long, value_name = "COLUMNSxLINES", value_parser = size, help_heading = HEADING)]
    size: Option<(u8, u8)>,
    /// The characters in a printer's or punch's buffer [default: 240; 1000 in Mode 4A]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    buffer: Option<usize>,
    /// The buffers of a printer or punch, 1 or 2 [default: 2; 1 in Mode 4A]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    buffers: Option<u8>,
    /// The characters that a printer or punch does in a second [default: no delay]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    speed: Option<u32>,
    /// A line printer's codes for single space, double space, page eject and suppress space
    #[arg(long, value_name = "CODES", help_heading = HEADING)]
    format_codes: Option<String>,
    /// Answer a damaged message with silence
    #[arg(long, help_heading = HEADING)]
    no_error_messages: bool,
    /// The line is switched: obey a disconnect, and end
    #[arg(long, help_heading = HEADING)]
    switched: bool,
    /// Ask for a program before doing anything else
    #[arg(long, help_heading = HEADING)]
    needs_program: bool,
}

fn device_file(text: &str) -> Result<(u8, PathBuf), String> {
    let split = text.split_once('=').filter(|(_, file)| !file.is_empty());
    let (device, file) = split.ok_or("give a device address and a file, such as 62=paper.txt")?;
    Ok((
        Address::parse_device(device).map_err(|error| error.to_string())?,
        file.into(),
    ))
}

fn size(text: &str) -> Result<(u8, u8), &'static str> {
    let read = |(columns, rows): (&str, &str)| Some((columns.parse().ok()?, rows.parse().ok()?));
    text.split_once(['x', 'X'])
        .and_then(read)
        .ok_or("give columns and lines, such as 80x24")
}

impl Args {
    /// Reads the deck of the reader whose file is `-`, if there is one, into a file for the terminal.
    fn piped_deck(&self) -> anyhow::Result<Option<NamedTempFile>> {
        match self.reader.iter().filter(|(_, file)| is_dash(file)).count() {
            0 => return Ok(None),
            1 => {}
            _ => bail!("only one reader can have standard input; give the others files"),
        }
        let deck = Input::stdin()?.read_all(MAX_DECK_LEN)?;
        let mut file = NamedTempFile::with_prefix("standard-input.")?;
        file.write_all(&deck)?;
        Ok(Some(file))
    }

    fn prints_to_stdout(&self) -> bool {
        let mut outputs = [&self.printer, &self.line_printer, &self.punch]
            .into_iter()
            .flatten();
        outputs.any(|(_, file)| is_dash(file))
    }

    /// All but the displays.
    fn settings(&self, piped_deck: Option<&NamedTempFile>) -> anyhow::Result<TerminalSettings> {
        let mut own = TerminalSettings::default();
        own.model = self.model;
        own.characters = self.characters;
        (own.columns, own.rows) = self.size.unzip();
        own.error_messages = self.no_error_messages.then_some(false);
        own.switched = self.switched;
        own.needs_program = self.needs_program;
        let kinds = [
            (Kind::Printer, &self.printer),
            (Kind::LinePrinter, &self.line_printer),
            (Kind::Reader, &self.reader),
            (Kind::Punch, &self.punch),
        ];
        for (kind, devices) in kinds {
            for (address, file) in devices {
                let mut unit = UnitSettings::default();
                unit.kind = Some(kind);
                unit.file = Some(match piped_deck {
                    _ if !is_dash(file) => file.clone(),
                    Some(deck) if kind == Kind::Reader => deck.path().into(),
                    _ => "/dev/stdout".into(),
                });
                if kind != Kind::Reader {
                    unit.buffer = self.buffer;
                    unit.buffers = self.buffers;
                    unit.speed = self.speed;
                    unit.format_codes.clone_from(&self.format_codes);
                }
                add(&mut own, *address, unit)?;
            }
        }
        Ok(own)
    }
}

fn add(own: &mut TerminalSettings, address: u8, unit: UnitSettings) -> anyhow::Result<()> {
    if own.devices.insert(address, unit).is_some() {
        bail!("two devices have the address {address:02X}; give each its own");
    }
    Ok(())
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let piped_deck = args.piped_deck()?;
    let mut own = args.settings(piped_deck.as_ref())?;
    runner::runs_until_stopped();
    let changed = own != TerminalSettings::default();
    let outputs = own
        .devices
        .iter()
        .filter(|unit| unit.1.kind != Some(Kind::Reader));
    let outputs: Vec<_> = outputs
        .map(|unit| Address::new(args.station, *unit.0))
        .collect();
    let mut displays = args.display.clone();
    if displays.is_empty() && !own.devices.contains_key(&DISPLAY) {
        displays.push(DISPLAY);
    }
    displays
        .iter()
        .try_for_each(|&address| add(&mut own, address, UnitSettings::default()))?;
    let mut settings = args.line.settings();
    settings.terminals.insert(args.station, own);
    let session = args.line.open(settings, changed)?;
    let streams = headless::Streams {
        keyboard: piped_deck.is_none(),
        display: !args.prints_to_stdout(),
    };
    drop(piped_deck);

    let displays: Vec<_> = displays
        .iter()
        .map(|&device| Address::new(args.station, device))
        .collect();
    for address in &displays {
        let mut display: Endpoint<Operator> = session.endpoint(address)?;
        let screen = display.call(terminal::screen(0));
        screen.with_context(|| format!("{address} is not a display of a terminal on this line"))?;
    }
    let on_tty =
        stdin().is_terminal() && stdout().is_terminal() && streams.keyboard && streams.display;
    match on_tty && !args.headless && !displays.is_empty() {
        true => full_screen::run(&session, &displays, &outputs, !args.no_auto_index),
        false => headless::run(&session, Address::station(args.station), &displays, streams),
    }
}
