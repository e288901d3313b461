//! Measuring a line's error rate with diagnostic writes.

use serde::Serialize;

use super::calls::{self, Mode4};
use super::news::attend;
use crate::{Cause, Endpoint, Error, JobError, Progress, Status};

/// The characters that every dialect has.
const PATTERN: &[u8] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 !\"#$%&'()*+,-./:;<=>?@[\\]_";
const ERROR_MESSAGE: u32 = 0x15;

/// What came of some diagnostic writes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Tally {
    /// How many were made.
    pub writes: u32,
    /// Those that were echoed exactly.
    pub sound: u32,
    /// Those whose echo arrived whole, and differed: damage on the way out, or in the terminal.
    pub altered: u32,
    /// The characters that differed in those.
    pub wrong_characters: u32,
    /// Those whose echo was damaged on its way back.
    pub damaged: u32,
    /// Those that got an error message.
    pub error_messages: u32,
    /// Those that got nothing.
    pub unanswered: u32,
}

impl Tally {
    /// The share of the writes that were not echoed exactly, from 0 to 1.
    pub fn error_rate(&self) -> f64 {
        f64::from(self.writes - self.sound) / f64::from(self.writes.max(1))
    }

    /// Makes `count` diagnostic writes of `length` characters, which overwrite a display, and counts
    /// them. Those before a failure stay counted. No other client has the device meanwhile.
    pub fn measure(
        &mut self,
        endpoint: &mut Endpoint<Mode4>,
        count: u32,
        length: usize,
    ) -> Result<(), JobError> {
        self.run(endpoint, count, |round| {
            let text = PATTERN.iter().cycle().skip(round as usize % PATTERN.len());
            text.take(length).copied().collect()
        })
    }

    /// As [`measure`](Self::measure), with the same `text` in every write.
    pub fn measure_with(
        &mut self,
        endpoint: &mut Endpoint<Mode4>,
        count: u32,
        text: &[u8],
    ) -> Result<(), JobError> {
        self.run(endpoint, count, |_| text.to_vec())
    }

    fn run(
        &mut self,
        endpoint: &mut Endpoint<Mode4>,
        count: u32,
        text: impl Fn(u32) -> Vec<u8>,
    ) -> Result<(), JobError> {
        let after = |round: u32, error| {
            JobError::new(error, Progress::new(round.into(), "write").of(count.into()))
        };
        // Another client's write, made between two of these, would be overwritten unseen.
        endpoint.hold().map_err(|error| after(0, error))?;
        let measured = (0..count).try_for_each(|round| {
            let echo = attend(endpoint, calls::diagnose(text(round)), |_| {});
            self.count(echo).map_err(|error| after(round, error))
        });
        // If this fails, the connection has gone, and the hold with it.
        let _ = endpoint.closing(Endpoint::let_go);
        measured
    }

    fn count(&mut self, echo: Result<calls::Echo, Error>) -> Result<(), Error> {
        match echo {
            Ok(echo) if echo.wrong == 0 => self.sound += 1,
            Ok(echo) => {
                self.altered += 1;
                self.wrong_characters = self.wrong_characters.saturating_add(echo.wrong);
            }
            Err(Error::Failed(outcome)) => match (outcome.status, outcome.cause) {
                (Status::Unknown, Cause::GARBLED) => self.damaged += 1,
                (Status::Unknown, Cause::SILENCE) => self.unanswered += 1,
                // The very first error message more likely means that there is no such device.
                (Status::Refused, _) if outcome.arg == ERROR_MESSAGE && self.writes > 0 => {
                    self.error_messages += 1;
                }
                _ => return Err(Error::Failed(outcome)),
            },
            Err(error) => return Err(error),
        }
        self.writes += 1;
        Ok(())
    }
}
