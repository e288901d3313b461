//! One client's requests, each under an MBAP header (MODBUS Messaging on TCP/IP Implementation Guide).

use std::io::{self, ErrorKind, Read, Write};
use std::ops::RangeInclusive;

use mio::net::TcpStream;

use crate::outputs::tcp::Turn;

/// The transaction, the protocol and the length, of two bytes each, and then the unit.
const HEADER_LEN: usize = 7;
/// The length counts the unit and the PDU, which has a function and at most 252 bytes.
const LENGTHS: RangeInclusive<u16> = 2..=254;

pub(super) struct Connection {
    stream: TcpStream,
    /// Part of one request. The next stays in the socket until this one's response has gone, so a
    /// client that does not read costs no memory.
    request: Vec<u8>,
    unsent: Vec<u8>,
}

impl Connection {
    pub(super) fn new(stream: TcpStream) -> Self {
        // Without it, only a client that sends several requests at once is answered later.
        let _ = stream.set_nodelay(true);
        Self {
            stream,
            request: Vec::new(),
            unsent: Vec::new(),
        }
    }

    /// Takes at most one request. `answer` gives the response's PDU for the request's.
    pub(super) fn advance(&mut self, answer: impl FnOnce(&[u8]) -> Vec<u8>) -> Turn {
        match self.exchange(answer) {
            Ok(()) => Turn::Answered,
            Err(error) if error.kind() == ErrorKind::WouldBlock => Turn::Waiting,
            Err(error) => {
                tracing::debug!("a Modbus client has gone: {error}");
                Turn::Closed
            }
        }
    }

    fn exchange(&mut self, answer: impl FnOnce(&[u8]) -> Vec<u8>) -> io::Result<()> {
        self.flush()?;
        self.fill(HEADER_LEN)?;
        let field = |at: usize| u16::from_be_bytes([self.request[at], self.request[at + 1]]);
        let length = field(4);
        // After a bad header, nothing shows where the next request begins.
        if field(2) != 0 || !LENGTHS.contains(&length) {
            return Err(io::Error::other("what it sent is not Modbus TCP"));
        }
        self.fill(HEADER_LEN - 1 + usize::from(length))?;

        let (header, pdu) = self.request.split_at(HEADER_LEN);
        let response = answer(pdu);
        self.unsent.extend(&header[..4]);
        self.unsent
            .extend((response.len() as u16 + 1).to_be_bytes());
        self.unsent.push(header[6]);
        self.unsent.extend(response);
        self.request.clear();
        self.flush()
    }

    /// Reads until the request has `len` bytes. What came before an error is kept.
    fn fill(&mut self, len: usize) -> io::Result<()> {
        let missing = len.saturating_sub(self.request.len());
        let mut rest = (&self.stream).take(missing as u64);
        match rest.read_to_end(&mut self.request)? == missing {
            true => Ok(()),
            false => Err(ErrorKind::UnexpectedEof.into()),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        while !self.unsent.is_empty() {
            match self.stream.write(&self.unsent)? {
                0 => return Err(ErrorKind::WriteZero.into()),
                len => _ = self.unsent.drain(..len),
            }
        }
        Ok(())
    }
}
