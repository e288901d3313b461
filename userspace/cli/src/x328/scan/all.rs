//! `oldwire x328 scan --all`: opens the line in one setting after another, the likeliest first.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::{bail, ensure};
use oldwire_client::x328::Found;
use oldwire_client::{Error, Status};
use oldwire_engine::{Config, Parity};
use oldwire_line::{Place, Spec};
use oldwire_text::printable;
use oldwire_x328::{Address, Dialect, Settings};

use super::report::{Report, at};
use super::{Args, Bus, Pass, choices};
use crate::runner::failure;

/// How many addresses are tried in every setting, before the rest are in any.
const FIRST: usize = 12;
/// Parity in software is the same on the wire, and also serves a port or a server that lacks it.
const SOFT_FORMATS: [&str; 2] = ["format=7E1,parity=soft", "format=7O1,parity=soft"];
const PORT_FORMATS: [&str; 3] = ["format=8N1", "format=8E1", "format=8O1"];

/// A dialect, and a line with its character format.
#[derive(Clone)]
struct Setting {
    dialect: Dialect,
    line: Spec,
    config: Config,
}

impl Setting {
    /// `None` if the dialect cannot be spoken so.
    fn new(dialect: Dialect, line: Spec) -> Option<Self> {
        let config = line.apply(Settings::new(dialect).line()).ok()?;
        let is_possible = dialect != Dialect::SpiCcp || config.data_bits == 8;
        is_possible.then_some(Self {
            dialect,
            line,
            config,
        })
    }

    fn format(&self) -> String {
        let parity = match self.config.parity {
            Parity::Even => 'E',
            Parity::Odd => 'O',
            _ => 'N',
        };
        let soft = if self.config.soft_parity {
            ",parity=soft"
        } else {
            ""
        };
        format!(
            "format={}{parity}{}{soft}",
            self.config.data_bits, self.config.stop_bits
        )
    }

    /// The line as a user should write it, for stations that answer at `rate`.
    fn line_at(&self, rate: u32) -> String {
        if rate == self.config.bit_rate {
            return self.line.to_string();
        }
        let line = self.line.to_string();
        let is_rate = |part: &&str| part.trim().to_lowercase().starts_with("baud");
        let parts: Vec<_> = line.split(',').filter(|part| !is_rate(part)).collect();
        format!("{},baud={rate}", parts.join(","))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Part {
    First,
    Rest,
}

struct Trial {
    setting: Setting,
    rates: Vec<u32>,
    part: Part,
}

struct Search<'a> {
    args: &'a Args,
    bus: &'a Bus<'a>,
    /// Each dialect that is tried, with its addresses.
    dialects: Vec<(Dialect, Vec<Address>)>,
    report: Report,
    /// The line has been opened, and listened to.
    has_begun: bool,
}

impl<'a> Search<'a> {
    fn new(args: &'a Args, bus: &'a Bus<'a>) -> anyhow::Result<Self> {
        let is_fixed = args.bus.names_dialect() || *args.place() == Place::Sim;
        let others = bus
            .tables
            .dialects()
            .filter(|&other| other != bus.dialect && !is_fixed);
        // `--addresses` and `--types` leave out the dialects in which they mean nothing.
        let with_addresses = |dialect| {
            Some((
                dialect,
                choices::addresses(args, &bus.tables, dialect).ok()?,
            ))
        };
        let dialects = [bus.dialect].into_iter().chain(others);
        let dialects: Vec<_> = dialects.filter_map(with_addresses).collect();
        if dialects.is_empty() {
            choices::addresses(args, &bus.tables, bus.dialect)?;
        }
        Ok(Self {
            args,
            bus,
            dialects,
            report: Report::new(args.json),
            has_begun: false,
        })
    }

    fn with_format(&self, dialect: Dialect, format: &str) -> Option<Setting> {
        let line = &self.args.bus.line.line;
        let is_chosen = line.has_option("format") || line.has_option("parity");
        let line = format!("{line},{format}")
            .parse()
            .ok()
            .filter(|_| !is_chosen)?;
        Setting::new(dialect, line)
    }

    /// The settings of `dialect`: its usual one, or those with each other format.
    fn settings(&self, dialect: Dialect, is_usual: bool) -> Vec<Setting> {
        let usual = Setting::new(dialect, self.args.bus.line.line.clone());
        if is_usual {
            return usual.into_iter().collect();
        }
        let of_port = PORT_FORMATS.iter().filter(|_| self.args.is_port());
        let formats = SOFT_FORMATS.iter().chain(of_port);
        let others = formats.filter_map(|format| self.with_format(dialect, format));
        let usual = usual.map(|usual| usual.format());
        others
            .filter(|other| Some(other.format()) != usual)
            .collect()
    }

    /// The rates of `setting`, its own first.
    fn rates(&self, setting: &Setting) -> Vec<u32> {
        let own = setting.config.bit_rate;
        let mut rates = match &self.args.rates[..] {
            [] => choices::rates(self.args, setting.dialect, own).unwrap_or_default(),
            given => given.to_vec(),
        };
        rates.retain(|rate| *rate == own || (own != 0 && setting.dialect.rates().contains(rate)));
        rates
    }

    fn plan(&self) -> VecDeque<Trial> {
        // Whether the format is the usual one, whether the rate is, and which addresses.
        const ROUNDS: [(bool, bool, Part); 8] = [
            (true, true, Part::First),
            (true, true, Part::Rest),
            (false, true, Part::First),
            (true, false, Part::First),
            (false, false, Part::First),
            (false, true, Part::Rest),
            (true, false, Part::Rest),
            (false, false, Part::Rest),
        ];
        let mut plan = VecDeque::new();
        for (usual_format, usual_rate, part) in ROUNDS {
            let dialects = self.dialects.iter();
            for setting in dialects.flat_map(|&(dialect, _)| self.settings(dialect, usual_format)) {
                let mut rates = self.rates(&setting);
                let others = rates.split_off(rates.len().min(1));
                let rates = if usual_rate { rates } else { others };
                plan.push_back(Trial {
                    setting,
                    rates,
                    part,
                });
            }
        }
        plan
    }

    /// A refusal shows the rate and the format, but it may be a relative's. These try the others so.
    fn plan_after_refusal(&self, refused: &Setting, rate: u32) -> VecDeque<Trial> {
        let mut plan = VecDeque::new();
        for part in [Part::First, Part::Rest] {
            for &(dialect, _) in self
                .dialects
                .iter()
                .filter(|each| each.0 != refused.dialect)
            {
                let plain = Setting::new(dialect, refused.line.clone());
                let is_other =
                    |plain: &Setting| self.args.is_port() && plain.format() != refused.format();
                let alike = plain
                    .as_ref()
                    .is_some_and(is_other)
                    .then(|| self.with_format(dialect, &refused.format()));
                for setting in plain.into_iter().chain(alike.flatten()) {
                    let mut rates = self.rates(&setting);
                    rates.retain(|&other| other == rate);
                    plan.push_back(Trial {
                        setting,
                        rates,
                        part,
                    });
                }
            }
        }
        plan
    }

    fn addresses(&self, trial: &Trial) -> Vec<Address> {
        let of_dialect = self
            .dialects
            .iter()
            .find(|each| each.0 == trial.setting.dialect);
        let all = of_dialect.map_or(&[][..], |(_, all)| all);
        // Any station of a group answers the group's address, so that is never among the first.
        let is_single = |group: &&Address| {
            !all.iter()
                .any(|each| each != *group && group.includes(*each))
        };
        let first: Vec<_> = all.iter().filter(is_single).take(FIRST).copied().collect();
        let is_left = |each: &&Address| {
            let is_found = |found: &Found| each.includes(found.target.address);
            !first.contains(each) && !self.report.found().iter().any(is_found)
        };
        match trial.part {
            Part::First => first,
            Part::Rest => all.iter().filter(is_left).copied().collect(),
        }
    }

    /// Reports the stations that give a value, and returns those that only refuse.
    fn attempt(&mut self, trial: &Trial) -> anyhow::Result<Vec<Found>> {
        let Trial { setting, rates, .. } = trial;
        let addresses = self.addresses(trial);
        let mut refusers = Vec::new();
        let (Some(from), Some(to), false) = (addresses.first(), addresses.last(), rates.is_empty())
        else {
            return Ok(refusers);
        };
        let speed = if let [rate] = rates[..] {
            at(rate)
        } else {
            " at other rates".into()
        };
        let line = printable(&setting.line.to_string());
        eprintln!("trying {} {from} to {to} on {line}{speed}", setting.dialect);

        let is_first = !std::mem::replace(&mut self.has_begun, true);
        let pass = Pass {
            args: self.args,
            bus: self.bus,
            session: &self.bus.open_in(setting.dialect, &setting.line)?,
            addresses,
            listen: if is_first {
                self.args.listening_time()
            } else {
                Duration::ZERO
            },
            is_talkative: false,
        };
        let take = |station: Found| match station.refuses && setting.dialect != Dialect::SpiCcp {
            true => {
                refusers.push(station);
                Ok(())
            }
            false => self
                .report
                .add(station.clone(), Some(&setting.line_at(station.rate))),
        };
        match pass.run(|_| Ok(rates.clone()), take) {
            Ok(remarks) if !self.report.found().is_empty() => remarks.tell(),
            Ok(_) => {}
            // It opened before, so it is this format that the port lacks.
            Err(error)
                if !is_first
                    && self.args.is_port()
                    && matches!(error.downcast_ref(), Some(Error::LineDown(_))) =>
            {
                eprintln!("left out: {}", printable(&format!("{error:#}")));
            }
            Err(error) => return Err(error),
        }
        Ok(refusers)
    }

    /// Finds the setting in which stations answer, and reports them all.
    fn run(&mut self) -> anyhow::Result<Option<Setting>> {
        let mut plan = self.plan();
        ensure!(
            plan.iter().any(|trial| !trial.rates.is_empty()),
            "no dialect can be tried so; check --rate, and the line's options"
        );
        let mut best = None;
        while let Some(trial) = plan.pop_front() {
            let refusers = self.attempt(&trial)?;
            if !self.report.found().is_empty() {
                best = Some((trial, refusers));
                break;
            }
            if let Some(refuser) = refusers.first().filter(|_| best.is_none()) {
                plan = self.plan_after_refusal(&trial.setting, refuser.rate);
                best = Some((trial, refusers));
            }
        }
        let Some((mut trial, refusers)) = best else {
            return Ok(None);
        };
        self.add_all(&trial.setting, refusers)?;
        if trial.part == Part::First {
            trial.part = Part::Rest;
            trial.rates = vec![self.report.found()[0].rate];
            let refusers = self.attempt(&trial)?;
            self.add_all(&trial.setting, refusers)?;
        }
        Ok(Some(trial.setting))
    }

    fn add_all(&mut self, setting: &Setting, stations: Vec<Found>) -> anyhow::Result<()> {
        stations.into_iter().try_for_each(|station| {
            let line = setting.line_at(station.rate);
            self.report.add(station, Some(&line))
        })
    }
}

pub fn run(args: &Args, bus: &Bus<'_>) -> anyhow::Result<()> {
    if !(args.is_port() || matches!(args.place(), Place::Tcp(_) | Place::Sim)) {
        bail!("--all opens the line again for each setting, so it needs a port, rfc2217: or tcp:");
    }
    let mut search = Search::new(args, bus)?;
    let setting = search.run();
    search.report.finish(setting.is_ok())?;
    let (Some(setting), [first, ..]) = (setting?, search.report.found()) else {
        return Err(failure::judged(
            Status::NotDelivered,
            "no station answered in any setting; check the power and the wiring (A and B may be \
             swapped), or look further with --addresses, --types and --wait",
        ));
    };
    if search.report.found().iter().all(|station| station.refuses) {
        eprintln!("no station gave a value, so its dialect may only be a relative of this one");
    }
    eprintln!(
        "{} found; use --line {} --dialect {}",
        search.report.found().len(),
        printable(&setting.line_at(first.rate)),
        setting.dialect
    );
    Ok(())
}
