//! The active cone of some stems: the part of their fanout cone in which a change can occur and
//! still reach an output, lane by lane.
//!
//! Once the easy faults are dropped, nearly all effort goes into changes that spread widely and
//! then die at a gate with a controlling side input. So the stems are first simulated together as
//! Xs, which finds the gates that none of them can change. A sweep back then keeps only what still
//! connects to an output. On the ITC-99 circuits that removes up to nine events in ten.

use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{Signal, Word};

use super::good::{GoodMachine, GoodValues};
use crate::logic::Logic;
use crate::logic::queue::Queue;

#[derive(Clone, Default)]
pub(super) struct ActiveCone {
    /// By node: the lanes in which it may change and that change may reach an output.
    pub(super) lanes: Vec<Word>,
    /// The nodes whose lanes may be nonzero, ascending.
    touched: Vec<u32>,
}

impl ActiveCone {
    /// Lets any change matter everywhere.
    pub(super) fn open(&mut self, nodes: usize) {
        self.lanes.clear();
        self.lanes.resize(nodes, Word::ONES);
        self.touched = (0..nodes as u32).collect();
    }

    pub(super) fn reset(&mut self, nodes: usize, simd: Simd) {
        self.lanes.resize(nodes, Word::ZERO);
        simd.run(
            #[inline(always)]
            || {
                for &node in &self.touched {
                    self.lanes[node as usize] = Word::ZERO;
                }
            },
        );
        self.touched.clear();
    }

    /// The nodes that may change, ascending.
    #[inline(always)]
    pub(super) fn nodes(&self) -> &[u32] {
        &self.touched
    }

    /// Finds the cone, once `lanes` holds the changes at `stems`, which ascend.
    pub(super) fn find(
        &mut self,
        good: &GoodMachine,
        stems: &[u32],
        queue: &mut Queue,
        simd: Simd,
    ) {
        let first = stems[0] as usize;
        simd.run(
            #[inline(always)]
            || {
                if good.has_unknown {
                    self.spread::<true>(good, stems, queue);
                } else if self.lanes.len() - first > good.logic.tuning.nodes_per_stem * stems.len()
                {
                    self.spread::<false>(good, stems, queue);
                } else {
                    self.sweep(good, first);
                }
                self.prune(good.logic);
            },
        );
    }

    /// Marks, by events, the lanes in which each node after `stems` may change.
    #[inline(always)]
    fn spread<const HAS_UNKNOWN: bool>(
        &mut self,
        good: &GoodMachine,
        stems: &[u32],
        queue: &mut Queue,
    ) {
        let view = good.view();
        let lanes = &mut self.lanes[..view.nodes.len()];
        queue.push_all(stems);
        while let Some(index) = queue.pop() {
            let changed = may_change::<HAS_UNKNOWN>(good, view, lanes, index);
            if changed.any() {
                lanes[index] = changed;
                self.touched.push(index as u32);
                queue.push_all(&good.logic.readers[index]);
            }
        }
    }

    /// [`spread`](Self::spread) through all nodes from `first` on, with no branch on a value.
    #[inline(always)]
    fn sweep(&mut self, good: &GoodMachine, first: usize) {
        self.touched.resize(self.lanes.len() - first, 0);
        let view = good.view();
        let lanes = &mut self.lanes[..view.nodes.len()];
        let (touched, mut count) = (&mut self.touched[..], 0);
        for index in first..lanes.len() {
            let changed = may_change::<false>(good, view, lanes, index);
            (lanes[index], touched[count]) = (changed, index as u32);
            count += usize::from(changed.any());
        }
        self.touched.truncate(count);
    }

    /// Keeps only the lanes in which a path of marked nodes leads to an output.
    #[inline(always)]
    fn prune(&mut self, logic: &Logic) {
        let lanes = &mut self.lanes[..];
        for &index in self.touched.iter().rev() {
            let mut onward = Word::splat(logic.nodes[index as usize].feeds_output);
            for &reader in &logic.readers[index as usize] {
                onward |= lanes[reader as usize];
            }
            lanes[index as usize] &= onward;
        }
    }
}

/// The lanes in which a node may change, given those of the nodes before it and its own.
#[inline(always)]
fn may_change<const HAS_UNKNOWN: bool>(
    good: &GoodMachine,
    view: GoodValues,
    lanes: &[Word],
    index: usize,
) -> Word {
    let node = &view.nodes[index];
    if !HAS_UNKNOWN && node.is_and_of_two() {
        let [a, b, ..] = node.slots;
        let (a_moves, b_moves) = (lanes[a.node()], lanes[b.node()]);
        let may_be_one = (view.word(a) | a_moves) & (view.word(b) | b_moves);
        return lanes[index] | (a_moves | b_moves) & may_be_one;
    }
    if node.arity == 0 {
        return lanes[index];
    }
    let signal = node.ternary(
        #[inline(always)]
        |slot| {
            let lit = node.slots[slot];
            let own = if HAS_UNKNOWN {
                good.settled(lit).unknown
            } else {
                Word::ZERO
            };
            Signal {
                value: view.word(lit),
                unknown: own | lanes[lit.node()],
            }
        },
    );
    if !HAS_UNKNOWN {
        return lanes[index] | signal.unknown;
    }
    let [a, b, c, d] = node.slots;
    let reached = lanes[a.node()] | lanes[b.node()] | lanes[c.node()] | lanes[d.node()];
    lanes[index] | signal.unknown & reached
}
