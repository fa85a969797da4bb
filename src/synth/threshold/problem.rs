//! What is asked, what answers it, and how much work may go into it.
//!
//! A function of up to six inputs is a `u64` whose bit `m` is its value at minterm `m`. The first
//! input is the most significant bit of `m`.

use altsim_circuit::netlist::threshold::Threshold;
use altsim_circuit::value::Value;
use altsim_circuit::word::set_bits;
use altsim_proof::sat::Limits;

pub const MOST_INPUTS: usize = 6;

/// The function that is always 1.
pub(super) fn all_points(inputs: usize) -> u64 {
    u64::MAX >> (64 - (1 << inputs))
}

/// The minterms where a function is 1.
pub fn points(table: u64) -> impl Iterator<Item = usize> + Clone {
    set_bits(table)
}

pub(super) fn has(table: u64, point: usize) -> bool {
    table >> point & 1 == 1
}

pub(super) fn tabulate(inputs: usize, is_one: impl Fn(usize) -> bool) -> u64 {
    (0..1 << inputs).fold(0, |table, point| table | u64::from(is_one(point)) << point)
}

/// A function that is free where it is neither on nor off.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct PartialFunction {
    pub(super) on: u64,
    pub(super) off: u64,
}

impl PartialFunction {
    pub fn of(values: &[Value]) -> Self {
        let inputs = values.len().ilog2() as usize;
        Self {
            on: tabulate(inputs, |point| values[point] == Value::One),
            off: tabulate(inputs, |point| values[point] == Value::Zero),
        }
    }

    pub(super) fn cares(self) -> u64 {
        self.on | self.off
    }

    /// Where `table` disagrees with it.
    pub fn errors_of(self, table: u64) -> u64 {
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
pub(super) struct ToleranceProblem {
    pub(super) inputs: usize,
    pub(super) outputs: Vec<PartialFunction>,
    pub(super) faults: FaultAssumption,
    /// Whether the output elements may read the inputs too.
    pub(super) direct_inputs: bool,
}

impl ToleranceProblem {
    /// How many pins of an output element come before the first level's.
    pub(super) fn direct_pins(&self) -> usize {
        if self.direct_inputs { self.inputs } else { 0 }
    }
}

#[derive(Clone, Debug)]
pub(super) struct TwoLevelNetwork {
    /// The first level.
    pub(super) elements: Vec<u64>,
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
