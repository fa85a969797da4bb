//! From what was proved of each class of equivalent faults to lists, counts and a table.

use std::sync::Arc;

use altsim_circuit::design::Design;
use altsim_circuit::fault::{Fault, Verdict};
use altsim_circuit::netlist::Netlist;

use crate::report::coverage::Coverage;
use crate::report::verdict_table::VerdictTable;

/// A further column of the fault CSV: its title, and a class's cell.
pub(super) type Column<T> = (&'static str, fn(&T) -> String);

/// A result for each class of the design's fault list.
pub(super) struct ClassResults<'a, T> {
    design: &'a Arc<Design>,
    results: Arc<Vec<T>>,
}

impl<'a, T: Send + Sync + 'static> ClassResults<'a, T> {
    pub(super) fn new(design: &'a Arc<Design>, results: Vec<T>) -> Self {
        let results = Arc::new(results);
        Self { design, results }
    }

    /// The names of the faults whose results are `chosen`.
    pub(super) fn names(&self, chosen: impl Fn(&T) -> bool) -> Vec<String> {
        let faults = &self.design.faults;
        (self.design).fault_names(|fault| chosen(&self.results[faults.class_of(fault)]))
    }

    pub(super) fn grade(
        &self,
        alternating: bool,
        verdict: fn(&T) -> Verdict,
        columns: &[Column<T>],
    ) -> (Coverage, VerdictTable) {
        let design = self.design;
        let by_class: Vec<Verdict> = self.results.iter().map(verdict).collect();
        let (netlist, rules) = (&design.netlist, &design.rules);
        let coverage = Coverage::of_list(netlist, rules, alternating, &design.faults, &by_class);
        let mut table = VerdictTable::new(design, by_class);
        for &(title, cell) in columns {
            let (design, results) = (Arc::clone(design), Arc::clone(&self.results));
            table.add_column(title, move |fault| {
                cell(&results[design.faults.class_of(fault)])
            });
        }
        (coverage, table)
    }
}

pub(super) fn names(netlist: &Netlist, faults: &[Fault]) -> Vec<String> {
    faults.iter().map(|fault| fault.name(netlist)).collect()
}
