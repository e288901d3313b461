//! Simulated stations.

mod file;
mod floor;
mod machine;

use std::path::Path;
use std::time::Duration;

use oldwire_station::{Equipment, Instant};
use oldwire_text::{FileError, MAX_TOML_LEN, read_text};

use crate::{Dialect, Node, Settings, Tables, Target};
use floor::Floor;

/// A bus of simulated stations, which hold values and answer through a real [`Node`].
#[derive(Clone, Debug)]
pub struct Plant {
    node: Node,
    floor: Floor,
    /// The bus returns what the control station sends.
    echo: bool,
    timer_e: Duration,
    /// What has been said, and when timer E lets it go.
    pending: Vec<u8>,
    release: Option<Instant>,
}

impl Plant {
    /// A few stations of the dialect. In a user's dialect it is one, which has only the `probe`.
    pub fn builtin(settings: Settings) -> Self {
        if !settings.dialect.is_built_in() {
            // A definition may allow no such station, and the bus is then empty.
            let floor = file::token_floor(&Tables::default(), settings.dialect);
            return Self::new(settings, (floor.unwrap_or_default(), false));
        }
        let (path, text) = (Path::new("builtin.toml"), include_str!("builtin.toml"));
        let plant = file::read(&Tables::default(), path, text, settings.dialect, true);
        Self::new(settings, plant.expect("the built-in plant is sound"))
    }

    /// The plant that `text` describes, which came from `path`.
    pub fn parse(
        settings: Settings,
        tables: &Tables,
        path: &Path,
        text: &str,
    ) -> Result<Self, FileError> {
        file::read(tables, path, text, settings.dialect, false)
            .map(|plant| Self::new(settings, plant))
    }

    /// The plant in the file at `path`.
    pub fn load(settings: Settings, tables: &Tables, path: &Path) -> Result<Self, FileError> {
        Self::parse(settings, tables, path, &read_text(path, MAX_TOML_LEN)?)
    }

    /// The dialect of the plant file at `path`, if it states or implies one.
    pub fn dialect_of(tables: &Tables, path: &Path) -> Result<Option<Dialect>, FileError> {
        Self::dialect_in(tables, path, &read_text(path, MAX_TOML_LEN)?)
    }

    /// The same for `text`, which came from `path`.
    pub fn dialect_in(
        tables: &Tables,
        path: &Path,
        text: &str,
    ) -> Result<Option<Dialect>, FileError> {
        file::dialect(tables, path, text)
    }

    fn new(settings: Settings, (floor, echo): (Floor, bool)) -> Self {
        let timer_e = settings.timer_e;
        Self {
            node: Node::new(settings),
            floor,
            echo,
            timer_e,
            pending: Vec::new(),
            release: None,
        }
    }

    /// Its stations.
    pub fn stations(&self) -> impl Iterator<Item = &Target> {
        self.floor.units.iter().map(|unit| &unit.target)
    }
}

impl Equipment for Plant {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        if self.echo {
            output.extend_from_slice(input);
        }
        self.floor.set_time(now);
        self.node.handle_input(now, input, &mut self.floor);
        if now.reached(self.node.poll_timeout()) {
            self.node.handle_timeout(now, &mut self.floor);
        }
        if let Some(bytes) = self.node.poll_transmit() {
            self.pending.extend_from_slice(bytes);
            self.release.get_or_insert(now + self.timer_e);
        }
        if now.reached(self.release) {
            self.release = None;
            output.append(&mut self.pending);
        }
    }

    fn deadline(&self) -> Option<Instant> {
        Instant::earliest(self.release, self.node.poll_timeout())
    }
}
