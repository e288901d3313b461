//! What `sim` puts at the far end: a terminal for a control station, and a host for a terminal.

use oldwire_engine::{Config, Instant};
use oldwire_mode4::Control::{LineSkip, Reset, StartProtect};
use oldwire_mode4::op::{form, write};
use oldwire_mode4::{
    Address, Cluster, ClusterOptions, ControlStation, Kind, Mechanism, Misfit, Model, Options,
    Page, Terminal, Unsendable,
};
use oldwire_station::{EndpointId, Equipment, Hosted, Request, Ticket};

use super::Settings;
use super::media::Bin;
use super::terminal::DISPLAY;

const STATION: u8 = 0x7A;
const PRINTER: u8 = 0x62;
const READER: u8 = 0x63;
const LINE_PRINTER: u8 = 0x64;
const PUNCH: u8 = 0x65;
const SECOND_DISPLAY: u8 = 0x66;

const GREETING: &str = "LOGIN,GUEST";
const DECK: &str = "HELLO.\nFTN.\nLGO.\n~eor\n      PROGRAM HELLO(OUTPUT)\n      PRINT *, 'HELLO'\n      END\n~eof\n";

/// Station 7A, with a deck in its reader and a message waiting at its last display.
pub(super) fn cluster(settings: &Settings) -> Result<Cluster, Misfit> {
    let own = settings.stations.get(&STATION).and_then(|own| own.dialect);
    let dialect = own.or(settings.dialect).unwrap_or_default();
    let mut cluster = Cluster::new(STATION, ClusterOptions::new(dialect))?;
    let (outputs, greeter): (&[_], _) = match dialect.is_4a() {
        true => (&[(PRINTER, Kind::LinePrinter)], DISPLAY),
        false => (
            &[
                (PRINTER, Kind::Printer),
                (LINE_PRINTER, Kind::LinePrinter),
                (PUNCH, Kind::Punch),
            ],
            SECOND_DISPLAY,
        ),
    };
    for &(address, kind) in outputs {
        cluster.add_output(address, kind, Mechanism::new(dialect), Box::new(Bin))?;
    }
    cluster.add_display(DISPLAY)?;
    if greeter != DISPLAY {
        cluster.add_display(greeter)?;
    }
    cluster.type_line(greeter, GREETING)?;
    cluster.add_reader(READER)?;
    cluster.load_deck(READER, DECK)?;
    Ok(cluster)
}

/// Settings that give no cluster were refused when the station was made.
pub(super) fn terminal(settings: &Settings, config: Config) -> Box<dyn Equipment> {
    Box::new(Hosted::new(Terminal::new(cluster(settings)), config))
}

/// A host that shows a form at each terminal's first display, and shows it again with what was sent.
struct Host {
    line: Hosted<ControlStation>,
    /// Each display, and its open receive.
    displays: Vec<(EndpointId, Option<Ticket>)>,
}

pub(super) fn host(settings: &Settings, config: Config) -> Box<dyn Equipment> {
    let mut station = ControlStation::new(Options::default());
    let mut addresses = Vec::new();
    for (&address, own) in &settings.terminals {
        let dialect = own.dialect.or(settings.dialect).unwrap_or_default();
        station = station.with_station(address, Options::new(dialect, Model::Cdc714));
        let first = own
            .devices
            .iter()
            .find(|unit| unit.1.kind() == Kind::Display);
        addresses.push(Address::new(address, first.map_or(DISPLAY, |unit| *unit.0)));
    }
    let mut line = Hosted::new(station, config);
    let opened = addresses
        .iter()
        .filter_map(|address| line.open(&address.to_string()).ok());
    let displays = opened.map(|(endpoint, _)| (endpoint, None)).collect();
    Box::new(Host { line, displays })
}

fn page(sent: Option<&str>) -> Result<Page, Unsendable> {
    let page = Page::new()
        .protected("OLDWIRE SIMULATED HOST. NAME")?
        .text("        ")?;
    let page = page.protected("JOB")?.text("     ")?;
    let page = page
        .control(StartProtect)
        .control(LineSkip)
        .control(LineSkip);
    let page = match sent {
        Some(sent) => page.text("YOU SENT: ")?.text(sent)?,
        None => page.text("FILL IN THE FIELDS AND PRESS SEND.")?,
    };
    Ok(page.control(Reset))
}

impl Equipment for Host {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.line.run(now, input, output);
        for (endpoint, receive) in &mut self.displays {
            let sent = match receive.map(|ticket| self.line.take_outcome(ticket)) {
                Some(None) => continue,
                Some(Some(outcome)) if !outcome.is_delivered() => continue,
                Some(Some(outcome)) => Some(String::from_utf8_lossy(&outcome.data).into_owned()),
                None => None,
            };
            if let Ok(page) = page(sent.as_deref()).or_else(|_| page(None)) {
                let request = Request::send(page.as_bytes()).with_code(form::CODED);
                self.line.request(*endpoint, request.with_arg(write::CLEAR));
            }
            *receive = Some(self.line.request(*endpoint, Request::receive()));
        }
        self.line.outcomes.clear();
        self.line.events.clear();
    }

    fn deadline(&self) -> Option<Instant> {
        let unserved = self.displays.iter().any(|display| display.1.is_none());
        Instant::earliest(unserved.then_some(Instant::ZERO), self.line.deadline())
    }
}
