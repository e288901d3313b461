//! `reserve`: keeping a device for a while.

use std::time::Duration;

use oldwire_client::mode4;
use oldwire_text::Time;

use super::link::{Device, Link, PRINTER};
use super::show::Messages;
use crate::runner;

/// How long the release may take. Longer means that another client has been given the device.
const RELEASE_TIME: Duration = Duration::from_secs(5);
const HOUR: Duration = Duration::from_secs(3600);

#[derive(clap::Args)]
pub struct Reserve {
    #[command(flatten)]
    device: Device,
    /// Release it after this long [default: when the command is stopped]
    #[arg(long = "for", value_name = "TIME")]
    time: Option<Time>,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
}

pub fn run(args: &Reserve) -> anyhow::Result<()> {
    if args.time.is_none() {
        runner::runs_until_stopped();
    }
    let mut messages = Messages::stdout()?;
    let mut link = args.device.connect(PRINTER)?;
    let kept = keep(&mut link, args.time);
    // Even an alert that failed may have reserved it.
    let release = mode4::release().timeout(RELEASE_TIME);
    let released = link.endpoint.closing(|device| device.call(release));
    link.save_input(kept.and(released.map_err(Into::into)), &mut messages)
}

fn keep(link: &mut Link, time: Option<Time>) -> anyhow::Result<()> {
    link.call(mode4::reserve())?;
    eprintln!("{} is reserved", link.address);
    match time {
        Some(Time(time)) => runner::stop().sleep(time)?,
        None => while runner::stop().sleep(HOUR).is_ok() {},
    }
    Ok(())
}
