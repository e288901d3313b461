//! `oldwire pil pass-control`.

use oldwire_client::pil::{self, Target};
use oldwire_text::Time;

use super::options::{DEVICE_HELP, Loop, failed};
use super::talk::Shown;

#[derive(clap::Args)]
#[command(after_help = concat!(
    "On a line of its own the command leaves the loop when it ends. A PIL-Box then repeats frames by \
     itself, but a TCP ring is broken, so give --wait there.\n\n",
    examples!["oldwire pil pass-control --line /dev/ttyUSB0 --wait 5m"]
))]
pub struct Args {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "controller")]
    device: Target,
    /// Wait this long for control to come back, and print what is sent to us meanwhile
    #[arg(long, value_name = "TIME")]
    wait: Option<Time>,
    /// Write those bytes as they came, not as lines with control codes spelt out
    #[arg(long, requires = "wait")]
    raw: bool,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        let session = self.on.open()?;
        // It is there first, so as not to miss control coming straight back.
        let mut whole_loop = self.on.connect(&session, &Target::Loop)?;
        let mut shown = Shown::new(self.raw)?;
        let mut successor = self.on.connect(&session, &self.device)?;
        successor.call(pil::pass_control())?;
        let result = self.wait.map_or(Ok(()), |wait| {
            pil::await_control(&mut whole_loop, wait.0, &mut shown).map_err(failed)
        });
        result.and(shown.finish())
    }
}
