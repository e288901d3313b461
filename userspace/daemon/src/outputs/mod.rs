//! Where readings go: Prometheus, an MQTT broker, and Modbus TCP clients.
//!
//! A line gives each reading to its [`Source`], which keeps the latest, and to the broker's queue.
//! Both are reached through the server's [`Hub`]. Everything that touches a network runs on a thread
//! of its own, and shares with the loop only locks that are held for as long as a copy takes. So no
//! peer can hold up a line. An output that the config does not name has no thread.

mod hub;
mod listen;
pub(crate) mod metrics;
pub(crate) mod modbus;
// A library that only runs a line of its own reads `[mqtt]`, but has no client.
#[cfg_attr(not(feature = "mqtt"), allow(dead_code))]
pub(crate) mod mqtt;
mod tcp;

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};

use nix::sys::signal::{SigSet, SigmaskHow};

pub(crate) use self::hub::{Hub, Key, Latest, Source};
use crate::Error;

/// The outputs of one server. Each stops when this is dropped.
#[derive(Default)]
pub(crate) struct Outputs {
    pub(crate) hub: Hub,
    metrics: Option<tcp::Server>,
    modbus: Option<modbus::Server>,
    /// It outlives `[mqtt]`, so that a reload never waits for a broker.
    publisher: Option<mqtt::Publisher>,
}

impl Outputs {
    pub(crate) fn set_metrics(&mut self, address: Option<SocketAddr>) -> Result<(), Error> {
        self.metrics
            .take_if(|server| Some(server.address) != address);
        if let Some(address) = address.filter(|_| self.metrics.is_none()) {
            let server = metrics::serve(address, self.hub.clone());
            self.metrics = Some(server.map_err(|error| Error::Metrics(address, error))?);
        }
        let is_served =
            self.metrics.is_some() || self.modbus.is_some() || self.hub.queue().is_open();
        if !is_served && !self.hub.sources().iter().all(|line| line.has_other_use()) {
            tracing::warn!(
                "values are polled, but served nowhere; add [metrics], [mqtt], [modbus] or a `log` \
                 to the config"
            );
        }
        Ok(())
    }

    /// Clients stay connected unless the address changes.
    pub(crate) fn set_modbus(
        &mut self,
        settings: Option<&Arc<modbus::Settings>>,
    ) -> Result<(), Error> {
        let address = settings.map(|settings| settings.address);
        self.modbus
            .take_if(|server| Some(server.address()) != address);
        match (settings, &self.modbus) {
            (Some(settings), Some(server)) => server.adopt(Arc::clone(settings)),
            (Some(settings), None) => {
                let server = modbus::Server::start(Arc::clone(settings), self.hub.clone());
                self.modbus = Some(server.map_err(|error| Error::Modbus(settings.address, error))?);
            }
            (None, _) => {}
        }
        Ok(())
    }

    pub(crate) fn set_mqtt(&mut self, settings: Option<&Arc<mqtt::Settings>>) -> Result<(), Error> {
        if settings.is_some() && self.publisher.is_none() {
            self.publisher = Some(mqtt::Publisher::start(self.hub.clone()).map_err(Error::Mqtt)?);
        }
        let limit = settings.map(|settings| settings.queue);
        self.hub.queue().set_limit(limit);
        if let Some(publisher) = &self.publisher {
            publisher.adopt(settings.cloned());
        }
        Ok(())
    }
}

/// Starts a thread that leaves signals to the loop.
pub(crate) fn spawn(
    name: &str,
    work: impl FnOnce() + Send + 'static,
) -> io::Result<JoinHandle<()>> {
    // The thread inherits the full mask.
    let mask = SigSet::all().thread_swap_mask(SigmaskHow::SIG_SETMASK)?;
    let thread = thread::Builder::new().name(name.into()).spawn(work);
    mask.thread_set_mask()?;
    thread
}

/// Readings stay usable whatever became of a thread that held them.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
