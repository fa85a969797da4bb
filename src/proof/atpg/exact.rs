//! Finds a test of any length for any fault, or proves that there is none.
//!
//! Knowing more of the stored charge never spoils a test. So the charges from which a fault can be
//! detected are described by their least members, and these are searched backwards from the
//! detection until one of them knows nothing, as at power-up, or no new one is left.

use altsim_engine::logic::{Injection, Lit};

use super::minimal::minimal_solution;
use super::unroll::{CopyState, UnrolledCopy, Unrolling};
use super::{Problem, Step};
use crate::sat::{Bit, Limits, Past, ProofResult, Satisfiability, Trit};

/// Tests up to this length are looked for directly.
pub(super) const SHORT: usize = 3;
/// The most cubes of charge that are followed for one fault.
const MOST_CUBES: usize = 4096;

/// Refuted by a test.
pub(super) type Untestable = ProofResult<Vec<Step>>;

/// Some steps from a state that is left to the solver.
struct FromAnywhere<'a> {
    unrolling: Unrolling<'a>,
    good: UnrolledCopy,
    faulty: UnrolledCopy,
    /// The good circuit's charge, the faulty one's, and the last vector.
    state: [Vec<Trit>; 3],
}

/// Some known values of the state, from which `step` leads on to a detection.
struct StateCube {
    rails: Vec<usize>,
    step: Step,
    /// The cube that the step gives; none if it detects.
    next: Option<usize>,
}

pub(super) fn decide(problem: &Problem, fault: Injection) -> Untestable {
    decide_against(problem, None, fault, &problem.options.limits)
}

/// With a `rival`, the circuit that has it stands in for the good one, and a test that needs no
/// memory is a cube.
pub(super) fn decide_against(
    problem: &Problem,
    rival: Option<Injection>,
    fault: Injection,
    limits: &Limits,
) -> Untestable {
    if limits.is_expired() {
        // Building the formula costs more than most searches.
        return ProofResult::Unknown;
    }
    let mut anywhere = FromAnywhere::new(problem, rival, fault, 1);
    if rival.is_some() && anywhere.meet_alike(problem) {
        return ProofResult::Proved;
    }
    let detects = (anywhere.unrolling).detects(&anywhere.good, &anywhere.faulty, fault, 0);
    match anywhere.unrolling.encoder.formula.solve(&[detects], limits) {
        Satisfiability::Unsat => return ProofResult::Proved,
        Satisfiability::Unknown => return ProofResult::Unknown,
        Satisfiability::Sat if !problem.has_memory && rival.is_some() => {
            return ProofResult::Refuted(anywhere.unrolling.cubes());
        }
        Satisfiability::Sat if !problem.has_memory => {
            return ProofResult::Refuted(anywhere.unrolling.solution());
        }
        Satisfiability::Sat if rival.is_none() && stage_is_never_wrong(problem, fault, limits) => {
            return ProofResult::Proved;
        }
        Satisfiability::Sat => {}
    }
    for length in 1..=SHORT {
        let mut unrolling = Unrolling::new(problem, &[], length);
        let good = unrolling.run(rival, CopyState::power_up(problem));
        let detects = unrolling.detects_from(&good, fault, length - 1);
        match unrolling.encoder.formula.solve(&[detects], limits) {
            Satisfiability::Sat => return ProofResult::Refuted(unrolling.solution()),
            Satisfiability::Unknown => return ProofResult::Unknown,
            Satisfiability::Unsat => {}
        }
    }
    anywhere.search_backwards(detects, limits)
}

/// Whether, by induction, the output of the fault's stage never is the opposite of the right one.
/// A pair is flagged without a look at the right outputs, so there any value in place of an X counts.
fn stage_is_never_wrong(problem: &Problem, fault: Injection, limits: &Limits) -> bool {
    let Injection::Stage { stage, .. } = fault else {
        return false;
    };
    let Some((line, _)) = problem.logic.stage(stage).output else {
        return false;
    };
    if !problem.logic.states.is_empty() || problem.options.rules.iddq {
        return false;
    }
    let is_wrong =
        |unrolling: &mut Unrolling, good: &UnrolledCopy, faulty: &UnrolledCopy, step: usize| {
            let encoder = &mut unrolling.encoder;
            let periods =
                (good.frames[step].iter().zip(&faulty.frames[step])).map(|(&good, &faulty)| {
                    let (right, found) = (encoder.line(good, line), encoder.line(faulty, line));
                    let formula = &mut encoder.formula;
                    if right.is_binary() || !problem.options.alternating {
                        return formula.differ(right, found);
                    }
                    let ways =
                        [false, true].map(|bit| formula.and([found.is(bit), !right.is(bit)]));
                    formula.or(ways)
                });
            let periods: Vec<Bit> = periods.collect();
            encoder.formula.or(periods)
        };
    let mut later = FromAnywhere::new(problem, None, fault, 2);
    let [before, after] =
        [0, 1].map(|step| is_wrong(&mut later.unrolling, &later.good, &later.faulty, step));
    if (later.unrolling.encoder.formula).solve(&[!before, after], limits) != Satisfiability::Unsat {
        return false;
    }
    let mut first = Unrolling::new(problem, &[], 1);
    let [good, faulty] =
        [None, Some(fault)].map(|fault| first.run(fault, CopyState::power_up(problem)));
    let at_once = is_wrong(&mut first, &good, &faulty, 0);
    first.encoder.formula.solve(&[at_once], limits) == Satisfiability::Unsat
}

/// By node: whether the fault can change it, at once or through stored charge.
fn affected(problem: &Problem, fault: Injection) -> Vec<bool> {
    let logic = &problem.logic;
    let mut stack: Vec<u32> = match fault {
        Injection::Lines(stuck) | Injection::Slow(stuck) => (logic.ranked_forces(stuck))
            .map(|(force, _)| force.line.node)
            .collect(),
        Injection::Stage { stage, .. } => (logic.stage(stage).output.iter())
            .map(|(line, _)| line.node)
            .collect(),
    };
    let mut is_affected = vec![false; logic.nodes.len()];
    while let Some(node) = stack.pop() {
        if !std::mem::replace(&mut is_affected[node as usize], true) {
            stack.extend(&logic.readers[node as usize]);
        }
    }
    is_affected
}

impl<'a> FromAnywhere<'a> {
    fn new(
        problem: &'a Problem<'a>,
        rival: Option<Injection>,
        fault: Injection,
        steps: usize,
    ) -> Self {
        let logic = &problem.logic;
        let mut unrolling = Unrolling::new(problem, &[], steps);
        let formula = &mut unrolling.encoder.formula;
        let mut good: Vec<Trit> = logic.states.iter().map(|_| formula.any_trit()).collect();
        let mut faulty = good.clone();
        for fault in rival
            .into_iter()
            .chain([fault])
            .filter(|_| !good.is_empty())
        {
            let is_affected = affected(problem, fault);
            for (charge, state) in faulty.iter_mut().zip(&logic.states) {
                if is_affected[state.node as usize] {
                    *charge = formula.any_trit();
                }
            }
        }
        for (state, fault) in [(&mut good, rival), (&mut faulty, Some(fault))] {
            let own = match fault {
                Some(Injection::Stage { stage, .. }) if problem.has_memory => {
                    logic.stage(stage).template.states.len()
                }
                Some(Injection::Slow(_)) => 1,
                _ => 0,
            };
            state.extend((0..own).map(|_| formula.any_trit()));
        }
        let inputs = (0..logic.input_count).map(|_| match problem.options.rules.robust {
            true => formula.any_trit(),
            false => Trit::X,
        });
        let inputs: Vec<Trit> = inputs.collect();
        let start = |charge: &[Trit]| CopyState {
            past: Past::Given(charge.to_vec()),
            inputs: inputs.clone(),
        };
        Self {
            good: unrolling.run(rival, start(&good)),
            faulty: unrolling.run(Some(fault), start(&faulty)),
            unrolling,
            state: [good, faulty, inputs],
        }
    }

    /// Whether both circuits have faults whose paths all pass one node, and never oppose there.
    /// That spares the solver two copies of all that lies beyond it.
    fn meet_alike(&mut self, problem: &Problem) -> bool {
        let encoder = &mut self.unrolling.encoder;
        let frames = [&self.good, &self.faulty].map(UnrolledCopy::last_frame);
        let [first, second] = frames.map(|frame| encoder.dominators(frame));
        let shared = first.into_iter().find(|node| second.contains(node));
        shared
            .filter(|_| problem.logic.states.is_empty())
            .is_some_and(|node| {
                let [a, b] = frames.map(|frame| encoder.value(frame, Lit::new(node as usize)));
                let differ = encoder.formula.differ(a, b);
                encoder.formula.solve(&[differ], &problem.options.limits) == Satisfiability::Unsat
            })
    }

    fn search_backwards(mut self, detects: Bit, limits: &Limits) -> Untestable {
        let encoder = &mut self.unrolling.encoder;
        let next = [
            encoder.next_state(self.good.last_frame()),
            encoder.next_state(self.faulty.last_frame()),
            self.good.last_inputs,
        ];
        let [rails, next_rails]: [Vec<Bit>; 2] = [self.state, next].map(|state| {
            let trits = state.into_iter().flatten();
            trits.flat_map(|trit| [trit.zero, trit.one]).collect()
        });
        let mut cubes: Vec<StateCube> = Vec::new();
        let (mut goal, mut next) = (detects, None);
        while cubes.len() < MOST_CUBES {
            let formula = &mut self.unrolling.encoder.formula;
            match minimal_solution(formula, goal, &rails, limits) {
                Ok(known) => {
                    let step = formula.values(&self.unrolling.steps[0]);
                    formula.clause(known.iter().map(|&at| !rails[at]));
                    let cube = StateCube {
                        rails: known,
                        step,
                        next,
                    };
                    if cube.rails.is_empty() {
                        let path = std::iter::successors(Some(&cube), |cube| {
                            cube.next.map(|next| &cubes[next])
                        });
                        return ProofResult::Refuted(path.map(|link| link.step.clone()).collect());
                    }
                    cubes.push(cube);
                }
                Err(Satisfiability::Unsat) => {
                    let index = next.map_or(0, |done| done + 1);
                    let Some(cube) = cubes.get(index) else {
                        return ProofResult::Proved;
                    };
                    goal = formula.and(cube.rails.iter().map(|&at| next_rails[at]));
                    next = Some(index);
                }
                Err(_) => break,
            }
        }
        ProofResult::Unknown
    }
}
