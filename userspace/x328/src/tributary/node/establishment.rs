//! How the tributary learns that it is wanted.

use oldwire_station::Instant;

use super::{Node, Question, State};
use crate::dialect::Establishment;
use crate::wire::{ACK, Token, encode};
use crate::{Address, Command, Device, ErrorStatus, Reason};

impl Node {
    /// The station and command of an SPI CCP preamble, if one came before the last token.
    pub(super) fn preamble(&self) -> Option<[u8; 4]> {
        encode::strip_res(self.port.decoder.prefix().tail())?
            .last_chunk()
            .copied()
    }

    /// A supervisory sequence of subcategory 2.4 or 2.5 has come.
    #[inline(always)]
    pub(super) fn addressed(&mut self, now: Instant, device: &mut impl Device) {
        let (dialect, prefix) = (self.port.settings.dialect, *self.port.decoder.prefix());
        let Some(sequence) = prefix.whole().filter(|bytes| !bytes.is_empty()) else {
            return;
        };
        self.state = State::Passive;
        let Some((address, rest)) = Address::split(dialect, sequence) else {
            return;
        };
        if !device.has(address) {
            return;
        }
        let name = match self.port.profile.transparent {
            true => encode::strip_res(rest).unwrap_or_default(),
            false => rest,
        };
        self.stalls = 0;
        match Command::from_bytes(dialect, name) {
            Some(command) => self.ask_in_line(now, Question::about(address, command, now), device),
            None if self.port.profile.transparent => self.nak(now, ErrorStatus::INVALID_PREAMBLE),
            None => self.decline(now, None),
        }
    }

    /// A call of subcategory 2.2 has come, which ends any link before it.
    pub(super) fn called(&mut self, now: Instant, device: &mut impl Device) {
        self.reset(Reason::Terminated, device);
        let prefix = self.port.decoder.prefix().tail();
        let last = &prefix[prefix.len().saturating_sub(1)..];
        let called = Address::split(self.port.settings.dialect, last);
        if let Some((address, _)) = called.filter(|&(address, _)| device.has(address)) {
            self.port.send(now, |out, _| {
                out.extend(address.as_bytes().iter().chain(&[ACK]))
            });
            self.receive(address, None);
        }
    }

    /// Puts off a message that the line may have repeated. A host that meant it waits for the
    /// answer, and [`Token::Quiet`] then stands for it; one that did not goes on to something else.
    #[inline(always)]
    pub(super) fn doubts(&mut self, now: Instant, token: Token, lead: usize) -> bool {
        let doubted = token == (Token::Block { last: true })
            && self.slave.may_be_copy(&mut self.port, now, lead);
        if doubted {
            tracing::debug!(
                "a select may be a copy of the last; waiting to see if the host goes on"
            );
            self.port.await_quiet();
        }
        doubted
    }

    #[inline(always)]
    pub(super) fn fast_selected(&mut self, now: Instant, token: Token, device: &mut impl Device) {
        if self.port.profile.establishment != Establishment::FastSelect {
            return;
        }
        let prefix = self.port.decoder.prefix().tail();
        self.state = State::Passive;
        match Address::split(self.port.settings.dialect, prefix) {
            Some((address, [])) if device.has(address) => {
                let lead = 1 + address.as_bytes().len();
                let doubted = self.doubts(now, token, lead);
                self.receive(address, None);
                if !doubted {
                    self.receiving(now, address, None, token, device);
                }
            }
            _ => {}
        }
    }
}
