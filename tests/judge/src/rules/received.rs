//! What the far end handed over, against what the readers have.

use super::{Kind, Wrong};
use crate::job::{Ending, Job};
use crate::text::{excerpt, from_ebcdic};

/// A message that the far end had for whoever would read it.
#[derive(Clone, Debug)]
pub struct Offer {
    /// The message.
    pub text: String,
    /// How many of its first bytes the far end knows to have been taken, and so no longer has.
    pub acknowledged: usize,
}

/// A reader that succeeded has one whole message, which no other such reader has. Every acknowledged
/// word is with some reader, or `log` says that its message was lost.
pub fn received(offers: &[Offer], readers: &[Job], log: &str) -> Vec<Wrong> {
    let mut wrongs = Vec::new();
    for (index, reader) in readers.iter().enumerate() {
        let fits = |offer: &Offer| offer.text == reader.output;
        let has_the_same = |other: &&Job| other.is_done() && other.output == reader.output;
        let took = |offer: &Offer| {
            let held = holdings(reader);
            offer
                .text
                .split_whitespace()
                .any(|word| held.contains(word))
        };
        let name = &reader.name;
        let output = excerpt(&reader.output);
        if reader.is_done() && !offers.iter().any(fits) {
            let detail = format!("{name} succeeded with {output}, which is no whole message");
            wrongs.push(Wrong::new(Kind::FalseSuccess, detail));
        } else if reader.is_done() {
            if let Some(other) = readers[..index].iter().find(has_the_same) {
                let detail = format!("{} and {name} both succeeded with {output}", other.name);
                wrongs.push(Wrong::new(Kind::FalseSuccess, detail));
            }
        } else if reader.ending == Ending::NotDelivered && offers.iter().any(took) {
            let detail = format!("{name} ended as not delivered, but took data");
            wrongs.push(Wrong::new(Kind::FalseNotDelivered, detail));
        }
    }
    wrongs.extend(losses(offers, readers, log));
    wrongs
}

/// However a reader ended, the file that it was asked for holds a whole message or nothing.
pub fn whole_or_absent(reader: &Job, file: &str, offers: &[Offer]) -> Option<Wrong> {
    let is_sound = file.is_empty() || offers.iter().any(|offer| offer.text == file);
    let detail = format!(
        "{} left {} under a whole file's name",
        reader.name,
        excerpt(file)
    );
    (!is_sound).then(|| Wrong::new(Kind::Damage, detail))
}

fn losses(offers: &[Offer], readers: &[Job], log: &str) -> Vec<Wrong> {
    let held: String = readers.iter().map(holdings).collect();
    let said = readers.iter().flat_map(|reader| reader.errors.lines());
    // A notice counts its bytes, unlike "the line was lost", and answers for one message.
    let is_notice = |line: &&str| line.contains(" bytes ") && line.contains(" lost");
    let notices = log.lines().chain(said).filter(is_notice).count();
    let loss = |offer: &Offer| {
        let words = offer.text[..offer.acknowledged].split_whitespace();
        let missing: Vec<&str> = words.filter(|word| !held.contains(word)).collect();
        let detail = format!(
            "{} acknowledged words, {} to {}, are nowhere",
            missing.len(),
            missing.first()?,
            missing.last()?
        );
        Some(Wrong::new(Kind::Loss, detail))
    };
    offers.iter().filter_map(loss).skip(notices).collect()
}

/// All that a reader left behind. A file that it had no time to convert is still in the line's code.
fn holdings(reader: &Job) -> String {
    let kept = String::from_utf8_lossy(&reader.kept);
    format!(
        "{} {} {kept} {} ",
        reader.output,
        reader.errors,
        from_ebcdic(&reader.kept)
    )
}
