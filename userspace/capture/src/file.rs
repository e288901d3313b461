//! Packets in a pcapng file.

use std::io::{self, ErrorKind, Read, Write};

use pcap_file::DataLink;
use pcap_file::pcapng::blocks::enhanced_packet::EnhancedPacketBlock;
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption,
};
use pcap_file::pcapng::{Block, PcapNgReadError, PcapNgReader, PcapNgWriteError, PcapNgWriter};

use crate::Packet;

/// How every pcapng file begins.
pub const MAGIC: [u8; 4] = [0x0A, 0x0D, 0x0D, 0x0A];

/// Oldwire has no link type of its own, and this one is set aside for private use.
const LINK: DataLink = DataLink::USER0;
/// The size of the largest block that is read.
const MAX_BLOCK: usize = 1 << 20;
const MAX_INTERFACES: usize = 4096;

/// Why a capture cannot be read further.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs)] // The messages are the documentation.
pub enum Error {
    #[error("it is not a pcapng file; make one with `oldwire monitor --write`")]
    NotPcapng,
    #[error("it is cut short after packet {0}; if it is still being written, try again")]
    Truncated(u64),
    #[error("it is damaged after packet {0}")]
    Damaged(u64),
    #[error("packet {0} is not Oldwire's, or is from a later release")]
    Foreign(u64),
    #[error("it has no traffic to replay")]
    Empty,
    #[error("it has more than {0} bytes of traffic; cut out the part to replay with editcap")]
    TooLong(usize),
    #[error(
        "it was made by a passive tap, which cannot tell who sent what; capture with --capture instead"
    )]
    Passive,
    #[error("it holds more than one protocol or dialect; split it with tshark")]
    Mixed,
    #[error("cannot read it: {0}")]
    Io(io::Error),
}

/// Writes a capture. Each packet is handed on whole, so a file is valid whenever it has been flushed.
pub struct Writer<W: Write>(PcapNgWriter<W>);

fn io_error(error: PcapNgWriteError) -> io::Error {
    match error {
        PcapNgWriteError::Io(error) => error,
        error => io::Error::other(error),
    }
}

impl<W: Write> Writer<W> {
    /// Begins the capture of the line `name`. Times are kept to the microsecond.
    pub fn new(output: W, name: &str) -> io::Result<Self> {
        let mut writer = PcapNgWriter::new(output).map_err(io_error)?;
        let mut interface = InterfaceDescriptionBlock::new(LINK, 0);
        interface
            .options
            .push(InterfaceDescriptionOption::IfName(name.into()));
        writer.write_pcapng_block(interface).map_err(io_error)?;
        Ok(Self(writer))
    }

    /// Adds a packet.
    pub fn write(&mut self, packet: &Packet) -> io::Result<()> {
        let data = packet.encode();
        let block = EnhancedPacketBlock {
            timestamp: packet.time,
            original_len: data.len() as u32,
            data: data.into(),
            ..Default::default()
        };
        self.0.write_pcapng_block(block).map(drop).map_err(io_error)
    }

    /// Gives the output back.
    pub fn into_inner(self) -> W {
        self.0.into_inner()
    }

    /// Flushes the output.
    pub fn flush(&mut self) -> io::Result<()> {
        self.0.get_mut().flush()
    }
}

/// The packets of a capture. It ends after the first error.
pub struct Reader<R: Read> {
    blocks: Option<PcapNgReader<R>>,
    count: u64,
}

impl<R: Read> Reader<R> {
    /// Reads a capture's header.
    pub fn new(input: R) -> Result<Self, Error> {
        match PcapNgReader::with_capacity(input, MAX_BLOCK) {
            Ok(blocks) => Ok(Self {
                blocks: Some(blocks),
                count: 0,
            }),
            Err(PcapNgReadError::Io(error)) if error.raw_os_error().is_some() => {
                Err(Error::Io(error))
            }
            Err(_) => Err(Error::NotPcapng),
        }
    }

    fn read(&mut self) -> Option<Result<Packet, Error>> {
        let blocks = self.blocks.as_mut()?;
        while blocks.interfaces().len() <= MAX_INTERFACES {
            return Some(match blocks.next_block()? {
                Ok((Block::EnhancedPacket(block), state)) => {
                    self.count += 1;
                    let interface = state.interfaces().get(block.interface_id as usize);
                    let ours = interface.is_some_and(|interface| interface.linktype == LINK);
                    Packet::parse(block.timestamp, &block.data)
                        .filter(|_| ours)
                        .ok_or(Error::Foreign(self.count))
                }
                Ok(_) => continue,
                Err(PcapNgReadError::Io(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    Err(Error::Truncated(self.count))
                }
                Err(PcapNgReadError::Io(error)) if error.raw_os_error().is_some() => {
                    Err(Error::Io(error))
                }
                Err(_) => Err(Error::Damaged(self.count)),
            });
        }
        Some(Err(Error::Damaged(self.count)))
    }
}

impl<R: Read> Iterator for Reader<R> {
    type Item = Result<Packet, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        let packet = self.read();
        if !matches!(packet, Some(Ok(_))) {
            self.blocks = None;
        }
        packet
    }
}
