//! The errors that a plotter reports.

use std::fmt;

use crate::syntax::Mnemonic;

/// What was wrong, with the number that `OE` gives for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Problem {
    /// No such instruction.
    Unknown = 1,
    /// Too few numbers, or too many.
    Count = 2,
    /// A number that is out of range.
    Range = 3,
    /// No such character set, or no such character.
    Charset = 5,
    /// The pen was sent beyond 32,767 units.
    Overflow = 6,
}

/// An error, and the instruction that had it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct Fault {
    /// The instruction's two letters. The second is a space if there was only one.
    pub instruction: Mnemonic,
    /// What was wrong.
    pub problem: Problem,
}

impl fmt::Display for Fault {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match self.problem {
            Problem::Unknown => "is not a known instruction",
            Problem::Count => "has the wrong count of numbers",
            Problem::Range => "has a number that is out of range",
            Problem::Charset => "asks for characters that the plotter lacks",
            Problem::Overflow => "sends the pen far off the sheet",
        };
        write!(
            f,
            "{} {words}",
            self.instruction.trim_ascii().escape_ascii()
        )
    }
}
