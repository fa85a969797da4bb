//! The long passes of several neighbouring stems as one.
//!
//! In an array of adders, a fault that stays undetected costs a pass through all the later rows in
//! every block. Neighbours change nearly the same gates, and finding a gate takes far longer than
//! evaluating it. So each gate is found once, and evaluated for every stem.

use std::cell::Cell;

use altsim_circuit::word::Word;

use super::good::Good;
use super::horizon::Horizon;
use crate::logic::Tuning;
use crate::logic::queue::Queue;

/// How many stems a bundle has room for.
const STRANDS: usize = Tuning::SHIPPED.bundle_stems;

/// A word for each stem.
type Strands = [Word; STRANDS];

/// As in [`Pass`](super::pass::Pass), by stem.
pub(super) struct Passes {
    pub(super) seen: Strands,
    pub(super) successor: usize,
    pub(super) onward: Strands,
    pub(super) changes: usize,
}

/// The flips of the nodes that are still to be read. Only the front of a pass needs room, and so
/// it stays in the cache.
#[derive(Clone, Default)]
struct Front {
    /// By place. The first is that of the nodes that have not changed.
    flips: Vec<Strands>,
    /// By place: the last node to read it, or 0.
    last_readers: Vec<u32>,
    /// The first `free_count` are places that can be used again.
    free: Vec<u32>,
    free_count: usize,
    /// This place and those after it are not yet used in this pass.
    unused: usize,
}

impl Front {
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
            self.flips.resize(self.unused, [Word::ZERO; STRANDS]);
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
    /// By node: its place in the front.
    places: Vec<u32>,
    front: Front,
    touched: Vec<u32>,
}

impl Bundle {
    /// Follows each start's flip within the horizon. No value may be X.
    #[inline(always)]
    pub(super) fn run(&mut self, good: &Good, horizon: &Horizon, events: &mut Queue) -> Passes {
        let (logic, view) = (good.logic, good.view());
        let mut passes = Passes {
            seen: [Word::ZERO; STRANDS],
            successor: 0,
            onward: [Word::ZERO; STRANDS],
            changes: 0,
        };
        self.places.resize(logic.nodes.len(), 0);
        let front = &mut self.front;
        front.clear();
        self.starts.iter().for_each(|&(stem, _)| events.push(stem));
        let mut started = 0;
        while let Some(index) = events.pop() {
            let (node, place) = (&view.nodes[index], front.take());
            let words = Cell::from_mut(front.flips.as_flattened_mut()).as_slice_of_cells();
            let (all, _) = words.as_chunks::<STRANDS>();
            let (right, open, flips) = (good.values[index], horizon.lanes[index], &all[place]);
            let place_at = |slot: usize| self.places[node.slots[slot].node()] as usize;
            let mut any = Word::ZERO;
            if node.is_and_of_two() {
                let (a, b) = (view.word(node.slots[0]), view.word(node.slots[1]));
                let places = [place_at(0), place_at(1)];
                let (a_flips, b_flips) = (&all[places[0]], &all[places[1]]);
                for strand in 0..STRANDS {
                    let new = (a ^ a_flips[strand].get()) & (b ^ b_flips[strand].get());
                    let flipped = (new ^ right) & open & !passes.seen[strand];
                    flips[strand].set(flipped);
                    any |= flipped;
                }
                front.note_read(places[0], index);
                front.note_read(places[1], index);
            } else if node.arity == 0 {
                front.flips[place] = [Word::ZERO; STRANDS];
            } else {
                let places = [place_at(0), place_at(1), place_at(2), place_at(3)];
                let pins = places.map(|place| &all[place]);
                for strand in 0..STRANDS {
                    let new = node.binary(
                        #[inline(always)]
                        |slot| view.word(node.slots[slot]) ^ pins[slot][strand].get(),
                    );
                    let flipped = (new ^ right) & open & !passes.seen[strand];
                    flips[strand].set(flipped);
                    any |= flipped;
                }
                for place in places {
                    front.note_read(place, index);
                }
            }
            let flips = &mut front.flips[place];
            if let Some(&(stem, lanes)) = self.starts.get(started) {
                if stem == index {
                    (flips[started], any) = (lanes, any | lanes);
                    started += 1;
                }
            } else if events.is_empty() {
                (passes.successor, passes.onward) = (index, *flips);
                break;
            }
            if node.is_shown {
                (0..STRANDS).for_each(|strand| passes.seen[strand] |= flips[strand]);
            }
            if !node.is_shown && any.any() {
                let readers = &logic.readers[index];
                front.last_readers[place] = readers.last().copied().unwrap_or(0);
                self.places[index] = place as u32;
                self.touched.push(index as u32);
                events.push_all(readers);
            } else {
                front.release_if(place, true);
            }
        }
        passes.changes = self.touched.len();
        (self.touched.drain(..)).for_each(|node| self.places[node as usize] = 0);
        passes
    }
}
