//! Kinds of device, and their configuration codes (Table B-3).

use crate::address::{REPORTED, device_addresses};
use crate::names::named;

/// The configuration code of an address that has no device.
pub(crate) const NOT_AVAILABLE: u8 = 0x40;

/// The station configuration code of a 714 (Table B-3A).
pub(crate) const CDC_714: u8 = 0x20;

/// What a device is, which decides how text reaches it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// A keyboard/display.
    Display,
    /// A character printer.
    Printer,
    /// A character printer with a keyboard.
    KeyboardPrinter,
    /// A line printer, whose lines begin with a format control code.
    LinePrinter,
    /// A card reader.
    Reader,
    /// A card punch.
    Punch,
    /// Anything else, or the station itself. It takes and gives text and binary data as they are.
    Other,
    /// A character printer with no top of form. [`Kind::from_code`] counts it as a printer.
    NonImpactPrinter,
    /// A paper tape reader.
    TapeReader,
    /// A paper tape punch.
    TapePunch,
    /// A cassette, or another magnetic tape.
    Cassette,
    /// A floppy or cartridge disc, or a drum.
    Disc,
    /// An optical character reader.
    OcrReader,
    /// A source data terminal, which is as [`Kind::Other`] but for its status word.
    SourceDataTerminal,
}

named!(
    Kind,
    "a kind of device",
    Display = "display",
    Printer = "printer",
    NonImpactPrinter = "non-impact-printer",
    KeyboardPrinter = "keyboard-printer",
    LinePrinter = "line-printer",
    Reader = "reader",
    Punch = "punch",
    TapeReader = "tape-reader",
    TapePunch = "tape-punch",
    Cassette = "cassette",
    Disc = "disc",
    OcrReader = "ocr-reader",
    SourceDataTerminal = "source-data-terminal",
    Other = "other",
);

/// Table B-3. The first row of a kind is the code that our terminal reports.
const DEVICES: [(u8, Kind, &str); 23] = [
    (0x20, Kind::Reader, "card reader"),
    (0x21, Kind::Punch, "card punch"),
    (0x22, Kind::Punch, "interpreting card punch"),
    (0x23, Kind::LinePrinter, "line printer, 300 lines a minute"),
    (0x25, Kind::LinePrinter, "line printer, 1200 lines a minute"),
    (0x29, Kind::Printer, "impact character printer"),
    (0x2A, Kind::NonImpactPrinter, "non-impact character printer"),
    (0x70, Kind::Other, "device of a special system"),
    (0x2C, Kind::KeyboardPrinter, "keyboard/printer"),
    (0x2D, Kind::Disc, "floppy disk"),
    (0x2B, Kind::Disc, "micro drum"),
    (0x2E, Kind::Other, "IATA ticket terminal"),
    (0x30, Kind::Display, "keyboard/display"),
    (0x31, Kind::Display, "keyboard/display, plasma"),
    (0x32, Kind::Display, "keyboard/display, 24 lines"),
    (0x35, Kind::TapeReader, "paper tape reader"),
    (0x36, Kind::TapePunch, "paper tape punch"),
    (0x37, Kind::Cassette, "tape cassette"),
    (0x38, Kind::Cassette, "nine-track tape"),
    (0x3A, Kind::Other, "teller terminal"),
    (0x3B, Kind::Disc, "cartridge disk"),
    (0x3C, Kind::SourceDataTerminal, "source data terminal"),
    (0x3D, Kind::OcrReader, "OCR reader"),
];

impl Kind {
    /// The kind that a configuration code names; none if it says that there is no device.
    ///
    /// Both character printers are [`Kind::Printer`].
    pub fn from_code(code: u8) -> Option<Self> {
        Self::exactly(code).map(Self::broadly)
    }

    /// As [`from_code`](Self::from_code), but it tells the two character printers apart.
    pub fn exactly(code: u8) -> Option<Self> {
        let row = DEVICES.iter().find(|row| row.0 == code);
        (code != NOT_AVAILABLE).then(|| row.map_or(Self::Other, |row| row.1))
    }

    /// A configuration code of this kind.
    pub fn code(self) -> u8 {
        let row = DEVICES.iter().find(|row| row.1 == self);
        row.map_or(NOT_AVAILABLE, |row| row.0)
    }

    pub(crate) fn broadly(self) -> Self {
        match self {
            Self::NonImpactPrinter => Self::Printer,
            kind => kind,
        }
    }

    /// Whether it prints, punches or records what a write with E2 gives it.
    pub fn is_output(self) -> bool {
        self != Self::Display && !self.is_input_only()
    }

    /// Whether a write with E3 makes it read its next block.
    pub fn reads_blocks(self) -> bool {
        self.is_input_only() || self.is_two_way()
    }

    pub(crate) fn is_input_only(self) -> bool {
        matches!(self, Self::Reader | Self::TapeReader | Self::OcrReader)
    }

    /// Whether E2 writes to it and E3 reads from it.
    pub(crate) fn is_two_way(self) -> bool {
        matches!(self, Self::Cassette | Self::Disc) || self.is_unspecified()
    }

    /// Whether the standard does not say how it is used. It may have an operator, or a medium, or both.
    pub(crate) fn is_unspecified(self) -> bool {
        matches!(self, Self::Other | Self::SourceDataTerminal)
    }

    /// Whether it has no table of control codes, so that its data is text or six-bit values as they come.
    pub(crate) fn is_stream(self) -> bool {
        self == Self::TapePunch || (self.reads_blocks() && self != Self::Reader)
    }

    /// Whether it sends nothing but E codes.
    pub(crate) fn is_mute(self) -> bool {
        self.is_output() && !self.reads_blocks() && !self.speaks_unasked()
    }

    /// Whether it can raise a read request unasked.
    pub(crate) fn speaks_unasked(self) -> bool {
        matches!(self, Self::Display | Self::KeyboardPrinter) || self.is_unspecified()
    }
}

/// A device's configuration code in words.
pub fn device_name(code: u8) -> &'static str {
    match (DEVICES.iter().find(|row| row.0 == code), code) {
        (Some(row), _) => row.2,
        (_, NOT_AVAILABLE) => "no device",
        (_, 0x70..=0x7E) => "device of a special system",
        _ => "device with an unassigned code",
    }
}

/// A station's configuration code in words (Table B-3A).
pub fn station_name(code: u8) -> &'static str {
    match code {
        CDC_714 => "714 multistation",
        0x40 => "interactive data station",
        0x70..=0x7E => "terminal of a special system",
        _ => "terminal with an unassigned code",
    }
}

/// A station's configuration as its own code, and each device's address and code.
///
/// The 714's own description has fifteen device codes with no station code before them. A reply does
/// not name its addresses, so this takes them to run from 61, unless there is a code for every pair.
/// A control station settles that by asking, in [`op::control::DEVICES`](crate::op::control::DEVICES).
pub fn split_configuration(codes: &[u8]) -> (Option<u8>, impl Iterator<Item = (u8, u8)>) {
    let bare = codes.len() == REPORTED.count() && codes[0] != CDC_714;
    let devices = codes.iter().copied().skip(usize::from(!bare));
    let every_pair = codes.len() > device_addresses().count();
    let addresses = device_addresses().filter(move |at| every_pair || REPORTED.contains(at));
    (
        codes.first().copied().filter(|_| !bare),
        addresses.zip(devices),
    )
}

/// Whether a station's configuration is in one of a 714's two forms, and can be read in no other way.
pub(crate) fn is_plain_configuration(codes: &[u8]) -> bool {
    let is_station_code = |code| matches!(code, CDC_714 | 0x40 | 0x70..=0x7E);
    match codes {
        [CDC_714, devices @ ..] if devices.len() == REPORTED.count() => true,
        [first, ..] => codes.len() == REPORTED.count() && !is_station_code(*first),
        [] => false,
    }
}
