//! Files and their forms.

use std::path::Path;

use crate::*;

#[test]
fn a_raw_program_gets_the_entry_and_checksum_that_an_hp41_gives_it() {
    let file = File::import(Path::new("pp.RAW"), &HP41_DATA[..14], None, Timestamp::NONE).unwrap();
    let single = file.export(Form::Lif).unwrap();
    assert_eq!(
        [&single[..12], &single[16..32]],
        [&HP41_ENTRY[..12], &HP41_ENTRY[16..]]
    );
    assert_eq!(&single[32..47], HP41_DATA);
}

#[test]
fn each_type_has_its_own_kind_of_length() {
    for (code, field, length) in [
        (0xE0D0_u16, [0, 3, 0, 0x20], 24),
        (0xE040, [0, 3, 0, 0x20], 25),
        (0xE020, [0, 3, 0, 0x20], 25),
        (0xE030, [0, 3, 0, 0x20], 25),
        (0x00FF, [0x7D, 0x0D, 0, 0], 1727),
        (0xE222, [0x7D, 0x0D, 0, 0], 1727),
        (0xE208, [0x7D, 0x0D, 0, 0], 1727),
        (0xE0F0, [3, 0, 0x10, 0], 48),
        (0xE088, *b"PASS", 2048),
        (0x1234, [9; 4], 2048),
    ] {
        let single = [
            b"X         ",
            &code.to_be_bytes()[..],
            &[0, 0, 0, 0, 0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 0x80, 1],
            &field,
            &[0; 2048],
        ]
        .concat();
        assert_eq!(
            File::from_single(&single).unwrap().entry().length(),
            length,
            "{code:04X}"
        );
    }
    assert!(File::from_raw(name("X"), FileType(0xE0D0), &[0; 9], Timestamp::NONE).is_err());
}

#[test]
fn text_is_the_same_records_however_it_was_saved() {
    let records = b"\0\x03ONE\0\0\0\0\x02\xE4x\xFF\xFF";
    let utf16: Vec<u8> = "\u{FEFF}ONE\r\n\r\näx"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for saved in [
        &b"ONE\n\n\xC3\xA4x\n"[..],
        b"\xEF\xBB\xBFONE\r\n\r\n\xC3\xA4x",
        b"ONE\r\r\xC3\xA4x\r",
        &utf16,
    ] {
        let file =
            File::import(Path::new("my notes.v2.txt"), saved, None, Timestamp::NONE).unwrap();
        assert_eq!(file.entry().name(), name("MYNOTESV2"));
        assert_eq!(
            file.export(Form::Raw).unwrap()[..records.len()],
            records[..]
        );
        assert_eq!(file.export(Form::Text).unwrap(), "ONE\n\näx\n".as_bytes());
    }
    assert_eq!(text("EMPTY", "").export(Form::Text).unwrap(), b"");
    let null = File::from_raw(
        name("T"),
        FileType::TEXT,
        b"\xFF\xFE\0\x01A\0\xFF\xFF",
        Timestamp::NONE,
    )
    .unwrap();
    assert_eq!(null.export(Form::Text).unwrap(), b"A\n");
}

#[test]
fn text_that_an_hp41_can_hold_has_its_size_in_registers() {
    let field = |lines: &str| text("T", lines).export(Form::Lif).unwrap()[28..32].to_vec();
    assert_eq!(field("12345\n"), [0, 1, 0, 0x20]);
    assert_eq!(field("123456\n"), [0, 2, 0, 0x20]);
    assert_eq!(field(&"123456\n".repeat(577)), [0; 4]);
}

#[test]
fn what_would_not_survive_conversion_is_refused() {
    let refusal = |bytes: &[u8]| {
        File::import(Path::new("a"), bytes, None, Timestamp::NONE)
            .unwrap_err()
            .to_string()
    };
    assert!(refusal("ok\n5 €".as_bytes()).contains("line 2 has '€'"));
    assert!(refusal(b"\x01\x02\xFE").contains("neither a single LIF file nor text"));
    assert!(refusal(&[b'x'; 40_000]).contains("split it"));
    assert!(refusal(&hp41_tape().0).contains("this is a volume image"));
    for records in [&b"\0\x03A\nB\0\xFF\xFF"[..], b"\x7F\0AB"] {
        let file = File::from_raw(name("T"), FileType::TEXT, records, Timestamp::NONE).unwrap();
        assert_eq!(file.natural_form(), Form::Lif);
    }
}

#[test]
fn a_single_file_goes_in_and_out_and_need_not_be_padded() {
    let short = [HP41_ENTRY, HP41_DATA].concat();
    let mut volume = cassette(&[]);
    volume
        .put(&File::import(Path::new("other.bin"), &short, None, Timestamp::NONE).unwrap())
        .unwrap();
    let single = get(&mut volume, "PP").unwrap().export(Form::Lif).unwrap();
    assert_eq!((single.len(), &single[16..47]), (32 + SECTOR, &short[16..]));
    assert!(
        File::from_single(&short[..40])
            .unwrap_err()
            .to_string()
            .contains("truncated")
    );
}
