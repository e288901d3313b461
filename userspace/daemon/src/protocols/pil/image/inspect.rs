//! What an image file is: its size as a medium, its container, and its damage.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::unix::fs::FileExt;
use std::path::Path;

use oldwire_lif::{Container, Dump, Error, Geometry, Header, RescueMap, Volume};
use oldwire_pil::devices::SECTOR;

use super::catalog::Catalog;
use super::{MAX_SECTORS, read_sector};

/// A container of the largest medium, with room for its own marks.
const MAX_FILE: u64 = 2 * MAX_SECTORS as u64 * SECTOR as u64;
const TOO_LARGE: &str = "it is larger than the 16 MB that an HP-IL drive can address";

/// Checks that a file can be a medium, without locking it.
pub(super) fn inspect(path: &Path, fixed: Option<Geometry>) -> Result<Geometry, String> {
    let shown = path.display();
    match fs::metadata(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => Err(format!(
            "there is no image {shown}; make one with `oldwire lif new {shown}`"
        )),
        Ok(folder) if folder.is_dir() => Err(format!(
            "{shown} is a folder; serve it as a folder, not as a drive"
        )),
        Ok(other) if !other.is_file() => Err(format!("{shown} is not a regular file")),
        _ => {
            let measure = || {
                let file = File::open(path)?;
                RescueMap::load(path)?;
                geometry(&file, unpack(&file)?.as_ref(), fixed)
            };
            measure().map_err(|error| format!("{shown}: {error}"))
        }
    }
}

fn read_all(file: &File) -> Result<Dump, Error> {
    let len = file.metadata()?.len();
    if len > MAX_FILE {
        return Err(Error::Invalid(TOO_LARGE.into()));
    }
    let mut bytes = vec![0; len as usize];
    file.read_exact_at(&mut bytes, 0)?;
    Dump::from_bytes(bytes)
}

/// The disc in a TeleDisk or ImageDisk file. A plain image gives `None`.
pub(super) fn unpack(file: &File) -> Result<Option<Dump>, Error> {
    let (first, _) = read_sector(file, 0)?;
    Container::of(&first).map(|_| read_all(file)).transpose()
}

/// The medium that the settings give; else the LIF header's; else, for a volume, one that is no
/// larger than its real medium can have been; else the one of just this size; else the smallest HDRIVE
/// that holds the file.
pub(super) fn geometry(
    file: &File,
    unpacked: Option<&Dump>,
    fixed: Option<Geometry>,
) -> Result<Geometry, Error> {
    let (sector, have) = read_sector(file, 0)?;
    let (first, len) = match unpacked {
        Some(dump) => (&dump.image.0[..SECTOR], dump.image.0.len() as u64),
        None => (&sector[..have], file.metadata()?.len()),
    };
    let sectors = u32::try_from(len.div_ceil(SECTOR as u64)).unwrap_or(u32::MAX);
    let header = match Header::parse(first) {
        // A single file is 32 bytes longer than its sectors, or is cut short; a raw medium is neither.
        Err(error @ Error::SingleFile(_)) if len % SECTOR as u64 != 0 => return Err(error),
        header => header.ok(),
    };
    let recorded = header.as_ref().and_then(|header| header.geometry);
    let guess = || {
        // A file that was made and never filled lies past the image's end, and shows that room.
        let files = Catalog::of(file).map_or(Vec::new(), |catalog| catalog.files);
        let ends = files.iter().map(|entry| entry.extent().end);
        let least = sectors.max(Geometry::CASSETTE.sectors());
        Geometry::exactly(ends.filter(|&end| end <= MAX_SECTORS).fold(least, u32::max))
    };
    let exact = Geometry::holding(sectors).filter(|named| named.sectors() == sectors);
    let chosen = fixed
        .or(recorded)
        .or_else(|| (header.is_some() || unpacked.is_some()).then(guess))
        .or(exact)
        .or(Geometry::holding(sectors.max(Geometry::HDRIVE1.sectors())));
    let needed = recorded.map_or(sectors, Geometry::sectors);
    match chosen.filter(|chosen| chosen.sectors().max(sectors) <= MAX_SECTORS) {
        Some(chosen) if chosen.sectors() >= needed => Ok(chosen),
        Some(_) => Err(Error::Invalid(format!(
            "its {needed} sectors do not fit this drive's `medium`; choose a larger one, or none"
        ))),
        None => Err(Error::Invalid(TOO_LARGE.into())),
    }
}

/// What reading all of an image shows.
#[derive(Default)]
pub(super) struct Damage {
    pub warnings: Vec<String>,
    /// For an image with no map, the sectors that are evidently lost.
    pub evident: Option<RescueMap>,
}

pub(super) fn damage(path: &Path, file: &File) -> Damage {
    /// More would bury the log's other lines, and `oldwire lif check` lists all.
    const MAX_WARNINGS: usize = 8;
    let look = || {
        let mut dump = read_all(file)?;
        let mut warnings = Vec::new();
        match dump.container {
            Some(kind) => warnings.push(format!("{kind} images are served write-protected")),
            None => dump.map = RescueMap::load(path)?,
        }
        let lost = RescueMap::list(dump.lost());
        let mut volume = match Volume::from_dump(dump) {
            // A drive serves any medium, LIF or not.
            Err(Error::NotLif(_)) => {
                warnings.extend((!lost.is_empty()).then(|| format!("it lacks sector {lost}")));
                let evident = None;
                return Ok(Damage { warnings, evident });
            }
            volume => volume?,
        };
        warnings.extend(volume.check()?.iter().map(ToString::to_string));
        warnings.extend(volume.warnings());
        warnings.truncate(MAX_WARNINGS);
        let evident = volume.evident_losses();
        Ok(Damage { warnings, evident })
    };
    look().unwrap_or_else(|error: Error| Damage {
        warnings: vec![error.to_string()],
        evident: None,
    })
}
