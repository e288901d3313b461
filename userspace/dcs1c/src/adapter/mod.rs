//! The DCS-1C: takes commands, and gives their endings.

mod arrival;
mod command;
mod dial;
mod echo;
mod features;
mod input;
mod order;
mod poll;
mod send;
mod status;
mod timer;

use std::collections::VecDeque;
use std::time::Duration;

use oldwire_station::engine::{Record, RecordType, Signals};
use oldwire_station::{Action, Context, Instant, Ticket};

pub(crate) use self::arrival::{Arrival, Shape};
pub use self::command::{Command, Side};
use self::echo::Echo;
pub use self::features::{Features, Terminal, phone_digits};
use self::input::Input;
pub use self::order::{Ending, Order};
use self::poll::Poll;
pub use self::status::{Sense, Status};
use self::timer::Timer;
use crate::Code;
use crate::wire::Rules;

/// The status bits that a 9200 or 9300 receives.
const FOUR_BITS: u8 = 0x0f;
const SIMULATED_LOOP: &str = "the data set's loop is simulated, so nothing reaches the line; \
    to test the line, loop it back and give --loopback-plug, or loopback_plug in the config";

/// An order, and who gave it.
#[derive(Debug)]
pub(crate) struct Job {
    pub order: Order,
    /// The client's request, or `None` for the bisync link.
    pub ticket: Option<Ticket>,
    /// The receive timer for this command alone.
    pub timer: Option<Duration>,
    /// SEND TRANSPARENT ends an intermediate record after each run of this many bytes.
    pub record_len: usize,
}

impl From<Order> for Job {
    fn from(order: Order) -> Self {
        Self {
            order,
            ticket: None,
            timer: None,
            record_len: 0,
        }
    }
}

/// A command that has ended.
#[derive(Debug, Default)]
pub(crate) struct Done {
    pub ticket: Option<Ticket>,
    pub ending: Ending,
    /// What the terminal knows of the input beyond its bytes.
    pub shape: Shape,
    count: u16,
}

impl Done {
    fn new(job: &Job) -> Self {
        let mut done = Self {
            ticket: job.ticket,
            count: job.order.count,
            ..Self::default()
        };
        done.ending.command = job.order.command;
        done.ending.status = Status::NORMAL;
        done.leave(job.order.buffer.len());
        done
    }

    fn leave(&mut self, untaken: usize) {
        self.ending.output_residual = u16::try_from(untaken).unwrap_or(u16::MAX);
    }

    /// Puts bytes in the input buffer, as far as they fit.
    fn store(&mut self, bytes: &[u8]) {
        let room = usize::from(self.count) - self.ending.data.len();
        self.ending.sense |= Sense::LOST_DATA.when(bytes.len() > room);
        self.ending.data.extend(bytes.iter().take(room));
    }

    fn failed(mut self, sense: Sense, note: &'static str) -> Self {
        self.ending.sense |= sense;
        self.ending.note = note.into();
        self
    }
}

/// What the output side is doing.
enum Output {
    /// Waiting for the engine's `Sent` with this tag.
    Send(u32),
    /// Waiting for the line to come up, until the abandon-call timer runs out.
    Dial(Option<Instant>),
    Poll(Poll),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Test {
    Dcs,
    Local,
}

pub(crate) struct Adapter {
    pub features: Features,
    /// Whether IBM's additions are in force.
    pub ibm: bool,
    line_up: bool,
    dtr: bool,
    /// A program has dropped DTR by DISCONNECT, and nothing has raised it since.
    on_hook: bool,
    /// The input command has had a block, and so has character phase.
    in_phase: bool,
    test: Option<Test>,
    input: Option<(Input, Done)>,
    output: Option<(Output, Done)>,
    /// Each side's sense bytes, the third included.
    sense: [(Sense, u8); 2],
    timer: Timer,
    echo: Echo,
    held: VecDeque<Arrival>,
    overrun: bool,
    ended: VecDeque<Done>,
    block: Vec<u8>,
}

impl Adapter {
    pub fn new(features: Features, ibm: bool) -> Self {
        Self {
            features,
            ibm,
            line_up: false,
            dtr: false,
            on_hook: false,
            in_phase: false,
            test: None,
            input: None,
            output: None,
            sense: Default::default(),
            timer: Timer::default(),
            echo: Echo::default(),
            held: VecDeque::new(),
            overrun: false,
            ended: VecDeque::new(),
            block: Vec::new(),
        }
    }

    /// The oldest command that has ended.
    pub fn next_done(&mut self) -> Option<Done> {
        self.ended.pop_front()
    }

    /// Whether no command is active and no test is on.
    pub fn is_idle(&self) -> bool {
        self.input.is_none() && self.output.is_none() && self.test.is_none()
    }

    pub fn is_up(&self) -> bool {
        self.line_up
    }

    pub fn is_on_hook(&self) -> bool {
        self.on_hook
    }

    pub fn start(&mut self, cx: &mut Context, job: Job) {
        let done = Done::new(&job);
        let known = Command::from_byte(job.order.command);
        let own_side = known.and_then(|(command, _)| command.side());
        let side = job.order.side.or(own_side).unwrap_or(Side::Input);
        let command = known.map(|(command, _)| command);
        if self.is_busy_for(command, side) {
            return self.answer(done, Status::BUSY);
        }
        let Some((command, code)) = known else {
            return self.reject(side, done, "no command has this code");
        };
        if own_side.is_some_and(|own| own != side) {
            return self.reject(side, done, "the command belongs to the other side");
        }
        match self.missing_feature(command) {
            Some(note) => self.reject(side, done, note),
            None => self.execute(cx, command, code, side, job, done),
        }
    }

    fn execute(
        &mut self,
        cx: &mut Context,
        command: Command,
        code: Code,
        side: Side,
        job: Job,
        mut done: Done,
    ) {
        use Command::*;
        match command {
            Sense | TestIo => return self.report(command, side, done),
            Adprep | LookForSyn | NewSyn | Search => return self.look(cx, command, &job, done),
            SendNormal | SendTransparent => return self.send(cx, command, code, &job, done),
            Poll => return self.poll(cx, code, job, done),
            Dial => return self.dial(cx, &job.order.buffer, done),
            LocalTest if !self.line_up => return self.no_line(side, done),
            LocalTest => {
                self.set_test(Some(Test::Local));
                self.note_simulated_loop(&mut done);
            }
            DcsTest => self.set_test(Some(Test::Dcs)),
            EndTest => self.set_test(None),
            SetDtr => self.raise_dtr(cx),
            Disconnect => {
                self.disconnect(cx);
                // A conversation that has hung up is ready for the next call.
                self.on_hook = done.ticket.is_some();
            }
            TurnOff => self.turn_off(cx, side),
        }
        self.finish(side, done);
    }

    fn is_polling(&self) -> bool {
        matches!(self.output, Some((Output::Poll(_), _)))
    }

    fn is_busy_for(&self, command: Option<Command>, side: Side) -> bool {
        match (command, side) {
            (Some(Command::TurnOff), _) => false,
            (Some(Command::NewSyn), Side::Input) if self.is_looking() => false,
            (Some(Command::Poll), _) => self.input.is_some() || self.output.is_some(),
            (_, Side::Input) => self.input.is_some() || self.is_polling(),
            (_, Side::Output) => self.output.is_some(),
        }
    }

    fn missing_feature(&self, command: Command) -> Option<&'static str> {
        let features = &self.features;
        Some(match command {
            Command::Adprep | Command::Search if features.station_select.is_none() => {
                "station select is not fitted; give the adapter a wired address"
            }
            Command::Dial if features.phone_book.is_empty() => {
                "the dialing adapter is not fitted; give the adapter a phone book"
            }
            Command::Poll if !features.polling => "the polling feature is not fitted",
            Command::SendTransparent if features.terminal == Terminal::Nontransparent => {
                "the line terminal is the nontransparent one"
            }
            _ => return None,
        })
    }

    /// SENSE and TEST I/O, which leave the sense as it is (3.2).
    fn report(&mut self, command: Command, side: Side, mut done: Done) {
        let (sense, index) = self.sense[side as usize];
        let [first, second] = sense.0.to_be_bytes();
        let len = 2 + usize::from(sense.contains(Sense::POLL_TIMEOUT));
        if command == Command::Sense || self.features.four_bit_status {
            done.store(&[first, second, index][..len]);
        }
        done.ending.sense = sense;
        done.ending.index = index;
        let check = command == Command::TestIo && sense != Sense::NONE;
        self.answer(done, Status::UNIT_CHECK.when(check));
    }

    /// A command that is not started has unit check alone.
    fn reject(&mut self, side: Side, mut done: Done, note: &'static str) {
        done.ending.status = Status::NONE;
        self.finish(side, done.failed(Sense::COMMAND_REJECT, note));
    }

    fn no_line(&mut self, side: Side, done: Done) {
        let done = done.failed(Sense::INTERVENTION_REQUIRED, "the line is down");
        self.finish(side, done);
    }

    fn finish(&mut self, side: Side, done: Done) {
        let ending = &done.ending;
        self.sense[side as usize] = (ending.sense, ending.index);
        let mut status = ending.status | Status::UNIT_CHECK.when(ending.sense != Sense::NONE);
        if self.features.four_bit_status {
            status.0 &= FOUR_BITS;
        }
        self.answer(done, status);
    }

    fn answer(&mut self, mut done: Done, status: Status) {
        done.ending.status = status;
        done.ending.input_residual = done.count - done.ending.data.len() as u16;
        self.ended.push_back(done);
    }

    /// Ends a side's active command. POLL holds both sides.
    fn turn_off(&mut self, cx: &mut Context, side: Side) {
        let side = if self.is_polling() {
            Side::Output
        } else {
            side
        };
        let done = match side {
            Side::Input => self.input.take().map(|(_, done)| done),
            Side::Output => self.output.take().map(|(output, done)| {
                match output {
                    Output::Dial(_) => self.disconnect(cx),
                    _ => cx.act(Action::FlushOutput),
                }
                done
            }),
        };
        if let Some(mut done) = done {
            done.ending.turned_off = true;
            self.finish(side, done);
            self.resume_timer(cx);
        }
    }

    /// Turns off the command of `ticket`, if it is active. Text that is being sent is let finish.
    pub fn withdraw(&mut self, cx: &mut Context, ticket: Ticket) {
        if matches!(&self.input, Some((_, done)) if done.ticket == Some(ticket)) {
            self.turn_off(cx, Side::Input);
        }
        if let Some((Output::Dial(_) | Output::Poll(_), done)) = &self.output
            && done.ticket == Some(ticket)
        {
            self.turn_off(cx, Side::Output);
        }
    }

    /// The program has gone: ends its test.
    pub fn release(&mut self) {
        if self.test.is_some() {
            self.set_test(None);
        }
    }

    fn set_test(&mut self, test: Option<Test>) {
        self.test = test;
        self.drop_held();
    }

    /// Whether output goes straight to input, and the line is out of reach.
    fn is_looped(&self) -> bool {
        match self.test {
            Some(Test::Dcs) => true,
            Some(Test::Local) => self.line_up && !self.features.loopback_plug,
            None => false,
        }
    }

    /// A LOCAL TEST that passes would otherwise vouch for a line that it has never touched.
    fn note_simulated_loop(&self, done: &mut Done) {
        if self.test == Some(Test::Local) && self.is_looped() && done.ending.note.is_empty() {
            done.ending.note = SIMULATED_LOOP.into();
        }
    }

    fn raise_dtr(&mut self, cx: &mut Context) {
        self.on_hook = false;
        if !std::mem::replace(&mut self.dtr, true) {
            cx.act(Action::Signal(Signals::DTR, Signals::NONE));
        }
    }

    fn rules(&self, code: Code) -> Rules {
        self.features.rules(code, self.ibm)
    }

    pub fn line_up(&mut self, cx: &mut Context) {
        self.line_up = true;
        if let Some((_, done)) = self.output.take_if(|(o, _)| matches!(o, Output::Dial(_))) {
            self.finish(Side::Output, done);
        }
        self.resume_timer(cx);
    }

    pub fn line_down(&mut self) {
        self.line_up = false;
        self.echo.abandon();
        if self.test == Some(Test::Dcs) {
            return;
        }
        if let Some((_, done)) = self.input.take() {
            self.no_line(Side::Input, done);
        }
        if let Some((_, done)) = self.output.take_if(|(o, _)| !matches!(o, Output::Dial(_))) {
            self.no_line(Side::Output, done);
        }
        self.timer.stop();
    }

    pub fn handle_record(&mut self, cx: &mut Context, record: &Record<'_>) {
        match record.kind {
            RecordType::Data if !self.is_looped() => {
                let arrival = Arrival::new(self.rules(Code::of(record.flags)), record);
                self.arrive(cx, arrival);
            }
            RecordType::Sent => self.sent(record),
            RecordType::Timeout if self.timer.is_named_by(record.tag) => self.time_out(),
            _ => {}
        }
    }

    pub fn handle_timeout(&mut self, cx: &mut Context) {
        if cx.now().reached(self.timer.deadline()) {
            self.time_out();
        }
        if cx.now().reached(self.abandon_at()) {
            self.abandon(cx);
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        Instant::earliest(self.timer.deadline(), self.abandon_at())
    }
}
