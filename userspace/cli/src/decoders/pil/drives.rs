//! What an operation means to a drive.
//!
//! DDL and DDT mean what the device says they mean, so they are explained as a drive's only where
//! the device has not been heard to be something else.

use std::collections::BTreeMap;

use oldwire_pil::{Message, filbert, status};

const DRIVE_CLASS: u8 = 1;

/// A primary address, and the secondary address that followed it.
type Address = (u8, Option<u8>);

#[derive(Clone, Copy)]
enum Order {
    Listener(u8),
    Talker(u8),
}

impl Order {
    fn words(self, data: &[u8]) -> String {
        match self {
            Self::Listener(number) => filbert::listener_words(number, data),
            Self::Talker(number) => filbert::talker_words(number, data),
        }
    }
}

#[derive(Default)]
struct Device {
    accessory: Option<u8>,
    /// The last commands, which say what later data is.
    ddl: Option<u8>,
    ddt: Option<u8>,
}

impl Device {
    fn may_be_drive(&self) -> bool {
        match self.accessory {
            Some(accessory) => accessory >> 4 == DRIVE_CLASS,
            None => self.ddl.is_some() || self.ddt.is_some(),
        }
    }
}

/// Follows the commands on a loop.
#[derive(Default)]
pub struct Drives {
    devices: BTreeMap<Address, Device>,
    talker: Option<Address>,
    /// The device that was last made a listener. A drive is given its commands alone.
    listener: Option<Address>,
    /// LAD or TAD, if only secondary addresses have come since.
    primary: Option<Message>,
    /// The commands of the operation under way.
    orders: Vec<(Address, Order)>,
}

impl Drives {
    /// Takes note of a message other than RFC.
    pub fn see(&mut self, message: Message) {
        match (message, self.primary.take()) {
            (Message::Lad(address), _) => {
                self.listener = Some((address, None));
                self.primary = Some(message);
            }
            (Message::Tad(address), _) => {
                self.talker = Some((address, None));
                self.primary = Some(message);
            }
            (Message::Sad(secondary), Some(Message::Lad(address))) => {
                self.listener = Some((address, Some(secondary)));
            }
            (Message::Sad(secondary), Some(Message::Tad(address))) => {
                self.talker = Some((address, Some(secondary)));
            }
            (Message::Unl, _) => self.listener = None,
            (Message::Unt, _) => self.talker = None,
            (Message::Ifc, _) => {
                self.listener = None;
                self.talker = None;
            }
            (Message::Ddl(number), _) => self.order(self.listener, Order::Listener(number)),
            (Message::Ddt(number), _) => self.order(self.talker, Order::Talker(number)),
            _ => {}
        }
    }

    fn order(&mut self, address: Option<Address>, order: Order) {
        let Some(address) = address else { return };
        let device = self.devices.entry(address).or_default();
        match order {
            Order::Listener(number) => device.ddl = Some(number),
            Order::Talker(number) => device.ddt = Some(number),
        }
        self.orders.push((address, order));
    }

    /// Whether the operation under way has a device dependent command.
    pub fn has_orders(&self) -> bool {
        !self.orders.is_empty()
    }

    /// Ends an operation, whose talker was started by `start`, and explains it if it was a drive's.
    pub fn explain(&mut self, start: Option<Message>, data: &[u8]) -> Option<String> {
        let mut phrases: Vec<(Address, String)> = Vec::new();
        let mut orders = std::mem::take(&mut self.orders);
        if let Some((address, order)) = self.owner_of_data(start).filter(|_| !data.is_empty()) {
            // The command is told once, together with its data.
            let same_side = |last: &mut (Address, Order)| {
                last.0 == address && matches!(last.1, Order::Talker(_)) == start.is_some()
            };
            orders.pop_if(same_side);
            phrases.push((address, order.words(data)));
        }
        let commands = orders.iter();
        phrases.splice(..0, commands.map(|&(to, order)| (to, order.words(&[]))));
        match (start, self.talker, data.first()) {
            (Some(Message::Sai), Some(talker), Some(&accessory)) => {
                self.devices.entry(talker).or_default().accessory = Some(accessory);
            }
            (Some(Message::Sst), Some(talker), Some(&first)) => {
                phrases.push((talker, status::drive(first).into()));
            }
            _ => {}
        }
        self.sentence(&phrases)
    }

    /// The device that a transfer's data is for or from, and the command that it belongs to.
    fn owner_of_data(&self, start: Option<Message>) -> Option<(Address, Order)> {
        match start {
            None => {
                let number = self.devices.get(&self.listener?)?.ddl?;
                Some((self.listener?, Order::Listener(number)))
            }
            Some(Message::Sda) => {
                let number = self.devices.get(&self.talker?)?.ddt?;
                Some((self.talker?, Order::Talker(number)))
            }
            Some(_) => None,
        }
    }

    fn sentence(&self, phrases: &[(Address, String)]) -> Option<String> {
        let mut subject = "drive";
        let mut words = Vec::new();
        for (address, phrase) in phrases {
            let device = self.devices.get(address);
            let Some(device) = device.filter(|device| device.may_be_drive()) else {
                continue;
            };
            if device.accessory.is_none() {
                subject = "if a drive";
            }
            words.push(phrase.as_str());
        }
        (!words.is_empty()).then(|| format!("{subject}: {}", words.join("; ")))
    }
}
