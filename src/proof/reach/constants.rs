//! Constant propagation through flip-flops, and the faults that the constants hide.

use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value::{self, One, X, Zero};
use altsim_circuit::word::Signal;
use altsim_engine::logic::{Force, Lit, Op};

use super::Machine;

/// Only a long shift register takes more rounds. Nothing is then taken for constant.
const MOST_ROUNDS: usize = 1000;

/// The value that both have, or X.
fn common(a: Value, b: Value) -> Value {
    if a == b { a } else { X }
}

fn read(values: &[Value], lit: Lit) -> Value {
    if lit.is_inverted() {
        !values[lit.node()]
    } else {
        values[lit.node()]
    }
}

/// These methods take no pairs, and no input skew.
impl Machine<'_> {
    /// By node, the value that it has in every cycle from `state` on, or X.
    fn constants(&self, mut state: Vec<Value>, inputs: &[Value]) -> Vec<Value> {
        let network = self.network();
        for round in 0.. {
            if round == MOST_ROUNDS {
                state.fill(X);
            }
            let mut signals = Vec::with_capacity(network.nodes.len());
            signals.extend(
                [One, X]
                    .iter()
                    .chain(inputs)
                    .map(|&value| Signal::splat(value)),
            );
            for node in &network.nodes[signals.len()..] {
                signals.push(match node.op {
                    Op::Delay => Signal::splat(state[node.state()]),
                    _ => node.ternary(|slot| node.slots[slot].read(&signals)),
                });
            }
            let values = Vec::from_iter(signals.iter().map(|signal| signal.get(0)));
            let next = (state.iter().zip(&network.states))
                .map(|(&now, it)| common(now, read(&values, it.next)));
            let next = Vec::from_iter(next);
            if next == state {
                return values;
            }
            state = next;
        }
        unreachable!("a state of all X stays so")
    }

    fn held_values(&self) -> Vec<Value> {
        self.held
            .iter()
            .map(|held| held.map_or(X, Value::from))
            .collect()
    }

    /// By state, the value that the good machine keeps from its start on, or X.
    pub(super) fn steady_state(&self) -> Vec<Value> {
        let values = self.constants(self.start.clone(), &self.held_values());
        (self
            .network()
            .states
            .iter()
            .map(|state| values[state.node as usize]))
        .collect()
    }

    /// By fault, whether it can change no data output, in the reset or after it.
    ///
    /// A value is *needed* if it is data, or a reason for a needed value; a constant that decides a
    /// gate is its only reason. A fault that changes no needed line leaves them all as they are.
    pub(super) fn hidden_by_constants(&self, faults: &[Fault]) -> Vec<bool> {
        assert!(!self.rules.robust, "under skew, each line has two copies");
        let (network, mut inputs) = (self.network(), self.held_values());
        for vector in &self.reset {
            (inputs.iter_mut().zip(vector)).for_each(|(all, &one)| *all = common(*all, one));
        }
        let values = self.constants(network.initial.clone(), &inputs);
        // By node, a bit for each pin that is needed, if the node is.
        let mut needed: Vec<Option<u8>> = vec![None; network.nodes.len()];
        let data =
            (network.observed.iter().zip(&self.watch.is_data)).filter(|(_, is_data)| **is_data);
        let mut stack = Vec::from_iter(data.map(|(&lit, _)| lit));
        while let Some(index) = stack.pop().map(Lit::node) {
            if needed[index].is_some() {
                continue;
            }
            let node = &network.nodes[index];
            let zero = node
                .pins()
                .iter()
                .position(|&pin| read(&values, pin) == Zero);
            let pins = match (node.op, zero, read(&values, node.slots[0])) {
                (Op::And, Some(pin), _) => 1 << pin,
                (Op::Mux, _, Zero) => 0b011,
                (Op::Mux, _, One) => 0b101,
                _ => 0b1111,
            };
            needed[index] = Some(pins);
            stack.extend(
                (node.pins().iter().zip(0..))
                    .filter(|(_, at)| pins >> at & 1 == 1)
                    .map(|it| it.0),
            );
            stack.extend((node.op == Op::Delay).then(|| network.states[node.state()].next));
        }
        let shows = |&Force { line, value }: &Force| {
            let node = line.node as usize;
            let good = match (needed[node], line.pin) {
                (Some(_), None) => values[node],
                (Some(pins), Some(pin)) if pins >> pin & 1 == 1 => {
                    read(&values, network.nodes[node].slots[usize::from(pin)])
                }
                _ => return false,
            };
            good != value.into()
        };
        let is_hidden = |&fault: &Fault| {
            let forces = network.logic.forces(&[self.stuck(fault)]);
            !self.is_off_phase(fault) && !forces.iter().any(shows)
        };
        faults.iter().map(is_hidden).collect()
    }
}
