//! Printers on the loop. Their languages are in `oldwire_printer`.

use std::io::Write;

use oldwire_drawing::Paper;
use oldwire_printer::{Plain, Printout, Thermal, ThinkJet};
use oldwire_station::{Action, Cause, Context, Instant, Outcome, Request, Ticket, Verb};

use super::panel::{Key, Panel, PrintMode};
use super::spool::Spool;
use super::{Charset, Pictures};
use crate::{Command, Device, Frame, Profile, code, status};

/// The ThinkJet's listener command whose next byte chooses its language, and the Epson-like one.
const CHOOSE_LANGUAGE: u8 = 6;
const ALTERNATE_LANGUAGE: u8 = 18;
/// The ThinkJet's two status bytes: ready to receive, and its buffer is empty.
const THINKJET_READY: [u8; 2] = [0xA1, 0x04];

enum Style {
    Raw,
    Plain(Plain),
    Thermal(Thermal, Panel),
    ThinkJet {
        printer: Box<ThinkJet>,
        /// The next byte is the language.
        choosing: bool,
    },
}

/// A printer.
pub struct Printer {
    style: Style,
    spool: Spool,
    warning: Option<&'static str>,
}

impl Printer {
    /// A printer of ASCII text. Lines end in LF, escape sequences are dropped, and other bytes that
    /// are not text become `\xNN`.
    pub fn plain(paper: Box<dyn Write + Send>) -> Self {
        Self::new(Style::Plain(Plain::new(None)), paper)
    }

    /// A plain printer that has the characters of `charset`, and writes them in UTF-8.
    pub fn with_charset(paper: Box<dyn Write + Send>, charset: Charset) -> Self {
        Self::new(Style::Plain(Plain::new(Some(charset.table()))), paper)
    }

    /// A printer that keeps every byte as it came.
    pub fn raw(paper: Box<dyn Write + Send>) -> Self {
        Self::new(Style::Raw, paper)
    }

    /// An HP 82162A, with its mode switch set so.
    pub fn thermal(paper: Box<dyn Write + Send>, mode: PrintMode) -> Self {
        Self::new(Style::Thermal(Thermal::default(), Panel::new(mode)), paper)
    }

    /// An HP 2225B ThinkJet, with sheets of this size.
    pub fn thinkjet(paper: Box<dyn Write + Send>, size: Paper) -> Self {
        let style = Style::ThinkJet {
            printer: Box::new(ThinkJet::new(size)),
            choosing: false,
        };
        Self::new(style, paper)
    }

    /// Makes an 82162A or a ThinkJet draw its dots, and write no text. Other printers have none to draw.
    pub fn drawing(mut self, pictures: Pictures) -> Self {
        if let Style::Thermal(..) | Style::ThinkJet { .. } = self.style {
            self.spool = Spool::pictures(pictures);
        }
        self
    }

    fn new(style: Style, paper: Box<dyn Write + Send>) -> Self {
        Self {
            style,
            spool: Spool::text(paper),
            warning: None,
        }
    }

    /// Spools what `action` prints.
    fn print(&mut self, action: impl FnOnce(&mut Style, &mut Printout)) {
        let mut out = Printout::default();
        action(&mut self.style, &mut out);
        self.spool.add(out.text.as_bytes(), out.steps);
    }

    /// Obeys a client. A key's request has no outcome until the controller has seen it.
    fn control(
        &mut self,
        cx: &mut Context,
        ticket: Ticket,
        code: u16,
        arg: u32,
    ) -> Option<Outcome> {
        let mut out = Printout::default();
        match (code, &mut self.style) {
            (code::SET_PRINT_MODE, Style::Thermal(_, panel)) => {
                let modes = [PrintMode::Manual, PrintMode::Normal, PrintMode::Trace];
                let Some(mode) = modes.into_iter().find(|&mode| mode as u32 == arg) else {
                    return Some(Outcome::invalid("the modes are 0 MAN, 1 NORM and 2 TRACE"));
                };
                panel.mode = mode;
            }
            (code::PRESS_KEY, Style::Thermal(thermal, panel)) => {
                let keys = [Key::Print, Key::Advance];
                match keys.into_iter().find(|&key| key as u32 == arg) {
                    None => return Some(Outcome::invalid("the keys are 0 PRINT and 1 ADVANCE")),
                    Some(Key::Advance) if thermal.is_advance_inhibited() => {
                        return Some(Outcome::refused(0, "the calculator has disabled that key"));
                    }
                    Some(key) => panel.press(cx, ticket, key),
                }
                return None;
            }
            (code::FEED, Style::Thermal(thermal, _)) => thermal.feed(&mut out),
            (code::FEED, Style::ThinkJet { printer, .. }) => printer.feed(&mut out),
            (code::NEW_SHEET, style) => {
                let outcome = self.spool.new_sheet();
                if let (Style::ThinkJet { printer, .. }, true) = (style, outcome.is_delivered()) {
                    printer.form_feed(&mut out);
                }
                return Some(outcome);
            }
            _ => return Some(unsupported()),
        }
        self.spool.add(out.text.as_bytes(), out.steps);
        self.spool.hurry();
        self.spool.attend(cx);
        Some(Outcome::delivered())
    }
}

fn unsupported() -> Outcome {
    let note = "this printer has no such key or switch; check that the right device is named";
    Outcome::not_delivered(Cause::UNSUPPORTED, note)
}

/// The paper gets a line that was acknowledged but never ended.
impl Drop for Printer {
    fn drop(&mut self) {
        self.print(|style, out| match style {
            Style::Thermal(thermal, _) => thermal.finish(out),
            Style::ThinkJet { printer, .. } => printer.finish(out),
            _ => {}
        });
    }
}

impl Device for Printer {
    fn profile(&self) -> Profile {
        const FUNCTIONS: &str = "L1,2,3 LE1,2,3 T2,3,4,6 TE2,3,4,6 DC2 AA1 AE1";
        match self.style {
            Style::Thermal(..) => Profile::built_in(&format!("{FUNCTIONS} SR2"), 0x20, "", 1),
            Style::ThinkJet { .. } => {
                Profile::built_in(&format!("{FUNCTIONS} DD1"), 0x23, "HP2225B", 5)
            }
            _ => Profile::built_in(FUNCTIONS, 0x2E, "PRINTER", 3),
        }
    }

    fn ready(&mut self, _: Instant, frame: Frame) -> bool {
        !frame.is_data() || !self.spool.is_full()
    }

    fn room(&self) -> usize {
        self.spool.room()
    }

    fn receive(&mut self, byte: u8, end: bool) {
        if end {
            self.spool.hurry();
        }
        let mut out = Printout::default();
        match &mut self.style {
            Style::Raw => self.spool.add(&[byte], []),
            Style::Plain(plain) => plain.take(byte, &mut out),
            Style::Thermal(thermal, _) => thermal.take(byte, &mut out),
            Style::ThinkJet { printer, choosing } if *choosing => {
                *choosing = false;
                printer.set_alternate(byte == ALTERNATE_LANGUAGE);
                self.warning = (byte == ALTERNATE_LANGUAGE).then_some(
                    "the ThinkJet has been put in its Epson-like mode, of which only plain text comes out right",
                );
            }
            Style::ThinkJet { printer, .. } => printer.take(byte, &mut out),
        }
        self.spool.add(out.text.as_bytes(), out.steps);
    }

    fn command(&mut self, command: Command) {
        if let Command::Clear | Command::InterfaceClear = command {
            self.spool.hurry();
        }
        self.print(|style, out| match (command, style) {
            (Command::Clear, Style::Plain(plain)) => plain.clear(),
            (Command::Clear, Style::Thermal(thermal, _)) => thermal.clear(),
            (Command::Clear, Style::ThinkJet { printer, choosing }) => {
                *choosing = false;
                printer.clear(out);
            }
            (Command::Listener(number), Style::ThinkJet { choosing, .. }) => {
                *choosing = number == CHOOSE_LANGUAGE;
            }
            (Command::StatusRead, Style::Thermal(_, panel)) => panel.status_read(),
            _ => {}
        });
    }

    fn status(&mut self) -> Vec<u8> {
        match (&mut self.style, self.spool.has_failed()) {
            (Style::Thermal(thermal, panel), failed) => {
                vec![
                    panel.status(thermal.is_advance_inhibited(), failed),
                    thermal.modes(),
                ]
            }
            (Style::ThinkJet { .. }, true) => vec![status::NEEDS_ATTENTION, 0],
            (Style::ThinkJet { .. }, false) => THINKJET_READY.into(),
            (_, true) => vec![status::NEEDS_ATTENTION],
            (_, false) => vec![0],
        }
    }

    fn service(&self) -> Option<u32> {
        match &self.style {
            Style::Thermal(_, panel) => panel.service(),
            _ => None,
        }
    }

    fn attend(&mut self, cx: &mut Context) {
        if let Some(warning) = self.warning.take() {
            cx.act(Action::Warn(warning.into()));
        }
        if let Style::Thermal(_, panel) = &mut self.style {
            panel.attend(cx);
        }
        self.spool.attend(cx);
    }

    fn deadline(&self) -> Option<Instant> {
        match &self.style {
            Style::Thermal(_, panel) => Instant::earliest(panel.deadline(), self.spool.deadline()),
            _ => self.spool.deadline(),
        }
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        let outcome = match request.verb {
            Verb::Control => self.control(cx, ticket, request.code, request.arg),
            _ => Some(unsupported()),
        };
        if let Some(outcome) = outcome {
            cx.complete(ticket, outcome);
        }
    }

    fn withdraw(&mut self, cx: &mut Context, ticket: Option<Ticket>, cause: Cause) {
        if let Style::Thermal(_, panel) = &mut self.style {
            panel.withdraw(cx, ticket, cause);
        }
    }
}
