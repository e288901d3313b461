//! One display's connection to the host, and what the display shows while it has none.

use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::time::{Duration, Instant};

use mio::net::TcpStream;
use nix::poll::PollFd;
use oldwire_ibm3270::{COLUMNS, Control, Tn3270};

use super::peer::Peer;
use super::{Device, News};
use crate::dcs1c::{Code, CodePage};

/// How long after a failure the host is called again, unless a key is pressed first.
const RETRY_TIME: Duration = Duration::from_secs(5);

/// A tn3270 host, and how displays are to appear to it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Host {
    /// Where it listens. Each is tried in turn.
    pub addresses: Vec<SocketAddr>,
    /// What each display says that it is. The default is `IBM-3278-2`.
    pub terminal_type: String,
}

impl Host {
    /// The host at `address`, such as `127.0.0.1:3270`. A name is looked up now, and only now.
    pub fn new(address: impl ToSocketAddrs) -> io::Result<Self> {
        Ok(Self {
            addresses: address.to_socket_addrs()?.collect(),
            terminal_type: "IBM-3278-2".into(),
        })
    }
}

/// A screen of Oldwire's own. It is in capitals, since some displays have no other letters.
fn screen(lines: &[&str]) -> Vec<u8> {
    let page = CodePage::usual(Code::Ebcdic);
    let mut rows = Vec::new();
    for line in lines {
        let line = line.to_uppercase();
        let line: Vec<u8> = line.chars().filter_map(|c| page.encode(c)).collect();
        rows.extend(line.chunks(COLUMNS - 1).map(<[u8]>::to_vec));
    }
    oldwire_ibm3270::notice(&rows)
}

pub(super) struct Session<'a> {
    device: Device,
    host: &'a Host,
    peer: Option<Peer>,
    /// The place among the host's addresses of the one to call.
    attempt: usize,
    call_at: Instant,
    /// The connection has been reported.
    established: bool,
    /// Why there is no connection, while the display says so.
    trouble: Option<String>,
    /// The display has been given that since a key was last pressed.
    is_trouble_shown: bool,
    /// Input that has come before the first call was answered.
    early: Option<Vec<u8>>,
}

impl<'a> Session<'a> {
    pub fn new(device: Device, host: &'a Host) -> Self {
        Self {
            device,
            host,
            peer: None,
            attempt: 0,
            call_at: Instant::now(),
            established: false,
            trouble: None,
            is_trouble_shown: false,
            early: None,
        }
    }

    /// Takes a record from the display.
    pub fn input(&mut self, record: Vec<u8>, report: &mut impl FnMut(News<'_>)) {
        if self.trouble.is_some() {
            // The key answers Oldwire's screen and not the host's. It has locked the keyboard.
            self.call_at = Instant::now();
            self.is_trouble_shown = false;
            return;
        }
        let Some(peer) = self.peer.as_mut().filter(|peer| peer.is_open()) else {
            // One key locks the keyboard, so another can only follow RESET, which withdraws the first.
            self.early = Some(record);
            return;
        };
        if let Err(error) = peer.send(&record) {
            self.fail(&error, report);
        }
    }

    /// Calls the host when that is due, and passes on what can be passed. False if it must wait.
    pub fn advance(&mut self, control: &mut Control, report: &mut impl FnMut(News<'_>)) -> bool {
        let moved = self.exchange(control, report).unwrap_or_else(|error| {
            self.fail(&error, report);
            true
        });
        self.show_trouble(control) || moved
    }

    fn call(&self) -> io::Result<Peer> {
        let address = self.host.addresses.get(self.attempt);
        let address = *address.ok_or(io::Error::other("it has no address"))?;
        let telnet = Tn3270::client(&self.host.terminal_type);
        Peer::new(TcpStream::connect(address)?, address, telnet)
    }

    fn exchange(
        &mut self,
        control: &mut Control,
        report: &mut impl FnMut(News<'_>),
    ) -> io::Result<bool> {
        if self
            .call_due(control)
            .is_some_and(|due| Instant::now() >= due)
        {
            self.peer = Some(self.call()?);
        }
        let wanted = self.wants_input(control);
        let Some(peer) = &mut self.peer else {
            return Ok(false);
        };
        let record = peer.exchange(wanted)?;
        if let Some(early) = self.early.take_if(|_| peer.is_open()) {
            peer.send(&early)?;
        }
        if peer.is_ready() && !std::mem::replace(&mut self.established, true) {
            report(News::Connected(self.device, peer.address));
            // The host takes the screen to be blank, and need not erase it.
            if self.trouble.take().is_some() {
                control.write(self.device, &screen(&[]));
            }
        }
        if let Some(record) = &record {
            control.write(self.device, record);
        }
        Ok(record.is_some())
    }

    fn fail(&mut self, error: &io::Error, report: &mut impl FnMut(News<'_>)) {
        let was_open = self.peer.take().is_some_and(|peer| peer.is_open());
        self.established = false;
        let address = self.host.addresses.get(self.attempt);
        let trouble = match address {
            Some(address) => format!("the host at {address}: {error}"),
            None => format!("the host: {error}"),
        };
        self.attempt += 1;
        if !was_open && self.attempt < self.host.addresses.len() {
            return;
        }
        self.attempt = 0;
        self.call_at = Instant::now() + RETRY_TIME;
        self.early = None;
        if self.trouble.as_ref() != Some(&trouble) {
            report(News::Disconnected(self.device, &trouble));
            self.trouble = Some(trouble);
            self.is_trouble_shown = false;
        }
    }

    /// It waits for the host's last record to be shown, and so no number of failures builds a queue.
    fn show_trouble(&mut self, control: &mut Control) -> bool {
        let is_due = !self.is_trouble_shown && control.backlog(self.device) == 0;
        let Some(trouble) = self.trouble.as_deref().filter(|_| is_due) else {
            return false;
        };
        let title = format!("Oldwire: display {} is not connected", self.device);
        control.write(
            self.device,
            &screen(&[&title, trouble, "Press ENTER to try again."]),
        );
        self.is_trouble_shown = true;
        true
    }

    /// One record at a time is taken from the host, and the rest wait in TCP.
    fn wants_input(&self, control: &Control) -> bool {
        control.backlog(self.device) == 0 || !self.established
    }

    pub fn file(&self, control: &Control) -> Option<PollFd<'_>> {
        self.peer.as_ref()?.file(self.wants_input(control))
    }

    /// The host is not called for a display that has yet to take what the last call brought.
    fn call_due(&self, control: &Control) -> Option<Instant> {
        (self.peer.is_none() && control.backlog(self.device) == 0).then_some(self.call_at)
    }

    pub fn deadline(&self, control: &Control) -> Option<Instant> {
        self.call_due(control)
            .or(self.peer.as_ref().and_then(Peer::deadline))
    }
}
