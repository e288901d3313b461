//! A thread that answers TCP clients, for the metrics and for Modbus.

use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::net::SocketAddr;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Token, Waker};

/// One more closes another, so idle connections cannot keep a client out.
const MAX_CONNECTIONS: usize = 32;
/// How long accepting pauses when it fails, as for want of descriptors.
const PAUSE: Duration = Duration::from_millis(100);
const LISTENER: Token = Token(usize::MAX - 1);
const STOP: Token = Token(usize::MAX - 2);

/// How a connection's turn has ended.
pub(super) enum Turn {
    /// It can do nothing until its socket is ready.
    Waiting,
    /// It has answered a request, and is to have another turn once the others have had theirs.
    Answered,
    Closed,
}

/// What is spoken to the clients.
pub(super) trait Service: Send + 'static {
    /// Its name, in messages and as a thread.
    const NAME: &'static str;
    /// How long a connection may last, if not for ever.
    const LIFE: Option<Duration>;

    type Connection: Send;

    fn open(stream: TcpStream) -> Self::Connection;

    /// Does a bounded amount of work, and never waits.
    fn advance(&mut self, connection: &mut Self::Connection) -> Turn;
}

/// Serves until it is dropped.
pub(super) struct Server {
    /// The address that was asked for.
    pub(super) address: SocketAddr,
    /// The same, with the port that the system chose if that was 0.
    pub(super) bound: SocketAddr,
    stop: Waker,
    thread: Option<JoinHandle<()>>,
}

impl Server {
    pub(super) fn start<S: Service>(address: SocketAddr, service: S) -> io::Result<Self> {
        let poll = Poll::new()?;
        let mut listener = TcpListener::bind(address)?;
        poll.registry()
            .register(&mut listener, LISTENER, Interest::READABLE)?;
        let stop = Waker::new(poll.registry(), STOP)?;
        let bound = listener.local_addr()?;
        let worker = Worker {
            poll,
            listener,
            service,
            clients: BTreeMap::new(),
            ready: BTreeSet::new(),
            accept_at: None,
        };
        let thread = super::spawn(S::NAME, || {
            if let Err(error) = worker.run() {
                tracing::warn!("the {} server has stopped: {error}", S::NAME);
            }
        })?;
        Ok(Self {
            address,
            bound,
            stop,
            thread: Some(thread),
        })
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let (Ok(()), Some(thread)) = (self.stop.wake(), self.thread.take()) {
            // A panic there has been printed already.
            let _ = thread.join();
        }
    }
}

struct Client<C> {
    connection: C,
    expires: Option<Instant>,
    answered: Option<Instant>,
}

struct Worker<S: Service> {
    poll: Poll,
    listener: TcpListener,
    service: S,
    /// Oldest first.
    clients: BTreeMap<Token, Client<S::Connection>>,
    /// Those that are due a turn.
    ready: BTreeSet<Token>,
    accept_at: Option<Instant>,
}

impl<S: Service> Worker<S> {
    fn run(mut self) -> io::Result<()> {
        let mut events = Events::with_capacity(2 * MAX_CONNECTIONS);
        loop {
            match self.poll.poll(&mut events, self.timeout()) {
                Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
                _ => {}
            }
            let now = Instant::now();
            for event in &events {
                match event.token() {
                    STOP => return Ok(()),
                    LISTENER => _ = self.accept_at.get_or_insert(now),
                    token => _ = self.ready.insert(token),
                }
            }
            for token in std::mem::take(&mut self.ready) {
                self.serve(token, now);
            }
            self.clients
                .retain(|_, client| client.expires.is_none_or(|expires| expires > now));
            if self.accept_at.is_some_and(|at| at <= now) {
                self.accept(now);
            }
        }
    }

    fn timeout(&self) -> Option<Duration> {
        if !self.ready.is_empty() {
            return Some(Duration::ZERO);
        }
        let oldest = self.clients.values().next();
        let expires = oldest.and_then(|client| client.expires);
        let wake = expires.into_iter().chain(self.accept_at).min()?;
        Some(wake.saturating_duration_since(Instant::now()))
    }

    /// Takes one connection a turn, so that those it has are served meanwhile.
    fn accept(&mut self, now: Instant) {
        match self.listener.accept() {
            Ok((stream, _)) => self.admit(stream, now),
            Err(error) if error.kind() == ErrorKind::WouldBlock => self.accept_at = None,
            Err(_) => self.accept_at = Some(now + PAUSE),
        }
    }

    fn admit(&mut self, mut stream: TcpStream, now: Instant) {
        let newest = self.clients.keys().next_back();
        let token = newest.map_or(Token(0), |newest| Token(newest.0 + 1));
        if self.clients.len() >= MAX_CONNECTIONS {
            // The oldest of those that have never asked goes first, so that a PLC keeps its place.
            let clients = self.clients.iter();
            let idlest = clients
                .map(|(token, client)| (client.answered, *token))
                .min();
            if let Some((_, token)) = idlest {
                self.clients.remove(&token);
            }
        }
        let interest = Interest::READABLE | Interest::WRITABLE;
        let registry = self.poll.registry();
        if registry.register(&mut stream, token, interest).is_ok() {
            let client = Client {
                connection: S::open(stream),
                expires: S::LIFE.map(|life| now + life),
                answered: None,
            };
            self.clients.insert(token, client);
        }
    }

    fn serve(&mut self, token: Token, now: Instant) {
        let Some(client) = self.clients.get_mut(&token) else {
            return;
        };
        match self.service.advance(&mut client.connection) {
            Turn::Waiting => {}
            Turn::Answered => {
                client.answered = Some(now);
                self.ready.insert(token);
            }
            Turn::Closed => _ = self.clients.remove(&token),
        }
    }
}
