//! Each form of line, against plain sockets and ptys.

use std::fs::File;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::Arc;
use std::time::Duration;

use mio::{Events, Poll, Token};
use oldwire_engine::{Config, Kind, Options, Parity, PilLink, Record, Signals, Wire};
use oldwire_line::*;
use oldwire_testing::free_port;
use oldwire_text::hex;

/// A line in a loop of its own.
struct Driven {
    line: Line,
    poll: Poll,
}

impl Driven {
    fn new(text: &str, kind: Kind) -> Self {
        let (spec, poll): (Spec, _) = (text.parse().unwrap(), Poll::new().unwrap());
        let mut config = spec.apply(Config::new(kind)).unwrap();
        config.options = Options::EAGER;
        config.gap = Duration::ZERO;
        let watch = Watch::new(Arc::new(poll.registry().try_clone().unwrap()), Token(0));
        Self {
            line: Line::new(spec.place().clone(), config, watch, None),
            poll,
        }
    }

    /// The next news, as text.
    fn next(&mut self) -> String {
        let mut events = Events::with_capacity(8);
        let end = now() + Duration::from_secs(60);
        loop {
            match self.line.poll() {
                Some(News::Record(record)) => return hex(record.data),
                Some(News::Down(error)) => return error.to_string(),
                Some(News::Waiting(reason)) => return reason,
                Some(_) => return "up".into(),
                None => assert!(now() < end, "no news"),
            }
            self.poll
                .poll(
                    &mut events,
                    Some(self.line.deadline().unwrap_or(end) - now()),
                )
                .unwrap();
            events.iter().for_each(|event| self.line.ready(event));
        }
    }

    fn send(&mut self, bytes: &[u8]) {
        self.line.send(&Record::data(bytes));
        assert!(self.line.poll().is_none());
    }

    fn until_up(&mut self) {
        while self.next() != "up" {}
    }
}

fn read<const N: usize>(mut from: impl Read) -> [u8; N] {
    let mut bytes = [0; N];
    from.read_exact(&mut bytes).unwrap();
    bytes
}

#[test]
fn options_change_the_protocols_settings() {
    let apply = |text: &str, kind| {
        text.parse::<Spec>()
            .unwrap()
            .apply(Config::new(kind))
            .unwrap()
    };
    let config = apply(
        " /dev/ttyS0, Baud = 56000, format=7e2 ,turnaround=2ms,",
        Kind::Async,
    );
    assert_eq!(
        (
            config.bit_rate,
            config.data_bits,
            config.parity,
            config.stop_bits
        ),
        (56000, 7, Parity::Even, 2)
    );
    assert_eq!(config.turnaround, Duration::from_millis(2));
    assert_eq!(apply("TCP:[::1]:5,wire=Bare", Kind::Sync).wire, Wire::Bare);
    assert_eq!(
        apply("ring:60000,next=localhost:60001", Kind::Pil).pil_link,
        PilLink::Ring
    );
}

#[test]
fn a_bad_line_is_told_its_cure() {
    for (text, cure) in [
        ("ttyUSB0", "a path such as /dev/ttyUSB0"),
        ("/dev/ttyS0,buad=9600", "did you mean `baud`?"),
        ("/dev/ttyS0,9600", "NAME=VALUE"),
        ("/dev/ttyS0,baud=0", "a rate in bit/s"),
        ("/dev/ttyS0,baud=1,baud=2", "twice"),
        ("/dev/ttyS0,wire=bare", "no meaning for this protocol"),
        ("/dev/ttyS0,format=8N0", "stop bits"),
        ("/dev/ttyS0,parity=soft", "format=7E1"),
        ("sim,format=7E1,parity=soft", "remove `parity`"),
        ("tcp:localhost", "not a port"),
        ("listen:70000", "1 to 65535"),
        ("ring:60000", "next=HOST:PORT"),
        ("ring:1,next=2", "only HP-IL"),
        ("@plant,baud=9600", "daemon's config"),
    ] {
        let error = text
            .parse::<Spec>()
            .and_then(|spec| spec.apply(Config::new(Kind::Async)))
            .unwrap_err();
        assert!(error.to_string().contains(cure), "{error}");
    }
}

#[test]
fn a_pty_carries_every_byte_is_locked_and_is_missed() {
    let pty = nix::pty::openpty(None, None).unwrap();
    let path = nix::unistd::ttyname(&pty.slave)
        .unwrap()
        .display()
        .to_string();
    let mut master = File::from(pty.master);
    let mut tty = Driven::new(&format!("{path},baud=56000,format=7E1"), Kind::Async);
    assert_eq!(tty.next(), "up");
    assert!(
        Driven::new(&path, Kind::Async)
            .next()
            .contains("stop the program that has it")
    );
    let all: [u8; 256] = std::array::from_fn(|n| n as u8);
    tty.send(&all);
    assert_eq!(read(&master), all);
    for byte in all {
        master.write_all(&[byte]).unwrap();
        assert_eq!(tty.next(), hex(&[byte]));
    }
    drop(master);
    assert!(tty.next().contains("the line"));
}

#[test]
fn what_is_no_port_is_refused_untouched() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for path in [file.path().to_str().unwrap(), "/dev/null", "/"] {
        assert!(
            Driven::new(path, Kind::Pil)
                .next()
                .contains("neither a serial port nor"),
            "{path}"
        );
    }
    assert_eq!(file.path().metadata().unwrap().len(), 0);
    assert!(
        Driven::new("/dev/oldwire-absent", Kind::Pil)
            .next()
            .contains("plugged in")
    );
}

#[test]
fn a_listening_line_serves_one_caller_after_another() {
    let port = free_port();
    let mut line = Driven::new(&format!("listen:{port}"), Kind::Async);
    for byte in [1, 2] {
        assert_eq!(
            line.next(),
            format!("waiting for a connection on 127.0.0.1:{port}")
        );
        // The caller speaks and goes before it is answered.
        TcpStream::connect(("127.0.0.1", port))
            .unwrap()
            .write_all(&[byte])
            .unwrap();
        assert_eq!(
            [line.next(), line.next(), line.next()],
            ["up", &hex(&[byte]), "the other end closed the line"]
        );
    }
}

#[test]
fn a_peer_that_starts_late_is_found_by_name() {
    let port = free_port();
    let mut line = Driven::new(&format!("tcp:localhost:{port}"), Kind::Async);
    assert!(line.next().starts_with("cannot connect to localhost:"));
    let listener = TcpListener::bind(("127.0.0.1", port)).unwrap();
    line.until_up();
    line.send(&[7]);
    assert_eq!(read(listener.accept().unwrap().0), [7]);
}

#[test]
fn a_ring_survives_split_frames_and_restarts_on_both_sides() {
    let (ours, next) = (free_port(), TcpListener::bind("127.0.0.1:0").unwrap());
    let mut ring = Driven::new(
        &format!("ring:{ours},next={}", next.local_addr().unwrap()),
        Kind::Pil,
    );
    for _ in 0..2 {
        ring.until_up();
        let (after, _) = next.accept().unwrap();
        let mut before = TcpStream::connect(("127.0.0.1", ours)).unwrap();
        before.write_all(&[4, 0x90, 5]).unwrap();
        assert_eq!(ring.next(), "90 04");
        // The last byte is half a frame, which must not spoil the next connection's first.
        before.write_all(&[0, 1]).unwrap();
        assert_eq!(ring.next(), "00 05");
        ring.send(&[0x81, 5]);
        assert_eq!(read(&after), [5, 0x81]);
        drop((before, after));
        assert_eq!(ring.next(), "the other end closed the line");
    }
}

/// Polls the line, which must have no news, until it has closed `caller`.
fn until_turned_away(line: &mut Driven, mut caller: TcpStream) {
    let mut events = Events::with_capacity(8);
    let end = now() + Duration::from_secs(60);
    caller.set_nonblocking(true).unwrap();
    let is_open = |error: std::io::Error| error.kind() == std::io::ErrorKind::WouldBlock;
    while caller.read(&mut [0]).is_err_and(is_open) {
        assert!(line.line.poll().is_none() && now() < end);
        let pause = Duration::from_millis(10);
        line.poll.poll(&mut events, Some(pause)).unwrap();
        events.iter().for_each(|event| line.line.ready(event));
    }
}

fn say(port: u16, bytes: &[u8]) -> TcpStream {
    let mut caller = TcpStream::connect(("127.0.0.1", port)).unwrap();
    caller.write_all(bytes).unwrap();
    caller
}

#[test]
fn a_second_caller_is_closed_and_never_heard() {
    let port = free_port();
    let mut line = Driven::new(&format!("listen:{port}"), Kind::Async);
    line.next();
    let mut first = say(port, &[1]);
    assert_eq!([line.next(), line.next()], ["up", "01"]);
    let others: Vec<TcpStream> = (0..40).map(|_| say(port, &[2])).collect();
    for caller in others {
        until_turned_away(&mut line, caller);
    }
    first.write_all(&[3]).unwrap();
    assert_eq!(line.next(), "03");
    for byte in 4..8 {
        // A peer that comes straight back is no second caller.
        drop(first);
        first = say(port, &[byte]);
        assert_eq!(
            [line.next(), line.next(), line.next()],
            ["the other end closed the line", "up", &hex(&[byte])]
        );
    }
}

#[test]
fn a_ring_keeps_the_node_before_it() {
    let next = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = free_port();
    let text = format!("ring:{port},next={}", next.local_addr().unwrap());
    let mut ring = Driven::new(&text, Kind::Pil);
    ring.until_up();
    let mut before = say(port, &[0, 1]);
    assert_eq!(ring.next(), "01 00");
    until_turned_away(&mut ring, say(port, &[0, 2]));
    before.write_all(&[0, 3]).unwrap();
    assert_eq!(ring.next(), "03 00");
    drop(before);
    // A node may make a connection for each frame.
    for byte in 4..8 {
        drop(say(port, &[0, byte]));
    }
    for byte in 4..8 {
        assert_eq!(ring.next(), hex(&[byte, 0]));
    }
}

#[test]
fn soft_parity_is_made_and_checked_in_bit_7() {
    for (format, sent, odd_one) in [("7E1", [0x41, 0xC3], 0x43), ("7O1", [0xC1, 0x43], 0xC3)] {
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = server.local_addr().unwrap();
        let text = format!("tcp:{address},format={format},parity=soft");
        let mut line = Driven::new(&text, Kind::Async);
        line.until_up();
        let mut peer = server.accept().unwrap().0;
        line.send(b"AC");
        assert_eq!(read(&peer), sent);
        peer.write_all(&sent).unwrap();
        assert_eq!(line.next(), "41 43");
        assert_eq!(line.line.counters().rx_errors, 0);
        peer.write_all(&[odd_one]).unwrap();
        assert_eq!(line.next(), "43");
        assert_eq!(line.line.counters().rx_errors, 1);
    }
}

/// A line to a serial server, which has read the line's offers and has sent `greeting`.
fn serial_server(options: &str, greeting: &str) -> (Driven, TcpStream, String) {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    let text = format!("rfc2217:{}{options}", server.local_addr().unwrap());
    let mut line = Driven::new(&text, Kind::Async);
    let greeting = oldwire_text::parse_hex(greeting).unwrap();
    let peer = std::thread::spawn(move || {
        let mut peer = server.accept().unwrap().0;
        let offers = "FF FB 00 FF FD 00 FF FB 03 FF FD 03 FF FB 2C FF FD 2C";
        assert_eq!(hex(&read::<18>(&peer)), offers);
        peer.write_all(&greeting).unwrap();
        peer
    });
    let news = line.next();
    (line, peer.join().unwrap(), news)
}

#[test]
fn a_serial_server_is_set_up_as_rfc_2217_says_and_carries_ff() {
    // It offers to echo, and agrees.
    let (mut line, mut peer, news) = serial_server(",baud=65280,format=7E2", "FF FB 01 FF FD 2C");
    assert_eq!(news, "up");
    line.send(&[0xFF, 0x0D]);
    let expected = [
        "FF FE 01",
        "FF FA 2C 05 01 FF F0 FF FA 2C 0A 1E FF F0 FF FA 2C 0B FF FF FF F0",
        "FF FA 2C 01 00 00 FF FF 00 FF F0",
        "FF FA 2C 02 07 FF F0 FF FA 2C 03 03 FF F0 FF FA 2C 04 02 FF F0",
        "FF FF 0D",
    ];
    assert_eq!(hex(&read::<60>(&peer)), expected.join(" "));
    // Carrier and CTS come on, between the two bytes of data.
    let bytes = [0xFF, 0xFF, 0xFF, 0xFA, 0x2C, 107, 0x90, 0xFF, 0xF0, 7];
    peer.write_all(&bytes).unwrap();
    assert_eq!(line.next(), "FF 07");
    let signals = line.line.signals(Signals::NONE, Signals::DTR);
    assert_eq!(signals, Some(Signals::RTS | Signals::CTS | Signals::DCD));
    assert_eq!(hex(&read::<7>(&peer)), "FF FA 2C 05 09 FF F0");
}

#[test]
fn a_server_that_refuses_rfc_2217_is_named() {
    assert!(
        serial_server("", "FF FE 2C")
            .2
            .contains("does not speak RFC 2217")
    );
}
