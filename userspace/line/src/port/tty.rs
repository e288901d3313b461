//! A serial port or a pty.

use std::fs::File;
use std::io::{self, Write};

use mio::event::Event;
use oldwire_engine::{Config, Direction, Flags, Instant, Kind, Options, Parity, Signals};
use rustix::termios::{
    ControlModes, InputModes, LocalModes, OptionalActions, QueueSelector, Termios, tcflush,
    tcgetattr, tcsetattr,
};

use super::marks::unmark;
use super::tally::Tally;
use super::{Claim, N_TTY, Port};
use crate::watch::{Readiness, Role, or_blocked};
use crate::{Error, ioctl, rs485};

const FORMAT: ControlModes = ControlModes::CSIZE
    .union(ControlModes::CSTOPB)
    .union(ControlModes::PARENB)
    .union(ControlModes::PARODD)
    .union(ControlModes::CMSPAR);
/// A UART reads a character rightly while the rates differ by less than one part in this many.
const RATE_TOLERANCE: u32 = 32;
/// Of `TIOCSERGETLSR`: the last stop bit has left.
const TIOCSER_TEMT: libc::c_uint = 1;
const READ_LEN: usize = 1024;

const SIGNALS: [(Signals, libc::c_int); 6] = [
    (Signals::DTR, libc::TIOCM_DTR),
    (Signals::RTS, libc::TIOCM_RTS),
    (Signals::CTS, libc::TIOCM_CTS),
    (Signals::DSR, libc::TIOCM_DSR),
    (Signals::DCD, libc::TIOCM_CD),
    (Signals::RI, libc::TIOCM_RI),
];

pub(crate) struct Tty {
    file: Claim,
    /// It has had no settings for this connection.
    fresh: bool,
    readiness: Readiness,
    /// Bytes that have been read, with their marks still in.
    marked: Vec<u8>,
    fault: Flags,
    /// A pty, and some adapters, keep no counts.
    tally: Option<Tally>,
    /// Where RTS switches the direction: whether it is on to send.
    rts_to_send: Option<bool>,
    /// The settings that the port had, which it gets back.
    found: Option<Termios>,
}

impl Tty {
    pub(crate) fn new(file: File) -> io::Result<Self> {
        let file = Claim::new(file, N_TTY)?;
        let counts = ioctl::TIOCGICOUNT.call(&file, Default::default());
        Ok(Self {
            tally: counts.ok().map(Tally::new),
            rts_to_send: None,
            found: tcgetattr(&*file).ok(),
            file,
            fresh: true,
            readiness: Readiness::NEW,
            marked: Vec::new(),
            fault: Flags::FRAMING,
        })
    }

    /// Reads the driver's counts, and says whether it has lost input.
    fn recount(&mut self) -> bool {
        self.tally.as_mut().is_some_and(|tally| {
            let counts = ioctl::TIOCGICOUNT.call(&self.file, Default::default());
            counts.is_ok_and(|counts| tally.update(counts))
        })
    }

    /// How many bytes the driver has yet to give the hardware, at most.
    fn queued(&self) -> u32 {
        ioctl::TIOCOUTQ.call(&self.file, 0).unwrap_or(0)
    }

    fn restore(&mut self) -> io::Result<()> {
        // Another rate would garble what is still leaving.
        let is_sending = self.file.is_serial && self.unsent().is_some();
        let Some(mut found) = self.found.take().filter(|_| !is_sending) else {
            return Ok(());
        };
        // The last close must still leave the driver off.
        if let Some(to_send) = self.rts_to_send {
            found.control_modes.set(ControlModes::HUPCL, to_send);
        }
        tcsetattr(&*self.file, OptionalActions::Now, &found)?;
        // A port that had a rate of 0 has just had its modem lines changed.
        let _ = self.drive(false);
        Ok(())
    }

    fn apply(&mut self, config: &Config) -> io::Result<()> {
        // A PIL-Box is released by the very last bytes, and answers them. Another rate would garble
        // those, and an echo would send its answer back to it as a frame.
        if config.kind == Kind::Pil {
            self.found = None;
        }
        let wanted = settings(tcgetattr(&*self.file)?, config)?;
        tcsetattr(&*self.file, OptionalActions::Now, &wanted)?;
        // A pty carries any rate and format, whatever it claims.
        if !self.file.is_serial {
            return Ok(());
        }
        // What came before has been through the last user's settings, and has no marks.
        if std::mem::take(&mut self.fresh) {
            tcflush(&*self.file, QueueSelector::IFlush)?;
        }
        match config.kind {
            // A probe goes on to the next rate, and ends in its own report.
            Kind::Pil => Ok(()),
            _ => compare(&wanted, &tcgetattr(&*self.file)?),
        }
    }
}

/// The state of RTS while sending, if `direction` has it switch the driver.
fn rts_to_send(direction: Direction, config: &Config) -> Option<bool> {
    let by_rts = matches!(direction, Direction::Rts | Direction::Auto);
    by_rts.then(|| !config.options.has(Options::RTS_OFF_TO_SEND))
}

fn settings(mut termios: Termios, config: &Config) -> io::Result<Termios> {
    termios.make_raw();
    termios.input_modes = InputModes::INPCK | InputModes::PARMRK;
    // `make_raw` leaves EXTPROC, under which a good FF would not be doubled.
    termios.local_modes = LocalModes::empty();
    let mut modes = termios.control_modes | ControlModes::CLOCAL | ControlModes::CREAD;
    modes -= FORMAT | ControlModes::CRTSCTS;
    modes |= match config.data_bits {
        5 => ControlModes::CS5,
        6 => ControlModes::CS6,
        7 => ControlModes::CS7,
        _ => ControlModes::CS8,
    };
    modes.set(ControlModes::PARENB, config.parity != Parity::None);
    modes.set(ControlModes::PARODD, config.parity == Parity::Odd);
    modes.set(ControlModes::CSTOPB, config.stop_bits == 2);
    // With HUPCL the last close drops RTS, which must not turn the driver on.
    if let Some(to_send) = rts_to_send(config.direction, config) {
        modes.set(ControlModes::HUPCL, to_send);
    }
    termios.control_modes = modes;
    if config.bit_rate != 0 {
        termios.set_speed(config.bit_rate)?;
    }
    Ok(termios)
}

/// A driver never refuses. It leaves in the termios what it has done instead.
fn compare(wanted: &Termios, got: &Termios) -> io::Result<()> {
    let (rate, chosen) = (wanted.output_speed(), got.output_speed());
    if chosen.abs_diff(rate) > rate / RATE_TOLERANCE {
        let problem = format!("its driver gives {chosen} bit/s for {rate}");
        return Err(io::Error::other(problem));
    }
    match (wanted.control_modes ^ got.control_modes).intersects(FORMAT) {
        true => Err(io::Error::other("its driver lacks that format")),
        false => Ok(()),
    }
}

impl Port for Tty {
    fn ready(&mut self, _: Role, event: &Event) {
        self.readiness.note(event);
    }

    /// Closing a port waits up to 30 s for its output, even with `O_NONBLOCK`, and every other line
    /// would wait too. So that is dropped; and a port that cannot drop it, as under usb-serial,
    /// stays open.
    fn disconnect(&mut self) -> bool {
        if !self.file.is_serial || tcflush(&*self.file, QueueSelector::OFlush).is_err() {
            return false;
        }
        self.marked.clear();
        self.fresh = true;
        self.drive(false).is_ok() && self.queued() > 0
    }

    fn read(&mut self, _: Instant, buffer: &mut [u8]) -> Result<(usize, Flags), Error> {
        loop {
            let (used, made, flags) = unmark(&self.marked, buffer, self.fault);
            self.marked.drain(..used);
            if made > 0 {
                let refined = self.tally.as_ref().map(|tally| tally.refine(flags));
                return Ok((made, refined.unwrap_or(flags)));
            }
            let mut bytes = [0; READ_LEN];
            match self.readiness.read(&*self.file, &mut bytes)? {
                0 => return Ok((0, Flags::NONE)),
                len => self.marked.extend(&bytes[..len]),
            }
            if self.recount() {
                return Ok((0, Flags::OVERRUN));
            }
        }
    }

    fn write(&mut self, _: Instant, bytes: &[u8]) -> Result<usize, Error> {
        Ok(or_blocked((&*self.file).write(bytes))?.unwrap_or(0))
    }

    fn set_format(&mut self, config: &Config) -> Result<(), Error> {
        self.fault = if config.parity == Parity::None {
            Flags::FRAMING
        } else {
            Flags::PARITY
        };
        self.drive(false)?;
        self.apply(config).map_err(Error::Settings)?;
        self.rts_to_send = rts_to_send(rs485::choose(&self.file, config)?, config);
        self.drive(false)
    }

    fn uses_rts(&self) -> bool {
        self.rts_to_send.is_some()
    }

    fn drive(&mut self, on: bool) -> Result<(), Error> {
        let change = match self.rts_to_send {
            None => return Ok(()),
            Some(to_send) if to_send == on => ioctl::TIOCMBIS,
            Some(_) => ioctl::TIOCMBIC,
        };
        match change.call(&self.file, libc::TIOCM_RTS) {
            Err(error) if error.raw_os_error() == Some(libc::ENOTTY) => Err(Error::NoRts),
            result => Ok(result.map(drop)?),
        }
    }

    /// A driver that cannot say is taken at the engine's reckoning.
    fn unsent(&mut self) -> Option<u32> {
        if let waiting @ 1.. = self.queued() {
            return Some(waiting);
        }
        let status = ioctl::TIOCSERGETLSR.call(&self.file, 0).ok()?;
        (status & TIOCSER_TEMT == 0).then_some(0)
    }

    fn signals(&mut self, raise: Signals, drop: Signals) -> Option<Signals> {
        for (signals, change) in [(raise, ioctl::TIOCMBIS), (drop, ioctl::TIOCMBIC)] {
            let bits = SIGNALS
                .iter()
                .filter(|(signal, _)| signals.has(*signal))
                .map(|(_, bit)| bit);
            change.call(&self.file, bits.sum()).ok()?;
        }
        let bits = ioctl::TIOCMGET.call(&self.file, 0).ok()?;
        Some(SIGNALS.iter().fold(Signals::NONE, |all, &(signal, bit)| {
            all.with(signal, bits & bit != 0)
        }))
    }
}

impl Drop for Tty {
    /// A driver that was left on would jam the bus.
    fn drop(&mut self) {
        // Nobody is left to tell of a failure.
        let _ = self.drive(false);
        let _ = self.restore();
    }
}
