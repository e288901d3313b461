//! What every command shares: signals, exit statuses, messages, the terminal and files.
//!
//! A command parses, calls and prints, and returns its error. [`run`] does the rest.
//!
//! - **Stopping.** INT, TERM and HUP request [`stop`], which each endpoint of a
//!   [`Session`](crate::session::Session) has. The command's call then fails, it tidies up and returns,
//!   and the process dies by the signal. A loop that polls descriptors itself must watch the stop too.
//! - **Failing.** [`failure`] finds the outcome and the progress in the error's chain, for the exit
//!   status and for `--json`. So add context to an error, and never flatten it into words.
//! - **Files.** [`Input`] and [`Output`] are the one way to open a file that the user names.

pub mod capture;
pub mod failure;
mod input;
pub mod log;
mod output;
mod place;
mod scratch;
mod signals;
mod stopping;
mod sys;
mod terminal;

use std::io::{Write, stdout};
use std::process::ExitCode;

pub use self::input::Input;
pub use self::output::Output;
pub use self::place::is_dash;
pub use self::stopping::{close_at_end, on_hangup, on_stop, runs_until_stopped, stop};
pub use self::terminal::Terminal;

use self::failure::Failure;

const HEADING: &str = "Options of every command";

#[derive(clap::Args)]
pub struct Options {
    /// Log why a station retried, waited or gave up; twice for more
    #[arg(long, short, global = true, action = clap::ArgAction::Count, help_heading = HEADING)]
    verbose: u8,
    /// Exit with 3 if refused, 4 if not delivered, and 5 if the outcome is unknown
    #[arg(
        long,
        global = true,
        env = "OLDWIRE_DETAILED_EXIT",
        hide_env_values = true,
        value_parser = clap::builder::FalseyValueParser::new(),
        help_heading = HEADING
    )]
    detailed_exit: bool,
}

/// Runs `command`, reports how it ended, and gives the exit status or dies by the signal.
pub fn run(
    options: &Options,
    json: bool,
    command: impl FnOnce() -> anyhow::Result<()>,
) -> ExitCode {
    log::start(options.verbose);
    let result = signals::catch(json).and_then(|()| command());
    let flushed = stdout().flush();
    let closed = stopping::close_lines();
    let late = failure::take_late();
    let result = [
        flushed.map_err(Into::into),
        closed.map_err(Into::into),
        late,
    ]
    .into_iter()
    .fold(result, failure::join);

    let signal = signals::caught();
    let failure = result.err().map(|error| Failure::new(&error, signal));
    let is_normal_end =
        stopping::is_the_normal_end() && failure.as_ref().is_none_or(Failure::is_only_the_stop);
    let status = match (signal, failure) {
        (Some(_), _) if is_normal_end => 0,
        (Some(signal), failure) => {
            let failure = failure.unwrap_or_else(|| Failure::too_late(signal));
            failure.report(json);
            log::flush();
            sys::die_by(signal);
        }
        (None, Some(failure)) => {
            failure.report(json);
            failure.exit_status(options.detailed_exit)
        }
        (None, None) => 0,
    };
    log::flush();
    ExitCode::from(status)
}
