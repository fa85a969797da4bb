//! Questions of the form "if this node changes in these lanes, where does it show?".

use altsim_circuit::word::Word;

use crate::logic::queue::Queue;

/// Request 0 is empty, and answers that nothing is seen.
pub(super) const NONE: u32 = 0;

/// The requests of one kind. A node has at most one that is waiting; once that is served, a new
/// one may follow.
#[derive(Clone, Default)]
pub(super) struct Requests {
    by_node: Vec<u32>,
    pub(super) waiting: Queue,
    /// Each with the request that took it over, which is always served later.
    pub(super) served: Vec<(u32, u32)>,
    count: u32,
    /// By request: the lanes asked for, and once served, those that the successor takes over.
    pub(super) lanes: Vec<Word>,
    /// By request: the lanes that reach an output as the same kind of change.
    pub(super) seen: Vec<Word>,
    /// By request, and only where flips have more to say. With Xs: the lanes where an output turns
    /// X. For pairs, while waiting: the lanes that matter even if their partner shows nothing; and
    /// once served: the pairs where, with both periods flipped, some output changes in only one.
    pub(super) aside: Vec<Word>,
}

impl Requests {
    pub(super) fn reset(&mut self, nodes: usize) {
        self.by_node.resize(nodes, NONE);
        self.waiting.fit(nodes);
        self.served.clear();
        self.count = 1;
        if self.lanes.is_empty() {
            self.grow(true);
        }
    }

    #[cold]
    fn grow(&mut self, has_aside: bool) {
        let room = self.count as usize + self.by_node.len().min(256);
        for words in [&mut self.lanes, &mut self.seen] {
            // Untouched room costs nothing, and spares the copies of growing.
            words.reserve(self.by_node.len().saturating_sub(words.len()));
            words.resize(room.max(words.len()), Word::ZERO);
        }
        if has_aside {
            self.aside.resize(room.max(self.aside.len()), Word::ZERO);
        }
    }

    /// Adds `lanes` to the node's waiting request, and returns that.
    #[inline(always)]
    pub(super) fn post(&mut self, node: usize, lanes: Word, aside: Option<Word>) -> u32 {
        if !lanes.any() {
            return NONE;
        }
        let mut request = self.by_node[node];
        let kept = Word::splat(request != NONE);
        if request == NONE {
            request = self.count;
            let room = if aside.is_some() {
                self.aside.len()
            } else {
                self.lanes.len()
            };
            if request as usize >= room {
                self.grow(aside.is_some());
            }
            self.count += 1;
            self.by_node[node] = request;
            self.waiting.push(node);
        }
        let index = request as usize;
        self.lanes[index] = self.lanes[index] & kept | lanes;
        if let Some(aside) = aside {
            self.aside[index] = self.aside[index] & kept | aside;
        }
        request
    }

    #[inline(always)]
    pub(super) fn waiting_at(&self, node: usize) -> usize {
        self.by_node[node] as usize
    }

    /// Ends the node's waiting request.
    #[inline(always)]
    pub(super) fn close(&mut self, node: usize, successor: u32, onward: Word, seen: Word) {
        let request = std::mem::replace(&mut self.by_node[node], NONE);
        self.served.push((request, successor));
        self.lanes[request as usize] = onward;
        self.seen[request as usize] = seen;
    }
}
