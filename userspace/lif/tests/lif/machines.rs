//! Other machines' discs: types that are shared, and sizes that are not recorded.

use crate::*;

/// A whole disc whose header has no geometry, with one file that leaves `free` sectors.
fn unmarked_disc(sectors: usize, free: usize) -> Volume<Image> {
    let empty = Image::format(Geometry::holding(8000).unwrap(), "", 16, Timestamp::NONE);
    let mut volume = Volume::open(empty.unwrap()).unwrap();
    volume.put(&filler("ALL", sectors - 4 - free)).unwrap();
    let mut image = volume.into_medium();
    image.0[20..36].fill(0);
    image.0.resize(sectors * SECTOR, 0xDB);
    Volume::open(image).unwrap()
}

#[test]
fn shared_types_are_told_apart_by_the_end_of_the_entry() {
    for (kind, field, sectors, description, length) in [
        (0xE020, [0x8F, 0x14, 0, 1], 21, "Series 80 BASIC", 5263),
        (0xE020, [0, 3, 0, 0x20], 1, "HP-41 all and X-memory", 25),
        (0xE022, [0x25, 0x3F, 1, 1], 320, "Series 80 BASIC", 81_701),
        (0xE008, [0xF4, 0, 0, 1], 5, "Series 80 binary", 244),
        (0xE010, [0xB3, 0x06, 0x14, 0], 1, "Series 80 data", 256),
        (0x0001, [0x9C, 0x09, 0, 1], 10, "Series 80 source", 2460),
        (0xE070, [0x02, 0x80, 0, 0], 20, "HP-41 ROM", 5120),
        (0xC403, [0x20, 0x20, 0, 8], 3, "HP 495x application", 768),
        (0xE950, [0, 0, 0, 0x80], 2, "Series 200 BASIC", 512),
    ] {
        let data = b"MAIN".repeat(sectors * SECTOR / 4);
        let file = made(b"File", kind, field, &data);
        let entry = file.entry();
        assert_eq!(
            (entry.description(), entry.length()),
            (Some(description), length)
        );
        assert_eq!(file.export(Form::Raw).unwrap(), data[..length as usize]);
        assert_eq!(file.natural_form(), Form::Lif);
        assert_eq!(holding(&[file]).check().unwrap(), [], "{description}");
    }
}

#[test]
fn raw_bytes_get_the_length_that_their_machine_records() {
    for (kind, length, field) in [
        (0xE020, 3072, [0x00, 0x0C, 0, 1]),
        (0xE008, 244, [0xF4, 0, 0, 1]),
        (0xE070, 5120, [0x02, 0x80, 0, 0]),
    ] {
        let file = File::from_raw(name("X"), FileType(kind), &vec![1; length], Timestamp::NONE);
        assert_eq!(file.unwrap().entry().to_bytes()[28..], field);
    }
}

#[test]
fn no_write_passes_the_end_of_a_disc_whose_size_is_guessed() {
    for sectors in [512, 630, 1056, 1120, 2464, 4500] {
        let mut volume = unmarked_disc(sectors, 1);
        assert!(volume.is_capacity_guessed());
        assert!(matches!(
            volume.put(&filler("B", 2)),
            Err(Error::NoRoom { free: 1, .. })
        ));
        volume.put(&filler("A", 1)).unwrap();
        assert_eq!(volume.into_medium().0.len(), sectors * SECTOR);
    }
}

#[test]
fn recording_the_medium_makes_its_room_usable() {
    let mut dump = Dump::from_bytes(unmarked_disc(630, 0).into_medium().0).unwrap();
    assert_says(
        dump.set_geometry(Geometry::CASSETTE).unwrap_err(),
        "need 630 sectors",
    );
    dump.set_geometry(Geometry::HP9114).unwrap();
    let mut volume = Volume::from_dump(dump).unwrap();
    assert!(!volume.is_capacity_guessed());
    volume.put(&filler("B", 1000)).unwrap();
}

#[test]
fn an_image_that_is_larger_than_its_header_says_is_named_for_that() {
    let mut sound = cassette(&[("A", 40)]).into_medium().0;
    sound.resize(512 * SECTOR, 0);
    let padded = sound
        .chunks(4096)
        .flat_map(|block| [block, &[0; 4096]].concat());
    let mut volume = Volume::open(Image(padded.collect())).unwrap();
    let oversize = Problem::Oversize {
        image: 1024,
        header: 512,
    };
    assert_eq!(volume.check().unwrap(), [oversize]);
    assert_says(volume.pack().unwrap_err(), "may have been padded");
    assert!(!Salvage::of(&Dump::from_bytes(volume.into_medium().0).unwrap()).is_complete);

    // Spare tracks, and the empty rest of a larger drive, are only mentioned.
    for excess in [[1, 2].repeat(8 * SECTOR), vec![0xFF; 2048 * SECTOR]] {
        let mut volume = Volume::open(Image([&sound[..], &excess].concat())).unwrap();
        assert_eq!(volume.check().unwrap(), []);
        assert_says(&volume.warnings()[0], "but its header gives 512");
    }
}
