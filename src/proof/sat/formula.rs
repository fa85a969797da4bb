//! Two-valued gates, hashed structurally.

use foldhash::HashMap;

use super::cnf::{Cnf, Mark};
use super::gate::{Bit, FormulaGate};
use super::limits::Limits;
use super::solver::Satisfiability;
use super::sweep::Sweeper;

/// A growing set of gates and clauses, and an incremental solver for questions about them.
#[derive(Default)]
pub struct Formula {
    pub(super) cnf: Cnf,
    known: HashMap<FormulaGate, Bit>,
    sweeper: Option<Box<Sweeper>>,
}

impl Formula {
    pub fn variable(&mut self) -> Bit {
        self.cnf.push(FormulaGate::Variable)
    }

    pub fn and(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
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
        self.intern(FormulaGate::And(operands))
    }

    pub fn or(&mut self, bits: impl IntoIterator<Item = Bit>) -> Bit {
        !self.and(bits.into_iter().map(|bit| !bit))
    }

    pub fn xor(&mut self, a: Bit, b: Bit) -> Bit {
        let inverts = a.is_inverted() != b.is_inverted();
        let (a, b) = (a.min(b).upright(), a.max(b).upright());
        let upright = match a {
            _ if a == b => Bit::FALSE,
            Bit::TRUE => !b,
            _ => self.intern(FormulaGate::Xor([a, b])),
        };
        upright.inverted_if(inverts)
    }

    pub fn majority(&mut self, mut bits: [Bit; 3]) -> Bit {
        bits.sort_unstable();
        let inverts = bits[0].is_inverted();
        let [a, b, c] = bits.map(|bit| bit.inverted_if(inverts));
        let upright = match a {
            _ if a == b || b == c => b,
            _ if a == !b => c,
            _ if b == !c => a,
            Bit::TRUE => self.or([b, c]),
            _ => self.intern(FormulaGate::Majority([a, b, c])),
        };
        upright.inverted_if(inverts)
    }

    /// `high` where `select` is true, else `low`.
    pub fn mux(&mut self, select: Bit, low: Bit, high: Bit) -> Bit {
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
            _ => self.intern(FormulaGate::Mux([select, low, high])),
        };
        upright.inverted_if(inverts)
    }

    fn intern(&mut self, gate: FormulaGate) -> Bit {
        if let Some(&bit) = self.known.get(&gate) {
            return bit;
        }
        let mut bit = self.cnf.push(gate);
        if let Some(sweeper) = &mut self.sweeper {
            bit = sweeper.merged(&mut self.cnf, bit);
        }
        self.known.insert(gate, bit);
        bit
    }

    /// From now on, one of `bits` is true.
    pub fn clause(&mut self, bits: impl IntoIterator<Item = Bit>) {
        self.cnf.clause(bits);
    }

    /// Whether the clauses and all `assumptions` can hold together. The solver keeps what it learns.
    pub fn solve(&mut self, assumptions: &[Bit], limits: &Limits) -> Satisfiability {
        self.cnf.solve(assumptions, limits)
    }

    /// The value of `bit` in the solution just found. Variables that did not matter are false.
    pub fn value(&self, bit: Bit) -> bool {
        self.cnf.value(bit)
    }

    /// [`value`](Self::value), or none if `bit` lies in the cone of no clause or assumption so far.
    pub fn assigned(&self, bit: Bit) -> Option<bool> {
        self.cnf.assigned(bit)
    }

    /// Drops the solver with what it has learned. The next question loads only what it needs.
    pub(crate) fn restart(&mut self) {
        self.cnf.restart();
    }

    /// Merges the gates made from now on with equal earlier ones. Making a gate may then call the
    /// solver, which ends the life of the last solution.
    pub(crate) fn start_sweeping(&mut self, limits: &Limits) {
        self.sweeper = Some(Box::new(Sweeper::new(limits)));
    }

    pub(crate) fn stop_sweeping(&mut self) {
        self.sweeper = None;
        self.restart();
    }

    pub(super) fn mark(&self) -> Mark {
        assert!(self.sweeper.is_none(), "merged gates cannot be taken back");
        self.cnf.mark()
    }

    pub(super) fn roll_back(&mut self, mark: Mark) {
        for gate in self.cnf.roll_back(mark) {
            self.known.remove(&gate);
        }
    }
}

/// A copy has the same gates and clauses, and a new solver.
impl Clone for Formula {
    fn clone(&self) -> Self {
        Self {
            cnf: self.cnf.clone(),
            known: self.known.clone(),
            sweeper: None,
        }
    }
}
