//! What the commands on a drive share: naming it, and showing how a job goes.

use indicatif::{ProgressBar, ProgressStyle};
use oldwire_client::Progress;
use oldwire_client::pil::{Drive, Report, Target};
use oldwire_text::printable;

use super::options::{DEVICE_HELP, Loop};

/// Fewer sectors than this are done before a bar could be read.
const WORTH_A_BAR: u64 = 60;

/// A drive on a loop.
#[derive(clap::Args)]
pub struct Place {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "drive")]
    device: Target,
}

impl Place {
    /// Runs `action` with the drive reserved.
    pub fn with<T>(
        &self,
        action: impl FnOnce(&mut Drive<'_>) -> anyhow::Result<T>,
    ) -> anyhow::Result<T> {
        self.on.with(&self.device, |endpoint| {
            let mut gauge = Gauge::default();
            action(&mut Drive::reserve(endpoint, |report| gauge.show(report))?)
        })
    }
}

/// A bar that counts sectors, drawn only on a terminal.
#[derive(Default)]
struct Gauge(Option<ProgressBar>);

impl Gauge {
    fn show(&mut self, report: Report<'_>) {
        match report {
            Report::Reading(progress) => self.advance("reading", progress),
            Report::Writing(progress) => self.advance("writing", progress),
            Report::Comparing(progress) => self.advance("comparing", progress),
            Report::Formatting => self.say("formatting, which may take some minutes"),
            Report::BadSector(sector, error) => {
                let reason = error.outcome().map_or("", |outcome| &outcome.note);
                self.say(&format!("sector {sector} is bad: {}", printable(reason)));
            }
            _ => {}
        }
    }

    fn advance(&mut self, stage: &'static str, progress: Progress) {
        let total = progress.total.unwrap_or(0);
        let is_over = progress.done == total;
        if is_over || self.0.as_ref().is_some_and(|bar| bar.message() != stage) {
            self.clear();
        }
        if !is_over && total > WORTH_A_BAR {
            let bar = self.0.get_or_insert_with(|| new_bar(stage, total));
            bar.set_position(progress.done);
        }
    }

    fn say(&self, line: &str) {
        match &self.0 {
            Some(bar) => bar.suspend(|| eprintln!("{line}")),
            None => eprintln!("{line}"),
        }
    }

    fn clear(&mut self) {
        self.0.take().inspect(|bar| bar.finish_and_clear());
    }
}

impl Drop for Gauge {
    fn drop(&mut self) {
        self.clear();
    }
}

fn new_bar(stage: &'static str, sectors: u64) -> ProgressBar {
    let style = ProgressStyle::with_template("{msg} {bar:30} {pos}/{len} sectors, {eta} left");
    ProgressBar::new(sectors)
        .with_message(stage)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
}
