//! What a client leaves unread is put back, or else logged and counted.

use oldwire_text::printable;

use super::Service;
use super::ledger::Stake;

impl Service {
    /// Takes back what a client that has gone had not read. It must have no receive open.
    pub(super) fn reclaim(&mut self, key: usize) {
        let client = &mut self.clients[key];
        let unread = client.channel.take_unread();
        let endpoint = client.endpoint;
        let mut receipts = Vec::new();
        for packet in unread {
            match (packet.stake, packet.is_certain) {
                (Stake::Message(receipt), true) => receipts.push(receipt),
                (Stake::Message(receipt), false) => receipts.push(receipt.doubtful()),
                (Stake::Answer(len), is_certain) => {
                    let verb = if is_certain { "is" } else { "may be" };
                    let note = format!("an answer of {len} bytes {verb} lost: its client has gone");
                    self.report_clients_loss(key, &note);
                }
            }
        }
        self.station.put_back(&mut self.cx, endpoint, receipts);
        self.carry_out_actions();
    }

    /// The line is closing for good, and with it goes whatever no client has.
    pub(super) fn give_up_unread(&mut self) {
        for key in self.client_keys() {
            let channel = &mut self.clients[key].channel;
            channel.prepare_to_close();
            channel.flush(&self.registry);
            if !channel.has_gone() {
                // What is in its socket stays there for it to read.
                channel.forget_sent();
            }
            self.reclaim(key);
        }
        self.station.give_up_unread(&mut self.cx);
        self.carry_out_actions();
    }

    pub(super) fn report_clients_loss(&mut self, key: usize, note: &str) {
        let address = self.clients[key].address.clone().unwrap_or_default();
        self.report_loss(&address, note);
    }

    pub(super) fn report_loss(&mut self, address: &str, note: &str) {
        tracing::warn!(
            "{}: {}: {}",
            self.name(),
            printable(address),
            printable(note)
        );
        self.tallies.count_loss(address);
    }
}
