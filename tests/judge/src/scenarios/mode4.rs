//! Mode 4: a control station, and a 714 with a display, a line printer and a card reader.

use anyhow::Result;

use super::exchange::{
    has_closing_message, offer_parts, parts, readers_of, send_by_socket, senders, senders_to,
};
use crate::job::Job;
use crate::plan::{Client, Way};
use crate::relay::Layout;
use crate::rules::{self, Offer, Wrong};
use crate::socket::{Connection, Stop, Verb};
use crate::text::{message, tag};
use crate::trial::{INPUT, NearEnd, Trial};

const DISPLAY: &str = "mode4:7A:61";
const PRINTER: &str = "mode4:7A:62";
const READER: &str = "mode4:7A:63";
/// The control request that ends when the terminal has let go of all that was received.
const FLUSH: u16 = 7;

const TERMINAL: &str = r#"[lines.far.mode4.terminals.7A.devices]
61 = { kind = "display" }
62 = { kind = "line-printer", file = "paper.txt" }
63 = { kind = "reader" }
"#;

fn start(trial: &mut Trial, bound: Option<&'static str>) -> Result<()> {
    let terminal = trial.port()?;
    trial.start_far("mode4", &format!("listen:{}", terminal.number), TERMINAL)?;
    let relay = trial.relay(Layout::CallerAsks, terminal)?;
    trial.start_near(NearEnd {
        protocol: "mode4",
        line: format!("tcp:127.0.0.1:{}", relay.number),
        settings: vec![("timeout", "--timeout", trial.timer_text())],
        bound,
    })
}

fn receive_and_flush(connection: &mut Connection, message: &mut Vec<u8>) -> Result<(), Stop> {
    connection.receive_parts(message)?;
    let flushed = connection.call(Verb::Control, FLUSH, &[], false);
    flushed.map(drop).map_err(Stop::after_effect)
}

/// Each client reads one deck from a hopper that has enough for all.
pub(super) fn cards(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start(trial, None)?;
    let mut hopper = trial.far_endpoint(READER)?;
    let mut offers = Vec::new();
    let mut load = |client: &Client, cards: usize| {
        let text = message(client.tag, cards, 12);
        hopper.send(text.as_bytes())?;
        offers.push(Offer {
            text,
            acknowledged: 0,
        });
        anyhow::Ok(())
    };
    let read = |client: &Client| match client.way {
        Way::Command => trial.command(client, "mode4 cards --station 7A --wait 1h", ""),
        _ => Ok(trial.program(client, READER, receive_and_flush)),
    };
    for client in &trial.plan.clients {
        load(client, 4 * client.size)?;
    }
    let mut readers = trial.crowd(read)?;
    // Each closing reader adds a deck, so none can wait in vain.
    let closing = |client: &Client| load(client, 1).and_then(|()| read(client));
    readers.extend(trial.close(closing, has_closing_message)?);
    // Every deck that lay before the last one read has left the hopper.
    let last = readers.last().map_or("", |reader| &reader.output);
    for offer in offers
        .iter_mut()
        .take_while(|offer| tag(&offer.text) != tag(last))
    {
        offer.acknowledged = offer.text.len();
    }

    Ok(rules::received(&offers, &readers, &trial.log()))
}

/// Each client prints a listing of several blocks on one printer.
pub(super) fn print(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start(trial, Some("7A:62"))?;
    let jobs = senders(trial, |client| {
        let text = message(client.tag, 5 * client.size, 12);
        match client.way {
            Way::Command => {
                trial.command(client, &format!("mode4 print --station 7A {INPUT}"), &text)
            }
            _ => Ok(send_by_socket(
                trial,
                client,
                PRINTER,
                &text,
                &parts(&text, 5),
            )),
        }
    })?;
    // A listing is delivered only once it is on paper, so there is nothing to wait for.
    let paper = trial.read("paper.txt");
    let mut wrongs = rules::sent(&jobs, &paper);
    wrongs.extend(jobs.iter().filter_map(|job| rules::resumable(job, &paper)));
    Ok(wrongs)
}

/// Each client writes to one display.
pub(super) fn write(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start(trial, Some("7A:61"))?;
    let send = |client: &Client| {
        // With no spaces, the text is one argument.
        let text = message(client.tag, client.size, 1).replace('\n', ".");
        let words: Vec<Vec<u8>> = text.split_inclusive('.').map(Vec::from).collect();
        match client.way {
            Way::Command => {
                trial.command(client, &format!("mode4 write --station 7A {text}"), &text)
            }
            _ => Ok(send_by_socket(trial, client, DISPLAY, &text, &words)),
        }
    };
    let take = |display: &mut Connection| {
        let mut text = Vec::new();
        let outcome = display.receive_parts(&mut text);
        (String::from_utf8_lossy(&text).into(), outcome)
    };
    let (jobs, screen) = senders_to(trial, trial.far_endpoint(DISPLAY)?, send, take)?;
    Ok(rules::sent(&jobs, &screen))
}

/// Each client takes one of the messages that a display's operator types.
pub(super) fn read(trial: &mut Trial) -> Result<Vec<Wrong>> {
    start(trial, Some("7A:61"))?;
    if trial.plan.stops_daemon() {
        // Reads have no number, so the next daemon is given one again that was not yet reset. Only a
        // flush guards a client against that, and a bound socket has none.
        let bound = trial
            .plan
            .clients
            .iter_mut()
            .filter(|client| client.way == Way::Bound);
        bound.for_each(|client| client.way = Way::Framed);
    }
    // A bound socket is given messages unasked, so its reader always leaves in mid-exchange.
    trial.leaves_unread = trial
        .plan
        .clients
        .iter()
        .any(|client| client.way == Way::Bound);
    let trial = &*trial;
    let type_in = |keyboard: &mut Connection, tag: char| {
        let text = message(tag, 1, 3).trim_end().to_owned();
        let keys = text.clone().into_bytes();
        offer_parts(keyboard, text, &[keys])
    };
    let read = |client: &Client| {
        let mut job: Job = match client.way {
            Way::Command => trial.command(
                client,
                "mode4 poll --station 7A --device 61 --count 1 --wait 1h",
                "",
            )?,
            Way::Framed => trial.program(client, DISPLAY, receive_and_flush),
            Way::Bound => trial.program(client, DISPLAY, |connection, text| {
                *text = connection.read()?;
                Ok(())
            }),
        };
        job.output = job.output.trim_end().into();
        Ok(job)
    };
    let (offers, readers) = readers_of(trial, trial.far_endpoint(DISPLAY)?, type_in, read)?;
    Ok(rules::received(&offers, &readers, &trial.log()))
}
