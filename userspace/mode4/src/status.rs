//! Status words (Tables B-4 to B-6), with the differences of the 714, the 711-10 and the 216.

use crate::{Kind, Model};

pub(crate) const EXISTS: u8 = 0x01;
pub(crate) const READ_REQUEST: u8 = 0x02;
pub(crate) const NOT_BUSY: u8 = 0x04;
pub(crate) const READY: u8 = 0x08;
pub(crate) const LOST_DATA: u8 = 0x10;
/// Of a display.
pub(crate) const PROTECT_MODE: u8 = 0x08;
/// Of a display.
pub(crate) const UPPER_CASE_ONLY: u8 = 0x10;
/// Of a card reader.
pub(crate) const BUFFER_FULL: u8 = 0x20;
/// Of a low-speed punch.
pub(crate) const ON_LINE: u8 = 0x20;
/// Of a source data terminal.
pub(crate) const READ_WRITE_ERROR: u8 = 0x08;
/// Of a station.
pub(crate) const ERRORS_DISABLED: u8 = 0x02;
/// Of a 714 station: b3 is its mode, which we set for 4C.
pub(crate) const COMMUNICATION_MODE: u8 = 0x04;
/// Of a 714 station: b4 to b6 count its printer buffers.
pub(crate) const PRINTER_BUFFERS_SHIFT: u8 = 3;

/// The printer buffers in a 714's station status. A terminal that does not say gives 0.
pub(crate) fn printer_buffers(word: u8) -> u8 {
    word >> PRINTER_BUFFERS_SHIFT & 7
}

/// What a bit means when set and when clear; nothing is said for an empty meaning.
type Bit = (&'static str, &'static str);

const UNUSED: Bit = ("", "");
const IDLE: Bit = ("not busy", "busy");
const BUSY: Bit = ("busy", "not busy");
const IS_READY: Bit = ("ready", "not ready");
const LOST: Bit = ("error, lost data", "");
const OFF_LINE_PRINT: Bit = ("printing off line", "");

/// The meanings of b3 to b6.
fn device_bits(model: Model, kind: Kind) -> [Bit; 4] {
    let set = |meaning| (meaning, "");
    match (model, kind) {
        (Model::Cdc216, Kind::Display) => [
            "status switch 1",
            "status switch 2",
            "status switch 3",
            "status switch 4",
        ]
        .map(set),
        (Model::Cdc216, Kind::LinePrinter) => [
            IS_READY,
            set("paper malfunction"),
            set("print head malfunction"),
            UNUSED,
        ],
        (Model::Cdc216, _) => [UNUSED; 4],
        (Model::Cdc711, Kind::Display) => [BUSY, UNUSED, UNUSED, UNUSED],
        (Model::Cdc711, _) => [BUSY, set("paper out"), set("print"), set("select print")],
        (_, Kind::Display) => [
            IDLE,
            ("protect mode", "access mode"),
            ("64 characters", "96 characters"),
            OFF_LINE_PRINT,
        ],
        (_, Kind::KeyboardPrinter) => [IDLE, IS_READY, set("paper malfunction"), set("print only")],
        (_, Kind::Printer | Kind::NonImpactPrinter) => [IDLE, IS_READY, LOST, OFF_LINE_PRINT],
        (_, Kind::LinePrinter) => [IDLE, IS_READY, LOST, UNUSED],
        (_, Kind::Reader) => [IDLE, IS_READY, set("read error"), set("buffer full")],
        (_, Kind::Punch) => [IDLE, IS_READY, set("punch error"), ("on line", "off line")],
        (_, Kind::SourceDataTerminal) => [
            IDLE,
            set("read/write error"),
            set("maintenance switch 0"),
            set("maintenance switch 1"),
        ],
        // The preferred usage of Table B-5.
        _ => [IDLE, IS_READY, set("error"), set("b6")],
    }
}

/// A device's status word in words; none if it says that there is no device.
pub fn device_status(word: u8, model: Model, kind: Kind) -> Option<Vec<String>> {
    if word & EXISTS == 0 {
        return None;
    }
    let bits = [("read request", "")].into_iter();
    let mut words = meanings(word >> 1, bits.chain(device_bits(model, kind)));
    let key = word >> 3 & 7;
    if (model, kind) == (Model::Cdc711, Kind::Display) && key != 0 {
        words.push(format!("function key code {key}"));
    }
    Some(words)
}

/// A station's status word in words.
pub fn station_status(word: u8, model: Model) -> Vec<String> {
    let poll_wait = match model {
        Model::Cdc216 => ("poll wait switch on", "poll wait switch off"),
        _ => UNUSED,
    };
    let errors = ("error messages disabled", "error messages enabled");
    let mut words = meanings(word, [poll_wait, errors].into_iter());
    if model.is_714() {
        words.push(format!("communication mode {}", word >> 2 & 1));
        words.push(format!(
            "printer buffer configuration {}",
            printer_buffers(word)
        ));
    }
    words
}

fn meanings(word: u8, bits: impl Iterator<Item = Bit>) -> Vec<String> {
    let pick = |(n, (set, clear)): (usize, Bit)| if word >> n & 1 != 0 { set } else { clear };
    let said = bits.enumerate().map(pick).filter(|words| !words.is_empty());
    said.map(String::from).collect()
}

/// An output device's status word as the standard would have it.
pub(crate) fn standard_output_status(word: u8, model: Model, kind: Option<Kind>) -> u8 {
    const BUSY_OR_PAPER_OUT: u8 = 0x0C;
    match model {
        Model::Cdc711 if word & BUSY_OR_PAPER_OUT == 0 => word & EXISTS | NOT_BUSY | READY,
        Model::Cdc711 => word & EXISTS,
        _ if kind == Some(Kind::SourceDataTerminal) => {
            let error = u8::from(word & READ_WRITE_ERROR != 0) * LOST_DATA;
            let ready = u8::from(word & NOT_BUSY != 0) * (NOT_BUSY | READY);
            word & EXISTS | error | ready
        }
        _ => word,
    }
}
