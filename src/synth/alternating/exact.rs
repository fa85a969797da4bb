//! The fewest gates, by SAT: is there a network of 1 gate, of 2, and so on. Inverters count, and
//! fan-in and fan-out are free, as in Reynolds's chapter 5.

use altsim_circuit::value::Value;
use altsim_engine::logic::Lit;
use altsim_proof::sat::{Bit, Formula, Limits, Satisfiability};

use super::basis::{Basis, MappingTarget};
use super::graph::RewriteGraph;
use super::tables::Tables;

/// What the network must be, beside right.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Requirement {
    Nothing,
    Alternating,
    SelfChecking,
}

/// The smallest mapped graph of fewer than `bound` gates. Without one, the answer says whether
/// there is none or a limit was reached.
pub(super) fn smallest(
    target: &MappingTarget,
    tables: &Tables,
    demand: Requirement,
    bound: usize,
    limits: &Limits,
) -> Result<RewriteGraph, Satisfiability> {
    let is_computed = |&output: &usize| target.passed_through(output).is_none();
    let computed: Vec<usize> = (0..tables.len()).filter(is_computed).collect();
    for gates in computed.len()..bound {
        let mut network = UnknownNetwork::new(target, tables, &computed, gates);
        network.order_gates(demand < Requirement::SelfChecking || target.basis.is_module());
        network.order_symmetric_inputs(tables);
        let answer = match demand {
            _ if target.basis.is_module() => network.formula.solve(&[], limits),
            Requirement::SelfChecking => network.solve_self_checking(limits),
            _ => network.solve_plain(demand == Requirement::Alternating, limits),
        };
        match answer {
            Satisfiability::Sat => return Ok(network.solution(target, tables.len())),
            Satisfiability::Unknown => return Err(answer),
            Satisfiability::Unsat => {}
        }
    }
    Err(Satisfiability::Unsat)
}

/// An unknown network. Its signals are the inputs and then the gates.
struct UnknownNetwork {
    formula: Formula,
    basis: Basis,
    inputs: usize,
    /// By gate, then by earlier signal.
    reads: Vec<Vec<Bit>>,
    /// By computed output, then by gate.
    drives: Vec<Vec<Bit>>,
    /// By minterm, then by signal.
    values: Vec<Vec<Bit>>,
}

impl UnknownNetwork {
    fn new(target: &MappingTarget, tables: &Tables, computed: &[usize], gates: usize) -> Self {
        let inputs = target.ports.input_names.len();
        let mut formula = Formula::default();
        let mut unknowns = |count| (0..count).map(|_| formula.variable()).collect::<Vec<_>>();
        let reads = (0..gates).map(|gate| unknowns(inputs + gate)).collect();
        let drives = match computed {
            [_] => vec![
                (1..=gates)
                    .map(|gate| Bit::constant(gate == gates))
                    .collect(),
            ],
            _ => computed.iter().map(|_| unknowns(gates)).collect(),
        };
        let mut network = Self {
            formula,
            basis: target.basis,
            inputs,
            reads,
            drives,
            values: Vec::new(),
        };
        // Modules are self-dual, so half the table implies the rest.
        let rows = 1usize << inputs >> usize::from(target.basis.is_module());
        let wanted_at = |row: usize| computed.iter().map(move |&output| tables[output][row]);
        for row in 0..rows {
            let vector = (0..inputs)
                .rev()
                .map(|bit| Bit::constant(row >> bit & 1 == 1));
            let values = network.completed(vector.collect());
            for (found, wanted) in network.outputs(&values).into_iter().zip(wanted_at(row)) {
                if let Some(value) = wanted.known() {
                    network.formula.clause([found.is(value)]);
                }
            }
            network.values.push(values);
        }
        let varies = |&output: &usize| {
            tables[output].contains(&Value::Zero) && tables[output].contains(&Value::One)
        };
        network.require_well_formed(!computed.iter().all(varies));
        network
    }

    /// The values of all signals, given those of the first few.
    fn completed(&mut self, mut values: Vec<Bit>) -> Vec<Bit> {
        let formula = &mut self.formula;
        for reads in &self.reads[values.len() - self.inputs..] {
            let zeros = pins_at_zero(formula, reads, &values);
            values.push(match self.basis {
                Basis::Nand | Basis::Nor => formula.or(zeros),
                basis => {
                    let (pins, zeros) = (formula.at_least(reads, 2), formula.at_least(&zeros, 2));
                    formula.mux(pins[2], zeros[1], zeros[2].is(basis == Basis::Minority))
                }
            });
        }
        values
    }

    fn outputs(&mut self, values: &[Bit]) -> Vec<Bit> {
        let output = |drives: &Vec<Bit>| {
            let zeros = pins_at_zero(&mut self.formula, drives, &values[self.inputs..]);
            !self.formula.or(zeros)
        };
        self.drives.iter().map(output).collect()
    }

    fn drivers(&self, gate: usize) -> Vec<Bit> {
        self.drives.iter().map(|drives| drives[gate]).collect()
    }

    /// For each later gate: whether it reads `gate`, and its other pins.
    fn readers(&self, gate: usize) -> Vec<(Bit, Vec<Bit>)> {
        let later = self.reads[gate + 1..].iter();
        later
            .map(|reads| (reads[self.inputs + gate], reads.clone()))
            .collect()
    }

    fn require_well_formed(&mut self, may_need_constant: bool) {
        for drives in &self.drives {
            let count = self.formula.at_least(drives, 2);
            self.formula.clause([count[1]]);
            self.formula.clause([!count[2]]);
        }
        for gate in 0..self.reads.len() {
            let (ports, readers) = (self.drivers(gate), self.readers(gate));
            let formula = &mut self.formula;
            let pins = formula.at_least(&self.reads[gate], 4);
            let is_shared = formula.at_least(&ports, 2)[2];
            formula.clause([!is_shared]);
            formula.clause(self.reads[gate].iter().copied());
            formula.clause(readers.iter().map(|reader| reader.0).chain(ports.clone()));
            if self.basis.is_module() {
                formula.clause([!pins[4]]);
                formula.clause([!pins[2], pins[3]]);
                continue;
            }
            // A pin is redundant if all the gate's readers have it too. If it is the only pin, they
            // are constant, which saves gates only where an output may be constant.
            let is_spared = formula.and([Bit::constant(may_need_constant), !pins[2]]);
            for (signal, &pin) in self.reads[gate].iter().enumerate() {
                let lacks = readers
                    .iter()
                    .map(|(reads, pins)| formula.and([*reads, !pins[signal]]));
                let lacks: Vec<Bit> = lacks.collect();
                formula.clause(
                    lacks
                        .into_iter()
                        .chain(ports.clone())
                        .chain([!pin, is_spared]),
                );
            }
        }
    }

    /// Of all orders of the gates, only that in which their pins, as binary numbers, ascend.
    fn order_gates(&mut self, forbids_copies: bool) {
        // A second port on one function needs a copy of its gate.
        let may_equal = Bit::constant(!forbids_copies || self.drives.len() > 1);
        for pair in self.reads.windows(2) {
            let ascends = pair[0]
                .iter()
                .zip(&pair[1])
                .fold(may_equal, |lower, (&a, &b)| {
                    self.formula.majority([!a, b, lower])
                });
            self.formula.clause([ascends, pair[1][pair[0].len()]]);
        }
    }

    /// Of two inputs that can be swapped, the earlier is the first to be read without the other.
    fn order_symmetric_inputs(&mut self, tables: &Tables) {
        for (early, late) in
            (0..self.inputs).flat_map(|late| (0..late).map(move |early| (early, late)))
        {
            let both = 1 << (self.inputs - 1 - early) | 1 << (self.inputs - 1 - late);
            let is_symmetric = |table: &Vec<_>| {
                let mut mixed = (0..table.len()).filter(|row| (row & both).count_ones() == 1);
                mixed.all(|row| table[row] == table[row ^ both])
            };
            if tables.iter().all(is_symmetric) {
                let mut was_alone = Bit::FALSE;
                for reads in &self.reads {
                    self.formula.clause([was_alone, reads[early], !reads[late]]);
                    let is_alone = self.formula.and([reads[early], !reads[late]]);
                    was_alone = self.formula.or([was_alone, is_alone]);
                }
            }
        }
    }

    fn require_alternation(&mut self) {
        let rows = self.values.len();
        for row in 0..rows / 2 {
            let [first, second] =
                [row, rows - 1 - row].map(|row| self.outputs(&self.values[row].clone()));
            for (a, b) in first.into_iter().zip(second) {
                self.formula.clause([a, b]);
                self.formula.clause([!a, !b]);
            }
        }
    }

    fn solve_plain(&mut self, alternates: bool, limits: &Limits) -> Satisfiability {
        if alternates {
            self.require_alternation();
        }
        // An inner inverter after a gate can be saved: its readers take that gate's pins.
        for gate in 0..self.reads.len() {
            let (reads, ports) = (&self.reads[gate], self.drivers(gate));
            for signal in self.inputs..reads.len() {
                let pins = (0..reads.len()).map(|at| reads[at].inverted_if(at == signal));
                self.formula.clause(pins.chain(ports.clone()));
            }
        }
        self.formula.solve(&[], limits)
    }

    /// An escape of a pin's fault is also one of its gate's (Theorem 2.7), and inputs have none
    /// (Theorem 2.3). In a secure network, a fault that changes an output is flagged.
    fn solve_self_checking(&mut self, limits: &Limits) -> Satisfiability {
        self.require_alternation();
        let rows = self.values.len();
        let mut observed: Vec<Vec<Bit>> = Vec::new();
        for signal in self.inputs..self.inputs + self.reads.len() {
            let changes: Vec<Vec<Bit>> = (0..rows).map(|row| self.changes(signal, row)).collect();
            let formula = &mut self.formula;
            let seen: Vec<Bit> = changes.iter().map(|all| formula.or(all.clone())).collect();
            for (first, second) in (0..rows / 2).map(|row| (row, rows - 1 - row)) {
                let own = (&self.values[first][signal], &self.values[second][signal]);
                let lines = changes[first].iter().zip(&changes[second]).chain([own]);
                let differ: Vec<Bit> = lines.map(|(&a, &b)| formula.xor(a, b)).collect();
                formula.clause(differ.into_iter().chain([!seen[first]]));
            }
            observed.push(seen);
        }
        // Most sizes fail on security alone, which is the smaller question.
        match self.formula.solve(&[], limits) {
            Satisfiability::Sat => self.require_irredundant(&observed),
            other => return other,
        }
        self.formula.solve(&[], limits)
    }

    /// By output: whether inverting a gate changes it.
    fn changes(&mut self, signal: usize, row: usize) -> Vec<Bit> {
        let good = self.values[row].clone();
        let faulty = self.completed([&good[..signal], &[!good[signal]]].concat());
        let pairs = self.outputs(&good).into_iter().zip(self.outputs(&faulty));
        pairs.map(|(a, b)| self.formula.xor(a, b)).collect()
    }

    fn require_irredundant(&mut self, observed: &[Vec<Bit>]) {
        let formula = &mut self.formula;
        for (reads, seen) in self.reads.iter().zip(observed) {
            let mut tests = vec![Vec::new(); reads.len() + 1];
            for (values, &seen) in self.values.iter().zip(seen) {
                let zeros = pins_at_zero(formula, reads, values);
                let two_zeros = formula.at_least(&zeros, 2)[2];
                // Each pin stuck at 1, and then the gate's own output.
                for (tests, &value) in tests.iter_mut().zip(values) {
                    tests.push(formula.and([seen, !two_zeros, !value]));
                }
            }
            for (tests, &exists) in tests.into_iter().zip(reads.iter().chain(&[Bit::TRUE])) {
                formula.clause(tests.into_iter().chain([!exists]));
            }
        }
    }

    fn solution(&self, target: &MappingTarget, outputs: usize) -> RewriteGraph {
        let mut graph = RewriteGraph::new(self.inputs);
        let mut nets = graph.input_lits();
        let chosen = |bits: &[Bit], nets: &[Lit]| -> Vec<Lit> {
            let pairs = bits.iter().zip(nets);
            pairs
                .filter(|(bit, _)| self.formula.value(**bit))
                .map(|(_, &net)| net)
                .collect()
        };
        for reads in &self.reads {
            let pins = chosen(reads, &nets);
            let gate = graph.push(self.basis.is_module() && pins.len() > 1, pins);
            nets.push(target.net(&graph, gate.node()));
        }
        let mut computed = self
            .drives
            .iter()
            .flat_map(|drives| chosen(drives, &nets[self.inputs..]));
        let port = |output| target.passed_through(output).or_else(|| computed.next());
        graph.outputs = (0..outputs).filter_map(port).collect();
        graph
    }
}

fn pins_at_zero(formula: &mut Formula, reads: &[Bit], values: &[Bit]) -> Vec<Bit> {
    let pins = reads.iter().zip(values);
    pins.map(|(&reads, &value)| formula.and([reads, !value]))
        .collect()
}
