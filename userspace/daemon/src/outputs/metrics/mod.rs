//! Prometheus metrics. `docs/x328-metrics.md` describes them.

mod http;
mod page;

use std::io;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use mio::net::TcpStream;
use serde::Deserialize;

use self::http::Connection;
pub(crate) use self::page::{Family, Labels, Page};
use super::Hub;
use super::listen::Listen;
use super::tcp::{Server, Service, Turn};

const DEFAULT_PORT: u16 = 9328;
/// A page is served again until it is this many times as old as it took to make, which bounds the
/// share of a processor that a flood of requests can spend on making pages.
const REUSE: u32 = 20;

/// The `[metrics]` table of the config.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct MetricsTable {
    #[serde(default)]
    listen: Option<Listen>,
}

impl MetricsTable {
    pub(crate) fn address(&self) -> SocketAddr {
        Listen::or(self.listen, DEFAULT_PORT)
    }
}

pub(super) fn serve(address: SocketAddr, hub: Hub) -> io::Result<Server> {
    let server = Server::start(address, Exporter { hub, page: None })?;
    tracing::info!("metrics are at http://{}/metrics", server.bound);
    Ok(server)
}

struct Exporter {
    hub: Hub,
    /// The last page, and when it becomes stale.
    page: Option<(Arc<str>, Instant)>,
}

impl Exporter {
    fn page(&mut self) -> Arc<str> {
        let start = Instant::now();
        self.page.take_if(|(_, stale)| *stale <= start);
        let (text, _) = self.page.get_or_insert_with(|| {
            let mut page = Page::default();
            for source in self.hub.sources() {
                source.measure(&mut page);
            }
            self.hub.queue().measure(&mut page);
            (page.finish().into(), start + start.elapsed() * REUSE)
        });
        Arc::clone(text)
    }
}

impl Service for Exporter {
    const NAME: &'static str = "metrics";
    const LIFE: Option<Duration> = Some(Duration::from_secs(10));

    type Connection = Connection;

    fn open(stream: TcpStream) -> Connection {
        Connection::new(stream)
    }

    fn advance(&mut self, connection: &mut Connection) -> Turn {
        match connection.advance(|| self.page()) {
            true => Turn::Waiting,
            false => Turn::Closed,
        }
    }
}
