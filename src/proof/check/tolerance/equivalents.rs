//! Which signals are equal in every cycle, without faults: register correspondence (van Eijk 1998)
//! by hashing.

use altsim_circuit::value::Value;
use altsim_engine::logic::{Lit, Logic};
use foldhash::HashMap;

use super::Masking;
use crate::sat::{Encoder, Formula, Past, Trit};

#[derive(Clone)]
pub(super) struct EquivalentSignals {
    /// By state: states of one class are always equal.
    classes: Vec<usize>,
    /// By node, in some formula: equal values are equal signals.
    values: Vec<Trit>,
}

impl EquivalentSignals {
    /// Hashing finds the copies of a circuit; `sweeps` also finds other forms of its function.
    pub(super) fn new(masking: &Masking, logic: &Logic, sweeps: bool) -> Self {
        let mut equivalents = Self {
            classes: numbered(masking.initial(logic).into_iter().map(Value::known)),
            values: Vec::new(),
        };
        let limits = &masking.options.bounds.limits;
        loop {
            let mut encoder = Encoder::default();
            let inputs = encoder.formula.held_trits(&masking.options.held);
            let state = equivalents.state(&mut encoder.formula);
            if sweeps {
                encoder.formula.start_sweeping(limits);
            }
            let frame = encoder.frame(logic, inputs, Past::Given(state));
            let nodes = (0..logic.nodes.len()).map(|node| encoder.value(frame, Lit::new(node)));
            equivalents.values = nodes.collect();
            let refined = numbered(equivalents.classes.iter().zip(encoder.next_state(frame)));
            if refined == equivalents.classes {
                return equivalents;
            }
            equivalents.classes = match limits.is_expired() {
                true => (0..refined.len()).collect(),
                false => refined,
            };
        }
    }

    /// Any state in which equivalent signals are equal.
    pub(super) fn state(&self, formula: &mut Formula) -> Vec<Trit> {
        let count = self.classes.iter().max().map_or(0, |last| last + 1);
        let values: Vec<Trit> = (0..count).map(|_| formula.any_trit()).collect();
        self.classes.iter().map(|&class| values[class]).collect()
    }

    pub(super) fn value(&self, lit: Lit) -> Trit {
        self.values[lit.node()].inverted_if(lit.is_inverted())
    }
}

/// Equal keys get equal numbers, from 0 in the order of their first appearance.
fn numbered<K: std::hash::Hash + Eq>(keys: impl Iterator<Item = K>) -> Vec<usize> {
    let mut numbers = HashMap::default();
    let number = |key| {
        let next = numbers.len();
        *numbers.entry(key).or_insert(next)
    };
    keys.map(number).collect()
}
