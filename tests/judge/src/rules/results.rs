//! Answers, copies and logs, against what they should hold.

use super::{Kind, Wrong};
use crate::job::{Ending, Job};
use crate::text::excerpt;

/// A client that asked a question and succeeded has the answer to that question.
pub fn answered(job: &Job, answer: &str) -> Option<Wrong> {
    let detail = format!(
        "{} was given {} for {answer:?}",
        job.name,
        excerpt(&job.output)
    );
    (job.is_done() && job.output.trim_end() != answer)
        .then(|| Wrong::new(Kind::FalseSuccess, detail))
}

/// A copy is true if its job succeeded. Otherwise it is true or absent, and never half a file under
/// the whole file's name.
pub fn copied(job: &Job, copy: Option<&[u8]>, original: &[u8]) -> Option<Wrong> {
    let kind = match (job.ending, copy) {
        (Ending::NotDelivered, Some(_)) => Kind::FalseNotDelivered,
        (_, Some(copy)) if copy == original => return None,
        (Ending::Done, _) => Kind::FalseSuccess,
        (_, Some(_)) => Kind::Damage,
        (_, None) => return None,
    };
    let found = copy.map(|copy| excerpt(&String::from_utf8_lossy(copy)));
    let detail = format!(
        "{} ended as {:?}, and its copy of {} bytes is {}",
        job.name,
        job.ending,
        original.len(),
        found.as_deref().unwrap_or("absent")
    );
    Some(Wrong::new(kind, detail))
}

/// The sectors that an image's ddrescue map calls good are the medium's, however its job ended.
pub fn stored(job: &Job, image: &[u8], map: &str, medium: &[u8]) -> Option<Wrong> {
    let number = |text: &str| usize::from_str_radix(text.trim_start_matches("0x"), 16).ok();
    let good_range = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [start, len, "+"] => Some(number(start)?..number(start)? + number(len)?),
        _ => None,
    };
    let mut good = map.lines().filter_map(good_range);
    let range = good.find(|range| image.get(range.clone()) != medium.get(range.clone()))?;
    let detail = format!(
        "{}'s map calls bytes {range:?} good, and they are not",
        job.name
    );
    Some(Wrong::new(Kind::FalseSuccess, detail))
}

/// A listing that was interrupted names a line to go on from, and every line before that is on paper.
pub fn resumable(job: &Job, paper: &str) -> Option<Wrong> {
    const SIGKILL: i32 = 9;
    let printed = job
        .input
        .lines()
        .take_while(|line| paper.contains(line))
        .count();
    let named = job.errors.split_once("--from ").and_then(|(_, rest)| {
        let digits: String = rest.chars().take_while(char::is_ascii_digit).collect();
        digits.parse::<usize>().ok()
    });
    let could_speak = job.signal.is_some_and(|signal| signal != SIGKILL) && !job.is_done();
    let in_part = 0 < printed && printed < job.input.lines().count();
    let name = &job.name;
    match named {
        Some(line) if line > printed + 1 => {
            let detail =
                format!("{name} says to go on from line {line}, but only {printed} are printed");
            Some(Wrong::new(Kind::FalseSuccess, detail))
        }
        None if could_speak && in_part => {
            let detail = format!("{name} printed {printed} lines, and named none to go on from");
            Some(Wrong::new(Kind::BadStop, detail))
        }
        _ => None,
    }
}

/// Each `ok` row of a watch has its own station's value. One that ran to its end has every row.
pub fn watched(job: &Job, values: &[(String, String)], periods: usize) -> Vec<Wrong> {
    let rows: Vec<Vec<&str>> = job
        .output
        .lines()
        .skip(1)
        .map(|row| row.split(',').collect())
        .collect();
    let mut wrongs = Vec::new();
    for row in &rows {
        let [_, station, _, value, _, result, _, ..] = row[..] else {
            wrongs.push(Wrong::new(
                Kind::Damage,
                format!("{} wrote the row {row:?}", job.name),
            ));
            continue;
        };
        if result == "ok" && !values.contains(&(station.into(), value.into())) {
            let detail = format!("{} logged {value} as the value of {station}", job.name);
            wrongs.push(Wrong::new(Kind::FalseSuccess, detail));
        }
    }
    for (station, _) in values {
        let count = rows
            .iter()
            .filter(|row| row.get(1) == Some(&station.as_str()))
            .count();
        // A watch runs until it is stopped, so after a signal it may exit 0 with fewer.
        if count > periods || (count < periods && job.is_done() && job.signal.is_none()) {
            let detail = format!(
                "{} has {count} rows of {station} for {periods} periods",
                job.name
            );
            wrongs.push(Wrong::new(Kind::FalseSuccess, detail));
        }
    }
    wrongs
}
