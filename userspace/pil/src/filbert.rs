//! The device dependent commands of HP's mass storage devices.

/// Listener commands.
pub(crate) mod ddl {
    pub const WRITE_BUFFER_0: u8 = 0;
    pub const WRITE_BUFFER_1: u8 = 1;
    pub const WRITE: u8 = 2;
    pub const SET_POINTER: u8 = 3;
    pub const SEEK: u8 = 4;
    pub const FORMAT: u8 = 5;
    pub const PARTIAL_WRITE: u8 = 6;
    pub const REWIND: u8 = 7;
    pub const CLOSE_RECORD: u8 = 8;
    pub const COPY: u8 = 9;
    pub const EXCHANGE: u8 = 10;
}

/// Talker commands.
pub(crate) mod ddt {
    pub const SEND_BUFFER_0: u8 = 0;
    pub const SEND_BUFFER_1: u8 = 1;
    pub const READ: u8 = 2;
    pub const SEND_POSITION: u8 = 3;
    pub const EXCHANGE: u8 = 4;
    pub const COPY: u8 = 5;
    pub const SEND_GEOMETRY: u8 = 6;
    pub const SEND_LAST_SECTOR: u8 = 7;
}

/// Tracks, surfaces and sectors a track, of four bytes each.
pub(crate) const GEOMETRY_LEN: usize = 12;
/// A seek has two bytes, so no medium has more sectors than this.
pub(crate) const MAX_SECTORS: u32 = 1 << 16;
/// The size of the HP 82161A's cassette, which the drive cannot be asked.
pub(crate) const CASSETTE_SECTORS: u32 = 512;

/// The number in `bytes`, of which there are at most four.
pub(crate) fn big_endian(bytes: &[u8]) -> u32 {
    bytes
        .iter()
        .fold(0, |sum, &byte| sum << 8 | u32::from(byte))
}

/// What a drive does on DDL `number`, when `data` follows it.
pub fn listener_words(number: u8, data: &[u8]) -> String {
    let words = match (number, data) {
        (ddl::SEEK, [_, _]) => return format!("seek to sector {}", big_endian(data)),
        (ddl::SET_POINTER, [byte]) => return format!("set the byte pointer to {byte}"),
        (ddl::WRITE_BUFFER_0, _) => "write through buffer 0",
        (ddl::WRITE_BUFFER_1, _) => "write to buffer 1",
        (ddl::WRITE, _) => "write sectors",
        (ddl::SET_POINTER, _) => "set the byte pointer",
        (ddl::SEEK, _) => "seek",
        (ddl::FORMAT, _) => "format the medium",
        (ddl::PARTIAL_WRITE, _) => "write part of a sector",
        (ddl::REWIND, _) => "rewind",
        (ddl::CLOSE_RECORD, _) => "close the record",
        (ddl::COPY, _) => "copy buffer 0 to buffer 1",
        (ddl::EXCHANGE, _) => "exchange the buffers",
        _ => "a command of its own",
    };
    words.into()
}

/// What a drive does on DDT `number`, or what it means by answering with `data`.
pub fn talker_words(number: u8, data: &[u8]) -> String {
    let words = match (number, data) {
        (ddt::SEND_POSITION, [_, _, byte]) => {
            return format!("it is at sector {}, byte {byte}", big_endian(&data[..2]));
        }
        (ddt::SEND_LAST_SECTOR, [_, _]) => {
            return format!("the last sector is {}", big_endian(data));
        }
        (ddt::SEND_GEOMETRY, _) if data.len() == GEOMETRY_LEN => {
            let [tracks, surfaces, sectors] = [0, 4, 8].map(|at| big_endian(&data[at..at + 4]));
            return format!("tracks {tracks}, surfaces {surfaces}, sectors a track {sectors}");
        }
        (ddt::SEND_BUFFER_0, _) => "send buffer 0",
        (ddt::SEND_BUFFER_1, _) => "send buffer 1",
        (ddt::READ, _) => "read sectors",
        (ddt::SEND_POSITION, _) => "send the position",
        (ddt::EXCHANGE, _) => "exchange the buffers",
        (ddt::COPY, _) => "copy buffer 0 to buffer 1",
        (ddt::SEND_GEOMETRY, _) => "send the geometry",
        (ddt::SEND_LAST_SECTOR, _) => "send the last sector's number",
        _ => "a command of its own",
    };
    words.into()
}
