//! The `listen` key of `[metrics]` and `[modbus]`.

use std::net::{Ipv4Addr, SocketAddr};

use oldwire_text::BadValue;
use serde::Deserialize;

/// `PORT`, for loopback, or `ADDRESS:PORT`.
#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "toml::Value")]
pub(super) struct Listen(SocketAddr);

impl Listen {
    /// The address that was given, or else `port` on loopback.
    pub(super) fn or(given: Option<Self>, port: u16) -> SocketAddr {
        given.map_or((Ipv4Addr::LOCALHOST, port).into(), |given| given.0)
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
