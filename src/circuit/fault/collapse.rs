//! Equivalence collapsing: a pin stuck at a gate's controlling value cannot be told from the
//! gate's output stuck. A slow line is equivalent to another only across a buffer or inverter.

use super::Fault;
use crate::netlist::{Driver, Kind, Load, NetId, Netlist};
use crate::support::partition::Partition;

/// The classes of equivalent faults. A line is a stem or a load, hidden ones included, so that
/// equivalence passes through cells.
pub(super) struct Equivalence<'a> {
    netlist: &'a Netlist,
    lines: usize,
    /// Each line stuck at 0 and at 1, and then, if wanted, each line slow to leave those.
    classes: Partition,
    size: usize,
}

impl<'a> Equivalence<'a> {
    pub(super) fn new(netlist: &'a Netlist, has_slow: bool) -> Self {
        let lines = netlist.net_count() + netlist.load_count();
        let size = stuck(lines << usize::from(has_slow), false);
        let mut classes = Partition::new(size);
        let mut join = |kind: Kind, pins: usize, input: usize, output: NetId| {
            let (values, inverts) = controlling_values(kind, pins);
            for &value in values {
                let ends = [stuck(input, value), stuck(output.index(), value != inverts)];
                classes.join(ends[0], ends[1]);
                if has_slow && pins == 1 {
                    classes.join(2 * lines + ends[0], 2 * lines + ends[1]);
                }
            }
        };
        // A clock pin is no load, but a stuck net reaches it and a stuck pin beside it does not.
        let clock_pins = (!netlist.has_one_phase()).then(|| netlist.clock_pin_nets());
        let clock_pins: foldhash::HashSet<NetId> = clock_pins
            .into_iter()
            .flatten()
            .filter(|&net| !netlist.is_hidden(net))
            .collect();
        // A stuck storage net also drives its neighbours, which its only reader's pin would not.
        let is_stem = |net: NetId| {
            netlist.loads(net).len() == 1
                && netlist.driver(net) != Driver::Storage
                && !clock_pins.contains(&net)
        };
        // With `--sites pins`, even a net's only load has faults, which equal the stem's.
        for net in (netlist.nets()).filter(|&net| netlist.has_pin_sites() && is_stem(net)) {
            join(Kind::Wire, 1, branch(netlist, netlist.loads(net)[0]), net);
        }
        for element in netlist
            .elements()
            .filter(|&e| netlist.kind(e).is_combinational())
        {
            let (kind, pins) = (netlist.kind(element), netlist.pins(element));
            for (&net, pin) in pins.iter().zip(0..) {
                let input = match is_stem(net) {
                    true => net.index(),
                    false => branch(netlist, Load::Pin { element, pin }),
                };
                join(kind, pins.len(), input, netlist.output(element));
            }
        }
        for gate in netlist.replaced_gates() {
            for input in gate.inputs.clone() {
                join(gate.kind, gate.inputs.len(), input, gate.output);
            }
        }
        Self {
            netlist,
            lines,
            classes,
            size,
        }
    }

    /// A label for each fault, the same for equivalent ones, and a bound on the labels.
    pub(super) fn labels(mut self, faults: &[Fault]) -> (Vec<u32>, usize) {
        let (netlist, lines, mut next_unique) = (self.netlist, self.lines, self.size);
        let mut find = |line, value| self.classes.find(stuck(line, value)) as u32;
        let labels = faults.iter().map(|&fault| match fault {
            Fault::Stem(net, value) => find(net.index(), value),
            Fault::Branch(load, value) => find(branch(netlist, load), value),
            Fault::SlowStem(net, value) => find(lines + net.index(), value),
            Fault::SlowBranch(load, value) => find(lines + branch(netlist, load), value),
            Fault::Open(_) | Fault::On(_) => {
                next_unique += 1;
                next_unique as u32 - 1
            }
        });
        (labels.collect(), next_unique)
    }
}

fn branch(netlist: &Netlist, load: Load) -> usize {
    netlist.net_count() + netlist.load_index(load)
}

fn stuck(line: usize, value: bool) -> usize {
    2 * line + usize::from(value)
}

/// The values with which one pin decides the output, and whether the gate inverts.
fn controlling_values(kind: Kind, pins: usize) -> (&'static [bool], bool) {
    let values: &[bool] = match kind {
        Kind::Buf | Kind::Not | Kind::Wire => &[false, true],
        Kind::And | Kind::Nand | Kind::Or | Kind::Nor if pins == 1 => &[false, true],
        Kind::And | Kind::Nand => &[false],
        Kind::Or | Kind::Nor => &[true],
        _ => &[],
    };
    (values, kind.inverts())
}
