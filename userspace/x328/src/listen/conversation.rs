//! Puts the tokens of both ends together into exchanges.
//!
//! A listener cannot ask for anything again, nor tell who sent a token. So whatever is out of the
//! ordinary spoils the exchange, and gives no value.

use oldwire_station::Cause;

use super::Overheard;
use crate::dialect::Establishment;
use crate::wire::{ASSIGN, Decoder, QUERY, Token, encode};
use crate::{Address, Command, Dialect, ErrorStatus, MAX_MESSAGE};

/// What a token has brought about.
#[derive(Debug)]
pub(crate) enum Turn {
    /// A poll has been made, or made again.
    Polled(Address, Command),
    /// An exchange is over.
    Ended(Overheard),
    /// A block has come that answers nothing.
    Stray,
}

#[derive(Debug)]
struct Open {
    address: Address,
    command: Command,
    select: bool,
    message: Vec<u8>,
    blocks: usize,
    /// Where the newest block begins in `message`, until it has been answered.
    unanswered: Option<usize>,
    /// The last block has come.
    complete: bool,
    /// Its link has ended, so only a repeat of its request can give it a value.
    closed: bool,
    /// What to say if it ends with no value.
    fault: Option<(Cause, String)>,
}

#[derive(Debug)]
pub(crate) struct Conversation {
    dialect: Dialect,
    /// The station that has the link, and whether it is being written to.
    link: Option<(Address, bool)>,
    open: Option<Open>,
}

impl Conversation {
    pub(crate) fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            link: None,
            open: None,
        }
    }

    /// Whether an exchange has begun, and has not yet been reported.
    pub(crate) fn is_open(&self) -> bool {
        self.open.is_some()
    }

    /// Takes the token that `decoder` has just given.
    pub(crate) fn take(&mut self, decoder: &Decoder, token: Token, turns: &mut Vec<Turn>) {
        let prefix = decoder.prefix().tail();
        let calls = self.dialect.profile().establishment == Establishment::Call;
        match token {
            Token::Enq => self.enquiry(prefix, turns),
            Token::Block { last } => self.block(decoder, last, turns),
            Token::Ack if decoder.stood_alone() && prefix.is_empty() => {
                self.acknowledged(None, turns)
            }
            Token::AckN { odd } => self.acknowledged_in_turn(prefix, odd, turns),
            Token::ReverseInterrupt => self.acknowledged(None, turns),
            Token::Nak => self.refused(prefix),
            // Watlow's EOT only hands the line over.
            Token::Eot if calls => {}
            Token::Eot | Token::Disconnect => {
                self.declined(decoder.refused_name());
                self.close();
            }
            Token::BadBlock | Token::CutBlock => self.damaged(),
            _ => {}
        }
    }

    /// Something has been damaged or lost. If it was a block, its sender may be asked for it again.
    pub(crate) fn damaged(&mut self) {
        let Some(open) = &mut self.open else {
            self.link = None;
            return;
        };
        open.fault = Some((Cause::GARBLED, "the exchange was heard damaged".into()));
        // It may have been sound for its receiver, and then the message would lack it.
        if open.blocks > 0 {
            self.close();
        }
    }

    /// Ends the link, whose exchange is reported once the control station has gone on to another.
    pub(crate) fn close(&mut self) {
        self.link = None;
        if let Some(open) = &mut self.open {
            open.closed = true;
        }
    }

    /// Reports the exchange that has come to nothing, if there is one.
    pub(crate) fn give_up(&mut self, turns: &mut Vec<Turn>) {
        let Some(open) = self.open.take() else {
            return;
        };
        let note = match open.select {
            true => "no acknowledgement was heard, so the value may or may not have been taken",
            false => "no value followed the poll: the station was silent, or answered EOT",
        };
        let fault = open.fault.clone().unwrap_or((Cause::SILENCE, note.into()));
        turns.push(Turn::Ended(open.ended(Err(fault))));
    }

    fn begin(&mut self, address: Address, command: Command, select: bool, turns: &mut Vec<Turn>) {
        let is_same = |open: &mut Open| {
            (open.address, open.command, open.select) == (address, command, select)
        };
        // A request that is made again is still one exchange.
        let fault = self.open.take_if(is_same).and_then(|open| open.fault);
        self.give_up(turns);
        self.link = Some((address, select));
        self.open = Some(Open {
            address,
            command,
            select,
            message: Vec::new(),
            blocks: 0,
            unanswered: None,
            complete: false,
            closed: false,
            fault,
        });
    }

    fn enquiry(&mut self, prefix: &[u8], turns: &mut Vec<Turn>) {
        let profile = self.dialect.profile();
        // A reply request draws the last reply again, which is in turn or is passed over.
        if prefix.is_empty() && profile.transparent {
            return;
        }
        self.close();
        let Some((address, rest)) = Address::split(self.dialect, prefix) else {
            return;
        };
        let name = match profile.establishment {
            Establishment::Call => return self.link = rest.is_empty().then_some((address, true)),
            Establishment::Select => encode::strip_res(rest).unwrap_or_default(),
            Establishment::FastSelect => rest,
        };
        if let Some(command) = Command::from_bytes(self.dialect, name) {
            self.begin(address, command, !command.can_poll(), turns);
            turns.extend(command.can_poll().then_some(Turn::Polled(address, command)));
        }
    }

    fn block(&mut self, decoder: &Decoder, last: bool, turns: &mut Vec<Turn>) {
        let goes_on = |open: &Open| open.blocks > 0 && !open.complete && !open.closed;
        let text = match self.open.as_ref().is_some_and(goes_on) {
            true if decoder.heading().is_none() => Some(decoder.text()),
            _ => self.first_block(decoder, turns),
        };
        let (Some(text), Some(open)) = (text, &mut self.open) else {
            return;
        };
        // Two blocks with no reply between may be one block twice.
        if open.unanswered.is_some() || open.message.len() + text.len() > MAX_MESSAGE {
            return self.damaged();
        }
        open.unanswered = Some(open.message.len());
        open.message.extend_from_slice(text);
        open.blocks += 1;
        open.complete = last;
        if !last || open.select {
            return;
        }
        if self.dialect.profile().damage_report == Some(&open.message) {
            let note = "the station answered that the poll reached it damaged";
            open.fault = Some((Cause::GARBLED, note.into()));
            return self.close();
        }
        self.succeed(turns);
    }

    /// Finds the exchange that a message belongs to, and returns the start of its value.
    fn first_block<'a>(&mut self, decoder: &'a Decoder, turns: &mut Vec<Turn>) -> Option<&'a [u8]> {
        let dialect = self.dialect;
        let text = decoder.text();
        let awaited = self
            .open
            .as_ref()
            .filter(|open| !open.closed && open.blocks == 0);
        let awaited = awaited.map(|open| (open.command, open.select));
        let prefix = decoder.prefix().tail();
        let value = match (dialect.profile().establishment, awaited) {
            (Establishment::Select, _) if decoder.heading().is_some() => {
                return self.headed_block(decoder, turns);
            }
            (Establishment::Select, Some((_, true))) => Some(text),
            (Establishment::Select, _) => None,
            (Establishment::Call, Some((_, false)))
                if !text.starts_with(QUERY) && !text.starts_with(ASSIGN) =>
            {
                Some(text.trim_ascii_end())
            }
            (Establishment::Call, _) => return self.prompt(text.trim_ascii_end(), turns),
            (Establishment::FastSelect, Some((command, false))) if prefix.len() <= 1 => {
                command.value_in(dialect.profile(), text)
            }
            (Establishment::FastSelect, _) => {
                // A link may carry further messages, each with its command's name and no address.
                let link = match Address::split(dialect, prefix) {
                    Some((address, [])) => Some((address, true)),
                    _ => self.link.filter(|_| prefix.is_empty()),
                };
                let named = link.zip(Command::split(dialect, text));
                named.map(|((address, select), (command, value))| {
                    self.begin(address, command, select, turns);
                    value
                })
            }
        };
        turns.extend(value.is_none().then_some(Turn::Stray));
        value
    }

    /// An SPI CCP answer says whose it is, whatever was asked last.
    fn headed_block<'a>(
        &mut self,
        decoder: &'a Decoder,
        turns: &mut Vec<Turn>,
    ) -> Option<&'a [u8]> {
        let [preamble @ .., err] = decoder.heading()? else {
            return None;
        };
        let (address, name) = Address::split(self.dialect, encode::strip_res(preamble)?)?;
        self.begin(
            address,
            Command::from_bytes(self.dialect, name)?,
            false,
            turns,
        );
        match ErrorStatus::new(*err) {
            ErrorStatus::NONE => return Some(decoder.text()),
            status => self.open.as_mut()?.fault = Some((Cause::PEER, status.to_string())),
        }
        self.close();
        None
    }

    /// A message from Watlow's host.
    fn prompt<'a>(&mut self, text: &'a [u8], turns: &mut Vec<Turn>) -> Option<&'a [u8]> {
        let (address, _) = self.link?;
        if let Some(name) = text.strip_prefix(QUERY) {
            self.begin(
                address,
                Command::from_bytes(self.dialect, name)?,
                false,
                turns,
            );
            return None;
        }
        let (command, value) = Command::split(self.dialect, text.strip_prefix(ASSIGN)?)?;
        self.begin(address, command, true, turns);
        Some(value)
    }

    fn acknowledged_in_turn(&mut self, prefix: &[u8], odd: bool, turns: &mut Vec<Turn>) {
        let Some(open) = &self.open else { return };
        // A selection has no check, and it is the echo that says what the station heard.
        if let Some(echo) = encode::strip_res(prefix).filter(|echo| echo.len() >= 4) {
            if !echo.ends_with(&encode::request(open.address, open.command)) {
                self.damaged();
                self.close();
            }
            return;
        }
        self.acknowledged(Some(odd), turns);
    }

    fn acknowledged(&mut self, odd: Option<bool>, turns: &mut Vec<Turn>) {
        let Some(open) = self.open.as_mut().filter(|open| !open.closed) else {
            return;
        };
        let is_in_turn = odd.is_none_or(|odd| odd == (open.blocks % 2 == 1));
        match (open.unanswered.take(), is_in_turn) {
            (Some(_), true) if open.complete => self.succeed(turns),
            (Some(_), true) => {}
            // SPI CCP repeats a reply when asked, and Watlow acknowledges a query.
            (None, true) if odd.is_some() || self.dialect == Dialect::Watlow => {}
            // A block has been missed, by the receiver or by us.
            _ => {
                self.damaged();
                self.close();
            }
        }
    }

    /// Takes the name with which a station refused a poll, if it gave one.
    fn declined(&mut self, name: Option<&[u8]>) {
        let is_named = |open: &&mut Open| {
            !open.closed && !open.select && Some(open.command.as_bytes()) == name
        };
        if let Some(open) = self.open.as_mut().filter(is_named) {
            open.fault = Some((Cause::PEER, "the station does not know the command".into()));
        }
    }

    fn refused(&mut self, prefix: &[u8]) {
        let Some(open) = self.open.as_mut().filter(|open| !open.closed) else {
            return;
        };
        // The block will be sent again, if at all.
        if let Some(start) = open.unanswered.take() {
            open.message.truncate(start);
            open.blocks -= 1;
            open.complete = false;
        }
        let status = prefix.last().copied().and_then(ErrorStatus::from_wire);
        let note = match status.filter(|_| self.dialect.profile().transparent) {
            Some(status) => status.to_string(),
            None => "NAK".into(),
        };
        // After a damaged answer it is the control station's, and no refusal.
        if open.select || open.fault.is_none() {
            open.fault = Some((Cause::PEER, note));
        }
    }

    fn succeed(&mut self, turns: &mut Vec<Turn>) {
        if let Some(mut open) = self.open.take() {
            let value = std::mem::take(&mut open.message);
            turns.push(Turn::Ended(open.ended(Ok(value))));
        }
    }
}

impl Open {
    fn ended(self, value: Result<Vec<u8>, (Cause, String)>) -> Overheard {
        Overheard {
            address: self.address,
            command: self.command,
            select: self.select,
            value,
        }
    }
}
