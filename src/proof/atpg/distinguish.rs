//! Vectors that tell faults apart, for diagnosis.
//!
//! Each round simulates the steps so far, to find the pairs of faults that they confuse. Some of
//! those pairs then get a test or a proof that they have none, by the searches that serve
//! detection, with one fault in place of the good circuit. Only the simulator says what is apart.

use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::partition::Partition;
use altsim_circuit::value::Value;
use altsim_engine::diagnose::{Suspects, Tester, confused_pairs};
use fastrand::Rng;
use foldhash::{HashMap, HashSet};
use rayon::prelude::*;

use super::grader::blocks;
use super::{Options, Problem, Step, exact, sequential};
use crate::reach::{Machine, Reach};
use crate::sat::ProofResult;

/// The least number of pairs that are searched at once. It is fixed, so that threads change no result.
const TOGETHER: usize = 8;

/// What is left when nothing more can be done. Pairs are of classes of the fault list.
#[derive(Clone, Debug, Default)]
pub struct Confusion {
    /// No sequence from power-up tells these apart.
    pub proved: Vec<[u32; 2]>,
    pub undecided: Vec<[u32; 2]>,
    /// The time was up before the faults were compared, so any pair may be confused.
    pub is_unexamined: bool,
}

impl Confusion {
    /// The sets of classes that the pairs link, each in order.
    pub fn groups(&self, class_count: usize) -> Vec<Vec<usize>> {
        let mut linked = Partition::new(class_count);
        for &[a, b] in self.proved.iter().chain(&self.undecided) {
            linked.join(a as usize, b as usize);
        }
        let mut groups = vec![Vec::new(); class_count];
        (0..class_count).for_each(|class| groups[linked.find(class)].push(class));
        groups.retain(|group| group.len() > 1);
        groups
    }
}

enum Searcher<'a> {
    Unclocked(Box<Problem<'a>>),
    Clocked(Box<Machine<'a>>, Vec<Fault>),
}

impl Searcher<'_> {
    /// Refuted by steps to follow `steps`.
    fn decide(&self, pair: [u32; 2], steps: &[Step]) -> ProofResult<Vec<Step>> {
        match self {
            Self::Unclocked(problem) => {
                let [rival, fault] = pair.map(|class| problem.injections[class as usize]);
                exact::decide_against(problem, Some(rival), fault, &problem.options.limits)
            }
            Self::Clocked(machine, faults) => {
                match machine.tell_apart(pair.map(|class| faults[class as usize]), steps) {
                    Reach::Never => ProofResult::Proved,
                    Reach::Found(trace) => ProofResult::Refuted(trace.steps),
                    Reach::NotWithin(_) => ProofResult::Unknown,
                }
            }
        }
    }

    /// Whether no fault ever gives an X, so that faults like a third are like each other.
    fn is_two_valued(&self) -> bool {
        match self {
            Self::Unclocked(problem) => {
                !problem.has_memory
                    && !problem.logic.reads_x
                    && problem.netlist.transistors().is_empty()
            }
            Self::Clocked(machine, _) => !machine.has_x(),
        }
    }

    /// The steps to append for one round's tests, and how many of the tests they hold.
    fn combine(&self, mut tests: Vec<Vec<Step>>, random: &mut Rng) -> (Vec<Step>, usize) {
        let count = tests.len();
        match self {
            // The others start from states that the first one leaves behind.
            Self::Clocked(..) => (tests.drain(..).next().unwrap_or_default(), count.min(1)),
            Self::Unclocked(problem) if problem.has_memory => (tests.concat(), count),
            Self::Unclocked(_) => {
                let mut steps = merged(tests.concat());
                for value in steps
                    .iter_mut()
                    .flatten()
                    .filter(|value| **value == Value::X)
                {
                    *value = random.bool().into();
                }
                (steps, count)
            }
        }
    }
}

/// Each cube joins the first that it does not contradict.
fn merged(cubes: Vec<Step>) -> Vec<Step> {
    let mut steps: Vec<Step> = Vec::new();
    for cube in cubes {
        let fits =
            |step: &&mut Step| (step.iter().zip(&cube)).all(|(&a, &b)| a == Value::X || a != !b);
        match steps.iter_mut().find(fits) {
            Some(step) => (step.iter_mut().zip(cube)).for_each(|(a, b)| *a = b.min(*a)),
            None => steps.push(cube),
        }
    }
    steps
}

/// Appends to `steps`, which are not empty, until they tell apart what can be of these `classes`.
pub fn run(
    netlist: &Netlist,
    faults: &FaultList,
    mut classes: Vec<u32>,
    steps: &mut Vec<Step>,
    options: &Options,
    depth: Option<usize>,
) -> Result<Confusion> {
    if options.limits.is_expired() && classes.len() > 1 {
        return Ok(Confusion {
            is_unexamined: true,
            ..Confusion::default()
        });
    }
    let all: Vec<Fault> = faults.representatives().collect();
    let searcher = match options.rules.is_clocked(netlist) {
        true => Searcher::Clocked(sequential::machine(netlist, options, depth)?.into(), all),
        false => Searcher::Unclocked(Problem::new(netlist, all, options)?.into()),
    };
    let (suspects, mut random) = (Suspects::faults(faults), Rng::with_seed(options.seed));
    let mut alike = Partition::new(faults.class_count());
    // By pair that was searched, whether it is proved to have no test.
    let mut searched: HashMap<[u32; 2], bool> = HashMap::default();
    let (mut pairs, mut simulated) = (Vec::new(), 0);
    loop {
        if steps.len() > simulated {
            let blocks: Vec<_> = blocks(steps).collect();
            let tester = Tester::new(
                netlist,
                &options.rules,
                faults.transitions(),
                &blocks,
                options.simd,
            )?;
            (pairs, simulated) = (confused_pairs(&tester, &suspects, &classes)?, steps.len());
            classes = pairs.concat();
            classes.sort_unstable();
            classes.dedup();
        }
        let mut is_alike = |[a, b]: [u32; 2]| alike.find(a as usize) == alike.find(b as usize);
        let mut open = pairs.clone();
        open.retain(|&pair| !searched.contains_key(&pair) && !is_alike(pair));
        if open.is_empty() || options.limits.is_expired() {
            let is_proved = |&pair: &[u32; 2]| searched.get(&pair) == Some(&true) || is_alike(pair);
            let (proved, undecided) = pairs.into_iter().partition(is_proved);
            return Ok(Confusion {
                proved,
                undecided,
                is_unexamined: false,
            });
        }
        // One test often tells many pairs apart, most of all those that share a fault.
        let mut busy = HashSet::default();
        open.retain(|pair| {
            let is_free = !pair.iter().any(|class| busy.contains(class));
            busy.extend(pair.iter().copied().filter(|_| is_free));
            is_free
        });
        open.truncate(match searcher {
            Searcher::Clocked(..) => TOGETHER,
            Searcher::Unclocked(_) => TOGETHER.max(open.len() / 8),
        });
        let verdicts: Vec<_> =
            (open.par_iter().map(|&pair| searcher.decide(pair, steps))).collect();
        let (mut tests, mut tested) = (Vec::new(), Vec::new());
        for (pair, verdict) in open.into_iter().zip(verdicts) {
            if verdict == ProofResult::Proved && searcher.is_two_valued() {
                alike.join(pair[0] as usize, pair[1] as usize);
            }
            match verdict {
                ProofResult::Refuted(test) => {
                    tests.push(test);
                    tested.push(pair);
                }
                _ => _ = searched.insert(pair, verdict == ProofResult::Proved),
            }
        }
        let (added, used) = searcher.combine(tests, &mut random);
        searched.extend(tested[..used].iter().map(|&pair| (pair, false)));
        steps.extend(added);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::atpg::tests::default_options;
    use altsim_circuit::fault::Model;
    use altsim_circuit::testing::{random_design, random_vectors};
    use altsim_engine::sim::reference::respond;

    #[test]
    fn what_is_left_confused_no_vectors_tell_apart() {
        let (mut proofs, mut added, mut undecided) = (0, 0, 0);
        for seed in 0..30 {
            let random = &mut Rng::with_seed(seed);
            let (text, netlist, rules, list) = random_design(random, seed);
            let is_clocked = !netlist.flip_flops().is_empty();
            let start = random.usize(..list.len().saturating_sub(14).max(1));
            let list = list.filtered(|index, fault| {
                (start..start + 14).contains(&index)
                    && !(is_clocked && fault.model() == Model::Transition)
            });
            let options = Options {
                seed,
                ..default_options(&netlist, rules)
            };
            let classes: Vec<u32> = (0..list.class_count() as u32).collect();
            let mut steps = random_vectors(random, 4, 1, 0.0);
            let left = run(&netlist, &list, classes.clone(), &mut steps, &options, None).unwrap();
            let suspects = Suspects::faults(&list);
            let confused = |vectors: &Vec<Step>| {
                let response = |&class: &u32| {
                    respond(&netlist, &rules, &suspects.case(&[class]), vectors).concat()
                };
                let each: Vec<_> = classes.iter().map(response).collect();
                let mut pairs = Vec::new();
                for (a, b) in classes
                    .iter()
                    .flat_map(|&a| (a + 1..each.len() as u32).map(move |b| (a, b)))
                {
                    let mut bits = each[a as usize].iter().zip(&each[b as usize]);
                    pairs.extend(
                        bits.all(|(&a, &b)| a == Value::X || a != !b)
                            .then_some([a, b]),
                    );
                }
                pairs
            };
            let mut all = [&left.proved[..], &left.undecided].concat();
            all.sort_unstable();
            assert_eq!(confused(&steps), all, "{text}");
            assert!(is_clocked || left.undecided.is_empty(), "{text}");
            let still = confused(&random_vectors(random, 4, 200, 0.0));
            assert!(
                left.proved.iter().all(|pair| still.contains(pair)),
                "{text}"
            );
            proofs += left.proved.len();
            undecided += left.undecided.len();
            added += steps.len() - 1;
        }
        assert!(
            proofs > 50 && added > 50 && undecided < 20,
            "{proofs} {added} {undecided}"
        );
    }
}
