//! A workstation as its host knows it, and the cards that it says things with.

use std::fmt;

use oldwire_dcs1c::records::{Format, Layout, is_sign_on};
use oldwire_dcs1c::{Code, CodePage};

use crate::Host;
use crate::host::is_job_name;

/// The width of each password's field on JES2's sign-on card.
const JES2_PASSWORD: usize = 8;
/// Well above any of the other hosts' own limits, and short enough for any sign-on card.
const LONGEST_PASSWORD: usize = 31;
const HIDDEN: &str = "********";

/// A password, which never shows itself in a message.
#[derive(Clone, PartialEq, Eq)]
pub struct Password(String);

impl Password {
    /// `text` without the blanks and line ends around it.
    pub fn new(text: &str) -> Self {
        Self(text.trim().to_owned())
    }
}

impl fmt::Debug for Password {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(HIDDEN)
    }
}

/// Something that the host could not be told. It never quotes what was given, which may hold a password.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct BadRemote(&'static str);

/// A workstation as its host knows it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Remote {
    /// The kind of host.
    pub host: Host,
    /// JES2's `REMOTE1` or `RMT1`, RSCS's link, POWER's remote number, or NOS's user.
    pub name: String,
    /// The remote's or the user's password.
    pub password: Option<Password>,
    /// For JES2: the line's own password.
    pub line_password: Option<Password>,
    /// For RSCS: whom a deck with no `ID` card is for. By default it is `name`.
    pub user: Option<String>,
    /// For a bisync host: the code page and the record format, which must be as the host defines them.
    pub layout: Layout,
}

impl Remote {
    /// A 3780 in EBCDIC, or for NOS a 200 UT, with no password.
    pub fn new(host: Host, name: &str) -> Self {
        let name = name.trim().to_ascii_uppercase();
        let is_number = name.parse::<u8>().is_ok();
        Self {
            host,
            name: match host == Host::Jes2 && is_number {
                true => format!("REMOTE{name}"),
                false => name,
            },
            password: None,
            line_password: None,
            user: None,
            layout: Layout::new(CodePage::usual(Code::Ebcdic)),
        }
    }

    /// Finds what no sign-on could carry.
    pub fn check(&self) -> Result<(), BadRemote> {
        let is_name = (1..=9).contains(&self.name.len())
            && (self.name.chars()).all(|c| c.is_ascii_alphanumeric() || "@#$*".contains(c));
        let longest = match self.host {
            Host::Jes2 => JES2_PASSWORD,
            _ => LONGEST_PASSWORD,
        };
        let is_sound = |password: &str| {
            (1..=longest).contains(&password.len())
                && password.chars().all(|c| c.is_ascii_graphic() && c != ',')
        };
        let problem = if !is_name {
            "a remote's name is 1 to 9 letters and digits, such as REMOTE1; a password is given apart"
        } else if !self.passwords().all(is_sound) {
            "a password is 1 to 8 characters for JES2 and up to 31 for the others, with no blank or comma"
        } else if self.line_password.is_some() && self.host != Host::Jes2 {
            "only JES2 has a password for the line; give this one as the remote's"
        } else if self.user.is_some() && self.host != Host::Rscs {
            "only RSCS is told which user a deck is for; leave the user out"
        } else if !self.user.as_deref().is_none_or(is_job_name) {
            "a user is 1 to 8 letters and digits"
        } else if self.host == Host::Rscs && self.layout.format != Format::Ibm3780 {
            "only the 3780's sign-on card for RSCS is known here; use that format"
        } else {
            return Ok(());
        };
        Err(BadRemote(problem))
    }

    fn passwords(&self) -> impl Iterator<Item = &str> {
        let both = self.password.iter().chain(&self.line_password);
        both.map(|password| password.0.as_str())
    }

    /// Whether the sign-on holds a password.
    pub fn has_password(&self) -> bool {
        self.passwords().next().is_some()
    }

    /// The card or message that signs on. It holds the passwords.
    pub fn sign_on(&self) -> String {
        let name = &self.name;
        let after = |before: &str, password: &Option<Password>| match password {
            Some(password) => format!("{before}{}", password.0),
            None => String::new(),
        };
        let password = |before| after(before, &self.password);
        match self.host {
            // The name is in column 16, the line's password in 25, and the remote's in 73.
            Host::Jes2 => {
                let line_password = after("", &self.line_password);
                format!("/*SIGNON       {name:9}{line_password:48}{}", password(""))
            }
            Host::Rscs => format!(
                "SIGNON {name} 3780 B512 P120 TRSY PCHY{}",
                password(" PWD=")
            ),
            Host::Power => format!("* .. SIGNON {name}{}", password(" ")),
            Host::Nos => format!("LOGIN,{name}{}", password(",")),
        }
    }

    /// The card that signs off, if the host has one. The others take a hang-up for that.
    pub fn sign_off(&self) -> Option<&'static str> {
        match self.host {
            Host::Jes2 => Some("/*SIGNOFF"),
            Host::Power => Some("* .. SIGNOFF"),
            Host::Rscs | Host::Nos => None,
        }
    }

    /// The card or message that gives the host an operator's `command`.
    pub fn command(&self, command: &str) -> Result<String, BadRemote> {
        let command = command.trim().to_ascii_uppercase();
        if command.is_empty() || command.contains('\n') {
            return Err(BadRemote("a command is one line, and not an empty one"));
        }
        let card = match self.host {
            Host::Jes2 if !command.starts_with("/*") => {
                format!("/*${}", command.trim_start_matches('$'))
            }
            Host::Power if !command.starts_with("* ..") => format!("* .. {command}"),
            _ => command,
        };
        let logs_in =
            self.host == Host::Nos && (card.starts_with("LOGIN") || card.starts_with("L,"));
        if is_sign_on(&card) || logs_in || self.sign_off().is_some_and(|off| card.starts_with(off))
        {
            return Err(BadRemote(
                "the workstation signs on and off by itself, so that is no command to give it",
            ));
        }
        Ok(card)
    }

    /// The card that must go before `deck`, if it lacks one: RSCS's `ID`, with the user in column 10.
    pub fn first_card(&self, deck: &str) -> Option<String> {
        let first = deck.lines().next().unwrap_or_default();
        let has_one = first.split(oldwire_cards::is_blank).next() == Some("ID");
        let user = self.user.as_ref().unwrap_or(&self.name);
        (self.host == Host::Rscs && !has_one).then(|| format!("ID       {user}"))
    }

    /// The card that must go after `deck`: for NOS, an end of file, unless the deck ends in `~eoi`.
    pub fn last_card(&self, deck: &str) -> Option<&'static str> {
        let last = deck.lines().rfind(|line| !line.starts_with("~*"));
        let has_one = last.is_some_and(|last| last.trim_end().eq_ignore_ascii_case("~eoi"));
        (self.host == Host::Nos && !has_one).then_some("~eof")
    }

    /// `text` with stars for each password, in either case. A host may repeat the sign-on in a message.
    pub fn hide_passwords(&self, text: &str) -> String {
        let mut passwords: Vec<_> = self.passwords().filter(|p| !p.is_empty()).collect();
        // One may be a part of the other.
        passwords.sort_by_key(|password| std::cmp::Reverse(password.len()));
        passwords
            .into_iter()
            .fold(text.to_owned(), |text, password| {
                let capitals = text.to_ascii_uppercase();
                let mut hidden = String::new();
                let mut from = 0;
                for (at, found) in capitals.match_indices(&password.to_ascii_uppercase()) {
                    hidden += &text[from..at];
                    hidden += HIDDEN;
                    from = at + found.len();
                }
                hidden + &text[from..]
            })
    }
}
