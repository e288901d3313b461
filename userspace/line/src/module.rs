//! A line of the kernel module.

use std::fs::File;
use std::io::{ErrorKind, Read, Write};

use mio::event::Event;
use oldwire_engine::{Config, Counters, Direction, Flags, MAX_RECORD, Options, Record, Signals};
use oldwire_sys::{OLDWIRE_ABI_MAJOR, OLDWIRE_FLUSH_INPUT, OLDWIRE_FLUSH_OUTPUT, oldwire_modem};

use crate::remote::Remote;
use crate::watch::or_blocked;
use crate::{Error, ioctl, rs485};

/// The minor version of the interface that added `KEEP_PHASE` and `AWAIT_SYN`.
const MINOR_WITH_PHASE: u32 = 2;

pub(crate) struct Module {
    file: File,
    /// The module would refuse those two, and all but a DCS-1C's corners work without them.
    lacks_phase: bool,
    readable: bool,
    /// The last record read.
    input: Vec<u8>,
    output: Vec<u8>,
}

impl Module {
    /// `None` if `file` is some other device.
    pub(crate) fn new(file: File) -> Result<Option<Self>, Error> {
        let Ok(version) = ioctl::VERSION.call(&file, Default::default()) else {
            return Ok(None);
        };
        if version.major != OLDWIRE_ABI_MAJOR {
            return Err(Error::ModuleVersion(version.major));
        }
        ioctl::FLUSH.call(&file, OLDWIRE_FLUSH_INPUT | OLDWIRE_FLUSH_OUTPUT)?;
        Ok(Some(Self {
            file,
            lacks_phase: version.minor < MINOR_WITH_PHASE,
            readable: true,
            input: vec![0; MAX_RECORD],
            output: Vec::new(),
        }))
    }
}

impl Remote for Module {
    fn ready(&mut self, event: &Event) {
        self.readable |= event.is_readable() || event.is_read_closed() || event.is_error();
    }

    fn configure(&mut self, config: &Config) -> Result<(), Error> {
        let mut config = *config;
        config.direction = rs485::choose(&self.file, &config)?;
        if self.lacks_phase && config.options.has(Options::KEEP_PHASE) {
            tracing::warn!(
                "this module is too old to keep character phase, so station select sees only \
                 addresses that have SYNs of their own; install the module of this release"
            );
            config.options = config.options.with(Options::KEEP_PHASE, false);
        }
        match ioctl::SET_CONFIG.call(&self.file, config.raw()) {
            Err(error)
                if config.direction == Direction::Rts
                    && error.raw_os_error() == Some(libc::ENOTTY) =>
            {
                Err(Error::NoRts)
            }
            result => result.map(drop).map_err(Error::Settings),
        }
    }

    fn fetch(&mut self) -> Result<bool, Error> {
        while self.readable {
            match or_blocked(self.file.read(&mut self.input))? {
                None => self.readable = false,
                Some(0) => return Err(Error::Closed),
                // A record of a kind that a later module has added is passed over.
                Some(_) if self.record().is_none() => {}
                Some(_) => return Ok(true),
            }
        }
        Ok(false)
    }

    fn record(&self) -> Option<Record<'_>> {
        Record::parse_prefix(&self.input)
    }

    fn write(&mut self, record: &Record<'_>) -> Result<bool, Error> {
        let mut record = *record;
        if self.lacks_phase {
            record.flags = record.flags.with(Flags::AWAIT_SYN, false);
        }
        self.output.clear();
        self.output.extend(record.header());
        self.output.extend(record.data);
        match or_blocked(self.file.write(&self.output)) {
            Err(error) if error.kind() == ErrorKind::InvalidInput => Err(Error::BadRecord),
            result => Ok(result?.is_some()),
        }
    }

    fn is_sending(&self) -> bool {
        ioctl::SENDING
            .call(&self.file, 0)
            .is_ok_and(|sending| sending != 0)
    }

    fn flush_output(&mut self) -> Result<(), Error> {
        self.readable = true;
        Ok(ioctl::FLUSH
            .call(&self.file, OLDWIRE_FLUSH_OUTPUT)
            .map(drop)?)
    }

    fn signals(&self, raise: Signals, drop: Signals) -> Option<Signals> {
        let change = oldwire_modem {
            set: raise.raw(),
            clear: drop.raw(),
            ..Default::default()
        };
        Signals::from_raw(ioctl::MODEM.call(&self.file, change).ok()?.state)
    }

    fn counters(&self) -> Option<Counters> {
        ioctl::COUNTERS
            .call(&self.file, Default::default())
            .ok()
            .map(|raw| Counters::from_raw(&raw))
    }
}
