//! Seven and eight inputs, where the limiting functions are too many to list. A sample of them
//! feeds the local searches, and the lower bound is that of the function with some inputs fixed.

use altsim_circuit::word::Word;
use altsim_proof::sat::Limits;
use fastrand::Rng;

use super::design::{BestNetwork, FIRST_TRY, LOCAL, SMALL_INPUTS, each_alone};
use super::exact::ExactSearch;
use super::limiting::is_pliable;
use super::problem::{Budget, PartialFunction, Table, ToleranceProblem, has, points, tabulate};
use super::recognize::fires;
use super::separate::Separation;
use super::voting::EqualWeightSearch;

/// At normal effort: how many random starts give the sample, beside one from each point.
const STARTS: f64 = 3000.0;
/// How many subfunctions get the complete search.
const SUBFUNCTIONS: usize = 8;

pub(super) fn search(
    problem: &ToleranceProblem<Word>,
    effort: f64,
    limits: &Limits,
) -> BestNetwork<Word> {
    let budget = || Budget::new((LOCAL[1] * effort) as u64, limits);
    let starts = (STARTS * effort / problem.outputs.len().max(1) as f64) as usize;
    let sample = |&wanted| sample(problem.inputs, wanted, starts, limits);
    let pool = Vec::from_iter(problem.outputs.iter().flat_map(sample));
    let mut design = match problem.outputs[..] {
        [wanted] => {
            let fewest = lower_bound(problem, wanted, limits);
            let mut voting = EqualWeightSearch::new(problem, &pool);
            voting.shrink(fewest, &mut budget());
            let network = voting.network();
            BestNetwork { network, fewest }
        }
        _ => each_alone(problem, effort, limits, search),
    };
    design.exchange(problem, &pool, &mut budget());
    design
}

/// Threshold functions in which no single error can be mended, those with the fewest errors first.
/// Each point is the seed of one that errs on its own side only, so there is always a cover.
pub(super) fn sample(
    inputs: usize,
    wanted: PartialFunction<Word>,
    starts: usize,
    limits: &Limits,
) -> Vec<Word> {
    let (mut random, mut pool) = (Rng::with_seed(1), Vec::new());
    let (rows, unlimited) = (
        wanted.rows(),
        &mut Budget::new(u64::MAX, &Limits::default()),
    );
    if let Ok(Ok(own)) = Separation::of_inputs(inputs, rows.clone()).solve(unlimited) {
        pool.push(Word::tabulate(inputs, |point| fires(&own, point)));
    }
    for start in (0..rows.len() + starts).filter(|_| !rows.is_empty()) {
        if start >= rows.len() && limits.is_expired() {
            break;
        }
        let (seed, value) = rows[start % rows.len()];
        // The later starts take in the points around their seeds, by random weights.
        let weights = Vec::from_iter((0..inputs).map(|_| random.u32(1..32)));
        let reach = random.u32(..=weights.iter().sum::<u32>()) * u32::from(start >= rows.len());
        let is_near = |point: usize| {
            points((point ^ seed) as u64)
                .map(|bit| weights[bit])
                .sum::<u32>()
                <= reach
        };
        let table = Word::tabulate(inputs, |point| is_near(point) == value);
        let goal = match value {
            true => Word::tabulate(inputs, |point| !has(wanted.off, point)),
            false => wanted.on,
        };
        pool.push(mended(inputs, table, goal, &mut random));
    }
    pool.sort_unstable_by_key(|&table| (wanted.errors_of(table).count(), table.0));
    pool.dedup();
    pool
}

/// Moves `table` toward `goal` a point at a time, as far as it stays a threshold function.
fn mended(inputs: usize, mut table: Word, goal: Word, random: &mut Rng) -> Word {
    let mut errors = Vec::from_iter(points(table ^ goal));
    random.shuffle(&mut errors);
    loop {
        let before = errors.len();
        errors.retain(|&point| {
            let is_mended = is_pliable(inputs, table, point);
            table.set(point, has(table, point) != is_mended);
            !is_mended
        });
        if errors.len() == before {
            return table;
        }
    }
}

/// A network also serves its function with some inputs fixed. This tries the subfunctions of four
/// inputs that change most often.
fn lower_bound(
    problem: &ToleranceProblem<Word>,
    wanted: PartialFunction<Word>,
    limits: &Limits,
) -> usize {
    let (all, mut subfunctions) = (0..1usize << problem.inputs, Vec::new());
    for free in all
        .clone()
        .filter(|free| free.count_ones() as usize == SMALL_INPUTS)
    {
        let within = Vec::from_iter(all.clone().filter(|point| point & !free == 0));
        for fixed in all.clone().filter(|point| point & free == 0) {
            let [on, off] = [wanted.on, wanted.off]
                .map(|side| tabulate(SMALL_INPUTS, |at| has(side, fixed | within[at])));
            let edges = points(on).flat_map(|at| (0..SMALL_INPUTS).map(move |bit| at ^ 1 << bit));
            subfunctions.push((edges.filter(|&at| has(off, at)).count(), on, off));
        }
    }
    subfunctions.sort_unstable();
    subfunctions.dedup();
    let mut fewest = 0;
    for &(_, on, off) in subfunctions.iter().rev().take(SUBFUNCTIONS) {
        let small = ToleranceProblem {
            inputs: SMALL_INPUTS,
            outputs: vec![PartialFunction { on, off }],
            faults: problem.faults,
            direct_inputs: problem.direct_inputs,
        };
        let exact = ExactSearch::new(&small).expect("it has one output");
        let budget = &mut Budget::new(FIRST_TRY, limits);
        while matches!(exact.find(fewest, budget), Ok(None)) {
            fewest += 1;
        }
    }
    fewest
}
