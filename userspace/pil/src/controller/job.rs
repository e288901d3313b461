//! Carrying an operation out, to an honest outcome.

use oldwire_station::Outcome;

use super::fault::Fault;
use super::operation::Operation;
use super::options::Subset;
use super::service::poll_outcome;
use super::session::{LoopState, Session, UNADDRESS};
use super::wire::{Heard, Until};
use crate::identity::encode_entry;
use crate::{Address, Frame, Message, Target, record};

/// What else came of a job than its outcome.
#[derive(Debug, Default)]
pub(super) struct Aftermath {
    /// A waiting receive found nothing, or a question must wait, and it is to be tried again.
    pub nothing_yet: bool,
    /// The device that the client's name led to.
    pub found: Option<Address>,
    pub reserved: Option<Address>,
    /// Another controller has the loop, and this was its first frame.
    pub successor: Option<Frame>,
}

/// One request under way.
pub(super) struct Job<'a> {
    pub session: &'a mut Session,
    target: &'a Target,
    /// It may have had its effect.
    begun: bool,
    /// What it has read, which is given to the client even if it fails.
    pub heard: Heard,
    /// Bytes of a send that are known to have gone round.
    confirmed: usize,
    aftermath: Aftermath,
}

/// Runs `operation`, clearing the loop and trying again for as long as that is harmless.
pub(super) async fn run(
    session: &mut Session,
    target: &Target,
    operation: &Operation,
) -> (Outcome, Aftermath) {
    let mut job = Job {
        session,
        target,
        begun: false,
        heard: Heard::default(),
        confirmed: 0,
        aftermath: Aftermath::default(),
    };
    let mut retries = job.session.options.retries;
    loop {
        let prepared = job.prepare(operation).await;
        let result = match &prepared {
            Ok(()) => job.perform(operation).await,
            Err(fault) => Err(fault.clone()),
        };
        let fault = match result {
            Ok(outcome) => return (outcome, job.aftermath),
            Err(fault) => fault,
        };
        if fault.is_of_loop() || fault == Fault::LineDown {
            job.session.state = LoopState::Unknown;
            job.session.forget_addresses();
        }
        let deposed = fault == Fault::Unexpected(Message::Ifc.frame())
            && !job.session.options.has(Subset::System);
        job.aftermath.successor = deposed.then_some(Message::Ifc.frame());
        let reason_to_stop = if !fault.is_of_loop() {
            Some("clearing the loop would not cure it")
        } else if prepared.is_err() {
            // Clearing the loop has tries of its own, and they are used up.
            Some("the loop cannot be cleared")
        } else if deposed {
            Some("the system controller has taken the loop")
        } else if job.begun && !operation.is_repeatable() {
            Some("the device may have acted, and must not act twice")
        } else if job.session.wire.link.is_withdrawn() {
            Some("the request has been withdrawn")
        } else {
            (retries == 0).then_some("no retries are left")
        };
        if let Some(reason) = reason_to_stop {
            tracing::debug!("{target}: giving up, since {reason}: {fault}");
            let mut outcome = fault.outcome(job.begun).with_data(job.heard.bytes);
            outcome.arg = outcome.arg.max(job.confirmed as u32);
            return (outcome, job.aftermath);
        }
        retries -= 1;
        tracing::debug!("{target}: clearing the loop and trying again: {fault}");
    }
}

impl Job<'_> {
    async fn prepare(&mut self, operation: &Operation) -> Result<(), Fault> {
        match operation {
            Operation::Frames(_) => return Ok(()),
            Operation::InterfaceClear => self.session.state = LoopState::Unknown,
            _ => {}
        }
        self.session.restore().await
    }

    /// Marks the point of no return.
    pub fn begin(&mut self) -> Result<(), Fault> {
        if self.session.wire.link.is_withdrawn() {
            return Err(Fault::Withdrawn);
        }
        self.begun = true;
        Ok(())
    }

    /// Has the request put back in the queue, so that others can use the loop meanwhile. The
    /// outcome is never seen.
    pub fn try_later(&mut self) -> Outcome {
        self.aftermath.nothing_yet = true;
        Outcome::cancelled()
    }

    pub async fn device(&mut self) -> Result<Address, Fault> {
        let address = self.session.find(self.target).await?;
        self.aftermath.found = Some(address);
        Ok(address)
    }

    async fn perform(&mut self, operation: &Operation) -> Result<Outcome, Fault> {
        let done = Outcome::delivered();
        match operation {
            Operation::Send { ddl, data, end } => {
                let device = self.device().await?;
                if self.session.answers.is_abandoned(device)
                    && !self.discard_answers(device).await?
                {
                    return Ok(self.try_later());
                }
                self.send(*ddl, data, *end).await
            }
            Operation::Receive {
                ddt,
                limit,
                wait,
                listeners,
            } => self.receive(*ddt, *limit, *wait, listeners).await,
            Operation::Ask { data, patience } => self.ask(data, *patience).await,
            Operation::Addressed(command, others) => {
                self.addressed(*command, others).await.map(|()| done)
            }
            Operation::Universal(command) => self.universal(*command).await.map(|()| done),
            Operation::Remote => self.remote().await.map(|()| done),
            Operation::Scan { whole } => self.scan(*whole).await,
            Operation::Identify { whole } => {
                let address = self.session.locate(self.target).await?;
                self.aftermath.found = Some(address);
                let mut data = Vec::new();
                let identity = self.session.identify(address).await?;
                identity.encode(*whole, &mut data);
                Ok(done.with_data(data))
            }
            Operation::Status => {
                let address = self.device().await?;
                let status = self.session.status(address).await?;
                Ok(done
                    .with_data(status.ok_or(Fault::Cannot(address, "does not report a status"))?))
            }
            Operation::SerialPoll => self.serial_poll().await,
            Operation::ParallelPoll => Ok(poll_outcome(self.session.parallel_poll().await?)),
            Operation::InterfaceClear => {
                self.session.forget_addresses();
                Ok(done)
            }
            Operation::PassControl => self.pass_control().await.map(|()| done),
            Operation::Frames(frames) => self.frames(frames).await,
            Operation::Reserve => {
                self.aftermath.reserved = Some(self.device().await?);
                Ok(done)
            }
            Operation::Capacity => self.capacity().await,
            Operation::ReadSectors {
                first,
                count,
                any_medium,
            } => self.read_sectors(*first, *count, *any_medium).await,
            Operation::WriteSectors { first, data } => {
                self.write_sectors(*first, data).await.map(|()| done)
            }
            Operation::Format => self.format().await.map(|()| done),
        }
    }

    /// Tidies up after the work is done. A fault here is the next request's to cure.
    pub async fn unaddress(&mut self) {
        let _ = self.end_transfer().await;
    }

    /// Tidies up after data. Frames have no numbers, so a second copy of the last byte shows only
    /// here, in the place of a command; the listener may have taken it, so that is a failure.
    async fn end_transfer(&mut self) -> Result<(), Fault> {
        let Err(fault) = self.session.wire.commands(UNADDRESS).await else {
            return Ok(());
        };
        tracing::debug!("unaddressing after a transfer failed: {fault}");
        self.session.state = LoopState::Unknown;
        self.session.forget_addresses();
        match fault.is_stray_byte() {
            true => Err(fault),
            false => Ok(()),
        }
    }

    pub async fn send(
        &mut self,
        ddl: Option<u8>,
        data: &[u8],
        end: bool,
    ) -> Result<Outcome, Fault> {
        let address = self.device().await?;
        let addressed = self.session.listeners(&[address]).await;
        // Once its address is out, the listener may have taken a stray byte, and would read that as
        // the start of a second try.
        self.begun = addressed.as_ref().is_err_and(Fault::is_stray_byte)
            && self.session.wire.returned >= UNADDRESS.len();
        addressed?;
        self.begin()?;
        self.session.answers.told(address);
        let mut frames: Vec<Frame> = ddl.map(|n| Message::Ddl(n).frame()).into_iter().collect();
        let commands = frames.len();
        frames.extend(crate::Talk { bytes: data, end }.frames());
        let result = self.session.wire.source(frames).await;
        self.confirmed = self.session.wire.returned.saturating_sub(commands);
        result?;
        self.end_transfer().await?;
        Ok(Outcome::delivered().with_arg(self.confirmed as u32))
    }

    async fn devices(&mut self, targets: &[Target]) -> Result<Vec<Address>, Fault> {
        let mut addresses = Vec::new();
        for target in targets {
            addresses.push(self.session.find(target).await?);
        }
        Ok(addresses)
    }

    async fn receive(
        &mut self,
        ddt: Option<u8>,
        limit: usize,
        wait: bool,
        listeners: &[Target],
    ) -> Result<Outcome, Fault> {
        let address = self.device().await?;
        let listeners = self.devices(listeners).await?;
        if listeners.contains(&address) {
            // Its talk address would end its listening, and the data would come round as if taken.
            let note = format!("device {address} cannot be both the talker and a listener");
            return Err(Fault::Invalid(note));
        }
        let mut frames = vec![Message::Unl.frame()];
        frames.extend(
            listeners
                .iter()
                .flat_map(|listener| listener.listen())
                .chain(address.talk()),
        );
        self.session.wire.source(frames).await?;
        self.begin()?;
        if let Some(number) = ddt {
            self.session.wire.commands([Message::Ddt(number)]).await?;
        }
        if wait {
            // A client that waits expects an answer, which may still come after it has gone.
            let limit = self.session.wire.link.now() + self.session.options.timeout;
            self.session.answers.expect(address, limit);
        }
        self.session
            .wire
            .hear(Message::Sda, Until { limit, end: true }, &mut self.heard)
            .await?;
        self.end_transfer().await?;
        let Heard { bytes, end, .. } = std::mem::take(&mut self.heard);
        if wait && bytes.is_empty() {
            tracing::debug!("device {address} has nothing to say yet; it will be asked again");
            return Ok(self.try_later());
        }
        let more = limit > 0 && bytes.len() == limit && !end;
        if !bytes.is_empty() {
            self.session.answers.heard(address);
            for &listener in &listeners {
                self.session.answers.told(listener);
            }
        }
        if more {
            // The rest of this message is as stale to the next asker as a whole one.
            self.session.answers.told(address);
        }
        Ok(Outcome::delivered()
            .with_data(bytes)
            .with_arg(end.into())
            .with_more(more))
    }

    async fn addressed(&mut self, command: Message, others: &[Target]) -> Result<(), Fault> {
        let mut addresses = vec![self.device().await?];
        addresses.extend(self.devices(others).await?);
        self.session.listeners(&addresses).await?;
        self.begin()?;
        self.session.wire.commands([command]).await?;
        for address in addresses {
            match command {
                Message::Sdc => self.session.answers.cleared(address),
                // An instrument that is triggered takes a reading, and keeps it until it is read.
                Message::Get => self.session.answers.told(address),
                _ => {}
            }
        }
        self.unaddress().await;
        Ok(())
    }

    async fn universal(&mut self, command: Message) -> Result<(), Fault> {
        if let (Message::Dcl | Message::Lpd, Some(&address)) =
            (command, self.session.reserved.first())
        {
            return Err(Fault::Reserved(address));
        }
        self.begin()?;
        match command {
            Message::Llo => self.session.wire.commands([Message::Ren]).await?,
            // A device that stays on may then wake the loop.
            Message::Lpd if self.session.options.asynchronous => {
                self.session.wire.commands([Message::Ear]).await?
            }
            _ => {}
        }
        self.session.wire.commands([command]).await?;
        if command == Message::Dcl {
            self.session.answers.forget();
        }
        if command == Message::Lpd {
            self.session.state = LoopState::PoweredDown;
            self.session.forget_addresses();
        }
        Ok(())
    }

    async fn remote(&mut self) -> Result<(), Fault> {
        if *self.target == Target::Loop {
            return self.universal(Message::Ren).await;
        }
        let address = self.device().await?;
        self.universal(Message::Ren).await?;
        self.session.listeners(&[address]).await?;
        self.unaddress().await;
        Ok(())
    }

    async fn scan(&mut self, whole: bool) -> Result<Outcome, Fault> {
        self.session.forget_addresses();
        let mut data = Vec::new();
        for address in self.session.addresses().await? {
            self.session
                .identify(address)
                .await?
                .encode(whole, &mut data);
        }
        self.unaddress().await;
        Ok(Outcome::delivered().with_data(data))
    }

    async fn serial_poll(&mut self) -> Result<Outcome, Fault> {
        let mut data = Vec::new();
        for (address, status) in self.session.serial_poll().await? {
            encode_entry(address, &status, &mut data);
        }
        Ok(Outcome::delivered().with_data(data))
    }

    async fn pass_control(&mut self) -> Result<(), Fault> {
        let address = self.device().await?;
        self.session.talker(address).await?;
        self.begin()?;
        let take = Message::Tct.frame();
        let timeout = self.session.options.timeout;
        match self.session.wire.link.listen(Some(take), timeout).await? {
            None => Err(Fault::Broken),
            Some(back) if back == take => Err(Fault::Cannot(address, "would not take control")),
            Some(first) => {
                self.aftermath.successor = Some(first);
                Ok(())
            }
        }
    }

    async fn frames(&mut self, frames: &[Frame]) -> Result<Outcome, Fault> {
        if let Some(&address) = self.session.reserved.first() {
            return Err(Fault::Reserved(address));
        }
        self.session.state = LoopState::Unknown;
        self.session.forget_addresses();
        self.session.answers.forget();
        self.session.unconfigured |= frames.contains(&Message::Aau.frame());
        for &frame in frames {
            self.begin()?;
            let back = self
                .session
                .wire
                .exchange(frame, self.session.options.timeout)
                .await?;
            self.heard.bytes.extend(record::encode([back]));
        }
        Ok(Outcome::delivered().with_data(std::mem::take(&mut self.heard.bytes)))
    }
}
