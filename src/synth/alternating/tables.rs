//! Truth tables: their self-dual forms, and two-level covers of them.
//!
//! Unlike those of `netlist::primes`, these covers reuse one output's products for the next.

use altsim_circuit::error::Result;
use altsim_circuit::value::Value;
use altsim_engine::logic::Lit;

use super::graph::RewriteGraph;
use crate::Specification;

/// By output, then by minterm, the first input most significant. X is a don't-care.
pub(crate) type Tables = Vec<Vec<Value>>;

const MOST_TABLE_INPUTS: usize = 16;
const MOST_TABLE_VALUES: usize = 1 << 22;
const MOST_PRODUCTS: usize = 4000;

/// None if they would be too large to cover.
pub(crate) fn small_tables(specification: &Specification) -> Result<Option<Tables>> {
    let size = specification.netlist.size();
    let is_small = (1..=MOST_TABLE_INPUTS).contains(&size.inputs)
        && size.outputs <= MOST_TABLE_VALUES >> size.inputs;
    is_small
        .then(|| specification.truth_tables(size.inputs))
        .transpose()
}

pub(super) fn duals(tables: &Tables) -> Tables {
    let dual = |table: &Vec<Value>| table.iter().rev().map(|&value| !value).collect();
    tables.iter().map(dual).collect()
}

/// With the don't-cares that self-duality settles filled in; none if no filling is self-dual.
pub(super) fn self_dual(tables: &Tables) -> Option<Tables> {
    // Without an input nothing can alternate, not even an output that is free.
    if tables[0].len() == 1 {
        return None;
    }
    let merged = |(&own, dual): (&Value, Value)| match (own, dual) {
        (Value::X, value) | (value, Value::X) => Some(value),
        _ => (own == dual).then_some(own),
    };
    (tables.iter().zip(duals(tables)))
        .map(|(table, dual)| table.iter().zip(dual).map(merged).collect())
        .collect()
}

/// Theorem 2.2, with the period clock as one more input, the last.
pub(super) fn clocked(tables: &Tables) -> Tables {
    (tables.iter().zip(duals(tables)))
        .map(|(table, dual)| table.iter().zip(dual).flat_map(|(&a, b)| [a, b]).collect())
        .collect()
}

/// The minterms `row` with `row & !free == value`.
#[derive(Clone, Copy, PartialEq, Eq)]
struct MintermCube {
    value: usize,
    free: usize,
}

impl MintermCube {
    /// Its minterms as words of a set: each word's index, and its bits.
    fn words(self) -> impl Iterator<Item = (usize, u64)> {
        let low = (0..6).filter(|bit| self.free >> bit & 1 == 1);
        let mask = low.fold(1u64 << (self.value & 63), |mask, bit| {
            mask | mask << (1 << bit)
        });
        let high = self.free >> 6;
        let subsets =
            std::iter::successors(Some(high), move |&set| (set > 0).then(|| (set - 1) & high));
        subsets.map(move |set| (self.value >> 6 | set, mask))
    }

    fn count_in(self, set: &[u64]) -> u32 {
        self.words()
            .map(|(at, mask)| (set[at] & mask).count_ones())
            .sum()
    }

    fn meets(self, set: &[u64]) -> bool {
        self.words().any(|(at, mask)| set[at] & mask != 0)
    }

    /// The cube on the other side of one literal.
    fn across(self, bit: usize) -> Self {
        Self {
            value: self.value ^ 1 << bit,
            ..self
        }
    }

    /// A prime implicant around `row`. Each literal dropped is the one that gains most of `open`.
    fn prime(row: usize, width: usize, zeros: &[u64], open: &[u64]) -> Self {
        let mut cube = Self {
            value: row,
            free: 0,
        };
        let mut bits: Vec<usize> = (0..width).collect();
        loop {
            bits.retain(|&bit| cube.free >> bit & 1 == 0 && !cube.across(bit).meets(zeros));
            let merit = |&bit: &usize| {
                let beyond = cube.across(bit);
                let room = bits
                    .iter()
                    .filter(|&&next| next != bit && !beyond.across(next).meets(zeros));
                (beyond.count_in(open), room.count())
            };
            let Some(bit) = bits.iter().copied().max_by_key(merit) else {
                return cube;
            };
            cube.free |= 1 << bit;
            cube.value &= !cube.free;
        }
    }
}

fn set_of(table: &[Value], wanted: Value) -> Vec<u64> {
    let word = |rows: &[Value]| {
        rows.iter()
            .rev()
            .fold(0, |all, &value| all << 1 | u64::from(value == wanted))
    };
    table.chunks(64).map(word).collect()
}

/// A sum of prime implicants for each output, shared where they can be, and the tables with the
/// values that these give to the don't-cares. None if it takes too many products.
pub(super) fn sum_of_products(tables: &Tables) -> Option<(RewriteGraph, Tables)> {
    let width = tables[0].len().ilog2() as usize;
    let (mut graph, mut filled) = (RewriteGraph::new(width), Tables::new());
    let mut products: Vec<(MintermCube, Lit)> = Vec::new();
    for table in tables {
        let (zeros, mut open) = (set_of(table, Value::Zero), set_of(table, Value::One));
        let mut cubes: Vec<MintermCube> = Vec::new();
        let mut take = |cube: MintermCube, open: &mut [u64]| {
            cube.words().for_each(|(at, mask)| open[at] &= !mask);
            cubes.push(cube);
        };
        let mut usable: Vec<MintermCube> = products.iter().map(|&(cube, _)| cube).collect();
        usable.retain(|cube| !cube.meets(&zeros));
        // Minterms with few neighbours lie in few primes, so they choose first.
        let mut rows: Vec<usize> = (0..table.len())
            .filter(|&row| table[row] == Value::One)
            .collect();
        rows.sort_by_cached_key(|row| {
            (0..width)
                .filter(|bit| table[row ^ 1 << bit] != Value::Zero)
                .count()
        });
        for row in rows {
            if open[row / 64] >> (row % 64) & 1 == 0 {
                continue;
            }
            let prime = MintermCube::prime(row, width, &zeros, &open);
            let known = usable
                .iter()
                .copied()
                .filter(|cube| row & !cube.free == cube.value);
            let gain = |cube: &MintermCube| cube.count_in(&open);
            let cube = known
                .max_by_key(gain)
                .filter(|known| 2 * gain(known) > gain(&prime));
            if cube.is_none() {
                let bound = (0..width).filter(|bit| prime.free >> bit & 1 == 0);
                let literal =
                    |bit| Lit::input(width - 1 - bit).inverted_if(prime.value >> bit & 1 == 0usize);
                products.push((prime, graph.and(bound.map(literal).collect())));
            }
            if products.len() > MOST_PRODUCTS {
                return None;
            }
            take(cube.unwrap_or(prime), &mut open);
        }
        let mut ones = vec![0; zeros.len()];
        (cubes.iter().flat_map(|cube| cube.words())).for_each(|(at, mask)| ones[at] |= mask);
        filled.push(
            (0..table.len())
                .map(|row| (ones[row / 64] >> (row % 64) & 1 == 1).into())
                .collect(),
        );
        let terms = products.iter().filter(|(cube, _)| cubes.contains(cube));
        let sum = graph.or(terms.map(|&(_, lit)| lit).collect());
        graph.outputs.push(sum);
    }
    Some((graph.tidy(), filled))
}

/// A sum of products and a product of sums.
pub(crate) fn covers(wanted: &Tables) -> Vec<(RewriteGraph, Tables)> {
    let sums = sum_of_products(&duals(wanted));
    let sums = sums.map(|(graph, filled)| (graph.dual(), duals(&filled)));
    let mut both: Vec<_> = sum_of_products(wanted).into_iter().chain(sums).collect();
    both.sort_by_key(|(graph, _)| graph.size());
    both
}
