// SPDX-License-Identifier: MIT OR GPL-2.0-only

//! The shift registers and queues between the clock's edges and the line's thread: what a
//! synchronous UART has in hardware.

/// Either queue. It carries a thread that is 18 ms late at 56,000 bit/s.
pub(super) const DEPTH: usize = 128;

struct Fifo<T> {
    items: [T; DEPTH],
    head: usize,
    len: usize,
}

impl<T: Copy> Fifo<T> {
    fn new(blank: T) -> Self {
        Self {
            items: [blank; DEPTH],
            head: 0,
            len: 0,
        }
    }

    fn len(&self) -> usize {
        self.len
    }

    /// Returns false if it is full.
    fn push(&mut self, item: T) -> bool {
        let room = self.len < DEPTH;
        if room {
            self.items[(self.head + self.len) % DEPTH] = item;
            self.len += 1;
        }
        room
    }

    fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        let item = self.items[self.head % DEPTH];
        self.head = (self.head + 1) % DEPTH;
        Some(item)
    }
}

/// What the receive clock has brought, in order.
#[derive(Clone, Copy)]
pub(super) enum Input {
    /// So many bits, the first lowest.
    Bits {
        bits: u8,
        width: u8,
    },
    /// So many edges were late or missed; none means that the clock paused.
    ClockFault(u16),
    CarrierLost,
    Overrun,
}

/// How many characters make news for the thread: one, or as many as pass in a millisecond.
pub(super) fn batch(bit_rate: u32) -> u32 {
    (bit_rate / 8000).max(1)
}

pub(super) struct Receiver {
    queue: Fifo<Input>,
    bits: u8,
    width: u8,
    carrier: bool,
    overrun: bool,
    /// Bits so far. It wraps.
    pub(super) edges: u32,
}

impl Receiver {
    pub(super) fn new() -> Self {
        Self {
            queue: Fifo::new(Input::Overrun),
            bits: 0,
            width: 0,
            carrier: false,
            overrun: false,
            edges: 0,
        }
    }

    /// Returns whether the thread has something to do, which is so once `batch` characters wait.
    pub(super) fn shift(&mut self, bit: bool, carrier: bool, batch: u32) -> bool {
        self.edges = self.edges.wrapping_add(1);
        let changed = self.sense(carrier);
        if !carrier {
            return changed;
        }
        self.bits |= u8::from(bit) << self.width;
        self.width += 1;
        let whole = self.width == 8;
        if whole {
            self.queue_bits();
        }
        changed || (whole && self.queue.len() >= batch as usize)
    }

    /// Returns whether the carrier has changed.
    pub(super) fn sense(&mut self, carrier: bool) -> bool {
        let changed = core::mem::replace(&mut self.carrier, carrier) != carrier;
        if changed && !carrier {
            self.report(Input::CarrierLost);
        }
        changed
    }

    pub(super) fn report(&mut self, event: Input) {
        self.queue_bits();
        self.push(event);
    }

    /// Hands over the bits so far, though they be fewer than eight.
    pub(super) fn queue_bits(&mut self) {
        let bits = core::mem::take(&mut self.bits);
        let width = core::mem::take(&mut self.width);
        if width > 0 {
            self.push(Input::Bits { bits, width });
        }
    }

    /// After a loss nothing is queued until the thread has caught up, so the news keeps its place.
    fn push(&mut self, input: Input) {
        self.overrun = self.overrun || !self.queue.push(input);
    }

    pub(super) fn pop(&mut self) -> Option<Input> {
        self.queue
            .pop()
            .or_else(|| core::mem::take(&mut self.overrun).then_some(Input::Overrun))
    }
}

/// The transmitter, just after it has been topped up.
pub(super) struct Load {
    /// How many of the characters offered it took.
    pub(super) taken: usize,
    pub(super) queued: usize,
    /// The faults since the last time.
    pub(super) faults: u32,
    pub(super) idle: bool,
    pub(super) progress: u32,
}

pub(super) struct Transmitter {
    queue: Fifo<u8>,
    bits: u8,
    left: u8,
    /// A bit of ours is on the line.
    active: bool,
    /// More of the block is to come, so running dry is a fault.
    expects_more: bool,
    /// Late and missed edges, and bits of mark inside a block, that the thread has not seen.
    faults: u32,
    /// Characters begun. It wraps.
    progress: u32,
}

impl Transmitter {
    pub(super) fn new() -> Self {
        Self {
            queue: Fifo::new(0),
            bits: 0,
            left: 0,
            active: false,
            expects_more: false,
            faults: 0,
            progress: 0,
        }
    }

    /// Queues as many of `characters` as fit. `mid_block` says that more are to come after them.
    pub(super) fn load(&mut self, characters: &[u8], mid_block: bool) -> Load {
        let fits = |character: &&u8| self.queue.push(**character);
        let taken = characters.iter().take_while(fits).count();
        self.expects_more = mid_block || taken < characters.len();
        Load {
            taken,
            queued: self.queue.len(),
            faults: core::mem::take(&mut self.faults),
            idle: self.is_idle(),
            progress: self.progress,
        }
    }

    /// The next bit, which is mark when there is none, and whether the thread has something to do.
    /// It has at every `batch` characters, and when there are no more.
    pub(super) fn shift(&mut self, batch: u32) -> (bool, bool) {
        let boundary = self.left == 0;
        if boundary {
            let Some(character) = self.queue.pop() else {
                self.faults = self.faults.saturating_add(self.expects_more.into());
                return (true, core::mem::take(&mut self.active));
            };
            self.bits = character;
            self.left = 8;
            self.active = true;
            self.progress = self.progress.wrapping_add(1);
        }
        let bit = self.bits & 1 != 0;
        self.bits >>= 1;
        self.left -= 1;
        (bit, boundary && self.progress % batch == 0)
    }

    /// An edge that finds the line idle does no harm.
    pub(super) fn clock_fault(&mut self, edges: u16) {
        if self.active {
            self.spoil(edges);
        }
    }

    /// Counts faults against the block being sent, even if the last of them has run it out.
    pub(super) fn spoil(&mut self, edges: u16) {
        self.faults = self.faults.saturating_add(edges.max(1).into());
    }

    /// Whether the last bit has had its whole time.
    pub(super) fn is_idle(&self) -> bool {
        !self.active && self.queue.len() == 0
    }
}
