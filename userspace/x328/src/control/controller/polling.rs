//! How the control station takes a polled message.

use oldwire_station::Instant;

use super::{Controller, Found, State};
use crate::dialect::Establishment;
use crate::transfer::Received;
use crate::wire::{ACK, BS, Token, encode};
use crate::{Command, ErrorStatus, Exchange, Reason, Step};

impl Controller {
    #[inline(always)]
    pub(super) fn receiving(&mut self, now: Instant, exchange: &Exchange, token: Token) {
        let polling = self.state == State::Polling;
        match token {
            Token::Block { .. } if !self.slave.begun() && !self.is_own_block(exchange) => {
                tracing::debug!("{exchange}: ignoring an answer to another station or command");
                self.evidence.wrong_reply = true;
                // It was counted as this poll's answer, which is still to come.
                if !self.port.profile.transparent {
                    self.ledger.asked();
                }
            }
            // Such a station is not known to send its answer again for a NAK.
            Token::BadBlock if self.port.profile.repolls() => self.retry(now, Reason::Garbled),
            Token::LoneEot | Token::LoneNak | Token::Nak if polling => self.refused(now, token),
            Token::Enq if polling => {}
            Token::LoneEot if self.interrupted => self.retry(now, Reason::Interrupted),
            Token::LoneEot if self.evidence.garbage() => self.retry(now, Reason::Garbled),
            Token::LoneEot => self.retry(now, Reason::Aborted),
            _ => {
                if matches!(token, Token::BadBlock | Token::AbortedBlock) {
                    self.state = State::Receiving;
                }
                match self.slave.handle(&mut self.port, now, token) {
                    Some(Received::Block { last }) => self.attribute(now, exchange, last),
                    Some(Received::Failed(reason)) => self.retry(now, reason),
                    None => {}
                }
            }
        }
    }

    /// Whether a first block answers this poll, and not an earlier one.
    #[inline(always)]
    fn is_own_block(&self, exchange: &Exchange) -> bool {
        let decoder = &self.port.decoder;
        match (self.port.profile.establishment, decoder.heading()) {
            (Establishment::Select, Some([preamble @ .., _err])) => {
                encode::strip_res(preamble)
                    == Some(&encode::request(exchange.address, exchange.command))
            }
            (Establishment::Select, _) => false,
            (Establishment::FastSelect, _) if self.stepped => {
                Command::split(exchange.command.dialect(), decoder.text()).is_some()
            }
            (Establishment::FastSelect, _) => {
                let value = exchange.command.value_in(self.port.profile, decoder.text());
                value.is_some()
            }
            (Establishment::Call, _) => true,
        }
    }

    #[inline(always)]
    pub(super) fn take_block(&mut self, now: Instant, exchange: &Exchange, last: bool) {
        self.answered();
        self.state = State::Receiving;
        if let Some(&[.., err]) = self.port.decoder.heading() {
            let status = ErrorStatus::new(err);
            self.refusal = (status != ErrorStatus::NONE).then_some(Reason::Error(status));
        }
        if last {
            return self.take_message(now, exchange);
        }
        if self.withdrawn {
            return self.fail(now, Reason::Withdrawn);
        }
        // 2.3.1.3.4.2: never for two blocks running, and one block more is all that may follow.
        if self.interrupted {
            return self.fail(now, Reason::Interrupted);
        }
        self.interrupted = self.interrupt && self.port.profile.transparent;
        self.slave
            .accept(&mut self.port, now, false, self.interrupted);
    }

    #[inline(always)]
    fn take_message(&mut self, now: Instant, exchange: &Exchange) {
        let establishment = self.port.profile.establishment;
        if self.reports_damage(exchange) {
            self.evidence.misheard = true;
            return self.retry(now, Reason::Garbled);
        }
        if let Some(step) = exchange.step.filter(|_| !self.stepped) {
            self.stepped = true;
            self.state = State::Polling;
            self.slave.start();
            return self
                .port
                .send_byte(now, if step == Step::Next { ACK } else { BS });
        }
        let found = self.find_value(exchange);
        if establishment == Establishment::FastSelect {
            // ACK would fetch the next parameter.
            self.outcome = Some(Ok(found));
            return self.terminate(now);
        }
        self.slave.accept(&mut self.port, now, true, false);
        self.state = State::Closing;
        if self.refusal.is_none() {
            self.outcome = Some(Ok(found));
        }
    }

    /// Whether the message says, in place of a value, that the poll arrived damaged.
    #[inline]
    fn reports_damage(&self, exchange: &Exchange) -> bool {
        self.port.profile.damage_report.is_some_and(|report| {
            let (_, value) = self.find_value(exchange);
            self.slave.message()[value] == *report
        })
    }

    #[inline(always)]
    fn find_value(&self, exchange: &Exchange) -> Found {
        let command = exchange.command;
        let message = self.slave.message();
        let len = message.len();
        match self.port.profile.establishment {
            Establishment::Select => (command, 0..len),
            // Models end the value with a space, a CR or nothing.
            Establishment::Call => (command, 0..message.trim_ascii_end().len()),
            Establishment::FastSelect => {
                let stepped = self
                    .stepped
                    .then(|| Command::split(command.dialect(), message));
                let command = stepped.flatten().map_or(command, |(command, _)| command);
                let lead = command.in_reply().as_bytes().len() + self.port.profile.separator.len();
                (command, lead..len)
            }
        }
    }

    pub(super) fn closing(&mut self, now: Instant, token: Token) {
        match token {
            Token::Eot => self.close(now, true),
            // One poll takes one message, so another draws a termination interrupt.
            Token::Block { last } if !self.slave.is_repeat(&self.port, last) => {
                self.close(now, false)
            }
            _ if self.slave.handle(&mut self.port, now, token).is_some() => self.close(now, false),
            _ => {}
        }
    }

    /// The link that brought a whole message is over, by the tributary's EOT if `closed`.
    pub(super) fn close(&mut self, now: Instant, closed: bool) {
        self.closed = closed;
        if let Some(reason) = self.refusal {
            return self.retry(now, reason);
        }
        match closed && !self.calls() {
            true => self.state = State::Idle,
            false => self.terminate(now),
        }
    }
}
