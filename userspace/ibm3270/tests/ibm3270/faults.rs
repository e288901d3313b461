//! The two ends on a line that loses and damages transmissions.

use std::collections::BTreeMap;
use std::time::Duration;

use fastrand::Rng;
use oldwire_ibm3270::*;

use crate::bench::heard;

const DISPLAYS: usize = 3;
const RECORDS: u8 = 20;

/// Lets `from` send all that it has to. False if that is nothing.
fn speak(now: Duration, from: &mut impl Party, to: &mut impl Party, rng: &mut Rng) -> bool {
    let mut spoke = false;
    while let Step::Send(transmission) = from.step(now) {
        spoke = true;
        let is_text = matches!(transmission, Transmission::Text(_));
        match rng.u8(..40) {
            0 => {}
            1 if is_text => to.hear(now, Heard::Damaged),
            1 => to.hear(now, Heard::Noise),
            _ => to.hear(
                now,
                heard(transmission.buffer(), transmission.is_transparent()),
            ),
        }
    }
    spoke
}

/// A record of up to three blocks, with any bytes in it.
fn record(first: u8, rng: &mut Rng) -> Vec<u8> {
    let len = rng.usize(..600);
    [first]
        .into_iter()
        .chain(std::iter::repeat_with(|| rng.u8(..)).take(len))
        .collect()
}

type Records = BTreeMap<Address, Vec<Vec<u8>>>;

/// Each display is written to, and answers each write with a key.
fn trial(seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let mut control = Control::new(Plan::default());
    let mut cluster = Cluster::new(Address::default());
    (0..DISPLAYS).for_each(|_| _ = cluster.attach());
    let [mut written, mut shown, mut typed, mut read] = [(); 4].map(|()| Records::new());
    let mut now = Duration::ZERO;
    while read.values().map(Vec::len).sum::<usize>() < DISPLAYS * usize::from(RECORDS) {
        assert!(now < Duration::from_secs(3600), "seed {seed} is stuck");
        let spoke = speak(now, &mut control, &mut cluster, &mut rng);
        if !(speak(now, &mut cluster, &mut control, &mut rng) || spoke) {
            // Both ends wait equally long, so either may be the first to find the line silent.
            match (control.step(now), rng.bool()) {
                (Step::Rest(until), _) => now = until,
                (_, true) => cluster.hear(now, Heard::Silence),
                (_, false) => control.hear(now, Heard::Silence),
            }
            now += Duration::from_millis(1);
        }
        while let Some((port, output)) = cluster.next_output() {
            shown.entry(port).or_default().push(output);
            let input = record(0x7D, &mut rng);
            typed.entry(port).or_default().push(input.clone());
            cluster.input(port, input);
        }
        while let Some(event) = control.next_event() {
            let device = match event {
                Event::On(device) if !written.contains_key(&device.port) => device,
                Event::Input(device, input) => {
                    read.entry(device.port).or_default().push(input);
                    device
                }
                Event::Answering(_) | Event::Silent(_) => continue,
                event => panic!("seed {seed}: {event:?}"),
            };
            let outputs = written.entry(device.port).or_default();
            if outputs.len() < RECORDS.into() {
                let output = record(0xF1, &mut rng);
                control.write(device, &output);
                outputs.push(output);
            }
        }
    }
    assert!(written == shown && typed == read, "seed {seed}");
}

#[test]
fn every_record_arrives_once_and_in_order_though_one_transmission_in_twenty_does_not() {
    (0..200).for_each(trial);
}
