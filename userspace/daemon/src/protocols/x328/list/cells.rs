//! Numbers, times and codes, as spreadsheets in any country write them.

use std::time::Duration;

use oldwire_text::parse_duration;
use oldwire_x328::Invalid;

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// A number with a decimal point or a decimal comma.
pub(super) fn number(text: &str) -> Result<f64, String> {
    let plain = text.replace(',', ".").replace('\u{2212}', "-");
    if let Some((whole, fraction)) = plain.trim_start_matches(['-', '+']).split_once('.')
        && (1..=3).contains(&whole.len())
        && !whole.starts_with('0')
        && fraction.len() == 3
        && is_digits(fraction)
    {
        return Err(format!(
            "{text} may have decimals or thousands; write {whole}{fraction}, or {text}0"
        ));
    }
    let number = plain.parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("{text:?} is not a number; write one such as 1200 or 0.5"))
}

pub(super) fn whole(text: &str) -> Result<i64, String> {
    match number(text)? {
        number if number.fract() == 0.0 => Ok(number as i64),
        _ => Err(format!("{text} is not a whole number")),
    }
}

/// A time such as `0,5 s`, or a bare number if its heading has a unit.
pub(super) fn time(text: &str, heading_unit: Option<&str>) -> Result<Duration, String> {
    let digits = text.trim_end_matches(char::is_alphabetic);
    let unit = match (&text[digits.len()..], heading_unit) {
        ("", Some(unit)) => unit,
        ("", None) => {
            return Err(format!(
                "{text} has no unit; write a time such as 5s or 100ms, or head the column `period (s)`"
            ));
        }
        (unit, _) => unit,
    };
    let number = number(digits.trim_end())?;
    parse_duration(&format!("{number}{unit}")).map_err(|error| error.to_string())
}

/// Reads a station or a command, undoing what a spreadsheet has done to it where that is certain.
pub(super) fn code<T>(text: &str, read: impl Fn(&str) -> Result<T, Invalid>) -> Result<T, String> {
    let error = match read(text) {
        Ok(found) => return Ok(found),
        Err(error) => error,
    };
    let parts = |separator| text.split(separator).collect::<Vec<_>>();
    let mended = match (&parts(':')[..], &parts(',')[..]) {
        // 22:20 has been taken for a time of day, and 1.21 for a number.
        ([hours, minutes, "00"], _) if is_digits(hours) => Some(format!("{hours}:{minutes}")),
        (_, [menu, number]) if is_digits(menu) => Some(format!("{menu}.{number}")),
        _ => None,
    };
    if let Some(found) = mended.and_then(|mended| read(&mended).ok()) {
        return Ok(found);
    }
    match text.starts_with(|c: char| c.is_ascii_digit()) {
        true => Err(format!(
            "{error}. If a spreadsheet has changed it, format its column as text and type it again"
        )),
        false => Err(error.to_string()),
    }
}
