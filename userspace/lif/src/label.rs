//! Changing a header, and making one anew.

use crate::header::{self, LABEL_LEN};
use crate::survey::Survey;
use crate::{Dump, Error, Geometry, Header, SECTOR, SectorState, Timestamp, name};

impl Dump {
    /// Mends the header, and says whether it had to be made anew from the directory. A sound one
    /// loses only an HP-41's junk label and stray bit. No size is recorded that is only a guess.
    pub fn mend_header(&mut self) -> Result<bool, Error> {
        let survey = Survey::of(self);
        if let Some(old) = survey.header {
            let sector = &mut self.image.0[..SECTOR];
            header::set_directory(sector, survey.directory);
            if old.label.is_none() {
                header::set_label(sector, [b' '; LABEL_LEN]);
            }
            return Ok(false);
        }
        if survey.entries.is_empty() {
            return Err(Error::Invalid(
                "no directory was found to make a header for; \
                 `oldwire lif salvage` looks for the files themselves"
                    .into(),
            ));
        }
        let sector = match Header::parse(self.image.part(0..1)) {
            // Only its directory is wrong, so its label, size and date stay.
            Ok(_) if !self.is_lost(0) => {
                let mut sector = self.image.part(0..1).to_vec();
                header::set_directory(&mut sector, survey.directory);
                sector
            }
            _ => header::encode([b' '; LABEL_LEN], survey.directory, None, Timestamp::NONE).into(),
        };
        self.image.0[..SECTOR].copy_from_slice(&sector);
        if let Some(map) = &mut self.map {
            map.set(0..1, SectorState::Good);
        }
        Ok(true)
    }

    /// Sets the label, which may be empty, in a sound header.
    pub fn set_label(&mut self, label: &str) -> Result<(), Error> {
        crate::dump::header(&mut self.image, self.map.as_ref())?;
        header::set_label(&mut self.image.0, name::label(label)?);
        Ok(())
    }

    /// Records the medium in a sound header. It must hold the directory and every file.
    pub fn set_geometry(&mut self, geometry: Geometry) -> Result<(), Error> {
        let (old, needed) = self.edit(|volume| {
            let ends = volume.files().map(|entry| entry.end());
            let needed = ends.fold(volume.header.directory_end(), u32::max);
            Ok::<_, Error>((volume.header.clone(), needed))
        })?;
        if needed > geometry.sectors() {
            return Err(Error::Invalid(format!(
                "the files need {needed} sectors, and that medium has {}; choose a larger one",
                geometry.sectors()
            )));
        }
        // An HP-41's stray bit would be believed in a header that has a version.
        header::set_directory(&mut self.image.0, old.directory_start..old.directory_end());
        header::set_geometry(&mut self.image.0, geometry);
        Ok(())
    }
}
