//! Running a script of the adapter's commands.

use std::collections::VecDeque;
use std::io;

use oldwire_dcs1c::script::{Action, Expectation, Step};
use oldwire_dcs1c::{Command, Ending, Order};

use super::calls::{self, Adapter};
use super::line::hold;
use crate::{Endpoint, Error, JobError, Pending, Progress};

type Reason = Box<dyn std::error::Error + Send + Sync>;

/// A command of a script that has ended.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Ended<'a> {
    /// Its place in the script.
    pub step: &'a Step,
    /// The command byte and the buffer.
    pub order: &'a Order,
    /// The command, if the byte is one.
    pub command: Option<Command>,
    /// Its status, sense and data.
    pub ending: &'a Ending,
}

#[derive(Debug, thiserror::Error)]
#[error("line {line}: {reason}")]
struct AtLine {
    line: usize,
    #[source]
    reason: Reason,
}

/// Runs the steps that [`parse_script`](super::parse_script) gave, and has `report` told of each ending.
///
/// No other client has the line meanwhile. It fails at once if an expectation is not met, and at the end if a command ended badly that the
/// script did not expect to. Commands that are still active at a failure are turned off and reported.
pub fn run_script(
    endpoint: &mut Endpoint<Adapter>,
    steps: &[Step],
    report: impl FnMut(Ended<'_>) -> io::Result<()>,
) -> Result<(), JobError> {
    let is_command = |step: &&Step| matches!(step.action, Action::Run(_) | Action::Start(_));
    let total = steps.iter().filter(is_command).count() as u64;
    let mut script = Script {
        endpoint,
        report,
        started: VecDeque::new(),
        last: None,
        failures: Vec::new(),
        progress: Progress::new(0, "command").of(total),
    };
    let result = script.run(steps);
    script.turn_off_the_rest();
    // The hold ends with the endpoint in any case.
    let _ = script.endpoint.closing(Endpoint::let_go);
    result.map_err(|reason| JobError::new(reason, script.progress))
}

struct Started<'a> {
    step: &'a Step,
    order: &'a Order,
    pending: Pending<Ending>,
}

struct Script<'a, R> {
    endpoint: &'a mut Endpoint<Adapter>,
    report: R,
    started: VecDeque<Started<'a>>,
    /// The latest ending, and the line of its command.
    last: Option<(usize, Ending)>,
    /// The lines of commands that ended badly, unless the script expected that.
    failures: Vec<usize>,
    progress: Progress,
}

impl<'a, R: FnMut(Ended<'_>) -> io::Result<()>> Script<'a, R> {
    fn run(&mut self, steps: &'a [Step]) -> Result<(), Reason> {
        hold(self.endpoint)?;
        for step in steps {
            let line = step.line;
            self.step(step).map_err(|reason| AtLine { line, reason })?;
        }
        while let Some(started) = self.started.pop_front() {
            self.finish(started)?;
        }
        let problem = match self.failures[..] {
            [] => return Ok(()),
            [line] => format!("the command on line {line} did not end normally"),
            [line, ..] => format!(
                "{} commands did not end normally, the first on line {line}",
                self.failures.len()
            ),
        };
        Err(problem.into())
    }

    fn step(&mut self, step: &'a Step) -> Result<(), Reason> {
        match &step.action {
            Action::Run(order) => {
                let started = self.start(step, order)?;
                self.finish(started)?;
            }
            Action::Start(order) => {
                let started = self.start(step, order)?;
                self.started.push_back(started);
            }
            Action::Wait => {
                let started = self.started.pop_front();
                self.finish(started.ok_or("no command has been started")?)?;
            }
            Action::Pause(time) => match self.endpoint.stop() {
                Some(stop) => stop.sleep(*time)?,
                None => std::thread::sleep(*time),
            },
            Action::Expect(expectation) => {
                let (line, ending) = self.last.as_ref().ok_or("no command has ended yet")?;
                if let Some(wanted) = expectation.shortfall(ending, step.code) {
                    return Err(format!("expected {wanted}").into());
                }
                // The right data does not excuse a unit check.
                if !matches!(expectation, Expectation::Data(_)) {
                    self.failures.pop_if(|failed| failed == line);
                }
            }
            _ => return Err("this release cannot do that".into()),
        }
        Ok(())
    }

    fn start(&mut self, step: &'a Step, order: &'a Order) -> Result<Started<'a>, Error> {
        let pending = self.endpoint.start(calls::command(order))?;
        Ok(Started {
            step,
            order,
            pending,
        })
    }

    fn finish(&mut self, started: Started<'_>) -> Result<(), Reason> {
        let ending = self.endpoint.finish(started.pending)?;
        let command = Command::from_byte(started.order.command).map(|(command, _)| command);
        (self.report)(Ended {
            step: started.step,
            order: started.order,
            command,
            ending: &ending,
        })?;
        // A command that a stop has turned off has a normal status, though it did not do its work.
        if let Some(stop) = self.endpoint.stop().filter(|_| ending.turned_off) {
            stop.check()?;
        }
        self.progress.done += 1;
        // TEST I/O only tells of another command.
        if !ending.is_normal() && command != Some(Command::TestIo) {
            self.failures.push(started.step.line);
        }
        self.last = Some((started.step.line, ending));
        Ok(())
    }

    /// What a started command has already stored is not lost with the script.
    fn turn_off_the_rest(&mut self) {
        while let Some(started) = self.started.pop_front() {
            // The script has failed already, and that is the failure to report.
            if self.endpoint.cancel(&started.pending).is_ok() {
                let _ = self.finish(started);
            }
        }
    }
}
