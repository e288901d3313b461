//! A display's memory, and the editing functions of Table B-2.

use crate::code::{ESC, LF, PARITY_ERROR};
use crate::text::Token;
use crate::{Control, Dialect, ECode};

/// Marks a cell that holds what followed an ESC.
const ESCAPED: u8 = 0x80;
const BLANK: u8 = b' ';
const SEND: u8 = ESCAPED | ECode::E1 as u8;
const START_INDEX: u8 = mark(Control::StartIndex);
const NEW_LINE: u8 = mark(Control::NewLine);
const START_BLINK: u8 = mark(Control::StartBlink);
const START_PROTECT: u8 = mark(Control::StartProtect);
const END_PROTECT: u8 = mark(Control::EndProtect);

const SNAPSHOT_VERSION: u8 = 1;
const LOCKED: u8 = 1;
const ALERT: u8 = 2;

const fn mark(control: Control) -> u8 {
    ESCAPED | control as u8
}

/// One position of a [`Screen`], as it is seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Cell {
    /// A graphic, or the symbol of a stored code. Never a control character.
    pub symbol: char,
    /// The operator cannot change it.
    pub protected: bool,
    /// It blinks.
    pub blinking: bool,
}

/// What a keyboard/display shows.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Screen {
    columns: usize,
    cells: Vec<u8>,
    /// Whether each cell lies in a protected field, whose marks count as part of it.
    fields: Vec<bool>,
    cursor: usize,
    pub(super) locked: bool,
    pub(super) alert: bool,
    /// Protected data may be changed.
    pub(super) access: bool,
}

impl Screen {
    pub(super) fn new(columns: u8, rows: u8) -> Self {
        let columns = usize::from(columns.max(1));
        let len = columns * usize::from(rows.max(1));
        Self {
            columns,
            cells: vec![BLANK; len],
            fields: vec![false; len],
            cursor: 0,
            locked: false,
            alert: false,
            access: false,
        }
    }

    /// Its columns and lines.
    pub fn size(&self) -> (usize, usize) {
        (self.columns, self.len() / self.columns)
    }

    /// The cursor's column and line, from 0.
    pub fn cursor(&self) -> (usize, usize) {
        (self.cursor % self.columns, self.cursor / self.columns)
    }

    /// Whether the keyboard is locked.
    pub fn is_locked(&self) -> bool {
        self.locked
    }

    /// Whether the control station has a message, and waits for the operator to press SEND.
    pub fn is_alerted(&self) -> bool {
        self.alert
    }

    /// Whether it has a protected field.
    pub fn has_fields(&self) -> bool {
        self.fields.contains(&true)
    }

    /// The positions of a line.
    pub fn line(&self, line: usize) -> impl Iterator<Item = Cell> {
        let cells = self.cells.iter().zip(&self.fields);
        let cells = cells
            .skip(line.saturating_mul(self.columns))
            .take(self.columns);
        cells.scan(false, |blinking, (&code, &protected)| {
            *blinking = code == START_BLINK || (*blinking && code != BLANK);
            let symbol = match code {
                SEND => '\u{0394}',
                START_INDEX => '\u{25A0}',
                NEW_LINE => '\u{00AC}',
                PARITY_ERROR => '\u{2592}',
                START_BLINK | START_PROTECT | END_PROTECT => ' ',
                BLANK..PARITY_ERROR => char::from(code),
                _ => '\u{00B7}',
            };
            let blinking = *blinking;
            Some(Cell {
                symbol,
                protected,
                blinking,
            })
        })
    }

    /// Reads the data of a screen receive.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let (&[SNAPSHOT_VERSION, columns, rows, flags, x, y], cells) = bytes.split_first_chunk()?
        else {
            return None;
        };
        let mut screen = Self::new(columns, rows);
        let len = screen.len();
        screen.cells.copy_from_slice(cells.get(..len)?);
        screen.find_fields();
        screen.cursor = screen.index(x.into(), y.into());
        screen.locked = flags & LOCKED != 0;
        screen.alert = flags & ALERT != 0;
        Some(screen)
    }

    pub(super) fn snapshot(&self) -> Vec<u8> {
        let (columns, rows) = self.size();
        let (x, y) = self.cursor();
        let flags = (u8::from(self.locked) * LOCKED) | (u8::from(self.alert) * ALERT);
        let header = [
            SNAPSHOT_VERSION,
            columns as u8,
            rows as u8,
            flags,
            x as u8,
            y as u8,
        ];
        [&header, &self.cells[..]].concat()
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }

    /// The positions from the cursor to the end of the page.
    pub(super) fn room(&self) -> usize {
        self.len() - self.cursor
    }

    fn index(&self, column: usize, line: usize) -> usize {
        (line * self.columns + column % self.columns) % self.len()
    }

    fn find_fields(&mut self) {
        let mut inside = false;
        for (field, &code) in self.fields.iter_mut().zip(&self.cells) {
            *field = inside || code == START_PROTECT;
            inside = *field && code != END_PROTECT;
        }
    }

    /// Protect mode holds while there is a field to protect and no access to it.
    pub(super) fn in_protect_mode(&self) -> bool {
        !self.access && self.has_fields()
    }

    fn is_guarded(&self, at: usize) -> bool {
        !self.access && self.fields[at]
    }

    /// Goes to `at`, then on by `stride` until it is out of any protected field.
    fn go(&mut self, at: usize, stride: usize) {
        let len = self.len();
        let mut places = (0..len).map(|step| (at + step * stride) % len);
        self.cursor = places
            .find(|&at| !self.is_guarded(at))
            .unwrap_or(self.cursor);
    }

    /// X-Y position.
    pub(super) fn position(&mut self, column: u8, line: u8) {
        self.go(self.index(column.into(), line.into()), 1);
    }

    fn set(&mut self, at: usize, code: u8) {
        if self.is_guarded(at) {
            return;
        }
        let old = std::mem::replace(&mut self.cells[at], code);
        if [old, code]
            .iter()
            .any(|code| [START_PROTECT, END_PROTECT].contains(code))
        {
            self.find_fields();
        }
    }

    /// Stores a character and moves on, from the end of the page to its start.
    pub(super) fn put(&mut self, code: u8) {
        self.set(self.cursor, code);
        self.go(self.cursor + 1, 1);
    }

    /// Stores an escape sequence as data.
    pub(super) fn put_escape(&mut self, code: u8) {
        // Without access, the field that this begins would shut the cursor out of the page.
        self.access |= ESCAPED | code == START_PROTECT && !self.has_fields();
        if ESCAPED | code != START_PROTECT || self.access {
            self.put(ESCAPED | code);
        }
    }

    /// Shows the send symbol, which the next character replaces.
    pub(super) fn put_send(&mut self) {
        self.set(self.cursor, SEND);
    }

    fn erase(&mut self, range: std::ops::Range<usize>) {
        range.for_each(|at| self.set(at, BLANK));
    }

    /// Erases everything, protected or not, as a clear write does.
    pub(super) fn clear(&mut self) {
        self.cells.fill(BLANK);
        self.fields.fill(false);
        self.cursor = 0;
    }

    pub(super) fn unlock(&mut self) {
        self.locked = false;
        self.access = false;
        self.go(self.cursor, 1);
    }

    fn line_start(&self) -> usize {
        self.cursor - self.cursor % self.columns
    }

    /// The end of the cursor's line, or the first protected position before that.
    fn field_end(&self) -> usize {
        let end = self.line_start() + self.columns;
        (self.cursor..end)
            .find(|&at| self.is_guarded(at))
            .unwrap_or(end)
    }

    fn last(&self, code: u8, before: usize) -> Option<usize> {
        self.cells[..before].iter().rposition(|&cell| cell == code)
    }

    /// Moves the cells from `start` to `end` by `count`, and blanks those left behind.
    fn shift(&mut self, start: usize, end: usize, count: usize, right: bool) {
        let cells = &mut self.cells[start..end];
        let len = cells.len();
        let count = count.min(cells.len());
        if right {
            cells.rotate_right(count);
            cells[..count].fill(BLANK);
        } else {
            cells.rotate_left(count);
            cells[len - count..].fill(BLANK);
        }
        self.find_fields();
    }

    fn shift_lines(&mut self, down: bool) {
        if self.in_protect_mode() {
            return;
        }
        let start = self.line_start();
        self.shift(start, self.len(), self.columns, down);
        if down || start + self.columns == self.len() {
            self.cursor = start;
        }
    }

    pub(super) fn perform(&mut self, control: Control) {
        let cursor = self.cursor;
        let len = self.len();
        let columns = self.columns;
        let next_line = self.line_start() + columns;
        match control {
            Control::Backspace => self.go(cursor + len - 1, len - 1),
            Control::Skip => self.go(cursor + 1, 1),
            Control::CursorDown => self.go(cursor + columns, columns),
            Control::CursorUp => self.go(cursor + len - columns, len - columns),
            Control::LineSkip => self.go(next_line, 1),
            Control::Reset => self.go(0, 1),
            Control::ResetToStartIndex => self.go(self.last(START_INDEX, cursor).unwrap_or(0), 1),
            Control::ForwardTab => {
                let found = self.cells[cursor..]
                    .iter()
                    .position(|&cell| cell == END_PROTECT);
                self.go(found.map_or(0, |ahead| cursor + ahead + 1), 1);
            }
            // From the start of a field it goes to the one before, or it could never leave.
            Control::ReverseTab => {
                let found = self.last(END_PROTECT, cursor.saturating_sub(1));
                self.go(found.map_or(0, |at| at + 1), 1);
            }
            Control::NewLine => {
                self.erase(cursor..self.field_end());
                self.set(cursor, NEW_LINE);
                self.go(next_line, 1);
            }
            Control::LineClear => self.erase(cursor..self.field_end()),
            Control::ClearToEndOfPage | Control::SelectiveClear => {
                let access = std::mem::take(&mut self.access);
                let whole = control == Control::SelectiveClear;
                self.erase(if whole { 0 } else { cursor }..len);
                if whole {
                    self.go(0, 1);
                }
                self.access = access;
            }
            Control::InsertCharacter => self.shift(cursor, self.field_end(), 1, true),
            Control::DeleteCharacter => self.shift(cursor, self.field_end(), 1, false),
            Control::InsertLine => self.shift_lines(true),
            Control::DeleteLine => self.shift_lines(false),
            Control::LockKeyboard => self.locked = true,
            Control::ReleaseKeyboard => self.unlock(),
            Control::ProtectAccess => self.access = true,
            Control::StartIndex
            | Control::StartBlink
            | Control::StartProtect
            | Control::EndProtect => {
                self.put_escape(control as u8);
            }
            // These mean something only as the first code of a write.
            Control::PrintControl | Control::SelectPrintControl | Control::DisableDeviceControl => {
            }
        }
    }

    /// What SEND transmits: from the start index, or home, up to the cursor, less protected data.
    pub(super) fn message(&self, with_index: bool) -> Vec<u8> {
        let mut at = self.last(START_INDEX, self.cursor).unwrap_or(0);
        let mut text = Vec::new();
        while at < self.cursor {
            match self.cells[at] {
                _ if self.fields[at] => {}
                START_INDEX if with_index => text.extend([ESC, Control::StartIndex as u8]),
                START_INDEX => {}
                NEW_LINE => {
                    text.push(LF);
                    let blank =
                        |at: usize| !at.is_multiple_of(self.columns) && self.cells[at] == BLANK;
                    while at + 1 < self.cursor && blank(at + 1) {
                        at += 1;
                    }
                }
                code @ BLANK..=PARITY_ERROR => text.push(code),
                SEND | START_BLINK | END_PROTECT | ..BLANK => text.push(BLANK),
                // Only a write that disabled device control can have stored it.
                code => Token::Escape(code & !ESCAPED)
                    .single()
                    .put(Dialect::C, &mut text),
            }
            at += 1;
        }
        text
    }

    /// What a local print puts on paper: from home up to the cursor. With `wrap`, each line of the
    /// screen is a line; otherwise only a stored new line ends one.
    pub(super) fn hard_copy(&self, protected_too: bool, wrap: bool) -> Vec<u8> {
        let mut text = Vec::new();
        for at in 0..self.cursor {
            match self.cells[at] {
                NEW_LINE | LF if !wrap => text.push(LF),
                code @ BLANK..PARITY_ERROR if protected_too || !self.fields[at] => text.push(code),
                _ => text.push(BLANK),
            }
            if wrap && (at + 1) % self.columns == 0 {
                text.truncate(
                    text.iter()
                        .rposition(|&c| c != BLANK)
                        .map_or(0, |last| last + 1),
                );
                text.push(LF);
            }
        }
        if text.last() != Some(&LF) {
            text.push(LF);
        }
        text
    }
}
