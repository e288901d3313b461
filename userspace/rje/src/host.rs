//! The kinds of host, and how to read their decks and output.

use std::fmt;

/// The longest name of a job.
const MAX_JOB_NAME: usize = 8;
/// JES2's messages that a job has started and ended. They are in its log, which is part of a listing.
const JOB_LOG: [&str; 2] = ["$HASP373", "$HASP395"];

/// A spooling system.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Host {
    /// JES2 of MVS, or HASP.
    Jes2,
    /// RSCS of VM/370.
    Rscs,
    /// POWER/VS of DOS/VS.
    Power,
    /// Export/Import 200 of NOS 1 or KRONOS, as DtCyber offers it.
    Nos,
}

const NAMES: [(Host, &str); 4] = [
    (Host::Jes2, "jes2"),
    (Host::Rscs, "rscs"),
    (Host::Power, "power"),
    (Host::Nos, "nos"),
];

/// A name that is no host's.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the hosts are jes2, rscs, power and nos")]
#[non_exhaustive]
pub struct UnknownHost;

impl std::str::FromStr for Host {
    type Err = UnknownHost;

    fn from_str(text: &str) -> Result<Self, UnknownHost> {
        let found = NAMES.iter().find(|row| row.1.eq_ignore_ascii_case(text));
        found.map(|row| row.0).ok_or(UnknownHost)
    }
}

impl fmt::Display for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&NAMES[*self as usize].1.to_ascii_uppercase())
    }
}

impl Host {
    /// The name of each job in `deck`, where the host's listings repeat it. Each name is only letters,
    /// digits, `@`, `#` and `$`.
    pub fn jobs_in(self, deck: &str) -> Vec<String> {
        let mut names = Vec::new();
        // A job in another's data is not run, and a DOS job in POWER's brackets is not listed apart.
        let mut is_inner = false;
        for card in deck.lines() {
            let words: Vec<&str> = card.split_whitespace().take(4).collect();
            let name = match (self, &words[..]) {
                (Self::Jes2, [first, "DD", data, ..]) if first.starts_with("//") => {
                    is_inner |= *data == "DATA" || data.starts_with("DATA,");
                    None
                }
                (Self::Jes2, ["/*", ..]) | (Self::Power, ["*", "$$", "EOJ", ..]) => {
                    is_inner = false;
                    None
                }
                _ if is_inner => None,
                (Self::Jes2, [name, "JOB", ..]) => name.strip_prefix("//"),
                (Self::Power, ["//", "JOB", name, ..]) => Some(*name),
                (Self::Power, ["*", "$$", "JOB", operands]) => {
                    is_inner = true;
                    operands.split(',').find_map(|o| o.strip_prefix("JNM="))
                }
                _ => None,
            };
            names.extend(name.filter(|name| is_job_name(name)).map(String::from));
        }
        names
    }

    /// Whether `printed` is nothing but messages for the operator, which a 2780 or 3780 gets on its printer.
    pub fn is_messages(self, printed: &str) -> bool {
        let is_message_code = |word: &str| match self {
            Self::Jes2 => word.starts_with("$HASP") && !JOB_LOG.contains(&word),
            Self::Rscs => word.starts_with("DMT") && word.len() == 10,
            Self::Power => (word.starts_with("1Q") || word.starts_with("1R")) && word.len() == 5,
            Self::Nos => false,
        };
        let lines = printed.lines().filter(|line| !line.trim().is_empty());
        // A time and a job's number may stand before the code.
        let mut lines = lines.map(|line| line.split_whitespace().take(5).any(is_message_code));
        lines.next() == Some(true) && lines.all(|is_message| is_message)
    }

    /// Whether `listing` has the name `job` as a word of its own.
    pub fn mentions(listing: &str, job: &str) -> bool {
        listing.split(|c| !is_in_name(c)).any(|word| word == job)
    }
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || "@#$".contains(character)
}

pub(crate) fn is_job_name(name: &str) -> bool {
    (1..=MAX_JOB_NAME).contains(&name.len()) && name.chars().all(is_in_name)
}
