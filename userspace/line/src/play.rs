//! Simulated equipment at the far end of a real port.

use std::convert::Infallible;
use std::io::{self, ErrorKind};
use std::os::fd::{AsFd, AsRawFd, BorrowedFd};
use std::sync::Arc;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};
use oldwire_engine::{Config, Direction, Flags, Instant};
use oldwire_station::{Equipment, FEED_LEN};

use crate::keeper::{Keeper, Opened};
use crate::port::{Port, Progress, Switched, Verbatim};
use crate::{Error, News, Place, TOKENS, Timer, Watch, now};

/// Unsent bytes at which the other end is taken to have stopped reading.
const MAX_UNSENT: usize = 1 << 20;

struct Player {
    keeper: Keeper,
    config: Config,
    equipment: Box<dyn Equipment>,
    unsent: Vec<u8>,
}

/// Connects `equipment` to the bytes of `place` until the process ends, telling `report` whenever
/// the line comes or goes. The equipment keeps its state from one connection to the next.
pub fn play(
    place: Place,
    config: Config,
    equipment: Box<dyn Equipment>,
    report: impl FnMut(News<'_>),
) -> io::Result<Infallible> {
    // Nothing is ever written to this pipe.
    let (never, _writer) = io::pipe()?;
    play_until(never.as_fd(), place, config, equipment, report)?;
    Err(ErrorKind::Interrupted.into())
}

/// As [`play`], until `stop` is readable. The port is then put back as it was found.
pub fn play_until(
    stop: BorrowedFd<'_>,
    place: Place,
    config: Config,
    equipment: Box<dyn Equipment>,
    mut report: impl FnMut(News<'_>),
) -> io::Result<()> {
    const STOP: Token = Token(TOKENS + 1);
    let mut poll = Poll::new()?;
    let stop = stop.as_raw_fd();
    poll.registry()
        .register(&mut SourceFd(&stop), STOP, Interest::READABLE)?;
    let mut events = Events::with_capacity(8);
    let mut timer = Timer::new(poll.registry(), Token(TOKENS))?;
    let keeper = Keeper::new(
        place,
        Watch::new(Arc::new(poll.registry().try_clone()?), Token(0)),
        None,
    );
    let mut player = Player {
        keeper,
        config,
        equipment,
        unsent: Vec::new(),
    };
    loop {
        if let Err(error) = player.run(&mut report) {
            player.keeper.lose(now());
            player.unsent.clear();
            report(News::Down(error));
        }
        let due = player
            .equipment
            .deadline()
            .filter(|_| player.keeper.is_connected());
        match poll.poll(
            &mut events,
            timer.wake_by(Instant::earliest(due, player.keeper.deadline()))?,
        ) {
            Err(error) if error.kind() != ErrorKind::Interrupted => return Err(error),
            _ if events.iter().any(|event| event.token() == STOP) => return Ok(()),
            _ => events.iter().for_each(|event| player.keeper.ready(event)),
        }
    }
}

impl Player {
    fn start(&mut self) -> Result<(), Error> {
        self.keeper.opened = match self.keeper.opened.take() {
            Some(Opened::Port(tty)) if self.config.direction != Direction::None => {
                Some(Opened::Port(Box::new(Switched::new(tty, &self.config))))
            }
            other => other,
        };
        port(&mut self.keeper)?.set_format(&self.config)
    }

    fn run(&mut self, report: &mut impl FnMut(News<'_>)) -> Result<(), Error> {
        if !self.keeper.is_connected() {
            match self.keeper.connect(now(), &self.config)? {
                Progress::Connected => self.start()?,
                Progress::Connecting => return Ok(()),
                Progress::Waiting(reason) => {
                    report(News::Waiting(reason));
                    return Ok(());
                }
            }
            report(News::Up);
        }
        let port = port(&mut self.keeper)?;
        let mut input = [0; FEED_LEN];
        loop {
            let (len, errors) = port.read(now(), &mut input)?;
            self.equipment.run(now(), &input[..len], &mut self.unsent);
            if self.unsent.is_empty() {
                port.expect_more();
            } else {
                self.unsent.drain(..port.write(now(), &self.unsent)?);
            }
            if self.unsent.len() > MAX_UNSENT {
                return Err(Error::Stalled);
            }
            if len == 0 && errors == Flags::NONE {
                return Ok(());
            }
        }
    }
}

fn port(keeper: &mut Keeper) -> Result<&mut dyn Port, Error> {
    keeper.opened = match keeper.opened.take() {
        Some(Opened::Remote(remote)) => Some(Opened::Port(Box::new(Verbatim::new(remote)))),
        other => other,
    };
    match &mut keeper.opened {
        Some(Opened::Port(port)) => Ok(&mut **port),
        _ => Err(Error::Closed),
    }
}
