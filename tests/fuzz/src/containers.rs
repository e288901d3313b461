//! TeleDisk and ImageDisk: any bytes as a container, and then as the disc that they unpack to.

use oldwire_lif::{Dump, Geometry, Image, SECTOR, Timestamp, Volume};

const MAX_UNPACKED: usize = 16 << 20;
/// Salvaging a disc larger than this only spends time on zeros.
const MAX_SALVAGED: usize = 1 << 18;

pub(crate) fn run(bytes: &[u8]) {
    let Some(dump) = Dump::from_bytes(bytes.to_vec())
        .ok()
        .filter(|dump| dump.container.is_some())
    else {
        return;
    };
    let map = dump.map.as_ref().expect("a container says what it lacks");
    assert_eq!(map.sectors() as usize * SECTOR, dump.image.0.len());
    assert!(dump.image.0.len() <= MAX_UNPACKED);
    if dump.image.0.len() <= MAX_SALVAGED {
        crate::lif::rescue(dump.clone());
    }
    if let Ok(mut volume) = Volume::from_dump(dump) {
        volume.check().expect("an image can be read");
    }
}

/// One track of each kind, with every way of storing a sector.
pub(crate) fn seeds() -> Vec<Vec<u8>> {
    let image = Image::format(Geometry::CASSETTE, "SEED", 8, Timestamp::NONE).expect("a volume");
    let header = &image.0[..SECTOR];
    let imagedisk = [
        &b"IMD 1.18\x1A\x05\0\xC0\x04\x01\x01\x02\x03\x04\0\0\0\0\0\0\0\0\x01"[..],
        header,
        b"\x02\0\x02\xFF\0",
    ];
    let teledisk = [
        &b"TD\0\0\x15\0\x04\x80\0\x01\0\0\0\0\x01\0\0\0\0\0\0\0!\x04\0\0\0"[..],
        b"\0\0\x01\x01\0\0\x01\x01\0",
        &[0; SECTOR],
        b"\0\0\x02\x01\0\0\x05\0\x01\x80\0\0\0",
        b"\0\0\x03\x01\0\0\x09\0\x02\0\x02\0\0\x01\x7F\0\0",
        b"\0\0\x04\x01\x20\0\xFF",
    ];
    vec![imagedisk.concat(), teledisk.concat()]
}
