//! SEND NORMAL and SEND TRANSPARENT (UP-7846, 2.2.4, 2.2.7 and 2.2.8).

use std::time::Duration;

use oldwire_station::Context;
use oldwire_station::engine::{Flags, MAX_DATA, Record};

use super::arrival::line_faults;
use super::{Adapter, Arrival, Command, Done, Job, Output, Sense, Side};
use crate::Code;
use crate::wire::{ITB, Rules, SOH, STX, Token, Writer};

const UNENDED: &str = "the buffer ends before ETB, ETX or ENQ";

/// How much of a buffer is sent, and what is wrong with it.
pub(super) struct Taken {
    pub len: usize,
    pub fault: Option<&'static str>,
}

impl Taken {
    fn sent(len: usize, ended: bool) -> Self {
        let fault = (!ended).then_some(UNENDED);
        Self { len, fault }
    }

    fn nothing(fault: &'static str) -> Self {
        let fault = Some(fault);
        Self { len: 0, fault }
    }
}

/// Builds nontransparent text or a control sequence.
pub(super) fn normal(rules: Rules, buffer: &[u8], block: &mut Vec<u8>) -> Taken {
    let code = rules.code;
    let mut writer = Writer::new(rules, block);
    // `None` until the first character other than SYN says whether this is text (2.2.6).
    let mut text = None;
    let mut len = 0;
    while let Some(character) = buffer.get(len).map(|&byte| code.strip(byte)) {
        len += 1;
        let starts = character == SOH || character == STX;
        if character != code.syn() {
            text.get_or_insert(starts);
        }
        let ends = code.is_ending(character);
        writer.put(match text {
            Some(true) if ends || (rules.ibm && character == ITB) => Token::End(character),
            Some(true) => Token::Text(character),
            _ if starts || (ends && character != code.enq()) => {
                return Taken::nothing("a control sequence may not hold SOH, STX, ETB or ETX");
            }
            _ => Token::Control(character),
        });
        if ends {
            return Taken::sent(len, true);
        }
        if text == Some(true) {
            let graphics = code.leading_graphics(&buffer[len..]);
            writer.put_text(graphics);
            len += graphics.len();
        }
    }
    match buffer {
        [] => Taken::nothing("the buffer is empty"),
        _ => Taken::sent(buffer.len(), text != Some(true)),
    }
}

fn transparent(rules: Rules, buffer: &[u8], record_len: usize, block: &mut Vec<u8>) -> Taken {
    let Some((&STX, text)) = buffer.split_first() else {
        return Taken::nothing("transparent text must begin with STX");
    };
    let (text, ending) = match text.split_last() {
        Some((&last, text)) if rules.code.is_ending(last) => (text, Some(last)),
        _ => (text, None),
    };
    let mut writer = Writer::new(rules, block);
    writer.put(Token::Enter);
    for (place, &byte) in text.iter().enumerate() {
        if place > 0 && place.is_multiple_of(record_len) {
            writer.put(Token::Leave(ITB));
            writer.put(Token::Enter);
        }
        writer.put(Token::Data(byte));
    }
    if let Some(ending) = ending {
        writer.put(Token::Leave(ending));
    }
    Taken::sent(buffer.len(), ending.is_some())
}

impl Adapter {
    pub(super) fn send(
        &mut self,
        cx: &mut Context,
        command: Command,
        code: Code,
        job: &Job,
        mut done: Done,
    ) {
        if !self.line_up && !self.is_looped() {
            return self.no_line(Side::Output, done);
        }
        let rules = self.rules(code);
        let buffer = &job.order.buffer;
        let mut taken = match command {
            Command::SendNormal => normal(rules, buffer, &mut self.block),
            _ => transparent(rules, buffer, job.record_len, &mut self.block),
        };
        if self.block.len() > MAX_DATA {
            taken = Taken::nothing("a block may have at most 8,192 bytes on the line");
        }
        done.leave(buffer.len() - taken.len);
        if let Some(fault) = taken.fault {
            done = done.failed(Sense::FORMAT, fault);
        }
        if taken.len == 0 {
            return self.finish(Side::Output, done);
        }
        // What came before this transmission cannot be the answer to it.
        self.drop_held();
        let flags = Flags::NOTIFY | self.timer_flags();
        match self.transmit(cx, code, self.input_timer(cx.now()), flags) {
            Ok(tag) => self.output = Some((Output::Send(tag), done)),
            Err(arrivals) => {
                self.note_simulated_loop(&mut done);
                self.finish(Side::Output, done);
                for arrival in arrivals {
                    self.arrive(cx, arrival);
                }
            }
        }
    }

    /// Sends the block that has been built, and then runs the receive timer. Gives the record's
    /// tag, or in a test what the block turns into.
    pub(super) fn transmit(
        &mut self,
        cx: &mut Context,
        code: Code,
        timer: Duration,
        flags: Flags,
    ) -> Result<u32, Vec<Arrival>> {
        let record = Record::data(&self.block).with_flags(code.flags() | flags);
        if self.is_looped() {
            return Err(Arrival::looped(self.rules(code), &record.at(cx.now())));
        }
        let record = self.timer.ride(record, timer);
        let syns = self.block.iter().take_while(|&&byte| byte == code.syn());
        self.echo.sent(&self.block[syns.count()..]);
        cx.transmit(record);
        Ok(record.tag)
    }

    pub(super) fn sent(&mut self, record: &Record<'_>) {
        let ours = |(output, _): &mut _| matches!(output, Output::Send(tag) if *tag == record.tag);
        if let Some((_, mut done)) = self.output.take_if(ours) {
            done.ending.sense |= line_faults(record);
            self.finish(Side::Output, done);
        }
    }
}
