//! What a fault inside a static CMOS stage asks of the stage's inputs.

use altsim_engine::logic::{Logic, Stuck};

use super::minimal::minimal_solution;
use super::window::WindowKind;
use crate::sat::{Bit, Encoder, Frame, Limits, Past, Trit};

/// More ways than this to provoke one fault are not listed.
const MOST_CUBES: usize = 24;

/// When a value must hold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum When {
    Frame(usize),
    /// In both frames, and at any skew in between.
    Throughout,
}

/// Values on a stage's inputs that provoke a fault.
#[derive(Clone, Debug)]
pub(super) struct StageCube {
    /// Each with the input's position.
    pub(super) values: Vec<(When, usize, bool)>,
    /// The frame in which the stage's output is then wrong; none if it draws current instead.
    pub(super) wrong_in: Option<usize>,
}

/// The tests of one fault of one template.
pub(super) struct StageTests {
    /// Each works whatever charge the stage held before.
    pub(super) ways: Vec<StageCube>,
    /// Every test ends with one of these. None if they are too many.
    pub(super) needs: Option<Vec<StageCube>>,
}

/// The faulty template over a few vectors, whose inputs may be X.
struct StageResponse<'a> {
    template: &'a Logic,
    stuck: Stuck,
    encoder: Encoder<'a>,
    inputs: Vec<(When, Vec<Trit>)>,
}

/// What the stage does at one vector.
#[derive(Clone, Copy)]
struct StageEffect {
    is_wrong: Bit,
    is_right: Bit,
    draws_current: Bit,
}

impl StageTests {
    pub(super) fn new(
        template: &Logic,
        stuck: Stuck,
        window_kind: WindowKind,
        robust: bool,
    ) -> Self {
        let trial = || StageResponse {
            template,
            stuck,
            encoder: Encoder::default(),
            inputs: Vec::new(),
        };
        let frames = window_kind.observed_frames();
        let mut ways = Vec::new();
        for frame in frames.clone() {
            for by_current in [false, true] {
                let mut trial = trial();
                let effects = trial.sequence(window_kind, robust);
                let provokes = match window_kind {
                    _ if by_current => effects[frame].draws_current,
                    WindowKind::Alternating => (trial.encoder.formula)
                        .and([effects[frame].is_wrong, effects[1 - frame].is_right]),
                    _ => effects[frame].is_wrong,
                };
                trial.list_cubes(provokes, (!by_current).then_some(frame), &mut ways);
            }
        }
        let (mut needs, mut is_complete) = (Vec::new(), true);
        for frame in frames {
            for by_current in [false, true] {
                let mut trial = trial();
                let charge = template.states.iter();
                let charge = charge.map(|_| trial.encoder.formula.any_trit()).collect();
                let inputs = trial.inputs(When::Frame(frame));
                let (_, effect) = trial.apply(inputs, Past::Given(charge));
                let provokes = match by_current {
                    true => effect.draws_current,
                    false => effect.is_wrong,
                };
                is_complete &=
                    trial.list_cubes(provokes, (!by_current).then_some(frame), &mut needs);
            }
        }
        Self {
            ways,
            needs: is_complete.then_some(needs),
        }
    }
}

impl StageResponse<'_> {
    fn inputs(&mut self, when: When) -> Vec<Trit> {
        let count = self.template.input_count;
        let inputs: Vec<Trit> = (0..count)
            .map(|_| self.encoder.formula.any_trit())
            .collect();
        self.inputs.push((when, inputs.clone()));
        inputs
    }

    fn apply(&mut self, inputs: Vec<Trit>, past: Past) -> (Frame, StageEffect) {
        let (encoder, output) = (&mut self.encoder, self.template.outputs[0]);
        let good = encoder.frame(self.template, inputs.clone(), Past::UNKNOWN);
        let faulty = encoder.frame(self.template, inputs, past);
        let faulty = encoder.inject_where(faulty, &[(Bit::TRUE, self.stuck)]);
        let (right, found) = (encoder.value(good, output), encoder.value(faulty, output));
        let monitors = encoder.values(faulty, &self.template.monitors);
        let effect = StageEffect {
            is_wrong: encoder.formula.differ(right, found),
            is_right: encoder.formula.agree(right, found),
            draws_current: encoder.formula.or(monitors.iter().map(|fights| fights.one)),
        };
        (faulty, effect)
    }

    /// The effect in each frame of a window, starting from unknown charge.
    fn sequence(&mut self, window_kind: WindowKind, robust: bool) -> Vec<StageEffect> {
        let mut first = self.inputs(When::Frame(0));
        if window_kind == WindowKind::Single {
            return vec![self.apply(first, Past::UNKNOWN).1];
        }
        let mut second = self.inputs(When::Frame(1));
        let steady = robust.then(|| self.inputs(When::Throughout));
        for (input, steady) in steady.iter().flatten().enumerate() {
            for own in [&mut first[input], &mut second[input]] {
                let formula = &mut self.encoder.formula;
                own.one = formula.or([own.one, steady.one]);
                own.zero = formula.or([own.zero, steady.zero]);
                formula.clause([!own.one, !own.zero]);
            }
        }
        let (mut frame, before) = self.apply(first, Past::UNKNOWN);
        if let Some(steady) = steady {
            frame = self.apply(steady, Past::After(frame)).0;
        }
        vec![before, self.apply(second, Past::After(frame)).1]
    }

    /// Lists the cubes that make `provokes` true and have no value to spare. False if some are left.
    fn list_cubes(
        &mut self,
        provokes: Bit,
        wrong_in: Option<usize>,
        cubes: &mut Vec<StageCube>,
    ) -> bool {
        let formula = &mut self.encoder.formula;
        let (mut meanings, mut rails) = (Vec::new(), Vec::new());
        for (when, inputs) in &self.inputs {
            for (position, input) in inputs.iter().enumerate() {
                meanings.extend([false, true].map(|bit| (*when, position, bit)));
                rails.extend([input.zero, input.one]);
            }
        }
        for _ in 0..MOST_CUBES {
            let Ok(cube) = minimal_solution(formula, provokes, &rails, &Limits::default()) else {
                return true;
            };
            formula.clause(cube.iter().map(|&at| !rails[at]));
            let values = cube.into_iter().map(|at| meanings[at]).collect();
            cubes.push(StageCube { values, wrong_in });
        }
        false
    }
}
