//! Traffic in words.

use std::sync::{Arc, LazyLock};

use oldwire_text::hex;

use super::{Decoder, Token, encode};
use crate::dialect::Establishment;
use crate::listen::{Conversation, Guesser, Turn};
use crate::{Address, Command, Dialect, ErrorStatus, Overheard, Tables};

static TABLES: LazyLock<Arc<Tables>> = LazyLock::new(Arc::default);

/// What a run of bytes is to someone who watches a bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Traffic {
    /// The supervisory sequence of a poll.
    Poll,
    /// EOT with nothing before it, which opens or ends a link, or answers that there is nothing.
    Eot,
    /// A block that passed its check.
    Block,
    /// Any other sequence, or a block that its sender aborted.
    Control,
    /// A block that failed its check or stopped short, or bytes that make no sequence.
    Fault,
}

/// A sequence or a block.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Described {
    /// What it is, safe for a terminal.
    pub words: String,
    /// The same for a program.
    pub traffic: Traffic,
    /// The value of the exchange that it completes, under the names of the tables; or
    /// advice, if the traffic has proved to be of another dialect.
    pub remark: Option<String>,
}

/// Puts the traffic of a bus into words, whichever station sent it.
#[derive(Debug)]
pub struct Describer {
    dialect: Dialect,
    tables: Arc<Tables>,
    decoder: Decoder,
    conversation: Conversation,
    guesser: Guesser,
    /// What to add to the next phrase, about the dialect.
    advice: Option<String>,
}

impl Describer {
    /// A describer of `dialect`, with the names of the built-in tables.
    pub fn new(dialect: Dialect) -> Self {
        Self::with_tables(dialect, Arc::clone(&TABLES))
    }

    /// The same with the names of `tables`.
    pub fn with_tables(dialect: Dialect, tables: Arc<Tables>) -> Self {
        Self {
            dialect,
            decoder: Decoder::new(dialect.profile()),
            conversation: Conversation::new(dialect),
            guesser: Guesser::new(dialect, Arc::clone(&tables)),
            tables,
            advice: None,
        }
    }

    /// Takes the next byte. If that ends a sequence or a block, says what the bytes since the
    /// last one were.
    pub fn push(&mut self, byte: u8) -> Option<Described> {
        let token = self.decoder.push(byte);
        let described = token.and_then(|token| self.follow(token));
        self.advice = self.guesser.push(byte).or(self.advice.take());
        described.map(|described| self.advised(described))
    }

    fn follow(&mut self, token: Token) -> Option<Described> {
        let mut turns = Vec::new();
        self.conversation.take(&self.decoder, token, &mut turns);
        let mut described = self.describe(token)?;
        for turn in turns {
            if let Turn::Ended(heard @ Overheard { value: Ok(_), .. }) = turn {
                if heard.proves_dialect() {
                    self.guesser.confirm();
                }
                described.remark = in_words(&self.tables, &heard);
            }
        }
        Some(described)
    }

    fn advised(&mut self, mut described: Described) -> Described {
        described.remark = self.advice.take().or(described.remark);
        described
    }

    /// What was left unfinished when the line fell silent.
    pub fn silence(&mut self) -> Option<Described> {
        let stray = hex(self.decoder.run().tail());
        let described = self.decoder.gap().and_then(|token| self.follow(token));
        self.decoder.reset();
        let stray = (!stray.is_empty()).then(|| Described {
            words: format!("stray {stray}"),
            traffic: Traffic::Fault,
            remark: None,
        });
        described.or(stray).map(|described| self.advised(described))
    }

    fn describe(&self, token: Token) -> Option<Described> {
        let prefix = self.decoder.prefix().tail();
        let polls = |(_, command): (_, Option<Command>)| command.is_some_and(|c| c.can_poll());
        let traffic = match token {
            Token::Enq if encode::read_request(self.dialect, prefix).is_some_and(polls) => {
                Traffic::Poll
            }
            Token::Eot if self.decoder.refused_name().is_some() => Traffic::Control,
            Token::Eot if prefix.is_empty() => Traffic::Eot,
            Token::Block { .. } => Traffic::Block,
            Token::BadBlock | Token::CutBlock => Traffic::Fault,
            _ => Traffic::Control,
        };
        let words = self.phrase(token, prefix)?;
        Some(Described {
            words,
            traffic,
            remark: None,
        })
    }

    fn phrase(&self, token: Token, prefix: &[u8]) -> Option<String> {
        let name = match token {
            Token::LoneEot | Token::LoneNak | Token::Quiet => return None,
            Token::Enq => return Some(self.enquiry(prefix)),
            Token::Block { last } => return Some(self.block(prefix, last)),
            Token::Nak => match prefix.last().copied().and_then(ErrorStatus::from_wire) {
                Some(status) if self.dialect.profile().transparent => {
                    return Some(format!("NAK: {status}"));
                }
                _ => "NAK",
            },
            Token::Eot => match self.decoder.refused_name() {
                Some(name) => return Some(format!("refusal of \"{}\"", name.escape_ascii())),
                None => "EOT",
            },
            Token::Ack => "ACK",
            Token::Back => "BS",
            Token::AckN { odd: false } => "ACK0",
            Token::AckN { odd: true } => "ACK1",
            Token::ReverseInterrupt => "reverse interrupt",
            Token::Disconnect => "disconnect",
            Token::BadBlock => "damaged block",
            Token::AbortedBlock => "aborted block",
            Token::CutBlock => "unfinished block",
        };
        Some(match prefix {
            [] => name.into(),
            _ => format!("{name} after {}", hex(prefix)),
        })
    }

    fn enquiry(&self, prefix: &[u8]) -> String {
        match encode::read_request(self.dialect, prefix) {
            Some((address, None)) => format!("call {address}"),
            Some((address, Some(name))) if name.can_poll() => format!("poll {address} {name}"),
            Some((address, Some(name))) => format!("select {address} {name}"),
            None if prefix.is_empty() => "reply request".into(),
            None => format!("ENQ after {}", hex(prefix)),
        }
    }

    fn block(&self, prefix: &[u8], last: bool) -> String {
        let profile = self.dialect.profile();
        let kind = if last { "last block" } else { "block" };
        let text = match profile.transparent {
            true => format!("[{}]", hex(self.decoder.text())),
            false => format!("\"{}\"", self.decoder.text().escape_ascii()),
        };
        match (self.decoder.heading(), Address::split(self.dialect, prefix)) {
            (Some(&[devid, add, cmd1, cmd2, _, err]), _) => {
                let status = ErrorStatus::new(err);
                format!("{kind} from {devid:02X}:{add:02X} {cmd1:02X}:{cmd2:02X}, {status}: {text}")
            }
            (Some(heading), _) => format!("{kind} with heading {}: {text}", hex(heading)),
            (None, Some((address, []))) if profile.establishment == Establishment::FastSelect => {
                format!("select {address}, {kind}: {text}")
            }
            (None, _) => format!("{kind}: {text}"),
        }
    }
}

/// The value of an exchange, unless that is only the bytes that have been shown already.
fn in_words(tables: &Tables, heard: &Overheard) -> Option<String> {
    let point = tables.point_at(&tables.at(heard.address), heard.command);
    let value = heard.sample(&point.parameter).value?;
    let verb = if heard.select { "is set to" } else { "is" };
    let is_bare = matches!(value, crate::Value::Bytes(_));
    (!is_bare).then(|| format!("{point} {verb} {value}"))
}
