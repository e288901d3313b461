//! Images with lost sectors: what is refused, what is salvaged, and what is mended.

use proptest::prelude::*;

use crate::round_trip::seeded;
use crate::*;

fn story() -> String {
    (0..60)
        .map(|n| format!("line {n} of the story\n"))
        .collect()
}

/// The directory is sectors 2 and 3. P0 to P7 are sectors 4 to 11; then come LONG in 12 to 14,
/// STORY in 15 to 20, and GAME in 21 and 22.
fn files() -> Vec<File> {
    let mut files: Vec<File> = (0..8).map(|n| program(&format!("P{n}"), n)).collect();
    let game: Vec<u8> = (0..2 * SECTOR).map(|n| (1 + n % 100) as u8).collect();
    let game = File::from_raw(name("GAME"), FileType(0xE214), &game, Timestamp::NONE).unwrap();
    files.extend([program("LONG", 600), text("STORY", &story()), game]);
    files
}

/// The whole tape, with zeros for `lost`, as `pil image` leaves it.
fn rescued(volume: Volume<Image>, lost: &[u32]) -> Dump {
    let mut image = volume.into_medium().0;
    image.resize(512 * SECTOR, 0xFF);
    let mut map = RescueMap::new(512);
    map.set(0..512, SectorState::Good);
    for &sector in lost {
        image[sector as usize * SECTOR..][..SECTOR].fill(0);
        map.set(sector..sector + 1, SectorState::Bad);
    }
    let mut dump = Dump::from_bytes(image).unwrap();
    dump.map = Some(map);
    dump
}

fn tape(lost: &[u32]) -> Dump {
    rescued(holding(&files()), lost)
}

fn unmapped(lost: &[u32]) -> Dump {
    Dump::from_bytes(tape(lost).image.0).unwrap()
}

fn names(salvage: &Salvage, wanted: impl Fn(&Find) -> bool) -> String {
    let finds = salvage.finds.iter().filter(|find| wanted(find));
    let names: Vec<_> = finds
        .map(|find| find.file.entry().name().to_string())
        .collect();
    names.join(" ")
}

#[test]
fn a_file_with_a_lost_sector_is_named_and_not_read_until_it_is_removed() {
    let mut volume = Volume::from_dump(tape(&[22, 23])).unwrap();
    assert_eq!(
        volume.check().unwrap(),
        [Problem::Lost(name("GAME"), "22".into())]
    );
    for result in [
        get(&mut volume, "GAME").map(drop),
        volume.put(&filler("A", 1)),
        volume.pack(),
    ] {
        assert_says(result.unwrap_err(), "GAME has lost sector 22");
    }
    volume.remove("GAME").unwrap();
    volume.put(&filler("NEW", 3)).unwrap();
    assert_eq!(get(&mut volume, "NEW").unwrap(), filler("NEW", 3));
    assert!(volume.warnings().is_empty());
}

#[test]
fn a_lost_sector_that_held_nothing_is_only_mentioned() {
    let mut roomy = b"\0\x02HI\xFF\xFF".to_vec();
    roomy.resize(3 * SECTOR, 0);
    let dump = rescued(holding(&[made(b"LOG", 1, [0; 4], &roomy)]), &[1, 3, 5, 100]);
    let mut volume = Volume::from_dump(dump).unwrap();
    assert_eq!(volume.check().unwrap(), []);
    assert_says(&volume.warnings()[0], "lacks sector 1, 3, 5, 100");
    // The directory grows into its lost sector.
    (0..10).for_each(|n| volume.put(&program(&format!("P{n}"), 1)).unwrap());
    assert_eq!(
        Volume::open(volume.into_medium()).unwrap().files().count(),
        11
    );
}

#[test]
fn a_lost_directory_sector_forbids_writing_with_or_without_a_map() {
    let mut end_mark_by_chance = tape(&[2]);
    end_mark_by_chance.image.0[DIRECTORY..][..SECTOR].fill(0xFF);
    for dump in [tape(&[2]), unmapped(&[2]), end_mark_by_chance] {
        let mut volume = Volume::from_dump(dump).unwrap();
        assert_eq!(
            volume.check().unwrap(),
            [Problem::DirectoryLost("2".into())]
        );
        assert!(volume.pack().is_err() && volume.put(&filler("A", 1)).is_err());
        assert_eq!(get(&mut volume, "LONG").unwrap(), program("LONG", 600));
    }
}

#[test]
fn with_no_map_filler_is_still_not_taken_for_data() {
    let mut volume = Volume::from_dump(unmapped(&[4, 14, 20, 21])).unwrap();
    let filler = ["P0", "LONG", "STORY"].map(|file| Problem::Filler(name(file)));
    assert_eq!(volume.check().unwrap(), filler);
    assert!(get(&mut volume, "P0").is_err() && volume.pack().is_err());
    // Nothing in an HP-71's program can prove it.
    let game = get(&mut volume, "GAME").unwrap();
    assert_says(
        volume.doubt(&game).unwrap(),
        "GAME has a whole sector of filler",
    );
    let zeros = made(b"REGS", 0xE0D0, [0, 64, 0, 0x20], &[0; 512]);
    assert_eq!(volume.doubt(&zeros), None);
}

#[test]
fn a_medium_is_blank_only_if_all_of_it_is() {
    let mut unread = tape(&[7]);
    unread.image.0.fill(0xFF);
    for dump in [tape(&[0]), unmapped(&[0]), unread] {
        assert!(!dump.is_blank());
        assert_says(Volume::from_dump(dump).unwrap_err(), "do not erase it");
    }
    assert!(
        !Header::parse(&[0; SECTOR])
            .unwrap_err()
            .to_string()
            .contains("initialize")
    );
}

#[test]
fn a_lost_header_costs_no_file_and_can_be_made_anew() {
    for mut dump in [tape(&[0, 1]), unmapped(&[0])] {
        let salvage = Salvage::of(&dump);
        let found: Vec<File> = salvage.finds.iter().map(|find| find.file.clone()).collect();
        assert!(salvage.is_complete && found == files());

        assert!(dump.mend_header().unwrap());
        dump.set_label("tape").unwrap();
        dump.set_geometry(Geometry::CASSETTE).unwrap();
        assert_eq!(dump.image, tape(&[]).image);
        assert_eq!(Volume::from_dump(dump).unwrap().check().unwrap(), []);
    }
}

#[test]
fn mending_corrects_a_damaged_header_and_leaves_the_rest_of_a_sound_one() {
    let mut damaged = tape(&[]);
    damaged.image.0[19] = 40;
    assert!(damaged.mend_header().unwrap());
    assert_eq!(damaged.image, tape(&[]).image);

    let mut hp41 = Dump::from_bytes(hp41_tape().0).unwrap();
    hp41.image.0[18] |= 0x40;
    assert!(!hp41.mend_header().unwrap());
    assert_eq!(hp41.image.0[..8], *b"\x80\0      ");
    assert_eq!(hp41.image.0[8..], hp41_tape().0[8..]);

    assert_says(
        tape(&[0, 2, 3]).mend_header().unwrap_err(),
        "no directory was found",
    );
}

#[test]
fn one_bad_entry_is_not_taken_for_a_bad_header() {
    for start in [0, 3] {
        let mut dump = tape(&[]);
        dump.image.0[DIRECTORY + 15] = start;
        let before = dump.image.clone();
        assert!(!dump.mend_header().unwrap() && dump.image == before);
        let salvage = Salvage::of(&dump);
        assert_says(&salvage.notes[0], "P0 lies outside");
        assert_says(names(&salvage, |_| true), "P7 LONG STORY GAME P0");
    }
}

#[test]
fn a_new_header_does_not_hide_a_lost_directory_sector() {
    let mut dump = tape(&[0, 2]);
    dump.mend_header().unwrap();
    let mut volume = Volume::from_dump(dump).unwrap();
    assert_eq!(volume.header().directory_sectors, 2);
    assert_eq!(
        volume.check().unwrap(),
        [Problem::DirectoryLost("2".into())]
    );
}

#[test]
fn programs_and_text_are_found_with_no_directory() {
    for dump in [tape(&[0, 2, 3]), unmapped(&[2, 3])] {
        let salvage = Salvage::of(&dump);
        assert_eq!(
            names(&salvage, Find::is_whole),
            "P0 P1 P2 P3 P4 P5 P6 P7 LONG AT15"
        );
        assert_eq!(salvage.finds[8].file, program("LONG", 600));
        let story = ("AT15.txt".to_owned(), story().into_bytes());
        assert_eq!(salvage.finds[9].host_files().unwrap(), [story]);
        let game = ("AT21.bin".to_owned(), files()[10].data().to_vec());
        assert_eq!(salvage.finds[10].host_files().unwrap(), [game]);
        assert!(!salvage.is_complete);
    }
    assert!(Salvage::of(&tape(&[2])).is_complete);
    assert!(!Salvage::of(&tape(&[2, 11])).is_complete);
}

#[test]
fn a_damaged_text_gives_the_lines_on_both_sides_of_the_gap() {
    let salvage = Salvage::of(&tape(&[17]));
    let find = salvage.finds.iter().find(|find| !find.is_whole()).unwrap();
    assert_eq!(find.doubt.as_deref(), Some("it has zeros for sector 17"));
    let (host, lines) = find.host_files().unwrap().pop().unwrap();
    let lines = String::from_utf8(lines).unwrap();
    let (before, after) = lines.split_once("[... lost ...]\n").unwrap();
    assert_eq!(host, "STORY.txt");
    assert!(story().starts_with(before) && story().ends_with(after));
    assert!(before.len() + after.len() > story().len() - SECTOR - 40);
}

#[test]
fn purged_files_are_got_out_apart_from_the_others() {
    let mut volume = holding(&files());
    for purged in ["LONG", "STORY", "GAME"] {
        volume.remove(purged).unwrap();
    }
    let salvage = Salvage::of(&rescued(volume, &[]));
    assert!(salvage.is_complete);
    let [long, story, game] = &salvage.finds[8..] else {
        panic!("{:?}", names(&salvage, |_| true));
    };
    assert_eq!([&long.file, &story.file], [&files()[8], &files()[9]]);
    assert_eq!((long.origin, &long.doubt), (Origin::Purged, &None));
    assert_eq!(game.host_files().unwrap()[0].0, "GAME.bin");
}

#[test]
fn the_copies_that_packing_leaves_behind_are_not_found_twice() {
    let mut volume = holding(&[filler("A", 5), program("B", 1)]);
    volume.remove("A").unwrap();
    volume.pack().unwrap();
    assert_eq!(names(&Salvage::of(&rescued(volume, &[])), |_| true), "B");
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn what_is_called_whole_is_whole_and_no_program_that_survives_is_missed(
        lost in prop::collection::vec(0_u32..24, 0..6),
    ) {
        let salvage = Salvage::of(&tape(&lost));
        let whole: Vec<&Find> = salvage.finds.iter().filter(|find| find.is_whole()).collect();
        let mut start = 4;
        let mut found = 0;
        for file in files() {
            let sectors = start..start + file.entry().sectors();
            start = sectors.end;
            let is_found = whole.iter().any(|find| find.file.data() == file.data());
            let survives = !lost.iter().any(|sector| sectors.contains(sector));
            prop_assert!(is_found || !survives || file.entry().file_type() != FileType::HP41_PROGRAM);
            found += usize::from(is_found);
        }
        prop_assert_eq!(found, whole.len());
        prop_assert!(!salvage.is_complete || found == files().len());

        let mut volume = Volume::open(salvage.volume(None, Timestamp::NONE).unwrap()).unwrap();
        prop_assert_eq!((volume.files().count(), volume.check().unwrap()), (found, vec![]));
    }
}
