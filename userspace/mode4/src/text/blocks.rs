//! Message blocking (4.5).

/// The room that an E code takes in a block.
const E_CODE_LEN: usize = 2;

/// A message cut into the texts of writes, in the line's code and without their E codes.
#[derive(Debug, Default)]
pub(crate) struct Blocks {
    bytes: Vec<u8>,
    /// Where each block starts in `bytes`, and in the sender's own data.
    starts: Vec<(usize, usize)>,
    /// The same for each line of that data.
    lines: Vec<(usize, usize)>,
    /// How much of that data is left, if its end has been cut off.
    cut: Option<usize>,
    room: usize,
    /// What every block begins with.
    prefix: &'static [u8],
}

impl Blocks {
    /// No blocks yet, for a device whose buffer holds `buffer` characters.
    pub(crate) fn new(buffer: usize, prefix: &'static [u8]) -> Self {
        Self {
            room: buffer.saturating_sub(E_CODE_LEN),
            prefix,
            ..Self::default()
        }
    }

    /// Adds characters that must stay together, which stand for the sender's data from `offset`.
    /// False if no block could hold them.
    #[must_use]
    pub(crate) fn push(&mut self, unit: &[u8], offset: usize) -> bool {
        let used = self.starts.last().map(|start| self.bytes.len() - start.0);
        if used.is_none_or(|used| used + unit.len() > self.room) {
            self.starts.push((self.bytes.len(), offset));
            self.bytes.extend(self.prefix);
        }
        self.bytes.extend(unit);
        self.prefix.len() + unit.len() <= self.room
    }

    /// Notes that what is pushed next begins a line, at `offset` in the sender's data.
    pub(crate) fn begin_line(&mut self, offset: usize) {
        // A tab is pushed as several spaces.
        if self.lines.last().is_none_or(|line| line.1 != offset) {
            self.lines.push((self.bytes.len(), offset));
        }
    }

    /// Counts each block as a line, for data that has none.
    pub(crate) fn make_each_block_a_line(&mut self) {
        self.lines.clone_from(&self.starts);
    }

    /// Drops every line that has no part in the first `blocks` blocks.
    pub(crate) fn cut_after(&mut self, blocks: usize) {
        let Some(&(from, _)) = self.starts.get(blocks) else {
            return;
        };
        if let Some(&(end, offset)) = self.lines.iter().find(|line| line.0 >= from) {
            self.bytes.truncate(end);
            self.starts.retain(|start| start.0 < end);
            self.cut = Some(offset);
        }
    }

    /// How many bytes of the sender's data are left, if any have been dropped.
    pub(crate) fn cut(&self) -> Option<usize> {
        self.cut
    }

    pub(crate) fn len(&self) -> usize {
        self.starts.len()
    }

    /// The text of a block. Past the last there is none, which makes a dummy write.
    pub(crate) fn get(&self, index: usize) -> &[u8] {
        let start = |index| {
            self.starts
                .get(index)
                .map_or(self.bytes.len(), |s: &(usize, usize)| s.0)
        };
        &self.bytes[start(index)..start(index + 1)]
    }

    /// How many bytes of the sender's data lie before a block.
    pub(crate) fn offset(&self, index: usize) -> usize {
        let start = self.starts.get(index).map(|start| start.1);
        start.or(self.cut).unwrap_or(0)
    }
}
