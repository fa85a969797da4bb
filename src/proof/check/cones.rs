//! Which outputs each fault has a path to.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Driver, Load, NetId, Netlist};
use altsim_circuit::word::set_bits;
use foldhash::HashSet;
use rayon::prelude::*;

/// Transistors conduct both ways, so a path into a group of them leads to all of its nets.
pub(super) struct Cones<'a> {
    netlist: &'a Netlist,
    outputs: &'a [Load],
    /// By 64 outputs, then by net: those that it leads to.
    masks: Vec<Vec<u64>>,
}

impl<'a> Cones<'a> {
    pub(super) fn new(netlist: &'a Netlist, outputs: &'a [Load]) -> Self {
        let masks = outputs.par_chunks(64).map(|outputs| {
            let mut masks = vec![0; netlist.net_count()];
            for (bit, &output) in outputs.iter().enumerate() {
                mark_cone(netlist, netlist.net_of(output), 1 << bit, &mut masks);
            }
            masks
        });
        let masks = masks.collect();
        Self {
            netlist,
            outputs,
            masks,
        }
    }

    pub(super) fn outputs_of(&self, fault: Fault) -> impl Iterator<Item = usize> {
        let netlist = self.netlist;
        let is_storage = |net: &NetId| netlist.driver(*net) == Driver::Storage;
        let driven = |element| match netlist.kind(element) {
            kind if kind.is_combinational() => Some(netlist.output(element)),
            _ => netlist.pins(element)[1..].iter().copied().find(is_storage),
        };
        let net = match fault {
            Fault::Stem(net, _) | Fault::SlowStem(net, _) => Some(net),
            Fault::Branch(Load::Pin { element, .. }, _)
            | Fault::SlowBranch(Load::Pin { element, .. }, _)
            | Fault::Open(element)
            | Fault::On(element) => driven(element),
            Fault::Branch(Load::Output(_), _) | Fault::SlowBranch(Load::Output(_), _) => None,
        };
        let words = self
            .masks
            .iter()
            .enumerate()
            .filter_map(move |(at, masks)| Some((at, masks[net?.index()])));
        let reached = words.flat_map(|(at, mask)| set_bits(mask).map(move |bit| 64 * at + bit));
        let is_own = move |&output: &usize| matches!(fault, Fault::Branch(load, _) | Fault::SlowBranch(load, _) if load == self.outputs[output]);
        let ports = if net.is_none() { self.outputs.len() } else { 0 };
        reached.chain((0..ports).filter(is_own))
    }
}

/// Sets `bit` for every net that leads to `end`.
fn mark_cone(netlist: &Netlist, end: NetId, bit: u64, masks: &mut [u64]) {
    let schedule = netlist.schedule();
    let (mut stack, mut groups) = (vec![end], HashSet::default());
    while let Some(net) = stack.pop() {
        if masks[net.index()] & bit != 0 {
            continue;
        }
        masks[net.index()] |= bit;
        if let Driver::Element(gate) = netlist.driver(net) {
            stack.extend(
                netlist
                    .pins(gate)
                    .iter()
                    .filter(|_| netlist.kind(gate).is_combinational()),
            );
        } else if let Some(group) = schedule.group_of(net).filter(|&group| groups.insert(group)) {
            let transistors = schedule.group_transistors(group).iter();
            stack.extend(transistors.flat_map(|&transistor| netlist.pins(transistor)));
        }
    }
}
