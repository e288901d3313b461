//! A terminal's response to each message (4.4.2), and to each error (B2.2).

use oldwire_station::Context;
use tracing::debug;

use super::cluster::{Binary, Cluster, Program};
use super::outbox::QUEUE_LEN;
use super::unit::{Device, Unit};
use crate::address::{INITIALIZE, REPORTED, ut};
use crate::code::{self, ESC, esc, from_six_bits};
use crate::device::{CDC_714, NOT_AVAILABLE};
use crate::status::{COMMUNICATION_MODE, ERRORS_DISABLED, PRINTER_BUFFERS_SHIFT};
use crate::text::{self, stream};
use crate::{Address, Control, Damage, Dialect, ECode, GENERAL, Kind, Message, Mti};

/// The six-bit values that a program may have.
const MAX_PROGRAM: usize = oldwire_station::MAX_DATA;

/// A response. Its text is in Mode 4C's codes.
pub(super) struct Response {
    pub(super) mti: Mti,
    pub(super) device: u8,
    pub(super) text: Vec<u8>,
}

impl Response {
    pub(super) fn new(mti: Mti, device: u8) -> Self {
        let text = Vec::new();
        Self { mti, device, text }
    }
}

impl Cluster {
    /// The response to a message that bears this station's address, if it gets one.
    pub(super) fn respond(&mut self, cx: &mut Context, message: &Message<'_>) -> Option<Response> {
        let mut response = Response::new(Mti::Error, message.device);
        response.mti = match (message.mti, message.damage) {
            // On a two-wire line a terminal hears itself.
            (mti, _) if mti.is_response() || self.disconnected => return None,
            (_, Some(Damage::CutShort | Damage::Heading)) => Mti::Error,
            (Mti::Initialize, _) => self.initialize(message),
            _ if self.program != Program::Running => {
                self.program = Program::Wanted;
                response.device = INITIALIZE;
                Mti::Initialize
            }
            // DtCyber's terminal acknowledges it, and echoes nothing.
            (Mti::DiagnosticWrite, _) if self.options.dialect == Dialect::DtCyber => {
                self.sequence = message.sequence;
                Mti::Acknowledge
            }
            (Mti::DiagnosticWrite, _) => self.diagnose(cx, message, &mut response.text),
            (mti, _) if mti.is_write() => self.write(cx, message),
            (_, Some(_)) => Mti::Error,
            _ if !self.is_addressed(message.device) => Mti::Error,
            (Mti::Poll, _) => self.poll(&mut response),
            (Mti::Alert, _) => self.alert(message.device),
            (Mti::StatusRequest | Mti::ConfigurationRequest, _) => {
                self.report(message, &mut response.text)
            }
            (Mti::Disconnect, _) if self.options.switched => {
                self.disconnected = true;
                Mti::Acknowledge
            }
            (Mti::Disconnect, _) => Mti::Reject,
            _ => Mti::Error,
        };
        self.log_refusal(message, response.mti);
        (response.mti != Mti::Error || self.options.error_messages).then_some(response)
    }

    /// Says why a message was not carried out.
    fn log_refusal(&self, message: &Message<'_>, response: Mti) {
        let why = match (response, message.mti) {
            (Mti::Error, _) if message.damage.is_some() => "it is damaged",
            (Mti::Error, Mti::Initialize) => "no program was asked for, or this one cannot be held",
            (Mti::Error, _) if !self.is_addressed(message.device) => "there is no such device",
            (Mti::Error, _) => "it does not fit the device's buffer, or is of no known type",
            (Mti::Reject, Mti::Poll) => return,
            (Mti::Reject, Mti::Disconnect) => "the line is not a switched one",
            (Mti::Reject, _) => "the device is busy",
            (Mti::Initialize, _) => "the terminal needs its program first",
            _ => return,
        };
        let address = Address::new(self.station, message.device);
        debug!(
            "terminal {address}: refusing the {}, since {why}",
            message.mti
        );
    }

    fn is_addressed(&self, device: u8) -> bool {
        match self.options.dialect.is_4a() {
            true => [GENERAL, ut::DISPLAY].contains(&device),
            false => device == GENERAL || self.units.contains_key(&device),
        }
    }

    /// Whether a 200 UT's one buffer holds cards, so that an operator's message must wait for it.
    fn holds_cards(&self) -> bool {
        let reader = self.units.get(&ut::READER);
        self.options.dialect.is_4a() && reader.is_some_and(Unit::has_read)
    }

    /// A station poll takes the devices in ascending order, as the 714 does.
    fn poll(&mut self, response: &mut Response) -> Mti {
        let is_4a = self.options.dialect.is_4a();
        let polled = match is_4a {
            true if self.holds_cards() => ut::READER,
            true => GENERAL,
            false => response.device,
        };
        let mut units = self
            .units
            .iter_mut()
            .filter(|u| polled == GENERAL || *u.0 == polled);
        let Some((address, text)) = units.find_map(|(&at, unit)| Some((at, unit.poll()?))) else {
            return Mti::Reject;
        };
        response.text = text;
        if !is_4a {
            response.device = address;
        } else if address == ut::DISPLAY {
            self.units.values_mut().for_each(Unit::give_way);
        }
        Mti::Read
    }

    fn alert(&mut self, device: u8) -> Mti {
        let device = if self.options.dialect.is_4a() {
            ut::DISPLAY
        } else {
            device
        };
        self.units.get_mut(&device).map(Unit::alert);
        Mti::Acknowledge
    }

    /// The device that a write is for, which in Mode 4A its E code chooses.
    fn target(&self, device: u8, e_code: Option<ECode>) -> Option<u8> {
        self.is_addressed(device).then_some(match e_code {
            _ if !self.options.dialect.is_4a() => device,
            Some(ECode::E2) => ut::PRINTER,
            Some(ECode::E3) => ut::READER,
            Some(ECode::E1) | None => ut::DISPLAY,
        })
    }

    /// Makes way for a write to `target`, unless the device is busy. A 200 UT's devices share one
    /// buffer, so a write to any of them resets the reads of all.
    fn take_buffer(&mut self, cx: &mut Context, target: u8, needs_buffer: bool) -> bool {
        let shared = self.options.dialect.is_4a();
        let cards = self.holds_cards();
        let concerned = |at: u8| (shared || at == target) && !(cards && at == ut::DISPLAY);
        let mut units = self.units.iter_mut().filter(|u| concerned(*u.0));
        if units.any(|(&at, unit)| unit.is_busy(needs_buffer && at == target)) {
            return false;
        }
        let units = self.units.iter_mut().filter(|u| concerned(*u.0));
        units.for_each(|(_, unit)| unit.reset_read(cx));
        true
    }

    /// The text of a write as `target` stores it.
    fn stored(&self, line: &[u8], target: Option<u8>) -> Vec<u8> {
        let text = text::from_line(line, self.options.dialect);
        let unit = target.and_then(|target| self.units.get(&target));
        match unit.filter(|_| self.options.capitals_only) {
            Some(unit) => text::fold(&text, unit.kind() == Kind::Display),
            None => text,
        }
    }

    fn write(&mut self, cx: &mut Context, message: &Message<'_>) -> Mti {
        let dialect = self.options.dialect;
        let (body, e_code) = message.split(dialect);
        let target = self.target(message.device, e_code);
        let text = self.stored(body, target);
        if target == Some(GENERAL) && message.damage.is_none() {
            if self.is_backed_up() {
                return Mti::Reject;
            }
            let data = stream::decode(&text);
            if data.binary {
                self.keep_binary(data.bytes, false);
            }
            self.sequence = message.sequence;
            return Mti::Acknowledge;
        }
        let Some((target, unit)) = target.and_then(|at| Some((at, self.units.get_mut(&at)?)))
        else {
            return Mti::Error;
        };
        if message.damage.is_some() {
            // The operator's message has the memory until a sound write resets it.
            match &mut unit.device {
                Device::Display(display) if !display.outbox.has_read() => {
                    display.store_damaged(message.mti, &text)
                }
                _ => {}
            }
            return Mti::Error;
        }
        // A 714's buffer holds 240 characters of data. A 200 UT keeps the E code in its memory too.
        if unit.overflows(if dialect.is_4a() { message.text } else { body }) {
            return Mti::Error;
        }
        if !self.take_buffer(cx, target, e_code == Some(ECode::E2) || !text.is_empty()) {
            return Mti::Reject;
        }
        for (&at, unit) in &mut self.units {
            if at == target {
                unit.write(cx, message.mti, &text, e_code);
            } else if dialect.is_4a() && e_code == Some(ECode::E1) {
                unit.write(cx, Mti::Write, &[], e_code);
            }
        }
        self.sequence = message.sequence;
        Mti::Acknowledge
    }

    /// Even a damaged text is echoed (B2.2, 4 and 5). The sequence bit is not stored, as in the tutorial.
    fn diagnose(&mut self, cx: &mut Context, message: &Message<'_>, echo: &mut Vec<u8>) -> Mti {
        let dialect = self.options.dialect;
        let target = self.target(message.device, None);
        let text = self.stored(message.split(dialect).0, target);
        let fits = |at: &u8| {
            self.units
                .get(at)
                .is_some_and(|unit| !unit.overflows(&text))
        };
        let Some(target) = target.filter(|at| fits(at) && text.len() <= MAX_ECHO) else {
            return Mti::Error;
        };
        // Two flipped bits make this type of a poll's or a write's. So a damaged one needs text, and
        // resets no read, as no other damaged message does.
        let has_read = self.units.get(&target).is_some_and(Unit::has_own_read);
        if message.damage.is_some() && (text.is_empty() || has_read) {
            return Mti::Error;
        }
        if !self.take_buffer(cx, target, true) {
            return Mti::Reject;
        }
        match text.strip_prefix(&[ESC, Control::DisableDeviceControl as u8]) {
            Some(data) => {
                text::tokens(data, false).for_each(|token| token.single().put(Dialect::C, echo))
            }
            None => echo.extend(&text),
        }
        // Damage can make any code, and these would break the frame.
        for code in echo
            .iter_mut()
            .filter(|code| [code::SYN, code::ETX].contains(code))
        {
            *code = code::PARITY_ERROR;
        }
        echo.extend([ESC, ECode::E1 as u8]);
        if let Some(unit) = self.units.get_mut(&target) {
            unit.write(cx, Mti::DiagnosticWrite, &text, None);
            unit.echo = Some(echo.clone());
        }
        Mti::Read
    }

    fn report(&self, request: &Message<'_>, text: &mut Vec<u8>) -> Mti {
        let status = request.mti == Mti::StatusRequest;
        let dialect = self.options.dialect;
        let word = |unit: &Unit| {
            if status { unit.status() } else { unit.code }
        };
        let extension = if status {
            esc::EXTENDED_STATUS
        } else {
            esc::EXTENDED_CONFIGURATION
        };
        let extended = request.text == [ESC, extension] && dialect == Dialect::C;
        let switches = (u8::from(!self.options.error_messages) * ERRORS_DISABLED)
            | (u8::from(dialect == Dialect::C) * COMMUNICATION_MODE)
            | (self.printer_buffers() << PRINTER_BUFFERS_SHIFT);
        let own = if status {
            from_six_bits(switches)
        } else {
            CDC_714
        };
        match (self.units.get(&request.device), extended) {
            (Some(unit), false) => text.push(word(unit)),
            (Some(unit), true) if status => {
                text.extend([word(unit), from_six_bits(unit.full_buffers())])
            }
            (Some(unit), true) => {
                let halves = [(unit.capacity() >> 6) as u8, unit.capacity() as u8];
                text.extend([word(unit)].into_iter().chain(halves.map(from_six_bits)));
            }
            (None, true) => text.extend([own, from_six_bits(self.units.len() as u8)]),
            (None, false) => {
                // In Mode 4B the 714's configuration is its devices' fifteen codes alone.
                let is_bare = !status && dialect != Dialect::C && self.reported().eq(REPORTED);
                text.extend((!is_bare).then_some(own));
                let word_at = |at| self.units.get(&at).map_or(NOT_AVAILABLE, word);
                text.extend(self.reported().map(word_at));
            }
        }
        Mti::Read
    }

    /// The standard leaves the end of a load to the program. Ours ends at a command with no text.
    fn initialize(&mut self, command: &Message<'_>) -> Mti {
        if command.damage.is_some() || command.device != INITIALIZE {
            return Mti::Error;
        }
        if self.is_backed_up() {
            return Mti::Reject;
        }
        let mut program = match std::mem::replace(&mut self.program, Program::Wanted) {
            // One that was not asked for gets an error the first time (4.4.2.1, 11).
            Program::Running => return Mti::Error,
            Program::Wanted => Vec::new(),
            Program::Loading(program) => program,
        };
        program.extend(command.text.iter().copied().map(code::to_six_bits));
        if program.is_empty() || program.len() > MAX_PROGRAM {
            return Mti::Error;
        }
        self.program = match command.text {
            [] => {
                self.keep_binary(program, true);
                Program::Running
            }
            _ => Program::Loading(program),
        };
        Mti::Acknowledge
    }

    /// Whether more binary data would push out some that a client has yet to receive.
    fn is_backed_up(&self) -> bool {
        self.binary_logged && self.binary.len() >= QUEUE_LEN
    }

    fn keep_binary(&mut self, data: Vec<u8>, is_program: bool) {
        if data.is_empty() {
            return;
        }
        if self.binary.len() >= QUEUE_LEN {
            self.binary.pop_front();
        }
        self.binary.push_back(Binary { data, is_program });
    }
}

/// The longest diagnostic text, so that its echo fits a block even if every code doubles.
const MAX_ECHO: usize = 2000;
