use oldwire_charset::Charset;
use oldwire_printer::{Plain, Printout};

fn printed(charset: Option<Charset>, bytes: &[u8]) -> String {
    let mut printer = Plain::new(charset);
    let mut out = Printout::default();
    bytes.iter().for_each(|&byte| printer.take(byte, &mut out));
    out.text
}

#[test]
fn it_has_the_characters_that_it_is_given() {
    // An HP-41 sends 00 after a line's number, and 1C for Σ.
    let listing = b" 01\x00LBL A\r\n 02 \x1C+\r\n 03 X\x1D0?\x0C\xC4\r\n";
    assert_eq!(
        printed(Some(Charset::Hp41), listing),
        " 01♦LBL A\n 02 Σ+\n 03 X≠0?µ\\xC4\n"
    );
    assert_eq!(printed(None, b"\x00\x1C\xC4"), r"\x00\x1C\xC4");
    assert_eq!(
        printed(Some(Charset::Hp71), b"\x14^\t\x1C\x0C"),
        "π^\tΣ\x0C"
    );
    assert_eq!(
        printed(Some(Charset::Roman8), b"\xA1\xB3\xC5\xDE\xFE\xFF\x01"),
        r"À°éß±\xFF\x01"
    );
}

#[test]
fn graphics_are_not_taken_for_text() {
    assert_eq!(
        printed(None, b"A\x1B*b4WX\x1B\n\xFFB\x1B*b1GYC\x1B*b0WD"),
        "ABCD"
    );
}
