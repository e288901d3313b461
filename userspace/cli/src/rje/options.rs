//! The command line, and the remote and the line that it describes.

use std::path::PathBuf;

use anyhow::ensure;
use clap::ValueEnum;
use oldwire_client::dcs1c::{self, Bisync, CodePage, Content, Format, Peer};
use oldwire_client::mode4::Address;
use oldwire_client::rje::{Host, Remote, Settings};
use oldwire_text::Time;

use super::password::Passwords;
use crate::dcs1c::{Coding, FormatName, refuse_for_daemon};
use crate::session::LineArg;

const BISYNC: &str = "For jes2, rscs and power";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum ListingForm {
    /// Line feeds and form feeds
    Text,
    /// ASA carriage control in column 1
    Asa,
}

#[derive(Default, PartialEq, clap::Args)]
struct Link {
    #[command(flatten)]
    coding: Coding,
    /// How long a reply may take [default: 3s]
    #[arg(long, value_name = "TIME")]
    reply_timeout: Option<Time>,
    /// How often a bid or a block is tried again [default: 7]
    #[arg(long, value_name = "COUNT")]
    retries: Option<u32>,
}

#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = BISYNC)]
struct Records {
    /// The terminal that the host has this remote defined as [default: 3780]
    #[arg(long, value_enum)]
    format: Option<FormatName>,
    /// Send decks as transparent text
    #[arg(long)]
    transparent: bool,
    /// 037, 273, 277, 278, 280, 284, 285, 297, 500, 1047 or 1140 [default: 037, or ascii on an ASCII line]
    #[arg(long, value_name = "PAGE")]
    code_page: Option<CodePage>,
    /// How a listing's file moves the paper [default: text]
    #[arg(long = "as", value_name = "FORM", value_enum, ignore_case = true)]
    listing: Option<ListingForm>,
}

#[derive(clap::Args)]
#[command(after_help = concat!(
    "On a terminal, and with nothing to submit, wait for or watch, it is a console; `help` there lists its \
    commands. The name of each file that is spooled goes to standard output. A password comes from a file, \
    from the terminal, or from OLDWIRE_RJE_PASSWORD, and never from the command line.\n\n",
    examples![
        "oldwire rje --line sim --host jes2 --remote REMOTE1 --submit examples/hello.jcl --spool out",
        "oldwire rje --line tcp:127.0.0.1:2703,wire=bare --host jes2 --remote RMT1 --watch in --spool out",
        "oldwire rje --line tcp:127.0.0.1:6671 --host nos --remote GUEST --ask-password --spool out",
    ]
))]
pub struct Args {
    #[command(flatten)]
    pub line: LineArg,
    /// jes2, rscs, power or nos
    #[arg(long)]
    host: Host,
    /// The name to sign on with: REMOTE1 for JES2, a link for RSCS, a number for POWER, a user for NOS
    #[arg(long, value_name = "NAME")]
    remote: String,
    /// Keep each listing and punched deck in a file of its own here
    #[arg(long, value_name = "DIR")]
    pub spool: PathBuf,
    /// Send this deck, or - for standard input; repeat it for more
    #[arg(long, value_name = "FILE", num_args = 1..)]
    pub submit: Vec<PathBuf>,
    /// Give the host this operator's command, after the decks; repeat it for more
    #[arg(long, value_name = "TEXT")]
    pub command: Vec<String>,
    /// Wait this long for output, counted from the last that was sent or came; fail if decks bring none
    #[arg(long, value_name = "TIME", conflicts_with = "watch")]
    pub wait: Option<Time>,
    /// End as soon as this many listings have come, and fail with fewer
    #[arg(long, value_name = "COUNT", conflicts_with = "watch")]
    pub listings: Option<u64>,
    /// Run until stopped, and submit each file that is put in this folder
    #[arg(long, value_name = "DIR")]
    pub watch: Option<PathBuf>,
    /// Read console commands from standard input, whatever else is given
    #[arg(long)]
    pub console: bool,
    /// Give up after this long with no session [default: 5s, or 1min after a drop; none for a console or a service]
    #[arg(long, value_name = "TIME")]
    pub timeout: Option<Time>,
    /// For rscs: the user whom a deck with no ID card is for
    #[arg(long, value_name = "NAME")]
    user: Option<String>,
    /// For nos: the terminal's site address [default: 7A]
    #[arg(long, value_name = "HEX", value_parser = Address::parse_station)]
    station: Option<u8>,
    /// Say only what goes wrong, and the host's messages
    #[arg(long, short)]
    pub quiet: bool,
    /// Print each event as a line of JSON
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    passwords: Passwords,
    #[command(flatten)]
    records: Records,
    #[command(flatten)]
    link: Link,
}

impl Args {
    /// Whether it has been given something to do other than to be a console.
    pub fn has_a_task(&self) -> bool {
        let waits = self.wait.is_some() || self.listings.is_some() || self.watch.is_some();
        waits || !self.submit.is_empty() || !self.command.is_empty()
    }

    pub fn remote(&self) -> anyhow::Result<Remote> {
        let mut remote = Remote::new(self.host, &self.remote);
        remote.user = self.user.as_deref().map(str::to_ascii_uppercase);
        if self.host == Host::Nos {
            ensure!(
                self.records == Records::default() && self.link == Link::default(),
                "NOS has a 200 UT, so bisync's formats and line settings do not apply; remove them"
            );
        } else {
            ensure!(
                self.station.is_none(),
                "only NOS has a site address; remove --station"
            );
            remote.layout.page = self.page()?;
            remote.layout.transparent = self.records.transparent;
            if self.records.format == Some(FormatName::Ibm2780) {
                remote.layout.format = Format::Ibm2780;
            }
            if self.records.listing == Some(ListingForm::Asa) {
                remote.layout.content = Content::Asa;
            }
        }
        // A wrong name is found before anyone is asked for a password.
        remote.check()?;
        self.passwords.give(&mut remote)?;
        remote.check()?;
        Ok(remote)
    }

    fn page(&self) -> anyhow::Result<CodePage> {
        refuse_for_daemon(&self.line, &self.link)?;
        let settings = self.link.coding.settings();
        let mut code = settings.features.code;
        if self.line.is_daemons() {
            let session = self.line.open(settings)?;
            let mut endpoint = session.endpoint::<Bisync>(&Peer::OtherEnd)?;
            code = endpoint.call(dcs1c::line_code())?;
        }
        crate::dcs1c::page_for(code, self.records.code_page.as_ref())
    }

    pub fn settings(&self, remote: &Remote) -> Settings {
        let link = &self.link;
        let mut settings = Settings::new(remote);
        settings.site = self.station.unwrap_or(settings.site);
        settings.bisync = link.coding.settings();
        let reply_timeout = link.reply_timeout.map(|time| time.0);
        settings.bisync.set_retries(reply_timeout, link.retries);
        settings
    }

    /// A capture holds every byte of the line, and is often passed on to whoever helps with a fault.
    pub fn warn_of_capture(&self, remote: &Remote) {
        if !remote.has_password() {
            return;
        }
        if self.line.is_daemons() {
            eprintln!(
                "warning: any monitor or capture of {} will show the password",
                self.line.line
            );
        } else if self.line.capture.is_some() {
            eprintln!(
                "warning: the capture will hold the password; change it before you share that"
            );
        }
    }
}
