//! From a file's bytes to rows of cells.

use std::path::Path;

use csv_core::{ReadFieldResult, ReaderBuilder};
use oldwire_text::{FileError, decode};

/// How a workbook begins: a ZIP file (.xlsx, .ods), or a compound file (.xls).
const WORKBOOKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xD0\xCF\x11\xE0"];
const UTF8_MARK: &[u8] = b"\xEF\xBB\xBF";
/// The no-break space, °, ± and µ, which Windows-1250 to 1258 all have at their places in Unicode.
const IN_EVERY_CODE_PAGE: [u8; 4] = [0xA0, 0xB0, 0xB1, 0xB5];

/// One row.
#[derive(Clone, Debug, Default)]
pub(super) struct Record {
    /// The line on which it begins, from 1.
    pub(super) line: usize,
    /// Each is trimmed.
    pub(super) cells: Vec<String>,
}

impl Record {
    pub(super) fn is_blank(&self) -> bool {
        self.cells.iter().all(String::is_empty)
    }

    /// A name such as `#2 dryer` does not make its row one.
    pub(super) fn is_comment(&self) -> bool {
        let rest = self.cells.first().and_then(|cell| cell.strip_prefix('#'));
        rest.is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()))
    }
}

/// The file's text.
///
/// Excel's plain "CSV" is in the machine's code page, which the file does not name. What is the same
/// in all of them is taken, and any other byte is [marked](is_undecoded). So `°C` is read, and notes
/// in any language do no harm, but nothing is guessed.
pub(super) fn text(path: &Path, bytes: &[u8]) -> Result<String, FileError> {
    if WORKBOOKS.iter().any(|start| bytes.starts_with(start)) {
        let problem = "it is a workbook; have the spreadsheet save it as CSV";
        return Err(FileError::new(path, None, problem));
    }
    let is_unicode = bytes.starts_with(UTF8_MARK) || bytes.contains(&0);
    let decoded = match decode(bytes) {
        Err(_) if !is_unicode => decode(from_any_code_page(bytes).as_bytes()),
        decoded => decoded,
    };
    decoded.map_err(|error| FileError::new(path, Some(error.line), &error))
}

fn from_any_code_page(bytes: &[u8]) -> String {
    let character = |&byte: &u8| match byte.is_ascii() || IN_EVERY_CODE_PAGE.contains(&byte) {
        true => char::from(byte),
        false => char::REPLACEMENT_CHARACTER,
    };
    bytes.iter().map(character).collect()
}

/// Whether `cell` has a character that could not be told.
pub(super) fn is_undecoded(cell: &str) -> bool {
    cell.contains(char::REPLACEMENT_CHARACTER)
}

/// The rows of `text`, and the line of a last one whose quotes are never closed.
pub(super) fn records(text: &str, separator: u8) -> (Vec<Record>, Option<usize>) {
    // With an end to its last line, only an open quote can leave a row unfinished.
    let text = format!("{text}\n");
    let mut reader = ReaderBuilder::new().delimiter(separator).build();
    let mut field = vec![0; text.len()];
    let mut rest = text.as_bytes();
    let mut records = Vec::new();
    let mut record = Record::default();
    let mut line = 1;
    loop {
        if record.cells.is_empty() {
            let empty_lines = rest.iter().take_while(|&&byte| byte == b'\n').count();
            rest = &rest[empty_lines..];
            line += empty_lines;
            record.line = line;
        }
        if rest.is_empty() {
            return (records, None);
        }
        let (result, taken, len) = reader.read_field(rest, &mut field);
        let ReadFieldResult::Field { record_end } = result else {
            return (records, Some(record.line));
        };
        line += rest[..taken].iter().filter(|&&byte| byte == b'\n').count();
        rest = &rest[taken..];
        let cell = String::from_utf8_lossy(&field[..len]);
        record.cells.push(tidy(&cell).into());
        if record_end {
            records.push(std::mem::take(&mut record));
        }
    }
}

/// A cell without the spaces round it, or the marks by which people keep a spreadsheet from
/// reading it as a number: `'01` and `="01"`.
fn tidy(cell: &str) -> &str {
    let is_space = |c: char| c.is_whitespace() || matches!(c, '\u{200B}' | '\u{FEFF}' | '\u{1A}');
    let cell = cell.trim_matches(is_space);
    let marks = [
        ("=\"", "\""),
        ("\"", "\""),
        ("“", "”"),
        ("'", "'"),
        ("'", ""),
    ];
    let within = |(open, close)| cell.strip_prefix(open)?.strip_suffix(close);
    let bare = marks.into_iter().find_map(within).unwrap_or(cell);
    bare.trim_matches(is_space)
}
