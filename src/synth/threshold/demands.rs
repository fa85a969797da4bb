//! Theorem 1, widened. A *demand* is a few ones and as many zeros of an output, which direct inputs
//! cannot tell apart. If too few elements favour the ones, faults can silence them all.

use altsim_circuit::word::set_bits;

use super::limiting::equal_sums;
use super::problem::{FaultAssumption, PartialFunction, ToleranceProblem, has, points};
use super::separate::{ElementInput, InfeasibilityProof};

/// A set of one output's demands.
pub(super) type Demands = u128;
pub(super) const PER_OUTPUT: usize = Demands::BITS as usize;

/// An element, with the sign of its weight in each output.
pub(super) struct SignedElement {
    pub(super) table: u64,
    /// A bit for each output that gives it a negative weight.
    pub(super) signs: u64,
    /// By output.
    pub(super) serves: Vec<Demands>,
    /// The same as one list, in which each output has [`PER_OUTPUT`] numbers.
    pub(super) served: Vec<u16>,
}

impl SignedElement {
    pub(super) fn pin(&self, output: usize) -> ElementInput {
        ElementInput {
            table: self.table,
            is_negative: Some(has(self.signs, output)),
        }
    }

    pub(super) fn escapes(
        &self,
        obstacle: &InfeasibilityProof,
        output: usize,
        replaced: Option<usize>,
    ) -> bool {
        obstacle.yields_to(self.table, has(self.signs, output), replaced)
    }
}

/// Equally many ones and zeros of an output. An element serves it by favouring the ones.
pub(super) struct Demand {
    pub(super) ones: u64,
    pub(super) zeros: u64,
}

/// The closest first, since the fewest elements serve those; and which are closest.
pub(super) fn demands(
    problem: &ToleranceProblem,
    wanted: PartialFunction,
) -> (Vec<Demand>, Demands) {
    let mut all = Vec::new();
    let mut add = |rank, ones, zeros| all.push((rank, Demand { ones, zeros }));
    for a in points(wanted.on) {
        // Direct inputs tell any two points apart, but not two pairs with equal sums.
        for b in points(wanted.off).filter(|_| !problem.direct_inputs) {
            add((a ^ b).count_ones(), 1 << a, 1 << b);
        }
        for b in points(wanted.on).filter(|&b| b > a) {
            let zeros = equal_sums(a, b).map(|(c, d)| 1 << c | 1 << d);
            for zeros in zeros.filter(|zeros| zeros & !wanted.off == 0) {
                add(1 + (a ^ b).count_ones(), 1 << a | 1 << b, zeros);
            }
        }
    }
    all.sort_by_key(|&(rank, _)| rank);
    all.truncate(PER_OUTPUT);
    let closest = set_of(all.iter().map(|&(rank, _)| rank == all[0].0));
    (all.into_iter().map(|(_, demand)| demand).collect(), closest)
}

pub(super) fn set_of(members: impl Iterator<Item = bool>) -> Demands {
    (members.zip(0..)).fold(0, |set, (is_in, at)| set | Demands::from(is_in) << at)
}

pub(super) fn members(set: Demands) -> impl Iterator<Item = usize> {
    set_bits(set as u64).chain(set_bits((set >> 64) as u64).map(|at| at + 64))
}

/// The demands of one output that the chosen elements leave open.
pub(super) struct Needs {
    output: usize,
    is_one_way: bool,
    /// By demand: how many more elements must serve it.
    pub(super) lacking: [usize; PER_OUTPUT],
    open: Demands,
    /// By kind of element: the open demands that those left to choose could meet.
    within_reach: [Demands; 2],
}

impl Needs {
    /// What an output still needs, unless `left` elements are too few for one of its demands.
    pub(super) fn after(
        chosen: &[&SignedElement],
        left: usize,
        output: usize,
        demands: Demands,
        faults: FaultAssumption,
    ) -> Option<Self> {
        let mut needs = Self {
            output,
            is_one_way: faults.is_one_way(),
            lacking: [0; PER_OUTPUT],
            open: 0,
            within_reach: [0; 2],
        };
        let mut counts = [[0; 2]; PER_OUTPUT];
        for candidate in chosen {
            let kind = needs.kind(candidate);
            members(candidate.serves[output]).for_each(|demand| counts[demand][kind] += 1);
        }
        for demand in members(demands) {
            let lacks = counts[demand].map(|count| faults.distance().saturating_sub(count));
            needs.lacking[demand] = lacks[0].min(lacks[1]);
            if needs.lacking[demand] > 0 {
                needs.open |= 1 << demand;
                for (set, lack) in needs.within_reach.iter_mut().zip(lacks) {
                    *set |= Demands::from(lack <= left) << demand;
                }
            }
        }
        (needs.lacking.iter().all(|&lack| lack <= left)).then_some(needs)
    }

    /// One-way faults of positive and of negative weights harm opposite sides, so they add up: one
    /// of the two kinds must meet a demand alone.
    fn kind(&self, candidate: &SignedElement) -> usize {
        usize::from(self.is_one_way && has(candidate.signs, self.output))
    }

    fn served_by(&self, candidate: &SignedElement) -> Demands {
        candidate.serves[self.output] & self.within_reach[self.kind(candidate)]
    }

    /// Drops the candidates that miss a demand which all `left` must serve, or too many of the `closest`.
    pub(super) fn prune(&self, closest: Demands, left: usize, allowed: &mut Vec<&SignedElement>) {
        let urgent = self.open & set_of(self.lacking.iter().map(|&lack| lack == left));
        allowed.retain(|it| self.served_by(it) & urgent == urgent);
        let needed: usize = members(closest).map(|demand| self.lacking[demand]).sum();
        let share = |it: &SignedElement| (self.served_by(it) & closest).count_ones() as usize;
        let largest = allowed.iter().map(|it| share(it)).max().unwrap_or(0);
        allowed.retain(|it| share(it) + left.saturating_sub(1) * largest >= needed);
    }

    /// The candidates for the open demand that has the fewest for its lack.
    pub(super) fn hardest<'s>(
        &self,
        allowed: &[&'s SignedElement],
    ) -> Option<Vec<&'s SignedElement>> {
        let mut servers = [0; PER_OUTPUT];
        for candidate in allowed {
            members(self.served_by(candidate)).for_each(|demand| servers[demand] += 1);
        }
        let hardest = members(self.open).min_by_key(|&at| 16 * servers[at] / self.lacking[at])?;
        let serves = |it: &&SignedElement| self.served_by(it) >> hardest & 1 == 1;
        Some(allowed.iter().copied().filter(serves).collect())
    }
}
