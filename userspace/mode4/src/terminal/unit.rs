//! A device of any kind, as its station sees it.

use oldwire_station::{Context, Outcome, Ticket};

use super::display::Display;
use super::outbox::Outbox;
use super::output::Output;
use super::reader::Reader;
use super::tape::{Head, READER_BUFFER, Store, TapeReader};
use super::typewriter::Typewriter;
use crate::code::{ESC, from_six_bits};
use crate::status::{EXISTS, READ_REQUEST};
use crate::{ECode, Kind, Mti};

pub(super) enum Device {
    Display(Box<Display>),
    Output(Output),
    Typewriter(Typewriter),
    Reader(Reader),
    TapeReader(TapeReader),
    Store(Store),
}

/// The parts that a device has, each of which may have a read.
#[derive(Default)]
struct Parts<'a> {
    outbox: Option<&'a mut Outbox>,
    reader: Option<&'a mut Reader>,
    head: Option<&'a mut Head>,
    output: Option<&'a mut Output>,
}

pub(super) struct Unit {
    pub(super) device: Device,
    /// Its configuration code.
    pub(super) code: u8,
    /// The read that answered a diagnostic write, which polls bring again.
    pub(super) echo: Option<Vec<u8>>,
}

impl Device {
    pub(super) fn kind(&self) -> Kind {
        match self {
            Self::Display(_) => Kind::Display,
            Self::Reader(_) => Kind::Reader,
            Self::TapeReader(reader) => reader.kind,
            Self::Output(output)
            | Self::Typewriter(Typewriter { output, .. })
            | Self::Store(Store { output, .. }) => output.kind,
        }
    }
}

impl Unit {
    pub(super) fn kind(&self) -> Kind {
        self.device.kind()
    }

    fn parts(&mut self) -> Parts<'_> {
        let mut parts = Parts::default();
        match &mut self.device {
            Device::Display(display) => parts.outbox = Some(&mut display.outbox),
            Device::Output(output) => parts.output = Some(output),
            Device::Typewriter(Typewriter { output, outbox }) => {
                parts.output = Some(output);
                parts.outbox = Some(outbox);
            }
            Device::Reader(reader) => parts.reader = Some(reader),
            Device::TapeReader(reader) => parts.head = Some(&mut reader.head),
            Device::Store(Store { output, head, .. }) => {
                parts.output = Some(output);
                parts.head = Some(head);
            }
        }
        parts
    }

    pub(super) fn output(&self) -> Option<&Output> {
        match &self.device {
            Device::Output(output)
            | Device::Typewriter(Typewriter { output, .. })
            | Device::Store(Store { output, .. }) => Some(output),
            Device::Display(_) | Device::Reader(_) | Device::TapeReader(_) => None,
        }
    }

    /// The characters that its memory holds.
    pub(super) fn capacity(&self) -> usize {
        match (&self.device, self.output()) {
            (_, Some(output)) => output.mechanism.buffer,
            (Device::Display(display), _) => display.screen.len(),
            (Device::Reader(reader), _) => reader.buffer(),
            _ => READER_BUFFER,
        }
    }

    /// Whether a write would exceed its storage (B2.2, 7). A display wraps round instead.
    pub(super) fn overflows(&self, text: &[u8]) -> bool {
        self.kind() != Kind::Display && text.len() > self.capacity()
    }

    pub(super) fn has_read(&self) -> bool {
        self.echo.is_some() || self.has_own_read()
    }

    /// Whether it has a read other than an echo.
    pub(super) fn has_own_read(&self) -> bool {
        let has_input = match &self.device {
            Device::Display(display) => display.outbox.has_read(),
            Device::Typewriter(typewriter) => typewriter.outbox.has_read(),
            Device::Reader(reader) => reader.has_read(),
            Device::TapeReader(TapeReader { head, .. }) | Device::Store(Store { head, .. }) => {
                head.read.is_some()
            }
            Device::Output(_) => false,
        };
        has_input || self.output().is_some_and(Output::has_read)
    }

    pub(super) fn status(&self) -> u8 {
        let bits = match &self.device {
            Device::Display(display) => display.status(),
            Device::Output(output) | Device::Typewriter(Typewriter { output, .. }) => {
                output.status()
            }
            Device::Reader(reader) => reader.status(),
            Device::TapeReader(reader) => reader.status(),
            Device::Store(store) => store.status(),
        };
        from_six_bits(EXISTS | (u8::from(self.has_read()) * READ_REQUEST) | bits)
    }

    /// A 200 UT's operator has intervened, and taken the buffer from the other devices.
    pub(super) fn give_way(&mut self) {
        match &mut self.device {
            Device::Output(output) => output.polled = false,
            Device::Reader(reader) => reader.reset_read(),
            _ => {}
        }
    }

    pub(super) fn full_buffers(&self) -> u8 {
        match self.output() {
            Some(output) => output.full_buffers() as u8,
            None => u8::from(self.has_read()),
        }
    }

    /// The text of its read, if it has a read request. Data goes before an E code alone.
    pub(super) fn poll(&mut self) -> Option<Vec<u8>> {
        let echo = self.echo.clone();
        let parts = self.parts();
        echo.or_else(|| parts.outbox?.poll())
            .or_else(|| parts.reader?.poll())
            .or_else(|| parts.head?.read.clone())
            .or_else(|| parts.output?.poll().map(|e| vec![ESC, e as u8]))
    }

    pub(super) fn alert(&mut self) {
        if let Device::Display(display) = &mut self.device {
            display.alert();
        } else if let Some(output) = self.parts().output {
            output.alert();
        }
    }

    /// Whether it must reject a write, which may or may not need a buffer.
    pub(super) fn is_busy(&mut self, needs_buffer: bool) -> bool {
        if let Device::Display(display) = &mut self.device {
            return display.is_busy();
        }
        let parts = self.parts();
        parts.outbox.is_some_and(Outbox::spare)
            || (needs_buffer && parts.output.is_some_and(|output| !output.has_room()))
    }

    pub(super) fn reset_read(&mut self, cx: &mut Context) {
        self.echo = None;
        let parts = self.parts();
        if let Some(outbox) = parts.outbox {
            outbox.reset_read(cx);
        }
        parts.reader.map(Reader::reset_read);
        parts.head.map(Head::reset_read);
        parts.output.map(Output::reset_read);
    }

    pub(super) fn write(&mut self, cx: &mut Context, mti: Mti, text: &[u8], e_code: Option<ECode>) {
        match &mut self.device {
            Device::Display(display) => display.write(mti, text, e_code),
            Device::Output(output) | Device::Typewriter(Typewriter { output, .. }) => {
                output.write(cx, text, e_code);
            }
            Device::Reader(reader) => reader.write(text, e_code),
            Device::TapeReader(reader) => reader.head.write(text, e_code, reader.dialect),
            Device::Store(store) => store.write(cx, mti, text, e_code),
        }
    }

    /// The operator stops it; with `losing`, its data goes too.
    pub(super) fn stop(&mut self, losing: bool) {
        let parts = self.parts();
        if let Some(reader) = parts.reader {
            reader.stop(losing);
        }
        if let Some(head) = parts.head {
            head.stop(losing);
        }
        if let Some(output) = parts.output {
            output.stop(losing);
        }
    }

    pub(super) fn start(&mut self) {
        let parts = self.parts();
        parts.reader.map(Reader::start);
        parts.head.map(Head::start);
        parts.output.map(Output::start);
    }

    /// Ends the operator's sends that `hit` picks.
    pub(super) fn withdraw(
        &mut self,
        cx: &mut Context,
        hit: impl Fn(Ticket) -> bool,
        reason: &Outcome,
    ) {
        match &mut self.device {
            Device::Display(display) => display.withdraw(cx, hit, reason),
            Device::Typewriter(typewriter) => _ = typewriter.outbox.withdraw(cx, hit, reason),
            _ => {}
        }
    }

    pub(super) fn advance(&mut self, cx: &mut Context) {
        match &mut self.device {
            // A diagnostic write has the memory until its echo is reset.
            Device::Display(_) if self.echo.is_some() => {}
            Device::Typewriter(typewriter) if self.echo.is_some() => typewriter.output.advance(cx),
            Device::Display(display) => display.advance(),
            Device::Output(output) => output.advance(cx),
            Device::Typewriter(typewriter) => typewriter.advance(cx),
            Device::Reader(reader) => reader.advance(),
            Device::TapeReader(reader) => reader.advance(),
            Device::Store(store) => store.advance(cx),
        }
    }
}
