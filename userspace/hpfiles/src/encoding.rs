//! Files from before Unicode.
//!
//! Listings are older than UTF-8, and nothing in a file says which code page it has. But few
//! characters beyond ASCII mean anything to a calculator, so the wrong pages mostly fail.

use crate::outcome::Notes;
use crate::{Converted, Error};

/// Those characters of a code page that a calculator has, or that people type in their place.
struct CodePage {
    name: &'static str,
    bytes: &'static [u8],
    characters: &'static str,
}

const CODE_PAGES: [CodePage; 3] = [
    CodePage {
        name: "Windows-1252",
        bytes: b"\x84\x91\x92\x93\x94\x95\x96\xA0\xA3\xB2\xB5\xB7\xC4\xC5\xC6\xD6\xD7\xDC\xE4\xE5\xE6\xF6\xF7\xFC",
        characters: "„‘’“”•–\u{A0}£²µ·ÄÅÆÖ×Üäåæö÷ü",
    },
    CodePage {
        name: "DOS code page 437",
        bytes: b"\x81\x84\x86\x8E\x8F\x91\x92\x94\x99\x9A\x9C\xC3\xE0\xE3\xE4\xE6\xEA\xF2\xF3\xF6\xFB\xFD\xFF",
        characters: "üäåÄÅæÆöÖÜ£├απΣµΩ≥≤÷√²\u{A0}",
    },
    CodePage {
        name: "Mac OS Roman",
        bytes: b"\xAD\xB2\xB3\xB7\xCA\xD2\xD3",
        characters: "≠≤≥∑\u{A0}“”",
    },
];

impl CodePage {
    /// Any other byte becomes a character that is harmless only in a comment.
    fn decode(&self, bytes: &[u8]) -> String {
        let character = |&byte: &u8| {
            let place = self.bytes.iter().position(|&known| known == byte);
            match place.and_then(|place| self.characters.chars().nth(place)) {
                Some(known) => known,
                None if byte.is_ascii() => char::from(byte),
                None => char::REPLACEMENT_CHARACTER,
            }
        };
        let text: String = bytes.iter().map(character).collect();
        text.replace("\r\n", "\n").replace('\r', "\n")
    }
}

/// Whether `test` holds for any text that the file may be.
pub(crate) fn any(bytes: &[u8], test: impl Fn(&str) -> bool) -> bool {
    match oldwire_text::decode(bytes) {
        Ok(text) => test(&text),
        Err(_) => CODE_PAGES.iter().any(|page| test(&page.decode(bytes))),
    }
}

/// Gives `parse` the text of a file. One that is not Unicode is read in each code page, and is taken
/// if all of those in which it makes sense agree.
pub(crate) fn read<T: PartialEq>(
    bytes: &[u8],
    parse: impl Fn(&str, &mut Notes) -> Result<T, Error>,
) -> Result<Converted<T>, Error> {
    let attempt = |text: &str| {
        let mut notes = Notes::default();
        parse(text, &mut notes).map(|value| notes.with(value))
    };
    let undecodable = match oldwire_text::decode(bytes) {
        Ok(text) => return attempt(&text),
        Err(undecodable) => undecodable,
    };
    let marks: [&[u8]; 4] = [b"\xEF\xBB\xBF", b"\xFF\xFE", b"\xFE\xFF", b"\0\0\xFE\xFF"];
    if marks.iter().any(|mark| bytes.starts_with(mark)) {
        return Err(undecodable.into());
    }
    let mut taken: Option<(&str, Converted<T>)> = None;
    let mut faults = Vec::new();
    for page in &CODE_PAGES {
        match (attempt(&page.decode(bytes)), &taken) {
            (Err(fault), _) => faults.push(fault),
            (Ok(reading), None) => taken = Some((page.name, reading)),
            (Ok(reading), Some((_, first))) if reading.value == first.value => {}
            (Ok(_), Some((name, _))) => {
                let problem = format!("{undecodable}, since it could be {name} or {}", page.name);
                return Err(Error::at(undecodable.line, problem));
            }
        }
    }
    let Some((name, mut reading)) = taken else {
        // The page that got furthest is most likely the right one.
        let fault = faults.into_iter().rev().max_by_key(|fault| fault.line);
        let mut fault = fault.unwrap_or_else(|| undecodable.into());
        if fault.problem.contains(char::REPLACEMENT_CHARACTER) {
            fault.problem = "a character here is not UTF-8; save the file as UTF-8".into();
        }
        return Err(fault);
    };
    if !faults.is_empty() {
        let note = format!("it is not UTF-8, and is read as {name}");
        reading.notes.push(note);
    }
    Ok(reading)
}

#[test]
fn each_byte_of_a_code_page_has_its_character() {
    for page in CODE_PAGES {
        assert_eq!(page.bytes.len(), page.characters.chars().count());
    }
}
