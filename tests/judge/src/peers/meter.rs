//! An HP-IL instrument on a TCP ring. Its reading is always the answer to the last question that it
//! heard, as a real meter's follows its last command.

use std::collections::VecDeque;
use std::io::{self, Read, Write};
use std::sync::{Arc, Mutex};
use std::thread;

use crate::hazards::Hazards;
use crate::net::{Port, answer};

const END: u16 = 0x200;
const LAD: u16 = 0x420;
const UNL: u16 = 0x43F;
const TAD: u16 = 0x440;
const UNT: u16 = 0x45F;
const IFC: u16 = 0x490;
const AAU: u16 = 0x49A;
const ETO: u16 = 0x540;
const ETE: u16 = 0x541;
const NRD: u16 = 0x542;
const SDA: u16 = 0x560;
const SST: u16 = 0x561;
const SDI: u16 = 0x562;
const SAI: u16 = 0x563;
const AAD: u16 = 0x580;
/// The class of electronic instruments.
const ACCESSORY_ID: u8 = 0x51;

/// The reading that follows a question, which is one word.
pub(crate) fn reading(question: &str) -> String {
    format!("={}", question.trim())
}

#[derive(Default)]
struct Meter {
    address: Option<u16>,
    listener: bool,
    talker: bool,
    /// The frame that is on its way round, and then those still to be sent.
    sending: VecDeque<u16>,
    /// Every data byte that it has been sent.
    heard: Arc<Mutex<String>>,
}

/// Puts a meter on the ring between two ports, and gives the record of what it hears.
pub(crate) fn start(
    port: &Port,
    next: Arc<Port>,
    hazards: Arc<Hazards>,
) -> io::Result<Arc<Mutex<String>>> {
    let listener = port.listen()?;
    let mut onward = next.call().ok_or(io::ErrorKind::ConnectionRefused)?;
    let mut meter = Meter::default();
    let heard = meter.heard.clone();
    thread::spawn(move || {
        while !hazards.is_over() {
            let Some(mut before) = answer(&listener) else {
                continue;
            };
            let mut frame = [0; 2];
            while before.read_exact(&mut frame).is_ok() {
                let frame = meter.handle(u16::from_be_bytes(frame));
                // The relay goes only when the trial is over.
                let _ = onward.write_all(&frame.to_be_bytes());
            }
        }
    });
    Ok(heard)
}

impl Meter {
    /// The frame to pass on for this one.
    fn handle(&mut self, frame: u16) -> u16 {
        match frame {
            0x000..0x400 => return self.data(frame),
            0x400..0x500 => self.command(frame),
            NRD => self.sending.truncate(1),
            SDA if self.talker => return self.talk(self.message().as_bytes(), END),
            SST if self.talker => return self.talk(&[0], 0),
            SDI if self.talker => return self.talk(b"METER\r\n", 0),
            SAI if self.talker => return self.talk(&[ACCESSORY_ID], 0),
            AAD..0x59F if self.address.is_none() => {
                self.address = Some(frame - AAD);
                return frame + 1;
            }
            _ => {}
        }
        frame
    }

    fn command(&mut self, frame: u16) {
        self.sending.clear();
        let is_mine = self.address == Some(frame & 0x1F);
        match frame {
            IFC => {
                self.listener = false;
                self.talker = false;
            }
            AAU => self.address = None,
            UNL => self.listener = false,
            LAD..UNL if is_mine => {
                self.listener = true;
                self.talker = false;
            }
            TAD..=UNT => {
                self.talker = is_mine;
                self.listener &= !is_mine;
            }
            _ => {}
        }
    }

    fn data(&mut self, frame: u16) -> u16 {
        match self.sending.pop_front() {
            Some(sent) if sent == frame => self.sending.front().copied().unwrap_or(ETO),
            Some(_) => {
                self.sending.clear();
                ETE
            }
            None => {
                if self.listener {
                    self.heard
                        .lock()
                        .expect("no holder panics")
                        .push(frame as u8 as char);
                }
                frame
            }
        }
    }

    /// The answer to all that has come since the last tag.
    fn message(&self) -> String {
        let heard = self.heard.lock().expect("no holder panics");
        let start = heard.rfind(|character: char| character.is_ascii_uppercase());
        reading(&heard[start.unwrap_or(0)..]) + "\r\n"
    }

    /// Begins to send, with `last` added to the last frame.
    fn talk(&mut self, bytes: &[u8], last: u16) -> u16 {
        self.sending = bytes.iter().map(|&byte| byte.into()).collect();
        self.sending[bytes.len() - 1] |= last;
        self.sending[0]
    }
}
