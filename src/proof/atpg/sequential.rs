//! Test generation through flip-flops: one sequence, applied from power-up.
//!
//! Random bursts come first, and the best of each few is kept. Each fault that is left is then
//! proved untestable, or searched for from the states in which the sequence so far leaves its two
//! machines (see [`crate::reach`]). Last, the sequence is shortened.

mod compact;

use std::time::Instant;

use altsim_circuit::answer::Answer;
use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Signal};
use altsim_engine::sim::sequential::{
    Defects, Judge, MachineStates, Observation, Scratch, Simulator,
};
use fastrand::Rng;
use rayon::prelude::*;

use super::{Effort, FaultRemark, Options, Step, TestSet};
use crate::reach::{Bounds, Goal, Machine, OutputRoles, Reach};
use crate::sat::Limits;

/// The steps in a random burst: at first, and at most.
const BURSTS: [usize; 2] = [16, 256];
/// This many faults are searched for at once. It is fixed, so that threads change no result.
const TOGETHER: usize = 16;
/// How often the sequence is begun anew, for testable faults that it missed.
const RESTARTS: usize = 3;

/// The steps so far, and what they have done to every machine.
struct Sequence<'a> {
    simulator: &'a Simulator,
    alternating: bool,
    defects: Defects,
    judge: Judge,
    scratch: Scratch<'a>,
    steps: Vec<Step>,
    progress: MachineStates,
    /// By fault.
    is_detected: Vec<bool>,
}

impl<'a> Sequence<'a> {
    fn new(netlist: &Netlist, machine: &'a Machine, faults: &[Fault]) -> Self {
        let (simulator, watch) = (&machine.simulator, &machine.watch);
        let defects = Defects::single(netlist, &simulator.network, faults.iter().copied());
        let observed = simulator.network.observed.len();
        Self {
            simulator,
            alternating: watch.alternating,
            progress: simulator.start(&defects),
            defects,
            judge: Judge::new(watch.is_data.clone(), observed, vec![], watch.alternating),
            scratch: Scratch::default(),
            steps: Vec::new(),
            is_detected: vec![false; faults.len()],
        }
    }

    /// Where `steps` would lead.
    fn after(&mut self, steps: &[Step]) -> MachineStates {
        let mut progress = self.progress.clone();
        let periods = 1 + usize::from(self.alternating);
        for part in steps.chunks(LANES / periods) {
            let cycles = part.len() * periods;
            let mut inputs = vec![Signal::default(); self.simulator.network.input_count];
            for cycle in 0..cycles {
                for (input, &value) in inputs.iter_mut().zip(&part[cycle / periods]) {
                    input.set(cycle, if cycle % periods == 1 { !value } else { value });
                }
            }
            let span = self.simulator.span(progress.good(), &inputs, cycles);
            let (defects, judge) = (&self.defects, &self.judge);
            (self.simulator).advance(&mut progress, &span, defects, judge, &mut self.scratch);
        }
        progress
    }

    fn append(&mut self, steps: &[Step]) {
        self.progress = self.after(steps);
        self.steps.extend_from_slice(steps);
        let records = self.progress.records();
        self.is_detected = (records.iter().map(|one| one.has(Observation::Detection))).collect();
    }

    /// How many more faults `steps` would detect, and how many of the steps that takes.
    fn gain(&mut self, steps: &[Step]) -> (usize, usize) {
        let (records, done) = (self.after(steps).records(), self.steps.len());
        let times = records
            .iter()
            .filter_map(|one| one.first(Observation::Detection));
        let new = times
            .map(|time| time.get() as usize)
            .filter(|&time| time > done);
        new.fold((0, 0), |(count, most), time| {
            (count + 1, most.max(time - done))
        })
    }

    fn missed(&self) -> Vec<usize> {
        let all = 0..self.is_detected.len();
        all.filter(|&fault| !self.is_detected[fault]).collect()
    }
}

/// Some inputs lean to one value, and some change seldom, as resets and enables must.
fn burst(random: &mut Rng, held: &[Option<bool>], length: usize) -> Vec<Step> {
    let is_even = random.u8(..4) == 0;
    let mut pick = |odds: &[f32]| {
        if is_even {
            odds[0]
        } else {
            odds[random.usize(..odds.len())]
        }
    };
    let habits = held
        .iter()
        .map(|_| [pick(&[0.5, 0.5, 0.02, 0.98]), pick(&[1.0, 1.0, 0.1])]);
    let habits: Vec<[f32; 2]> = habits.collect();
    let mut step: Step = vec![Value::X; held.len()];
    let next = |_| {
        for ((value, held), &[ones, redraws]) in step.iter_mut().zip(held).zip(&habits) {
            if *value == Value::X || random.f32() < redraws {
                *value = held.unwrap_or_else(|| random.f32() < ones).into();
            }
        }
        step.clone()
    };
    (0..length).map(next).collect()
}

/// Bursts grow longer as they detect less, and end when the longest keep failing. The first is
/// tried however late it is. Grading the result will simulate each again, so the time for that is
/// taken off `limits`.
fn add_bursts(
    sequence: &mut Sequence,
    options: &Options,
    [tries, patience]: [usize; 2],
    limits: &mut Limits,
) {
    let mut random = Rng::with_seed(options.seed);
    let (mut length, mut failures) = (BURSTS[0], 0);
    while failures < patience && !sequence.missed().is_empty() {
        let tries = (0..tries).take_while(|&tried| tried == 0 || !limits.is_expired());
        let tried = tries.map(|_| {
            let mut steps = burst(&mut random, &options.held, length);
            let (count, needed) = sequence.gain(&steps);
            steps.truncate(needed);
            (count, steps)
        });
        match tried.max_by_key(|(count, steps)| (*count, std::cmp::Reverse(steps.len()))) {
            Some((1.., steps)) => {
                let start = Instant::now();
                sequence.append(&steps);
                *limits = limits.sparing(start.elapsed());
                failures = 0;
            }
            _ if length < BURSTS[1] => length *= 2,
            _ => failures += 1,
        }
        if limits.is_expired() {
            break;
        }
    }
}

fn add_searched(
    sequence: &mut Sequence,
    machine: &Machine,
    faults: &[Fault],
    wanted: &[usize],
    limits: &Limits,
) {
    let search = |progress: &MachineStates, fault: usize| {
        let faulty = (!limits.is_expired()).then(|| progress.faulty(fault))?;
        machine.find_test(faults[fault], [progress.good(), &faulty])
    };
    for group in wanted.chunks(TOGETHER) {
        let (progress, is_detected) = (&sequence.progress, &sequence.is_detected);
        let open = group.par_iter().filter(|&&fault| !is_detected[fault]);
        let found = open.filter_map(|&fault| Some((fault, search(progress, fault)?)));
        let (found, length): (Vec<_>, _) = (found.collect(), sequence.steps.len());
        for (fault, steps) in found {
            let steps = match sequence.steps.len() == length {
                true => Some(steps),
                false if sequence.is_detected[fault] => None,
                false => search(&sequence.progress, fault),
            };
            if let Some(steps) = steps {
                sequence.append(&steps);
                assert!(
                    sequence.is_detected[fault],
                    "the simulator rejects the test"
                );
            }
        }
    }
}

/// The netlist, with the bounds that the effort sets.
pub(super) fn machine<'a>(
    netlist: &'a Netlist,
    options: &Options,
    depth: Option<usize>,
) -> Result<Machine<'a>> {
    let (frames, conflicts, transitions) = match options.effort {
        Effort::Low => (4, 200, 20_000),
        Effort::Normal => (Bounds::DEPTH, 2_000, Bounds::TRANSITIONS),
        Effort::High => (64, 20_000, 10 * Bounds::TRANSITIONS),
    };
    let mut limits = options.limits.clone();
    limits.conflicts.get_or_insert(conflicts);
    let bounds = Bounds {
        depth: depth.unwrap_or(frames),
        transitions,
        ..Bounds::new(limits)
    };
    let outputs = Ports::new(netlist, options.rules.scan).output_names.len();
    let watch = OutputRoles::plain(outputs, options.alternating);
    let held = options.held.clone();
    Machine::new(netlist, &options.rules, watch, held, bounds, options.simd)
}

/// Whether some steps from power-up make a fault-free output known. It serves any netlist.
pub(crate) fn can_be_known(
    netlist: &Netlist,
    options: &Options,
    depth: Option<usize>,
) -> Result<Answer> {
    let machine = machine(netlist, options, depth)?;
    Ok(machine.decide(Goal::PartlyKnown, None).happens())
}

/// As [`super::run`], for a netlist with flip-flops and no scan. `depth` overrides the effort's.
pub fn run(
    netlist: &Netlist,
    faults: &FaultList,
    given: Vec<Step>,
    options: &Options,
    depth: Option<usize>,
) -> Result<TestSet> {
    // The bursts to try for each that is kept, and the failures that end them; the omissions to try.
    let (bursts, omissions) = match options.effort {
        Effort::Low => ([2, 2], 0),
        Effort::Normal => ([4, 8], 128),
        Effort::High => ([16, 16], 2_048),
    };
    let machine = machine(netlist, options, depth)?;
    let faults: Vec<Fault> = faults.representatives().collect();
    let mut remarks = vec![None; faults.len()];
    let begin = || {
        let mut sequence = Sequence::new(netlist, &machine, &faults);
        sequence.append(&given);
        sequence
    };
    let start = |urgent: &[usize], limits: &mut Limits| {
        let mut sequence = begin();
        add_searched(&mut sequence, &machine, &faults, urgent, limits);
        add_bursts(&mut sequence, options, bursts, limits);
        sequence
    };
    let limits = &mut options.limits.clone();
    let mut sequence = start(&[], limits);
    // After the bursts, since this may take all the time.
    if options.alternating
        && let Reach::Found(level) = machine.decide(Goal::Detection, None)
    {
        let steps = level.steps;
        return Ok(TestSet { steps, remarks });
    }
    let mut is_testable = vec![Answer::Yes; faults.len()];
    let missed = is_testable
        .par_iter_mut()
        .zip(&faults)
        .zip(&sequence.is_detected);
    (missed.filter(|(_, is_detected)| !**is_detected))
        .for_each(|((answer, &fault), _)| *answer = machine.is_testable(fault));
    let (untestable, wanted): (Vec<usize>, Vec<usize>) =
        (0..faults.len()).partition(|&fault| is_testable[fault] == Answer::No);
    add_searched(&mut sequence, &machine, &faults, &wanted, limits);

    // A test may need a state that the sequence has left for good: start again, with it first.
    let lost = |sequence: &Sequence| -> Vec<usize> {
        let missed = sequence.missed().into_iter();
        missed
            .filter(|&fault| is_testable[fault] == Answer::Yes)
            .collect()
    };
    let (mut urgent, mut latest) = (Vec::new(), lost(&sequence));
    for _ in 0..RESTARTS {
        if latest.is_empty() || limits.is_expired() {
            break;
        }
        urgent.splice(..0, latest);
        let mut again = start(&urgent, &mut limits.clone());
        add_searched(&mut again, &machine, &faults, &wanted, limits);
        latest = lost(&again);
        if again.missed().len() < sequence.missed().len() {
            sequence = again;
        }
    }
    let mut sequence = compact::shortened(sequence, &begin, omissions, limits);
    if sequence.steps.is_empty() {
        // A file without vectors is one that nothing reads.
        sequence.append(&burst(&mut Rng::with_seed(options.seed), &options.held, 1));
    }
    // The proofs assume the held inputs, which the given steps may ignore.
    for fault in untestable {
        let is_excused = !given.is_empty() && sequence.is_detected[fault];
        remarks[fault] = (!is_excused).then_some(FaultRemark::Untestable);
    }
    let steps = sequence.steps;
    Ok(TestSet { steps, remarks })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::atpg::tests::default_options;
    use crate::reach::tests::{brute_force, random_machine};
    use altsim_circuit::fault::{Model, Status};
    use altsim_circuit::vectors::Stimulus;
    use altsim_engine::sim;

    #[test]
    fn verdicts_match_brute_force() {
        let (mut detected, mut untestable) = (0, 0);
        for seed in 0..24 {
            let alternating = seed % 3 == 0;
            let (text, netlist, rules) = random_machine(&mut Rng::with_seed(seed), alternating);
            let options = Options {
                alternating,
                effort: Effort::Low,
                seed,
                ..default_options(&netlist, rules)
            };
            let faults = FaultList::new(&netlist, &Model::ALL);
            let faults = faults.filtered(|at, _| at % (1 + faults.len() / 12) == 0);
            let tests = run(&netlist, &faults, Vec::new(), &options, None).unwrap();
            let simulation = sim::Options {
                alternating,
                reference: true,
                ..sim::Options::new(rules)
            };
            let steps = Stimulus::Vectors(tests.steps);
            let mut graded = sim::simulate(&netlist, &faults, &steps, &simulation).unwrap();
            assert!(graded.failure.is_none(), "{text}");
            crate::atpg::conclude(&mut graded.verdicts, &tests.remarks);
            let watch = OutputRoles::plain(netlist.outputs().len(), alternating);
            for (fault, verdict) in faults.representatives().zip(&graded.verdicts.by_class) {
                let test = brute_force(&netlist, &rules, &watch, Goal::Detection, Some(fault));
                let is_untestable = verdict.status == Status::Untestable;
                assert_eq!(is_untestable, test.is_none(), "{fault:?} {rules:?}\n{text}");
                untestable += usize::from(is_untestable);
                detected += usize::from(verdict.status == Status::Detected);
            }
        }
        assert!(detected > 40 && untestable > 40, "{detected} {untestable}");
    }
}
