//! Partly specified functions as decision diagrams, and sums of products for them.
//!
//! Everything gives `None` once the diagram's budget is spent.

use altsim_circuit::netlist::bdd::{Bdd, BddFunction};
use altsim_circuit::netlist::primes::{Product, Sums};
use foldhash::HashMap;

/// Where a function must be 0, and where it must be 1.
pub(super) type OffAndOnSets = [BddFunction; 2];

pub(super) fn product(
    bdd: &mut Bdd,
    literals: impl IntoIterator<Item = (usize, bool)>,
) -> Option<BddFunction> {
    let mut literals: Product = literals.into_iter().collect();
    literals.sort_unstable();
    (literals.into_iter().rev()).try_fold(BddFunction::ONE, |rest, (pin, value)| {
        let pin = bdd.pin(pin);
        match value {
            true => bdd.mux(pin, BddFunction::ZERO, rest),
            false => bdd.mux(pin, rest, BddFunction::ZERO),
        }
    })
}

pub(super) fn is_consistent(bdd: &mut Bdd, [zeros, ones]: OffAndOnSets) -> Option<bool> {
    Some(bdd.and(zeros, ones)? == BddFunction::ZERO)
}

/// The pins that are 1 at some point where `function` is, if there is one. The rest are 0 there.
pub(super) fn some_point(bdd: &mut Bdd, mut function: BddFunction) -> Option<Vec<usize>> {
    let mut high = Vec::new();
    while function.as_constant().is_none() {
        let pin = bdd.top(function);
        let halves = bdd.cofactors(function, pin);
        let is_high = halves[0] == BddFunction::ZERO;
        high.extend(is_high.then_some(pin));
        function = halves[usize::from(is_high)];
    }
    (function == BddFunction::ONE).then_some(high)
}

/// The demand on a function that does not read `pin`.
pub(super) fn ignoring(
    bdd: &mut Bdd,
    [zeros, ones]: OffAndOnSets,
    pin: usize,
) -> Option<OffAndOnSets> {
    let done = &mut HashMap::default();
    Some([
        exists(bdd, zeros, pin, done)?,
        exists(bdd, ones, pin, done)?,
    ])
}

fn exists(
    bdd: &mut Bdd,
    function: BddFunction,
    pin: usize,
    done: &mut HashMap<BddFunction, BddFunction>,
) -> Option<BddFunction> {
    let top = bdd.top(function);
    if top > pin {
        return Some(function);
    } else if let Some(&known) = done.get(&function) {
        return Some(known);
    }
    let [low, high] = bdd.cofactors(function, top);
    let result = if top == pin {
        bdd.or(low, high)?
    } else {
        let (low, high) = (exists(bdd, low, pin, done)?, exists(bdd, high, pin, done)?);
        let select = bdd.pin(top);
        bdd.mux(select, low, high)?
    };
    done.insert(function, result);
    Some(result)
}

/// An irredundant sum of primes. Also gives `None` beyond `most` terms.
pub(super) fn sum_of_products(
    bdd: &mut Bdd,
    [zeros, ones]: OffAndOnSets,
    most: usize,
) -> Option<Vec<Product>> {
    let (mut sums, allowed) = (Sums::new(), bdd.not(zeros)?);
    let sum = sums.between(bdd, ones, allowed)?;
    (sums.count(sum) <= most as u64).then(|| sums.products(sum))
}

/// How many branches of Hu's predecessor tree end in a 1: the terms of his unminimized equation.
/// `pins` ascend, each marked if it is the first of its time step, where alone a branch can end.
pub(super) fn branches(
    bdd: &mut Bdd,
    demand: OffAndOnSets,
    pins: &[(usize, bool)],
    done: &mut HashMap<(OffAndOnSets, usize), f64>,
) -> f64 {
    if demand[1] == BddFunction::ZERO {
        return 0.0;
    }
    let Some((&(pin, is_first), later)) = pins.split_first() else {
        return 1.0;
    };
    if is_first && demand[0] == BddFunction::ZERO {
        return 1.0;
    } else if let Some(&known) = done.get(&(demand, pin)) {
        return known;
    }
    let [zeros, ones] = demand.map(|part| bdd.cofactors(part, pin));
    let halves = [0, 1].map(|side| branches(bdd, [zeros[side], ones[side]], later, done));
    done.insert((demand, pin), halves[0] + halves[1]);
    halves[0] + halves[1]
}
