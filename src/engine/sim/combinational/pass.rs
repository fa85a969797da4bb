//! Follows a change at one node to the outputs, or until it all runs through a single node again.

use altsim_circuit::word::Word;

use super::certain::Certain;
use super::good::Good;
use super::horizon::Horizon;
use super::steps::Steps;
use crate::logic::queue::Queue;

/// Flips, in a block without Xs.
pub(super) const BINARY: u8 = 0;
/// Flips, in a block with Xs.
pub(super) const TERNARY: u8 = 1;
/// Flips, under alternation, in a block without Xs.
pub(super) const PAIRS: u8 = 2;
/// Changes from a known value to X.
pub(super) const BLURS: u8 = 3;

/// What one pass found.
#[derive(Default)]
pub(super) struct Pass {
    /// As in [`Requests`](super::requests::Requests).
    pub(super) seen: Word,
    pub(super) aside: Word,
    /// The node that all the rest runs through, and the lanes that it takes over.
    pub(super) successor: usize,
    pub(super) onward: Word,
    /// [`TERNARY`]: the lanes in which that node turns X.
    pub(super) blurred: Word,
    /// How many nodes it changed on the way.
    pub(super) changes: usize,
}

/// A change of one node: in its value, and in whether it is X.
#[derive(Clone, Copy)]
struct Change {
    toggled: Word,
    unsettled: Word,
}

impl Change {
    #[inline(always)]
    fn initial<const KIND: u8>(lanes: Word) -> Self {
        let (toggled, unsettled) = if KIND == BLURS {
            (Word::ZERO, lanes)
        } else {
            (lanes, Word::ZERO)
        };
        Self { toggled, unsettled }
    }

    /// How a gate would change in `lanes` if it were evaluated now.
    #[inline(always)]
    fn of_gate<const KIND: u8>(good: &Good, index: usize, lanes: Word) -> Self {
        let node = &good.logic.nodes[index];
        if KIND == BINARY || KIND == PAIRS {
            let new = node.binary(
                #[inline(always)]
                |slot| good.word(node.slots[slot]),
            );
            return Self::initial::<KIND>((new ^ good.values[index]) & lanes);
        }
        let new = node.ternary(
            #[inline(always)]
            |slot| good.signal(node.slots[slot]),
        );
        let toggled = if KIND == BLURS {
            Word::ZERO
        } else {
            (new.value ^ good.values[index]) & !new.unknown
        };
        Self {
            toggled: toggled & lanes,
            unsettled: (new.unknown ^ good.unknown[index]) & lanes,
        }
    }

    /// Applies the change, or takes it back.
    #[inline(always)]
    fn toggle<const KIND: u8>(self, good: &mut Good, index: usize) {
        if KIND != BLURS {
            good.values[index] ^= self.toggled;
        }
        if KIND == BLURS || KIND == TERNARY {
            good.unknown[index] ^= self.unsettled;
        }
    }

    /// Before it is applied: the lanes of the pass's own kind, and those where a flip became X.
    /// An X that becomes known drops out, since it cannot change an output that was known.
    #[inline(always)]
    fn classify<const KIND: u8>(self, good: &Good, index: usize) -> (Word, Word) {
        match KIND {
            BLURS => (self.unsettled, Word::ZERO),
            TERNARY => (
                self.toggled & !good.unknown[index],
                self.unsettled & !good.unknown[index],
            ),
            _ => (self.toggled, Word::ZERO),
        }
    }
}

/// The pass from `start`, if it takes no more than one gate.
#[inline(always)]
pub(super) fn short<const KIND: u8>(good: &mut Good, start: usize, lanes: Word) -> Option<Pass> {
    let logic = good.logic;
    let is_shown = logic.nodes[start].is_shown;
    match logic.readers[start] {
        [_, ..] if is_shown && KIND == PAIRS => None,
        [reader] if !is_shown => {
            let (change, successor) = (Change::initial::<KIND>(lanes), reader as usize);
            change.toggle::<KIND>(good, start);
            let passed = Change::of_gate::<KIND>(good, successor, lanes);
            change.toggle::<KIND>(good, start);
            let (onward, blurred) = passed.classify::<KIND>(good, successor);
            Some(Pass {
                successor,
                onward,
                blurred,
                ..Pass::default()
            })
        }
        [_, ..] if !is_shown => None,
        _ => Some(Pass {
            seen: lanes & Word::splat(is_shown),
            ..Pass::default()
        }),
    }
}

#[derive(Clone, Default)]
pub(super) struct Spreader {
    pub(super) events: Queue,
    pub(super) certain: Certain,
    touched: Vec<u32>,
    /// The changes made to those nodes: two words each under [`TERNARY`], otherwise one.
    changes: Vec<Word>,
}

impl Spreader {
    /// Any pass within the horizon.
    #[inline(always)]
    pub(super) fn run<const KIND: u8>(
        &mut self,
        good: &mut Good,
        steps: &Steps,
        horizon: &Horizon,
        start: usize,
        mut lanes: Word,
    ) -> Pass {
        let logic = good.logic;
        let mut pass = Pass::default();
        let (mut index, mut change) = (start, Change::initial::<KIND>(lanes));
        'events: loop {
            let is_shown = logic.nodes[index].is_shown;
            if is_shown || KIND == BLURS && self.certain.is_found() {
                let (mut same_kind, blurred) = change.classify::<KIND>(good, index);
                if KIND == BLURS && !is_shown {
                    same_kind &= self.certain.at(index);
                }
                pass.seen |= same_kind;
                pass.aside |= if KIND == PAIRS {
                    steps.one(same_kind)
                } else {
                    blurred
                };
                lanes &= !if KIND == PAIRS {
                    // The two lanes of a pair are done when both are seen and the pair is flagged.
                    let is_open = steps.both(lanes) & !(pass.aside & steps.both(pass.seen));
                    pass.seen & !steps.whole(is_open)
                } else {
                    same_kind
                };
                if !lanes.any() {
                    self.events.clear();
                    break;
                }
            }
            change.toggle::<KIND>(good, index);
            self.touched.push(index as u32);
            self.changes.push(if KIND == BLURS {
                change.unsettled
            } else {
                change.toggled
            });
            if KIND == TERNARY {
                self.changes.push(change.unsettled);
            }
            self.events.push_all(&logic.readers[index]);
            loop {
                let Some(next) = self.events.pop() else {
                    break 'events;
                };
                index = next;
                change = Change::of_gate::<KIND>(good, index, lanes & horizon.lanes[index]);
                if self.events.is_empty() {
                    pass.successor = index;
                    (pass.onward, pass.blurred) = change.classify::<KIND>(good, index);
                    break 'events;
                }
                if (change.toggled | change.unsettled).any() {
                    break;
                }
            }
        }
        pass.changes = self.undo::<KIND>(good);
        pass
    }

    /// Changes several nodes, which ascend, each in lanes of its own. Returns the lanes that reach
    /// an output, and how many nodes changed. `KIND` is [`BINARY`] or [`BLURS`].
    #[inline(always)]
    pub(super) fn run_many<const KIND: u8>(
        &mut self,
        good: &mut Good,
        horizon: &Horizon,
        mut starts: &[(usize, Word)],
    ) -> (Word, usize) {
        let logic = good.logic;
        let mut seen = Word::ZERO;
        starts.iter().for_each(|&(node, _)| self.events.push(node));
        while let Some(index) = self.events.pop() {
            let mut lanes = Word::ZERO;
            if index >= logic.first_gate() {
                let change = Change::of_gate::<KIND>(good, index, Word::ONES);
                lanes = change.toggled | change.unsettled;
            }
            if let [(start, own), rest @ ..] = starts
                && *start == index
            {
                (lanes, starts) = (lanes | *own, rest);
            }
            lanes &= horizon.lanes[index] & !seen;
            if logic.nodes[index].is_shown {
                seen |= lanes;
            } else if lanes.any() {
                Change::initial::<KIND>(lanes).toggle::<KIND>(good, index);
                self.touched.push(index as u32);
                self.changes.push(lanes);
                self.events.push_all(&logic.readers[index]);
            }
        }
        (seen, self.undo::<KIND>(good))
    }

    /// Takes back all changes, and returns how many there were.
    #[inline(always)]
    fn undo<const KIND: u8>(&mut self, good: &mut Good) -> usize {
        let words = if KIND == TERNARY { 2 } else { 1 };
        for (&node, change) in self.touched.iter().zip(self.changes.chunks_exact(words)) {
            Change {
                toggled: change[0],
                unsettled: change[words - 1],
            }
            .toggle::<KIND>(good, node as usize);
        }
        let count = self.touched.len();
        self.touched.clear();
        self.changes.clear();
        count
    }
}
