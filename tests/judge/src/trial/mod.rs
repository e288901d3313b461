//! One trial's folder, daemons and clients.

mod clients;
mod ends;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::sync::{Arc, Mutex};
use std::thread::sleep;
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};

use crate::campaign::Settings;
use crate::hazards::Hazards;
use crate::job::Job;
use crate::net::Port;
use crate::plan::{Plan, Target};
use crate::process::Process;
use crate::socket::{Connection, Verb};

pub(crate) use ends::NearEnd;

/// The name of the line that the clients use, of its daemon, and of its config and log.
const NEAR: &str = "near";
/// The same for the equipment at the other end, where Oldwire plays it.
const FAR: &str = "far";
/// The file that a command is given to send, in its own folder.
pub(crate) const INPUT: &str = "input.txt";

pub(crate) struct Trial<'a> {
    pub plan: Plan,
    pub folder: &'a Path,
    pub hazards: Arc<Hazards>,
    /// Some client will close its socket with messages unread, even if nothing strikes it.
    pub leaves_unread: bool,
    settings: &'a Settings,
    /// How a command names the line.
    line_options: String,
    far: Option<Process>,
    near: Mutex<Option<Process>>,
    ports: Vec<Arc<Port>>,
    /// Every client so far, in the order of their ending.
    jobs: Mutex<Vec<Job>>,
}

impl<'a> Trial<'a> {
    pub fn new(plan: Plan, folder: &'a Path, settings: &'a Settings) -> Self {
        Self {
            plan,
            folder,
            hazards: Arc::default(),
            leaves_unread: false,
            settings,
            line_options: format!("--line @{NEAR}"),
            far: None,
            near: Mutex::default(),
            ports: Vec::new(),
            jobs: Mutex::default(),
        }
    }

    /// The reply timer. It is short only where a reply is to be faulty, and there nothing has to succeed.
    pub fn timer(&self) -> Duration {
        match self.plan.fault {
            Some(_) => Duration::from_millis(600),
            None => Duration::from_secs(60),
        }
    }

    /// The reply timer as a setting's value.
    pub fn timer_text(&self) -> String {
        format!("{}ms", self.timer().as_millis())
    }

    fn oldwire(&self, words: &str, folder: &Path) -> Command {
        let mut command = Command::new(&self.settings.program);
        command
            .args(words.split_whitespace())
            .current_dir(folder)
            .env_clear()
            .env("OLDWIRE_DIR", self.folder)
            .env("OLDWIRE_DETAILED_EXIT", "1")
            .env("TMPDIR", folder)
            .stdin(Stdio::null());
        command
    }

    /// Runs a command that needs no line, such as `lif new`, and gives its standard output.
    pub fn tool(&self, words: &str) -> Result<String> {
        let output = self.oldwire(words, self.folder).output()?;
        let errors = String::from_utf8_lossy(&output.stderr);
        ensure!(
            output.status.success(),
            "`oldwire {words}` failed: {errors}"
        );
        Ok(String::from_utf8_lossy(&output.stdout).into())
    }

    /// A file of the trial's, as text. One that is not there is empty.
    pub fn read(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.folder.join(name)).unwrap_or_default()).into()
    }

    /// What a printer has printed, with plain line ends, once that includes `last`.
    pub fn paper(&self, name: &str, last: &str) -> String {
        let paper = || self.read(name).replace("\r\n", "\n");
        self.wait_until(|| paper().contains(last));
        paper()
    }

    /// Waits for evidence that is on its way. If it never comes, the rules will say so.
    pub fn wait_until(&self, has_come: impl Fn() -> bool) {
        let began = Instant::now();
        while !has_come() && began.elapsed() < self.patience() {
            sleep(Duration::from_millis(20));
        }
    }

    pub fn patience(&self) -> Duration {
        self.settings.patience
    }

    /// The log of the clients' daemon.
    pub fn log(&self) -> String {
        self.read(&format!("{NEAR}.log"))
    }

    /// Connects to an address at the far end, to be its operator or to see what reaches it.
    pub fn far_endpoint(&self, address: &str) -> Result<Connection> {
        let mut connection = Connection::open(&self.socket(FAR), self.settings.patience)?;
        connection.call(Verb::Connect, 0, address.as_bytes(), false)?;
        Ok(connection)
    }

    fn socket(&self, name: &str) -> PathBuf {
        self.folder.join(name).with_extension("sock")
    }

    fn record(&self, jobs: &[Job]) {
        self.jobs
            .lock()
            .expect("no holder panics")
            .extend_from_slice(jobs);
    }

    pub fn jobs(&self) -> Vec<Job> {
        self.jobs.lock().expect("no holder panics").clone()
    }

    pub fn daemon_was_stopped(&self) -> bool {
        self.plan.stops_daemon() && self.hazards.has_struck()
    }

    /// Whether a daemon has gone that nobody stopped.
    pub fn has_lost_a_daemon(&self) -> bool {
        let near = self.near.lock().expect("no holder panics");
        let mut daemons = near.iter().chain(&self.far);
        daemons.any(|daemon| daemon.handle.ends_within(Duration::ZERO))
    }

    /// Whether the line was sound and the timers long, so that only a strike could make a client fail.
    pub fn had_sound_line(&self) -> bool {
        self.plan.fault.is_none()
    }

    /// Whether nothing happened that could make a client fail. The daemon's SIGHUP is no such thing.
    pub fn was_undisturbed(&self) -> bool {
        let reload = self.strike_at(Target::Daemon).is_some() && !self.plan.stops_daemon();
        self.had_sound_line() && !self.leaves_unread && (reload || !self.hazards.has_struck())
    }
}

impl Drop for Trial<'_> {
    fn drop(&mut self) {
        self.hazards.end_trial();
    }
}
