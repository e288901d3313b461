//! The messages that wait for the broker.

use std::collections::VecDeque;
use std::sync::Mutex;
use std::task::{Context, Poll, Waker};

use crate::outputs::lock;
use crate::outputs::metrics::{Family, Labels, Page};

/// The most bytes of topics and payloads, whatever their number.
const MAX_BYTES: usize = 256 << 20;

const CONNECTED: Family = Family {
    name: "oldwire_mqtt_connected",
    kind: "gauge",
    help: "Whether the broker has accepted the present connection.",
};
const QUEUED: Family = Family {
    name: "oldwire_mqtt_queued_messages",
    kind: "gauge",
    help: "Readings that wait to be sent to the broker.",
};
const PUBLISHED: Family = Family {
    name: "oldwire_mqtt_published_total",
    kind: "counter",
    help: "Readings that the broker has acknowledged.",
};
const DROPPED: Family = Family {
    name: "oldwire_mqtt_dropped_total",
    kind: "counter",
    help: "Readings that were dropped because the queue was full.",
};

/// One reading.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Message {
    /// Its topic, less the prefix.
    pub(crate) topic: String,
    pub(crate) payload: String,
}

impl Message {
    fn len(&self) -> usize {
        self.topic.len() + self.payload.len()
    }
}

/// Messages, oldest first. When it is full the oldest go, since the present matters most in a plant.
#[derive(Default)]
pub(crate) struct Queue(Mutex<State>);

#[derive(Default)]
struct State {
    /// The most messages. With none, there is no broker.
    limit: Option<usize>,
    messages: VecDeque<Message>,
    bytes: usize,
    /// The publisher, while it waits for a message.
    waker: Option<Waker>,
    is_connected: bool,
    published: u64,
    dropped: u64,
    /// How many of the dropped have not been reported.
    untold: u64,
}

impl State {
    fn pop(&mut self) -> Option<Message> {
        let message = self.messages.pop_front()?;
        self.bytes -= message.len();
        Some(message)
    }

    /// Drops what is over the limits. True if that begins a run of losses.
    fn trim(&mut self) -> bool {
        let was_whole = self.untold == 0;
        let limit = self.limit.unwrap_or(usize::MAX);
        while self.messages.len() > limit || self.bytes > MAX_BYTES {
            self.pop();
            self.dropped += 1;
            self.untold += 1;
        }
        was_whole && self.untold > 0
    }
}

impl Queue {
    /// Whether messages are wanted.
    pub(crate) fn is_open(&self) -> bool {
        lock(&self.0).limit.is_some()
    }

    /// With no limit it is closed, but keeps what it has for the publisher's last flush.
    pub(crate) fn set_limit(&self, limit: Option<usize>) {
        self.change(|state| state.limit = limit);
    }

    pub(crate) fn push(&self, message: Message) {
        self.change(|state| {
            state.bytes += message.len();
            state.messages.push_back(message);
        });
    }

    /// Takes back messages that were sent but never acknowledged, in the order of their sending.
    pub(super) fn put_back(&self, messages: Vec<Message>) {
        self.change(|state| {
            for message in messages.into_iter().rev() {
                state.bytes += message.len();
                state.messages.push_front(message);
            }
        });
    }

    fn change(&self, change: impl FnOnce(&mut State)) {
        let mut state = lock(&self.0);
        change(&mut state);
        let has_filled = state.trim();
        let waker = state.waker.take();
        drop(state);
        if has_filled {
            tracing::warn!("mqtt: the queue is full, so the oldest readings are being dropped");
        }
        if let Some(waker) = waker {
            waker.wake();
        }
    }

    /// Takes the oldest message. Once there is none, it reports what was dropped on the way.
    pub(super) fn poll_pop(&self, cx: &Context<'_>) -> Poll<Message> {
        let mut state = lock(&self.0);
        if let Some(message) = state.pop() {
            return Poll::Ready(message);
        }
        state.waker = Some(cx.waker().clone());
        let untold = std::mem::take(&mut state.untold);
        drop(state);
        if untold > 0 {
            tracing::warn!("mqtt: the broker has caught up, and {untold} reading(s) were lost");
        }
        Poll::Pending
    }

    pub(super) fn len(&self) -> usize {
        lock(&self.0).messages.len()
    }

    /// Empties it if it is closed, and returns how many losses have not been reported. It may have
    /// been opened again since the publisher last looked at its settings.
    pub(super) fn abandon(&self) -> u64 {
        let mut state = lock(&self.0);
        if state.limit.is_some() {
            return 0;
        }
        let messages = std::mem::take(&mut state.messages);
        state.bytes = 0;
        let untold = std::mem::take(&mut state.untold);
        drop(state);
        untold + messages.len() as u64
    }

    pub(super) fn set_connected(&self, is_connected: bool) {
        lock(&self.0).is_connected = is_connected;
    }

    pub(super) fn count_published(&self) {
        lock(&self.0).published += 1;
    }

    pub(crate) fn measure(&self, page: &mut Page) {
        let state = lock(&self.0);
        if state.limit.is_none() {
            return;
        }
        let samples = [
            (CONNECTED, f64::from(state.is_connected)),
            (QUEUED, state.messages.len() as f64),
            (PUBLISHED, state.published as f64),
            (DROPPED, state.dropped as f64),
        ];
        drop(state);
        for (family, value) in samples {
            page.add(&family, &Labels::default(), value);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn message(number: u32) -> Message {
        Message {
            topic: "t".into(),
            payload: number.to_string(),
        }
    }

    fn take(queue: &Queue) -> Option<Message> {
        match queue.poll_pop(&Context::from_waker(Waker::noop())) {
            Poll::Ready(message) => Some(message),
            Poll::Pending => None,
        }
    }

    #[test]
    fn the_oldest_are_dropped_and_counted_even_when_they_are_put_back() {
        let queue = Queue::default();
        queue.set_limit(Some(3));
        (0..5).for_each(|number| queue.push(message(number)));
        let sent = vec![take(&queue).unwrap(), take(&queue).unwrap()];
        assert_eq!(sent, [2, 3].map(message));
        queue.push(message(5));
        queue.put_back(sent);
        let rest: Vec<_> = std::iter::from_fn(|| take(&queue)).collect();
        assert_eq!(rest, [3, 4, 5].map(message));
        let state = lock(&queue.0);
        assert_eq!(state.dropped, 3);
        assert_eq!(state.bytes, 0);
    }
}
