//! The judge's command line. `tools/judge` builds and starts it.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use clap::Parser;
use oldwire_judge::SCENARIOS;
use oldwire_judge::campaign::{self, Settings, Tally, Verdict, scenario_of};

/// Runs the real program and daemon among signals, kills and late replies, and judges what they say.
#[derive(Parser)]
#[command(name = "tools/judge")]
struct Arguments {
    /// Only these protocols or scenarios, such as mode4 or bsc-receive
    names: Vec<String>,
    /// How many trials to run
    #[arg(long, default_value_t = 10_000)]
    trials: usize,
    /// The first seed
    #[arg(long, default_value_t = 0, value_name = "SEED")]
    from: u64,
    /// Run this seed's trial alone, and keep its folder
    #[arg(long, conflicts_with_all = ["names", "trials", "from"])]
    seed: Option<u64>,
    /// Run the few seeds that tools/test runs
    #[arg(long, conflicts_with_all = ["names", "trials", "from", "seed"])]
    sample: bool,
    /// Run that seed this many times, to meet a race again. Only failures keep their folders
    #[arg(long, requires = "seed", value_name = "COUNT")]
    times: Option<usize>,
    /// How many trials run at once. They mostly wait
    #[arg(long, default_value_t = 24, value_name = "COUNT", value_parser = clap::value_parser!(u16).range(1..))]
    at_once: u16,
    /// How long anything may take before it counts as hung
    #[arg(long, default_value_t = 180, value_name = "SECONDS")]
    patience: u64,
    /// The program to try [default: a release build of this checkout]
    #[arg(long, env = "OLDWIRE", value_name = "PATH")]
    program: PathBuf,
}

fn is_called(scenario: &str, name: &str) -> bool {
    scenario == name || scenario.split('-').next() == Some(name)
}

fn seeds(arguments: &Arguments) -> Result<Vec<u64>> {
    if let Some(seed) = arguments.seed {
        return Ok(vec![seed; arguments.times.unwrap_or(1)]);
    }
    if arguments.sample {
        return Ok(campaign::sample());
    }
    let known: Vec<&str> = SCENARIOS.iter().map(|scenario| scenario.name).collect();
    for name in &arguments.names {
        let exists = known.iter().any(|scenario| is_called(scenario, name));
        ensure!(
            exists,
            "there is no scenario {name}; there are {}",
            known.join(", ")
        );
    }
    let is_wanted = |seed: &u64| {
        let mut names = arguments.names.iter();
        names.len() == 0 || names.any(|name| is_called(scenario_of(*seed).name, name))
    };
    Ok((arguments.from..)
        .filter(is_wanted)
        .take(arguments.trials)
        .collect())
}

fn report(verdict: &Verdict) {
    let Some(folder) = &verdict.folder else {
        return;
    };
    let seed = verdict.seed;
    let mut text = format!(
        "tools/judge --seed {seed}: {}, in {}",
        scenario_of(seed).name,
        folder.display()
    );
    // The folder's trial.txt has them all.
    for wrong in verdict.wrongs.iter().take(3) {
        text += &format!("\n    {wrong}");
    }
    println!("{text}");
}

fn main() -> Result<ExitCode> {
    let arguments = Arguments::parse();
    let program = arguments.program.canonicalize();
    let settings = Settings {
        program: program.with_context(|| format!("cannot find {}", arguments.program.display()))?,
        patience: Duration::from_secs(arguments.patience),
        keep: arguments.seed.is_some() && arguments.times.is_none(),
    };
    let began = Instant::now();
    let seeds = seeds(&arguments)?.into_iter();
    let tallies = campaign::campaign(&settings, seeds, arguments.at_once.into(), report)?;
    println!(
        "\n{}\nIt took {} s.",
        campaign::table(&tallies),
        began.elapsed().as_secs()
    );
    // One seed may rightly have no success.
    let passes =
        |tally: &Tally| tally.passes() || (arguments.seed.is_some() && tally.wrongs.is_empty());
    let passed = !tallies.is_empty() && tallies.values().all(passes);
    Ok(if passed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
