//! Ports, faults and verdicts by name.

use crate::fault::{FaultList, Verdict, Verdicts};
use crate::netlist::{Netlist, Ports};
use crate::rules::Rules;

impl Netlist {
    /// The inputs, in the order of a vector's values. Under scan the flip-flops follow the ports.
    pub fn input_names(&self, rules: &Rules) -> Vec<String> {
        Ports::new(self, rules.scan).input_names
    }

    /// The outputs, likewise.
    pub fn output_names(&self, rules: &Rules) -> Vec<String> {
        Ports::new(self, rules.scan).output_names
    }
}

impl FaultList {
    /// The name of each fault, in order: `n/sa0`, `n->g:2/sa1`, `t/open`.
    pub fn names(&self, netlist: &Netlist) -> impl ExactSizeIterator<Item = String> {
        (0..self.len()).map(move |index| self.name(netlist, index))
    }

    /// The position of the fault called `name`. It takes a pass over the list.
    pub fn position(&self, netlist: &Netlist, name: &str) -> Option<usize> {
        self.find_all(netlist, [name].into_iter())[0]
    }

    /// The faults whose names `keep` accepts, in the same order.
    #[must_use]
    pub fn select(&self, netlist: &Netlist, mut keep: impl FnMut(&str) -> bool) -> Self {
        self.filtered(|_, fault| keep(&fault.name(netlist)))
    }
}

impl Verdicts<'_> {
    /// The verdict on the fault called `name`. For many faults, [`named`](Self::named) is faster.
    pub fn find(&self, netlist: &Netlist, name: &str) -> Option<&Verdict> {
        let index = self.list.position(netlist, name)?;
        Some(&self.by_class[self.list.class_of(index)])
    }

    /// Each fault's name and verdict, in the order of the list.
    pub fn named(&self, netlist: &Netlist) -> impl ExactSizeIterator<Item = (String, &Verdict)> {
        self.list.names(netlist).zip(self.iter())
    }
}
