//! What devices are, together with what they report.

use oldwire_pil::{Address, Identity, code};

use super::calls::{self, Pil};
use crate::{Endpoint, Error, Status};

/// Every device on the loop, with its status bytes, of which it may have none.
pub fn statuses(endpoint: &mut Endpoint<Pil>) -> Result<Vec<(Identity, Vec<u8>)>, Error> {
    let devices = endpoint.call(calls::scan())?;
    let statuses = endpoint.call(calls::serial_poll())?;
    let with_status = |device: Identity| {
        let found = statuses.iter().find(|status| status.0 == device.address);
        let bytes = found.map(|(_, bytes)| bytes.clone());
        (device, bytes.unwrap_or_default())
    };
    Ok(devices.into_iter().map(with_status).collect())
}

/// The endpoint's own device, with its status bytes, of which it may have none.
pub fn device_status(endpoint: &mut Endpoint<Pil>) -> Result<(Identity, Vec<u8>), Error> {
    let device = endpoint.call(calls::identify())?;
    match endpoint.call(calls::read_status()) {
        Err(error) if error.status() == Some(Status::Refused) => Ok((device, Vec::new())),
        result => Ok((device, result?)),
    }
}

/// What a [`Watch`] has seen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Seen {
    /// A device wants service.
    #[non_exhaustive]
    Request {
        /// Its address.
        address: Address,
        /// What it is, unless it has joined the loop since the last scan.
        device: Option<Identity>,
        /// Its status bytes.
        status: Vec<u8>,
    },
    /// Something has happened to the loop or the line, which these words tell.
    News(String),
}

/// Service requests, as they come. They go on until the endpoint is closed.
#[derive(Debug)]
pub struct Watch<'a> {
    endpoint: &'a mut Endpoint<Pil>,
    devices: Vec<Identity>,
}

impl<'a> Watch<'a> {
    /// Watches the endpoint's device, or the whole loop.
    pub fn start(endpoint: &'a mut Endpoint<Pil>) -> Result<Self, Error> {
        let devices = endpoint.call(calls::scan())?;
        endpoint.call(calls::watch(true))?;
        Ok(Self { endpoint, devices })
    }

    /// Waits for the next thing to tell.
    pub fn wait(&mut self) -> Result<Seen, Error> {
        let event = loop {
            if let Some(event) = self.endpoint.wait_event(None)? {
                break event;
            }
        };
        let Some((address, status)) = calls::service_request(&event) else {
            // The loop may have been rearranged. If it is still broken, more news will follow.
            // But in a slow transfer, or under another controller, a scan would hold the news up.
            let is_busy = event.code == code::SERVICE_PENDING
                || (event.code == code::CONTROL && event.arg == 0);
            if !is_busy && let Ok(devices) = self.endpoint.call(calls::scan()) {
                self.devices = devices;
            }
            return Ok(Seen::News(event.note));
        };
        let device = self.devices.iter().find(|known| known.address == address);
        Ok(Seen::Request {
            address,
            device: device.cloned(),
            status,
        })
    }
}
