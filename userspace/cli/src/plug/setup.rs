//! `oldwire setup`.

use std::io::{Write, stdout};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, bail, ensure};
use oldwire_daemon::protocols::usual;
use oldwire_daemon::{Config, LineSetup};
use oldwire_line::{Place, Spec};
use oldwire_text::{decode, parse_toml, printable};
use serde::de::IgnoredAny;
use serde_json::json;

use super::adapters::{self, Adapter, ascii_json};
use super::edit::Edit;
use super::rules::{self, By, Engine};
use super::system::{Module, System};
use super::{ACCOUNT, CONFIG};
use crate::protocols::{self, Protocol};

const MAX_NAME_LEN: usize = 32;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire setup /dev/ttyUSB0 --protocol pil --name loop --dry-run"])]
pub struct Args {
    /// A device or serial number from `oldwire adapters`; line options may follow, as in /dev/ttyUSB0,baud=9600
    adapter: String,
    /// What the equipment speaks
    #[arg(long, value_parser = protocols::parser(), ignore_case = true)]
    protocol: &'static Protocol,
    /// The line's name, as in @NAME and /dev/oldwire/NAME [default: the protocol's]
    #[arg(long, value_parser = line_name)]
    name: Option<String>,
    /// How udev is to know the adapter [default: serial, if it has one of its own]
    #[arg(long, ignore_case = true)]
    by: Option<By>,
    /// What is to time the line [default: module, if that is installed]
    #[arg(long, ignore_case = true)]
    engine: Option<Engine>,
    /// Turn an earlier rule for this name or this adapter into a comment
    #[arg(long)]
    replace: bool,
    /// The config to add the line to [default: /etc/oldwire/oldwire.toml]
    #[arg(long, value_name = "CONFIG.toml")]
    config: Option<PathBuf>,
    /// Show what would be written, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    system: System,
}

fn line_name(name: &str) -> Result<String, String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || "-_".contains(c);
    let valid = (1..=MAX_NAME_LEN).contains(&name.len()) && name.chars().all(allowed);
    valid.then(|| name.to_owned()).ok_or(format!(
        "a name is 1 to {MAX_NAME_LEN} letters, digits, `-` or `_`"
    ))
}

/// What is to be written.
struct Plan {
    line: LineSetup,
    by: By,
    engine: Engine,
    rule: String,
    rules: Edit,
    table: String,
    config: Edit,
}

fn choose<'a>(system: &System, all: &'a [Adapter], given: &str) -> anyhow::Result<&'a Adapter> {
    let is_meant = |adapter: &&Adapter| {
        [&adapter.device, &adapter.kernel]
            .iter()
            .any(|name| *name == given)
            || adapter
                .serial
                .as_ref()
                .is_some_and(|serial| serial.eq_ignore_ascii_case(given))
            || adapter.is_at(&system.path(given))
    };
    match all.iter().filter(is_meant).collect::<Vec<_>>()[..] {
        [adapter] => Ok(adapter),
        [] => bail!("there is no adapter \"{given}\"; plug it in, and see `oldwire adapters`"),
        _ => bail!(
            "several ports have the serial number \"{given}\"; give the device, from `oldwire adapters`"
        ),
    }
}

fn engine(args: &Args) -> anyhow::Result<Engine> {
    let usable = args.system.module() != Module::Absent && args.system.has_rules();
    match args.engine {
        Some(Engine::Module) | None if usable => Ok(Engine::Module),
        Some(Engine::Module) => bail!(
            "the module or its udev rules are not installed; `oldwire doctor` says how to get them, or use --engine user"
        ),
        _ => Ok(Engine::User),
    }
}

fn add_rule(args: &Args, adapter: &Adapter, name: &str, rule: &str) -> anyhow::Result<Edit> {
    let mut edit = Edit::open(args.system.path(rules::FILE))?;
    let text = String::from_utf8_lossy(&edit.new).into_owned();
    let (same, rivals): (Vec<_>, Vec<_>) = rules::namings(&text)
        .filter(|other| other.name == name || other.is_for(adapter))
        .partition(|other| other.text == rule);
    if let Some(rival) = rivals.first().filter(|_| !args.replace) {
        bail!(
            "{}, line {}, has another rule for {} `{}`; add --replace to turn that into a comment",
            edit.path.display(),
            rival.index + 1,
            if rival.name == name {
                "the name"
            } else {
                "this adapter, as"
            },
            rival.name
        );
    }
    let lines = edit.new.split_inclusive(|&byte| byte == b'\n').enumerate();
    edit.new = lines
        .flat_map(
            |(index, line)| match rivals.iter().any(|rival| rival.index == index) {
                true => [b"# ", line].concat(),
                false => line.to_vec(),
            },
        )
        .collect();
    if same.is_empty() {
        edit.new.extend(
            edit.new
                .last()
                .filter(|&&last| last != b'\n')
                .map(|_| b'\n'),
        );
        edit.new.extend(format!("{rule}\n").bytes());
    }
    Ok(edit)
}

/// A line that the config has already is never rewritten, and must agree with `line`.
fn add_table(
    args: &Args,
    adapter: &Adapter,
    line: &LineSetup,
    table: &str,
) -> anyhow::Result<Edit> {
    let mut edit = Edit::open(args.config.clone().unwrap_or(args.system.path(CONFIG)))?;
    let has_options = line.site().spec.to_string().contains(',');
    let (site, protocol) = (line.site(), line.driver().protocol());
    if !edit.new.is_empty() {
        let config = Config::load(&edit.path).context("mend the config first")?;
        if let Some(old) = config
            .lines()
            .iter()
            .find(|old| old.site().name == site.name)
        {
            let (old_spec, old_protocol) = (old.site().spec, old.driver().protocol());
            let same_line = if has_options {
                old_spec == site.spec
            } else {
                old_spec.place() == site.spec.place()
            };
            ensure!(
                same_line && old_protocol == protocol,
                "{} has the line `{}` as {old_protocol} on {old_spec}; choose another --name, or edit it to read protocol = \"{protocol}\" and line = \"{}\"",
                edit.path.display(),
                site.name,
                site.spec
            );
            return Ok(edit);
        }
        for other in config.lines().iter().map(LineSetup::site) {
            let shares = matches!(other.spec.place(), Place::Device(path) if adapter.is_at(&args.system.path(path)));
            ensure!(
                !shares,
                "{} has this adapter as the line `{}`; remove that table, or give that --name",
                edit.path.display(),
                other.name
            );
        }
    }
    edit.append_text(table)?;
    parse_toml::<IgnoredAny>(&edit.path, &decode(&edit.new)?).context(
        "a table cannot be added to this config; write its lines as [lines.NAME] tables",
    )?;
    Ok(edit)
}

fn plan(args: &Args, all: &[Adapter], adapter: &Adapter, options: &[&str]) -> anyhow::Result<Plan> {
    let driver = usual(args.protocol.name).context("there is no such protocol")?;
    let protocol = driver.protocol();
    let name = args.name.as_deref().unwrap_or(protocol);
    let text = [&[format!("/dev/oldwire/{name}").as_str()], options]
        .concat()
        .join(",");
    let line = LineSetup::new(name, text.parse::<Spec>()?, driver)?;
    // A JSON string is a TOML string too.
    let table = format!(
        "[lines.{name}]\nprotocol = \"{protocol}\"\nline = {}\n",
        json!(text)
    );
    let (by, conditions) = rules::identify(adapter, all, args.by)?;
    let engine = engine(args)?;
    let rule = rules::rule(&conditions, name, engine);
    Ok(Plan {
        rules: add_rule(args, adapter, name, &rule)?,
        config: add_table(args, adapter, &line, &table)?,
        line,
        by,
        engine,
        rule,
        table,
    })
}

fn succeeds(program: &str, args: &[&str]) -> bool {
    let status = Command::new(program)
        .args(args)
        .stdout(Stdio::null())
        .status();
    status.is_ok_and(|status| status.success())
}

/// Puts the files into effect, and returns what is left for the user to do.
fn start(args: &Args, plan: &Plan, adapter: &Adapter) -> Vec<String> {
    let (name, live) = (plan.line.site().name, args.system.is_live());
    let tty = format!("/sys/class/tty/{}", adapter.kernel);
    // An adapter that has a name keeps its old line until it is unplugged.
    let renamed = plan.rules.changes() && adapter.name.is_some();
    let named = live
        && succeeds("udevadm", &["control", "--reload"])
        && !renamed
        && succeeds("udevadm", &["trigger", "--settle", "--action=add", &tty]);
    let has_unit = args
        .config
        .as_deref()
        .is_none_or(|path| path == Path::new(CONFIG))
        && args.system.has_rules();
    let serving =
        live && has_unit && succeeds("systemctl", &["reload-or-restart", "oldwire.service"]);

    let mut steps = Vec::new();
    if !named {
        steps.push("Unplug the adapter, and plug it in again.".into());
    }
    if !serving {
        steps.push(format!(
            "Start the daemon, or send it SIGHUP: oldwire serve {}",
            plan.config.path.display()
        ));
    }
    if has_unit {
        steps.push(format!(
            "Once, to use it without sudo: sudo usermod -aG {ACCOUNT} $USER, and log in again."
        ));
    }
    steps.push(format!(
        "Try: {}",
        protocols::of(plan.line.driver()).first_command(&format!("@{name}"))
    ));
    steps.push("If that fails: oldwire doctor".into());
    steps
}

fn report(args: &Args, plan: &Plan, adapter: &Adapter, steps: &[String]) -> anyhow::Result<()> {
    let mut out = stdout().lock();
    if args.json {
        let file = |edit: &Edit, text| json!({"path": edit.path.to_string_lossy(), "text": text, "changed": edit.changes()});
        let all = json!({
            "name": plan.line.site().name, "device": adapter.device, "by": plan.by, "engine": plan.engine,
            "rules": file(&plan.rules, &plan.rule), "config": file(&plan.config, &plan.table),
            "dry_run": args.dry_run, "next": steps,
        });
        return Ok(writeln!(out, "{}", ascii_json(&all)?)?);
    }
    let verb = if args.dry_run { "Would add" } else { "Added" };
    for (edit, text) in [(&plan.rules, &plan.rule), (&plan.config, &plan.table)] {
        let path = printable(&edit.path.to_string_lossy());
        match edit.changes() {
            true => writeln!(
                out,
                "{verb} to {path}:\n    {}",
                text.trim_end().replace('\n', "\n    ")
            )?,
            false => writeln!(out, "{path} has this line already, and is unchanged.")?,
        }
    }
    if plan.by == By::Port && adapter.usb_id.is_some() {
        writeln!(
            out,
            "The adapter is known by its USB port, so keep it plugged in there."
        )?;
    }
    Ok(steps
        .iter()
        .try_for_each(|step| writeln!(out, "{}", printable(step)))?)
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    ensure!(
        !args.config.as_deref().is_some_and(crate::runner::is_dash),
        "--config names a file to add to; --dry-run prints the line's table"
    );
    let all = adapters::all(&args.system);
    let mut parts = args.adapter.split(',').map(str::trim);
    let adapter = choose(&args.system, &all, parts.next().unwrap_or_default())?;
    let options: Vec<_> = parts.filter(|part| !part.is_empty()).collect();
    let plan = plan(args, &all, adapter, &options)?;
    if args.dry_run {
        return report(args, &plan, adapter, &[]);
    }
    // From here on it runs to its end, lest one file be changed without the other.
    crate::runner::stop().check()?;
    plan.rules.save()?;
    if let Err(error) = plan.config.save() {
        return plan.rules.undo().and(Err(error));
    }
    report(args, &plan, adapter, &start(args, &plan, adapter))
}
