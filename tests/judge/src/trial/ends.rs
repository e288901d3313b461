//! Setting up the two ends of a trial's line, and what lies between them.

use std::fs::{self, File};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Result, bail};

use super::{FAR, NEAR, Trial};
use crate::net::Port;
use crate::process::Process;
use crate::relay::{self, Layout};

/// The clients' end of the line.
pub(crate) struct NearEnd {
    pub protocol: &'static str,
    pub line: String,
    /// Each setting's key in the daemon's config, its option on a direct line, and its value.
    pub settings: Vec<(&'static str, &'static str, String)>,
    /// The address of the bound socket, if the scenario has one.
    pub bound: Option<&'static str>,
}

impl Trial<'_> {
    /// A port that is the trial's until it ends.
    pub fn port(&mut self) -> Result<Arc<Port>> {
        let port = Arc::new(Port::reserve()?);
        self.ports.push(port.clone());
        Ok(port)
    }

    /// Starts a relay to `onward`, and gives the port to call it on.
    pub fn relay(&mut self, layout: Layout, onward: Arc<Port>) -> Result<Arc<Port>> {
        let port = Arc::new(relay::start(layout, onward, self.hazards.clone())?);
        self.ports.push(port.clone());
        Ok(port)
    }

    /// Starts the daemon that plays the equipment. `tables` follow its line's own keys.
    pub fn start_far(&mut self, protocol: &str, line: &str, tables: &str) -> Result<()> {
        self.write_config(FAR, protocol, line, tables)?;
        // It listens by the time that it first says whether its line is up or down.
        self.far = Some(self.serve(FAR, "the line is")?);
        Ok(())
    }

    /// Starts the clients' daemon, or notes how commands are to open the line themselves.
    pub fn start_near(&mut self, end: NearEnd) -> Result<()> {
        if self.plan.direct {
            self.line_options = format!("--line {}", end.line);
            for (_, option, value) in &end.settings {
                self.line_options += &format!(" {option} {value}");
            }
            return Ok(());
        }
        let mut tables = format!("[lines.{NEAR}.{}]\n", end.protocol);
        for (key, _, value) in &end.settings {
            tables += &format!("{key} = {value:?}\n");
        }
        if let Some(address) = end.bound {
            tables +=
                &format!("[[lines.{NEAR}.sockets]]\npath = \"bound\"\naddress = {address:?}\n");
        }
        self.write_config(NEAR, end.protocol, &end.line, &tables)?;
        self.near = Mutex::new(Some(self.serve(NEAR, "the line is up")?));
        Ok(())
    }

    fn write_config(&self, name: &str, protocol: &str, line: &str, tables: &str) -> Result<()> {
        let config = format!("[lines.{name}]\nprotocol = {protocol:?}\nline = {line:?}\n{tables}");
        Ok(fs::write(
            self.folder.join(name).with_extension("toml"),
            config,
        )?)
    }

    /// Starts a daemon, and waits until it has logged that it is ready, and `sign`.
    pub(super) fn serve(&self, name: &str, sign: &str) -> Result<Process> {
        let path = self.folder.join(name).with_extension("log");
        let log = File::options().create(true).append(true).open(&path)?;
        let earlier = log.metadata()?.len() as usize;
        let mut command = self.oldwire(&format!("serve {name}.toml"), self.folder);
        let daemon = Process::start(command.stderr(log))?;
        let began = Instant::now();
        loop {
            let ended = daemon
                .handle
                .ends_within(Duration::from_millis(4) + began.elapsed() / 4);
            let log = &fs::read_to_string(&path)?[earlier..];
            if log.contains("ready") && log.contains(sign) {
                return Ok(daemon);
            }
            if ended || began.elapsed() > self.settings.patience {
                bail!("the {name} daemon did not start: {log}");
            }
        }
    }
}
