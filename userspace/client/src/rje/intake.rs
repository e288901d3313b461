//! Taking the host's output. A block is acknowledged only once it is in its file.

use std::io;

use oldwire_dcs1c::socket;
use oldwire_rje::ut;

use super::news::Tell;
use super::stacker::{Output, Stacker};
use super::tally::Tally;
use super::{Host, News, OutputKind, Remote};
use crate::dcs1c::{Device, Text};
use crate::{
    Call, Cause, Endpoint, Error, LineState, Outcome, Pending, Progress, Request, Untyped,
};

type Reason = Box<dyn std::error::Error + Send + Sync>;

pub(super) struct Intake {
    /// `None` once output is no longer taken, which turns the sender away.
    pub endpoint: Option<Endpoint<Untyped>>,
    pub stacker: Stacker,
    remote: Remote,
    receive: Option<Pending<Outcome>>,
    /// The device that this transmission has selected.
    selected: Option<Device>,
    output: Option<Output>,
}

impl Intake {
    pub fn new(endpoint: Endpoint<Untyped>, stacker: Stacker, remote: Remote) -> Self {
        Self {
            endpoint: Some(endpoint),
            stacker,
            remote,
            receive: None,
            selected: None,
            output: None,
        }
    }

    pub fn is_busy(&self) -> bool {
        self.output.is_some() || self.selected.is_some()
    }

    fn is_nos(&self) -> bool {
        self.remote.host == Host::Nos
    }

    /// Stores what has come, and asks for more.
    pub fn attend(&mut self, tally: &mut Tally, tell: Tell<'_>) -> Result<(), Reason> {
        let Some(endpoint) = &mut self.endpoint else {
            return Ok(());
        };
        endpoint.read_ready()?;
        while endpoint.take_event().is_some() {}
        let is_up = endpoint.line_state() == LineState::Up;
        if let Some(result) = self.receive.as_ref().and_then(|open| endpoint.take(open)) {
            self.receive = None;
            match result {
                Ok(outcome) => self.take(outcome, tally, tell)?,
                Err(Error::Failed(outcome)) if is_passing(&outcome) => {
                    self.break_off(&outcome.note, tally, tell);
                }
                Err(error) => return Err(error.into()),
            }
        }
        // With a file open, a receive is made even with no line: it says how that transmission ended.
        let wants_more = self.receive.is_none() && (is_up || self.is_busy());
        let call = match self.is_nos() {
            true => Call::raw(Request::receive()),
            false => Call::raw(Request::receive().with_code(socket::REPORT_END)).tentative(),
        };
        if let Some(endpoint) = self.endpoint.as_mut().filter(|_| wants_more) {
            self.receive = Some(endpoint.closing(|endpoint| endpoint.start(call))?);
        }
        Ok(())
    }

    fn take(&mut self, outcome: Outcome, tally: &mut Tally, tell: Tell<'_>) -> io::Result<()> {
        let arg = outcome.arg;
        let mut text = Text::normal(outcome.data);
        if self.is_nos() {
            if arg & ut::DISPLAY != 0 {
                self.show(&String::from_utf8_lossy(&text.data), tell);
                return Ok(());
            }
            text.more = arg & ut::END == 0;
            self.store(Device::Printer, &text, tally, tell)?;
            return match text.more {
                true => Ok(()),
                false => self.finish(tally, tell),
            };
        }
        if arg & socket::END != 0 {
            return self.end_transmission(arg, tally, tell);
        }
        text.more = outcome.more;
        text.transparent = arg & u32::from(socket::TRANSPARENT) != 0;
        let (selected, data) = match text.transparent {
            true => (None, &text.data[..]),
            false => Device::selected_by(&text.data, &self.remote.layout.page),
        };
        // A printer needs no selecting, but it cannot take transparent text.
        let usual = if text.transparent {
            Device::Punch
        } else {
            Device::Printer
        };
        let device = selected.or(self.selected).unwrap_or(usual);
        self.selected = Some(device);
        if self
            .output
            .as_ref()
            .is_some_and(|open| open.device != device)
        {
            self.finish(tally, tell)?;
        }
        match data.is_empty() && self.output.is_none() {
            true => Ok(()),
            false => self.store(device, &text, tally, tell),
        }
    }

    fn store(
        &mut self,
        device: Device,
        text: &Text,
        tally: &mut Tally,
        tell: Tell<'_>,
    ) -> io::Result<()> {
        let layout = (!self.is_nos()).then_some(&self.remote.layout);
        let output = match &mut self.output {
            Some(output) => output,
            none => none.insert(self.stacker.begin(device, layout)?),
        };
        output.add(text)?;
        tally.touch();
        tell(News::Receiving(
            output.kind(),
            Progress::new(output.blocks, "block"),
        ));
        Ok(())
    }

    fn end_transmission(&mut self, arg: u32, tally: &mut Tally, tell: Tell<'_>) -> io::Result<()> {
        self.selected = None;
        let messages = self.output.as_ref().map_or(0, |output| output.messages);
        let why = if arg & socket::ABORTED != 0 {
            "the host began more, but no block of that came in good order"
        } else if arg & socket::NO_EOT != 0 && messages > 1 {
            // Some hosts end every block with ETX, so that only EOT marks the end.
            "the host went away with no EOT"
        } else {
            return self.finish(tally, tell);
        };
        self.break_off(why, tally, tell);
        Ok(())
    }

    fn finish(&mut self, tally: &mut Tally, tell: Tell<'_>) -> io::Result<()> {
        let Some(output) = self.output.take() else {
            return Ok(());
        };
        let (head, is_all) = output.head()?;
        let mut kind = output.kind();
        let mut job = None;
        if kind != OutputKind::Listing {
            tally.punched();
        } else if is_all && self.remote.host.is_messages(&head) {
            kind = OutputKind::Messages;
            self.show(&head, tell);
        } else {
            job = tally.listed(&head);
        }
        let path = output.finish(kind, job.as_deref())?;
        tally.touch();
        tell(News::Received(kind, &path));
        tally.supersede(&path, tell);
        Ok(())
    }

    fn show(&self, message: &str, tell: Tell<'_>) {
        let message = self.remote.hide_passwords(message);
        let lines = message.lines().map(str::trim);
        lines
            .filter(|line| !line.is_empty())
            .for_each(|line| tell(News::Message(line)));
    }

    /// Leaves the file that is coming, if there is one, under its partial name.
    pub fn break_off(&mut self, why: &str, tally: &mut Tally, tell: Tell<'_>) {
        self.selected = None;
        if let Some(output) = self.output.take() {
            tell(News::Broken(&output.partial, why));
            tally.touch();
            tally.broke(output.partial);
        }
    }
}

/// Whether a receive's failure ends only that transmission, so that the next may succeed.
fn is_passing(outcome: &Outcome) -> bool {
    let causes = [
        Cause::LINE_DOWN,
        Cause::SILENCE,
        Cause::GARBLED,
        Cause::PEER,
        Cause::BROKEN,
        Cause::LOST_TURN,
    ];
    causes.contains(&outcome.cause)
}
