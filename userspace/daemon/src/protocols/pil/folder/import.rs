//! From the folder to the volume: what the host has done.

use std::fs;

use oldwire_lif::Timestamp;

use super::VOLUME;
use super::host::sum;
use super::index::Pair;
use super::mirror::{Item, MAX_FILES, Mirror};
use crate::DriverError;

impl Mirror<'_> {
    /// A file that has changed gets new sectors, so a calculator that has the old one open harms neither.
    pub(super) fn import(&mut self, hosts: &[String]) {
        let mut changed = Vec::new();
        for mut item in std::mem::take(&mut self.items) {
            if self.is_current(&mut item) {
                self.items.push(item);
            } else {
                self.retire(&item);
                changed.push(item);
            }
        }
        // These go first, so that they keep their names and their places in a full directory.
        for old in &changed {
            self.try_to_read_in(&old.pair.host, Some(old));
        }
        for host in hosts {
            if !self
                .items
                .iter()
                .chain(&changed)
                .any(|item| item.pair.host == *host)
            {
                self.try_to_read_in(host, None);
            }
        }
    }

    /// Whether the host file is still this file. A `chmod` or a `touch` changes nothing on the volume.
    fn is_current(&mut self, Item { entry, pair }: &mut Item) -> bool {
        let Some(stamp) = self.host.stamp(&pair.host) else {
            return false;
        };
        if !stamp.is_empty() && stamp == pair.stamp && !pair.sum.is_empty() {
            return true;
        }
        let Some(bytes) = self.host.read(&pair.host) else {
            return false;
        };
        let now = sum(&bytes);
        if now != pair.sum {
            let name = self.forms.wanted(&pair.host, &bytes).unwrap_or_default();
            let is_renamed = name != pair.wanted && !pair.sum.is_empty();
            if is_renamed
                || !self
                    .forms
                    .is_same(&self.room.file(entry), &pair.host, &bytes)
            {
                return false;
            }
            pair.sum = now;
            pair.is_copy = false;
            pair.wanted = name;
        }
        pair.stamp = stamp;
        true
    }

    fn try_to_read_in(&mut self, host: &str, old: Option<&Item>) {
        // The stamp is taken before the bytes, so that a change while they are read shows next time.
        if let Some(stamp) = self.host.stamp(host)
            && let Err(problem) = self.read_in(host, stamp, old)
        {
            self.notes.push(format!("{host} is left out: {problem}"));
        }
    }

    fn read_in(
        &mut self,
        host: &str,
        stamp: String,
        old: Option<&Item>,
    ) -> Result<(), DriverError> {
        // One slot is for the end mark, and one for where the next file goes.
        let most = MAX_FILES.min(self.room.slots().saturating_sub(2));
        if self.items.len() >= most && old.is_none() {
            return Err(format!("the drive holds {most} files; move some to a subfolder").into());
        }
        let bytes = self.host.read_within(host, self.room.capacity)?;
        let created = Timestamp::local(fs::metadata(self.host.path(host))?.modified()?);
        let import = self.forms.import(host, &bytes, None, created)?;
        let notes = import.notes.clone();
        let file = import.into_only()?;
        if let Some(hazard) = file.hazard() {
            return Err(hazard.into());
        }
        let files = self.entries();
        let entry = self
            .room
            .place(&file, host, &files)
            .ok_or_else(|| self.no_room(file.entry().sectors()))?;
        self.notes
            .extend(notes.iter().map(|note| format!("{host}: {note}")));
        let pair = Pair {
            host: host.to_owned(),
            stamp,
            sum: sum(&bytes),
            wanted: entry.name().to_string(),
            is_named_by_host: true,
            ..Pair::default()
        };
        let is_taken = |old: &Item| {
            self.items
                .iter()
                .any(|item| item.entry.name() == old.entry.name())
        };
        match old.filter(|old| old.pair.wanted == pair.wanted && !is_taken(old)) {
            Some(old) => {
                let is_named_by_host = old.pair.is_named_by_host;
                let pair = Pair {
                    is_named_by_host,
                    ..pair
                };
                self.items.push(Item { entry, pair });
                self.rename(self.items.len() - 1, old.entry.name());
            }
            None => self.add_apart(Item { entry, pair }),
        }
        Ok(())
    }

    fn no_room(&self, needed: u32) -> String {
        let used: u32 = self.items.iter().map(|item| item.entry.sectors()).sum();
        let cure = match self.room.directory.end + used + needed <= self.room.capacity {
            true => format!(
                "the free ones are scattered, or are kept because a calculator may still have them \
                 open; close its files, and remove {VOLUME} to have the volume made afresh"
            ),
            false => "remove files".into(),
        };
        format!("there is no room for its {needed} sectors; {cure}")
    }
}
