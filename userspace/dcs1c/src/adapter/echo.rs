//! A two-wire line on which a station hears its own transmissions.

use std::collections::VecDeque;

use oldwire_station::Context;
use oldwire_station::engine::{Record, RecordType};

use super::{Adapter, Output};

/// No more transmissions than this go out before the first could be back.
const MAX_AWAITED: usize = 4;
/// A sequence no longer than this, such as EOT or ENQ, may truly be answered by the same.
const MAX_SIGNAL: usize = 2;

#[derive(Default)]
pub(super) struct Echo {
    /// What has been sent since anything was heard from the other end.
    awaited: VecDeque<Vec<u8>>,
    /// The last text or address that was sent came back.
    proven: bool,
    /// A buffer that is no longer awaited, for the next transmission.
    spare: Vec<u8>,
}

impl Echo {
    pub fn sent(&mut self, block: &[u8]) {
        if self.awaited.len() == MAX_AWAITED {
            self.awaited.pop_front();
        }
        let mut copy = std::mem::take(&mut self.spare);
        block.clone_into(&mut copy);
        self.awaited.push_back(copy);
    }

    /// The line is lost, so nothing more will come back.
    pub fn abandon(&mut self) {
        self.awaited.clear();
    }

    /// `leaving` says that the newest transmission is still being sent, so its echo is not yet due.
    fn heard(&mut self, block: &[u8], leaving: bool) -> bool {
        let is_long = |block: &[u8]| block.len() > MAX_SIGNAL;
        let Some(index) = self.awaited.iter().position(|sent| sent == block) else {
            let due = ..self.awaited.len().saturating_sub(leaving.into());
            self.proven &= !self.awaited.range(due).any(|sent| is_long(sent));
            self.spare = self.awaited.drain(due).next_back().unwrap_or_default();
            return false;
        };
        self.awaited.drain(..=index);
        // A match out of turn means that something sent before it did not come back.
        self.proven = is_long(block) || (self.proven && index == 0);
        self.proven
    }
}

impl Adapter {
    /// Whether `record` is this station's own, and so to be passed over.
    pub fn skips_echo(&mut self, cx: &mut Context, record: &Record<'_>) -> bool {
        let leaving = matches!(self.output, Some((Output::Send(_), _)));
        if record.kind != RecordType::Data || !self.echo.heard(record.data, leaving) {
            return false;
        }
        self.listen_again(cx);
        true
    }
}
