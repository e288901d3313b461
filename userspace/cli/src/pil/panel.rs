//! `oldwire pil panel`.

use oldwire_client::pil::device::{self, Key, PilDevice, PrintMode};
use oldwire_daemon::protocols::pil::{Settings, Value};
use oldwire_text::Time;

use super::options::require_running;
use crate::session::LineArg;

#[derive(clap::Args)]
struct Press {
    /// How long the calculator has to notice
    #[arg(long, value_name = "TIME", default_value = "10s")]
    wait: Time,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Press an 82162A's PRINT key, at which an HP-41 prints X or ALPHA
    #[command(after_help = examples!["oldwire pil panel --line @loop print"])]
    Print(Press),
    /// Press an 82162A's PAPER ADVANCE key, and leave the rest to the calculator
    #[command(after_help = examples!["oldwire pil panel --line @loop advance"])]
    Advance(Press),
    /// Set an 82162A's mode switch
    #[command(after_help = examples!["oldwire pil panel --line @loop mode trace"])]
    Mode {
        /// man, norm or trace
        mode: Value<PrintMode>,
    },
    /// Advance a printer's paper by a line, without the calculator
    #[command(after_help = examples!["oldwire pil panel --line @loop feed"])]
    Feed,
    /// Tear off a printer's paper: end its PDF or SVG file
    #[command(after_help = examples!["oldwire pil panel --line @loop tear"])]
    Tear,
    /// Give a plotter a new sheet
    #[command(after_help = examples!["oldwire pil panel --line @loop sheet"])]
    Sheet,
    /// Give a plotter the point that the calculator has asked it to digitise
    #[command(after_help = examples!["oldwire pil panel --line @loop enter 5000 4000"])]
    Enter {
        /// In plotter units, 40 to the millimetre [default: where the pen is]
        #[arg(requires = "y")]
        x: Option<u16>,
        y: Option<u16>,
    },
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil panel --line @loop mode trace"])]
pub struct Args {
    #[command(flatten)]
    line: LineArg,
    /// The device's name [default: printer1, or for sheet and enter plotter1]
    #[arg(long, short)]
    device: Option<String>,
    #[command(subcommand)]
    action: Action,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        require_running(&self.line)?;
        let call = match &self.action {
            Action::Print(press) => device::press(Key::Print).timeout(press.wait.0),
            Action::Advance(press) => device::press(Key::Advance).timeout(press.wait.0),
            Action::Mode { mode } => device::set_print_mode(mode.0),
            Action::Feed => device::feed(),
            Action::Tear | Action::Sheet => device::new_sheet(),
            Action::Enter { x, y } => device::digitize(x.zip(*y)),
        };
        let usual = match self.action {
            Action::Sheet | Action::Enter { .. } => "plotter1",
            _ => "printer1",
        };
        let name = self.device.clone().unwrap_or(usual.into());
        let session = self.line.open(Settings::default())?;
        let mut endpoint = session.endpoint::<PilDevice>(&name)?;
        Ok(device::call_when_idle(&mut endpoint, &call)?)
    }
}
