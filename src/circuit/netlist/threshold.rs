//! Threshold functions, and their construction from two-input AND and OR gates.

use super::{Kind, NetId};
use crate::error::Result;

/// 1 where the weighted sum of the pins is at least `at_least`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Threshold {
    pub weights: Vec<i64>,
    pub at_least: i64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    Constant(bool),
    Pin { index: usize, inverted: bool },
    Gate(usize),
}

#[derive(Clone, Copy, Debug)]
pub struct MonotoneGate {
    pub is_and: bool,
    pub operands: [Operand; 2],
}

/// Each pin appears in one polarity only, so the network gives X exactly where the threshold
/// gate does. An adder tree would be smaller but would give X more often.
#[derive(Clone, Debug)]
pub struct MonotoneNetwork {
    /// In evaluation order, so the last is the output. No operand is a constant.
    pub gates: Vec<MonotoneGate>,
    pub output: Operand,
}

impl Threshold {
    pub fn majority(pins: usize) -> Self {
        Self {
            weights: vec![1; pins],
            at_least: pins as i64 / 2 + 1,
        }
    }

    /// Counts in unary, one bit of the weights at a time, carrying every second wire upward
    /// (the polynomial watchdog of Bailleux, Boufkhad and Roussel 2009).
    pub fn network(&self) -> MonotoneNetwork {
        // A negative weight is a positive one on the inverted pin, with a higher threshold.
        let negative: i128 = self.weights.iter().map(|&w| i128::from(w.min(0))).sum();
        let needed = i128::from(self.at_least) - negative;
        let mut gates = Vec::new();
        if needed <= 0 {
            return prune(gates, Operand::Constant(true));
        }
        let needed = needed as u128;
        let magnitude = |weight: i64| u128::from(weight.unsigned_abs()).min(needed);
        let heaviest = self.weights.iter().map(|&w| magnitude(w)).max();
        let top_bit = heaviest.unwrap_or(1).max(1).ilog2();
        // The threshold is rounded up to whole units of the top bit, and the difference is added to
        // the sum as constant wires. The output is then a single wire of the last count.
        let padded = needed.next_multiple_of(1 << top_bit);
        let mut count: Vec<Operand> = Vec::new();
        for bit in 0..=top_bit {
            count = count.into_iter().skip(1).step_by(2).collect();
            for (index, &weight) in self.weights.iter().enumerate() {
                if magnitude(weight) >> bit & 1 == 1 {
                    let inverted = weight < 0;
                    count.push(Operand::Pin { index, inverted });
                }
            }
            sort_descending(&mut count, &mut gates);
            if (padded - needed) >> bit & 1 == 1 {
                count.insert(0, Operand::Constant(true));
            }
        }
        let position = usize::try_from((padded >> top_bit) - 1).ok();
        let output = position.and_then(|position| count.get(position).copied());
        prune(gates, output.unwrap_or(Operand::Constant(false)))
    }
}

impl MonotoneNetwork {
    /// Has `add` make every gate but the last, with one inverter for each inverted pin, and returns
    /// the last gate's kind and pins. The output must be no constant.
    pub(super) fn add_inner_gates(
        &self,
        pins: &[NetId],
        mut add: impl FnMut(Kind, &[NetId]) -> Result<NetId>,
    ) -> Result<(Kind, Vec<NetId>)> {
        let (mut complements, mut nets) = (vec![None; pins.len()], Vec::new());
        loop {
            // Without gates, the output is one of the pins.
            let (kind, operands) = match self.gates.get(nets.len()) {
                Some(gate) if gate.is_and => (Kind::And, &gate.operands[..]),
                Some(gate) => (Kind::Or, &gate.operands[..]),
                None => (Kind::Buf, std::slice::from_ref(&self.output)),
            };
            let mut inputs = Vec::new();
            for &operand in operands {
                inputs.push(match operand {
                    Operand::Constant(_) => unreachable!("no operand is a constant"),
                    Operand::Gate(index) => nets[index],
                    Operand::Pin { index, inverted } => match complements[index] {
                        _ if !inverted => pins[index],
                        Some(net) => net,
                        None => *complements[index].insert(add(Kind::Not, &[pins[index]])?),
                    },
                });
            }
            if nets.len() + 1 >= self.gates.len() {
                return Ok((kind, inputs));
            }
            nets.push(add(kind, &inputs)?);
        }
    }
}

/// Batcher's merge exchange (Knuth, volume 3, algorithm 5.2.2M).
fn sort_descending(wires: &mut [Operand], gates: &mut Vec<MonotoneGate>) {
    let top = wires.len().next_power_of_two() / 2;
    let mut p = top;
    while p > 0 {
        let (mut q, mut r, mut distance) = (top, 0, p);
        loop {
            for i in (0..wires.len() - distance).filter(|i| i & p == r) {
                let operands = [wires[i], wires[i + distance]];
                wires[i] = Operand::Gate(gates.len());
                wires[i + distance] = Operand::Gate(gates.len() + 1);
                gates.extend([false, true].map(|is_and| MonotoneGate { is_and, operands }));
            }
            if q == p {
                break;
            }
            (distance, q, r) = (q - p, q / 2, p);
        }
        p /= 2;
    }
}

/// Drops the gates that `output` does not depend on.
fn prune(gates: Vec<MonotoneGate>, output: Operand) -> MonotoneNetwork {
    let mut needed = vec![false; gates.len()];
    let mark = |needed: &mut [bool], operand| {
        if let Operand::Gate(index) = operand {
            needed[index] = true;
        }
    };
    mark(&mut needed, output);
    for (index, gate) in gates.iter().enumerate().rev() {
        if needed[index] {
            gate.operands.iter().for_each(|&o| mark(&mut needed, o));
        }
    }
    let mut renumbered = vec![0; gates.len()];
    let moved = |renumbered: &[usize], operand| match operand {
        Operand::Gate(index) => Operand::Gate(renumbered[index]),
        other => other,
    };
    let mut kept = Vec::new();
    for (index, gate) in gates.iter().enumerate().filter(|(index, _)| needed[*index]) {
        renumbered[index] = kept.len();
        let operands = gate.operands.map(|operand| moved(&renumbered, operand));
        kept.push(MonotoneGate { operands, ..*gate });
    }
    MonotoneNetwork {
        gates: kept,
        output: moved(&renumbered, output),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn network_equals_the_weighted_sum() {
        let mut random = fastrand::Rng::with_seed(1);
        for round in 0..600 {
            let reach = [1, 3, 20, i64::MAX / 2][round % 4];
            let pins = random.usize(1..=9);
            let threshold = Threshold {
                weights: (0..pins).map(|_| random.i64(-reach..=reach)).collect(),
                at_least: random.i64(-2 * reach..=2 * reach),
            };
            let network = threshold.network();
            for row in 0..1u32 << pins {
                let value = |gates: &[bool], operand| match operand {
                    Operand::Constant(bit) => bit,
                    Operand::Pin { index, inverted } => (row >> index & 1 == 1) != inverted,
                    Operand::Gate(index) => gates[index],
                };
                let mut gates = Vec::new();
                for gate in &network.gates {
                    assert!(!matches!(
                        gate.operands,
                        [Operand::Constant(_), _] | [_, Operand::Constant(_)]
                    ));
                    let [a, b] = gate.operands.map(|operand| value(&gates, operand));
                    gates.push(if gate.is_and { a && b } else { a || b });
                }
                let high = (0..pins).filter(|pin| row >> pin & 1 == 1);
                let sum: i128 = high.map(|pin| i128::from(threshold.weights[pin])).sum();
                let expected = sum >= i128::from(threshold.at_least);
                assert_eq!(
                    value(&gates, network.output),
                    expected,
                    "{threshold:?} at {row:b}"
                );
            }
        }
    }
}
