//! A controller that puts devices through their paces.

use oldwire_station::engine::{Config, Kind, PilLink};
use oldwire_station::{Equipment, Hosted, Instant, Request};

use crate::{Controller, ControllerOptions, code};

const USUAL_DIRECTORY_START: u32 = 2;
const DIRECTORY_SECTORS_READ: u32 = 4;
const ENTRY_LEN: usize = 32;
const NAME_LEN: usize = 10;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Step {
    Start,
    Scanning,
    Reading,
    Printing,
    Done,
}

/// Reads the start of the first drive's directory, and prints the names on the first printer under
/// the heading `CATALOG`. It does so once, as soon as the loop is closed.
pub struct Calculator {
    hosted: Hosted<Controller>,
    step: Step,
}

impl Default for Calculator {
    fn default() -> Self {
        let mut config = Config::new(Kind::Pil);
        config.pil_link = PilLink::Ring;
        let controller = Controller::new(ControllerOptions::default(), config);
        Self {
            hosted: Hosted::new(controller, config),
            step: Step::Start,
        }
    }
}

impl Calculator {
    fn ask(&mut self, address: &str, request: Request, next: Step) {
        if let Ok((endpoint, _)) = self.hosted.open(address) {
            self.hosted.request(endpoint, request);
        }
        self.step = next;
    }

    fn advance(&mut self) {
        let ended = self.hosted.outcomes.pop_front();
        if let Some((ticket, _)) = ended {
            self.hosted
                .with(|station, cx| oldwire_station::Station::close(station, cx, ticket.endpoint));
        }
        match (self.step, ended.map(|(_, outcome)| outcome)) {
            (Step::Scanning, Some(scan)) if scan.is_delivered() => {
                let read =
                    Request::control(code::READ_SECTORS, DIRECTORY_SECTORS_READ.to_le_bytes());
                self.ask("drive", read.with_arg(USUAL_DIRECTORY_START), Step::Reading);
            }
            // A scan fails until the loop is closed.
            (Step::Start, _) | (Step::Scanning, Some(_)) => {
                self.ask("loop", Request::control(code::SCAN, []), Step::Scanning);
            }
            (Step::Reading, Some(directory)) => {
                let print = Request::send(catalog(&directory.data)).with_code(code::SEND_NO_END);
                self.ask("printer", print, Step::Printing);
            }
            (Step::Printing, Some(_)) => self.step = Step::Done,
            _ => {}
        }
    }
}

fn catalog(directory: &[u8]) -> Vec<u8> {
    let mut text = b"CATALOG\r\n".to_vec();
    for entry in directory.chunks_exact(ENTRY_LEN) {
        match entry[NAME_LEN..NAME_LEN + 2] {
            [0xFF, 0xFF] => break,
            [0, 0] => {}
            _ => text.extend([entry[..NAME_LEN].trim_ascii_end(), b"\r\n"].concat()),
        }
    }
    text
}

impl Equipment for Calculator {
    fn run(&mut self, now: Instant, input: &[u8], output: &mut Vec<u8>) {
        self.hosted.run(now, input, output);
        self.advance();
        // A request for a device that is known to be absent ends with no traffic to wake us.
        while self.step != Step::Scanning && !self.hosted.outcomes.is_empty() {
            self.advance();
        }
        self.hosted.run(now, &[], output);
    }

    fn deadline(&self) -> Option<Instant> {
        self.hosted.deadline()
    }
}
