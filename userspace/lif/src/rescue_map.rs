//! Which sectors of an image were read from its medium, kept beside it as a GNU ddrescue mapfile.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::{Error, SECTOR, write_whole};

/// Room for a line a sector on the largest medium.
const MAX_MAP_LEN: u64 = 4 << 20;
const SECTOR_BYTES: u64 = SECTOR as u64;

/// What is known of one sector of an image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum SectorState {
    /// Nobody has tried to read it. The image has filler there, or ends before it.
    Untried,
    /// The image has what the medium has.
    Good,
    /// It could not be read. The image has filler there.
    Bad,
}

/// A state for each sector of an image. Its `Display` is the text of the mapfile.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RescueMap(Vec<SectorState>);

impl RescueMap {
    /// The most sectors that a drive can address, and so that a map can have.
    pub const MAX_SECTORS: u32 = 1 << 16;

    /// A map of `sectors` sectors, at most [`Self::MAX_SECTORS`], all untried.
    pub fn new(sectors: u32) -> Self {
        let sectors = sectors.min(Self::MAX_SECTORS);
        Self(vec![SectorState::Untried; sectors as usize])
    }

    /// Where the map of `image` is kept: its name with `.map` added.
    pub fn path_for(image: &Path) -> PathBuf {
        let mut path = image.as_os_str().to_owned();
        path.push(".map");
        path.into()
    }

    /// The map that `image` has. A link to an image must not hide the one beside the image itself.
    pub fn locate(image: &Path) -> Option<PathBuf> {
        let names = [Some(image.to_owned()), image.canonicalize().ok()];
        let mut paths = names.iter().flatten().map(|name| Self::path_for(name));
        paths.find(|path| path.symlink_metadata().is_ok())
    }

    /// Reads the map of `image`, if it has one. One that cannot be read is an error, because
    /// passing over it would turn filler into data.
    pub fn load(image: &Path) -> Result<Option<Self>, Error> {
        let Some(path) = Self::locate(image) else {
            return Ok(None);
        };
        let unusable = |problem: &dyn fmt::Display| {
            Error::Invalid(format!(
                "{} is not a map of the image's sectors ({problem}); mend it, or move it away",
                path.display()
            ))
        };
        if !path.is_file() {
            return Err(unusable(&"it is not a regular file"));
        }
        let text = oldwire_text::read_text(&path, MAX_MAP_LEN)
            .map_err(|error| Error::Invalid(error.to_string()))?;
        let map = Self::parse(&text).map_err(|error| unusable(&error))?;
        Ok(Some(map))
    }

    /// Replaces the map of `image` all at once.
    pub fn save(&self, image: &Path) -> std::io::Result<()> {
        let path = Self::locate(image).unwrap_or_else(|| Self::path_for(image));
        write_whole(&path, self.to_string().as_bytes())
    }

    /// Reads a mapfile. A sector is good only if all of it is.
    pub fn parse(text: &str) -> Result<Self, Error> {
        let lines = (1..).zip(text.lines().map(without_comment));
        let mut lines = lines.filter(|(_, line)| !line.is_empty()).peekable();
        // The first line says where the rescue had got to. Taking a block for it would lose that block.
        lines.next_if(|(_, line)| block(line).is_none());
        let mut states = Vec::new();
        let mut next_byte = 0;
        for (number, line) in lines {
            let invalid = |problem: &str| Error::Invalid(format!("line {number} {problem}"));
            let (bytes, state) =
                block(line).ok_or_else(|| invalid("is not a position, a size and a status"))?;
            if bytes.start != next_byte {
                return Err(invalid("does not begin where the block before it ends"));
            }
            let end = bytes.end.div_ceil(SECTOR_BYTES);
            if end > Self::MAX_SECTORS.into() {
                return Err(invalid("goes past the largest medium"));
            }
            let shares_a_sector = !bytes.start.is_multiple_of(SECTOR_BYTES) && !bytes.is_empty();
            if let Some(last) = states.last_mut()
                && shares_a_sector
                && state != SectorState::Good
            {
                *last = state;
            }
            states.resize(end as usize, state);
            next_byte = bytes.end;
        }
        match states.is_empty() {
            true => Err(Error::Invalid("it lists no blocks".into())),
            false => Ok(Self(states)),
        }
    }

    /// The number of sectors that the map speaks of.
    pub fn sectors(&self) -> u32 {
        self.0.len() as u32
    }

    /// The state of a sector, unless the map ends before it.
    pub fn state(&self, sector: u32) -> Option<SectorState> {
        self.0.get(sector as usize).copied()
    }

    /// Whether the map says that the image lacks this sector: it is bad or untried.
    pub fn is_lost(&self, sector: u32) -> bool {
        self.state(sector)
            .is_some_and(|state| state != SectorState::Good)
    }

    /// The lost sectors among `sectors`, in order.
    pub fn lost(&self, sectors: Range<u32>) -> impl Iterator<Item = u32> + '_ {
        (sectors.start..sectors.end.min(self.sectors())).filter(|&sector| self.is_lost(sector))
    }

    /// The sectors that are in `state`, in order.
    pub fn sectors_in(&self, state: SectorState) -> impl Iterator<Item = u32> + '_ {
        (0..self.sectors()).filter(move |&sector| self.state(sector) == Some(state))
    }

    /// Gives `state` to those of `sectors` that the map has.
    pub fn set(&mut self, sectors: Range<u32>, state: SectorState) {
        let end = sectors.end.min(self.sectors());
        let start = sectors.start.min(end);
        self.0[start as usize..end as usize].fill(state);
    }

    /// Writes rising sector numbers for people to read, as `7, 12-15`.
    pub fn list(sectors: impl IntoIterator<Item = u32>) -> String {
        let sectors: Vec<u32> = sectors.into_iter().collect();
        let runs = sectors.chunk_by(|before, after| before.checked_add(1) == Some(*after));
        let shown = runs.map(|run| match run {
            [first, .., last] => format!("{first}-{last}"),
            _ => run[0].to_string(),
        });
        shown.collect::<Vec<_>>().join(", ")
    }
}

impl fmt::Display for RescueMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let unfinished = self.0.contains(&SectorState::Untried);
        let status = if unfinished { '?' } else { '+' };
        writeln!(
            f,
            "# Mapfile of `oldwire pil image`, in bytes: + read, - bad, ? not tried"
        )?;
        writeln!(f, "# current_pos  current_status  current_pass")?;
        writeln!(f, "0x00000000  {status}  1")?;
        writeln!(f, "# pos  size  status")?;
        let mut position = 0;
        for run in self.0.chunk_by(PartialEq::eq) {
            let mark = match run[0] {
                SectorState::Untried => '?',
                SectorState::Good => '+',
                SectorState::Bad => '-',
            };
            let size = run.len() * SECTOR;
            writeln!(f, "0x{position:08X}  0x{size:08X}  {mark}")?;
            position += size;
        }
        Ok(())
    }
}

fn without_comment(line: &str) -> &str {
    line.split('#').next().unwrap_or_default().trim()
}

/// The bytes that a line speaks of, and their state.
fn block(line: &str) -> Option<(Range<u64>, SectorState)> {
    let [position, size, mark] = line.split_whitespace().collect::<Vec<_>>()[..] else {
        return None;
    };
    let state = match mark {
        "+" => SectorState::Good,
        "?" => SectorState::Untried,
        // ddrescue has the last two for parts that failed and that it has not yet narrowed down.
        "-" | "*" | "/" => SectorState::Bad,
        _ => return None,
    };
    let start = number(position)?;
    Some((start..start.checked_add(number(size)?)?, state))
}

/// ddrescue reads numbers as C does.
fn number(word: &str) -> Option<u64> {
    let word = word.to_ascii_lowercase();
    match word.strip_prefix("0x") {
        Some(digits) => u64::from_str_radix(digits, 16).ok(),
        None if word.starts_with('0') => u64::from_str_radix(&word, 8).ok(),
        None => word.parse().ok(),
    }
}
