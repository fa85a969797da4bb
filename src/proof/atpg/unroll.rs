//! Steps of a test as a formula, for any netlist and any fault.

use altsim_circuit::value::Value;
use altsim_engine::logic::Injection;

use super::{Problem, Step};
use crate::sat::{Bit, Encoder, Frame, Past, Trit};

/// Where one copy of the circuit stands between two steps.
#[derive(Clone)]
pub(super) struct CopyState {
    pub(super) past: Past,
    /// The vector last applied, which matters under skew.
    pub(super) inputs: Vec<Trit>,
}

/// One copy of the circuit over several steps.
pub(super) struct UnrolledCopy {
    /// By step and period: the frames that are observed.
    pub(super) frames: Vec<Vec<Frame>>,
    pub(super) last_inputs: Vec<Trit>,
}

pub(super) struct Unrolling<'a> {
    problem: &'a Problem<'a>,
    pub(super) encoder: Encoder<'a>,
    pub(super) steps: Vec<Vec<Trit>>,
}

impl CopyState {
    pub(super) fn power_up(problem: &Problem) -> Self {
        Self {
            past: Past::UNKNOWN,
            inputs: vec![Trit::X; problem.logic.input_count],
        }
    }
}

impl UnrolledCopy {
    pub(super) fn last_frame(&self) -> Frame {
        *self
            .frames
            .iter()
            .flatten()
            .last()
            .expect("a run has a step")
    }
}

impl<'a> Unrolling<'a> {
    /// The `given` steps, and then `free` ones for the solver to choose.
    pub(super) fn new(problem: &'a Problem<'a>, given: &[Step], free: usize) -> Self {
        let mut encoder = Encoder::default();
        let constant = |step: &Step| step.iter().map(|&value| value.into()).collect();
        let mut steps: Vec<Vec<Trit>> = given.iter().map(constant).collect();
        steps.extend((0..free).map(|_| encoder.formula.held_trits(&problem.options.held)));
        Self {
            problem,
            encoder,
            steps,
        }
    }

    /// The steps in the solution just found.
    pub(super) fn solution(&self) -> Vec<Step> {
        let values = |step: &Vec<Trit>| self.encoder.formula.values(step);
        self.steps.iter().map(values).collect()
    }

    /// The same, with X for the inputs that no question has involved.
    pub(super) fn cubes(&self) -> Vec<Step> {
        let mut steps = self.solution();
        for (values, trits) in steps.iter_mut().zip(&self.steps) {
            for ((value, trit), held) in
                values.iter_mut().zip(trits).zip(&self.problem.options.held)
            {
                if held.is_none() && self.encoder.formula.assigned(trit.one).is_none() {
                    *value = Value::X;
                }
            }
        }
        steps
    }

    pub(super) fn run(&mut self, fault: Option<Injection>, start: CopyState) -> UnrolledCopy {
        let Problem { logic, options, .. } = self.problem;
        let CopyState {
            mut past,
            inputs: mut last_inputs,
        } = start;
        let encoder = &mut self.encoder;
        let mut apply = |encoder: &mut Encoder<'a>, inputs: Vec<Trit>| {
            let frame = encoder.frame(logic, inputs, past.clone());
            let frame = fault.map_or(frame, |fault| encoder.inject(frame, &[fault]));
            past = Past::After(frame);
            frame
        };
        let mut frames = Vec::new();
        for step in &self.steps {
            let periods = (0..=usize::from(options.alternating)).map(|period| {
                let inputs: Vec<Trit> = (step.iter())
                    .map(|input| input.inverted_if(period == 1))
                    .collect();
                if options.rules.robust && self.problem.has_memory {
                    let skewed = encoder.formula.skewed(&last_inputs, &inputs);
                    apply(encoder, skewed);
                }
                last_inputs.clone_from(&inputs);
                apply(encoder, inputs)
            });
            frames.push(periods.collect());
        }
        UnrolledCopy {
            frames,
            last_inputs,
        }
    }

    /// Whether `step` detects the fault of the run `faulty`.
    pub(super) fn detects(
        &mut self,
        good: &UnrolledCopy,
        faulty: &UnrolledCopy,
        fault: Injection,
        step: usize,
    ) -> Bit {
        let (logic, encoder) = (&self.problem.logic, &mut self.encoder);
        let periods = || good.frames[step].iter().zip(&faulty.frames[step]);
        let is_affected = |encoder: &Encoder, lit| {
            let reaches = |run: &&UnrolledCopy| encoder.reaches(run.frames[step][0], lit);
            !logic.states.is_empty() || [good, faulty].iter().any(reaches)
        };
        let mut signs = Vec::new();
        for &output in &logic.outputs {
            if !is_affected(encoder, output) {
                continue;
            }
            let values: Vec<[Trit; 2]> = periods()
                .map(|(&good, &faulty)| [good, faulty].map(|frame| encoder.value(frame, output)))
                .collect();
            let formula = &mut encoder.formula;
            match values[..] {
                // The good output alternates, so the faulty one fails to if it is wrong just once.
                // Asking for that spares the solver the proof that it does alternate.
                [a, b] if a[0].is_binary() && b[0].is_binary() => {
                    for ([right, found], other) in [(a, b), (b, a)] {
                        let once = [
                            formula.differ(right, found),
                            formula.agree(other[0], other[1]),
                        ];
                        signs.push(formula.and(once));
                    }
                }
                [[_, first], [_, second]] => signs.push(formula.agree(first, second)),
                _ => signs.push(formula.differ(values[0][0], values[0][1])),
            }
        }
        for (&good, &faulty) in periods() {
            let mut watched = vec![(good, faulty, &logic.monitors)];
            if let (Injection::Stage { stage, .. }, true) = (fault, self.problem.options.rules.iddq)
            {
                let stage = logic.stage(stage);
                let inputs = encoder.values(good, stage.inputs);
                let sound = encoder.frame(stage.template, inputs, Past::UNKNOWN);
                let broken = encoder.template(faulty).expect("the fault is in a stage");
                watched.push((sound, broken, &stage.template.monitors));
            }
            for (good, faulty, monitors) in watched {
                for &monitor in monitors {
                    let [right, found] = [good, faulty].map(|frame| encoder.value(frame, monitor));
                    signs.push(encoder.formula.and([right.zero, found.one]));
                }
            }
        }
        encoder.formula.or(signs)
    }

    /// Whether any step from `first` on detects `fault`, the circuit starting at power-up.
    pub(super) fn detects_from(
        &mut self,
        good: &UnrolledCopy,
        fault: Injection,
        first: usize,
    ) -> Bit {
        let faulty = self.run(Some(fault), CopyState::power_up(self.problem));
        let steps: Vec<Bit> = (first..self.steps.len())
            .map(|step| self.detects(good, &faulty, fault, step))
            .collect();
        self.encoder.formula.or(steps)
    }
}
