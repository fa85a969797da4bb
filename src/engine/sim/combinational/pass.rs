//! Propagates a change at one node forward, which is called a *pass*.
//!
//! A pass ends at the outputs, or as soon as all that is left of the change runs through one node.
//! Under these vectors that node is a dominator, and its own observability decides the rest.
//!
//! A change is a *flip* (0 for 1, or 1 for 0), or a known value that turns X. The constant `KIND`
//! selects which, so that each is compiled into a loop of its own.

use altsim_circuit::word::Word;

use super::cone::ActiveCone;
use super::good::GoodMachine;
use super::steps::Steps;
use super::x_paths::SureXPaths;
use crate::logic::queue::Queue;

/// Flips, in a block without Xs.
pub(super) const BINARY: u8 = 0;
/// Flips, in a block with Xs.
pub(super) const TERNARY: u8 = 1;
/// Flips, under alternation, in a block without Xs.
pub(super) const PAIRS: u8 = 2;
/// Changes from a known value to X.
pub(super) const TO_X: u8 = 3;

/// What one pass found.
#[derive(Default)]
pub(super) struct Pass {
    /// As in [`Requests`](super::requests::Requests).
    pub(super) observable: Word,
    pub(super) x_or_pair: Word,
    /// The node that the rest of the change runs through, and the lanes in which it gets there.
    pub(super) dominator: usize,
    pub(super) onward: Word,
    /// [`TERNARY`]: the lanes in which that node turns X.
    pub(super) turned_x: Word,
    /// How many nodes it changed on the way.
    pub(super) changes: usize,
}

/// A change of one node: in its value, and in whether it is X.
#[derive(Clone, Copy)]
struct Change {
    toggled: Word,
    x_toggled: Word,
}

impl Change {
    #[inline(always)]
    fn initial<const KIND: u8>(lanes: Word) -> Self {
        let (toggled, x_toggled) = if KIND == TO_X {
            (Word::ZERO, lanes)
        } else {
            (lanes, Word::ZERO)
        };
        Self { toggled, x_toggled }
    }

    /// How a gate would change in `lanes` if it were evaluated now.
    #[inline(always)]
    fn of_gate<const KIND: u8>(good: &GoodMachine, index: usize, lanes: Word) -> Self {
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
        let toggled = if KIND == TO_X {
            Word::ZERO
        } else {
            (new.value ^ good.values[index]) & !new.unknown
        };
        Self {
            toggled: toggled & lanes,
            x_toggled: (new.unknown ^ good.unknown[index]) & lanes,
        }
    }

    /// Applies the change, or takes it back.
    #[inline(always)]
    fn toggle<const KIND: u8>(self, good: &mut GoodMachine, index: usize) {
        if KIND != TO_X {
            good.values[index] ^= self.toggled;
        }
        if KIND == TO_X || KIND == TERNARY {
            good.unknown[index] ^= self.x_toggled;
        }
    }

    /// The lanes that change in the way that this pass follows, and those where a flip has become
    /// X. Call it before the change is applied. An X that becomes known is left out, since it
    /// cannot change an output that was known.
    #[inline(always)]
    fn classify<const KIND: u8>(self, good: &GoodMachine, index: usize) -> (Word, Word) {
        match KIND {
            TO_X => (self.x_toggled, Word::ZERO),
            TERNARY => (
                self.toggled & !good.unknown[index],
                self.x_toggled & !good.unknown[index],
            ),
            _ => (self.toggled, Word::ZERO),
        }
    }
}

/// The pass from `start`, if that is an output, has no reader, or has just one. These need no event
/// queue.
#[inline(always)]
pub(super) fn short<const KIND: u8>(
    good: &mut GoodMachine,
    start: usize,
    lanes: Word,
) -> Option<Pass> {
    let logic = good.logic;
    let feeds_output = logic.nodes[start].feeds_output;
    match logic.readers[start] {
        [_, ..] if feeds_output && KIND == PAIRS => None,
        [reader] if !feeds_output => {
            let (change, dominator) = (Change::initial::<KIND>(lanes), reader as usize);
            change.toggle::<KIND>(good, start);
            let passed = Change::of_gate::<KIND>(good, dominator, lanes);
            change.toggle::<KIND>(good, start);
            let (onward, turned_x) = passed.classify::<KIND>(good, dominator);
            Some(Pass {
                dominator,
                onward,
                turned_x,
                ..Pass::default()
            })
        }
        [_, ..] if !feeds_output => None,
        _ => Some(Pass {
            observable: lanes & Word::splat(feeds_output),
            ..Pass::default()
        }),
    }
}

/// Event-driven passes. They change the good machine's values in place, and then undo the changes.
#[derive(Clone, Default)]
pub(super) struct Propagator {
    pub(super) events: Queue,
    pub(super) x_paths: SureXPaths,
    touched: Vec<u32>,
    /// The changes made to those nodes: two words each under [`TERNARY`], otherwise one.
    changes: Vec<Word>,
}

impl Propagator {
    /// Propagates a change of `start` in `lanes`, through the nodes of the active cone.
    #[inline(always)]
    pub(super) fn run<const KIND: u8>(
        &mut self,
        good: &mut GoodMachine,
        steps: &Steps,
        cone: &ActiveCone,
        start: usize,
        mut lanes: Word,
    ) -> Pass {
        let logic = good.logic;
        let mut pass = Pass::default();
        let (mut index, mut change) = (start, Change::initial::<KIND>(lanes));
        'events: loop {
            let feeds_output = logic.nodes[index].feeds_output;
            // A lane that has reached an output is answered, and is not propagated further.
            if feeds_output || KIND == TO_X && self.x_paths.is_found() {
                let (mut same_kind, turned_x) = change.classify::<KIND>(good, index);
                if KIND == TO_X && !feeds_output {
                    same_kind &= self.x_paths.at(index);
                }
                pass.observable |= same_kind;
                pass.x_or_pair |= if KIND == PAIRS {
                    steps.one(same_kind)
                } else {
                    turned_x
                };
                lanes &= !if KIND == PAIRS {
                    // The two lanes of a pair are done when both are seen and the pair is flagged.
                    let is_open =
                        steps.both(lanes) & !(pass.x_or_pair & steps.both(pass.observable));
                    pass.observable & !steps.whole(is_open)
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
            self.changes.push(if KIND == TO_X {
                change.x_toggled
            } else {
                change.toggled
            });
            if KIND == TERNARY {
                self.changes.push(change.x_toggled);
            }
            self.events.push_all(&logic.readers[index]);
            loop {
                let Some(next) = self.events.pop() else {
                    break 'events;
                };
                index = next;
                change = Change::of_gate::<KIND>(good, index, lanes & cone.lanes[index]);
                // Nodes come in evaluation order, so with nothing else pending this is a dominator.
                if self.events.is_empty() {
                    pass.dominator = index;
                    (pass.onward, pass.turned_x) = change.classify::<KIND>(good, index);
                    break 'events;
                }
                if (change.toggled | change.x_toggled).any() {
                    break;
                }
            }
        }
        pass.changes = self.undo::<KIND>(good);
        pass
    }

    /// Propagates changes at several nodes at once, each in lanes of its own. `starts` ascend.
    /// Returns the lanes that reach an output, and how many nodes changed. `KIND` is [`BINARY`] or
    /// [`TO_X`].
    #[inline(always)]
    pub(super) fn run_many<const KIND: u8>(
        &mut self,
        good: &mut GoodMachine,
        cone: &ActiveCone,
        mut starts: &[(usize, Word)],
    ) -> (Word, usize) {
        let logic = good.logic;
        let mut observable = Word::ZERO;
        starts.iter().for_each(|&(node, _)| self.events.push(node));
        while let Some(index) = self.events.pop() {
            let mut lanes = Word::ZERO;
            if index >= logic.first_gate() {
                let change = Change::of_gate::<KIND>(good, index, Word::ONES);
                lanes = change.toggled | change.x_toggled;
            }
            if let [(start, own), rest @ ..] = starts
                && *start == index
            {
                (lanes, starts) = (lanes | *own, rest);
            }
            lanes &= cone.lanes[index] & !observable;
            if logic.nodes[index].feeds_output {
                observable |= lanes;
            } else if lanes.any() {
                Change::initial::<KIND>(lanes).toggle::<KIND>(good, index);
                self.touched.push(index as u32);
                self.changes.push(lanes);
                self.events.push_all(&logic.readers[index]);
            }
        }
        (observable, self.undo::<KIND>(good))
    }

    /// Takes back all changes, and returns how many there were.
    #[inline(always)]
    fn undo<const KIND: u8>(&mut self, good: &mut GoodMachine) -> usize {
        let words = if KIND == TERNARY { 2 } else { 1 };
        for (&node, change) in self.touched.iter().zip(self.changes.chunks_exact(words)) {
            Change {
                toggled: change[0],
                x_toggled: change[words - 1],
            }
            .toggle::<KIND>(good, node as usize);
        }
        let count = self.touched.len();
        self.touched.clear();
        self.changes.clear();
        count
    }
}
