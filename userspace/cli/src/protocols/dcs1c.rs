//! Bisync, and the UNIVAC DCS-1C.

use oldwire_client::Line;
use oldwire_client::dcs1c::{self, Bisync, Code, Peer, Text};
use oldwire_dcs1c::CodePage;
use oldwire_dcs1c::records::{Layout, Unpacker};

use super::profile::Profile;
use crate::decoders::{self, entry::Decoder};

impl Profile for Bisync {
    const ALIASES: &[&str] = &["bsc", "bisync", "dcs"];
    const DIALECT_KEY: &str = "terminal";
    const EQUIPMENT: &str = "Bisync on a DCS-1C: a 3780 that returns what it is sent";
    const SIM_COMMAND: &str = "oldwire bsc receive --line sim";
    const FIRST_COMMAND: &str = "oldwire bsc send --line LINE FILE";

    fn decoder(dialect: u8, _: &decoders::Setup) -> Option<Box<dyn Decoder>> {
        Some(Box::new(decoders::blocks::Bisync::new(dialect)?))
    }

    fn demo(line: &Line) -> anyhow::Result<Vec<String>> {
        const DECK: &str = "//HELLO   JOB\n//STEP1   EXEC PGM=IEFBR14\n";
        let mut endpoint = line.endpoint::<Bisync>(&Peer::OtherEnd)?;
        let layout = Layout::new(CodePage::usual(Code::Ebcdic));
        let block = layout.pack(DECK).collect::<Result<Vec<_>, _>>()?.concat();
        let sent = format!(
            "sent two cards in an EBCDIC block of {} bytes: acknowledged",
            block.len()
        );
        endpoint.call(dcs1c::send(Text::normal(block)))?;
        let mut cards = String::new();
        // A partner that has been left waiting offers a greeting first.
        while !cards.starts_with("//") {
            cards.clear();
            Unpacker::new(&layout).unpack(
                &endpoint.call(dcs1c::receive())?.data,
                false,
                &mut cards,
            );
        }
        let cards = cards.lines().map(|card| format!("received card: {card}"));
        Ok([sent].into_iter().chain(cards).collect())
    }
}
