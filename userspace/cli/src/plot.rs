//! `oldwire plot`.

use std::path::PathBuf;

use anyhow::{Context, bail, ensure};
use oldwire_daemon::protocols::pil::Value;
use oldwire_drawing::{Format, Paper, numbered};
use oldwire_hpgl::{Error, Options, Warning};

use crate::runner::{Input, Output, is_dash};

const MAX_INPUT: u64 = 32 << 20;
/// A file that is not HP-GL has hundreds of kinds of error.
const MAX_WARNINGS: usize = 10;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Kind {
    Svg,
    Pdf,
}

#[derive(clap::Args)]
#[command(after_help = examples![
    "oldwire plot examples/response.hpgl -o response.svg",
    "oldwire plot scope.plt --fit -o scope.pdf"
])]
pub struct Args {
    /// The HP-GL, or - for standard input
    file: PathBuf,
    /// The picture, ending in .svg or .pdf, or -. A second sheet is NAME.2.svg [default: FILE as .svg]
    #[arg(long, short, value_name = "PICTURE")]
    output: Option<PathBuf>,
    /// The picture's format [default: by its name, or svg]
    #[arg(long)]
    format: Option<Kind>,
    /// The size of the sheets: a4 or letter
    #[arg(long, value_name = "SIZE", default_value = "a4")]
    paper: Value<Paper>,
    /// Make each sheet as large as what is drawn on it
    #[arg(long, conflicts_with = "paper")]
    fit: bool,
    /// Stay on the same sheet at IN
    #[arg(long)]
    overlay: bool,
    /// Write nothing, and fail, if any of the file cannot be drawn as it says
    #[arg(long)]
    strict: bool,
    /// Replace pictures that exist
    #[arg(long)]
    force: bool,
}

impl Args {
    fn destination(&self) -> anyhow::Result<(PathBuf, Format)> {
        let (chosen, extension) = match self.format {
            Some(Kind::Pdf) => (Some(Format::Pdf), "pdf"),
            Some(Kind::Svg) => (Some(Format::Svg), "svg"),
            None => (None, "svg"),
        };
        let path = match &self.output {
            Some(path) => path.clone(),
            None if is_dash(&self.file) => self.file.clone(),
            None => self.file.with_extension(extension),
        };
        let unnamed = path.extension().is_none().then_some(Format::Svg);
        let format = chosen.or(Format::of(&path)).or(unnamed);
        let name = path.display();
        let format =
            format.with_context(|| format!("{name} must end in .svg or .pdf; or give --format"))?;
        Ok((path, format))
    }
}

fn warn(name: &str, warnings: &[Warning]) {
    for warning in warnings.iter().take(MAX_WARNINGS) {
        let cure = match warning {
            Warning::OffSheet => "; --fit shows all of it",
            _ => "",
        };
        tracing::warn!("{name}: {warning}{cure}");
    }
    if let more @ 1.. = warnings.len().saturating_sub(MAX_WARNINGS) {
        tracing::warn!("{name} has {more} more kinds of error");
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    let (first, format) = args.destination()?;
    let mut input = Input::open(&args.file)?;
    let mut hpgl = input.read_all(MAX_INPUT)?;
    let name = input.name();
    // A plotter reads bytes, but a file that Windows has saved or redirected may be UTF-16.
    if matches!(hpgl[..], [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) {
        let text = oldwire_text::decode(&hpgl).with_context(|| format!("cannot read {name}"))?;
        // In a label, LF alone would not return the pen.
        hpgl = text.replace('\n', "\r\n").into();
    }
    let mut options = Options::default();
    options.paper = args.paper.0;
    options.fit = args.fit;
    options.overlay = args.overlay;
    let plot = oldwire_hpgl::render(&hpgl, options, format).inspect_err(|error| {
        if let Error::Blank(warnings) = error {
            warn(name, warnings);
        }
    });
    let plot = plot.with_context(|| format!("cannot plot {name}"))?;
    warn(name, &plot.warnings);
    ensure!(
        plot.warnings.is_empty() || !args.strict,
        "{name} cannot be drawn as it says; without --strict, the rest of it is"
    );

    let count = plot.sheets.len();
    let is_stream = is_dash(&first)
        || first.starts_with("/dev/fd")
        || first.as_os_str() == "/dev/stdout"
        || first.metadata().is_ok_and(|file| !file.is_file());
    if count > 1 && is_stream {
        bail!("{name} has {count} sheets, and each is a file; name the first with -o");
    }
    let paths: Vec<_> = (1..=count as u32)
        .map(|number| numbered(&first, number))
        .collect();
    // Either every sheet has a name that it may take, or none is written.
    if let Some(taken) = paths
        .iter()
        .find(|path| !args.force && !is_stream && path.exists())
    {
        bail!(
            "{} exists; choose another name, or give --force",
            taken.display()
        );
    }
    for (path, sheet) in paths.iter().zip(&plot.sheets) {
        Output::write_whole(path, args.force, sheet)?;
    }
    if let [first, .., last] = paths.as_slice() {
        eprintln!(
            "{count} sheets, from {} to {}",
            first.display(),
            last.display()
        );
    }
    Ok(())
}
