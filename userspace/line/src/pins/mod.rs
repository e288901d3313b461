//! Clocked pins with no module: the engine in a real-time thread, on the GPIO character device.
//!
//! The [`worker`] owns the engine and the [`board`]. The line's owner, here, reaches it only by
//! leaving calls in the [`mailbox`], so that the worker never waits for an ordinary thread.

mod board;
mod budget;
mod choice;
mod mailbox;
mod priority;
mod worker;

use std::io;
use std::sync::Arc;
use std::thread::{Builder, JoinHandle};

use mio::event::Event;
use oldwire_engine::pins::{Unfit, Wiring};
use oldwire_engine::{Config, Counters, MAX_RECORD, Record, Signals};

use self::board::Board;
pub use self::choice::EngineChoice;
pub(crate) use self::choice::Wanted;
use self::mailbox::{Answer, Call, Mailbox};
use self::worker::Worker;
use crate::remote::Remote;
use crate::watch::Role;
use crate::{Error, Watch};

/// A line of pins that a thread of this process drives until this is dropped.
pub(crate) struct Threaded {
    wiring: Wiring,
    mailbox: Arc<Mailbox>,
    thread: Option<JoinHandle<()>>,
    /// The last record fetched, encoded.
    input: Vec<u8>,
}

fn adapt(wiring: &Wiring, config: &Config) -> Result<Config, Error> {
    wiring.adapt(*config).map_err(|unfit| {
        let code = match unfit {
            Unfit::Rate => libc::ERANGE,
            _ => libc::EINVAL,
        };
        Error::Settings(io::Error::from_raw_os_error(code))
    })
}

impl Threaded {
    /// Takes the pins of the chip that has `label`, and starts their thread.
    pub(crate) fn open(
        label: &[u8],
        wiring: Wiring,
        config: &Config,
        watch: &Watch,
    ) -> Result<Self, Error> {
        let config = adapt(&wiring, config)?;
        let board = Board::request(label, wiring, &config)?;
        let mailbox = Arc::new(Mailbox::new()?);
        watch.add(&mailbox.news, Role::Data)?;
        let worker = Worker::new(board, config, mailbox.clone());
        let thread = Builder::new()
            .name("oldwire-pins".into())
            .spawn(move || worker.run())
            .map_err(|error| Error::Attach {
                error,
                cure: "pins need a thread, so raise the limit on tasks",
            })?;
        Ok(Self {
            wiring,
            mailbox,
            thread: Some(thread),
            input: Vec::with_capacity(MAX_RECORD),
        })
    }

    fn call(&self, call: Call) -> Result<Answer, Error> {
        self.mailbox.call(call, |_| {}, |_| {})
    }
}

impl Remote for Threaded {
    /// The event has woken the owner, which is all that it is for.
    fn ready(&mut self, _: &Event) {}

    fn configure(&mut self, config: &Config) -> Result<(), Error> {
        let config = adapt(&self.wiring, config)?;
        self.call(Call::Configure(config)).map(drop)
    }

    fn fetch(&mut self) -> Result<bool, Error> {
        if !self.mailbox.is_worth_fetching() {
            return Ok(false);
        }
        let take = |record: &Vec<u8>| self.input.clone_from(record);
        Ok(self.mailbox.call(Call::Fetch, |_| {}, take)? == Answer::Yes)
    }

    fn record(&self) -> Option<Record<'_>> {
        Record::parse(&self.input)
    }

    fn write(&mut self, record: &Record<'_>) -> Result<bool, Error> {
        let give = |buffer: &mut Vec<u8>| {
            buffer.extend(record.header());
            buffer.extend(record.data);
        };
        Ok(self.mailbox.call(Call::Write, give, |_| {})? == Answer::Yes)
    }

    fn is_sending(&self) -> bool {
        matches!(self.call(Call::IsSending), Ok(Answer::Yes))
    }

    fn flush_output(&mut self) -> Result<(), Error> {
        self.call(Call::FlushOutput).map(drop)
    }

    fn signals(&self, raise: Signals, drop: Signals) -> Option<Signals> {
        match self.call(Call::Signals { raise, drop }) {
            Ok(Answer::Signals(signals)) => Some(signals),
            _ => None,
        }
    }

    fn counters(&self) -> Option<Counters> {
        match self.call(Call::Counters) {
            Ok(Answer::Counters(counters)) => Some(counters),
            _ => None,
        }
    }
}

impl Drop for Threaded {
    /// The pins are at rest, and free, once this returns.
    fn drop(&mut self) {
        self.mailbox.close();
        if let Some(thread) = self.thread.take() {
            // A panic there has been printed, and reported as the line's failure.
            let _ = thread.join();
        }
    }
}
