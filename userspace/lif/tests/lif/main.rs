//! Volumes and files, against bytes worked out from the format.

mod containers;
mod files;
mod forms;
mod host;
mod machines;
mod programs;
mod rescue;
mod rescue_map;
mod round_trip;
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

/// LBL "label", then `sines` times SIN, and END.
fn code(label: &str, sines: usize) -> Vec<u8> {
    let start = [0xC0, 0, 0xF1 + label.len() as u8, 0];
    [&start, label.as_bytes(), &vec![0x59; sines], b"\xC0\0\x0D"].concat()
}

fn program(label: &str, sines: usize) -> File {
    let code = code(label, sines);
    File::from_raw(name(label), FileType::HP41_PROGRAM, &code, Timestamp::NONE).unwrap()
}

/// A file with any name, type and last four bytes.
fn made(name: &[u8], kind: u16, field: [u8; 4], data: &[u8]) -> File {
    let mut bytes = [0; 32];
    bytes[..10].fill(b' ');
    bytes[..name.len()].copy_from_slice(name);
    bytes[10..12].copy_from_slice(&kind.to_be_bytes());
    bytes[26..28].copy_from_slice(&[0x80, 0x01]);
    bytes[28..].copy_from_slice(&field);
    File::padded(Entry::from_bytes(bytes), data.to_vec())
}

fn holding(files: &[File]) -> Volume<Image> {
    let mut volume = cassette(&[]);
    files.iter().for_each(|file| volume.put(file).unwrap());
    volume
}

#[track_caller]
fn assert_says(error: impl ToString, words: &str) {
    let said = error.to_string();
    assert!(said.contains(words), "{words:?} is not in {said:?}");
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
