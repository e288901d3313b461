//! No input panics either end, or keeps an exchange from ending.

use oldwire_x328::{Describer, Dialect};

use crate::script::*;

/// Pieces of real traffic, so that random input reaches deep states.
const PIECES: &[&[u8]] = &[
    b"\x01",
    b"\x02",
    b"\x03",
    b"\x04",
    b"\x05",
    b"\x06",
    b"\x08",
    b"\x10",
    b"\x15",
    b"\x16",
    b"\x17",
    b"\x10\x30",
    b"\x10\x31",
    b"\x10\x3C",
    b"\x22\x20\x20\x30\x20",
    b"\x22\x20\x20\x31\x20",
    b"\xFF",
    b" ",
    b"0011",
    b"01",
    b"4",
    b"PV",
    b"0101",
    b"010",
    b"? PV",
    b"= PV 1",
    b"\x02PV1\x03\x34",
    b"\x10\x02AB\x10\x17\xBA\x20",
];

fn names(dialect: Dialect) -> (&'static str, &'static str) {
    match dialect {
        Dialect::SpiCcp => ("22:20", "20:30"),
        Dialect::ControlTechniques => ("01", "0101"),
        Dialect::Watlow => ("4", "PV"),
        Dialect::Eppendorf => ("30:31", "010"),
        _ => ("01", "PV"),
    }
}

fn drive(script: &mut Script<impl End>, bytes: &[u8], wait: u64) {
    script.end.input(script.now, bytes);
    script.now += ms(wait);
    script.end.timeout(script.now);
    script.end.output();
    assert!(
        script
            .end
            .deadline()
            .is_none_or(|deadline| deadline > script.now),
        "a timer is stuck"
    );
}

#[test]
fn random_traffic() {
    for &dialect in Dialect::ALL {
        let (address, command) = names(dialect);
        let mut control = Script::controller(settings(dialect));
        let mut station = tributary(settings(dialect), address, b"1");
        let mut describer = Describer::new(dialect);
        let (mut seed, mut started, mut ended) = (1_u64, 0, 0);
        for _ in 0..30_000 {
            seed = seed.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1);
            let (piece, choice) = (
                PIECES[(seed >> 40) as usize % PIECES.len()],
                (seed >> 20) % 32,
            );
            if control.end.is_idle() {
                let mut exchange = exchange(dialect, address, command);
                let value = (choice % 2 == 0).then_some(&b"1"[..]);
                value.inspect(|_| exchange.command = exchange.command.for_select());
                control.start(exchange, value);
                started += 1;
            }
            let wait = [1300, 100, 100, 0][choice.min(3) as usize];
            drive(&mut control, piece, wait);
            drive(&mut station, piece, wait);
            ended += usize::from(control.end.poll_outcome().is_some());
            let mut described = piece.iter().filter_map(|&byte| describer.push(byte));
            assert!(described.all(|each| !each.words.contains(char::is_control)));
        }
        assert!(
            started > 100 && started - ended <= 1,
            "{dialect}: {started} begun, {ended} ended"
        );
    }
}

#[test]
fn a_babbling_line_cannot_hold_the_control_station() {
    let babbles: [(&[u8], &[u8]); 6] = [
        (b"", b"x"),
        (b"\x10\x02", b"x"),
        (b"\x10\x02", b"\x10\x16"),
        (b"", b"\x10\x01"),
        (b"", b"\x10\x02\x10\x05xx"),
        (&bytes(&first(b"", false)), &bytes(&later(b"", false))),
    ];
    for (start, babble) in babbles {
        let mut control = spi_poll();
        drive(&mut control, start, 0);
        for _ in 0..1000 {
            drive(&mut control, babble, 50);
        }
        control.failure();
    }
}
