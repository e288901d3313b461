//! What a drive reads and writes.

/// The bytes in a sector.
pub const SECTOR: usize = 256;
/// One sector.
pub type Sector = [u8; SECTOR];

/// The result of [`Medium::acquire`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Acquired {
    /// The drive has the medium, just as it left it.
    Same,
    /// It has the medium, which something else has changed or replaced.
    Changed,
    /// Something else has it for the moment.
    Locked,
    /// There is none.
    Absent,
}

/// A tape or a disc. An error is one of the drive's codes in [`status`](crate::status).
pub trait Medium: Send {
    /// Takes the medium for the drive alone. Sectors are used only between this and `release`.
    fn acquire(&mut self) -> Acquired {
        Acquired::Same
    }

    /// Having been found [changed](Acquired::Changed) while the drive was idle, takes out of `buffer`
    /// whatever has become wrong. That is buffer 1, where an HP-41 keeps what it knows of the medium.
    /// It says whether the sector `position`, where the drive stands, is still what it was.
    fn carry_over(&mut self, buffer: &mut Sector, _position: u32) -> bool {
        *buffer = [0; SECTOR];
        false
    }

    /// Whether the medium that the drive has is still the one in it, untouched by anything else.
    fn is_current(&self) -> bool {
        true
    }

    /// The drive has gone idle.
    fn release(&mut self) {}

    /// Tracks, surfaces, and sectors in a track.
    fn dimensions(&self) -> [u32; 3];

    /// Reads a sector.
    fn read(&mut self, number: u32) -> Result<Sector, u8>;

    /// Writes a sector. When it returns, the sector must outlive this process.
    fn write(&mut self, number: u32, sector: &Sector) -> Result<(), u8>;

    /// Fills every sector with FF.
    fn format(&mut self) -> Result<(), u8>;

    /// Changes to the medium with this name, or says why not.
    fn insert(&mut self, _name: &str) -> Result<(), String> {
        Err("this drive's medium cannot be changed".into())
    }
}

/// A medium in memory.
#[derive(Clone, Debug)]
pub struct Memory {
    dimensions: [u32; 3],
    bytes: Vec<u8>,
}

impl Memory {
    /// A medium that begins with `bytes`, and has zeros after them.
    pub fn new(dimensions: [u16; 3], mut bytes: Vec<u8>) -> Self {
        bytes.resize(
            dimensions.map(usize::from).iter().product::<usize>() * SECTOR,
            0,
        );
        Self {
            dimensions: dimensions.map(u32::from),
            bytes,
        }
    }

    fn sector(&mut self, number: u32) -> Result<&mut Sector, u8> {
        let sectors = self.bytes.as_chunks_mut().0;
        sectors
            .get_mut(number as usize)
            .ok_or(crate::status::OUT_OF_RANGE)
    }
}

impl Medium for Memory {
    fn dimensions(&self) -> [u32; 3] {
        self.dimensions
    }

    fn read(&mut self, number: u32) -> Result<Sector, u8> {
        self.sector(number).copied()
    }

    fn write(&mut self, number: u32, sector: &Sector) -> Result<(), u8> {
        self.sector(number).map(|stored| *stored = *sector)
    }

    fn format(&mut self) -> Result<(), u8> {
        self.bytes.fill(0xFF);
        Ok(())
    }
}
