//! ROM pages.

use oldwire_hpfiles::rom::{Layout, Page, pages};

use crate::{assert_has, bytes};

fn plain(start: &str) -> Vec<u8> {
    let mut rom = bytes(start);
    rom.resize(8192, 0);
    rom
}

/// The first two are what lifutils 2.0.2 makes.
#[test]
fn four_words_are_packed_in_each_layout() {
    let packings = [
        ("001E 001F 0007 00FD", Layout::Hepax, "07 81 F0 1C FD"),
        ("001E 001F 0007 00FD", Layout::Eramco, "00 FD 07 1F 1E"),
        ("0101 0202 0303 0004", Layout::Eramco, "39 04 03 02 01"),
        ("03FF 0000 0200 0001", Layout::Hepax, "FF C0 08 00 01"),
    ];
    for (words, layout, start) in packings {
        let page = Page::read(&plain(words), Layout::Plain).unwrap();
        let packed = page.to_bytes(layout);
        assert_eq!(packed, plain(start)[..5120]);
        assert_eq!(
            Page::read(&packed, layout).unwrap().to_bytes(Layout::Plain),
            plain(words)
        );
    }
}

#[test]
fn the_checksum_adds_its_carries_back_in() {
    // 3FF + 002 is 002 with its carry, and 400 - 002 is 3FE.
    let mut page = Page::read(&plain("03FF 0002"), Layout::Plain).unwrap();
    assert!(page.correct_checksum());
    assert_eq!(page.to_bytes(Layout::Plain)[8190..], [0x03, 0xFE]);
    assert!(!page.correct_checksum());
}

#[test]
fn a_module_gives_its_pages() {
    let mut module = vec![0; 729 + 2 * 5188];
    module[..4].copy_from_slice(b"MOD1");
    module[696] = 2;
    module[729 + 5188 + 36..][..5].copy_from_slice(&bytes("1E 7C 70 40 3F"));
    let found = pages(&module).unwrap();
    assert_eq!(found.len(), 2);
    assert_eq!(
        found[1].to_bytes(Layout::Plain),
        plain("001E 001F 0007 00FD")
    );
    assert_has(
        &pages(&module[..6000]).unwrap_err().to_string(),
        "calls for 11105",
    );
    assert_has(
        &pages(&[0; 100]).unwrap_err().to_string(),
        "100 bytes, not 8192",
    );
}

#[test]
fn the_marks_of_a_41cl_stay_in_the_plain_layout_and_harm_no_other() {
    let mut page = Page::read(&plain("301E 001F 1007 00FD"), Layout::Plain).unwrap();
    assert!(page.has_wide_words() && page.correct_checksum());
    assert_eq!(page.to_bytes(Layout::Plain)[..2], [0x30, 0x1E]);
    assert_eq!(page.to_bytes(Layout::Plain)[8190..], [0x02, 0xBF]);
    assert_eq!(page.to_bytes(Layout::Hepax)[..5], bytes("07 81 F0 1C FD"));
    assert_eq!(page.to_bytes(Layout::Eramco)[..5], bytes("00 FD 07 1F 1E"));
}
