//! Points and commas in numbers.
//!
//! An HP-41 shows a thousand as `1,000` or `1.000` by its flag 28, and so do spreadsheets by their
//! country. One such number cannot be read alone, but the others of its file mostly settle it.

use crate::outcome::quote;

/// A number as it is written, with its parts told apart.
#[derive(Clone, Debug)]
pub(crate) struct Written {
    pub is_negative: bool,
    /// Digits, points and commas. It is empty in the HP-41's short form `E3`.
    pub mantissa: String,
    /// What follows the `E`, with no plus sign.
    pub exponent: Option<String>,
}

impl Written {
    pub fn parse(text: &str) -> Option<Self> {
        let unsigned = text.strip_prefix('-').unwrap_or(text);
        let (mantissa, exponent) = match unsigned.split_once(['E', 'e']) {
            Some((mantissa, exponent)) => (mantissa, Some(exponent.trim_start_matches('+'))),
            None => (unsigned, None),
        };
        let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
        let is_number = !unsigned.is_empty()
            && mantissa.split(['.', ',']).all(is_digits)
            && exponent.is_none_or(|text| is_digits(text.strip_prefix('-').unwrap_or(text)));
        is_number.then(|| Self {
            is_negative: text.starts_with('-'),
            mantissa: mantissa.to_owned(),
            exponent: exponent.map(str::to_owned),
        })
    }
}

/// Whether `separator` parts `digits` into thousands.
fn is_grouped(digits: &str, separator: char) -> bool {
    let mut groups = digits.split(separator);
    let first = groups.next().unwrap_or_default();
    (1..=3).contains(&first.len()) && !first.starts_with('0') && groups.all(|g| g.len() == 3)
}

fn other(mark: char) -> char {
    if mark == '.' { ',' } else { '.' }
}

/// The decimal mark that a mantissa must have, whatever its file.
fn own_mark(mantissa: &str) -> Option<char> {
    let last = mantissa.chars().rfind(|&c| c == '.' || c == ',')?;
    match mantissa.matches(last).count() {
        1 if mantissa.contains(other(last)) || !is_grouped(mantissa, last) => Some(last),
        1 => None,
        _ => Some(other(last)),
    }
}

/// What a file's numbers show of its decimal mark.
#[derive(Clone, Copy, Default)]
pub(crate) struct Marks {
    pub has_point: bool,
    pub has_comma: bool,
    /// A machine wrote the file, and so may have grouped its digits.
    pub may_group: bool,
}

impl Marks {
    pub fn learn(&mut self, number: &Written) {
        let mark = own_mark(&number.mantissa);
        self.has_point |= mark == Some('.');
        self.has_comma |= mark == Some(',');
    }

    /// The mantissa with no groups, and with a point for its mark. If that is a guess, a note says so.
    pub fn read(self, number: &Written) -> Result<(String, Option<String>), String> {
        let mantissa = &*number.mantissa;
        let sure = own_mark(mantissa);
        let mark = match (sure, mantissa.contains(','), self.has_point, self.has_comma) {
            (Some(mark), ..) => mark,
            (None, false, _, false) | (None, false, true, _) => '.',
            (None, true, _, true) => ',',
            (None, false, ..) if self.may_group || !mantissa.contains('.') => ',',
            (None, true, true, false) if self.may_group => '.',
            _ => {
                return Err(format!(
                    "{} could be {} or {}0; write one of those",
                    quote(mantissa),
                    mantissa.replace(['.', ','], ""),
                    mantissa.replace(',', ".")
                ));
            }
        };
        let (whole, fraction) = mantissa.split_once(mark).unwrap_or((mantissa, ""));
        let has_groups = whole.contains(other(mark));
        if fraction.contains(['.', ',']) || (has_groups && !is_grouped(whole, other(mark))) {
            return Err(format!("{} is not a number", quote(mantissa)));
        }
        let plain = mantissa.replace(other(mark), "").replace(',', ".");
        let is_mixed = self.has_point && mantissa.contains(',');
        let is_guess = sure.is_none() && (has_groups || is_mixed);
        let note = is_guess.then(|| format!("{mantissa} is read as {plain}"));
        Ok((plain, note))
    }
}
