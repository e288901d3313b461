// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! An open `/dev/oldwireN` or `/dev/oldwire-control`.

use kernel::iov::{IovIterDest, IovIterSource};
use kernel::new_mutex;
use kernel::prelude::*;
use kernel::sync::poll::PollCondVar;
use kernel::sync::{Arc, Mutex};

use crate::engine::{Config, Record, Signals, MAX_RECORD};
use crate::line::Line;
use crate::name::require_zero;
use crate::os::compat::{errors, SetOnce};
use crate::os::ioctl::{self, Argument, Rs485Command};
use crate::os::{self, chrdev};
use crate::port::{bus, pins};
use crate::registry::{self, Entry};
use crate::uapi::*;

pub(crate) fn report_version(argument: Argument) -> Result {
    argument.write(oldwire_version {
        major: OLDWIRE_ABI_MAJOR,
        minor: OLDWIRE_ABI_MINOR,
        max_data: OLDWIRE_MAX_DATA,
        reserved: 0,
    })
}

/// The one use that a line has at a time.
#[pin_data(PinnedDrop)]
struct Session {
    line: Arc<Line>,
    /// A record on its way out. It leaves the queue only once the user has it, and the line's own
    /// lock is not held while the user's memory is paged in. Holding this keeps the queue's front.
    #[pin]
    reading: Mutex<KVBox<[u8; MAX_RECORD]>>,
}

impl Session {
    fn open(line: Arc<Line>) -> Result<Pin<KBox<Self>>> {
        let session = try_pin_init!(Self {
            reading <- new_mutex!(KVBox::init(pin_init::init_zeroed(), GFP_KERNEL)?),
            line: line.open().map(|()| line)?,
        });
        KBox::pin_init(session, GFP_KERNEL)
    }

    fn read(&self, to: &mut IovIterDest<'_>, may_wait: bool) -> Result<usize> {
        loop {
            self.line.wait_for_record(may_wait)?;
            let mut buffer = self.reading.lock();
            let Some(len) = self.line.peek(&mut buffer) else {
                continue;
            };
            if len > to.len() {
                return Err(errors::too_long());
            }
            if to.copy_to_iter(&buffer[..len]) != len {
                return Err(EFAULT);
            }
            self.line.pop();
            return Ok(len);
        }
    }

    fn write(&self, from: &mut IovIterSource<'_>, may_wait: bool) -> Result<usize> {
        let len = from.len();
        if len > MAX_RECORD {
            return Err(errors::too_long());
        }
        let mut buffer = KVVec::new();
        if from.copy_from_iter_vec(&mut buffer, GFP_KERNEL)? != len {
            return Err(EFAULT);
        }
        self.line
            .write(&Record::parse(&buffer).ok_or(EINVAL)?, may_wait)?;
        Ok(len)
    }

    fn ioctl(&self, command: u32, argument: Argument) -> Result {
        match command {
            ioctl::GET_CONFIG => argument.write(self.line.config().raw()),
            ioctl::COUNTERS => argument.write(self.line.counters().raw()),
            ioctl::SET_CONFIG => {
                let config = Config::from_raw(&argument.read()?)?;
                let _front = self.reading.lock();
                self.line.configure(config)
            }
            ioctl::MODEM => argument.write(self.modem(argument.read()?)?),
            ioctl::FLUSH => self.flush(argument.read()?),
            ioctl::SENDING => argument.write(u32::from(
                self.line.with_engine(|engine| engine.is_sending())?,
            )),
            _ => self
                .line
                .rs485(Rs485Command::new(command).ok_or(ENOTTY)?, argument),
        }
    }

    fn modem(&self, request: oldwire_modem) -> Result<oldwire_modem> {
        let inputs = (request.set | request.clear) & !(OLDWIRE_MODEM_DTR | OLDWIRE_MODEM_RTS);
        require_zero(&[request.reserved, inputs, request.set & request.clear])?;
        let signals = |raw| Signals::from_raw(raw).ok_or(EINVAL);
        let state = self
            .line
            .modem(signals(request.set)?, signals(request.clear)?)?;
        Ok(oldwire_modem {
            state: state.raw(),
            ..request
        })
    }

    fn flush(&self, which: u32) -> Result {
        require_zero(&[which & !(OLDWIRE_FLUSH_INPUT | OLDWIRE_FLUSH_OUTPUT)])?;
        let _front = self.reading.lock();
        self.line.flush(
            which & OLDWIRE_FLUSH_INPUT != 0,
            which & OLDWIRE_FLUSH_OUTPUT != 0,
        )
    }
}

#[pinned_drop]
impl PinnedDrop for Session {
    fn drop(self: Pin<&mut Self>) {
        self.line.close();
    }
}

/// What a control file has made, and keeps in being.
enum Made {
    Pins { _entry: Entry },
    Bus { _bus: bus::Bus },
}

#[pin_data]
pub(crate) struct File {
    /// A control file has one only after `OLDWIRE_P_OPEN`.
    session: SetOnce<Pin<KBox<Session>>>,
    is_control: bool,
    #[pin]
    made: Mutex<Option<Made>>,
}

impl File {
    fn session(&self) -> Result<&Session> {
        Ok(self.session.as_ref().ok_or_else(errors::bad_state)?)
    }

    fn make(&self, maker: impl FnOnce() -> Result<Made>) -> Result {
        os::require_admin()?;
        let mut made = self.made.lock();
        if made.is_some() {
            return Err(EBUSY);
        }
        *made = Some(maker()?);
        Ok(())
    }

    // Inlined together, these two would take a quarter of the stack.
    #[inline(never)]
    fn make_pins(&self, argument: Argument) -> Result<Made> {
        let request: oldwire_pins = argument.read()?;
        let line = pins::create(&request)?;
        let wanted = request.flags & OLDWIRE_P_OPEN != 0;
        let session = wanted.then(|| Session::open(line.clone())).transpose()?;
        let entry = Entry::new(line)?;
        argument.write(oldwire_pins {
            number: entry.number,
            ..request
        })?;
        entry.publish(None)?;
        if let Some(session) = session {
            self.session.populate(session);
        }
        Ok(Made::Pins { _entry: entry })
    }

    #[inline(never)]
    fn make_bus(argument: Argument) -> Result<Made> {
        let mut request = argument.read()?;
        let bus = bus::Bus::create(&mut request)?;
        argument.write(request)?;
        Ok(Made::Bus { _bus: bus })
    }
}

impl chrdev::Operations for File {
    fn open(minor: u32) -> Result<Pin<KBox<Self>>> {
        let is_control = minor == registry::CONTROL_MINOR;
        let session = SetOnce::new();
        if !is_control {
            session.populate(Session::open(registry::find(minor)?)?);
        }
        KBox::pin_init(
            pin_init!(Self { session, is_control, made <- new_mutex!(None) }),
            GFP_KERNEL,
        )
    }

    fn read(&self, to: &mut IovIterDest<'_>, may_wait: bool) -> Result<usize> {
        self.session()?.read(to, may_wait)
    }

    fn write(&self, from: &mut IovIterSource<'_>, may_wait: bool) -> Result<usize> {
        self.session()?.write(from, may_wait)
    }

    fn poll(&self, watch: impl FnOnce(&PollCondVar)) -> u32 {
        self.session().map_or(0, |session| {
            watch(&session.line.changed);
            session.line.readiness()
        })
    }

    fn ioctl(&self, command: u32, argument: Argument) -> Result {
        match command {
            ioctl::VERSION => report_version(argument),
            ioctl::NEW_PINS if self.is_control => self.make(|| self.make_pins(argument)),
            ioctl::NEW_BUS if self.is_control => self.make(|| Self::make_bus(argument)),
            _ => self.session().map_err(|_| ENOTTY)?.ioctl(command, argument),
        }
    }
}
