//! A line, up or down.

use std::collections::VecDeque;

use mio::event::Event;
use oldwire_engine::{Config, Counters, Instant, Record, RecordType, Signals};

use crate::keeper::{Keeper, Opened};
use crate::port::Progress;
use crate::soft::Soft;
use crate::{EngineChoice, Error, Place, Simulator, Watch, now};

/// Records that may wait for room in the engine before the line counts as stalled.
const MAX_BACKLOG: usize = 1024;

/// What a line has to tell.
#[derive(Debug)]
#[non_exhaustive]
pub enum News<'a> {
    /// It works.
    Up,
    /// It waits for the other end to call; the text says where.
    Waiting(String),
    /// It is lost, or an attempt to open it has failed. Another attempt follows within a second.
    Down(Error),
    /// The engine has a record.
    Record(Record<'a>),
}

/// One line in a mio loop.
///
/// After an event, a call, or its [`deadline`](Self::deadline), call [`poll`](Self::poll) until
/// there is no more news.
pub struct Line {
    keeper: Keeper,
    config: Config,
    soft: Soft,
    backlog: VecDeque<Vec<u8>>,
    /// A failure met outside `poll`, for it to report.
    failure: Option<Error>,
    up: bool,
    waiting: bool,
}

impl Line {
    /// A line that will open `place` when first polled.
    pub fn new(place: Place, config: Config, watch: Watch, simulator: Option<Simulator>) -> Self {
        Self {
            keeper: Keeper::new(place, watch, simulator),
            config,
            soft: Soft::new(config),
            backlog: VecDeque::new(),
            failure: None,
            up: false,
            waiting: false,
        }
    }

    /// Takes an event that bears one of this line's tokens.
    pub fn ready(&mut self, event: &Event) {
        self.keeper.ready(event);
    }

    /// When the line must be polled even if no event comes.
    pub fn deadline(&self) -> Option<Instant> {
        match self.keeper.opened {
            Some(Opened::Port(_)) if self.keeper.is_connected() => {
                Instant::earliest(self.soft.deadline(), self.keeper.deadline())
            }
            _ => self.keeper.deadline(),
        }
    }

    /// Does the line's I/O, as far as the next piece of news.
    pub fn poll(&mut self) -> Option<News<'_>> {
        match self.advance() {
            Ok(Step::Quiet) => None,
            Ok(Step::News(news)) => Some(news),
            Ok(Step::Record) => self.record().map(News::Record),
            Err(error) if std::mem::take(&mut self.up) && self.soft.break_off() => {
                self.failure = Some(error);
                self.record().map(News::Record)
            }
            Err(error) => {
                self.keeper.lose(now());
                self.backlog.clear();
                (self.up, self.waiting) = (false, false);
                Some(News::Down(error))
            }
        }
    }

    fn advance(&mut self) -> Result<Step, Error> {
        self.failure.take().map_or(Ok(()), Err)?;
        if !self.keeper.is_connected() {
            match self.keeper.connect(now(), &self.config)? {
                Progress::Connected => self.start()?,
                Progress::Waiting(reason) if !self.waiting => {
                    self.waiting = true;
                    return Ok(Step::News(News::Waiting(reason)));
                }
                _ => return Ok(Step::Quiet),
            }
        }
        loop {
            let fetched = match &mut self.keeper.opened {
                Some(Opened::Port(port)) => self.soft.fetch(&mut **port)?,
                Some(Opened::Remote(remote)) => remote.fetch()?,
                None => false,
            };
            let moved = self.send_backlog()?;
            match self.record().filter(|_| fetched).map(|record| record.kind) {
                Some(RecordType::Fault) => return Err(Error::NoBox),
                Some(RecordType::Ready) if !self.up => {
                    self.up = true;
                    return Ok(Step::News(News::Up));
                }
                Some(RecordType::Ready) => {}
                Some(_) if self.up => return Ok(Step::Record),
                None if !moved => return Ok(Step::Quiet),
                _ => {}
            }
        }
    }

    fn start(&mut self) -> Result<(), Error> {
        self.soft.restart();
        self.apply_config()
    }

    fn apply_config(&mut self) -> Result<(), Error> {
        match &mut self.keeper.opened {
            Some(Opened::Remote(remote)) => remote.configure(&self.config),
            _ => self
                .soft
                .engine
                .configure(self.config)
                .map_err(|_| Error::BadRecord),
        }
    }

    fn record(&self) -> Option<Record<'_>> {
        match &self.keeper.opened {
            Some(Opened::Remote(remote)) => remote.record(),
            _ => self.soft.engine.peek(),
        }
    }

    /// Writes a record, or drops it if the line is down.
    pub fn send(&mut self, record: &Record<'_>) {
        if !self.up {
            return;
        }
        match self.backlog.is_empty().then(|| self.write(record)) {
            Some(Ok(true)) => {}
            Some(Err(error)) => self.failure = Some(error),
            _ if self.backlog.len() >= MAX_BACKLOG => self.failure = Some(Error::Stalled),
            _ => self
                .backlog
                .push_back([&record.header(), record.data].concat()),
        }
    }

    fn write(&mut self, record: &Record<'_>) -> Result<bool, Error> {
        match &mut self.keeper.opened {
            Some(Opened::Remote(remote)) => remote.write(record),
            _ => self.soft.write(now(), record),
        }
    }

    /// Says whether any record was taken.
    fn send_backlog(&mut self) -> Result<bool, Error> {
        let before = self.backlog.len();
        while let Some(bytes) = self.backlog.pop_front() {
            if !self.write(&Record::parse(&bytes).ok_or(Error::BadRecord)?)? {
                self.backlog.push_front(bytes);
                break;
            }
        }
        Ok(self.backlog.len() < before)
    }

    /// Gives the engine other settings, now and whenever the line is opened again.
    pub fn configure(&mut self, config: Config) {
        self.config = config;
        self.backlog.clear();
        if self.keeper.is_connected() {
            self.failure = self.failure.take().or(self.apply_config().err());
        }
    }

    /// Drops the connection, which is reported as any loss is, and goes on to open `place`.
    pub fn move_to(&mut self, place: &Place, config: Config) {
        self.keeper.move_to(place);
        self.config = config;
        self.up = false;
        self.failure = Some(Error::HungUp);
    }

    /// Drops what has not been sent, and ends any receive timer. A burst is reported as far as it got.
    pub fn flush_output(&mut self) {
        self.backlog.clear();
        match &mut self.keeper.opened {
            Some(Opened::Remote(remote)) => {
                self.failure = self.failure.take().or(remote.flush_output().err())
            }
            _ => self.soft.engine.flush_output(),
        }
    }

    /// Changes the modem signals and reads them back, if the line has any.
    pub fn signals(&mut self, raise: Signals, drop: Signals) -> Option<Signals> {
        match self.keeper.opened.as_mut()? {
            Opened::Port(port) => port.signals(raise, drop),
            Opened::Remote(remote) => remote.signals(raise, drop),
        }
    }

    /// The engine's totals.
    pub fn counters(&self) -> Counters {
        match &self.keeper.opened {
            Some(Opened::Remote(remote)) => remote.counters().unwrap_or_default(),
            _ => *self.soft.engine.counters(),
        }
    }

    /// What drives the line's pins, or was last to. `None` if it has none, or has not been polled.
    pub fn engine(&self) -> Option<&EngineChoice> {
        self.keeper.engine.as_ref()
    }

    /// Whether closing the line now would cut off something written.
    pub fn is_sending(&self) -> bool {
        let sending = match &self.keeper.opened {
            Some(Opened::Remote(remote)) => remote.is_sending(),
            _ => self.soft.engine.is_sending(),
        };
        self.up && (sending || !self.backlog.is_empty())
    }
}

enum Step {
    Quiet,
    News(News<'static>),
    Record,
}

impl Drop for Line {
    /// Lets a PIL-Box carry the loop by itself again. The module does that when it is closed.
    fn drop(&mut self) {
        if let (true, Some(Opened::Port(port))) = (self.up, &mut self.keeper.opened) {
            self.soft.engine.release();
            // Nobody is left to tell of a failure.
            let _ = self.soft.send(&mut **port, now());
        }
    }
}
