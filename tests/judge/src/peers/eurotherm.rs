//! Eurotherm controllers behind a serial server. They answer every request, in order, and no answer
//! says whose it is.
//!
//! So an answer that came long after its last request could not be told from the next station's.
//! These never send one: if a busy machine has held them up, they stay silent.

use std::io::{self, Write};
use std::net::TcpStream;
use std::os::fd::AsFd;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use crate::hazards::Hazards;
use crate::net::{Port, answer, hear, readable};
use crate::plan::Mishap;

const STX: u8 = 0x02;
const ETX: u8 = 0x03;
const EOT: u8 = 0x04;
const ENQ: u8 = 0x05;
const ACK: u8 = 0x06;

/// Each value that was selected, with its unit's number.
pub(crate) type Selections = Arc<Mutex<Vec<(usize, String)>>>;

/// The measured value of a unit.
pub(crate) fn value(unit: usize) -> String {
    format!("{unit}{unit}{unit}.5")
}

struct Bus {
    hazards: Arc<Hazards>,
    selections: Selections,
    /// The control station's reply timer.
    timer: Duration,
}

/// Puts units 1 to 9 of group 0 behind a port.
pub(crate) fn start(port: &Port, timer: Duration, hazards: Arc<Hazards>) -> io::Result<Selections> {
    let listener = port.listen()?;
    let selections = Selections::default();
    let bus = Bus {
        hazards,
        selections: selections.clone(),
        timer,
    };
    thread::spawn(move || {
        while !bus.hazards.is_over() {
            let quiet = Instant::now();
            if let Some(caller) = answer(&listener) {
                bus.serve(&caller, quiet);
            }
        }
    });
    Ok(selections)
}

impl Bus {
    /// `quiet` is a time before which nothing that is still unread had come.
    fn serve(&self, caller: &TcpStream, mut quiet: Instant) {
        let mut request = Vec::new();
        let mut late: Option<(Vec<u8>, Instant)> = None;
        while !self.hazards.is_over() {
            let looked = Instant::now();
            if !readable([Some(caller.as_fd())], Duration::from_millis(50))[0] {
                quiet = looked;
                // Nobody has asked again, as nobody does after a select.
                let overdue = late.take_if(|(_, asked)| asked.elapsed() > self.timer * 5 / 4);
                if let Some((reply, asked)) = overdue {
                    self.say(caller, &reply, asked + self.timer * 7 / 4);
                }
                continue;
            }
            let asked = std::mem::replace(&mut quiet, Instant::now());
            let deadline = asked + self.timer / 2;
            let Some(bytes) = hear(caller) else { return };
            for byte in bytes {
                let Some(mut reply) = self.take(&mut request, byte) else {
                    continue;
                };
                self.hazards.transmission(|| {});
                // If it is another station that is asked now, the late answer stays unsaid.
                if let Some((earlier, _)) = late.take()
                    && earlier == reply
                    && reply != [ACK]
                {
                    self.say(caller, &earlier, deadline);
                }
                match self.hazards.reply() {
                    Some(Mishap::Late) => {
                        late = Some((reply, asked));
                        continue;
                    }
                    Some(Mishap::Repeated) => reply = reply.repeat(2),
                    None => {}
                }
                self.say(caller, &reply, deadline);
            }
        }
    }

    fn say(&self, mut caller: &TcpStream, reply: &[u8], deadline: Instant) {
        self.hazards.transmission(|| {
            if Instant::now() < deadline {
                // A caller that has gone is noticed when it is next read.
                let _ = caller.write_all(reply);
            }
        });
    }

    /// Adds a byte to the request, and gives the reply if that completes it.
    fn take(&self, request: &mut Vec<u8>, byte: u8) -> Option<Vec<u8>> {
        let is_check = request.last() == Some(&ETX);
        if byte == EOT && !is_check {
            request.clear();
            return None;
        }
        request.push(byte);
        let reply = match request[..] {
            [b'0', b'0', unit, _, b'P', b'V', ENQ] => {
                let mut block = format!("\x02PV{}\x03", value((unit & 0x0F).into())).into_bytes();
                block.push(block[1..].iter().fold(0, |check, byte| check ^ byte));
                block
            }
            [b'0', b'0', unit, _, STX, b'S', b'L', ref value @ .., ETX, _] => {
                let selection = ((unit & 0x0F).into(), String::from_utf8_lossy(value).into());
                self.selections
                    .lock()
                    .expect("no holder panics")
                    .push(selection);
                vec![ACK]
            }
            _ => return None,
        };
        request.clear();
        Some(reply)
    }
}
