//! Settings that are written as a word or a notation, in any letter case.

use std::fmt;
use std::str::FromStr;

use oldwire_drawing::Paper;
use oldwire_lif::{Form, Geometry};
use oldwire_pil::devices::{Charset, Keyboard, PrintMode};
use oldwire_pil::{Address, Addressing, Capabilities, Switch};
use serde::de::{Deserialize, Deserializer, Error, Visitor};

use super::kind::{DeviceKind, PrinterModel};

/// A setting that the config and the command line spell alike.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Value<T>(pub T);

fn choose<T: Copy>(text: &str, choices: &[(&str, T)]) -> Result<Value<T>, String> {
    let word = text.trim().replace('_', "-");
    let chosen = choices
        .iter()
        .find(|(name, _)| name.eq_ignore_ascii_case(&word));
    chosen.map(|&(_, value)| Value(value)).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|&(name, _)| name).collect();
        format!("{text:?} is not one of {}", names.join(", "))
    })
}

macro_rules! words {
    ($($type:ident { $($word:literal => $variant:ident),* })*) => {$(
        impl FromStr for Value<$type> {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                choose(text, &[$(($word, $type::$variant)),*])
            }
        }
    )*};
}

words! {
    Addressing { "auto" => Auto, "simple" => Simple, "extended" => Extended }
    Charset { "hp71" => Hp71, "hp41" => Hp41, "roman8" => Roman8 }
    DeviceKind { "drive" => Drive, "folder" => Folder, "printer" => Printer, "terminal" => Terminal, "port" => Port, "plotter" => Plotter }
    Form { "lif" => Lif, "raw" => Raw, "listing" => Listing }
    Keyboard { "hp71" => Hp71, "hp75" => Hp75, "raw" => Raw }
    Paper { "a4" => A4, "letter" => Letter }
    PrintMode { "man" => Manual, "norm" => Normal, "trace" => Trace }
    PrinterModel { "plain" => Plain, "raw" => Raw, "82162a" => Thermal, "thinkjet" => ThinkJet, "2225b" => ThinkJet }
    Switch { "addressable" => Addressable, "talk-only" => TalkOnly, "listen-only" => ListenOnly }
}

macro_rules! notations {
    ($($type:ident),*) => {$(
        impl FromStr for Value<$type> {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                text.parse::<$type>().map(Self).map_err(|error| error.to_string())
            }
        }
    )*};
}

notations!(Address, Capabilities, Geometry);

/// A whole number is taken as its digits, so that `address = 2` and `medium = 9114` need no quotes.
impl<'de, T> Deserialize<'de> for Value<T>
where
    Self: FromStr<Err = String>,
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer
            .deserialize_any(Text)?
            .parse()
            .map_err(Error::custom)
    }
}

struct Text;

impl Visitor<'_> for Text {
    type Value = String;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("text in quotes")
    }

    fn visit_str<E: Error>(self, text: &str) -> Result<String, E> {
        Ok(text.into())
    }

    fn visit_i64<E: Error>(self, number: i64) -> Result<String, E> {
        Ok(number.to_string())
    }
}
