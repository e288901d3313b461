use oldwire_printer::{Printout, Thermal};

use crate::{blocks, dots, letters};

fn after(bytes: &[u8]) -> (Thermal, Printout) {
    let mut printer = Thermal::default();
    let mut out = Printout::default();
    bytes.iter().for_each(|&byte| printer.take(byte, &mut out));
    (printer, out)
}

fn printed(bytes: &[u8]) -> Printout {
    after(bytes).1
}

#[test]
fn a_graphics_byte_is_a_column_with_bit_0_at_the_top() {
    let columns = b"\x01\x02\x04\x08\x10\x20\x40\x40\x20\x10\x08\x04\x02\x01";
    let vee = [
        "#            #",
        " #          #",
        "  #        #",
        "   #      #",
        "    #    #",
        "     #  #",
        "      ##",
    ];
    for [start, end] in [[&b"\x1B*b14G"[..], b"\r"], [b"\x1B|\xD2", b"\xD0\r"]] {
        let out = printed(&[start, columns, end].concat());
        assert_eq!(dots(&out, 1.0, 1.0), vee);
        assert_eq!(out.text, "▒▒\n");
    }
    assert_eq!(
        dots(&printed(b"\x1B|\xD6\x01\x02\xD0\r"), 1.0, 1.0),
        ["##", "  ##"]
    );
}

#[test]
fn characters_are_placed_to_the_dot() {
    let places = |bytes: &[u8]| -> Vec<_> {
        let letters = letters(&printed(bytes));
        letters
            .iter()
            .map(|letter| (letter.at.x, letter.advance.x))
            .collect()
    };
    assert_eq!(
        places(b"\x1B|A\xBBB\xD4C\r"),
        [(0.0, 7.0), (10.0, 7.0), (17.0, 14.0)]
    );
    assert_eq!(places(b"\x1B|\xE8A\xB9\r"), [(160.0, 7.0)]);
    assert_eq!(places(b"\x1B|\xC0A\r"), [(81.0, 7.0)]);
    assert_eq!(places(b"\x1B&k1S\x1B&a33DA\r"), [(33.0, 14.0)]);
}

/// PRPLOT puts a mark of seven columns anywhere on the line, and then skips to its axis.
#[test]
fn text_keeps_its_columns_however_the_dots_before_are_made_up() {
    for mark in [
        &b"*"[..],
        b"\xD2\x00\x22\x14\x08\x14\x22\x00\xD0",
        b"\xD2\x7F\x7F\x7F\x7F\x7F\x7F\x7F\xD0",
    ] {
        for before in 0..=70 {
            let skip = |dots: u8| [0xA0 + dots / 7, 0xB8 + dots % 7];
            let line = [
                b"\x1B|",
                &skip(before)[..],
                mark,
                &skip(70 - before),
                b"I\r",
            ]
            .concat();
            let text = printed(&line).text;
            assert_eq!(
                text.chars().position(|c| c == 'I'),
                Some(11),
                "{before}: {text}"
            );
            assert_eq!(
                text.split_whitespace().collect::<String>().chars().count(),
                2
            );
        }
    }
    assert_eq!(printed(b"\x1B*b8GAAAAAAAAB\r").text, "▒B\n");
}

#[test]
fn the_169th_column_starts_another_line() {
    let out = printed(&[&b"\x1B*b169G"[..], &[1; 169], b"\r"].concat());
    assert_eq!(
        blocks(&out).iter().map(|run| run.width).collect::<Vec<_>>(),
        [168.0, 1.0]
    );
    assert_eq!(out.text, "▒".repeat(24) + "\n▒\n");
}

#[test]
fn the_end_of_line_bit_is_off_while_anything_is_in_the_buffer() {
    let modes = |bytes: &[u8]| after(&[b"\x1B|A\r\n", bytes].concat()).0.modes();
    assert_eq!(modes(b""), 0xF0);
    // pyILPER gives 52 for this, which is PRA and then 127 ACCOL.
    assert_eq!(modes(b"\xDA\x7F"), 0x52);
    for waiting in [&b"A"[..], b"\xB9", b"\xA1", b"\xD2\x00\xD0"] {
        assert_eq!(modes(waiting), 0x50);
    }
    assert_eq!(modes(b"\xB8\xA0"), 0xF0);
}

#[test]
fn a_bar_code_is_its_bits_between_a_start_and_a_stop() {
    for command in [&b"\x1B*z2B"[..], b"\x1B|\x81"] {
        let out = printed(&[command, b"\x1B\xF0A\r"].concat());
        let bit = |height: f64| if height == 6.0 { '1' } else { '0' };
        let bits: String = blocks(&out).iter().map(|bar| bit(bar.height)).collect();
        assert_eq!(bits, concat!("00", "00011011", "11110000", "10"));
        assert_eq!(out.text, "[bar code 1B F0]\nA\n");
    }
}
