//! When a drive has its medium, and when others may.

use std::time::Duration;

use oldwire_station::{Cause, Instant, Outcome};

use crate::devices::patience::Patience;
use crate::devices::{Acquired, Medium, SECTOR, Sector};
use crate::filbert::MAX_SECTORS;
use crate::status;

/// The medium is kept this long after its last use. An HP-41 takes up to 1.6 s over one sector,
/// and nothing on the loop says when an operation is over.
const IDLE: Duration = Duration::from_secs(3);
/// It is kept this long after the drive is unaddressed, which an HP-41 does in mid-operation too.
const UNADDRESSED: Duration = Duration::from_secs(1);
/// A frame is held this long for an editor to finish, which is less than controllers wait.
const LOCK_WAIT: Duration = Duration::from_millis(900);
const LOCK_RETRY: Duration = Duration::from_millis(20);

pub(super) struct Deck {
    medium: Box<dyn Medium>,
    /// The last attempt to take the medium, until the drive goes idle.
    state: Option<Acquired>,
    /// It is another medium, or may be.
    changed: bool,
    /// Something else has written to it while the drive was idle.
    edited: bool,
    /// It changed while the drive was using it, and the controller has not been told.
    pub swapped: bool,
    ejected: bool,
    protected: bool,
    /// The configuration forbids writing, whatever clients say.
    always_protected: bool,
    used: bool,
    /// The medium is to be released no later than this from now.
    linger: Option<Duration>,
    idle_at: Option<Instant>,
    patience: Patience,
}

impl Deck {
    pub fn new(medium: Box<dyn Medium>, protected: bool) -> Self {
        Self {
            medium,
            state: None,
            changed: false,
            edited: false,
            swapped: false,
            ejected: false,
            protected,
            always_protected: protected,
            used: false,
            linger: None,
            idle_at: None,
            patience: Patience::default(),
        }
    }

    fn is_held(&self) -> bool {
        matches!(self.state, Some(Acquired::Same | Acquired::Changed))
    }

    pub fn acquire(&mut self) -> Result<(), u8> {
        if self.is_held() && !self.medium.is_current() {
            tracing::debug!("a drive's medium has changed while it was in use");
            self.medium.release();
            self.state = None;
            self.changed = true;
            self.swapped = true;
        }
        if !self.is_held() && !self.ejected {
            self.state = Some(self.medium.acquire());
            self.edited |= self.state == Some(Acquired::Changed);
            self.used = true;
        }
        if self.is_held() {
            Ok(())
        } else {
            Err(status::NO_MEDIUM)
        }
    }

    /// Corrects buffer 1 for any change of the medium, and says whether `position` still holds.
    pub fn carry_over(&mut self, buffer: &mut Sector, position: u32) -> bool {
        let is_edited = std::mem::take(&mut self.edited);
        if std::mem::take(&mut self.changed) {
            *buffer = [0; SECTOR];
            return false;
        }
        !is_edited || self.medium.carry_over(buffer, position)
    }

    /// Whether to hold a frame because an editor has the medium.
    pub fn wait_for_lock(&mut self, now: Instant) -> bool {
        if self.state != Some(Acquired::Locked) {
            self.patience = Patience::default();
            return false;
        }
        let holding = self.patience.hold(now, LOCK_WAIT, LOCK_RETRY);
        match holding {
            true => tracing::debug!("a drive holds a frame: an editor has its medium"),
            false => tracing::debug!("a drive reports no medium: an editor has kept it too long"),
        }
        holding
    }

    pub fn touch(&mut self, now: Instant) {
        self.idle_at = Some(now + IDLE);
        self.linger = None;
    }

    pub fn unaddressed(&mut self) {
        self.linger = Some(UNADDRESSED);
    }

    pub fn interface_cleared(&mut self) {
        self.linger = Some(Duration::ZERO);
        self.swapped = false;
    }

    /// As [`touch`](Self::touch), at the next [`attend`](Self::attend).
    pub fn touch_later(&mut self) {
        self.used = true;
    }

    pub fn attend(&mut self, now: Instant) {
        self.patience.attend(now);
        if std::mem::take(&mut self.used) {
            self.idle_at = Some(now + IDLE);
        }
        if let Some(linger) = self.linger.take() {
            self.idle_at = self.idle_at.map(|idle_at| idle_at.min(now + linger));
        }
        if now.reached(self.idle_at) {
            if self.is_held() {
                self.medium.release();
            }
            self.state = None;
            self.idle_at = None;
            self.swapped = false;
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        Instant::earliest(self.idle_at, self.patience.deadline())
    }

    pub fn dimensions(&self) -> [u32; 3] {
        self.medium.dimensions()
    }

    pub fn sectors(&self) -> u32 {
        self.dimensions()
            .into_iter()
            .fold(1, u32::saturating_mul)
            .min(MAX_SECTORS)
    }

    pub fn check_range(&self, sector: u32) -> Result<(), u8> {
        if sector < self.sectors() {
            Ok(())
        } else {
            Err(status::OUT_OF_RANGE)
        }
    }

    fn check_writable(&self) -> Result<(), u8> {
        if self.protected {
            Err(status::PROTECTED)
        } else {
            Ok(())
        }
    }

    pub fn read(&mut self, sector: u32) -> Result<Sector, u8> {
        self.check_range(sector)?;
        self.medium.read(sector)
    }

    pub fn write(&mut self, sector: u32, bytes: &Sector) -> Result<(), u8> {
        self.check_writable()?;
        self.check_range(sector)?;
        self.medium.write(sector, bytes)
    }

    pub fn format(&mut self) -> Result<(), u8> {
        self.check_writable()?;
        self.medium.format()
    }

    /// With no name, it puts back the medium that was taken out.
    pub fn insert(&mut self, name: &str) -> Outcome {
        self.when_idle(|deck| {
            if !name.is_empty() {
                deck.medium.insert(name)?;
            }
            deck.ejected = false;
            deck.changed = true;
            Ok(())
        })
    }

    pub fn eject(&mut self) -> Outcome {
        self.when_idle(|deck| {
            deck.ejected = true;
            deck.changed = true;
            deck.state = None;
            Ok(())
        })
    }

    pub fn protect(&mut self, protected: bool) -> Outcome {
        if self.always_protected && !protected {
            let note = "the configuration write-protects this drive";
            return Outcome::not_delivered(Cause::FORBIDDEN, note);
        }
        self.when_idle(|deck| {
            deck.protected = protected;
            Ok(())
        })
    }

    fn when_idle(&mut self, change: impl FnOnce(&mut Self) -> Result<(), String>) -> Outcome {
        if self.is_held() {
            let note = "the loop is using the drive; try again when it is idle";
            return Outcome::not_delivered(Cause::BUSY, note);
        }
        change(self).map_or_else(Outcome::invalid, |()| Outcome::delivered())
    }
}

impl Drop for Deck {
    fn drop(&mut self) {
        if self.is_held() {
            self.medium.release();
        }
    }
}
