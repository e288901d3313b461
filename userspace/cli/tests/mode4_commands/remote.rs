//! Running the commands, and a terminal for them to talk to.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

use tempfile::TempDir;

use crate::common::{Process, free_port, oldwire, succeeds, wait_for};

/// `oldwire mode4 VERB --line LINE --station 7A ARGS`, in `dir`.
pub fn mode4(dir: &Path, line: &str, verb: &str, args: &[&str]) -> Command {
    let mut command = oldwire(&["mode4", verb, "--line", line, "--station", "7A"]);
    command.args(args).current_dir(dir).env("OLDWIRE_DIR", dir);
    if !line.starts_with('@') && verb != "terminal" {
        command.args(["--timeout", "20s"]);
    }
    command
}

/// A headless terminal that listens.
pub struct Remote {
    pub process: Process,
    dir: TempDir,
    line: String,
}

impl Remote {
    pub fn start(files: &[(&str, &[u8])], args: &[&str]) -> Self {
        let (dir, port) = (TempDir::new().unwrap(), free_port());
        for (name, bytes) in files {
            fs::write(dir.path().join(name), bytes).unwrap();
        }
        let mut command = mode4(dir.path(), &format!("listen:{port}"), "terminal", args);
        let mut process = Process::start(command.stdin(Stdio::piped()));
        process.wait_for_output("is ready");
        let line = format!("tcp:127.0.0.1:{port}");
        Self { process, dir, line }
    }

    pub fn command(&self, verb: &str, args: &[&str]) -> Command {
        mode4(self.dir.path(), &self.line, verb, args)
    }

    /// Gives the terminal a line of input.
    pub fn says(&mut self, line: &str) {
        writeln!(self.process.child.stdin.as_mut().unwrap(), "{line}").unwrap();
    }

    pub fn types(&mut self, line: &str) {
        self.says(line);
        let status = || succeeds(&mut self.command("status", &["--device", "61"]));
        wait_for("the read request", || status().contains("read request"));
    }

    pub fn file(&self, name: &str) -> String {
        fs::read_to_string(self.dir.path().join(name)).unwrap()
    }
}
