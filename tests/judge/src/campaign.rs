//! Many trials at once, and their tally.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::Duration;
use std::{fs, io, iter, thread};

use crate::job::Job;
use crate::plan::{Plan, Way};
use crate::rules::{self, Kind, Wrong};
use crate::trial::Trial;
use crate::{SCENARIOS, Scenario};

/// What all the trials of a campaign share.
pub struct Settings {
    /// The `oldwire` on trial, by its full path.
    pub program: PathBuf,
    /// How long anything may take before it counts as hung.
    pub patience: Duration,
    /// Keep the folders of trials that pass, too.
    pub keep: bool,
}

/// What one trial showed.
pub struct Verdict {
    /// Its seed.
    pub seed: u64,
    /// The rules that were broken.
    pub wrongs: Vec<Wrong>,
    /// Its folder, if that was kept.
    pub folder: Option<PathBuf>,
    /// What it adds to its scenario's tally.
    pub tally: Tally,
}

/// The counts of one scenario.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    /// Trials.
    pub trials: usize,
    /// Those in which a signal, a kill or a departure found its target alive.
    pub struck: usize,
    /// Those in which a reply was late or repeated.
    pub faulted: usize,
    /// Those in which every client had to succeed.
    pub undisturbed: usize,
    /// The plans' clients. The commands that close a trial are not counted.
    pub clients: usize,
    /// Those that were told of success.
    pub successes: usize,
    /// The trials that had each kind of wrong.
    pub wrongs: BTreeMap<Kind, usize>,
}

impl Tally {
    /// Adds another's counts.
    pub fn add(&mut self, other: &Self) {
        self.trials += other.trials;
        self.struck += other.struck;
        self.faulted += other.faulted;
        self.undisturbed += other.undisturbed;
        self.clients += other.clients;
        self.successes += other.successes;
        for (&kind, count) in &other.wrongs {
            *self.wrongs.entry(kind).or_default() += count;
        }
    }

    /// Whether nothing was wrong, and that was not for want of any success to judge.
    pub fn passes(&self) -> bool {
        self.wrongs.is_empty() && self.successes > 0
    }
}

/// The scenario that a seed belongs to.
pub fn scenario_of(seed: u64) -> &'static Scenario {
    let turns = |scenario: &'static Scenario| iter::repeat_n(scenario, scenario.turns);
    let round: Vec<_> = SCENARIOS.iter().flat_map(turns).collect();
    round[(seed % round.len() as u64) as usize]
}

/// The seeds that `tools/test` runs: the first hundred, and for each scenario a further one in which
/// a command must succeed, so that no scenario's first success is left to chance.
pub fn sample() -> Vec<u64> {
    const FIRST: u64 = 100;
    let certain_success = |scenario: &Scenario| {
        (FIRST..).find(|&seed| {
            let plan = Plan::new(scenario, seed);
            let is_calm = plan.strike.is_none() && plan.fault.is_none();
            scenario_of(seed).name == scenario.name
                && is_calm
                && plan.clients.iter().all(|client| client.way == Way::Command)
        })
    };
    (0..FIRST)
        .chain(SCENARIOS.iter().filter_map(certain_success))
        .collect()
}

/// Runs one trial. Its folder is kept if anything was wrong, with an account in `trial.txt`.
pub fn trial(settings: &Settings, seed: u64) -> io::Result<Verdict> {
    let scenario = scenario_of(seed);
    let folder = tempfile::Builder::new()
        .prefix(&format!("judge-{seed}-"))
        .tempdir()?;
    let mut trial = Trial::new(Plan::new(scenario, seed), folder.path(), settings);
    let mut wrongs = (scenario.run)(&mut trial).unwrap_or_else(|error| {
        let mistrial = |error| Wrong::new(Kind::Mistrial, format!("{error:#}"));
        vec![error.downcast().unwrap_or_else(mistrial)]
    });
    let jobs = trial.jobs();
    wrongs.extend(
        jobs.iter()
            .filter_map(|job| rules::conduct(job, trial.had_sound_line())),
    );
    if trial.was_undisturbed() {
        wrongs.extend(jobs.iter().filter_map(rules::undisturbed));
    }
    if trial.has_lost_a_daemon() {
        wrongs.push(Wrong::new(Kind::Crash, "a daemon ended by itself"));
    }

    let kinds: BTreeSet<Kind> = wrongs.iter().map(|wrong| wrong.kind).collect();
    let clients = trial.plan.clients.len();
    let tally = Tally {
        trials: 1,
        struck: trial.hazards.has_struck().into(),
        faulted: trial.hazards.has_faulted().into(),
        undisturbed: trial.was_undisturbed().into(),
        clients,
        successes: jobs
            .iter()
            .take(clients)
            .filter(|job| job.is_done())
            .count(),
        wrongs: kinds.into_iter().map(|kind| (kind, 1)).collect(),
    };
    let keep = settings.keep || !wrongs.is_empty();
    if keep {
        fs::write(
            folder.path().join("trial.txt"),
            account(&trial, &jobs, &wrongs),
        )?;
    }
    drop(trial);
    Ok(Verdict {
        seed,
        wrongs,
        folder: keep.then(|| folder.keep()),
        tally,
    })
}

fn account(trial: &Trial, jobs: &[Job], wrongs: &[Wrong]) -> String {
    let plan = &trial.plan;
    let mut lines = vec![format!(
        "direct: {}, foreign: {}",
        plan.direct, plan.foreign
    )];
    lines.extend(plan.clients.iter().map(|client| format!("{client:?}")));
    lines.push(format!(
        "{:?}, made: {}",
        plan.strike,
        trial.hazards.has_struck()
    ));
    lines.push(format!(
        "{:?}, made: {}",
        plan.fault,
        trial.hazards.has_faulted()
    ));
    lines.push(format!("replies: {}", trial.hazards.replies()));
    for job in jobs {
        let output = crate::text::excerpt(&job.output);
        lines.push(format!(
            "{}: {:?}, with {output}, saying {:?}",
            job.name, job.ending, job.errors
        ));
    }
    lines.extend(wrongs.iter().map(Wrong::to_string));
    lines.join("\n") + "\n"
}

/// Runs the seeds' trials, `at_once` at a time, and gives each scenario's tally. `report` sees each verdict.
pub fn campaign(
    settings: &Settings,
    seeds: impl Iterator<Item = u64> + Send,
    at_once: usize,
    report: impl Fn(&Verdict) + Sync,
) -> io::Result<BTreeMap<&'static str, Tally>> {
    let seeds = Mutex::new(seeds);
    let tallies = Mutex::new(BTreeMap::<_, Tally>::new());
    let next_seed = || seeds.lock().expect("no holder panics").next();
    let work = || {
        while let Some(seed) = next_seed() {
            let verdict = trial(settings, seed)?;
            report(&verdict);
            let mut tallies = tallies.lock().expect("no holder panics");
            tallies
                .entry(scenario_of(seed).name)
                .or_default()
                .add(&verdict.tally);
        }
        io::Result::Ok(())
    };
    thread::scope(|scope| {
        let workers: Vec<_> = (0..at_once).map(|_| scope.spawn(work)).collect();
        workers
            .into_iter()
            .try_for_each(|worker| worker.join().expect("no trial panics"))
    })?;
    Ok(tallies.into_inner().expect("no holder panics"))
}

/// The tallies and their sum, as a Markdown table.
pub fn table(tallies: &BTreeMap<&'static str, Tally>) -> String {
    let mut sum = Tally::default();
    tallies.values().for_each(|tally| sum.add(tally));
    let mut table = String::from(
        "| Scenario | Trials | Struck | Faulty reply | Undisturbed | Clients | Successes | Trials with wrongs |\n\
         |---|--:|--:|--:|--:|--:|--:|---|\n",
    );
    for (name, tally) in tallies.iter().chain([(&"all", &sum)]) {
        let mut wrongs: Vec<String> = tally
            .wrongs
            .iter()
            .map(|(kind, count)| format!("{kind:?} {count}"))
            .collect();
        if tally.successes == 0 {
            wrongs.push("no client ever succeeded".into());
        }
        let _ = writeln!(
            table,
            "| {name} | {} | {} | {} | {} | {} | {} | {} |",
            tally.trials,
            tally.struck,
            tally.faulted,
            tally.undisturbed,
            tally.clients,
            tally.successes,
            if wrongs.is_empty() {
                "none".into()
            } else {
                wrongs.join(", ")
            },
        );
    }
    table
}
