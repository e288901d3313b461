//! A program's bytes, as instructions.

use crate::Error;

/// The instruction that closes a program, as a compiler writes it.
pub const END: [u8; 3] = [0xC0, 0x00, 0x0D];

/// The byte that follows a program on a medium.
pub fn checksum(bytes: &[u8]) -> u8 {
    bytes.iter().fold(0, |sum, &byte| sum.wrapping_add(byte))
}

/// How many bytes the first instruction of `code` takes, which may be more than `code` has. Each
/// digit of a number counts as an instruction.
pub fn instruction_len(code: &[u8]) -> usize {
    let text_len = |byte: u8| usize::from(byte & 0x0F);
    match *code {
        // END has the form of a global label, but no name.
        [0xC0..=0xCD, _, name @ 0x80..=0xFF, ..] => 3 + text_len(name),
        [0xC0..=0xCD | 0xD0..=0xEF, ..] => 3,
        // GTO, XEQ or W with a name.
        [0x1D..=0x1F, name @ 0xF0..=0xFF, ..] => 2 + text_len(name),
        [0x1D..=0x1F | 0x90..=0xCF, ..] => 2,
        [text @ 0xF0..=0xFF, ..] => 1 + text_len(text),
        _ => 1,
    }
}

fn is_end(code: &[u8]) -> bool {
    matches!(code, [0xC0..=0xCD, _, 0..=0x7F, ..])
}

/// The offset after the first END.
pub fn end(code: &[u8]) -> Option<usize> {
    let mut at = 0;
    loop {
        let rest = code.get(at..).filter(|rest| !rest.is_empty())?;
        at += instruction_len(rest);
        if is_end(rest) {
            return Some(at);
        }
    }
}

pub(super) fn is_digit(byte: &u8) -> bool {
    (0x10..=0x1C).contains(byte)
}

/// The lines of a program. They lack the distances that the calculator notes in jumps, labels and
/// ENDs, which it works out again.
pub(super) fn steps(mut code: &[u8]) -> Result<Vec<Vec<u8>>, Error> {
    let mut steps = Vec::new();
    while !code.is_empty() {
        let digits = code.iter().take_while(|byte| is_digit(byte)).count();
        let Some((step, rest)) = code.split_at_checked(instruction_len(code).max(digits)) else {
            let number = steps.len() + 1;
            return Err(Error::new(format!("it is cut short inside step {number}")));
        };
        code = rest;
        steps.push(match *step {
            [0x00] => continue,
            _ if is_end(step) => END.to_vec(),
            [0xC0..=0xCD, _, ref name @ ..] => [&[0xC0, 0x00], name].concat(),
            [short @ 0xB1..=0xBF, _] => vec![short, 0x00],
            [long @ 0xD0..=0xEF, _, label] => vec![long & 0xF0, 0x00, label & 0x7F],
            _ => step.to_vec(),
        });
    }
    Ok(steps)
}

/// The code of some steps. Only a null keeps two numbers from running together.
pub(super) fn join<'a>(steps: impl IntoIterator<Item = &'a Vec<u8>>) -> Vec<u8> {
    let mut code = Vec::new();
    let mut after_number = false;
    for step in steps {
        let is_number = step.first().is_some_and(is_digit);
        if is_number && after_number {
            code.push(0x00);
        }
        code.extend(step);
        after_number = is_number;
    }
    code
}

/// The bytes that compiling the listing of `code` gives: the same instructions, with no spare nulls
/// and no noted distances. Two programs are the same if this is.
pub fn pack(code: &[u8]) -> Result<Vec<u8>, Error> {
    Ok(join(&steps(code)?))
}
