//! File names.

use std::fmt::{self, Write};

use crate::Error;
use crate::header::LABEL_LEN;

pub(crate) const NAME_LEN: usize = 10;
/// An HP-41 compares only this many characters of a name.
const HP41_NAME_LEN: usize = 7;

/// The ten bytes that name a file. Those from a medium may be anything.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Name(pub(crate) [u8; NAME_LEN]);

impl Name {
    /// A new name. Small letters become capitals.
    pub fn new(text: &str) -> Result<Self, Error> {
        padded(text).map(Self)
    }

    /// The nearest valid name to the stem of a host file's name, if it has a letter.
    pub fn from_stem(stem: &str) -> Option<Self> {
        let from_letter = stem.chars().skip_while(|c| !c.is_ascii_alphabetic());
        let kept = from_letter.filter(|&c| c.is_ascii_alphanumeric() || c == '_');
        Self::new(&kept.take(NAME_LEN).collect::<String>()).ok()
    }

    /// The name without its padding.
    pub fn bytes(&self) -> &[u8] {
        unpadded(&self.0)
    }

    /// A name for a host file, which has no dot, slash or control code: other bytes than letters,
    /// digits and `_` become `%` and two hexadecimal digits.
    pub fn host_stem(&self) -> String {
        let bytes = match self.bytes() {
            [] => b" ",
            bytes => bytes,
        };
        let mut stem = String::new();
        for &byte in bytes {
            if byte.is_ascii_alphanumeric() || byte == b'_' {
                stem.push(byte.into());
            } else {
                let _ = write!(stem, "%{byte:02X}");
            }
        }
        stem
    }

    /// What an HP-41 sees of the name. It takes the first file that has these bytes.
    pub fn hp41_part(&self) -> &[u8] {
        &self.0[..HP41_NAME_LEN]
    }

    /// A name of at most seven characters that is like this one, and that `is_free`. It keeps the
    /// last characters where it can, since they tell most names apart: MORTGAGE2 becomes MORTGA2.
    pub fn alias(&self, is_free: impl Fn(&Self) -> bool) -> Option<Self> {
        let plain = self.bytes().iter().filter(|b| b.is_ascii_alphanumeric());
        let plain = plain.skip_while(|byte| byte.is_ascii_digit());
        let mut plain: String = plain.map(|&byte| char::from(byte)).collect();
        if plain.is_empty() {
            plain.push('F');
        }
        let cut = plain.len().saturating_sub(HP41_NAME_LEN).min(3);
        let own_ends = (1..=cut).map(|len| plain[plain.len() - len..].to_owned());
        let numbers = (2..100_000).map(|number| number.to_string());
        let mut names = own_ends.chain(numbers).filter_map(|end| {
            let start = &plain[..plain.len().min(HP41_NAME_LEN - end.len())];
            Self::new(&format!("{start}{end}")).ok()
        });
        names.find(is_free)
    }

    /// Whether an HP-71B takes it: a capital, then capitals and digits.
    pub(crate) fn suits_hp71(&self) -> bool {
        let usable = |byte: &u8| byte.is_ascii_uppercase() || byte.is_ascii_digit();
        self.0[0].is_ascii_uppercase() && self.bytes().iter().all(usable)
    }

    /// A stem from which [`from_host_stem`](Self::from_host_stem) makes this very name. A `%` is what
    /// marks a stem as exact, so one that needs the mark and has none gets a space of its padding.
    pub(crate) fn exact_stem(&self) -> String {
        let stem = self.host_stem();
        match stem.contains('%') || Self::from_stem(&stem) == Some(*self) {
            true => stem,
            false => stem + "%20",
        }
    }

    /// The name whose [`exact_stem`](Self::exact_stem) this is, or else the nearest valid one.
    pub(crate) fn from_host_stem(stem: &str) -> Option<Self> {
        let exact = Self::unescaped(stem).filter(|name| name.exact_stem() == stem);
        exact.or_else(|| Self::from_stem(stem))
    }

    fn unescaped(stem: &str) -> Option<Self> {
        let mut parts = stem.split('%');
        let mut bytes = parts.next()?.as_bytes().to_vec();
        for part in parts {
            let (digits, rest) = part.split_at_checked(2)?;
            bytes.push(u8::from_str_radix(digits, 16).ok()?);
            bytes.extend(rest.as_bytes());
        }
        let bytes = unpadded(&bytes);
        let mut name = [b' '; NAME_LEN];
        name.get_mut(..bytes.len())?.copy_from_slice(bytes);
        Some(Self(name))
    }
}

/// Shows bytes outside printable ASCII as `\xNN`.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut shown = String::new();
        for &byte in self.bytes() {
            match byte {
                b' '..=b'~' => shown.push(byte.into()),
                _ => write!(shown, "\\x{byte:02X}")?,
            }
        }
        f.pad(&shown)
    }
}

/// Checks a label, which may be empty, and pads it.
pub(crate) fn label(text: &str) -> Result<[u8; LABEL_LEN], Error> {
    match text {
        "" => Ok([b' '; LABEL_LEN]),
        text => padded(text),
    }
}

/// Checks a name or a label, and pads it with spaces.
fn padded<const N: usize>(text: &str) -> Result<[u8; N], Error> {
    let valid = text.len() <= N
        && text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !valid {
        return Err(Error::BadName(text.into(), N));
    }
    let mut bytes = [b' '; N];
    bytes[..text.len()].copy_from_slice(text.to_ascii_uppercase().as_bytes());
    Ok(bytes)
}

pub(crate) fn unpadded(bytes: &[u8]) -> &[u8] {
    let end = bytes.iter().rposition(|&b| b != b' ').map_or(0, |i| i + 1);
    &bytes[..end]
}
