//! From settings to a control station.

use std::ops::RangeInclusive;
use std::time::Duration;

use oldwire_mode4::{
    ControlStation, DeviceOptions, FormatCodes, IdlePoll, Kind, Model, Options, Pacing,
};
use oldwire_text::Time;
use serde::Deserialize;

use super::{Settings, StationSettings, table};

/// From room for a position and an E code, to what an engine's record holds.
const BUFFER: RangeInclusive<usize> = 6..=4000;
const COLUMNS: RangeInclusive<usize> = 1..=1000;
const TIME: RangeInclusive<Duration> = Duration::from_millis(1)..=Duration::from_secs(600);

/// A `[lines.NAME.mode4.stations.ADDRESS.devices.ADDRESS]` table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DeviceSettings {
    /// What it is, for a station that cannot be asked.
    #[serde(deserialize_with = "table::word")]
    pub kind: Option<Kind>,
    /// The characters that one write may hold.
    pub buffer: Option<usize>,
    /// The buffers of a printer or punch: 1 or 2.
    pub buffers: Option<u8>,
    /// How a printer or punch is paced.
    #[serde(deserialize_with = "table::word")]
    pub pacing: Option<Pacing>,
    /// Whether a printer or punch is reserved with an alert.
    pub reserve: Option<bool>,
    /// Whether a line printer takes compressed spaces and zeros.
    pub compress: Option<bool>,
    /// The width of a line printer.
    pub columns: Option<usize>,
    /// A line printer's codes for single space, double space, page eject and suppress space.
    pub format_codes: Option<String>,
}

fn within(
    key: &str,
    value: Option<usize>,
    range: RangeInclusive<usize>,
) -> Result<Option<usize>, String> {
    match value {
        Some(value) if !range.contains(&value) => Err(format!(
            "`{key}` is {} to {}, not {value}",
            range.start(),
            range.end()
        )),
        _ => Ok(value),
    }
}

pub(super) fn buffer(value: Option<usize>) -> Result<Option<usize>, String> {
    within("buffer", value, BUFFER)
}

pub(super) fn double_buffered(buffers: Option<u8>) -> Result<Option<bool>, String> {
    Ok(within("buffers", buffers.map(usize::from), 1..=2)?.map(|count| count == 2))
}

pub(super) fn capitals_only(characters: Option<u8>) -> Result<bool, String> {
    match characters {
        Some(64) => Ok(true),
        Some(96) | None => Ok(false),
        Some(other) => Err(format!("`characters` is 64 or 96, not {other}")),
    }
}

pub(super) fn format_codes(text: Option<&str>) -> Result<Option<FormatCodes>, String> {
    let problem = "`format_codes` is four different capitals, digits or signs, such as \" 01+\"";
    text.map(|text| FormatCodes::new(text).ok_or_else(|| problem.into()))
        .transpose()
}

fn device(settings: &DeviceSettings, has_status: bool) -> Result<DeviceOptions, String> {
    let mut options = DeviceOptions::default();
    options.kind = settings.kind;
    options.buffer = buffer(settings.buffer)?;
    options.double_buffered = double_buffered(settings.buffers)?;
    options.pacing = settings.pacing.unwrap_or(options.pacing);
    options.reserve = settings.reserve.unwrap_or(options.reserve);
    options.compress = settings.compress.unwrap_or(options.compress);
    options.columns = within("columns", settings.columns, COLUMNS)?.unwrap_or(options.columns);
    options.format_codes = format_codes(settings.format_codes.as_deref())?;
    if options.pacing != Pacing::Poll && !has_status {
        return Err(
            "the status of a 200 UT or 216 does not tell of buffers; set `pacing` to poll".into(),
        );
    }
    Ok(options)
}

pub(super) fn options(line: &Settings, own: &StationSettings) -> Result<Options, String> {
    macro_rules! given {
        ($key:ident) => {
            own.$key.or(line.$key)
        };
    }
    let time = |key: &str, given: Option<Time>, usual: Duration| match given {
        Some(Time(time)) if !TIME.contains(&time) => Err(format!("`{key}` is 1ms to 10min")),
        _ => Ok(given.map_or(usual, |time| time.0)),
    };
    let dialect = given!(dialect).unwrap_or_default();
    let model = given!(model).unwrap_or_default();
    let mut o = Options::new(dialect, model);
    o.capitals_only = capitals_only(given!(characters))?;
    o.sequence = given!(sequence).unwrap_or(o.sequence);
    o.fill = given!(fill).unwrap_or(o.fill);
    o.timeout = time("timeout", given!(timeout), o.timeout)?;
    o.retries = given!(retries).map_or(o.retries, u32::from);
    o.probe_retries = given!(probe_retries).map_or(o.probe_retries, u32::from);
    o.poll_interval = time("poll_interval", given!(poll_interval), o.poll_interval)?;
    o.max_backoff = time("max_backoff", given!(max_backoff), o.max_backoff)?;
    o.patience = given!(patience).map_or(o.patience, |time| time.0);
    o.idle_poll = given!(idle_poll).unwrap_or_default();
    if o.patience < o.timeout {
        return Err("`patience` is shorter than `timeout`; lengthen it".into());
    }
    if dialect.is_4a() && o.idle_poll == IdlePoll::Status {
        return Err("Mode 4A has no status request; set `idle_poll` to poll".into());
    }
    for (&address, settings) in &own.devices {
        let device = device(settings, !dialect.is_4a() && model != Model::Cdc216);
        o.devices.insert(
            address,
            device.map_err(|problem| format!("device {address:02X}: {problem}"))?,
        );
    }
    Ok(o)
}

pub(super) fn build(settings: &Settings) -> Result<ControlStation, String> {
    let mut station = ControlStation::new(options(settings, &StationSettings::default())?);
    for (&address, own) in &settings.stations {
        let options = options(settings, own)
            .map_err(|problem| format!("station {address:02X}: {problem}"))?;
        station = station.with_station(address, options);
    }
    Ok(station)
}
