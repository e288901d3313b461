//! Polls, and finding who wants service.

use oldwire_station::{EndpointId, Event, Outcome};

use super::fault::Fault;
use super::session::{LoopState, Session};
use super::wire::IDENTIFY;
use crate::identity::encode_entry;
use crate::{Address, Frame, Message, Target, code, status};

impl Session {
    pub async fn parallel_poll(&mut self) -> Result<Frame, Fault> {
        let back = self.wire.ask(IDENTIFY).await?;
        if back.is_identify() {
            Ok(back)
        } else {
            Err(Fault::Unexpected(back))
        }
    }

    /// The status of every device that has one.
    pub async fn serial_poll(&mut self) -> Result<Vec<(Address, Vec<u8>)>, Fault> {
        let mut statuses = Vec::new();
        for address in self.addresses().await? {
            statuses.extend(self.status(address).await?.map(|status| (address, status)));
        }
        self.wire.commands([Message::Unt]).await?;
        Ok(statuses)
    }

    /// Looks for service requests once, and gives the events for `watchers`.
    pub async fn look_for_requests(
        &mut self,
        watchers: &[(EndpointId, Target)],
        events: &mut Vec<(EndpointId, Event)>,
    ) -> Result<(), Fault> {
        self.restore().await?;
        if self.parallel_poll().await?.has_srq() {
            // Devices are found first, so that a fault cannot lose a status that has been read.
            let mut wanted = Vec::new();
            for (endpoint, target) in watchers {
                match self.locate(target).await {
                    Ok(address) => wanted.push((*endpoint, Some(address))),
                    Err(Fault::Invalid(_)) => wanted.push((*endpoint, None)),
                    Err(Fault::NotFound(_)) => {}
                    Err(fault) => return Err(fault),
                }
            }
            for (address, status) in requesters(self.serial_poll().await?) {
                let mut data = Vec::new();
                encode_entry(address, &status, &mut data);
                let note = format!("device {address} wants service");
                let event = Event::new(code::SERVICE_REQUEST)
                    .with_arg(status[0].into())
                    .with_data(data)
                    .with_note(note);
                let concerned = wanted
                    .iter()
                    .filter(|(_, only)| only.is_none_or(|only| only == address));
                events.extend(concerned.map(|&(endpoint, _)| (endpoint, event.clone())));
            }
        }
        self.wire.srq = false;
        if self.options.asynchronous {
            self.state = LoopState::Asynchronous;
            // A device's IDY may overtake or destroy the RFC, which need not return (section 5.4).
            if let Err(fault) = self.wire.commands([Message::Ear]).await
                && !self.wire.srq
            {
                tracing::debug!("asynchronous requests cannot be enabled: {fault}");
                return Err(fault);
            }
        }
        Ok(())
    }
}

/// The outcome of a parallel poll whose IDY came back as `identify`.
pub(super) fn poll_outcome(identify: Frame) -> Outcome {
    let arg = u32::from(identify.byte()) | u32::from(identify.has_srq()) << 8;
    Outcome::delivered().with_arg(arg)
}

/// Some devices clear their request bit before they send it. If none shows the bit, any with
/// something to report is taken to have asked.
fn requesters(mut statuses: Vec<(Address, Vec<u8>)>) -> Vec<(Address, Vec<u8>)> {
    let shows = |status: &[u8], mask: u8| status.first().is_some_and(|first| first & mask != 0);
    let any = statuses
        .iter()
        .any(|(_, status)| shows(status, status::SERVICE));
    statuses.retain(|(_, status)| {
        shows(
            status,
            if any {
                status::SERVICE
            } else {
                !status::SYSTEM
            },
        )
    });
    statuses
}
