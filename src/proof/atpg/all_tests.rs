//! The complete test set of one fault, as cubes.

use altsim_circuit::answer;
use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, Status};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;

use super::grader::Grader;
use super::unroll::{CopyState, Unrolling};
use super::{Options, Problem, Step, alternation, exact, sequential};
use crate::sat::cubes::Solutions;
use crate::sat::{Bit, ProofResult, Satisfiability, Trit};

/// Random tests on which the simulator must agree with the cubes.
const SAMPLES: usize = 256;

/// How many tests there are.
#[derive(Clone, Copy)]
pub struct Extent {
    /// One step, or two if the circuit or the fault remembers.
    pub length: usize,
    /// How many inputs of those steps are not held.
    pub free_inputs: usize,
    /// The share of their values that are tests.
    pub share: f64,
}

pub struct AllTests {
    /// Each is [`length`](Extent::length) steps, in which an X is free. Every filling of one detects
    /// the fault at its last step, from power-up, and nothing else of that length does.
    pub cubes: Vec<Vec<Step>>,
    pub extent: Extent,
    /// Undetected if there are tests, but all are longer; aborted if that is undecided.
    pub status: Status,
    /// For an untestable fault, whether any steps make a fault-free output known.
    pub valid: Option<answer::Answer>,
}

pub enum Found {
    All(AllTests),
    /// The tests are counted but not listed. They take this many cubes; as an error, at least so
    /// many, where the steps ran out.
    Unlisted(Extent, std::result::Result<u64, u64>),
    /// The decision diagram is too large.
    TooComplex,
    /// A limit ended the search, or the proof that the cubes are right.
    Unproved,
    /// For this pair, some fault-free output does not alternate.
    LevelPair(Step),
}

pub fn find(netlist: &Netlist, fault: Fault, options: &Options, most: u64) -> Result<Found> {
    let problem = Problem::new(netlist, vec![fault], options)?;
    if let Some(pair) = alternation::level_pair(&problem) {
        return Ok(Found::LevelPair(pair));
    }
    let (length, injection) = (1 + usize::from(problem.has_memory), problem.injections[0]);
    let mut unrolling = Unrolling::new(&problem, &[], length);
    let good = unrolling.run(None, CopyState::power_up(&problem));
    let detects = unrolling.detects_from(&good, injection, length - 1);
    let formula = &mut unrolling.encoder.formula;
    // A redundant fault is often easy for the solver where its diagram is not.
    let goal = match formula.solve(&[detects], &options.limits) {
        Satisfiability::Sat => detects,
        Satisfiability::Unsat => Bit::FALSE,
        Satisfiability::Unknown => return Ok(Found::Unproved),
    };
    let solutions = Solutions::new(formula, goal, options.limits.clone());
    if options.limits.is_expired() {
        return Ok(Found::Unproved);
    }
    let Some(mut solutions) = solutions else {
        return Ok(Found::TooComplex);
    };
    let extent = Extent {
        length,
        free_inputs: length * options.held.iter().filter(|held| held.is_none()).count(),
        share: solutions.share(),
    };
    let count = solutions.cube_count();
    if !count.is_ok_and(|count| count <= most) {
        return Ok(Found::Unlisted(extent, count));
    }
    let cubes = solutions.cubes();
    let products: Vec<Bit> = cubes
        .iter()
        .map(|cube| formula.and(cube.iter().copied()))
        .collect();
    let covered = formula.or(products);
    let is_wrong = formula.xor(covered, goal);
    match formula.solve(&[is_wrong], &options.limits) {
        Satisfiability::Unsat => {}
        Satisfiability::Unknown => return Ok(Found::Unproved),
        Satisfiability::Sat => panic!("the cubes are not the fault's tests"),
    }

    let as_steps = |cube: &Vec<Bit>| -> Vec<Step> {
        let is_true = |bit: Bit| bit == Bit::TRUE || cube.contains(&bit);
        let value = |input: &Trit| match (is_true(input.zero), is_true(input.one)) {
            (false, false) => Value::X,
            (_, is_one) => is_one.into(),
        };
        let steps = unrolling.steps.iter();
        steps.map(|step| step.iter().map(value).collect()).collect()
    };
    let mut cubes: Vec<Vec<Step>> = cubes.iter().map(as_steps).collect();
    cubes.sort_unstable();
    replay(&problem, &cubes, length);
    let status = match cubes.is_empty() {
        false => Status::Detected,
        true if !problem.has_memory => Status::Untestable,
        true => match exact::decide(&problem, injection) {
            ProofResult::Proved => Status::Untestable,
            ProofResult::Refuted(_) => Status::Undetected,
            ProofResult::Unknown => Status::Aborted,
        },
    };
    let valid =
        (status == Status::Untestable).then(|| sequential::can_be_known(netlist, options, None));
    Ok(Found::All(AllTests {
        cubes,
        extent,
        status,
        valid: valid.transpose()?,
    }))
}

/// Simulates each cube filled with 0s, with 1s and at random, and some random tests.
fn replay(problem: &Problem, cubes: &[Vec<Step>], length: usize) {
    let mut grader = Grader::new(problem);
    let blank = vec![Value::X; problem.logic.input_count];
    let mut detecting = |tests: &[Vec<Step>]| -> Vec<bool> {
        // Xs stand in for power-up. Charge that outlasts them can only add detections.
        let apart = tests
            .iter()
            .flat_map(|test| [&blank].into_iter().chain(test));
        let detections = grader.detections(&Vec::from_iter(apart), &[0]);
        let lasts = (0..tests.len()).map(|test| test * (length + 1) + length);
        lasts.map(|last| detections.get(0, last)).collect()
    };
    let mut random = fastrand::Rng::with_seed(problem.options.seed);
    for filler in [Some(false), Some(true), None] {
        let mut tests = cubes.to_vec();
        for value in tests.iter_mut().flatten().flatten() {
            *value = (value.known().or(filler).unwrap_or_else(|| random.bool())).into();
        }
        assert!(!detecting(&tests).contains(&false), "a cube is no test");
    }
    if !problem.has_memory {
        let samples = Vec::from_iter(
            problem
                .random_steps(SAMPLES)
                .into_iter()
                .map(|step| vec![step]),
        );
        for (sample, detects) in samples.iter().zip(detecting(&samples)) {
            let is_covered = cubes.iter().any(|cube| covers(cube, sample));
            assert_eq!(is_covered, detects, "the cubes are not the fault's tests");
        }
    }
}

pub(super) fn covers(cube: &[Step], test: &[Step]) -> bool {
    let mut values = cube.iter().flatten().zip(test.iter().flatten());
    values.all(|(&fixed, &value)| fixed == Value::X || fixed == value)
}
