//! What a printer or a plotter has made, on its way to a file that may not take it at once.

use std::io::{self, ErrorKind, Write};
use std::time::Duration;

use oldwire_drawing::Step;
use oldwire_station::{Action, Cause, Context, Instant, Outcome};

use super::pictures::{MAX_STEPS, Pictures};

/// With this much text that the paper would not take, the device holds the loop.
const MAX_BACKLOG: usize = 32 << 10;
/// So many bytes are taken at once, while the backlog is under half of its limit.
const BURST: usize = 256;
const RETRY: Duration = Duration::from_millis(250);

enum Paper {
    Text {
        file: Box<dyn Write + Send>,
        backlog: Vec<u8>,
    },
    Pictures(Box<Pictures>),
}

pub(super) struct Spool {
    paper: Paper,
    /// The controller has come to the end of something, so pictures are stored without a rest.
    urgent: bool,
    /// The paper has failed, and is next tried at this time.
    retry: Option<Instant>,
}

impl Spool {
    pub fn text(file: Box<dyn Write + Send>) -> Self {
        let backlog = Vec::new();
        Self::new(Paper::Text { file, backlog })
    }

    pub fn pictures(pictures: Pictures) -> Self {
        Self::new(Paper::Pictures(Box::new(pictures)))
    }

    fn new(paper: Paper) -> Self {
        Self {
            paper,
            urgent: false,
            retry: None,
        }
    }

    /// Takes whichever of the two forms its paper is for.
    pub fn add(&mut self, text: &[u8], steps: impl IntoIterator<Item = Step>) {
        match &mut self.paper {
            Paper::Text { backlog, .. } => backlog.extend(text),
            Paper::Pictures(pictures) => pictures.waiting.extend(steps),
        }
    }

    pub fn hurry(&mut self) {
        self.urgent = true;
    }

    pub fn has_failed(&self) -> bool {
        self.retry.is_some()
    }

    /// How much of its limit the backlog is.
    fn fullness(&self) -> f32 {
        match &self.paper {
            Paper::Text { backlog, .. } => backlog.len() as f32 / MAX_BACKLOG as f32,
            Paper::Pictures(pictures) => pictures.waiting.len() as f32 / MAX_STEPS as f32,
        }
    }

    pub fn is_full(&self) -> bool {
        self.fullness() >= 1.0
    }

    pub fn room(&self) -> usize {
        if self.fullness() < 0.5 { BURST } else { 1 }
    }

    fn has_changes(&self) -> bool {
        match &self.paper {
            Paper::Text { backlog, .. } => !backlog.is_empty(),
            Paper::Pictures(pictures) => pictures.has_changes(),
        }
    }

    pub fn deadline(&self) -> Option<Instant> {
        match &self.paper {
            Paper::Pictures(pictures) if pictures.has_changes() => self.retry.or(pictures.resting),
            _ => self.retry,
        }
    }

    pub fn attend(&mut self, cx: &mut Context) {
        let urgent = std::mem::take(&mut self.urgent) || self.room() < BURST;
        let due = match self.deadline() {
            Some(time) => cx.now() >= time || (urgent && !self.has_failed()),
            None => self.has_changes(),
        };
        if !due {
            return;
        }
        let result = self.write(Some(cx.now()));
        if let Err(error) = &result {
            if !self.has_failed() {
                cx.act(Action::Warn(format!(
                    "a printer or plotter cannot write its file, and keeps trying: {error}"
                )));
            }
            tracing::debug!("the file will be tried again in {RETRY:?}: {error}");
        }
        self.retry = result.is_err().then(|| cx.now() + RETRY);
    }

    fn write(&mut self, now: Option<Instant>) -> io::Result<()> {
        match &mut self.paper {
            Paper::Text { file, backlog } => {
                while !backlog.is_empty() {
                    match file.write(backlog)? {
                        0 => return Err(ErrorKind::WriteZero.into()),
                        written => drop(backlog.drain(..written)),
                    }
                }
                file.flush()
            }
            Paper::Pictures(pictures) => {
                let len = pictures.store()?;
                if let Some(now) = now {
                    pictures.rest(now, len);
                }
                Ok(())
            }
        }
    }

    /// Writes all that there is, and ends a picture's file.
    fn close(&mut self) -> io::Result<()> {
        self.write(None)?;
        match &mut self.paper {
            Paper::Text { .. } => Ok(()),
            Paper::Pictures(pictures) => pictures.close(),
        }
    }

    /// A client's request for a new file.
    pub fn new_sheet(&mut self) -> Outcome {
        if let Paper::Text { .. } = self.paper {
            let note = "this printer writes text; move its file away, and it starts another";
            return Outcome::not_delivered(Cause::UNSUPPORTED, note);
        }
        match self.close() {
            Ok(()) => Outcome::delivered(),
            Err(error) => Outcome::not_delivered(Cause::SYSTEM, error.to_string()),
        }
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        if let Err(error) = self.close() {
            tracing::warn!("the last of what was printed or plotted is lost: {error}");
        }
    }
}
