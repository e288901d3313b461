//! A controller's settings.

use std::time::Duration;

use super::assign::Addressing;
use crate::{Address, Capabilities, Function};

/// The subsets of the C function that can be left out.
#[derive(Clone, Copy)]
pub(super) enum Subset {
    System = 2,
    ServiceRequests = 3,
    PassControl = 4,
    ParallelPoll = 5,
    Asynchronous = 6,
    AutoAddress = 7,
}

/// How a controller runs its loop.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ControllerOptions {
    /// Its subsets of the C function. Without C2 it waits to be passed control, and never sends IFC.
    /// Without C7 it leaves addresses as they are, and finds devices by calling each simple one.
    pub capabilities: Capabilities,
    /// Which kind of address devices are given.
    pub addressing: Addressing,
    /// The addresses of devices that take no automatic one.
    pub fixed: Vec<Address>,
    /// How long a device may keep a data or ready frame.
    pub timeout: Duration,
    /// How often an operation is tried again after a fault, where that is harmless.
    pub retries: u8,
    /// The interval of polls for service requests, and for a receive's data.
    pub poll: Duration,
    /// Devices send their own service requests (EAR), and an idle loop is not polled. It needs C6.
    pub asynchronous: bool,
    /// Whether an IDY is sent past a frame that a slow device holds. It needs C6. If this is not set,
    /// that is done for watchers and with `asynchronous`, but never through a PIL-Box.
    pub overtake: Option<bool>,
}

impl ControllerOptions {
    pub(super) fn has(&self, subset: Subset) -> bool {
        self.capabilities.has(Function::C, subset as u8)
    }
}

impl Default for ControllerOptions {
    fn default() -> Self {
        Self {
            capabilities: "T2 C1,2,3,4,5,6,7".parse().expect("a valid designation"),
            addressing: Addressing::Auto,
            fixed: Vec::new(),
            timeout: Duration::from_secs(10),
            retries: 2,
            poll: Duration::from_millis(100),
            asynchronous: false,
            overtake: None,
        }
    }
}
