//! The proof that a fault is safe: no wire leads from it to a data output.

use altsim_circuit::fault::Fault;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::netlist::{Driver, ElementId, Load, NetId, Netlist, Ports};

/// What has a path to a data output, through gates, flip-flops and transistors and by any of their
/// pins. No value is looked at, so the answer holds for every stimulus and without any constraint.
pub struct Paths<'a> {
    netlist: &'a Netlist,
    /// By net.
    has_path: Vec<bool>,
    /// By [`Netlist::load_index`].
    is_data: Vec<bool>,
}

impl<'a> Paths<'a> {
    /// `is_data` goes by the outputs of [`Ports`].
    pub fn new(netlist: &'a Netlist, scan: bool, is_data: &[bool]) -> Self {
        let outputs = Ports::lines(netlist, scan).1.into_iter().zip(is_data);
        let data = outputs.filter_map(|(load, &is_data)| is_data.then_some(load));
        let mut is_data = vec![false; netlist.load_count()];
        (data.clone()).for_each(|load| is_data[netlist.load_index(load)] = true);
        let mut roots: Vec<NetId> = data.map(|load| netlist.net_of(load)).collect();
        // Asynchronous controls are logic of the netlist, but a clock pin is no load. Whatever gates
        // or derives a clock is taken to have a path.
        roots.extend(netlist.clock_pin_nets());
        Self {
            netlist,
            has_path: netlist.cone(roots.into_iter()),
            is_data,
        }
    }

    pub fn lead_from(&self, fault: Fault) -> bool {
        match fault {
            Fault::Stem(net, _) | Fault::SlowStem(net, _) => self.has_path[net.index()],
            Fault::Branch(load, _) | Fault::SlowBranch(load, _) => {
                self.is_data[self.netlist.load_index(load)]
                    || matches!(load, Load::Pin { element, .. } if self.lead_through(element))
            }
            Fault::Open(transistor) | Fault::On(transistor) => self.lead_through(transistor),
        }
    }

    pub fn lead_from_flip(&self, flip: Flip) -> bool {
        let netlist = self.netlist;
        let Some((memory, _, bit)) = netlist.memory_bit(flip.flip_flop) else {
            return self.lead_through(netlist.flip_flops()[flip.flip_flop as usize]);
        };
        let mut reads = netlist.memories()[memory].reads.iter();
        reads.any(|port| self.has_path[port.data[bit].index()])
    }

    fn lead_through(&self, element: ElementId) -> bool {
        let netlist = self.netlist;
        if !netlist.kind(element).is_transistor() {
            return self.has_path[netlist.output(element).index()];
        }
        // A transistor acts on either end, but never overrides a source.
        let is_moved = |end: &&NetId| netlist.driver(**end) == Driver::Storage;
        let mut ends = netlist.pins(element)[1..].iter().filter(is_moved);
        ends.any(|end| self.has_path[end.index()])
    }
}
