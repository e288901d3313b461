//! Bisync: two stations on a point-to-point line, moving files of cards.

use anyhow::Result;

use super::exchange::{offer_parts, parts, readers_of, send_by_socket, senders_to};
use crate::plan::{Client, Way};
use crate::relay::Layout;
use crate::rules::{self, Wrong};
use crate::socket::Connection;
use crate::text::{from_ebcdic, message, to_ebcdic};
use crate::trial::{INPUT, NearEnd, Trial};

const ADDRESS: &str = "dcs1c:bisync";
/// The cards in a block.
const CARDS: usize = 6;

fn start(trial: &mut Trial, layout: Layout, bound: Option<&'static str>) -> Result<()> {
    let station = trial.port()?;
    let timer = trial.timer_text();
    let settings = format!("[lines.far.dcs1c]\nrole = \"primary\"\nreply_timeout = {timer:?}\n");
    trial.start_far("dcs1c", &format!("listen:{}", station.number), &settings)?;
    let relay = trial.relay(layout, station)?;
    trial.start_near(NearEnd {
        protocol: "dcs1c",
        line: format!("tcp:127.0.0.1:{}", relay.number),
        settings: vec![("reply_timeout", "--reply-timeout", timer)],
        bound,
    })
}

fn blocks(text: &str) -> Vec<Vec<u8>> {
    let encode = |part: &Vec<u8>| to_ebcdic(&String::from_utf8_lossy(part));
    parts(text, CARDS).iter().map(encode).collect()
}

/// Each client sends a deck of several blocks.
pub(super) fn send(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start(trial, Layout::CallerAsks, Some("bisync"))?;
    let send = |client: &Client| {
        let text = message(client.tag, CARDS * client.size, 12);
        match client.way {
            Way::Command => trial.command(client, &format!("bsc send {INPUT}"), &text),
            _ => Ok(send_by_socket(
                trial,
                client,
                ADDRESS,
                &text,
                &blocks(&text),
            )),
        }
    };
    let take = |station: &mut Connection| {
        let mut records = Vec::new();
        let outcome = station.receive_parts(&mut records);
        (from_ebcdic(&records), outcome)
    };
    let (jobs, decks) = senders_to(trial, trial.far_endpoint(ADDRESS)?, send, take)?;
    Ok(rules::sent(&jobs, &decks))
}

/// Each client receives one of the files that the far end sends, to a file or to standard output.
pub(super) fn receive(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start(trial, Layout::CallerReplies, None)?;
    let trial = &*trial;
    let offer = |station: &mut Connection, tag: char| {
        let text = message(tag, CARDS * (1 + tag as usize % 4), 12);
        let blocks = blocks(&text);
        offer_parts(station, text, &blocks)
    };
    let read = |client: &Client| match client.way {
        Way::Command if !client.to_file => trial.command(client, "bsc receive", ""),
        Way::Command => {
            let mut job = trial.command(client, "bsc receive --output file.txt", "")?;
            job.output = trial.read(&format!("{}/file.txt", job.name));
            Ok(job)
        }
        _ => {
            let mut records = Vec::new();
            let mut job = trial.program(client, ADDRESS, |station, _| {
                station.receive_parts(&mut records)
            });
            job.output = from_ebcdic(&records);
            Ok(job)
        }
    };
    let (offers, readers) = readers_of(trial, trial.far_endpoint(ADDRESS)?, offer, read)?;
    let mut wrongs = rules::received(&offers, &readers, &trial.log());
    for reader in &readers {
        let file = trial.read(&format!("{}/file.txt", reader.name));
        wrongs.extend(rules::whole_or_absent(reader, &file, &offers));
    }
    Ok(wrongs)
}
