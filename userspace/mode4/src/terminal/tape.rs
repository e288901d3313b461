//! Devices that are read from start to end: a tape reader, and a cassette or a disc.
//!
//! The standard has no codes for these, so they follow its general rules. E3 reads a block (Table B-1),
//! a reset write resets the medium, and a clear write clears it (4.4.2.1, 4 and 5).

use std::collections::VecDeque;

use oldwire_station::Context;

use super::output::Output;
use crate::code::{ESC, esc};
use crate::status::{LOST_DATA, NOT_BUSY, READ_WRITE_ERROR, READY};
use crate::text::{Unsendable, stream};
use crate::{Dialect, ECode, Kind, Mti};

/// The characters that a cassette or a disc holds, and the tapes that wait at one reader.
pub const MEDIUM_LEN: usize = 16 << 20;
/// The characters in a tape reader's block.
pub(super) const READER_BUFFER: usize = 240;

/// The reading of a medium, block by block.
#[derive(Debug, Default)]
pub(super) struct Head {
    position: usize,
    /// Where the reading that is under way began.
    start: Option<usize>,
    /// A write with E3 waits for a block.
    asked: bool,
    /// Bytes that could be text or six-bit values go as the latter.
    binary: bool,
    stopped: bool,
    jammed: bool,
    pub(super) read: Option<Vec<u8>>,
}

impl Head {
    pub(super) fn reset_read(&mut self) {
        self.read = None;
        self.asked = false;
    }

    pub(super) fn write(&mut self, text: &[u8], e_code: Option<ECode>, dialect: Dialect) {
        self.asked = e_code == Some(ECode::E3);
        if self.start.is_none() {
            // A card reader's Read Binary is the nearest that the standard has to a way of asking.
            self.binary = text.starts_with(&[ESC, esc::BINARY]) && dialect == Dialect::C;
        }
    }

    pub(super) fn stop(&mut self, losing: bool) {
        self.stopped = true;
        self.jammed |= losing && self.start.is_some();
    }

    pub(super) fn start(&mut self) {
        self.stopped = false;
    }

    fn rewind(&mut self) {
        self.position = 0;
        self.start = None;
        self.jammed = false;
    }

    /// Half way through its medium it is busy, which tells a new control station so.
    fn is_busy(&self) -> bool {
        self.asked || self.start.is_some()
    }

    /// Reads the block that has been asked for. True if that was the last.
    fn advance(&mut self, medium: &[u8], buffer: usize) -> bool {
        let pauses = self.stopped && self.start.is_some() && !self.jammed;
        if !self.asked || pauses {
            return false;
        }
        self.asked = false;
        let rest = medium.get(self.position..).unwrap_or_default();
        if std::mem::take(&mut self.jammed) || self.stopped || rest.is_empty() {
            // The control station throws away what it has had, so all of that is to be read again.
            self.position = self.start.take().unwrap_or(self.position);
            self.read = Some(vec![ESC, ECode::E2 as u8]);
            return false;
        }
        let (mut text, len) = stream::next_block(rest, buffer, &mut self.binary);
        let is_last = len == rest.len();
        let start = self.start.unwrap_or(self.position);
        self.start = (!is_last).then_some(start);
        self.position += len;
        text.extend([ESC, if is_last { ECode::E1 } else { ECode::E3 } as u8]);
        self.read = Some(text);
        is_last
    }
}

/// A paper tape reader or an OCR reader, which reads each tape once.
#[derive(Debug)]
pub(super) struct TapeReader {
    pub(super) kind: Kind,
    pub(super) head: Head,
    tapes: VecDeque<Vec<u8>>,
    /// A tape whose end has not been loaded yet.
    loading: Vec<u8>,
    pub(super) dialect: Dialect,
}

impl TapeReader {
    pub(super) fn new(kind: Kind, dialect: Dialect) -> Self {
        Self {
            kind,
            head: Head::default(),
            tapes: VecDeque::new(),
            loading: Vec::new(),
            dialect,
        }
    }

    /// Adds a tape to those that wait. With `more`, it goes on in the next load.
    pub(super) fn load(&mut self, bytes: &[u8], more: bool) -> Result<(), Unsendable> {
        let waiting: usize = self.tapes.iter().map(Vec::len).sum();
        let room = MEDIUM_LEN - waiting - self.loading.len();
        let checked = match bytes.len() > room {
            true => Err(full(bytes, room)),
            false => stream::check(bytes, self.dialect),
        };
        checked.inspect_err(|_| self.abandon_tape())?;
        self.loading.extend(bytes);
        if !more && !self.loading.is_empty() {
            self.tapes.push_back(std::mem::take(&mut self.loading));
        }
        Ok(())
    }

    pub(super) fn abandon_tape(&mut self) {
        self.loading = Vec::new();
    }

    pub(super) fn status(&self) -> u8 {
        let is_ready = !self.tapes.is_empty() && !self.head.stopped;
        (u8::from(!self.head.is_busy()) * NOT_BUSY)
            | (u8::from(is_ready) * READY)
            | (u8::from(self.head.jammed) * LOST_DATA)
    }

    pub(super) fn advance(&mut self) {
        let tape = self.tapes.front().map_or(&[][..], Vec::as_slice);
        if self.head.advance(tape, READER_BUFFER) {
            self.tapes.pop_front();
            self.head.rewind();
        }
    }
}

pub(super) fn full(bytes: &[u8], room: usize) -> Unsendable {
    let problem = format!("the device holds {MEDIUM_LEN} characters; give it less at a time");
    Unsendable::at(bytes, room, problem)
}

/// A cassette, a disc or an unspecified device. Writes add to its end, and reads go on from the last.
pub(super) struct Store {
    pub(super) output: Output,
    pub(super) head: Head,
    pub(super) dialect: Dialect,
}

impl Store {
    pub(super) fn status(&self) -> u8 {
        let word = self.output.status() & !(u8::from(self.head.is_busy()) * NOT_BUSY);
        match self.output.kind {
            Kind::SourceDataTerminal => {
                word & NOT_BUSY | (u8::from(word & LOST_DATA != 0) * READ_WRITE_ERROR)
            }
            _ => word,
        }
    }

    pub(super) fn write(&mut self, cx: &mut Context, mti: Mti, text: &[u8], e_code: Option<ECode>) {
        if mti == Mti::ClearWrite {
            self.output.erase(cx);
        }
        if let Mti::ResetWrite | Mti::ClearWrite = mti {
            self.head.rewind();
        }
        self.head.write(text, e_code, self.dialect);
        self.output.write(cx, text, e_code);
    }

    pub(super) fn advance(&mut self, cx: &mut Context) {
        self.output.advance(cx);
        // What is still in a buffer belongs to the medium too.
        if self.output.full_buffers() == 0 {
            let buffer = self.output.mechanism.buffer;
            let medium = self.output.recorded.as_deref().unwrap_or_default();
            self.head.advance(medium, buffer);
        }
    }
}
