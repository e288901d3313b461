//! What the lines and the outputs share.

use std::fmt;
use std::sync::{Arc, Mutex, Weak};
use std::time::Duration;

use super::lock;
use super::metrics::Page;
use super::mqtt::Queue;

/// One value of a line. It stays the same across a reload, wherever the value then stands in a list.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Key {
    /// The station's address, and not one of its names.
    pub(crate) address: String,
    pub(crate) name: String,
}

/// The number of a value whose last reading succeeded.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Latest {
    pub(crate) number: f64,
    pub(crate) age: Duration,
    /// The age at which readings have plainly stopped coming.
    pub(crate) life: Duration,
}

/// A line that has readings. No method holds a lock of the loop's for longer than a copy takes.
pub(crate) trait Source: Send + Sync {
    /// The line's name.
    fn line(&self) -> &str;

    /// Adds its measurements to `page`.
    fn measure(&self, page: &mut Page);

    /// The number of a value, or of one of its zones.
    fn latest(&self, key: &Key, zone: Option<u16>) -> Option<Latest>;

    /// Whether its readings go anywhere if they are not served.
    fn has_other_use(&self) -> bool;
}

/// A server's sources, each of which leaves when its owner drops it, and its messages for a broker.
#[derive(Clone, Default)]
pub(crate) struct Hub(Arc<Shared>);

#[derive(Default)]
struct Shared {
    sources: Mutex<Vec<Weak<dyn Source>>>,
    queue: Queue,
}

impl Hub {
    pub(crate) fn add(&self, source: Weak<dyn Source>) {
        let mut sources = lock(&self.0.sources);
        sources.retain(|source| source.strong_count() > 0);
        sources.push(source);
    }

    pub(crate) fn sources(&self) -> Vec<Arc<dyn Source>> {
        let sources = lock(&self.0.sources);
        sources.iter().filter_map(Weak::upgrade).collect()
    }

    pub(crate) fn queue(&self) -> &Queue {
        &self.0.queue
    }
}

impl fmt::Debug for Hub {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Hub").finish_non_exhaustive()
    }
}
