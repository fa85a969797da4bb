//! Two levels of threshold gates, and the geometry of their *codes*: the first level's values at
//! each input. It is arithmetic on the weights alone, and injects no fault.

use altsim_circuit::netlist::{Driver, ElementId, Kind, NetId, Netlist};
use foldhash::{HashMap, HashSet};

pub(super) struct TwoLevel {
    pub(super) first_level: Vec<NetId>,
    /// Whether an output element reads an input.
    pub(super) has_direct_inputs: bool,
    /// Whether an output element gives a first-level one a weight below 0.
    pub(super) has_negative_weights: bool,
    /// None if there are too many inputs to try all.
    pub(super) codes: Option<Codes>,
}

pub(super) struct Codes {
    /// For the outputs' zeros and ones: within what Hamming distance of each such code the output
    /// keeps its value. At most the size of the first level.
    pub(super) radius: [usize; 2],
    /// The least Hamming distance between the code of a one and that of a zero of the same output.
    /// None if every output is constant.
    pub(super) distance: Option<usize>,
}

/// A threshold gate, with the weights of repeated pins added up.
struct ThresholdGate {
    inputs: Vec<(usize, i128)>,
    /// The heaviest first.
    elements: Vec<(usize, i128)>,
    at_least: i128,
}

impl ThresholdGate {
    /// The weighted sum, less the threshold.
    fn excess(&self, vector: usize, code: &[bool]) -> i128 {
        let inputs = self.inputs.iter().filter(|(at, _)| vector >> at & 1 == 1);
        let elements = self.elements.iter().filter(|(at, _)| code[*at]);
        inputs.chain(elements).map(|pin| pin.1).sum::<i128>() - self.at_least
    }

    /// The most places of `code` that can change, whichever they are, without changing the output.
    fn radius(&self, mut excess: i128, code: &[bool]) -> usize {
        let value = excess >= 0;
        let is_harmful = |&&(at, weight): &&(usize, i128)| (code[at] == (weight > 0)) == value;
        let mut harmful = self.elements.iter().filter(is_harmful);
        let flips = |&(at, weight): &(usize, i128)| {
            excess += if code[at] { -weight } else { weight };
            (excess >= 0) != value
        };
        harmful.position(flips).unwrap_or(code.len())
    }
}

impl TwoLevel {
    /// None unless each output is an input, or a threshold gate that reads inputs and threshold
    /// gates of inputs. `most_work` bounds the pins evaluated, and the places of codes compared.
    pub(super) fn recognize(netlist: &Netlist, most_work: usize) -> Option<Self> {
        let threshold_gate = |net| match netlist.driver(net) {
            Driver::Element(gate) if netlist.kind(gate) == Kind::Thr => Some(gate),
            _ => None,
        };
        let is_inner = |net: &NetId| !matches!(netlist.driver(*net), Driver::Input);
        let inner_pins = |&gate: &ElementId| netlist.pins(gate).iter().copied().filter(is_inner);
        let outputs = netlist.outputs().iter().copied().filter(is_inner);
        let second: Vec<ElementId> = outputs.map(threshold_gate).collect::<Option<_>>()?;
        let mut first_level: Vec<NetId> = second.iter().flat_map(inner_pins).collect();
        first_level.sort_by_key(|net| net.index());
        first_level.dedup();
        let first = first_level.iter().copied().map(threshold_gate);
        let first: Vec<ElementId> = first.collect::<Option<_>>()?;
        let is_output = |net: &NetId| netlist.outputs().contains(net);
        if first.is_empty()
            || first.iter().flat_map(inner_pins).next().is_some()
            || first_level.iter().any(is_output)
            || !(netlist.flip_flops().is_empty() && netlist.transistors().is_empty())
        {
            return None;
        }

        let [inputs, elements] = [netlist.inputs(), &first_level].map(|nets| {
            nets.iter()
                .copied()
                .zip(0..)
                .collect::<HashMap<NetId, usize>>()
        });
        let gate = |&element: &ElementId| {
            let threshold = netlist.threshold(element);
            let mut weights: HashMap<NetId, i128> = HashMap::default();
            for (&net, &weight) in netlist.pins(element).iter().zip(&threshold.weights) {
                *weights.entry(net).or_default() += i128::from(weight);
            }
            let [inputs, elements] = [&inputs, &elements].map(|places| {
                let read = weights.iter().filter(|(_, weight)| **weight != 0);
                let read = read.filter_map(|(net, &weight)| Some((*places.get(net)?, weight)));
                let mut read: Vec<_> = read.collect();
                read.sort_by_key(|pin| -pin.1.abs());
                read
            });
            ThresholdGate {
                inputs,
                elements,
                at_least: threshold.at_least.into(),
            }
        };
        let [first, second] = [first, second].map(|all| all.iter().map(gate).collect::<Vec<_>>());
        let mut weights = second.iter().flat_map(|gate| &gate.elements);
        Some(Self {
            has_direct_inputs: second.iter().any(|gate| !gate.inputs.is_empty()),
            has_negative_weights: weights.any(|pin| pin.1 < 0),
            codes: Codes::measure(inputs.len(), &first, &second, most_work),
            first_level,
        })
    }
}

impl Codes {
    fn measure(
        inputs: usize,
        first: &[ThresholdGate],
        second: &[ThresholdGate],
        most_work: usize,
    ) -> Option<Self> {
        let vectors = 1usize.checked_shl(inputs.try_into().ok()?)?;
        let pins = (first.iter().chain(second)).map(|it| 1 + it.inputs.len() + it.elements.len());
        let mut work = most_work.checked_sub(vectors.checked_mul(pins.sum())?)?;
        let mut radius = [first.len(); 2];
        let mut seen = vec![<[HashSet<Vec<bool>>; 2]>::default(); second.len()];
        for vector in 0..vectors {
            let code: Vec<bool> = first.iter().map(|it| it.excess(vector, &[]) >= 0).collect();
            for (gate, seen) in second.iter().zip(&mut seen) {
                let excess = gate.excess(vector, &code);
                let value = usize::from(excess >= 0);
                radius[value] = radius[value].min(gate.radius(excess, &code));
                seen[value].insert(code.clone());
            }
        }
        let mut distance = None;
        for [zeros, ones] in &seen {
            work = work.checked_sub(zeros.len() * ones.len() * first.len())?;
            let apart = |a: &[bool], b: &[bool]| a.iter().zip(b).filter(|(a, b)| a != b).count();
            let all = (zeros.iter()).flat_map(|zero| ones.iter().map(|one| apart(zero, one)));
            distance = all.chain(distance).min();
        }
        Some(Self { radius, distance })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use altsim_circuit::testing::parse;

    /// Three copies of `a AND b`, and a vote of two.
    const VOTE: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(f)\nf = THR(2; 1*x, 1*y, 1*z)
        x = THR(2; 1*a, 1*b)\ny = THR(2; 1*a, 1*b)\nz = THR(2; 1*a, 1*b)\n";

    #[test]
    fn codes_are_measured_as_far_as_the_work_allows() {
        let measured = |text: &str, work| {
            let codes = TwoLevel::recognize(&parse(text), work).unwrap().codes?;
            Some((codes.radius, codes.distance))
        };
        // Four vectors at 13 gates and pins, and one pair of codes of three places.
        assert_eq!(measured(VOTE, 55), Some(([1, 1], Some(3))));
        assert_eq!(measured(VOTE, 54), None);
        let all = VOTE.replace("f = THR(2", "f = THR(3");
        assert_eq!(measured(&all, 55), Some(([2, 0], Some(3))));
    }

    #[test]
    fn nothing_but_two_levels_is_recognized() {
        for text in [
            VOTE.replace("z = THR(2; 1*a", "z = THR(2; 1*x"),
            VOTE.replace("z = THR(2; 1*a, 1*b)", "z = AND(a, b)"),
            format!("{VOTE}OUTPUT(x)"),
            format!("{VOTE}q = DFF(a)"),
            format!("{VOTE}t = NMOS(a, b, s)"),
        ] {
            assert!(TwoLevel::recognize(&parse(&text), 100).is_none(), "{text}");
        }
    }
}
