//! Sets of faults, for a part that no single fault explains.
//!
//! A beam search. The best sets so far are each extended by the faults that best match what the
//! very best leaves unexplained. If that falls short, each member in turn is replaced. Every set is
//! simulated with all its faults at once, so that masking counts; but not every set is tried.

use altsim_circuit::error::Result;
use altsim_circuit::word::LANES;
use foldhash::HashSet;

use super::evidence::{Evidence, Match};
use super::rank::{self, RankedGroup};
use super::suspects::Suspects;
use super::tester::Tester;

/// One step simulates this many nodes times vectors, a word at a time, or else one word of sets.
const EFFORT: usize = 1 << 22;
const MOST_WORDS_PER_STEP: usize = 32;
/// The groups whose members may extend a set.
const GROUPS_PER_STEP: usize = 8;

#[derive(Clone, Debug)]
pub struct Explanation {
    /// In order.
    pub classes: Vec<u32>,
    pub fit: Match,
}

struct BeamSearch<'a> {
    tester: &'a Tester<'a>,
    suspects: &'a Suspects<'a>,
    evidence: &'a Evidence,
    /// The classes that match best alone.
    singles: Vec<u32>,
    sets_per_step: usize,
    tried: HashSet<Vec<u32>>,
}

/// The best sets found of up to `most_faults`, if they match better than the first of `groups`.
pub(super) fn search(
    tester: &Tester,
    suspects: &Suspects,
    evidence: &Evidence,
    groups: &[RankedGroup],
    most_faults: usize,
) -> Result<Vec<Explanation>> {
    let vectors: usize = tester.blocks.iter().map(|block| block.len).sum();
    let words = EFFORT / (vectors * tester.logic().nodes.len());
    let mut search = BeamSearch {
        tester,
        suspects,
        evidence,
        singles: members(groups),
        sets_per_step: LANES * words.clamp(1, MOST_WORDS_PER_STEP),
        tried: HashSet::default(),
    };
    let alone = |group: &RankedGroup| {
        let (classes, fit) = (group.classes.clone().into_iter(), group.fit);
        classes.map(move |class| Explanation {
            classes: vec![class],
            fit,
        })
    };
    let mut beam: Vec<Explanation> = groups.iter().flat_map(alone).collect();
    for _ in 1..most_faults {
        let Some(leader) = beam.first().filter(|leader| !leader.fit.is_exact()) else {
            break;
        };
        let bases: Vec<&[u32]> = beam.iter().map(|set| &set.classes[..]).collect();
        let mut larger = search.extend(&bases)?;
        search.replace_members(&mut larger)?;
        match larger.first() {
            Some(first) if first.fit.score() > leader.fit.score() => beam = larger,
            _ => break,
        }
    }
    let best = beam.first().map(|leader| leader.fit.score());
    beam.retain(|set| set.classes.len() > 1 && Some(set.fit.score()) == best);
    Ok(beam)
}

fn members(groups: &[RankedGroup]) -> Vec<u32> {
    let classes = groups.iter().flat_map(|group| &group.classes);
    classes.copied().collect()
}

fn sort(sets: &mut [Explanation]) {
    sets.sort_by(|a, b| (b.fit.score().total_cmp(&a.fit.score())).then(a.classes.cmp(&b.classes)));
}

impl BeamSearch<'_> {
    /// New sets, best first, each one of `bases` and one more fault. Earlier bases get more tries.
    fn extend(&mut self, bases: &[&[u32]]) -> Result<Vec<Explanation>> {
        let (tester, suspects) = (self.tester, self.suspects);
        let response = tester.responses(&[suspects.case(bases[0])])?;
        let rest = self.evidence.beyond(&response[0]);
        let mut additions = members(&rank::rank(tester, suspects, &rest, GROUPS_PER_STEP)?);
        additions.extend(&self.singles);
        if suspects.class_count() <= self.sets_per_step / 4 {
            // Some faults show only beside another.
            additions.extend(0..suspects.class_count() as u32);
        }
        let mut seen = HashSet::default();
        additions.retain(|&class| seen.insert(class));

        let mut moves: Vec<(usize, usize)> = (0..bases.len().min(self.sets_per_step))
            .flat_map(|base| {
                let tries = additions.len().min(self.sets_per_step / (base + 1));
                (0..tries).map(move |addition| (base, addition))
            })
            .collect();
        // Both lists are best first, so the product of the ranks puts the likeliest sets first.
        moves.sort_by_key(|&(base, addition)| (base + 1) * (addition + 1));
        let sets = moves.into_iter().filter_map(|(base, addition)| {
            let (base, class) = (bases[base], additions[addition]);
            let clashes = |&other: &u32| suspects.clash(tester.netlist, class, other);
            let mut set = [base, &[class]].concat();
            set.sort_unstable();
            (!base.iter().any(clashes) && self.tried.insert(set.clone())).then_some(set)
        });
        let sets: Vec<Vec<u32>> = sets.take(self.sets_per_step).collect();
        let each = sets.iter().map(Vec::as_slice);
        let fits = rank::compare_sets(tester, suspects, self.evidence, each)?;
        let sets = sets.into_iter().zip(fits);
        let mut sets: Vec<_> = (sets.map(|(classes, fit)| Explanation { classes, fit })).collect();
        sort(&mut sets);
        Ok(sets)
    }

    /// An early choice may have been a fault that only resembles two of the true ones.
    fn replace_members(&mut self, sets: &mut Vec<Explanation>) -> Result<()> {
        let size = sets.first().map_or(0, |leader| leader.classes.len());
        for member in 0..size {
            if sets[0].fit.is_exact() {
                break;
            }
            let mut others = sets[0].classes.clone();
            others.remove(member);
            let more = self.extend(&[&others])?;
            sets.extend(more);
            sort(sets);
        }
        Ok(())
    }
}
