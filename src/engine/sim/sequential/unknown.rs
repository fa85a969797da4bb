//! Finds the nodes that stay X whatever the inputs do, such as a counter without a reset.
//!
//! A fault that acts only through them puts known values in place of Xs, which changes no known
//! output. Followed all the same, each would spread through all of that state, in every cycle.

use altsim_circuit::support::rows::Rows;
use altsim_circuit::value::Value;

use super::network::Network;
use crate::logic::{Lit, Op};

impl Network {
    /// By node, whether the good machine provably never has a 0 or a 1 there.
    pub(crate) fn never_known(&self) -> Vec<bool> {
        let reads = (self.nodes.iter().zip(0..))
            .flat_map(|(node, reader)| node.pins().iter().map(move |pin| (pin.node(), reader)));
        let stores = (self.states.iter()).map(|state| (state.next.node(), state.node));
        let readers = Rows::group(self.nodes.len(), reads.chain(stores));

        // By literal, whether it may ever be 1. This starts from false and grows to a fixed point.
        let mut may_hold = vec![false; 2 * self.nodes.len()];
        let mut waiting: Vec<u32> = (0..self.nodes.len() as u32).rev().collect();
        while let Some(index) = waiting.pop() {
            let lit = Lit::new(index as usize);
            for lit in [lit, !lit] {
                if !may_hold[lit.index()] && self.may_hold(lit, &may_hold) {
                    may_hold[lit.index()] = true;
                    waiting.extend(&readers[lit.node()]);
                }
            }
        }
        (may_hold.chunks(2).map(|both| both == [false; 2])).collect()
    }

    fn may_hold(&self, lit: Lit, others: &[bool]) -> bool {
        let (node, is_inverted) = (&self.nodes[lit.node()], lit.is_inverted());
        let may = |lit: Lit| others[lit.index()];
        let [a, b, c, _] = node.slots;
        let agrees = |pin: Lit| may(pin.inverted_if(is_inverted));
        match node.op {
            Op::Constant => lit == Lit::ONE,
            Op::Input | Op::Hold => true,
            Op::And if is_inverted => node.pins().iter().any(|&pin| may(!pin)),
            Op::And => node.pins().iter().all(|&pin| may(pin)),
            Op::Xor => may(!a) && agrees(b) || may(a) && agrees(!b),
            Op::Majority => [a, b, c].into_iter().filter(|&pin| agrees(pin)).count() >= 2,
            Op::Mux => agrees(b) && (may(!a) || agrees(c)) || may(a) && agrees(c),
            Op::Delay => {
                self.initial[node.state()] == Value::from(!is_inverted)
                    || agrees(self.states[node.state()].next)
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::reference::Reference;
    use altsim_circuit::rules::Rules;
    use altsim_circuit::testing::parse;

    /// What pin `#` can be: free, tied, or a flip-flop that keeps its 0, 1 or X.
    const DRIVERS: [&str; 6] = [
        "BUFF(i#)",
        "gnd",
        "vdd",
        "DFF(p#; 0)",
        "DFF(p#; 1)",
        "DFF(p#)",
    ];

    /// No two pins depend on each other, so here the proof must be exact.
    #[test]
    fn an_output_is_never_known_just_if_no_vector_makes_it_known() {
        for (kind, arity) in [("AND", 3), ("XOR", 2), ("MAJ", 3), ("MUX", 3)] {
            for choice in 0..DRIVERS.len().pow(arity) {
                let mut text = String::new();
                let pins: Vec<String> = (0..arity).map(|pin| format!("p{pin}")).collect();
                for (index, pin) in pins.iter().enumerate() {
                    let digit = choice / DRIVERS.len().pow(index as u32) % DRIVERS.len();
                    let driver = DRIVERS[digit].replace('#', &index.to_string());
                    text += &format!("INPUT(i{index})\n{pin} = {driver}\n");
                }
                text += &format!("g = {kind}({})\n", pins.join(", "));
                // Beside an X, an AND shows only a 0 and an OR only a 1.
                text += "x = DFF(x)\nlow = AND(g, x)\nhigh = OR(g, x)\nOUTPUT(low)\nOUTPUT(high)";
                let netlist = parse(&text);
                let rules = Rules::new(&netlist);
                let mut circuit = Reference::new(&netlist, &rules, &[]);
                let mut stays_x = [true; 2];
                for number in 0..1 << arity {
                    let bits = (0..arity).map(|bit| Value::from(number >> bit & 1 == 1));
                    let outputs = circuit.apply(&bits.collect::<Vec<_>>());
                    for (stays_x, output) in stays_x.iter_mut().zip(outputs) {
                        *stays_x &= output == Value::X;
                    }
                }
                let network = Network::new(&netlist, &rules).unwrap();
                let never_known = network.never_known();
                let proved = [0, 1].map(|output| never_known[network.observed[output].node()]);
                assert_eq!(proved, stays_x, "{text}");
            }
        }
    }
}
