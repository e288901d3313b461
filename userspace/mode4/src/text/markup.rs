//! A display's controls and keys by name, as in `{at 10,2}{protect}NAME{end-protect}`.

use std::fmt::Write as _;

use super::page::EXCESS;
use super::{Token, Unsendable, graphic, tokens};
use crate::code::{self, CR, ESC, HT, LF, PARITY_ERROR, esc};
use crate::{Control, Dialect, ECode, Page};

const CONTROLS: [(Control, &str); 27] = [
    (Control::StartIndex, "start-index"),
    (Control::CursorDown, "down"),
    (Control::CursorUp, "up"),
    (Control::ResetToStartIndex, "to-start-index"),
    (Control::LockKeyboard, "lock"),
    (Control::ReleaseKeyboard, "unlock"),
    (Control::InsertLine, "insert-line"),
    (Control::InsertCharacter, "insert"),
    (Control::DeleteLine, "delete-line"),
    (Control::DeleteCharacter, "delete"),
    (Control::ReverseTab, "back-tab"),
    (Control::NewLine, "new-line"),
    (Control::PrintControl, "print"),
    (Control::SelectPrintControl, "select-print"),
    (Control::DisableDeviceControl, "disable-controls"),
    (Control::Backspace, "left"),
    (Control::ForwardTab, "tab"),
    (Control::LineSkip, "line-skip"),
    (Control::SelectiveClear, "clear"),
    (Control::LineClear, "clear-line"),
    (Control::ClearToEndOfPage, "clear-to-end"),
    (Control::StartBlink, "blink"),
    (Control::Skip, "right"),
    (Control::Reset, "home"),
    (Control::ProtectAccess, "access"),
    (Control::EndProtect, "end-protect"),
    (Control::StartProtect, "start-protect"),
];

const KEYS: [(u8, &str); 8] = [
    (ECode::E1 as u8, "send"),
    (esc::CNTRL_KEY, "cntrl"),
    (b'1', "f1"),
    (b'2', "f2"),
    (b'3', "f3"),
    (b'4', "f4"),
    (b'5', "f5"),
    (b'6', "f6"),
];

impl Page {
    /// Reads text whose controls are named in braces. `{{` is a brace.
    ///
    /// ```
    /// use oldwire_mode4::Page;
    ///
    /// let page = Page::from_markup("{at 10,2}NAME{start-index}")?;
    /// assert_eq!(page.as_bytes(), b"\x1bF*\"NAME\x1b\"");
    /// # Ok::<(), oldwire_mode4::Unsendable>(())
    /// ```
    pub fn from_markup(markup: &str) -> Result<Self, Unsendable> {
        parse(markup, false)
    }

    /// As [`from_markup`](Self::from_markup), for the keys of a terminal. These may also be `{send}`,
    /// `{cntrl}` and `{f1}` to `{f6}`.
    pub fn from_keys(markup: &str) -> Result<Self, Unsendable> {
        parse(markup, true)
    }
}

fn parse(markup: &str, with_keys: bool) -> Result<Page, Unsendable> {
    let source = markup.as_bytes();
    let mut page = Page::new();
    let mut offset = 0;
    while offset < source.len() {
        let fault = |problem| Unsendable::at(source, offset, problem);
        let mut len = 1;
        match source[offset..] {
            [b'{', b'{', ..] => {
                page.0.push(b'{');
                len = 2;
            }
            [b'{', ..] => {
                let unclosed = || fault("this { has no }; for a brace, write {{".into());
                let (name, _) = markup[offset + 1..].split_once('}').ok_or_else(unclosed)?;
                page = add_named(page, name.trim(), with_keys).map_err(fault)?;
                len = name.len() + 2;
            }
            [CR, LF, ..] => {}
            [code @ (LF | HT), ..] => page.0.push(code),
            _ => page.0.push(graphic(source, offset, Dialect::C)?),
        }
        offset += len;
    }
    Ok(page)
}

fn add_named(mut page: Page, name: &str, with_keys: bool) -> Result<Page, String> {
    let (word, argument) = name.split_once(' ').unwrap_or((name, ""));
    let word = word.to_ascii_lowercase();
    let control = CONTROLS.iter().find(|row| row.1 == word);
    let key = KEYS.iter().find(|row| with_keys && row.1 == word);
    match (&word[..], argument.trim().as_bytes(), control, key) {
        (_, [], Some(row), _) => return Ok(page.control(row.0)),
        (_, [], _, Some(row)) => page.0.extend([ESC, row.0]),
        ("protect", [], ..) => {
            let page = page.control(Control::ProtectAccess);
            return Ok(page.control(Control::StartProtect));
        }
        ("esc", &[code], ..) if code::is_graphic(code) => page.0.extend([ESC, code]),
        ("at", ..) => {
            let number = |text: &str| text.trim().parse().ok();
            let place = argument.split_once(',');
            let moved = place.and_then(|(x, y)| page.at(number(x)?, number(y)?).ok());
            let problem = "give a column and a line from 0 to 94, as in {at 10,2}";
            return moved.ok_or_else(|| problem.into());
        }
        _ => {
            let keys = KEYS.iter().filter(|_| with_keys).map(|row| row.1);
            let names: Vec<_> = keys.chain(CONTROLS.iter().map(|row| row.1)).collect();
            return Err(format!(
                "{name:?} is not a control; use at X,Y, protect, {} or esc CHARACTER",
                names.join(", ")
            ));
        }
    }
    Ok(page)
}

/// A display's coded text, with each control and key named in braces. Time fill is left out.
pub fn to_markup(coded: &[u8]) -> String {
    let mut markup = String::new();
    // A carriage return is fill to a display, and its escape is another control's.
    let tokens = tokens(coded, true).filter(|&token| token != Token::Control(CR));
    for token in tokens.map(Token::escaped) {
        match token {
            Token::Graphic(b'{') => markup.push_str("{{"),
            Token::Graphic(PARITY_ERROR..) => markup.push(char::REPLACEMENT_CHARACTER),
            Token::Graphic(code) => markup.push(code.into()),
            Token::Position(x, y) => {
                let [x, y] = [x, y].map(|code| code.saturating_sub(EXCESS));
                let _ = write!(markup, "{{at {x},{y}}}");
            }
            Token::Escape(code) if code::is_graphic(code) => {
                let controls = CONTROLS.iter().map(|row| (row.0 as u8, row.1));
                let _ = match controls.chain(KEYS).find(|row| row.0 == code) {
                    Some((_, name)) => write!(markup, "{{{name}}}"),
                    None => write!(markup, "{{esc {}}}", char::from(code)),
                };
            }
            Token::Escape(_) | Token::Control(_) => {}
        }
    }
    markup
}
