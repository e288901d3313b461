//! Whatever goes out to the host comes back with the same name, type and bytes.

use std::path::Path;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::*;

pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn back(file: &File, form: Form) -> Result<File, Error> {
    let host = file.host_name(form);
    assert!(!host.contains(['/', '\0']) && !host.starts_with('.'));
    File::import(Path::new(&host), &file.export(form)?, None, Timestamp::NONE)
}

fn any_name() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![
        "[A-Za-z0-9_%+. -]{0,10}".prop_map(String::into_bytes),
        prop::collection::vec(any::<u8>(), 10),
        Just(b"\x80\0".to_vec()),
        Just(b"IMD 1".to_vec()),
    ]
}

fn any_type() -> impl Strategy<Value = u16> {
    let shared = [
        0x0001, 0xE0D1, 0xE0D5, 0xE080, 0xE020, 0xE070, 0xE0D0, 0xE214,
    ];
    prop_oneof![
        1_u16..0xFFFF,
        0xE000_u16..0xE230,
        prop::sample::select(shared.to_vec())
    ]
}

fn records(lines: &[Vec<u8>]) -> Vec<u8> {
    let record = |line: &Vec<u8>| {
        let length = (line.len() as u16).to_be_bytes();
        [&length[..], line, &[0][..line.len() % 2]].concat()
    };
    lines.iter().flat_map(record).chain([0xFF, 0xFF]).collect()
}

fn any_text() -> impl Strategy<Value = Vec<u8>> {
    let byte = prop_oneof![40 => 0x20_u8..0x7F, 4 => 0x80_u8.., 1 => 0_u8..0x20];
    let lines = prop::collection::vec(prop::collection::vec(byte, 0..20), 0..4);
    lines.prop_map(|lines| records(&lines))
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_entry_with_any_data_comes_back(
        name in any_name(),
        kind in any_type(),
        tail in prop_oneof![any::<[u8; 12]>(), prop::array::uniform12(0_u8..3)],
        data in prop_oneof![
            prop::collection::vec(any::<u8>(), 0..600),
            any_text(),
            (0_usize..3).prop_map(|copies| code("A", 1).repeat(copies)),
        ],
    ) {
        let mut bytes = made(&name, kind, [0; 4], &data).entry().to_bytes();
        bytes[20..].copy_from_slice(&tail);
        let file = File::padded(Entry::from_bytes(bytes), data);
        prop_assert_eq!(&back(&file, Form::Lif).unwrap(), &file);

        let volume = holding(&[back(&file, file.natural_form()).unwrap()]);
        let entry = *volume.files().next().unwrap();
        prop_assert_eq!((entry.name(), entry.file_type()), (file.entry().name(), FileType(kind)));
        let stored = volume.into_medium().0.split_off(4 * SECTOR);
        prop_assert_eq!(stored, file.data());
    }

    #[test]
    fn text_under_any_name_comes_back_from_text(
        name in any_name(),
        kind in prop::sample::select(vec![0x0001, 0xE0D1, 0xE0D5]),
        lines in prop::collection::vec("[ -~]{0,40}".prop_map(String::into_bytes), 0..20),
    ) {
        let file = made(&name, kind, [0; 4], &records(&lines));
        prop_assert_eq!(file.natural_form(), Form::Text);
        let back = back(&file, Form::Text).unwrap();
        prop_assert_eq!(&back.entry().to_bytes()[..20], &file.entry().to_bytes()[..20]);
        prop_assert_eq!(back.data(), file.data());
    }

    #[test]
    fn a_program_under_any_name_comes_back_from_raw(
        name in any_name(),
        code in prop_oneof![(0_usize..300).prop_map(|n| code("A", n)), prop::collection::vec(any::<u8>(), 0..40)],
    ) {
        let name = made(&name, 1, [0; 4], &[]).entry().name();
        let file = File::from_raw(name, FileType::HP41_PROGRAM, &code, Timestamp::NONE).unwrap();
        prop_assert_eq!(back(&file, Form::Raw).unwrap(), file);
    }
}

#[test]
fn a_host_name_is_marked_only_where_the_plain_one_would_not_come_back() {
    for (name, kind, host) in [
        (&b"NOTES"[..], 0x0001, "NOTES.txt"),
        (b"notes", 0x0001, "notes%20.txt"),
        (b"71SM2", 0x0001, "71SM2%20.txt"),
        (b"A-1", 0x0001, "A%2D1.txt"),
        (b"SECRET", 0xE0D1, "SECRET.E0D1.txt"),
        (b"notes", 0xE214, "notes.lif"),
        (b"LOOP", 0xE080, "LOOP.unsafe.lif"),
    ] {
        let file = made(name, kind, [0; 4], b"\0\x02HI\xFF\xFF");
        assert_eq!(file.host_name(file.natural_form()), host);
    }
    for (host, on_volume) in [
        ("notes.txt", "NOTES"),
        ("100%.a%zz.txt", "AZZ"),
        ("a.2024.txt", "A2024"),
    ] {
        assert_eq!(File::name_for(Path::new(host)).unwrap(), name(on_volume));
    }
}
