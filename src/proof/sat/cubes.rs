//! All solutions of a formula, as an irredundant sum of prime cubes.

use altsim_circuit::netlist::bdd::{Bdd, BddFunction};
use altsim_circuit::netlist::primes::Sums;
use foldhash::HashMap;

use super::formula::Formula;
use super::gate::{Bit, FormulaGate};
use super::limits::Limits;

/// The most steps on decision diagrams, each of which may make a node.
pub const MOST_STEPS: usize = 4_000_000;
/// Diagrams recurse once for each variable.
pub const MOST_VARIABLES: usize = 1000;

/// The solutions of one bit.
pub(crate) struct Solutions {
    bdd: Bdd,
    /// By level of the diagram.
    variables: Vec<Bit>,
    sums: Sums,
    function: BddFunction,
    /// None if the steps ran out after the diagram was built.
    root: Option<usize>,
}

impl Solutions {
    /// None if their diagram takes more than [`MOST_STEPS`] or [`MOST_VARIABLES`], or the time is up.
    /// Clauses are ignored.
    pub fn new(formula: &Formula, goal: Bit, limits: Limits) -> Option<Self> {
        let mut this = Self {
            bdd: Bdd::new(MOST_STEPS).until(move || limits.is_expired()),
            variables: Vec::new(),
            sums: Sums::new(),
            function: BddFunction::ZERO,
            root: None,
        };
        this.function = this.diagram(formula, goal)?;
        this.root = this
            .sums
            .between(&mut this.bdd, this.function, this.function);
        Some(this)
    }

    /// Variables take their levels in the order that a walk from `goal` meets them.
    fn diagram(&mut self, formula: &Formula, goal: Bit) -> Option<BddFunction> {
        let mut built: HashMap<Bit, BddFunction> = HashMap::default();
        let (bdd, mut stack) = (&mut self.bdd, vec![goal]);
        while let Some(&bit) = stack.last() {
            let (gate, upright) = (&formula.cnf.gates[bit.gate()], [!bit]);
            let operands = if bit.is_inverted() {
                &upright
            } else {
                gate.operands()
            };
            if let Some(&missing) = operands.iter().find(|bit| !built.contains_key(bit)) {
                stack.push(missing);
                continue;
            }
            let of = |operand: usize| built[&operands[operand]];
            let function = match gate {
                _ if bit.is_inverted() => bdd.not(of(0))?,
                FormulaGate::True => BddFunction::ONE,
                FormulaGate::Variable if self.variables.len() == MOST_VARIABLES => return None,
                FormulaGate::Variable => {
                    self.variables.push(bit);
                    bdd.pin(self.variables.len() - 1)
                }
                FormulaGate::And(_) => (0..operands.len())
                    .try_fold(BddFunction::ONE, |all, at| bdd.and(of(at), all))?,
                FormulaGate::Xor(_) => bdd.xor(of(0), of(1))?,
                FormulaGate::Majority(_) => {
                    let (both, either) = (bdd.and(of(1), of(2))?, bdd.or(of(1), of(2))?);
                    bdd.mux(of(0), both, either)?
                }
                FormulaGate::Mux(_) => bdd.mux(of(0), of(1), of(2))?,
            };
            built.insert(bit, function);
            stack.pop();
        }
        Some(built[&goal])
    }

    /// How many cubes there are; as an error, how many at least.
    pub fn cube_count(&self) -> Result<u64, u64> {
        let exact = self.root.map(|root| self.sums.count(root));
        (exact.filter(|&count| count < u64::MAX)).ok_or_else(|| self.sums.largest_count())
    }

    /// Each cube as the variables and inverted variables that are true in it. Needs an exact count.
    pub fn cubes(&self) -> Vec<Vec<Bit>> {
        let products = self.root.iter().flat_map(|&root| self.sums.products(root));
        let bit = |(level, value): (usize, bool)| self.variables[level].inverted_if(!value);
        (products
            .rev()
            .map(|product| product.into_iter().map(bit).collect()))
        .collect()
    }

    /// The share of all values of the variables that are solutions.
    pub fn share(&mut self) -> f64 {
        let mut shares = HashMap::from_iter([(BddFunction::ZERO, 0.0), (BddFunction::ONE, 1.0)]);
        share(&mut self.bdd, self.function, &mut shares)
    }
}

fn share(bdd: &mut Bdd, function: BddFunction, known: &mut HashMap<BddFunction, f64>) -> f64 {
    if let Some(&share) = known.get(&function) {
        return share;
    }
    let halves = bdd.cofactors(function, bdd.top(function));
    let mean = halves
        .map(|half| share(bdd, half, known))
        .iter()
        .sum::<f64>()
        / 2.0;
    known.insert(function, mean);
    mean
}
