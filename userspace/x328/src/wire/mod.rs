//! Bytes on the line: how they are written, read and told from an echo.

mod check;
mod decoder;
mod describe;
pub(crate) mod encode;
mod pace;
mod port;
mod prefix;
mod words;

pub(crate) use check::Check;
pub(crate) use decoder::{Decoder, Token};
pub use describe::{Described, Describer, Traffic};
pub(crate) use port::Port;

pub(crate) const SOH: u8 = 0x01;
pub(crate) const STX: u8 = 0x02;
pub(crate) const ETX: u8 = 0x03;
pub(crate) const EOT: u8 = 0x04;
pub(crate) const ENQ: u8 = 0x05;
pub(crate) const ACK: u8 = 0x06;
pub(crate) const BS: u8 = 0x08;
pub(crate) const DLE: u8 = 0x10;
pub(crate) const NAK: u8 = 0x15;
pub(crate) const SYN: u8 = 0x16;
pub(crate) const ETB: u8 = 0x17;
/// The first byte that is not a control code.
pub(crate) const FIRST_GRAPHIC: u8 = 0x20;

/// After DLE: the even acknowledgement.
pub(crate) const ACK0: u8 = 0x30;
/// After DLE: the odd acknowledgement.
pub(crate) const ACK1: u8 = 0x31;
/// After DLE: reverse interrupt.
pub(crate) const RVI: u8 = 0x3C;

/// SPI CCP's reserved byte.
pub(crate) const RES: u8 = 0x20;
/// Table 6 of SPI CCP V4.00 gives this for RES, against its own text; stations may follow either.
pub(crate) const RES_OF_TABLE_6: u8 = 0x21;

/// How a Watlow message that reads begins.
pub(crate) const QUERY: &[u8] = b"? ";
/// How a Watlow message that writes begins.
pub(crate) const ASSIGN: &[u8] = b"= ";
