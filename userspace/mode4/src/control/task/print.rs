//! Output to any device but a display: reservation (4.5.2), and single and double buffering (the tutorial).

use std::time::Duration;

use oldwire_station::{Cause, Event, Instant, Outcome};
use tracing::debug;

use super::buffering::Buffering;
use super::{Answer, Effect, Env, Failure, Step, Task, Verdict, ask, unsure};
use crate::control::Pacing;
use crate::control::devices::Held;
use crate::op::event;
use crate::status::{self, LOST_DATA, NOT_BUSY, READY};
use crate::text::Blocks;
use crate::{Dialect, ECode, GENERAL, Kind, Mti};

/// The pause before a device that needs its operator is tried again.
const OPERATOR_PAUSE: Duration = Duration::from_secs(1);
/// How long a message that has been withdrawn waits for the device to finish what it has.
const WIND_DOWN: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Ask the station for its printer buffers, if need be.
    Start,
    /// Poll a device that can also be read, in case an earlier control station left it half read.
    Look,
    /// Reserve the device, and clear "error, lost data".
    Alert,
    /// Reset the read that said the device is not available. A 200 UT is asked again by this alone.
    Reset,
    /// Wait for the device to become available, with nothing of ours in it.
    Available,
    Write,
    /// Wait for a buffer.
    Pace,
    /// Ask whether the free buffer is the only one.
    Confirm,
    Release,
}

/// What a device has said of its buffers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Buffers {
    OneFree,
    AllFree,
    Lost,
}

/// A message to a printer or punch, which ends when the device has finished its last block.
pub(in crate::control) struct Print {
    blocks: Blocks,
    first: Mti,
    /// The message goes on in the next send, so the device stays reserved afterwards.
    keep: bool,
    /// Its client has reserved the device, which stays so in any case.
    reserved: bool,
    phase: Phase,
    buffering: Buffering,
    /// The blocks that the terminal has taken. The dummy write counts as one after the last.
    taken: usize,
    /// The blocks that the device has finished.
    finished: usize,
    /// The blocks that were sent again because the device lost them.
    repeated: usize,
    began: bool,
    /// The last poll was rejected, so status is asked for next.
    ask_status: bool,
    /// The clients know that the device is not ready.
    told: bool,
    resume: Instant,
    /// It has been withdrawn, and must end by this time.
    stop_by: Option<Instant>,
}

impl Print {
    pub(in crate::control) fn new(blocks: Blocks, first: Mti, keep: bool) -> Self {
        Self {
            blocks,
            first,
            keep,
            reserved: false,
            phase: Phase::Start,
            buffering: Buffering::Double,
            taken: 0,
            finished: 0,
            repeated: 0,
            began: false,
            ask_status: false,
            told: false,
            resume: Instant::ZERO,
            stop_by: None,
        }
    }

    fn outcome(&self) -> Outcome {
        if let Some(len) = self.blocks.cut() {
            let note = format!("it was withdrawn; its first {len} bytes arrived, and no more");
            return Self::withdrawn(len, Some(len), note);
        }
        let mut outcome = Outcome::delivered().with_arg(self.repeated as u32);
        if self.repeated > 0 {
            outcome.note = format!(
                "the device lost data, so {} block(s) were sent again; text from there may appear twice",
                self.repeated
            );
        }
        outcome
    }

    /// The outcome of a message of which at least `least` bytes arrived, and at most `most`.
    fn withdrawn(least: usize, most: Option<usize>, note: String) -> Outcome {
        let most = most.map(|most| (most as u32).to_le_bytes().to_vec());
        Outcome::unknown(Cause::CANCELLED, note)
            .with_arg(least as u32)
            .with_data(most.unwrap_or_default())
    }

    /// Brings a withdrawn message to an end at the end of a line, and with empty buffers. The device
    /// prints what it holds in any case, so only then is it known exactly where to go on from.
    fn stop_soon(&mut self, env: &Env<'_>, stop_by: Instant) -> Option<Outcome> {
        if self.phase == Phase::Release {
            return None;
        }
        if !self.began {
            return Some(Outcome::cancelled());
        }
        // What a device lost may have been printed in part, and is not sent again now.
        let lost_data = matches!(self.phase, Phase::Alert | Phase::Reset | Phase::Available);
        if lost_data || env.now() >= stop_by {
            debug!(
                "{}: not waiting for it to finish a withdrawn message",
                env.address
            );
            let least = self.blocks.offset(self.finished);
            let most = match self.taken < self.blocks.len() {
                true => Some(self.blocks.offset(self.taken)),
                false => self.blocks.cut(),
            };
            let note =
                format!("it was withdrawn; its first {least} bytes arrived, and more may have");
            return Some(Self::withdrawn(least, most.filter(|_| !lost_data), note));
        }
        if self.blocks.cut().is_none() {
            self.blocks.cut_after(self.taken);
            if self.phase == Phase::Write {
                self.go_on(env);
            }
        }
        None
    }

    /// Chooses what follows, now that the device has a free buffer.
    fn go_on(&mut self, env: &Env<'_>) {
        self.phase = self.write_or_release();
        let by_status = env.options.pacing(env.address.device) == Pacing::Status;
        if self.phase == Phase::Write && self.taken >= self.blocks.len() && by_status {
            // Status tells of the last buffer with no dummy write.
            self.phase = Phase::Pace;
        }
    }

    fn write_or_release(&self) -> Phase {
        match self.finished < self.blocks.len() {
            true => Phase::Write,
            false => Phase::Release,
        }
    }

    fn not_ready(&mut self, env: &mut Env<'_>) {
        if !std::mem::replace(&mut self.told, true) {
            let note = format!("{} is not ready; it needs its operator", env.address);
            debug!("{note}, so the output waits");
            env.notify(Event::new(event::NOT_READY).with_note(note));
        }
    }

    fn learn(&mut self, env: &mut Env<'_>, buffers: Buffers) -> Verdict {
        let before = self.finished;
        match (self.phase, buffers) {
            (Phase::Available, Buffers::Lost) => {
                self.not_ready(env);
                self.phase = Phase::Reset;
                self.resume = env.now() + OPERATOR_PAUSE;
                return Verdict::Continue;
            }
            (_, Buffers::Lost) => return self.recover(env),
            (Phase::Available, _) => {}
            // With two buffers, a free one vouches only for the block before the last.
            (_, Buffers::OneFree) if self.buffering != Buffering::Single => {
                self.finished = before.max(self.taken.saturating_sub(1));
            }
            _ => self.finished = self.taken.min(self.blocks.len()),
        }
        self.told = false;
        let in_question = self.finished < self.taken.min(self.blocks.len());
        match self.phase {
            Phase::Pace if in_question && self.buffering == Buffering::Unstated => {
                self.phase = Phase::Confirm;
            }
            _ => self.go_on(env),
        }
        match (self.finished > before, self.phase) {
            (true, _) => Verdict::Progress,
            (false, Phase::Pace) => Verdict::Pause,
            (false, _) => Verdict::Continue,
        }
    }

    /// Every buffer is lost, so all that is not known to be finished goes again.
    fn recover(&mut self, env: &mut Env<'_>) -> Verdict {
        let lost = self.taken.min(self.blocks.len()) - self.finished;
        let note = format!(
            "{} lost {lost} block(s), which will be sent again",
            env.address
        );
        debug!("{note} once it is ready");
        env.notify(Event::new(event::LOST_DATA).with_note(note));
        self.repeated += lost;
        self.taken = self.finished;
        self.resume = env.now() + OPERATOR_PAUSE;
        self.phase = match env.options.dialect.is_4a() {
            true => Phase::Reset,
            false => Phase::Alert,
        };
        Verdict::Continue
    }

    /// Acts on the E code of a read, whichever poll fetched it.
    fn take_signal(&mut self, env: &mut Env<'_>) -> Option<Verdict> {
        let by_status = env.options.pacing(env.address.device) == Pacing::Status;
        if by_status || !matches!(self.phase, Phase::Available | Phase::Pace) {
            return None;
        }
        let buffers = match env.device().signal.take()? {
            ECode::E2 => Buffers::Lost,
            ECode::E1 | ECode::E3 => Buffers::OneFree,
        };
        Some(self.learn(env, buffers))
    }

    fn take_status(&mut self, env: &mut Env<'_>, word: u8) -> Verdict {
        let kind = env.device().kind;
        let word = status::standard_output_status(word, env.options.model, kind);
        let [lost, idle, ready] = [LOST_DATA, NOT_BUSY, READY].map(|bit| word & bit != 0);
        match self.phase {
            _ if lost => self.learn(env, Buffers::Lost),
            Phase::Available if idle && ready => self.learn(env, Buffers::AllFree),
            Phase::Available => {
                if idle {
                    self.not_ready(env);
                }
                Verdict::Pause
            }
            _ if idle => self.learn(env, Buffers::AllFree),
            Phase::Confirm => self.assume_two_buffers(env),
            _ if ready => self.learn(env, Buffers::OneFree),
            _ => Verdict::Pause,
        }
    }

    /// The device is busy though it has a free buffer, or will not say.
    fn assume_two_buffers(&mut self, env: &mut Env<'_>) -> Verdict {
        debug!("{}: taking it to have two buffers", env.address);
        env.devices.printer_buffers = Some(2);
        self.buffering = Buffering::Double;
        if self.phase == Phase::Confirm {
            self.go_on(env);
        }
        Verdict::Continue
    }

    /// Whether an operator's message stands where the device's E code should be. Only another write
    /// with E2 brings the code back.
    fn interrupted(env: &mut Env<'_>) -> bool {
        let own = env.address.device;
        let shared = env.options.dialect.is_4a();
        let mut devices = env.devices.all.iter().filter(|d| shared || *d.0 == own);
        let sent_once = env.options.dialect == Dialect::DtCyber;
        !sent_once && devices.any(|d| matches!(d.1.held, Some(Held::Text(_))))
    }

    /// A write with E2. A 200 UT prints from the start of its one buffer, so only a clear write comes
    /// out whole. DtCyber's terminal has no such buffer.
    fn print(env: &mut Env<'_>, mti: Mti, text: &[u8]) -> Step {
        let mti = match env.options.dialect {
            Dialect::A | Dialect::ABcd => Mti::ClearWrite,
            _ => mti,
        };
        env.write(mti, text, Some(ECode::E2))
    }

    fn wait(&mut self, env: &mut Env<'_>) -> Step {
        match env.options.pacing(env.address.device) {
            Pacing::Status => env.ask(Mti::StatusRequest),
            _ if Self::interrupted(env) => {
                debug!(
                    "{}: the operator's message has replaced the printer's reply; asking again",
                    env.address
                );
                Self::print(env, Mti::Write, &[])
            }
            Pacing::Both if self.ask_status => env.ask(Mti::StatusRequest),
            _ => env.ask(Mti::Poll),
        }
    }

    fn start(&mut self, env: &mut Env<'_>) {
        let Some(buffering) = Buffering::of(env) else {
            return;
        };
        self.buffering = buffering;
        let device = env.device();
        match device.is(Kind::is_two_way) && !device.primed {
            true => self.phase = Phase::Look,
            false => self.reserve(env),
        }
    }

    fn reserve(&mut self, env: &mut Env<'_>) {
        let wanted = env.options.of(env.address.device).reserve || self.blocks.len() == 0;
        let device = env.device();
        self.reserved = device.owner.is_some_and(|owner| owner.reserved);
        let primed = std::mem::take(&mut device.primed);
        self.phase = match wanted && !primed && !env.options.dialect.is_4a() {
            true => Phase::Alert,
            false => self.write_or_release(),
        };
    }

    fn written(&mut self, env: &mut Env<'_>) -> Verdict {
        self.ask_status = false;
        self.phase = match self.phase {
            Phase::Release => return Verdict::Done(self.outcome()),
            Phase::Reset if env.options.dialect.is_4a() => Phase::Available,
            Phase::Reset => Phase::Alert,
            Phase::Alert => {
                let device = env.device();
                device.reserved = true;
                device.signal = None;
                Phase::Available
            }
            Phase::Write => {
                self.taken += 1;
                self.began = true;
                Phase::Pace
            }
            phase => phase,
        };
        Verdict::Continue
    }
}

impl Task for Print {
    fn step(&mut self, env: &mut Env<'_>) -> Step {
        if self.phase == Phase::Start {
            self.start(env);
        }
        if let Some(outcome) = self.stop_by.and_then(|time| self.stop_soon(env, time)) {
            return Step::Done(outcome);
        }
        if !self.began && env.device().is_half_read() {
            let note = format!(
                "{} has been read only in part, and a write could spoil the rest; read that first",
                env.address
            );
            return Step::Done(Outcome::not_delivered(Cause::BUSY, note));
        }
        match self.phase {
            _ if env.now() < self.resume => Step::Pause,
            Phase::Start => ask(Mti::StatusRequest, GENERAL),
            Phase::Look => env.ask(Mti::Poll),
            Phase::Alert => env.ask(Mti::Alert),
            Phase::Confirm => env.ask(Mti::StatusRequest),
            Phase::Reset if env.options.dialect.is_4a() => Self::print(env, Mti::Write, &[]),
            Phase::Reset => env.write(Mti::Write, &[], None),
            Phase::Available | Phase::Pace => self.wait(env),
            Phase::Write => {
                let mti = if self.taken == 0 {
                    self.first
                } else {
                    Mti::Write
                };
                Self::print(env, mti, self.blocks.get(self.taken))
            }
            Phase::Release if self.reserved || (self.keep && self.blocks.cut().is_none()) => {
                let device = env.device();
                device.primed = device.reserved;
                Step::Done(self.outcome())
            }
            Phase::Release => env.write(Mti::Write, &[], Some(ECode::E1)),
        }
    }

    fn answer(&mut self, env: &mut Env<'_>, mti: Mti, answer: Answer<'_>) -> Verdict {
        match (mti, answer) {
            (_, Answer::Acknowledge) => self.written(env),
            (Mti::Poll, Answer::Read(_) | Answer::Reject) if self.phase == Phase::Look => {
                self.reserve(env);
                Verdict::Continue
            }
            (Mti::Poll, Answer::Read(_)) => self.take_signal(env).unwrap_or(Verdict::Pause),
            (Mti::Poll, Answer::Reject)
                if env.options.pacing(env.address.device) == Pacing::Both =>
            {
                self.ask_status = true;
                Verdict::Continue
            }
            (Mti::StatusRequest, Answer::Read(&[word, ..])) if self.phase == Phase::Start => {
                env.devices.printer_buffers = Some(status::printer_buffers(word));
                Verdict::Continue
            }
            (Mti::StatusRequest, Answer::Read(&[word, ..])) => {
                self.ask_status = false;
                self.take_status(env, word)
            }
            // These requests only save work, so a terminal that lacks them still gets its listing.
            (Mti::StatusRequest, answer)
                if matches!(self.phase, Phase::Start | Phase::Confirm)
                    && answer != Answer::Failed(Failure::Initialize) =>
            {
                self.assume_two_buffers(env)
            }
            (Mti::Alert, Answer::Failed(failure)) => {
                // It may have arrived, and "the device will remain reserved until released" (4.5.2).
                env.device().reserved |= env.alive;
                Verdict::Retry(failure)
            }
            (_, Answer::Unsure) if self.phase == Phase::Write && self.taken < self.blocks.len() => {
                env.device().reserved = true;
                unsure(env.address, self.blocks.offset(self.finished))
            }
            (_, answer) => answer.otherwise(),
        }
    }

    fn wind_down(&mut self, now: Instant, engaged: bool) -> bool {
        // A second withdrawal does not put the end off.
        self.stop_by.get_or_insert(now + WIND_DOWN);
        self.began || (engaged && self.phase == Phase::Write)
    }

    fn effect(&self) -> Effect {
        match self.phase {
            Phase::Release => Effect::Whole(self.outcome()),
            _ if self.began => Effect::Partial(self.blocks.offset(self.finished)),
            _ => Effect::None,
        }
    }
}
