//! Whether so many first-level elements suffice: a complete search through multisets of limiting
//! functions (Theorem 4), or of their like for several outputs.
//!
//! Three things prune it. Enough elements must serve each [demand](super::demands). The elements
//! still to choose are at best the wanted function itself, and where even that fails, the
//! [`InfeasibilityProof`] rules out many candidates at once. And of the choices that a symmetry of
//! the problem exchanges, one is tried (Ostrowski et al. 2011).

use super::demands::{Demands, Needs, PER_OUTPUT, SignedElement, demands, members, set_of};
use super::limiting::{Renaming, unmendable};
use super::prices::Prices;
use super::problem::{Budget, GaveUp, PartialFunction, ToleranceProblem, TwoLevelNetwork, has};
use super::separate::{ElementInput, InfeasibilityProof, Separation};

/// With several outputs nearly every threshold function is a candidate, under every choice of signs.
const MOST_SHARED_INPUTS: usize = 4;
const MOST_OUTPUTS: usize = 8;

/// How often the prices are tuned before the first choice, and before later ones.
const FIRST_ROUNDS: usize = 100;
const LATER_ROUNDS: usize = 20;

pub(super) struct ExactSearch<'a> {
    problem: &'a ToleranceProblem,
    candidates: Vec<SignedElement>,
    /// By output: all its demands, and the closest.
    demands: Vec<[Demands; 2]>,
    symmetries: Vec<Renaming>,
    /// The points where some output is not free.
    cares: u64,
}

impl<'a> ExactSearch<'a> {
    /// None if there would be too many candidates.
    pub(super) fn new(problem: &'a ToleranceProblem) -> Option<Self> {
        let (inputs, outputs) = (problem.inputs, &problem.outputs);
        if outputs.len() > 1 && inputs > MOST_SHARED_INPUTS || outputs.len() > MOST_OUTPUTS {
            return None;
        }
        let cares = outputs.iter().fold(0, |all, wanted| all | wanted.cares());
        let demands: Vec<_> = outputs.iter().map(|&f| demands(problem, f)).collect();
        let mut candidates = Vec::new();
        // Complementing an element changes nothing but the direction of its faults.
        let is_distinct = |signs: &u64| problem.faults.is_one_way() || signs & 1 == 0;
        for signs in (0..1 << outputs.len()).filter(is_distinct) {
            let (mut high, mut low) = (0, 0);
            for (output, wanted) in outputs.iter().enumerate() {
                let sides = [wanted.on, wanted.off];
                high |= sides[usize::from(has(signs, output))];
                low |= sides[usize::from(!has(signs, output))];
            }
            let (on, off) = (high & !low, low & !high);
            for table in unmendable(inputs, PartialFunction { on, off }, cares) {
                let serves = demands.iter().enumerate().map(|(output, (all, _))| {
                    let literal = if has(signs, output) { !table } else { table };
                    let count = |side: u64| (literal & side).count_ones();
                    set_of(all.iter().map(|it| count(it.ones) > count(it.zeros)))
                });
                let serves: Vec<Demands> = serves.collect();
                let numbered =
                    |(output, &set)| members(set).map(move |at| output * PER_OUTPUT + at);
                let served = serves.iter().enumerate().flat_map(numbered);
                candidates.push(SignedElement {
                    table,
                    signs,
                    served: served.map(|number: usize| number as u16).collect(),
                    serves,
                });
            }
        }
        let keeps_outputs = |renaming: &Renaming| {
            let mut sides = outputs.iter().flat_map(|wanted| [wanted.on, wanted.off]);
            sides.all(|side| renaming.apply(side) == side)
        };
        let sets =
            (demands.iter()).map(|(all, closest)| [set_of(all.iter().map(|_| true)), *closest]);
        Some(Self {
            problem,
            candidates,
            demands: sets.collect(),
            symmetries: Renaming::all(inputs).filter(keeps_outputs).collect(),
            cares,
        })
    }

    /// A network of at most `size` elements, if there is one.
    pub(super) fn find(
        &self,
        size: usize,
        budget: &mut Budget,
    ) -> Result<Option<TwoLevelNetwork>, GaveUp> {
        let allowed = self.candidates.iter().collect();
        let symmetries: Vec<_> = self.symmetries.iter().collect();
        let prices = Prices::equal(self.demands.len() * PER_OUTPUT);
        self.extend(&mut Vec::new(), size, allowed, &symmetries, prices, budget)
    }

    /// Adds `left` of the `allowed`, with repeats. The `symmetries` keep each of the chosen.
    fn extend<'s>(
        &'s self,
        chosen: &mut Vec<&'s SignedElement>,
        left: usize,
        mut allowed: Vec<&'s SignedElement>,
        symmetries: &[&Renaming],
        mut prices: Prices,
        budget: &mut Budget,
    ) -> Result<Option<TwoLevelNetwork>, GaveUp> {
        let mut needs = Vec::new();
        for (output, &[all, closest]) in self.demands.iter().enumerate() {
            budget.spend(16 * allowed.len() + (chosen.len() + 4) * PER_OUTPUT)?;
            let Some(own) = Needs::after(chosen, left, output, all, self.problem.faults) else {
                return Ok(None);
            };
            own.prune(closest, left, &mut allowed);
            needs.push(own);
        }
        let lacking: Vec<usize> = needs.iter().flat_map(|it| it.lacking).collect();
        let rounds = match left {
            _ if chosen.is_empty() => FIRST_ROUNDS,
            0..=2 => 1,
            _ => LATER_ROUNDS,
        };
        prices.prune(&mut allowed, (&lacking, left), rounds, budget)?;
        budget.spend(allowed.len() * lacking.len() / 2)?;
        let choices = needs.iter().filter_map(|it| it.hardest(&allowed));
        let choices = choices.min_by_key(Vec::len);
        let mut choices = match choices {
            Some(choices) => choices,
            None => match self.weigh(chosen, budget)? {
                Ok(network) => return Ok(Some(network)),
                Err((output, obstacle)) => {
                    let escapes = |it: &&SignedElement| it.escapes(&obstacle, output, None);
                    allowed.iter().copied().filter(escapes).collect()
                }
            },
        };
        if left == 0 {
            return Ok(None);
        }
        choices.sort_by_cached_key(|it| std::cmp::Reverse(prices.of(&it.served)));
        for choice in choices {
            budget.spend(allowed.len())?;
            if !allowed.iter().any(|&it| std::ptr::eq(it, choice)) {
                continue;
            }
            budget.spend(symmetries.len() << self.problem.inputs)?;
            let own = choice.table & self.cares;
            let mut images: Vec<u64> = symmetries.iter().map(|it| it.apply(own)).collect();
            chosen.push(choice);
            if self.may_succeed(chosen, left - 1, &mut allowed, budget)? {
                let keeping = symmetries.iter().zip(&images).filter(|(_, it)| **it == own);
                let keeping: Vec<&Renaming> = keeping.map(|(it, _)| *it).collect();
                let found = self.extend(
                    chosen,
                    left - 1,
                    allowed.clone(),
                    &keeping,
                    prices.clone(),
                    budget,
                )?;
                if found.is_some() {
                    return Ok(found);
                }
            }
            chosen.pop();
            images.sort_unstable();
            let is_image =
                |it: &SignedElement| images.binary_search(&(it.table & self.cares)).is_ok();
            allowed.retain(|it| it.signs != choice.signs || !is_image(it));
        }
        Ok(None)
    }

    /// Whether the chosen would do with `left` perfect elements. If not, drops the candidates that
    /// fail for the same reason as the last of them.
    fn may_succeed(
        &self,
        chosen: &[&SignedElement],
        left: usize,
        allowed: &mut Vec<&SignedElement>,
        budget: &mut Budget,
    ) -> Result<bool, GaveUp> {
        let faults = self.problem.faults;
        if left >= faults.distance() {
            return Ok(true);
        }
        'outputs: for (output, wanted) in self.problem.outputs.iter().enumerate() {
            let mut obstacles = Vec::new();
            for negative in 0..=if faults.is_one_way() { left } else { 0 } {
                let perfect = (0..left).map(|at| ElementInput {
                    table: if at < negative { wanted.off } else { wanted.on },
                    is_negative: Some(at < negative),
                });
                let pins = chosen.iter().map(|it| it.pin(output)).chain(perfect);
                let pins: Vec<ElementInput> = pins.collect();
                match Separation::of_output(self.problem, output, &pins).solve(budget)? {
                    Ok(_) => continue 'outputs,
                    Err(obstacle) => obstacles.push(obstacle),
                }
            }
            budget.spend(allowed.len() * 2 * (chosen.len() + 2))?;
            let last = Some(chosen.len() - 1);
            allowed.retain(|it| (obstacles.iter()).any(|proof| it.escapes(proof, output, last)));
            return Ok(false);
        }
        Ok(true)
    }

    /// The network on these elements, or an output that has no weights.
    fn weigh(
        &self,
        chosen: &[&SignedElement],
        budget: &mut Budget,
    ) -> Result<Result<TwoLevelNetwork, (usize, InfeasibilityProof)>, GaveUp> {
        let mut outputs = Vec::new();
        for output in 0..self.problem.outputs.len() {
            let pins: Vec<ElementInput> = chosen.iter().map(|it| it.pin(output)).collect();
            match Separation::of_output(self.problem, output, &pins).solve(budget)? {
                Ok(weights) => outputs.push(weights),
                Err(obstacle) => return Ok(Err((output, obstacle))),
            }
        }
        let elements = chosen.iter().map(|it| it.table).collect();
        Ok(Ok(TwoLevelNetwork { elements, outputs }))
    }
}
