//! Shrinks a network by putting one element in the place of two, with output weights of any size
//! and sign. Where that fails it exchanges one for one, to get elsewhere.

use fastrand::Rng;

use super::problem::{Budget, GaveUp, Table, ToleranceProblem, TwoLevelNetwork};
use super::separate::{ElementInput, InfeasibilityProof, Separation};

/// Takes new elements from `pool`, until `fewest` are left or the budget is spent.
pub(super) fn shrink<T: Table>(
    problem: &ToleranceProblem<T>,
    network: &mut TwoLevelNetwork<T>,
    pool: &[T],
    fewest: usize,
    budget: &mut Budget,
) -> Result<(), GaveUp> {
    let mut exchange = Exchange {
        problem,
        budget,
        random: Rng::with_seed(1),
    };
    for place in (0..network.elements.len()).rev() {
        exchange.replace(network, &[place], &[])?;
    }
    while network.elements.len() > fewest.max(1) {
        let mut places: Vec<usize> = (0..network.elements.len()).collect();
        exchange.random.shuffle(&mut places);
        let pair = [places[0].max(places[1]), places[0].min(places[1])];
        if !exchange.replace(network, &pair, pool)? {
            exchange.replace(network, &places[..1], pool)?;
        }
    }
    Ok(())
}

struct Exchange<'a, T> {
    problem: &'a ToleranceProblem<T>,
    budget: &'a mut Budget,
    random: Rng,
}

/// An element that is not yet ruled out as the replacement.
struct Replacement<T> {
    table: T,
    /// For each output in need: whether a positive weight may do, and whether a negative one.
    signs: Vec<[bool; 2]>,
}

impl<T: Table> Exchange<'_, T> {
    /// Removes the elements at `places`, which descend, and adds at most one from `pool`; or leaves
    /// the network as it is.
    fn replace(
        &mut self,
        network: &mut TwoLevelNetwork<T>,
        places: &[usize],
        pool: &[T],
    ) -> Result<bool, GaveUp> {
        let mut changed = network.clone();
        let removed: Vec<T> = places
            .iter()
            .map(|&at| changed.elements.remove(at))
            .collect();
        // One output loses little by positive weights, which halve the unknowns.
        let is_negative = (network.outputs.len() == 1).then_some(false);
        let pin = |&table: &T| ElementInput { table, is_negative };
        let pins: Vec<ElementInput<T>> = changed.elements.iter().map(pin).collect();
        let mut needy = Vec::new();
        for (output, element) in changed.outputs.iter_mut().enumerate() {
            let lost = |&at: &usize| {
                element
                    .weights
                    .remove(self.problem.direct_pins() + at)
                    .abs()
            };
            if places.iter().map(lost).sum::<i64>() > 0 {
                match Separation::of_output(self.problem, output, &pins).solve(self.budget)? {
                    Ok(weights) => *element = weights,
                    Err(obstacle) => needy.push((output, obstacle)),
                }
            }
        }
        if !needy.is_empty() {
            let fresh = pool.iter().filter(|&&table| removed != [table]);
            let replacements = fresh.map(|&table| Replacement {
                table,
                signs: vec![[true, is_negative.is_none()]; needy.len()],
            });
            if !self.complete(&mut changed, pins, &needy, replacements.collect())? {
                return Ok(false);
            }
        }
        *network = changed;
        Ok(true)
    }

    /// Adds an element that gives all the `needy` outputs weights, if there is one.
    fn complete(
        &mut self,
        network: &mut TwoLevelNetwork<T>,
        pins: Vec<ElementInput<T>>,
        needy: &[(usize, InfeasibilityProof)],
        mut replacements: Vec<Replacement<T>>,
    ) -> Result<bool, GaveUp> {
        for (at, (_, obstacle)) in needy.iter().enumerate() {
            self.sift(&mut replacements, at, obstacle, None)?;
        }
        (network.outputs.iter_mut()).for_each(|element| element.weights.push(0));
        'replacements: while let Some(replacement) = self.random.choice(&replacements) {
            for (at, &(output, _)) in needy.iter().enumerate() {
                let added = ElementInput {
                    table: replacement.table,
                    is_negative: Some(!replacement.signs[at][0]),
                };
                let all = [&pins[..], &[added]].concat();
                match Separation::of_output(self.problem, output, &all).solve(self.budget)? {
                    Ok(weights) => network.outputs[output] = weights,
                    Err(obstacle) => {
                        self.sift(&mut replacements, at, &obstacle, Some(pins.len()))?;
                        continue 'replacements;
                    }
                }
            }
            network.elements.push(replacement.table);
            return Ok(true);
        }
        Ok(false)
    }

    /// Keeps the replacements that escape an obstacle of the needy output `at`.
    fn sift(
        &mut self,
        replacements: &mut Vec<Replacement<T>>,
        at: usize,
        obstacle: &InfeasibilityProof,
        replaced: Option<usize>,
    ) -> Result<(), GaveUp> {
        (self.budget).spend(1 + replacements.len() * (4 * obstacle.0.len() + 16))?;
        replacements.retain_mut(|Replacement { table, signs }| {
            for (may_do, is_negative) in signs[at].iter_mut().zip([false, true]) {
                *may_do = *may_do && obstacle.yields_to(*table, is_negative, replaced);
            }
            signs[at] != [false; 2]
        });
        Ok(())
    }
}
