//! What is no damage, but is worth knowing.

use crate::{Entry, File, RescueMap, Sectors, Volume};

impl<S: Sectors> Volume<S> {
    /// What is odd about the volume as a whole, though it harms no file.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if !self.has_end_mark() && !self.entries.last().is_some_and(Entry::is_zeros) {
            warnings.push(
                "the directory is full and has no end mark, so an HP-41 would read on past it for \
                 over an hour; remove a file and pack the volume"
                    .into(),
            );
        }
        let image = self.stored_sectors();
        if image > self.capacity() {
            let header = self.capacity();
            warnings.push(format!(
                "the image has {image} sectors, but its header gives {header}"
            ));
        }
        let lost = self.map.iter().flat_map(|map| map.lost(0..map.sectors()));
        let lost = RescueMap::list(lost);
        if !lost.is_empty() {
            warnings.push(format!("the image lacks sector {lost}, which was not read"));
        }
        warnings
    }

    /// Why a file that has been read from this volume may yet be wrong.
    pub fn doubt(&self, file: &File) -> Option<String> {
        let name = file.entry.name();
        if let Some(flaw) = file.flaw() {
            return Some(format!("{name} is damaged: {flaw}"));
        }
        // A map, or the drive itself, would have said if the sector had been lost.
        let is_unvouched = self.map.is_none() && self.medium.stored().is_some();
        (is_unvouched && file.has_filler()).then(|| format!("{name} {}", File::FILLER_DOUBT))
    }

    /// What would go wrong if a calculator asked for this file by its name.
    pub fn name_warnings(&self, entry: &Entry) -> Vec<String> {
        entry.name_warnings(self.files())
    }
}

impl File {
    pub(crate) const FILLER_DOUBT: &str = "has a whole sector of filler, which is rare in its type, so that sector may have been lost";
}

impl Entry {
    /// What would go wrong if a calculator asked for this file by its name, in a directory that has
    /// `files`.
    pub fn name_warnings<'a>(&self, files: impl IntoIterator<Item = &'a Self>) -> Vec<String> {
        let name = self.name();
        let mut warnings = Vec::new();
        let is_twin = |other: &&Self| {
            other.name() != name
                && other.name().hp41_part() == name.hp41_part()
                && (self.suits_hp41() || other.suits_hp41())
        };
        if let Some(twin) = files.into_iter().find(is_twin) {
            warnings.push(format!(
                "an HP-41 compares seven characters, so it cannot tell {name} from {}; rename one",
                twin.name()
            ));
        }
        let is_for_hp71 = self.is_text() || self.is_of("HP-71");
        if is_for_hp71 && !name.suits_hp71() {
            warnings.push(format!(
                "an HP-71B cannot use the name {name}; it takes a capital, then capitals and digits"
            ));
        }
        if self.is_of("HP-41") && name.bytes().iter().any(|byte| b"_,".contains(byte)) {
            warnings.push(format!(
                "the name {name} cannot be typed as a file's name on an HP-41; rename it"
            ));
        }
        warnings
    }
}
