//! A child process that any thread can signal, and that does not outlive its trial.

use std::io;
use std::os::fd::{AsFd, OwnedFd};
use std::process::{Child, Command, ExitStatus};
use std::sync::Arc;
use std::time::Duration;

use rustix::process::{Pid, PidfdFlags, Signal, pidfd_open, pidfd_send_signal};

use crate::net::readable;

/// Names one process for good, where its number could pass to a stranger.
#[derive(Clone)]
pub(crate) struct Handle(Arc<OwnedFd>);

impl Handle {
    /// Sends the signal, and says whether the process was still there to get it.
    pub fn signal(&self, signal: Signal) -> bool {
        !self.ends_within(Duration::ZERO) && pidfd_send_signal(&*self.0, signal).is_ok()
    }

    pub fn ends_within(&self, time: Duration) -> bool {
        readable([Some(self.0.as_fd())], time)[0]
    }
}

pub(crate) struct Process {
    child: Child,
    pub handle: Handle,
}

impl Process {
    pub fn start(command: &mut Command) -> io::Result<Self> {
        let child = command.spawn()?;
        let descriptor = pidfd_open(Pid::from_child(&child), PidfdFlags::empty())?;
        let handle = Handle(Arc::new(descriptor));
        Ok(Self { child, handle })
    }

    /// Its status, unless it is still running after `patience`.
    pub fn wait(&mut self, patience: Duration) -> io::Result<Option<ExitStatus>> {
        match self.handle.ends_within(patience) {
            true => self.child.wait().map(Some),
            false => Ok(None),
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Neither can fail in a way that leaves the child running.
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
