//! How a listing is laid out, and whether a text is one at all.
//!
//! `12 SIN` is step 12 in one listing, and two steps in another. No line can tell which, but the
//! listing as a whole can.

use super::functions::Functions;
use super::step::{Reader, Step};
use super::words::{Closing, Kind, Line, Word};
use super::{MAX_LISTING_LEN, names};
use crate::encoding;

/// So many lines are enough to tell a listing from other text.
const SAMPLE_LINES: usize = 100;
/// The lines of assemblers' sources that say where functions come from, and of Markdown's fences.
const IGNORED_STARTS: [&str; 5] = [".import", ".local", ".public", ".section", "```"];

/// A line that has something other than a comment.
pub(super) struct Source<'a> {
    /// From 1.
    pub number: usize,
    pub text: &'a str,
    pub line: Line<'a>,
}

pub(super) fn sources(text: &str) -> impl Iterator<Item = Source<'_>> {
    let all = (1..).zip(text.lines()).map(|(number, text)| Source {
        number,
        text,
        line: Line::split(text, Closing::First),
    });
    let has_steps = |source: &Source<'_>| match &source.line.words[..] {
        [] => false,
        // An HP-42S begins with the program's size, and HP-41 programs pass through its tools.
        [zero] if zero.is("00") => !source.line.comment.starts_with('{'),
        [first, ..] => {
            let start = first.bare().unwrap_or_default().to_lowercase();
            !IGNORED_STARTS.iter().any(|word| start.starts_with(word))
        }
    };
    let mut is_first = true;
    all.filter(has_steps).filter(move |source| {
        let is_echo = is_printers_echo(&source.line.words, is_first);
        is_first &= is_echo;
        !is_echo
    })
}

/// The printer shows the command that made it list, and with a Time module the time and date.
fn is_printers_echo(words: &[Word<'_>], is_first: bool) -> bool {
    match words {
        [command, name] if command.is("PRP") => name.kind == Kind::Quoted,
        [command, count] if command.is("LIST") => is_first && step_number(count).is_some(),
        [time, ..] => {
            let (hour, minutes) = time
                .bare()
                .unwrap_or_default()
                .split_once(':')
                .unwrap_or_default();
            hour.parse::<u8>().is_ok() && minutes.starts_with(|c: char| c.is_ascii_digit())
        }
        [] => false,
    }
}

/// The number that a word would be at the left of a step: `7`, `007`, `7.` or `7:`.
pub(super) fn step_number(word: &Word<'_>) -> Option<usize> {
    let text = word.bare()?;
    let digits = text.strip_suffix(['.', ':', ')']).unwrap_or(text);
    let is_number = digits.len() <= 4 && digits.bytes().all(|digit| digit.is_ascii_digit());
    digits.parse().ok().filter(|_| is_number)
}

pub(super) fn is_padded(word: &Word<'_>) -> bool {
    word.text.starts_with('0') && word.text.as_bytes().get(1).is_some_and(u8::is_ascii_digit)
}

pub(super) fn is_label(word: &Word<'_>) -> bool {
    word.kind == Kind::LabelMark || word.is("LBL")
}

fn is_exponent(word: &Word<'_>) -> bool {
    let power = word.bare().and_then(|text| text.strip_prefix(['E', 'e']));
    let digits = power.map(|power| power.trim_start_matches(['-', '+']));
    word.gap == 1 && digits.is_some_and(|digits| digits.bytes().all(|d| d.is_ascii_digit()))
}

#[derive(Clone, Copy, Default)]
pub(super) struct Layout {
    /// Each step has its number.
    pub is_numbered: bool,
    /// Labels have theirs, as in a printout in TRACE mode, where other steps share their lines.
    has_numbered_labels: bool,
    /// Step 1 is written `01`, so a lone digit is no step's number.
    is_padded: bool,
    /// Labels have a printer's mark.
    pub is_printout: bool,
    /// That printer did not know the HP-41's characters.
    pub is_plain_printout: bool,
}

impl Layout {
    pub fn of(text: &str, functions: &Functions) -> Self {
        let mut layout = Self::default();
        let mut first_label_is_numbered = None;
        for Source { line, .. } in sources(text) {
            let words = &line.words[..];
            layout.is_printout |= words.iter().any(|word| word.kind == Kind::LabelMark);
            layout.is_plain_printout |= words.iter().any(Word::is_plain_mark);
            let numbered = words
                .split_first()
                .filter(|(first, _)| step_number(first).is_some());
            layout.is_padded |= numbered.is_some_and(|(n, rest)| is_padded(n) && !rest.is_empty());
            if numbered
                .map_or(words, |(_, rest)| rest)
                .first()
                .is_some_and(is_label)
            {
                first_label_is_numbered.get_or_insert(numbered.is_some());
            }
        }
        layout.has_numbered_labels = first_label_is_numbered == Some(true);
        layout.is_numbered = layout.are_most_numbered(text, functions);
        layout
    }

    fn are_most_numbered(&self, text: &str, functions: &Functions) -> bool {
        let mut numbered = 0;
        let mut bare = 0;
        let mut previous = None;
        let mut is_counting = false;
        for Source { line, .. } in sources(text) {
            let number = self.possible_number(&line.words);
            match (number, &line.words[..]) {
                (Some(_), [_, next, ..]) if is_label(next) => {}
                (Some(_), [first, next]) if is_exponent(next) && !is_padded(first) => {}
                (Some(_), _) => numbered += 1,
                // A title is no evidence either way.
                (None, words) => {
                    bare += i32::from(Reader::new(words, "", functions).step().is_ok())
                }
            }
            is_counting |= number.is_some() && number == previous;
            previous = number.map(|number| number + 1);
        }
        match (numbered, bare) {
            (0, 0) => self.has_numbered_labels,
            // In TRACE mode, lines may all begin with a number by chance, but those do not count up.
            _ => numbered > bare && (is_counting || !self.is_printout),
        }
    }

    fn possible_number(&self, words: &[Word<'_>]) -> Option<usize> {
        let [first, _, ..] = words else {
            return None;
        };
        step_number(first).filter(|_| !self.is_padded || first.text.len() > 1)
    }

    /// The number of the step that `words` begin with, if they begin with one.
    pub fn number(&self, words: &[Word<'_>]) -> Option<usize> {
        let number = self.possible_number(words)?;
        let is_marked = words[1].kind == Kind::LabelMark;
        let is_label = self.has_numbered_labels && is_label(&words[1]);
        (self.is_numbered || is_marked || is_label).then_some(number)
    }
}

/// The steps of a line, if it has nothing else, taking any number for a step.
fn all_steps(line: &Line<'_>, functions: &Functions) -> Option<Vec<Step>> {
    let mut reader = Reader::new(&line.words, "", functions);
    let mut steps = Vec::new();
    while !reader.words.is_empty() {
        reader.words = match reader.words {
            [number, rest @ ..] if !rest.is_empty() && step_number(number).is_some() => rest,
            words => words,
        };
        steps.push(reader.step().ok()?);
    }
    Some(steps)
}

fn is_global_label(step: &Step) -> bool {
    matches!(step, Step::Code(code) if matches!(code[..], [0xC0, _, 0xF0..=0xFF, ..]))
}

/// Whether a step is one that only a calculator's program would have, unlike `10 BEEP` or `OFF`.
fn is_telling(step: &Step) -> bool {
    let Step::Code(code) = step else {
        return false;
    };
    let is_jump_or_register = matches!(code[0], 0x01..=0x0F | 0x1D..=0x3F | 0xB1..=0xBF);
    let long_forms = [names::RCL, names::STO, names::LBL, names::GTO, names::XEQ];
    is_jump_or_register || long_forms.contains(&code[0]) || is_global_label(step)
}

/// Every text that goes to or from a drive is asked, so most are turned away before `test`.
fn passes(bytes: &[u8], test: fn(&str) -> bool) -> bool {
    let has_name = |text: &str| {
        let capitals = text.to_ascii_uppercase();
        (["LBL", "STO", "RCL", "GTO", "XEQ"].iter()).any(|name| capitals.contains(name))
    };
    bytes.len() <= MAX_LISTING_LEN && encoding::any(bytes, |text| has_name(text) && test(text))
}

/// Whether a file is meant as a listing, though it may have mistakes. It is if it begins with a
/// global label, or if two thirds of its lines are steps, and one has a label or a register.
pub fn is_listing(bytes: &[u8]) -> bool {
    passes(bytes, reads_as_listing)
}

fn reads_as_listing(text: &str) -> bool {
    let functions = Functions::default();
    let mut lines = 0;
    let mut good = 0;
    let mut has_telling = false;
    for Source { line, .. } in sources(text).take(SAMPLE_LINES) {
        let steps = all_steps(&line, &functions);
        if lines == 0 && steps.iter().flatten().next().is_some_and(is_global_label) {
            return true;
        }
        lines += 1;
        good += usize::from(steps.is_some());
        has_telling |= steps.iter().flatten().any(is_telling);
        // The only label may be the line that has the mistake.
        has_telling |= line.words.iter().any(|word| word.text.starts_with("LBL"));
    }
    has_telling && 3 * good >= 2 * lines
}

/// Whether a line near the start of a file is a global label, as in a listing among prose.
pub fn has_global_label(bytes: &[u8]) -> bool {
    passes(bytes, |text| {
        let functions = Functions::default();
        let lines = sources(text).take(SAMPLE_LINES);
        let mut steps = lines
            .filter_map(|source| all_steps(&source.line, &functions))
            .flatten();
        steps.any(|step| is_global_label(&step))
    })
}
