//! Decks and single cards, checked and made into requests before any of them is sent.

use std::path::Path;

use oldwire_mode4::batch;
use oldwire_rje::ut;
use oldwire_text::{printable, read_text};

use super::{Host, Remote};
use crate::Request;
use crate::dcs1c::{self, Content, Document};

/// As many as a terminal's hopper holds: a hundred boxes.
const MAX_CARDS: usize = 200_000;
/// How deep `~include` may go, which also stops a file that includes itself.
const MAX_DEPTH: usize = 8;
/// How many files one deck may include.
const MAX_INCLUDES: usize = 1000;

/// A deck or a command that cannot be sent. It names the place and the cure.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadDeck(String);

impl BadDeck {
    pub(super) fn new(problem: impl ToString) -> Self {
        Self(problem.to_string())
    }
}

/// A deck that has been found fit to send, so that nothing in it can stop it half way.
#[derive(Clone)]
pub struct Deck {
    pub(super) name: String,
    pub(super) cards: usize,
    /// The names of its jobs, where they are known.
    pub(super) jobs: Vec<String>,
    /// A card that it needed at its front.
    pub(super) added: Option<String>,
    pub(super) parts: Vec<Request>,
}

// Its cards may hold a password.
impl std::fmt::Debug for Deck {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Deck({:?}, {} cards)", self.name, self.cards)
    }
}

impl Deck {
    /// The size of the largest file, which is above that of the most cards in UTF-16.
    pub const MAX_FILE: u64 = 64 << 20;

    /// The cards of `text`, for the host of `remote`. `name` is what messages call it.
    pub fn new(remote: &Remote, name: &str, text: &str) -> Result<Self, BadDeck> {
        let name = printable(name);
        let fault = |problem: &dyn std::fmt::Display| BadDeck(format!("{name}: {problem}"));
        let text = &text[..oldwire_cards::without_end_mark(text.as_bytes()).len()];
        let is_comment = |line: &&str| remote.host == Host::Nos && line.starts_with("~*");
        let cards = text.lines().filter(|line| !is_comment(line)).count();
        if text.trim().is_empty() || cards == 0 {
            return Err(fault(&"it has no cards"));
        }
        if cards > MAX_CARDS {
            return Err(fault(&format_args!(
                "it has over {MAX_CARDS} cards; split it"
            )));
        }
        // JES2 acts on these anywhere, and would drop the cards or the decks after them.
        let sign_off = remote.sign_off();
        let sign_on = sign_off.map(|card| card.replace("OFF", "ON"));
        let ends_session = |card: &str| {
            let mut starts = sign_off.into_iter().chain(sign_on.as_deref());
            starts.any(|start| card.starts_with(start))
        };
        if let Some(line) = text.lines().position(ends_session) {
            let cure = "the workstation signs on and off by itself; remove this card";
            return Err(fault(&format_args!("line {}: {cure}", line + 1)));
        }
        // The file is checked as it is first, so that a fault has its own line's number.
        let mut parts = deck_parts(remote, text).map_err(|problem| fault(&problem))?;
        let added = remote.first_card(text);
        let last = remote.last_card(text);
        if added.is_some() || last.is_some() {
            let lines = added.as_deref().into_iter().chain(text.lines()).chain(last);
            let whole: String = lines.flat_map(|line| [line, "\n"]).collect();
            parts = deck_parts(remote, &whole).map_err(|problem| fault(&problem))?;
        }
        Ok(Self {
            cards,
            jobs: remote.host.jobs_in(text),
            added: added.filter(|_| remote.user.is_none()),
            parts,
            name,
        })
    }

    /// The deck in a file. For NOS, a line `~include FILE` stands for the cards of that file, whose
    /// name starts from the folder of the one that has the line.
    pub fn read(remote: &Remote, path: &Path) -> Result<Self, BadDeck> {
        let mut text = String::new();
        match remote.host {
            Host::Nos => include(path, 0, &mut 0, &mut text)?,
            _ => text = read_text(path, Self::MAX_FILE).map_err(BadDeck::new)?,
        }
        Self::new(remote, &path.to_string_lossy(), &text)
    }
}

fn include(path: &Path, depth: usize, files: &mut usize, deck: &mut String) -> Result<(), BadDeck> {
    let fault =
        |problem: &str| BadDeck(format!("{}: {problem}", printable(&path.to_string_lossy())));
    *files += 1;
    if depth > MAX_DEPTH || *files > MAX_INCLUDES || deck.len() as u64 > Deck::MAX_FILE {
        return Err(fault("~include goes too far; does a file include itself?"));
    }
    let text = read_text(path, Deck::MAX_FILE).map_err(BadDeck::new)?;
    let text = &text[..oldwire_cards::without_end_mark(text.as_bytes()).len()];
    for line in text.lines() {
        match line.strip_prefix("~include ") {
            Some(name) => {
                let included = path.with_file_name(name.trim());
                let before = deck.len();
                include(&included, depth + 1, files, deck)?;
                // Checked here, a fault is given with the name of the file that has it.
                batch::card_reads(&deck[before..], ut::DIALECT).map_err(|problem| {
                    BadDeck(format!(
                        "{}: {problem}",
                        printable(&included.to_string_lossy())
                    ))
                })?;
            }
            None => deck.extend([line, "\n"]),
        }
    }
    Ok(())
}

fn deck_parts(remote: &Remote, text: &str) -> Result<Vec<Request>, BadDeck> {
    if remote.host != Host::Nos {
        let mut layout = remote.layout.clone();
        layout.content = Content::Cards;
        let document = Document::text(layout, text).map_err(BadDeck::new)?;
        return Ok(document
            .texts()
            .map(|text| dcs1c::send(text).into())
            .collect());
    }
    let reads = batch::card_reads(text, ut::DIALECT).map_err(BadDeck::new)?;
    let last = reads.len().saturating_sub(1);
    let parts = reads.into_iter().enumerate().map(|(number, read)| {
        let part = Request::send(read).with_code(ut::CARDS);
        part.with_arg(number as u32).with_more(number < last)
    });
    Ok(parts.collect())
}

/// The request that carries a sign-on, a sign-off or a command, as a transmission of its own.
pub(super) fn message_parts(remote: &Remote, card: &str) -> Result<Vec<Request>, BadDeck> {
    if remote.host == Host::Nos {
        let read = batch::typed_read(card, ut::DIALECT).map_err(BadDeck::new)?;
        return Ok(vec![Request::send(read).with_code(ut::MESSAGE)]);
    }
    // Before the sign-on, a host does not know what else this terminal can do.
    let mut plain = remote.clone();
    plain.layout.transparent = false;
    plain.layout.compress = false;
    plain.layout.trim = false;
    deck_parts(&plain, card)
}
