//! Maps of good and bad sectors.

use std::fs;

use oldwire_lif::{RescueMap, SectorState};

/// As the first release wrote it.
const STORED: &str = "\
# Mapfile of `oldwire pil image`, in bytes: + read, - bad, ? not tried
# current_pos  current_status  current_pass
0x00000000  ?  1
# pos  size  status
0x00000000  0x00000700  +
0x00000700  0x00000100  -
0x00000800  0x00000400  +
0x00000C00  0x00000400  ?
";

fn lost(map: &RescueMap) -> String {
    RescueMap::list(map.lost(0..u32::MAX))
}

#[test]
fn a_stored_map_is_read_and_written_back_the_same() {
    let map = RescueMap::parse(STORED).unwrap();
    assert_eq!(lost(&map), "7, 12-15");
    assert_eq!(map.state(7), Some(SectorState::Bad));
    assert_eq!(map.state(16), None);
    assert_eq!(map.to_string(), STORED);
}

#[test]
fn a_sector_is_good_only_if_ddrescue_read_all_of_it() {
    let text = "0x0 +\n0 300 + # a remark\r\n300 10 *\n310 714 +\n0X400 0400 /\n";
    assert_eq!(lost(&RescueMap::parse(text).unwrap()), "1, 4");
}

#[test]
fn a_map_that_lacks_its_status_line_keeps_its_first_block() {
    let map = RescueMap::parse("0x0 0x100 -\n0x100 0x100 +").unwrap();
    assert_eq!(lost(&map), "0");
}

#[test]
fn a_bad_map_names_its_line() {
    for block in [
        "0x200 0x100 +",
        "0x100 0x100 x",
        "0x100 0xFFFFFFFFFFFFFFFF +",
        "0x100 0x1000000 +",
    ] {
        let error = RescueMap::parse(&format!("0 + 1\n0 256 +\n{block}")).unwrap_err();
        assert!(error.to_string().starts_with("line 3 "), "{error}");
    }
    RescueMap::parse("").unwrap_err();
}

#[test]
fn the_map_is_found_through_a_link_and_a_broken_one_is_an_error() {
    let dir = tempfile::tempdir().unwrap();
    let image = dir.path().join("tape.dat");
    let link = dir.path().join("link");
    fs::write(&image, []).unwrap();
    std::os::unix::fs::symlink(&image, &link).unwrap();
    assert_eq!(RescueMap::load(&link).unwrap(), None);

    let map = RescueMap::parse(STORED).unwrap();
    map.save(&image).unwrap();
    assert_eq!(RescueMap::load(&link).unwrap(), Some(map));

    fs::write(RescueMap::path_for(&image), "two\nlines").unwrap();
    let error = RescueMap::load(&image).unwrap_err().to_string();
    assert!(error.contains("tape.dat.map is not a map"), "{error}");
}
