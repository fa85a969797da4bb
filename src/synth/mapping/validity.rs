//! Whether a change that the patterns allow is right for all vectors.

use std::collections::VecDeque;

use altsim_proof::sat::{Bit, Formula, Limits, Satisfiability};
use foldhash::{HashMap, HashSet};

use super::editor::Editor;
use super::library::Library;
use super::network::Gate;

/// Of the logic before a change, this many gates are looked at. The nets beyond them are free.
const MOST_GATES: usize = 1_200;
const CONFLICTS: u64 = 300;
/// What a call of the solver adds to the editor's work, and what each gate in it adds.
const WORK: [u64; 2] = [8_000, 250];

pub(super) enum Validity {
    Proved,
    /// With the value of each input that matters.
    Refuted(Vec<Option<bool>>),
    Unknown,
}

fn encode(formula: &mut Formula, library: &Library, gate: Gate, of: impl Fn(usize) -> Bit) -> Bit {
    let function = &library.cells[gate.cell()].function;
    let products = function.products.iter().map(|literals| {
        formula.and((literals.iter()).map(|&(pin, level)| of(gate.pin(pin.into())).is(level)))
    });
    let products = Vec::from_iter(products);
    formula.or(products).inverted_if(function.is_inverted)
}

/// Proves the last change, which is neither kept nor undone yet, on a miter of the logic around it.
pub(super) fn of_change(editor: &mut Editor, limits: &Limits) -> Validity {
    let (node, library) = (editor.change.node, editor.library);
    editor.trace(node);
    // Where the patterns show no difference at the node, there is seldom one at all.
    let cone = match editor.change.revalued.is_empty() {
        true => &editor.cone[..1],
        false => &editor.cone[..],
    };
    if cone.len() > MOST_GATES {
        return Validity::Unknown;
    }
    let mut queue = VecDeque::from_iter(cone.iter().copied().chain(editor.change.old.pins()));
    let mut known = HashSet::default();
    while let Some(next) = queue.pop_front() {
        if next >= editor.inputs && known.len() < cone.len() + MOST_GATES && known.insert(next) {
            queue.extend(editor.gates[next].pins());
        }
    }
    let (mut formula, mut bits) = (Formula::default(), HashMap::<usize, Bit>::default());
    let mut stack = Vec::from_iter(cone.iter().copied().chain(editor.change.old.pins()));
    let mut is_whole = true;
    while let Some(&next) = stack.last() {
        let gate = Some(editor.gates[next]).filter(|_| known.contains(&next));
        if let Some(pin) = gate.and_then(|it| it.pins().find(|pin| !bits.contains_key(pin))) {
            stack.push(pin);
        } else if !bits.contains_key(&stack.pop().unwrap_or(next)) {
            is_whole &= gate.is_some() || next < editor.inputs;
            let bit = match gate {
                Some(gate) => encode(&mut formula, library, gate, |pin| bits[&pin]),
                None => formula.variable(),
            };
            bits.insert(next, bit);
        }
    }
    let (mut before, mut differences) = (HashMap::<usize, Bit>::default(), Vec::new());
    for &next in cone {
        let gate = match next == node {
            true => editor.change.old,
            false => editor.gates[next],
        };
        let of = |pin| *before.get(&pin).unwrap_or(&bits[&pin]);
        let bit = encode(&mut formula, library, gate, of);
        before.insert(next, bit);
        if cone.len() == 1 || editor.output_of[next].is_some() {
            differences.push(formula.xor(bit, bits[&next]));
        }
    }
    let wanted = [
        formula.xor(before[&node], bits[&node]),
        formula.or(differences),
    ];
    editor.work += WORK[0] + WORK[1] * (bits.len() + cone.len()) as u64;
    match formula.solve(&wanted, &limits.capped(CONFLICTS)) {
        Satisfiability::Unsat => Validity::Proved,
        Satisfiability::Sat if is_whole => {
            let value = |input| formula.assigned(*bits.get(&input)?);
            Validity::Refuted((0..editor.inputs).map(value).collect())
        }
        _ => Validity::Unknown,
    }
}
