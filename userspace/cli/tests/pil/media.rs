//! What a drive makes of its image: lost sectors, containers, guessed sizes, and edits by the host.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use oldwire_lif::{RescueMap, SectorState};

use crate::bench::{Bench, Hand, assert_has};

const SERVE: &str = "pil devices --line FAR --drive a.dat";

/// A cassette with the text LOG in sector 3, and the program P in sector 4.
fn with_image() -> Bench {
    let bench = Bench::new();
    bench.write("log.txt", "one\n");
    bench.write("p.raw", b"\xC0\0\xF2\0P\xC0\0\x0D");
    bench.ok("lif new a.dat --medium cassette --entries 8");
    bench.ok("lif put a.dat log.txt p.raw");
    bench
}

fn read_status(sector: u8, status: u8) -> String {
    format!("LAD1 DDL4 DAB00 DAB{sector:02X} TAD1 DDT2 SST>DAB{status:02X} DAB{status:02X}>ETO")
}

#[test]
fn a_lost_sector_reads_as_a_checksum_error_until_it_is_written() {
    for has_map in [true, false] {
        let bench = with_image();
        let mut image = bench.read("a.dat");
        image[4 * 256..].fill(0);
        bench.write("a.dat", image);
        if has_map {
            let mut map = RescueMap::new(5);
            map.set(0..4, SectorState::Good);
            map.save(&bench.path("a.dat")).unwrap();
        }
        let mut devices = bench.start_far(SERVE);
        devices.wait_for_output(if has_map {
            "P has lost sector 4"
        } else {
            "P has filler"
        });
        let mut hand = Hand::join(&bench);
        hand.run(&format!(
            "AAD1>AAD2 {} {}",
            read_status(3, 0),
            read_status(4, 26)
        ));
        hand.run(&format!(
            "LAD1 DDL4 DAB00 DAB04 DDL2 END41 {}",
            read_status(4, 0)
        ));
        let map = RescueMap::load(&bench.path("a.dat")).unwrap();
        assert_eq!(map.map(|map| map.is_lost(4)), has_map.then_some(false));
    }
}

#[test]
fn an_imagedisk_file_is_served_write_protected_and_an_hxc_file_is_refused() {
    let bench = with_image();
    let mut file = b"IMD 1.18\x1A\x05\0\0\x05\x01\x01\x02\x03\x04\x05".to_vec();
    for sector in bench.read("a.dat").chunks(256) {
        file.extend([&[1], sector].concat());
    }
    bench.write("a.dat", &file);
    let mut devices = bench.start_far(SERVE);
    devices.wait_for_output("ImageDisk images are served write-protected");
    assert_eq!(bench.ok("pil get --line NEAR LOG -o -"), "one\n");
    bench.fails("pil rm --line NEAR LOG", "write-protected");
    bench.fails("lif rm a.dat LOG", "only read");
    assert_eq!(bench.read("a.dat"), file);

    bench.write("b.dat", [&b"HXCPICFE"[..], &[0; 1016]].concat());
    bench.fails("pil devices --line sim --drive b.dat", "HxC");
}

#[test]
fn a_disc_with_no_size_in_its_header_ends_where_its_image_does() {
    let bench = with_image();
    let mut image = bench.read("a.dat");
    image[20..36].fill(0);
    image.resize(1056 * 256, 0);
    bench.write("a.dat", image);
    bench.write("big.bin", vec![1; 1052 * 256]);
    let _devices = bench.start_far(SERVE);
    assert_has(&bench.ok("pil ls --line NEAR"), "1051 of 1056 sectors free");
    bench.fails("pil put --line NEAR big.bin --type E214", "no room");
}

#[test]
fn an_empty_image_reads_as_an_end_mark() {
    let bench = Bench::new();
    bench.write("a.dat", "");
    let _devices = bench.start_far(SERVE);
    Hand::join(&bench).run("AAD1>AAD2 LAD1 DDL4 DAB00 DAB02 TAD1 DDT2 SDA>DABFF NRD DABFF>ETO");
}

#[test]
fn a_calculator_loses_its_place_only_when_its_own_file_changes() {
    let bench = with_image();
    let _devices = bench.start_far(SERVE);
    let mut hand = Hand::join(&bench);
    // The directory goes to buffer 1, and the drive stands at LOG.
    hand.run("AAD1>AAD2 LAD1 DDL4 DAB00 DAB02 TAD1 DDT2 LAD1 DDL9 DDL4 DAB00 DAB03 IFC");
    let mut expect = |first: u8, sector: u8| {
        hand.run(&format!(
            "LAD1 DDL3 DAB00 TAD1 DDT3 SDA>DAB00 DAB00>DAB{sector:02X} DAB{sector:02X}>DAB00 DAB00>ETO \
             DDT1 SDA>DAB{first:02X} NRD DAB{first:02X}>ETO IFC"
        ));
    };
    fs::set_permissions(bench.path("a.dat"), fs::Permissions::from_mode(0o600)).unwrap();
    expect(b'L', 3);
    bench.ok("lif put a.dat log.txt --name OTHER");
    bench.ok("lif rm a.dat P");
    expect(b'L', 3);
    bench.ok("lif rm a.dat LOG");
    expect(0, 0);
}
