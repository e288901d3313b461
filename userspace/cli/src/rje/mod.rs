//! `oldwire rje`.

mod console;
mod options;
mod password;
mod report;

use std::io::{IsTerminal, stdin};
use std::path::Path;

use anyhow::anyhow;
use oldwire_client::JobError;
use oldwire_client::rje::{Deck, News, Options, Remote, Wait, Workstation};

pub use self::options::Args;
use self::report::Report;
use crate::runner::{self, Input, failure, is_dash};

pub fn run(args: &Args) -> anyhow::Result<()> {
    let remote = args.remote()?;
    let decks = args.submit.iter().map(|path| read_deck(&remote, path));
    let decks = decks.collect::<anyhow::Result<Vec<_>>>()?;
    for command in &args.command {
        remote.command(command)?;
    }
    args.warn_of_capture(&remote);

    let is_service = args.watch.is_some();
    let is_console = args.console || (stdin().is_terminal() && !args.has_a_task());
    let is_persistent = is_service || (is_console && stdin().is_terminal());
    let mut options = Options::new(remote.clone(), &args.spool);
    options.watch.clone_from(&args.watch);
    options.timeout = args.timeout.map(|time| time.0);
    options.persistent = is_persistent;
    let session = args.line.open(args.settings(&remote))?;
    let mut workstation = Workstation::open(&session, options)?;
    decks.into_iter().for_each(|deck| workstation.submit(deck));
    for command in &args.command {
        workstation.command(command)?;
    }

    let mut report = Report::new(args.json, args.quiet);
    let mut tell = |news: News<'_>| report.tell(news);
    let mut wait = Wait::default();
    wait.time = args.wait.map(|time| time.0);
    wait.listings = args.listings;
    let mut typed = Ok(());
    if is_persistent {
        runner::runs_until_stopped();
    }
    if is_console {
        typed = console::run(&mut workstation, &remote, wait, &mut tell);
    } else if is_service {
        workstation.serve(&mut tell);
    } else {
        workstation.run(wait, &mut tell);
    }
    workstation.sign_off(&mut tell).map_err(explain)?;
    typed
}

fn read_deck(remote: &Remote, path: &Path) -> anyhow::Result<Deck> {
    if !is_dash(path) && path.is_file() {
        return Ok(Deck::read(remote, path)?);
    }
    // A pipe may keep the command waiting, and only the runner's reading heeds a signal.
    let mut input = Input::open(path)?;
    let bytes = input.read_all(Deck::MAX_FILE)?;
    let name = input.name();
    let text = oldwire_text::decode(&bytes).map_err(|error| {
        anyhow!(
            "{name}, line {}: column {}: {error}",
            error.line,
            error.column
        )
    })?;
    Ok(Deck::new(remote, name, &text)?)
}

/// Leaves out the status of the last call, which would mislead as to the decks before it.
fn explain(error: JobError) -> anyhow::Error {
    let why = match error.outcome() {
        Some(outcome) => outcome.note.clone(),
        None => error.reason().to_string(),
    };
    let words = match error.progress() {
        decks if decks.total == Some(0) => why,
        decks => format!("{why}; {decks} submitted"),
    };
    failure::reword(error, words)
}
