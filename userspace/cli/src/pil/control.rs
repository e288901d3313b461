//! Commands that send commands and bare frames.

use std::io::{Write, stdout};

use anyhow::ensure;
use oldwire_client::Cause;
use oldwire_client::pil::{self, Frame, Target};

use super::options::{DEVICE_HELP, Loop};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    /// Clear the device (SDC), or every device (DCL)
    Clear,
    /// Trigger the device (GET)
    Trigger,
    /// Put it under remote control (REN)
    Remote,
    /// Give it back its front panel (GTL), or every device (NRE)
    Local,
    /// Lock out every front panel (LLO)
    Lockout,
    /// Power the loop down (LPD)
    PowerDown,
    /// Clear every interface (IFC), which also takes control back from another controller
    InterfaceClear,
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil control --line sim -d instrument trigger"])]
pub struct Control {
    #[command(flatten)]
    on: Loop,
    #[arg(long, short, help = DEVICE_HELP, default_value = "loop")]
    device: Target,
    #[arg(ignore_case = true)]
    action: Action,
    /// Trigger this device too, by the same frame
    #[arg(long, value_name = "DEVICE")]
    with: Vec<Target>,
}

impl Control {
    pub fn run(&self) -> anyhow::Result<()> {
        ensure!(
            self.with.is_empty() || matches!(self.action, Action::Trigger),
            "only `trigger` reaches several devices at once; leave out --with"
        );
        let call = match self.action {
            Action::Clear => pil::clear(),
            Action::Trigger => pil::trigger(&self.with),
            Action::Remote => pil::remote(),
            Action::Local => pil::local(),
            Action::Lockout => pil::lockout(),
            Action::PowerDown => pil::power_down(),
            Action::InterfaceClear => pil::interface_clear(),
        };
        self.on
            .with(&self.device, |endpoint| Ok(endpoint.call(call)?))
    }
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil frames --line sim IFC AAU AAD1 TAD1 SAI"])]
pub struct Frames {
    #[command(flatten)]
    on: Loop,
    /// Such as IFC AAU AAD1 TAD1 SAI DAB10; each command is followed by RFC
    #[arg(value_name = "FRAME", required = true)]
    frames: Vec<Frame>,
}

impl Frames {
    /// They go as one request, so that no other client's frames come between them.
    pub fn run(&self) -> anyhow::Result<()> {
        self.on.with(&Target::Loop, |endpoint| {
            let result = endpoint.call(pil::frames(&self.frames));
            let returned = match &result {
                Ok(returned) => returned.clone(),
                Err(error) => pil::frames_before(error),
            };
            for (frame, back) in self.frames.iter().zip(&returned) {
                writeln!(
                    stdout(),
                    "{:03X} {frame:<11} -> {:03X} {back}",
                    frame.bits(),
                    back.bits()
                )?;
            }
            result.map(drop).map_err(|error| {
                // A request that is invalid is turned down before any frame goes.
                let is_invalid = error
                    .outcome()
                    .is_some_and(|outcome| outcome.cause == Cause::INVALID);
                let error = anyhow::Error::from(error);
                match self.frames.get(returned.len()).filter(|_| !is_invalid) {
                    Some(frame) => error.context(format!("stopped at {frame}")),
                    None => error,
                }
            })
        })
    }
}
