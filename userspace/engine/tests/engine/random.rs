//! Seeded rubbish from the line and from the writer. In the kernel, a panic would be an oops.

use oldwire_engine::*;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::{Config as Runs, RngSeed};

use crate::bench::{ms, Bench};

#[derive(Clone, Debug)]
enum Step {
    Receive(Vec<u8>, Flags),
    Write(u32, Flags, u32, u64, Vec<u8>),
    Wait(u64),
    Configure(Config),
    Flush,
    Release,
}

fn config() -> impl Strategy<Value = Config> {
    let rate = select(vec![0, 300, 9600, 115_200]);
    (
        1..=3u32,
        0..1024u32,
        rate,
        any::<[u8; 6]>(),
        vec(0..3u32, 5),
    )
        .prop_map(|(kind, flags, bit_rate, bytes, times)| {
            let mut raw = Config::new(Kind::Sync).raw();
            (raw.kind, raw.flags, raw.bit_rate) = (kind, flags, bit_rate);
            (raw.pil_link, raw.pil_mode, raw.wire) = (bytes[0] % 2, bytes[1] % 3, bytes[2] % 3);
            (raw.framing, raw.syns, raw.pads) = (bytes[3] % 2, bytes[4], bytes[5]);
            (raw.turnaround_us, raw.gap_us, raw.fill_us) =
                (times[0] * 900, times[1] * 9000, times[2]);
            (raw.sync_us, raw.block_us) = (times[3] * 20_000, times[4] * 30_000);
            if kind == Kind::Async as u32 {
                (raw.echo_us, raw.rts_before_us) = (raw.sync_us, raw.fill_us);
            }
            Config::from_raw(&raw).unwrap()
        })
}

fn step() -> impl Strategy<Value = Step> {
    let controls = vec![
        0, 1, 2, 3, 4, 5, 0x10, 0x16, 0x1F, 0x2D, 0x32, 0x42, 0x83, 0x94, 0x96, 0xFF,
    ];
    let byte = prop_oneof![4 => select(controls), 1 => any::<u8>()];
    let bytes = prop_oneof![9 => vec(byte.clone(), 0..5), 1 => vec(byte, 256)];
    let errors = select(vec![Flags::NONE, Flags::NONE, Flags::PARITY]);
    let flags = select(vec![
        Flags::NONE,
        Flags::NONE,
        Flags::MORE,
        Flags::NOTIFY,
        Flags::EBCDIC,
        Flags::SRQ,
        Flags::AWAIT_SYN,
    ]);
    prop_oneof![
        20 => (bytes.clone(), errors).prop_map(|(bytes, errors)| Step::Receive(bytes, errors)),
        20 => (1..=5u32, flags, 0..3u32, 0..20u64, bytes).prop_map(|(a, b, c, d, e)| Step::Write(a, b, c, d, e)),
        8 => (0..1200u64).prop_map(Step::Wait),
        1 => config().prop_map(Step::Configure),
        1 => Just(Step::Flush),
        1 => Just(Step::Release),
    ]
}

proptest! {
    #![proptest_config(Runs { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Runs::default() })]

    #[test]
    fn every_record_is_well_formed_and_every_line_comes_to_rest(config in config(), steps in vec(step(), 0..100)) {
        let mut line = Bench::starting(config);
        for step in steps {
            match step {
                Step::Receive(bytes, errors) => line.engine.receive(line.now, &bytes, errors),
                Step::Write(kind, flags, arg, timeout, data) => {
                    let record = Record::new(RecordType::from_raw(kind).unwrap(), &data);
                    let _ = line.engine.write(line.now, &record.with_flags(flags).with_arg(arg).with_timeout(ms(timeout)));
                }
                Step::Wait(length) => line.wait(ms(length)),
                Step::Configure(config) => line.engine.configure(config).unwrap(),
                Step::Flush => line.engine.flush_output(),
                Step::Release => line.engine.release(),
            }
            line.pump();
            while let Some(bytes) = line.engine.peek_bytes() {
                prop_assert!(Record::parse(bytes).is_some_and(|record| record.time <= line.now));
                line.engine.pop();
            }
        }
        line.engine.flush_output();
        line.wait(ms(10_000));
        prop_assert_eq!(line.engine.deadline(), None);
    }

    #[test]
    fn settings_survive_the_uapi(config in config()) {
        prop_assert_eq!(Config::from_raw(&config.raw()), Ok(config));
        let mut raw = config.raw();
        raw.reserved[raw.reserved.len() - 1] = 1;
        prop_assert_eq!(Config::from_raw(&raw), Err(Error::Invalid));
    }
}
