//! Readings as MQTT messages. `docs/x328-mqtt.md` describes them.
//!
//! A line puts each [`Message`] in the [`Queue`], and the [`Publisher`]'s thread takes it from there.

#[cfg(feature = "mqtt")]
mod client;
#[cfg(not(feature = "mqtt"))]
#[path = "no_client.rs"]
mod client;
mod queue;
mod settings;
mod topic;

pub(super) use self::client::Publisher;
pub(crate) use self::queue::{Message, Queue};
pub(crate) use self::settings::{MqttTable, Settings};
pub(crate) use self::topic::topic;
