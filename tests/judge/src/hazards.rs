//! The plan's strike and line fault, waiting for their moments. Whatever carries the line reports
//! each transmission here.

use std::sync::{Mutex, MutexGuard};
use std::thread::sleep;

use crate::plan::{LineFault, Mishap, Moment, Strike};
use crate::process::Handle;

/// After a late reply, so many more are slow. Each then comes alone, when the next request has gone.
const SLOW_REPLIES: usize = 4;

#[derive(Default)]
pub(crate) struct Hazards(Mutex<State>);

#[derive(Default)]
struct State {
    strike: Option<(Strike, Handle)>,
    fault: Option<LineFault>,
    /// Since the strike was aimed.
    transmissions: usize,
    /// Since the fault was set.
    replies: usize,
    struck: bool,
    faulted: bool,
    over: bool,
}

impl Hazards {
    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().expect("no holder panics")
    }

    /// Aims the strike at a process. If it goes by the clock, this waits and makes it.
    pub fn aim(&self, strike: Strike, process: &Handle) {
        match strike.moment {
            Moment::After(time) => {
                sleep(time);
                self.state().struck = process.signal(strike.signal);
            }
            Moment::Transmission { .. } => {
                let mut state = self.state();
                state.strike = Some((strike, process.clone()));
                state.transmissions = 0;
            }
        }
    }

    pub fn set_fault(&self, fault: Option<LineFault>) {
        let mut state = self.state();
        state.fault = fault;
        state.replies = 0;
    }

    /// Calls off whatever has not happened yet.
    pub fn disarm(&self) {
        let mut state = self.state();
        state.strike = None;
        if !state.faulted {
            state.fault = None;
        }
    }

    /// Counts a transmission, which `pass` sends on its way. The strike may come before or after.
    pub fn transmission(&self, pass: impl FnOnce()) {
        self.strike_if_due(false);
        pass();
        self.strike_if_due(true);
        self.state().transmissions += 1;
    }

    fn strike_if_due(&self, has_passed: bool) {
        let mut state = self.state();
        let count = state.transmissions;
        let due = state.strike.take_if(|(strike, _)| match strike.moment {
            Moment::Transmission { number, passed } => number <= count && passed == has_passed,
            Moment::After(_) => false,
        });
        if let Some((strike, process)) = due {
            state.struck = process.signal(strike.signal);
            drop(state);
            sleep(strike.pause);
        }
    }

    /// Counts a reply, and says what is to befall it.
    pub fn reply(&self) -> Option<Mishap> {
        let mut state = self.state();
        let count = state.replies;
        state.replies += 1;
        let fault = state.fault?;
        let since = count.checked_sub(fault.reply)?;
        if since == 0 {
            state.faulted = true;
            return Some(fault.mishap);
        }
        drop(state);
        if fault.mishap == Mishap::Late && since <= SLOW_REPLIES {
            sleep(fault.pause);
        }
        None
    }

    /// Notes that a program has left its socket in mid-exchange.
    pub fn note_departure(&self) {
        self.state().struck = true;
    }

    /// How many replies have passed since the clients began.
    pub fn replies(&self) -> usize {
        self.state().replies
    }

    pub fn has_struck(&self) -> bool {
        self.state().struck
    }

    pub fn has_faulted(&self) -> bool {
        self.state().faulted
    }

    /// Tells the relay and the peers to go.
    pub fn end_trial(&self) {
        self.state().over = true;
    }

    pub fn is_over(&self) -> bool {
        self.state().over
    }
}
