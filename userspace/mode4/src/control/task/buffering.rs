//! How many buffers a printer or punch has, which decides what its E3 vouches for.

use super::Env;
use crate::Kind;
use crate::control::Pacing;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Buffering {
    /// E3 means that the last block is printed.
    Single,
    /// E3 means only that the block before the last is.
    Double,
    /// The station does not say, so after each E3 the device's status is asked whether it is idle.
    Unstated,
}

impl Buffering {
    /// `None` if the station's status must be asked first.
    ///
    /// Taking a single buffer for two costs a dummy write, and a block printed twice after lost data.
    /// The other mistake would confirm a block that has not been printed, so doubt means two.
    pub(super) fn of(env: &mut Env<'_>) -> Option<Self> {
        let device = env.address.device;
        let kind = env.device().kind.map(Kind::broadly);
        if let Some(double) = env.options.double_buffered(device, kind) {
            return Some(if double { Self::Double } else { Self::Single });
        }
        let answers = env.devices.takes_requests;
        let by_status = env.options.pacing(device) == Pacing::Status;
        if !answers || by_status || kind != Some(Kind::Printer) || !env.options.model.is_714() {
            return Some(Self::Double);
        }
        Some(match env.devices.printer_buffers? {
            0 => Self::Unstated,
            1 => Self::Single,
            _ => Self::Double,
        })
    }
}
