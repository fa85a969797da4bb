//! Looks for the order of inputs that takes the fewest transistors. The effort is counted in work
//! rather than time, so that results repeat.

use altsim_circuit::value::Value;
use altsim_proof::sat::Limits;

use super::forest::Forest;
use super::partition::Partitioner;
use crate::support::permutations;

/// Every order is tried up to this many inputs.
const EVERY_ORDER: usize = 7;
/// In cells of truth tables.
const MOST_WORK: usize = 1 << 31;
/// Branches choose their own inputs among at most this many.
const WIDEST_CHOICE: usize = 10;

/// `measure` gives an order's transistors, and the work of finding that out. Ties go to `start`.
pub(super) fn best_order(
    start: Vec<usize>,
    limits: &Limits,
    measure: impl Fn(&[usize]) -> (usize, usize),
) -> Vec<usize> {
    let width = start.len();
    let (mut fewest, mut work) = measure(&start);
    let mut best = start;
    // Whether `order` is better; none when the effort is spent.
    let mut improves = |order: &[usize]| {
        (work < MOST_WORK && !limits.is_expired()).then(|| {
            let (transistors, more) = measure(order);
            work += more;
            let is_better = transistors < fewest;
            fewest = fewest.min(transistors);
            is_better
        })
    };
    if width <= EVERY_ORDER {
        for order in permutations(&best, width) {
            if improves(&order) == Some(true) {
                best = order;
            }
        }
        return best;
    }
    // Sifting (Rudell 1993): each input in turn tries every position, until none moves.
    loop {
        let before = best.clone();
        for &input in &before {
            for position in 0..width {
                let mut order = best.clone();
                order.retain(|&other| other != input);
                order.insert(position, input);
                match (order != best).then(|| improves(&order)) {
                    Some(None) => return best,
                    Some(Some(true)) => best = order,
                    _ => {}
                }
            }
        }
        if best == before {
            return best;
        }
    }
}

/// Trees that follow `order` at the top, and below it choose branch by branch.
pub(super) fn best_branches(tables: &[Vec<Value>], order: &[usize]) -> Forest {
    /// The most submaps that one output, and all of them, may have to remember.
    const MOST_MAPS: [usize; 2] = [1 << 22, 1 << 24];
    let is_affordable = |&width: &usize| {
        let maps = 3usize.pow(width as u32) << (order.len() - width);
        maps <= MOST_MAPS[0] && maps * tables.len() <= MOST_MAPS[1]
    };
    let width = (0..=WIDEST_CHOICE.min(order.len())).rfind(is_affordable);
    Partitioner::run(tables, order, width.unwrap_or(0)).0
}
