//! Folds idle polling: an exchange is left out while it gets the same empty answer as last time.

use std::collections::HashMap;
use std::time::Duration;

use oldwire_capture::Direction;

use crate::decoders::entry::{Entry, Part};

/// How often a long stretch of folding is accounted for.
const REPORT_PERIOD: Duration = Duration::from_secs(60);
/// Different polls that are remembered.
const MAX_SUBJECTS: usize = 4096;

#[derive(Default)]
pub struct Folder {
    /// The last answer to each poll.
    answers: HashMap<String, String>,
    /// A poll that awaits its answer, and whether it has been held back.
    poll: Option<(Entry, bool)>,
    /// How many exchanges have been left out, and when the first and the last of them were.
    folded: Option<(u64, Duration, Duration)>,
}

impl Folder {
    /// Takes an entry, and adds to `shown` whatever is now to be shown.
    pub fn push(&mut self, entry: Entry, shown: &mut Vec<Entry>) {
        if let Some((poll, held)) = self.poll.take() {
            // Where the poller speaks again, or polls again, there was no answer.
            let from_poller =
                entry.direction == poll.direction && poll.direction != Direction::Heard;
            let answer = (!from_poller && !matches!(entry.part, Part::Poll | Part::StatusPoll))
                .then_some(&entry);
            let idle = answer.is_none_or(|answer| {
                !answer.faulty && (answer.part == Part::Nothing || poll.part == Part::StatusPoll)
            });
            let same = self.remember(&poll.text, answer.map_or("", |answer| &answer.text));
            if held && idle && same {
                self.count(entry.time, shown);
                if answer.is_some() {
                    return;
                }
            } else if held {
                self.show(poll, shown);
            }
        }
        match &entry.part {
            _ if entry.faulty => self.show(entry, shown),
            Part::Poll | Part::StatusPoll => {
                let held = self.answers.contains_key(&entry.text);
                if !held {
                    self.show(entry.clone(), shown);
                }
                self.poll = Some((entry, held));
            }
            Part::Routine(subject) if self.remember(subject, &entry.text) => {
                self.count(entry.time, shown)
            }
            // The EOT that closes a folded exchange goes with it.
            Part::Nothing if self.folded.is_some() => {}
            _ => self.show(entry, shown),
        }
    }

    /// The traffic has ended.
    pub fn finish(&mut self, shown: &mut Vec<Entry>) {
        self.report(shown);
        shown.extend(
            self.poll
                .take()
                .filter(|&(_, held)| held)
                .map(|(poll, _)| poll),
        );
    }

    /// Says whether `answer` is the one that `subject` had last time.
    fn remember(&mut self, subject: &str, answer: &str) -> bool {
        if self.answers.len() >= MAX_SUBJECTS {
            self.answers.clear();
        }
        self.answers
            .insert(subject.to_owned(), answer.to_owned())
            .is_some_and(|last| last == answer)
    }

    fn count(&mut self, time: Duration, shown: &mut Vec<Entry>) {
        if self
            .folded
            .is_some_and(|(_, first, _)| time.saturating_sub(first) >= REPORT_PERIOD)
        {
            self.report(shown);
        }
        let (count, first, _) = self.folded.unwrap_or((0, time, time));
        self.folded = Some((count + 1, first, time));
    }

    fn show(&mut self, entry: Entry, shown: &mut Vec<Entry>) {
        self.report(shown);
        shown.push(entry);
    }

    fn report(&mut self, shown: &mut Vec<Entry>) {
        shown.extend(self.folded.take().map(|(count, _, time)| Entry {
            time,
            direction: Direction::Heard,
            text: format!(
                "({count} idle exchange{} folded)",
                if count == 1 { "" } else { "s" }
            ),
            bytes: Vec::new(),
            faulty: false,
            part: Part::News,
        }));
    }
}
