//! The SR and PP functions (sections 2.12 and 2.13).

use super::capabilities::Function;
use crate::{Capabilities, Frame, Message};

/// A reason is the device's own number for its need; with none, the function is in SRIS.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Service {
    /// SRHS: the controller has polled the device about this reason.
    held: Option<u32>,
    /// The device may source its own IDY.
    aras: bool,
    /// It has done so for this reason.
    announced: Option<u32>,
    /// PPSS, with the sense and the bit.
    parallel: Option<(bool, u8)>,
}

impl Service {
    pub fn command(&mut self, capabilities: &Capabilities, message: Message, listener: bool) {
        match message {
            Message::Ppe { sense, bit } if listener && capabilities.any(Function::Pp) => {
                self.parallel = Some((sense, bit));
            }
            Message::Ppd if listener => self.parallel = None,
            Message::Ppu => self.parallel = None,
            _ => {}
        }
        match message {
            Message::Ear => {
                self.aras = capabilities.has(Function::Sr, 2);
                self.announced = None;
            }
            Message::Lpd => {}
            // Section 2.13. The final standard asks for a universal command, but a controller of either
            // age may follow any command with data, which an unasked IDY could destroy.
            _ => self.aras = false,
        }
    }

    /// SRSS: whether passing frames get the SRQ bit.
    pub fn requesting(&self, reason: Option<u32>) -> bool {
        reason.is_some() && reason != self.held
    }

    /// Follows rsv, so that a reason that goes and comes again is a new request.
    pub fn follow(&mut self, reason: Option<u32>) {
        if reason.is_none() {
            self.held = None;
            self.announced = None;
        }
    }

    pub fn polled(&mut self, reason: Option<u32>) {
        self.held = reason;
    }

    /// ARSS: the device's own IDY, once for each reason unless `again`.
    pub fn announce(&mut self, reason: Option<u32>, again: bool) -> Option<Frame> {
        if !self.aras || !self.requesting(reason) || (self.announced == reason && !again) {
            return None;
        }
        self.announced = reason;
        Some(Message::Idy { bits: 0, srq: true }.frame())
    }

    /// PPAS: the bit to add to an IDY.
    pub fn parallel_response(&self, needs_service: bool) -> u8 {
        match self.parallel {
            Some((sense, bit)) if sense == needs_service => 1 << bit,
            _ => 0,
        }
    }
}
