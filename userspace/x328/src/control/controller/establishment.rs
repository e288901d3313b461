//! How the control station opens a link, sends on it, tries again and ends it.

use oldwire_station::Instant;

use super::{Controller, State};
use crate::dialect::Establishment;
use crate::transfer::{Sent, nak_status};
use crate::wire::encode::{self, Lead};
use crate::wire::{ASSIGN, EOT, QUERY, Token};
use crate::{Exchange, Failure, Reason};

impl Controller {
    /// Puts together the message that the exchange sends, if it sends one.
    #[inline(always)]
    pub(super) fn compose(&mut self, exchange: &Exchange, data: &[u8]) {
        let message = &mut self.master.message;
        message.clear();
        match (self.port.profile.establishment, exchange.select) {
            (Establishment::Call, false) => {
                message.extend_from_slice(QUERY);
                exchange.command.write(message);
            }
            (Establishment::Call, true) => {
                message.extend_from_slice(ASSIGN);
                exchange.command.write(message);
                message.push(b' ');
            }
            (Establishment::FastSelect, true) => {
                exchange.command.write_lead(self.port.profile, message)
            }
            _ => {}
        }
        if exchange.select {
            message.extend_from_slice(data);
        }
    }

    #[inline(always)]
    pub(super) fn establish(&mut self, now: Instant, exchange: &Exchange) {
        self.slave.start();
        self.stepped = false;
        self.interrupted = false;
        self.refusal = None;
        let Exchange {
            address, command, ..
        } = *exchange;
        self.state = match (self.port.profile.establishment, exchange.select) {
            (Establishment::FastSelect, true) => return self.send(now, Lead::Address(address)),
            (Establishment::Call, _) | (Establishment::Select, true) => State::Calling,
            (_, false) => State::Polling,
        };
        self.port.send(
            now,
            #[inline(always)]
            |out, profile| encode::supervisory(out, profile, address, command),
        );
    }

    pub(super) fn calling(&mut self, now: Instant, exchange: &Exchange, token: Token) {
        match token {
            Token::Ack | Token::AckN { .. } if self.is_own_answer(exchange, token) => {
                // It names its request, so it only shows whether the line keeps its rate.
                self.port.pace.doubts(now, 1);
                self.answered();
                match self.withdrawn {
                    true if self.port.profile.transparent => self.abort_first_block(now),
                    true => self.fail(now, Reason::Withdrawn),
                    false => self.send(now, Lead::None),
                }
            }
            Token::AckN { .. } => self.evidence.wrong_reply = true,
            _ => self.refused(now, token),
        }
    }

    /// Whether the acknowledgement repeats the request. Stray bytes before it do no harm.
    fn is_own_answer(&self, exchange: &Exchange, token: Token) -> bool {
        let prefix = self.port.decoder.prefix().tail();
        match (token, encode::strip_res(prefix)) {
            (Token::Ack, _) => prefix.ends_with(exchange.address.as_bytes()),
            (Token::AckN { odd: false }, Some(rest)) => {
                rest.ends_with(&encode::request(exchange.address, exchange.command))
            }
            _ => false,
        }
    }

    /// Acts on a negative answer to a supervisory sequence, if `token` is one.
    pub(super) fn refused(&mut self, now: Instant, token: Token) {
        let reason = match (token, nak_status(&self.port)) {
            (Token::LoneEot, _) => Reason::Declined,
            (Token::Nak, Some(Some(status))) => Reason::Error(status),
            (Token::LoneNak, _) => Reason::Nak,
            _ => return,
        };
        self.answered();
        self.retry(now, reason);
    }

    #[inline(always)]
    fn send(&mut self, now: Instant, lead: Lead) {
        self.state = State::Sending;
        self.master.start(&mut self.port, now, lead);
    }

    /// A tributary knows a sending-station abort by the EOT after an aborted or an intermediate block
    /// (2.3.1.3.2.2), so one that awaits its first block gets an aborted one.
    fn abort_first_block(&mut self, now: Instant) {
        self.master.message.clear();
        self.master.breaks_off = true;
        self.send(now, Lead::None);
        self.master.aborting = true;
    }

    #[inline(always)]
    pub(super) fn sending(&mut self, now: Instant, token: Token) {
        // A call that was made twice may be answered twice, and the second acknowledges no block.
        if self.port.profile.establishment != Establishment::FastSelect {
            let answers_call = |exchange| self.is_own_answer(exchange, token);
            if self.exchange.as_ref().is_some_and(answers_call) || self.may_answer_call(now, token)
            {
                return;
            }
        }
        if self.answers_another(token) {
            self.evidence.wrong_reply = true;
            return match self.in_doubt() {
                true => self.fail(now, Reason::Garbled),
                false => self.retry(now, Reason::Garbled),
            };
        }
        if matches!(
            token,
            Token::Ack | Token::AckN { .. } | Token::Nak | Token::LoneEot
        ) {
            self.answered();
        }
        let sent = match token {
            Token::LoneEot => Some(Err(self.master.terminated(&self.port))),
            _ => self.master.handle(&mut self.port, now, token),
        };
        self.after_sending(now, sent);
    }

    /// Watlow's answer to a call, with its address damaged, is an ACK after a stray byte. So that
    /// acknowledges no block if the call was made again, or if it comes too soon.
    fn may_answer_call(&mut self, now: Instant, token: Token) -> bool {
        token == Token::Ack
            && self.calls()
            && !self.port.decoder.prefix().tail().is_empty()
            && (self.restarts > 0 || self.port.unsent || self.port.pace.doubts(now, 1))
    }

    /// A selection has no check. If one that was sent again has been changed, the tributary would
    /// take the message for the command that it now names.
    #[inline(always)]
    fn answers_another(&self, token: Token) -> bool {
        let preamble = || encode::strip_res(self.port.decoder.prefix().tail());
        token == (Token::AckN { odd: false }) && preamble().is_some_and(|rest| rest.len() >= 4)
    }

    #[inline(always)]
    pub(super) fn after_sending(&mut self, now: Instant, sent: Option<Sent>) {
        match (sent, self.exchange) {
            (Some(Ok(())), Some(exchange)) if exchange.select => {
                self.outcome = Some(Ok((exchange.command, 0..0)));
                self.terminate(now);
            }
            // Watlow's query has been taken, and EOT hands the line over for its answer.
            (Some(Ok(())), _) => {
                self.state = State::Polling;
                self.port.send_byte(now, EOT);
            }
            (Some(Err(Reason::Silence)), _) if !self.is_select() => {
                self.retry(now, Reason::Silence)
            }
            (Some(Err(reason)), _) => self.fail(now, reason),
            (None, _) => {}
        }
    }

    /// Begins again, if that is allowed and might help. The EOT that opens a supervisory sequence
    /// also ends the failed link.
    #[cold]
    pub(super) fn retry(&mut self, now: Instant, reason: Reason) {
        let Some(exchange) = self.exchange else {
            return;
        };
        let hopeful = match reason {
            Reason::Error(status) => status.may_be_noise(),
            Reason::Interrupted | Reason::TooLong | Reason::Withdrawn => false,
            // The end of the list.
            Reason::Declined if self.stepped => false,
            Reason::Silence if exchange.once => self.evidence.answered || self.evidence.garbage(),
            _ => true,
        };
        if !hopeful || self.restarts >= self.port.settings.retries {
            return self.fail(now, reason);
        }
        if self.withdrawn {
            return self.fail(now, Reason::Withdrawn);
        }
        self.restarts += 1;
        tracing::debug!(
            "{exchange}: asking again (retry {} of {}): {}",
            self.restarts,
            self.port.settings.retries,
            self.failure(reason),
        );
        if self.calls() && self.state != State::Calling {
            self.port.send(now, encode::termination);
        }
        self.establish(now, &exchange);
    }

    fn failure(&self, reason: Reason) -> Failure {
        let mut evidence = self.evidence;
        evidence.echo = self.port.echoes();
        let reason = match reason {
            Reason::Silence if evidence.garbage() => Reason::Garbled,
            reason => reason,
        };
        Failure {
            reason,
            in_doubt: self.in_doubt(),
            evidence,
        }
    }

    #[cold]
    pub(super) fn fail(&mut self, now: Instant, reason: Reason) {
        let failure = self.failure(reason);
        if let Some(exchange) = &self.exchange {
            tracing::debug!("{exchange}: giving up: {failure}");
        }
        self.outcome = Some(Err(failure));
        match self.state {
            // No link is open.
            State::Pausing => self.state = State::Idle,
            _ => self.terminate(now),
        }
    }

    #[inline(always)]
    pub(super) fn terminate(&mut self, now: Instant) {
        self.note_unanswered();
        self.state = State::Idle;
        match self.calls() {
            true => self.port.send(now, encode::termination),
            false => self.port.send_byte(now, EOT),
        }
    }
}
