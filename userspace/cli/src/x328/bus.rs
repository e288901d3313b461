//! The options that say which bus a command is for, and how it runs.

use std::path::PathBuf;

use anyhow::bail;
use oldwire_client::Endpoint;
use oldwire_client::x328::{self, Address, X328};
use oldwire_daemon::protocols::x328::{Role, Settings};
use oldwire_line::Spec;
use oldwire_text::Time;
use oldwire_x328::{Dialect, Plant, Tables};

use super::files::{TableArgs, Text};
use crate::runner::failure;
use crate::session::{LineArg, Session};

#[derive(clap::Args)]
#[command(next_help_heading = "The link")]
pub struct LinkArgs {
    /// spi-ccp, eurotherm, control-techniques, rkc, watlow, lecom, eppendorf, or one from --table [default: as the station's name implies, or spi-ccp]
    #[arg(long)]
    dialect: Option<String>,
    /// How long a reply is waited for [default: 1s; Watlow 3s]
    #[arg(long, visible_aliases = ["reply-timeout", "timeout"], value_name = "TIME")]
    timer_a: Option<Time>,
    /// The longest gap inside a block [default: 100ms]
    #[arg(long, value_name = "TIME")]
    timer_b: Option<Time>,
    /// How long an idle link is kept [default: 1200ms; RKC 3s; Watlow 3600ms]
    #[arg(long, value_name = "TIME")]
    timer_d: Option<Time>,
    /// The delay before each transmission [default: 2ms]
    #[arg(long, value_name = "TIME")]
    timer_e: Option<Time>,
    /// How often anything is sent again [default: 2]
    #[arg(long, value_name = "N")]
    retries: Option<u8>,
    /// The most data bytes in a block that is sent [default: 256; RKC 125]
    #[arg(long, value_name = "BYTES")]
    block_size: Option<usize>,
}

impl LinkArgs {
    /// The dialect that `--dialect` names, if it is given.
    pub fn dialect(&self, tables: &Tables) -> anyhow::Result<Option<Dialect>> {
        let dialect = self.dialect.as_deref().map(|name| tables.dialect(name));
        dialect
            .transpose()
            .map_err(|error| failure::usage(format!("--dialect: {error}")))
    }

    pub fn settings(&self, dialect: Dialect) -> Settings {
        let mut settings = Settings::default();
        settings.dialect = dialect;
        settings.timer_a = self.timer_a;
        settings.timer_b = self.timer_b;
        settings.timer_d = self.timer_d;
        settings.timer_e = self.timer_e;
        settings.retries = self.retries;
        settings.block_size = self.block_size;
        settings
    }

    fn sets_more_than_the_dialect(&self) -> bool {
        let timers = [self.timer_a, self.timer_b, self.timer_d, self.timer_e];
        timers.iter().any(Option::is_some) || self.retries.is_some() || self.block_size.is_some()
    }
}

#[derive(clap::Args)]
pub struct BusArgs {
    #[command(flatten)]
    pub line: LineArg,
    #[command(flatten)]
    tables: TableArgs,
    /// The plant behind `--line sim`, in place of the built-in one; - is standard input
    #[arg(long, value_name = "FILE")]
    plant: Option<PathBuf>,
    #[command(flatten)]
    link: LinkArgs,
}

/// A bus whose dialect is known. Its port has not been touched.
pub struct Bus<'a> {
    args: &'a BusArgs,
    pub tables: Tables,
    pub dialect: Dialect,
    plant: Option<Text>,
}

impl BusArgs {
    /// Whether `--dialect` is given.
    pub fn names_dialect(&self) -> bool {
        self.link.dialect.is_some()
    }

    /// Finds the dialect, which the name of one of `stations` may imply.
    pub fn bus<'a>(&self, stations: impl IntoIterator<Item = &'a str>) -> anyhow::Result<Bus<'_>> {
        let mut tables = self.tables.load()?;
        let named = stations
            .into_iter()
            .find_map(|station| tables.dialect_of(station));
        let plant = self.plant.as_deref().map(Text::read).transpose()?;
        let stated = match self.line.is_daemons() {
            true => Some(self.ask_daemon(&mut tables)?),
            false => self.link.dialect(&tables)?,
        };
        let dialect = match (stated.or(named), &plant) {
            (Some(dialect), _) => dialect,
            (None, Some(plant)) => {
                Plant::dialect_in(&tables, &plant.name, &plant.text)?.unwrap_or_default()
            }
            (None, None) => Dialect::default(),
        };
        Ok(Bus {
            args: self,
            tables,
            dialect,
            plant,
        })
    }

    /// Learns the line's dialect, and its tables unless the user has given some.
    fn ask_daemon(&self, tables: &mut Tables) -> anyhow::Result<Dialect> {
        if self.link.sets_more_than_the_dialect() || self.plant.is_some() {
            bail!(
                "the daemon's config gives this line's timers, retries and plant; set them there"
            );
        }
        let mut line: Endpoint<X328> = self
            .line
            .open(Settings::default())?
            .endpoint(&Address::line())?;
        let dialect = line.call(x328::describe())?.dialect;
        if self.tables.is_empty() {
            *tables = x328::tables(&mut line)?;
        }
        if self
            .link
            .dialect(tables)?
            .is_some_and(|wanted| wanted != dialect)
        {
            bail!("the daemon's line speaks the {dialect} dialect; leave out --dialect");
        }
        if tables
            .dialect(&dialect.to_string())
            .is_ok_and(|own| own != dialect)
        {
            bail!(
                "the daemon's line defines the {dialect} dialect otherwise; leave out --table, or reload the daemon"
            );
        }
        Ok(dialect)
    }
}

impl Bus<'_> {
    /// The settings of a line that is not the daemon's.
    pub fn link(&self) -> oldwire_x328::Settings {
        self.args.link.settings(self.dialect).link()
    }

    /// Opens the line. Unless it is `for_writing`, a line of our own refuses every select.
    pub fn open(&self, for_writing: bool) -> anyhow::Result<Session> {
        self.open_as(Role::Control, for_writing)
    }

    /// Opens the line. One of our own then sends nothing at all.
    pub fn open_to_listen(&self) -> anyhow::Result<Session> {
        self.open_as(Role::Listen, false)
    }

    /// Opens the line, on which one of our own answers as a tributary.
    pub fn open_as_tributary(&self) -> anyhow::Result<Session> {
        self.open_as(Role::Tributary, true)
    }

    /// Opens `line` for reading, in place of the user's line and dialect.
    pub fn open_in(&self, dialect: Dialect, line: &Spec) -> anyhow::Result<Session> {
        let line = LineArg {
            line: line.clone(),
            capture: None,
        };
        line.open(self.settings(dialect, Role::Control, false))
    }

    fn open_as(&self, role: Role, for_writing: bool) -> anyhow::Result<Session> {
        self.args
            .line
            .open(self.settings(self.dialect, role, for_writing))
    }

    fn settings(&self, dialect: Dialect, role: Role, for_writing: bool) -> Settings {
        let mut settings = self.args.link.settings(dialect);
        settings.role = role;
        settings.read_only = !for_writing;
        settings.use_tables(self.tables.clone());
        if let Some(Text { name, text }) = self.plant.clone() {
            settings.use_plant(name, text);
        }
        settings
    }
}
