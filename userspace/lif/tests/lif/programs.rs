//! Nothing becomes an HP-41 program that is not one, or that would harm the calculator.

use std::path::Path;

use proptest::prelude::*;

use crate::round_trip::seeded;
use crate::*;

fn import(host: &str, bytes: &[u8]) -> Result<Import, Error> {
    Import::new(Path::new(host), bytes, None, None, Timestamp::NONE)
}

fn stored(host: &str, bytes: &[u8]) -> Vec<(String, Vec<u8>)> {
    let files = import(host, bytes).unwrap().files;
    let described = |file: &File| {
        assert_eq!(file.entry().file_type(), FileType::HP41_PROGRAM);
        (
            file.entry().name().to_string(),
            file.export(Form::Raw).unwrap(),
        )
    };
    files.iter().map(described).collect()
}

fn sum(code: &[u8]) -> [u8; 1] {
    [code.iter().fold(0_u8, |sum, &byte| sum.wrapping_add(byte))]
}

#[test]
fn a_program_is_known_by_its_contents_under_any_name() {
    let one = code("ONE", 3);
    for host in ["p.raw", "p.P41", "p.bin", "p", "p.txt"] {
        assert_eq!(stored(host, &one), [("P".into(), one.clone())], "{host}");
    }
    assert_eq!(stored("p", b"\x59\xC0\0\x0D")[0].1, b"\x59\xC0\0\x0D");
    let listing = import("p.p41", b"LBL \"P\"\nEND\n").unwrap();
    assert_eq!(listing.files[0].entry().file_type(), FileType::HP41_PROGRAM);
    // These bytes step to an END, and stop there.
    assert!(
        import("p", "café\n".as_bytes()).unwrap().files[0]
            .entry()
            .is_text()
    );
}

#[test]
fn other_data_is_no_program_whatever_its_name() {
    let counting: Vec<u8> = (0..900).map(|n| (1 + n % 250) as u8).collect();
    for bytes in [
        &[0x18, 0x3C, 0x66, 0x7E][..],
        &[0; 256],
        b"",
        b"some text\n",
        &counting,
    ] {
        assert_says(import("p.raw", bytes).unwrap_err(), "not an HP-41 program");
    }
}

/// lifutils' `lifraw` leaves a checksum and zeros, and its `raw41lif` stops at the END.
#[test]
fn a_checksum_and_padding_after_the_end_are_cut_off() {
    let one = code("ONE", 1);
    let sum = sum(&one);
    for after in [
        sum.to_vec(),
        [&sum[..], &[0; 241]].concat(),
        [&sum[..], &[0xFF; 241]].concat(),
        vec![0; 2],
        vec![0x1A; 100],
        b"\0\0\xC2\x01\x2D".to_vec(),
    ] {
        let import = import("p.raw", &[&one[..], &after].concat()).unwrap();
        assert_eq!(import.files, [program("ONE", 1).with_name(name("P"))]);
        assert!(import.notes.is_empty());
    }
    let junk = import("p.raw", &[&one[..], &sum, b"left in the buffer"].concat()).unwrap();
    assert_eq!(junk.files[0].export(Form::Raw).unwrap(), one);
    assert_says(&junk.notes[0], "the 18 bytes after its END");
}

#[test]
fn several_programs_are_split_and_named_after_their_labels() {
    let [one, two] = [code("ONE", 1), code("TWO", 300)];
    for between in [&[][..], &[0, 0, 0], &sum(&one)] {
        let bytes = [&one[..], between, &two, &two].concat();
        let expected = [("P", &one), ("TWO", &two), ("TWO2", &two)];
        assert_eq!(
            stored("p.raw", &bytes),
            expected.map(|(name, code)| (name.into(), code.clone()))
        );
        let single = File::import(Path::new("p.raw"), &bytes, None, Timestamp::NONE);
        assert_says(single.unwrap_err(), "holds 3 programs");
    }
}

#[test]
fn what_cannot_be_cut_safely_is_refused() {
    let one = code("ONE", 1);
    let unfinished = &one[..one.len() - 3];
    assert_says(import("p.raw", unfinished).unwrap_err(), "has no END");
    assert_says(
        import("p", &[&one, unfinished].concat()).unwrap_err(),
        "has no END",
    );
    let more = [&one[..], b"\x40\x41\x42"].concat();
    assert_says(
        import("p.raw", &more).unwrap_err(),
        "keep only the first 11 bytes",
    );
}

#[test]
fn the_bytes_of_an_end_inside_another_instruction_are_not_one() {
    // Text, a name, a label, RCL, X<> and XEQ.
    for inside in [
        &b"\xF3\xC0\0\x0D"[..],
        b"\x1E\xF3\xC0\0\x0D",
        b"\xC0\0\xF4\0\xC0\0\x0D",
        b"\x90\xC0\0\x0D",
        b"\xCE\xC0\0\x0D",
        b"\xE0\0\xC0\0\x0D",
    ] {
        let whole = [inside, b"\xC0\0\x0D"].concat();
        assert_eq!(stored("p.raw", &whole)[0].1, whole);
    }
}

#[test]
fn a_single_file_and_a_given_type_get_the_same_care() {
    let one = code("ONE", 1);
    let single = |code: &[u8]| {
        let file = File::from_raw(name("P"), FileType::HP41_PROGRAM, code, Timestamp::NONE);
        file.unwrap().export(Form::Lif).unwrap()
    };
    let two = [&one[..], &code("TWO", 1)].concat();
    assert_eq!(stored("x.lif", &single(&two)).len(), 2);
    assert_eq!(
        stored("x.lif", &single(&[&one[..], &sum(&one)].concat()))[0].1,
        one
    );
    assert_says(
        import("x.lif", &single(&one[..8])).unwrap_err(),
        "would hang an HP-41",
    );
    let kept = import("x.unsafe.lif", &single(&one[..8])).unwrap();
    assert_says(&kept.notes[0], "stored as it is, but it has no END");

    let kind = Some(FileType::HP41_PROGRAM);
    assert!(Import::new(Path::new("p"), &one[..8], None, kind, Timestamp::NONE).is_err());
}

#[test]
fn check_finds_a_harmful_program_on_a_volume() {
    let two = code("ONE", 1).repeat(2);
    let file = File::from_raw(name("P"), FileType::HP41_PROGRAM, &two, Timestamp::NONE).unwrap();
    assert_says(
        &holding(&[file]).check().unwrap()[0],
        "goes on after its END",
    );
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn whatever_is_taken_for_programs_is_safe(
        pieces in prop::collection::vec(prop_oneof![
            (0_usize..4).prop_map(|sines| code("AB", sines)),
            prop::collection::vec(any::<u8>(), 0..6),
            Just(vec![0xC0, 0, 0x0D]),
        ], 0..5),
        host in "p|p.raw|p.p41",
    ) {
        for file in import(&host, &pieces.concat()).map_or(Vec::new(), |import| import.files) {
            prop_assert_eq!(file.flaw(), None);
        }
    }

    #[test]
    fn noise_is_not_taken_for_a_program(noise in prop::collection::vec(any::<u8>(), 200..600)) {
        prop_assert!(import("p.raw", &noise).is_err());
    }
}
