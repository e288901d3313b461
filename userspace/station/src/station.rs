//! The two traits that a protocol implements.

use oldwire_engine::Record;

use crate::{Context, Hold, Instant, Outcome, Request, Sharing, Unshared};

/// A client's connection to one address. A number is never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct EndpointId(pub u64);

/// A request that is owed its outcome. A ticket is never used twice.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Ticket {
    /// Whose request it is.
    pub endpoint: EndpointId,
    /// Tells that endpoint's requests apart.
    pub serial: u64,
}

/// When a socket of bare payloads should ask an address for a message, unless the config says.
///
/// Whatever the choice, data in the outcome of a send is passed to the client too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// Never: a printer, or a station whose sends carry their own answers.
    Never,
    /// Once after each send: an instrument.
    AfterSend,
    /// Whenever the client has room: a keyboard or a card reader.
    Always,
}

/// One end of a protocol, shared by all the clients of a line.
///
/// Every request must be ended exactly once, by [`Context::complete`]. A client has at most 32
/// requests open, so a station that takes input from the line only for an open receive, or into a
/// buffer of fixed size, uses bounded memory however slow the client is.
///
/// Who may use an address when is not the station's business. The daemon runs it inside a
/// [`Shared`](crate::Shared), which goes by the station's [`sharing`](Self::sharing).
pub trait Station: Send {
    /// A client connects to `address`, which is in the protocol's own notation. The line may be down.
    fn open(
        &mut self,
        cx: &mut Context,
        endpoint: EndpointId,
        address: &str,
    ) -> Result<Reading, Outcome>;

    /// The client has gone. Its receives were cancelled first, and all its requests have ended.
    fn close(&mut self, cx: &mut Context, endpoint: EndpointId);

    /// A send, a receive or a control request. It comes only while the line is up, unless
    /// [`works_while_down`](Self::works_while_down).
    fn request(&mut self, cx: &mut Context, ticket: Ticket, request: Request);

    /// The client no longer wants `ticket`. End it with [`Outcome::cancelled`] if it has had no
    /// effect; otherwise let it run to its honest outcome, retrying no more than honesty needs.
    fn cancel(&mut self, cx: &mut Context, ticket: Ticket);

    /// The line has been opened, or opened again. The peer may have restarted meanwhile.
    fn line_up(&mut self, cx: &mut Context);

    /// The line is lost. End every request, with [`Cause::LINE_DOWN`](crate::Cause::LINE_DOWN):
    /// unknown if it may have reached the peer, else not delivered. The host adds the reason to
    /// their notes. A station that [`outlasts_line`](Self::outlasts_line) may keep receives open.
    fn line_down(&mut self, cx: &mut Context);

    /// The engine has input or news. `Ready` and `Fault` records stay with the host.
    fn handle_record(&mut self, cx: &mut Context, record: Record<'_>);

    /// The instant that [`poll_timeout`](Self::poll_timeout) gave has come.
    fn handle_timeout(&mut self, cx: &mut Context);

    /// When the station next needs waking. An idle station needs none.
    fn poll_timeout(&self) -> Option<Instant>;

    /// Whether a lost line breaks nothing off for clients, as for a device whose controllers come
    /// and go. Sockets of bare payloads then stay connected, and do so too when a controller breaks
    /// off a send.
    fn outlasts_line(&self) -> bool {
        false
    }

    /// Whether an exchange whose requests have all ended has yet to be closed on the line. A host
    /// that is stopping waits a little for that.
    fn is_closing(&self) -> bool {
        false
    }

    /// Whether the station takes requests with no line, as one that dials must.
    fn works_while_down(&self) -> bool {
        false
    }

    /// What its requests mean for other clients. By default none ever waits for another.
    fn sharing(&self) -> &dyn Sharing {
        &Unshared
    }

    /// The client's exchange is over without the request that would have ended it. Give up what is
    /// left of it, so that no peer takes the part for a whole. It may have ended already.
    fn let_go(&mut self, _cx: &mut Context, _endpoint: EndpointId, _hold: Hold) {}

    /// The message of the client's [tentative](Request::tentative) receive is safe, and can be
    /// acknowledged. See [`Sharing::withholds`].
    fn confirm(&mut self, _cx: &mut Context, _endpoint: EndpointId) {}
}

/// Simulated equipment at the far end of a byte stream.
pub trait Equipment: Send {
    /// Takes the bytes that have come, which may be none, does what is due by `now`, and appends
    /// what it sends to `output`.
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>);

    /// When it must run again even if nothing comes.
    fn deadline(&self) -> Option<Instant>;
}
