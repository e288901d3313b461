//! What becomes of the commands that wait for a display.

use std::time::Duration;

use tracing::debug;

use super::{Event, Poll, Roster, Turn};
use crate::orders::divide;
use crate::stream::{command_block, command_text};
use crate::{Block, Device, StatusSense};

/// How often one command is tried on a display that answers, unless it is only busy.
const ATTEMPTS: u32 = 3;
/// How long a display is left alone that is busy or has failed, unless it reports device end.
const PAUSE: Duration = Duration::from_secs(1);

impl Roster {
    pub fn queue(&mut self, device: Device, record: &[u8]) {
        let display = self.displays.get_mut(&device).filter(|display| display.on);
        if let (Some(display), Some(text)) = (display, command_text(record)) {
            display.commands.extend(divide(text, self.plan.block_size));
        }
    }

    pub fn backlog(&self, device: Device) -> usize {
        let display = self.displays.get(&device);
        display.map_or(0, |display| display.commands.len())
    }

    /// The block of the first command that the line can carry.
    pub(super) fn next_block(&mut self, device: Device) -> Option<Block> {
        let transparency = self.transparency(device.unit);
        loop {
            match command_block(self.display(device).commands.front()?, transparency) {
                Ok(block) => return Some(block),
                Err(reason) => self.give_up(device, reason),
            }
        }
    }

    fn finish_command(&mut self, device: Device) {
        let display = self.display(device);
        display.commands.pop_front();
        display.failures = 0;
        display.rejected = None;
    }

    fn give_up(&mut self, device: Device, reason: String) {
        self.finish_command(device);
        self.events.push_back(Event::NotShown(device, reason));
    }

    /// The display has taken the command.
    pub fn shown(&mut self, device: Device) {
        self.finish_command(device);
        let display = self.display(device);
        display.written = true;
        display.busy = false;
    }

    pub fn busy(&mut self, now: Duration, device: Device) {
        debug!("{device} is busy, and is waited for");
        let display = self.display(device);
        display.busy = true;
        display.failures = 0;
        display.not_before = now + PAUSE;
    }

    /// Only a specific poll is sure to bring a display's status, and it takes no command until then.
    fn ask_for_status(&mut self, device: Device) {
        self.round.push_front(Turn::Poll(Poll::of(device)));
    }

    /// The selection was answered with RVI.
    pub fn has_status(&mut self, now: Duration, device: Device) {
        self.ask_for_status(device);
        self.fail(now, device, "the display keeps having status to report");
    }

    /// The command was answered with EOT.
    pub fn rejected(&mut self, now: Duration, device: Device, transparent: bool) {
        self.display(device).rejected = Some(transparent);
        self.ask_for_status(device);
        self.fail(now, device, "the cluster keeps failing to carry it out");
    }

    /// The command was refused however often it was sent.
    pub fn never_arrived(&mut self, now: Duration, device: Device, transparent: bool) {
        self.unit(device.unit).shuns_transparency |= transparent;
        self.fail(now, device, "it keeps being damaged on the line");
    }

    fn fail(&mut self, now: Duration, device: Device, reason: &str) {
        let display = self.display(device);
        display.failures += 1;
        if display.failures > 1 {
            display.not_before = now + PAUSE;
        }
        match display.failures < ATTEMPTS {
            true => debug!("{device}: a command has failed, and will be tried again"),
            false => self.give_up(device, reason.into()),
        }
    }

    /// The selection had an answer of some kind.
    pub fn selectable(&mut self, device: Device) {
        self.display(device).misses = 0;
    }

    /// The selection had no answer.
    pub fn unselectable(&mut self, device: Device) {
        debug!("{device}: a selection had no answer");
        // The next poll tells whether it is the whole cluster that has fallen silent.
        self.unit(device.unit).poll_due = Duration::ZERO;
        let retries = self.plan.retries;
        let display = self.display(device);
        display.misses = display.misses.saturating_add(1);
        if display.misses > retries {
            self.switch_off(device, "it does not answer a selection");
        }
    }

    /// The status of a command that was answered with EOT. A check may pass, but a command that the
    /// cluster does not understand would only be rejected again.
    pub(super) fn judge_rejection(
        &mut self,
        device: Device,
        conditions: StatusSense,
        transparent: bool,
    ) {
        let is_final = conditions.has(StatusSense::COMMAND_REJECT)
            || conditions.has(StatusSense::OPERATION_CHECK);
        if !is_final {
            return;
        }
        if transparent && !std::mem::replace(&mut self.unit(device.unit).shuns_transparency, true) {
            debug!("{device}: transparent text was rejected, and is avoided from now on");
        } else {
            self.give_up(device, format!("the cluster rejected it with {conditions}"));
        }
    }
}
