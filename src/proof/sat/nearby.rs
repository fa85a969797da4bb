//! Questions that the last few gates settle, whatever lies before them.

use foldhash::{HashMap, HashSet};

use super::formula::Formula;
use super::gate::{Bit, FormulaGate};
use super::limits::Limits;
use super::solver::Satisfiability;

impl Formula {
    /// Whether `assumptions` contradict each other even if all but about `most` gates nearest to
    /// them are free. False proves nothing. In a deep circuit this is much faster than loading cones.
    pub(crate) fn is_refuted_nearby(
        &self,
        assumptions: &[Bit],
        most: usize,
        limits: &Limits,
    ) -> bool {
        let mut seen = HashSet::default();
        let roots = assumptions.iter().map(|bit| bit.gate());
        let mut gates: Vec<usize> = roots.filter(|&gate| seen.insert(gate)).collect();
        let mut kept = 0;
        while kept < gates.len().min(most) {
            let operands = self.cnf.gates[gates[kept]]
                .operands()
                .iter()
                .map(|bit| bit.gate());
            gates.extend(operands.filter(|&gate| seen.insert(gate)));
            kept += 1;
        }
        let mut part = Self::default();
        let mut copies: HashMap<usize, Bit> = HashMap::default();
        copies.extend(gates[kept..].iter().map(|&gate| (gate, part.variable())));
        copies.insert(Bit::TRUE.gate(), Bit::TRUE);
        let copy = |copies: &HashMap<usize, Bit>, bit: Bit| {
            copies[&bit.gate()].inverted_if(bit.is_inverted())
        };
        gates[..kept].sort_unstable();
        for &gate in &gates[..kept] {
            let of = |bit| copy(&copies, bit);
            let made = match self.cnf.gates[gate] {
                FormulaGate::True => Bit::TRUE,
                FormulaGate::Variable => part.variable(),
                FormulaGate::And(bits) => part.and(bits.map(of)),
                FormulaGate::Xor([a, b]) => part.xor(of(a), of(b)),
                FormulaGate::Majority(bits) => part.majority(bits.map(of)),
                FormulaGate::Mux([select, low, high]) => part.mux(of(select), of(low), of(high)),
            };
            copies.insert(gate, made);
        }
        let assumptions: Vec<Bit> = assumptions.iter().map(|&bit| copy(&copies, bit)).collect();
        part.solve(&assumptions, limits) == Satisfiability::Unsat
    }
}
