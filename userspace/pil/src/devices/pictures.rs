//! Paper that is a series of SVG or PDF files.
//!
//! Neither kind of file can be added to, so the whole of the last one is stored again after each
//! change. It is therefore always fit to be read, whenever a reader or a kill may come.

use std::collections::VecDeque;
use std::io;
use std::time::Duration;

use oldwire_drawing::{Document, Format, Step};
use oldwire_station::Instant;

/// Storing is paced to about this many bytes a second, to spare the disc...
const RATE: f64 = (1 << 20) as f64;
/// ...after this much time's worth, so that small files never wait.
const CREDIT: Duration = Duration::from_secs(2);
/// The longest that a change waits.
const MAX_WAIT: Duration = Duration::from_secs(1);
/// With this many steps that the files would not take, the device holds the loop.
pub(super) const MAX_STEPS: usize = 1 << 16;

/// Where the files go.
pub trait Tray: Send {
    /// Makes `file` the whole of the open file, or of a new one. A failure must change nothing.
    fn store(&mut self, file: &[u8]) -> io::Result<()>;

    /// Whether someone has moved, removed or changed the open file.
    fn is_taken(&self) -> bool;

    /// Ends the open file, if there is one.
    fn close(&mut self) -> io::Result<()>;
}

/// The paper of a printer or a plotter, as pictures.
pub struct Pictures {
    tray: Box<dyn Tray>,
    document: Document,
    /// The document has more than the tray does.
    unstored: bool,
    pub(super) waiting: VecDeque<Step>,
    /// When what has been stored so far would have gone, at the pace.
    paid: Option<Instant>,
    /// Until then, changes wait.
    pub(super) resting: Option<Instant>,
}

impl Pictures {
    /// Files of `format`, in `tray`.
    pub fn new(format: Format, tray: Box<dyn Tray>) -> Self {
        Self {
            tray,
            document: Document::new(format),
            unstored: false,
            waiting: VecDeque::new(),
            paid: None,
            resting: None,
        }
    }

    pub(super) fn has_changes(&self) -> bool {
        self.unstored || !self.waiting.is_empty()
    }

    /// Stores every change, and gives the size of the open file.
    pub(super) fn store(&mut self) -> io::Result<usize> {
        // Taking the file is tearing the paper off, so what was on it is not printed again.
        if !self.unstored && self.tray.is_taken() {
            self.close()?;
        }
        while let Some(&step) = self.waiting.front() {
            if self.document.ends_before(&step) {
                self.close()?;
            }
            self.document.add(step);
            self.unstored = true;
            self.waiting.pop_front();
        }
        self.waiting.shrink_to_fit();
        self.store_document()?;
        Ok(self.document.len())
    }

    /// Notes that `len` bytes have been stored.
    pub(super) fn rest(&mut self, now: Instant, len: usize) {
        let owed = self.paid.filter(|&paid| paid > now);
        let owed = owed.map_or(Duration::ZERO, |paid| paid - now);
        let owed = (owed + Duration::from_secs_f64(len as f64 / RATE)).min(CREDIT + MAX_WAIT);
        self.paid = Some(now + owed);
        self.resting = owed.checked_sub(CREDIT).map(|wait| now + wait);
    }

    /// Ends the open file. Steps that are waiting go in the next.
    pub(super) fn close(&mut self) -> io::Result<()> {
        self.store_document()?;
        self.tray.close()?;
        self.document = self.document.successor();
        Ok(())
    }

    fn store_document(&mut self) -> io::Result<()> {
        if self.unstored && !self.document.is_empty() {
            self.tray.store(&self.document.to_bytes())?;
        }
        self.unstored = false;
        Ok(())
    }
}
