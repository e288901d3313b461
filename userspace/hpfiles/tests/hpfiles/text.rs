//! HP-75 text, and the calculators' characters.

use oldwire_charset::Charset;
use oldwire_hpfiles::{characters, hp75};

use crate::{assert_has, bytes};

fn read(charset: Charset, text: &str) -> Result<Vec<Vec<u8>>, oldwire_hpfiles::Error> {
    characters::read(charset, text).collect()
}

/// The bytes are what lifutils 2.0.2 makes.
#[test]
fn an_hp75_file_has_its_header_its_lines_and_its_last_line() {
    let header = format!(
        "0000 1800 BE54 00000000 {} {}",
        "20".repeat(8),
        "00".repeat(10)
    );
    let file = bytes(&format!("{header} 0000 02 4142 0100 01 43 99A9 02 8A0E"));
    assert_eq!(hp75::from_text("AB\nC").unwrap().value, file);
    assert_eq!(
        hp75::to_text(&[&file[..], &[0xFF; 9]].concat()).unwrap(),
        "AB\nC\n"
    );
    assert_has(
        &hp75::to_text(&file[..35]).unwrap_err().to_string(),
        "after 1 lines",
    );
}

#[test]
fn hp75_text_comes_back_with_its_numbers_or_without() {
    for text in [
        "",
        "A\n\n  B Σ\n",
        "0001 A\n0005 \n1234  B\n",
        "0000 1 A\n0001 2 B\n",
        "2 A\n1 B\n",
    ] {
        assert_eq!(
            hp75::to_text(&hp75::from_text(text).unwrap().value).unwrap(),
            text
        );
    }
    assert_eq!(
        hp75::from_text("1234 A").unwrap().value[28..32],
        [0x34, 0x12, 1, b'A']
    );
    assert_has(
        &hp75::from_text("2 A\n1 B").unwrap().notes[0],
        "taken as text",
    );
    let faults = [
        (
            format!("A\n{}", "B".repeat(256)),
            "line 2: it is longer than 255",
        ),
        ("A\n".repeat(10_001), "10,000 lines"),
        (format!("{}\n", "B".repeat(255)).repeat(300), "65,535 bytes"),
    ];
    for (text, message) in faults {
        assert_has(&hp75::from_text(&text).unwrap_err().to_string(), message);
    }
}

#[test]
fn each_calculator_has_its_own_codes() {
    assert_eq!(
        read(Charset::Hp41, "Σ≠x̄^\nü").unwrap(),
        [bytes("7E 1D 02 5E"), bytes("1A")]
    );
    assert_eq!(read(Charset::Hp71, "Σ~°").unwrap(), [bytes("1C 7E 01")]);
    assert_eq!(
        characters::show(Charset::Hp41, b"\x7E\x0D\x7C\xC1\\x"),
        "Σ∡\\x7C\\xC1\\x5Cx"
    );
    let error = read(Charset::Hp71, "A\né").unwrap_err();
    assert_has(
        &error.to_string(),
        "line 2: the calculator has no character `é`",
    );
}

#[test]
fn any_two_codes_come_back() {
    for charset in [Charset::Hp41, Charset::Hp71] {
        for first in [b'x', b'\\', 0x02, b' '] {
            let line: Vec<u8> = (0..=0xFF)
                .flat_map(|byte| [first, byte, b'4', b'1'])
                .collect();
            let shown = characters::show(charset, &line);
            assert!(!shown.contains(char::is_control));
            assert_eq!(read(charset, &shown).unwrap(), [line]);
        }
    }
}
