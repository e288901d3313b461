//! Keeping files apart by name.
//!
//! An HP-41 compares seven characters, and takes the first file that matches. If MORTGAGE1 kept its
//! name, READP "MORTGAGE2" would load it, whatever the other was called. So each host file of such a
//! group gets a short name, and asking for any of the long ones finds nothing. A name that a calculator
//! gave is never changed.

use oldwire_lif::{Entry, Name};

use super::index;
use super::mirror::{Item, Mirror};

/// As much of a listed name as an HP-41 compares.
fn head(listed: &str) -> &str {
    listed.get(..7).unwrap_or(listed).trim_end()
}

impl Item {
    /// Whether a calculator that asks for `entry` could get this file, or the reverse.
    fn is_rival_of(&self, entry: &Entry) -> bool {
        let [ours, theirs] = [self.entry.name(), entry.name()];
        let listed = theirs.to_string();
        let wants_alike = self.pair.is_named_by_host
            && self.pair.wanted != listed
            && head(&self.pair.wanted) == head(&listed);
        // Files that only an HP-71B or an HP-75 can load keep the names that its programs know.
        let concerns_hp41 = self.entry.suits_hp41() || entry.suits_hp41();
        ours == theirs || (concerns_hp41 && (ours.hp41_part() == theirs.hp41_part() || wants_alike))
    }
}

impl Mirror<'_> {
    /// Whether no calculator could take `name` for that of a file on the volume.
    pub(super) fn is_free(&self, name: &Name) -> bool {
        let listed = name.to_string();
        self.items.iter().all(|item| {
            item.entry.name().hp41_part() != name.hp41_part()
                && head(&item.pair.wanted) != head(&listed)
        })
    }

    pub(super) fn alias(&self, wanted: Name, shunned: Name) -> Name {
        let is_free = |name: &Name| name.hp41_part() != shunned.hp41_part() && self.is_free(name);
        // There are far more aliases than a directory has entries.
        wanted.alias(is_free).unwrap_or(wanted)
    }

    /// Adds a file under the name in its entry, or else renames it and its rivals.
    pub(super) fn add_apart(&mut self, item: Item) {
        let wanted = item.entry.name();
        let rivals =
            (0..self.items.len()).filter(|&index| self.items[index].is_rival_of(&item.entry));
        let mut must_yield = false;
        for index in rivals.collect::<Vec<_>>() {
            let rival = &self.items[index];
            let name = rival.entry.name();
            // Of a program and its listing, the program is the one that is asked for.
            let outranks = rival.entry.is_text() && !item.entry.is_text();
            let is_renamed = rival.pair.is_named_by_host
                && rival.pair.wanted == name.to_string()
                && (name != wanted || outranks);
            must_yield |= !(is_renamed && name == wanted);
            if is_renamed {
                self.rename(index, self.alias(name, wanted));
            }
        }
        let name = if must_yield {
            self.alias(wanted, wanted)
        } else {
            wanted
        };
        self.items.push(item);
        self.rename(self.items.len() - 1, name);
    }

    pub(super) fn rename(&mut self, index: usize, name: Name) {
        let item = &mut self.items[index];
        item.entry = item.entry.with_name(name);
        item.pair.name = name.to_string();
        item.pair.digest = index::digest(&self.room.file(&item.entry));
    }

    pub(super) fn warn_of_names(&mut self) {
        for Item { entry, pair } in &self.items {
            if pair.is_named_by_host && pair.name != pair.wanted {
                self.notes.push(format!(
                    "{} is on the drive as {}, since an HP-41 could take {} for another file",
                    pair.host, pair.name, pair.wanted
                ));
            }
            let warnings = entry.name_warnings(self.items.iter().map(|item| &item.entry));
            self.notes.extend(
                warnings
                    .iter()
                    .map(|warning| format!("{}: {warning}", pair.host)),
            );
        }
    }
}
