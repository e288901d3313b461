//! The HP 7470A on the loop. Its language is in `oldwire_hpgl`.

use oldwire_drawing::Point;
use oldwire_hpgl::{Fault, Options};
use oldwire_station::{Action, Cause, Context, Instant, Outcome, Request, Ticket, Verb};

use super::Pictures;
use super::spool::Spool;
use crate::{Command, Device, Frame, Profile, Talk, code};

/// Bits of its status.
const READY: u8 = 0x10;
const ERROR: u8 = 0x20;

/// An HP 7470A plotter, each of whose sheets is a file.
pub struct Plotter {
    machine: oldwire_hpgl::Plotter,
    spool: Spool,
    /// The error that has lit its lamp, until that has been logged.
    fault: Option<Fault>,
    /// The log has said that it is waiting for a point.
    has_asked: bool,
}

impl Plotter {
    /// A plotter that draws on `pictures`.
    pub fn new(pictures: Pictures, options: Options) -> Self {
        Self {
            machine: oldwire_hpgl::Plotter::new(options),
            spool: Spool::pictures(pictures),
            fault: None,
            has_asked: false,
        }
    }

    fn digitize(&mut self, data: &[u8]) -> Outcome {
        let place = match *data {
            [] => None,
            [x_low, x_high, y_low, y_high] => Some(Point::new(
                u16::from_le_bytes([x_low, x_high]).into(),
                u16::from_le_bytes([y_low, y_high]).into(),
            )),
            _ => return Outcome::invalid("a point is x and y, each of two bytes"),
        };
        if !self.machine.is_digitizing() {
            return Outcome::refused(0, "the calculator has not asked for a point");
        }
        self.machine.digitize(place);
        Outcome::delivered()
    }
}

/// The sheet gets an instruction that was acknowledged but never ended.
impl Drop for Plotter {
    fn drop(&mut self) {
        self.machine.finish();
        self.spool.add(&[], self.machine.steps());
    }
}

impl Device for Plotter {
    fn profile(&self) -> Profile {
        const FUNCTIONS: &str = "L1,2,3 LE1,2,3 T1,2,3,4,6 TE1,2,3,4,6 DC2 AA1 AE1";
        Profile::built_in(FUNCTIONS, 0x60, "HP7470A", 5)
    }

    fn ready(&mut self, _: Instant, frame: Frame) -> bool {
        !frame.is_data() || !self.spool.is_full()
    }

    fn room(&self) -> usize {
        self.spool.room()
    }

    fn receive(&mut self, byte: u8, end: bool) {
        let had_error = self.machine.status() & ERROR != 0;
        if let Some(fault) = self.machine.take(byte) {
            tracing::debug!("the plotter passes over an error: {fault}");
            if !had_error && self.machine.status() & ERROR != 0 {
                self.fault = Some(fault);
            }
        }
        self.spool.add(&[], self.machine.steps());
        if end {
            self.spool.hurry();
        }
    }

    fn talk(&mut self) -> Option<Talk<'_>> {
        Some(Talk::plain(self.machine.answers()))
    }

    fn sent(&mut self) {
        self.machine.answer_read();
    }

    fn command(&mut self, command: Command) {
        match command {
            Command::Clear => self.machine.clear(),
            Command::InterfaceClear => {}
            _ => return,
        }
        self.spool.hurry();
    }

    /// A file that cannot be written is shown as a real plotter shows that it has no paper.
    fn status(&mut self) -> Vec<u8> {
        let status = self.machine.status();
        vec![if self.spool.has_failed() {
            status & !READY
        } else {
            status
        }]
    }

    fn attend(&mut self, cx: &mut Context) {
        if let Some(fault) = self.fault.take() {
            let number = fault.problem as u8;
            cx.act(Action::Warn(format!(
                "the plotter has error {number}: {fault}"
            )));
        }
        let digitizing = self.machine.is_digitizing();
        if !std::mem::replace(&mut self.has_asked, digitizing) && digitizing {
            let note =
                "the plotter is waiting for a point; give it one with `oldwire pil panel enter`";
            cx.act(Action::Warn(note.into()));
        }
        self.spool.attend(cx);
    }

    fn deadline(&self) -> Option<Instant> {
        self.spool.deadline()
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let outcome = match (request.verb, request.code) {
            (Verb::Control, code::NEW_SHEET) => self.spool.new_sheet(),
            (Verb::Control, code::DIGITIZE) => self.digitize(&request.data),
            _ => Outcome::not_delivered(
                Cause::UNSUPPORTED,
                "a plotter takes only a new sheet, and a point to digitise",
            ),
        };
        cx.complete(ticket, outcome);
    }
}
