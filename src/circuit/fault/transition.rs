//! Transition faults (Waicukauski, Lindbloom, Rosen and Iyengar 1987): a line that follows a rise,
//! or a fall, one vector late. It is the AND, or the OR, of what drives it now and what drove it at
//! the previous vector, which is X before the first.

use super::{Fault, FaultList, Model, has_branch_faults, has_stem_faults};
use crate::error::{Error, Result, quoted};
use crate::netlist::{Driver, Kind, Load, NetId, Netlist};
use crate::rules::Rules;

/// Adds the faults of the stem and the branches of `net`. A tie gate's output never changes, and
/// has none.
pub(super) fn push(netlist: &Netlist, net: NetId, faults: &mut Vec<Fault>) {
    let is_tie = matches!(netlist.driver(net), Driver::Element(gate) if matches!(netlist.kind(gate), Kind::Tie(_)));
    if is_tie || !has_stem_faults(netlist, net) {
        return;
    }
    if !netlist.has_pin_sites() || netlist.driver(net) != Driver::Undefined {
        faults.extend([false, true].map(|value| Fault::SlowStem(net, value)));
    }
    if has_branch_faults(netlist, net) {
        for &load in netlist.loads(net) {
            faults.extend([false, true].map(|value| Fault::SlowBranch(load, value)));
        }
    }
}

impl FaultList {
    /// Its transition faults, which come last.
    #[doc(hidden)]
    pub fn transitions(&self) -> &[Fault] {
        let is_other = |fault: &Fault| fault.model() != Model::Transition;
        &self.faults[self.faults.partition_point(is_other)..]
    }
}

/// Fails if some transition fault among `faults` has no meaning in this netlist under `rules`.
pub fn check(netlist: &Netlist, rules: &Rules, faults: &[Fault]) -> Result<()> {
    let is_switch = |load: &Load| matches!(*load, Load::Pin { element, .. } if netlist.kind(element).is_transistor());
    for &fault in faults {
        let (net, loads) = match &fault {
            Fault::SlowStem(net, _) => (*net, netlist.loads(*net)),
            Fault::SlowBranch(load, _) => (netlist.net_of(*load), std::slice::from_ref(load)),
            _ => continue,
        };
        let cause = if rules.robust {
            "transition faults do not go with --robust".to_owned()
        } else if !netlist.schedule().loops.is_empty() {
            "transition faults do not go with transistors that gate themselves".to_owned()
        } else if !netlist.schedule().cuts.is_empty() {
            "transition faults do not go with a loop of gates".to_owned()
        } else if netlist.driver(net) == Driver::Storage || loads.iter().any(is_switch) {
            format!(
                "transition faults lie between gates, but {} is on a transistor: use --model \
                 stuck-open, or choose the gates with --include",
                quoted(&fault.name(netlist))
            )
        } else {
            continue;
        };
        return Err(netlist.error_at(Default::default(), cause));
    }
    Ok(())
}

/// Fails if tests cannot be generated for the transition faults among `faults`.
pub fn check_generation(netlist: &Netlist, rules: &Rules, faults: &FaultList) -> Result<()> {
    if rules.is_clocked(netlist) && !faults.transitions().is_empty() {
        let cause = "with flip-flops, tests for transition faults need --scan";
        return Err(netlist.error_at(Default::default(), cause));
    }
    check(netlist, rules, faults.transitions())
}

/// Fails if there are any among `faults`: no property is proved under them.
pub fn refuse_proofs(faults: &FaultList) -> Result<()> {
    match faults.transitions() {
        [] => Ok(()),
        _ => Err(Error::new(
            "check takes no transition faults: use sim or atpg",
        )),
    }
}
