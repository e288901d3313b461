//! Finding a line's stations and their devices, and putting their codes in words.

use std::ops::RangeInclusive;

use oldwire_mode4::{
    Address, Dialect, GENERAL, Kind, Model, device_name, device_status, station_name,
    station_status,
};

use super::calls::{self, Mode4, Report};
use super::news::News;
use crate::{Cause, Endpoint, Error, JobError, Line, Outcome, Progress, Status};

/// The devices whose status words follow a 714's own.
const REPORTED: RangeInclusive<u8> = 0x61..=0x6F;
const DEVICES_OF_A_200_UT: [(u8, Kind); 3] = [
    (0x61, Kind::Display),
    (0x62, Kind::LinePrinter),
    (0x63, Kind::Reader),
];

/// A station or a device, and what is known of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Found {
    /// The station's address.
    pub station: u8,
    /// The device's address and kind; `None` for the station itself. The address is 0 if the station
    /// lists the device, and it answered at none.
    pub device: Option<(u8, Kind)>,
    /// Its status words or configuration codes, as they came.
    pub codes: Vec<u8>,
    /// What they mean.
    pub words: Vec<String>,
}

impl Found {
    fn new(
        station: u8,
        device: Option<(u8, Kind)>,
        codes: &[u8],
        words: impl Into<String>,
    ) -> Self {
        Self {
            station,
            device,
            codes: codes.into(),
            words: vec![words.into()],
        }
    }
}

fn no_device(address: Address) -> Error {
    Error::Failed(Outcome::refused(
        0,
        format!("there is no device at {address}"),
    ))
}

/// Asks the station or the device at `address`, which `endpoint` is connected to, what it is. A
/// station's devices follow it, unless the request is `extended`.
pub fn describe_configuration(
    endpoint: &mut Endpoint<Mode4>,
    address: Address,
    extended: bool,
) -> Result<Vec<Found>, Error> {
    if address.device == GENERAL && !extended {
        return describe_devices(endpoint, address.station, false);
    }
    let codes = endpoint.call(calls::configuration(extended))?.codes;
    if address.device == GENERAL {
        return Ok(vec![station(
            address.station,
            codes.first().copied(),
            &codes,
        )]);
    }
    let found = device(address.station, address.device, &codes);
    Ok(vec![found.ok_or_else(|| no_device(address))?])
}

/// Asks the station that `endpoint` is connected to what it is, and what its devices are. With
/// `every_pair`, the addresses that its configuration does not cover are asked too.
pub fn describe_devices(
    endpoint: &mut Endpoint<Mode4>,
    address: u8,
    every_pair: bool,
) -> Result<Vec<Found>, Error> {
    let roll = endpoint.call(calls::devices(every_pair))?;
    let own = station(address, roll.own, roll.own.as_slice());
    let devices = roll.devices.iter();
    let devices = devices.filter_map(|&(at, code)| device(address, at, &[code]));
    Ok([own].into_iter().chain(devices).collect())
}

fn station(address: u8, own: Option<u8>, codes: &[u8]) -> Found {
    let name = own.map_or("terminal with no code of its own", station_name);
    Found::new(address, None, codes, name)
}

fn device(station: u8, at: u8, codes: &[u8]) -> Option<Found> {
    let code = *codes.first()?;
    let device = Some((at, Kind::from_code(code)?));
    let mut found = Found::new(station, device, codes, device_name(code));
    if at == 0 {
        found.words.push("listed, but answers at no address".into());
    }
    Some(found)
}

/// Asks the station or the device at `address`, which `endpoint` is connected to, for its status. A
/// station's devices follow it, unless the request is `extended`.
pub fn describe_status(
    line: &Line,
    endpoint: &mut Endpoint<Mode4>,
    address: Address,
    extended: bool,
) -> Result<Vec<Found>, Error> {
    let report = endpoint.call(calls::status(extended))?;
    let Some(&own) = report.codes.first() else {
        return Err(Error::BadAnswer(format!("{address} sent no status")));
    };
    if address.device != GENERAL {
        let found = device_in_words(line, address, report.model, &report.codes)?;
        return Ok(vec![found.ok_or_else(|| no_device(address))?]);
    }
    let mut found = vec![Found {
        station: address.station,
        device: None,
        codes: if extended {
            report.codes.clone()
        } else {
            vec![own]
        },
        words: station_status(own, report.model),
    }];
    if extended {
        return Ok(found);
    }
    for (device, word) in place_words(endpoint, &report)? {
        let address = Address::new(address.station, device);
        let codes = match word {
            Some(word) => vec![word],
            None => {
                line.endpoint::<Mode4>(&address)?
                    .call(calls::status(false))?
                    .codes
            }
        };
        if !codes.is_empty() {
            found.extend(device_in_words(line, address, report.model, &codes)?);
        }
    }
    Ok(found)
}

/// The address of each device, and its word if the station's status shows which that is.
fn place_words(
    endpoint: &mut Endpoint<Mode4>,
    status: &Report,
) -> Result<Vec<(u8, Option<u8>)>, Error> {
    let words = status.codes.get(1..).unwrap_or_default();
    let as_a_714 = || REPORTED.zip(words.iter().copied().map(Some)).collect();
    let fits_a_714 = words.len() == REPORTED.count();
    let addresses: Vec<u8> = match endpoint.call(calls::devices(false)) {
        Ok(roll) => roll.devices.iter().map(|device| device.0).collect(),
        Err(error) => {
            // Terminals with no configuration request know only the addresses from 61 on.
            let cause = error.outcome().map(|outcome| outcome.cause);
            let is_in_doubt = cause == Some(Cause::UNSUPPORTED) && status.model != Model::Cdc216;
            let may_be_714 = fits_a_714 || (words.len() < REPORTED.count() && !is_in_doubt);
            return match is_the_stations_doing(&error) && may_be_714 {
                true => Ok(as_a_714()),
                false => Err(error),
            };
        }
    };
    if fits_a_714 && addresses.iter().all(|at| REPORTED.contains(at)) {
        return Ok(as_a_714());
    }
    // Both lists are in ascending order of address (4.4.2.1, 7 and 8).
    let exists = |word: &u8| device_status(*word, status.model, Kind::Other).is_some();
    let present: Vec<u8> = words.iter().copied().filter(exists).collect();
    let agree = present.len() == addresses.len() && !addresses.contains(&0);
    let placed = addresses.into_iter().filter(|&at| at != 0).enumerate();
    Ok(placed
        .map(|(index, at)| (at, agree.then(|| present[index])))
        .collect())
}

/// `None` if the status word, which is the first of `codes`, says that there is no such device.
fn device_in_words(
    line: &Line,
    address: Address,
    model: Model,
    codes: &[u8],
) -> Result<Option<Found>, Error> {
    if device_status(codes[0], model, Kind::Other).is_none() {
        return Ok(None);
    }
    // What the last three bits mean depends on the kind.
    let kind = match line.endpoint::<Mode4>(&address)?.call(calls::kind()) {
        Err(Error::Failed(outcome)) if outcome.cause == Cause::UNSUPPORTED => Kind::Other,
        kind => kind?,
    };
    Ok(Some(Found {
        station: address.station,
        device: Some((address.device, kind)),
        codes: codes.into(),
        words: device_status(codes[0], model, kind).unwrap_or_default(),
    }))
}

/// Polls each of `stations` up to `tries` times, and adds those that answer, and their devices, to
/// `found`. Some terminals spend their first message on waking up, so one try can miss them.
pub fn scan(
    line: &Line,
    stations: RangeInclusive<u8>,
    tries: u32,
    found: &mut Vec<Found>,
    mut tell: impl FnMut(News<'_>),
) -> Result<(), JobError> {
    let mut progress = Progress::new(0, "station").of(stations.len() as u64);
    for station in stations {
        tell(News::Progress(progress));
        let failed = |error| JobError::new(error, progress).with_effect(false);
        found.extend(try_station(line, station, tries).map_err(failed)?);
        progress.done += 1;
    }
    Ok(())
}

fn try_station(line: &Line, station: u8, tries: u32) -> Result<Vec<Found>, Error> {
    let mut endpoint = line.connect::<Mode4>(&Address::station(station))?;
    match endpoint.call(calls::probe(tries)) {
        Ok(dialect) => survey(&mut endpoint, station, dialect),
        Err(Error::Failed(outcome)) if outcome.cause == Cause::SILENCE => Ok(Vec::new()),
        // Something is there, though it cannot be used as it is.
        Err(Error::Failed(outcome))
            if outcome.cause == Cause::GARBLED || outcome.status == Status::Refused =>
        {
            Ok(vec![Found::new(station, None, &[], outcome.note)])
        }
        Err(error) => Err(error),
    }
}

/// What a station that answers has. One that has no configuration request may still have status.
fn survey(
    endpoint: &mut Endpoint<Mode4>,
    station: u8,
    dialect: Dialect,
) -> Result<Vec<Found>, Error> {
    let entry = |device, words: &str| Found::new(station, device, &[], words);
    if dialect.is_4a() {
        let mut found = vec![entry(None, "200 User Terminal")];
        let fitted = |device| entry(Some(device), "if fitted; Mode 4A cannot ask");
        found.extend(DEVICES_OF_A_200_UT.map(fitted));
        return Ok(found);
    }
    let refusal = match describe_configuration(endpoint, Address::station(station), false) {
        Err(error) if is_the_stations_doing(&error) => error,
        result => return result,
    };
    let note = refusal.outcome().map_or("", |outcome| &outcome.note);
    let mut found = vec![entry(None, &format!("gave no configuration: {note}"))];
    let report = match endpoint.call(calls::status(false)) {
        Err(error) if is_the_stations_doing(&error) => return Ok(found),
        report => report?,
    };
    // A longer list is not of 61 to 6F, and nothing here says what it is of.
    if report.codes.len() > 1 + REPORTED.count() {
        return Ok(found);
    }
    for (device, &word) in REPORTED.zip(report.codes.iter().skip(1)) {
        if device_status(word, report.model, Kind::Other).is_some() {
            found.push(entry(Some((device, Kind::Other)), "exists, by its status"));
        }
    }
    Ok(found)
}

/// Whether `error` tells something of the station, and not of the line or of this program.
fn is_the_stations_doing(error: &Error) -> bool {
    let outcome = error.outcome().filter(|_| !error.is_stop());
    outcome.is_some_and(|outcome| outcome.cause != Cause::LINE_DOWN)
}
