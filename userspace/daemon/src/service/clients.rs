//! Clients come, take turns, and go.

use std::cell::RefCell;

use mio::Token;
use oldwire_packet::{MAX_PACKET, Verb};
use oldwire_station::{EndpointId, Station};
use socket2::Socket;

use super::channel::Channel;
use super::client::Client;
use super::state::State;
use super::{FIRST_CLIENT, Service};
use crate::setup::Binding;

/// The most clients of one line. An endpoint's number ends in its client's key.
const MAX_CLIENTS: usize = 1024;

thread_local! {
    /// One byte longer than the longest packet, so that a longer one shows.
    static PACKET: RefCell<Vec<u8>> = RefCell::new(vec![0; MAX_PACKET + 1]);
}

impl Service {
    pub(super) fn client_keys(&self) -> Vec<usize> {
        self.clients.iter().map(|(key, _)| key).collect()
    }

    pub(super) fn find(&self, endpoint: EndpointId) -> Option<usize> {
        let key = (endpoint.0 % MAX_CLIENTS as u64) as usize;
        self.clients
            .get(key)
            .filter(|client| client.endpoint == endpoint)
            .map(|_| key)
    }

    pub(super) fn new_endpoint(&mut self, key: usize) -> EndpointId {
        self.serial += 1;
        EndpointId(self.serial * MAX_CLIENTS as u64 + key as u64)
    }

    pub(super) fn wake(&mut self, key: usize) {
        if !std::mem::replace(&mut self.clients[key].runnable, true) {
            self.runnable.push_back(key);
        }
    }

    /// Takes a caller from each listener that has one. False if none had.
    pub(super) fn accept_clients(&mut self) -> bool {
        let mut any = false;
        for index in 0..self.listeners.len() {
            let listener = &mut self.listeners[index];
            any |= listener.called;
            let Some(socket) = listener.called.then(|| listener.answer()).flatten() else {
                continue;
            };
            if self.clients.len() < MAX_CLIENTS {
                let binding = listener.binding.clone();
                self.admit(socket, binding.as_ref());
            } else {
                listener.refuse(
                    &socket,
                    &format!("a line has at most {MAX_CLIENTS} clients; close some"),
                );
            }
        }
        any
    }

    pub(crate) fn admit(&mut self, socket: Socket, binding: Option<&Binding>) {
        let key = self.clients.vacant_key();
        if key >= MAX_CLIENTS || self.stop_by.is_some() {
            return;
        }
        match Channel::new(
            socket,
            &self.registry,
            Token(self.first_token + FIRST_CLIENT + key),
        ) {
            Ok(channel) => {
                let endpoint = self.new_endpoint(key);
                self.clients.insert(Client::new(channel, endpoint));
                if let Some(binding) = binding {
                    self.bind_bare(key, binding);
                }
                self.wake(key);
            }
            Err(error) => tracing::warn!("{}: cannot take a client: {error}", self.name()),
        }
    }

    /// Starts nothing more for a client, and closes it once what is on the line has ended.
    pub(super) fn dismiss(&mut self, key: usize) {
        self.clients[key].dismissed = true;
        self.withdraw(key, |_| true);
        self.wake(key);
    }

    /// Gives the next client a turn of one packet. False if none wanted one.
    pub(super) fn serve_client(&mut self) -> bool {
        let Some(key) = self.runnable.pop_front() else {
            return false;
        };
        let Some(client) = self.clients.get_mut(key) else {
            return true;
        };
        client.runnable = false;
        if client.dismissed {
            client.channel.prepare_to_close();
        }
        client.channel.flush(&self.registry);
        // The lost events may have told of the line, so its state follows.
        let mut again = client.report_lost_events();
        if again {
            client.notify(&self.state.event().encode().into());
        }
        if client.dismissed {
            self.withdraw(key, |_| true);
        } else if client.channel.gone {
            self.withdraw(key, |open| open.verb != Verb::Send);
            self.limit_orphans(key);
        }
        again |= PACKET.with_borrow_mut(|packet| match self.clients[key].bare {
            Some(_) => self.state != State::Opening && self.serve_bare(key, packet),
            None => self.serve_framed(key, packet),
        });
        let client = &mut self.clients[key];
        // Its last packets come first, since one may confirm a message.
        if client.channel.gone && !again && !client.has_open(Verb::Receive) {
            self.reclaim(key);
        }
        if again {
            self.wake(key);
        } else if self.clients[key].is_finished() {
            self.remove_client(key);
        } else if self.clients[key].channel.ended {
            // The end of its stream may have been read just now, and changes what is watched for.
            self.clients[key].channel.flush(&self.registry);
            if self.clients[key].is_finished() {
                self.remove_client(key);
            }
        }
        true
    }

    fn remove_client(&mut self, key: usize) {
        if self.clients[key].channel.has_gone() {
            self.reclaim(key);
        }
        let client = self.clients.remove(key);
        if client.monitors {
            self.monitor.unsubscribe(key);
        }
        if client.address.is_some() {
            self.station.close(&mut self.cx, client.endpoint);
        }
    }
}
