//! What might be wrong with a part: classes of equivalent faults, or bit flips.

use altsim_circuit::fault::FaultList;
use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::support::rows::Rows;

pub enum Suspects<'a> {
    /// With the positions in the list of each class's members.
    Faults(&'a FaultList, Rows<u32>),
    Flips(Vec<Flip>),
}

impl<'a> Suspects<'a> {
    pub fn faults(list: &'a FaultList) -> Self {
        let members = (0..list.len()).map(|index| (list.class_of(index), index as u32));
        Self::Faults(list, Rows::group(list.class_count(), members))
    }

    pub fn class_count(&self) -> usize {
        match self {
            Self::Faults(_, members) => members.len(),
            Self::Flips(flips) => flips.len(),
        }
    }

    /// How many faults a class holds.
    pub fn size(&self, class: u32) -> usize {
        match self {
            Self::Faults(_, members) => members[class as usize].len(),
            Self::Flips(_) => 1,
        }
    }

    /// Every member of a class. The first stands for it.
    pub fn names(&self, netlist: &Netlist, class: u32) -> Vec<String> {
        match self {
            Self::Faults(list, members) => (members[class as usize].iter())
                .map(|&index| list.name(netlist, index as usize))
                .collect(),
            Self::Flips(flips) => vec![flips[class as usize].name(netlist)],
        }
    }

    /// One circuit with a fault of each of `classes`.
    pub fn case(&self, classes: &[u32]) -> Case {
        let mut case = Case::default();
        for &class in classes {
            match self {
                Self::Faults(list, members) => {
                    (case.faults).push(list.faults()[members[class as usize][0] as usize]);
                }
                Self::Flips(flips) => case.flips.push(flips[class as usize]),
            }
        }
        case
    }

    /// Whether the two cannot be in one circuit, as a line has only one fault.
    pub(super) fn clash(&self, netlist: &Netlist, a: u32, b: u32) -> bool {
        match self.case(&[a, b]).faults[..] {
            [a, b] => {
                let [a, b] = [a, b].map(|fault| fault.describe(netlist));
                (a.site, a.load, a.pin) == (b.site, b.load, b.pin)
            }
            _ => a == b,
        }
    }
}
