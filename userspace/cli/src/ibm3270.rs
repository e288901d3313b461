//! `oldwire bsc 3270` and `oldwire simulate 3270`.

use std::net::{SocketAddr, TcpListener};
use std::time::Duration;

use anyhow::{Context, bail, ensure};
use oldwire_client::Endpoint;
use oldwire_client::dcs1c::Adapter;
use oldwire_client::ibm3270::{self, Address, Host, News, Plan};
use oldwire_daemon::protocols::dcs1c::Settings;
use oldwire_line::{Place, Spec};
use oldwire_text::{Time, printable};

use crate::runner;
use crate::session::{LineArg, Session};

/// tn3270 clients of a simulated cluster call here. Hercules' console usually has 3270.
const USUAL_LISTEN: &str = "3271";
/// The longest terminal type (RFC 1091).
const MAX_TERMINAL_TYPE: usize = 40;
const MIN_REPLY_TIMEOUT: Duration = Duration::from_millis(10);
const MAX_TIME: Duration = Duration::from_secs(3600);

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    line: LineArg,
    /// The tn3270 host, such as 127.0.0.1:3270 for Hercules' console port
    #[arg(long, value_name = "HOST:PORT")]
    to: String,
    /// The control units to poll, each by its number (0 to 31) or its polling character (40, C1, ...)
    #[arg(
        long,
        value_name = "ADDRESS",
        value_delimiter = ',',
        default_value = "40"
    )]
    station: Vec<Address>,
    /// Serve only these displays [default: all that are on]
    #[arg(long, value_name = "ADDRESS", value_delimiter = ',')]
    device: Vec<Address>,
    /// What the host is told that each display is
    #[arg(long, value_name = "TYPE", default_value = "IBM-3278-2", value_parser = terminal_type)]
    terminal_type: String,
    /// Never send transparent text, which a SyncDongle and some clusters cannot take
    #[arg(long)]
    no_transparency: bool,
    /// Divide longer writes into several of at most this many bytes; 512 suits a SyncDongle
    #[arg(long, value_name = "BYTES", value_parser = clap::value_parser!(u16).range(64..=8186))]
    block_size: Option<u16>,
    /// The pause after each general poll [default: 100ms]
    #[arg(long, value_name = "TIME")]
    poll_interval: Option<Time>,
    /// How long a reply may take to begin; for @NAME, the config's receive_timer [default: 3s]
    #[arg(long, value_name = "TIME")]
    reply_timeout: Option<Time>,
    /// How often a poll, a selection or a block is tried again [default: 7]
    #[arg(long, value_name = "COUNT")]
    retries: Option<u32>,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
}

// What `simulate` takes for a cluster alone.
#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "For 3270")]
pub struct ClusterArgs {
    /// Where tn3270 clients attach, on loopback unless HOST is given [default: 3271]
    #[arg(long, value_name = "[HOST:]PORT")]
    listen: Option<String>,
    /// The control unit's number (0 to 31) or its polling character [default: 40]
    #[arg(long, value_name = "ADDRESS")]
    station: Option<Address>,
}

fn terminal_type(text: &str) -> Result<String, String> {
    let fits = (1..=MAX_TERMINAL_TYPE).contains(&text.len());
    match fits && text.bytes().all(|byte| byte.is_ascii_graphic()) {
        true => Ok(text.into()),
        false => Err("give up to 40 ASCII characters with no blank, such as IBM-3278-2".into()),
    }
}

/// Reads `[HOST:]PORT` as a line's place is read, so that both forms mean the same everywhere.
fn look_up(option: &str, text: &str) -> anyhow::Result<Vec<SocketAddr>> {
    let text = text.trim().trim_start_matches("tcp:");
    let spec = format!("listen:{text}").parse::<Spec>().ok();
    let Some(Place::Listen(place)) = spec
        .as_ref()
        .map(Spec::place)
        .filter(|_| !text.contains(','))
    else {
        bail!("{option} takes HOST:PORT with no options, such as 127.0.0.1:3270");
    };
    place
        .look_up()
        .with_context(|| format!("{option}: cannot find {place}"))
}

fn distinct(addresses: &[Address]) -> Vec<Address> {
    Address::all()
        .filter(|address| addresses.contains(address))
        .collect()
}

impl Args {
    fn plan(&self) -> anyhow::Result<Plan> {
        let mut plan = Plan::default();
        plan.units = distinct(&self.station);
        plan.ports = distinct(&self.device);
        plan.transparency = !self.no_transparency;
        plan.block_size = self.block_size.map_or(plan.block_size, usize::from);
        plan.retries = self.retries.unwrap_or(plan.retries);
        plan.poll_interval = self.poll_interval.map_or(plan.poll_interval, |time| time.0);
        ensure!(
            plan.poll_interval <= MAX_TIME,
            "--poll-interval may be at most an hour"
        );
        Ok(plan)
    }

    fn settings(&self) -> anyhow::Result<Settings> {
        let mut settings = settings();
        if let Some(Time(time)) = self.reply_timeout {
            ensure!(
                !self.line.is_daemons(),
                "{} takes its receive_timer from the daemon's config; remove --reply-timeout",
                self.line.line
            );
            ensure!(
                (MIN_REPLY_TIMEOUT..=MAX_TIME).contains(&time),
                "--reply-timeout must be from 10ms to an hour"
            );
            settings.features.receive_timer = time;
        }
        Ok(settings)
    }
}

fn settings() -> Settings {
    let mut settings = Settings::default();
    // The adapter's own rules, which are in force from the start if they are named here.
    settings.features.itb = Some(false);
    settings
}

/// A port that cannot be opened is an error, but a peer on the network is waited for.
fn reach(line: &LineArg, settings: Settings) -> anyhow::Result<(Session, Endpoint<Adapter>)> {
    ensure!(
        *line.line.place() != Place::Sim,
        "the bisync equipment of sim is a 3780; for a cluster, run `oldwire simulate 3270 --line \
         listen:2703`, and give `oldwire bsc 3270` the line tcp:127.0.0.1:2703"
    );
    runner::log::show_line_states();
    runner::runs_until_stopped();
    let session = line.open(settings)?;
    let endpoint = match line.line.place() {
        Place::Device(_) | Place::Pins(_) | Place::Virtual(_) => session.connect(&Adapter)?,
        _ => session.endpoint(&Adapter)?,
    };
    Ok((session, endpoint))
}

/// Through the log, since the line must keep its time even if nobody reads standard error.
fn report(news: News<'_>) {
    tracing::warn!("{}", printable(&news.to_string()));
}

pub fn control(args: &Args) -> anyhow::Result<()> {
    let plan = args.plan()?;
    let mut host = Host::new(look_up("--to", &args.to)?.as_slice())?;
    host.terminal_type.clone_from(&args.terminal_type);
    let (_session, mut endpoint) = reach(&args.line, args.settings()?)?;
    Err(ibm3270::control(&mut endpoint, plan, &host, report).into())
}

pub fn simulate(line: &Spec, args: &ClusterArgs) -> anyhow::Result<()> {
    let listen = args.listen.as_deref().unwrap_or(USUAL_LISTEN);
    let listener = TcpListener::bind(look_up("--listen", listen)?.as_slice())
        .with_context(|| format!("cannot listen on {listen}; give --listen another port"))?;
    let line = LineArg {
        line: line.clone(),
        capture: None,
    };
    let (_session, mut endpoint) = reach(&line, settings())?;
    eprintln!("tn3270 clients can attach at {}", listener.local_addr()?);
    let unit = args.station.unwrap_or_default();
    Err(ibm3270::simulate(&mut endpoint, unit, listener, report).into())
}
