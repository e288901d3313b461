//! X3.28: a control station and a tributary, in a dialect with each kind of check.

use std::sync::{Arc, LazyLock};

use oldwire_station::engine::{Config, Parity};
use oldwire_station::{Hosted, Request};
use oldwire_x328::Dialect::{self, Eppendorf, Eurotherm, Lecom, SpiCcp, Watlow};
use oldwire_x328::{ControlStation, Settings, Tables, TributaryStation, socket};

use super::{FORGED, Flow, REPEATED, Scenario};
use crate::Party;
use crate::faults::{Fault, Past, Strike};

const SOH: u8 = 0x01;
const STX: u8 = 0x02;
const ETX: u8 = 0x03;
const ACK: u8 = 0x06;
const DLE: u8 = 0x10;
const NAK: u8 = 0x15;
const ACK0: &[u8] = b"\x10\x30";
const ACK1: &[u8] = b"\x10\x31";
const RVI: &[u8] = b"\x10\x3C";
/// The starts of messages: SPI CCP's commands to read and to write a setpoint.
const READ: &[u8] = b"\x02\x20\x30";
const WRITE: &[u8] = b"\x02\x20\x31";

const UNDONE: &str = "damage to the echo of a selection, which hides that to the selection";
pub(super) const SURPLUS: &str = "a fast select that is repeated";
/// A surplus ACK shows only when one comes before a select has left. Until then, while each select
/// is shorter than the last or is delayed, every ACK comes at a time when the true one could.
pub(super) const SURPLUS_AFTERMATH: usize = 6;

static TABLES: LazyLock<Arc<Tables>> = LazyLock::new(Arc::default);

/// In SPI CCP a message takes up to three blocks.
fn link(dialect: Dialect) -> (Settings, Config) {
    let mut settings = Settings::new(dialect);
    if dialect == SpiCcp {
        settings.block_size = 8;
    }
    let mut line = settings.line();
    // The trial's wire carries 960 characters a second, and no line is faster than its own rate.
    let parity = u8::from(line.parity != Parity::None);
    line.bit_rate = 960 * u32::from(1 + line.data_bits + parity + line.stop_bits);
    settings.adopt(&line);
    (settings, line)
}

fn control(dialect: Dialect) -> Box<dyn Party> {
    let (settings, line) = link(dialect);
    Box::new(Hosted::new(
        ControlStation::new(settings, line, TABLES.clone()),
        line,
    ))
}

fn tributary(dialect: Dialect) -> Box<dyn Party> {
    let (settings, line) = link(dialect);
    Box::new(Hosted::new(
        TributaryStation::new(settings, line, TABLES.clone()),
        line,
    ))
}

fn request(code: u16, command: &[u8], value: &[u8]) -> Request {
    Request::send([command, value].concat()).with_code(code)
}

/// A reply has no check, so damage that leaves exactly another reply leaves nothing to notice.
fn spi_blind(strike: &Strike<'_>) -> Option<&'static str> {
    let nak = matches!(*strike.left, [err, NAK] if err & 0x20 != 0);
    let forged = !strike.forward && (nak || [ACK0, ACK1, RVI].contains(&strike.left));
    // A selection has no check but its echo, and the same damage to that hides it.
    let echo = strike
        .left
        .get(..5)
        .filter(|&echo| !strike.sent.starts_with(echo));
    let hides = |last: &Past| echo.is_some() && last.sent.get(1..6) == echo;
    match strike.fault {
        Fault::Corrupt if forged => Some(FORGED),
        Fault::Corrupt if strike.holds(ACK0) && strike.last.is_some_and(hides) => Some(UNDONE),
        _ => None,
    }
}

/// When a poll or its answer is late, the poll is made again and draws the next message. If that
/// is lost, the first one's ACK1 comes just as it would had the first been lost and the second not.
fn poll_blind(strike: &Strike<'_>) -> Option<&'static str> {
    let whole = strike.holds(&[DLE, SOH]) && strike.holds(&[DLE, ETX]);
    let lost = matches!(strike.fault, Fault::Drop | Fault::Fade | Fault::Corrupt);
    match whole && lost && strike.earlier.contains(&Fault::Late) {
        true => Some("the loss of a one-block answer to a poll, after something late"),
        false => spi_blind(strike),
    }
}

/// What the dialects with a bare ACK and NAK cannot detect.
fn text_blind(strike: &Strike<'_>) -> Option<&'static str> {
    match strike.fault {
        // If the host then says nothing, it looks like one on a pty that wrote the value twice.
        Fault::Repeat if strike.holds(&[STX]) => Some(REPEATED),
        // A reply is one character, with no parity here.
        _ if !strike.forward && strike.forges(&[&[ACK], &[NAK]]) => Some(FORGED),
        _ => None,
    }
}

/// What follows the last STX, up to the check, if that is its XOR.
fn sound_block(bytes: &[u8]) -> Option<&[u8]> {
    let starts = (0..bytes.len()).filter(|&at| bytes[at] == STX);
    starts.rev().find_map(|at| {
        let text = &bytes[at + 1..];
        let block = text.get(..text.iter().position(|&byte| byte == ETX)? + 2)?;
        (block.iter().fold(0, |sum, byte| sum ^ byte) == 0).then_some(block)
    })
}

fn eurotherm_blind(strike: &Strike<'_>) -> Option<&'static str> {
    let changed = |block| Some(block) != sound_block(strike.sent);
    match strike.fault {
        // It is repeated as in any text dialect, and the copy's ACK may pass for the next select's.
        Fault::Repeat if strike.holds(&[STX]) => Some(SURPLUS),
        Fault::Corrupt if sound_block(strike.left).is_some_and(changed) => {
            Some("damage that the XOR misses")
        }
        _ => text_blind(strike),
    }
}

/// With no check and no parity, damage that leaves a message framed may leave another message.
fn watlow_blind(strike: &Strike<'_>) -> Option<&'static str> {
    let framed = strike.holds(&[STX]) && strike.left.contains(&STX) && strike.left.contains(&ETX);
    match strike.fault {
        Fault::Corrupt if framed => Some("damage to a message, which has no check"),
        _ => text_blind(strike),
    }
}

pub(super) const SELECT: Scenario = Scenario {
    name: "x328-select",
    ends: [
        (|| control(SpiCcp), "22:20"),
        (|| tributary(SpiCcp), "22:20"),
    ],
    send: |text| request(socket::SELECT, WRITE, text),
    receive: || Request::receive().with_code(socket::ACCEPT),
    flow: Flow::Messages,
    timeout: Settings::new(SpiCcp).timer_a,
    transmissions: 8,
    bits: &[0xFF],
    two_wire: true,
    blind: spi_blind,
};

pub(super) const POLL: Scenario = Scenario {
    name: "x328-poll",
    ends: [SELECT.ends[1], SELECT.ends[0]],
    send: |text| request(socket::OFFER, READ, text),
    receive: || request(socket::POLL, READ, b""),
    blind: poll_blind,
    ..SELECT
};

pub(super) const EUROTHERM: Scenario = Scenario {
    name: "x328-eurotherm",
    ends: [
        (|| control(Eurotherm), "01"),
        (|| tributary(Eurotherm), "01"),
    ],
    send: |text| request(socket::SELECT, b"\x02SL", text),
    timeout: Settings::new(Eurotherm).timer_a,
    transmissions: 4,
    bits: &[0x7F],
    blind: eurotherm_blind,
    ..SELECT
};

/// These two are dialects from a table, with the same XOR and bare ACK.
pub(super) const LECOM: Scenario = Scenario {
    name: "x328-lecom",
    ends: [(|| control(Lecom), "01"), (|| tributary(Lecom), "01")],
    send: |text| request(socket::SELECT, b"\x07!002701", text),
    ..EUROTHERM
};

pub(super) const EPPENDORF: Scenario = Scenario {
    name: "x328-eppendorf",
    ends: [
        (|| control(Eppendorf), "21:20"),
        (|| tributary(Eppendorf), "21:20"),
    ],
    send: |text| request(socket::SELECT, b"\x03010", text),
    bits: &[0xFF],
    ..EUROTHERM
};

pub(super) const WATLOW: Scenario = Scenario {
    name: "x328-watlow",
    ends: [(|| control(Watlow), "4"), (|| tributary(Watlow), "4")],
    send: |text| request(socket::SELECT, b"\x03SP1", text),
    timeout: Settings::new(Watlow).timer_a,
    transmissions: 6,
    blind: watlow_blind,
    ..EUROTHERM
};
