//! What the controller knows of its loop, and how it finds devices there.

use std::time::Duration;

use oldwire_station::Instant;

use super::answers::Answers;
use super::assign::assign;
use super::fault::Fault;
use super::link::Link;
use super::options::{ControllerOptions, Subset};
use super::wire::Wire;
use crate::address::LAST_ADDRESS;
use crate::identity::MAX_ANSWER;
use crate::{Address, Identity, Message, Target};

/// Addresses are trusted this long. A device that is switched off and on loses its address, and
/// data sent to an address that nobody has comes round the loop as if it had been taken.
const TRUST: Duration = Duration::from_secs(2);
const CLEAR_TRIES: usize = 8;
/// Each powered-down device loses the frame that wakes it.
const WAKE_TRIES: usize = 40;
const MAX_LISTED: usize = 8;
pub(super) const UNADDRESS: [Message; 2] = [Message::Unt, Message::Unl];

/// What must be done before the loop can be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum LoopState {
    /// Clear it.
    Unknown,
    Normal,
    /// End asynchronous requests.
    Asynchronous,
    /// Answer TCT.
    Received,
    /// Wake it.
    PoweredDown,
}

pub(super) struct Session {
    pub wire: Wire,
    pub options: ControllerOptions,
    pub state: LoopState,
    pub answers: Answers,
    /// The devices in loop order, each with its identity once that has been read.
    devices: Vec<(Address, Option<Identity>)>,
    assigned: Option<Instant>,
    /// What the last assignment gave.
    automatic: Option<Vec<Address>>,
    /// Devices that other clients have reserved.
    pub reserved: Vec<Address>,
    /// It has sent AAU, which takes this controller's own address away too.
    pub unconfigured: bool,
}

impl Session {
    pub fn new(link: Link, options: ControllerOptions) -> Self {
        let wire = Wire::new(link, &options);
        let devices = Vec::new();
        let reserved = Vec::new();
        Self {
            wire,
            options,
            state: LoopState::Unknown,
            answers: Answers::default(),
            devices,
            assigned: None,
            automatic: None,
            reserved,
            unconfigured: false,
        }
    }

    pub fn forget_addresses(&mut self) {
        self.assigned = None;
    }

    /// Brings the loop to normal, synchronous operation. Only a system controller may send IFC.
    /// Section 5.4 takes any command and suggests NUL, but the final standard needs a universal one.
    pub async fn restore(&mut self) -> Result<(), Fault> {
        let (command, tries) = match std::mem::replace(&mut self.state, LoopState::Unknown) {
            LoopState::Normal => (None, 0),
            LoopState::Unknown if self.options.has(Subset::System) => {
                (Some(Message::Ifc), CLEAR_TRIES)
            }
            LoopState::PoweredDown => (Some(Message::Nop), WAKE_TRIES),
            _ => (Some(Message::Nop), CLEAR_TRIES),
        };
        if let Some(command) = command {
            self.wire.insist(command, tries).await?;
        }
        self.state = LoopState::Normal;
        Ok(())
    }

    /// The loop's addresses, given afresh if they are old.
    pub async fn addresses(&mut self) -> Result<Vec<Address>, Fault> {
        if self
            .assigned
            .is_none_or(|then| self.wire.link.now() >= then + TRUST)
        {
            self.assigned = None;
            self.devices.clear();
            let mut addresses = match self.options.has(Subset::AutoAddress) {
                true => self.assign().await?,
                false => self.call_roll().await?,
            };
            let unlisted = |fixed: &&Address| !addresses.contains(fixed);
            let fixed: Vec<Address> = self
                .options
                .fixed
                .iter()
                .filter(unlisted)
                .copied()
                .collect();
            addresses.extend(fixed);
            self.devices = addresses
                .into_iter()
                .map(|address| (address, None))
                .collect();
            self.assigned = Some(self.wire.link.now());
        }
        Ok(self.devices.iter().map(|&(address, _)| address).collect())
    }

    async fn assign(&mut self) -> Result<Vec<Address>, Fault> {
        self.unconfigured = true;
        let known = self.automatic.as_deref();
        let addresses = assign(&mut self.wire, self.options.addressing, known).await?;
        if known.is_some_and(|known| known != addresses) {
            tracing::debug!("the loop now has {} devices", addresses.len());
            self.answers.forget();
        }
        Ok(self.automatic.insert(addresses).clone())
    }

    /// The simple addresses that something answers to.
    async fn call_roll(&mut self) -> Result<Vec<Address>, Fault> {
        let mut present = Vec::new();
        for address in (0..=LAST_ADDRESS).map(Address::simple) {
            present.extend(self.is_alive(address).await?.then_some(address));
        }
        Ok(present)
    }

    async fn is_alive(&mut self, address: Address) -> Result<bool, Fault> {
        let identity = self.identify(address).await?;
        Ok(identity.accessory.is_some()
            || !identity.id.is_empty()
            || self.status(address).await?.is_some())
    }

    /// Makes a device the talker, with the controller as the only listener.
    pub async fn talker(&mut self, address: Address) -> Result<(), Fault> {
        self.wire
            .source([Message::Unl.frame()].into_iter().chain(address.talk()))
            .await
    }

    /// Makes these devices the only listeners.
    pub async fn listeners(&mut self, addresses: &[Address]) -> Result<(), Fault> {
        let mut frames = UNADDRESS.map(Message::frame).to_vec();
        frames.extend(addresses.iter().flat_map(|address| address.listen()));
        self.wire.source(frames).await
    }

    pub async fn status(&mut self, address: Address) -> Result<Option<Vec<u8>>, Fault> {
        self.talker(address).await?;
        self.wire.answer(Message::Sst, MAX_ANSWER).await
    }

    pub async fn identify(&mut self, address: Address) -> Result<Identity, Fault> {
        let index = self.devices.iter().position(|&(known, _)| known == address);
        if let Some(identity) = index.and_then(|index| self.devices[index].1.clone()) {
            return Ok(identity);
        }
        self.talker(address).await?;
        let accessory = self.wire.answer(Message::Sai, MAX_ANSWER).await?;
        let mut accessory = accessory.unwrap_or_default().into_iter();
        let id = self
            .wire
            .answer(Message::Sdi, MAX_ANSWER)
            .await?
            .unwrap_or_default();
        let identity = Identity {
            address,
            accessory: accessory.next(),
            accessory_rest: accessory.collect(),
            id: id.trim_ascii_end().to_vec(),
        };
        if let Some(index) = index {
            self.devices[index].1 = Some(identity.clone());
        }
        Ok(identity)
    }

    /// The address of a device that this client may use.
    pub async fn find(&mut self, target: &Target) -> Result<Address, Fault> {
        let address = self.locate(target).await?;
        if self.reserved.contains(&address) {
            Err(Fault::Reserved(address))
        } else {
            Ok(address)
        }
    }

    pub async fn locate(&mut self, target: &Target) -> Result<Address, Fault> {
        let (Target::Class(_, nth)
        | Target::Accessory(_, nth)
        | Target::LongAccessory(_, nth)
        | Target::Id(_, nth)) = target
        else {
            return match target {
                Target::Address(address) => self.confirm(*address).await,
                _ => Err(Fault::Invalid(
                    "this needs a device, not the whole loop".into(),
                )),
            };
        };
        let mut matches = 0;
        for address in self.addresses().await? {
            matches += u16::from(is_match(target, &self.identify(address).await?));
            if matches == *nth && matches > 0 {
                return Ok(address);
            }
        }
        Err(self.not_found(&format!("no {target}")))
    }

    /// An address that was not given out must show some sign of life.
    async fn confirm(&mut self, address: Address) -> Result<Address, Fault> {
        if self.addresses().await?.contains(&address) {
            return Ok(address);
        }
        // A device with a simple address takes no notice of a secondary one.
        let shadowed = self
            .devices
            .iter()
            .any(|(known, _)| known.primary == address.primary);
        if !shadowed && self.is_alive(address).await? {
            return Ok(address);
        }
        Err(self.not_found(&format!("no device at address {address}")))
    }

    fn not_found(&self, what: &str) -> Fault {
        let show = |(address, identity): &(Address, Option<Identity>)| match identity {
            Some(identity) => {
                let class = identity.class().unwrap_or("device");
                format!("{address} {class} {}", identity.id.escape_ascii())
                    .trim_end()
                    .into()
            }
            None => address.to_string(),
        };
        let list: Vec<String> = self.devices.iter().take(MAX_LISTED).map(show).collect();
        let more = if self.devices.len() > MAX_LISTED {
            " and more"
        } else {
            ""
        };
        Fault::NotFound(match list.is_empty() {
            true => format!("the loop has {what}: it is closed, but no device took an address"),
            false => format!("the loop has {what}; it has {}{more}", list.join(", ")),
        })
    }
}

fn is_match(target: &Target, device: &Identity) -> bool {
    match target {
        Target::Class(class, _) => device.accessory.is_some_and(|id| id >> 4 == *class),
        Target::Accessory(id, _) => device.accessory == Some(*id),
        Target::LongAccessory(id, _) => device.accessory_id() == *id,
        Target::Id(id, _) => {
            let first_line = device
                .id
                .split(|b| b"\r\n".contains(b))
                .next()
                .unwrap_or_default();
            first_line.trim_ascii().eq_ignore_ascii_case(id.as_bytes())
        }
        Target::Loop | Target::Address(_) => false,
    }
}
