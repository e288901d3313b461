// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! Limits on what the lines' users can make the machine do, shared by all lines.

use core::time::Duration;

use kernel::sync::atomic::{Atomic, Relaxed};

use crate::engine::Instant;
use crate::os::{self, thread::Running};

/// The lines' threads together get one part in so many of a CPU's time.
const SHARE: u32 = 12;
/// A longer turn is charged as this long. No turn has that much to do, so the CPU was taken away,
/// by firmware or by a virtual machine's host.
const LONGEST_TURN: Duration = Duration::from_millis(4);
/// A write to a tty costs about this many times its own time, with the interrupts, the worker and
/// the reader that it sets off.
const WRITE_FACTOR: u32 = 5;
/// At its full price, this pays for 5 ms of work.
const CPU_SAVINGS: Duration = Duration::from_millis(60);
/// A flood leaves so much to be saved before it goes on, so that quiet lines seldom find a debt.
const CPU_RESERVE: Duration = Duration::from_millis(20);
/// All the resting threads together look no more often than this at whether they may go on.
const LOOK_SPACING: Duration = Duration::from_millis(1);
/// Sending a record and dropping RTS takes fewer turns than this, unless the record has no end.
const MOST_PUT_OFF: u32 = 16;
/// The time that pays for one uevent. udev takes some milliseconds over each.
const UEVENT_PRICE: Duration = Duration::from_millis(500);

static CPU: Ration = Ration::new(CPU_SAVINGS);
static UEVENTS: Ration = Ration::new(Duration::from_secs(2));
static CENSUS: Census = Census {
    period: Atomic::new(0),
    present: Atomic::new(0),
    past: Atomic::new(0),
    resting: Atomic::new(0),
};

/// Something that is paid for with the passing of time, of which only so much can be saved up.
struct Ration {
    most_saved: Duration,
    /// When all that has been taken is paid for, in nanoseconds.
    paid_at: Atomic<u64>,
}

impl Ration {
    const fn new(most_saved: Duration) -> Self {
        Self {
            most_saved,
            paid_at: Atomic::new(0),
        }
    }

    fn paid_at(&self) -> Instant {
        Instant::from_nanos(self.paid_at.load(Relaxed))
    }

    /// Returns when this is paid for, which is already past while there are savings.
    fn take(&self, now: Instant, price: Duration) -> Instant {
        let oldest = Instant::ZERO + (now - Instant::ZERO).saturating_sub(self.most_saved);
        let mut before = self.paid_at.load(Relaxed);
        loop {
            let after = Instant::from_nanos(before).max(oldest) + price;
            match self.paid_at.cmpxchg(before, after.as_nanos(), Relaxed) {
                Ok(_) => return after,
                Err(found) => before = found,
            }
        }
    }

    /// Writes off any debt beyond what could be saved, so that a flood's end is soon felt.
    fn forgive(&self, now: Instant) {
        let latest = (now + self.most_saved).as_nanos();
        if self.paid_at.load(Relaxed) > latest {
            self.paid_at.store(latest, Relaxed);
        }
    }
}

/// Counts the threads that want the CPU. A race miscounts by one, for one period.
struct Census {
    period: Atomic<u64>,
    /// How many have worked in this period, and in the one before.
    present: Atomic<u32>,
    past: Atomic<u32>,
    /// A rest can outlast a period.
    resting: Atomic<u32>,
}

impl Census {
    /// A period is 2 to this power, in nanoseconds: 134 ms.
    const PERIOD_BITS: u32 = 27;

    /// Counts the caller, unless it was `counted_in` this period. Returns how many there are.
    fn count(&self, now: Instant, counted_in: &mut u64) -> u32 {
        let period = now.as_nanos() >> Self::PERIOD_BITS;
        if self.period.xchg(period, Relaxed) < period {
            self.past.store(self.present.xchg(0, Relaxed), Relaxed);
        }
        if core::mem::replace(counted_in, period) != period {
            self.present.fetch_add(1, Relaxed);
        }
        let working = self.present.load(Relaxed).max(self.past.load(Relaxed));
        working.max(self.resting.load(Relaxed) + 1)
    }
}

/// Books one uevent, and returns when it may be sent.
pub(crate) fn book_uevent() -> Instant {
    UEVENTS.take(os::now(), UEVENT_PRICE)
}

/// What a thread has done in a turn.
#[derive(Clone, Copy)]
pub(crate) enum Work {
    /// Work that is all its own.
    Own,
    /// Fill for a tty, which goes on without any call of the user's, and makes work for others.
    Fill,
    /// Its own work, after which RTS is still up. A rest now would jam the bus.
    Sending,
    /// A clock's edge, whose highest rate the line's maker has set. It is not rationed.
    Edge,
}

/// One real-time thread's account.
pub(crate) struct Meter {
    charged: Duration,
    /// Its own part of the share.
    part: Ration,
    counted_in: u64,
    /// How many turns in a row have put a rest off.
    put_off: u32,
}

impl Meter {
    pub(crate) fn new() -> Self {
        Self {
            charged: Duration::ZERO,
            part: Ration::new(CPU_SAVINGS),
            counted_in: 0,
            put_off: 0,
        }
    }

    /// Charges the thread for its CPU time, and returns when that is paid for if it must rest.
    ///
    /// It must if the lines are over their share, and it is over an equal part of that. So a line
    /// that does little stays prompt beside a flood.
    pub(crate) fn charge(&mut self, thread: &Running, work: Work) -> Option<Instant> {
        let factor = match work {
            Work::Own | Work::Sending => SHARE,
            Work::Fill => SHARE * WRITE_FACTOR,
            Work::Edge => return None,
        };
        self.put_off = match work {
            Work::Sending => self.put_off.saturating_add(1),
            _ => 0,
        };
        let used = thread.cpu_time();
        let turn = used.saturating_sub(core::mem::replace(&mut self.charged, used));
        let price = turn.min(LONGEST_TURN) * factor;
        let now = os::now();
        let parts = CENSUS.count(now, &mut self.counted_in);
        if CPU.take(now, price) <= now {
            return None;
        }
        CPU.forgive(now);
        let paid_at = self.part.take(now, price.saturating_mul(parts));
        let is_put_off = (1..=MOST_PUT_OFF).contains(&self.put_off);
        (paid_at > now && !is_put_off).then_some(paid_at)
    }

    fn saved_at() -> Instant {
        CPU.paid_at() + CPU_RESERVE
    }

    /// Sleeps until its own part is paid for, or until the lines have some savings again.
    ///
    /// The census also counts threads that want very little. Without the second way out, their
    /// parts would go unused while this one slept.
    pub(crate) fn rest(&self, thread: &Running, paid_at: Instant) {
        CENSUS.resting.fetch_add(1, Relaxed);
        loop {
            let spacing = LOOK_SPACING.saturating_mul(CENSUS.resting.load(Relaxed));
            let look_at = Self::saved_at().max(os::now() + spacing).min(paid_at);
            thread.sleep_until(look_at);
            let now = os::now();
            let is_stopped = now < look_at;
            if is_stopped || now >= paid_at || now >= Self::saved_at() {
                break;
            }
        }
        CENSUS.resting.fetch_add(1_u32.wrapping_neg(), Relaxed);
        self.part.forgive(os::now());
    }
}
