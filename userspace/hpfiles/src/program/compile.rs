//! From a listing to programs.

use super::code::{self, END};
use super::functions::Functions;
use super::layout::{self, Layout, Source};
use super::step::{self, Fault, Reader, Step};
use super::words::{Closing, Line, Word};
use crate::decimal::Marks;
use crate::outcome::{Notes, quote};
use crate::{Converted, Error, encoding};

/// The size in bytes of the largest listing.
pub const MAX_LISTING_LEN: usize = 1 << 20;
/// As many as a directory entry can count bytes.
const MAX_STEPS: usize = 0xFFFF;
/// The 319 registers of an HP-41CV or CX.
const MEMORY_LEN: usize = 319 * 7;

/// A step, and where the listing has it.
struct Placed {
    step: Step,
    line: usize,
    /// The number that the listing gives it.
    number: Option<usize>,
}

impl Placed {
    fn is_end(&self) -> bool {
        matches!(&self.step, Step::Code(code) if *code == END)
    }
}

/// The programs in a listing, of which there is at least one. Each stops at its END.
pub fn compile(listing: &[u8], functions: &Functions) -> Result<Converted<Vec<Vec<u8>>>, Error> {
    if listing.len() > MAX_LISTING_LEN {
        return Err(Error::new("it is over 1 MiB, which no listing is"));
    }
    encoding::read(listing, |text, notes| {
        let mut compiler = Compiler {
            layout: Layout::of(text, functions),
            functions,
            steps: Vec::new(),
            shared_lines: Vec::new(),
            is_in_prose: false,
            notes,
        };
        layout::sources(text).try_for_each(|source| compiler.add(&source))?;
        compiler.put_in_order()?;
        compiler.check_numbers();
        compiler.programs()
    })
}

struct Compiler<'a> {
    layout: Layout,
    functions: &'a Functions,
    steps: Vec<Placed>,
    /// The lines that have several steps.
    shared_lines: Vec<usize>,
    is_in_prose: bool,
    notes: &'a mut Notes,
}

impl Compiler<'_> {
    fn add(&mut self, source: &Source<'_>) -> Result<(), Error> {
        let line = source.number;
        let has_number = self.layout.number(&source.line.words).is_some();
        if self.is_prose(&source.line.words, has_number) {
            if !std::mem::replace(&mut self.is_in_prose, true) {
                let text = quote(source.text.trim());
                let note = format!("{text} is no step, and is left out with any prose after it");
                self.notes.at(line, note);
            }
            return Ok(());
        }
        self.is_in_prose = false;
        let read = self.read(line, &source.line).or_else(|fault| {
            let other = Line::split(source.text, Closing::Last);
            self.read(line, &other).map_err(|_| fault)
        });
        let (steps, notes) =
            read.map_err(|fault| Error::at(line, fault.explain(self.functions)))?;
        notes.into_iter().for_each(|note| self.notes.at(line, note));
        if self.layout.is_numbered && !has_number {
            self.notes
                .at(line, "it has no number, but is taken as a step");
        }
        self.shared_lines.extend((steps.len() > 1).then_some(line));
        self.steps.extend(steps);
        match self.steps.len() > MAX_STEPS {
            true => Err(Error::at(line, format!("it has over {MAX_STEPS} steps"))),
            false => Ok(()),
        }
    }

    /// Where steps have numbers, what stands outside a program without one is a title or a remark.
    /// So is a list of registers, such as `01 = radius`.
    fn is_prose(&self, words: &[Word<'_>], has_number: bool) -> bool {
        let is_outside = self.steps.last().is_none_or(Placed::is_end);
        let is_step = match has_number {
            true => !words[1].is("="),
            false => layout::is_label(&words[0]),
        };
        self.layout.is_numbered && is_outside && !is_step
    }

    /// The steps of a line, and what was guessed of them.
    fn read(&self, number: usize, line: &Line<'_>) -> Result<(Vec<Placed>, Vec<String>), Fault> {
        let mut reader = Reader::new(&line.words, line.comment, self.functions);
        reader.is_plain_printout = self.layout.is_plain_printout;
        let mut steps: Vec<Placed> = Vec::new();
        while let Some(first) = reader.words.first()
            && steps.len() <= MAX_STEPS
        {
            let given = self.layout.number(reader.words);
            let is_number = given.is_none() && layout::step_number(first).is_some();
            let word = quote(first.text);
            if !steps.is_empty() && (first.gap == 0 || (self.layout.is_numbered && given.is_none()))
            {
                return Err(format!(
                    "{word} follows the step; if it is a comment, put ; before it"
                )
                .into());
            } else if is_number && self.layout.is_numbered && reader.words.len() == 1 {
                return Err(
                    format!("{word} has no step after it, or no step number before it").into(),
                );
            } else if is_number
                && steps.is_empty()
                && layout::is_padded(first)
                && reader.words.len() > 1
            {
                return Err(
                    "it has a step number, but most lines have none; number all or none".into(),
                );
            }
            reader.words = &reader.words[usize::from(given.is_some())..];
            steps.push(Placed {
                step: reader.step()?,
                line: number,
                number: given,
            });
        }
        Ok((steps, reader.notes))
    }

    /// Numbered steps that share lines are in columns.
    fn put_in_order(&mut self) -> Result<(), Error> {
        let Some(&shared) = self.shared_lines.first() else {
            return Ok(());
        };
        if !self.layout.is_numbered {
            let lines = self.steps.chunk_by(|a, b| a.line == b.line).count();
            // Among lines of one step, it may be a slip such as `RCL 1 0`.
            if !self.layout.is_printout && self.shared_lines.len() * 4 <= lines {
                for &line in &self.shared_lines {
                    self.notes.at(line, "it is taken as more than one step");
                }
            }
            return Ok(());
        }
        self.steps.sort_by_key(|step| step.number);
        let follows = |pair: &&[Placed]| {
            pair[0]
                .number
                .is_some_and(|n| pair[1].number == Some(n + 1))
        };
        match self.steps.windows(2).find(|pair| !follows(pair)) {
            None => Ok(()),
            Some(pair) => Err(Error::at(
                pair[1].line,
                format!(
                    "line {shared} has columns of steps, but their numbers do not run on here; \
                     put each step on a line of its own"
                ),
            )),
        }
    }

    /// A gap in the numbers is how a line that was lost in copying shows.
    fn check_numbers(&mut self) {
        let mut due = 1;
        let mut may_restart = false;
        for step in &self.steps {
            let number = step.number.unwrap_or(if may_restart { 1 } else { due });
            if number != due && !(may_restart && number == 1) {
                let note = format!(
                    "this is step {number} where {due} is due; is a step missing or extra?"
                );
                self.notes.at(step.line, note);
            }
            due = number + 1;
            may_restart = step.is_end();
        }
    }

    fn marks(&self) -> Marks {
        let mut marks = Marks::default();
        for placed in &self.steps {
            if let Step::Number(number) = &placed.step {
                marks.learn(number);
            }
        }
        // A calculator groups digits unless it is told not to, and begins with a point for its mark.
        marks.may_group = self.layout.is_printout;
        marks.has_point |= self.layout.is_printout && !marks.has_comma;
        marks
    }

    fn programs(self) -> Result<Vec<Vec<u8>>, Error> {
        let marks = self.marks();
        let mut steps = Vec::new();
        for Placed { step, line, .. } in self.steps {
            steps.push(match step {
                Step::Code(code) => code,
                Step::Number(number) => {
                    let digits = step::digits(&number, marks);
                    let (code, note) = digits.map_err(|why| Error::at(line, why))?;
                    note.into_iter().for_each(|note| self.notes.at(line, note));
                    code
                }
            });
        }
        match steps.last() {
            None => return Err(Error::new("it has no steps")),
            Some(last) if *last == END => {}
            Some(_) => {
                self.notes.add("it has no END, so one is added");
                steps.push(END.to_vec());
            }
        }
        let programs = steps.split_inclusive(|step| *step == END).map(code::join);
        let mut programs: Vec<Vec<u8>> = programs.collect();
        // Memory finishes with an END of its own, which a listing of all of it shows.
        if programs.len() > 1 && programs.last().is_some_and(|last| *last == END) {
            programs.pop();
        }
        if let Some(long) = programs.iter().find(|code| code.len() > MEMORY_LEN) {
            let len = long.len();
            let note = format!("a program has {len} bytes, and an HP-41 has room for {MEMORY_LEN}");
            self.notes.add(note);
        }
        Ok(programs)
    }
}
