//! The long passes of several neighbouring stems, run as one *bundle*.
//!
//! In an array of adders, a fault that stays undetected costs a pass through all the later rows in
//! every block. Neighbours change nearly the same gates, and finding a gate takes far longer than
//! evaluating it. So each gate is found once, and evaluated for every stem.

use std::cell::Cell;

use altsim_circuit::word::Word;

use super::cone::ActiveCone;
use super::good::GoodMachine;
use crate::logic::Tuning;
use crate::logic::queue::Queue;

/// How many stems a bundle has room for.
const MOST_STEMS: usize = Tuning::SHIPPED.bundle_stems;

/// A word for each stem.
type PerStem = [Word; MOST_STEMS];

/// As in [`Pass`](super::pass::Pass), by stem.
pub(super) struct BundlePass {
    pub(super) observable: PerStem,
    pub(super) dominator: usize,
    pub(super) onward: PerStem,
    pub(super) changes: usize,
}

/// The flips of the nodes that still have a reader to come. A place is reused after its last
/// reader, so the frontier stays in the cache.
#[derive(Clone, Default)]
struct Frontier {
    /// By place. The first is that of the nodes that have not changed.
    flips: Vec<PerStem>,
    /// By place: the last node to read it, or 0.
    last_readers: Vec<u32>,
    /// The first `free_count` are places that can be used again.
    free: Vec<u32>,
    free_count: usize,
    /// This place and those after it are not yet used in this pass.
    unused: usize,
}

impl Frontier {
    fn clear(&mut self) {
        (self.free_count, self.unused) = (0, 1);
    }

    #[inline(always)]
    fn take(&mut self) -> usize {
        if let Some(count) = self.free_count.checked_sub(1) {
            self.free_count = count;
            return self.free[count] as usize;
        }
        self.unused += 1;
        if self.unused > self.flips.len() {
            self.flips.resize(self.unused, [Word::ZERO; MOST_STEMS]);
            self.last_readers.resize(self.unused, 0);
            self.free.resize(self.unused, 0);
        }
        self.unused - 1
    }

    /// It has no branch, since none could be predicted.
    #[inline(always)]
    fn release_if(&mut self, place: usize, is_done: bool) {
        self.free[self.free_count] = place as u32;
        self.free_count += usize::from(is_done);
        self.last_readers[place] &= u32::from(is_done).wrapping_sub(1);
    }

    #[inline(always)]
    fn note_read(&mut self, place: usize, reader: usize) {
        self.release_if(place, self.last_readers[place] as usize == reader);
    }
}

#[derive(Clone, Default)]
pub(super) struct Bundle {
    /// The stems to run, ascending, each with the lanes to flip.
    pub(super) starts: Vec<(usize, Word)>,
    /// By node: its place in the frontier.
    places: Vec<u32>,
    frontier: Frontier,
    touched: Vec<u32>,
}

impl Bundle {
    /// Follows each start's flip within the active cone. No value may be X.
    #[inline(always)]
    pub(super) fn run(
        &mut self,
        good: &GoodMachine,
        cone: &ActiveCone,
        events: &mut Queue,
    ) -> BundlePass {
        let (logic, view) = (good.logic, good.view());
        let mut passes = BundlePass {
            observable: [Word::ZERO; MOST_STEMS],
            dominator: 0,
            onward: [Word::ZERO; MOST_STEMS],
            changes: 0,
        };
        self.places.resize(logic.nodes.len(), 0);
        let frontier = &mut self.frontier;
        frontier.clear();
        self.starts.iter().for_each(|&(stem, _)| events.push(stem));
        let mut started = 0;
        while let Some(index) = events.pop() {
            let (node, place) = (&view.nodes[index], frontier.take());
            // Cells let this node's place be written while those of its pins are read.
            let words = Cell::from_mut(frontier.flips.as_flattened_mut()).as_slice_of_cells();
            let (all, _) = words.as_chunks::<MOST_STEMS>();
            let (good_value, active, flips) = (good.values[index], cone.lanes[index], &all[place]);
            let place_at = |slot: usize| self.places[node.slots[slot].node()] as usize;
            let mut any = Word::ZERO;
            if node.is_and_of_two() {
                let (a, b) = (view.word(node.slots[0]), view.word(node.slots[1]));
                let places = [place_at(0), place_at(1)];
                let (a_flips, b_flips) = (&all[places[0]], &all[places[1]]);
                for member in 0..MOST_STEMS {
                    let new = (a ^ a_flips[member].get()) & (b ^ b_flips[member].get());
                    let flipped = (new ^ good_value) & active & !passes.observable[member];
                    flips[member].set(flipped);
                    any |= flipped;
                }
                frontier.note_read(places[0], index);
                frontier.note_read(places[1], index);
            } else if node.arity == 0 {
                frontier.flips[place] = [Word::ZERO; MOST_STEMS];
            } else {
                let places = [place_at(0), place_at(1), place_at(2), place_at(3)];
                let pins = places.map(|place| &all[place]);
                for member in 0..MOST_STEMS {
                    let new = node.binary(
                        #[inline(always)]
                        |slot| view.word(node.slots[slot]) ^ pins[slot][member].get(),
                    );
                    let flipped = (new ^ good_value) & active & !passes.observable[member];
                    flips[member].set(flipped);
                    any |= flipped;
                }
                for place in places {
                    frontier.note_read(place, index);
                }
            }
            let flips = &mut frontier.flips[place];
            // A stem joins when its turn comes. Once all have, a node with nothing else pending
            // dominates them all.
            if let Some(&(stem, lanes)) = self.starts.get(started) {
                if stem == index {
                    (flips[started], any) = (lanes, any | lanes);
                    started += 1;
                }
            } else if events.is_empty() {
                (passes.dominator, passes.onward) = (index, *flips);
                break;
            }
            if node.feeds_output {
                (0..MOST_STEMS).for_each(|member| passes.observable[member] |= flips[member]);
            }
            if !node.feeds_output && any.any() {
                let readers = &logic.readers[index];
                frontier.last_readers[place] = readers.last().copied().unwrap_or(0);
                self.places[index] = place as u32;
                self.touched.push(index as u32);
                events.push_all(readers);
            } else {
                frontier.release_if(place, true);
            }
        }
        passes.changes = self.touched.len();
        (self.touched.drain(..)).for_each(|node| self.places[node as usize] = 0);
        passes
    }
}
