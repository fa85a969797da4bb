//! What every search is given: one netlist and its faults, compiled.

use altsim_circuit::error::Result;
use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::value::Value;
use altsim_engine::logic::{Injection, Logic};
use altsim_engine::sim::combinational;

use super::{Options, Step};

pub(super) struct Problem<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) options: &'a Options,
    pub(super) logic: Logic,
    pub(super) faults: Vec<Fault>,
    pub(super) injections: Vec<Injection>,
    /// Whether a detection may depend on earlier steps.
    pub(super) has_memory: bool,
}

impl<'a> Problem<'a> {
    pub(super) fn new(
        netlist: &'a Netlist,
        faults: Vec<Fault>,
        options: &'a Options,
    ) -> Result<Self> {
        let logic = Logic::new(netlist, &options.rules, combinational::FORM)?;
        Ok(Self::on(netlist, logic, faults, options))
    }

    /// On a network of the netlist that has been compiled already.
    pub(super) fn on(
        netlist: &'a Netlist,
        logic: Logic,
        faults: Vec<Fault>,
        options: &'a Options,
    ) -> Self {
        let inject = |&fault: &Fault| logic.injection(netlist, fault);
        let injections: Vec<Injection> = faults.iter().map(inject).collect();
        // A stage floats only if one of its transistors never conducts.
        let remembers = |pair| {
            matches!(
                pair,
                (
                    &(Fault::Open(_) | Fault::Branch(..)),
                    &Injection::Stage { .. }
                ) | (_, &Injection::Slow(_))
            )
        };
        let remembers = logic.launch.is_none() && faults.iter().zip(&injections).any(remembers);
        Self {
            netlist,
            options,
            has_memory: !logic.states.is_empty() || remembers,
            logic,
            faults,
            injections,
        }
    }

    /// The numbers of all its faults.
    pub(super) fn every_fault(&self) -> Vec<u32> {
        (0..self.faults.len() as u32).collect()
    }

    pub(super) fn simulator(&self) -> combinational::Simulator<'_> {
        let options = self.options;
        let robust = options.rules.robust && self.has_memory;
        combinational::Simulator::new(&self.logic, options.alternating, robust, options.simd)
    }

    pub(super) fn random_steps(&self, count: usize) -> Vec<Step> {
        let mut random = fastrand::Rng::with_seed(self.options.seed);
        let mut value = |held: &Option<bool>| Value::from(held.unwrap_or_else(|| random.bool()));
        let step = |_| self.options.held.iter().map(&mut value).collect();
        (0..count).map(step).collect()
    }
}
