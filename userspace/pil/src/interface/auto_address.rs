//! The AA, AE and AM functions (sections 2.14 to 2.16).

use super::capabilities::Function;
use crate::{Address, Message, Profile};

/// The three functions share one state: a device that has several takes the first address offered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum AutoAddress {
    /// AAUS, AEUS and AMUS.
    #[default]
    Unconfigured,
    /// Has its secondary address, and waits for AEP.
    Awps(u8),
    /// Has its primary address, and waits for ZES.
    Awss(u8),
    /// AACS, AECS and AMCS.
    Configured(Address),
}

impl AutoAddress {
    /// Takes an auto address frame, and gives the one to send on. The increment states pass at once.
    pub fn handle(&mut self, profile: &Profile, message: Message) -> Message {
        let has = |function| profile.capabilities.any(function);
        let (state, next) = match (*self, message) {
            (Self::Unconfigured, Message::Aad(n)) if has(Function::Aa) => {
                (Self::Configured(Address::simple(n)), Message::Aad(n + 1))
            }
            (Self::Unconfigured, Message::Aes(n)) if has(Function::Ae) => {
                (Self::Awps(n), Message::Aes(n + 1))
            }
            (Self::Unconfigured, Message::Amp(n)) if has(Function::Am) => {
                (Self::Awss(n), Message::Amp(n + 1))
            }
            (Self::Awps(secondary), Message::Aep(n)) => {
                (Self::Configured(Address::extended(n, secondary)), message)
            }
            (Self::Awss(primary), Message::Aes(0)) => (
                Self::Configured(Address::extended(primary, 0)),
                Message::Aes(profile.functions),
            ),
            _ => (*self, message),
        };
        *self = state;
        next
    }

    /// The address in force; for a device with several functions, that of the first.
    pub fn address(self, profile: &Profile) -> Option<Address> {
        match self {
            Self::Unconfigured => profile.preset,
            Self::Configured(address) => Some(address),
            Self::Awps(_) | Self::Awss(_) => None,
        }
    }
}
