//! Takes a flip through a sorting network, such as a wide threshold gate, in one step.
//!
//! A comparator is the AND and the OR of two wires. Whichever value the one wire has, a flip of the
//! other changes exactly one of them. So in each lane a flip takes a single path, as it does in a
//! fanout-free region, and one sweep back from the network's output finds the lanes in which each
//! wire decides it (critical path tracing; Abramovici, Menon and Miller 1984).
//!
//! With Xs, a wire has two *rails*: whether it is surely 0, and surely 1. Each takes such a path.

use altsim_circuit::support::rows::Rows;
use altsim_circuit::word::Word;

use super::good::GoodMachine;
use super::pass::{Pass, TO_X};
use crate::logic::{Logic, Op};

const OUTSIDE: u32 = u32::MAX;

#[derive(Clone, Default)]
pub(super) struct SortingNetworks {
    /// By node: its network, and its position among the `wires` of all. Empty if there are none.
    places: Vec<(u32, u32)>,
    /// By network: its output, and then its other nodes, descending.
    wires: Rows<u32>,
    /// By position among `wires`: the lanes in which a flip reaches the output.
    critical: Vec<Word>,
    /// The same with Xs, for a change of each rail alone.
    critical_rails: Vec<[Word; 2]>,
    /// By position among `wires`: whether the paths from it to the output invert. None unless they
    /// all agree and run through ANDs only. Only then do its two rails never meet, so that it can
    /// be traced with Xs.
    inverts: Vec<Option<bool>>,
    /// By network: whether its critical lanes are up to date with the loaded vectors.
    is_current: Vec<bool>,
}

/// Whether a flip of `node` changes at most one of its readers in each lane, and nothing else.
fn takes_one_path(logic: &Logic, node: usize) -> bool {
    let gate = |reader: u32| &logic.nodes[reader as usize];
    !logic.nodes[node].feeds_output
        && match logic.readers[node] {
            [_] => true,
            [a, b] => {
                let [a, b] = [gate(a), gate(b)];
                a.is_and_of_two()
                    && b.is_and_of_two()
                    && (a.slots[0], a.slots[1]) == (!b.slots[0], !b.slots[1])
            }
            _ => false,
        }
}

impl SortingNetworks {
    pub(super) fn new(logic: &Logic) -> Self {
        let count = logic.nodes.len();
        // By node: the node in which all its single paths end, and how many comparator inputs lie
        // on the way there. An end with enough of those is the output of a network.
        let mut ends: Vec<u32> = (0..count as u32).collect();
        let mut forks = vec![0; count];
        for node in (0..count).rev().filter(|&node| takes_one_path(logic, node)) {
            let readers = &logic.readers[node];
            let end = ends[readers[0] as usize];
            if end == ends[readers[readers.len() - 1] as usize] {
                ends[node] = end;
                forks[end as usize] += readers.len() as u32 - 1;
            }
        }
        let outputs =
            (0..count as u32).filter(|&node| forks[node as usize] >= logic.tuning.least_forks);
        let outputs: Vec<u32> = outputs.collect();
        if outputs.is_empty() {
            return Self::default();
        }
        let members = (0..count).rev().filter_map(|node| {
            let network = outputs.binary_search(&ends[node]).ok()?;
            Some((network, node as u32))
        });
        let wires = Rows::group(outputs.len(), members);
        let mut places = vec![(OUTSIDE, 0); count];
        for network in 0..wires.len() {
            for (&node, position) in wires[network].iter().zip(wires.start(network)..) {
                places[node as usize] = (network as u32, position as u32);
            }
        }
        let mut inverts = vec![Some(false); wires.total()];
        for &wire in (wires.items().iter()).filter(|&&wire| ends[wire as usize] != wire) {
            let mut ways = logic.readers[wire as usize].iter().map(|&reader| {
                let gate = Some(&logic.nodes[reader as usize]).filter(|gate| gate.op == Op::And)?;
                let pin = gate.pins().iter().find(|pin| pin.node() == wire as usize)?;
                Some(inverts[places[reader as usize].1 as usize]? != pin.is_inverted())
            });
            let first = ways.next().flatten();
            let agreed = first.filter(|_| ways.all(|way| way == first));
            inverts[places[wire as usize].1 as usize] = agreed;
        }
        Self {
            places,
            critical: vec![Word::ONES; wires.total()],
            critical_rails: Vec::new(),
            inverts,
            is_current: vec![false; wires.len()],
            wires,
        }
    }

    /// Call this whenever the good machine has new values.
    pub(super) fn forget(&mut self) {
        self.is_current.fill(false);
    }

    /// The pass from `node` to the output of its network, if it is inside one.
    #[inline(always)]
    pub(super) fn cross<const KIND: u8>(
        &mut self,
        good: &mut GoodMachine,
        node: usize,
        lanes: Word,
    ) -> Option<Pass> {
        let &(network, position) = self.places.get(node).filter(|place| place.0 != OUTSIDE)?;
        let (network, position) = (network as usize, position as usize);
        let output = self.wires[network][0] as usize;
        if output == node || good.has_unknown && self.inverts[position].is_none() {
            return None;
        }
        if !std::mem::replace(&mut self.is_current[network], true) {
            match good.has_unknown {
                true => self.trace_rails(good, network),
                false => self.trace(good, network),
            }
        }
        let (onward, turned_x) = if good.has_unknown {
            // The output flips if both rails are critical, and turns X if only one is.
            let [zero, one] = self.critical_rails[position];
            let lanes = lanes & !good.unknown[output];
            match KIND {
                TO_X => (lanes & good.values[node].select(one, zero), Word::ZERO),
                _ => (lanes & zero & one, lanes & (zero ^ one)),
            }
        } else {
            (lanes & self.critical[position], Word::ZERO)
        };
        Some(Pass {
            dominator: output,
            onward,
            turned_x,
            ..Pass::default()
        })
    }

    /// From the output back: a wire is critical where flipping it flips a critical reader.
    #[inline(always)]
    fn trace(&mut self, good: &mut GoodMachine, network: usize) {
        let logic = good.logic;
        for (&wire, position) in
            (self.wires[network].iter().zip(self.wires.start(network)..)).skip(1)
        {
            let mut lanes = Word::ZERO;
            good.values[wire as usize] ^= Word::ONES;
            for &reader in &logic.readers[wire as usize] {
                let reader = reader as usize;
                let gate = &logic.nodes[reader];
                let flipped = gate.binary(
                    #[inline(always)]
                    |slot| good.word(gate.slots[slot]),
                );
                let onward = self.critical[self.places[reader].1 as usize];
                lanes |= (flipped ^ good.values[reader]) & onward;
            }
            good.values[wire as usize] ^= Word::ONES;
            self.critical[position] = lanes;
        }
    }

    /// [`trace`](Self::trace) with Xs. The result means nothing at a wire whose `inverts` is none.
    #[inline(always)]
    fn trace_rails(&mut self, good: &GoodMachine, network: usize) {
        let logic = good.logic;
        (self.critical_rails).resize(self.wires.total(), [Word::ONES; 2]);
        for (&wire, position) in
            (self.wires[network].iter().zip(self.wires.start(network)..)).skip(1)
        {
            let mut rails = [Word::ZERO; 2];
            for &reader in &logic.readers[wire as usize] {
                let reader = reader as usize;
                let [mut zero, mut one] = self.critical_rails[self.places[reader].1 as usize];
                let mut is_inverted = false;
                for &pin in logic.nodes[reader].pins() {
                    if pin.node() == wire as usize {
                        is_inverted = pin.is_inverted();
                    } else {
                        let side = good.signal(pin);
                        (zero, one) = (zero & !side.zeros(), one & side.ones());
                    }
                }
                rails[usize::from(is_inverted)] |= zero;
                rails[usize::from(!is_inverted)] |= one;
            }
            self.critical_rails[position] = rails;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::logic::Tuning;
    use crate::sim::combinational::FORM;
    use altsim_circuit::rules::Rules;
    use altsim_circuit::testing::parse;

    /// Were no network found, the comparisons with the reference would pass without testing this.
    #[test]
    fn a_majority_gate_is_one_network_with_all_its_inputs() {
        let pins = ["a", "b", "c", "d", "e", "f", "g"];
        let inputs = pins.map(|pin| format!("INPUT({pin})\n")).concat();
        let netlist = parse(&format!("{inputs}OUTPUT(y)\ny = MAJ({})", pins.join(",")));
        let logic = Logic::new(&netlist, &Rules::new(&netlist), FORM).unwrap();
        let logic = logic.tuned(Tuning::SMALL);
        let sorting = SortingNetworks::new(&logic);
        assert_eq!(sorting.wires.len(), 1);
        assert_eq!(sorting.wires[0][0] as usize, logic.outputs[0].node());
        assert_eq!(sorting.wires.total(), logic.nodes.len() - 2);
        assert!(sorting.inverts.iter().all(Option::is_some));
    }
}
