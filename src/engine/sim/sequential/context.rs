//! What simulation by events and by sweeps both need to know of a span.

use altsim_circuit::value::Value;
use altsim_circuit::word::Word;
use altsim_circuit::word::simd::Simd;

use super::machine::{Defects, FaultyMachine};
use super::network::Network;
use super::span::Span;
use crate::sim::judge::{Judge, Observations};

/// A span, and all else that is the same for each machine that goes through it.
pub(super) struct SpanContext<'a> {
    pub(super) network: &'a Network,
    pub(super) simd: Simd,
    pub(super) span: &'a Span,
    pub(super) defects: &'a Defects,
    pub(super) judge: &'a Judge,
    pub(super) first_cycle: u64,
    pub(super) start: &'a [Value],
    /// The span's cycles, and those of them that end a vector or pair.
    pub(super) valid: Word,
    pub(super) judged: Word,
    /// What a machine shows whose outputs are the good machine's.
    pub(super) good_observations: Observations,
}

impl SpanContext<'_> {
    /// The vector or pair, from 0, that a cycle of the span belongs to.
    pub(super) fn time(&self, cycle: usize) -> u64 {
        (self.first_cycle + cycle as u64) / self.judge.periods() as u64
    }

    pub(super) fn flips(
        &self,
        machine: &FaultyMachine,
    ) -> impl Iterator<Item = (usize, usize)> + Clone {
        (self.defects).flips(machine, self.first_cycle, self.span.cycles)
    }
}
