//! The registers as they stand when a request comes. Nothing is stored, so nothing can be left over.

use std::ops::Range;
use std::sync::Arc;

use serde::Deserialize;

use super::Settings;
use super::map::Entry;
use super::pdu::Exception;
use crate::outputs::Source;

/// What a read of a float that has no good value gets.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum OnFailure {
    /// The other values of the same read stay usable.
    #[default]
    Nan,
    Exception,
}

pub(super) struct View<'a> {
    settings: &'a Settings,
    sources: Vec<Arc<dyn Source>>,
}

impl<'a> View<'a> {
    pub(super) fn new(settings: &'a Settings, sources: Vec<Arc<dyn Source>>) -> Self {
        Self { settings, sources }
    }

    pub(super) fn words(&self, registers: Range<u32>) -> Result<Vec<u16>, Exception> {
        // A wrong address is the client's to mend, so it is reported whatever the values are.
        let mut entries = Vec::new();
        let mut next = registers.start;
        while next < registers.end {
            let entry = self.entry(next)?;
            // Halves from two requests could be of two readings, and half a NaN looks like a number.
            if u32::from(entry.placement.register) != next || entry.placement.end() > registers.end
            {
                return Err(Exception::IllegalDataAddress);
            }
            next = entry.placement.end();
            entries.push(entry);
        }
        let mut words = Vec::new();
        for entry in entries {
            let form = entry.placement.form;
            let stand_in = form
                .no_value()
                .filter(|_| self.settings.on_failure == OnFailure::Nan);
            let bits = self.bits(entry).or(stand_in);
            let bits = bits.ok_or(Exception::TargetFailed)?;
            words.extend(self.settings.word_order.words(form, bits));
        }
        Ok(words)
    }

    /// For each of these registers, whether it holds a good value.
    pub(super) fn flags(&self, registers: Range<u32>) -> Result<Vec<bool>, Exception> {
        let is_good = |register| Ok(self.bits(self.entry(register)?).is_some());
        registers.map(is_good).collect()
    }

    fn entry(&self, register: u32) -> Result<&'a Entry, Exception> {
        let entry = self.settings.map.at(register);
        entry.ok_or(Exception::IllegalDataAddress)
    }

    /// The bits of a value that is good and fresh, and fits its registers.
    fn bits(&self, entry: &Entry) -> Option<u32> {
        let mut sources = self.sources.iter();
        let source = sources.find(|source| source.line() == entry.line)?;
        let latest = source.latest(&entry.offer.key, entry.offer.zone)?;
        if latest.age > self.settings.stale_after.unwrap_or(latest.life) {
            return None;
        }
        entry.placement.encode(latest.number)
    }
}
