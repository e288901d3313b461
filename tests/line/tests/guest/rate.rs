//! The highest clean bit rate of clocked pins. `tools/vm pins-rate pins-user-rate` runs it.

use std::iter::from_fn;
use std::time::Instant;

use oldwire_engine::RecordType::{Data, Sent};
use oldwire_engine::{Flags, Record};

use crate::modem::{Role, bits};
use crate::pins::{EBCDIC_SYN, bench};
use crate::user_engine::worker_time;

const RATES: [u32; 11] = [
    300, 600, 1200, 2400, 4800, 9600, 19_200, 38_400, 48_000, 56_000, 64_000,
];
/// Of 256 characters, each way at once: 20,000 bits.
const BLOCKS: usize = 10;

/// If every block crosses whole and unflagged, at no less than 98% of the rate, says what that cost.
fn clean_run(far: Role, rate: u32) -> Option<String> {
    let text = (0..252).map(|n| 0x40 + n % 0xBF);
    let block: Vec<u8> = [0x02]
        .into_iter()
        .chain(text)
        .chain([0x03, 0x12, 0x34])
        .collect();
    let wire = bits(&[&[0xFF, EBCDIC_SYN, EBCDIC_SYN][..], &block, &[0xFF; 12]].concat());
    let mut bench = bench(far, rate, |_| {});
    let began = Instant::now();
    let clean = (0..BLOCKS).all(|_| {
        // The far end has stood still while the last block was checked.
        bench.far.idle(16);
        let start = Instant::now();
        bench
            .line
            .write(Record::data(&block).with_flags(Flags::EBCDIC | Flags::NOTIFY));
        wire.bytes().for_each(|bit| bench.far.tick(bit == b'1'));
        let achieved = wire.len() as f64 / start.elapsed().as_secs_f64();

        let records: Vec<_> = from_fn(|| bench.line.read().ok())
            .map(|got| (got.kind, got.flags, got.data))
            .collect();
        records
            == [
                (Data, Flags::EBCDIC, block.clone()),
                (Sent, Flags::NONE, vec![]),
            ]
            && std::mem::take(&mut bench.far.heard).contains(&bits(&block))
            && !bench.far.clock_stopped
            && achieved > 0.98 * f64::from(rate)
    });
    let cost = worker_time().map_or(String::new(), |time| {
        let share = time.div_duration_f64(began.elapsed());
        format!(", for {:.0}% of the CPU", 100.0 * share)
    });
    clean.then(|| format!("{rate} bit/s{cost}"))
}

#[test]
fn the_highest_clean_rate() {
    for (far, ours) in [(Role::Modem, "DTE"), (Role::Terminal, "DCE")] {
        let highest = RATES
            .into_iter()
            .rev()
            .find_map(|rate| clean_run(far, rate));
        println!("as {ours}: {}", highest.expect("no rate is clean"));
    }
}
