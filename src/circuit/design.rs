//! A netlist with the faults to grade, and the rules by which it behaves.

use crate::fault::FaultList;
use crate::netlist::Netlist;
use crate::rules::Rules;

/// The circuit that a job works on.
pub struct Design {
    /// With its CMOS cells, if they were asked for or implied.
    pub netlist: Netlist,
    /// The netlist as drawn, if it was given CMOS cells or observed points.
    pub without_cells: Option<Netlist>,
    pub faults: FaultList,
    pub rules: Rules,
}

impl Design {
    /// The netlist without any CMOS cells or observed points that it was given.
    pub fn drawn(&self) -> &Netlist {
        self.without_cells.as_ref().unwrap_or(&self.netlist)
    }

    /// The names of the faults whose positions in the list are `chosen`.
    pub fn fault_names(&self, chosen: impl Fn(usize) -> bool) -> Vec<String> {
        let positions = (0..self.faults.len()).filter(|&fault| chosen(fault));
        positions
            .map(|fault| self.faults.name(&self.netlist, fault))
            .collect()
    }
}
