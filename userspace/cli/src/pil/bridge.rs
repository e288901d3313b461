//! `oldwire pil bridge`.

use std::io::ErrorKind;
use std::os::fd::{AsFd, AsRawFd};
use std::sync::Arc;

use anyhow::bail;
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use oldwire_daemon::Driver;
use oldwire_daemon::protocols::pil::Settings;
use oldwire_engine::{Config, Instant, Kind, PilLink, PilMode, Record, RecordType};
use oldwire_line::{Line, News, Place, Spec, TOKENS, Timer, Watch};
use oldwire_pil::{Bridge, Frame, Side};
use oldwire_text::printable;

const TIMER: Token = Token(2 * TOKENS);
const SIGNALS: Token = Token(2 * TOKENS + 1);

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
enum Controller {
    /// A calculator on the box's loop, with programs on the ring as its devices
    Box,
    /// A program on the ring, with real devices on the box's loop
    Ring,
}

#[derive(clap::Args)]
#[command(after_help = examples!["oldwire pil bridge --line /dev/ttyUSB0 --ring ring:60000,next=127.0.0.1:60001"])]
pub struct Args {
    /// The PIL-Box: a tty, /dev/oldwireN, tcp:HOST:PORT or sim
    #[arg(long, value_name = "LINE")]
    line: Spec,
    /// The ring: ring:PORT,next=HOST:PORT
    #[arg(long, value_name = "LINE")]
    ring: Spec,
    /// Where the loop's controller is
    #[arg(long, default_value = "box", ignore_case = true)]
    controller: Controller,
}

/// One of the two lines, and what was last said of it.
struct End {
    line: Line,
    name: String,
    state: String,
}

impl End {
    fn new(spec: &Spec, mode: PilMode, watch: Watch) -> anyhow::Result<(Self, PilLink)> {
        let mut config = Config::new(Kind::Pil);
        config.pil_mode = mode;
        let config = spec.apply(config)?;
        let simulator = Box::new(move || Settings::default().simulator(config));
        let line = Line::new(spec.place().clone(), config, watch, Some(simulator));
        Ok((
            Self {
                line,
                name: spec.to_string(),
                state: String::new(),
            },
            config.pil_link,
        ))
    }

    fn next_frame(&mut self) -> Option<Frame> {
        loop {
            let state = match self.line.poll()? {
                News::Record(record) => match record.frames().next() {
                    Some(bits) if record.kind == RecordType::Data => return Some(Frame::new(bits)),
                    _ => continue,
                },
                News::Waiting(reason) => reason,
                News::Down(error) => error.to_string(),
                _ => "the line is up".into(),
            };
            if state != self.state {
                eprintln!("{}: {}", self.name, printable(&state));
                self.state = state;
            }
        }
    }
}

impl Args {
    pub fn run(&self) -> anyhow::Result<()> {
        if !matches!(self.ring.place(), Place::Ring(..))
            || matches!(self.line.place(), Place::Ring(..) | Place::Daemon(_))
        {
            bail!("give the PIL-Box's port as --line, and ring:PORT,next=HOST:PORT as --ring");
        }
        let mut poll = Poll::new()?;
        let registry = Arc::new(poll.registry().try_clone()?);
        let mut timer = Timer::new(&registry, TIMER)?;
        // Ending in good order lets the box carry the loop by itself again.
        crate::runner::runs_until_stopped();
        registry.register(
            &mut SourceFd(&crate::runner::stop().as_fd().as_raw_fd()),
            SIGNALS,
            Interest::READABLE,
        )?;

        let (controller, mode) = match self.controller {
            Controller::Box => (Side::Box, PilMode::Cofi),
            Controller::Ring => (Side::Ring, PilMode::Con),
        };
        let (pil_box, link) = End::new(&self.line, mode, Watch::new(registry.clone(), Token(0)))?;
        let (ring, _) = End::new(
            &self.ring,
            PilMode::Cofi,
            Watch::new(registry, Token(TOKENS)),
        )?;
        let mut bridge = if link == PilLink::Acm {
            Bridge::transparent()
        } else {
            Bridge::new(controller)
        };
        let mut ends = [pil_box, ring];
        let mut events = Events::with_capacity(8);
        loop {
            carry(&mut bridge, &mut ends);
            let deadline = Instant::earliest(ends[0].line.deadline(), ends[1].line.deadline());
            match poll.poll(&mut events, timer.wake_by(deadline)?) {
                Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error.into()),
                _ if events.iter().any(|event| event.token() == SIGNALS) => return Ok(()),
                _ => events
                    .iter()
                    .for_each(|event| ends.iter_mut().for_each(|end| end.line.ready(event))),
            }
        }
    }
}

/// Passes frames across until neither line has any more.
fn carry(bridge: &mut Bridge, [pil_box, ring]: &mut [End; 2]) {
    loop {
        let from_box = pil_box.next_frame().map(|frame| (Side::Box, frame));
        let Some((from, frame)) =
            from_box.or_else(|| ring.next_frame().map(|frame| (Side::Ring, frame)))
        else {
            return;
        };
        let (to, frame) = bridge.handle(from, frame);
        let end = if to == Side::Box {
            &mut *pil_box
        } else {
            &mut *ring
        };
        end.line.send(&Record::data(&frame.bits().to_le_bytes()));
    }
}
