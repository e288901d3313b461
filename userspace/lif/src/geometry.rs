//! The sizes of media.

use std::str::FromStr;

use crate::{Error, big_endian};

/// A geometry that gives more sectors than this is taken for junk.
const MAX_SECTORS: u32 = 1 << 24;

/// The shape of a medium.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Geometry {
    tracks: u32,
    surfaces: u32,
    sectors_per_track: u32,
}

impl Geometry {
    /// The HP 82161A's cassette.
    pub const CASSETTE: Self = Self::of(2, 1, 256);
    /// The HP 9114's disc.
    pub const HP9114: Self = Self::of(77, 2, 16);
    /// The emulators' 640 KiB disc.
    pub const HDRIVE1: Self = Self::of(80, 2, 16);

    /// The media that have names, smallest first.
    const NAMED: [(&str, Self); 7] = [
        ("cassette", Self::CASSETTE),
        ("9114", Self::HP9114),
        ("hdrive1", Self::HDRIVE1),
        ("hdrive2", Self::of(125, 1, 64)),
        ("hdrive4", Self::of(125, 2, 64)),
        ("hdrive8", Self::of(125, 4, 64)),
        ("hdrive16", Self::of(125, 8, 64)),
    ];

    const fn of(tracks: u32, surfaces: u32, sectors_per_track: u32) -> Self {
        Self {
            tracks,
            surfaces,
            sectors_per_track,
        }
    }

    /// The smallest named medium that has this many sectors.
    pub fn holding(sectors: u32) -> Option<Self> {
        let mut media = Self::NAMED.iter().map(|&(_, geometry)| geometry);
        media.find(|geometry| geometry.sectors() >= sectors)
    }

    /// A medium of just this many sectors, of which there must be some: a named one, a Series 80
    /// disc, or else one with a sector to a track.
    pub fn exactly(sectors: u32) -> Self {
        let series_80 = [
            Self::of(33, 2, 16),
            Self::of(35, 2, 16),
            Self::of(75, 2, 30),
        ];
        let mut known = Self::holding(sectors).into_iter().chain(series_80);
        let found = known.find(|geometry| geometry.sectors() == sectors);
        found.unwrap_or(Self::of(sectors.clamp(1, MAX_SECTORS), 1, 1))
    }

    /// Reads tracks, surfaces and sectors per track, of four bytes each. Some HP firmware leaves the
    /// same junk in all three, and the HP-41 leaves zeros.
    pub fn parse(bytes: &[u8]) -> Option<Self> {
        let bytes: &[u8; 12] = bytes.first_chunk()?;
        let [t, s, n] = [0, 4, 8].map(|at| big_endian(&bytes[at..at + 4]));
        let sectors = t.checked_mul(s)?.checked_mul(n)?;
        let junk = t == s && s == n;
        (!junk && (1..=MAX_SECTORS).contains(&sectors)).then_some(Self::of(t, s, n))
    }

    /// Tracks, surfaces and sectors per track.
    pub fn dimensions(self) -> [u32; 3] {
        [self.tracks, self.surfaces, self.sectors_per_track]
    }

    /// The number of sectors.
    pub fn sectors(self) -> u32 {
        self.tracks * self.surfaces * self.sectors_per_track
    }
}

impl FromStr for Geometry {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let named = |(name, _): &&(&str, Self)| name.eq_ignore_ascii_case(text.trim());
        Self::NAMED
            .iter()
            .find(named)
            .map(|&(_, g)| g)
            .ok_or_else(|| {
                let names = Self::NAMED.map(|(name, _)| name).join(", ");
                Error::Invalid(format!("{text:?} is not a medium; use one of {names}"))
            })
    }
}
