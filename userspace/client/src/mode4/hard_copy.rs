//! Printing through a display, with Print Control (Table B-2).

use std::thread::sleep;
use std::time::{Duration, Instant};

use oldwire_mode4::{Control, Kind, Model, Page};

use super::calls::{self, Mode4, Outgoing};
use super::news::{News, attend};
use crate::{Cause, Endpoint, Error, JobError, Outcome, Progress};

// Tables B-5 and B-6.
const NOT_BUSY: u8 = 0x04;
const LOST_DATA: u8 = 0x10;
const OFF_LINE_PRINT: u8 = 0x20;

const STATUS_INTERVAL: Duration = Duration::from_millis(100);
/// As long as a control station waits for a printer, unless it is told otherwise.
const PATIENCE: Duration = Duration::from_secs(600);
/// How long the printer's release may take.
const RELEASE_TIME: Duration = Duration::from_secs(5);

/// Shows `page` on a cleared display and has the terminal print it, ending when it is on paper. With
/// `select`, protected data is left out.
///
/// `printer` must be the one that the terminal associates with `display`. It is reserved meanwhile, as
/// the 714's description asks, so that the operator's own printing keeps off.
pub fn print_display(
    display: &mut Endpoint<Mode4>,
    printer: &mut Endpoint<Mode4>,
    page: &Page,
    select: bool,
    mut tell: impl FnMut(News<'_>),
) -> Result<(), JobError> {
    let first = match select {
        true => Control::SelectPrintControl,
        false => Control::PrintControl,
    };
    let message = Outgoing::coded(Page::new().control(first).then(page).as_bytes()).clear();
    let failed = |error| JobError::new(error, Progress::new(0, "page").of(1));
    check(display, printer, &message).map_err(failed)?;
    let mut is_shown = false;
    let mut print = || {
        attend(printer, calls::reserve(), &mut tell)?;
        attend(display, calls::send(message.clone()), &mut tell)?;
        is_shown = true;
        wait(display, |word| {
            word & (NOT_BUSY | OFF_LINE_PRINT) == NOT_BUSY
        })?;
        match wait(printer, |word| word & (NOT_BUSY | LOST_DATA) != 0)? & LOST_DATA {
            0 => Ok(()),
            _ => Err(unknown(
                Cause::PEER,
                "the printer lost data; see to it, and print again",
            )),
        }
    };
    let printed = print();
    // A reservation also ends with its endpoint, so a failure here loses nothing.
    let _ = printer.closing(|printer| printer.call(calls::release().timeout(RELEASE_TIME)));
    printed.map_err(|error| failed(error).with_effect(is_shown))
}

fn unknown(cause: Cause, note: &str) -> Error {
    Error::Failed(Outcome::unknown(cause, note))
}

/// A terminal that lacks Print Control would acknowledge the write all the same.
fn check(
    display: &mut Endpoint<Mode4>,
    printer: &mut Endpoint<Mode4>,
    message: &Outgoing,
) -> Result<(), Error> {
    let refuse = |note| {
        Err(Error::Failed(Outcome::not_delivered(
            Cause::UNSUPPORTED,
            note,
        )))
    };
    if let model @ (Model::Cdc711 | Model::Cdc216) = display.call(calls::status(false))?.model {
        return refuse(format!(
            "the {model} has no print control; print to its printer"
        ));
    }
    match (display.call(calls::kind())?, printer.call(calls::kind())?) {
        (Kind::Display, Kind::Printer | Kind::KeyboardPrinter | Kind::LinePrinter) => {
            display.call(calls::check(message.clone()))
        }
        (display, printer) => refuse(format!(
            "print control needs a display and a printer, and these are a {display} and a {printer}"
        )),
    }
}

/// Asks for a device's status until `is_done`, and gives that word.
fn wait(device: &mut Endpoint<Mode4>, is_done: impl Fn(u8) -> bool) -> Result<u8, Error> {
    let give_up = Instant::now() + PATIENCE;
    while Instant::now() < give_up {
        match device.call(calls::status(false))?.codes[..] {
            [word, ..] if is_done(word) => return Ok(word),
            _ => sleep(STATUS_INTERVAL),
        }
    }
    let note =
        "the page is on the display, but the printer has not finished it; see to the printer";
    Err(unknown(Cause::BUSY, note))
}
