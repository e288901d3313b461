//! Running a trial's clients, and noting how each ends.

use std::fs::{self, File};
use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::thread::{self, sleep};
use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};

use super::{INPUT, NEAR, Trial};
use crate::job::{Ending, Job};
use crate::plan::{Client, Strike, Target, Way};
use crate::process::Process;
use crate::rules::{Kind, Wrong};
use crate::socket::{Connection, Stop, Verb};
use crate::text::CLOSING_TAGS;

impl Trial<'_> {
    pub(super) fn strike_at(&self, target: Target) -> Option<Strike> {
        self.plan.strike.filter(|strike| strike.target == target)
    }

    /// Runs a command on the line, in a folder of its own. `input` is there as [`INPUT`].
    pub fn command(&self, client: &Client, words: &str, input: &str) -> Result<Job> {
        let name = client.tag.to_string();
        let folder = self.folder.join(&name);
        fs::create_dir(&folder)?;
        fs::write(folder.join(INPUT), input)?;
        let words = format!("{words} {}", self.line_options);
        fs::write(
            folder.with_extension("command"),
            format!("oldwire {words}\n"),
        )?;
        let mut command = self.oldwire(&words, &folder);
        command.stdout(File::create(folder.with_extension("out"))?);
        command.stderr(File::create(folder.with_extension("err"))?);

        let mut process = Process::start(&mut command)?;
        let strike = self.strike_at(Target::Client(client.tag));
        if let Some(strike) = strike {
            self.hazards.aim(strike, &process.handle);
        }
        let status = process.wait(self.settings.patience)?;
        drop(process);

        let mut job = Job::new(&name, ending(status)).with_input(input);
        job.signal = strike
            .filter(|_| self.hazards.has_struck())
            .map(|strike| strike.signal.as_raw());
        job.output = self.read(&format!("{name}.out"));
        job.errors = self.read(&format!("{name}.err"));
        for entry in fs::read_dir(&folder)? {
            let path = entry?.path();
            if !path.ends_with(INPUT) {
                job.kept.extend(fs::read(path)?);
            }
        }
        Ok(job)
    }

    /// Runs a program on the bound socket, or on the line's own at `address`. It leaves what it
    /// has read in its second argument.
    pub fn program(
        &self,
        client: &Client,
        address: &str,
        work: impl FnOnce(&mut Connection, &mut Vec<u8>) -> Result<(), Stop>,
    ) -> Job {
        let mut output = Vec::new();
        let result = self.connect(client, address).and_then(|mut connection| {
            if let Some(strike) = self.strike_at(Target::Client(client.tag)) {
                connection.leave_at(strike, self.hazards.clone());
            }
            work(&mut connection, &mut output)
        });
        let stop = result.err().unwrap_or(Stop::new(Ending::Done, ""));
        let mut job = Job::new(&client.tag.to_string(), stop.ending);
        job.errors = stop.note;
        job.output = String::from_utf8_lossy(&output).into();
        job
    }

    fn connect(&self, client: &Client, address: &str) -> Result<Connection, Stop> {
        if client.way == Way::Bound {
            return Connection::open(&self.folder.join("bound"), self.settings.patience);
        }
        let mut connection = Connection::open(&self.socket(NEAR), self.settings.patience)?;
        connection.call(Verb::Connect, 0, address.as_bytes(), false)?;
        Ok(connection)
    }

    /// Runs the plan's clients among its hazards. Afterwards the line is sound, and has its daemon.
    pub fn crowd(&self, work: impl Fn(&Client) -> Result<Job> + Sync) -> Result<Vec<Job>> {
        self.hazards.set_fault(self.plan.fault);
        let clients = self.plan.clients.iter();
        let mut near = self.near.lock().expect("no holder panics");
        let jobs: Result<Vec<Job>> = match &*near {
            None => clients.map(&work).collect(),
            Some(daemon) => thread::scope(|scope| {
                let work = &work;
                let start = |client| {
                    scope.spawn(move || {
                        let client: &Client = client;
                        sleep(client.delay);
                        work(client)
                    })
                };
                let running: Vec<_> = clients.map(start).collect();
                if let Some(strike) = self.strike_at(Target::Daemon) {
                    self.hazards.aim(strike, &daemon.handle);
                }
                let join =
                    |thread: thread::ScopedJoinHandle<_>| thread.join().expect("no client panics");
                running.into_iter().map(join).collect()
            }),
        };
        self.hazards.disarm();
        let jobs = jobs?;
        self.record(&jobs);
        if self.daemon_was_stopped() {
            let status = near
                .take()
                .context("no daemon")?
                .wait(self.settings.patience)?;
            match ending(status) {
                Ending::Hung => bail!(Wrong::new(Kind::Hang, "the daemon outlived its signal")),
                Ending::Crashed => {
                    bail!(Wrong::new(Kind::Crash, "the daemon crashed as it stopped"))
                }
                _ => *near = Some(self.serve(NEAR, "the line is up")?),
            }
        }
        if near.is_some() {
            self.wait_until(|| self.daemon_is_idle().unwrap_or(true));
        }
        Ok(jobs)
    }

    /// Whether the daemon has seen all its clients go. A socket that a program has closed lives on
    /// for a moment in any child that another trial is starting.
    fn daemon_is_idle(&self) -> Result<bool, Stop> {
        const STATUS: u16 = 0x8000;
        let mut connection = Connection::open(&self.socket(NEAR), self.settings.patience)?;
        let status = connection.call(Verb::Control, STATUS, &[], false)?.data;
        let status = String::from_utf8_lossy(&status);
        let count = status.split_once("\"clients\":");
        Ok(count.is_none_or(|(_, count)| count.starts_with('0')))
    }

    /// Runs undisturbed commands, one after another, until `is_last` says that one has done its work.
    /// That shows that the device has recovered, and that all which came before has reached it.
    pub fn close(
        &self,
        mut work: impl FnMut(&Client) -> Result<Job>,
        is_last: impl Fn(&Job) -> bool,
    ) -> Result<Vec<Job>> {
        let mut jobs = Vec::new();
        for tag in CLOSING_TAGS {
            let job = work(&Client {
                tag,
                way: Way::Command,
                delay: Duration::ZERO,
                size: 1,
                station: 1,
                to_file: false,
            })?;
            self.record(std::slice::from_ref(&job));
            ensure!(
                job.ending != Ending::Hung,
                Wrong::new(Kind::Hang, format!("{tag} never ended"))
            );
            let last = is_last(&job);
            jobs.push(job);
            if last {
                return Ok(jobs);
            }
        }
        bail!(Wrong::new(
            Kind::Hang,
            "the device never came back into use"
        ))
    }
}

fn ending(status: Option<ExitStatus>) -> Ending {
    let Some(status) = status else {
        return Ending::Hung;
    };
    match (status.code(), status.signal()) {
        (Some(0), _) => Ending::Done,
        (Some(4), _) => Ending::NotDelivered,
        (Some(1 | 3 | 5), _) => Ending::Failed,
        (_, Some(signal)) => Ending::Signal(signal),
        _ => Ending::Crashed,
    }
}
