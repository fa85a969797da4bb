//! Phases and rounds against the reference simulator, on circuits with any clocking.

use std::ops::Range;

use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::rules::Init;
use altsim_circuit::testing::clocked::{Features, random_clocked};
use altsim_circuit::vectors::{TimedStep, Timeline};
use altsim_circuit::word::LANES;

use super::*;
use crate::logic::{Evaluation, Wanted};
use crate::sim::judge::Judge;
use crate::sim::reference::Reference;
use crate::sim::sequential::{Grades, Pruning, RoundRunner, RoundSimulator, Runner, Simulator};

pub(super) struct Trial {
    text: String,
    netlist: Netlist,
    rules: Rules,
    cases: Vec<Case>,
    blocks: Vec<Block>,
    is_timed: bool,
}

impl Trial {
    fn random(random: &mut Rng) -> Self {
        let features = Features::random(random);
        let (text, netlist) = random_clocked(random, features);
        Self::of(random, text, netlist, 10..40)
    }

    pub(super) fn of(
        random: &mut Rng,
        text: String,
        mut netlist: Netlist,
        vectors: Range<usize>,
    ) -> Self {
        let mut models = vec![Model::StuckAt];
        match random.usize(..8) {
            0 if netlist.schedule().cuts.is_empty() => {
                netlist = netlist.with_cmos_cells().unwrap();
                models.push(Model::StuckOpen);
            }
            1 if netlist.schedule().cuts.is_empty() => models = vec![Model::Transition],
            _ => {}
        }
        let rules = Rules {
            init: [Init::X, Init::Zero, Init::Random][random.usize(..3)],
            ..Rules::new(&netlist)
        };
        let (is_timed, vectors) = (random.bool(), random.usize(vectors));
        let mut faults = FaultList::new(&netlist, &models).faults().to_vec();
        random.shuffle(&mut faults);
        let lasting = faults
            .iter()
            .take(40)
            .map(|&fault| (vec![fault], Vec::new()));
        let bits: u64 = netlist.memories().iter().map(|memory| memory.bits()).sum();
        let flips = (0..10).map(|_| Flip {
            flip_flop: random.u32(..netlist.flip_flops().len() as u32 + bits as u32),
            cycle: random.u64(..vectors as u64),
        });
        let cases = lasting.chain(flips.map(|flip| (Vec::new(), vec![flip])));
        let cases = cases
            .map(|(faults, flips)| Case { faults, flips })
            .collect();
        Self {
            blocks: random_blocks(random, &netlist, vectors, is_timed),
            text,
            netlist,
            rules,
            cases,
            is_timed,
        }
    }

    /// The outputs at each vector.
    fn respond(&self, case: &Case) -> Vec<Vec<Value>> {
        let (mut circuit, mut outputs) = (
            Reference::new(&self.netlist, &self.rules, &case.faults),
            Vec::new(),
        );
        for block in &self.blocks {
            let mut steps = block.timeline.iter().flat_map(Timeline::steps).peekable();
            for lane in 0..block.len {
                while let Some(step) = steps.next_if(|step| !step.is_compared) {
                    circuit.step(step);
                }
                let due = case
                    .flips
                    .iter()
                    .filter(|flip| flip.cycle == outputs.len() as u64);
                due.for_each(|flip| circuit.flip_site(flip.flip_flop));
                outputs.push(match steps.next() {
                    Some(step) => circuit.step(step),
                    None => circuit.apply(&block.inputs.row(lane)),
                });
            }
        }
        outputs
    }

    /// By case, the vectors that detect it, and the first at which it is only X.
    fn expected(&self) -> Vec<(Vec<usize>, Option<u64>)> {
        let good = self.respond(&Case::default());
        let grade = |case| {
            let faulty = self.respond(case);
            let shows = |at: usize, is_so: fn(Value, Value) -> bool| {
                (good[at].iter().zip(&faulty[at]))
                    .any(|(&good, &faulty)| good != Value::X && is_so(good, faulty))
            };
            let detections: Vec<usize> = (0..good.len())
                .filter(|&at| shows(at, |a, b| a == !b))
                .collect();
            let end = detections.first().copied().unwrap_or(good.len());
            (
                detections,
                (0..end)
                    .find(|&at| shows(at, |_, b| b == Value::X))
                    .map(|at| at as u64 + 1),
            )
        };
        self.cases.iter().map(grade).collect()
    }

    fn compare(
        &self,
        engine: &str,
        chosen: &[usize],
        grades: &Grades,
        expected: &[(Vec<usize>, Option<u64>)],
    ) {
        for (machine, &case) in chosen.iter().enumerate() {
            let detections = grades
                .matrix
                .get(machine)
                .map(|row| row.iter_ones().collect());
            let unknown = grades.records[machine].first(Observation::Unknown);
            let count = grades.records[machine].detections as usize;
            assert_eq!(count, expected[case].0.len(), "{engine}: {}", self.text);
            let (name, rules) = (self.cases[case].name(&self.netlist), self.rules);
            assert_eq!(
                (detections.unwrap_or_default(), unknown.map(u64::from)),
                expected[case],
                "{engine}: {name} timed {} {rules:?}\n{}",
                self.is_timed,
                self.text
            );
        }
    }

    /// Returns whether it has several phases that could be unrolled.
    pub(super) fn check(&self) -> bool {
        let (netlist, rules, expected) = (&self.netlist, &self.rules, self.expected());
        let faults = Vec::from_iter(self.cases.iter().flat_map(|case| &case.faults).copied());
        let cases = Cases {
            count: self.cases.len(),
            get: &|case| (&self.cases[case].faults, &self.cases[case].flips),
            keeps_states: true,
        };
        let mut judge = Judge::new(vec![true; 3], 3, Vec::new(), false);
        judge.detections = None;

        let all: Vec<usize> = (0..self.cases.len()).collect();
        let simulator =
            RoundSimulator::new(netlist, rules, &faults, Tuning::SHIPPED, Simd::PORTABLE).unwrap();
        let defects = cases.defects(&all, netlist, &simulator.network);
        let mut runner = RoundRunner::new(&simulator, &defects, &judge);
        self.blocks
            .iter()
            .for_each(|block| _ = runner.feed(block, self.is_timed));
        self.compare("rounds", &all, &runner.finish(), &expected);

        let evaluation = Evaluation::of_stimulus(self.is_timed);
        for (engine, sweep_size) in [("sweeps", 0), ("events", 1 << 30), ("pruned", 2000)] {
            let tuning = Tuning {
                least_faults_to_prune: 1,
                ..Tuning::SHIPPED
            };
            let wanted = Wanted::for_simulation(evaluation, &faults, tuning);
            let Some(network) = Network::lower(netlist, rules, wanted).unwrap() else {
                return false;
            };
            let ((mut chosen, _), prunes) =
                (cases.divided(netlist, Some(&network)), engine == "pruned");
            chosen.retain(|&case| !prunes || self.cases[case].flips.is_empty());
            let defects = cases.defects(&chosen, netlist, &network);
            let simulator = Simulator::new(network, Simd::PORTABLE).with_sweep_size(sweep_size);
            let run = |states, goes_on: bool| {
                let after_span = |_: &_| Ok(goes_on);
                let mut runner = Runner::new(
                    (&simulator, &defects, &judge),
                    states,
                    prunes.then_some(Pruning::HiddenFaults),
                    &after_span,
                );
                for (columns, len) in self
                    .blocks
                    .iter()
                    .flat_map(|block| block.steps(self.is_timed))
                {
                    let inputs = Vec::from_iter(columns.signals());
                    runner.feed(&inputs, len).unwrap();
                }
                runner.finish(&|| Ok(())).unwrap().0
            };
            // It is stopped after the first span, and resumed.
            let stopped = run(simulator.start(&defects), false);
            assert!(stopped.cycles() <= self.blocks[0].len as u64);
            self.compare(
                engine,
                &chosen,
                &run(stopped, true).into_grades(),
                &expected,
            );
        }
        !netlist.has_one_phase()
    }
}

/// Two blocks, with now and then an X. Timed clocks change at random.
fn random_blocks(
    random: &mut Rng,
    netlist: &Netlist,
    vectors: usize,
    is_timed: bool,
) -> Vec<Block> {
    let width = Ports::lines(netlist, false).0.len();
    let x_one_in = [10, 1000][random.usize(..2)];
    let mut levels: Vec<bool> = netlist.clocks().iter().map(|_| random.bool()).collect();
    let mut block = |first: usize, end: usize| {
        let (mut rows, mut timeline) = (Vec::new(), Timeline::default());
        while rows.len() < (end - first).min(LANES) {
            let mut value = |_| {
                if random.usize(..x_one_in) == 0 {
                    Value::X
                } else {
                    random.bool().into()
                }
            };
            let inputs: Vec<Value> = (0..width).map(&mut value).collect();
            let change = |level: &mut bool| [*level, *level ^ (random.usize(..4) > 0)];
            let clocks: Vec<[bool; 2]> = levels.iter_mut().map(change).collect();
            levels = clocks.iter().map(|&[_, after]| after).collect();
            let is_compared = !is_timed || random.bool();
            timeline.push(TimedStep {
                inputs: &inputs,
                is_compared,
                clocks: &clocks,
            });
            rows.extend(is_compared.then_some(inputs));
        }
        Block {
            timeline: is_timed.then_some(timeline),
            ..Block::from_vectors(first as u64, &rows)
        }
    };
    vec![block(0, vectors / 3), block(vectors / 3, vectors)]
}

#[test]
fn phases_and_rounds_agree_with_the_reference() {
    let scale = altsim_circuit::testing::scale() as u64;
    let count = 150 * scale;
    let unrolled = (0..count).filter(|&seed| Trial::random(&mut Rng::with_seed(seed)).check());
    let unrolled = unrolled.count() as u64;
    assert!(
        unrolled > count / 5,
        "only {unrolled} of {count} were unrolled"
    );
}
