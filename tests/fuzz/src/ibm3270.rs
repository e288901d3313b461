//! Both ends of a 3270 line, each hearing the other and noise, and both ends of tn3270.

use std::time::Duration;

use oldwire_ibm3270::{
    Address, Cluster, Control, Device, Heard, MAX_RECORD, Party, Plan, Step, Tn3270,
};

use crate::input::{Input, counted};

const TURN: u8 = 0;
const ATTACH: u8 = 1;
const WRITE: u8 = 2;
const TYPE: u8 = 3;
const NOISE: u8 = 4;
const TELNET: u8 = 5;
/// More than either end sends without listening.
const MAX_SENDS: usize = 4;

/// Lets `from` send all that it has to, which `to` hears unless it is `lost`.
fn speak(now: Duration, from: &mut dyn Party, to: &mut dyn Party, lost: bool) {
    for _ in 0..MAX_SENDS {
        let Step::Send(transmission) = from.step(now) else {
            return;
        };
        let mut stored = transmission.buffer();
        if matches!(stored[0], 0x01 | 0x02) {
            stored.extend([0, 0]);
        }
        let heard = Heard::parse(&stored, transmission.is_transparent());
        assert_eq!(heard, Heard::Sound(transmission));
        if !lost {
            to.hear(now, heard);
        }
    }
    panic!("an end sends without end");
}

fn feed(end: &mut Tn3270, bytes: &[u8]) {
    let _ = end.receive(bytes);
    while let Some(record) = end.take_record() {
        assert!((1..=MAX_RECORD).contains(&record.len()));
        let _ = end.send(&record);
    }
    end.consume(usize::MAX);
}

pub(crate) fn run(bytes: &[u8]) {
    let mut input = Input(bytes);
    let mut plan = Plan::default();
    let options = input.byte();
    plan.transparency = options & 1 == 0;
    plan.block_size >>= options >> 4;
    let mut control = Control::new(plan);
    let mut cluster = Cluster::new(Address::default());
    let mut telnets = [Tn3270::client("IBM-3278-2"), Tn3270::server()];
    let ports: Vec<Address> = Address::all().take(3).collect();
    let mut now = Duration::ZERO;
    while !input.is_empty() {
        let action = input.byte() % 12;
        let choice = input.byte();
        let port = ports[usize::from(choice) % ports.len()];
        let device = Device {
            unit: Address::default(),
            port,
        };
        let party: &mut dyn Party = match choice & 0x80 {
            0 => &mut control,
            _ => &mut cluster,
        };
        match action {
            ATTACH => _ = cluster.attach(),
            WRITE => control.write(device, &input.bytes()),
            TYPE => cluster.input(port, input.bytes()),
            NOISE => party.hear(now, Heard::parse(&input.bytes(), choice & 1 == 1)),
            TELNET => feed(&mut telnets[usize::from(choice & 1)], &input.bytes()),
            6 => party.hear(now, Heard::Silence),
            7 => party.line_lost(),
            8 => cluster.detach(port),
            9 => cluster.set_busy(port, choice & 0x80 != 0),
            10 => now += input.time(),
            _ => {
                speak(now, &mut control, &mut cluster, choice & 1 == 1);
                speak(now, &mut cluster, &mut control, choice & 2 == 2);
            }
        }
        while control.next_event().is_some() || cluster.next_output().is_some() {}
    }
    let _ = String::from_utf8_lossy(bytes).parse::<Address>();
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let step =
        |action: u8, choice: u8, bytes: &[u8]| [vec![action, choice], counted(bytes)].concat();
    let turns = [TURN, 0].repeat(6);
    let screen = b"\x05\x02\x11\x00\x03\x1D\x20\xC1\x3C\x5D\x7F\x40\x29\x01\xC0\x60";
    let host = b"\xFF\xFD\x18\xFF\xFA\x18\x01\xFF\xF0\xFF\xFD\x19\xFF\xFB\x19\xF5\xC3\xFF\xEF";
    let client = b"\xFF\xFB\x18\xFF\xFA\x18\x00IBM-3278-2\xFF\xF0\x7D\xFF\xFF\xFF\xEF";
    let seed = |options: u8| {
        let steps = [
            vec![options, ATTACH, 0],
            turns.clone(),
            step(WRITE, 0, screen),
            step(WRITE, 0, b"\xF2"),
            turns.clone(),
            step(TYPE, 0, b"\x7D\x40\x40\x11\x40\xC1\xC8"),
            step(NOISE, 0, b"\x01\x6C\xD9\x02\x40\x40\x40\x50\x03\x26\x88"),
            turns.clone(),
            step(TELNET, 0, host),
            step(TELNET, 1, client),
        ];
        steps.concat()
    };
    vec![seed(0), seed(0xA1)]
}
