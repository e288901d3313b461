//! A cluster whose displays are tn3270 clients.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::os::fd::AsFd;
use std::time::{Duration, Instant};

use mio::net::TcpListener;
use nix::poll::{PollFd, PollFlags};
use oldwire_ibm3270::{Cluster, Tn3270};

use super::driver::Driver;
use super::peer::Peer;
use super::{Address, Device, News, Reason};
use crate::dcs1c::Adapter;
use crate::{Endpoint, JobError, Progress};

/// Twice the cluster's ports, so that one too many is told why. Further callers wait unanswered.
const MAX_CLIENTS: usize = 64;
/// How long callers are left waiting when one cannot be accepted, as for want of descriptors.
const ACCEPT_PAUSE: Duration = Duration::from_secs(1);

/// Is the control unit `unit` on the line. Each tn3270 client that calls `listener` is a display that has
/// been switched on, at the first free port. It ends as [`control`](super::control()) does.
pub fn simulate(
    endpoint: &mut Endpoint<Adapter>,
    unit: Address,
    listener: std::net::TcpListener,
    report: impl FnMut(News<'_>),
) -> JobError {
    let nonblocking = listener.set_nonblocking(true);
    let mut simulator = Simulator {
        cluster: Cluster::new(unit),
        listener: TcpListener::from_std(listener),
        paused_until: None,
        clients: Vec::new(),
        report,
        outputs: 0,
    };
    let run = || {
        nonblocking?;
        let mut driver = Driver::new(endpoint)?;
        let result = simulator.run(&mut driver);
        driver.leave(false);
        result
    };
    let Err(reason): Result<Infallible, Reason> = run();
    JobError::new(reason, Progress::new(simulator.outputs, "command"))
}

struct Client {
    peer: Peer,
    /// Its display, once it has proved to be a tn3270 client.
    device: Option<Device>,
}

impl Client {
    /// One record at a time is taken from it, and the rest wait in TCP. A second may answer a read.
    fn is_wanted(&self, cluster: &Cluster) -> bool {
        self.device
            .is_none_or(|device| cluster.backlog(device.port) < 2)
    }

    /// False if it must wait.
    fn advance(
        &mut self,
        cluster: &mut Cluster,
        report: &mut impl FnMut(News<'_>),
    ) -> io::Result<bool> {
        let record = self.peer.exchange(self.is_wanted(cluster))?;
        if self.device.is_none() && self.peer.is_ready() {
            let device = cluster.attach();
            let device = device.ok_or(io::Error::other("all 32 displays are in use"))?;
            report(News::Connected(device, self.peer.address));
            self.device = Some(device);
        }
        let Some(device) = self.device else {
            return Ok(false);
        };
        cluster.set_busy(device.port, self.peer.is_behind());
        let moved = record.is_some();
        if let Some(record) = record {
            cluster.input(device.port, record);
        }
        Ok(moved)
    }
}

struct Simulator<R> {
    cluster: Cluster,
    listener: TcpListener,
    paused_until: Option<Instant>,
    clients: Vec<Client>,
    report: R,
    outputs: u64,
}

impl<R: FnMut(News<'_>)> Simulator<R> {
    fn run(&mut self, driver: &mut Driver<'_>) -> Result<Infallible, Reason> {
        loop {
            let moved = driver.advance(&mut self.cluster)? | self.accept() | self.serve();
            if moved {
                continue;
            }
            let clients = self.clients.iter();
            let mut files: Vec<_> = clients
                .filter_map(|client| client.peer.file(client.is_wanted(&self.cluster)))
                .collect();
            if self.accepts() {
                files.push(PollFd::new(self.listener.as_fd(), PollFlags::POLLIN));
            }
            let deadlines = self
                .clients
                .iter()
                .filter_map(|client| client.peer.deadline());
            driver.wait(files, deadlines.chain(self.paused_until).min())?;
        }
    }

    fn accepts(&self) -> bool {
        self.paused_until.is_none() && self.clients.len() < MAX_CLIENTS
    }

    fn accept(&mut self) -> bool {
        self.paused_until.take_if(|until| Instant::now() >= *until);
        if !self.accepts() {
            return false;
        }
        let call = self.listener.accept();
        match call.and_then(|(stream, from)| Peer::new(stream, from, Tn3270::server())) {
            Ok(peer) => self.clients.push(Client { peer, device: None }),
            Err(error) if error.kind() == ErrorKind::WouldBlock => return false,
            Err(_) => self.paused_until = Some(Instant::now() + ACCEPT_PAUSE),
        }
        true
    }

    /// Passes records both ways, and lets go of the clients that have failed.
    fn serve(&mut self) -> bool {
        let outputs: Vec<_> = std::iter::from_fn(|| self.cluster.next_output()).collect();
        self.outputs += outputs.len() as u64;
        let mut moved = false;
        self.clients.retain_mut(|client| {
            let port = client.device.map(|device| device.port);
            let mut own = outputs.iter().filter(|(to, _)| Some(*to) == port);
            let result = own
                .try_for_each(|(_, record)| client.peer.send(record))
                .and_then(|()| client.advance(&mut self.cluster, &mut self.report));
            moved |= *result.as_ref().unwrap_or(&true);
            let Err(error) = result else {
                return true;
            };
            let reason = format!("its client: {error}");
            match client.device {
                Some(device) => {
                    self.cluster.detach(device.port);
                    (self.report)(News::Disconnected(device, &reason));
                }
                None => (self.report)(News::TurnedAway(client.peer.address, &error.to_string())),
            }
            false
        });
        moved
    }
}
