//! The names of plug-in modules' functions.

use std::collections::BTreeMap;
use std::fmt;

use oldwire_charset::Charset;

use super::{modules, names};
use crate::outcome::quote;
use crate::{Error, characters, encoding, rom};

const MAX_NAME_LEN: usize = 48;

/// A function of a module: five bits of module, and then six of function.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Xrom(u16);

impl Xrom {
    pub fn new(module: u16, number: u16) -> Option<Self> {
        (module < 32 && number < 64).then_some(Self(module << 6 | number))
    }

    pub fn from_bytes(bytes: [u8; 2]) -> Self {
        Self(u16::from_be_bytes(bytes) & 0x7FF)
    }

    pub fn to_bytes(self) -> Vec<u8> {
        (0xA000 | self.0).to_be_bytes().to_vec()
    }
}

impl fmt::Display for Xrom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "XROM {:02},{:02}", self.0 >> 6, self.0 & 0x3F)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Named {
    pub name: String,
    /// It is a program in ROM, not machine code.
    pub is_program: bool,
}

/// The names of modules' functions. The default has those of the HP-IL, printer, card reader, Time
/// and Extended Functions modules. What is added later goes before what was there.
#[derive(Clone, Debug, Default)]
pub struct Functions {
    by_number: BTreeMap<Xrom, Named>,
    by_exact_name: BTreeMap<String, Xrom>,
    by_folded_name: BTreeMap<String, Xrom>,
}

impl Functions {
    /// The size of the largest file that [`add`](Self::add) takes.
    pub const MAX_FILE_LEN: usize = 2 << 20;

    /// Adds the names in a module's `.mod` or `.rom` file, or in a table. Each line of a table has a
    /// module's number, a function's number, its name, and perhaps another spelling of that.
    pub fn add(&mut self, bytes: &[u8]) -> Result<(), Error> {
        if bytes.len() > Self::MAX_FILE_LEN {
            return Err(Error::new("it is too large for a table of functions"));
        }
        let rows = match rom::pages(bytes) {
            // Text in UTF-16 can pass for a page, but not for one that begins with its functions.
            Ok(pages) if pages.iter().any(|page| page.module().is_some()) => from_pages(&pages),
            Err(error) if rom::is_module(bytes) => return Err(error),
            Ok(_) if rom::is_module(bytes) || oldwire_text::decode(bytes).is_err() => Vec::new(),
            _ => encoding::read(bytes, |text, _| from_table(text))?.value,
        };
        if rows.is_empty() {
            return Err(Error::new(
                "it names no functions; give a module's .rom or .mod file, or lines such as `28 7 READP`",
            ));
        }
        // Of the spellings of one function, the first is the one that is listed.
        for (xrom, name, is_program) in rows.into_iter().rev() {
            self.by_folded_name.insert(names::fold(&name), xrom);
            self.by_exact_name.insert(name.clone(), xrom);
            self.by_number.insert(xrom, Named { name, is_program });
        }
        Ok(())
    }

    pub(super) fn find(&self, word: &str) -> Option<Xrom> {
        let folded = names::fold(word);
        let added = self.by_exact_name.get(word);
        let added = added.or_else(|| self.by_folded_name.get(&folded));
        added.copied().or_else(|| {
            let (module, number, _) = modules::all().find(|row| names::is(&folded, row.2))?;
            Xrom::new(module, number)
        })
    }

    pub(super) fn name(&self, xrom: Xrom) -> Option<Named> {
        self.by_number.get(&xrom).cloned().or_else(|| {
            let (.., name) = modules::all().find(|row| Xrom::new(row.0, row.1) == Some(xrom))?;
            Some(Named {
                name: name.to_owned(),
                is_program: modules::PROGRAMS.contains(&name),
            })
        })
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        let added = self.by_exact_name.keys().map(String::as_str);
        modules::all().map(|row| row.2).chain(added)
    }
}

type Row = (Xrom, String, bool);

fn from_pages(pages: &[rom::Page]) -> Vec<Row> {
    let mut rows = Vec::new();
    for page in pages {
        let module = page.module().unwrap_or_default();
        for (number, name, is_program) in page.functions() {
            rows.extend(Xrom::new(module, number).map(|xrom| (xrom, name, is_program)));
        }
    }
    rows
}

fn from_table(text: &str) -> Result<Vec<Row>, Error> {
    let mut rows = Vec::new();
    for (number, line) in (1..).zip(text.lines()) {
        let line: String = line.chars().map(characters::usual).collect();
        let line = line.trim_matches(|c: char| c.is_whitespace() || c == '\u{1A}');
        let is_comment = line.starts_with(['#', ';']) || line.starts_with("//");
        let is_heading = rows.is_empty() && !line.contains(|c: char| c.is_ascii_digit());
        if is_comment || is_heading || line.chars().all(is_separator) {
            continue;
        }
        rows.extend(from_line(line).map_err(|why| Error::at(number, why))?);
    }
    Ok(rows)
}

fn is_separator(character: char) -> bool {
    character.is_whitespace() || [',', ';', '"'].contains(&character)
}

fn take_number(text: &mut &str) -> Option<u16> {
    let (digits, rest) = text
        .trim_start_matches(is_separator)
        .split_once(is_separator)?;
    *text = rest;
    digits.parse().ok()
}

fn from_line(line: &str) -> Result<Vec<Row>, String> {
    let mut rest = line.strip_prefix("XROM").unwrap_or(line);
    let numbers = take_number(&mut rest).zip(take_number(&mut rest));
    // In CSV the name ends at the next cell.
    let before = line[..line.len() - rest.len()].trim_end_matches('"');
    let mut marks = before.chars().rev().take(1).chain(rest.chars().take(1));
    if let Some(delimiter) = marks.find(|mark| [',', ';'].contains(mark)) {
        let cells = rest.trim_start_matches(delimiter);
        rest = cells.split(delimiter).next().unwrap_or_default();
    }
    let is_comment = |word: &&str| *word == "#" || word.starts_with(';') || word.starts_with("//");
    let words = rest.trim_matches(is_separator).split_whitespace();
    let mut words: Vec<&str> = words.take_while(|word| !is_comment(word)).collect();
    let Some((module, number)) = numbers.filter(|_| !words.is_empty()) else {
        let line = quote(line);
        return Err(format!(
            "{line} is not a module, a function and a name, such as `28 7 READP`"
        ));
    };
    let xrom = Xrom::new(module, number).ok_or("a module is 0 to 31, and a function 0 to 63")?;
    let is_program = words[0].starts_with("XROM");
    words.retain(|word| *word != "XROM");
    // A heading in a catalog is several words, and is no instruction.
    if words.len() > 1 && (number == 0 || words[0].starts_with('-')) {
        words.clear();
    } else if words.len() > 2 {
        // The rest describes it.
        words.truncate(1);
    }
    let row = |word: &str| {
        let quoted = word.strip_prefix("XROM").unwrap_or(word);
        let name = match is_program {
            true => quoted.trim_matches(['\'', '"']),
            false => word,
        };
        let name = characters::read_line(Charset::Hp41, name)?;
        if !(1..=MAX_NAME_LEN).contains(&name.len()) {
            return Err(format!("{} cannot be a function's name", quote(word)));
        }
        Ok((xrom, characters::show(Charset::Hp41, &name), is_program))
    };
    words.into_iter().map(row).collect()
}
