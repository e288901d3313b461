//! A display's device controls (Figure B-2), and a way to compose text with them.

use super::{Unsendable, graphic};
use crate::Dialect;
use crate::code::{ESC, ESCAPED_CONTROLS, LF, esc};

macro_rules! controls {
    ($($(#[$doc:meta])* $name:ident = $code:literal,)+) => {
        /// A device control of a keyboard/display (Table B-2). Its value follows ESC.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum Control {
            $($(#[$doc])* $name = $code,)+
        }

        impl Control {
            pub(crate) fn from_code(code: u8) -> Option<Self> {
                match code {
                    $($code => Some(Self::$name),)+
                    _ => None,
                }
            }
        }
    };
}

controls! {
    /// Marks where the operator's next message begins.
    StartIndex = 0x22,
    /// Moves down a line.
    CursorDown = 0x23,
    /// Moves up a line.
    CursorUp = 0x24,
    /// Moves back to the start index.
    ResetToStartIndex = 0x25,
    /// Keeps the operator from typing.
    LockKeyboard = 0x28,
    /// Lets the operator type, and ends access to protected data.
    ReleaseKeyboard = 0x29,
    /// Opens a blank line.
    InsertLine = 0x2A,
    /// Opens a space in the line.
    InsertCharacter = 0x2B,
    /// Removes the line.
    DeleteLine = 0x2C,
    /// Removes the character.
    DeleteCharacter = 0x2D,
    /// Moves back to the start of a field.
    ReverseTab = 0x2E,
    /// Ends the line.
    NewLine = 0x41,
    /// First in a write: stores the rest as data, and prints it.
    PrintControl = 0x43,
    /// First in a write: stores the rest as data, and prints what is not protected.
    SelectPrintControl = 0x44,
    /// First in a write: stores the rest as data.
    DisableDeviceControl = 0x45,
    /// Moves left.
    Backspace = 0x50,
    /// Moves on to the next field.
    ForwardTab = 0x51,
    /// Moves to the start of the next line.
    LineSkip = 0x52,
    /// Erases all that is not protected.
    SelectiveClear = 0x53,
    /// Erases the rest of the line or field.
    LineClear = 0x54,
    /// Erases the rest of the page.
    ClearToEndOfPage = 0x57,
    /// Blinks up to the next space.
    StartBlink = 0x58,
    /// Moves right.
    Skip = 0x59,
    /// Moves home.
    Reset = 0x5A,
    /// Lets this write and later ones change protected data.
    ProtectAccess = 0x5D,
    /// Ends a protected field, or sets a tab.
    EndProtect = 0x5E,
    /// Begins a protected field.
    StartProtect = 0x5F,
}

impl Control {
    /// Whether, first in a write, it has the rest of that write stored as data.
    pub(crate) fn stores_the_rest(self) -> bool {
        matches!(
            self,
            Self::PrintControl | Self::SelectPrintControl | Self::DisableDeviceControl
        )
    }
}

pub(super) const EXCESS: u8 = 32;
const MAX_COORDINATE: u8 = 0x7E - EXCESS;

/// Text for a display, with controls that only its methods can add.
///
/// ```
/// use oldwire_mode4::{Control, Page};
///
/// let page = Page::new().at(10, 2)?.text("NAME")?.control(Control::StartIndex);
/// assert_eq!(page.as_bytes(), b"\x1bF*\"NAME\x1b\"");
/// # Ok::<(), oldwire_mode4::Unsendable>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Page(pub(super) Vec<u8>);

impl Page {
    /// An empty page.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds ASCII graphics and new lines.
    pub fn text(mut self, text: &str) -> Result<Self, Unsendable> {
        let source = text.as_bytes();
        for (offset, &byte) in source.iter().enumerate() {
            self.0.push(match byte {
                LF => LF,
                _ => graphic(source, offset, Dialect::C)?,
            });
        }
        Ok(self)
    }

    /// Moves to a column and a line, both counted from 0 (4.4.3.5, 3).
    pub fn at(mut self, column: u8, line: u8) -> Result<Self, Unsendable> {
        if column.max(line) > MAX_COORDINATE {
            let problem = format!("a position's column and line are at most {MAX_COORDINATE}");
            return Err(Unsendable::at(&self.0, self.0.len(), problem));
        }
        self.0
            .extend([ESC, esc::POSITION, column + EXCESS, line + EXCESS]);
        Ok(self)
    }

    /// Adds a device control.
    #[must_use]
    pub fn control(mut self, control: Control) -> Self {
        let single = ESCAPED_CONTROLS.iter().find(|c| c.1 == control as u8);
        match single {
            // A printer's carriage return shares its escape with this one.
            Some(&(code, _)) if control != Control::DeleteLine => self.0.push(code),
            _ => self.0.extend([ESC, control as u8]),
        }
        self
    }

    /// Adds a field that the operator cannot change. Its two marks take a position each.
    pub fn protected(self, text: &str) -> Result<Self, Unsendable> {
        let page = self.control(Control::ProtectAccess);
        let page = page.control(Control::StartProtect).text(text)?;
        Ok(page.control(Control::EndProtect))
    }

    /// Adds another page's text and controls.
    #[must_use]
    pub fn then(mut self, rest: &Self) -> Self {
        self.0.extend(&rest.0);
        self
    }

    /// The data of a coded send.
    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }
}
