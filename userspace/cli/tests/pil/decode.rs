//! A drive's traffic in words.

use crate::bench::{Bench, assert_has};

/// Decodes frames that were heard once each.
fn decode(frames: &str) -> String {
    let bench = Bench::new();
    bench.write("frames", frames);
    let input = std::fs::File::open(bench.path("frames")).unwrap();
    crate::common::succeeds(bench.command("decode --protocol pil").stdin(input))
}

#[test]
fn what_an_hp_41_tells_its_drive_is_explained() {
    let shown = decode(
        "TAD1 SAI 010 ETO  LAD1 DDL4 001 002  TAD1 SST 01A ETO  DDT2 SST 000 ETO \
         DDT3 SDA 001 003 020 ETO  LAD1 DDL3 040 DDL2 DDL0 041 242  DDL5 UNL",
    );
    for words in [
        "2 bytes to 1: 01 02 (drive: seek to sector 258)  [LAD1 DDL4]",
        "status of 1: 1A (drive: checksum error)",
        "status of 1: 00 (drive: read sectors; idle)",
        "(drive: it is at sector 259, byte 32)",
        "(drive: set the byte pointer to 64)",
        "(drive: write sectors; write through buffer 0)",
        "drive: format the medium  [DDL5 UNL]",
    ] {
        assert_has(&shown, words);
    }
}

#[test]
fn another_devices_commands_are_not_taken_for_a_drives() {
    let shown = decode("TAD2 SAI 040 ETO  LAD2 DDL5 UNL  TAD2 SST 01A ETO  TAD3 SST 01A ETO");
    assert!(!shown.contains("drive"), "{shown}");
    assert_has(&decode("LAD4 DDL7"), "if a drive: rewind");
}

#[test]
fn a_capture_of_a_listing_is_explained() {
    let bench = Bench::new();
    bench.ok("pil ls --line sim --capture ls.pcapng");
    let shown = bench.ok("decode ls.pcapng");
    assert_has(&shown, "drive: seek to sector 2)");
    assert_has(&shown, "tracks 80, surfaces 2, sectors a track 16");
}
