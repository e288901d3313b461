//! Using a drive.

use std::time::Duration;

use oldwire_station::Outcome;

use super::fault::Fault;
use super::job::Job;
use super::wire::{Heard, Until};
use crate::devices::SECTOR;
use crate::filbert::{CASSETTE_SECTORS, GEOMETRY_LEN, MAX_SECTORS, big_endian, ddl, ddt};
use crate::identity::{DRIVE_CLASS, MAX_ANSWER};
use crate::{Address, Identity, Message, Talk, code, status};

const BUSY_POLL: Duration = Duration::from_millis(50);
/// Formatting a cassette takes minutes.
const BUSY_LIMIT: Duration = Duration::from_secs(600);

impl Job<'_> {
    async fn drive(&mut self) -> Result<Identity, Fault> {
        let address = self.device().await?;
        let identity = self.session.identify(address).await?;
        match identity.accessory {
            Some(accessory) if accessory >> 4 == DRIVE_CLASS => Ok(identity),
            _ => Err(Fault::Invalid(format!("device {address} is not a drive"))),
        }
    }

    /// Sends a DDL and its data, and then waits for the drive, which is left as the talker.
    async fn order(&mut self, drive: Address, number: u8, data: Talk<'_>) -> Result<(), Fault> {
        let mut frames = vec![Message::Unl.frame()];
        frames.extend(
            drive
                .listen()
                .chain([Message::Ddl(number).frame()])
                .chain(data.frames()),
        );
        frames.extend([Message::Unl.frame()].into_iter().chain(drive.talk()));
        self.session.wire.source(frames).await?;
        self.wait_idle(drive).await
    }

    /// Reads the talker's status until it is not busy.
    async fn wait_idle(&mut self, drive: Address) -> Result<(), Fault> {
        let link = self.session.wire.link.clone();
        let limit = link.now() + BUSY_LIMIT;
        let mut waiting = false;
        loop {
            let status = self.session.wire.answer(Message::Sst, MAX_ANSWER).await?;
            let first = status.and_then(|bytes| bytes.first().copied());
            match first.ok_or(Fault::Cannot(drive, "does not report a status"))? & !status::SERVICE
            {
                ..status::FIRST_ERROR | status::SYSTEM => return Ok(()),
                status::BUSY..status::SERVICE if link.is_withdrawn() => {
                    return Err(Fault::Withdrawn);
                }
                status::BUSY..status::SERVICE if link.now() >= limit => return Err(Fault::Stalled),
                status::BUSY..status::SERVICE => {
                    if !std::mem::replace(&mut waiting, true) {
                        tracing::debug!("drive {drive} is busy; waiting up to {BUSY_LIMIT:?}");
                    }
                    link.listen(None, BUSY_POLL).await?;
                }
                code => return Err(Fault::Drive { code }),
            }
        }
    }

    /// A drive reports a new medium, or an error from before, once; so a seek gets a second try.
    /// Without `any_medium` a new one is a refusal, since the caller's plans were made for the old.
    async fn seek(&mut self, drive: Address, sector: u32, any_medium: bool) -> Result<(), Fault> {
        let bytes = (sector as u16).to_be_bytes();
        match self.order(drive, ddl::SEEK, Talk::plain(&bytes)).await {
            Err(fault @ Fault::Drive { code }) if any_medium || code != status::NEW_MEDIUM => {
                tracing::debug!("drive {drive}: seeking sector {sector} again: {fault}");
                self.order(drive, ddl::SEEK, Talk::plain(&bytes)).await
            }
            result => result,
        }
    }

    /// The HP 82161A is known by having no device ID.
    pub async fn capacity(&mut self) -> Result<Outcome, Fault> {
        let drive = self.drive().await?;
        match self.seek(drive.address, 0, true).await {
            // A tape whose first sector is lost has a size all the same, and may need rescuing.
            Err(Fault::Drive { code }) if status::UNREADABLE.contains(&code) => {
                tracing::debug!("drive {}: sector 0 gives status {code}", drive.address);
            }
            result => result?,
        }
        let sectors = match drive.id.is_empty() {
            true => CASSETTE_SECTORS,
            false => self.stated_size(drive.address).await?,
        };
        self.unaddress().await;
        Ok(match sectors {
            // No medium is smaller, so this guess lets no write pass the end.
            0 => Outcome::delivered()
                .with_arg(CASSETTE_SECTORS)
                .with_data([code::CAPACITY_GUESSED]),
            _ => Outcome::delivered().with_arg(sectors.min(MAX_SECTORS)),
        })
    }

    /// The number of sectors that the talker says it has, or 0.
    async fn stated_size(&mut self, drive: Address) -> Result<u32, Fault> {
        if let Some(geometry) = self.reply(ddt::SEND_GEOMETRY, GEOMETRY_LEN).await? {
            let dimensions = geometry.chunks(4).map(big_endian);
            return Ok(dimensions.fold(1, u32::saturating_mul));
        }
        let Some(last) = self.reply(ddt::SEND_LAST_SECTOR, 2).await? else {
            return Ok(0);
        };
        // Emulators disagree on whether this is the last sector or the count; a seek settles it.
        let last = big_endian(&last);
        match self.seek(drive, last, true).await {
            Err(Fault::Drive {
                code: status::OUT_OF_RANGE,
            }) => Ok(last),
            Ok(()) | Err(Fault::Drive { .. }) => Ok(last + 1),
            Err(fault) => Err(fault),
        }
    }

    async fn reply(&mut self, number: u8, len: usize) -> Result<Option<Vec<u8>>, Fault> {
        self.session.wire.commands([Message::Ddt(number)]).await?;
        Ok(self
            .session
            .wire
            .answer(Message::Sda, len)
            .await?
            .filter(|bytes| bytes.len() == len))
    }

    /// If a sector cannot be read, those before it are left in `heard`.
    pub async fn read_sectors(
        &mut self,
        first: u32,
        count: u32,
        any_medium: bool,
    ) -> Result<Outcome, Fault> {
        let drive = self.drive().await?.address;
        self.heard.bytes.clear();
        match self.read_run(drive, first, count, any_medium).await {
            // A drive reads ahead, so its error may belong to any sector of the run, or to the next.
            Err(fault @ Fault::Drive { code })
                if count > 1 && (any_medium || code != status::NEW_MEDIUM) =>
            {
                tracing::debug!(
                    "drive {drive}: reading one sector at a time from {first}: {fault}"
                );
                for sector in first..first + count {
                    self.read_run(drive, sector, 1, any_medium).await?;
                }
            }
            result => result?,
        }
        self.unaddress().await;
        Ok(Outcome::delivered().with_data(std::mem::take(&mut self.heard.bytes)))
    }

    async fn read_run(
        &mut self,
        drive: Address,
        first: u32,
        count: u32,
        any_medium: bool,
    ) -> Result<(), Fault> {
        if self.session.wire.link.is_withdrawn() {
            return Err(Fault::Withdrawn);
        }
        self.seek(drive, first, any_medium).await?;
        self.session
            .wire
            .commands([Message::Ddt(ddt::READ)])
            .await?;
        self.wait_idle(drive).await?;
        let limit = count as usize * SECTOR;
        let mut run = Heard::default();
        self.session
            .wire
            .hear(Message::Sda, Until { limit, end: false }, &mut run)
            .await?;
        let whole = run.bytes.len() == limit;
        if count > 1 || !whole {
            self.wait_idle(drive).await?;
        }
        if !whole {
            return Err(Fault::Drive {
                code: status::END_OF_MEDIUM,
            });
        }
        self.heard.bytes.extend(run.bytes);
        Ok(())
    }

    pub async fn write_sectors(&mut self, first: u32, data: &[u8]) -> Result<(), Fault> {
        let drive = self.drive().await?.address;
        self.seek(drive, first, false).await?;
        self.begin()?;
        self.order(
            drive,
            ddl::WRITE,
            Talk {
                bytes: data,
                end: true,
            },
        )
        .await?;
        self.unaddress().await;
        Ok(())
    }

    pub async fn format(&mut self) -> Result<(), Fault> {
        let drive = self.drive().await?.address;
        // An old error is read first, so that it is not taken for the format's.
        self.session.status(drive).await?;
        self.begin()?;
        self.order(drive, ddl::FORMAT, Talk::plain(&[])).await?;
        self.unaddress().await;
        Ok(())
    }
}
