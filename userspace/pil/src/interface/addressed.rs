//! How the L, LE, T and TE functions are addressed (sections 2.7 and 2.8).

use super::capabilities::Function;
use crate::{Address, Message, Profile};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Listener {
    #[default]
    Lids,
    Lads,
    Lacs,
}

/// Which primary address came last: LPIS with TPIS, LPAS or TPAS.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
enum Primary {
    #[default]
    Idle,
    Lpas,
    Tpas,
}

/// The command completed one of the device's addresses, for the function with this number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Called {
    ToListen(u8),
    ToTalk(u8),
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Addressed {
    pub listener: Listener,
    /// TADS, or one of the active states.
    pub talker: bool,
    primary: Primary,
}

impl Addressed {
    pub fn is_listener(&self) -> bool {
        self.listener != Listener::Lids
    }

    pub fn ready_for_command(&mut self) {
        if self.listener == Listener::Lads {
            self.listener = Listener::Lacs;
        }
    }

    pub fn command(
        &mut self,
        profile: &Profile,
        own: Option<Address>,
        message: Message,
    ) -> Option<Called> {
        if self.listener == Listener::Lacs {
            self.listener = Listener::Lads;
        }
        match message {
            Message::Ifc => *self = Self::default(),
            Message::Unl => self.listener = Listener::Lids,
            Message::Unt => self.talker = false,
            Message::Tad(n) if own.is_none_or(|own| own.primary != n) => self.talker = false,
            _ => {}
        }
        let primary = std::mem::take(&mut self.primary);
        let called = self.recognize(profile, own?, primary, message)?;
        let capabilities = &profile.capabilities;
        match called {
            Called::ToListen(_) => {
                self.listener = Listener::Lads;
                self.talker &= !capabilities.talker(6);
            }
            Called::ToTalk(_) => {
                self.talker = true;
                if capabilities.listener(3) {
                    self.listener = Listener::Lids;
                }
            }
        }
        Some(called)
    }

    /// The form of the device's address decides between L and LE, and between T and TE.
    fn recognize(
        &mut self,
        profile: &Profile,
        own: Address,
        primary: Primary,
        message: Message,
    ) -> Option<Called> {
        let has = |function| profile.capabilities.any(function);
        match (message, own.secondary) {
            (Message::Lad(n) | Message::Tad(n), _) if n != own.primary => {}
            (Message::Lad(_), None) if has(Function::L) => return Some(Called::ToListen(0)),
            (Message::Tad(_), None) if has(Function::T) => return Some(Called::ToTalk(0)),
            (Message::Lad(_), Some(_)) if has(Function::Le) => self.primary = Primary::Lpas,
            (Message::Tad(_), Some(_)) if has(Function::Te) => self.primary = Primary::Tpas,
            (Message::Sad(n), Some(first)) => {
                let function = n.checked_sub(first).filter(|&f| f < profile.functions);
                match (primary, function) {
                    (Primary::Idle, _) | (Primary::Lpas, None) => {}
                    (Primary::Tpas, None) => self.talker = false,
                    (Primary::Lpas, Some(function)) => {
                        self.primary = primary;
                        return Some(Called::ToListen(function));
                    }
                    (Primary::Tpas, Some(function)) => {
                        self.primary = primary;
                        return Some(Called::ToTalk(function));
                    }
                }
            }
            _ => {}
        }
        None
    }
}
