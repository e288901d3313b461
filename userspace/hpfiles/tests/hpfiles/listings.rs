//! Listings as people have them.

use oldwire_hpfiles::program::{self, END, Functions, Style, has_global_label, is_listing};

use crate::{assert_has, bytes, compile, list};

#[track_caller]
fn assert_step(step: &str, hex: &str) {
    let expected = [bytes(hex), END.to_vec()].concat();
    assert_eq!(compile(format!("{step}\nEND")).0, expected, "{step}");
}

#[track_caller]
fn fault(listing: impl AsRef<[u8]>) -> String {
    let compiled = program::compile(listing.as_ref(), &Functions::default());
    compiled.unwrap_err().to_string()
}

/// The first nineteen are what lifutils 2.0.2 makes. The rest are from the byte table.
#[test]
fn each_kind_of_instruction_has_its_bytes_and_lists_as_it_was_written() {
    let steps = [
        ("LBL \"AB\"", "C0 00 F3 00 41 42"),
        ("1\n2", "11 00 12"),
        ("-1.5E-3", "1C 11 1A 15 1B 1C 13"),
        ("STO 15", "3F"),
        ("STO 16", "91 10"),
        ("RCL IND X", "90 F3"),
        ("LBL 14", "0F"),
        ("LBL 15", "CF 0F"),
        ("LBL A", "CF 66"),
        ("GTO 14", "BF 00"),
        ("GTO 15", "D0 00 0F"),
        ("XEQ 01", "E0 00 01"),
        ("GTO IND 05", "AE 05"),
        ("XEQ IND Y", "AE F2"),
        ("XEQ \"AB\"", "1E F2 41 42"),
        (">\"X\"", "F2 7F 58"),
        ("READP", "A7 07"),
        ("FIX 4", "9C 04"),
        ("XROM 23,24", "A5 D8"),
        ("LBL a", "CF 7B"),
        ("GTO e", "D0 00 7F"),
        ("GTO \"A\"", "1D F1 41"),
        ("W \"A\"", "1F F1 41"),
        ("STO M", "91 75"),
        ("X<> d", "CE 7E"),
        ("X<> Y", "CE 72"),
        ("RCL R", "90 7A"),
        ("RCL 101", "90 65"),
        ("TONE 87", "9F 57"),
        ("FIX IND 04", "9C 84"),
        ("FC?C IND L", "AB F4"),
        ("SREG 11", "99 0B"),
        ("E3", "1B 13"),
        ("-E", "1C 1B"),
        (".", "1A"),
        ("\"\"", "F0"),
        ("\"\\x00\\xff\\x22\\x5c\"", "F4 00 FF 22 5C"),
        ("\"\\x2d>A\"", "F3 2D 3E 41"),
        ("STO 05 ; [long]", "91 05"),
        ("GTO 05 ; [long]", "D0 00 05"),
        ("LBL 05 ; [long]", "CF 05"),
        ("LBL \"A\" ; [key -11]", "C0 00 F2 09 41"),
        ("LBL \"A\" ; [key 42]", "C0 00 F2 24 41"),
        ("BYTES AF 12", "AF 12"),
        ("BYTES 1C", "1C"),
        ("XROM \"PRPLOT\"", "A7 4E"),
    ];
    for (step, hex) in steps {
        assert_step(step, hex);
        assert_eq!(list(&bytes(hex)), format!("{step}\n"));
    }
}

#[test]
fn the_one_byte_functions_are_in_the_order_of_the_byte_table() {
    let corners = "+ R-P LN DEC 1/X OCT CLS CLD DEG ADV".split(' ');
    let corner_bytes = [0x40, 0x4F, 0x50, 0x5F, 0x60, 0x6F, 0x70, 0x7F, 0x80, 0x8F];
    for (name, byte) in corners.zip(corner_bytes) {
        assert_eq!(list(&[byte]).trim_end(), name);
    }
}

#[test]
fn every_spelling_is_taken() {
    let spellings = [
        (
            "63",
            "X#0?|X!=0?|X≠0?|X<>0?|x≠0?|X=/=0?|X\\x1D0?|X\u{1D}0?|X != 0?",
        ),
        ("46", "X<=Y?|X≤Y?|x≤y?|X=<Y?|X <= Y ?"),
        ("47", "S+|Σ+|∑+|SIGMA+|sigma+|~+|\\x1C+|Σ +"),
        ("70", "CLS|CLΣ|CLSIGMA|CL\\x7e"),
        ("99 0B", "SREG 11|ΣREG 11|SIGREG 11|Σ REG 11"),
        ("83", "ENTER|ENTER^|ENTER↑|enter"),
        ("51", "X^2|X↑2|X**2|x²"),
        ("4E", "P-R|P->R|P→R"),
        ("76", "LASTX|LAST X|LastX"),
        ("41", "-|−|–"),
        ("42", "*|×"),
        ("75", "RDN|R↓"),
        ("92 01", "ST+ 01|STO+ 01|ST+ 1|STO + 01|ST+01"),
        ("30", "STO 00|sto 0|STO00|STO\t00|STO\u{A0}00"),
        ("CE 71", "X<> Z|X<>Z|x<> z|X<> ST Z"),
        ("91 75", "STO M|STO ["),
        ("90 78", "RCL P|RCL ↑|RCL ^"),
        ("90 7A", "RCL ⊢|RCL ├|RCL ᵀ|RCL `"),
        ("91 6F", "STO J|STO 111"),
        ("11 1B 13", "1E3|1 E3|1e3|1E+3"),
        ("10 1A 15", "0.5|0,5"),
        (
            "A7 07",
            "XROM 28,07|XROM 28, 7|XROM 28 07|readp|XROM \"READP\"",
        ),
        ("F2 41 42", "\"AB\"|“AB”|'AB'|ᵀAB|\"\\41\\x42\""),
        ("1E F1 41", "XEQ \"A\"|XEQ\"A\"|XEQ 'A'|XEQᵀA"),
        ("F4 7E 1D 0D 0C", "\"Σ≠∡µ\"|\"∑≠⊀μ\""),
        ("F3 41 22 42", "\"A\"B\"|\"A\\\"B\""),
        ("F4 41 22 20 42", "\"A\" B\""),
        ("F2 41 5C", "\"A\\\"|\"A\\\\\""),
        ("F2 3E 41", "\">A\""),
        ("F3 41 3B 42", "\"A;B\"|\"A;B\" ; \"C\""),
        ("C0 00 F2 01 41", "LBL \"A\" Key: 11|LBL \"A\" KEY:11"),
        (
            "59",
            "SIN ; a|SIN;a|SIN // a|SIN # a|SIN @ a|SIN (a)|SIN /* a */",
        ),
    ];
    for (hex, steps) in spellings {
        steps.split('|').for_each(|step| assert_step(step, hex));
    }
    let appends = ">\"X\" \"├X\" \"⊢X\" \"|-X\" \"->X\" \"~X\" \"`X\" ├\"X\" |-\"X\" \"\\x7FX\"";
    appends
        .split(' ')
        .for_each(|step| assert_step(step, "F2 7F 58"));
    assert_has(
        &compile("\"->X\"\nEND").1,
        "line 1: the -> that begins this text",
    );
    assert_step(">\"->\"", "F3 7F 2D 3E");
    assert_step("GTO \"->U\"", "1D F3 2D 3E 55");
}

const AREA: &str = "LBL \"AREA\"\nX#0?\nS+\n12\n1E3\n*\n\"S\\x7e\"\n>\"=\"\nLBL 01\nEND\n";

#[test]
fn every_layout_gives_the_same_program() {
    let numbered = "01 LBL \"AREA\"\n02 X≠0?\n03 Σ+\n04 12\n05 1 E3\n06 *\n07 \"SΣ\"\n08 \"⊢=\"\n\
                    09 LBL 01\n10 END\n";
    let marked = |mark: &str| numbered.replace(" LBL", &format!("{mark}LBL"));
    let plain = marked("\\x00")
        .replace('≠', "\\x1D")
        .replace('Σ', "\\x1C")
        .replace('⊢', "\\x7F");
    let layouts = [
        numbered.to_owned(),
        numbered.replace("\n0", "\n").replacen("01 ", "1 ", 1),
        numbered.replace("\n0", "\n00").replacen("01 ", "001  ", 1).replace("\n10", "\n010"),
        numbered.lines().map(|line| line.replacen(' ', ".\t", 1) + "\n").collect(),
        format!(".import 41cx\n.local A\n\n; Area\n{numbered}\n( 27 bytes / SIZE 000 )\n\u{1A}"),
        format!("00 {{ 27-Byte Prgm }}\n{}", marked("▸")),
        format!("```\n{}```", marked("*")),
        format!("              PRP \"AREA\"\n 4:05PM 12/21\n\n{}", marked("♦")),
        marked("").replace("10 END", "10 .END."),
        plain.replace("\\x00", "\0").replace("\\x1C", "\u{1C}").replace("\\x7F", "\u{7F}"),
        plain,
        " 01♦LBL \"AREA\"\nX≠0?  Σ+  12  1 E3  *\n\"SΣ\"  \"⊢=\"\n\n 09♦LBL 01\nEND\n".into(),
        "LBL \"AREA\" X#0? S+ 12 1E3 * \"SΣ\" >\"=\" LBL 01 END 27 BYTES".into(),
        "01 LBL \"AREA\"  05 1 E3  09 LBL 01\n02 X≠0?  06 *  10 END\n03 Σ+  07 \"SΣ\"\n04 12  08 >\"=\"".into(),
        format!("{AREA}.END.\n"),
    ];
    let expected = compile(AREA).0;
    assert_eq!(list(&expected), AREA);
    for layout in layouts {
        assert_eq!(
            compile(&layout),
            (expected.clone(), String::new()),
            "{layout}"
        );
        assert!(is_listing(layout.as_bytes()), "{layout}");
    }
}

#[test]
fn a_number_at_the_left_is_kept_where_it_is_a_step() {
    let listed = |listing: &str| list(&compile(listing).0).replace('\n', " ");
    assert_eq!(listed("1 E3\n15 E3\nEND"), "1E3 15E3 END ");
    assert_eq!(listed("01 E3\n02  E3\n03 END"), "E3 E3 END ");
    assert_eq!(listed("01♦LBL 00\n2  *  END"), "LBL 00 2 * END ");
    assert_eq!(listed("01♦LBL 00\n12  *  END"), "LBL 00 12 * END ");
    assert_eq!(
        listed("01♦LBL 00\nSIN  1   E3  END"),
        "LBL 00 SIN 1 E3 END "
    );
    assert_eq!(listed("1\n2\n3"), "1 2 3 END ");
}

#[test]
fn any_encoding_and_line_end_is_taken() {
    let text = "LBL \"Σ\"\nX≤Y? ; größer\nEND";
    let expected = compile(text).0;
    let utf16 = |text: &str| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<_>>()
    };
    let files = [
        text.replace('\n', "\r").into_bytes(),
        format!("\u{FEFF}{}", text.replace('\n', "\r\n")).into_bytes(),
        utf16(&format!("\u{FEFF}{text}")),
        utf16(text),
        b"LBL \"\xE4\"\r\nX\xF3Y? ; gr\x94\xE1er\r\nEND\r\n\x1A".to_vec(),
        b"LBL \xD2\xB7\xD3\rX\xB2Y?\rEND".to_vec(),
        b"LBL \x93\\x7e\x94\nX<=Y?\nEND".to_vec(),
    ];
    for file in files {
        assert_eq!(compile(&file).0, expected);
        assert!(is_listing(&file));
    }
    assert_eq!(compile(b"SIN ; gr\xF6\xDFer\nEND").1, "");
    assert_has(&compile(b"\xE4+\nEND").1, "read as DOS code page 437");
    assert_has(&fault(b"SIN\n\"\xE4\""), "line 2: the byte E4 is not UTF-8");
    assert_has(
        &fault(b"SIN\n\"\xE9\""),
        "line 2: a character here is not UTF-8",
    );
}

#[test]
fn a_comma_is_a_decimal_mark_or_a_separator_by_the_rest_of_the_listing() {
    assert_eq!(list(&compile("4,006\n0,5").0), "4.006\n0.5\nEND\n");
    assert_eq!(
        list(&compile("1,234,567.5\n1.000").0),
        "1234567.5\n1.000\nEND\n"
    );
    assert_has(&compile("4,006\n7,01\n.5").1, "4,006 is read as 4.006");
    let (code, notes) = compile("01♦LBL 00\n02 1,000\n03 END");
    assert_eq!(list(&code), "LBL 00\n1000\nEND\n");
    assert_eq!(notes, "line 2: 1,000 is read as 1000");
    assert_has(&list(&compile("01♦LBL 00\n02 1.000\n03 ,5").0), "1000\n.5");
    assert_has(
        &fault("SIN\n4,006"),
        "line 2: `4,006` could be 4006 or 4.006",
    );
    assert_has(&fault("1.000\n0,5"), "could be 1000 or");
}

#[test]
fn an_error_gives_its_line_and_its_cure() {
    let faults = [
        (
            "SIN\n\nSQRTT",
            "line 3: no function is named `SQRTT` (did you mean SQRT?)",
        ),
        (
            "01 SIN\n02 SEEKPTT",
            "line 2: no function is named `SEEKPTT` (did you mean SEEKPT",
        ),
        ("XROM \"MK\"", "give that module's table"),
        ("STO", "STO needs a register"),
        (
            "STO 120",
            "STO needs a register: 00 to 111, or a letter such as X, not `120`",
        ),
        ("RCLA", "no function is named"),
        ("GTO AREA", "or a name in quotes, not `AREA`"),
        ("XROM 32,00", "a module of 0 to 31"),
        ("\"0123456789ABCDEF\"", "at most 15 characters"),
        (">\"0123456789ABCDE\"", "14 after an append"),
        ("\"ABC", "no closing quote"),
        ("LBL \"ABC", "no closing quote"),
        ("\"é\"", "no character `é`"),
        ("1E100", "two digits"),
        ("1.2.3", "not a number"),
        ("BYTES F5 41", "one whole instruction"),
        ("BYTES 40 40", "one whole instruction"),
        ("LBL \"A\" ; [key 19]", "not a key"),
        (
            "01 SIN\n02 COS twice\n03 END",
            "line 2: `twice` follows the step",
        ),
        (
            "01 SIN\n02\n03 COS\n04 END",
            "line 2: `02` has no step after it",
        ),
        (
            "SIN\n02 COS\nTAN\nEND",
            "line 2: it has a step number, but most",
        ),
        ("01 SIN 04 END\n02 COS", "do not run on"),
        ("01 SIN\nCOSS\n03 END", "line 2: no function"),
        ("; nothing", "it has no steps"),
        ("\u{1B}[2J", "`\\x1B[2J`"),
    ];
    for (listing, message) in faults {
        assert_has(&fault(listing), message);
    }
    assert_has(&fault("SIN\n".repeat(300_000)), "over 1 MiB");
    assert_has(
        &fault("1 ".repeat(70_000) + "\n+\n+\n+"),
        "over 65535 steps",
    );
}

#[test]
fn what_may_be_a_slip_is_noted() {
    let notes = [
        (
            "01 SIN\n02 COS\n04 END",
            "line 3: this is step 4 where 3 is due",
        ),
        (
            "01♦LBL 00\nSIN  COS\n05♦LBL 01\nEND",
            "line 3: this is step 5 where 4 is due",
        ),
        ("SIN", "it has no END, so one is added"),
        (
            "Area of a circle\n01 SIN\n02 END",
            "line 1: `Area of a circle` is no step",
        ),
        ("01 SIN\nCOS\n03 TAN\n04 END", "line 2: it has no number"),
        (
            "SIN\nRCL 1 0\nCOS\nEND",
            "line 2: it is taken as more than one step",
        ),
        ("123456789012\nEND", "only the first 10 digits"),
        ("LBL \"MORTGAGE\"\nEND", "seven characters"),
    ];
    for (listing, note) in notes {
        assert_has(&compile(listing).1, note);
    }
    assert_has(&compile("SIN\n".repeat(2300)).1, "has 2303 bytes");
    assert_eq!(compile("\"~\"\n".repeat(500)).1.lines().count(), 11);
}

#[test]
fn prose_round_numbered_steps_is_left_out() {
    let listing = "Registers\n01 = radius\n\n01 LBL 00\n02 SIN\n03 END\n\"A B\"\nis the menu\n";
    let (code, notes) = compile(listing);
    assert_eq!(list(&code), "LBL 00\nSIN\nEND\n");
    assert_eq!(notes.lines().count(), 2, "{notes}");
    assert_has(&fault("Title\n01 SINN\n02 END"), "line 2");
}

#[test]
fn a_listing_may_have_several_programs() {
    let listing = b"01 LBL \"A\"\n02 END\n\n01 LBL \"B\"\n02 END\n";
    let compiled = program::compile(listing, &Functions::default()).unwrap();
    assert_eq!(compiled.value[1], bytes("C0 00 F2 00 42 C0 00 0D"));
    assert_eq!(compiled.value.len(), 2);
    assert!(compiled.notes.is_empty());
}

/// The bytes are those of a program that an HP-41 saved, with its distances noted.
#[test]
fn a_saved_program_lists_with_numbers_and_its_own_characters() {
    let code = bytes("C6 00 F3 00 41 7E 16 16 00 00 A5 D8 79 B2 35 F2 7F 0D E4 02 8F C6 05 09");
    let mut style = Style::default();
    style.numbers = true;
    style.unicode = true;
    let listing = program::list(&code, &Functions::default(), style).unwrap();
    let expected =
        "01 LBL \"AΣ\"\n02 66\n03 XROM 23,24\n04 X≠Y?\n05 GTO 01\n06 ⊢\"∡\"\n07 XEQ 15\n08 END\n";
    assert_eq!(listing, expected);
    let cut = program::list(&code[..4], &Functions::default(), style);
    assert_has(&cut.unwrap_err().to_string(), "cut short inside step 1");
}

#[test]
fn other_text_is_not_taken_for_a_listing() {
    let others = [
        "",
        "1\n2\n3\nEND\n",
        "10 FIX 2\n20 BEEP\n30 END\n",
        "ON\nOFF\nOFF\n",
        "\"A\",\"B\"\n\"C\"\n",
        "LBL \"A\" is how a program begins.\nThe steps follow.\n",
        "Notes\nThis is the program that I use.\nIt needs one register.\nLBL \"A\"\nEND\n",
    ];
    for text in others {
        assert!(!is_listing(text.as_bytes()), "{text}");
    }
    assert!(has_global_label(others[6].as_bytes()) && !has_global_label(others[5].as_bytes()));
    for text in [
        "LBL \"A\"\nno\nno\nno",
        "LBLL \"A\"\n2\n*\nEND",
        "Title\nRCL 00\nSIN\nEND",
    ] {
        assert!(is_listing(text.as_bytes()), "{text}");
    }
}

#[test]
fn the_hexadecimal_form_has_a_length_and_a_sum() {
    assert_eq!(program::hex::write(&END).unwrap(), "0003C0000DD0");
    assert_eq!(program::hex::read(b"0003C0\r\n000dD0\r\n").unwrap(), END);
    assert_eq!(program::hex::read(b"0003C0000DD1"), None);
    assert_eq!(program::hex::read(b"0004C0000DD1"), None);
}
