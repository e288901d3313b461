//! How the control station makes sure whose an answer is, in the dialects whose replies do not say.
//!
//! It keeps quiet while an answer is owed. Where the count cannot be relied on, it also holds an
//! answer until the line has been quiet: if a second follows, one of the two was not this station's.

use oldwire_station::Instant;

use super::{Controller, State};
use crate::control::twins::Twin;
use crate::dialect::Establishment;
use crate::wire::{FIRST_GRAPHIC, Token};
use crate::{Exchange, Reason};

/// How long an answer may yet come, in times timer A from when its request left. A station that is
/// only tried once is probably dead, and costs the others less. A false success costs most after a
/// select, so there the request and its answer may each be late by twice timer A.
const AFTER_ONE_TRY: u32 = 2;
const AFTER_RETRIES: u32 = 3;
const AFTER_FAST_SELECT: u32 = 5;

/// What is known against the next answer.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Doubts {
    /// It is held until the line has been quiet.
    pub(super) wary: bool,
    /// It was asked for while another was owed, so it only shows that the wait is worth making.
    hasty: bool,
    /// The station has been asked twice, since its value was the same as its neighbour's.
    asked_again: bool,
    /// Why the answer that is being held looked like a copy.
    twin: Option<Twin>,
}

impl Controller {
    /// Begins the exchange, or waits for the answers that are owed.
    #[inline(always)]
    pub(super) fn begin(&mut self, now: Instant, exchange: &Exchange) {
        self.ledger.expire(now);
        let owed = self.ledger.owed();
        // Most addresses of a scan are silent, and it would spend all its time waiting for them.
        let is_probe = exchange.once && !exchange.select && !self.calls();
        let brief = |patience| patience < self.port.settings.timer_a;
        let hasty = owed > 0 && is_probe && exchange.patience.is_some_and(brief);
        if owed > 0 && !hasty {
            return self.pause(now, exchange);
        }
        self.doubts = Doubts {
            wary: self.ledger.begin(now),
            hasty,
            ..Doubts::default()
        };
        self.master.owed |= self.doubts.wary && exchange.select;
        self.establish(now, exchange);
    }

    #[cold]
    fn pause(&mut self, now: Instant, exchange: &Exchange) {
        self.state = State::Pausing;
        tracing::debug!(
            "{exchange}: waiting up to {:.1?} for {} late answer(s), which could be taken for this one",
            self.ledger.deadline().unwrap_or(now) - now,
            self.ledger.owed(),
        );
    }

    /// The pause is over.
    pub(super) fn resume(&mut self, now: Instant) {
        let Some(exchange) = self.exchange else {
            return;
        };
        self.evidence = self.evidence.before_pause();
        self.received = self.port.received();
        match self.withdrawn {
            true => self.fail(now, Reason::Withdrawn),
            false => self.begin(now, &exchange),
        }
    }

    /// Counts what has just been sent, if it draws an answer with no address.
    #[inline(always)]
    pub(super) fn count_request(&mut self) {
        let awaits = matches!(
            self.state,
            State::Sending | State::Polling | State::Receiving
        );
        if self.port.take_news_of_sending() && awaits && !self.port.profile.transparent {
            self.ledger.asked();
        }
    }

    /// Counts `token` if it is an answer. False if it cannot be the one that is awaited.
    #[inline(always)]
    pub(super) fn count_answer(&mut self, now: Instant, token: Token) -> bool {
        if self.port.profile.transparent {
            return true;
        }
        let awaited = matches!(
            self.state,
            State::Sending | State::Polling | State::Receiving
        );
        let is_answer = match token {
            Token::Block { .. } | Token::BadBlock => true,
            Token::Ack | Token::Nak => self.port.decoder.stood_alone() && !self.answers_a_call(),
            // At other times it may be a station giving the line back.
            Token::LoneEot => awaited,
            _ => false,
        };
        if !is_answer {
            return true;
        }
        let timer_a = self.port.settings.timer_a;
        let unsent = u16::from(awaited && self.port.unsent);
        if self.ledger.owed() > unsent {
            self.ledger.answered(now, timer_a);
            return true;
        }
        if self.twins.is_some() && matches!(token, Token::Block { .. } | Token::Ack) {
            tracing::debug!("an answer came that was not asked for, so the next will be confirmed");
            self.ledger.distrust(now, timer_a);
            self.doubts.wary = true;
        }
        // The master has its own way with replies that come too soon.
        unsent == 0 || self.state == State::Sending
    }

    /// Whether the last token followed an address, as Watlow's answer to a call does.
    fn answers_a_call(&self) -> bool {
        let before = self.port.decoder.prefix().tail().last();
        let is_address = |byte: &u8| (FIRST_GRAPHIC..0x7F).contains(byte);
        self.calls() && self.state != State::Sending && before.is_some_and(is_address)
    }

    /// The exchange is over. Notes how long its unanswered requests may yet be answered.
    #[inline(always)]
    pub(super) fn note_unanswered(&mut self) {
        let Some(exchange) = self.exchange.filter(|_| self.ledger.owed() > 0) else {
            return;
        };
        let timer_a = self.port.settings.timer_a;
        let is_fast = self.port.profile.establishment == Establishment::FastSelect;
        let patience = exchange.patience.unwrap_or(timer_a);
        let window = match exchange {
            Exchange { select: true, .. } if is_fast => timer_a * AFTER_FAST_SELECT,
            Exchange { once: true, .. } => patience.saturating_mul(AFTER_ONE_TRY),
            _ => patience.saturating_mul(AFTER_RETRIES),
        };
        self.ledger
            .expect_until(self.port.sent() + window.max(timer_a));
        self.master.owed |= is_fast && self.in_doubt();
    }

    /// Takes a block of a polled message, unless it may not be the one that was asked for.
    #[inline(always)]
    pub(super) fn attribute(&mut self, now: Instant, exchange: &Exchange, last: bool) {
        if self.port.profile.transparent {
            return self.take_block(now, exchange, last);
        }
        // A spare answer to this poll does no harm, unless it could pass for what is asked for next.
        let goes_on = !last || (exchange.step.is_some() && !self.stepped);
        if self.doubts.hasty || (goes_on && self.ledger.owed() > 0) {
            return self.ask_afresh(now, exchange);
        }
        if self.slave.begun() {
            return self.take_block(now, exchange, last);
        }
        let text = self.slave.message();
        if let Some(twins) = self.twins.as_ref().filter(|_| !self.calls()) {
            let twin = twins.doubts(now, exchange.address, text, &self.port.settings);
            match self.doubts.asked_again {
                true => self.doubts.wary |= twin.is_none(),
                false => self.doubts.twin = twin,
            }
        }
        let held = self.doubts.wary || (self.doubts.twin.is_some() && !self.doubts.asked_again);
        if held {
            self.state = State::Confirming { last };
            return self.port.await_quiet();
        }
        self.take_first_block(now, exchange, last);
    }

    /// Takes a token while an answer is held.
    #[cold]
    pub(super) fn confirming(
        &mut self,
        now: Instant,
        exchange: &Exchange,
        token: Token,
        last: bool,
    ) {
        // An adapter may leave one stray byte as it turns round. More is a damaged answer.
        let is_quiet = token == Token::Quiet && self.port.decoder.run().tail().len() <= 1;
        if !is_quiet {
            // Two answers to one request: there may be a third, and any may be the true one.
            self.ledger.asked();
            return self.ask_afresh(now, exchange);
        }
        if self.doubts.twin == Some(Twin::Foreign) && !self.doubts.asked_again {
            // Had it been a copy, a station that is dead or slow would have left the line quiet too.
            tracing::debug!(
                "{exchange}: asking again, as the answer is the same as the last station's"
            );
            self.doubts.asked_again = true;
            return self.establish(now, exchange);
        }
        self.take_first_block(now, exchange, last);
    }

    #[inline(always)]
    fn take_first_block(&mut self, now: Instant, exchange: &Exchange, last: bool) {
        if let Some(twins) = &mut self.twins {
            twins.remember(now, exchange.address, self.slave.message());
            if let Some(twin) = self.doubts.twin.take() {
                twins.trust(now, twin, &self.port.settings);
            }
        }
        self.take_block(now, exchange, last);
    }

    /// Drops an answer that may be another's, and asks again once the line has settled.
    #[cold]
    pub(super) fn ask_afresh(&mut self, now: Instant, exchange: &Exchange) {
        self.evidence.wrong_reply = true;
        // A probe's first answer was expected to be dropped, so it uses up no retry.
        if !self.doubts.hasty {
            if self.restarts >= self.port.settings.retries {
                return self.fail(now, Reason::Garbled);
            }
            self.restarts += 1;
        }
        tracing::debug!("{exchange}: dropping an answer that may be to an earlier request");
        if self.doubts.hasty {
            // The answer that was counted may have been the only one, but nothing shows that.
            self.ledger.asked();
        }
        self.terminate(now);
        self.pause(now, exchange);
    }
}
