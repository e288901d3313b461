//! The highest clean bit rate of the module's pins. `tools/vm pins-rate` runs it.
//!
//! A program on the same CPU could not follow these clocks while the line's thread has its turn, so
//! the far end is the one in `tests/vm/quick-pins/`.

use std::fs::File;
use std::io::{Read, Write};
use std::iter::from_fn;
use std::time::Instant;

use oldwire_engine::RecordType::{Data, Sent};
use oldwire_engine::{Flags, Record};

use crate::chip::Pin;
use crate::modem::{FarEnd, Role, bits};
use crate::pins::{EBCDIC_SYN, request};
use crate::pins_line::PinsLine;
use crate::raw;

const RATES: [u32; 6] = [64_000, 56_000, 48_000, 38_400, 19_200, 9600];
/// Of 256 characters, each way at once: 20,000 bits.
const BLOCKS: usize = 10;

struct QuickFarEnd(File);

impl QuickFarEnd {
    fn new(role: Role, rate: u32) -> Self {
        let (half_period_ns, data_out, data_in) = match role {
            Role::Modem => (500_000_000 / rate, Pin::Rxd, Pin::Txd),
            Role::Terminal => (0, Pin::Txd, Pin::Rxd),
        };
        let pins = [data_out, data_in, Pin::Txc, Pin::Rxc].map(|pin| pin as u8);
        let mut file = raw::open("/dev/quick-far-end", 0).unwrap();
        let wiring = [half_period_ns.to_ne_bytes(), pins].concat();
        file.write_all(&wiring).unwrap();
        Self(file)
    }

    /// Sends the bits, and returns as many that it has heard.
    fn exchange(&mut self, bits: &str) -> String {
        let mut heard = vec![0; bits.len()];
        self.0.write_all(bits.as_bytes()).unwrap();
        self.0.read_exact(&mut heard).unwrap();
        String::from_utf8(heard).unwrap()
    }
}

/// Whether every block crosses whole and unflagged, at no less than 98% of the rate.
fn is_clean(role: Role, rate: u32) -> bool {
    let text: Vec<u8> = (0..252).map(|n| 0x40 + n % 0xBF).collect();
    let block = [&[0x02][..], &text, &[0x03, 0x12, 0x34]].concat();
    let wire = bits(&[&[0xFF, EBCDIC_SYN, EBCDIC_SYN][..], &block, &[0xFF; 24]].concat());
    let wanted = bits(&block);
    let record = Record::data(&block).with_flags(Flags::EBCDIC | Flags::NOTIFY);
    let expected = [
        (Data, Flags::EBCDIC, block.clone()),
        (Sent, Flags::NONE, vec![]),
    ];

    // This makes the chip, and turns the control circuits on.
    let _chip = FarEnd::new(role, rate, 0);
    let line = raw::hogging(|| PinsLine::new(request(role, rate))).unwrap();
    // Half a bit is under 9 µs, and udev's new processes keep interrupts off for longer.
    raw::settle();
    let mut far = QuickFarEnd::new(role, rate);
    far.exchange(&bits(&[0xFF; 4]));
    (0..BLOCKS).all(|_| {
        line.write(record);
        let start = Instant::now();
        let heard = far.exchange(&wire);
        let achieved = wire.len() as f64 / start.elapsed().as_secs_f64();
        let mut records: Vec<_> = from_fn(|| line.read().ok())
            .map(|got| (got.kind, got.flags, got.data))
            .collect();
        // Either may be first.
        records.sort_by_key(|(kind, ..)| *kind == Sent);
        let clean = records == expected && heard.contains(&wanted);
        let in_time = achieved > 0.98 * f64::from(rate);
        if !(clean && in_time) {
            println!("{rate}: {achieved:.0} bit/s, {:?}", line.counters());
        }
        clean && in_time
    })
}

#[test]
fn the_highest_clean_speed() {
    for (role, ours) in [(Role::Modem, "DTE"), (Role::Terminal, "DCE")] {
        let highest = RATES.into_iter().find(|&rate| is_clean(role, rate));
        println!("as {ours}: {} bit/s", highest.expect("no rate is clean"));
    }
}
