//! Nodes that sit side by side on a loop.

use oldwire_station::Instant;

use crate::{Frame, Message, Node, Reaction};

/// Which of the loop's RFCs a chain is given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Rfcs {
    #[default]
    All,
    /// Those that decide a power-down. The engine passes the others on by itself.
    Decisive,
    /// None. A PIL-Box shows a command only when its RFC has come, so the chain makes one up.
    Hidden,
}

/// Nodes in loop order. A frame goes in at the first and comes out of the last.
#[derive(Default)]
pub struct Chain {
    nodes: Vec<Node>,
    /// A frame, and the node that is not ready for it.
    held: Option<(usize, Frame)>,
    /// A node has taken control.
    took_control: bool,
    pub(crate) rfcs: Rfcs,
}

impl Chain {
    /// A chain that sees every frame of the loop, RFC included.
    pub fn new(nodes: impl IntoIterator<Item = Node>) -> Self {
        Self {
            nodes: nodes.into_iter().collect(),
            ..Self::default()
        }
    }

    /// The nodes.
    pub fn nodes(&self) -> &[Node] {
        &self.nodes
    }

    pub(crate) fn nodes_mut(&mut self) -> &mut [Node] {
        &mut self.nodes
    }

    /// Passes a frame through, and gives what comes out.
    pub fn handle(&mut self, now: Instant, frame: Frame) -> Option<Frame> {
        // An IDY overtakes a held frame (section 5.4). Any other shows that its sender has given up.
        if !frame.is_identify() {
            self.held = None;
        }
        self.run(now, 0, frame)
    }

    /// Gives a frame that is no longer held, or that a node sends unasked.
    pub fn poll(&mut self, now: Instant) -> Option<Frame> {
        if let Some((index, frame)) = self.held.take()
            && let Some(out) = self.run(now, index, frame)
        {
            return Some(out);
        }
        (0..self.nodes.len()).find_map(|index| {
            let frame = self.nodes[index].poll(now)?;
            self.run(now, index + 1, frame)
        })
    }

    /// When a node next has something to do.
    pub fn deadline(&self) -> Option<Instant> {
        self.nodes.iter().filter_map(Node::deadline).min()
    }

    fn run(&mut self, now: Instant, first: usize, mut frame: Frame) -> Option<Frame> {
        for (index, node) in self.nodes.iter_mut().enumerate().skip(first) {
            match node.handle(now, frame) {
                Reaction::Send(next) => frame = next,
                reaction => {
                    if reaction == Reaction::Hold {
                        self.held = Some((index, frame));
                    }
                    self.took_control |= reaction == Reaction::TakeControl;
                    return None;
                }
            }
        }
        match self.rfcs {
            Rfcs::Hidden if frame.is_command() => drop(self.run(now, 0, Message::Rfc.frame())),
            Rfcs::Decisive if frame.is_command() => {
                self.nodes.iter_mut().for_each(Node::expect_data)
            }
            _ => {}
        }
        Some(frame)
    }

    pub(crate) fn take_control(&mut self) -> bool {
        std::mem::take(&mut self.took_control)
    }

    /// The frames that an active talker will send, if no other node needs to see them go by.
    pub(crate) fn upcoming(&mut self, most: usize) -> Vec<Frame> {
        let mut involved = self.nodes.iter_mut().filter(|node| !node.ignores_data());
        match (involved.next(), involved.next()) {
            (Some(talker), None) => talker.upcoming(most),
            _ => Vec::new(),
        }
    }

    /// How many bytes every listener will take, if there are listeners and no talker.
    pub(crate) fn room(&mut self) -> usize {
        let involved = self.nodes.iter_mut().filter(|node| !node.ignores_data());
        let room = |node: &mut Node| match node.is_listening() && !node.is_talking() {
            true => node.device().room(),
            false => 0,
        };
        involved.map(room).min().unwrap_or(0)
    }

    pub(crate) fn abandon(&mut self) {
        self.held = None;
        self.nodes.iter_mut().for_each(Node::abandon);
    }
}
