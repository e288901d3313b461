//! The options that several commands share, and reaching the line with them.

use std::io::{IsTerminal, stderr};
use std::time::Duration;

use anyhow::{bail, ensure};
use clap::ValueEnum;
use indicatif::{ProgressBar, ProgressStyle};
use oldwire_client::Endpoint;
use oldwire_client::dcs1c::{self, Bisync, Code, Peer, Tributary};
use oldwire_daemon::protocols::dcs1c::Settings;
use oldwire_dcs1c::{CodePage, Role, Terminal};
use oldwire_line::Place;
use oldwire_text::Time;

use crate::session::{LineArg, Session};

const LINGER: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum CodeName {
    Ebcdic,
    Ascii,
}

// The line code and its checks.
#[derive(Default, PartialEq, clap::Args)]
#[command(next_help_heading = "Line settings (for @NAME, the daemon's config has them)")]
pub struct Coding {
    /// The line code [default: ebcdic]
    #[arg(long, value_enum, ignore_case = true)]
    code: Option<CodeName>,
    /// Be the nontransparent line terminal, which checks ASCII text by LRC, not CRC-16
    #[arg(long)]
    lrc: bool,
}

impl Coding {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        if self.code == Some(CodeName::Ascii) {
            settings.features.code = Code::Ascii;
        }
        if self.lrc {
            settings.features.terminal = Terminal::Nontransparent;
        }
        settings
    }
}

/// The code page that was `given`, which must suit a line with `code`, or else the usual one.
pub fn page_for(code: Code, given: Option<&CodePage>) -> anyhow::Result<CodePage> {
    let page = given.cloned().unwrap_or(CodePage::usual(code));
    ensure!(
        page.code() == code,
        "code page {page} needs an {} line, and this one is {code}",
        page.code()
    );
    Ok(page)
}

/// Refuses settings that a daemon's line would ignore.
pub fn refuse_for_daemon<T: Default + PartialEq>(line: &LineArg, given: &T) -> anyhow::Result<()> {
    ensure!(
        !line.is_daemons() || *given == T::default(),
        "{} takes its line settings from the daemon's config; remove them here",
        line.line
    );
    Ok(())
}

#[derive(Default, PartialEq, clap::Args)]
struct Link {
    #[command(flatten)]
    coding: Coding,
    /// Insist on the line when both ends bid at once
    #[arg(long, conflicts_with_all = ["tributary", "station"])]
    primary: bool,
    /// Be a tributary with this address, such as C1C1, and wait to be polled or selected
    #[arg(long, value_name = "POLL[:SELECT]", conflicts_with = "station")]
    tributary: Option<Tributary>,
    /// How long a reply may take [default: 3s]
    #[arg(long, value_name = "TIME")]
    reply_timeout: Option<Time>,
    /// How often a bid, a block or a poll is tried again [default: 7]
    #[arg(long, value_name = "COUNT")]
    retries: Option<u32>,
}

// Whom to talk to, and how.
#[derive(clap::Args)]
pub struct Conversation {
    #[command(flatten)]
    line: LineArg,
    /// Be the control station, and poll or select the tributary with this address
    #[arg(long, value_name = "POLL[:SELECT]")]
    station: Option<Tributary>,
    /// Call this number in the phone book of the daemon's line first, and disconnect afterwards
    #[arg(long, value_name = "NUMBER")]
    dial: Option<String>,
    /// End with DLE EOT, and hang up
    #[arg(long)]
    disconnect: bool,
    /// 037, 273, 277, 278, 280, 284, 285, 297, 500, 1047 or 1140 [default: 037, or ascii on an ASCII line]
    #[arg(long, value_name = "PAGE")]
    code_page: Option<CodePage>,
    /// Give up if the transfer has not begun after this long
    #[arg(long, value_name = "TIME")]
    timeout: Option<Time>,
    /// Print no progress and no summary
    #[arg(long, short)]
    pub quiet: bool,
    /// Report a failure as JSON
    #[arg(long = "json", id = "json")]
    _json: bool,
    #[command(flatten)]
    link: Link,
}

impl Conversation {
    fn settings(&self) -> Settings {
        let link = &self.link;
        let mut settings = link.coding.settings();
        settings.set_retries(link.reply_timeout.map(|time| time.0), link.retries);
        settings.conversation.role = match (&link.tributary, &self.station) {
            (Some(own), _) => Role::Tributary(own.clone()),
            (_, Some(_)) => Role::Control,
            _ if link.primary => Role::Primary,
            _ => Role::Secondary,
        };
        settings
    }

    fn peer(&self) -> Peer {
        self.station.clone().map_or(Peer::OtherEnd, Peer::Tributary)
    }

    /// The code page, which must suit the line's code. No line is opened for this.
    pub fn page(&self) -> anyhow::Result<CodePage> {
        refuse_for_daemon(&self.line, &self.link)?;
        let mut code = self.settings().features.code;
        if self.line.is_daemons() {
            let session = self.line.open(Settings::default())?;
            code = session
                .endpoint::<Bisync>(&self.peer())?
                .call(dcs1c::line_code())?;
        }
        page_for(code, self.code_page.as_ref())
    }

    /// Reaches the line, and waits for it to be up.
    pub fn connect(&self) -> anyhow::Result<Connected> {
        if self.dial.is_some() && !self.line.is_daemons() {
            bail!(
                "--dial needs a line of the daemon that has a phone book; here, give the line itself"
            );
        }
        let session = self.line.open(self.settings())?;
        // With a call to make or a time to keep, it is the transfer that waits for the line.
        let mut endpoint = match self.dial.is_some() || self.timeout.is_some() {
            true => session.endpoint(&self.peer())?,
            false => session.connect(&self.peer())?,
        };
        if let Some(number) = &self.dial {
            dcs1c::dial(&mut endpoint, number)?;
        }
        Ok(Connected { endpoint, session })
    }

    /// Whether the line's traffic is recorded in a file.
    pub fn is_captured(&self) -> bool {
        self.line.capture.is_some()
    }

    /// How long the transfer may take to begin.
    pub fn timeout(&self) -> Option<Duration> {
        self.timeout.map(|time| time.0)
    }

    /// Leaves the line, and hangs up if that was asked for. `safe` says that all that came is stored.
    pub fn finish(&self, line: Connected, safe: bool) {
        let Connected { endpoint, session } = line;
        // A receiver's next call would acknowledge a block that it may have failed to store. Its
        // going turns the sender away instead.
        let endpoint = safe.then_some(endpoint);
        if !self.disconnect && self.dial.is_none() {
            drop(endpoint);
            return linger(&self.line);
        }
        std::thread::sleep(LINGER);
        let hang_up = || -> anyhow::Result<()> {
            let mut endpoint = endpoint.map_or_else(|| session.endpoint(&self.peer()), Ok)?;
            Ok(endpoint.closing(|endpoint| endpoint.call(dcs1c::disconnect()))?)
        };
        if let Err(error) = hang_up() {
            let error = oldwire_text::printable(&error.to_string());
            eprintln!("no DLE EOT was sent: {error}");
        }
    }

    /// Counts blocks on a terminal, out of `total` if that is known.
    pub fn progress(&self, total: Option<u64>) -> ProgressBar {
        let (bar, template) = match total {
            _ if self.quiet || !stderr().is_terminal() => return ProgressBar::hidden(),
            Some(total) => (
                ProgressBar::new(total),
                "{wide_bar} {pos}/{len} blocks, {eta} left",
            ),
            None => (ProgressBar::no_length(), "{pos} blocks"),
        };
        let style = ProgressStyle::with_template(template).unwrap_or(ProgressStyle::default_bar());
        bar.with_style(style)
    }
}

/// Keeps a TCP line of this process open for a moment. When a connection closes, Hercules throws
/// away what its guest has not yet read, such as the closing EOT.
pub fn linger(line: &LineArg) {
    if matches!(line.line.place(), Place::Tcp(_) | Place::Listen(_)) {
        std::thread::sleep(LINGER);
    }
}

/// An endpoint, and the line that it needs.
pub struct Connected {
    pub endpoint: Endpoint<Bisync>,
    session: Session,
}

/// `count` things, as in "1 block" or "2 blocks".
pub fn counted(count: u64, thing: &str) -> String {
    format!("{count} {thing}{}", if count == 1 { "" } else { "s" })
}
