//! `oldwire pil port`.

use std::io::Write;

use oldwire_client::pil::code;
use oldwire_client::pil::device::{self, Arrival, Arrivals, PilDevice};
use oldwire_client::{Endpoint, Event};
use oldwire_daemon::protocols::pil::Settings;
use oldwire_text::{parse_hex, printable};

use super::options::require_running;
use super::talk::{Shown, loop_text};
use crate::runner;
use crate::session::LineArg;

#[derive(clap::Subcommand)]
enum Action {
    /// Give the controller a line, and wait until it has read that
    #[command(after_help = examples!["oldwire pil port --line @loop send 12:30"])]
    Send {
        text: String,
        /// Send the bytes as they are, with no CR LF
        #[arg(long)]
        raw: bool,
    },
    /// Print the controller's messages, and on standard error its commands
    #[command(after_help = examples!["oldwire pil port --line @loop receive --count 1"])]
    Receive {
        /// Stop after this many messages
        #[arg(long)]
        count: Option<u64>,
        /// Write the bytes as they came, not as lines with control codes spelt out
        #[arg(long)]
        raw: bool,
    },
    /// Set its status bytes
    #[command(after_help = examples!["oldwire pil port --line @loop status 81"])]
    Status {
        #[arg(value_name = "HEX", required = true)]
        bytes: Vec<String>,
    },
    /// Ask for service
    #[command(after_help = examples!["oldwire pil port --line @loop request-service"])]
    RequestService,
    /// Stop asking for service
    #[command(after_help = examples!["oldwire pil port --line @loop withdraw-request"])]
    WithdrawRequest,
    /// Press its return-to-local button
    #[command(after_help = examples!["oldwire pil port --line @loop local"])]
    Local,
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil port --line @loop request-service"])]
pub struct Args {
    #[command(flatten)]
    line: LineArg,
    /// The port's name
    #[arg(long, short, default_value = "port1")]
    device: String,
    #[command(subcommand)]
    action: Action,
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        require_running(&self.line)?;
        let session = self.line.open(Settings::default())?;
        let mut port = session.endpoint::<PilDevice>(&self.device)?;
        let call = match &self.action {
            Action::Receive { count, raw } => return receive(&mut port, *count, *raw),
            Action::Send { text, raw: true } => device::send(text.as_bytes()),
            Action::Send { text, raw: false } => device::send(loop_text(&format!("{text}\n"))?),
            Action::Status { bytes } => device::set_status(parse_hex(&bytes.join(" "))?),
            Action::RequestService => device::request_service(true),
            Action::WithdrawRequest => device::request_service(false),
            Action::Local => device::return_to_local(),
        };
        Ok(port.call(call)?)
    }
}

fn receive(port: &mut Endpoint<PilDevice>, count: Option<u64>, raw: bool) -> anyhow::Result<()> {
    if count.is_none() {
        runner::runs_until_stopped();
    }
    let mut shown = Shown::new(raw)?;
    let mut arrivals = Arrivals::of(port);
    let mut messages = 0;
    while count.is_none_or(|count| messages < count) {
        match arrivals.wait() {
            Ok(Arrival::Message(message)) => {
                shown.write_all(&message.data)?;
                shown.flush()?;
                messages += 1;
            }
            Ok(Arrival::Event(event)) => eprintln!("{}", words(&event)),
            Ok(_) => {}
            Err(error) => return shown.finish().and(Err(error.into())),
        }
    }
    shown.finish()
}

fn words(event: &Event) -> String {
    match (event.code, event.arg) {
        (code::CLEARED, _) => "cleared".into(),
        (code::TRIGGERED, _) => "triggered".into(),
        (code::REMOTE_STATE, 0) => "local".into(),
        (code::REMOTE_STATE, 1) => "remote".into(),
        (code::REMOTE_STATE, 2) => "local, with lockout".into(),
        (code::REMOTE_STATE, _) => "remote, with lockout".into(),
        (code::LISTENER_COMMAND, number) => format!("DDL{number}"),
        (code::TALKER_COMMAND, number) => format!("DDT{number}"),
        (code::DATA_WANTED, _) => "the controller wants data".into(),
        (code::FUNCTION, number) => format!("function {number} is addressed"),
        _ => printable(&event.note),
    }
}
