//! What is asked, what answers it, and how much work may go into it.
//!
//! A function of up to six inputs is a `u64` whose bit `m` is its value at minterm `m`, and a
//! wider one a `Word`. The first input is the most significant bit of `m`.

use std::ops::{BitAnd, BitOr, Not};

use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::value::Value;
use altsim_circuit::word::{Word, set_bits};
use altsim_proof::sat::Limits;

use crate::support::word_of;

/// Up to here, all limiting functions can be listed.
pub const MOST_INPUTS: usize = 6;
/// Beyond this, 2-asummability no longer makes a threshold function.
pub(super) const MOST_WIDE_INPUTS: usize = 8;

/// A truth table.
pub trait Table:
    Copy + Eq + BitAnd<Output = Self> + BitOr<Output = Self> + Not<Output = Self>
{
    /// How many of its parts are in use.
    const PARTS: usize;
    /// Its values at 64 minterms.
    fn part(&self, at: usize) -> u64;
    fn tabulate(inputs: usize, is_one: impl Fn(usize) -> bool) -> Self;
}

impl Table for u64 {
    const PARTS: usize = 1;

    fn part(&self, _: usize) -> u64 {
        *self
    }

    fn tabulate(inputs: usize, is_one: impl Fn(usize) -> bool) -> Self {
        tabulate(inputs, is_one)
    }
}

impl Table for Word {
    const PARTS: usize = (1 << MOST_WIDE_INPUTS) / 64;

    fn part(&self, at: usize) -> u64 {
        self.0[at]
    }

    fn tabulate(inputs: usize, is_one: impl Fn(usize) -> bool) -> Self {
        word_of(1 << inputs, is_one)
    }
}

/// The function that is always 1.
pub(super) fn all_points(inputs: usize) -> u64 {
    u64::MAX >> (64 - (1 << inputs))
}

/// The minterms where a function is 1.
pub fn points<T: Table>(table: T) -> impl Iterator<Item = usize> + Clone {
    (0..T::PARTS).flat_map(move |at| set_bits(table.part(at)).map(move |bit| 64 * at + bit))
}

pub(super) fn has(table: impl Table, point: usize) -> bool {
    table.part(point / 64) >> (point % 64) & 1 == 1
}

/// At how many minterms it is 1.
pub(super) fn count<T: Table>(table: T) -> u32 {
    (0..T::PARTS).map(|at| table.part(at).count_ones()).sum()
}

pub(super) fn tabulate(inputs: usize, is_one: impl Fn(usize) -> bool) -> u64 {
    (0..1 << inputs).fold(0, |table, point| table | u64::from(is_one(point)) << point)
}

/// A function that is free where it is neither on nor off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartialFunction<T = u64> {
    pub(super) on: T,
    pub(super) off: T,
}

impl<T: Table> PartialFunction<T> {
    pub fn of(values: &[Value]) -> Self {
        let inputs = values.len().ilog2() as usize;
        Self {
            on: T::tabulate(inputs, |point| values[point] == Value::One),
            off: T::tabulate(inputs, |point| values[point] == Value::Zero),
        }
    }

    pub(super) fn cares(self) -> T {
        self.on | self.off
    }

    /// Where `table` disagrees with it.
    pub fn errors_of(self, table: T) -> T {
        self.on & !table | self.off & table
    }

    /// Each point that is not free, with its value.
    pub(super) fn rows(self) -> Vec<(usize, bool)> {
        let rows = points(self.cares()).map(|point| (point, has(self.on, point)));
        rows.collect()
    }
}

/// How the first level may fail.
#[derive(Clone, Copy, Debug, Default)]
pub struct FaultAssumption {
    /// How many elements at once.
    pub most: usize,
    /// The value at which they stick; none for either.
    pub stuck: Option<bool>,
}

impl FaultAssumption {
    pub(super) fn is_one_way(self) -> bool {
        self.most > 0 && self.stuck.is_some()
    }

    /// How many elements must tell a 1 of the function from a 0 (Theorem 1 and the corollary).
    pub(super) fn distance(self) -> usize {
        self.most * if self.stuck.is_some() { 1 } else { 2 } + 1
    }
}

#[derive(Clone, Debug)]
pub(super) struct ToleranceProblem<T = u64> {
    pub(super) inputs: usize,
    pub(super) outputs: Vec<PartialFunction<T>>,
    pub(super) faults: FaultAssumption,
    /// Whether the output elements may read the inputs too.
    pub(super) direct_inputs: bool,
}

impl<T> ToleranceProblem<T> {
    /// How many pins of an output element come before the first level's.
    pub(super) fn direct_pins(&self) -> usize {
        if self.direct_inputs { self.inputs } else { 0 }
    }
}

#[derive(Clone, Debug)]
pub(super) struct TwoLevelNetwork<T = u64> {
    /// The first level.
    pub(super) elements: Vec<T>,
    /// A weight for each direct input, and then for each element.
    pub(super) outputs: Vec<Threshold>,
}

/// Work is counted in steps of inner loops rather than in time, so that results repeat.
pub(super) struct Budget {
    steps: u64,
    limits: Limits,
}

/// The budget or the time ran out, or numbers outgrew 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct GaveUp;

impl Budget {
    pub(super) fn new(steps: u64, limits: &Limits) -> Self {
        Self {
            steps,
            limits: limits.clone(),
        }
    }

    pub(super) fn spend(&mut self, steps: usize) -> Result<(), GaveUp> {
        self.steps = self.steps.saturating_sub(steps as u64);
        match self.steps == 0 || self.limits.is_expired() {
            true => Err(GaveUp),
            false => Ok(()),
        }
    }
}
