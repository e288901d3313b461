//! The addresses of a `dcs1c` line, their requests, and the results of those.

use std::fmt;

use oldwire_dcs1c::{Code, Ending, Order, Tributary, socket};

use crate::{Call, Error, Outcome, Protocol, Request, Verb};

const NAME: &str = "dcs1c";

macro_rules! sole_address {
    ($(#[$doc:meta])* $name:ident = $address:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name;

        impl Protocol for $name {
            const NAME: &'static str = NAME;
            type Address = Self;
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str($address)
            }
        }
    };
}

sole_address! {
    /// The adapter itself, which takes [`command`]s. It is its own address.
    Adapter = "adapter"
}

sole_address! {
    /// Single blocks, with no conversation: what a bridge passes on. It is its own address.
    Blocks = "blocks"
}

/// Messages in a bisync conversation.
#[derive(Clone, Copy, Debug)]
pub struct Bisync;

impl Protocol for Bisync {
    const NAME: &'static str = NAME;
    type Address = Peer;
}

/// Whom a conversation is with.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Peer {
    /// The other end of a point-to-point line, or a tributary's control station.
    OtherEnd,
    /// One of a control station's tributaries.
    Tributary(Tributary),
}

impl fmt::Display for Peer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::OtherEnd => f.write_str("bisync"),
            Self::Tributary(tributary) => write!(f, "bisync:{tributary}"),
        }
    }
}

/// Gives the adapter a command. Unit check and busy are in the ending, and are not errors.
///
/// Start one for each side to have both run at once.
pub fn command(order: &Order) -> Call<Adapter, Ending> {
    // The daemon withdraws a receive when its client goes, but lets a send run on.
    let verb = if order.receives() {
        Verb::Receive
    } else {
        Verb::Send
    };
    Call::new(Request::new(verb, order.encode()), ending)
}

pub(super) fn ending(outcome: Outcome) -> Result<Ending, Error> {
    let mut ending = Ending::decode(&outcome.data)
        .ok_or_else(|| Error::BadAnswer("the command's ending is too short".into()))?;
    ending.note = outcome.note;
    Ok(ending)
}

fn code(outcome: &Outcome) -> Code {
    match outcome.arg & u32::from(socket::ASCII) {
        0 => Code::Ebcdic,
        _ => Code::Ascii,
    }
}

/// Asks for the code that the line is configured with. Any endpoint of a `dcs1c` line can.
pub fn line_code<P>() -> Call<P, Code> {
    Call::new(Request::control(socket::LINE_CODE, []), |outcome| {
        Ok(code(&outcome))
    })
}

/// A message or a part of one, in the line's code, without starting and ending characters.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Text {
    /// The characters.
    pub data: Vec<u8>,
    /// The message goes on in the next part.
    pub more: bool,
    /// It is transparent text, which may hold any byte.
    pub transparent: bool,
    /// It begins with a heading, which ends at STX if text follows.
    pub heading: bool,
    /// Sending: it goes as one block, whatever the line's block size.
    pub one_block: bool,
    /// Sending: the transmission goes on after this message, until [`end_transmission`].
    pub keep_line: bool,
    /// Sending transparent text: each run of this many bytes is an intermediate record.
    pub record_len: Option<u16>,
}

impl Text {
    /// A whole message of nontransparent text.
    pub fn normal(data: impl Into<Vec<u8>>) -> Self {
        Self {
            data: data.into(),
            ..Self::default()
        }
    }

    /// A whole message of transparent text.
    pub fn transparent(data: impl Into<Vec<u8>>) -> Self {
        Self {
            transparent: true,
            ..Self::normal(data)
        }
    }

    fn received(outcome: Outcome) -> Self {
        Self {
            more: outcome.more,
            transparent: outcome.arg & u32::from(socket::TRANSPARENT) != 0,
            heading: outcome.arg & u32::from(socket::HEADING) != 0,
            ..Self::normal(outcome.data)
        }
    }
}

/// How a send was acknowledged.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sent {
    /// The other end has asked for the line with RVI, and gets it when the message ends.
    pub interrupted: bool,
    /// A tributary gave the first block in answer to more than one poll.
    pub repeated: bool,
}

/// Sends text. After a part with `more` has failed, the rest of its message fails too, up to its
/// last part or [`end_transmission`].
pub fn send(text: Text) -> Call<Bisync, Sent> {
    let options = u16::from(text.transparent) * socket::TRANSPARENT
        + u16::from(text.heading) * socket::HEADING
        + u16::from(text.keep_line) * socket::KEEP_LINE
        + u16::from(text.one_block) * socket::ONE_BLOCK;
    let request = Request::send(text.data)
        .with_code(options)
        .with_more(text.more);
    Call::new(
        request.with_arg(text.record_len.map_or(0, u32::from)),
        |outcome| {
            Ok(Sent {
                interrupted: outcome.arg & socket::INTERRUPTED != 0,
                repeated: outcome.arg & socket::REPEATED != 0,
            })
        },
    )
}

/// Receives a block. It fails if the message that is coming breaks off.
pub fn receive() -> Call<Bisync, Text> {
    Call::new(Request::receive(), |outcome| Ok(Text::received(outcome)))
}

/// What [`receive_or_end`] brings.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Received {
    /// A block.
    Text(Text),
    /// EOT, after whole messages.
    End,
    /// Silence or the loss of the line, after whole messages.
    NoEot,
    /// The sender gave up a message of which no block came in good order.
    Aborted,
}

/// As [`receive`], but the end of a transmission is a result too.
pub fn receive_or_end() -> Call<Bisync, Received> {
    Call::new(
        Request::receive().with_code(socket::REPORT_END),
        |outcome| {
            Ok(match outcome.arg {
                arg if arg & socket::END == 0 => Received::Text(Text::received(outcome)),
                arg if arg & socket::ABORTED != 0 => Received::Aborted,
                arg if arg & socket::NO_EOT != 0 => Received::NoEot,
                _ => Received::End,
            })
        },
    )
}

fn control(code: u16) -> Call<Bisync, ()> {
    Call::new(Request::control(code, []), |_| Ok(()))
}

/// Ends this endpoint's transmission with EOT, aborting a message that is unfinished.
pub fn end_transmission() -> Call<Bisync, ()> {
    control(socket::END_TRANSMISSION)
}

/// Has the next block for this endpoint acknowledged with RVI, which asks the sender for the line.
pub fn interrupt() -> Call<Bisync, ()> {
    control(socket::INTERRUPT)
}

/// Sends DLE EOT and hangs up.
pub fn disconnect() -> Call<Bisync, ()> {
    control(socket::DISCONNECT)
}

/// Sends one block or control sequence, given without SYNs, parity or check bytes.
pub fn send_block(code: Code, block: impl Into<Vec<u8>>) -> Call<Blocks, ()> {
    let code = if code == Code::Ascii {
        socket::ASCII
    } else {
        0
    };
    Call::new(Request::send(block).with_code(code), |_| Ok(()))
}

/// Ends the call on a line of single blocks: closes its connection, or drops DTR for a second.
pub fn hang_up() -> Call<Blocks, ()> {
    Call::new(Request::control(socket::DISCONNECT, []), |_| Ok(()))
}

/// Receives one error-free block or control sequence, in the form that [`send_block`] takes.
pub fn receive_block() -> Call<Blocks, (Code, Vec<u8>)> {
    Call::new(Request::receive(), |outcome| {
        Ok((code(&outcome), outcome.data))
    })
}
