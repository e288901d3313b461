//! `oldwire dcs run`.

use std::io::{Write, stdout};
use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};
use oldwire_client::dcs1c::{self, Adapter, Code, Command, Ended, Order, Status};
use oldwire_client::{Endpoint, LineState};
use oldwire_daemon::protocols::dcs1c::Settings;
use oldwire_dcs1c::script::{Action, Step};
use oldwire_dcs1c::{phone_digits, spell};
use oldwire_line::Place;
use oldwire_text::{Time, hex, parse_hex_byte, printable};

use super::options::{Coding, linger, refuse_for_daemon};
use crate::runner::Input;
use crate::session::{LineArg, Session};

const MAX_SCRIPT: u64 = 16 << 20;

const SCRIPT_HELP: &str = concat!(
    "\
A script has one command a line, by its name in the DCS-1C manual:
  SEND NORMAL ENQ                 # a buffer is names, \"text\" and hexadecimal bytes
  LOOK FOR SYN count=80
  EXPECT DATA ACK0                # or STATUS 0E, or SENSE receive timeout
  SEND NORMAL STX \"HELLO\" 40 ETX
  SENSE output
It may also have CODE ASCII, PAUSE 100ms, COMMAND 99 for any byte, and START before a command
to go on without its ending until WAIT.\n\n",
    examples!["oldwire dcs run --line sim examples/selftest.dcs"]
);

#[derive(Default, PartialEq, clap::Args)]
struct Fittings {
    #[command(flatten)]
    coding: Coding,
    /// Fit station select, with this wired address
    #[arg(long, value_name = "BYTE", value_parser = parse_hex_byte)]
    station_select: Option<u8>,
    /// Fit the dialing adapter, and put a number in its phone book
    #[arg(long, value_name = "NUMBER=LINE")]
    phone: Vec<String>,
    /// Leave out the polling feature
    #[arg(long)]
    no_polling: bool,
    /// Give the four-bit status of a 9200 or 9300
    #[arg(long)]
    four_bit_status: bool,
    /// Know ITB, as IBM's equipment does
    #[arg(long)]
    itb: bool,
    /// The line really loops back in LOCAL TEST
    #[arg(long)]
    loopback_plug: bool,
    /// Lose input that no command is waiting for, as the hardware does
    #[arg(long)]
    no_hold_input: bool,
    /// The interval of SYN fill in what is sent, or 0 for none [default: 1s]
    #[arg(long, value_name = "TIME")]
    transmit_timer: Option<Time>,
    /// The longest wait for SYN, or 0 for no limit [default: 3s]
    #[arg(long, visible_alias = "reply-timeout", value_name = "TIME")]
    receive_timer: Option<Time>,
    /// The longest that text may take [default: no limit]
    #[arg(long, value_name = "TIME")]
    text_timer: Option<Time>,
    /// The longest wait for a call to be answered [default: 20s]
    #[arg(long, value_name = "TIME")]
    abandon_call: Option<Time>,
}

impl Fittings {
    fn settings(&self) -> anyhow::Result<Settings> {
        let mut settings = self.coding.settings();
        let features = &mut settings.features;
        for entry in &self.phone {
            let split = entry
                .split_once('=')
                .and_then(|(number, line)| Some((phone_digits(number)?, line)));
            let (digits, line) =
                split.context("--phone takes NUMBER=LINE, such as 555-0100=tcp:127.0.0.1:2703")?;
            features.phone_book.insert(digits, line.into());
        }
        features.station_select = self.station_select;
        features.polling = !self.no_polling;
        features.four_bit_status = self.four_bit_status;
        features.itb = Some(self.itb);
        features.loopback_plug = self.loopback_plug;
        features.hold_input = !self.no_hold_input;
        features.transmit_timer = self
            .transmit_timer
            .map_or(features.transmit_timer, |time| time.0);
        features.receive_timer = self
            .receive_timer
            .map_or(features.receive_timer, |time| time.0);
        features.text_timer = self.text_timer.map_or(features.text_timer, |time| time.0);
        features.abandon_call = self
            .abandon_call
            .map_or(features.abandon_call, |time| time.0);
        Ok(settings)
    }
}

#[derive(clap::Args)]
#[command(after_help = SCRIPT_HELP)]
pub struct Args {
    #[command(flatten)]
    line: LineArg,
    /// The script, or - for standard input
    script: PathBuf,
    /// Print each ending as a line of JSON, and a failure too
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    fittings: Fittings,
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    refuse_for_daemon(&args.line, &args.fittings)?;
    let settings = args.fittings.settings()?;
    let mut code = settings.features.code;
    if args.line.is_daemons() {
        code = args
            .line
            .open(Settings::default())?
            .endpoint::<Adapter>(&Adapter)?
            .call(dcs1c::line_code())?;
    }
    let mut input = Input::open(&args.script)?;
    let script = input.read_all(MAX_SCRIPT)?;
    let name = input.name();
    let script = oldwire_text::decode(&script).map_err(|error| {
        anyhow!(
            "{name}, line {}: column {}: {error}",
            error.line,
            error.column
        )
    })?;
    let steps = dcs1c::parse_script(&script, code).with_context(|| name.to_owned())?;
    ensure!(!steps.is_empty(), "{name} has no commands");

    let session = args.line.open(settings)?;
    let mut endpoint = match steps.iter().any(dials) || *args.line.line.place() == Place::Dial {
        true => session.endpoint(&Adapter)?,
        false => await_line(&session)?,
    };
    let result = dcs1c::run_script(&mut endpoint, &steps, |ended| {
        let report = Report(ended);
        let text = if args.json {
            report.json()
        } else {
            report.words()
        };
        writeln!(stdout(), "{text}")
    });
    linger(&args.line);
    result.with_context(|| name.to_owned())
}

/// Waits for the line. One that waits for a caller needs DTR, which an earlier script may have dropped.
fn await_line(session: &Session) -> anyhow::Result<Endpoint<Adapter>> {
    let mut endpoint = session.endpoint(&Adapter)?;
    if let LineState::Down(_) = endpoint.line_state()
        && let Err(error) = session.wait_up(&mut endpoint)
        // A line that listens is down for a moment after each call, and then waits for the next.
        && !matches!(endpoint.line_state(), LineState::Waiting(_))
    {
        return Err(error.into());
    }
    if let LineState::Waiting(reason) = endpoint.line_state() {
        // If another client has the line, the script's first command will be told so.
        let _ = endpoint.call(dcs1c::command(&Order::new(Command::SetDtr, Code::Ebcdic)));
        eprintln!("{}", printable(&reason));
        endpoint.wait_up(None)?;
    }
    Ok(endpoint)
}

fn dials(step: &Step) -> bool {
    matches!(&step.action, Action::Run(order) | Action::Start(order) if order.command == Command::Dial.byte(step.code))
}

struct Report<'a>(Ended<'a>);

impl Report<'_> {
    fn name(&self) -> &'static str {
        self.0.command.map_or("COMMAND", Command::name)
    }

    fn words(&self) -> String {
        let ending = self.0.ending;
        let mut text = format!(
            "{}: {} ({:02X}): {ending}",
            self.0.step.line,
            self.name(),
            self.0.order.command
        );
        let mut add = |line: String| text += &format!("\n    {line}");
        if ending.turned_off {
            add("turned off".into());
        }
        if !ending.note.is_empty() {
            add(printable(&ending.note));
        }
        if ending.output_residual > 0 {
            add(format!("output residual {}", ending.output_residual));
        }
        if !ending.data.is_empty() {
            add(format!(
                "data {}, residual {}",
                hex(&ending.data),
                ending.input_residual
            ));
        }
        if !ending.data.is_empty() && self.0.order.receives() {
            let code = if ending.status.contains(Status::ASCII) {
                Code::Ascii
            } else {
                self.0.step.code
            };
            let kind = if ending.transparent {
                "transparent: "
            } else {
                ""
            };
            add(format!("{kind}{}", spell(code, &ending.data)));
        }
        text
    }

    fn json(&self) -> String {
        let ending = self.0.ending;
        let value = serde_json::json!({
            "line": self.0.step.line,
            "command": self.name(),
            "command_byte": hex(&[self.0.order.command]),
            "status": hex(&[ending.status.0]),
            "status_words": ending.status.to_string(),
            "sense": hex(&ending.sense.0.to_be_bytes()),
            "sense_words": ending.sense.to_string(),
            "index": hex(&[ending.index]),
            "input_residual": ending.input_residual,
            "output_residual": ending.output_residual,
            "transparent": ending.transparent,
            "turned_off": ending.turned_off,
            "data": hex(&ending.data),
            "note": ending.note,
        });
        value.to_string()
    }
}
