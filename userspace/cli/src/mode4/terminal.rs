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
use super::{binary, full_screen, headless};
use crate::runner::{self, Input, is_dash};

/// As the daemon allows a deck's file to be.
pub const MAX_DECK_LEN: u64 = 64 << 20;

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
    /// Keep each program that is loaded in FILE, as six-bit values, one to a byte
    #[arg(long, value_name = "FILE")]
    program: Option<PathBuf>,
    /// Replace that file if it exists at the start
    #[arg(long, requires = "program")]
    force: bool,
    /// Add the six-bit data that is sent to the station itself to FILE
    #[arg(long, value_name = "FILE")]
    binary_data: Option<PathBuf>,
    /// Put no start index before what is typed, so that SEND transmits the whole screen
    #[arg(long)]
    no_auto_index: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    #[command(flatten)]
    headless: headless::Options,
    /// A character printer that adds to FILE; in Mode 4A, the line printer
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    printer: Vec<(u8, PathBuf)>,
    /// A non-impact character printer that adds to FILE
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    non_impact_printer: Vec<(u8, PathBuf)>,
    /// A keyboard/printer that adds to FILE; with no display, standard input is typed there
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    keyboard_printer: Vec<(u8, PathBuf)>,
    /// A line printer that adds to FILE
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    line_printer: Vec<(u8, PathBuf)>,
    /// A card reader with the deck FILE in its hopper
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    reader: Vec<(u8, PathBuf)>,
    /// A card punch that adds to FILE
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    punch: Vec<(u8, PathBuf)>,
    /// A paper tape reader with the tape FILE in it
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    tape_reader: Vec<(u8, PathBuf)>,
    /// A paper tape punch that adds to FILE
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    tape_punch: Vec<(u8, PathBuf)>,
    /// A tape cassette, which is kept in FILE
    #[arg(long, value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    cassette: Vec<(u8, PathBuf)>,
    /// A floppy disc, which is kept in FILE
    #[arg(long, alias = "disk", value_name = "HEX=FILE", value_parser = device_file, help_heading = HEADING)]
    disc: Vec<(u8, PathBuf)>,
    /// Any device, by its configuration code, such as 67:3B=FILE for a cartridge disc
    #[arg(long, value_name = "HEX:CODE[=FILE]", value_parser = coded_device, help_heading = HEADING)]
    device: Vec<(u8, u8, Option<PathBuf>)>,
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

fn coded_device(text: &str) -> Result<(u8, u8, Option<PathBuf>), String> {
    let problem =
        "give a device address, a configuration code and any file, such as 67:3B=disc.txt";
    let (device, rest) = text.split_once(':').ok_or(problem)?;
    let (code, file) = match rest.split_once('=') {
        Some((code, file)) => (code, Some(file.into())),
        None => (rest, None),
    };
    Ok((
        Address::parse_device(device).map_err(|error| error.to_string())?,
        oldwire_text::parse_hex_byte(code).map_err(|_| problem)?,
        file,
    ))
}

fn size(text: &str) -> Result<(u8, u8), &'static str> {
    let read = |(columns, rows): (&str, &str)| Some((columns.parse().ok()?, rows.parse().ok()?));
    text.split_once(['x', 'X'])
        .and_then(read)
        .ok_or("give columns and lines, such as 80x24")
}

/// Whether it is a reader, a printer or a punch whose file is a standard stream.
fn is_piped(unit: &UnitSettings) -> bool {
    unit.file.as_deref().is_some_and(is_dash)
}

/// Reads the deck or tape of the reader whose file is `-`, if there is one, into a file for the terminal.
fn pipe_input(own: &mut TerminalSettings) -> anyhow::Result<Option<NamedTempFile>> {
    let units = own.devices.values_mut();
    let mut readers = units.filter(|unit| is_piped(unit) && !unit.kind().is_output());
    let Some(reader) = readers.next() else {
        return Ok(None);
    };
    if readers.next().is_some() {
        bail!("only one reader can have standard input; give the others files");
    }
    let deck = Input::stdin()?.read_all(MAX_DECK_LEN)?;
    let mut file = NamedTempFile::with_prefix("standard-input.")?;
    file.write_all(&deck)?;
    reader.file = Some(file.path().into());
    Ok(Some(file))
}

/// Gives standard output to the printers and punches whose file is `-`. True if there are any.
fn pipe_output(own: &mut TerminalSettings) -> anyhow::Result<bool> {
    let mut any = false;
    for unit in own.devices.values_mut().filter(|unit| is_piped(unit)) {
        let kind = unit.kind();
        if kind.reads_blocks() {
            bail!("a {kind} is both written and read, so its file cannot be -; name one");
        }
        unit.file = Some("/dev/stdout".into());
        any = true;
    }
    Ok(any)
}

impl Args {
    /// All but the displays of `--display`.
    fn settings(&self) -> anyhow::Result<TerminalSettings> {
        let mut own = TerminalSettings::default();
        own.model = self.model;
        own.characters = self.characters;
        (own.columns, own.rows) = self.size.unzip();
        own.error_messages = self.no_error_messages.then_some(false);
        own.switched = self.switched;
        own.needs_program = self.needs_program;
        let kinds = [
            (Kind::Printer, &self.printer),
            (Kind::NonImpactPrinter, &self.non_impact_printer),
            (Kind::KeyboardPrinter, &self.keyboard_printer),
            (Kind::LinePrinter, &self.line_printer),
            (Kind::Reader, &self.reader),
            (Kind::Punch, &self.punch),
            (Kind::TapeReader, &self.tape_reader),
            (Kind::TapePunch, &self.tape_punch),
            (Kind::Cassette, &self.cassette),
            (Kind::Disc, &self.disc),
        ];
        for (kind, devices) in kinds {
            for (address, file) in devices {
                let mut unit = UnitSettings::default();
                unit.kind = Some(kind);
                unit.file = Some(file.clone());
                add(&mut own, *address, unit)?;
            }
        }
        for (address, code, file) in &self.device {
            let mut unit = UnitSettings::default();
            unit.code = Some(*code);
            unit.file.clone_from(file);
            add(&mut own, *address, unit)?;
        }
        for unit in own
            .devices
            .values_mut()
            .filter(|unit| unit.kind().is_output())
        {
            unit.buffer = self.buffer;
            unit.buffers = self.buffers;
            unit.speed = self.speed;
            unit.format_codes.clone_from(&self.format_codes);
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
    let mut own = args.settings()?;
    let piped_deck = pipe_input(&mut own)?;
    if piped_deck.is_some() && args.headless.script {
        bail!("--script needs standard input; give the reader a file");
    }
    let program = args.program.as_deref();
    let binary_data = args.binary_data.as_deref();
    let has_stdout =
        pipe_output(&mut own)? || [program, binary_data].into_iter().flatten().any(is_dash);
    let streams = headless::Streams {
        keyboard: piped_deck.is_none(),
        display: !has_stdout,
    };
    runner::runs_until_stopped();
    let changed = own != TerminalSettings::default();
    let of_kind = |own: &TerminalSettings, is_wanted: fn(Kind) -> bool| -> Vec<Address> {
        let units = own.devices.iter().filter(|unit| is_wanted(unit.1.kind()));
        units
            .map(|unit| Address::new(args.station, *unit.0))
            .collect()
    };
    let outputs = of_kind(&own, Kind::is_output);
    let typewriters = of_kind(&own, |kind| kind == Kind::KeyboardPrinter);
    let coded_displays = of_kind(&own, |kind| kind == Kind::Display);
    let mut displays = args.display.clone();
    if displays.is_empty() && coded_displays.is_empty() && !own.devices.contains_key(&DISPLAY) {
        displays.push(DISPLAY);
    }
    displays
        .iter()
        .try_for_each(|&address| add(&mut own, address, UnitSettings::default()))?;
    let mut settings = args.line.settings();
    settings.terminals.insert(args.station, own);
    let session = args.line.open(settings, changed)?;
    drop(piped_deck);
    let files = binary::Files::open(program, binary_data, args.force)?;

    let displays = displays
        .iter()
        .map(|&device| Address::new(args.station, device));
    let displays: Vec<_> = displays.chain(coded_displays).collect();
    for address in &displays {
        let mut display: Endpoint<Operator> = session.endpoint(address)?;
        let screen = display.call(terminal::screen(0));
        screen.with_context(|| format!("{address} is not a display of a terminal on this line"))?;
    }
    let station = Address::station(args.station);
    let keyboard = displays.iter().chain(&typewriters).next().copied();
    let on_tty =
        stdin().is_terminal() && stdout().is_terminal() && streams.keyboard && streams.display;
    let fills_screen = on_tty && !args.headless.are_given() && !displays.is_empty();
    let attend = || match fills_screen {
        true => full_screen::run(&session, &displays, &outputs, !args.no_auto_index),
        false => headless::run(
            &session,
            station,
            &displays,
            keyboard,
            streams,
            &args.headless,
        ),
    };
    match files {
        Some(mut files) => {
            files.is_quiet = fills_screen;
            files.keep_during(session.endpoint(&station)?, attend)
        }
        None => attend(),
    }
}
