//! `oldwire serve`.

use std::path::{Path, PathBuf};

use nix::sys::resource::{Resource, getrlimit, setrlimit};
use oldwire_daemon::{Config, Ending, Error, Server};
use sd_notify::NotifyState;

use crate::runner;

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire serve examples/oldwire.toml"])]
pub struct Args {
    /// The config file
    #[arg(value_name = "CONFIG.toml")]
    config: PathBuf,
}

/// A server with the config's lines, whose sockets are listening.
pub fn prepare(config: &Config) -> Result<Server, Error> {
    warn_of_conflicts(config);
    let mut server = Server::new()?;
    for line in config.lines() {
        server
            .add(line)
            .map_err(|error| Error::Line(line.site().name.to_owned(), error.into()))?;
    }
    match server.export(config).into_iter().next() {
        Some(error) => Err(error),
        None => Ok(server),
    }
}

pub fn run(args: &Args) -> anyhow::Result<()> {
    runner::log::show_line_states();
    runner::runs_until_stopped();
    // Each client is a descriptor, and the usual soft limit is only 1,024.
    let (_, most) = getrlimit(Resource::RLIMIT_NOFILE)?;
    setrlimit(Resource::RLIMIT_NOFILE, most, most)?;
    let config = crate::config::load(&args.config)?;
    let mut server = prepare(&config)?;
    let handle = server.handle();
    runner::on_stop(move || drop(handle.stop()));
    let handle = server.handle();
    runner::on_hangup(move || drop(handle.reload()));
    tracing::info!(
        "ready: {} line(s), with sockets in {}",
        config.lines().len(),
        config.socket_dir().display()
    );
    notify(&[NotifyState::Ready]);
    crate::resident::release_startup_code();
    while server.serve()? == Ending::Reload {
        notify(&[NotifyState::Reloading, NotifyState::monotonic_usec_now()?]);
        reload(&mut server, &args.config)?;
        notify(&[NotifyState::Ready]);
    }
    Ok(())
}

fn reload(server: &mut Server, path: &Path) -> Result<(), Error> {
    if runner::is_dash(path) {
        tracing::warn!("not reloaded: the config came from standard input");
        return Ok(());
    }
    match Config::load(path) {
        Ok(config) => {
            warn_of_conflicts(&config);
            let mut errors = server.replace(config.lines())?;
            errors.extend(server.export(&config));
            errors.iter().for_each(|error| {
                tracing::warn!("{}", oldwire_text::printable(&error.to_string()))
            });
            tracing::info!(
                "reloaded: {} line(s), {} error(s)",
                config.lines().len(),
                errors.len()
            );
        }
        Err(error) => tracing::warn!("not reloaded, so nothing has changed: {error}"),
    }
    Ok(())
}

/// The other lines can work, so a conflict does not stop the daemon.
fn warn_of_conflicts(config: &Config) {
    for conflict in config.conflicts() {
        tracing::warn!("{conflict}");
    }
}

/// Tells systemd, if that is what started the daemon.
fn notify(states: &[NotifyState<'_>]) {
    if let Err(error) = sd_notify::notify(states) {
        tracing::warn!("cannot notify the service manager: {error}");
    }
}
