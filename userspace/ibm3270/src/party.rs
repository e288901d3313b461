//! How either end of the line is driven.

use std::time::Duration;

use crate::{Heard, Transmission};

/// What an end wants done next.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Step {
    /// Send this, and ask again when it has left.
    Send(Transmission),
    /// Listen for one transmission, or for as long as a reply may take, and tell [`Party::hear`].
    Listen,
    /// Ask again at this time, or sooner if it has been given a record.
    Rest(Duration),
}

/// One end of the line. Times are counted from any fixed start.
pub trait Party {
    /// What to do now. Ask only when the last step has been carried out.
    fn step(&mut self, now: Duration) -> Step;

    /// Takes the result of [`Step::Listen`].
    fn hear(&mut self, now: Duration, heard: Heard);

    /// The line is lost. The other end may have been restarted by the time it is back.
    fn line_lost(&mut self);
}
