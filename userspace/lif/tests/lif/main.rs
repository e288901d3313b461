//! Volumes and files, against bytes worked out from the format.

mod files;
mod host;
mod rescue_map;
mod volumes;

use oldwire_lif::*;

/// The header that an HP-41 writes for NEWM 020: a junk label, version 0 and no geometry.
const HP41_HEADER: &[u8] = b"\x80\0\0\0\x02\x10\0\x80\0\0\0\x02\x10\0\0\0\0\0\0\x03";
/// The entry and the data that it writes for WRTP.
const HP41_ENTRY: &[u8] = b"PP        \xE0\x80\0\0\0\x07\0\0\0\x01\0\0\0\0\0\0\x80\x01\0\x0E\0\x20";
const HP41_DATA: &[u8] = b"\xC0\0\xF3\0PP\x40\x42\0\0\0\xC8\x01\x2D\xCB";
const DIRECTORY: usize = 2 * SECTOR;

fn name(text: &str) -> Name {
    Name::new(text).unwrap()
}

fn text(name_text: &str, lines: &str) -> File {
    File::from_text(name(name_text), lines, Timestamp::NONE).unwrap()
}

fn filler(name_text: &str, sectors: usize) -> File {
    let bytes = vec![name_text.as_bytes()[0]; sectors * SECTOR];
    File::from_raw(name(name_text), FileType(0xE214), &bytes, Timestamp::NONE).unwrap()
}

/// A cassette whose directory is sectors 2 and 3.
fn cassette(files: &[(&str, usize)]) -> Volume<Image> {
    let mut volume =
        Volume::open(Image::format(Geometry::CASSETTE, "tape", 16, Timestamp::NONE).unwrap())
            .unwrap();
    files
        .iter()
        .for_each(|&(name, sectors)| volume.put(&filler(name, sectors)).unwrap());
    volume
}

fn layout<S: Sectors>(volume: &Volume<S>) -> Vec<(String, u32)> {
    volume
        .files()
        .map(|entry| (entry.name().to_string(), entry.start()))
        .collect()
}

fn places(expected: &[(&str, u32)]) -> Vec<(String, u32)> {
    expected
        .iter()
        .map(|&(name, start)| (name.into(), start))
        .collect()
}

fn get<S: Sectors>(volume: &mut Volume<S>, name: &str) -> Result<File, Error> {
    volume.read(&volume.find(name)?)
}

fn patched(volume: Volume<Image>, offset: usize, bytes: &[u8]) -> Volume<Image> {
    let mut image = volume.into_medium();
    image.0[offset..][..bytes.len()].copy_from_slice(bytes);
    Volume::open(image).unwrap()
}

fn hp41_tape() -> Image {
    let mut bytes = vec![0xFF; 8 * SECTOR];
    bytes[..DIRECTORY].fill(0);
    for (offset, part) in [
        (0, HP41_HEADER),
        (DIRECTORY, HP41_ENTRY),
        (7 * SECTOR, HP41_DATA),
    ] {
        bytes[offset..][..part.len()].copy_from_slice(part);
    }
    Image(bytes)
}
