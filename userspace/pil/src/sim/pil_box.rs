//! The PIL-Box and its look-alikes, from the box's side. It shares no code with the engine.

use oldwire_station::{Equipment, Instant};

const TDIS: u16 = 0x494;
const COFI: u16 = 0x495;
const CON: u16 = 0x496;
const COFF: u16 = 0x497;
/// SSRQ on a PIL-Box, where it is obsolete.
const PASSTHRU: u16 = 0x49C;
const RFC: u16 = 0x500;
const ACKNOWLEDGE: u8 = 0x0D;
/// A loop that answers at once is run this many times before the host gets a turn.
const MAX_ROUNDS: usize = 16;

/// Which box is simulated.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum BoxModel {
    /// A PIL-Box with firmware 1.6.
    PilBox,
    /// One set to 9600 bit/s, which sends no low byte until its high byte is acknowledged.
    Slow,
    /// One with older firmware, which lacks COFI and speaks the 7-bit form.
    Old,
    /// The TULIP4041: always two bytes, RFC shown to the host, IDY even in COFF, and no CON.
    Tulip,
    /// The HIPI board: always two bytes, and no CON.
    Hipi,
    /// The FPGA box: RFC is passed like any frame, each direction has its own high byte, no CON.
    Fpga,
    /// The ACM-Box: after PASSTHRU, frames are 16-bit little-endian.
    Acm,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Mode {
    Detached,
    Controller,
    Device { identify: bool },
    PassThrough,
}

/// A box between a host's serial port and a loop.
pub struct PilBox<D, C> {
    /// What is on the loop when the host is the controller.
    pub devices: D,
    /// What is on it when the host is a device.
    pub controller: C,
    model: BoxModel,
    mode: Mode,
    /// The high byte last received, and the one that the host is taken to remember.
    high_in: u8,
    high_out: Option<u8>,
    /// In pass-through mode, the first byte of a frame.
    half: Option<u8>,
    /// A low byte that waits for the host's acknowledge.
    unacknowledged: Option<u8>,
    /// The command whose RFC is due.
    command: Option<u16>,
    /// The host has that command, and the box has its RFC.
    holding_rfc: bool,
    from_loop: Vec<u8>,
    to_loop: Vec<u8>,
    now: Instant,
}

fn is_command(frame: u16) -> bool {
    frame & 0x700 == 0x400
}

impl<D: Equipment, C: Equipment> PilBox<D, C> {
    /// A box at power-up. Its two loops speak the bytes of a TCP ring.
    pub fn new(model: BoxModel, devices: D, controller: C) -> Self {
        Self {
            devices,
            controller,
            model,
            mode: Mode::Detached,
            high_in: 0,
            high_out: None,
            half: None,
            unacknowledged: None,
            command: None,
            holding_rfc: false,
            from_loop: Vec::new(),
            to_loop: Vec::new(),
            now: Instant::ZERO,
        }
    }

    fn host_byte(&mut self, byte: u8, output: &mut Vec<u8>) {
        if self.mode == Mode::PassThrough {
            match self.half.take().map(|low| [low, byte]) {
                None => self.half = Some(byte),
                Some([0x32, 0x94]) => self.box_command(TDIS, byte, output),
                Some(pair) => self.send_to_loop(u16::from_le_bytes(pair)),
            }
            return;
        }
        let frame = match byte {
            ACKNOWLEDGE => return output.extend(self.unacknowledged.take()),
            ..0x20 => return,
            0x20..0x40 => {
                self.high_in = byte;
                self.high_out = if self.model == BoxModel::Fpga {
                    self.high_out
                } else {
                    Some(byte)
                };
                return;
            }
            0x40..0x80 => u16::from(self.high_in % 32) * 64 + u16::from(byte - 0x40),
            0x80.. => u16::from(self.high_in % 32 / 2) * 128 + u16::from(byte - 0x80),
        };
        match frame {
            TDIS..=COFF | PASSTHRU..=0x49F => self.box_command(frame, byte, output),
            _ => self.host_frame(frame, output),
        }
    }

    fn box_command(&mut self, command: u16, low_byte: u8, output: &mut Vec<u8>) {
        use BoxModel::{Acm, Fpga, Hipi, Old, Tulip};
        self.mode = match (command, self.model) {
            (TDIS, _) => Mode::Detached,
            (PASSTHRU, Acm) => Mode::PassThrough,
            (_, Acm) | (COFI, Old) | (CON, Tulip | Hipi | Fpga) => return,
            (CON, _) => Mode::Controller,
            (COFI | COFF, model) => Mode::Device {
                identify: command == COFI || model == Tulip,
            },
            _ => self.mode,
        };
        // A host may forget the high byte here, so the next frame has one.
        (
            self.high_out,
            self.unacknowledged,
            self.command,
            self.holding_rfc,
        ) = (None, None, None, false);
        output.push(low_byte);
    }

    fn host_frame(&mut self, frame: u16, output: &mut Vec<u8>) {
        match self.mode {
            Mode::Detached => {}
            Mode::Device { .. } if self.holding_rfc && self.command == Some(frame) => {
                self.command = None;
                self.holding_rfc = false;
                match self.model {
                    BoxModel::Tulip => self.send_to_host(RFC, output),
                    _ => self.send_to_loop(RFC),
                }
            }
            Mode::Controller if is_command(frame) => {
                self.command = Some(frame);
                self.send_to_loop(frame);
            }
            _ => self.send_to_loop(frame),
        }
    }

    fn loop_frame(&mut self, frame: u16, output: &mut Vec<u8>) {
        let keeps_rfc = self.model != BoxModel::Fpga;
        match (self.mode, self.command) {
            (Mode::Device { identify: false }, _) if frame >= 0x600 => self.send_to_loop(frame),
            (Mode::Controller, Some(command)) if frame == command => self.send_to_loop(RFC),
            (Mode::Controller, Some(command)) if frame == RFC => {
                self.command = None;
                self.send_to_host(command, output);
            }
            (Mode::Device { .. }, _) if keeps_rfc && is_command(frame) => {
                self.command = Some(frame);
                self.holding_rfc = false;
                self.send_to_loop(frame);
            }
            (Mode::Device { .. }, Some(command)) if frame == RFC => {
                self.holding_rfc = true;
                self.send_to_host(command, output);
            }
            (Mode::Device { .. }, None) if keeps_rfc && frame == RFC => self.send_to_loop(frame),
            _ => self.send_to_host(frame, output),
        }
    }

    fn send_to_loop(&mut self, frame: u16) {
        self.to_loop.extend(frame.to_be_bytes());
    }

    fn send_to_host(&mut self, frame: u16, output: &mut Vec<u8>) {
        let [high, low] = match self.model {
            BoxModel::Acm => return output.extend(frame.to_le_bytes()),
            BoxModel::Old => [0x20 + frame / 64, 0x40 + frame % 64],
            _ => [0x20 + frame / 128 * 2, 0x80 + frame % 128],
        }
        .map(|number| number as u8);
        let always = matches!(self.model, BoxModel::Tulip | BoxModel::Hipi);
        let with_high = self.high_out.replace(high) != Some(high) || always;
        if self.model != BoxModel::Fpga {
            self.high_in = high;
        }
        output.extend(with_high.then_some(high));
        match with_high && self.model == BoxModel::Slow {
            true => self.unacknowledged = Some(low),
            false => output.push(low),
        }
    }
}

impl<D: Equipment, C: Equipment> Equipment for PilBox<D, C> {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.now = now;
        input.iter().for_each(|&byte| self.host_byte(byte, output));
        for _ in 0..MAX_ROUNDS {
            let sent = std::mem::take(&mut self.to_loop);
            let mut came = std::mem::take(&mut self.from_loop);
            match self.mode {
                Mode::Detached => return,
                Mode::Controller => self.devices.run(now, &sent, &mut came),
                Mode::Device { .. } | Mode::PassThrough => {
                    self.controller.run(now, &sent, &mut came)
                }
            }
            let (frames, odd) = came.as_chunks();
            frames
                .iter()
                .for_each(|&pair| self.loop_frame(u16::from_be_bytes(pair) & 0x7FF, output));
            self.from_loop = odd.to_vec();
            if self.to_loop.is_empty() {
                return;
            }
        }
    }

    fn deadline(&self) -> Option<Instant> {
        match self.mode {
            Mode::Detached => None,
            _ if !self.to_loop.is_empty() => Some(self.now),
            Mode::Controller => self.devices.deadline(),
            Mode::Device { .. } | Mode::PassThrough => self.controller.deadline(),
        }
    }
}
