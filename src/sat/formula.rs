//! Two-valued gates, hashed structurally. Only the cones that a question needs become clauses.

use foldhash::HashMap;

use super::limits::Limits;
use super::solver::{Answer, Solver};
use super::sweep::Sweeper;

/// A gate or variable of one [`Formula`], possibly inverted.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Bit(u32);

impl Bit {
    pub(crate) const TRUE: Self = Self(0);
    pub(crate) const FALSE: Self = Self(1);

    pub(crate) fn constant(value: bool) -> Self {
        Self::FALSE.inverted_if(value)
    }

    pub(crate) fn inverted_if(self, invert: bool) -> Self {
        Self(self.0 ^ u32::from(invert))
    }

    /// The bit that is true where this one has `value`.
    pub(crate) fn is(self, value: bool) -> Self {
        self.inverted_if(!value)
    }

    pub(super) fn of_gate(index: usize) -> Self {
        Self((index as u32) << 1)
    }

    pub(super) fn gate(self) -> usize {
        (self.0 >> 1) as usize
    }

    pub(super) fn is_inverted(self) -> bool {
        self.0 & 1 == 1
    }

    fn upright(self) -> Self {
        Self(self.0 & !1)
    }
}

impl std::ops::Not for Bit {
    type Output = Self;

    fn not(self) -> Self {
        self.inverted_if(true)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Gate {
    True,
    Variable,
    /// Unused operands are true, and come last.
    And([Bit; 4]),
    Xor([Bit; 2]),
    Majority([Bit; 3]),
    /// Select, the operand for false, the operand for true.
    Mux([Bit; 3]),
}

impl Gate {
    pub(super) fn operands(&self) -> &[Bit] {
        match self {
            Self::True | Self::Variable => &[],
            Self::And(bits) => &bits[..bits.partition_point(|&bit| bit != Bit::TRUE)],
            Self::Xor(bits) => bits,
            Self::Majority(bits) | Self::Mux(bits) => bits,
        }
    }

    /// Its value in 64 cases, given those of earlier gates. A variable is false.
    pub(super) fn evaluate(&self, gate: impl Fn(usize) -> u64) -> u64 {
        let of = |bit: Bit| gate(bit.gate()) ^ u64::from(bit.is_inverted()).wrapping_neg();
        match *self {
            Self::True => !0,
            Self::Variable => 0,
            Self::And(_) => self.operands().iter().fold(!0, |all, &bit| all & of(bit)),
            Self::Xor([a, b]) => of(a) ^ of(b),
            Self::Majority([a, b, c]) => of(a) & of(b) | of(c) & (of(a) | of(b)),
            Self::Mux([select, low, high]) => of(select) & of(high) | !of(select) & of(low),
        }
    }
}

/// A growing set of gates and clauses, and an incremental solver for questions about them.
pub(crate) struct Formula {
    pub(super) gates: Vec<Gate>,
    known: HashMap<Gate, Bit>,
    /// Clauses, each ended by [`Bit::TRUE`].
    clauses: Vec<Bit>,
    loaded: Option<Loaded>,
    /// By gate: its variable in the solver, or 0.
    numbers: Vec<i32>,
    pub(super) sweeper: Option<Box<Sweeper>>,
}

/// The solver, and how much it has been told.
#[derive(Default)]
struct Loaded {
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

impl Default for Formula {
    fn default() -> Self {
        Self {
            gates: vec![Gate::True],
            known: HashMap::default(),
            clauses: Vec::new(),
            loaded: None,
            numbers: Vec::new(),
            sweeper: None,
        }
    }
}

impl Formula {
    pub(crate) fn variable(&mut self) -> Bit {
        self.gates.push(Gate::Variable);
        Bit::of_gate(self.gates.len() - 1)
    }

    pub(crate) fn and(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        let mut bits = bits.into_iter().filter(|&bit| bit != Bit::TRUE).peekable();
        let mut narrow = [Bit::TRUE; 4];
        let mut count = 0;
        for bit in bits.by_ref().take(4) {
            narrow[count] = bit;
            count += 1;
        }
        if count < 4 || bits.peek().is_none() {
            return self.narrow_and(&mut narrow[..count]);
        }
        let mut wide: Vec<Bit> = narrow.into_iter().chain(bits).collect();
        wide.sort_unstable();
        wide.dedup();
        if wide[0] == Bit::FALSE || wide.windows(2).any(|pair| pair[0] == !pair[1]) {
            return Bit::FALSE;
        }
        let parts = wide.chunks_mut(4).map(|part| self.narrow_and(part));
        let parts: Vec<Bit> = parts.collect();
        self.and(parts)
    }

    fn narrow_and(&mut self, bits: &mut [Bit]) -> Bit {
        bits.sort_unstable();
        let (mut operands, mut count, mut last) = ([Bit::TRUE; 4], 0, Bit::TRUE);
        for &bit in &*bits {
            if bit == !last {
                return Bit::FALSE;
            }
            if bit != last {
                (operands[count], last) = (bit, bit);
                count += 1;
            }
        }
        if count < 2 {
            return last;
        }
        self.intern(Gate::And(operands))
    }

    pub(crate) fn or(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        !self.and(bits.into_iter().map(|bit| !bit))
    }

    pub(crate) fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let inverts = a.is_inverted() != b.is_inverted();
        let (a, b) = (a.min(b).upright(), a.max(b).upright());
        let upright = match a {
            _ if a == b => Bit::FALSE,
            Bit::TRUE => !b,
            _ => self.intern(Gate::Xor([a, b])),
        };
        upright.inverted_if(inverts)
    }

    pub(crate) fn majority(&mut self, mut bits: [Bit; 3]) -> Bit {
        bits.sort_unstable();
        let inverts = bits[0].is_inverted();
        let [a, b, c] = bits.map(|bit| bit.inverted_if(inverts));
        let upright = match a {
            _ if a == b || b == c => b,
            _ if a == !b => c,
            _ if b == !c => a,
            Bit::TRUE => self.or([b, c]),
            _ => self.intern(Gate::Majority([a, b, c])),
        };
        upright.inverted_if(inverts)
    }

    /// `high` where `select` is true, else `low`.
    pub(crate) fn mux(&mut self, select: Bit, low: Bit, high: Bit) -> Bit {
        if select.is_inverted() {
            return self.mux(!select, high, low);
        }
        let inverts = low.is_inverted();
        let (low, high) = (low.inverted_if(inverts), high.inverted_if(inverts));
        let upright = match (low, high) {
            _ if select == Bit::TRUE || low == high => high,
            _ if low == !high => self.xor(select, low),
            (Bit::TRUE, _) => self.or([!select, high]),
            (_, Bit::TRUE) => self.or([select, low]),
            (_, Bit::FALSE) => self.and([!select, low]),
            _ => self.intern(Gate::Mux([select, low, high])),
        };
        upright.inverted_if(inverts)
    }

    fn intern(&mut self, gate: Gate) -> Bit {
        if let Some(&bit) = self.known.get(&gate) {
            return bit;
        }
        self.gates.push(gate);
        let bit = self.merged(Bit::of_gate(self.gates.len() - 1));
        self.known.insert(gate, bit);
        bit
    }

    /// From now on, one of `bits` is true.
    pub(crate) fn clause(&mut self, bits: impl IntoIterator<Item = Bit>) {
        let start = self.clauses.len();
        self.clauses.extend(bits);
        if self.clauses[start..].contains(&Bit::TRUE) {
            self.clauses.truncate(start);
        } else {
            self.clauses.push(Bit::TRUE);
        }
    }

    /// Whether the clauses and all `assumptions` can hold together. The solver keeps what it learns.
    pub(crate) fn solve(&mut self, assumptions: &[Bit], limits: &Limits) -> Answer {
        if assumptions.contains(&Bit::FALSE) {
            return Answer::Unsat;
        }
        if limits.is_expired() {
            // Loading the cones costs more than most searches.
            (self.loaded.iter_mut()).for_each(|loaded| loaded.has_model = false);
            return Answer::Unknown;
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
        loaded.has_model = answer == Answer::Sat;
        self.loaded = Some(loaded);
        answer
    }

    /// Gives the solver the clauses of the cone of `root` (Tseitin's), and returns its literal.
    fn load(&mut self, loaded: &mut Loaded, root: Bit) -> i32 {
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
                Gate::True => solver.add([y]),
                Gate::Variable => {}
                Gate::And(_) => {
                    let operands = gate.operands().iter();
                    operands.clone().for_each(|&bit| solver.add([-y, of(bit)]));
                    solver.add(operands.map(|&bit| -of(bit)).chain([y]));
                }
                Gate::Xor(bits) => {
                    let [a, b] = bits.map(of);
                    for clause in [[a, b, -y], [-a, -b, -y], [a, -b, y], [-a, b, y]] {
                        solver.add(clause);
                    }
                }
                Gate::Majority(bits) => {
                    let [a, b, c] = bits.map(of);
                    for (p, q) in [(a, b), (a, c), (b, c)] {
                        solver.add([p, q, -y]);
                        solver.add([-p, -q, y]);
                    }
                }
                Gate::Mux(bits) => {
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

    /// The value of `bit` in the solution just found. Variables that did not matter are false.
    pub(crate) fn value(&self, bit: Bit) -> bool {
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

    /// [`value`](Self::value), or none if `bit` lies in the cone of no clause or assumption so far.
    pub(crate) fn assigned(&self, bit: Bit) -> Option<bool> {
        let loaded = self.loaded.as_ref().filter(|loaded| loaded.has_model);
        let solver = &loaded.expect("the last answer was a solution").solver;
        let number = *self.numbers.get(bit.gate()).filter(|&&number| number > 0)?;
        Some(solver.value(number) != bit.is_inverted())
    }

    /// Drops the solver with what it has learned. The next question loads only what it needs.
    pub(crate) fn restart(&mut self) {
        for index in self.loaded.take().into_iter().flat_map(|old| old.gates) {
            self.numbers[index] = 0;
        }
    }

    pub(super) fn mark(&self) -> Mark {
        assert!(self.sweeper.is_none(), "merged gates cannot be taken back");
        Mark {
            gates: self.gates.len(),
            clause_bits: self.clauses.len(),
        }
    }

    pub(super) fn roll_back(&mut self, mark: Mark) {
        self.restart();
        for gate in self.gates.drain(mark.gates..) {
            self.known.remove(&gate);
        }
        self.clauses.truncate(mark.clause_bits);
    }
}

/// A copy has the same gates and clauses, and a new solver.
impl Clone for Formula {
    fn clone(&self) -> Self {
        Self {
            gates: self.gates.clone(),
            known: self.known.clone(),
            clauses: self.clauses.clone(),
            ..Self::default()
        }
    }
}
