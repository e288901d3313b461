// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! A tty that has the discipline, before and after `OLDWIRE_IOC_ATTACH` makes a line of it.

use kernel::new_mutex;
use kernel::prelude::*;
use kernel::sync::aref::ARef;
use kernel::sync::{Arc, Mutex};

use crate::alarm::Bell;
use crate::engine::{Config, Flags};
use crate::file::report_version;
use crate::line::Line;
use crate::name::{require_zero, Name};
use crate::os::compat::{errors, SetOnce};
use crate::os::ioctl::{self, Argument};
use crate::os::{self, tty::Handle};
use crate::port::tty::TtyPort;
use crate::registry::Entry;
use crate::uapi::oldwire_attach;

/// Dropped when the discipline is closed, which removes the line.
#[pin_data]
pub(crate) struct Attachment {
    tty: Arc<Handle>,
    /// For the driver's calls, some of which cannot take a mutex.
    line: SetOnce<Arc<Line>>,
    #[pin]
    entry: Mutex<Option<Entry>>,
}

impl Attachment {
    pub(crate) fn new(tty: Arc<Handle>) -> Result<Pin<KBox<Self>>> {
        os::require_admin()?;
        // The tty core warns if the termios of a pty's master is set.
        if !tty
            .lock()
            .map(|tty| tty.is_serial() || tty.is_pty_slave())?
        {
            return Err(errors::not_supported());
        }
        KBox::pin_init(
            pin_init!(Self { tty, line: SetOnce::new(), entry <- new_mutex!(None) }),
            GFP_KERNEL,
        )
    }

    /// Returns `None` for a command that is not ours.
    pub(crate) fn ioctl(&self, command: u32, argument: Argument) -> Option<Result> {
        match command {
            ioctl::VERSION => Some(report_version(argument)),
            ioctl::ATTACH => Some(self.attach(argument)),
            _ => None,
        }
    }

    fn attach(&self, argument: Argument) -> Result {
        os::require_admin()?;
        let request: oldwire_attach = argument.read()?;
        require_zero(&request.reserved)?;
        let (config, name) = (
            Config::from_raw(&request.config)?,
            Name::new(&request.name, None)?,
        );

        let mut slot = self.entry.lock();
        if self.line.as_ref().is_some() {
            return Err(EBUSY);
        }
        let tty = self.tty.lock()?;
        tty.let_flow();
        let parent = tty.device().map(ARef::from);
        // The line takes this lock under its own.
        drop(tty);
        let bell = Bell::new()?;
        let port = KBox::new(TtyPort::new(self.tty.clone(), bell.clone()), GFP_KERNEL)?;
        let line = Line::new(port, bell, config, name)?;
        let entry = Entry::new(line.clone())?;
        argument.write(oldwire_attach {
            number: entry.number,
            ..request
        })?;
        self.line.populate(line);
        entry.publish(parent.as_deref())?;
        *slot = Some(entry);
        Ok(())
    }

    pub(crate) fn receive(&self, bytes: &[u8], errors: Flags) {
        if let Some(line) = self.line.as_ref() {
            // A line that has gone has no use for them.
            let _ = line.with_engine(|engine| match errors {
                // A driver reports an overrun with a byte that was never on the line.
                Flags::OVERRUN => engine.port_overrun(os::now()),
                _ => engine.receive(os::now(), bytes, errors),
            });
        }
    }

    /// The driver has room. It may hold its own lock, so nothing is written from here.
    pub(crate) fn wake(&self) {
        if let Some(line) = self.line.as_ref() {
            line.bell.ring();
        }
    }

    pub(crate) fn hang_up(&self) {
        if let Some(line) = self.line.as_ref() {
            line.hang_up();
        }
    }
}
