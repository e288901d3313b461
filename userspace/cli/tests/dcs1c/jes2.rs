//! A guest for Hercules that behaves on its line as JES2 does to a 3780.
//!
//! With output waiting it writes ENQ and EOT in turn, and reads for 3 s after each. NAK or a timeout
//! moves it on to the other one, and EOT makes it write the same again. ENQ starts its reader, and ACK0 its
//! printer. It takes no deck before a sign-on card, and drops the rest of that card's block. Unlike
//! JES2 it bids as soon as any transmission ends, which makes crossings common. A job's listing is its deck.

// Each test file uses only some of this.
#![allow(dead_code)]

use std::collections::BTreeMap;

use oldwire_text::parse_hex;

use crate::guest::{Guest, store};

const ORIGIN: u16 = 0x400;
/// Blocks wait here to be printed, each in a slot whose last two bytes hold its length.
const QUEUE: usize = 0x1000;
const SLOT: u16 = 0x220;
/// Where the end of the queue is at the start.
const FIRST_TAIL: u16 = 0x3F0;
const ENQ: u8 = 0x2D;
const EOT: u8 = 0x37;
const NAK: u8 = 0x3D;
/// The channel status word's unit status and residual count, and the channel address word.
const STATUS: u16 = 0x44;
const RESIDUE: u16 = 0x46;
const CAW: u16 = 0x48;
const UNIT_CHECK: u8 = 0x02;
const UNIT_EXCEPTION: u8 = 0x01;
const ALWAYS: u8 = 15;
const EQUAL: u8 = 8;
const UNEQUAL: u8 = 7;

// The registers.
const CCW: u8 = 1;
const DATA: u8 = 2;
const LEN: u8 = 3;
const WORK: u8 = 4;
const HEAD: u8 = 9;
/// The free slot, which is also where every READ goes.
const TAIL: u8 = 10;
const OUTER_RETURN: u8 = 13;
const IO_RETURN: u8 = 14;

/// A base register and a displacement.
type Address = u16;

fn at(register: u8, displacement: u16) -> Address {
    u16::from(register) << 12 | displacement
}

/// Just enough of a System/370 assembler. Labels are known from the first of two passes.
#[derive(Default)]
struct Assembler {
    code: Vec<u8>,
    labels: BTreeMap<&'static str, Address>,
}

impl Assembler {
    fn label(&mut self, name: &'static str) {
        self.labels.insert(name, ORIGIN + self.code.len() as u16);
    }

    fn of(&self, name: &str) -> Address {
        self.labels.get(name).copied().unwrap_or(0)
    }

    fn constant(&mut self, name: &'static str, bytes: &str) {
        self.label(name);
        self.code.extend(parse_hex(bytes).unwrap());
    }

    fn ccw(&mut self, name: &'static str, command: u8, data: &str, len: u16) {
        self.label(name);
        self.instruction(command, 0, self.of(data));
        self.instruction(0x20, 0, len);
    }

    fn instruction(&mut self, operation: u8, second: u8, address: Address) {
        self.code.extend([operation, second]);
        self.code.extend(address.to_be_bytes());
    }

    fn rx(&mut self, operation: u8, register: u8, address: Address) {
        self.instruction(operation, register << 4, address);
    }

    fn rr(&mut self, operation: u8, first: u8, second: u8) {
        self.code.extend([operation, first << 4 | second]);
    }

    fn la(&mut self, register: u8, address: Address) {
        self.rx(0x41, register, address);
    }

    fn branch(&mut self, mask: u8, to: &str) {
        self.rx(0x47, mask, self.of(to));
    }

    fn call(&mut self, routine: &str) {
        self.rx(0x45, OUTER_RETURN, self.of(routine));
    }

    fn start_io(&mut self, ccw: &str) {
        self.la(CCW, self.of(ccw));
        self.rx(0x45, IO_RETURN, self.of("io"));
    }

    fn set(&mut self, address: Address, byte: u8) {
        self.instruction(0x92, byte, address);
    }

    fn flip(&mut self, address: Address, bits: u8) {
        self.instruction(0x97, bits, address);
    }

    /// Branches on comparing a byte of storage with `byte`.
    fn compare(&mut self, address: Address, byte: u8, mask: u8, to: &str) {
        self.instruction(0x95, byte, address);
        self.branch(mask, to);
    }

    fn if_clear(&mut self, address: Address, bits: u8, to: &str) {
        self.instruction(0x91, bits, address);
        self.branch(EQUAL, to);
    }

    fn if_heard(&mut self, byte: u8, to: &str) {
        self.compare(at(TAIL, 0), byte, EQUAL, to);
    }

    /// Branches if what was read begins as the `len` bytes at `text` do.
    fn if_heard_text(&mut self, text: &str, len: u8, to: &str) {
        self.instruction(0xD5, len - 1, at(TAIL, 0));
        self.code.extend(self.of(text).to_be_bytes());
        self.branch(EQUAL, to);
    }

    fn if_no_output(&mut self, to: &str) {
        self.rr(0x19, HEAD, TAIL);
        self.branch(EQUAL, to);
        self.compare(self.of("session"), 1, UNEQUAL, to);
    }

    fn write(&mut self, text: &str, len: u16) {
        self.la(DATA, self.of(text));
        self.la(LEN, len);
        self.call("write");
    }

    fn idle_loop(&mut self) {
        self.rx(0x58, TAIL, FIRST_TAIL);
        self.rx(0x58, HEAD, FIRST_TAIL + 4);
        self.label("answer");
        self.set(self.of("session"), 0);
        self.start_io("disable");
        self.start_io("enable");
        self.label("afresh");
        self.set(self.of("turn"), ENQ);
        self.label("idle");
        self.if_no_output("listen");
        self.write("turn", 1);
        self.label("listen");
        self.call("read");
        self.if_heard(ENQ, "reader");
        self.if_heard(EOT, "idle");
        self.set(self.of("ack") + 1, 0x70);
        self.if_heard_text("ack", 2, "printer");
        self.flip(self.of("turn"), ENQ ^ EOT);
        self.branch(ALWAYS, "idle");
    }

    fn reader(&mut self) {
        self.label("reader");
        self.set(self.of("ack") + 1, 0x70);
        self.label("acknowledge");
        self.write("ack", 2);
        self.label("next block");
        self.call("read");
        self.if_heard(ENQ, "acknowledge");
        self.if_heard(EOT, "end of deck");
        self.if_heard_text("ttd", 2, "delayed");
        self.compare(at(TAIL, 0), 0x02, UNEQUAL, "next block");
        self.flip(self.of("ack") + 1, 0x70 ^ 0x61);
        self.if_heard_text("sign-on", 9, "signed on");
        self.if_heard_text("sign-on", 8, "signed off");
        self.compare(self.of("session"), 1, UNEQUAL, "acknowledge");
        self.la(WORK, SLOT - 2);
        self.rx(0x4B, WORK, RESIDUE);
        self.rx(0x40, WORK, at(TAIL, SLOT - 2));
        self.la(TAIL, at(TAIL, SLOT));
        self.branch(ALWAYS, "acknowledge");
        self.label("delayed");
        self.write("nak", 1);
        self.branch(ALWAYS, "next block");
        self.label("signed on");
        self.set(self.of("session"), 1);
        self.branch(ALWAYS, "acknowledge");
        self.label("signed off");
        self.set(self.of("session"), 2);
        self.branch(ALWAYS, "acknowledge");
        self.label("end of deck");
        self.compare(self.of("session"), 2, UNEQUAL, "afresh");
        self.write("disconnect", 2);
        self.branch(ALWAYS, "answer");
    }

    fn printer(&mut self) {
        self.label("printer");
        self.if_no_output("idle");
        self.label("print next");
        self.flip(self.of("ack") + 1, 0x70 ^ 0x61);
        self.label("print");
        self.rr(0x18, DATA, HEAD);
        self.rx(0x48, LEN, at(HEAD, SLOT - 2));
        self.call("write");
        self.label("reply");
        self.call("read");
        self.if_heard_text("ack", 2, "printed");
        self.if_heard(NAK, "print");
        self.if_heard(EOT, "afresh");
        self.write("enq", 1);
        self.branch(ALWAYS, "reply");
        self.label("printed");
        self.rr(0x18, WORK, HEAD);
        self.rx(0x4A, WORK, at(HEAD, SLOT - 2));
        self.rr(0x06, WORK, 0);
        self.la(HEAD, at(HEAD, SLOT));
        self.compare(at(WORK, 0), 0x03, UNEQUAL, "print next");
        self.write("eot", 1);
        self.branch(ALWAYS, "afresh");
    }

    fn line_routines(&mut self) {
        self.label("write");
        self.instruction(0xBE, DATA << 4 | 7, self.of("write ccw") + 1);
        self.rx(0x40, LEN, self.of("write ccw") + 6);
        self.start_io("write ccw");
        self.if_clear(STATUS, UNIT_EXCEPTION, "return");
        // Input was waiting, so nothing was sent. Hercules gives the next READ none of that input.
        self.instruction(0xBE, TAIL << 4 | 7, self.of("read ccw") + 1);
        self.start_io("read ccw");
        self.branch(ALWAYS, "write");
        self.label("read");
        self.instruction(0xBE, TAIL << 4 | 7, self.of("read ccw") + 1);
        self.set(at(TAIL, 0), 0);
        self.start_io("read ccw");
        self.if_clear(STATUS, UNIT_CHECK, "return");
        self.set(at(TAIL, 0), 0);
        self.start_io("sense ccw");
        // Intervention required means that the caller has hung up.
        self.if_clear(self.of("sense"), 0x40, "return");
        self.branch(ALWAYS, "answer");
        self.label("return");
        self.rr(0x07, ALWAYS, OUTER_RETURN);
        self.label("io");
        self.rx(0x50, CCW, CAW);
        self.instruction(0x9C, 0, 0x040);
        self.instruction(0x82, 0, self.of("wait"));
        self.label("interrupt");
        self.rr(0x07, ALWAYS, IO_RETURN);
    }

    fn data(&mut self) {
        self.code.resize(self.code.len().next_multiple_of(8), 0);
        self.constant("wait", "80 02 00 00 00 00 00 00");
        self.ccw("disable", 0x2F, "sense", 1);
        self.ccw("enable", 0x27, "sense", 1);
        self.ccw("sense ccw", 0x04, "sense", 1);
        self.ccw("write ccw", 0x01, "sense", 1);
        self.ccw("read ccw", 0x02, "sense", SLOT - 2);
        self.constant("sign-on", "02 61 5C E2 C9 C7 D5 D6 D5");
        self.constant("ttd", "02");
        self.constant("enq", "2D");
        self.constant("disconnect", "10");
        self.constant("eot", "37");
        self.constant("nak", "3D");
        self.constant("ack", "10 70");
        self.constant("turn", "00");
        // 0 before sign-on, 1 after it, and 2 after sign-off.
        self.constant("session", "00");
        self.constant("sense", "00");
    }
}

/// The commands that put the guest in storage, with these blocks of output waiting.
pub fn script(waiting: &[Vec<u8>]) -> String {
    let mut assembler = Assembler::default();
    for _ in 0..2 {
        assembler.code.clear();
        assembler.idle_loop();
        assembler.reader();
        assembler.printer();
        assembler.line_routines();
        assembler.data();
    }
    let mut script = String::new();
    let psw = |address: Address| u64::from(address).to_be_bytes();
    store(&mut script, 0, &psw(ORIGIN));
    store(&mut script, 0x78, &psw(assembler.of("interrupt")));
    let tail = QUEUE + waiting.len() * usize::from(SLOT);
    let ends = [tail as u32, QUEUE as u32].map(u32::to_be_bytes);
    store(&mut script, FIRST_TAIL.into(), ends.as_flattened());
    store(&mut script, ORIGIN.into(), &assembler.code);
    for (block, slot) in waiting.iter().zip((QUEUE..).step_by(SLOT.into())) {
        store(&mut script, slot, block);
        let len = (block.len() as u16).to_be_bytes();
        store(&mut script, slot + usize::from(SLOT) - 2, &len);
    }
    script
}

/// Starts the guest with Hercules' usual read timeout, which is the same as Oldwire's.
pub fn start(waiting: &[&str]) -> Guest {
    let blocks: Vec<_> = waiting.iter().map(|b| parse_hex(b).unwrap()).collect();
    Guest::boot(script(&blocks), 3000)
}
