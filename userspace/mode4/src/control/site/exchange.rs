//! One message and its reply: the sequence bit, and writes in doubt
//! (4.4.1.2, and the tutorial's "Error processing").

use oldwire_station::{Context, Instant};
use tracing::debug;

use super::Site;
use super::link::Doubt;
use crate::address::{INITIALIZE, ut};
use crate::control::job;
use crate::control::task::{Answer, Command, Failure, Verdict};
use crate::{GENERAL, Message, Mti};

/// The replies that must show the old bit before a write is sent again, besides one for each that
/// is overdue. Replies have no numbers, so the first could be a stray from before the write.
const DENIALS: u32 = 2;

/// What the sequence bit of a reply tells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Told {
    Nothing,
    /// The write in doubt was taken.
    Taken,
    /// It was not, unless the reply is older than the write.
    Denied,
    NotTaken,
    /// The bit has changed by itself.
    Restarted,
}

/// Why a message is sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Role {
    /// The first job asked for it.
    Own,
    /// A poll before the first job's write: to learn the sequence bit, or to fetch a read that the
    /// write would reset.
    Guard,
    /// A poll that asks what became of the first job's write.
    Settle,
}

/// A message that awaits its reply.
#[derive(Clone, Copy, Debug)]
pub(in crate::control) struct Exchange {
    command: Command,
    role: Role,
}

impl Exchange {
    pub(in crate::control) fn is_write(self) -> bool {
        self.command.mti.is_write()
    }
}

fn is_inquiry(mti: Mti) -> bool {
    matches!(mti, Mti::StatusRequest | Mti::ConfigurationRequest)
}

impl Site {
    /// The poll that asks after a write in doubt, if its job waits.
    pub(super) fn settle(&mut self, block: &mut Vec<u8>) -> Option<Exchange> {
        let doubt = self.link.doubt.filter(|doubt| doubt.owned)?;
        let device = if doubt.ask_station {
            GENERAL
        } else {
            doubt.write.device
        };
        Some(self.poll(device, Role::Settle, block))
    }

    fn poll(&mut self, device: u8, role: Role, block: &mut Vec<u8>) -> Exchange {
        self.text.clear();
        let command = Command {
            mti: Mti::Poll,
            device,
            e_code: None,
        };
        self.compose(command, self.link.sequence == Some(true), role, block)
    }

    /// Composes the first job's message, or the poll that must go before it.
    pub(super) fn send(&mut self, command: Command, now: Instant, block: &mut Vec<u8>) -> Exchange {
        let writes = command.mti.is_write();
        if (writes || command.mti == Mti::DiagnosticWrite) && self.needs_guard(command.device, now)
        {
            return self.poll(command.device, Role::Guard, block);
        }
        // A diagnostic write carries the stored bit, so it is the same afterwards whether or not the
        // terminal stores that of "the four write messages" (4.4.1.2) or the tutorial's three.
        let sequence = self.options.sequence && (self.link.sequence == Some(true)) != writes;
        if writes {
            self.link.doubt = Some(Doubt {
                write: command,
                sequence,
                otherwise: Answer::Failed(Failure::Silence),
                owned: true,
                tries: 0,
                denials: DENIALS + self.link.overdue,
                ask_station: false,
            });
        }
        self.compose(command, sequence, Role::Own, block)
    }

    fn compose(
        &mut self,
        command: Command,
        sequence: bool,
        role: Role,
        block: &mut Vec<u8>,
    ) -> Exchange {
        let dialect = self.options.dialect;
        let (device, sequence) = match command.mti {
            _ if !dialect.is_4a() => (command.device, sequence),
            Mti::Poll => (GENERAL, false),
            _ => (ut::DISPLAY, sequence),
        };
        let e_code = command.e_code.into_iter();
        self.text
            .extend(e_code.flat_map(|e| [dialect.escape(), e as u8]));
        let message = Message::new(self.station, device, command.mti, &self.text);
        message
            .with_sequence(sequence)
            .encode(dialect, self.options.fill, block);
        self.link.cleared = None;
        self.link.mid_turn = false;
        self.link.on_line = true;
        Exchange { command, role }
    }

    /// Whether a sound message could be the reply, rather than an echo or a late reply to another.
    pub(in crate::control) fn expects(&self, exchange: Exchange, reply: &Message<'_>) -> bool {
        let Command { mti, device, .. } = exchange.command;
        let whole_station = self.is_4a() || device == GENERAL;
        let has_e_code = reply.split(self.options.dialect).1.is_some();
        // Status words and configuration codes look alike, so one must not be taken for the other.
        let could_be_late = self.link.late_inquiry.is_some_and(|late| {
            late.device == reply.device && (late.mti != mti || late.device != device)
        });
        let fits = match reply.mti {
            Mti::Error => true,
            Mti::Initialize => {
                mti != Mti::Initialize || reply.text != self.text || self.text.is_empty()
            }
            Mti::Reject => whole_station || [device, GENERAL].contains(&reply.device),
            Mti::Acknowledge if mti.is_write() => {
                let sent = self.link.doubt.map(|doubt| doubt.sequence);
                !self.options.sequence || sent == Some(reply.sequence)
            }
            Mti::Acknowledge => matches!(mti, Mti::Alert | Mti::Disconnect | Mti::Initialize),
            Mti::Read if !whole_station && reply.device != device => false,
            Mti::Read if mti == Mti::Poll => {
                has_e_code || !self.link.unanswered.is_some_and(is_inquiry)
            }
            Mti::Read => {
                mti == Mti::DiagnosticWrite || (is_inquiry(mti) && !has_e_code && !could_be_late)
            }
            _ => false,
        };
        fits && reply.station == self.station
    }

    /// Whether its last message had no sound reply.
    pub(in crate::control) fn has_missed(&self) -> bool {
        self.link.unanswered.is_some()
    }

    /// The exchange has ended.
    pub(in crate::control) fn conclude(
        &mut self,
        cx: &mut Context,
        exchange: Exchange,
        reply: Result<&Message<'_>, Failure>,
    ) {
        let Exchange { command, role } = exchange;
        self.link.on_line = false;
        self.link.unanswered = reply.is_err().then_some(command.mti);
        let is_late = is_inquiry(command.mti) && matches!(reply, Err(Failure::Silence));
        self.link.late_inquiry = is_late.then_some(command);
        let answer = match reply {
            Ok(reply) => self.hear(cx, reply),
            Err(failure) => Answer::Failed(failure),
        };
        self.log_setback(command, answer);
        let doubt = self.link.doubt.filter(|doubt| doubt.owned);
        if exchange.is_write() && answer == Answer::Acknowledge {
            self.acknowledged(command.device, cx.now());
        }
        let told = reply.map_or(Told::Nothing, |reply| self.take_sequence(command, reply));
        if let (Mti::Poll, Ok(reply)) = (command.mti, reply) {
            self.take_read(cx, command.device, reply);
        }
        match (role, doubt, told) {
            (_, Some(doubt), Told::Taken) => {
                if role == Role::Settle {
                    let address = self.address(doubt.write.device);
                    debug!(
                        "{address}: the sequence bit shows that the write arrived, so it is not repeated"
                    );
                }
                self.tell(cx, doubt.write.mti, Answer::Acknowledge);
            }
            (_, Some(doubt), Told::NotTaken) => {
                let address = self.address(doubt.write.device);
                debug!(
                    "{address}: the sequence bit shows that the write was not taken, so it may go again"
                );
                self.tell(cx, doubt.write.mti, doubt.otherwise);
            }
            // The job is told nothing yet: more polls settle the write, or the restart ends the job.
            (_, Some(_), Told::Denied) | (Role::Own, None, Told::Restarted) => {}
            (Role::Settle, _, _) => self.still_in_doubt(cx, answer),
            (_, Some(_), _) => self.unacknowledged(cx, command, answer),
            (Role::Own, None, _) => self.tell(cx, command.mti, answer),
            (Role::Guard, None, _) => match answer {
                Answer::Failed(failure) => self.follow(cx, Verdict::Retry(failure)),
                _ => self.link.mid_turn = true,
            },
        }
        if told == Told::Restarted {
            self.restarted(cx);
        }
        if let Err(failure) = reply {
            self.miss(cx, failure);
        }
    }

    /// Says why a message came to nothing. A rejected poll only means that there is nothing to read.
    fn log_setback(&self, command: Command, answer: Answer<'_>) {
        let address = self.address(command.device);
        let mti = command.mti;
        match answer {
            Answer::Failed(failure) => debug!("{address}: after the {mti}, {}", failure.words()),
            Answer::Reject if mti != Mti::Poll => {
                debug!("{address}: the {mti} was rejected, as it is when the device is busy");
            }
            _ => {}
        }
    }

    /// A write has had its own acknowledge, so every earlier reply has come or never will.
    ///
    /// A write resets any read (Table B-1), so its acknowledge tells what a rejected poll would, and
    /// the next write needs no poll. But if it has freed a keyboard, a line may be waiting there.
    fn acknowledged(&mut self, device: u8, now: Instant) {
        self.link.overdue = 0;
        if !self.holds_read(device) {
            self.clear(device, now);
        }
    }

    fn tell(&mut self, cx: &mut Context, mti: Mti, answer: Answer<'_>) {
        if let Some(device) = self.running.front().map(|job| job.device) {
            let (mut env, running) = self.env(cx, device);
            let verdict = running[0].task.answer(&mut env, mti, answer);
            self.follow(cx, verdict);
        }
    }

    /// Takes the sequence bit from a reply.
    fn take_sequence(&mut self, command: Command, reply: &Message<'_>) -> Told {
        let tells = match reply.mti {
            Mti::Initialize => {
                self.link.sequence = None;
                false
            }
            _ if reply.device == INITIALIZE => false,
            Mti::Acknowledge => true,
            // It could be a late reply to an earlier poll, so the terminal is asked all the same.
            Mti::Reject => !command.mti.is_write(),
            Mti::Read => !self.sends_reads_once(),
            _ => false,
        };
        if !tells {
            return Told::Nothing;
        }
        let bit = reply.sequence && self.options.sequence;
        let known = self.link.sequence.replace(bit);
        let Some(mut doubt) = self.link.doubt.take() else {
            return match known == Some(!bit) {
                true => Told::Restarted,
                false => Told::Nothing,
            };
        };
        if bit == doubt.sequence && (self.options.sequence || command.mti.is_write()) {
            self.devices
                .written(doubt.write.device, doubt.write.e_code, &self.options);
            return Told::Taken;
        }
        doubt.denials -= 1;
        doubt.tries = 0;
        if doubt.denials == 0 {
            return Told::NotTaken;
        }
        self.link.doubt = Some(doubt);
        Told::Denied
    }

    /// The first job's write brought something other than its acknowledge.
    fn unacknowledged(&mut self, cx: &mut Context, write: Command, answer: Answer<'_>) {
        let answer = match answer {
            Answer::Failed(failure) => Answer::Failed(failure),
            _ => Answer::Reject,
        };
        let lost = matches!(answer, Answer::Failed(Failure::Silence | Failure::Garbled));
        if !self.options.sequence || answer == Answer::Failed(Failure::Initialize) {
            self.link.doubt = None;
            self.tell(cx, write.mti, if lost { Answer::Unsure } else { answer });
        } else if let Some(doubt) = &mut self.link.doubt {
            // Sending it again at once could print it twice, so polls ask for the sequence bit first.
            doubt.otherwise = answer;
            let address = self.address(write.device);
            debug!("{address}: polling to learn whether the write arrived");
        }
    }

    fn still_in_doubt(&mut self, cx: &mut Context, answer: Answer<'_>) {
        let retries = self.retries();
        let Some(doubt) = &mut self.link.doubt else {
            return;
        };
        let failure = match answer {
            Answer::Failed(failure) => failure,
            _ => Failure::Silence,
        };
        doubt.tries += 1;
        doubt.ask_station |= failure == Failure::Error;
        let device = doubt.write.device;
        let tries = doubt.tries;
        if tries > retries || failure == Failure::Initialize {
            let address = self.address(device);
            debug!(
                "{address}: giving up, since {tries} polls did not tell whether the write arrived"
            );
            self.stop(cx, 0, job::given_up(failure, address, tries));
        }
    }
}
