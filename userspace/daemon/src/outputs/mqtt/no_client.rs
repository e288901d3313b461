//! What stands in for the client in a build without the feature `mqtt`.

use std::io;
use std::sync::Arc;

use super::settings::{Settings, Tls};
use crate::outputs::Hub;

pub(crate) enum Publisher {}

impl Publisher {
    pub(crate) fn start(_: Hub) -> io::Result<Self> {
        Err(io::Error::other("the feature `mqtt` was not built in"))
    }

    pub(crate) fn adopt(&self, _: Option<Arc<Settings>>) {
        match *self {}
    }
}

/// The files are never used, since no publisher can start.
pub(super) fn check_tls(_: &Tls) -> Result<(), String> {
    Ok(())
}
