//! SAT sweeping (Kuehlmann 2004; Mishchenko et al. 2005): a new gate that simulates like an earlier
//! one, and is quickly proved equal to it, is replaced by it. Two similar circuits then merge from
//! the inputs onward, where one question about their outputs would be hopeless.

use std::hash::BuildHasher;

use foldhash::HashMap;
use foldhash::quality::FixedState;

use super::cnf::Cnf;
use super::gate::{Bit, FormulaGate};
use super::limits::Limits;
use super::solver::Satisfiability;

const RANDOM_WORDS: usize = 8;
const CONFLICTS: u64 = 300;
/// A solver that holds many old cones is slow to find a solution.
const CALLS_BEFORE_RESTART: usize = 200;

pub(super) struct Sweeper {
    limits: Limits,
    /// By word, then by gate: its value in 64 cases. Random cases first, then counterexamples.
    words: Vec<Vec<u64>>,
    counterexamples: usize,
    /// The unmerged gates that agree in the random cases, each inverted to be true in the first.
    classes: HashMap<[u64; RANDOM_WORDS], Vec<Bit>>,
    calls: usize,
}

impl Sweeper {
    pub(super) fn new(limits: &Limits) -> Self {
        Self {
            limits: limits.capped(CONFLICTS),
            words: vec![Vec::new(); RANDOM_WORDS],
            counterexamples: 0,
            classes: HashMap::default(),
            calls: 0,
        }
    }

    /// What stands for the newest gate.
    pub(super) fn merged(&mut self, cnf: &mut Cnf, newest: Bit) -> Bit {
        if self.limits.is_expired() {
            return newest;
        }
        for index in self.words[0].len()..newest.gate() {
            let (key, bit) = self.simulate(&cnf.gates[index], index);
            self.classes.entry(key).or_default().push(bit);
        }
        let (key, bit) = self.simulate(&cnf.gates[newest.gate()], newest.gate());
        let mut class = self.classes.remove(&key).unwrap_or_default();
        let equal = self.find_equal(cnf, &class, bit);
        class.extend(equal.is_none().then_some(bit));
        self.classes.insert(key, class);
        equal.unwrap_or(bit).inverted_if(bit.is_inverted())
    }

    fn simulate(&mut self, gate: &FormulaGate, index: usize) -> ([u64; RANDOM_WORDS], Bit) {
        for (position, word) in self.words.iter_mut().enumerate() {
            word.push(match gate {
                FormulaGate::Variable => FixedState::default().hash_one((position, index)),
                _ => gate.evaluate(|operand| word[operand]),
            });
        }
        let bit = Bit::of_gate(index).is(self.words[0][index] & 1 == 1);
        (std::array::from_fn(|word| self.cases(word, bit)), bit)
    }

    fn cases(&self, word: usize, bit: Bit) -> u64 {
        self.words[word][bit.gate()] ^ u64::from(bit.is_inverted()).wrapping_neg()
    }

    fn find_equal(&mut self, cnf: &mut Cnf, class: &[Bit], bit: Bit) -> Option<Bit> {
        'candidates: for &other in class {
            let differ = |word| self.cases(word, bit) != self.cases(word, other);
            if (RANDOM_WORDS..self.words.len()).any(differ) {
                continue;
            }
            self.calls += 1;
            if self.calls.is_multiple_of(CALLS_BEFORE_RESTART) {
                cnf.restart();
            }
            for difference in [[bit, !other], [!bit, other]] {
                match cnf.solve(&difference, &self.limits) {
                    Satisfiability::Unsat => {}
                    Satisfiability::Unknown => return None,
                    Satisfiability::Sat => {
                        self.keep_counterexample(cnf);
                        continue 'candidates;
                    }
                }
            }
            return Some(other);
        }
        None
    }

    fn keep_counterexample(&mut self, cnf: &Cnf) {
        let lane = self.counterexamples % 64;
        self.counterexamples += 1;
        if lane == 0 {
            self.words.push(self.words[0].clone());
        }
        let word = self.words.last_mut().expect("there are random words");
        for (index, gate) in cnf.gates.iter().enumerate() {
            if *gate != FormulaGate::Variable {
                word[index] = gate.evaluate(|operand| word[operand]);
            } else if let Some(value) = cnf.assigned(Bit::of_gate(index)) {
                word[index] = word[index] & !(1 << lane) | u64::from(value) << lane;
            }
        }
    }
}
