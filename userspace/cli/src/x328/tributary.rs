//! `oldwire x328 tributary`.

use std::io::{BufRead, BufReader, Read, Write, stdout};
use std::str::FromStr;

use anyhow::{Context, bail, ensure};
use oldwire_client::Endpoint;
use oldwire_client::x328::{self, Command, ErrorStatus, Played, Refusal, Tributary, X328};
use oldwire_daemon::protocols::x328::Rows;
use oldwire_line::Place;
use oldwire_text::{parse_hex_byte, printable};
use oldwire_x328::{MAX_MESSAGE, Tables, Target};

use super::bus::BusArgs;
use crate::runner::{self, Input, failure};

/// Room for the longest value in hexadecimal, with spaces.
const MAX_LINE: u64 = 4 * MAX_MESSAGE as u64;
/// The daemon works on 32 calls of an endpoint at a time, and some are needed for verdicts.
const MAX_OFFERS: usize = 24;
const ERR_BITS: [(&str, ErrorStatus); 6] = [
    ("invalid-data", ErrorStatus::INVALID_DATA),
    ("not-ready", ErrorStatus::NOT_READY),
    ("not-supported", ErrorStatus::NOT_SUPPORTED),
    ("not-executed", ErrorStatus::NOT_EXECUTED),
    ("invalid-preamble", ErrorStatus::INVALID_PREAMBLE),
    ("communication", ErrorStatus::COMMUNICATION),
];

/// A command's name, with ERR bits.
#[derive(Clone)]
struct Flagged {
    name: String,
    status: ErrorStatus,
}

impl FromStr for Flagged {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let form = || {
            let names = ERR_BITS.map(|(name, _)| name).join(", ");
            format!("write NAME=ERR, where ERR is a byte such as 2C, or some of {names}")
        };
        let bits = |word: &str| {
            let mut named = ERR_BITS.iter();
            let named = named.find(|(name, _)| name.eq_ignore_ascii_case(word.trim()));
            let byte = || parse_hex_byte(word).ok().map(ErrorStatus::new);
            named.map(|&(_, bit)| bit).or_else(byte)
        };
        let (name, words) = text.split_once('=').ok_or_else(form)?;
        let status = words
            .split(',')
            .try_fold(ErrorStatus::NONE, |all, word| Some(all | bits(word)?));
        Ok(Self {
            name: name.into(),
            status: status
                .filter(|&status| status != ErrorStatus::NONE)
                .ok_or_else(form)?,
        })
    }
}

#[derive(clap::Args)]
pub struct Args {
    /// The station to play: DEVID:ADD in hexadecimal (22:20), or by name (dryer:20, eurotherm:01)
    #[arg(long)]
    station: String,
    /// A value that answers every poll: temperature=82.5, or "20:70 as float=82.5"
    #[arg(value_name = "NAME=VALUE")]
    values: Vec<String>,
    /// Take further values, a line each, from standard input as they come
    #[arg(long)]
    stdin: bool,
    /// A value that answers one poll; the command ends when all such have been taken
    #[arg(long, value_name = "NAME=VALUE")]
    offer: Vec<String>,
    /// Send these ERR bits with a command's value (SPI CCP): temperature=not-ready
    #[arg(long, value_name = "NAME=ERR")]
    err: Vec<Flagged>,
    /// Refuse a command's selects, and its polls if it has no value: setpoint=not-supported
    #[arg(long, value_name = "NAME=ERR")]
    refuse: Vec<Flagged>,
    /// Answer a command's selected messages with a termination interrupt
    #[arg(long, value_name = "NAME")]
    interrupt: Vec<String>,
    /// Refuse as not supported every command that has no value on the command line
    #[arg(long)]
    strict: bool,
    /// End after this many values have been selected
    #[arg(long)]
    count: Option<u64>,
    /// Write a JSON object for each selected value
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    bus: BusArgs,
}

/// Turns `NAME=VALUE` into the answer to a poll.
#[derive(Clone)]
struct Answers {
    tables: Tables,
    target: Target,
    flags: Vec<(Command, ErrorStatus)>,
}

impl Answers {
    fn read(&self, text: &str) -> anyhow::Result<(Command, Vec<u8>, ErrorStatus)> {
        let Some((name, value)) = text.split_once('=') else {
            bail!("{text:?} has no value; write NAME=VALUE, such as temperature=82.5");
        };
        let parameter = self.tables.point(&self.target, name)?.parameter;
        let command = parameter.poll_command()?;
        let flagged = self.flags.iter().find(|(flagged, _)| *flagged == command);
        let status = flagged.map_or(ErrorStatus::NONE, |&(_, status)| status);
        Ok((command, parameter.encode(value)?, status))
    }

    fn read_all(&self, texts: &[String]) -> anyhow::Result<Vec<(Command, Vec<u8>, ErrorStatus)>> {
        texts.iter().map(|text| self.read(text)).collect()
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    ensure!(
        !matches!(args.bus.line.line.place(), Place::Sim),
        "the simulated plant has no control station; give a port, such as listen:4001"
    );
    ensure!(
        args.offer.len() <= MAX_OFFERS,
        "give at most {MAX_OFFERS} offers"
    );
    let bus = args.bus.bus([&*args.station])?;
    let target = bus.tables.station(bus.dialect, &args.station)?;
    let point = |name: &str| bus.tables.point(&target, name);
    let mut answers = Answers {
        tables: bus.tables.clone(),
        target: target.clone(),
        flags: Vec::new(),
    };
    for Flagged { name, status } in &args.err {
        let command = point(name)?.parameter.poll_command()?;
        answers.flags.push((command, *status));
    }
    let values = answers.read_all(&args.values)?;
    let offers = answers.read_all(&args.offer)?;
    let mut refusals = Vec::new();
    for Flagged { name, status } in &args.refuse {
        refusals.push((point(name)?, Refusal::Error(*status)));
    }
    for name in &args.interrupt {
        refusals.push((point(name)?, Refusal::Interrupt));
    }

    let has_end = args.count.is_some() || !offers.is_empty();
    if !has_end {
        runner::runs_until_stopped();
    }
    let session = bus.open_as_tributary()?;
    let mut station = session.connect::<X328>(&target.address.into())?;
    let mut tributary = Tributary::new(&mut station, &bus.tables, &target);
    for (command, value, status) in &values {
        tributary.publish(*command, value, *status)?;
    }
    for (command, value, status) in &offers {
        tributary.offer(*command, value, *status)?;
    }
    for (point, refusal) in &refusals {
        tributary.refuse(point, *refusal);
    }
    if args.strict {
        tributary.refuse_unknown();
    }
    if args.stdin {
        let feeder = session.endpoint::<X328>(&target.address.into())?;
        let input = Input::stdin()?;
        std::thread::spawn(move || feed(input, feeder, &answers));
    }
    eprintln!("playing {} in the {} dialect", target.name, bus.dialect);

    let mut selected = 0;
    while !has_end || tributary.has_offers() || selected < args.count.unwrap_or(0) {
        let Played::Selected(point, value) = tributary.wait()? else {
            continue;
        };
        failure::took_effect();
        selected += 1;
        let written = match args.json {
            true => writeln!(stdout(), "{}", Rows::object(&point, Some(&value))),
            false => writeln!(stdout(), "{}={value}", point.parameter.name),
        };
        written.context("a value was acknowledged, but cannot be written")?;
    }
    Ok(())
}

/// Publishes each line of `input`. A bad line is passed over, and fails the command when it ends.
fn feed(input: Input, mut station: Endpoint<X328>, answers: &Answers) {
    let mut input = BufReader::new(input);
    let mut failed = false;
    for number in 1_u64.. {
        let mut line = Vec::new();
        let read = input.by_ref().take(MAX_LINE).read_until(b'\n', &mut line);
        let result = match read {
            Ok(0) => break,
            Ok(len) if len as u64 == MAX_LINE => input
                .skip_until(b'\n')
                .map_err(Into::into)
                .and_then(|_| bail!("it is longer than {MAX_LINE} bytes")),
            Ok(_) => publish(&line, &mut station, answers),
            Err(ref error) => Err(anyhow::anyhow!("it cannot be read: {error}")),
        };
        if runner::stop().is_requested() {
            break;
        }
        if let Err(error) = result {
            let error = error.context(format!("line {number} of standard input"));
            eprintln!("{}", printable(&format!("{error:#}")));
            if !std::mem::replace(&mut failed, true) {
                failure::fail_at_end(error);
            }
        }
        if read.is_err() {
            break;
        }
    }
    // Its values last as long as its endpoint does.
    std::mem::forget(station);
}

fn publish(line: &[u8], station: &mut Endpoint<X328>, answers: &Answers) -> anyhow::Result<()> {
    let text = oldwire_text::decode(line)?;
    let text = text.trim_end_matches(['\r', '\n']);
    if text.trim().is_empty() {
        return Ok(());
    }
    let (command, value, status) = answers.read(text)?;
    station.wait_up(None)?;
    Ok(station.call(x328::publish_with(command, &value, status))?)
}
