//! Weights for one threshold element that is right on every point under every allowed fault, or a
//! proof that there are none.
//!
//! The unknowns are a weight for each *literal* (a pin or its complement) and the threshold, all at
//! least 0. A constraint is a point with some pins stuck; only those that bind are ever listed.

use altsim_circuit::netlist::threshold::Threshold;

use super::problem::{Budget, FaultAssumption, GaveUp, Table, ToleranceProblem, has};
use super::simplex::{LinearProgram, SimplexFailure};

/// The largest multiple of a fractional solution that is rounded, in search of small integers.
const LARGEST_SCALE: i64 = 200;

/// A first-level element, as an output element sees it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ElementInput<T = u64> {
    pub(super) table: T,
    /// Whether its weight is at most 0 or at least 0; none if it may be either.
    pub(super) is_negative: Option<bool>,
}

pub(super) struct Separation {
    /// Each point, and what the element must give there.
    rows: Vec<(usize, bool)>,
    /// By row, then by pin.
    values: Vec<bool>,
    /// The pins that are inputs. They come first, and never fail.
    inputs: usize,
    pins: usize,
    /// Each unknown but the threshold: its pin, and whether complemented.
    literals: Vec<(usize, bool)>,
    faults: FaultAssumption,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Constraint {
    pub(super) point: usize,
    pub(super) wanted: bool,
    /// Elements, by position, and the values at which they stick.
    stuck: Vec<(usize, bool)>,
}

/// Multiples of constraints, such that no literal is 1 more often where the output must be 1 than
/// where it must be 0.
#[derive(Debug)]
pub(super) struct InfeasibilityProof(pub(super) Vec<(i64, Constraint)>);

impl InfeasibilityProof {
    /// Whether a further element, or one in the place of element `replaced`, escapes the proof.
    pub(super) fn yields_to(
        &self,
        table: impl Table,
        is_negative: bool,
        replaced: Option<usize>,
    ) -> bool {
        let mut gain = 0;
        for (times, row) in &self.0 {
            let stuck = (row.stuck.iter()).find(|stuck| Some(stuck.0) == replaced);
            if stuck.map_or(has(table, row.point), |stuck| stuck.1) != is_negative {
                gain += if row.wanted { *times } else { -times };
            }
        }
        gain > 0
    }
}

/// Whole weights, and whether no others have a smaller sum of magnitudes.
pub(super) struct MinimalWeights {
    pub(super) weights: Threshold,
    pub(super) is_least: bool,
}

/// An unknown, 1 or -1, and what their product is at least.
type WeightBound = (usize, i64, i64);

impl Separation {
    /// For an element that reads the inputs alone.
    pub(super) fn of_inputs(inputs: usize, rows: Vec<(usize, bool)>) -> Self {
        Self::new(
            inputs,
            rows,
            &[] as &[ElementInput],
            FaultAssumption::default(),
        )
    }

    pub(super) fn of_output<T: Table>(
        problem: &ToleranceProblem<T>,
        output: usize,
        elements: &[ElementInput<T>],
    ) -> Self {
        let rows = problem.outputs[output].rows();
        Self::new(problem.direct_pins(), rows, elements, problem.faults)
    }

    fn new(
        inputs: usize,
        rows: Vec<(usize, bool)>,
        elements: &[ElementInput<impl Table>],
        faults: FaultAssumption,
    ) -> Self {
        let pins = inputs + elements.len();
        let mut values = Vec::with_capacity(rows.len() * pins);
        for &(point, _) in &rows {
            values.extend((0..inputs).rev().map(|bit| point >> bit & 1 == 1));
            values.extend(elements.iter().map(|pin| has(pin.table, point)));
        }
        let signs = std::iter::repeat_n(None, inputs);
        let signs = signs.chain(elements.iter().map(|pin| pin.is_negative));
        let literals = signs.enumerate().flat_map(|(pin, sign)| {
            let allowed = move |&negated: &bool| sign != Some(!negated);
            let both = [false, true].into_iter();
            both.filter(allowed).map(move |negated| (pin, negated))
        });
        Self {
            literals: literals.collect(),
            rows,
            values,
            inputs,
            pins,
            faults,
        }
    }

    /// Whole weights, which may be needlessly large.
    pub(super) fn solve(
        &self,
        budget: &mut Budget,
    ) -> Result<Result<Threshold, InfeasibilityProof>, GaveUp> {
        let mut program = self.program();
        let settled = self.settle(&mut program, &[], budget)?;
        Ok(settled.map(|()| self.weights(program.numerators())))
    }

    /// Branch and bound (Land and Doig 1960).
    pub(super) fn lightest(
        &self,
        budget: &mut Budget,
    ) -> Result<Result<MinimalWeights, InfeasibilityProof>, GaveUp> {
        let mut program = self.program();
        if let Err(obstacle) = self.settle(&mut program, &[], budget)? {
            return Ok(Err(obstacle));
        }
        let mut weights = self.rounded(&program);
        let mut open: Vec<(_, Vec<WeightBound>)> = vec![(program, Vec::new())];
        let mut is_least = true;
        while let Some((mut program, bounds)) = open.pop() {
            let Ok(settled) = self.settle(&mut program, &bounds, budget) else {
                is_least = false;
                break;
            };
            if settled.is_err() || program.least_whole_cost() >= magnitude(&weights) {
                continue;
            }
            let (numerators, unit) = (program.numerators(), program.denominator());
            let floors: Vec<i64> = numerators.iter().map(|n| n / unit).collect();
            match numerators.iter().position(|n| n % unit != 0) {
                None => weights = self.weights(&floors),
                Some(at) => {
                    for bound in [(at, -1, -floors[at]), (at, 1, floors[at] + 1)] {
                        open.push((program.clone(), [&bounds[..], &[bound]].concat()));
                    }
                }
            }
        }
        Ok(Ok(MinimalWeights { weights, is_least }))
    }

    fn program(&self) -> LinearProgram<Constraint> {
        let mut costs = vec![1; self.literals.len()];
        costs.push(0);
        LinearProgram::new(&costs)
    }

    /// The first multiple of a solution that stays one when rounded.
    fn rounded(&self, program: &LinearProgram<Constraint>) -> Threshold {
        let (numerators, unit) = (program.numerators(), program.denominator());
        let mut multiples = (1..unit.min(LARGEST_SCALE)).map(|scale| {
            let nearest = |n: &i64| (2 * n * scale + unit) / (2 * unit);
            self.weights(&numerators.iter().map(nearest).collect::<Vec<_>>())
        });
        let found = multiples.find(|weights| self.most_violated(weights, 1).is_none());
        found.unwrap_or_else(|| self.weights(numerators))
    }

    fn weights(&self, unknowns: &[i64]) -> Threshold {
        let mut element = Threshold {
            weights: vec![0; self.pins],
            at_least: unknowns[self.literals.len()],
        };
        for (&(pin, negated), &weight) in self.literals.iter().zip(unknowns) {
            element.weights[pin] += if negated { -weight } else { weight };
            element.at_least -= if negated { weight } else { 0 };
        }
        element
    }

    /// Enforces constraints until none is violated. A proof of infeasibility means little if there
    /// are `bounds`.
    fn settle(
        &self,
        program: &mut LinearProgram<Constraint>,
        bounds: &[WeightBound],
        budget: &mut Budget,
    ) -> Result<Result<(), InfeasibilityProof>, GaveUp> {
        let threshold = self.literals.len();
        loop {
            budget.spend(3 * (threshold + 4).pow(2) + self.rows.len() * (self.pins + 4))?;
            let (numerators, unit) = (program.numerators(), program.denominator());
            let is_broken =
                |&&(at, sign, least): &&WeightBound| sign * numerators[at] < least * unit;
            let enforced = if let Some(&(at, sign, least)) = bounds.iter().find(is_broken) {
                program.enforce(&[(at, sign)], least, Constraint::default())
            } else if let Some((row, stuck)) = self.most_violated(&self.weights(numerators), unit) {
                let (point, wanted) = self.rows[row];
                let mut values = self.values[row * self.pins..][..self.pins].to_vec();
                (stuck.iter()).for_each(|&(element, value)| values[self.inputs + element] = value);
                let sign = if wanted { 1 } else { -1 };
                let is_high = |&at: &usize| values[self.literals[at].0] != self.literals[at].1;
                let terms = (0..threshold).filter(is_high).map(|at| (at, sign));
                let terms: Vec<_> = terms.chain([(threshold, -sign)]).collect();
                let constraint = Constraint {
                    point,
                    wanted,
                    stuck,
                };
                program.enforce(&terms, i64::from(!wanted), constraint)
            } else {
                return Ok(Ok(()));
            };
            match enforced {
                Ok(()) => {}
                Err(SimplexFailure::Infeasible(proof)) => {
                    return Ok(Err(InfeasibilityProof(proof)));
                }
                Err(SimplexFailure::Overflow) => return Err(GaveUp),
            }
        }
    }

    /// The row, and the stuck elements, that miss by most. A 0 needs a sum `gap` below the threshold.
    fn most_violated(&self, element: &Threshold, gap: i64) -> Option<(usize, Vec<(usize, bool)>)> {
        let weights = &element.weights[..];
        let failing = (self.inputs..self.pins).filter(|&pin| weights[pin] != 0);
        let mut heaviest: Vec<usize> = failing.collect();
        heaviest.sort_by_key(|&pin| -weights[pin].abs());
        let (mut worst, mut most, mut stuck) = (None, 0, Vec::new());
        for (row, &(_, wanted)) in self.rows.iter().enumerate() {
            let values = &self.values[row * self.pins..][..self.pins];
            let mut sum = 0;
            for (&weight, &value) in weights.iter().zip(values) {
                sum += weight * value as i64;
            }
            stuck.clear();
            for &pin in &heaviest {
                if stuck.len() == self.faults.most {
                    break;
                }
                let harmful = (weights[pin] > 0) != wanted;
                if values[pin] != harmful && self.faults.stuck != Some(!harmful) {
                    sum += if harmful { weights[pin] } else { -weights[pin] };
                    stuck.push((pin - self.inputs, harmful));
                }
            }
            let miss = match wanted {
                true => element.at_least - sum,
                false => sum + gap - element.at_least,
            };
            if miss > most {
                (worst, most) = (Some((row, stuck.clone())), miss);
            }
        }
        worst
    }
}

pub(super) fn magnitude(element: &Threshold) -> i64 {
    element.weights.iter().map(|weight| weight.abs()).sum()
}
