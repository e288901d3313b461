//! Whole blocks in the bare form, whatever the line's: what a bridge passes from line to line.

use std::collections::VecDeque;
use std::time::Duration;

use oldwire_station::engine::{Flags, MAX_DATA, Record, RecordType, Signals};
use oldwire_station::{Action, Cause, Context, Instant, Outcome, Request, Ticket, Verb};

use crate::socket::{self, ASCII};
use crate::wire::{Reader, Rules, Writer};
use crate::{Code, Features, describe};

/// How many blocks wait for a receive.
const MAX_WAITING: usize = 64;
/// How long they wait. Their sender has given up on them by then.
const MAX_AGE: Duration = Duration::from_secs(3);

/// How long DTR stays down in a hang-up.
const ON_HOOK: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(crate) struct Blocks {
    receives: VecDeque<Ticket>,
    waiting: VecDeque<(Instant, Outcome)>,
    /// Sends that the engine has, oldest first.
    leaving: VecDeque<Ticket>,
    /// When DTR is to rise again.
    off_hook_at: Option<Instant>,
}

fn rules(features: &Features, code: Code) -> Rules {
    features.rules(code, features.itb.unwrap_or(true))
}

impl Blocks {
    pub fn request(
        &mut self,
        cx: &mut Context,
        ticket: Ticket,
        request: &Request,
        features: &Features,
    ) {
        let code = match (request.verb, request.code) {
            (Verb::Receive, 0) => {
                self.receives.push_back(ticket);
                return self.serve(cx);
            }
            (Verb::Control, socket::DISCONNECT) => {
                self.waiting.clear();
                self.off_hook_at = Some(cx.now() + ON_HOOK);
                cx.act(Action::Signal(Signals::NONE, Signals::DTR));
                cx.act(Action::HangUp);
                return cx.complete(ticket, Outcome::delivered());
            }
            (Verb::Send, 0) => Code::Ebcdic,
            (Verb::Send, ASCII) => Code::Ascii,
            _ => return cx.complete(ticket, socket::unsupported()),
        };
        let mut block = Vec::new();
        let mut reader = Reader::new(rules(features, code), false, &request.data);
        let mut writer = Writer::new(rules(features, code), &mut block);
        reader.by_ref().for_each(|token| writer.put(token));
        if !reader.is_whole() || reader.bad_check || block.len() > MAX_DATA {
            let note = "the data must be one whole block or control sequence, of at most 8,192 bytes with its checks";
            return cx.complete(ticket, Outcome::invalid(note));
        }
        cx.transmit(Record::data(&block).with_flags(code.flags() | Flags::NOTIFY));
        self.leaving.push_back(ticket);
    }

    /// `attended` says whether a client is there to be warned of what is dropped.
    pub fn handle_record(
        &mut self,
        cx: &mut Context,
        record: &Record<'_>,
        features: &Features,
        attended: bool,
    ) {
        if record.kind == RecordType::Sent
            && let Some(ticket) = self.leaving.pop_front()
        {
            cx.complete(ticket, Outcome::delivered());
        }
        if record.kind != RecordType::Data {
            return;
        }
        // A damaged block is dropped: with fresh checks it would pass for a good one.
        let problem = match bare(record, features) {
            Some(block) => self.keep(cx, block),
            None => Some(format!(
                "dropped a damaged block: {:.200}",
                describe(record, features.terminal).words
            )),
        };
        if let Some(problem) = problem.filter(|_| attended) {
            cx.act(Action::Warn(problem));
        }
    }

    fn keep(&mut self, cx: &mut Context, block: Outcome) -> Option<String> {
        let full = self.waiting.len() == MAX_WAITING;
        self.waiting.drain(..usize::from(full));
        self.waiting.push_back((cx.now(), block));
        self.serve(cx);
        full.then(|| "dropped a block that no client took".into())
    }

    fn serve(&mut self, cx: &mut Context) {
        self.waiting.retain(|(time, _)| cx.now() - *time <= MAX_AGE);
        let pairs = self.receives.len().min(self.waiting.len());
        for (ticket, (_, block)) in self
            .receives
            .drain(..pairs)
            .zip(self.waiting.drain(..pairs))
        {
            cx.complete(ticket, block);
        }
    }

    pub fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if let Some(place) = self.receives.iter().position(|&open| open == ticket) {
            self.receives.remove(place);
            cx.complete(ticket, Outcome::cancelled());
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        self.off_hook_at
    }

    pub fn handle_timeout(&mut self, cx: &mut Context) {
        if self.off_hook_at.take_if(|at| *at <= cx.now()).is_some() {
            cx.act(Action::Signal(Signals::DTR, Signals::NONE));
        }
    }

    pub fn line_down(&mut self, cx: &mut Context) {
        // They belong to the call that has ended, and must not open the next.
        self.waiting.clear();
        for ticket in self.receives.drain(..) {
            cx.complete(ticket, socket::line_down());
        }
        for ticket in self.leaving.drain(..) {
            cx.complete(
                ticket,
                Outcome::unknown(Cause::LINE_DOWN, "the line was lost"),
            );
        }
    }
}

/// The block without parity and check bytes, if they were all in order.
fn bare(record: &Record<'_>, features: &Features) -> Option<Outcome> {
    let code = Code::of(record.flags);
    let mut block = Vec::new();
    let checked = !record.flags.has(Flags::UNCHECKED);
    let mut reader = Reader::new(rules(features, code), checked, record.data);
    let mut writer = Writer::bare(rules(features, code), &mut block);
    reader.by_ref().for_each(|token| writer.put(token));
    let sound = record.flags.with(Flags::ERRORS, false) == record.flags;
    let good = sound && reader.ended() && !reader.bad_check && !reader.bad_parity;
    let arg = if code == Code::Ascii { ASCII } else { 0 };
    good.then(|| Outcome::delivered().with_data(block).with_arg(arg.into()))
}
