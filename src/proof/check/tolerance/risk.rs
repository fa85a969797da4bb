//! Which few regions of a circuit could spoil a signal by failing together.

use std::rc::Rc;

/// The largest set that is followed.
pub(super) const MOST_REGIONS: usize = 6;
/// A risk with more sets than this is taken to be certain.
const MOST_SETS: usize = 1 << 9;

/// A set of regions, ordered by its size first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
struct RegionSet {
    size: usize,
    /// Ascending, and then zeros.
    members: [u32; MOST_REGIONS],
}

impl RegionSet {
    fn members(&self) -> &[u32] {
        &self.members[..self.size]
    }

    /// None if it has over `most` members.
    fn union(mut self, other: &Self, most: usize) -> Option<Self> {
        for &member in other.members() {
            if let Err(at) = self.members().binary_search(&member) {
                if self.size == most {
                    return None;
                }
                self.members.copy_within(at..self.size, at + 1);
                self.members[at] = member;
                self.size += 1;
            }
        }
        Some(self)
    }

    /// Whether `sorted` has a proper subset of it.
    fn is_implied_by(&self, sorted: &[Self]) -> bool {
        (0..(1u32 << self.size) - 1).any(|chosen| {
            let mut subset = Self::default();
            for at in (0..self.size).filter(|at| chosen >> at & 1 == 1) {
                subset.members[subset.size] = self.members[at];
                subset.size += 1;
            }
            sorted.binary_search(&subset).is_ok()
        })
    }
}

/// The signal is right unless all regions of one of these sets have faults. The sets are in order,
/// and none holds another.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Risk(Rc<[RegionSet]>);

impl Risk {
    pub(super) fn of(region: u32) -> Self {
        let mut members = [0; MOST_REGIONS];
        members[0] = region;
        Self([RegionSet { size: 1, members }].into())
    }

    fn certain() -> Self {
        Self([RegionSet::default()].into())
    }

    pub(super) fn is_none(&self) -> bool {
        self.0.is_empty()
    }

    pub(super) fn is_certain(&self) -> bool {
        self.0.first() == Some(&RegionSet::default())
    }

    pub(super) fn regions(&self) -> impl Iterator<Item = u32> {
        self.0.iter().flat_map(RegionSet::members).copied()
    }

    /// One or the other is spoilt.
    pub(super) fn either(&self, other: &Self) -> Self {
        match (self.is_none(), other.is_none()) {
            (true, _) => other.clone(),
            (_, true) => self.clone(),
            _ if self == other => self.clone(),
            _ => Self::least([&self.0[..], &other.0[..]].concat()),
        }
    }

    /// Both are spoilt, by at most `most` regions.
    pub(super) fn both(&self, other: &Self, most: usize) -> Self {
        // Two full sets fit together only if they are the same, and most sets are full.
        let [(small, full), (other_small, other_full)] = [self, other]
            .map(|risk| (risk.0).split_at(risk.0.partition_point(|set| set.size < most)));
        let shared = (full.iter()).filter(|set| other_full.binary_search(set).is_ok());
        let mut sets: Vec<RegionSet> = shared.copied().collect();
        for (some, others) in [(small, &other.0[..]), (other_small, full)] {
            for set in some {
                sets.extend(others.iter().filter_map(|other| set.union(other, most)));
            }
        }
        Self::least(sets)
    }

    fn least(mut sets: Vec<RegionSet>) -> Self {
        sets.sort();
        sets.dedup();
        let smallest = sets.first().map_or(0, |set| set.size);
        let is_least = |set: &&RegionSet| set.size == smallest || !set.is_implied_by(&sets);
        let least: Rc<[RegionSet]> = sets.iter().filter(is_least).copied().collect();
        match least.len() > MOST_SETS {
            true => Self::certain(),
            false => Self(least),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_set_is_absorbed_by_its_subsets_and_by_no_other() {
        let all_of = |set: u32| {
            let regions = (0..4).filter(|region| set >> region & 1 == 1).map(Risk::of);
            regions.fold(Risk::certain(), |all, one| all.both(&one, MOST_REGIONS))
        };
        for (a, b) in (0..16).flat_map(|a| (0..16).map(move |b| (a, b))) {
            let is_absorbed = all_of(a).either(&all_of(b)) == all_of(a);
            assert_eq!(is_absorbed, a & b == a, "{a:04b} {b:04b}");
        }
    }

    /// A bit for each set of five regions that holds one of the risk's.
    fn table(risk: &Risk) -> u32 {
        let is_within =
            |set: &RegionSet, failed: u32| set.members().iter().all(|at| failed >> at & 1 == 1);
        let spoiling = (0..32).filter(|&failed| risk.0.iter().any(|set| is_within(set, failed)));
        spoiling.map(|failed| 1 << failed).sum()
    }

    #[test]
    fn risks_combine_as_their_truth_tables_do_up_to_the_size_asked() {
        let mut random = fastrand::Rng::with_seed(1);
        for most in [1, 2, 3, 4].repeat(20) {
            let small: u32 = (0..32u32)
                .filter(|set| set.count_ones() as usize <= most)
                .map(|set| 1 << set)
                .sum();
            let mut risks = Vec::from_iter((0..5).map(Risk::of).chain([Risk::default()]));
            for _ in 0..20 {
                let [a, b] = [(); 2].map(|()| &risks[random.usize(..risks.len())]);
                let (either, both) = (a.either(b), a.both(b, most));
                assert_eq!(table(&either), table(a) | table(b));
                assert_eq!(table(&both) & small, table(a) & table(b) & small);
                assert_eq!(both.is_none(), table(&both) & small == 0);
                risks.extend([either, both]);
            }
        }
    }

    #[test]
    fn too_many_sets_are_taken_for_a_certain_risk() {
        let of =
            |count: usize| Risk::least((0..count as u32).map(|at| Risk::of(at).0[0]).collect());
        assert!(!of(MOST_SETS).is_certain() && of(MOST_SETS + 1).is_certain());
    }
}
