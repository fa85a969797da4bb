//! Follows the conducting path of every output for every input. Unlike simulation or the solver,
//! this costs the same however much of the network is shared.

use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;

use super::{Bts, Literal, PassedSignal};

pub struct PathSurvey {
    /// Whether every output has its table's value wherever that is known.
    pub agrees: bool,
    /// Whether each node was seen on a path while its arms passed different values.
    pub is_reduced: bool,
}

impl Bts {
    /// `tables` go by output and then by minterm, the first input most significant.
    pub fn survey(&self, netlist: &Netlist, tables: &[Vec<Value>]) -> PathSurvey {
        let mut weights = vec![0; netlist.net_count()];
        for (bit, input) in netlist.inputs().iter().rev().enumerate() {
            weights[input.index()] = 1 << bit;
        }
        let (mut agrees, mut arms_differ) = (true, vec![false; self.nodes.len()]);
        for (&output, table) in self.outputs.iter().zip(tables) {
            for (minterm, wanted) in table.iter().enumerate() {
                let holds = |it: Literal| (minterm & weights[it.input.index()] != 0) == it.value;
                let found = self.follow(output, &holds, |node| {
                    if !arms_differ[node] {
                        let [first, second] = (self.nodes[node].arms)
                            .map(|arm| self.follow(arm.passes, &holds, |_| {}));
                        arms_differ[node] = first != second;
                    }
                });
                agrees &= wanted.known().is_none_or(|wanted| wanted == found);
            }
        }
        PathSurvey {
            agrees,
            is_reduced: !arms_differ.contains(&false),
        }
    }

    /// The value of `signal`. `visit` is shown each node on the way to its leaf.
    fn follow(
        &self,
        mut signal: PassedSignal,
        holds: &impl Fn(Literal) -> bool,
        mut visit: impl FnMut(usize),
    ) -> bool {
        let mut is_inverted = false;
        loop {
            match signal {
                PassedSignal::Constant(value) => return value != is_inverted,
                PassedSignal::Literal(literal) => return holds(literal) != is_inverted,
                PassedSignal::Node { index, inverted } => {
                    visit(index);
                    let arms = &self.nodes[index].arms;
                    signal = arms[usize::from(holds(arms[1].control))].passes;
                    is_inverted ^= inverted;
                }
            }
        }
    }
}
