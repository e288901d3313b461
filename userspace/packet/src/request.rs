//! What a client asks for.

use std::time::Duration;

/// The kind of a [`Request`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verb {
    /// Binds the connection to an address. The data is the text `PROTOCOL:ADDRESS`.
    Connect = 1,
    /// Sends the data as a message.
    Send = 2,
    /// Asks for one message, which comes in the outcome.
    Receive = 3,
    /// Performs the operation that `code` names.
    Control = 4,
    /// Withdraws the request whose id is `arg`, unless that is already on the line.
    Cancel = 5,
}

/// One thing for the daemon to do.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Request {
    /// Its kind.
    pub verb: Verb,
    /// The operation of a control request; for a send or receive, the protocol's variant of it, with
    /// 0 the ordinary one. Control codes from 0x8000 belong to the daemon.
    pub code: u16,
    /// A number whose meaning the protocol gives.
    pub arg: u32,
    /// The message goes on in the next send.
    pub more: bool,
    /// For a receive: the message counts as taken only at this client's next request. Until then
    /// it is not acknowledged, where the protocol allows that.
    pub tentative: bool,
    /// Withdraw the request if it has not ended after this long.
    pub timeout: Option<Duration>,
    /// Up to [`MAX_DATA`](crate::MAX_DATA) bytes.
    pub data: Vec<u8>,
}

impl Request {
    /// A control request of the daemon, which needs no address: the outcome's data is the line's
    /// state, counters and stations, as JSON.
    pub const STATUS: u16 = 0x8000;
    /// Likewise: from now on the connection gets the line's traffic, as
    /// [`Event::TRAFFIC`](crate::Event::TRAFFIC).
    pub const MONITOR: u16 = 0x8001;
    /// A control request of the daemon that only says that a tentative receive's message is safe.
    pub const CONFIRM: u16 = 0x8002;
    /// A control request of the daemon that reserves the client's address, with no traffic. `arg` is
    /// 1 to hold it and 0 to let it go.
    pub const HOLD: u16 = 0x8003;

    /// A request with every other field zero.
    pub fn new(verb: Verb, data: impl Into<Vec<u8>>) -> Self {
        Self {
            verb,
            code: 0,
            arg: 0,
            more: false,
            tentative: false,
            timeout: None,
            data: data.into(),
        }
    }

    /// Sends `data`.
    pub fn send(data: impl Into<Vec<u8>>) -> Self {
        Self::new(Verb::Send, data)
    }

    /// Asks for one message.
    pub fn receive() -> Self {
        Self::new(Verb::Receive, [])
    }

    /// Performs the operation `code`.
    pub fn control(code: u16, data: impl Into<Vec<u8>>) -> Self {
        Self::new(Verb::Control, data).with_code(code)
    }

    /// Sets `code`.
    #[must_use]
    pub fn with_code(self, code: u16) -> Self {
        Self { code, ..self }
    }

    /// Sets `arg`.
    #[must_use]
    pub fn with_arg(self, arg: u32) -> Self {
        Self { arg, ..self }
    }

    /// Sets `more`.
    #[must_use]
    pub fn with_more(self, more: bool) -> Self {
        Self { more, ..self }
    }

    /// Sets `tentative`.
    #[must_use]
    pub fn with_tentative(self, tentative: bool) -> Self {
        Self { tentative, ..self }
    }

    /// Sets `timeout`.
    #[must_use]
    pub fn with_timeout(self, timeout: Duration) -> Self {
        let timeout = Some(timeout);
        Self { timeout, ..self }
    }
}
