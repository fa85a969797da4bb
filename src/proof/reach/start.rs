//! Where the searches begin: after a reset, and under assumptions.

use std::time::Duration;

use altsim_circuit::error::{Error, Result, counted};
use altsim_circuit::fault::Fault;
use altsim_circuit::value::Value;
use altsim_circuit::word::Signal;
use altsim_engine::logic::Lit;
use altsim_engine::sim::sequential::Batch;

use super::induction::LONGEST_WINDOW;
use super::{Machine, explicit, unroll};
use crate::sat::{Limits, Satisfiability};

impl Machine<'_> {
    /// The same machine, whose sequences all begin with the `reset` steps. If a limit leaves it
    /// open whether any sequence counts after those, the machine decides nothing.
    ///
    /// # Errors
    ///
    /// If next to no sequence counts after those, so that anything could be proved.
    pub fn starting_with(mut self, reset: Vec<Vec<Value>>) -> Result<Self> {
        if !reset.is_empty() {
            self.reset = reset;
            self.start = state_in(&self.through_reset(&[None]), 0);
            self.graph = explicit::fault_free(&self, &self.start);
        }
        let length = self.watch.window.min(LONGEST_WINDOW) + 2;
        let admits = match self.watch.has_premises() {
            true => unroll::admits(&self, length),
            false => Satisfiability::Sat,
        };
        if admits == Satisfiability::Unknown {
            // The exact search needs no solver, and would prove anything of no sequences.
            self.bounds.limits = Limits::new(None, Some(Duration::ZERO));
        } else if admits == Satisfiability::Unsat {
            let what = match (self.watch.is_calm, self.watch.assumed.is_empty()) {
                (false, _) => "breaks --assume",
                (true, false) => "breaks --assume or raises the alarm",
                (true, true) => "raises the alarm",
            };
            let cause = format!(
                "without faults, every sequence {what} within {}",
                counted(length, "vector")
            );
            return Err(Error::in_options(cause));
        }
        Ok(self)
    }

    /// An input that is assumed is as good as held, which no method has to search for.
    pub(super) fn hold_assumed_inputs(&mut self) {
        let network = &self.simulator.network;
        for &(output, value) in self
            .watch
            .assumed
            .iter()
            .filter(|_| !self.watch.alternating)
        {
            let mut lit = network.observed[output];
            while let [input] = network.nodes[lit.node()].pins() {
                lit = input.inverted_if(lit.is_inverted());
            }
            let input = lit.node().checked_sub(Lit::input(0).node());
            if let Some(held) = input.and_then(|input| self.held.get_mut(input)) {
                held.get_or_insert(value != lit.is_inverted());
            }
        }
    }

    /// Up to 512 machines after `vectors`, each with its fault from power-up.
    pub(super) fn through(
        &self,
        faults: &[Option<Fault>],
        vectors: impl IntoIterator<Item = impl AsRef<[Value]>>,
    ) -> Batch<'_> {
        let overrides =
            |fault: &Option<Fault>| self.network().overrides(self.netlist, fault.as_slice());
        let overrides = Vec::from_iter(faults.iter().map(overrides));
        let mut batch = self.simulator.batch();
        batch.inject(overrides.iter().map(Vec::as_slice));
        for vector in vectors {
            for (input, &value) in batch.inputs_mut().iter_mut().zip(vector.as_ref()) {
                *input = Signal::splat(value);
            }
            batch.step();
        }
        batch
    }

    /// The same after the reset.
    pub(super) fn through_reset(&self, faults: &[Option<Fault>]) -> Batch<'_> {
        self.through(
            faults,
            self.reset.iter().flat_map(|step| self.watch.periods(step)),
        )
    }

    /// The state after the reset, with `fault` from power-up.
    pub(super) fn after_reset(&self, fault: Option<Fault>) -> Vec<Value> {
        match fault.is_none() || self.reset.is_empty() || self.bounds.limits.is_expired() {
            true => self.start.clone(),
            false => state_in(&self.through_reset(&[fault]), 0),
        }
    }
}

pub(super) fn state_in(batch: &Batch, lane: usize) -> Vec<Value> {
    batch.state().iter().map(|state| state.get(lane)).collect()
}
