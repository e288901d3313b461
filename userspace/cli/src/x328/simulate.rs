//! `oldwire x328 simulate`.

use std::path::PathBuf;

use oldwire_line::Spec;
use oldwire_x328::Plant;

use super::bus::LinkArgs;
use super::files::{TableArgs, Text};

#[derive(clap::Args)]
pub struct Args {
    /// The port: a tty, tcp:HOST:PORT or listen:PORT
    #[arg(long, value_name = "LINE")]
    line: Spec,
    /// The stations and their values, or - for standard input [default: the built-in plant]
    #[arg(value_name = "PLANT.toml")]
    plant: Option<PathBuf>,
    #[command(flatten)]
    tables: TableArgs,
    #[command(flatten)]
    link: LinkArgs,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let tables = args.tables.load()?;
    let file = args.plant.as_deref().map(Text::read).transpose()?;
    let implied = file
        .as_ref()
        .map(|file| Plant::dialect_in(&tables, &file.name, &file.text))
        .transpose()?;
    let dialect = args
        .link
        .dialect(&tables)?
        .or(implied.flatten())
        .unwrap_or_default();
    let mut link = args.link.settings(dialect).link();
    let config = args.line.apply(link.line())?;
    link.adopt(&config);
    link.validate()?;
    let plant = match &file {
        Some(file) => Plant::parse(link, &tables, &file.name, &file.text)?,
        None => Plant::builtin(link),
    };
    let stations: Vec<_> = plant.stations().map(ToString::to_string).collect();
    eprintln!("playing {} in the {dialect} dialect", stations.join(", "));
    crate::simulate::play_on(&args.line, config, Box::new(plant))
}
