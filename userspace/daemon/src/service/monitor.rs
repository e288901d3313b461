//! Shows a line's traffic to its monitors and its capture file. With neither, nothing is tapped.

use std::io::{BufWriter, Write};

use bytes::Bytes;
use oldwire_capture::{Source, Tap, Writer};
use oldwire_engine::{Config, Flags, Kind, Record, RecordType};
use oldwire_line::now;
use oldwire_packet::{Cause, Event, MAX_DATA, Outcome};

use super::Service;
use super::state::State;
use crate::{Error, LineSetup, wall_clock};

/// The most monitors of one line.
const MAX_MONITORS: usize = 16;
/// An event is sent once it is this long, which leaves room for the longest packet.
const BATCH_LEN: usize = MAX_DATA / 2;

pub(super) struct Monitor {
    source: Source,
    config: Config,
    passive: bool,
    tap: Option<Tap>,
    /// The keys of the clients that watch.
    watchers: Vec<usize>,
    file: Option<Writer<BufWriter<Box<dyn Write + Send>>>>,
    /// The flags and the data of the last `PilPass` record, if the engine still has that map.
    pass: (Flags, Vec<u8>),
}

impl Monitor {
    pub(super) fn new(setup: &LineSetup) -> Result<Self, Error> {
        let output = setup.capture.as_ref().map(|open| open()).transpose()?;
        let file = output.map(|output| Writer::new(BufWriter::new(output), &setup.name));
        let mut monitor = Self {
            source: Source::new(setup.driver.protocol(), setup.driver.dialect()),
            config: setup.config,
            passive: setup.passive,
            tap: None,
            watchers: Vec::new(),
            file: file.transpose()?,
            pass: (Flags::NONE, Vec::new()),
        };
        monitor.fit_tap();
        Ok(monitor)
    }

    /// Starts or stops the tap, as its users come and go.
    fn fit_tap(&mut self) {
        if self.watchers.is_empty() && self.file.is_none() {
            self.tap = None;
        } else if self.tap.is_none() {
            let origin = wall_clock::origin();
            self.tap = Some(Tap::new(self.source, self.config, self.passive, origin));
        }
    }

    pub(super) fn unsubscribe(&mut self, key: usize) {
        self.watchers.retain(|&watcher| watcher != key);
        self.fit_tap();
    }

    /// Notes a record from the line. False if it is for the tap alone.
    pub(super) fn read(&mut self, record: &Record<'_>) -> bool {
        if let Some(tap) = &mut self.tap {
            tap.read(record);
        }
        self.config.kind != Kind::Pil || record.kind != RecordType::Sent
    }

    /// Notes a record for the line, and returns it as it is to be written.
    pub(super) fn written<'a>(&mut self, record: Record<'a>) -> Record<'a> {
        if let Some(tap) = &mut self.tap {
            tap.written(now(), &record);
        }
        if record.kind != RecordType::PilPass {
            return record;
        }
        self.pass.0 = record.flags;
        record.data.clone_into(&mut self.pass.1);
        // The tap wants to hear of the frames that the engine repeats by itself.
        record.with_flags(Flags::NONE.with(Flags::NOTIFY, self.tap.is_some()))
    }

    pub(super) fn flushed(&mut self, config: Option<Config>) {
        if let Some(config) = config {
            self.config = config;
            self.pass.1.clear();
        }
        if let Some(tap) = &mut self.tap {
            tap.flushed(config);
        }
    }

    pub(super) fn line_changed(&mut self, state: &State) {
        self.flushed(Some(self.config));
        match (&mut self.tap, state) {
            (Some(tap), State::Up) => tap.note(now(), "the line is up"),
            (Some(tap), state) => tap.note(now(), &format!("the line is down: {}", state.reason())),
            (None, _) => {}
        }
    }
}

impl Service {
    pub(super) fn add_monitor(&mut self, key: usize) -> Outcome {
        if !self.clients[key].monitors {
            if self.monitor.watchers.len() >= MAX_MONITORS {
                return Outcome::not_delivered(
                    Cause::BUSY,
                    format!("a line has at most {MAX_MONITORS} monitors; close one"),
                );
            }
            self.clients[key].monitors = true;
            self.monitor.watchers.push(key);
            self.monitor.fit_tap();
            if let (flags, map @ [_, ..]) = (self.monitor.pass.0, &self.monitor.pass.1[..]) {
                self.line
                    .send(&Record::new(RecordType::PilPass, map).with_flags(flags | Flags::NOTIFY));
            }
        }
        self.state.outcome()
    }

    pub(super) fn publish_traffic(&mut self) {
        let Monitor {
            tap: Some(tap),
            file,
            watchers,
            ..
        } = &mut self.monitor
        else {
            return;
        };
        wall_clock::follow(tap);
        let mut batches: Vec<Vec<u8>> = Vec::new();
        let mut written = Ok(());
        for packet in tap.drain() {
            written =
                written.and_then(|()| file.as_mut().map_or(Ok(()), |file| file.write(&packet)));
            if batches.last().is_none_or(|batch| batch.len() >= BATCH_LEN) {
                batches.push(Vec::new());
            }
            batches
                .last_mut()
                .into_iter()
                .for_each(|batch| packet.append_to(batch));
        }
        if let Err(error) = written.and_then(|()| file.as_mut().map_or(Ok(()), Writer::flush)) {
            tracing::warn!(
                "{}: the capture ends here, since it cannot be written: {error}",
                self.setup.name
            );
            *file = None;
        }
        let watchers = if batches.is_empty() {
            Vec::new()
        } else {
            watchers.clone()
        };
        for event in batches
            .into_iter()
            .map(|batch| Bytes::from(Event::new(Event::TRAFFIC).with_data(batch).encode()))
        {
            watchers
                .iter()
                .for_each(|&key| self.clients[key].notify(&event));
        }
        for key in watchers {
            self.clients[key].channel.flush(&self.registry);
        }
    }
}
