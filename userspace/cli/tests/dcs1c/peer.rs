//! A far end that is nothing but spelt-out bytes.

use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};

use oldwire_text::{hex, parse_hex};

use crate::common::PATIENCE;

/// The far end of a TCP line, played by the test.
pub struct Peer(pub TcpStream);

impl Peer {
    pub fn listen() -> (TcpListener, String) {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let line = format!("tcp:{}", listener.local_addr().unwrap());
        (listener, line)
    }

    pub fn accept(listener: &TcpListener) -> Self {
        let (stream, _) = listener.accept().unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        Self(stream)
    }

    pub fn say(&mut self, bytes: &str) {
        self.0.write_all(&parse_hex(bytes).unwrap()).unwrap();
    }

    /// The next `len` bytes, in hexadecimal.
    #[track_caller]
    pub fn next(&mut self, len: usize) -> String {
        let mut bytes = vec![0; len];
        self.0.read_exact(&mut bytes).unwrap();
        hex(&bytes)
    }

    #[track_caller]
    pub fn hear(&mut self, expected: &str) {
        assert_eq!(self.next(parse_hex(expected).unwrap().len()), expected);
    }
}
