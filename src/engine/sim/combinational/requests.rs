//! Requests for a node's observability: "if it changes in these lanes, in which does an output?".

use altsim_circuit::word::Word;

use crate::logic::queue::Queue;

/// Request 0 is empty, and answers that nothing is observable.
pub(super) const NONE: u32 = 0;

/// The requests of one kind. A node has at most one that is waiting; once that is served, a new
/// one may follow.
#[derive(Clone, Default)]
pub(super) struct Requests {
    by_node: Vec<u32>,
    pub(super) waiting: Queue,
    /// In the order served, each request with that of its dominator, which is always served later.
    pub(super) served: Vec<(u32, u32)>,
    count: u32,
    /// By request: the lanes asked for, and once it is served, those that reach its dominator.
    pub(super) lanes: Vec<Word>,
    /// By request: the lanes that reach an output as the same kind of change.
    pub(super) observable: Vec<Word>,
    /// By request, a third word that only flips with Xs or in pairs use:
    ///
    /// - with Xs, the lanes in which the flip turns an output X;
    /// - for pairs, while waiting, the lanes to propagate even if the other period shows nothing;
    /// - for pairs, once served, those that are flagged when both periods are flipped: some output
    ///   changes in only one of them.
    pub(super) x_or_pair: Vec<Word>,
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
    fn grow(&mut self, has_x_or_pair: bool) {
        let room = self.count as usize + self.by_node.len().min(256);
        for words in [&mut self.lanes, &mut self.observable] {
            // Reserved memory costs nothing until it is used, and saves copying on growth.
            words.reserve(self.by_node.len().saturating_sub(words.len()));
            words.resize(room.max(words.len()), Word::ZERO);
        }
        if has_x_or_pair {
            self.x_or_pair
                .resize(room.max(self.x_or_pair.len()), Word::ZERO);
        }
    }

    /// Adds `lanes` to the node's waiting request, and returns that.
    #[inline(always)]
    pub(super) fn post(&mut self, node: usize, lanes: Word, x_or_pair: Option<Word>) -> u32 {
        if !lanes.any() {
            return NONE;
        }
        let mut request = self.by_node[node];
        // A new request's words hold stale lanes, which this mask clears.
        let kept = Word::splat(request != NONE);
        if request == NONE {
            request = self.count;
            let room = if x_or_pair.is_some() {
                self.x_or_pair.len()
            } else {
                self.lanes.len()
            };
            if request as usize >= room {
                self.grow(x_or_pair.is_some());
            }
            self.count += 1;
            self.by_node[node] = request;
            self.waiting.push(node);
        }
        let index = request as usize;
        self.lanes[index] = self.lanes[index] & kept | lanes;
        if let Some(x_or_pair) = x_or_pair {
            self.x_or_pair[index] = self.x_or_pair[index] & kept | x_or_pair;
        }
        request
    }

    #[inline(always)]
    pub(super) fn waiting_at(&self, node: usize) -> usize {
        self.by_node[node] as usize
    }

    /// Ends the node's waiting request.
    #[inline(always)]
    pub(super) fn close(&mut self, node: usize, dominator: u32, onward: Word, observable: Word) {
        let request = std::mem::replace(&mut self.by_node[node], NONE);
        self.served.push((request, dominator));
        self.lanes[request as usize] = onward;
        self.observable[request as usize] = observable;
    }
}
