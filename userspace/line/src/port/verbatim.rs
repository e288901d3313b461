//! A line of the module as a plain stream of bytes, for simulated equipment to sit on.

use std::time::Duration;

use mio::event::Event;
use oldwire_engine::{Config, Flags, Instant, Kind, MAX_DATA, Options, Record, RecordType};

use super::Port;
use crate::Error;
use crate::remote::Remote;
use crate::watch::Role;

pub(crate) struct Verbatim {
    module: Box<dyn Remote>,
    config: Config,
    /// How much of the module's last record has been read, until all of it has.
    taken: Option<usize>,
}

impl Verbatim {
    pub(crate) fn new(module: Box<dyn Remote>) -> Self {
        Self {
            module,
            config: Self::settings(&Config::new(Kind::Async)),
            taken: None,
        }
    }

    /// A line that has the character format and the direction of `line`, and does nothing else.
    pub(super) fn settings(line: &Config) -> Config {
        // With no gap to wait for, an asynchronous line hands bytes over as they come.
        let mut config = Config::new(Kind::Async);
        config.gap = Duration::ZERO;
        (config.bit_rate, config.parity) = (line.bit_rate, line.parity);
        (config.data_bits, config.stop_bits) = (line.data_bits, line.stop_bits.max(1));
        (config.rts_before, config.rts_after) = (line.rts_before, line.rts_after);
        config.direction = line.direction;
        let inverted = line.options.has(Options::RTS_OFF_TO_SEND);
        config.options = Options::NONE.with(Options::RTS_OFF_TO_SEND, inverted);
        config
    }
}

impl Port for Verbatim {
    fn ready(&mut self, _: Role, event: &Event) {
        self.module.ready(event);
    }

    fn read(&mut self, _: Instant, buffer: &mut [u8]) -> Result<(usize, Flags), Error> {
        while self.taken.is_some() || self.module.fetch()? {
            let taken = self.taken.take().unwrap_or(0);
            let record = self
                .module
                .record()
                .filter(|record| record.kind == RecordType::Data);
            if let Some(record) = record.filter(|record| taken < record.data.len()) {
                let len = buffer.len().min(record.data.len() - taken);
                buffer[..len].copy_from_slice(&record.data[taken..][..len]);
                self.taken = Some(taken + len);
                return Ok((len, record.flags.with(Flags::MORE, false)));
            }
        }
        Ok((0, Flags::NONE))
    }

    fn write(&mut self, _: Instant, bytes: &[u8]) -> Result<usize, Error> {
        let data = &bytes[..bytes.len().min(MAX_DATA)];
        let taken = self.module.write(&Record::data(data))?;
        Ok(if taken { data.len() } else { 0 })
    }

    fn set_format(&mut self, config: &Config) -> Result<(), Error> {
        self.config = Self::settings(config);
        self.module.configure(&self.config)
    }
}
