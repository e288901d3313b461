//! Prints the stations that a scan finds.

use std::io::{Write, stdout};

use oldwire_client::x328::Found;
use oldwire_text::printable;
use serde_json::json;

/// The words for a bit rate, on a line that has one.
pub fn at(rate: u32) -> String {
    match rate {
        0 => String::new(),
        _ => format!(" at {rate} bit/s"),
    }
}

pub struct Report {
    as_json: bool,
    found: Vec<Found>,
    objects: Vec<serde_json::Value>,
}

impl Report {
    pub fn new(as_json: bool) -> Self {
        Self {
            as_json,
            found: Vec::new(),
            objects: Vec::new(),
        }
    }

    pub fn found(&self) -> &[Found] {
        &self.found
    }

    /// `line` is how to reach the station, where the scan has had to find that out.
    pub fn add(&mut self, station: Found, line: Option<&str>) -> anyhow::Result<()> {
        let address = station.target.address;
        if self.as_json {
            let mut object = json!({
                "address": address.to_string(),
                "station": station.target.name,
                "device": station.target.device,
                "dialect": address.dialect().to_string(),
                "rate": Some(station.rate).filter(|&rate| rate > 0),
                "answer": station.answer,
            });
            if let Some(line) = line {
                object["line"] = line.into();
            }
            self.objects.push(object);
        } else {
            let dialect = line.map(|_| format!(", in the {} dialect", address.dialect()));
            let text = format!(
                "{:<6} {:<24} {}{}{}",
                address.to_string(),
                station.target.name,
                station.answer,
                at(station.rate),
                dialect.unwrap_or_default(),
            );
            writeln!(stdout(), "{}", printable(&text))?;
        }
        self.found.push(station);
        Ok(())
    }

    /// Writes the JSON. A scan that was stopped has still found these.
    pub fn finish(&self, is_complete: bool) -> anyhow::Result<()> {
        if self.as_json && (is_complete || !self.found.is_empty()) {
            writeln!(stdout(), "{:#}", json!(self.objects))?;
        }
        Ok(())
    }
}
