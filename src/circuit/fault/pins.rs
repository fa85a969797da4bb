//! Faults by the pins that they lie on, as test tools count and name them: `u1/A/sa0`.
//!
//! A primitive is named after its net, with the pins `I1`, `I2`... and `O`, or `D` and `Q`, as in
//! the fault lists of ITC-99.

use super::{Fault, has_branch_faults, has_stem_faults};
use crate::netlist::{Driver, ElementId, Load, NetId, Netlist};

/// Whether `element` is a gate of its own, and no part of a larger cell.
fn is_alone(netlist: &Netlist, element: ElementId) -> bool {
    (netlist.cell_around(element)).is_none_or(|(_, elements)| elements.len() == 1)
}

/// The input port or output pin that drives `net`.
fn driver_pin(netlist: &Netlist, net: NetId) -> Option<String> {
    let element = match netlist.driver(net) {
        Driver::Input => return Some(netlist.net_name(net).into_owned()),
        Driver::Element(element) => element,
        _ => return None,
    };
    let instance = netlist.load_name(element);
    let own = element.index()..element.index() + 1;
    let mut members = netlist.cell_around(element).map_or(own, |(_, all)| all);
    let pin = match netlist.output_label(net) {
        Some(label) => label,
        None if !is_alone(netlist, element) && instance != netlist.net_name(net) => return None,
        None if members.any(|each| netlist.kind(ElementId::new(each)).is_flip_flop()) => "Q",
        None => "O",
    };
    Some(format!("{instance}/{pin}"))
}

/// The output port or input pin that `load` is.
fn load_pin(netlist: &Netlist, load: Load) -> Option<String> {
    let (element, position) = match load {
        Load::Output(index) => return Some(netlist.output_name(index as usize).to_owned()),
        Load::Pin { element, pin } => (element, pin + 1),
    };
    let kind = netlist.kind(element);
    let pin = match netlist.pin_label(element) {
        Some(label) if label.parse::<u32>().is_ok() => format!("I{label}"),
        Some(label) => label.to_owned(),
        None if kind.is_transistor() || !is_alone(netlist, element) => return None,
        None if kind.is_flip_flop() => "D".to_owned(),
        None => format!("I{position}"),
    };
    Some(format!("{}/{pin}", netlist.load_name(element)))
}

/// Adds both stuck-at faults of each pin on `net`, tied pins included.
pub(super) fn push_stuck_at(netlist: &Netlist, net: NetId, faults: &mut Vec<Fault>) {
    let has_stem = has_stem_faults(netlist, net);
    if has_stem && netlist.driver(net) != Driver::Undefined {
        faults.extend([false, true].map(|value| Fault::Stem(net, value)));
    }
    for &load in netlist
        .loads(net)
        .iter()
        .filter(|_| has_branch_faults(netlist, net))
    {
        if has_stem || load_pin(netlist, load).is_some() {
            faults.extend([false, true].map(|value| Fault::Branch(load, value)));
        }
    }
}

impl Fault {
    /// The pin that names it, unless it has none or another fault could have that name.
    pub(super) fn pin(self, netlist: &Netlist) -> Option<String> {
        match self.as_drawn(netlist) {
            Self::Stem(net, _) | Self::SlowStem(net, _) => driver_pin(netlist, net),
            Self::Branch(load, _) | Self::SlowBranch(load, _) => {
                load_pin(netlist, load).filter(|pin| {
                    let namesake = netlist
                        .find_net(pin)
                        .filter(|_| matches!(load, Load::Output(_)));
                    namesake
                        .is_none_or(|net| driver_pin(netlist, net).is_some_and(|own| own != *pin))
                })
            }
            Self::Open(_) | Self::On(_) => None,
        }
    }

    /// The pins whose faults it stands for: a stem without branches is also its only load.
    pub(super) fn pins(self, netlist: &Netlist) -> impl Iterator<Item = String> {
        let (own, loads) = match self.as_drawn(netlist) {
            Self::Stem(net, _) | Self::SlowStem(net, _) => match has_branch_faults(netlist, net) {
                true => (driver_pin(netlist, net), &[][..]),
                false => (driver_pin(netlist, net), netlist.loads(net)),
            },
            Self::Branch(load, _) | Self::SlowBranch(load, _) => (load_pin(netlist, load), &[][..]),
            Self::Open(_) | Self::On(_) => (None, &[][..]),
        };
        let loads = loads.iter().filter(|&&load| !netlist.is_added(load));
        (own.into_iter()).chain(loads.filter_map(|&load| load_pin(netlist, load)))
    }
}
