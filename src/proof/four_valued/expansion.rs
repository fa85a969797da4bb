//! A function's four components and its Boolean differences, as sums of products.
//!
//! F is D where its first half is 1 and its second is 0, and likewise for the other three. So each
//! component is the product of two ordinary sums, those of F or of its complement, multiplied out.

use std::collections::{BTreeMap, BTreeSet};

use altsim_circuit::error::Result;

use super::{B4, Function};
use crate::sat::cubes::Solutions;
use crate::sat::{Bit, Encoder, Formula, Past, Trit};

/// The most products in a sum, before those that others absorb are dropped.
pub const MOST_TERMS: usize = 10_000;

/// A sum of products. A factor is an input's position and the value that it must have, and a
/// product's factors are in input order. The empty sum is 0, and the empty product 1.
pub type Sum<Value> = Vec<Vec<(usize, Value)>>;

impl Function<'_> {
    /// F⁰, F¹, F* and F̄* of the output at position `output`, in terms of the inputs' components:
    /// the factor `(i, B4::D)` is xᵢ*. None if they take over 10,000 products each to build.
    pub fn component_sums(&self, output: usize) -> Result<Option<[Sum<B4>; 4]>> {
        let (logic, mut encoder) = (self.logic()?, Encoder::default());
        let inputs = encoder.formula.known_trits(logic.input_count);
        let frame = encoder.frame(&logic, inputs.clone(), Past::UNKNOWN);
        let value = encoder.value(frame, logic.outputs[output]);
        let sums = [false, true].map(|bit| sum(&encoder.formula, &inputs, value.is(bit)));
        let [Some(zero), Some(one)] = &sums else {
            return Ok(None);
        };
        let halves = [(zero, zero), (one, one), (one, zero), (zero, one)].into_iter();
        let components = halves.map_while(|(first, second)| multiplied(first, second));
        Ok(Vec::from_iter(components).try_into().ok())
    }

    /// The Boolean difference of the output at position `output` by the input at `input`, as an
    /// irredundant sum of prime products of the other inputs. None if there are over 10,000.
    pub fn difference_sum(&self, output: usize, input: usize) -> Result<Option<Sum<bool>>> {
        let (logic, mut encoder) = (self.logic()?, Encoder::default());
        let inputs = encoder.formula.known_trits(logic.input_count);
        let [low, high] = [Bit::FALSE, Bit::TRUE].map(|bit| {
            let mut inputs = inputs.clone();
            inputs[input] = bit.into();
            let frame = encoder.frame(&logic, inputs, Past::UNKNOWN);
            encoder.value(frame, logic.outputs[output])
        });
        let differs = encoder.formula.differ(low, high);
        Ok(sum(&encoder.formula, &inputs, differs))
    }
}

fn sum(formula: &Formula, inputs: &[Trit], goal: Bit) -> Option<Sum<bool>> {
    let solutions = Solutions::new(formula, goal, Default::default())?;
    (solutions.cube_count().ok()).filter(|&count| count <= MOST_TERMS as u64)?;
    let factors = (0..inputs.len()).flat_map(|input| [(input, false), (input, true)]);
    let factors = BTreeMap::from_iter(factors.map(|(at, bit)| (inputs[at].is(bit), (at, bit))));
    let product = |cube: &Vec<Bit>| BTreeSet::from_iter(cube.iter().map(|bit| factors[bit]));
    let products = BTreeSet::from_iter(solutions.cubes().iter().map(product));
    Some(products.into_iter().map(Vec::from_iter).collect())
}

/// The points of B4ⁿ whose first halves are in `first`, and whose second halves are in `second`.
fn multiplied(first: &Sum<bool>, second: &Sum<bool>) -> Option<Sum<B4>> {
    let (mut terms, mut left) = (BTreeSet::new(), MOST_TERMS);
    for (before, after) in first
        .iter()
        .flat_map(|a| second.iter().map(move |b| (a, b)))
    {
        let mut halves: BTreeMap<usize, [Option<bool>; 2]> = BTreeMap::new();
        for (half, product) in [before, after].into_iter().enumerate() {
            for &(input, bit) in product {
                halves.entry(input).or_default()[half] = Some(bit);
            }
        }
        // An input with one half free is either of two elements.
        let free = halves.values().filter(|both| both.contains(&None)).count();
        let count = 1usize.checked_shl(free as u32)?;
        left = left.checked_sub(count)?;
        for mut choice in 0..count {
            let mut choose = || {
                let bit = choice & 1 == 1;
                choice >>= 1;
                bit
            };
            let factors = (halves.iter())
                .map(|(&input, both)| (input, both.map(|half| half.unwrap_or_else(&mut choose))));
            terms.insert((halves.len(), Vec::from_iter(factors)));
        }
    }
    // Shortest first, so that whatever absorbs a term is there before it.
    let mut kept: Sum<[bool; 2]> = Vec::new();
    for (length, term) in terms {
        let mut shorter = kept.iter().take_while(|other| other.len() < length);
        if !shorter.any(|other| other.iter().all(|factor| term.contains(factor))) {
            kept.push(term);
        }
    }
    let element = |(input, halves): (usize, [bool; 2])| {
        let [first, second] = halves.map(|bit| u64::from(bit).wrapping_neg());
        (input, B4::new(first, second))
    };
    let products = kept.into_iter().map(|term| term.into_iter().map(element));
    Some(products.map(Vec::from_iter).collect())
}
