//! One try for the line: a point-to-point bid, or the selection of a tributary.

use std::time::Duration;

use oldwire_station::{Cause, Context, Instant, Outcome};
use tracing::debug;

use super::rivalry::scatter;
use super::{Heard, Link, Master, Outgoing, Role, Slave, State, inbox};
use crate::wire::Signal;

/// The further SYNs between EOT and a repeated bid, for a receiver that needs time to listen again.
const LEAD_SYNS: usize = 32;

/// Why a try came to nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Setback {
    Silence,
    Garbled,
    NotReady,
    Contention,
    /// EOT came, which a host with output waiting also sends unasked.
    Eot,
}

impl Setback {
    /// What happened, for the log.
    fn words(self) -> &'static str {
        match self {
            Self::Silence => "nothing answered the bid",
            Self::Garbled => "the answer to the bid made no sense",
            Self::NotReady => "the other end is not ready to receive",
            Self::Contention => "both ends want the line",
            Self::Eot => "only EOT followed the bid, which the other end may not have heard",
        }
    }

    fn outcome(self, tries: u32) -> Outcome {
        let failed = |cause, what: &str, cure: &str| {
            Outcome::not_delivered(cause, format!("{what} in {tries} tries; {cure}"))
        };
        match self {
            Self::Silence => failed(
                Cause::SILENCE,
                "nothing answered the bid",
                "check that the other end is running, and its wire form (Hercules needs wire=bare), code and address",
            ),
            Self::Garbled => failed(
                Cause::GARBLED,
                "no answer to the bid made sense",
                "check the wire form, the code and the bit rate",
            ),
            Self::Contention => failed(
                Cause::BUSY,
                "the other end bid too, and neither got the line",
                "make one end the primary and the other the secondary",
            ),
            Self::NotReady | Self::Eot => Outcome::refused(
                0,
                format!("the other end was not ready to receive in {tries} tries"),
            ),
        }
    }
}

pub(super) struct Bid {
    pub outgoing: Outgoing,
    started: Instant,
    /// What silence will mean; `None` in the pause after WACK.
    setback: Option<Setback>,
    /// EOT went before the bid, and may be heard again.
    after_eot: bool,
}

impl Bid {
    pub fn start(link: &mut Link, cx: &Context, outgoing: Outgoing) -> State {
        let client = link.clients.get(&outgoing.ticket.endpoint);
        let tributary = client.and_then(|client| client.tributary.as_ref());
        let went_ahead = std::mem::take(&mut link.eot_went_ahead);
        let after_eot = (link.unsure && !went_ahead) || tributary.is_some();
        if after_eot {
            link.channel.say(Signal::Eot);
        }
        let lead = [link.code.syn(); LEAD_SYNS];
        let address = match tributary {
            Some(tributary) => &tributary.select[..],
            None if after_eot && outgoing.tries > 0 => &lead,
            None => &[],
        };
        link.channel.address(address, Signal::Enq);
        link.ledger.ask();
        // The primary bids again sooner, which is how it wins when both ends bid.
        let wait = match link.settings.role {
            Role::Primary => link.settings.rebid(),
            _ => link.settings.reply_timeout,
        };
        link.channel.expect(cx.now(), Some(wait));
        State::Bidding(Self {
            outgoing,
            started: cx.now(),
            setback: Some(Setback::Silence),
            after_eot,
        })
    }

    pub fn review(self, link: &mut Link, cx: &mut Context) -> State {
        if self.outgoing.stop.is_none() {
            return State::Bidding(self);
        }
        link.channel.say(Signal::Eot);
        link.outbox.fail(cx, self.outgoing, Outcome::cancelled());
        link.rest(cx)
    }

    pub fn hear(mut self, link: &mut Link, cx: &mut Context, heard: Heard) -> State {
        let now = cx.now();
        let pause = link.settings.rebid();
        let point_to_point = link.settings.is_point_to_point();
        match (heard, self.setback) {
            (Heard::Signal(Signal::Ack0) | Heard::Identified, _) => {
                link.unsure = false;
                link.wary_until = Instant::ZERO;
                link.ledger.granted(link.channel.early);
                return Master::start(link, cx, self.outgoing);
            }
            (Heard::Signal(Signal::Wack), _) if now - self.started < link.settings.patience => {
                // Busy is no fault, so it costs patience and not a retry.
                debug!("the other end is busy (WACK); asking for the line again after a pause");
                self.setback = None;
                link.ledger.count(Signal::Wack, link.channel.early);
                link.channel.expect(now, Some(link.settings.settle()));
            }
            (Heard::Silence, None) => {
                self.setback = Some(Setback::Silence);
                link.channel.say(Signal::Enq);
                link.ledger.ask();
                link.channel.expect(now, Some(link.settings.reply_timeout));
            }
            (Heard::Silence, Some(setback)) => return self.fall_back(link, cx, setback),
            (Heard::Signal(Signal::Enq), _) if point_to_point => {
                debug!("both ends bid at once; waiting to see whether the other gives way");
                self.await_grant(link, now, Setback::Contention);
            }
            (Heard::Signal(reply @ (Signal::Nak | Signal::Wack)), _) => {
                link.ledger.count(reply, link.channel.early);
                return link.try_again(cx, self.outgoing, Setback::NotReady, pause);
            }
            // On a wire it may be this station's own.
            (Heard::Signal(Signal::Eot), _) if self.after_eot => {
                self.setback = Some(Setback::NotReady);
                if point_to_point && !link.lasting {
                    link.note_rival(now);
                }
            }
            (Heard::Signal(Signal::Eot), _) if point_to_point => {
                self.await_grant(link, now, Setback::Eot);
            }
            // These belong to an earlier transmission. ACK0 may be just behind them: some stations
            // acknowledge EOT.
            (Heard::Signal(Signal::Ack1 | Signal::Rvi | Signal::Eot), _) => {
                link.unsure = true;
                self.setback = Some(Setback::NotReady);
                link.channel.hasten(now, link.settings.settle());
            }
            _ => self.setback = self.setback.and(Some(Setback::Garbled)),
        }
        State::Bidding(self)
    }

    /// The other end's ENQ or EOT may have crossed the bid, in which case its ACK0 is just behind.
    /// Anything that was sent now would meet a receiver that expects text.
    fn await_grant(&mut self, link: &mut Link, now: Instant, setback: Setback) {
        link.note_rival(now);
        self.setback = Some(setback);
        // The primary is soon to bid again in any case.
        if link.settings.role == Role::Primary && setback == Setback::Contention {
            return;
        }
        let least = link.settings.crossing();
        link.channel.hasten(now, least + scatter(now, least / 2));
    }

    /// No ACK0 has come in the time allowed.
    fn fall_back(mut self, link: &mut Link, cx: &mut Context, setback: Setback) -> State {
        let is_secondary = link.settings.role == Role::Secondary;
        let mut pause = Duration::ZERO;
        self.outgoing.eots = match setback {
            Setback::Eot => self.outgoing.eots + 1,
            _ => 0,
        };
        match setback {
            Setback::Contention if is_secondary => return self.concede(link, cx),
            // One EOT is routine. A second answers the bid, and may come from a receiver that takes it
            // for part of an earlier transmission.
            Setback::Eot => link.unsure |= self.outgoing.eots > 1,
            // A host is deaf between its reads, which last just as long as this wait did.
            Setback::Silence if is_secondary => pause = scatter(cx.now(), link.settings.crossing()),
            _ => {}
        }
        link.try_again(cx, self.outgoing, setback, pause)
    }

    /// The other end has bid, and has not given way.
    fn concede(mut self, link: &mut Link, cx: &mut Context) -> State {
        if inbox::reader(&link.clients, None).is_some() {
            debug!("this end gives way, and receives first");
            link.outbox.put_back(self.outgoing);
            return Slave::called(link, cx);
        }
        // With no client to take its text, giving way would only leave both ends waiting. It may just
        // have missed the first bid. If it insists, NAK makes it stand back for a moment.
        self.outgoing.crossings += 1;
        if self.outgoing.crossings > 1 {
            link.channel.say(Signal::Nak);
            link.make_way(cx.now());
        }
        link.try_again(cx, self.outgoing, Setback::Contention, Duration::ZERO)
    }
}

impl Link {
    /// The other end wants the line when this one does.
    pub(super) fn note_rival(&mut self, now: Instant) {
        self.rivalry.note(now, self.settings.idle_timeout);
    }

    /// This end has sent NAK or EOT, to which a rival has something to say before it listens again.
    pub(super) fn make_way(&mut self, now: Instant) {
        self.rivalry.make_way(now, self.settings.settle());
    }

    /// Queues a send that has had no effect for another try after `pause`, unless it has had enough.
    pub(super) fn try_again(
        &mut self,
        cx: &mut Context,
        mut outgoing: Outgoing,
        setback: Setback,
        pause: Duration,
    ) -> State {
        outgoing.tries += 1;
        self.bid_at = cx.now() + pause;
        if outgoing.tries > self.settings.retries {
            if !matches!(self.settings.role, Role::Tributary(_)) {
                self.channel.say(Signal::Eot);
            }
            let outcome = setback.outcome(outgoing.tries);
            debug!("giving up the send: {}", outcome.note);
            self.outbox.fail(cx, outgoing, outcome);
        } else {
            debug!(
                "{}; trying again, retry {} of {}",
                setback.words(),
                outgoing.tries,
                self.settings.retries
            );
            self.outbox.put_back(outgoing);
        }
        self.rest(cx)
    }
}
