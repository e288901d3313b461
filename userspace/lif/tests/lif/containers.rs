//! TeleDisk and ImageDisk files, built here from their layouts.

use proptest::prelude::*;

use crate::round_trip::seeded;
use crate::*;

/// Discs are often formatted with their sectors out of order.
const INTERLEAVE: [u8; 16] = [1, 9, 2, 10, 3, 11, 4, 12, 5, 13, 6, 14, 7, 15, 8, 16];

/// A disc of 3 cylinders, 2 heads and 16 sectors. NOTE is sector 4, and BIG is 5 to 44.
fn disc() -> Vec<u8> {
    let counting: Vec<u8> = (0..40 * SECTOR).map(|n| (n % 251) as u8).collect();
    let big = made(b"BIG", 0xC402, [0; 4], &counting);
    let mut image = holding(&[text("NOTE", "hello\n"), big]).into_medium().0;
    image[24..36].copy_from_slice(&[0, 0, 0, 3, 0, 0, 0, 2, 0, 0, 0, 16]);
    image.resize(96 * SECTOR, 0xDB);
    image
}

fn sector(disc: &[u8], track: u8, number: u8) -> (usize, &[u8]) {
    let index = usize::from(track) * 16 + usize::from(number) - 1;
    (index, &disc[index * SECTOR..][..SECTOR])
}

/// `fault` gives the kind of a sector that was not read well.
fn imagedisk(disc: &[u8], fault: impl Fn(usize) -> Option<u8>) -> Vec<u8> {
    let mut file = b"IMD 1.18: 01/01/2000 00:00:00\r\nA comment\x1A".to_vec();
    for track in 0..6 {
        file.extend([5, track / 2, (track % 2) | 0xC0, 16, 1]);
        file.extend([INTERLEAVE, [track / 2; 16], [track % 2; 16]].concat());
        for number in INTERLEAVE {
            let (index, data) = sector(disc, track, number);
            match fault(index) {
                Some(0) => file.push(0),
                Some(kind) => file.extend([&[kind], data].concat()),
                None if data == [data[0]; SECTOR] => file.extend([2, data[0]]),
                None => file.extend([&[1], data].concat()),
            }
        }
    }
    // A track that an older format left: one sector, which names cylinder 0.
    file.extend([5, 3, 0x80, 1, 1, 5, 0, 2, 0x55]);
    file
}

/// The polynomial is A097, a bit at a time.
fn teledisk_check(data: &[u8]) -> u8 {
    let bits = data
        .iter()
        .flat_map(|byte| (0..8).rev().map(move |bit| byte >> bit & 1));
    let feed = |crc: u16, bit: u8| (crc << 1) ^ (0xA097 * ((crc >> 15) ^ u16::from(bit)));
    bits.fold(0, feed) as u8
}

/// `flags` gives each sector's.
fn teledisk(disc: &[u8], flags: impl Fn(usize) -> u8) -> Vec<u8> {
    let mut file =
        b"TD\0\x21\x15\0\x04\x80\0\x02\xA5\x16\0\0\x02\0\x6C\x07\x1A\x16\x03\x2BHi".to_vec();
    for track in 0..6 {
        file.extend([17, track / 2, track % 2, 0]);
        for number in INTERLEAVE {
            let (index, data) = sector(disc, track, number);
            let flags = flags(index);
            file.extend([track / 2, track % 2, number, 1, flags, teledisk_check(data)]);
            let block = if data == [data[0]; SECTOR] {
                vec![1, 128, 0, data[0], data[0]]
            } else if data[56..] == [data[56]; 200] {
                [&[2, 0, 56], &data[..56], &[2, 50], &data[56..60]].concat()
            } else {
                [&[0], data].concat()
            };
            if flags & 0x30 == 0 {
                file.extend([&(block.len() as u16).to_le_bytes(), &block[..]].concat());
            }
        }
        // HP's drives keep a short spare sector on each track.
        file.extend([track / 2, track % 2, 17, 0, 0x20, 0]);
    }
    file.push(0xFF);
    file
}

#[test]
fn both_unpack_to_the_sectors_in_order() {
    let disc = disc();
    for (file, kind) in [
        (imagedisk(&disc, |_| None), Container::ImageDisk),
        (teledisk(&disc, |_| 0), Container::TeleDisk),
    ] {
        let dump = Dump::from_bytes(file).unwrap();
        assert_eq!((dump.container, dump.lost()), (Some(kind), vec![]));
        assert!(dump.image.0 == disc);
        assert_says(dump.refuse_container().unwrap_err(), "only read");
        assert_eq!(Volume::from_dump(dump).unwrap().check().unwrap(), []);
    }
}

#[test]
fn sectors_that_were_not_read_well_are_lost() {
    let disc = disc();
    let fault = |at: usize, kinds: [u8; 2]| [7, 20].iter().position(|&n| n == at).map(|n| kinds[n]);
    for file in [
        imagedisk(&disc, |at| fault(at, [0, 5])),
        teledisk(&disc, |at| fault(at, [0x20, 0x02]).unwrap_or(0)),
    ] {
        let mut volume = Volume::from_dump(Dump::from_bytes(file).unwrap()).unwrap();
        assert_eq!(
            volume.check().unwrap(),
            [Problem::Lost(name("BIG"), "7, 20".into())]
        );
        assert_eq!(get(&mut volume, "NOTE").unwrap(), text("NOTE", "hello\n"));
    }
}

#[test]
fn a_teledisk_sector_that_fails_its_check_is_lost() {
    let disc = disc();
    let mut file = teledisk(&disc, |_| 0);
    let hello = file.windows(5).position(|bytes| bytes == b"hello").unwrap();
    file[hello] ^= 1;
    assert_eq!(Dump::from_bytes(file).unwrap().lost(), [4]);
}

#[test]
fn a_container_that_is_cut_short_has_lost_its_end() {
    let disc = disc();
    for file in [imagedisk(&disc, |_| None), teledisk(&disc, |_| 0)] {
        let dump = Dump::from_bytes(file[..file.len() / 2].to_vec()).unwrap();
        assert_eq!(dump.lost().last(), Some(&95));
        assert_says(
            get(&mut Volume::from_dump(dump).unwrap(), "BIG").unwrap_err(),
            "BIG has lost",
        );
    }
}

#[test]
fn what_is_not_read_is_named() {
    for (start, words) in [
        (&b"HXCPICFE\0\x50\x02\0"[..], "HxC (HFE)"),
        (b"HXCHFEV3\0\x50\x02\0", "HxC (HFE)"),
        (
            b"td\0\x21\x15\0\x04",
            "TeleDisk image with advanced compression",
        ),
        (b"TD\0\x21\x15\0\x04", "this TeleDisk image is damaged"),
        (b"IMD 1.18\x1A", "this ImageDisk image is damaged"),
    ] {
        assert_says(
            Dump::from_bytes([start, &[0; 1000]].concat()).unwrap_err(),
            words,
        );
    }
}

#[test]
fn a_small_file_cannot_unpack_without_bound() {
    let track = [&[5, 0, 0, 255, 6][..], &[1; 255], &[2, 0].repeat(255)].concat();
    let file = [&b"IMD 1.18\x1A"[..], &track.repeat(1000)].concat();
    assert_says(Dump::from_bytes(file).unwrap_err(), "more than 16 MiB");
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn a_garbled_container_never_gives_a_panic_or_more_than_the_limit(
        patches in prop::collection::vec((7_usize..600, any::<u8>()), 1..6),
        is_teledisk: bool,
    ) {
        let mut file = if is_teledisk { teledisk(&disc(), |_| 0) } else { imagedisk(&disc(), |_| None) };
        patches.iter().for_each(|&(at, byte)| file[at] = byte);
        if let Ok(dump) = Dump::from_bytes(file) {
            prop_assert!(dump.image.0.len() <= 16 << 20);
        }
    }
}
