//! `oldwire bsc bridge`.

use std::io::{Write, stdout};

use oldwire_client::dcs1c::{self, Blocks, Crossing};
use oldwire_dcs1c::spell;
use oldwire_line::Spec;
use oldwire_text::printable;

use super::options::Coding;
use crate::runner;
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
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    #[command(flatten)]
    coding: Coding,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    runner::log::show_line_states();
    runner::runs_until_stopped();
    let other = LineArg {
        line: args.to.clone(),
        capture: None,
    };
    let near = args.line.open(args.coding.settings())?;
    let far = other.open(args.coding.settings())?;
    let report = |crossing: Crossing<'_>| match crossing {
        Crossing::Passing {
            from_near,
            code,
            block,
            ..
        } if args.trace => {
            let arrow = if from_near { '>' } else { '<' };
            writeln!(stdout(), "{arrow} {}", spell(code, block))
        }
        Crossing::Dropped(outcome) => {
            eprintln!("dropped a block: {}", printable(&outcome.note));
            Ok(())
        }
        Crossing::OutOfTurn { code, block, .. } => {
            let block = spell(code, block);
            eprintln!("dropped what followed a block before its reply: {block:.12}");
            Ok(())
        }
        Crossing::HungUp { near, .. } => {
            let line = if near { &args.line.line } else { &args.to };
            eprintln!("hung up {line}, since the other side has");
            Ok(())
        }
        _ => Ok(()),
    };
    Err(dcs1c::bridge(
        &mut near.endpoint(&Blocks)?,
        &mut far.endpoint(&Blocks)?,
        report,
    )
    .into())
}
