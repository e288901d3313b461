//! `oldwire bsc bridge`.

use std::io::{Write, stdout};
use std::sync::mpsc;
use std::thread;

use oldwire_client::dcs1c::{self, Blocks};
use oldwire_client::{Cause, Endpoint, Error};
use oldwire_dcs1c::spell;
use oldwire_line::Spec;
use oldwire_text::printable;

use super::options::Coding;
use crate::session::LineArg;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    line: LineArg,
    /// The other line, such as tcp:127.0.0.1:2703,wire=bare for Hercules
    #[arg(long, value_name = "LINE")]
    to: Spec,
    /// Print each block that crosses
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    coding: Coding,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    crate::runner::log::show_line_states();
    crate::runner::runs_until_stopped();
    let other = LineArg {
        line: args.to.clone(),
        capture: None,
    };
    let sessions = [
        args.line.open(args.coding.settings())?,
        other.open(args.coding.settings())?,
    ];
    let (report, ended) = mpsc::channel();
    for (from, to, arrow) in [(0, 1, '>'), (1, 0, '<')] {
        let (from, to) = (
            sessions[from].endpoint(&Blocks)?,
            sessions[to].endpoint(&Blocks)?,
        );
        let (report, trace) = (report.clone(), args.trace.then_some(arrow));
        thread::spawn(move || report.send(relay(from, to, trace)));
    }
    Err(ended.recv()?.into())
}

/// Passes blocks one way until that can no longer be done.
fn relay(mut from: Endpoint<Blocks>, mut to: Endpoint<Blocks>, trace: Option<char>) -> Error {
    loop {
        if let Err(error) = pass(&mut from, &mut to, trace) {
            return error;
        }
    }
}

fn pass(
    from: &mut Endpoint<Blocks>,
    to: &mut Endpoint<Blocks>,
    trace: Option<char>,
) -> Result<(), Error> {
    let (code, block) = match from.call(dcs1c::receive_block()) {
        Err(Error::Failed(outcome)) if outcome.cause == Cause::LINE_DOWN => {
            return from.wait_up(None);
        }
        received => received?,
    };
    if let Some(arrow) = trace {
        writeln!(stdout(), "{arrow} {}", spell(code, &block))?;
    }
    match to.call(dcs1c::send_block(code, block)) {
        // Its sender hears no reply, and recovers as on any bad line.
        Err(Error::Failed(outcome)) => eprintln!("dropped a block: {}", printable(&outcome.note)),
        sent => sent?,
    }
    Ok(())
}
