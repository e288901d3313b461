//! The RL function (section 2.17).

use super::capabilities::Function;
use crate::{Capabilities, Command, Message};

/// LOCS, LWLS, REMS and RWLS are the four values of `remote` and `lockout`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Remote {
    racs: bool,
    remote: bool,
    lockout: bool,
}

impl Remote {
    /// Takes a command. `called` says that it was the device's listen address.
    pub fn command(
        &mut self,
        capabilities: &Capabilities,
        message: Message,
        listener: bool,
        called: bool,
    ) -> Option<Command> {
        let before = *self;
        match message {
            Message::Ren => self.racs = capabilities.any(Function::Rl),
            Message::Nre => *self = Self::default(),
            Message::Llo => self.lockout = self.racs && capabilities.has(Function::Rl, 2),
            Message::Gtl if listener => self.remote = false,
            _ if called => self.remote = self.racs,
            _ => {}
        }
        self.news(before)
    }

    pub fn return_to_local(&mut self) -> Option<Command> {
        let before = *self;
        self.remote &= self.lockout;
        self.news(before)
    }

    fn news(self, before: Self) -> Option<Command> {
        let Self {
            remote, lockout, ..
        } = self;
        let changed = (remote, lockout) != (before.remote, before.lockout);
        changed.then_some(Command::Remote { remote, lockout })
    }
}
