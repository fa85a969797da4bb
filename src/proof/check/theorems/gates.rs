//! The structure of a network of gates, in Reynolds's terms. A cell counts as the gates inside it.

use altsim_circuit::netlist::levels::{MOST_OUTPUTS, Parities, PinEdge};
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, NetId, Netlist, Ports};
use altsim_circuit::value::Value;

pub(super) struct GateNetwork<'a> {
    netlist: &'a Netlist,
    /// Each after those that it reads.
    pub(super) order: Vec<ElementId>,
    pub(super) outputs: Vec<Load>,
}

impl<'a> GateNetwork<'a> {
    /// None if it has transistors, unknown constants, or flip-flops that are not scanned.
    pub(super) fn new(netlist: &'a Netlist, scan: bool) -> Option<Self> {
        let gate = |step: &Step| match *step {
            Step::Gate(gate) if netlist.kind(gate) != Kind::Tie(Value::X) => Some(gate),
            _ => None,
        };
        let order = netlist
            .schedule()
            .steps
            .iter()
            .map(gate)
            .collect::<Option<_>>()?;
        let outputs = Ports::lines(netlist, scan).1;
        (scan || netlist.flip_flops().is_empty()).then_some(Self {
            netlist,
            order,
            outputs,
        })
    }

    fn all(&self, holds: impl Fn(ElementId, Kind) -> bool) -> bool {
        self.order
            .iter()
            .all(|&gate| holds(gate, self.netlist.kind(gate)))
    }

    /// Whether it is an input, perhaps behind the pins of cells.
    pub(super) fn is_input(&self, mut net: NetId) -> bool {
        loop {
            match self.netlist.driver(net) {
                Driver::Element(wire) if self.netlist.kind(wire) == Kind::Wire => {
                    net = self.netlist.pins(wire)[0]
                }
                Driver::Element(element) => return self.netlist.kind(element).is_flip_flop(),
                driver => return driver == Driver::Input,
            }
        }
    }

    fn fans_out(&self, gate: ElementId) -> bool {
        let mut readers =
            (self.netlist.loads(self.netlist.output(gate)).iter()).filter_map(|load| match *load {
                Load::Pin { element, .. } if self.netlist.kind(element).is_combinational() => {
                    Some(element)
                }
                _ => None,
            });
        let first = readers.next();
        readers.any(|reader| Some(reader) != first) && !self.is_input(self.netlist.output(gate))
    }

    fn is_primary_inverter(&self, gate: ElementId) -> bool {
        let pins = self.netlist.pins(gate);
        pins.len() == 1 && self.inverts(gate, 0) && self.is_input(pins[0])
    }

    /// Whether `net` comes from a gate that feeds several others, and is no inverter on an input.
    pub(super) fn is_critical(&self, net: NetId) -> bool {
        matches!(self.netlist.driver(net), Driver::Element(gate) if self.fans_out(gate) && !self.is_primary_inverter(gate))
    }

    /// As the thesis counts inversions, to which an XOR gate is none.
    fn inverts(&self, gate: ElementId, pin: usize) -> bool {
        match self.netlist.kind(gate) {
            Kind::Thr => self.netlist.threshold(gate).weights[pin] < 0,
            kind => kind.inverts(),
        }
    }

    /// Whether each pin of each gate either always inverts or never does.
    pub(super) fn is_unate(&self) -> bool {
        self.all(|gate, kind| {
            !matches!(kind, Kind::Xor | Kind::Xnor | Kind::Mux)
                || self.netlist.pins(gate).len() == 1
        })
    }

    /// Whether every net that fans out carries faults.
    pub(super) fn has_no_hidden_fanout(&self) -> bool {
        self.all(|gate, _| {
            let net = self.netlist.output(gate);
            !self.netlist.is_hidden(net) || !self.is_critical(net)
        })
    }

    pub(super) fn is_fanout_free(&self) -> bool {
        self.all(|gate, _| !self.fans_out(gate))
    }

    pub(super) fn is_essentially_inverter_free(&self) -> bool {
        self.all(|gate, kind| match kind {
            Kind::Not => self.is_primary_inverter(gate),
            _ => matches!(
                kind,
                Kind::And | Kind::Or | Kind::Buf | Kind::Wire | Kind::Tie(_)
            ),
        })
    }

    pub(super) fn is_inverter_free(&self) -> bool {
        self.all(|gate, _| (0..self.netlist.pins(gate).len()).all(|pin| !self.inverts(gate, pin)))
    }

    /// Whether it is one tree of XOR gates and inverters that reads each input once.
    pub(super) fn is_xor_tree(&self) -> bool {
        let netlist = self.netlist;
        let is_read_once = |net: NetId| match netlist.driver(net) {
            Driver::Input | Driver::Element(_) => netlist.loads(net).len() == 1,
            _ => netlist.loads(net).is_empty(),
        };
        self.outputs.len() == 1
            && netlist.flip_flops().is_empty()
            && netlist.nets().all(is_read_once)
            && !self.is_unate()
            && self.all(|_, kind| {
                matches!(
                    kind,
                    Kind::Xor | Kind::Xnor | Kind::Not | Kind::Buf | Kind::Wire
                )
            })
    }

    /// A critical gate's net, and an output that it reaches by paths of both parities. This is
    /// where labelling levels odd and even, from that output back, runs into a conflict.
    pub(super) fn parity_conflict(&self) -> Option<(NetId, usize)> {
        let netlist = self.netlist;
        let mut chunks = self.outputs.chunks(MOST_OUTPUTS).enumerate();
        chunks.find_map(|(chunk, outputs)| {
            let outputs = outputs.iter().map(|&load| netlist.net_of(load).index());
            let pins = self.order.iter().rev().flat_map(|&gate| {
                let sources = netlist.pins(gate).iter().enumerate();
                sources.map(move |(pin, source)| PinEdge {
                    gate: netlist.output(gate).index(),
                    source: source.index(),
                    inverts: self.inverts(gate, pin),
                })
            });
            let parities = Parities::of_lines(netlist.net_count(), outputs, pins);
            self.order.iter().rev().find_map(|&gate| {
                let net = netlist.output(gate);
                let output = parities[net.index()].conflict()?;
                (self.is_critical(net)).then_some((net, MOST_OUTPUTS * chunk + output))
            })
        })
    }
}
