//! Which of a line's values Modbus can serve.

use std::sync::Arc;

use oldwire_x328::{Dialect, Kind, Point, Tables};

use super::Listed;
use super::list::parse_point;
use super::readings::key;
use crate::outputs::modbus::{Catalogue, Offer};

pub(super) struct Values {
    pub(super) tables: Arc<Tables>,
    pub(super) dialect: Dialect,
    /// With none, the line listens, and takes whatever it hears.
    pub(super) listed: Vec<Listed>,
}

impl Values {
    fn offer(&self, point: &Point) -> Offer {
        let is_number = match point.parameter.kind {
            Some(Kind::Text | Kind::Hex) => false,
            // With no type, SPI CCP's values are bytes, and the other dialects go by the text.
            None => self.dialect != Dialect::SpiCcp,
            Some(_) => true,
        };
        Offer {
            key: key(point),
            zone: None,
            station: point.target.name.clone(),
            command: point.parameter.name.clone(),
            unit: point.parameter.unit.clone(),
            is_number,
            placement: None,
        }
    }

    /// `zone` of a point that is read with all its zones.
    fn offer_zone(&self, point: &Point, zone: Option<u16>) -> Offer {
        let mut offer = self.offer(point);
        if let Some(zone) = zone {
            offer.zone = Some(zone);
            offer.command = point.of_zone(zone).parameter.name;
        }
        offer
    }

    fn find_by_name(&self, text: &str) -> Option<Offer> {
        let named = |name: &str| {
            let found = self.listed.iter().find(|listed| listed.is_named(name));
            found.map(|listed| &listed.point)
        };
        if let Some(point) = named(text) {
            return Some(self.offer(point));
        }
        let (name, zone) = text.rsplit_once('.')?;
        let point = named(name).filter(|point| point.parameter.zone.is_none())?;
        Some(self.offer_zone(point, Some(zone.parse().ok()?)))
    }
}

impl Catalogue for Values {
    fn listed(&self) -> Vec<Offer> {
        let offer = |listed: &Listed| Offer {
            placement: listed.placement,
            ..self.offer(&listed.point)
        };
        self.listed.iter().map(offer).collect()
    }

    fn find(&self, text: &str) -> Result<Offer, String> {
        if let Some(offer) = self.find_by_name(text.trim()) {
            return Ok(offer);
        }
        if text.contains(" as ") {
            return Err("a value's type goes in its line's `polls`, `points` or `tables`".into());
        }
        let wanted = parse_point(&self.tables, self.dialect, text, &self.listed)?;
        let address = wanted.target.address;
        let zone = wanted.parameter.zone;
        let command = wanted.parameter.poll.or(wanted.parameter.select);
        if let Some(command) = command.filter(|_| self.listed.is_empty()) {
            let heard = self.tables.point_at(&self.tables.at(address), command);
            return Ok(self.offer_zone(&heard, zone));
        }
        let read = |zone| {
            let mut points = self.listed.iter().map(|listed| &listed.point);
            points.find(|point| {
                point.target.address == address
                    && point.parameter.poll.or(point.parameter.select) == command
                    && point.parameter.zone == zone
            })
        };
        match (read(zone), read(None)) {
            (Some(point), _) => Ok(self.offer(point)),
            (None, Some(point)) => Ok(self.offer_zone(point, zone)),
            (None, None) => Err(format!(
                "the line does not read {wanted}; add it to its `polls` or `points`"
            )),
        }
    }
}
