//! A terminal's clients, who are its operators. `docs/mode4-sockets.md` gives their requests.

use oldwire_station::{Cause, Context, Outcome, Request, Ticket, Verb};

use super::Key;
use super::cluster::Cluster;
use super::key::SEND_KEYS;
use super::unit::Device;
use crate::op::{control, read};
use crate::{GENERAL, Unsendable, text};

fn done(result: Result<(), Unsendable>) -> Option<Outcome> {
    let refuse =
        |fault: Unsendable| Outcome::invalid(fault.to_string()).with_arg(fault.offset as u32);
    result.err().map(refuse)
}

fn unsupported() -> Outcome {
    Outcome::not_delivered(
        Cause::UNSUPPORTED,
        "this device of a terminal has no such operation",
    )
}

impl Cluster {
    /// Carries out a send or a control request. A typed line has its outcome later.
    pub(super) fn operate(
        &mut self,
        cx: &mut Context,
        address: u8,
        ticket: Ticket,
        request: &Request,
    ) -> Option<Outcome> {
        let Some(unit) = self.units.get_mut(&address) else {
            return Some(unsupported());
        };
        let data = &request.data;
        match (&mut unit.device, request.verb, request.code) {
            (Device::Display(display), Verb::Send, 0) => {
                let key = match u8::try_from(request.arg) {
                    Ok(0) => Key::Send,
                    Ok(key @ ..=SEND_KEYS) => Key::Function(key - 1),
                    _ => return Some(Outcome::invalid("a send's arg is its key, from 0 to 7")),
                };
                return done(display.type_line(data, key, Some(ticket)));
            }
            (Device::Reader(reader), Verb::Send, 0) => {
                return done(reader.load(data, request.more)).or(Some(Outcome::delivered()));
            }
            (Device::TapeReader(reader), Verb::Send, 0) => {
                return done(reader.load(data, request.more)).or(Some(Outcome::delivered()));
            }
            (Device::Typewriter(_), Verb::Send, 0) if request.arg != 0 => {
                return Some(Outcome::invalid("a keyboard/printer has no function keys"));
            }
            (Device::Typewriter(typewriter), Verb::Send, 0) => {
                return done(typewriter.type_line(data, Some(ticket)));
            }
            (_, Verb::Send, _) => return Some(unsupported()),
            (_, _, control::KIND) => return Some(Outcome::delivered().with_arg(unit.code.into())),
            (Device::Display(display), _, control::KEYS) => return Some(display.press_all(data)),
            (Device::Display(display), _, control::MASTER_CLEAR) => {
                unit.echo = None;
                display.master_clear(cx);
            }
            (Device::Display(_), ..) => return Some(unsupported()),
            (_, _, code @ (control::STOP | control::JAM)) => unit.stop(code == control::JAM),
            (_, _, control::START) => unit.start(),
            _ => return Some(unsupported()),
        }
        Some(Outcome::delivered())
    }

    /// The outcome of a receive, if there is anything for it yet.
    pub(super) fn serve(&mut self, address: u8, request: &Request) -> Option<Outcome> {
        let device = self.units.get_mut(&address).map(|unit| &mut unit.device);
        match (device, request.code) {
            (None, read::TEXT) => {
                self.binary_logged = true;
                let binary = self.binary.pop_front()?;
                let outcome = Outcome::delivered().with_arg(binary.is_program.into());
                Some(outcome.with_data(binary.data))
            }
            (Some(Device::Display(display)), read::TEXT | read::CODED) => {
                display.logged = true;
                let text = display.shown.pop_front()?;
                let coded = request.code == read::CODED;
                Some(Outcome::delivered().with_data(if coded {
                    text
                } else {
                    text::plain(&text).0
                }))
            }
            (Some(Device::Display(display)), read::SCREEN) => (display.generation != request.arg)
                .then(|| {
                    Outcome::delivered()
                        .with_arg(display.generation)
                        .with_data(display.screen.snapshot())
                }),
            _ => Some(unsupported()),
        }
    }

    /// The last client of a display or of the station has gone, so its data need not wait for one.
    pub(super) fn unattended(&mut self, address: u8) {
        self.binary_logged &= address != GENERAL;
        if let Some(Device::Display(display)) =
            self.units.get_mut(&address).map(|unit| &mut unit.device)
        {
            display.logged = false;
        }
    }
}
