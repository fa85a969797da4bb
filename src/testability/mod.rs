//! How hard each net is to control and to observe, and where test points would help.
//!
//! [`estimate`] works from the structure alone. The simulator then measures what random vectors
//! do, and judges every test point that [`points`] proposes.

mod estimate;
mod gates;
mod measure;
pub(crate) mod points;
pub(crate) mod scan;
mod scoap;
#[cfg(test)]
mod tests;

use std::num::NonZeroU32;

pub(crate) use estimate::Estimates;
pub(crate) use measure::{Chance, Cost};

use crate::error::Result;
use crate::fault::{Fault, FaultList, Verdicts};
use crate::netlist::Netlist;
use crate::sim;
use crate::vectors::Stimulus;

/// The random vectors by which things are measured.
#[derive(Clone, Debug)]
pub(crate) struct Trial {
    pub(crate) vectors: NonZeroU32,
    pub(crate) seed: u64,
    pub(crate) options: sim::Options,
}

impl Trial {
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
pub(crate) struct Structure {
    /// SCOAP's combinational measures, which count gates.
    pub(crate) gates: Estimates<Cost>,
    /// Its sequential ones, which count clock cycles; none without clocked state.
    pub(crate) cycles: Option<Estimates<Cost>>,
    pub(crate) chances: Estimates<Chance>,
}

pub(crate) struct Analysis<'a> {
    /// None if there are transistors.
    pub(crate) structure: Option<Structure>,
    /// With every detection counted.
    pub(crate) verdicts: Verdicts<'a>,
    pub(crate) warnings: Vec<String>,
}

impl<'a> Analysis<'a> {
    pub(crate) fn new(netlist: &Netlist, faults: &'a FaultList, trial: &Trial) -> Result<Self> {
        let outcome = trial.run(netlist, faults, trial.vectors)?;
        let rules = &trial.options.rules;
        let is_clocked = rules.is_clocked(netlist);
        let structure = netlist.transistors().is_empty().then(|| Structure {
            gates: Estimates::combinational(netlist, rules),
            cycles: is_clocked.then(|| Estimates::sequential(netlist, rules)),
            chances: Estimates::chances(netlist, rules),
        });
        Ok(Self {
            structure,
            verdicts: outcome.verdicts,
            warnings: outcome.warnings,
        })
    }

    /// The estimated chance that a random vector detects `fault`, and the SCOAP cost of its test.
    pub(crate) fn estimated(&self, netlist: &Netlist, fault: Fault) -> Option<(Chance, Cost)> {
        let Structure { gates, chances, .. } = self.structure.as_ref()?;
        (chances.detection(netlist, fault)).zip(gates.detection(netlist, fault))
    }

    /// The classes of the list, hardest first: by their detections, then by the estimates.
    pub(crate) fn hardest(&self, netlist: &Netlist) -> Vec<(usize, Fault)> {
        let mut classes: Vec<_> = self.verdicts.list.representatives().enumerate().collect();
        classes.sort_by_cached_key(|&(class, fault)| {
            // The bits of floats that are not negative are in the order of their values.
            let estimated = self.estimated(netlist, fault);
            let estimated = estimated.map(|(chance, cost)| (chance.0.to_bits(), !cost.0.to_bits()));
            (self.verdicts.by_class[class].detections, estimated)
        });
        classes
    }
}
