//! Directories, sound and damaged.

use std::io;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::*;

#[test]
fn a_new_volume_has_the_usual_header() {
    let image = Image::format(Geometry::HP9114, "disc1", 9, Timestamp::NONE)
        .unwrap()
        .0;
    let header =
        b"\x80\0DISC1 \0\0\0\x02\x10\0\0\0\0\0\0\x02\0\x01\0\0\0\0\0\x4D\0\0\0\x02\0\0\0\x10";
    assert_eq!(image[..header.len()], header[..]);
    assert!(image[header.len()..DIRECTORY].iter().all(|&byte| byte == 0));
    assert_eq!(image[DIRECTORY..], [0xFF; 2 * SECTOR]);
    for (label, entries) in [("TOOLONG", 8), ("1", 8), ("A", 0), ("A", 4000)] {
        assert!(Image::format(Geometry::CASSETTE, label, entries, Timestamp::NONE).is_err());
    }
}

#[test]
fn an_hp41s_tape_is_read_and_added_to() {
    let mut tape = hp41_tape();
    tape.0[18] |= 0x40;
    let mut volume = Volume::open(tape).unwrap();
    assert_eq!(
        (&volume.header().label, volume.header().geometry),
        (&None, None)
    );
    assert_eq!(
        (
            volume.capacity(),
            volume.directory_size(),
            volume.check().unwrap()
        ),
        (512, 24, vec![])
    );
    let program = get(&mut volume, "pp").unwrap();
    assert_eq!(
        (program.entry().length(), program.entry().created()),
        (15, None)
    );
    assert_eq!(program.export(Form::Raw).unwrap(), HP41_DATA[..14]);
    volume.put(&text("NOTE", "x")).unwrap();
    assert_eq!(layout(&volume), places(&[("PP", 7), ("NOTE", 8)]));
}

#[test]
fn what_is_not_a_volume_is_told_for_what_it_is() {
    for (bytes, words) in [
        ([HP41_ENTRY, HP41_DATA].concat(), "a single LIF file (PP)"),
        (hp41_tape().0[..100].into(), "truncated"),
        (vec![], "empty"),
        (vec![0xFF; 512], "blank"),
        (b"\xEB\x1C\x90HP110".repeat(64), "DOS"),
        (
            b"Some notes that are longer than thirty-two bytes.".into(),
            "not a LIF volume",
        ),
    ] {
        let error = Volume::open(Image(bytes)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_truncated_image_gives_what_it_has_and_takes_nothing() {
    let whole = cassette(&[("A", 1), ("B", 3)]).into_medium().0;
    let mut volume = Volume::open(Image(whole[..6 * SECTOR + 9].into())).unwrap();
    assert_eq!(volume.problems().unwrap(), [Problem::Truncated(name("B"))]);
    assert_eq!(get(&mut volume, "A").unwrap(), filler("A", 1));
    for result in [
        get(&mut volume, "B").map(drop),
        volume.put(&filler("C", 1)),
        volume.pack(),
    ] {
        assert!(result.unwrap_err().to_string().contains("truncated"));
    }
    volume.remove("B").unwrap();
    volume.put(&filler("C", 1)).unwrap();
    let mut cut = Volume::open(Image(whole[..DIRECTORY + 40].into())).unwrap();
    assert_eq!(cut.problems().unwrap()[0], Problem::DirectoryTruncated);
}

#[test]
fn a_purged_entry_is_reused_only_where_its_own_sectors_suffice() {
    let mut volume = cassette(&[("A", 2), ("B", 2), ("C", 1), ("D", 5)]);
    ["A", "B", "D"]
        .iter()
        .for_each(|name| volume.remove(name).unwrap());
    volume.put(&filler("E", 3)).unwrap();
    volume.put(&filler("F", 2)).unwrap();
    let volume = Volume::open(volume.into_medium()).unwrap();
    assert_eq!(layout(&volume), places(&[("F", 4), ("C", 8), ("E", 9)]));
}

#[test]
fn a_full_volume_says_what_to_do_and_packing_makes_room() {
    let mut volume = cassette(&[("A", 200), ("B", 200)]);
    assert!(
        volume
            .put(&filler("C", 250))
            .unwrap_err()
            .to_string()
            .contains("remove files")
    );
    volume.remove("a").unwrap();
    assert!(
        volume
            .put(&filler("C", 308))
            .unwrap_err()
            .to_string()
            .contains("pack the volume")
    );
    volume.pack().unwrap();
    volume.put(&filler("C", 308)).unwrap();
    assert_eq!(
        (get(&mut volume, "B").unwrap(), volume.free_sectors()),
        (filler("B", 200), 0)
    );

    let mut volume = cassette(&[]);
    (0..15).for_each(|n| volume.put(&filler(&format!("F{n}"), 1)).unwrap());
    assert!(matches!(
        volume.put(&filler("G", 1)),
        Err(Error::DirectoryFull(16))
    ));
    assert_eq!(get(&mut volume, "F0").unwrap(), filler("F0", 1));
    assert_eq!(
        volume.into_medium().0[DIRECTORY + 15 * 32..][..32],
        [0xFF; 32]
    );
}

#[test]
fn a_directory_that_was_filled_to_its_last_entry_is_read_and_gets_its_end_mark_back() {
    let mut volume = cassette(&[]);
    (0..15).for_each(|n| volume.put(&filler(&format!("F{n}"), 1)).unwrap());
    let last = filler("LAST", 0).entry().with_extent(19, 0).to_bytes();
    let mut volume = patched(volume, DIRECTORY + 15 * 32, &last);
    assert_eq!(
        (volume.files().count(), volume.check().unwrap()),
        (16, vec![])
    );
    assert_says(&volume.warnings()[0], "no end mark");
    volume.remove("LAST").unwrap();
    volume.remove("F3").unwrap();
    volume.put(&filler("NEW", 1)).unwrap();
    assert!(
        Volume::open(volume.into_medium())
            .unwrap()
            .warnings()
            .is_empty()
    );
}

#[test]
fn a_new_file_goes_after_a_purged_entry_that_has_no_sectors() {
    let fence = Entry::vacant(40, 0).to_bytes();
    let mut volume = patched(cassette(&[("A", 1)]), DIRECTORY + 32, &fence);
    volume.put(&filler("B", 1)).unwrap();
    assert_eq!(layout(&volume), places(&[("A", 4), ("B", 40)]));
}

#[test]
fn names_that_a_calculator_cannot_use_or_tell_apart_are_warned_of() {
    let files = [
        program("MORTGAG", 1),
        text("MORTGAGE2", ""),
        text("MY_NOTE", ""),
    ];
    let only_71 = [filler("CHAPTER1", 1), filler("CHAPTER2", 1)];
    let volume = holding(&[&files[..], &only_71].concat());
    let warnings = |file: &File| volume.name_warnings(file.entry()).join("\n");
    assert_says(warnings(&files[1]), "cannot tell MORTGAGE2 from MORTGAG");
    assert_says(warnings(&files[2]), "an HP-71B cannot use the name MY_NOTE");
    assert_eq!(warnings(&only_71[0]), "");
    assert_eq!(name("MORTGAGE2").alias(|_| true), Some(name("MORTGA2")));
    assert_eq!(
        name("LOAN").alias(|alias| *alias != name("LOAN2")),
        Some(name("LOAN3"))
    );
}

#[test]
fn names_must_be_new_and_valid() {
    let mut volume = cassette(&[("A", 1), ("B", 1)]);
    assert!(matches!(volume.put(&filler("A", 1)), Err(Error::Exists(_))));
    assert!(matches!(
        volume.rename("A", name("b")),
        Err(Error::Exists(_))
    ));
    volume.rename("A", name("c_1")).unwrap();
    assert_eq!(layout(&volume), places(&[("C_1", 4), ("B", 5)]));
    assert!(
        ["", "1A", "A B", "ELEVENCHARS", "É"]
            .iter()
            .all(|bad| Name::new(bad).is_err())
    );
}

#[test]
fn a_name_from_a_medium_is_safe_on_a_host_and_a_terminal() {
    for (bytes, stem, shown) in [
        (b"../../etc ", "%2E%2E%2F%2E%2E%2Fetc", "../../etc"),
        (b"\x1B[2J\0     ", "%1B%5B2J%00", "\\x1B[2J\\x00"),
        (b"          ", "%20", ""),
    ] {
        let volume = patched(cassette(&[("A", 1)]), DIRECTORY, bytes);
        let name = volume.find(shown).unwrap().name();
        assert_eq!(
            (name.host_stem(), name.to_string()),
            (stem.into(), shown.into())
        );
    }
}

#[test]
fn each_kind_of_damage_is_found() {
    let (a, b, second) = (name("A"), name("B"), DIRECTORY + 32);
    for (offset, bytes, problem) in [
        (second + 15, &[5][..], Problem::Overlap(a, b)),
        (second + 15, &[3], Problem::Outside(b)),
        (second + 16, &[0xFF; 4], Problem::Outside(b)),
        (second, b"A", Problem::Duplicate(a)),
        (
            second + 30,
            &[9],
            Problem::Contents(b, "its recorded length is more than its sectors hold"),
        ),
        (17, &[1], Problem::DirectoryOutside),
    ] {
        let mut volume = patched(cassette(&[("A", 2), ("B", 2)]), offset, bytes);
        assert_eq!(volume.check().unwrap()[0], problem);
    }
    let mut volume = patched(Volume::open(hp41_tape()).unwrap(), 7 * SECTOR, &[0]);
    assert_eq!(
        volume.check().unwrap(),
        [Problem::Contents(name("PP"), "its checksum is wrong")]
    );
}

/// A medium that fails after some writes.
struct Failing(Image, usize);

impl Sectors for Failing {
    fn read(&mut self, first: u32, count: u32) -> io::Result<Vec<u8>> {
        self.0.read(first, count)
    }

    fn write(&mut self, first: u32, data: &[u8]) -> io::Result<()> {
        self.1 = self.1.checked_sub(1).ok_or(io::ErrorKind::BrokenPipe)?;
        self.0.write(first, data)
    }

    fn capacity(&self) -> Option<u32> {
        Some(512)
    }
}

#[test]
fn a_drive_that_fails_at_any_point_of_a_replacement_keeps_a_whole_copy() {
    for writes in 0..=4 {
        let mut volume =
            Volume::open(Failing(cassette(&[("A", 1)]).into_medium(), writes)).unwrap();
        assert_eq!(volume.replace(&filler("A", 2)).is_ok(), writes == 4);
        let after = get(&mut Volume::open(volume.into_medium().0).unwrap(), "A").unwrap();
        assert_eq!(after, filler("A", if writes == 4 { 2 } else { 1 }));
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn a_damaged_directory_never_panics_or_lets_a_file_be_overwritten(
        patches in prop::collection::vec((prop_oneof![0_usize..36, DIRECTORY..DIRECTORY + 160], prop_oneof![0_u8..16, any::<u8>()]), 1..4),
        cut in prop_oneof![3 => Just(usize::MAX), 1 => 0_usize..4000],
    ) {
        let mut volume = cassette(&[("A", 2), ("B", 3), ("C", 1), ("D", 2)]);
        volume.remove("B").unwrap();
        let mut image = volume.into_medium();
        patches.iter().for_each(|&(offset, byte)| image.0[offset] = byte);
        image.0.truncate(cut);
        let Ok(mut volume) = Volume::open(image) else { return Ok(()) };
        let contents = |volume: &mut Volume<Image>| {
            let entries: Vec<Entry> = volume.files().copied().filter(|entry| entry.name() != name("NEW")).collect();
            entries.iter().map(|entry| volume.read(entry).ok()).collect::<Vec<_>>()
        };
        let before = contents(&mut volume);
        volume.check().unwrap();
        for pack in [false, true] {
            let _ = if pack { volume.pack() } else { volume.put(&filler("NEW", 2)) };
            volume = Volume::open(volume.into_medium()).unwrap();
            prop_assert_eq!(&contents(&mut volume), &before);
        }
    }

    #[test]
    fn any_edits_keep_every_file_and_a_sound_volume(steps in prop::collection::vec((0_u8..8, 0_u8..20, 0_usize..70), 0..50)) {
        let (mut volume, mut model) = (cassette(&[]), std::collections::BTreeMap::new());
        for (action, number, sectors) in steps {
            let name = format!("F{number}");
            match action {
                0 => volume.pack().unwrap(),
                1..3 => prop_assert_eq!(volume.remove(&name).is_ok(), model.remove(&name).is_some()),
                _ => model.extend(volume.replace(&filler(&name, sectors)).ok().map(|()| (name, sectors))),
            }
            volume = Volume::open(volume.into_medium()).unwrap();
            prop_assert_eq!(volume.problems().unwrap(), []);
        }
        prop_assert_eq!(volume.files().count(), model.len());
        for (name, sectors) in model {
            prop_assert_eq!(get(&mut volume, &name).unwrap(), filler(&name, sectors));
        }
    }
}

/// pyILPER clears the bit only beside a junk label, and lifutils' `liffix` only on small media.
#[test]
fn an_hp41s_stray_bit_is_ignored_in_a_repaired_header_too() {
    let volume = patched(cassette(&[("A", 1)]), 18, &[0x40]);
    assert_eq!(volume.header().directory_sectors, 2);
}
