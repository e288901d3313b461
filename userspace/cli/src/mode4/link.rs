//! The options that the commands share, and a connection that reports what happens meanwhile.

use anyhow::bail;
use oldwire_client::mode4::{self, Address, Dialect, Inbox, Kind, Mode4, Model};
use oldwire_client::{Call, Endpoint};
use oldwire_daemon::protocols::mode4::{DeviceSettings, Settings};
use oldwire_mode4::{GENERAL, IdlePoll};
use oldwire_text::Time;

use super::show;
use crate::session::{LineArg, Session};

pub const DISPLAY: u8 = 0x61;
pub const PRINTER: u8 = 0x62;
pub const READER: u8 = 0x63;

const HEADING: &str = "Line options (for @NAME, these are in the daemon's config)";

#[derive(clap::Args)]
pub struct Line {
    #[command(flatten)]
    pub line: LineArg,
    /// 4c, 4b, 4a (a 200 UT in ASCII), 4a-bcd, or dtcyber [default: 4c]
    #[arg(long, help_heading = HEADING)]
    pub dialect: Option<Dialect>,
    /// The line is asynchronous, so SYNs are neither sent nor needed
    #[arg(long = "async", help_heading = HEADING)]
    pub asynchronous: bool,
}

impl Line {
    pub fn settings(&self) -> Settings {
        let mut settings = Settings::default();
        settings.dialect = self.dialect;
        settings.asynchronous = self.asynchronous;
        settings
    }

    /// Opens the line. `changed` says whether options other than this struct's were given.
    pub fn open(&self, settings: Settings, changed: bool) -> anyhow::Result<Session> {
        if self.line.is_daemons() && (changed || self.dialect.is_some() || self.asynchronous) {
            bail!("the daemon runs this line by its config; put these options there");
        }
        self.line.open(settings)
    }
}

#[derive(clap::Args)]
pub struct ControlLine {
    #[command(flatten)]
    line: Line,
    /// The terminal: 714, 714-10, 714-20, 711-10 or 216 [default: 714]
    #[arg(long, help_heading = HEADING)]
    model: Option<Model>,
    /// The size of the terminal's character set, 64 or 96 [default: 96]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    characters: Option<u8>,
    /// How long a reply may take to begin [default: 1s]
    #[arg(long, visible_alias = "timeout", value_name = "TIME", help_heading = HEADING)]
    reply_timeout: Option<Time>,
    /// How often a message is repeated [default: 3, or 15 once the station has answered]
    #[arg(long, value_name = "COUNT", help_heading = HEADING)]
    retries: Option<u16>,
    /// How long a device may stay busy or not ready [default: 10min]
    #[arg(long, value_name = "TIME", help_heading = HEADING)]
    patience: Option<Time>,
    /// Search a station for messages by poll or by status [default: poll]
    #[arg(long, value_name = "HOW", help_heading = HEADING)]
    idle_poll: Option<IdlePoll>,
}

impl ControlLine {
    /// Opens the line, with settings for one device if any are given.
    pub fn open(&self, device: Option<(Address, DeviceSettings)>) -> anyhow::Result<Session> {
        let mut s = self.line.settings();
        s.model = self.model;
        s.characters = self.characters;
        s.timeout = self.reply_timeout;
        s.patience = self.patience;
        s.idle_poll = self.idle_poll;
        s.retries = self.retries;
        s.probe_retries = self.retries;
        if let Some((address, device)) =
            device.filter(|device| device.1 != DeviceSettings::default())
        {
            s.stations
                .entry(address.station)
                .or_default()
                .devices
                .insert(address.device, device);
        }
        let times = s.timeout.or(s.patience).is_some();
        let changed = times || s.model.is_some() || s.retries.is_some() || s.idle_poll.is_some();
        let changed = changed || s.characters.is_some() || !s.stations.is_empty();
        self.line.open(s, changed)
    }

    fn connect(&self, address: Address, device: DeviceSettings) -> anyhow::Result<Link> {
        let session = self.open(Some((address, device)))?;
        Ok(Link {
            endpoint: session.connect(&address)?,
            address,
            session,
        })
    }
}

#[derive(clap::Args)]
pub struct Station {
    #[command(flatten)]
    line: ControlLine,
    /// The station's address, in hexadecimal, such as 7A
    #[arg(long, value_name = "HEX", value_parser = Address::parse_station, help_heading = None)]
    station: u8,
}

impl Station {
    pub fn connect(&self) -> anyhow::Result<Link> {
        self.line
            .connect(Address::station(self.station), DeviceSettings::default())
    }
}

#[derive(clap::Args)]
pub struct Device {
    #[command(flatten)]
    station: Station,
    /// The device's address, in hexadecimal [default: 61 to write, 62 to print or reserve, 63 for cards, else the station]
    #[arg(long, value_name = "HEX", value_parser = Address::parse_device)]
    device: Option<u8>,
    /// What the device is, if the station cannot say: display, printer, non-impact-printer, keyboard-printer, line-printer, reader, punch, tape-reader, tape-punch, cassette, disc, ocr-reader, source-data-terminal or other
    #[arg(long)]
    kind: Option<Kind>,
}

impl Device {
    /// Connects to the device, which is `usual` if none was named.
    pub fn connect(&self, usual: u8) -> anyhow::Result<Link> {
        self.connect_with(usual, DeviceSettings::default())
    }

    pub fn connect_with(&self, usual: u8, settings: DeviceSettings) -> anyhow::Result<Link> {
        let mut address = Address::new(self.station.station, self.device.unwrap_or(usual));
        address.kind = self.kind;
        self.station.line.connect(address, settings)
    }
}

pub struct Link {
    pub endpoint: Endpoint<Mode4>,
    pub address: Address,
    pub session: Session,
}

impl Link {
    /// Makes a call, telling the user meanwhile of a device that needs its operator.
    pub fn call<T>(&mut self, call: Call<Mode4, T>) -> anyhow::Result<T> {
        Ok(mode4::attend(&mut self.endpoint, call, show::trouble)?)
    }

    /// Ends a command whose `result` is known. A write takes over any message that an operator has
    /// sent, and on a direct line no daemon is there to keep that, so it goes to `inbox`.
    pub fn save_input<T>(
        &self,
        result: anyhow::Result<T>,
        inbox: &mut impl Inbox,
    ) -> anyhow::Result<T> {
        let saved = self.rescue(inbox);
        let value = result?;
        saved.map(|()| value)
    }

    fn rescue(&self, inbox: &mut impl Inbox) -> anyhow::Result<()> {
        if !self.session.is_direct() {
            return Ok(());
        }
        // A 200 UT's display can speak up while its printer is written to.
        let station = Address::new(self.address.station, GENERAL);
        let mut station: Endpoint<Mode4> = self.session.endpoint(&station)?;
        while let Ok(message) = station.closing(|station| station.call(mode4::rescue())) {
            eprintln!("device {:02X} had sent a message:", message.device);
            inbox.put(&message)?;
        }
        Ok(())
    }
}
