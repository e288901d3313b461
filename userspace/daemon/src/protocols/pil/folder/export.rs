//! From the volume to the folder: what calculators have done.

use std::io;
use std::path::Path;

use oldwire_lif::{Entry, File, FileType, Form};

use super::TRASH;
use super::forms::is_source;
use super::host::sum;
use super::index::{self, Pair, Retired};
use super::mirror::{Item, Mirror};
use super::room;
use crate::DriverError;

const UNSAFE: &str = ".unsafe.";

impl Mirror<'_> {
    /// Makes an item of each of `entries`, writing out those that `pairs` do not account for. `hosts`
    /// are the folder's files.
    pub(super) fn export(
        &mut self,
        entries: &[Entry],
        mut pairs: Vec<Pair>,
        hosts: &[String],
    ) -> Result<(), DriverError> {
        // Where two files have one name, the pair is that of the one that has not changed.
        let mut changed = Vec::new();
        for &entry in entries {
            let name = entry.name().to_string();
            let digest = index::digest(&self.room.file(&entry));
            match pairs
                .iter()
                .position(|pair| pair.name == name && pair.digest == digest)
            {
                Some(index) => self.keep(entry, pairs.remove(index)),
                None => changed.push(entry),
            }
        }
        let mut take_pair = |entry: &Entry| {
            let name = entry.name().to_string();
            let index = pairs.iter().position(|pair| pair.name == name)?;
            Some(pairs.remove(index))
        };
        let mut changed: Vec<_> = changed
            .into_iter()
            .map(|entry| (entry, take_pair(&entry)))
            .collect();
        for purged in &pairs {
            self.retire_left(purged, None);
            // A host file that has changed since is kept, and comes back as a new one.
            if self.is_unchanged(purged) {
                self.host.discard(&purged.host, None)?;
            }
        }
        // Those that have a host file go first, so that no new one is taken for theirs.
        changed.sort_by_key(|(_, pair)| pair.is_none());
        for (entry, pair) in changed {
            self.take_changed(entry, pair, hosts)?;
        }
        for entry in self.entries() {
            self.room.claim(&entry.extent());
        }
        self.take_late_writes(hosts)
    }

    fn keep(&mut self, entry: Entry, mut pair: Pair) {
        self.retire_left(&pair, Some(&entry));
        if pair.entry.is_none() {
            // The first version did not say where a name came from, but gave its own files these.
            let own = ["txt", "lif"].map(|ending| format!("{}.{ending}", entry.name().host_stem()));
            pair.is_named_by_host = !own.contains(&pair.host);
            pair.wanted = pair.name.clone();
        }
        self.items.push(Item { entry, pair });
    }

    /// Keeps the host's files off the sectors of one that a calculator has purged, or has put at `now`.
    fn retire_left(&mut self, pair: &Pair, now: Option<&Entry>) {
        let old = pair.entry.map(|stored| stored.0);
        if let Some(old) = old.filter(|old| now.is_none_or(|now| now.start() != old.start())) {
            self.room.retire(old.extent(), &pair.host, None, false);
        }
    }

    fn take_changed(
        &mut self,
        mut entry: Entry,
        old: Option<Pair>,
        hosts: &[String],
    ) -> Result<(), DriverError> {
        let old_start = old
            .as_ref()
            .and_then(|pair| pair.entry)
            .map(|old| old.0.start());
        if old_start != Some(entry.start()) {
            entry = entry.with_extent(entry.start(), room::needed_sectors(&self.room.file(&entry)));
        }
        let file = self.room.file(&entry);
        let mut pair = match old {
            Some(old) => {
                self.retire_left(&old, Some(&entry));
                self.write_again(&file, old, hosts)?
            }
            None => self.write_new(&file, self.forms.for_new(&file), hosts)?,
        };
        pair.name = entry.name().to_string();
        pair.digest = index::digest(&file);
        self.items.push(Item { entry, pair });
        Ok(())
    }

    /// The host file keeps its name where it keeps its form.
    fn write_again(
        &mut self,
        file: &File,
        old: Pair,
        hosts: &[String],
    ) -> Result<Pair, DriverError> {
        let kind = file.entry().file_type();
        let is_program = kind == FileType::HP41_PROGRAM;
        let was_unsafe = old.host.contains(UNSAFE);
        // An HP-41 writes the entry before the program, and the good copy must outlast that.
        if let Some(flaw) = file.flaw().filter(|_| is_program && !was_unsafe) {
            self.host
                .put_in_trash(&file.host_name(Form::Lif), &file.export(Form::Lif)?)?;
            self.notes.push(format!(
                "{} stays as it is, since the calculator has not finished saving it ({flaw})",
                old.host
            ));
            return Ok(old);
        }
        let present = self.host.read(&old.host);
        let old_form = Form::of(Path::new(&old.host), present.as_deref().unwrap_or_default());
        let form = self.forms.for_changed(file, old_form);
        // Saving a program that has not changed must not cost its listing the comments.
        let still_holds = |present: &&Vec<u8>| {
            is_source(form) && form == old_form && self.forms.is_same(file, &old.host, present)
        };
        let bytes = match present.as_ref().filter(still_holds) {
            Some(present) => present.clone(),
            None => self.forms.export(file, form)?,
        };
        let is_blocked = self.host.has(&old.host) && self.host.stamp(&old.host).is_none();
        let stays = form == old_form
            && form == Form::of(Path::new(&old.host), &bytes)
            && !is_blocked
            && was_unsafe == file.hazard().is_some()
            && self.forms.is_same(file, &old.host, &bytes);
        let (pair, is_in_trash) = if !stays {
            let hosts: Vec<String> = hosts
                .iter()
                .filter(|&host| *host != old.host)
                .cloned()
                .collect();
            let is_there = self.host.stamp(&old.host).is_some();
            let is_in_trash = is_there && self.host.discard(&old.host, old.own_sum())?;
            (self.write_new(file, form, &hosts)?, is_in_trash)
        } else if present.as_ref() == Some(&bytes) {
            let is_copy = old.own_sum() == Some(&sum(&bytes));
            (self.pair(&old.host, &bytes, is_copy), false)
        } else {
            let is_in_trash = self.host.replace(&old.host, &bytes, old.own_sum())?;
            (self.pair(&old.host, &bytes, true), is_in_trash)
        };
        if is_in_trash {
            let host = &old.host;
            self.notes.push(format!(
                "the calculator has saved {host}; the host's version is in {TRASH}"
            ));
        }
        Ok(Pair {
            is_named_by_host: stays && old.is_named_by_host,
            ..pair
        })
    }

    /// A new file displaces nothing. If the folder has it already, as after a kill, that copy is taken.
    fn write_new(
        &mut self,
        file: &File,
        form: Form,
        hosts: &[String],
    ) -> Result<Pair, DriverError> {
        let is_paired = |host: &str| self.items.iter().any(|item| item.pair.host == host);
        let existing = |host: &str| {
            let bytes = (!is_paired(host)).then(|| self.host.read(host)).flatten()?;
            self.forms
                .is_same(file, host, &bytes)
                .then(|| self.pair(host, &bytes, false))
        };
        let is_named_so =
            |host: &&String| File::name_for(Path::new(host)).ok() == Some(file.entry().name());
        if let Some(pair) = hosts
            .iter()
            .filter(is_named_so)
            .find_map(|host| existing(host))
        {
            return Ok(pair);
        }
        let usual = file.host_name(form);
        let (stem, ending) = usual.split_once('.').unwrap_or_default();
        let mut host = usual.clone();
        for number in 2.. {
            if let Some(pair) = existing(&host) {
                return Ok(pair);
            }
            if !is_paired(&host) && !self.host.has(&host) {
                break;
            }
            host = format!("{stem}.{number}.{ending}");
        }
        let bytes = self.forms.export(file, form)?;
        self.host.create(&host, &bytes)?;
        Ok(self.pair(&host, &bytes, true))
    }

    /// With no stamp, the next look at the folder compares the bytes.
    fn pair(&self, host: &str, bytes: &[u8], is_copy: bool) -> Pair {
        Pair {
            host: host.to_owned(),
            sum: sum(bytes),
            is_copy,
            wanted: self.forms.wanted(host, bytes).unwrap_or_default(),
            ..Pair::default()
        }
    }

    /// A calculator has written to a file that the host had taken away. It must still have it open, so
    /// the file comes back where it was, and what it writes reaches the folder.
    fn take_late_writes(&mut self, hosts: &[String]) -> Result<(), DriverError> {
        for mut run in std::mem::take(&mut self.room.retired) {
            let now = sum(&self.room.read(run.extent()));
            let has_slot = self.items.len() + 2 < self.room.slots();
            match run.entry.filter(|_| run.may_be_open && has_slot) {
                _ if now == run.sum => self.room.retired.push(run),
                Some(stored) => self.bring_back(stored.0, &run.host, hosts)?,
                None => {
                    self.put_sectors_in_trash(&run)?;
                    run.sum = now;
                    self.room.retired.push(run);
                }
            }
        }
        Ok(())
    }

    fn bring_back(
        &mut self,
        entry: Entry,
        old_host: &str,
        hosts: &[String],
    ) -> Result<(), DriverError> {
        let name = entry.name();
        let name = if self.is_free(&name) {
            name
        } else {
            self.alias(name, name)
        };
        self.take_changed(entry.with_name(name), None, hosts)?;
        let host = self.items.last().map_or("", |item| &item.pair.host);
        self.notes.push(format!(
            "a calculator still has the old {old_host} open, and what it writes goes to {host}"
        ));
        Ok(())
    }

    fn put_sectors_in_trash(&mut self, run: &Retired) -> io::Result<()> {
        let sectors = self.room.read(run.extent());
        let (name, bytes) = match run.entry {
            Some(stored) => {
                let entry = stored.0.with_extent(0, stored.0.sectors());
                let name = format!("{}.lif", entry.name().host_stem());
                (name, [&entry.to_bytes(), &sectors[..]].concat())
            }
            None => (format!("sector-{}.bin", run.start), sectors),
        };
        self.host.put_in_trash(&name, &bytes)?;
        self.notes.push(format!(
            "a calculator has written to sectors that no file has; they are in {TRASH}, as {name}"
        ));
        Ok(())
    }
}
