//! A printer, punch or recorder, with one buffer or two (the tutorial's rules for them).

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use oldwire_station::{Action, Context, Instant};

use super::display::HardCopy;
use super::tape::MEDIUM_LEN;
use crate::status::{LOST_DATA, NOT_BUSY, ON_LINE, READY};
use crate::text::listing::Carriage;
use crate::text::{self, Token, deck, stream};
use crate::{Dialect, ECode, FormatCodes, Kind};

const OFF_LINE_PRINT: u8 = 0x20;
const DEL: u8 = 0x7F;

/// Where a printer's text, a punch's deck or what is recorded goes.
pub trait Medium: Send {
    /// Adds what one buffer makes. A failure is reported to the control station as lost data.
    fn put(&mut self, bytes: &[u8]) -> io::Result<()>;

    /// Empties a cassette or a disc, for a clear write. A failure is reported in the same way.
    fn erase(&mut self) -> io::Result<()> {
        Err(io::Error::other("it cannot be erased"))
    }
}

/// The build of a printer or punch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mechanism {
    /// The characters of data that a buffer holds, in Mode 4A with the E code. A longer write gets an error message.
    pub buffer: usize,
    /// Whether it has a second buffer.
    pub double_buffered: bool,
    /// Characters a second; 0 for no delay.
    pub speed: u32,
    /// A line printer's format control codes.
    pub format_codes: FormatCodes,
}

impl Mechanism {
    /// A 714's two buffers of 240 characters, or a 200 UT's one of 1,000, with no delay.
    pub fn new(dialect: Dialect) -> Self {
        Self {
            buffer: if dialect.is_4a() { 1000 } else { 240 },
            double_buffered: !dialect.is_4a(),
            speed: 0,
            format_codes: FormatCodes::of(dialect),
        }
    }
}

enum Work {
    Write(Vec<u8>),
    /// Text from a display.
    OffLine(Vec<u8>),
}

/// What the next read waits for.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Armed {
    No,
    /// After a write with E2: a free buffer.
    Buffer,
    /// After an alert: the end of all work.
    Idle,
}

pub(super) struct Output {
    pub(super) kind: Kind,
    pub(super) mechanism: Mechanism,
    medium: Box<dyn Medium>,
    carriage: Carriage,
    buffers: VecDeque<Work>,
    /// When the first buffer will be finished.
    due: Option<Instant>,
    stopped: bool,
    lost: bool,
    reserved: bool,
    armed: Armed,
    read: Option<ECode>,
    /// It has no alert to clear lost data, so a write after the E2 has been read does that.
    is_4a: bool,
    pub(super) polled: bool,
    paper: Vec<u8>,
    /// All that is on the medium, if it can be read back.
    pub(super) recorded: Option<Vec<u8>>,
}

impl Output {
    pub(super) fn new(
        kind: Kind,
        mechanism: Mechanism,
        medium: Box<dyn Medium>,
        is_4a: bool,
    ) -> Self {
        Self {
            kind,
            mechanism,
            medium,
            carriage: Carriage::default(),
            buffers: VecDeque::new(),
            due: None,
            stopped: false,
            lost: false,
            reserved: false,
            armed: Armed::No,
            read: None,
            is_4a,
            polled: false,
            paper: Vec::new(),
            recorded: None,
        }
    }

    pub(super) fn has_room(&self) -> bool {
        self.buffers.len() < 1 + usize::from(self.mechanism.double_buffered)
    }

    /// Whether the control station is doing nothing with it.
    pub(super) fn is_unattended(&self) -> bool {
        !self.reserved && self.read.is_none() && self.armed == Armed::No
    }

    pub(super) fn full_buffers(&self) -> usize {
        self.buffers.len()
    }

    pub(super) fn status(&self) -> u8 {
        let bit = |on: bool, bit: u8| u8::from(on) * bit;
        bit(self.buffers.is_empty(), NOT_BUSY)
            | bit(self.has_room() && !self.stopped && !self.lost, READY)
            | bit(self.lost, LOST_DATA)
            | bit(self.kind == Kind::Punch, ON_LINE)
            | bit(
                self.kind.broadly() == Kind::Printer
                    && matches!(self.buffers.front(), Some(Work::OffLine(_))),
                OFF_LINE_PRINT,
            )
    }

    pub(super) fn has_read(&self) -> bool {
        self.read.is_some()
    }

    pub(super) fn poll(&mut self) -> Option<ECode> {
        self.polled = self.read.is_some();
        self.read
    }

    pub(super) fn alert(&mut self) {
        self.reserved = true;
        self.lost = false;
        self.read = None;
        self.armed = Armed::Idle;
    }

    pub(super) fn reset_read(&mut self) {
        if self.is_4a && self.polled && self.read == Some(ECode::E2) {
            self.lost = false;
        }
        self.read = None;
        self.armed = Armed::No;
        self.polled = false;
    }

    /// Only E2 makes it print. While data is lost, the write is discarded and answered with E2.
    pub(super) fn write(&mut self, cx: &mut Context, text: &[u8], e_code: Option<ECode>) {
        match e_code {
            Some(ECode::E2) => {
                if !self.lost {
                    self.buffers.push_back(Work::Write(text.to_vec()));
                }
                self.armed = Armed::Buffer;
            }
            Some(ECode::E1) => {
                self.reserved = false;
                if self.buffers.is_empty() {
                    self.carriage.finish(&mut self.paper);
                    self.eject(cx);
                }
            }
            _ => {}
        }
    }

    /// Takes a display's text, unless it is busy. A reservation keeps only the operator off, since the
    /// control station reserves a printer for its own display-to-print too.
    pub(super) fn print_off_line(&mut self, copy: &mut Option<HardCopy>) {
        let is_free = |copy: &mut HardCopy| copy.by_control_station || !self.reserved;
        if self.buffers.is_empty() {
            let copy = copy.take_if(is_free);
            self.buffers
                .extend(copy.map(|copy| Work::OffLine(copy.text)));
        }
    }

    /// Clears the medium, and with it what was about to be recorded.
    pub(super) fn erase(&mut self, cx: &mut Context) {
        if self.lost || self.stopped {
            return self.lose();
        }
        self.buffers.clear();
        self.due = None;
        match self.medium.erase() {
            Ok(()) => self.recorded = Some(Vec::new()),
            Err(error) => self.fail(cx, &error),
        }
    }

    pub(super) fn stop(&mut self, losing: bool) {
        self.stopped = true;
        self.due = None;
        if losing {
            self.lose();
        }
    }

    pub(super) fn start(&mut self) {
        self.stopped = false;
    }

    /// A read with E3 that is already generated stays, so that it still vouches for its block.
    fn lose(&mut self) {
        self.buffers.clear();
        self.lost = true;
    }

    pub(super) fn deadline(&self) -> Option<Instant> {
        self.due
    }

    pub(super) fn advance(&mut self, cx: &mut Context) {
        let mut from = cx.now();
        loop {
            self.generate_read();
            let Some(Work::Write(text) | Work::OffLine(text)) = self.buffers.front() else {
                return;
            };
            if self.stopped {
                return;
            }
            let length = Duration::from_secs(text.len() as u64).checked_div(self.mechanism.speed);
            from = *self.due.get_or_insert(from + length.unwrap_or_default());
            if from > cx.now() {
                return;
            }
            self.due = None;
            if let Some(work) = self.buffers.pop_front() {
                self.render(work);
                self.eject(cx);
            }
        }
    }

    fn generate_read(&mut self) {
        let code = match self.armed {
            Armed::Buffer if self.lost => ECode::E2,
            Armed::Buffer if self.has_room() => ECode::E3,
            Armed::Idle if self.buffers.is_empty() && (self.stopped || self.lost) => ECode::E2,
            Armed::Idle if self.buffers.is_empty() => ECode::E3,
            _ => return,
        };
        self.read = Some(code);
        self.armed = Armed::No;
    }

    fn render(&mut self, work: Work) {
        match (work, self.kind) {
            (Work::OffLine(text), _) => {
                self.carriage.finish(&mut self.paper);
                self.paper.extend(text);
            }
            (Work::Write(text), Kind::LinePrinter) => {
                self.carriage
                    .print(&text, self.mechanism.format_codes, &mut self.paper);
            }
            (Work::Write(text), Kind::Punch) => {
                self.paper.extend(deck::decode_for(Kind::Punch, &text))
            }
            (Work::Write(text), kind) if kind.is_stream() => {
                // A DEL is rub-out, and a file that held one could not be read back.
                let data = stream::decode(&text).bytes.into_iter();
                self.paper.extend(data.filter(|byte| *byte < DEL));
            }
            (Work::Write(text), _) => {
                let tokens = text::tokens_for(self.kind, &text);
                self.paper.extend(tokens.filter_map(|token| match token {
                    Token::Graphic(code) => Some(code),
                    Token::Escape(code) => stream::single_control(code),
                    _ => None,
                }));
            }
        }
    }

    fn eject(&mut self, cx: &mut Context) {
        if self.paper.is_empty() {
            return;
        }
        let used = self.recorded.as_ref().map_or(0, Vec::len);
        let put = match used + self.paper.len() > MEDIUM_LEN {
            true => Err(io::Error::other(format!(
                "it holds {MEDIUM_LEN} characters"
            ))),
            false => self.medium.put(&self.paper),
        };
        match (put, &mut self.recorded) {
            (Err(error), _) => self.fail(cx, &error),
            (Ok(()), Some(recorded)) => recorded.extend(&self.paper),
            (Ok(()), None) => {}
        }
        self.paper.clear();
    }

    fn fail(&mut self, cx: &mut Context, error: &io::Error) {
        let kind = self.kind;
        cx.act(Action::Warn(format!("the {kind} lost data: {error}")));
        self.lose();
    }
}
