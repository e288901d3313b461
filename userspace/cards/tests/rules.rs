//! The rules, each with the text that it is about.

use oldwire_cards::*;

fn shown(line: Line<'_>, width: usize) -> Result<String, Fault> {
    let columns = line.columns(width);
    columns.map(|column| Ok(column?.character)).collect()
}

fn deck(file: &str) -> Result<Vec<String>, Fault> {
    cards(file.as_bytes()).map(|card| shown(card, 10)).collect()
}

#[test]
fn only_a_last_ctrl_z_goes() {
    for file in ["A\n", "A\x1a", "A\r\n\x1a", "A\n\x1a\x1a", "A\n\x1a\r\n"] {
        assert_eq!(deck(file).unwrap(), ["A"], "{file:?}");
    }
    assert_eq!(deck("A\n\n\x1a").unwrap(), ["A", ""]);
    assert_eq!(deck("\x1a\nA").unwrap(), ["\x1a", "A"]);
}

#[test]
fn what_looks_like_a_blank_is_one_and_blanks_never_make_a_line_too_long() {
    assert_eq!(deck("A\u{A0}B\u{202F}C\tD").unwrap(), ["A B C   D"]);
    assert_eq!(deck("123456789 \t\u{A0} ").unwrap(), ["123456789 "]);
}

#[test]
fn a_fault_has_its_offset_and_column() {
    for (file, offset, column, problem) in [
        ("A\n12345678901", 12, 11, Problem::TooLong(10)),
        ("123456789\tX", 9, 11, Problem::TooLong(10)),
        ("A\x0c\n", 1, 2, Problem::FormFeed),
        ("\tA\u{AD}", 2, 10, Problem::Invisible('\u{AD}')),
        ("\u{A0}\u{2019}", 2, 2, Problem::LookAlike('\u{2019}', '\'')),
    ] {
        let fault = deck(file).unwrap_err();
        let found = (fault.offset, fault.column, fault.problem);
        assert_eq!(found, (offset, column, problem), "{file:?}");
    }
    let latin1 = cards(b"A\xA0").next().unwrap();
    assert_eq!(
        shown(latin1, 80).unwrap_err().problem,
        Problem::NotText(0xA0)
    );
}

#[test]
fn a_listing_is_cut_at_each_move_of_the_paper() {
    let text = decode_listing(b"\xEF\xBB\xBFA\r_\r\n\x0cB\x0c\x1a").unwrap();
    let lines: Vec<_> = print_lines(text.as_bytes())
        .map(|line| (line.text, line.end))
        .collect();
    let expected: [(&[u8], Break); 5] = [
        (b"A", Break::Overprint),
        (b"_", Break::Line),
        (b"", Break::Page),
        (b"B", Break::Page),
        (b"", Break::Line),
    ];
    assert_eq!(lines, expected);
}

#[test]
fn asa_control_has_all_its_characters() {
    let lines = asa_lines("+A\n\n\u{A0}B\n0\n-C\n1\nC\nX".as_bytes());
    let lines: Vec<_> = lines
        .map(|line| line.ok().map(|asa| (asa.before.asa(), asa.line.text.len())))
        .collect();
    let good = [
        ('+', 1),
        (' ', 0),
        (' ', 1),
        ('0', 0),
        ('-', 1),
        ('1', 0),
        ('C', 0),
    ];
    assert_eq!(lines[..7], good.map(Some));
    assert_eq!(lines[7], None);
}
