//! One terminal: a station and its devices.

use std::collections::{BTreeMap, VecDeque};

use oldwire_station::{Context, Instant};

use super::Key;
use super::display::Display;
use super::outbox::Outbox;
use super::output::{Mechanism, Medium, Output};
use super::reader::Reader;
use super::tape::{self, Head, MEDIUM_LEN, Store, TapeReader};
use super::typewriter::Typewriter;
use super::unit::{Device, Unit};
use crate::address::{REPORTED, device_addresses, ut};
use crate::code;
use crate::text::stream;
use crate::{Dialect, Kind, Model, Unsendable};

/// The most positions on a screen, so that all of them fit one read.
const MAX_POSITIONS: usize = 2000;
/// The most columns or lines that X-Y position can name.
const MAX_SIDE: u8 = 95;

/// The switches and the build of a terminal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct ClusterOptions {
    /// What it speaks. In Mode 4A it is a 200 UT, and otherwise a 714.
    pub dialect: Dialect,
    /// Which 714 it is. A 714-10 has one buffer for a character printer, whatever its mechanism says.
    pub model: Model,
    /// It has only the 64 characters from space to underline, and folds the others into those.
    pub capitals_only: bool,
    /// The width of its displays.
    pub columns: u8,
    /// The height of its displays.
    pub rows: u8,
    /// Whether it sends error messages. Without them, a damaged message gets no reply (B2.2).
    pub error_messages: bool,
    /// Whether it is on a switched line, and so obeys a disconnect.
    pub switched: bool,
    /// Whether it asks for a program before it does anything else.
    pub needs_program: bool,
    /// Whether an operator at each display types back whatever is written there.
    pub echo: bool,
}

impl ClusterOptions {
    /// A 714 with displays of 80 by 16, or a 200 UT with one of 50 by 20.
    pub fn new(dialect: Dialect) -> Self {
        let (columns, rows) = if dialect.is_4a() { (50, 20) } else { (80, 16) };
        Self {
            dialect,
            model: Model::Cdc714,
            capitals_only: false,
            columns,
            rows,
            error_messages: true,
            switched: false,
            needs_program: false,
            echo: false,
        }
    }
}

/// A terminal that cannot be built as asked.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Misfit {
    /// The screen is too small or too large.
    #[error(
        "a screen has 2 to {MAX_SIDE} columns and lines, and {MAX_POSITIONS} positions at most"
    )]
    Screen,
    /// The address is the station's own, or not the lower one of a pair.
    #[error("devices are at 20 to 2F, 40 to 4F and 61 to 6F, not {0:02X}")]
    Address(u8),
    /// The address or the kind is not a 200 UT's.
    #[error(
        "a 200 UT has a display at 61, a line printer at 62 and a card reader at 63, and no other"
    )]
    NotOnA200Ut,
    /// The address is in use.
    #[error("two devices have the address {0:02X}; give each its own")]
    Taken(u8),
    /// There is no such device, or it is of another kind.
    #[error("there is no {1} at {0:02X}")]
    Missing(u8, Kind),
    /// The terminal has no such mechanism.
    #[error("a {0} cannot be added as that sort of device")]
    Kind(Kind),
    /// Mode 4A and 4B have no Initialize messages.
    #[error("only a Mode 4C terminal can ask for a program")]
    Program,
    /// A line or a deck cannot be carried.
    #[error(transparent)]
    Text(#[from] Unsendable),
    /// The terminal cannot be that model.
    #[error("this terminal can be a 714, a 714-10 or a 714-20, and not a {0}")]
    Model(Model),
    /// The configuration code is not one of that kind of device.
    #[error("{0:02X} is not the configuration code of a {1}; correct it, or leave out the kind")]
    Code(u8, Kind),
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Program {
    Running,
    Wanted,
    Loading(Vec<u8>),
}

/// Six-bit data that was sent to the station itself.
#[derive(Debug)]
pub(super) struct Binary {
    pub(super) data: Vec<u8>,
    pub(super) is_program: bool,
}

/// A station and its devices.
pub struct Cluster {
    pub(super) station: u8,
    pub(super) options: ClusterOptions,
    pub(super) units: BTreeMap<u8, Unit>,
    /// Bit b5 of the last write that it acknowledged.
    pub(super) sequence: bool,
    pub(super) program: Program,
    pub(super) binary: VecDeque<Binary>,
    /// A client receives all of that, so none may be dropped.
    pub(super) binary_logged: bool,
    /// It has left the line.
    pub(super) disconnected: bool,
}

impl Cluster {
    /// A station with no devices yet.
    pub fn new(station: u8, options: ClusterOptions) -> Result<Self, Misfit> {
        let sides = [options.columns, options.rows];
        let positions = usize::from(options.columns) * usize::from(options.rows);
        if positions > MAX_POSITIONS || !sides.iter().all(|side| (2..=MAX_SIDE).contains(side)) {
            return Err(Misfit::Screen);
        }
        if !options.model.is_714() {
            return Err(Misfit::Model(options.model));
        }
        if options.needs_program && options.dialect != Dialect::C {
            return Err(Misfit::Program);
        }
        Ok(Self {
            station,
            options,
            units: BTreeMap::new(),
            sequence: false,
            program: if options.needs_program {
                Program::Wanted
            } else {
                Program::Running
            },
            binary: VecDeque::new(),
            binary_logged: false,
            disconnected: false,
        })
    }

    fn add(&mut self, address: u8, device: Device) -> Result<(), Misfit> {
        let unit = Unit {
            code: device.kind().code(),
            device,
            echo: None,
        };
        if self.options.dialect.is_4a() && !ut::DEVICES.contains(&(address, unit.kind())) {
            return Err(Misfit::NotOnA200Ut);
        } else if !device_addresses().any(|at| at == address) {
            return Err(Misfit::Address(address));
        } else if self.units.contains_key(&address) {
            return Err(Misfit::Taken(address));
        }
        self.units.insert(address, unit);
        Ok(())
    }

    /// Adds a keyboard/display.
    pub fn add_display(&mut self, address: u8) -> Result<(), Misfit> {
        self.add(
            address,
            Device::Display(Box::new(Display::new(&self.options))),
        )
    }

    /// Adds a card reader, with an empty hopper.
    pub fn add_reader(&mut self, address: u8) -> Result<(), Misfit> {
        self.add(address, Device::Reader(Reader::new(self.options.dialect)))
    }

    /// Adds a printer of any kind, a card punch or a tape punch.
    pub fn add_output(
        &mut self,
        address: u8,
        kind: Kind,
        mut mechanism: Mechanism,
        medium: Box<dyn Medium>,
    ) -> Result<(), Misfit> {
        if !kind.is_output() || kind.reads_blocks() {
            return Err(Misfit::Kind(kind));
        }
        if kind.broadly() == Kind::Printer && self.options.model.printer_buffers() == Some(1) {
            mechanism.double_buffered = false;
        }
        let output = Output::new(kind, mechanism, medium, self.options.dialect.is_4a());
        if kind != Kind::KeyboardPrinter {
            return self.add(address, Device::Output(output));
        }
        let outbox = Outbox::new(&self.options);
        self.add(address, Device::Typewriter(Typewriter { output, outbox }))
    }

    /// Adds a paper tape reader or an OCR reader, with `tape` in it unless that is empty. A tape is ASCII
    /// text, or six-bit values one to a byte.
    pub fn add_tape_reader(&mut self, address: u8, kind: Kind, tape: &[u8]) -> Result<(), Misfit> {
        if !kind.is_input_only() || !kind.is_stream() {
            return Err(Misfit::Kind(kind));
        }
        let mut reader = TapeReader::new(kind, self.options.dialect);
        reader.load(tape, false)?;
        self.add(address, Device::TapeReader(reader))
    }

    /// Adds a cassette, a disc or another device that is both written and read. `contents` is what
    /// `medium` holds already, in the form of a tape.
    pub fn add_store(
        &mut self,
        address: u8,
        kind: Kind,
        mechanism: Mechanism,
        medium: Box<dyn Medium>,
        contents: Vec<u8>,
    ) -> Result<(), Misfit> {
        if !kind.is_two_way() {
            return Err(Misfit::Kind(kind));
        }
        if contents.len() > MEDIUM_LEN {
            return Err(tape::full(&contents, MEDIUM_LEN).into());
        }
        let dialect = self.options.dialect;
        stream::check(&contents, dialect)?;
        let mut output = Output::new(kind, mechanism, medium, false);
        output.recorded = Some(contents);
        let head = Head::default();
        self.add(
            address,
            Device::Store(Store {
                output,
                head,
                dialect,
            }),
        )
    }

    /// Has a device report another configuration code of its kind (Table B-3).
    pub fn set_code(&mut self, address: u8, code: u8) -> Result<(), Misfit> {
        let unit = self.units.get_mut(&address);
        let unit = unit.ok_or(Misfit::Missing(address, Kind::Other))?;
        if !code::is_graphic(code) || Kind::exactly(code) != Some(unit.kind()) {
            return Err(Misfit::Code(code, unit.kind()));
        }
        unit.code = code;
        Ok(())
    }

    /// The addresses that its status and configuration report on. It is a 714 if its devices allow.
    pub(super) fn reported(&self) -> impl Iterator<Item = u8> {
        let is_714 = self.units.keys().all(|at| REPORTED.contains(at));
        device_addresses().filter(move |at| !is_714 || REPORTED.contains(at))
    }

    /// Puts a deck in a reader's hopper.
    pub fn load_deck(&mut self, address: u8, deck: &str) -> Result<(), Misfit> {
        match self.units.get_mut(&address).map(|unit| &mut unit.device) {
            Some(Device::Reader(reader)) => Ok(reader.load(deck.as_bytes(), false)?),
            _ => Err(Misfit::Missing(address, Kind::Reader)),
        }
    }

    /// Has a keyboard's operator type a line and press SEND, as soon as the keyboard is free.
    pub fn type_line(&mut self, address: u8, line: &str) -> Result<(), Misfit> {
        match self.units.get_mut(&address).map(|unit| &mut unit.device) {
            Some(Device::Display(display)) => {
                Ok(display.type_line(line.as_bytes(), Key::Send, None)?)
            }
            Some(Device::Typewriter(typewriter)) => {
                Ok(typewriter.type_line(line.as_bytes(), None)?)
            }
            _ => Err(Misfit::Missing(address, Kind::Display)),
        }
    }

    /// The buffers that its status gives for its character printers: those of the one with most.
    pub(super) fn printer_buffers(&self) -> u8 {
        let buffers = |unit: &Unit| match &unit.device {
            Device::Output(output) if output.kind.broadly() == Kind::Printer => {
                1 + u8::from(output.mechanism.double_buffered)
            }
            _ => 0,
        };
        let fitted = self.units.values().map(buffers).max().unwrap_or(0);
        self.options.model.printer_buffers().unwrap_or(fitted)
    }

    fn displays(&mut self) -> impl Iterator<Item = &mut Display> {
        self.units
            .values_mut()
            .filter_map(|unit| match &mut unit.device {
                Device::Display(display) => Some(&mut **display),
                _ => None,
            })
    }

    pub(super) fn advance(&mut self, cx: &mut Context) {
        self.units.values_mut().for_each(|unit| unit.advance(cx));
        if self.displays().any(|display| display.to_print.is_some()) {
            self.print_off_line(cx);
        }
    }

    /// Every display is associated with the station's first printer.
    fn print_off_line(&mut self, cx: &mut Context) {
        let mut printer = None;
        let mut texts = Vec::new();
        for unit in self.units.values_mut() {
            match &mut unit.device {
                Device::Output(output) | Device::Typewriter(Typewriter { output, .. })
                    if !matches!(output.kind, Kind::Punch | Kind::TapePunch) =>
                {
                    printer = printer.or(Some(output))
                }
                Device::Display(display) => texts.push(&mut display.to_print),
                _ => {}
            }
        }
        for text in texts {
            match &mut printer {
                Some(printer) => {
                    printer.print_off_line(text);
                    printer.advance(cx);
                }
                None => *text = None,
            }
        }
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        let due = |unit: &Unit| unit.output()?.deadline();
        self.units.values().filter_map(due).min()
    }
}
