//! Tells the resistors that are wires, as extraction puts along a net, from loads.

use super::subcircuit::FlatTransistor;
use crate::netlist::Kind;
use crate::support::partition::Partition;

pub(super) const MOST_WIRE_OHMS: f64 = 1000.0;

/// The first resistor that would short a signal to a supply, with its node on the signal's side.
///
/// `sets` holds the true shorts, `supplies` the nodes that are supplies in their own right, and
/// `level` says which supply a node is once resistors are wires. A stretch of a supply's own wiring
/// differs from a signal in that it is no port, gates nothing, and feeds only transistors of the
/// supply's kind.
pub(super) fn find_load(
    resistors: &[[usize; 2]],
    mut sets: Partition,
    supplies: &[bool],
    level: impl Fn(usize) -> Option<bool>,
    transistors: &[FlatTransistor],
    ports: &[usize],
) -> Option<(usize, usize)> {
    let mut is_supply = vec![false; supplies.len()];
    (0..supplies.len()).for_each(|node| is_supply[sets.find(node)] |= supplies[node]);
    for &[a, b] in resistors {
        if !is_supply[sets.find(a)] && !is_supply[sets.find(b)] {
            sets.join(a, b);
        }
    }
    let mut is_driven = vec![false; supplies.len()];
    let mut is_signal = is_driven.clone();
    (ports.iter()).for_each(|&port| is_signal[sets.find(port)] = true);
    for transistor in transistors {
        let [gate, source, drain] = transistor.nodes;
        is_signal[sets.find(gate)] = true;
        for (end, other) in [(source, drain), (drain, source)] {
            let set = sets.find(end);
            is_driven[set] = true;
            is_signal[set] |= level(end) != Some(transistor.kind == Kind::Pmos)
                || level(other) == level(end).map(|high| !high);
        }
    }
    resistors.iter().enumerate().find_map(|(index, &[a, b])| {
        let loaded = [(a, b), (b, a)].into_iter().find(|&(near, far)| {
            let (near, far) = (sets.find(near), sets.find(far));
            is_supply[far] && !is_supply[near] && is_driven[near] && is_signal[near]
        });
        Some((index, loaded?.0))
    })
}
