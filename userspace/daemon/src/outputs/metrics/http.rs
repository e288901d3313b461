//! One HTTP request and its response.

use std::io::{self, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::sync::Arc;

use mio::net::TcpStream;

/// The most bytes of a request's head, and of whatever is read and dropped after it.
const MAX_REQUEST: usize = 8192;

struct Response {
    head: String,
    body: Arc<str>,
    sent: usize,
}

impl Response {
    fn new(status: &str, body: Arc<str>) -> Self {
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: text/plain; version=0.0.4; charset=utf-8\r\n\
             Content-Length: {}\r\nAllow: GET, HEAD\r\nConnection: close\r\n\r\n",
            body.len()
        );
        Self {
            head,
            body,
            sent: 0,
        }
    }

    fn refusal(status: &str) -> Self {
        Self::new(status, "Oldwire's metrics are at GET /metrics\n".into())
    }

    fn to(request: &[u8], page: impl FnOnce() -> Arc<str>) -> Self {
        let line = request
            .split(|&byte| byte == b'\n')
            .next()
            .unwrap_or_default();
        let words: Vec<_> = str::from_utf8(line)
            .unwrap_or_default()
            .split_whitespace()
            .collect();
        let [method, target, "HTTP/1.0" | "HTTP/1.1"] = words[..] else {
            return Self::refusal("400 Bad Request");
        };
        let mut response = match (method, target.split('?').next()) {
            ("GET" | "HEAD", Some("/metrics")) => Self::new("200 OK", page()),
            ("GET" | "HEAD", _) => Self::refusal("404 Not Found"),
            _ => Self::refusal("405 Method Not Allowed"),
        };
        if method == "HEAD" {
            response.body = "".into();
        }
        response
    }

    fn unsent(&self) -> &[u8] {
        match self.sent.checked_sub(self.head.len()) {
            None => &self.head.as_bytes()[self.sent..],
            Some(sent) => &self.body.as_bytes()[sent..],
        }
    }
}

enum Phase {
    Reading(Vec<u8>),
    Writing(Response),
    /// Closing with input unread could destroy the response. This much more is read first.
    Lingering(usize),
}

pub(super) struct Connection {
    stream: TcpStream,
    phase: Phase,
}

impl Connection {
    pub(super) fn new(stream: TcpStream) -> Self {
        Self {
            stream,
            phase: Phase::Reading(Vec::new()),
        }
    }

    /// Goes as far as it can without waiting. False once it is finished with.
    pub(super) fn advance(&mut self, mut page: impl FnMut() -> Arc<str>) -> bool {
        loop {
            match self.step(&mut page) {
                Ok(true) => {}
                Ok(false) => return false,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return error.kind() == ErrorKind::WouldBlock,
            }
        }
    }

    fn step(&mut self, page: impl FnOnce() -> Arc<str>) -> io::Result<bool> {
        let mut buffer = [0; 1024];
        let len = match &mut self.phase {
            Phase::Reading(request) => {
                let len = self.stream.read(&mut buffer)?;
                let from = request.len().saturating_sub(2);
                request.extend_from_slice(&buffer[..len]);
                if has_blank_line(&request[from..]) {
                    self.phase = Phase::Writing(Response::to(request, page));
                } else if request.len() > MAX_REQUEST {
                    self.phase =
                        Phase::Writing(Response::refusal("431 Request Header Fields Too Large"));
                }
                len
            }
            Phase::Writing(response) => {
                let len = self.stream.write(response.unsent())?;
                response.sent += len;
                if response.unsent().is_empty() {
                    self.stream.shutdown(Shutdown::Write)?;
                    self.phase = Phase::Lingering(MAX_REQUEST);
                }
                len
            }
            Phase::Lingering(left) => {
                *left = match self.stream.read(&mut buffer)? {
                    0 => 0,
                    len => left.saturating_sub(len),
                };
                *left
            }
        };
        Ok(len > 0)
    }
}

fn has_blank_line(bytes: &[u8]) -> bool {
    bytes.windows(2).any(|pair| pair == b"\n\n") || bytes.windows(3).any(|three| three == b"\n\r\n")
}
