//! `oldwire pil copy`.

use oldwire_client::pil::{self, Target};

use super::options::{DEVICE_HELP, Loop};
use super::talk::Answer;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil copy --line sim -d instrument --to printer"])]
pub struct Args {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, visible_alias = "from", help = DEVICE_HELP, default_value = "instrument")]
    device: Target,
    /// A device that takes the message; give it once for each
    #[arg(long, value_name = "DEVICE", required = true)]
    to: Vec<Target>,
    #[command(flatten)]
    answer: Answer,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        let options = self.answer.options();
        self.on.with(&self.device, |talker| {
            self.answer
                .print(|out| pil::copy(talker, &self.to, &options, out))
        })
    }
}
