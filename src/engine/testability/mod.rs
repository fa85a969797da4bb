//! How hard each net is to control and to observe, and where test points would help.
//!
//! [`estimate`] works from the structure alone. The simulator then measures what random vectors
//! do, and judges every test point that [`points`] proposes. [`least`] chooses points by the
//! structure alone.

mod equations;
mod estimate;
mod gates;
pub mod least;
mod measure;
pub mod points;
pub mod scan;
mod scoap;
#[cfg(test)]
mod tests;

use std::num::NonZeroU32;

pub(crate) use estimate::Estimates;
pub use measure::{Cost, Probability};

use crate::sim;
use altsim_circuit::error::Result;
use altsim_circuit::fault::{Fault, FaultList, Verdicts};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::vectors::Stimulus;

/// The random vectors by which things are measured.
#[derive(Clone, Debug)]
pub struct RandomRun {
    pub vectors: NonZeroU32,
    pub seed: u64,
    pub options: sim::Options,
}

impl RandomRun {
    /// Counts each fault's detections up to `n_detect`.
    fn run<'a>(
        &self,
        netlist: &Netlist,
        faults: &'a FaultList,
        n_detect: NonZeroU32,
    ) -> Result<sim::Outcome<'a>> {
        let stimulus = Stimulus::Random {
            count: self.vectors.get().into(),
            seed: self.seed,
        };
        let options = sim::Options {
            n_detect,
            ..self.options.clone()
        };
        sim::simulate(netlist, faults, &stimulus, &options)
    }
}

/// What the structure says.
pub struct Structure {
    /// SCOAP's combinational measures, which count gates.
    pub gates: Estimates<Cost>,
    /// Its sequential ones, which count clock cycles; none without clocked state.
    pub cycles: Option<Estimates<Cost>>,
    pub probabilities: Estimates<Probability>,
}

pub struct Analysis<'a> {
    /// None if there are transistors, memories, loops of gates, or more than one phase.
    pub structure: Option<Structure>,
    /// With every detection counted.
    pub verdicts: Verdicts<'a>,
    pub warnings: Vec<String>,
}

impl<'a> Analysis<'a> {
    pub fn new(netlist: &Netlist, faults: &'a FaultList, random_run: &RandomRun) -> Result<Self> {
        let outcome = random_run.run(netlist, faults, random_run.vectors)?;
        let rules = &random_run.options.rules;
        let is_clocked = rules.is_clocked(netlist);
        let is_plain = netlist.transistors().is_empty() && netlist.check_plain_gates("").is_ok();
        let structure = (is_plain && (rules.scan || netlist.has_one_phase())).then(|| Structure {
            gates: Estimates::combinational(netlist, rules),
            cycles: is_clocked.then(|| Estimates::sequential(netlist, rules)),
            probabilities: Estimates::probabilities(netlist, rules),
        });
        Ok(Self {
            structure,
            verdicts: outcome.verdicts,
            warnings: outcome.warnings,
        })
    }

    /// The estimated probability that a random vector detects `fault`, and the SCOAP cost of its
    /// test.
    pub fn estimated(&self, netlist: &Netlist, fault: Fault) -> Option<(Probability, Cost)> {
        let Structure {
            gates,
            probabilities,
            ..
        } = self.structure.as_ref()?;
        (probabilities.detection(netlist, fault)).zip(gates.detection(netlist, fault))
    }

    /// The classes of the list, hardest first: by their detections, then by the estimates.
    pub fn hardest(&self, netlist: &Netlist) -> Vec<(usize, Fault)> {
        let mut classes: Vec<_> = self.verdicts.list.representatives().enumerate().collect();
        classes.sort_by_cached_key(|&(class, fault)| {
            // The bits of floats that are not negative are in the order of their values.
            let estimated = self.estimated(netlist, fault);
            let estimated =
                estimated.map(|(probability, cost)| (probability.0.to_bits(), !cost.0.to_bits()));
            (self.verdicts.by_class[class].detections, estimated)
        });
        classes
    }
}
