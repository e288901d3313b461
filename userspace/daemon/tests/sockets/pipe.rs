//! The test protocol, and a server that runs it.

use std::collections::VecDeque;
use std::io::Read;
use std::net::{TcpListener, TcpStream};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use oldwire_client::{Call, Endpoint, Error, Protocol};
use oldwire_daemon::{Driver, DriverError, Handle, LineSetup, Server, Site};
use oldwire_engine::{Config, Flags, Kind, Options, Record, RecordType};
use oldwire_line::Spec;
use oldwire_station::*;
use socket2::{Domain, SockAddr, Socket, Type};
use tempfile::TempDir;

pub const PATIENCE: Duration = Duration::from_secs(60);
/// A control request that raises `arg` events.
pub const RAISE_EVENTS: u16 = 1;
/// A control request that answers with its own data.
pub const REFLECT: u16 = 2;

/// A send puts its bytes on the line, unless they are "no" or "ask". A receive takes what has come.
#[derive(Default)]
pub struct Pipe {
    sends: VecDeque<Ticket>,
    receives: VecDeque<Ticket>,
    input: Vec<u8>,
}

impl Pipe {
    fn deliver(&mut self, cx: &mut Context) {
        if !self.input.is_empty()
            && let Some(ticket) = self.receives.pop_front()
        {
            cx.complete(
                ticket,
                Outcome::delivered().with_data(std::mem::take(&mut self.input)),
            );
        }
    }
}

impl Station for Pipe {
    fn open(&mut self, _: &mut Context, _: EndpointId, address: &str) -> Result<Reading, Outcome> {
        match address {
            "printer" => Ok(Reading::Never),
            "meter" => Ok(Reading::AfterSend),
            "keyboard" => Ok(Reading::Always),
            _ => Err(Outcome::invalid("no such address")),
        }
    }

    fn close(&mut self, _: &mut Context, endpoint: EndpointId) {
        assert!(
            self.sends
                .iter()
                .chain(&self.receives)
                .all(|ticket| ticket.endpoint != endpoint)
        );
    }

    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request) {
        match (request.verb, request.code) {
            (Verb::Send, _) if request.data == b"no" => {
                cx.complete(ticket, Outcome::refused(7, "no"))
            }
            (Verb::Send, _) if request.data == b"ask" => {
                cx.complete(ticket, Outcome::delivered().with_data("answer"))
            }
            (Verb::Send, _) => {
                self.sends.push_back(ticket);
                cx.transmit(Record::data(&request.data).with_flags(Flags::NOTIFY));
            }
            (Verb::Receive, _) => self.receives.push_back(ticket),
            _ => {
                (0..request.arg)
                    .for_each(|n| cx.notify(ticket.endpoint, Event::new(1).with_arg(n)));
                cx.complete(ticket, Outcome::delivered().with_data(request.data));
            }
        }
        self.deliver(cx);
    }

    fn cancel(&mut self, cx: &mut Context, ticket: Ticket) {
        if let Some(index) = self.receives.iter().position(|&open| open == ticket) {
            self.receives.remove(index);
            cx.complete(ticket, Outcome::cancelled());
        }
    }

    fn line_up(&mut self, _: &mut Context) {}

    fn line_down(&mut self, cx: &mut Context) {
        self.sends
            .drain(..)
            .for_each(|ticket| cx.complete(ticket, Outcome::unknown(Cause::LINE_DOWN, "")));
        self.receives
            .drain(..)
            .for_each(|ticket| cx.complete(ticket, Outcome::not_delivered(Cause::LINE_DOWN, "")));
    }

    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>) {
        match record.kind {
            RecordType::Sent => cx.complete(self.sends.pop_front().unwrap(), Outcome::delivered()),
            _ => self.input.extend(record.data),
        }
        self.deliver(cx);
    }

    fn handle_timeout(&mut self, _: &mut Context) {}

    fn poll_timeout(&self) -> Option<Instant> {
        None
    }

    fn sharing(&self) -> &dyn Sharing {
        self
    }
}

impl Sharing for Pipe {
    fn place(&self, _: EndpointId, way: Way) -> Option<Place> {
        Some(Place::LINE.way(way))
    }
}

struct Mirror;

impl Equipment for Mirror {
    fn run(&mut self, _: Instant, input: &[u8], output: &mut Vec<u8>) {
        output.extend(input);
    }

    fn deadline(&self) -> Option<Instant> {
        None
    }
}

impl Driver for Pipe {
    fn protocol(&self) -> &'static str {
        Self::NAME
    }

    fn engine(&self, _: &Spec) -> Config {
        let mut config = Config::new(Kind::Async);
        config.options = Options::EAGER;
        config
    }

    fn station(&self, _: Site<'_>) -> Result<Box<dyn Station>, DriverError> {
        Ok(Box::new(Self::default()))
    }

    fn simulator(&self, _: Config) -> Box<dyn Equipment> {
        Box::new(Mirror)
    }
}

impl Protocol for Pipe {
    const NAME: &'static str = "pipe";
    type Address = &'static str;
}

pub fn setup(line: &str) -> LineSetup {
    LineSetup::new("test", line.parse().unwrap(), Arc::new(Pipe::default())).unwrap()
}

pub fn call(request: Request) -> Call<Pipe, Outcome> {
    Call::raw(request)
}

#[track_caller]
pub fn failure<T: std::fmt::Debug>(result: Result<T, Error>) -> Outcome {
    match result {
        Err(Error::Failed(outcome)) => outcome,
        other => panic!("expected a failed outcome, not {other:?}"),
    }
}

/// A server with the line's socket, and a bound one for each address.
pub struct Running {
    dir: TempDir,
    handle: Handle,
    thread: Option<JoinHandle<()>>,
}

impl Running {
    pub fn start(line: &str) -> Self {
        let dir = TempDir::new().unwrap();
        let mut setup = setup(line).with_socket(dir.path().join("line"));
        for address in ["printer", "meter", "keyboard"] {
            setup = setup.with_bound_socket(dir.path().join(address), address);
        }
        let mut server = Server::new().unwrap();
        server.add(&setup).unwrap();
        let handle = server.handle();
        Self {
            dir,
            handle,
            thread: Some(std::thread::spawn(|| _ = server.run().unwrap())),
        }
    }

    /// A server whose line is a TCP connection to the test.
    pub fn with_peer() -> (Self, TcpListener, TcpStream) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self::start(&format!("tcp:{}", listener.local_addr().unwrap()));
        let (peer, _) = listener.accept().unwrap();
        peer.set_read_timeout(Some(PATIENCE)).unwrap();
        (server, listener, peer)
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.dir.path().join(name)
    }

    pub fn endpoint(&self) -> Endpoint<Pipe> {
        Endpoint::connect(self.path("line").to_str().unwrap(), &"meter").unwrap()
    }

    pub fn socket(&self, name: &str) -> Socket {
        let socket = Socket::new(Domain::UNIX, Type::SEQPACKET, None).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket
            .connect(&SockAddr::unix(self.path(name)).unwrap())
            .unwrap();
        socket
    }

    pub fn stop(&mut self) {
        self.handle.stop().unwrap();
        self.thread
            .take()
            .into_iter()
            .for_each(|thread| thread.join().unwrap());
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.stop();
    }
}

/// The next packet; an empty one once the daemon has closed the socket.
pub fn packet(mut socket: &Socket) -> Vec<u8> {
    let mut bytes = vec![0; 70_000];
    match socket.read(&mut bytes) {
        Err(error) if error.kind() == std::io::ErrorKind::ConnectionReset => packet(socket),
        len => bytes[..len.unwrap()].to_vec(),
    }
}
