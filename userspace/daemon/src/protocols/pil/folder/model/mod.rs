//! A folder drive under an HP-41, an HP-71B and a host that all act at random, and that is killed at
//! random. `OLDWIRE_STEPS` says how many steps are taken, and `OLDWIRE_SEED` the first seed.
//!
//! Whatever anyone writes holds a token of its own, by which the judge finds it again.

mod bus;
mod hp41;
mod hp71;
mod judge;
mod scenes;
mod sources;
mod user;

use std::cell::Cell;
use std::collections::BTreeMap;
use std::{io, thread};

use fastrand::Rng;

use self::bus::Bus;
use self::hp41::Hp41;
use self::hp71::Hp71;
use self::judge::Judge;

/// Each seed is a new folder, and takes this many steps.
const STEPS_A_SEED: u64 = 250;
/// On a real disc most of the time goes in waiting for it.
const WORKERS: u64 = 8;

thread_local! {
    /// How many more changes to the file system the drive lives to make, if it is to be killed.
    static LIFE: Cell<Option<u32>> = const { Cell::new(None) };
    static IS_DEAD: Cell<bool> = const { Cell::new(false) };
}

/// A drive that has been killed changes nothing more.
pub(super) fn survive() -> io::Result<()> {
    let life = LIFE.get();
    IS_DEAD.set(life == Some(0));
    LIFE.set(life.map(|life| life.saturating_sub(1)));
    match IS_DEAD.get() {
        true => Err(io::Error::other("killed")),
        false => Ok(()),
    }
}

struct World {
    random: Rng,
    bus: Bus,
    judge: Judge,
    hp41: Hp41,
    hp71: Hp71,
    /// How often each thing has happened.
    counts: BTreeMap<&'static str, u64>,
}

impl World {
    fn new(seed: u64) -> Self {
        let bus = Bus::new();
        Self {
            random: Rng::with_seed(seed),
            judge: Judge::new(bus.folder()),
            bus,
            hp41: Hp41::default(),
            hp71: Hp71::default(),
            counts: BTreeMap::new(),
        }
    }

    fn count(&mut self, what: &'static str) {
        *self.counts.entry(what).or_default() += 1;
    }

    fn step(&mut self) {
        match self.random.u32(..100) {
            0..32 => self.user_acts(),
            32..62 => self.hp41_acts(),
            62..92 => self.hp71_acts(),
            _ => self.kill(),
        }
        if self.random.u32(..100) < 60 {
            self.idle();
        }
    }

    fn idle(&mut self) {
        self.bus.idle();
        self.hp41.saves_since_idle = 0;
        self.judge.look();
    }

    /// Kills the drive as it goes idle or starts work, and perhaps again as it starts up.
    fn kill(&mut self) {
        LIFE.set(Some(self.random.u32(..6)));
        self.bus.idle();
        self.bus.wake();
        let was_at_work = IS_DEAD.get();
        LIFE.set(Some(0));
        self.bus.stop();
        LIFE.set(Some(self.random.u32(..12)));
        if self.bus.try_start().is_err() {
            assert!(IS_DEAD.get(), "the drive does not start");
            self.count("kills while starting");
        }
        LIFE.set(None);
        IS_DEAD.set(false);
        // The host goes on while the drive is down.
        if self.random.bool() {
            self.user_acts();
        }
        self.bus.stop();
        self.bus.try_start().unwrap();
        self.hp41.lose_place();
        self.count(if was_at_work {
            "kills at work"
        } else {
            "kills at rest"
        });
        self.idle();
    }

    /// At the end, every host file must be on the drive.
    fn finish(&mut self) {
        self.idle();
        let mut on_drive = Vec::new();
        for slot in self.bus.directory().iter().filter(|slot| slot.is_file()) {
            on_drive.extend(self.bus.read(slot.start, slot.sectors));
        }
        self.judge.all_are_served(&on_drive);
    }
}

fn setting(name: &str, usual: u64) -> u64 {
    std::env::var(name).map_or(usual, |value| value.parse().unwrap())
}

#[test]
fn nothing_is_lost_to_two_calculators_a_host_and_kills() {
    let seeds = setting("OLDWIRE_STEPS", 750).div_ceil(STEPS_A_SEED);
    let first = setting("OLDWIRE_SEED", 0);
    let run = |worker: u64| {
        let mut tallies = Vec::new();
        for seed in (first + worker..first + seeds).step_by(WORKERS as usize) {
            let mut world = World::new(seed);
            for step in 0..STEPS_A_SEED {
                world.judge.moment = format!("seed {seed}, step {step}");
                world.step();
            }
            world.finish();
            tallies.extend(world.counts);
        }
        tallies
    };
    let mut counts: BTreeMap<&str, u64> = BTreeMap::new();
    thread::scope(|scope| {
        let workers: Vec<_> = (0..WORKERS).map(|n| scope.spawn(move || run(n))).collect();
        for (what, count) in workers
            .into_iter()
            .flat_map(|worker| worker.join().unwrap())
        {
            *counts.entry(what).or_default() += count;
        }
    });
    println!("{} steps: {counts:#?}", seeds * STEPS_A_SEED);
    for needed in [
        "kills at work",
        "PRINT# to a file that the host took",
        "WRTRX",
    ] {
        assert!(
            counts.contains_key(needed),
            "the model never came to {needed}"
        );
    }
}
