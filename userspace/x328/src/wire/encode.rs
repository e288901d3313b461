//! Writes sequences and blocks.

use super::{ACK, ACK0, ACK1, DLE, ENQ, EOT, ETB, ETX, NAK, RES, RES_OF_TABLE_6, RVI, SOH, STX};
use crate::dialect::{Establishment, Profile, Refusal};
use crate::{Address, Command, Dialect, ErrorStatus};

/// A slave's answer to a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reply {
    Ack { odd: bool },
    ReverseInterrupt,
    Nak(ErrorStatus),
}

/// What goes before the text of a message's first block.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Lead {
    None,
    /// EOT and the address of a fast selection.
    Address(Address),
    /// The heading of an SPI CCP tributary's message.
    Heading(Address, Command, ErrorStatus),
}

/// DEVID, ADD, CMD1 and CMD2.
pub(crate) fn request(address: Address, command: Command) -> [u8; 4] {
    let (address, command) = (address.as_bytes(), command.as_bytes());
    [address[0], address[1], command[0], command[1]]
}

/// The same, and RES.
pub(crate) fn preamble(address: Address, command: Command) -> [u8; 5] {
    let [devid, add, cmd1, cmd2] = request(address, command);
    [devid, add, cmd1, cmd2, RES]
}

/// `bytes` without the RES that must end them.
pub(crate) fn strip_res(bytes: &[u8]) -> Option<&[u8]> {
    match bytes {
        [rest @ .., RES | RES_OF_TABLE_6] => Some(rest),
        _ => None,
    }
}

/// The station and command of the supervisory sequence that has `prefix` before its ENQ. A call has no command.
pub(crate) fn read_request(dialect: Dialect, prefix: &[u8]) -> Option<(Address, Option<Command>)> {
    let (address, rest) = Address::split(dialect, prefix)?;
    let name = match (dialect.profile().establishment, rest) {
        (Establishment::Call, []) => return Some((address, None)),
        (Establishment::Select, [name @ .., _res]) => name,
        _ => rest,
    };
    Some((address, Some(Command::from_bytes(dialect, name)?)))
}

/// The supervisory sequence of a poll, a selection or a call.
#[inline(always)]
pub(crate) fn supervisory(
    out: &mut Vec<u8>,
    profile: &Profile,
    address: Address,
    command: Command,
) {
    match profile.establishment {
        Establishment::Call => address.write(out),
        Establishment::Select => {
            out.push(EOT);
            out.extend(preamble(address, command));
        }
        Establishment::FastSelect => {
            out.push(EOT);
            address.write(out);
            command.write(out);
        }
    }
    out.push(ENQ);
}

/// How a tributary of subcategory 2.5 refuses a poll of `name`, if that is a command at all.
pub(crate) fn refusal(out: &mut Vec<u8>, profile: &Profile, name: Option<Command>) {
    match (profile.refusal, name) {
        (Refusal::Nak, _) => out.push(NAK),
        (Refusal::NameEot, Some(name)) => {
            out.push(STX);
            name.write(out);
            out.push(EOT);
        }
        _ => out.push(EOT),
    }
}

/// What ends a link.
#[inline(always)]
pub(crate) fn termination(out: &mut Vec<u8>, profile: &Profile) {
    if profile.establishment == Establishment::Call {
        out.push(DLE);
    }
    out.push(EOT);
}

#[inline(always)]
pub(crate) fn reply(out: &mut Vec<u8>, profile: &Profile, reply: Reply) {
    match (reply, profile.transparent) {
        (Reply::Ack { odd }, true) => out.extend([DLE, if odd { ACK1 } else { ACK0 }]),
        (Reply::ReverseInterrupt, true) => out.extend([DLE, RVI]),
        (Reply::Nak(status), true) => out.extend([status.byte(), NAK]),
        (Reply::Ack { .. } | Reply::ReverseInterrupt, false) => out.push(ACK),
        (Reply::Nak(_), false) => out.push(NAK),
    }
}

#[inline(always)]
pub(crate) fn block(out: &mut Vec<u8>, profile: &Profile, lead: Lead, text: &[u8], last: bool) {
    let end = if last { ETX } else { ETB };
    if !profile.transparent && profile.check.len() == 1 {
        return plain_block(out, profile, lead, text, end);
    }
    any_block(out, profile, lead, text, end);
}

/// What [`any_block`] writes in the commonest case, with less work.
#[inline(always)]
fn plain_block(out: &mut Vec<u8>, profile: &Profile, lead: Lead, text: &[u8], end: u8) {
    let check = profile.check.of(None, text, end) as u8;
    if let Lead::Address(address) = lead {
        out.push(EOT);
        address.write(out);
    }
    out.push(STX);
    out.extend_from_slice(text);
    out.extend_from_slice(&[end, check]);
}

#[inline(never)]
fn any_block(out: &mut Vec<u8>, profile: &Profile, lead: Lead, text: &[u8], end: u8) {
    let heading = open(out, profile, lead);
    if profile.transparent {
        transparent_text(out, text);
        out.push(DLE);
    } else {
        out.extend_from_slice(text);
    }
    out.push(end);
    let heading = heading.as_ref().map(|heading| &heading[..]);
    let [high, low] = profile.check.of(heading, text, end).to_be_bytes();
    match profile.check.len() {
        0 => {}
        1 => out.push(low),
        _ => out.extend([high, low]),
    }
}

#[inline]
fn transparent_text(out: &mut Vec<u8>, text: &[u8]) {
    for run in text.split_inclusive(|&byte| byte == DLE) {
        out.extend_from_slice(run);
        out.extend(run.last().filter(|&&byte| byte == DLE));
    }
}

/// A block that is aborted after `text` (SPI CCP V4.00, 2.3.1.3.1).
pub(crate) fn aborted_block(out: &mut Vec<u8>, profile: &Profile, lead: Lead, text: &[u8]) {
    open(out, profile, lead);
    transparent_text(out, text);
    out.extend([DLE, ENQ]);
}

/// Writes a block up to its STX, and returns its heading.
#[inline]
fn open(out: &mut Vec<u8>, profile: &Profile, lead: Lead) -> Option<[u8; 6]> {
    let mut heading = None;
    match lead {
        Lead::None => {}
        Lead::Address(address) => {
            out.push(EOT);
            address.write(out);
        }
        Lead::Heading(address, command, status) => {
            let [devid, add, cmd1, cmd2, res] = preamble(address, command);
            out.extend([DLE, SOH]);
            out.extend(*heading.insert([devid, add, cmd1, cmd2, res, status.byte()]));
        }
    }
    if profile.transparent {
        out.push(DLE);
    }
    out.push(STX);
    heading
}
