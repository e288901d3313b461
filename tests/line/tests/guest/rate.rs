//! The highest clean bit rate of clocked pins. `tools/vm pins-user-rate` runs it.

use std::iter::from_fn;
use std::thread::sleep;
use std::time::{Duration, Instant};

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
/// The kernel is still tidying up for a while after the last chip has gone and this one has come.
const SETTLING: Duration = Duration::from_millis(100);
const BREATHER: Duration = Duration::from_millis(30);

/// If every block crosses whole and unflagged, at no less than 98% of the rate, says what that cost.
/// Otherwise says what went wrong.
fn run(far: Role, rate: u32) -> Result<String, String> {
    let text = (0..252).map(|n| 0x40 + n % 0xBF);
    let block: Vec<u8> = [0x02]
        .into_iter()
        .chain(text)
        .chain([0x03, 0x12, 0x34])
        .collect();
    let wire = bits(&[&[0xFF, EBCDIC_SYN, EBCDIC_SYN][..], &block, &[0xFF; 12]].concat());
    let expected = bits(&block);
    // Touched now, so that the far end takes no page faults on the CPU that it shares.
    let heard = "1".repeat(2 * wire.len());
    let mut bench = bench(far, rate, |_| {});
    bench.far.heard = heard;
    sleep(SETTLING);
    let began = Instant::now();
    let used_before = worker_time().unwrap_or_default();
    for number in 1..=BLOCKS {
        if far == Role::Terminal {
            // A quick terminal never sleeps, and the kernel would break in for the tasks that it starves.
            sleep(BREATHER);
        }
        bench.far.heard.clear();
        // The far end has stood still while the last block was checked.
        bench.far.idle(16);
        let start = Instant::now();
        let record = Record::data(&block).with_flags(Flags::EBCDIC | Flags::NOTIFY);
        bench.line.write(record);
        wire.bytes().for_each(|bit| bench.far.tick(bit == b'1'));
        let achieved = wire.len() as f64 / start.elapsed().as_secs_f64();

        let records: Vec<_> = from_fn(|| bench.line.read().ok()).collect();
        let marks: Vec<_> = records.iter().map(|got| (got.kind, got.flags)).collect();
        let fault = if bench.far.clock_stopped {
            "the clock stopped".into()
        } else if achieved <= 0.98 * f64::from(rate) {
            format!("the clock made only {achieved:.0} bit/s")
        } else if marks != [(Data, Flags::EBCDIC), (Sent, Flags::NONE)] {
            format!("the records were {marks:?}")
        } else if records[0].data != block || !bench.far.heard.contains(&expected) {
            // A terminal that is starved of the CPU misses edges, which the engine cannot know.
            "a block did not cross whole".into()
        } else {
            continue;
        };
        return Err(format!("in exchange {number} {fault}"));
    }
    Ok(worker_time().map_or(String::new(), |time| {
        let share = (time - used_before).div_duration_f64(began.elapsed());
        format!(", for {:.0}% of the CPU", 100.0 * share)
    }))
}

#[test]
fn the_highest_clean_rate() {
    for (far, ours) in [(Role::Modem, "DTE"), (Role::Terminal, "DCE")] {
        let clean = |rate| match run(far, rate) {
            Ok(cost) => Some(format!("{rate} bit/s{cost}")),
            Err(fault) => {
                println!("not {rate} bit/s: {fault}");
                None
            }
        };
        let highest = RATES.into_iter().rev().find_map(clean);
        println!("as {ours}: {}", highest.expect("no rate is clean"));
    }
}
