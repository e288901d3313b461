//! ANSI X3.28. `docs/x328.md` describes the settings.

mod catalogue;
mod dialect;
mod list;
mod log;
mod polls;
mod readings;
mod rows;

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use oldwire_engine::Config;
use oldwire_line::{Place, Spec};
use oldwire_station::{Equipment, Station};
use oldwire_text::Time;
use oldwire_x328::{ControlStation, Dialect, ListeningStation, Plant, Tables, TributaryStation};
use serde::Deserialize;
use toml::Spanned;
use toml::de::DeValue;

pub use self::list::{Listed, PointList};
pub use self::log::Log;
pub use self::rows::Rows;
use super::{Protocol, Usage};
use crate::outputs::modbus::Catalogue;
use crate::{Driver, DriverError, Site};
use polls::PollTable;
use readings::Readings;

/// Which end of the link a line is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Role {
    /// It polls and selects.
    #[default]
    Control,
    /// Its clients answer polls and selects.
    Tributary,
    /// It sends nothing, and follows the exchanges of another control station.
    #[serde(alias = "listener")]
    Listen,
}

/// The `[lines.NAME.x328]` table. What is unset takes the dialect's default.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Settings {
    /// The dialect.
    pub dialect: Dialect,
    /// Which end the line is.
    pub role: Role,
    /// Refuse every select.
    pub read_only: bool,
    /// The response timer.
    #[serde(alias = "reply_timeout", alias = "timeout")]
    pub timer_a: Option<Time>,
    /// The receive timer.
    pub timer_b: Option<Time>,
    /// The no-activity timer.
    pub timer_d: Option<Time>,
    /// The delay before transmission.
    pub timer_e: Option<Time>,
    /// How often anything is sent again.
    pub retries: Option<u8>,
    /// The most data bytes in a block that is sent.
    pub block_size: Option<usize>,
    /// Files of names and dialects.
    pub tables: Vec<PathBuf>,
    /// The plant behind a `sim` line.
    pub plant: Option<PathBuf>,
    polls: Vec<PollTable>,
    /// A CSV file of further values to poll, or of those to listen for.
    points: Option<PathBuf>,
    /// The file to which each of their readings is added.
    log: Option<PathBuf>,
    /// What stands in for `tables`.
    #[serde(skip)]
    given_tables: Option<Arc<Tables>>,
    /// What stands in for the file that `plant` names.
    #[serde(skip)]
    plant_text: Option<String>,
    /// That plant, once the station has been made.
    #[serde(skip)]
    loaded: OnceLock<Plant>,
}

/// What the settings' files hold.
struct Loaded {
    tables: Arc<Tables>,
    list: Option<PointList>,
    /// The values of `polls`, and then of the list.
    listed: Vec<Listed>,
    plant: Option<Plant>,
}

impl Settings {
    /// Has the line use `tables`, in place of the files that [`tables`](Self::tables) names.
    pub fn use_tables(&mut self, tables: Tables) {
        self.given_tables = Some(Arc::new(tables));
    }

    /// Has the line `sim` play the plant that `text` describes, which messages call `name`.
    pub fn use_plant(&mut self, name: PathBuf, text: String) {
        self.plant = Some(name);
        self.plant_text = Some(text);
    }

    /// The settings of the link.
    pub fn link(&self) -> oldwire_x328::Settings {
        let mut link = oldwire_x328::Settings::new(self.dialect);
        let time = |time: Option<Time>, usual| time.map_or(usual, |time| time.0);
        let usual_a = link.timer_a;
        link.timer_a = time(self.timer_a, usual_a);
        link.timer_b = time(self.timer_b, link.timer_b);
        // A slave must outwait its master's timer A, or it would miss the reply request.
        link.timer_d = time(
            self.timer_d,
            link.timer_d + link.timer_a.saturating_sub(usual_a),
        );
        link.timer_e = time(self.timer_e, link.timer_e);
        link.retries = self.retries.unwrap_or(link.retries);
        link.block_size = self.block_size.unwrap_or(link.block_size);
        link
    }

    /// The same on a line whose `gap` and `turnaround` options may have changed timers B and E.
    fn link_on(&self, config: &Config) -> oldwire_x328::Settings {
        let mut link = self.link();
        link.adopt(config);
        link
    }

    fn load_tables(&self, site: Site<'_>) -> Result<Arc<Tables>, DriverError> {
        if let Some(tables) = &self.given_tables {
            return Ok(Arc::clone(tables));
        }
        let paths: Vec<_> = self
            .tables
            .iter()
            .map(|path| site.base.join(path))
            .collect();
        Ok(Arc::new(Tables::load(&paths)?))
    }

    fn load(&self, site: Site<'_>) -> Result<Loaded, DriverError> {
        let link = self.link_on(&site.config);
        link.validate()?;
        if self.dialect == Dialect::SpiCcp && site.config.data_bits != 8 {
            return Err("SPI CCP needs 8 data bits; change `format`, or the dialect".into());
        }
        let is_read_only_tributary = self.role == Role::Tributary && self.read_only;
        if is_read_only_tributary || (self.role != Role::Control && !self.polls.is_empty()) {
            return Err(
                "`read_only` and `polls` are for a control station; remove them or `role`".into(),
            );
        }
        if self.role == Role::Tributary && self.points.is_some() {
            return Err("a tributary reads no `points`; remove them or `role`".into());
        }
        if self.plant.is_some() && *site.spec.place() != Place::Sim {
            return Err(
                "a plant is only for the line `sim`; `oldwire x328 simulate` plays one on a port"
                    .into(),
            );
        }
        if let Some(path) = &self.log {
            if !self.has_readings() {
                return Err(
                    "`log` holds the readings of `polls` or `points`; add some, or remove it"
                        .into(),
                );
            }
            Log::check(&site.base.join(path), Log::rows_for(path))?;
        }
        let tables = self.load_tables(site)?;
        let plant = self.plant.as_ref().map(|path| match &self.plant_text {
            Some(text) => Plant::parse(link, &tables, path, text),
            None => Plant::load(link, &tables, &site.base.join(path)),
        });
        let list = self
            .points
            .as_ref()
            .map(|path| PointList::load(&site.base.join(path)));
        let list = list.transpose()?;
        let is_listener = self.role == Role::Listen;
        let listed = polls::expand(&self.polls, list.as_ref(), &tables, &link, is_listener)?;
        Ok(Loaded {
            plant: plant.transpose()?,
            tables,
            list,
            listed,
        })
    }

    fn has_readings(&self) -> bool {
        !self.polls.is_empty() || self.points.is_some() || self.role == Role::Listen
    }
}

impl Protocol for Settings {
    const NAME: &'static str = "x328";

    fn read(table: Spanned<DeValue<'_>>, base: &Path) -> Result<Self, toml::de::Error> {
        dialect::read(table, base)
    }

    fn files(&self) -> Vec<(PathBuf, Usage)> {
        let log = self.log.clone().map(|path| (path, Usage::Output));
        log.into_iter().collect()
    }

    fn catalogue(&self, site: Site<'_>) -> Result<Option<Box<dyn Catalogue>>, DriverError> {
        if !self.has_readings() {
            return Ok(None);
        }
        let Loaded { tables, listed, .. } = self.load(site)?;
        Ok(Some(Box::new(catalogue::Values {
            tables,
            dialect: self.dialect,
            listed,
        })))
    }
}

impl Driver for Settings {
    fn protocol(&self) -> &'static str {
        Self::NAME
    }

    fn engine(&self, _: &Spec) -> Config {
        self.link().line()
    }

    fn check(&self, site: Site<'_>) -> Result<(), DriverError> {
        let list = self.load(site)?.list;
        for remark in list.iter().flat_map(PointList::remarks) {
            tracing::warn!("{remark}");
        }
        Ok(())
    }

    fn check_address(&self, site: Site<'_>, address: &str) -> Result<(), DriverError> {
        self.load_tables(site)?.station(self.dialect, address)?;
        Ok(())
    }

    fn includes(&self) -> Vec<PathBuf> {
        let files = self.tables.iter().chain(&self.plant).chain(&self.points);
        files.cloned().collect()
    }

    fn dialect(&self) -> u8 {
        self.dialect.capture_number()
    }

    fn station(&self, site: Site<'_>) -> Result<Box<dyn Station>, DriverError> {
        let Loaded {
            tables,
            listed,
            plant,
            ..
        } = self.load(site)?;
        if let Some(plant) = plant {
            self.loaded.get_or_init(|| plant);
        }
        let link = self.link_on(&site.config);
        if self.role == Role::Tributary {
            return Ok(Box::new(TributaryStation::new(link, site.config, tables)));
        }
        let mut exchanges = Vec::new();
        for listed in listed.iter().filter(|_| self.role == Role::Control) {
            exchanges.push((
                polls::exchange(&listed.point, &link)?,
                listed.period_or_usual(),
            ));
        }
        let open = |path: &PathBuf| Log::open(&site.base.join(path), Log::rows_for(path));
        let log = self.log.as_ref().map(open).transpose()?;
        let readings = Readings::new(site, self.role, listed, log)?;
        if self.role == Role::Listen {
            let station = ListeningStation::new(link, site.config, Arc::clone(&tables));
            return Ok(Box::new(
                station.with_sink(move |heard| readings.overhear(&tables, heard)),
            ));
        }
        let station = ControlStation::new(link, site.config, tables).read_only(self.read_only);
        Ok(Box::new(
            station.with_polls(exchanges, move |index, outcome| {
                readings.record(index, outcome)
            })?,
        ))
    }

    fn simulator(&self, config: Config) -> Box<dyn Equipment> {
        Box::new(
            self.loaded
                .get()
                .cloned()
                .unwrap_or_else(|| Plant::builtin(self.link_on(&config))),
        )
    }
}
