//! Prometheus metrics. `docs/x328-metrics.md` describes them.
//!
//! The loop only keeps its sources up to date. They are read, put into words and served on a thread
//! of their own, so nothing that an HTTP client does can hold up a line.

mod exporter;
mod http;
mod page;

use std::net::{Ipv4Addr, SocketAddr};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use oldwire_text::BadValue;
use serde::Deserialize;

pub(crate) use exporter::Exporter;
pub(crate) use page::{Family, Labels, Page};

const DEFAULT_PORT: u16 = 9328;

/// Something that has measurements.
pub(crate) trait Source: Send + Sync {
    /// Adds them to `page`, holding no lock of the loop's for longer than a copy takes.
    fn measure(&self, page: &mut Page);

    /// Whether its measurements go anywhere if they are not served.
    fn has_other_use(&self) -> bool;
}

/// A server's sources. Each leaves when its owner drops it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Sources(Arc<Mutex<Vec<Weak<dyn Source>>>>);

impl Sources {
    pub(crate) fn add(&self, source: Weak<dyn Source>) {
        let mut sources = lock(&self.0);
        sources.retain(|source| source.strong_count() > 0);
        sources.push(source);
    }

    pub(crate) fn live(&self) -> Vec<Arc<dyn Source>> {
        lock(&self.0).iter().filter_map(Weak::upgrade).collect()
    }

    fn render(&self) -> String {
        let mut page = Page::default();
        self.live()
            .iter()
            .for_each(|source| source.measure(&mut page));
        page.finish()
    }
}

/// Measurements stay usable whatever became of a thread that held them.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The `[metrics]` table of the config.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MetricsTable {
    pub(crate) listen: Listen,
}

/// `PORT`, for loopback, or `ADDRESS:PORT`.
#[derive(Deserialize)]
#[serde(try_from = "toml::Value")]
pub(crate) struct Listen(pub(crate) SocketAddr);

impl Default for Listen {
    fn default() -> Self {
        Self((Ipv4Addr::LOCALHOST, DEFAULT_PORT).into())
    }
}

impl TryFrom<toml::Value> for Listen {
    type Error = BadValue;

    fn try_from(value: toml::Value) -> Result<Self, BadValue> {
        let text = value
            .as_str()
            .map_or_else(|| value.to_string(), |text| text.trim().into());
        let port = text.strip_prefix("localhost:").unwrap_or(&text).parse();
        let address = port
            .map(|port: u16| (Ipv4Addr::LOCALHOST, port).into())
            .or(text.parse());
        address.map(Self).map_err(|_| {
            BadValue::new(
                &text,
                "a port, or an IP address and a port such as \"127.0.0.1:9328\"",
            )
        })
    }
}
