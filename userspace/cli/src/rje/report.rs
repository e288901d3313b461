//! Shows a workstation's news: files on standard output, and the rest on standard error.

use std::io::{IsTerminal, Write, stderr, stdout};

use indicatif::{ProgressBar, ProgressStyle};
use oldwire_client::Progress;
use oldwire_client::rje::{Fate, News, OutputKind};
use oldwire_text::printable;
use serde_json::{Value, json};

use crate::runner::failure;

pub struct Report {
    json: bool,
    quiet: bool,
    /// The progress of the transfer that is on, on a terminal.
    bar: Option<ProgressBar>,
}

impl Report {
    pub fn new(json: bool, quiet: bool) -> Self {
        let bar = None;
        Self { json, quiet, bar }
    }

    pub fn tell(&mut self, news: News<'_>) {
        if let News::Sending(_, progress) | News::Receiving(_, progress) = news {
            return self.show_progress(news, progress);
        }
        self.clear_progress();
        let is_routine = matches!(
            news,
            News::SignedOn(_)
                | News::SignedOff
                | News::Submitted { .. }
                | News::Commanded(_)
                | News::Received(..)
        );
        if self.json {
            return result(&failure::safe_json(&event(news)));
        }
        // On one terminal, the path would only repeat the line before it.
        let is_shown = stdout().is_terminal() && stderr().is_terminal() && !self.quiet;
        if !(is_routine && self.quiet) {
            eprintln!("{news}");
        }
        // Messages have been shown, and a script that reads these names wants its jobs' output.
        if let News::Received(kind, path) = news
            && kind != OutputKind::Messages
            && !is_shown
        {
            result(&printable(&path.to_string_lossy()));
        }
    }

    fn show_progress(&mut self, news: News<'_>, progress: Progress) {
        if self.quiet || !stderr().is_terminal() {
            return;
        }
        let bar = self.bar.get_or_insert_with(ProgressBar::no_length);
        let template = match progress.total {
            Some(_) => "{msg} {wide_bar}",
            None => "{wide_msg}",
        };
        bar.set_style(
            ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar()),
        );
        bar.set_length(progress.total.unwrap_or(0));
        bar.set_message(news.to_string());
        bar.set_position(progress.done);
    }

    fn clear_progress(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }
}

/// A reader that has gone must not cut a listing off, so that fails the command only at its end.
fn result(line: &str) {
    if let Err(error) = writeln!(stdout(), "{line}") {
        failure::took_effect();
        failure::fail_at_end(anyhow::Error::from(error).context("cannot write standard output"));
    }
}

fn event(news: News<'_>) -> Value {
    let mut event = match news {
        News::SignedOn(remote) => json!({"event": "signed on", "remote": remote}),
        News::SignedOff => json!({"event": "signed off"}),
        News::Calling(why) => json!({"event": "calling", "why": why}),
        News::Submitted { deck, cards, .. } => {
            json!({"event": "submitted", "deck": deck, "cards": cards})
        }
        News::Commanded(command) => json!({"event": "commanded", "command": command}),
        News::Undelivered {
            deck, fate, why, ..
        } => {
            let name = match fate {
                Fate::Postponed => "postponed",
                Fate::Failed => "failed",
                _ => "doubtful",
            };
            json!({"event": name, "deck": deck, "why": why})
        }
        News::Received(kind, path) => {
            json!({"event": "received", "kind": kind.ending(), "file": path.to_string_lossy()})
        }
        News::Broken(path, why) => {
            json!({"event": "broken", "file": path.to_string_lossy(), "why": why})
        }
        News::Message(line) => json!({"event": "message", "line": line}),
        _ => json!({"event": "warning"}),
    };
    event["text"] = news.to_string().into();
    event
}
