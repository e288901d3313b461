//! The control station, with a tn3270 connection for each display.

use std::collections::BTreeMap;
use std::convert::Infallible;

use oldwire_ibm3270::Control;

use super::driver::Driver;
use super::session::Session;
use super::{Device, Event, Host, News, Plan, Reason};
use crate::dcs1c::Adapter;
use crate::{Endpoint, JobError, Progress};

/// Polls and selects the clusters of `plan`, and gives each display that is on its own connection to
/// `host`. A line, a cluster or a host that is down is waited for, so it ends only by a stop, or by the
/// loss of the daemon or of its turn.
pub fn control(
    endpoint: &mut Endpoint<Adapter>,
    plan: Plan,
    host: &Host,
    report: impl FnMut(News<'_>),
) -> JobError {
    let mut gateway = Gateway {
        control: Control::new(plan),
        host,
        sessions: BTreeMap::new(),
        report,
        inputs: 0,
    };
    let Err(reason) = Driver::new(endpoint).and_then(|mut driver| {
        let result = gateway.run(&mut driver);
        driver.leave(true);
        result
    });
    JobError::new(reason, Progress::new(gateway.inputs, "input"))
}

struct Gateway<'a, R> {
    control: Control,
    host: &'a Host,
    sessions: BTreeMap<Device, Session<'a>>,
    report: R,
    inputs: u64,
}

impl<R: FnMut(News<'_>)> Gateway<'_, R> {
    fn run(&mut self, driver: &mut Driver<'_>) -> Result<Infallible, Reason> {
        loop {
            let mut moved = driver.advance(&mut self.control)?;
            while let Some(event) = self.control.next_event() {
                self.follow(event);
            }
            for session in self.sessions.values_mut() {
                moved |= session.advance(&mut self.control, &mut self.report);
            }
            if !moved {
                let sessions = || self.sessions.values();
                let files = sessions().filter_map(|session| session.file(&self.control));
                let deadlines = sessions().filter_map(|session| session.deadline(&self.control));
                driver.wait(files.collect(), deadlines.min())?;
            }
        }
    }

    fn follow(&mut self, event: Event) {
        match event {
            Event::Input(device, record) => {
                self.inputs += 1;
                if let Some(session) = self.sessions.get_mut(&device) {
                    session.input(record, &mut self.report);
                }
                return;
            }
            // Whoever switches a display on may not be the one who last used it.
            Event::On(device) => {
                _ = self
                    .sessions
                    .insert(device, Session::new(device, self.host))
            }
            Event::Off(device, _) => _ = self.sessions.remove(&device),
            _ => {}
        }
        (self.report)(News::Line(&event));
    }
}
