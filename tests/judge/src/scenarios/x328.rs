//! X3.28: three stations on a bus. They are Oldwire's SPI CCP tributaries, whose replies carry their
//! address, or the judge's own Eurotherms, whose replies do not.

use std::sync::{Arc, Mutex};
use std::thread;

use anyhow::Result;

use super::exchange::senders;
use crate::job::Job;
use crate::net::Port;
use crate::peers::eurotherm::{self, Selections, value};
use crate::plan::{Client, Way};
use crate::relay::Layout;
use crate::rules::{self, Kind, Wrong};
use crate::trial::{NearEnd, Trial};

const UNITS: [usize; 3] = [1, 2, 3];

struct Bus {
    /// A station's name, less its unit's number.
    stem: &'static str,
    /// The commands that read the measured value, and that set the setpoint.
    measured: &'static str,
    setpoint: &'static str,
    selections: Selections,
}

impl Bus {
    fn start(trial: &mut Trial) -> Result<Self> {
        let stations = trial.port()?;
        let mut settings = vec![("timer_a", "--timer-a", trial.timer_text())];
        let (bus, port, bound) = if trial.plan.foreign {
            settings.push(("dialect", "--dialect", "eurotherm".into()));
            let bus = Self {
                stem: "0",
                measured: "PV",
                setpoint: "SL",
                selections: eurotherm::start(&stations, trial.timer(), trial.hazards.clone())?,
            };
            (bus, stations, "01")
        } else {
            let bus = Self {
                stem: "dryer:2",
                measured: "temperature",
                setpoint: "setpoint",
                selections: Arc::new(Mutex::default()),
            };
            let relay = bus.start_dryers(trial, stations)?;
            (bus, relay, "dryer:21")
        };
        trial.start_near(NearEnd {
            protocol: "x328",
            line: format!("tcp:127.0.0.1:{}", port.number),
            settings,
            bound: Some(bound),
        })?;
        Ok(bus)
    }

    /// Gives the port of the relay in front of them.
    fn start_dryers(&self, trial: &mut Trial, port: Arc<Port>) -> Result<Arc<Port>> {
        let timer = trial.timer_text();
        let settings = format!("[lines.far.x328]\nrole = \"tributary\"\ntimer_a = {timer:?}\n");
        trial.start_far("x328", &format!("listen:{}", port.number), &settings)?;
        let relay = trial.relay(Layout::Bus, port)?;
        trial.wait_until(|| trial.read("far.log").contains("the line is up"));
        for unit in UNITS {
            let mut dryer = trial.far_endpoint(&format!("x328:{}", self.station(unit)))?;
            dryer.send(format!("{}={}", self.measured, value(unit)).as_bytes())?;
            let selections = self.selections.clone();
            // It ends with the far daemon.
            thread::spawn(move || {
                while !dryer.is_closed() {
                    let Ok(selection) = dryer.receive() else {
                        thread::sleep(super::exchange::RETRY_PAUSE);
                        continue;
                    };
                    let text = String::from_utf8_lossy(&selection.data);
                    let value = text.trim().trim_start_matches("setpoint=").to_owned();
                    selections
                        .lock()
                        .expect("no holder panics")
                        .push((unit, value));
                }
            });
        }
        Ok(relay)
    }

    fn station(&self, unit: usize) -> String {
        format!("{}{unit}", self.stem)
    }

    /// A program that sends one request as text, and reads its answer.
    fn ask(&self, trial: &Trial, client: &Client, request: &str) -> Job {
        let address = format!("x328:{}", self.station(unit(client)));
        trial.program(client, &address, |connection, answer| {
            *answer = if client.way == Way::Bound {
                connection.write(request.as_bytes())?;
                connection.read()?
            } else {
                connection.send(request.as_bytes())?.data
            };
            Ok(())
        })
    }
}

/// The unit that a client uses. The bound socket is unit 1's.
fn unit(client: &Client) -> usize {
    match client.way {
        Way::Bound => 1,
        _ => client.station,
    }
}

/// Each client reads a station's value.
pub(super) fn poll(trial: &mut Trial) -> Result<Vec<Wrong>> {
    let bus = Bus::start(trial)?;
    let jobs = senders(trial, |client| {
        let words = format!(
            "x328 poll --station {} --command {}",
            bus.station(unit(client)),
            bus.measured
        );
        let job = match client.way {
            Way::Command => trial.command(client, &words, "")?,
            _ => bus.ask(trial, client, bus.measured),
        };
        Ok(job.with_input(&value(unit(client))))
    })?;
    Ok(jobs
        .iter()
        .filter_map(|job| rules::answered(job, &job.input))
        .collect())
}

/// Each client sets a station's setpoint, to a number that stands for its tag.
pub(super) fn select(trial: &mut Trial) -> Result<Vec<Wrong>> {
    let bus = Bus::start(trial)?;
    // As the rules see it, a selection is its tag and the unit that it was for, or that took it.
    let word = |tag: char, unit: usize| format!("{tag}{unit:03}\n");
    let jobs = senders(trial, |client| {
        let station = bus.station(unit(client));
        let setpoint = format!("{}.5", u32::from(client.tag));
        let words = format!(
            "x328 select --station {station} --command {} {setpoint}",
            bus.setpoint
        );
        let job = match client.way {
            Way::Command => trial.command(client, &words, "")?,
            _ => bus.ask(trial, client, &format!("{}={setpoint}", bus.setpoint)),
        };
        Ok(job.with_input(&word(client.tag, unit(client))))
    })?;
    let taken = || -> String {
        let selections = bus.selections.lock().expect("no holder panics");
        let as_word = |(unit, value): &(usize, String)| {
            let code = value
                .strip_suffix(".5")
                .and_then(|code| code.parse::<u8>().ok());
            word(code.map_or('?', char::from), *unit)
        };
        selections.iter().map(as_word).collect()
    };
    // Each dryer's selections are collected by a thread of its own, which may be behind.
    trial.wait_until(|| {
        jobs.iter()
            .all(|job| !job.is_done() || taken().contains(&job.input))
    });
    Ok(rules::sent(&jobs, &taken()))
}

/// Each client logs all the stations for a few periods.
pub(super) fn watch(trial: &mut Trial) -> Result<Vec<Wrong>> {
    const PERIODS: usize = 3;
    let bus = Bus::start(trial)?;
    let values = UNITS.map(|unit| (bus.station(unit), value(unit)));
    let stations = UNITS.map(|unit| bus.station(unit)).join(",");
    let words = format!("x328 watch --station {stations} --command {}", bus.measured);
    // The period outlasts a late reply, or the polls that follow that one would be left out.
    let period = if trial.had_sound_line() {
        "100ms"
    } else {
        "1s"
    };
    let jobs = trial.crowd(|client| {
        let words = format!("{words} --period {period} --count {PERIODS}");
        if !client.to_file {
            return trial.command(client, &words, "");
        }
        let mut job = trial.command(client, &format!("{words} --output log.csv"), "")?;
        job.output = trial.read(&format!("{}/log.csv", job.name));
        Ok(job)
    })?;
    let mut wrongs: Vec<Wrong> = jobs
        .iter()
        .flat_map(|job| rules::watched(job, &values, PERIODS))
        .collect();

    // A watch exits 0 even if no poll is answered. In one long period no row can be late, so all are due.
    let has_every_value = |job: &Job| job.output.matches(",ok,").count() == UNITS.len();
    let words = format!("{words} --period 1h --count 1");
    let closing = trial.close(|client| trial.command(client, &words, ""), has_every_value)?;
    wrongs.extend(
        closing
            .iter()
            .flat_map(|job| rules::watched(job, &values, 1)),
    );
    if trial.was_undisturbed() && closing.len() > 1 {
        wrongs.push(Wrong::new(
            Kind::NeedlessFailure,
            "a watch missed a value on a sound line",
        ));
    }
    Ok(wrongs)
}
