//! The processes that are measured.

use std::fs;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use tempfile::TempDir;

const PATIENCE: Duration = Duration::from_secs(60);

/// A process with a folder of its own. It is killed when dropped.
pub struct Process {
    child: Child,
    pub dir: TempDir,
}

/// Repeats `attempt` until it succeeds.
pub fn patiently<T, E: Into<anyhow::Error>>(
    mut attempt: impl FnMut() -> Result<T, E>,
) -> Result<T> {
    let start = Instant::now();
    loop {
        match attempt() {
            Err(_) if start.elapsed() < PATIENCE => std::thread::sleep(Duration::from_millis(20)),
            result => return result.map_err(Into::into),
        }
    }
}

/// The `oldwire` that was built with this program.
pub fn oldwire() -> Result<Command> {
    Ok(Command::new(
        std::env::current_exe()?.with_file_name("../oldwire"),
    ))
}

impl Process {
    pub fn start(command: &mut Command, dir: TempDir) -> Result<Self> {
        let child = command
            .current_dir(&dir)
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn();
        Ok(Self {
            child: child.with_context(|| format!("cannot run {command:?}"))?,
            dir,
        })
    }

    /// One of this program's own references.
    pub fn reference(args: &[&str]) -> Result<Self> {
        Self::start(
            Command::new(std::env::current_exe()?).args(args),
            TempDir::new()?,
        )
    }

    /// The daemon, in a folder that holds the files that `config` names.
    pub fn daemon(config: &str, dir: TempDir) -> Result<Self> {
        fs::write(
            dir.path().join("config"),
            format!("socket_dir = '.'\n{config}"),
        )?;
        let checked = oldwire()?
            .args(["check", "config"])
            .current_dir(&dir)
            .stdout(Stdio::null())
            .status()?;
        anyhow::ensure!(checked.success(), "the benchmark's config is faulty");
        Self::start(oldwire()?.args(["serve", "config"]), dir)
    }

    pub fn socket(&self, line: &str) -> String {
        format!("{}/{line}.sock", self.dir.path().display())
    }

    fn proc(&self) -> PathBuf {
        format!("/proc/{}", self.child.id()).into()
    }

    /// The seconds that its threads have run, and how often they have been given a CPU.
    pub fn usage(&self) -> Result<(f64, u64)> {
        let (mut nanos, mut turns) = (0, 0);
        for task in self.proc().join("task").read_dir()? {
            let text = fs::read_to_string(task?.path().join("schedstat"))?;
            let fields = text
                .split_whitespace()
                .map(str::parse)
                .collect::<Result<Vec<u64>, _>>()?;
            nanos += fields[0];
            turns += fields[2];
        }
        Ok((nanos as f64 / 1e9, turns))
    }

    /// A figure of `/proc/PID/status`, in MiB.
    pub fn memory(&self, name: &str) -> Result<f64> {
        let status = fs::read_to_string(self.proc().join("status"))?;
        let field = status
            .lines()
            .find_map(|line| line.strip_prefix(name))
            .context("it has ended")?;
        Ok(field
            .trim_matches(|c: char| !c.is_ascii_digit())
            .parse::<f64>()?
            / 1024.0)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
