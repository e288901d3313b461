//! Asking a device a question whose answer will be its own.

use std::time::Duration;

use oldwire_station::{MAX_DATA, Outcome};

use super::fault::Fault;
use super::job::Job;
use super::session::LoopState;
use super::wire::{Heard, Until};
use crate::{Address, Message};

/// Some devices hold SDA while they have nothing to say, so a look for old answers waits only this
/// long. It is more than a port's usual hold, and than a multimeter's slowest reading.
const LOOK: Duration = Duration::from_secs(2);

impl Job<'_> {
    /// Sends a question, whose answer may take as long as `patience`.
    pub async fn ask(&mut self, question: &[u8], patience: Duration) -> Result<Outcome, Fault> {
        let device = self.device().await?;
        if !self.discard_answers(device).await? {
            return Ok(self.try_later());
        }
        let sent = self.send(None, question, true).await;
        // Even a failed question may be answered, and an answer may come after its asker gave up.
        let limit = self.session.wire.link.now() + patience + self.session.options.timeout;
        self.session.answers.expect(device, limit);
        sent
    }

    /// Reads off the answers to earlier questions. False if one has yet to come.
    pub async fn discard_answers(&mut self, device: Address) -> Result<bool, Fault> {
        while self.session.answers.may_have_any(device) {
            if self.discard_message(device).await? {
                self.session.answers.heard(device);
                continue;
            }
            let now = self.session.wire.link.now();
            if self.session.answers.silent(device, now) {
                tracing::debug!("device {device} owes an earlier answer; the question waits");
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Reads what the device has to say, and drops it. False if it had nothing.
    async fn discard_message(&mut self, device: Address) -> Result<bool, Fault> {
        self.session.talker(device).await?;
        let until = Until {
            limit: MAX_DATA,
            end: true,
        };
        let mut old = Heard::default();
        let wire = &mut self.session.wire;
        match wire.hear_within(LOOK, Message::Sda, until, &mut old).await {
            // If the loop is really broken, clearing it will show that.
            Err(Fault::Stalled | Fault::Broken) if old.bytes.is_empty() => {
                tracing::debug!("device {device} holds SDA, so it has nothing to say");
                self.session.state = LoopState::Unknown;
                self.session.restore().await?;
            }
            result => result?,
        }
        if !old.bytes.is_empty() {
            let count = old.bytes.len();
            tracing::debug!("discarded {count} bytes that device {device} had before the question");
        }
        Ok(!old.bytes.is_empty())
    }
}
