//! How the control station treats a station and its devices.

use std::collections::BTreeMap;
use std::time::Duration;

use crate::address::ut;
use crate::names::named;
use crate::text::Layout;
use crate::{Dialect, FormatCodes, GENERAL, Kind, Model};

/// How a station is searched for reads (the tutorial's "Polling").
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum IdlePoll {
    /// Station polls.
    #[default]
    Poll,
    /// Station status requests, then a poll of each device that has a read request.
    Status,
}

named!(
    IdlePoll,
    "a way of idle polling",
    Poll = "poll",
    Status = "status"
);

/// How the control station learns that a printer or punch has a buffer free (the tutorial's
/// "Control of single and double buffering").
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Pacing {
    /// Device polls, for reads with E codes.
    #[default]
    Poll,
    /// Device status requests.
    Status,
    /// Device polls, and a status request after each that is rejected.
    Both,
}

named!(
    Pacing,
    "a way of pacing",
    Poll = "poll",
    Status = "status",
    Both = "both"
);

/// What the control station knows of a device. `None` is the usual value for its kind and dialect.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct DeviceOptions {
    /// What it is; `None` to ask the station.
    pub kind: Option<Kind>,
    /// The characters that one write may hold, its E code among them.
    pub buffer: Option<usize>,
    /// Whether a printer or punch takes a second block while it works on the first.
    pub double_buffered: Option<bool>,
    /// How a printer or punch is paced.
    pub pacing: Pacing,
    /// Whether a printer or punch is reserved with an alert before it is written to.
    pub reserve: bool,
    /// Whether runs of spaces and zeros are compressed for a line printer.
    pub compress: bool,
    /// The width of a line printer.
    pub columns: usize,
    /// A line printer's format control codes.
    pub format_codes: Option<FormatCodes>,
}

impl Default for DeviceOptions {
    fn default() -> Self {
        Self {
            kind: None,
            buffer: None,
            double_buffered: None,
            pacing: Pacing::Poll,
            reserve: true,
            compress: true,
            columns: 136,
            format_codes: None,
        }
    }
}

/// How the control station treats a station.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Options {
    /// What it speaks.
    pub dialect: Dialect,
    /// Whose status words it sends.
    pub model: Model,
    /// It has only the 64 characters from space to underline, so lower case is sent as capitals.
    pub capitals_only: bool,
    /// Whether it keeps the sequence bit. Without that, a write whose reply is lost ends as unknown.
    pub sequence: bool,
    /// The SYNs after the type of a reset, clear or diagnostic write.
    pub fill: u8,
    /// How long a reply may take to begin.
    pub timeout: Duration,
    /// How often a message is repeated to a station that has been answering.
    pub retries: u32,
    /// How often a message is repeated to a station that has not.
    pub probe_retries: u32,
    /// The pause after a poll or status request that brought nothing new.
    pub poll_interval: Duration,
    /// The longest pause between polls of a station that does not answer.
    pub max_backoff: Duration,
    /// How long a device may stay busy or not ready before its request fails.
    pub patience: Duration,
    /// How it is searched for reads.
    pub idle_poll: IdlePoll,
    /// Its devices, but for those in `devices`.
    pub device: DeviceOptions,
    /// Particular devices, by the lower address of their pair.
    pub devices: BTreeMap<u8, DeviceOptions>,
}

const SLOW_RESET_FILL: u8 = 14;
const PRINTER_BUFFER: usize = 240;
const DISPLAY_BUFFER: usize = 1280;
const UT_BUFFER: usize = 1000;

impl Options {
    /// The usual options for a terminal.
    pub fn new(dialect: Dialect, model: Model) -> Self {
        let resets_slowly = matches!(dialect, Dialect::A | Dialect::ABcd) || model == Model::Cdc216;
        Self {
            dialect,
            model,
            capitals_only: false,
            sequence: model != Model::Cdc711,
            fill: if resets_slowly { SLOW_RESET_FILL } else { 0 },
            timeout: Duration::from_secs(1),
            retries: 15,
            probe_retries: 3,
            poll_interval: Duration::from_millis(50),
            max_backoff: Duration::from_secs(30),
            patience: Duration::from_secs(600),
            idle_poll: IdlePoll::Poll,
            device: DeviceOptions::default(),
            devices: BTreeMap::new(),
        }
    }

    pub(super) fn of(&self, device: u8) -> &DeviceOptions {
        self.devices.get(&device).unwrap_or(&self.device)
    }

    /// The kind of a device, where there is no need to ask.
    pub(super) fn kind(&self, device: u8) -> Option<Kind> {
        if device == GENERAL {
            Some(Kind::Other)
        } else if self.dialect.is_4a() {
            ut::DEVICES.iter().find(|d| d.0 == device).map(|d| d.1)
        } else {
            self.of(device).kind
        }
    }

    pub(super) fn layout(&self, device: u8, kind: Kind) -> Layout {
        let options = self.of(device);
        let usual = match kind {
            _ if self.dialect.is_4a() => UT_BUFFER,
            Kind::Display => DISPLAY_BUFFER,
            _ => PRINTER_BUFFER,
        };
        Layout {
            dialect: self.dialect,
            capitals_only: self.capitals_only,
            kind,
            buffer: options.buffer.unwrap_or(usual),
            columns: options.columns,
            compress: options.compress,
            format_codes: options
                .format_codes
                .unwrap_or(FormatCodes::of(self.dialect)),
        }
    }

    /// Whether a device has two buffers, where the options say.
    pub(super) fn double_buffered(&self, device: u8, kind: Option<Kind>) -> Option<bool> {
        let by_model = match kind.map(Kind::broadly) {
            _ if self.dialect.is_4a() => Some(1),
            Some(Kind::Printer) => self.model.printer_buffers(),
            _ => None,
        };
        let given = self.of(device).double_buffered;
        given.or(by_model.map(|buffers| buffers > 1))
    }

    pub(super) fn pacing(&self, device: u8) -> Pacing {
        if self.dialect.is_4a() || self.model == Model::Cdc216 {
            return Pacing::Poll;
        }
        self.of(device).pacing
    }
}

impl Default for Options {
    fn default() -> Self {
        Self::new(Dialect::C, Model::Cdc714)
    }
}
