//! A client stays, but its part in a transmission ends early, or its block becomes safe.

use oldwire_station::{Action, Context, EndpointId};

use super::{Link, State};

impl Link {
    /// A client will send no more of its message, so the receiver must see that broken off.
    pub fn lose_sender(&mut self, cx: &mut Context, endpoint: EndpointId) {
        self.outbox.forget(endpoint);
        if let State::Master(master) = &mut self.state {
            master.deserted |= master.endpoint == endpoint;
        }
        self.review(cx);
    }

    /// A client will take no more of its message, so the sender must be turned away.
    pub fn lose_reader(&mut self, cx: &mut Context, endpoint: EndpointId) {
        let Some(client) = self.clients.get_mut(&endpoint) else {
            return;
        };
        let untaken = client.drop_backlog();
        match &mut self.state {
            State::Slave(slave) if slave.is_read_by(endpoint) => slave.lose_reader(endpoint, true),
            // A sender may take WACK for an acknowledgement, and end without asking again.
            _ if untaken > 0 => cx.act(Action::Lost {
                address: "bisync".into(),
                note: format!(
                    "{untaken} bytes may be lost: their reader went after their sender had"
                ),
            }),
            _ => {}
        }
        self.review(cx);
    }

    /// The block that a client had tentatively can be acknowledged.
    pub fn confirm(&mut self, cx: &mut Context, endpoint: EndpointId) {
        if let Some(client) = self.clients.get_mut(&endpoint) {
            client.confirm();
        }
        self.review(cx);
    }
}
