//! Several faults in one circuit at once.

use super::flip::Flip;
use super::selection::model_of;
use super::{Fault, FaultList, Model};
use crate::error::{Error, Result, quoted};
use crate::netlist::Netlist;

#[derive(Clone, Debug, Default)]
pub struct Case {
    pub faults: Vec<Fault>,
    pub flips: Vec<Flip>,
}

impl Case {
    /// The faults with these names, of any model.
    pub fn find(netlist: &Netlist, names: &[String]) -> Result<Self> {
        let (flips, lasting): (Vec<&str>, Vec<&str>) =
            (names.iter().map(String::as_str)).partition(|name| Flip::is_name(name));
        let models: Vec<Model> = lasting.iter().filter_map(|name| model_of(name)).collect();
        let list = FaultList::new(netlist, &models);
        let mut faults = Vec::new();
        for (name, index) in lasting
            .iter()
            .zip(list.find_all(netlist, lasting.iter().copied()))
        {
            let unknown = || Error::new(format!("the netlist has no fault {}", quoted(name)));
            let fault = list.faults()[index.ok_or_else(unknown)?];
            let opposite = match fault {
                Fault::Stem(net, value) => Fault::Stem(net, !value),
                Fault::Branch(load, value) => Fault::Branch(load, !value),
                Fault::Open(transistor) => Fault::On(transistor),
                Fault::On(transistor) => Fault::Open(transistor),
                Fault::SlowStem(net, value) => Fault::SlowStem(net, !value),
                Fault::SlowBranch(load, value) => Fault::SlowBranch(load, !value),
            };
            if faults.contains(&opposite) {
                let (name, opposite) = (quoted(name), quoted(&opposite.name(netlist)));
                return Err(Error::new(format!(
                    "{opposite} and {name} exclude each other"
                )));
            }
            if !faults.contains(&fault) {
                faults.push(fault);
            }
        }
        Ok(Self {
            faults,
            flips: Flip::find_all(netlist, flips.into_iter().map(|name| (name, 0)))?,
        })
    }

    /// The names of its faults, separated by commas.
    pub fn name(&self, netlist: &Netlist) -> String {
        let faults = self.faults.iter().map(|fault| fault.name(netlist));
        let flips = self.flips.iter().map(|flip| flip.name(netlist));
        faults.chain(flips).collect::<Vec<_>>().join(",")
    }
}
