//! Any bytes to the 82162A, the ThinkJet or a plain printer. The first byte chooses which.

use oldwire_charset::Charset;
use oldwire_drawing::Paper;
use oldwire_printer::{Plain, Printout, Thermal, ThinkJet};

const THERMAL_COLUMNS: usize = 24;
/// The bar of x̄, which takes no column.
const MACRON: char = '\u{304}';

pub(crate) fn run(bytes: &[u8]) {
    let Some((&choice, bytes)) = bytes.split_first() else {
        return;
    };
    let mut out = Printout::default();
    match choice % 8 {
        0 | 1 => {
            let mut printer = Thermal::default();
            bytes.iter().for_each(|&byte| printer.take(byte, &mut out));
            printer.finish(&mut out);
            for line in out
                .text
                .lines()
                .filter(|line| !line.starts_with("[bar code"))
            {
                assert!(line.chars().filter(|&c| c != MACRON).count() <= THERMAL_COLUMNS);
            }
        }
        2..=4 => {
            let mut printer = ThinkJet::new(Paper::A4);
            printer.set_alternate(choice == 4);
            bytes.iter().for_each(|&byte| printer.take(byte, &mut out));
            printer.finish(&mut out);
        }
        set => {
            let sets = [Charset::Hp41, Charset::Hp71, Charset::Roman8];
            let mut printer = Plain::new(Some(sets[usize::from(set - 5)]));
            bytes.iter().for_each(|&byte| printer.take(byte, &mut out));
        }
    }
    super::assert_is_text(&out.text, "\n\t\x0C");
    super::draw(&out.steps);
}

pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let seeds: [&[u8]; 5] = [
        b"\0\x1b&k1s1HA B\x1b&l2J\x1b&a+2c70D\x1b*b2G\x01\x7f\r\x1b*z2B\x01\x02\x1b&l1JC\r",
        b"\0\x1b|\xd5A\xa2\xbb\xc0\xd2\x7f\xd0\x02\xe8\r\x81\x0d\xff\xfe\xfcA\r",
        b"\x02\x1b&k2s3G\x1b(s1B\x1b&dDA\x08_\xc4\r\x1b&l8d20p10f0L\x1b=\x1b&s1C\x1bY\x01\n\x1bZ\x0c\x1bE",
        b"\x02A\x1b*r1280S\x1b*rA\x1b*b2W\x1b\n\r\n\x1b*b0W\x1b*rB",
        b"\x05A\x1c\x00\r\n\x1b*b1W\x1b\xc4",
    ];
    seeds.map(Vec::from).into()
}
