//! What a workstation tells its operator.

use std::fmt;
use std::path::Path;

use oldwire_text::printable;

use super::files::shown;
use crate::Progress;

/// What a piece of output is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum OutputKind {
    /// Print lines.
    Listing,
    /// Print lines that are all messages for the operator.
    Messages,
    /// Punched cards, as text.
    Cards,
    /// Transparent text that does not read as cards, as it came.
    Binary,
}

impl OutputKind {
    /// What the names of such files end in.
    pub fn ending(self) -> &'static str {
        match self {
            Self::Listing => "lst",
            Self::Messages => "msg",
            Self::Cards => "pun",
            Self::Binary => "bin",
        }
    }
}

impl fmt::Display for OutputKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Listing => "listing",
            Self::Messages => "messages",
            Self::Cards => "punched deck",
            Self::Binary => "binary deck",
        })
    }
}

/// What has become of a deck or a command that was not delivered.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fate {
    /// The host has none of it, and it will be tried again.
    Postponed,
    /// The host has none of it, and it is given up.
    Failed,
    /// The host may have some or all of it, so it is not sent again.
    Doubtful,
}

/// Something that has happened. No text in it holds a password, and it displays as one safe line.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum News<'a> {
    /// The host has taken the sign-on, for the remote of this name.
    SignedOn(&'a str),
    /// The workstation has signed off.
    SignedOff,
    /// There is no session, for this reason, and the workstation is trying for one.
    Calling(&'a str),
    /// So much of the deck of this name has gone.
    Sending(&'a str, Progress),
    /// The host has all of a deck.
    #[non_exhaustive]
    Submitted {
        /// The deck's name.
        deck: &'a str,
        /// Its cards.
        cards: usize,
    },
    /// The host has this command.
    Commanded(&'a str),
    /// A deck or a command was not delivered.
    #[non_exhaustive]
    Undelivered {
        /// Its name. For a deck of the watched folder, that is where it now lies.
        deck: &'a str,
        /// What has become of it.
        fate: Fate,
        /// The reason.
        why: &'a str,
    },
    /// So much of a piece of output has come.
    Receiving(OutputKind, Progress),
    /// A piece of output is whole, and in this file.
    Received(OutputKind, &'a Path),
    /// A piece of output broke off, for this reason. What came is in this file.
    Broken(&'a Path, &'a str),
    /// One line of a message from the host.
    Message(&'a str),
    /// Something else that the operator should know.
    Warning(&'a str),
}

impl fmt::Display for News<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let words = match *self {
            Self::SignedOn(name) => format!("signed on as {name}"),
            Self::SignedOff => "signed off".into(),
            Self::Calling(why) => format!("no session: {why}"),
            Self::Sending(deck, progress) => format!("sending {deck}: {progress}"),
            Self::Submitted { deck, cards } => {
                format!("submitted {deck}: {}", Progress::new(cards as u64, "card"))
            }
            Self::Commanded(command) => format!("sent the command {command}"),
            Self::Undelivered { deck, fate, why } => match fate {
                Fate::Postponed => format!("{deck} was not sent, and will be tried again: {why}"),
                Fate::Failed => format!("{deck} was not sent: {why}"),
                Fate::Doubtful => format!(
                    "{deck} may or may not have reached the host, and is not sent again: {why}"
                ),
            },
            Self::Receiving(kind, progress) => format!("receiving a {kind}: {progress}"),
            Self::Received(kind, path) => format!("received {kind} {}", shown(path)),
            Self::Broken(path, why) => format!("{} is incomplete: {why}", shown(path)),
            Self::Message(line) => format!("host: {line}"),
            Self::Warning(words) => words.into(),
        };
        f.write_str(&printable(&words))
    }
}

/// Where news goes.
pub(super) type Tell<'a> = &'a mut dyn FnMut(News<'_>);
