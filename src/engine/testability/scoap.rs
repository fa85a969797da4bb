//! SCOAP's costs. They only ever fall, so just the changes are followed: whole sweeps would take
//! one for each stage of a shift register.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use altsim_circuit::netlist::{Driver, ElementId, Load, NetId, Netlist};
use altsim_circuit::rules::Rules;

use super::estimate::{Estimates, Increments, WeightedNetlist};
use super::measure::{Cost, Measure};
use crate::logic::queue::Queue;

const GATES: Increments<Cost> = Increments {
    input: Cost(1.0),
    gate: Cost(1.0),
    flip_flop: Cost(0.0),
};
const CYCLES: Increments<Cost> = Increments {
    input: Cost(0.0),
    gate: Cost(0.0),
    flip_flop: Cost(1.0),
};

impl Estimates<Cost> {
    /// CC0, CC1 and CO.
    pub(super) fn combinational(netlist: &Netlist, rules: &Rules) -> Self {
        Self::costs(&WeightedNetlist::new(netlist, rules, GATES), rules)
    }

    /// SC0, SC1 and SO.
    pub(super) fn sequential(netlist: &Netlist, rules: &Rules) -> Self {
        Self::costs(&WeightedNetlist::new(netlist, rules, CYCLES), rules)
    }

    fn costs(circuit: &WeightedNetlist<Cost>, rules: &Rules) -> Self {
        let mut this = Self::at_power_up(circuit, rules);
        this.control(circuit);
        this.sensitize_gates(circuit);
        this.observe(circuit);
        this
    }

    fn at_power_up(circuit: &WeightedNetlist<Cost>, rules: &Rules) -> Self {
        Self::at_ports(circuit, |flip_flop| {
            [false, true].map(|value| {
                match rules.initial(circuit.netlist, flip_flop) == value.into() {
                    true => circuit.increments.input,
                    false => Cost::NEVER,
                }
            })
        })
    }

    fn control(&mut self, circuit: &WeightedNetlist<Cost>) {
        let netlist = circuit.netlist;
        let mut positions = vec![None; netlist.elements().len()];
        let mut gates = Queue::default();
        gates.fit(circuit.gates.len());
        for (position, gate) in circuit.gates.iter().enumerate() {
            positions[gate.index()] = Some(position);
            gates.push(position);
        }
        let wake_readers = |of, gates: &mut Queue, flip_flops: &mut Vec<ElementId>| {
            for &load in netlist.loads(netlist.output(of)) {
                if let Load::Pin { element, .. } = load {
                    match positions[element.index()] {
                        Some(position) => gates.push(position),
                        None => flip_flops.push(element),
                    }
                }
            }
        };
        let mut flip_flops = netlist.flip_flops().to_vec();
        while !gates.is_empty() || !flip_flops.is_empty() {
            while let Some(position) = gates.pop() {
                let gate = circuit.gates[position];
                if self.evaluate(circuit, gate) {
                    wake_readers(gate, &mut gates, &mut flip_flops);
                }
            }
            for flip_flop in std::mem::take(&mut flip_flops) {
                if circuit.is_clocked(flip_flop) && self.clock(circuit, flip_flop, Cost::one_of) {
                    wake_readers(flip_flop, &mut gates, &mut flip_flops);
                }
            }
        }
    }

    /// Shortest paths back from the outputs, by Dijkstra's method.
    fn observe(&mut self, circuit: &WeightedNetlist<Cost>) {
        let netlist = circuit.netlist;
        // The bits of floats that are not negative are in the order of their values.
        let entry = |Cost(cost), net: NetId| (Reverse(cost.to_bits()), net);
        let outputs =
            (netlist.nets()).filter(|net| self.observability[net.index()] == Cost::ALWAYS);
        let mut nearest: BinaryHeap<_> = outputs.map(|net| entry(Cost::ALWAYS, net)).collect();
        while let Some(popped @ (_, net)) = nearest.pop() {
            let beyond = self.observability[net.index()];
            let element = match netlist.driver(net) {
                Driver::Element(element) if popped == entry(beyond, net) => element,
                _ => continue,
            };
            for (load, &pin) in circuit.loads_on(element).zip(netlist.pins(element)) {
                let cost = beyond.both(match circuit.is_clocked(element) {
                    true => circuit.increments.flip_flop,
                    false => self.sensitization[load],
                });
                self.load_observability[load] = self.load_observability[load].one_of(cost);
                if cost.0 < self.observability[pin.index()].0 {
                    self.observability[pin.index()] = cost;
                    nearest.push(entry(cost, pin));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use altsim_circuit::rules::Init;
    use altsim_circuit::testing::{Recipe, parse, random_bench};

    #[test]
    fn following_changes_gives_what_whole_sweeps_give() {
        for seed in 0..200 {
            let recipe = Recipe {
                inputs: 3,
                gates: 30,
                flip_flops: seed as usize % 9,
                ..Recipe::default()
            };
            let text = random_bench(&mut Rng::with_seed(seed), recipe);
            let netlist = parse(&text);
            let rules = Rules {
                scan: seed % 5 == 0,
                init: [Init::X, Init::Zero][seed as usize % 2],
                ..Rules::new(&netlist)
            };
            for increments in [GATES, CYCLES] {
                let circuit = WeightedNetlist::new(&netlist, &rules, increments);
                let mut swept = Estimates::at_power_up(&circuit, &rules);
                swept.sweep(&circuit, usize::MAX, Cost::one_of);
                let found = Estimates::costs(&circuit, &rules);
                assert_eq!(found.controllability, swept.controllability, "{text}");
                assert_eq!(found.observability, swept.observability, "{text}");
                assert_eq!(found.load_observability, swept.load_observability, "{text}");
            }
        }
    }
}
