//! A line on a serial port, under either host of the engine.

use std::collections::VecDeque;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use mio::{Events, Poll, Token};
use oldwire_engine::{Config, Flags, Instant, Kind, Options, Record, RecordType};
use oldwire_line::{Error, Line, News, Place, Spec, TOKENS, Timer, Watch, now};

use crate::suite::rig::{Got, PATIENCE};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Host {
    Module,
    Userspace,
}

impl Host {
    /// The line that this host runs over `tty`, and what keeps it in being.
    pub fn line_on(self, tty: &Path) -> (PathBuf, Option<File>) {
        match self {
            Self::Module => crate::line_on(tty),
            Self::Userspace => (tty.to_owned(), None),
        }
    }
}

pub const HOSTS: [Host; 2] = [Host::Module, Host::Userspace];

pub struct Hosted {
    pub line: Line,
    records: VecDeque<Got>,
    up: bool,
    poll: Poll,
    timer: Timer,
    _attachment: Option<File>,
}

impl Hosted {
    /// An eager asynchronous line, from a tty's path and options as a user writes them.
    pub fn open(host: Host, text: &str) -> Result<Self, Error> {
        let spec: Spec = text.parse().unwrap();
        let mut config = Config::new(Kind::Async);
        config.options = Options::EAGER;
        let tty = Path::new(text.split(',').next().unwrap());
        let (path, attachment) = host.line_on(tty);
        Self::at(Place::Device(path), spec.apply(config).unwrap(), attachment)
    }

    /// Any line, once it is up.
    pub fn at(place: Place, config: Config, attachment: Option<File>) -> Result<Self, Error> {
        let poll = Poll::new().unwrap();
        let watch = Watch::new(Arc::new(poll.registry().try_clone().unwrap()), Token(0));
        let mut hosted = Self {
            line: Line::new(place, config, watch, None),
            records: VecDeque::new(),
            up: false,
            timer: Timer::new(poll.registry(), Token(TOKENS)).unwrap(),
            poll,
            _attachment: attachment,
        };
        hosted.run(now() + PATIENCE, |hosted| hosted.up)?;
        Ok(hosted)
    }

    fn run(&mut self, limit: Instant, done: impl Fn(&Self) -> bool) -> Result<(), Error> {
        let mut events = Events::with_capacity(8);
        loop {
            while let Some(news) = self.line.poll() {
                match news {
                    News::Record(record) => self.records.push_back(record.into()),
                    News::Down(error) => return Err(error),
                    _ => self.up = true,
                }
            }
            if done(self) || now() >= limit {
                return Ok(());
            }
            let wake = Instant::earliest(self.line.deadline(), Some(limit));
            let timeout = self.timer.wake_by(wake).unwrap();
            self.poll.poll(&mut events, timeout).unwrap();
            events.iter().for_each(|event| self.line.ready(event));
        }
    }

    /// Runs the line for so long.
    pub fn wait(&mut self, length: Duration) {
        self.run(now() + length, |_| false).unwrap();
    }

    /// Runs the line until it goes down.
    #[track_caller]
    pub fn failure(&mut self) -> Error {
        self.run(now() + PATIENCE, |_| false).unwrap_err()
    }

    pub fn record_within(&mut self, limit: Duration) -> Result<Option<Got>, Error> {
        let has_one = |hosted: &Self| !hosted.records.is_empty();
        self.run(now() + limit, has_one)?;
        Ok(self.records.pop_front())
    }

    #[track_caller]
    pub fn record(&mut self) -> Got {
        self.record_within(PATIENCE)
            .unwrap()
            .expect("no record came")
    }

    /// Sends `data`. Returns the flags of its `Sent`, and the input that came before that.
    #[track_caller]
    pub fn send(&mut self, data: &[u8]) -> (Flags, Vec<(u8, Flags)>) {
        self.line
            .send(&Record::data(data).with_flags(Flags::NOTIFY));
        let mut input = Vec::new();
        loop {
            match self.record() {
                sent if sent.kind == RecordType::Sent => return (sent.flags, input),
                record => input.extend(flagged(&record)),
            }
        }
    }

    /// The next run of input, up to its gap, and all the flags that its records had.
    #[track_caller]
    pub fn run_of_input(&mut self) -> (Vec<(u8, Flags)>, Flags) {
        let (mut input, mut all) = (Vec::new(), Flags::NONE);
        loop {
            let record = self.record();
            input.extend(flagged(&record));
            all |= record.flags.with(Flags::MORE, false);
            if !record.flags.has(Flags::MORE) {
                return (input, all);
            }
        }
    }
}

/// Each byte of `record`, with its errors.
fn flagged(record: &Got) -> impl Iterator<Item = (u8, Flags)> {
    let errors = record.flags.with(Flags::MORE, false);
    record.data.iter().map(move |&byte| (byte, errors))
}
