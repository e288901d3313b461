//! Listing any program and compiling it again gives the same instructions.

use oldwire_hpfiles::program::{self, END, Functions, Style};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{compile_with, list, seeded};

/// An instruction as a calculator may hold it, and as a compiler writes it. This knows the byte table
/// by itself, so that a fault in the crate's own stepping shows.
fn instruction() -> impl Strategy<Value = (Vec<u8>, Vec<u8>)> {
    let same = |bytes: Vec<u8>| (bytes.clone(), bytes);
    let awkward = proptest::sample::select(&b"\"'\\x;#->|~` 0\x7F\x02"[..]);
    let text = move |most: usize| vec(prop_oneof![any::<u8>(), awkward.clone()], 0..=most);
    let counted = |text: Vec<u8>| [vec![0xF0 + text.len() as u8], text].concat();
    prop_oneof![
        prop_oneof![0x01..=0x0Fu8, 0x20..=0x8Fu8].prop_map(move |byte| same(vec![byte])),
        vec(0x10..=0x1Cu8, 1..6).prop_map(same),
        (prop_oneof![0x90..=0xB0u8, 0xCE..=0xCFu8], any::<u8>())
            .prop_map(move |(byte, operand)| same(vec![byte, operand])),
        (0xB1..=0xBFu8, any::<u8>()).prop_map(|(byte, far)| (vec![byte, far], vec![byte, 0])),
        (0xD0..=0xEFu8, any::<[u8; 2]>()).prop_map(|(byte, [far, label])| {
            (vec![byte, far, label], vec![byte & 0xF0, 0, label & 0x7F])
        }),
        text(15).prop_map(move |text| same(counted(text))),
        (0x1D..=0x1Fu8, text(15))
            .prop_map(move |(byte, name)| same([vec![byte], counted(name)].concat())),
        (0xC0..=0xCDu8, any::<u8>(), text(15)).prop_map(move |(byte, far, name)| {
            let name = counted(name);
            (
                [&[byte, far], &name[..]].concat(),
                [&[0xC0, 0], &name[..]].concat(),
            )
        }),
    ]
}

/// Names that are numbers, comments and the calculator's own must not change a program.
fn awkward_functions() -> Functions {
    let mut functions = Functions::default();
    let names = "SIN 12 E3 #X ENTER PRP END XROM 1:2 .import A\"B READP BYTES * sin ```".split(' ');
    let rows = (0..2048).zip(names.cycle()).filter(|row| row.1 != "XROM");
    let rows = rows.map(|(number, name)| format!("{} {} {name}\n", number / 64, number % 64));
    functions.add(rows.collect::<String>().as_bytes()).unwrap();
    functions
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn any_program_comes_back(
        steps in vec((instruction(), 0..3usize), 0..24),
        numbers: bool,
        unicode: bool,
        has_table: bool,
    ) {
        static AWKWARD: std::sync::LazyLock<Functions> = std::sync::LazyLock::new(awkward_functions);
        let mut saved = Vec::new();
        let mut expected = Vec::new();
        let mut after_number = false;
        for ((held, written), nulls) in steps {
            let is_number = (0x10..=0x1C).contains(&held[0]);
            let is_parted = is_number && after_number;
            saved.extend(vec![0; nulls.max(is_parted.into())]);
            saved.extend(held);
            expected.extend(is_parted.then_some(0));
            expected.extend(written);
            after_number = is_number;
        }
        saved.extend([0xC6, 0x05, 0x09]);
        expected.extend(END);
        let none = Functions::default();
        let functions = if has_table { &*AWKWARD } else { &none };
        let mut style = Style::default();
        style.numbers = numbers;
        style.unicode = unicode;
        let listing = program::list(&saved, functions, style).unwrap();
        prop_assert!(unicode || listing.is_ascii());
        prop_assert!(!listing.contains(|c: char| c.is_control() && c != '\n'));
        prop_assert_eq!(&compile_with(&listing, functions).0, &expected, "{}", listing);
        prop_assert_eq!(program::pack(&saved).unwrap(), expected);
    }

    #[test]
    fn no_text_makes_the_compiler_panic(text in "([0-9 \n\"'\\\\;:.,E*>x-]|LBL|STO|XROM|END|BYTES|IND|KEY:|Σ|♦|ᵀ){0,30}") {
        program::is_listing(text.as_bytes());
        if let Ok(compiled) = program::compile(text.as_bytes(), &Functions::default()) {
            for code in compiled.value {
                prop_assert_eq!(program::end(&code), Some(code.len()));
            }
        }
    }
}

/// Falling back on `BYTES` would pass the test above, so this shows how seldom it happens.
#[test]
fn every_instruction_with_an_operand_has_a_name() {
    for byte in (0x90..=0xAE).chain(0xCE..=0xCF) {
        let code: Vec<u8> = (0..=0xFF)
            .flat_map(|operand| [byte, operand])
            .chain(END)
            .collect();
        let listing = list(&code);
        assert!(!listing.contains("BYTES"), "{listing}");
        assert_eq!(crate::compile(&listing).0, code);
    }
    let singles: Vec<u8> = (0x01..=0x0F).chain(0x20..=0x8F).collect();
    let texts: Vec<u8> = (0..=0xFF).flat_map(|byte| [0xF1, byte]).collect();
    assert!(!list(&[singles, texts].concat()).contains("BYTES"));
}
