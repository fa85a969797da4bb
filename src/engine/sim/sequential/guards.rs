//! Finds the gates that matter only while some control lines are 1.
//!
//! A gate whose every path leads into one arm of a multiplexer cannot be seen while the other arm
//! is selected, nor one behind an AND whose control is 0. The faulty machines of a batch mostly
//! agree on such lines, so a sweep can skip nearly all of a register file, and any idle unit.

use foldhash::HashMap;

use crate::logic::{Lit, Node, Op};

/// The guard of the gates that are never skipped.
pub(super) const ALWAYS: u32 = 0;
/// This bounds the search for what two guards have in common.
const DEEPEST: u8 = 24;

/// It is open in the lanes in which its parent is, and `enable` may be 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Guard {
    /// An earlier guard.
    pub(super) parent: u32,
    pub(super) enable: Lit,
}

pub(super) struct Guards {
    /// The first is [`ALWAYS`].
    pub(super) all: Vec<Guard>,
    /// By node.
    pub(super) of: Vec<u32>,
    /// By node, the guards that it puts on its pins. A fault there must open them in its lane.
    pub(super) on_pins: Vec<[u32; 2]>,
}

/// For each pin, the line that must be 1 for it to matter, if there is one. An AND's control is
/// its most widely read pin.
fn enables(node: &Node, read_counts: &[u32], least_readers: u32) -> [Option<Lit>; 4] {
    let readers = |lit: Lit| read_counts[lit.node()];
    let control = node.pins().iter().copied().max_by_key(|&pin| readers(pin));
    match (node.op, control) {
        (Op::Mux, _) => [None, Some(!node.slots[0]), Some(node.slots[0]), None],
        (Op::And, Some(control)) if readers(control) >= least_readers => {
            (node.slots).map(|pin| (pin.node() != control.node()).then_some(control))
        }
        _ => [None; 4],
    }
}

impl Guards {
    /// The `ends` are read in every cycle. A guard must be worth at least `least_gates`.
    pub(super) fn new(
        nodes: &[Node],
        read_counts: &[u32],
        ends: impl Iterator<Item = Lit>,
        least_gates: u32,
    ) -> Self {
        let always = Guard {
            parent: ALWAYS,
            enable: Lit::ONE,
        };
        let (mut all, mut depths, mut known) = (vec![always], vec![0], HashMap::default());
        let (mut of, mut on_pins) = (vec![None; nodes.len()], vec![[ALWAYS; 2]; nodes.len()]);
        ends.for_each(|lit| of[lit.node()] = Some(ALWAYS));
        for (index, node) in nodes.iter().enumerate().rev() {
            let parent = *of[index].get_or_insert(ALWAYS);
            let enables = enables(node, read_counts, least_gates.div_ceil(2));
            for (slot, pin) in node.pins().iter().map(|pin| pin.node()).enumerate() {
                if !nodes[pin].is_gate() || of[pin] == Some(ALWAYS) {
                    continue;
                }
                let mut guard = parent;
                if let Some(enable) = enables[slot].filter(|_| depths[parent as usize] < DEEPEST) {
                    guard = *known
                        .entry(Guard { parent, enable })
                        .or_insert_with_key(|&new| {
                            all.push(new);
                            depths.push(depths[parent as usize] + 1);
                            all.len() as u32 - 1
                        });
                    on_pins[index][slot % 2] = guard;
                }
                of[pin] = Some(of[pin].map_or(guard, |other| common(&all, [guard, other])));
            }
        }
        let of = of.into_iter().flatten().collect();
        Self { all, of, on_pins }.without_small_ones(nodes, least_gates)
    }

    /// Their gates go to their parents.
    fn without_small_ones(mut self, nodes: &[Node], least_gates: u32) -> Self {
        let mut sizes = vec![0; self.all.len()];
        for (node, &guard) in nodes.iter().zip(&self.of) {
            sizes[guard as usize] += u32::from(node.is_gate());
        }
        for (index, guard) in self.all.iter().enumerate().skip(1).rev() {
            sizes[guard.parent as usize] += sizes[index];
        }
        let (mut kept, mut numbers) = (vec![self.all[0]], vec![ALWAYS]);
        for (guard, &size) in self.all.iter().zip(&sizes).skip(1) {
            let parent = numbers[guard.parent as usize];
            if size < least_gates {
                numbers.push(parent);
            } else {
                numbers.push(kept.len() as u32);
                kept.push(Guard { parent, ..*guard });
            }
        }
        for guard in self.on_pins.as_flattened_mut() {
            let is_kept = sizes[*guard as usize] >= least_gates;
            *guard = if is_kept {
                numbers[*guard as usize]
            } else {
                ALWAYS
            };
        }
        (self.of.iter_mut()).for_each(|guard| *guard = numbers[*guard as usize]);
        Self { all: kept, ..self }
    }
}

/// The innermost guard that is open whenever either of two is.
fn common(all: &[Guard], [mut a, mut b]: [u32; 2]) -> u32 {
    while a != b {
        (a, b) = (all[a.max(b) as usize].parent, a.min(b));
    }
    a
}
