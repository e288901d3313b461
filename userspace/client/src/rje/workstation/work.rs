//! What a workstation sends next, and what it does about how that ends.

use std::io;
use std::path::Path;

use super::{Reason, Workstation};
use crate::rje::files::shown;
use crate::rje::hopper::{self, Claim};
use crate::rje::news::Tell;
use crate::rje::{BadDeck, Deck, Fate, News, Remote};
use crate::{Cause, Error, Outcome, Request, Status};

/// How often a deck of which the host has nothing is sent, if the line drops each time.
const TRIES: u32 = 5;
/// Something to send.
pub(super) enum Work {
    SignOn,
    SignOff,
    Command(String, Vec<Request>),
    /// With its file, if it is from the watched folder.
    Deck(Deck, Option<Claim>),
}

impl Workstation {
    pub(super) fn next_work(&mut self, tell: Tell<'_>) -> io::Result<Option<(Work, u32)>> {
        // The write that asks a 200 UT for cards would also end its listing. And a bisync deck would only
        // wait for the line, and be in doubt after a kill.
        if self.intake.is_busy() {
            let command = self
                .queue
                .iter()
                .position(|work| matches!(work.0, Work::Command(..)));
            return Ok(command.and_then(|place| self.queue.remove(place)));
        }
        if let Some(work) = self.queue.pop_front() {
            return Ok(Some(work));
        }
        let Some(hopper) = &mut self.hopper else {
            return Ok(None);
        };
        while let Some(claim) = hopper.claim()? {
            match read_claimed(&self.remote, &claim.path) {
                _ if claim.has_changed() => drop(hopper.put_back(&claim)?),
                Ok(deck) => return Ok(Some((Work::Deck(deck, Some(claim)), 0))),
                Err(fault) => {
                    let why = &fault.to_string();
                    let deck = &shown(&hopper.file(&claim, hopper::FAILED, Some(why))?);
                    let fate = Fate::Failed;
                    tell(News::Undelivered { deck, fate, why });
                }
            }
        }
        Ok(None)
    }

    pub(super) fn ended(
        &mut self,
        work: Work,
        tries: u32,
        outcome: Outcome,
        tell: Tell<'_>,
    ) -> Result<(), Reason> {
        match work {
            Work::SignOn => return self.sign_on_ended(outcome, tell),
            // A host may hang up as soon as it has read the card.
            Work::SignOff if outcome.is_delivered() || outcome.cause == Cause::LINE_DOWN => {
                tell(News::SignedOff);
                return Ok(());
            }
            Work::SignOff => {
                tell(News::Warning(&format!(
                    "the sign-off failed: {}",
                    outcome.note
                )));
                return Ok(());
            }
            Work::Command(..) | Work::Deck(..) => {}
        }
        self.tally.touch();
        self.tally.took_effect |= matches!(outcome.status, Status::Delivered | Status::Unknown);
        if outcome.cause == Cause::UNSUPPORTED {
            self.is_ending = true;
            self.fatal = Some(Error::Failed(outcome.clone()).into());
        }
        let is_watched = matches!(work, Work::Deck(_, Some(_)));
        let line_dropped = outcome.cause == Cause::LINE_DOWN && tries < TRIES;
        let fate = match outcome.status {
            Status::Delivered => return Ok(self.delivered(&work, tell)?),
            Status::Unknown => Fate::Doubtful,
            _ if is_watched || (line_dropped && !self.is_ending) => Fate::Postponed,
            _ => Fate::Failed,
        };
        let why = &outcome.note;
        if fate == Fate::Postponed {
            self.session.back_off();
        }
        match (&work, &self.hopper) {
            (Work::Deck(_, Some(claim)), Some(hopper)) => {
                let path = match fate {
                    Fate::Postponed => hopper.put_back(claim)?,
                    _ => hopper.file(claim, hopper::DOUBTFUL, Some(why))?,
                };
                let deck = &shown(&path);
                tell(News::Undelivered { deck, fate, why });
            }
            _ if fate == Fate::Postponed => {
                let deck = &name_of(&work);
                tell(News::Undelivered { deck, fate, why });
                self.queue.push_front((work, tries));
            }
            _ => self.give_up(&name_of(&work), fate, outcome, tell),
        }
        Ok(())
    }

    pub(super) fn give_up(&mut self, deck: &str, fate: Fate, outcome: Outcome, tell: Tell<'_>) {
        let why = &outcome.note;
        let news = News::Undelivered { deck, fate, why };
        tell(news);
        let words = news.to_string();
        self.tally.fail(outcome.with_note(words));
    }

    fn delivered(&mut self, work: &Work, tell: Tell<'_>) -> io::Result<()> {
        self.session.succeeded();
        let Work::Deck(deck, claim) = work else {
            if let Work::Command(command, _) = work {
                tell(News::Commanded(command));
            }
            return Ok(());
        };
        if let Some((claim, hopper)) = claim.as_ref().zip(self.hopper.as_ref()) {
            self.tally.summary.decks += 1;
            if claim.has_changed() {
                let why = "the file was written to after it was taken, so the host may have only part of it";
                let deck = &shown(&hopper.file(claim, hopper::DOUBTFUL, Some(why))?);
                let fate = Fate::Doubtful;
                tell(News::Undelivered { deck, fate, why });
                return Ok(());
            }
            hopper.file(claim, hopper::SENT, None)?;
        }
        self.tally.submitted(deck);
        if let Some(card) = &deck.added {
            let name = &deck.name;
            tell(News::Warning(&format!(
                "{name} has no ID card and no user was named, so it went after \"{card}\""
            )));
        }
        tell(News::Submitted {
            deck: &deck.name,
            cards: deck.cards,
        });
        Ok(())
    }

    fn sign_on_ended(&mut self, outcome: Outcome, tell: Tell<'_>) -> Result<(), Reason> {
        let words = format!("the sign-on failed: {}", outcome.note);
        match (outcome.status, outcome.cause) {
            (Status::Delivered, _) => {
                self.session.signed_on();
                // A host that keeps dropping an idle line must not make a wait endless.
                if self.tally.active_at.is_none() || self.tally.has_broken_output() {
                    self.tally.touch();
                }
                tell(News::SignedOn(&self.remote.name));
            }
            _ if self.is_ending => {}
            (Status::Unknown, Cause::LINE_DOWN) => self.session.strike(),
            // Hercules hangs up on a call that comes before its guest is ready.
            (_, Cause::LINE_DOWN) => {}
            (_, cause) if self.session.is_persistent && cause != Cause::UNSUPPORTED => {
                self.session.explain(&words, tell);
                self.session.back_off();
            }
            // Whatever became of the sign-on, no deck has gone with it.
            (Status::Unknown, cause) => {
                return Err(Error::Failed(Outcome::not_delivered(cause, words)).into());
            }
            _ => return Err(Error::Failed(outcome.with_note(words)).into()),
        }
        Ok(())
    }
}

pub(super) fn name_of(work: &Work) -> String {
    match work {
        Work::Deck(deck, _) => deck.name.clone(),
        Work::Command(command, _) => format!("the command {command}"),
        Work::SignOn => "the sign-on".into(),
        Work::SignOff => "the sign-off".into(),
    }
}

/// Whoever can write in the watched folder must not thereby send the service's own files to the host. So a
/// link is not followed, and nor is `~include`.
fn read_claimed(remote: &Remote, path: &Path) -> Result<Deck, BadDeck> {
    if !path.symlink_metadata().is_ok_and(|file| file.is_file()) {
        return Err(BadDeck::new(
            "it is no ordinary file; put the deck itself in the folder",
        ));
    }
    let text = oldwire_text::read_text(path, Deck::MAX_FILE).map_err(BadDeck::new)?;
    Deck::new(
        remote,
        &path.file_name().unwrap_or_default().to_string_lossy(),
        &text,
    )
}
