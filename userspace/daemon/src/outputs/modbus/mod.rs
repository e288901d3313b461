//! A read-only Modbus TCP server. `docs/x328-modbus.md` describes it.

mod connection;
mod form;
mod map;
mod pdu;
mod view;

use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use mio::net::TcpStream;
use oldwire_text::Time;
use serde::Deserialize;
use toml::Spanned;

use self::connection::Connection;
pub(crate) use self::form::Placement;
use self::form::WordOrder;
pub use self::map::Register;
pub(crate) use self::map::{Catalogue, Offer};
use self::map::{Map, MapFault, MapTable};
use self::view::{OnFailure, View};
use super::listen::Listen;
use super::tcp::{self, Service, Turn};
use super::{Hub, lock};

/// Modbus's own port, 502, needs a privilege that the daemon does not have.
const DEFAULT_PORT: u16 = 5020;

/// The `[modbus]` table of the config.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table with `listen`")]
pub(crate) struct ModbusTable {
    listen: Option<Listen>,
    #[serde(default)]
    word_order: WordOrder,
    #[serde(default)]
    on_failure: OnFailure,
    stale_after: Option<Time>,
    #[serde(default)]
    map: Vec<Spanned<MapTable>>,
}

impl ModbusTable {
    pub(crate) fn address(&self) -> SocketAddr {
        Listen::or(self.listen, DEFAULT_PORT)
    }

    /// `lines` are those that have readings, in the order of the file.
    pub(crate) fn settle(
        &self,
        lines: &[(&str, Box<dyn Catalogue>)],
    ) -> Result<Settings, MapFault> {
        Ok(Settings {
            address: self.address(),
            word_order: self.word_order,
            on_failure: self.on_failure,
            stale_after: self.stale_after.map(|time| time.0),
            map: Map::new(&self.map, lines)?,
        })
    }
}

/// What is served, where and how.
pub(crate) struct Settings {
    pub(super) address: SocketAddr,
    word_order: WordOrder,
    on_failure: OnFailure,
    /// What stands in for each value's own life.
    stale_after: Option<Duration>,
    map: Map,
}

impl Settings {
    pub(crate) fn registers(&self) -> Vec<Register> {
        self.map.registers(self.word_order)
    }
}

/// Serves until it is dropped.
pub(super) struct Server {
    server: tcp::Server,
    settings: Arc<Mutex<Arc<Settings>>>,
}

impl Server {
    pub(super) fn start(settings: Arc<Settings>, hub: Hub) -> io::Result<Self> {
        let address = settings.address;
        let count = settings.map.len();
        let settings = Arc::new(Mutex::new(settings));
        let responder = Responder {
            settings: Arc::clone(&settings),
            hub,
        };
        let server = tcp::Server::start(address, responder)?;
        tracing::info!("Modbus TCP is at {}, with {count} value(s)", server.bound);
        Ok(Self { server, settings })
    }

    pub(super) fn address(&self) -> SocketAddr {
        self.server.address
    }

    /// Answers from now on by `settings`, which have the same address.
    pub(super) fn adopt(&self, settings: Arc<Settings>) {
        let earlier = std::mem::replace(&mut *lock(&self.settings), Arc::clone(&settings));
        // A client cannot tell, and would take one value for another.
        if let Some(register) = earlier.map.first_reassigned(&settings.map) {
            tracing::warn!(
                "Modbus register {register} now holds another value; `oldwire x328 registers` \
                 prints the map"
            );
        }
    }
}

struct Responder {
    settings: Arc<Mutex<Arc<Settings>>>,
    hub: Hub,
}

impl Service for Responder {
    const NAME: &'static str = "Modbus";
    const LIFE: Option<Duration> = None;

    type Connection = Connection;

    fn open(stream: TcpStream) -> Connection {
        Connection::new(stream)
    }

    fn advance(&mut self, connection: &mut Connection) -> Turn {
        connection.advance(|request| {
            let settings = Arc::clone(&lock(&self.settings));
            pdu::answer(request, &View::new(&settings, self.hub.sources()))
        })
    }
}
