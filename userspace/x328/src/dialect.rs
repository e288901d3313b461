//! The dialects, each a row of choices within X3.28's one model.

mod defined;
mod definition;
mod forms;
mod lenze;
mod pattern;
mod profile;

use std::fmt;
use std::str::FromStr;

pub(crate) use self::definition::Definition;
pub(crate) use self::profile::{Addressing, Establishment, Naming, Numerals, Profile, Refusal};
use self::profile::{CONTROL_TECHNIQUES, EUROTHERM, RELATIVE, RKC, SPI_CCP, WATLOW};
use crate::Invalid;
use crate::invalid::{fold, refuse, suggest};
use crate::wire::Check;

/// In a capture, the first number of a dialect that a user's table defines. Its check is added.
const CAPTURED_AS_USERS: u8 = 128;

/// Programs cast a dialect to its number, which a variant with a field would forbid. So those of
/// users' tables have spare variants.
macro_rules! dialects {
    ($($spare:ident)*) => {
        /// A maker's or trade body's choice among the procedures of X3.28.
        ///
        /// [`Tables::dialect`](crate::Tables::dialect) also gives those that users' files define.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Deserialize)]
        #[serde(try_from = "String")]
        #[non_exhaustive]
        pub enum Dialect {
            /// SPI CCP, of the plastics industry: subcategories 2.4 and D1.
            #[default]
            SpiCcp,
            /// Eurotherm EI-Bisynch: 2.5 and A4.
            Eurotherm,
            /// Control Techniques drives: 2.5 and A4, with a check that is never a control code.
            ControlTechniques,
            /// RKC: 2.5, and A4 or B1.
            Rkc,
            /// Watlow: 2.2 and A3.
            Watlow,
            /// Lenze LECOM-A/B: 2.5 and A4.
            Lecom,
            /// Eppendorf's centrifuges and thermostats: 2.5 and A4.
            Eppendorf,
            $(#[doc(hidden)] $spare,)*
        }

        const SPARE: &[Dialect] = &[$(Dialect::$spare),*];
    };
}

dialects! {
    Spare0 Spare1 Spare2 Spare3 Spare4 Spare5 Spare6 Spare7
    Spare8 Spare9 Spare10 Spare11 Spare12 Spare13 Spare14 Spare15
    Spare16 Spare17 Spare18 Spare19 Spare20 Spare21 Spare22 Spare23
    Spare24 Spare25 Spare26 Spare27 Spare28 Spare29 Spare30 Spare31
    Spare32 Spare33 Spare34 Spare35 Spare36 Spare37 Spare38 Spare39
    Spare40 Spare41 Spare42 Spare43 Spare44 Spare45 Spare46 Spare47
    Spare48 Spare49 Spare50 Spare51 Spare52 Spare53 Spare54 Spare55
    Spare56 Spare57 Spare58 Spare59 Spare60 Spare61 Spare62 Spare63
}

impl Dialect {
    /// Every built-in dialect. Its place here is its discriminant, which captures store, so neither changes.
    pub const ALL: &'static [Self] = &[
        Self::SpiCcp,
        Self::Eurotherm,
        Self::ControlTechniques,
        Self::Rkc,
        Self::Watlow,
        Self::Lecom,
        Self::Eppendorf,
    ];

    /// The row of a dialect that has code of its own.
    #[inline]
    const fn coded(self) -> Option<&'static Profile> {
        match self {
            Self::SpiCcp => Some(&SPI_CCP),
            Self::Eurotherm => Some(&EUROTHERM),
            Self::ControlTechniques => Some(&CONTROL_TECHNIQUES),
            Self::Rkc => Some(&RKC),
            Self::Watlow => Some(&WATLOW),
            _ => None,
        }
    }

    /// A row that has its timers and its block size, which no table changes.
    pub(crate) const fn family(self) -> &'static Profile {
        match self.coded() {
            Some(profile) => profile,
            None => &RELATIVE,
        }
    }

    #[inline]
    pub(crate) fn profile(self) -> &'static Profile {
        self.coded().unwrap_or_else(|| self.defined_profile())
    }

    #[inline(never)]
    fn defined_profile(self) -> &'static Profile {
        defined::find(self).map_or(&RELATIVE, |defined| &defined.profile)
    }

    /// The bit rates that its equipment offers, the usual one first.
    pub fn rates(self) -> &'static [u32] {
        self.profile().rates
    }

    /// The number that captures give it. That of a user's dialect says only which check it has.
    pub fn capture_number(self) -> u8 {
        match self.profile().check {
            _ if self.is_built_in() => self as u8,
            Check::PrintableXor => CAPTURED_AS_USERS + 1,
            Check::None => CAPTURED_AS_USERS + 2,
            _ => CAPTURED_AS_USERS,
        }
    }

    pub(crate) fn is_built_in(self) -> bool {
        self < SPARE[0]
    }

    /// The dialect that a table defines as `name`. `parent` is the one that it is like.
    pub(crate) fn define(
        name: &str,
        definition: Definition,
        parent: Option<Self>,
    ) -> Result<Self, Invalid> {
        let inherited = match parent {
            Some(parent) => parent.definition()?,
            None => Definition::default(),
        };
        defined::add(name, definition.inheriting(inherited))
    }

    fn definition(self) -> Result<Definition, Invalid> {
        let own = defined::find(self).map(|defined| defined.source.definition.clone());
        match own.or_else(|| defined::built_in(self.profile().name)) {
            Some(definition) => Ok(definition),
            None => refuse!(
                "a table can define only dialects with a fast select (subcategory 2.5), \
                 and {self} is not one; be `like` lecom, rkc or eurotherm"
            ),
        }
    }

    /// The command that a scan polls, in a dialect that a table defines.
    pub(crate) fn probe(self) -> Option<&'static str> {
        defined::find(self).map(|defined| defined.source.probe.as_str())
    }

    /// What another program needs besides the name, to know a user's dialect: the body of its table.
    pub(crate) fn explanation(self) -> String {
        let users = defined::find(self).filter(|_| !self.is_built_in());
        users.map_or_else(String::new, |defined| defined.source.definition.to_toml())
    }

    /// The dialect that has this name and [`explanation`](Self::explanation).
    pub(crate) fn explained(name: &str, explanation: &str) -> Result<Self, Invalid> {
        if explanation.is_empty() {
            return name.parse();
        }
        match toml::from_str(explanation) {
            Ok(definition) => Self::define(name, definition, None),
            Err(error) => refuse!("the dialect {name:?}: {}", error.message()),
        }
    }

    /// The one of `known` that a person wrote as `text`.
    pub(crate) fn among(
        known: impl Iterator<Item = Self> + Clone,
        text: &str,
    ) -> Result<Self, Invalid> {
        let folded = fold(text);
        let name = match folded.as_str() {
            "spi" => SPI_CCP.name,
            "ei-bisynch" | "bisynch" => EUROTHERM.name,
            "ct" => CONTROL_TECHNIQUES.name,
            name => name,
        };
        match known.clone().find(|dialect| dialect.profile().name == name) {
            Some(dialect) => Ok(dialect),
            None => {
                let names = known.map(|dialect| dialect.profile().name);
                refuse!("{text:?} is not a dialect; {}", suggest(name, names))
            }
        }
    }
}

impl fmt::Display for Dialect {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.profile().name)
    }
}

/// Reads the name of a built-in dialect.
impl FromStr for Dialect {
    type Err = Invalid;

    fn from_str(text: &str) -> Result<Self, Invalid> {
        Self::among(Self::ALL.iter().copied(), text)
    }
}

impl TryFrom<String> for Dialect {
    type Error = Invalid;

    fn try_from(text: String) -> Result<Self, Invalid> {
        text.parse()
    }
}
