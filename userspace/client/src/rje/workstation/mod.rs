//! The workstation, and the loop in which it attends to its line.

mod ending;
mod work;

use std::collections::VecDeque;
use std::os::fd::{AsFd, BorrowedFd};
use std::path::PathBuf;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags};

use self::work::Work;
use super::deck::message_parts;
use super::files::shown;
use super::hopper::{self, Hopper};
use super::intake::Intake;
use super::news::Tell;
use super::sender::{Heard, Sender};
use super::session::Session;
use super::stacker::Stacker;
use super::tally::Tally;
use super::{BadDeck, Deck, Fate, Host, News, Remote, Summary, Wait};
use crate::dcs1c::{Bisync, Peer};
use crate::mode4::Mode4;
use crate::wait::poll_by;
use crate::{Endpoint, Error, Line, LineState, Protocol, Request, Stop};

type Reason = Box<dyn std::error::Error + Send + Sync>;

/// What a workstation is to be.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Who it is to its host.
    pub remote: Remote,
    /// The folder for output, which is made if need be.
    pub spool: PathBuf,
    /// A folder to take decks from.
    pub watch: Option<PathBuf>,
    /// How long it may be without a session. By default that is 5 s at first and a minute later on, but
    /// has no limit for a line that listens, or with `persistent`.
    pub timeout: Option<Duration>,
    /// It goes on calling a host that does not answer, as a service or a console should.
    pub persistent: bool,
}

impl Options {
    /// The options of a script, which watches no folder and gives up on a host that is not there.
    pub fn new(remote: Remote, spool: impl Into<PathBuf>) -> Self {
        Self {
            remote,
            spool: spool.into(),
            watch: None,
            timeout: None,
            persistent: false,
        }
    }
}

/// A remote job entry workstation. It does nothing between calls, and ends with [`sign_off`](Self::sign_off).
pub struct Workstation {
    remote: Remote,
    sign_on: Vec<Request>,
    sender: Sender,
    intake: Intake,
    hopper: Option<Hopper>,
    session: Session,
    tally: Tally,
    /// What waits to be sent, each with how often it has been tried.
    queue: VecDeque<(Work, u32)>,
    current: Option<(Work, u32)>,
    /// The host has a block of that.
    has_begun: bool,
    stop: Option<Stop>,
    /// Nothing new is to be begun.
    is_ending: bool,
    /// What earlier runs have left is yet to be told.
    is_new: bool,
    /// Why it cannot go on.
    fatal: Option<Reason>,
}

impl Workstation {
    /// A workstation on `line`, which for a direct line was opened with [`Settings`](super::Settings).
    /// This checks the options and the folders. Nothing is sent yet.
    pub fn open(line: &Line, options: Options) -> Result<Self, Error> {
        Self::assemble(line, options).map_err(|reason| match reason.downcast() {
            Ok(error) => *error,
            Err(reason) => Error::Open(reason),
        })
    }

    fn assemble(line: &Line, options: Options) -> Result<Self, Reason> {
        let remote = options.remote;
        remote.check()?;
        let is_bisync = remote.host != Host::Nos;
        if !is_bisync && !line.is_direct() {
            return Err(
                "the daemon has no terminal for NOS; give the line itself, as tcp:HOST:PORT".into(),
            );
        }
        // The fault would quote a character of the password.
        let sign_on = message_parts(&remote, &remote.sign_on());
        let sign_on = sign_on.or(Err(
            "the name or a password has a character that the line's code lacks",
        ))?;
        let stacker = Stacker::open(&options.spool)?;
        if let Some(watch) = &options.watch
            && watch.canonicalize().ok() == stacker.folder().canonicalize().ok()
        {
            return Err(
                "listings would be submitted as decks; watch a folder other than the spool".into(),
            );
        }
        let protocol = if is_bisync { Bisync::NAME } else { Mode4::NAME };
        let connect =
            || Endpoint::untyped(line.connection()?, protocol, &Peer::OtherEnd.to_string());
        let mut session = Session::new(options.timeout);
        session.is_persistent = options.persistent;
        Ok(Self {
            hopper: options.watch.as_deref().map(Hopper::open).transpose()?,
            sender: Sender::new(connect()?, is_bisync),
            intake: Intake::new(connect()?, stacker, remote.clone()),
            remote,
            sign_on,
            session,
            tally: Tally::default(),
            queue: VecDeque::new(),
            current: None,
            has_begun: false,
            stop: line.stop().cloned(),
            is_ending: false,
            is_new: true,
            fatal: None,
        })
    }

    /// Has `deck` sent after all that it was given before.
    pub fn submit(&mut self, deck: Deck) {
        self.tally.summary.decks += 1;
        self.queue.push_back((Work::Deck(deck, None), 0));
    }

    /// Has an operator's command sent, such as `$DA` for JES2.
    pub fn command(&mut self, command: &str) -> Result<(), BadDeck> {
        let card = self.remote.command(command).map_err(BadDeck::new)?;
        let parts = message_parts(&self.remote, &card)?;
        let shown = self.remote.hide_passwords(&card);
        self.queue.push_back((Work::Command(shown, parts), 0));
        Ok(())
    }

    /// What it has done so far.
    pub fn summary(&self) -> Summary {
        self.tally.summary
    }

    /// Whether the host has its sign-on.
    pub fn is_signed_on(&self) -> bool {
        self.session.is_on()
    }

    /// How many decks and commands are on their way, or wait to be.
    pub fn waiting(&self) -> usize {
        let all = self.queue.iter().chain(&self.current);
        all.filter(|work| matches!(work.0, Work::Deck(..) | Work::Command(..)))
            .count()
    }

    /// Whether anything waits to be sent, or output is coming.
    pub fn is_busy(&self) -> bool {
        self.waiting() > 0 || self.intake.is_busy()
    }

    fn is_stopped(&self) -> bool {
        self.stop.as_ref().is_some_and(Stop::is_requested)
    }

    /// Does what can be done, and then waits until there is more, until `input` is readable, or until
    /// `until`. False if it cannot go on, or has been stopped: [`sign_off`](Self::sign_off) then says why.
    pub fn step(
        &mut self,
        input: Option<BorrowedFd<'_>>,
        until: Option<Instant>,
        tell: &mut dyn FnMut(News<'_>),
    ) -> bool {
        self.attend(tell) && self.wait(input, until)
    }

    /// Sends all that it has been given, and takes output for as long as `wait` says.
    pub fn run(&mut self, wait: Wait, tell: &mut dyn FnMut(News<'_>)) {
        while self.attend(tell) {
            let is_idle = !self.is_busy() && (self.session.is_on() || !self.tally.needs_session());
            let end = self.tally.wait_end(wait).filter(|_| is_idle);
            // The pause after a sign-on is sat out, since only then is a refusal seen.
            let end = end.map(|end| end.max(self.session.pause_end().unwrap_or(end)));
            if end.is_some_and(|end| end <= Instant::now()) {
                return self.tally.end_wait(wait, tell);
            }
            self.wait(None, end);
        }
        let lost_nothing = !self.is_busy() && self.tally.has_had_output();
        if lost_nothing && self.fatal.take_if(|fatal| fatal.is::<Error>()).is_some() {
            tell(News::Warning("the host has gone after sending its output"));
            self.tally.end_wait(wait, tell);
        } else if self.fatal.is_none() {
            self.fatal = Some(Error::Stopped.into());
        }
    }

    /// Works until it is stopped, or cannot go on. Decks come from the watched folder.
    pub fn serve(&mut self, tell: &mut dyn FnMut(News<'_>)) {
        while self.step(None, None, tell) {}
    }

    fn files<'a>(&'a self, more: impl IntoIterator<Item = BorrowedFd<'a>>) -> Vec<PollFd<'a>> {
        let endpoints = self.intake.endpoint.iter().chain([&self.sender.endpoint]);
        let all = endpoints.map(AsFd::as_fd).chain(more);
        all.map(|fd| PollFd::new(fd, PollFlags::POLLIN)).collect()
    }

    fn wait(&mut self, input: Option<BorrowedFd<'_>>, until: Option<Instant>) -> bool {
        let is_idle = self.current.is_none();
        let watches = self.hopper.is_some() && is_idle && self.session.is_on();
        let deadline = self.session.deadline(&self.sender.endpoint.line_state());
        let times = [
            until,
            self.session.pause_end(),
            deadline.filter(|_| is_idle || self.session.has_timeout()),
            watches.then(|| Instant::now() + hopper::SCAN_INTERVAL),
        ];
        let more = input.into_iter().chain(self.stop.as_ref().map(AsFd::as_fd));
        let waited = poll_by(&mut self.files(more), times.into_iter().flatten().min());
        self.fatal = self.fatal.take().or(waited.err().map(Into::into));
        self.fatal.is_none() && !self.is_stopped()
    }

    /// False if it cannot go on.
    fn attend(&mut self, tell: Tell<'_>) -> bool {
        if self.fatal.is_none() && !self.is_stopped() {
            let done = self.tell_leftovers(tell).and_then(|()| self.listen(tell));
            let done = done.and_then(|()| self.proceed(tell));
            self.fatal = self.fatal.take().or(done.err());
        }
        self.fatal.is_none() && !self.is_stopped()
    }

    fn tell_leftovers(&mut self, tell: Tell<'_>) -> Result<(), Reason> {
        if !std::mem::take(&mut self.is_new) {
            return Ok(());
        }
        for path in self.intake.stacker.leftovers()? {
            tell(News::Broken(&path, "an earlier run left it so"));
        }
        for path in self
            .hopper
            .as_ref()
            .map_or(Ok(Vec::new()), Hopper::recover)?
        {
            tell(News::Undelivered {
                deck: &shown(&path),
                fate: Fate::Doubtful,
                why: "an earlier run left it in doubt; ask the host, then move it back or remove it",
            });
        }
        Ok(())
    }

    /// Acts on all that has come from the line.
    fn listen(&mut self, tell: Tell<'_>) -> Result<(), Reason> {
        let before = self.tally.summary;
        if let Err(reason) = self.intake.attend(&mut self.tally, tell) {
            // Any further request would acknowledge a block that was not stored.
            self.intake.endpoint = None;
            return Err(reason);
        }
        if self.tally.summary != before {
            self.session.accepted();
        }
        let was_waiting = matches!(self.sender.endpoint.line_state(), LineState::Waiting(_));
        while let Some(heard) = self.sender.next()? {
            match heard {
                Heard::Lost(why) => {
                    self.session.lost();
                    if !self.is_ending {
                        self.session.explain(&why, tell);
                    }
                }
                Heard::Progress(progress) => {
                    if let Some((Work::Deck(deck, _), _)) = &self.current {
                        if progress.done > 0 {
                            self.has_begun = true;
                            self.session.accepted();
                        }
                        tell(News::Sending(&deck.name, progress));
                    }
                }
                Heard::Ended(outcome) => {
                    self.has_begun = false;
                    if let Some((work, tries)) = self.current.take() {
                        self.ended(work, tries + 1, outcome, tell)?;
                    }
                }
            }
        }
        if was_waiting && self.sender.endpoint.line_state() == LineState::Up {
            self.session.restart_clock();
        }
        Ok(())
    }

    /// Begins the next thing, if it is time.
    fn proceed(&mut self, tell: Tell<'_>) -> Result<(), Reason> {
        let line = self.sender.endpoint.line_state();
        if let LineState::Down(why) | LineState::Waiting(why) = &line {
            self.session.explain(why, tell);
        }
        if let Some(failure) = self.session.failure(&line)
            && (self.current.is_none() || self.session.has_timeout())
        {
            return Err(Error::Failed(failure).into());
        }
        let is_busy = self.current.is_some() || self.is_ending;
        if self.session.is_paused() || is_busy || line != LineState::Up {
            return Ok(());
        }
        let next = match self.session.is_on() {
            true => self.next_work(tell)?,
            false => Some((Work::SignOn, 0)),
        };
        let Some(work) = next else {
            return Ok(());
        };
        let parts = match &self.current.insert(work).0 {
            Work::SignOn | Work::SignOff => &self.sign_on,
            Work::Command(_, parts) => parts,
            Work::Deck(deck, _) => &deck.parts,
        };
        Ok(self.sender.start(parts.clone())?)
    }
}
