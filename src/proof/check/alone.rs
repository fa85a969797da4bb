//! Whether each of several alternating outputs is self-testing when watched alone: whether it
//! flags every fault that has a path to it.
//!
//! There are as many questions as faults times outputs, so nearly all must fall to simulation. A
//! test from the solver joins a pool together with its neighbours, which differ from it in one
//! input and so tend to carry other faults along the same long path.

use std::collections::VecDeque;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::LANES;
use altsim_circuit::word::simd::Simd;
use altsim_engine::logic::Logic;
use altsim_engine::sim::combinational::{LiveFault, Simulator, Wants};
use rayon::prelude::*;

use super::cones::Cones;
use super::prover::{Prover, ThreadProvers};
use super::screen::distinct_words;
use super::search::WitnessSearch;
use super::window::{self, Window};
use super::witness::{Symptom, Witness};
use super::{EachOutput, FaultOutcome, Options};
use crate::sat::ProofResult;

/// This many faults share a simulator.
const GROUP: usize = 64;
/// This many groups are decided at once. It is fixed, so that threads change no result.
const TOGETHER: usize = 8;
/// This many faults share a simulator while only the outputs near them are asked about.
const NEAR_GROUP: usize = 4_096;
/// The pairs that one sweep takes.
const PAIRS: usize = LANES / 2;
const RANDOM_BLOCKS: usize = 4;
/// The most blocks in the pool, apart from the random ones.
const MOST_BLOCKS: usize = 24;
/// Under [`EachOutput::Brief`] a group may ask one question a fault, or this many divided by the
/// nodes if that is more,
const BRIEF_WORK: usize = 200_000;
/// each with this many conflicts.
const BRIEF_CONFLICTS: u64 = 2_000;

/// By output: whether it is self-testing, or else a fault that it never flags. `classes` has the
/// outcome of each of `faults`.
pub(super) fn self_testing(
    prover: &Prover,
    faults: &[Fault],
    classes: &[FaultOutcome],
    simd: Simd,
) -> Vec<ProofResult<Fault>> {
    let mut options = prover.options.clone();
    let mut questions = usize::MAX;
    if options.each_output == EachOutput::Brief {
        options.limits = options.limits.capped(BRIEF_CONFLICTS);
        questions = GROUP.max(BRIEF_WORK / prover.logic.nodes.len());
    }
    let mut prover = prover.clone();
    prover.options = &options;
    within_allowance(&prover, faults, classes, simd, questions)
}

/// Each group may ask the solver this many `questions`.
pub(super) fn within_allowance(
    prover: &Prover,
    faults: &[Fault],
    classes: &[FaultOutcome],
    simd: Simd,
    questions: usize,
) -> Vec<ProofResult<Fault>> {
    let (netlist, options) = (prover.netlist, prover.options);
    let outputs = Ports::lines(netlist, options.rules.scan).1;
    if options.limits.is_expired() {
        return vec![ProofResult::Unknown; outputs.len()];
    }
    let mut verdicts = vec![ProofResult::Proved; outputs.len()];
    let cones = Cones::new(netlist, &outputs);
    let mut pending = Vec::new();
    for (&fault, class) in faults.iter().zip(classes) {
        if options.limits.is_expired() {
            return cut_short(verdicts);
        }
        match (class.test.exists(), cones.outputs_of(fault).count()) {
            // What no output flags settles many of them for nothing.
            (Answer::No, _) => (cones.outputs_of(fault))
                .for_each(|output| note(&mut verdicts[output], ProofResult::Refuted(fault))),
            (Answer::Yes, 1) => {}
            (_, reached) => pending.push((reached, fault)),
        }
    }
    // An output that fails on a fault nearby is then spared those far upstream.
    pending.sort_by_key(|&(reached, _)| reached);
    let random = distinct_words(options, netlist, RANDOM_BLOCKS * PAIRS);
    let search = OutputTestSearch {
        netlist,
        options,
        logic: prover.logic,
        workers: ThreadProvers::new(prover, pending.len()),
        random: (random.chunks(PAIRS))
            .map(|words| Block::from_vectors(0, words))
            .collect(),
        simd,
        questions,
    };
    if pending.len() > GROUP {
        let near = |&(_, fault): &(usize, Fault)| {
            let nodes = window::nodes(netlist, search.logic, fault);
            let is_near = |&at: &usize| nodes.contains(&search.logic.outputs[at].node());
            (fault, cones.outputs_of(fault).filter(is_near).collect())
        };
        let refute = |group: &[_]| search.refute_nearby(group.iter().map(near));
        let found: Vec<_> = pending.par_chunks(NEAR_GROUP).flat_map(refute).collect();
        for (output, fault) in found {
            note(&mut verdicts[output], ProofResult::Refuted(fault));
        }
    }
    let mut pool = VecDeque::new();
    for round in pending.chunks(GROUP * TOGETHER) {
        if options.limits.is_expired() {
            return cut_short(verdicts);
        }
        let with_open_outputs = |&(_, fault): &(usize, Fault)| {
            let is_open = |&output: &usize| verdicts[output] == ProofResult::Proved;
            (fault, cones.outputs_of(fault).filter(is_open).collect())
        };
        let decide = |group: &[_]| search.decide(group.iter().map(with_open_outputs), &pool);
        let found: Vec<OutputResults> = round.par_chunks(GROUP).map(decide).collect();
        for OutputResults { failures, blocks } in found {
            (failures.into_iter())
                .for_each(|(output, verdict)| note(&mut verdicts[output], verdict));
            blocks.into_iter().for_each(|block| pool.push_front(block));
        }
        pool.truncate(MOST_BLOCKS);
    }
    verdicts
}

/// When the time is up, only the refutations stand.
fn cut_short(mut verdicts: Vec<ProofResult<Fault>>) -> Vec<ProofResult<Fault>> {
    (verdicts.iter_mut()).for_each(|verdict| note(verdict, ProofResult::Unknown));
    verdicts
}

/// Records a failure of one output, unless it is refuted already.
fn note(verdict: &mut ProofResult<Fault>, failure: ProofResult<Fault>) {
    if verdict.witness().is_none() {
        *verdict = failure;
    }
}

struct OutputTestSearch<'a> {
    netlist: &'a Netlist,
    options: &'a Options,
    logic: &'a Logic,
    workers: ThreadProvers<'a>,
    random: Vec<Block>,
    simd: Simd,
    questions: usize,
}

#[derive(Default)]
struct OutputResults {
    /// The outputs that never flag some fault, or are undecided.
    failures: Vec<(usize, ProofResult<Fault>)>,
    blocks: Vec<Block>,
}

/// Some faults, under one long sequence of pairs from power-up.
struct FaultGroup<'a> {
    /// None if the solver is to do everything.
    simulator: Option<Simulator<'a>>,
    live_faults: Vec<LiveFault>,
    /// By fault: the outputs that have yet to flag it, ascending.
    open: Vec<Vec<usize>>,
}

impl FaultGroup<'_> {
    fn apply(&mut self, block: &Block) {
        let open = &mut self.open;
        self.live_faults
            .retain(|live_fault| !open[live_fault.id as usize].is_empty());
        if let (Some(simulator), false) = (&mut self.simulator, self.live_faults.is_empty()) {
            simulator.show_flags(block, &mut self.live_faults, &mut |live_fault, output| {
                let open = &mut open[live_fault as usize];
                if let Ok(at) = open.binary_search(&output) {
                    open.remove(at);
                }
            });
        }
    }
}

impl OutputTestSearch<'_> {
    /// The faults that have open outputs, and their group after the random pairs.
    fn group(
        &self,
        faults: impl Iterator<Item = (Fault, Vec<usize>)>,
    ) -> (Vec<Fault>, FaultGroup<'_>) {
        let (netlist, options, logic) = (self.netlist, self.options, self.logic);
        let (faults, open): (Vec<_>, Vec<_>) = faults.filter(|(_, open)| !open.is_empty()).unzip();
        let wants = Wants {
            detection: true,
            possible: false,
            escape: false,
        };
        let live_fault =
            |(id, &fault)| LiveFault::new(logic, id, logic.injection(netlist, fault), wants);
        let simulates = options.simulate && !faults.is_empty() && !options.limits.is_expired();
        let mut group = FaultGroup {
            simulator: simulates.then(|| Simulator::new(logic, true, false, self.simd)),
            live_faults: (0..).zip(&faults).map(live_fault).collect(),
            open,
        };
        self.random.iter().for_each(|block| group.apply(block));
        (faults, group)
    }

    /// Outputs with a fault that they never flag, as far as the faults' windows show that.
    fn refute_nearby(
        &self,
        faults: impl Iterator<Item = (Fault, Vec<usize>)>,
    ) -> Vec<(usize, Fault)> {
        let (faults, group) = self.group(faults);
        let (mut found, mut is_refuted) = (Vec::new(), vec![false; self.logic.outputs.len()]);
        for (fault, mut open) in faults.into_iter().zip(group.open) {
            open.retain(|&output| !is_refuted[output]);
            if open.is_empty() || self.options.limits.is_expired() {
                continue;
            }
            self.workers.scoped(|prover| {
                let window = Window::new(prover, fault);
                for output in open {
                    let node = self.logic.outputs[output].node();
                    is_refuted[output] = window
                        .as_ref()
                        .is_some_and(|it| it.never_flags(prover, node));
                    found.extend(is_refuted[output].then_some((output, fault)));
                }
            });
        }
        found
    }

    fn decide(
        &self,
        faults: impl Iterator<Item = (Fault, Vec<usize>)>,
        pool: &VecDeque<Block>,
    ) -> OutputResults {
        let (options, logic) = (self.options, self.logic);
        let (faults, mut group) = self.group(faults);
        pool.iter().for_each(|block| group.apply(block));

        let (mut found, mut asked) = (OutputResults::default(), 0);
        for (index, &fault) in faults.iter().enumerate() {
            // A path to a late output often passes the earlier ones.
            let lateness = |&output: &usize| logic.outputs[output].node();
            while let Some(output) = group.open[index].iter().copied().max_by_key(lateness) {
                asked += 1;
                let verdict = match asked > self.questions || options.limits.is_expired() {
                    true => ProofResult::Unknown,
                    false => self.workers.scoped(|prover| {
                        WitnessSearch::new(prover, &[fault])
                            .never_on_arrival(Symptom::FlagAlone(output))
                    }),
                };
                let failure = match verdict {
                    ProofResult::Proved => ProofResult::Refuted(fault),
                    ProofResult::Unknown => ProofResult::Unknown,
                    ProofResult::Refuted(test) => {
                        group.open[index].retain(|&other| other != output);
                        let block = neighbours(&test, options);
                        group.apply(&block);
                        found.blocks.push(block);
                        continue;
                    }
                };
                found.failures.push((output, failure));
                (group.open.iter_mut()).for_each(|open| open.retain(|&other| other != output));
            }
        }
        found
    }
}

/// The test, and then copies of it with one input inverted or, once all have had their turn, two
/// that follow each other.
fn neighbours(test: &Witness, options: &Options) -> Block {
    let width = test.vectors[0].len();
    let singles = (0..width).map(|input| input..input + 1);
    let doubles = (1..width).map(|input| input - 1..input + 1);
    let changes = std::iter::once(0..0).chain(singles).chain(doubles);
    let words = changes.flat_map(|change| {
        test.vectors.iter().map(move |vector| {
            let mut word = vector.clone();
            (word[change.clone()].iter_mut()).for_each(|value| *value = !*value);
            word
        })
    });
    let words = words.filter(|word| options.lets_arrive(word));
    let most = if width < PAIRS { PAIRS } else { LANES };
    Block::from_vectors(0, &words.take(most).collect::<Vec<Vec<Value>>>())
}
