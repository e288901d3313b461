//! A control unit, whose displays are whoever gives it records and takes them.

use std::collections::{BTreeMap, VecDeque};
use std::time::Duration;

use tracing::debug;

use crate::address::ALL_DEVICES;
use crate::message::Message;
use crate::offer::{Offer, Verdict};
use crate::stream::{ESC, READ_MODIFIED, is_command, is_read};
use crate::{Address, Block, Device, Heard, MAX_RECORD, Party, StatusSense, Step, Transmission};

/// How often a block is sent again or asked about.
const RETRIES: u32 = 15;
/// How long a display has to answer a read command. The control station waits 3 s.
const READ_TIME: Duration = Duration::from_secs(2);

#[derive(Default)]
struct Port {
    attached: bool,
    busy: bool,
    /// It has said that it is busy, and must say when it is no longer.
    owes_device_end: bool,
    status: Option<StatusSense>,
    /// Each stays until it has been acknowledged.
    inputs: VecDeque<Vec<u8>>,
}

struct Selection {
    port: Address,
    blocks: usize,
    reply: Transmission,
    /// A command whose blocks have so far ended in ETB.
    command: Vec<u8>,
}

struct Sending {
    port: Address,
    message: Message,
    offer: Offer,
    rest: VecDeque<Block>,
    /// How many blocks of this exchange have been sent.
    count: usize,
    /// The ports that the poll has yet to come to. `None` in the answer to a read command.
    further: Option<VecDeque<Address>>,
}

enum State {
    /// It waits for its address.
    Control,
    Selected(Selection),
    /// A display has been given a read command, and has until then to answer.
    Reading(Address, Duration),
    Sending(Box<Sending>),
}

/// A control unit with 32 ports.
pub struct Cluster {
    address: Address,
    ports: BTreeMap<Address, Port>,
    state: State,
    outbox: Option<Transmission>,
    outputs: VecDeque<(Address, Vec<u8>)>,
}

impl Cluster {
    /// A cluster whose displays are all switched off.
    pub fn new(address: Address) -> Self {
        Self {
            address,
            ports: BTreeMap::new(),
            state: State::Control,
            outbox: None,
            outputs: VecDeque::new(),
        }
    }

    fn port(&mut self, port: Address) -> &mut Port {
        self.ports.entry(port).or_default()
    }

    fn device(&self, port: Address) -> Device {
        let unit = self.address;
        Device { unit, port }
    }

    /// Switches a display on at the first free port, if there is one.
    pub fn attach(&mut self) -> Option<Device> {
        let free = Address::all().find(|&port| !self.port(port).attached)?;
        *self.port(free) = Port {
            attached: true,
            status: Some(StatusSense::DEVICE_END),
            ..Port::default()
        };
        Some(self.device(free))
    }

    /// Switches a display off. Like a real cluster, this one says so only when it is asked about it.
    pub fn detach(&mut self, port: Address) {
        *self.port(port) = Port::default();
    }

    /// Says whether a display has yet to take what it was last given.
    pub fn set_busy(&mut self, port: Address, busy: bool) {
        let port = self.port(port);
        port.busy = busy;
        if !busy && std::mem::take(&mut port.owes_device_end) {
            port.status.get_or_insert(StatusSense::DEVICE_END);
        }
    }

    /// Takes a record from a display.
    pub fn input(&mut self, port: Address, record: Vec<u8>) {
        if matches!(self.state, State::Reading(reader, _) if reader == port) {
            self.state = self.send(port, Message::Input(self.device(port), record), 1, None);
        } else if self.port(port).attached && !record.is_empty() {
            self.port(port).inputs.push_back(record);
        }
    }

    /// How many records of a display wait for a poll. Its reader keeps this small.
    pub fn backlog(&self, port: Address) -> usize {
        self.ports.get(&port).map_or(0, |port| port.inputs.len())
    }

    /// The oldest record for a display. Take them all after each hearing.
    pub fn next_output(&mut self) -> Option<(Address, Vec<u8>)> {
        self.outputs.pop_front()
    }

    fn say(&mut self, transmission: Transmission, state: State) -> State {
        self.outbox = Some(transmission);
        state
    }

    fn called(&mut self, unit: u8, device: u8) -> State {
        match Address::from_character(device) {
            None if unit == self.address.character() && device == ALL_DEVICES => {
                self.send_next(Address::all().collect(), 1)
            }
            Some(port) if unit == self.address.character() => {
                self.note_absence(port);
                self.send_next([port].into(), 1)
            }
            Some(port) if unit == self.address.selection_character() => self.select(port),
            _ => State::Control,
        }
    }

    fn note_absence(&mut self, port: Address) {
        let port = self.port(port);
        if !port.attached {
            port.status = Some(StatusSense::INTERVENTION_REQUIRED);
        }
    }

    fn select(&mut self, address: Address) -> State {
        self.note_absence(address);
        let port = self.port(address);
        if port.status.is_some() {
            return self.say(Transmission::Rvi, State::Control);
        }
        if port.busy {
            port.owes_device_end = true;
            return self.say(Transmission::Wack, State::Control);
        }
        let selection = Selection {
            port: address,
            blocks: 0,
            reply: Transmission::Ack0,
            command: Vec::new(),
        };
        self.say(Transmission::Ack0, State::Selected(selection))
    }

    /// Ends the exchange with EOT, which tells the control station to poll for the reason.
    fn reject(&mut self, port: Address, conditions: StatusSense) -> State {
        debug!(
            "{}: a command is rejected with {conditions}",
            self.device(port)
        );
        self.port(port).status = Some(conditions);
        self.say(Transmission::Eot, State::Control)
    }

    fn receive(&mut self, now: Duration, mut selection: Selection, block: Block) -> State {
        let port = selection.port;
        if !self.port(port).attached {
            return self.reject(port, StatusSense::INTERVENTION_REQUIRED);
        }
        // After ETB, one host begins another command, and another goes on with the same.
        if block.text.first() == Some(&ESC) {
            self.pass_on(port, std::mem::take(&mut selection.command));
        }
        selection.command.extend(block.text);
        let command = match selection.command[..] {
            _ if selection.command.len() > MAX_RECORD => None,
            [ESC, command, ..] => Some(command),
            _ => None,
        };
        let Some(command) = command else {
            return self.reject(port, StatusSense::OPERATION_CHECK);
        };
        if !is_command(command) {
            return self.reject(port, StatusSense::COMMAND_REJECT);
        }
        if is_read(command) {
            return self.read(now, port, command);
        }
        if block.last {
            self.pass_on(port, std::mem::take(&mut selection.command));
        }
        selection.blocks += 1;
        selection.reply = Transmission::ack(selection.blocks);
        self.say(selection.reply.clone(), State::Selected(selection))
    }

    fn pass_on(&mut self, port: Address, command: Vec<u8>) {
        if let [ESC, record @ ..] = command.as_slice() {
            self.outputs.push_back((port, record.to_vec()));
        }
    }

    fn read(&mut self, now: Duration, port: Address, command: u8) -> State {
        // A key that has been pressed is the answer, and is then not given to a poll as well.
        if command == READ_MODIFIED
            && let Some(record) = self.port(port).inputs.front().cloned()
        {
            return self.send(port, Message::of_record(self.device(port), record), 1, None);
        }
        self.outputs.push_back((port, vec![command]));
        State::Reading(port, now + READ_TIME)
    }

    /// Sends the message of the first of `ports` that has one, or else EOT.
    fn send_next(&mut self, mut ports: VecDeque<Address>, count: usize) -> State {
        while let Some(address) = ports.pop_front() {
            let device = self.device(address);
            let port = self.port(address);
            let message = match (port.status, port.inputs.front()) {
                (Some(conditions), _) => Message::Status(device, conditions),
                (None, Some(record)) => Message::of_record(device, record.clone()),
                (None, None) => continue,
            };
            return self.send(address, message, count, Some(ports));
        }
        self.say(Transmission::Eot, State::Control)
    }

    fn send(
        &mut self,
        port: Address,
        message: Message,
        count: usize,
        further: Option<VecDeque<Address>>,
    ) -> State {
        let mut rest = VecDeque::from(message.blocks());
        let Some(first) = rest.pop_front() else {
            return self.say(Transmission::Eot, State::Control);
        };
        let mut sending = Box::new(Sending {
            port,
            message,
            offer: Offer::new(first, count, RETRIES),
            rest,
            count,
            further,
        });
        self.say(sending.offer.send(), State::Sending(sending))
    }

    fn replied(&mut self, mut sending: Box<Sending>, heard: Heard) -> State {
        let verdict = match heard {
            // The answer to a read is the reply to the command, and so is given again for ENQ.
            Heard::Sound(Transmission::Enq) if sending.further.is_none() && sending.count == 1 => {
                Verdict::Say(sending.offer.send())
            }
            // The block is taken, and ENQ asks when the next may come.
            Heard::Sound(Transmission::Wack) => Verdict::Say(Transmission::Enq),
            // The block is taken, and the control station wants the line when the message has ended.
            Heard::Sound(Transmission::Rvi) => {
                sending.further = Some(VecDeque::new());
                Verdict::Taken
            }
            _ => sending.offer.hear(&heard),
        };
        match verdict {
            Verdict::Wait => State::Sending(sending),
            Verdict::Say(transmission) => self.say(transmission, State::Sending(sending)),
            Verdict::Taken => self.go_on(sending),
            Verdict::Refused | Verdict::Unanswered => {
                debug!("a block is given up, and its message kept for the next poll");
                State::Control
            }
        }
    }

    fn go_on(&mut self, mut sending: Box<Sending>) -> State {
        sending.count += 1;
        if let Some(block) = sending.rest.pop_front() {
            sending.offer = Offer::new(block, sending.count, RETRIES);
            return self.say(sending.offer.send(), State::Sending(sending));
        }
        // Another display may have taken the port meanwhile, and what it has to say is kept.
        let port = self.port(sending.port);
        match sending.message {
            Message::Status(_, conditions) => _ = port.status.take_if(|now| *now == conditions),
            Message::Input(_, record) | Message::TestRequest(record) => {
                if port.inputs.front() == Some(&record) {
                    port.inputs.pop_front();
                }
            }
        }
        self.send_next(sending.further.unwrap_or_default(), sending.count)
    }
}

impl Party for Cluster {
    fn step(&mut self, now: Duration) -> Step {
        if let State::Reading(port, due) = self.state {
            if now < due {
                return Step::Rest(due);
            }
            self.state = self.reject(port, StatusSense::EQUIPMENT_CHECK);
        }
        self.outbox.take().map_or(Step::Listen, Step::Send)
    }

    fn hear(&mut self, now: Duration, heard: Heard) {
        self.state = match (std::mem::replace(&mut self.state, State::Control), heard) {
            (state, Heard::Sound(ending @ (Transmission::Eot | Transmission::Call(..)))) => {
                if let State::Selected(selection) = state {
                    // A 3270 takes ETB for the end of a command, and this one has been acknowledged.
                    self.pass_on(selection.port, selection.command);
                }
                match ending {
                    Transmission::Call(unit, device) => self.called(unit, device),
                    _ => State::Control,
                }
            }
            (State::Selected(selection), Heard::Sound(Transmission::Text(block))) => {
                self.receive(now, selection, block)
            }
            (State::Selected(selection), Heard::Sound(Transmission::Enq)) => {
                self.say(selection.reply.clone(), State::Selected(selection))
            }
            (State::Selected(mut selection), Heard::Damaged) => {
                selection.reply = Transmission::Nak;
                self.say(Transmission::Nak, State::Selected(selection))
            }
            (State::Sending(sending), heard) => self.replied(sending, heard),
            (state, _) => state,
        };
    }

    fn line_lost(&mut self) {
        self.state = State::Control;
        self.outbox = None;
        // The next control station may be a new one, which knows of no display.
        for port in self.ports.values_mut().filter(|port| port.attached) {
            port.status = Some(StatusSense::DEVICE_END);
        }
    }
}
