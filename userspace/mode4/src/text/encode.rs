//! From a sender's data to blocks for a device.

use oldwire_cards::{TAB_STOP, is_blank, without_end_mark};

use super::{Blocks, FormatCodes, Token, Unsendable, capital, deck, graphic, listing};
use crate::code::{self, BS, CR, ESC, ESCAPED_CONTROLS, FF, HT, LF, VT, esc};
use crate::op::form;
use crate::{Control, Dialect, ECode, Kind};

/// What decides how data becomes blocks.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    pub(crate) dialect: Dialect,
    pub(crate) capitals_only: bool,
    pub(crate) kind: Kind,
    /// The characters that the device's buffer holds.
    pub(crate) buffer: usize,
    /// The width of a line printer.
    pub(crate) columns: usize,
    pub(crate) compress: bool,
    pub(crate) format_codes: FormatCodes,
}

/// Blocks being filled from `source`.
pub(super) struct Writer<'a> {
    pub(super) source: &'a [u8],
    pub(super) layout: Layout,
    blocks: Blocks,
    unit: Vec<u8>,
}

impl Writer<'_> {
    /// Adds tokens that must stay in one block.
    pub(super) fn put(&mut self, tokens: &[Token], offset: usize) -> Result<(), Unsendable> {
        self.unit.clear();
        for &token in tokens {
            let token = match token {
                Token::Graphic(code) if self.layout.capitals_only => {
                    Token::Graphic(capital(code).ok_or_else(|| self.lacks(code, offset))?)
                }
                token => token,
            };
            token.put(self.layout.dialect, &mut self.unit);
        }
        if self.source[..offset].ends_with(&[LF]) {
            self.blocks.begin_line(offset);
        }
        if self.blocks.push(&self.unit, offset) {
            return Ok(());
        }
        let problem = format!(
            "this does not fit the device's buffer of {} characters; shorten it or set `buffer`",
            self.layout.buffer
        );
        Err(Unsendable::at(self.source, offset, problem))
    }

    /// The fault of `code`, which is in the line or card that begins at `offset`.
    fn lacks(&self, code: u8, offset: usize) -> Unsendable {
        let column = self.source[offset..].iter().position(|&byte| byte == code);
        Unsendable::character(self.source, offset + column.unwrap_or(0))
    }

    /// Text for a display, a character printer, a tape or a disc, which may be cut anywhere.
    fn characters(&mut self) -> Result<(), Unsendable> {
        let kind = self.layout.kind;
        let paper = kind != Kind::Display;
        let mut column: usize = 0;
        let source = match paper {
            true => without_end_mark(self.source),
            false => self.source,
        };
        let mut blank_end = 0;
        for (offset, &byte) in source.iter().enumerate() {
            let (token, count, next) = match byte {
                _ if offset < blank_end => continue,
                0x80.. => {
                    let blank = first_character(&source[offset..]).filter(|&c| is_blank(c));
                    let blank = blank.ok_or_else(|| Unsendable::character(source, offset))?;
                    blank_end = offset + blank.len_utf8();
                    (Token::Graphic(b' '), 1, column + 1)
                }
                CR if !paper && self.source.get(offset + 1) == Some(&LF) => continue,
                // A tape or a disc is to give back what it was given.
                HT if kind.is_stream() && !kind.is_unspecified() => (Token::Control(HT), 1, 0),
                VT if kind.is_stream() => (Token::Control(VT), 1, column),
                // It has no top of form (Figure B-3), so the next page only begins on a line of its own.
                FF if kind == Kind::NonImpactPrinter => (Token::Control(LF), 1, 0),
                HT => {
                    let count = TAB_STOP - column % TAB_STOP;
                    (Token::Graphic(b' '), count, column + count)
                }
                LF => (Token::Control(LF), 1, 0),
                CR | FF if paper => (Token::Control(byte), 1, 0),
                // It has no backspace (Figure B-5), so its head goes back by way of the margin.
                BS if kind == Kind::KeyboardPrinter => {
                    self.put(&[Token::Control(CR)], offset)?;
                    let column = column.saturating_sub(1);
                    (Token::Graphic(b' '), column, column)
                }
                BS if paper => (Token::Control(BS), 1, column.saturating_sub(1)),
                _ => {
                    let code = graphic(self.source, offset, self.layout.dialect)?;
                    (Token::Graphic(code), 1, column + 1)
                }
            };
            (0..count).try_for_each(|_| self.put(&[token], offset))?;
            column = next;
        }
        Ok(())
    }

    /// Text with device controls. E codes and communication controls belong to the station.
    fn coded(&mut self) -> Result<(), Unsendable> {
        let source = self.source;
        let Layout { kind, dialect, .. } = self.layout;
        // Each write to these begins a line or a card, so none may be cut.
        let by_record = matches!(kind, Kind::LinePrinter | Kind::Punch);
        let mut record = Vec::new();
        let mut start = 0;
        let mut offset = 0;
        let mut locks = false;
        // The first code whose effect lasts only to the end of its write.
        let mut one_write = None;
        while let Some((token, len)) = Token::first(&source[offset..], kind == Kind::Display) {
            let allowed = match token {
                Token::Graphic(_) => true,
                Token::Control(code) => ESCAPED_CONTROLS.iter().any(|c| c.0 == code),
                Token::Escape(code) => code::is_graphic(code) && ECode::from_code(code).is_none(),
                Token::Position(x, y) => {
                    [x, y].into_iter().all(code::is_graphic) && !dialect.is_4a()
                }
            };
            if !allowed {
                let problem = "this is not a device control code of the line; remove it";
                return Err(Unsendable::at(source, offset, problem));
            }
            // To this device it is time fill, and its escape could mean something else.
            let is_fill = !token.is_defined_for(kind) && !token.is_unassigned();
            match token {
                Token::Graphic(_) => record.push(Token::Graphic(graphic(source, offset, dialect)?)),
                _ if is_fill => {}
                token => record.push(token),
            }
            if let Token::Escape(code) = token {
                match Control::from_code(code).filter(|_| kind == Kind::Display) {
                    Some(Control::LockKeyboard) => locks = true,
                    Some(Control::ReleaseKeyboard) => locks = false,
                    Some(control) if control.stores_the_rest() && offset == 0 => {
                        one_write = Some(0)
                    }
                    None if code == esc::BINARY && kind.is_stream() => {
                        one_write = one_write.or(Some(offset));
                    }
                    _ => {}
                }
            }
            offset += len;
            let ends_record = matches!(
                token.escaped(),
                Token::Escape(esc::END_OF_LINE | esc::NEW_LINE)
            );
            if !by_record || ends_record || offset == source.len() {
                self.put(&record, start)?;
                record.clear();
                start = offset;
            }
        }
        if self.blocks.len() <= 1 {
            return Ok(());
        }
        if let Some(offset) = one_write {
            let problem = format!(
                "this code reaches only to the end of one write of {} characters; send less, or set `buffer`",
                self.layout.buffer
            );
            return Err(Unsendable::at(source, offset, problem));
        }
        // Every write without the lock code frees the keyboard, so the last must have it.
        match locks {
            true => self.put(&[Token::Escape(Control::LockKeyboard as u8)], offset),
            false => Ok(()),
        }
    }
}

fn first_character(text: &[u8]) -> Option<char> {
    // Only so much is looked at, or a text of such characters would take quadratic time.
    let longest = text.len().min(4);
    text[..longest].utf8_chunks().next()?.valid().chars().next()
}

/// The blocks that carry `source`, which is of the form `form`.
pub(crate) fn encode(source: &[u8], form: u16, layout: Layout) -> Result<Blocks, Unsendable> {
    let mut writer = Writer {
        source,
        layout,
        blocks: Blocks::new(layout.buffer, &[]),
        unit: Vec::new(),
    };
    let misfit = |problem| Err(Unsendable::at(source, 0, problem));
    match (form, layout.kind) {
        (_, kind) if kind.is_input_only() => misfit("a reader takes no data; receive from it"),
        (form::CODED, _) => writer.coded(),
        (form::BINARY, kind) if kind.is_stream() => {
            return six_bit_blocks(source, layout.buffer, &[ESC, esc::BINARY]);
        }
        // ESC C means something else to each of them.
        (form::BINARY, _) => {
            misfit("a display, printer or card punch takes no binary stream; send text")
        }
        (form::LISTING, Kind::LinePrinter) => listing::encode(&mut writer, true),
        (form::LISTING, _) => misfit("only a line printer has carriage control; send plain text"),
        (_, Kind::LinePrinter) => listing::encode(&mut writer, false),
        (_, Kind::Punch) => deck::encode(&mut writer),
        _ => writer.characters(),
    }?;
    Ok(writer.blocks)
}

/// Six-bit values (4.4.3.4), in blocks that each begin with `prefix`.
pub(crate) fn six_bit_blocks(
    source: &[u8],
    buffer: usize,
    prefix: &'static [u8],
) -> Result<Blocks, Unsendable> {
    let mut blocks = Blocks::new(buffer, prefix);
    for (offset, &value) in source.iter().enumerate() {
        if value != code::to_six_bits(value) || !blocks.push(&[code::from_six_bits(value)], offset)
        {
            let problem =
                format!("byte {offset} is {value:02X}; binary data is six bits to a byte");
            return Err(Unsendable::at(source, offset, problem));
        }
    }
    blocks.make_each_block_a_line();
    Ok(blocks)
}
