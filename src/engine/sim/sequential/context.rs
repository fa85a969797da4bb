//! What simulation by events and by sweeps both need to know of a span.

use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::contents::Contents;
use super::flood::FutureValues;
use super::holds::Holds;
use super::machine::{Defects, FaultyMachine};
use super::memory::Traffic;
use super::network::Network;
use super::span::Span;
use crate::sim::judge::{Judge, Observations};

/// A span, and all else that is the same for each machine that goes through it.
pub(super) struct SpanContext<'a> {
    pub(super) network: &'a Network,
    pub(super) holds: &'a Holds,
    pub(super) simd: Simd,
    pub(super) span: &'a Span,
    /// Whether the good machine may have an X in it.
    pub(super) has_x: bool,
    pub(super) defects: &'a Defects,
    pub(super) judge: &'a Judge,
    /// The compared steps before the span, which are its cycles unless time has steps.
    pub(super) first_cycle: u64,
    /// All steps before it.
    pub(super) first_step: u64,
    /// What follows, if machines that X has flooded may be dropped.
    pub(super) future: Option<&'a FutureValues>,
    pub(super) compared: Word,
    pub(super) compared_lanes: Vec<usize>,
    pub(super) contents: &'a Contents,
    pub(super) traffic: &'a Traffic,
    /// The span's cycles, and those of them that end a vector or pair.
    pub(super) valid: Word,
    pub(super) judged: Word,
    /// What a machine shows whose outputs are the good machine's.
    pub(super) good_observations: Observations,
    /// Whether that is nothing.
    pub(super) is_good_silent: bool,
}

impl SpanContext<'_> {
    /// The vector or pair, from 0, that a cycle of the span belongs to.
    pub(super) fn time(&self, cycle: usize) -> u64 {
        let earlier = (self.compared & Word::first_lanes(cycle)).count();
        (self.first_cycle + u64::from(earlier)) / self.judge.periods() as u64
    }

    pub(super) fn flips(
        &self,
        machine: &FaultyMachine,
    ) -> impl Iterator<Item = (usize, usize)> + Clone {
        let flips = (self.defects).flips(machine, self.first_cycle, self.compared_lanes.len());
        flips.map(|(site, cycle)| (site, self.compared_lanes[cycle]))
    }
}
