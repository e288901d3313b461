//! `oldwire simulate`.

use std::os::fd::AsFd;

use anyhow::{Context, bail, ensure};
use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use oldwire_daemon::protocols::usual;
use oldwire_engine::Config;
use oldwire_line::{Error, News, Spec, play_until};
use oldwire_station::Equipment;

use crate::ibm3270::{self, ClusterArgs};
use crate::{protocols, runner};

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire simulate mode4 --line listen:7100", "oldwire simulate 3270 --line listen:2703 --listen 3271"])]
pub struct Args {
    /// The protocol, whose equipment is the same as on the line `sim`; or 3270, for a bisync cluster
    /// whose displays are tn3270 clients
    #[arg(value_parser = names(), ignore_case = true)]
    protocol: String,
    /// The port: a tty, tcp:HOST:PORT or listen:PORT
    #[arg(long, value_name = "LINE")]
    line: Spec,
    #[command(flatten)]
    cluster: ClusterArgs,
}

fn names() -> PossibleValuesParser {
    let parser = protocols::parser();
    let protocols = parser.possible_values().into_iter().flatten();
    PossibleValuesParser::new(protocols.chain([PossibleValue::new("3270")]))
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let Some(protocol) = protocols::named(&args.protocol) else {
        return ibm3270::simulate(&args.line, &args.cluster);
    };
    ensure!(
        args.cluster == ClusterArgs::default(),
        "--listen and --station are only for `simulate 3270`; remove them"
    );
    let driver = usual(protocol.name).context("there is no such protocol")?;
    let config = args.line.apply(driver.engine(&args.line))?;
    play_on(&args.line, config, driver.simulator(config))
}

/// Connects `equipment` to the port until the command is stopped.
pub fn play_on(line: &Spec, config: Config, equipment: Box<dyn Equipment>) -> anyhow::Result<()> {
    use oldwire_line::Place::{Daemon, Replay, Sim};
    if matches!(line.place(), Sim | Replay(_) | Daemon(_)) {
        bail!("simulated equipment needs a real port; use a tty, tcp:HOST:PORT or listen:PORT");
    }
    runner::runs_until_stopped();
    let mut last = String::new();
    let report = |news: News<'_>| {
        let text = match news {
            News::Waiting(reason) => reason,
            News::Down(Error::Closed) => "disconnected".into(),
            News::Down(error) => error.to_string(),
            _ => "connected".into(),
        };
        if text != last {
            tracing::warn!("{}", oldwire_text::printable(&text));
            last = text;
        }
    };
    let stop = runner::stop().as_fd();
    Ok(play_until(
        stop,
        line.place().clone(),
        config,
        equipment,
        report,
    )?)
}
