//! A keyboard/printer: a character printer whose operator can send lines.

use oldwire_station::{Context, Ticket};

use super::Key;
use super::outbox::{Outbox, Typed};
use super::output::Output;
use crate::ECode;
use crate::code::{ESC, HT, LF};
use crate::text::Unsendable;

pub(super) struct Typewriter {
    pub(super) output: Output,
    pub(super) outbox: Outbox,
}

impl Typewriter {
    /// Queues a line, to be sent when the control station has left the printer.
    pub(super) fn type_line(
        &mut self,
        line: &[u8],
        ticket: Option<Ticket>,
    ) -> Result<(), Unsendable> {
        let buffer = self.output.mechanism.buffer;
        if line.len() > buffer {
            let problem = format!("the buffer holds {buffer} characters; send less at a time");
            return Err(Unsendable::at(line, buffer, problem));
        }
        let key = |offset| match line[offset] {
            LF => Ok(LF),
            HT => Ok(b' '),
            _ => self.outbox.key_for(line, offset),
        };
        let text = (0..line.len()).map(key).collect::<Result<_, _>>()?;
        let key = Key::Send;
        self.outbox.queue(Typed { text, key, ticket })
    }

    pub(super) fn advance(&mut self, cx: &mut Context) {
        self.output.advance(cx);
        // The operator is locked out while the device is reserved (4.5.2). And it has one read, which
        // a message must not take from an E code.
        if self.output.is_unattended()
            && let Some(Typed {
                mut text, ticket, ..
            }) = self.outbox.next_line()
        {
            text.extend([ESC, ECode::E1 as u8]);
            self.outbox.send(text, ticket);
        }
    }
}
