//! Giving out addresses (sections 2.14 to 2.16).

use super::fault::Fault;
use super::wire::Wire;
use crate::address::LAST_ADDRESS;
use crate::{Address, Message};

/// Enough for two alike to follow a good one and a damaged one.
const TRIES: usize = 4;

/// Which kind of address a device that can take several is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Addressing {
    /// Simple addresses first; then extended and multiple ones, for devices that take no other.
    #[default]
    Auto,
    /// Only simple addresses, as an HP-41 gives.
    Simple,
    /// Extended addresses first, so that the loop can have 961 devices.
    Extended,
}

/// Primary addresses go out from 1. Address 0 is by custom the controller's, so it goes last.
struct Assignment<'a> {
    wire: &'a mut Wire,
    primaries: u8,
    addresses: Vec<Address>,
}

/// Addresses the loop, until it gives the `known` addresses or the same ones twice running.
///
/// Devices change an auto address frame, so its return does not check it; and data for an address
/// that damage has made up would come round as if it had been taken.
pub(super) async fn assign(
    wire: &mut Wire,
    addressing: Addressing,
    known: Option<&[Address]>,
) -> Result<Vec<Address>, Fault> {
    let mut last = None;
    for _ in 0..TRIES {
        let addresses = assign_once(wire, addressing).await?;
        if known == Some(&addresses[..]) || last.as_ref() == Some(&addresses) {
            return Ok(addresses);
        }
        if last.is_some() {
            tracing::debug!("the addresses came out otherwise than before; giving them again");
        }
        last = Some(addresses);
    }
    Err(Fault::Unsteady)
}

/// Unconfigures the loop and addresses it afresh.
async fn assign_once(wire: &mut Wire, addressing: Addressing) -> Result<Vec<Address>, Fault> {
    wire.commands([Message::Aau]).await?;
    let mut assignment = Assignment {
        wire,
        primaries: 0,
        addresses: Vec::new(),
    };
    if addressing == Addressing::Extended {
        assignment.extended().await?;
    }
    let simple = assignment.counted(Message::Aad).await?;
    assignment
        .addresses
        .extend(simple.into_iter().map(Address::simple));
    if addressing == Addressing::Auto {
        // Before AMP, since ZES is also AES0.
        assignment.extended().await?;
    }
    if addressing != Addressing::Simple {
        assignment.multiple().await?;
    }
    Ok(assignment.addresses)
}

impl Assignment<'_> {
    fn next_primary(&mut self) -> Result<u8, Fault> {
        self.primaries += 1;
        match self.primaries {
            ..=LAST_ADDRESS => Ok(self.primaries),
            31 => Ok(0),
            _ => Err(Fault::TooMany),
        }
    }

    /// Sends the frame `kind(first)`, and tells by how much the devices incremented it.
    async fn increment(&mut self, kind: fn(u8) -> Message, first: u8) -> Result<u8, Fault> {
        let back = self.wire.ask(kind(first)).await?;
        let step = back.bits().checked_sub(kind(first).frame().bits());
        let step = step.filter(|&step| step <= u16::from(LAST_ADDRESS + 1 - first));
        step.map(|step| step as u8).ok_or(Fault::Unexpected(back))
    }

    /// Gives a primary address to each device that increments `kind`. If the illegal address comes
    /// back there may be more, so it asks again.
    async fn counted(&mut self, kind: fn(u8) -> Message) -> Result<Vec<u8>, Fault> {
        let mut taken = Vec::new();
        loop {
            let first = if self.primaries < LAST_ADDRESS {
                self.primaries + 1
            } else {
                0
            };
            let count = self.increment(kind, first).await?;
            for _ in 0..count {
                taken.push(self.next_primary()?);
            }
            if first + count <= LAST_ADDRESS {
                return Ok(taken);
            }
        }
    }

    async fn extended(&mut self) -> Result<(), Fault> {
        loop {
            let count = self.increment(Message::Aes, 0).await?;
            if count > 0 {
                let primary = self.next_primary()?;
                self.wire.commands([Message::Aep(primary)]).await?;
                self.addresses
                    .extend((0..count).map(|secondary| Address::extended(primary, secondary)));
            }
            if count <= LAST_ADDRESS {
                return Ok(());
            }
        }
    }

    async fn multiple(&mut self) -> Result<(), Fault> {
        for primary in self.counted(Message::Amp).await? {
            let functions = self.increment(Message::Aes, 0).await?;
            self.addresses
                .extend((0..functions).map(|secondary| Address::extended(primary, secondary)));
        }
        Ok(())
    }
}
