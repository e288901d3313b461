//! Gives the user's terminal back as it was, however the command ends.

use std::io::{stdin, stdout};
use std::os::fd::AsFd;
use std::sync::Mutex;

use nix::poll::{PollFd, PollFlags, poll};
use nix::sys::termios::{SetArg, Termios, tcgetattr, tcsetattr};

use super::stopping::lock;

/// How long a terminal whose output is held, as by Ctrl-S, is waited for, in milliseconds.
const PATIENCE: u8 = 200;

static SAVED: Mutex<Option<(Option<Termios>, &'static str)>> = Mutex::new(None);

/// Restores the terminal when it is dropped, or when a signal ends the process first.
#[must_use = "dropping it restores the terminal"]
pub struct Terminal(());

impl Terminal {
    /// Notes the settings of standard input. Call it before changing them. `reset` is written to
    /// standard output at the end, to show the cursor or leave the alternate screen.
    pub fn save(reset: &'static str) -> Self {
        *lock(&SAVED) = Some((tcgetattr(stdin()).ok(), reset));
        Self(())
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        let _ = std::io::Write::flush(&mut stdout());
        restore();
    }
}

pub(super) fn restore() {
    let Some((settings, reset)) = lock(&SAVED).take() else {
        return;
    };
    // Nothing can be done for a terminal that has gone.
    if let Some(settings) = settings {
        let _ = tcsetattr(stdin(), SetArg::TCSANOW, &settings);
    }
    // A blocked command may hold the lock of standard output, so this goes round it.
    let out = stdout();
    if poll(
        &mut [PollFd::new(out.as_fd(), PollFlags::POLLOUT)],
        PATIENCE,
    ) != Ok(0)
    {
        let _ = nix::unistd::write(out.as_fd(), reset.as_bytes());
    }
}
