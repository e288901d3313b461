//! Follows a bus that has another control station.

use std::time::{Duration, SystemTime};

use oldwire_x328::{Dialect, Overheard, socket};

use super::{Address, X328, describe};
use crate::{Call, Cause, Endpoint, Error, Event, Line, Request};

/// How often a daemon that has gone is looked for.
const RETRY: Duration = Duration::from_millis(250);

/// What a [`Listen`] has to tell.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Heard {
    /// A poll or a select, and when this program learnt of it.
    Exchange(SystemTime, Overheard),
    /// Some traffic is being missed, or has been; the text says why.
    Gap(String),
}

/// Gives each exchange on a line whose role is `listen`, waiting for it as needed. It outlasts the
/// line and the daemon. The only errors are the line's [`Stop`](crate::Stop), the end of a direct
/// line, and a change of its role.
#[derive(Debug)]
pub struct Listen<'a> {
    line: &'a Line,
    connected: Option<(Endpoint<X328>, Dialect)>,
    /// Why the line is down, once that has been told.
    told: Option<String>,
}

impl<'a> Listen<'a> {
    /// Starts listening. It fails if the line has another role.
    pub fn new(line: &'a Line) -> Result<Self, Error> {
        Ok(Self {
            line,
            connected: Some(connect(line)?),
            told: None,
        })
    }

    fn hear(&mut self) -> Result<Option<Heard>, Error> {
        let Some((endpoint, dialect)) = &mut self.connected else {
            match self.line.stop() {
                Some(stop) => stop.sleep(RETRY)?,
                None => std::thread::sleep(RETRY),
            }
            self.connected = Some(connect(self.line)?);
            self.told = None;
            return Ok(None);
        };
        let Some(event) = endpoint.wait_event(None)? else {
            return Ok(None);
        };
        Ok(match event.code {
            Event::LINE_UP => {
                self.told = None;
                None
            }
            Event::LINE_DOWN => self.down(event.note),
            Event::EVENTS_LOST => Some(Heard::Gap(format!(
                "{} exchange(s) were missed, as they were not read in time",
                event.arg
            ))),
            _ => Overheard::from_event(*dialect, &event)
                .map(|heard| Heard::Exchange(SystemTime::now(), heard)),
        })
    }

    fn down(&mut self, reason: String) -> Option<Heard> {
        let is_news = self.told.replace(reason.clone()).is_none();
        is_news.then(|| Heard::Gap(format!("nothing can be heard for now: {reason}")))
    }
}

fn connect(line: &Line) -> Result<(Endpoint<X328>, Dialect), Error> {
    let mut endpoint = line.endpoint(&Address::line())?;
    let dialect = endpoint.call(describe())?.dialect;
    match endpoint.call(Call::raw(Request::control(socket::LISTEN, []))) {
        Ok(_) => Ok((endpoint, dialect)),
        Err(Error::Failed(mut outcome)) if outcome.cause != Cause::CANCELLED => {
            outcome.note =
                "this line takes part in its bus; to listen only, give it `role = \"listen\"`"
                    .into();
            Err(Error::Failed(outcome))
        }
        Err(error) => Err(error),
    }
}

impl Iterator for Listen<'_> {
    type Item = Result<Heard, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        loop {
            let heard = match self.hear() {
                Err(error @ (Error::Closed | Error::Connect { .. } | Error::Io(_)))
                    if !self.line.is_direct() =>
                {
                    self.connected = None;
                    Ok(self.down(error.to_string()))
                }
                heard => heard,
            };
            if let Some(heard) = heard.transpose() {
                return Some(heard);
            }
        }
    }
}
