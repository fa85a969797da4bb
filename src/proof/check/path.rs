//! The way that an error took from a fault to an output.

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist};
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use foldhash::HashSet;

/// Nets that the faults changed, each with its fault-free value, from a fault to `output`.
/// `good` and `faulty` have settled on one vector, and differ at `output`.
pub(crate) fn sensitized_path(
    netlist: &Netlist,
    faults: &[Fault],
    [good, faulty]: [&Reference; 2],
    output: Load,
) -> Vec<(NetId, Value)> {
    let pins = |element: ElementId| {
        (0..netlist.pins(element).len() as u32).map(move |pin| Load::Pin { element, pin })
    };
    let (mut path, mut seen, mut next) = (Vec::new(), HashSet::default(), Some(output));
    while let Some(load) = next {
        let net = netlist.net_of(load);
        seen.insert(net);
        if !netlist.is_hidden(net) {
            path.push((net, good.value(net)));
        }
        let is_here = |fault: &Fault| match *fault {
            Fault::Stem(stuck, _) | Fault::SlowStem(stuck, _) => stuck == net,
            Fault::Branch(stuck, _) | Fault::SlowBranch(stuck, _) => stuck == load,
            Fault::Open(_) | Fault::On(_) => false,
        };
        let is_changed = |pin: &Load| {
            good.read(*pin) != faulty.read(*pin) && !seen.contains(&netlist.net_of(*pin))
        };
        next = match (netlist.driver(net), netlist.schedule().group_of(net)) {
            _ if faults.iter().any(is_here) => None,
            // Of a majority gate's pins, some may have changed against its output.
            (Driver::Element(gate), _) if netlist.kind(gate).is_combinational() => {
                let inverts = netlist.kind(gate) == Kind::Min;
                let opposes = |pin: &Load| (good.read(*pin) != good.value(net)) != inverts;
                pins(gate).filter(is_changed).min_by_key(opposes)
            }
            (_, Some(group)) => {
                let transistors = netlist.schedule().group_transistors(group).iter();
                let is_outside =
                    |pin: &Load| netlist.schedule().group_of(netlist.net_of(*pin)) != Some(group);
                transistors
                    .flat_map(|&transistor| pins(transistor))
                    .filter(is_outside)
                    .find(is_changed)
            }
            _ => None,
        };
    }
    path.reverse();
    path
}
