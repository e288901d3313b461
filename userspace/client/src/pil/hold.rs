//! Keeping a device for the length of a job.

use std::ops::{Deref, DerefMut};

use super::calls::{Pil, reserve};
use crate::{Endpoint, Error};

/// An endpoint that may have reserved its device, and lets it go when this is dropped.
pub(super) struct Held<'a> {
    endpoint: &'a mut Endpoint<Pil>,
    reserved: bool,
}

impl<'a> Held<'a> {
    /// Waits for the device, and reserves it.
    pub fn reserve(endpoint: &'a mut Endpoint<Pil>) -> Result<Self, Error> {
        Self::reserve_if(true, endpoint)
    }

    /// A job of one request has the device to itself anyway, and then `needed` is false.
    pub fn reserve_if(needed: bool, endpoint: &'a mut Endpoint<Pil>) -> Result<Self, Error> {
        if needed {
            endpoint.call(reserve(true))?;
        }
        Ok(Self {
            endpoint,
            reserved: needed,
        })
    }
}

impl Deref for Held<'_> {
    type Target = Endpoint<Pil>;

    fn deref(&self) -> &Endpoint<Pil> {
        self.endpoint
    }
}

impl DerefMut for Held<'_> {
    fn deref_mut(&mut self) -> &mut Endpoint<Pil> {
        self.endpoint
    }
}

impl Drop for Held<'_> {
    fn drop(&mut self) {
        if self.reserved {
            // This fails only with the connection, and the reservation ends with that too.
            let _ = self
                .endpoint
                .closing(|endpoint| endpoint.call(reserve(false)));
        }
    }
}
