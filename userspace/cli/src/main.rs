//! The `oldwire` command.

/// Takes the place of the standard macro, which panics if standard error is on a full disc.
macro_rules! eprintln {
    ($($text:tt)*) => {
        $crate::runner::log::say(&(format!($($text)*) + "\n"))
    };
}

/// The end of a command's help: `#[command(after_help = examples!["oldwire demo"])]`.
macro_rules! examples {
    ($first:literal $(,)?) => {
        concat!("Example:\n  ", $first)
    };
    ($($example:literal),+ $(,)?) => {
        concat!("Examples:", $("\n  ", $example),+)
    };
}

mod attach;
mod check;
mod config;
mod dcs1c;
mod decoders;
mod demo;
mod help;
mod hp41;
mod ibm3270;
mod lif;
mod manuals;
mod mode4;
mod monitor;
mod pil;
mod plot;
mod plug;
mod protocols;
mod resident;
mod rje;
mod runner;
mod serve;
mod session;
mod simulate;
mod status;
mod x328;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::{ArgMatches, CommandFactory, FromArgMatches, Parser, Subcommand};

/// Talk to HP-IL, CDC Mode 4C, ANSI X3.28 and bisync equipment.
#[derive(Parser)]
#[command(name = "oldwire", version, after_help = format!("{}\n\n{}", session::LINE_HELP, examples!["oldwire demo", "oldwire pil scan --line sim", "oldwire help x328 poll"]))]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    options: runner::Options,
}

// Building every command's arguments would cost the daemon memory that it never gets back.
// A struct of deferred arguments takes no doc comment, which would become its command's description.
#[derive(Subcommand)]
#[command(defer = true)]
enum Command {
    /// Make lines of the kernel module, and keep them until interrupted
    Attach(attach::Args),
    /// Show an exchange in each protocol, through the real daemon, with simulated equipment
    #[command(after_help = examples!["oldwire demo"])]
    Demo,
    /// HP-IL: control a loop, or be devices on one
    #[command(after_help = examples!["oldwire pil scan --line sim"])]
    Pil(pil::Args),
    /// Work on LIF images of HP tapes and discs
    #[command(after_help = examples!["oldwire lif ls tape.lif"])]
    Lif(lif::Args),
    /// Compile and list HP-41 programs, and read the calculator's other files
    #[command(subcommand, after_help = examples!["oldwire hp41 compile loan.txt -o loan.raw"])]
    Hp41(hp41::Command),
    /// Draw a file of HP-GL as SVG or PDF
    Plot(plot::Args),
    /// Run the daemon: own the configured lines, and offer a socket for each
    Serve(serve::Args),
    /// Find the faults of a config without touching a line
    Check(check::Args),
    /// Show the running daemon's lines, stations, clients and counters
    Status(status::Args),
    /// Show a line's traffic live and decoded, or tap a bus that another controller runs
    Monitor(monitor::live::Args),
    /// Decode a capture, or pasted hexadecimal
    Decode(monitor::decode::Args),
    /// CDC Mode 4: 714 multistations and 200 User Terminals, as control station or terminal
    #[command(subcommand, after_help = examples!["oldwire mode4 scan --line sim"])]
    Mode4(Box<mode4::Command>),
    /// List the serial ports that equipment could be on
    Adapters(plug::adapters::Args),
    /// Give an adapter a lasting name, and add its line to the daemon's config
    Setup(plug::setup::Args),
    /// Check the module, permissions, adapters and lines, and name the cure for each fault
    Doctor(plug::doctor::Args),
    #[command(flatten)]
    Manuals(manuals::Args),
    /// Play a protocol's simulated equipment at the far end of a port
    Simulate(simulate::Args),
    /// ANSI X3.28: SPI CCP dryers and chillers, and Eurotherm, Control Techniques, RKC and Watlow
    #[command(subcommand, after_help = examples!["oldwire x328 poll --line sim --station dryer:20 --command setpoint"])]
    X328(Box<x328::Command>),
    /// Move decks, listings and files over bisync, or serve a 3270 cluster
    #[command(subcommand, visible_alias = "bisync", after_help = examples!["oldwire bsc receive --line sim"])]
    Bsc(Bisync),
    /// Be a remote job entry workstation: sign on, submit decks and spool their output
    Rje(Box<rje::Args>),
    /// Drive a UNIVAC DCS-1C by its own commands
    #[command(subcommand, visible_alias = "dcs1c", after_help = examples!["oldwire dcs run --line sim examples/selftest.dcs"])]
    Dcs(Bisync),
}

// Both commands are one protocol, so each of its four names takes every subcommand.
#[derive(Subcommand)]
enum Bisync {
    #[command(flatten)]
    Bsc(dcs1c::Bsc),
    #[command(flatten)]
    Dcs(dcs1c::Dcs),
}

fn run(command: Command) -> anyhow::Result<()> {
    match command {
        Command::Attach(args) => attach::run(&args),
        Command::Demo => demo::run(),
        Command::Pil(args) => pil::run(&args),
        Command::Lif(args) => lif::run(&args),
        Command::Hp41(command) => hp41::run(&command),
        Command::Plot(args) => plot::run(&args),
        Command::Serve(args) => serve::run(&args),
        Command::Check(args) => check::run(&args),
        Command::Status(args) => status::run(&args),
        Command::Monitor(args) => monitor::live::run(&args),
        Command::Decode(args) => monitor::decode::run(&args),
        Command::Mode4(command) => mode4::run(*command),
        Command::Adapters(args) => plug::adapters::run(&args),
        Command::Setup(args) => plug::setup::run(&args),
        Command::Doctor(args) => plug::doctor::run(&args),
        Command::Manuals(args) => manuals::run(&args, Cli::command()),
        Command::Simulate(args) => simulate::run(&args),
        Command::X328(command) => x328::run(&command),
        Command::Rje(args) => rje::run(&args),
        Command::Bsc(command) | Command::Dcs(command) => match command {
            Bisync::Bsc(command) => dcs1c::bsc(command),
            Bisync::Dcs(command) => dcs1c::dcs(command),
        },
    }
}

/// The value of the argument `id`, if the command that was chosen has it.
fn given<'a, T: Clone + Send + Sync + 'static>(matches: &'a ArgMatches, id: &str) -> Option<&'a T> {
    let mut levels = std::iter::successors(Some(matches), |level| Some(level.subcommand()?.1));
    levels.find_map(|level| level.try_get_one(id).ok()?)
}

fn parse() -> Result<(Cli, ArgMatches), clap::Error> {
    let matches = help::grouped(Cli::command()).try_get_matches()?;
    Ok((Cli::from_arg_matches(&matches)?, matches))
}

fn main() -> ExitCode {
    match parse() {
        Ok((cli, matches)) => {
            let json = given(&matches, "json") == Some(&true);
            runner::run(&cli.options, json, || {
                if let Some(path) = given::<PathBuf>(&matches, "capture") {
                    runner::capture::make_way(path)?;
                }
                run(cli.command)
            })
        }
        Err(error) if error.use_stderr() && std::env::args_os().any(|word| word == "--json") => {
            runner::failure::report_usage_as_json(&error.to_string());
            ExitCode::from(2)
        }
        Err(error) => error.exit(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn assert_described_alike(listed: &clap::Command, built: &clap::Command) {
        assert_eq!(built.get_about(), listed.get_about(), "{listed}");
        for listed in listed.get_subcommands() {
            assert_described_alike(listed, built.find_subcommand(listed.get_name()).unwrap());
        }
    }

    /// The arguments of each `oldwire` in a line of shell, without its redirections.
    fn invocations(line: &str) -> Vec<Vec<String>> {
        let words = shlex::split(line).unwrap_or_else(|| panic!("{line} is not shell"));
        let stages = words.split(|word| word == "|");
        let ours = stages.filter(|stage| stage.first().is_some_and(|word| word == "oldwire"));
        let is_argument = |word: &&String| !["<", ">", ">>", "&"].contains(&word.as_str());
        ours.map(|stage| stage.iter().take_while(is_argument).cloned().collect())
            .collect()
    }

    /// Adds to `faults` each command that has no example of itself, and each example that is wrong.
    fn check_examples(command: &clap::Command, faults: &mut Vec<String>) {
        let name = command.get_bin_name().unwrap_or("oldwire");
        let help = command.get_after_help().unwrap_or_default().to_string();
        let examples = help.lines().skip_while(|line| !line.starts_with("Example"));
        let mut has_own = false;
        for words in examples.skip(1).flat_map(invocations) {
            has_own |= words.iter().any(|word| word == command.get_name());
            match Cli::try_parse_from(&words) {
                Err(error) if error.use_stderr() => faults.push(format!("{words:?}: {error}")),
                _ => {}
            }
        }
        if !has_own {
            faults.push(format!("`{name}` has no example"));
        }
        let listed = command
            .get_subcommands()
            .filter(|listed| listed.get_name() != "help");
        listed.for_each(|listed| check_examples(listed, faults));
    }

    #[test]
    fn each_command_has_an_example_that_parses() {
        let mut command = Cli::command();
        command.build();
        let mut faults = Vec::new();
        check_examples(&command, &mut faults);
        assert!(faults.is_empty(), "{}", faults.join("\n"));
    }

    #[test]
    fn each_command_is_in_a_group_of_the_help() {
        let help = help::grouped(Cli::command()).render_help().to_string();
        for command in Cli::command().get_subcommands() {
            let about = command.get_about().unwrap().to_string();
            assert_eq!(help.matches(&about).count(), 1, "{command}");
        }
    }

    /// Deferred arguments are added last, so a doc comment on their struct would replace it.
    #[test]
    fn each_command_keeps_its_description() {
        let mut built = Cli::command();
        built.build();
        assert_described_alike(&Cli::command(), &built);
    }
}
