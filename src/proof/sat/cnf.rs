//! Gates and clauses before the solver. Only the cones that a question needs become clauses.

use foldhash::HashMap;

use super::gate::{Bit, FormulaGate};
use super::limits::Limits;
use super::solver::{Satisfiability, Solver};

/// The part of a formula that neither hashes nor sweeps. The methods of one name mean the same.
pub(super) struct Cnf {
    pub(super) gates: Vec<FormulaGate>,
    /// Clauses, each ended by [`Bit::TRUE`].
    clauses: Vec<Bit>,
    loaded: Option<LoadedSolver>,
    /// By gate: its variable in the solver, or 0.
    numbers: Vec<i32>,
}

/// The solver, and how much it has been told.
#[derive(Default)]
struct LoadedSolver {
    solver: Solver,
    gates: Vec<usize>,
    clause_bits: usize,
    has_model: bool,
}

/// A formula's size at some moment.
#[derive(Clone, Copy)]
pub(super) struct Mark {
    gates: usize,
    clause_bits: usize,
}

impl Default for Cnf {
    fn default() -> Self {
        Self {
            gates: vec![FormulaGate::True],
            clauses: Vec::new(),
            loaded: None,
            numbers: Vec::new(),
        }
    }
}

impl Cnf {
    pub(super) fn push(&mut self, gate: FormulaGate) -> Bit {
        self.gates.push(gate);
        Bit::of_gate(self.gates.len() - 1)
    }

    pub(super) fn clause(&mut self, bits: impl IntoIterator<Item = Bit>) {
        let start = self.clauses.len();
        self.clauses.extend(bits);
        if self.clauses[start..].contains(&Bit::TRUE) {
            self.clauses.truncate(start);
        } else {
            self.clauses.push(Bit::TRUE);
        }
    }

    pub(super) fn solve(&mut self, assumptions: &[Bit], limits: &Limits) -> Satisfiability {
        if assumptions.contains(&Bit::FALSE) {
            return Satisfiability::Unsat;
        }
        if limits.is_expired() {
            // Loading the cones costs more than most searches.
            (self.loaded.iter_mut()).for_each(|loaded| loaded.has_model = false);
            return Satisfiability::Unknown;
        }
        let mut loaded = self.loaded.take().unwrap_or_default();
        self.numbers.resize(self.gates.len(), 0);
        let mut literals = Vec::new();
        for position in loaded.clause_bits..self.clauses.len() {
            match self.clauses[position] {
                Bit::TRUE => loaded.solver.add(literals.drain(..)),
                bit => literals.push(self.load(&mut loaded, bit)),
            }
        }
        loaded.clause_bits = self.clauses.len();
        literals.extend(assumptions.iter().map(|&bit| self.load(&mut loaded, bit)));
        let answer = loaded.solver.solve(&literals, limits);
        loaded.has_model = answer == Satisfiability::Sat;
        self.loaded = Some(loaded);
        answer
    }

    /// Gives the solver the clauses of the cone of `root` (Tseitin's), and returns its literal.
    fn load(&mut self, loaded: &mut LoadedSolver, root: Bit) -> i32 {
        let literal = |numbers: &[i32], bit: Bit| match bit.is_inverted() {
            true => -numbers[bit.gate()],
            false => numbers[bit.gate()],
        };
        let mut stack = Vec::new();
        stack.extend((self.numbers[root.gate()] == 0).then_some(root.gate()));
        while let Some(&index) = stack.last() {
            let gate = self.gates[index];
            let mut operands = gate.operands().iter().map(|bit| bit.gate());
            if let Some(missing) = operands.find(|&operand| self.numbers[operand] == 0) {
                stack.push(missing);
                continue;
            }
            stack.pop();
            loaded.gates.push(index);
            let y = loaded.gates.len() as i32;
            self.numbers[index] = y;
            let of = |bit: Bit| literal(&self.numbers, bit);
            let solver = &mut loaded.solver;
            match gate {
                FormulaGate::True => solver.add([y]),
                FormulaGate::Variable => {}
                FormulaGate::And(_) => {
                    let operands = gate.operands().iter();
                    operands.clone().for_each(|&bit| solver.add([-y, of(bit)]));
                    solver.add(operands.map(|&bit| -of(bit)).chain([y]));
                }
                FormulaGate::Xor(bits) => {
                    let [a, b] = bits.map(of);
                    for clause in [[a, b, -y], [-a, -b, -y], [a, -b, y], [-a, b, y]] {
                        solver.add(clause);
                    }
                }
                FormulaGate::Majority(bits) => {
                    let [a, b, c] = bits.map(of);
                    for (p, q) in [(a, b), (a, c), (b, c)] {
                        solver.add([p, q, -y]);
                        solver.add([-p, -q, y]);
                    }
                }
                FormulaGate::Mux(bits) => {
                    let [select, low, high] = bits.map(of);
                    for (unless, data) in [(select, low), (-select, high)] {
                        solver.add([unless, data, -y]);
                        solver.add([unless, -data, y]);
                    }
                }
            }
        }
        literal(&self.numbers, root)
    }

    pub(super) fn value(&self, bit: Bit) -> bool {
        if let Some(value) = self.assigned(bit) {
            return value;
        }
        let mut values: HashMap<usize, u64> = HashMap::default();
        let mut stack = vec![bit.gate()];
        while let Some(&index) = stack.last() {
            let gate = &self.gates[index];
            let mut operands = gate.operands().iter().map(|bit| bit.gate());
            let value = match self.assigned(Bit::of_gate(index)) {
                Some(value) => u64::from(value),
                None => match operands.find(|operand| !values.contains_key(operand)) {
                    Some(missing) => {
                        stack.push(missing);
                        continue;
                    }
                    None => gate.evaluate(|operand| values[&operand]),
                },
            };
            values.insert(index, value);
            stack.pop();
        }
        (values[&bit.gate()] & 1 == 1) != bit.is_inverted()
    }

    pub(super) fn assigned(&self, bit: Bit) -> Option<bool> {
        let loaded = self.loaded.as_ref().filter(|loaded| loaded.has_model);
        let solver = &loaded.expect("the last answer was a solution").solver;
        let number = *self.numbers.get(bit.gate()).filter(|&&number| number > 0)?;
        Some(solver.value(number) != bit.is_inverted())
    }

    pub(super) fn restart(&mut self) {
        for index in self.loaded.take().into_iter().flat_map(|old| old.gates) {
            self.numbers[index] = 0;
        }
    }

    pub(super) fn mark(&self) -> Mark {
        Mark {
            gates: self.gates.len(),
            clause_bits: self.clauses.len(),
        }
    }

    /// Returns the gates that it takes back.
    pub(super) fn roll_back(&mut self, mark: Mark) -> impl Iterator<Item = FormulaGate> {
        self.restart();
        self.clauses.truncate(mark.clause_bits);
        self.gates.drain(mark.gates..)
    }
}

impl Clone for Cnf {
    fn clone(&self) -> Self {
        Self {
            gates: self.gates.clone(),
            clauses: self.clauses.clone(),
            ..Self::default()
        }
    }
}
