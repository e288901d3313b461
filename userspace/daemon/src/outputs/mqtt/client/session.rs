//! One connection to the broker, from its `online` to its `offline`.
//!
//! Each connection has a client of its own. rumqttc would forget what a clean session had not got
//! acknowledged, so those messages are kept here, and go back to the queue.

use std::cell::RefCell;
use std::collections::VecDeque;
use std::future::poll_fn;
use std::pin::pin;
use std::time::Duration;

use rumqttc::{
    AsyncClient, ClientError, Event, EventLoop, LastWill, MqttOptions, NetworkOptions, Outgoing,
    Packet, QoS, TlsConfiguration, Transport,
};
use tokio::sync::Notify;

use super::super::{Message, Queue, Settings};
use super::{reason, tls};

/// The most messages that are sent and not yet acknowledged.
const WINDOW: u16 = 64;
/// How long connecting may take, and a write.
const NETWORK_SECONDS: u64 = 10;
/// How long the broker is given, at the end, to take what is queued.
const FAREWELL: Duration = Duration::from_secs(2);
/// We subscribe to nothing, so a broker has only acknowledgements to send.
const MAX_INCOMING: usize = 1024;
/// MQTT's own limit. A reading is bounded by the line that it came from.
const MAX_OUTGOING: usize = (256 << 20) - 1;
const ONLINE: &str = "online";
const OFFLINE: &str = "offline";

pub(super) struct Session<'a> {
    events: EventLoop,
    sender: Sender<'a>,
}

struct Sender<'a> {
    settings: &'a Settings,
    queue: &'a Queue,
    client: AsyncClient,
    /// Oldest first.
    unacknowledged: RefCell<VecDeque<Sent>>,
    acknowledged: Notify,
}

struct Sent {
    /// The reading, unless it is our status.
    message: Option<Message>,
    /// Its packet identifier, once the client has given it one.
    id: Option<u16>,
}

impl<'a> Session<'a> {
    /// Connects and logs in. An error finishes the sentence "the broker ...".
    pub(super) async fn open(settings: &'a Settings, queue: &'a Queue) -> Result<Self, String> {
        let (client, mut events) = AsyncClient::new(options(settings)?, WINDOW.into());
        let mut network = NetworkOptions::new();
        network.set_connection_timeout(NETWORK_SECONDS);
        network.set_tcp_nodelay(true);
        events.set_network_options(network);
        // Its first event is the broker's acceptance.
        let accepted = events.poll().await;
        accepted.map_err(|error| reason::not_connected(&error, settings))?;
        queue.set_connected(true);
        let sender = Sender {
            settings,
            queue,
            client,
            unacknowledged: RefCell::default(),
            acknowledged: Notify::new(),
        };
        Ok(Self { events, sender })
    }

    /// Publishes until the connection fails, or until `stop` and the farewell that follows it.
    pub(super) async fn run(&mut self, stop: impl Future) -> Result<(), String> {
        let sender = &self.sender;
        // Polling the client must not be cancelled in the middle of a write, so it is one future.
        let mut exchange = pin!(sender.follow(&mut self.events));
        sender.send_status(ONLINE).await.map_err(reason::unsent)?;
        tokio::select! {
            result = &mut exchange => return result,
            Err(error) = sender.send_readings() => return Err(reason::unsent(error)),
            _ = stop => {}
        }
        // Unless this ends with a DISCONNECT, the broker says `offline` for us, by the will.
        tokio::select! {
            _ = &mut exchange => {}
            Err(_) = sender.take_leave() => {}
            () = tokio::time::sleep(FAREWELL) => {}
        }
        Ok(())
    }
}

impl Drop for Session<'_> {
    fn drop(&mut self) {
        let Sender {
            queue,
            unacknowledged,
            ..
        } = &self.sender;
        let sent = unacknowledged.take().into_iter();
        queue.put_back(sent.filter_map(|sent| sent.message).collect());
        queue.set_connected(false);
    }
}

impl Sender<'_> {
    /// Drives the client, until it has disconnected as it was told to.
    async fn follow(&self, events: &mut EventLoop) -> Result<(), String> {
        loop {
            let event = events.poll().await;
            let mut open = self.unacknowledged.borrow_mut();
            match event.map_err(|error| reason::disconnected(&error))? {
                Event::Outgoing(Outgoing::Disconnect) => return Ok(()),
                // Messages get their identifiers in the order in which they were handed over.
                Event::Outgoing(Outgoing::Publish(id)) => {
                    if let Some(sent) = open.iter_mut().find(|sent| sent.id.is_none()) {
                        sent.id = Some(id);
                    }
                }
                Event::Incoming(Packet::PubAck(ack)) => {
                    let place = open.iter().position(|sent| sent.id == Some(ack.pkid));
                    let sent = place.and_then(|place| open.remove(place));
                    if sent.is_some_and(|sent| sent.message.is_some()) {
                        self.queue.count_published();
                    }
                    self.acknowledged.notify_one();
                }
                _ => {}
            }
        }
    }

    /// Waits until at most `most` messages are unacknowledged.
    async fn drain_to(&self, most: u16) {
        while self.unacknowledged.borrow().len() > most.into() {
            self.acknowledged.notified().await;
        }
    }

    async fn send_readings(&self) -> Result<(), ClientError> {
        loop {
            self.send_reading().await?;
        }
    }

    /// Nothing is awaited between taking a message and noting it, so cancelling this loses none.
    async fn send_reading(&self) -> Result<(), ClientError> {
        self.drain_to(WINDOW - 1).await;
        let message = poll_fn(|cx| self.queue.poll_pop(cx)).await;
        let topic = format!("{}/{}", self.settings.prefix, message.topic);
        let payload = message.payload.clone();
        self.note(Some(message));
        self.client
            .try_publish(topic, QoS::AtLeastOnce, self.settings.retain, payload)
    }

    async fn send_status(&self, status: &str) -> Result<(), ClientError> {
        self.drain_to(WINDOW - 1).await;
        self.note(None);
        self.client
            .try_publish(status_topic(self.settings), QoS::AtLeastOnce, true, status)
    }

    fn note(&self, message: Option<Message>) {
        let sent = Sent { message, id: None };
        self.unacknowledged.borrow_mut().push_back(sent);
    }

    async fn take_leave(&self) -> Result<(), ClientError> {
        while self.queue.len() > 0 {
            self.send_reading().await?;
        }
        self.send_status(OFFLINE).await?;
        self.drain_to(0).await;
        self.client.try_disconnect()
    }
}

fn status_topic(settings: &Settings) -> String {
    format!("{}/status", settings.prefix)
}

fn options(settings: &Settings) -> Result<MqttOptions, String> {
    let broker = &settings.broker;
    let mut options = MqttOptions::new(&settings.client_id, &broker.host, broker.port);
    let will = LastWill::new(status_topic(settings), OFFLINE, QoS::AtLeastOnce, true);
    options
        .set_last_will(will)
        .set_keep_alive(settings.keep_alive)
        .set_inflight(WINDOW)
        .set_max_packet_size(MAX_INCOMING, MAX_OUTGOING);
    if let Some(login) = &settings.login {
        options.set_credentials(&login.username, &login.password);
    }
    if let Some(files) = &settings.tls {
        let config = tls::config(files).map_err(|error| format!("cannot be trusted: {error}"))?;
        options.set_transport(Transport::Tls(TlsConfiguration::Rustls(config.into())));
    }
    Ok(options)
}
