//! Controllability forward and observability backward, over a netlist without transistors.

use std::ops::Range;

use altsim_circuit::fault::Fault;
use altsim_circuit::netlist::schedule::Step;
use altsim_circuit::netlist::{Driver, ElementId, Kind, Load, Netlist, Ports};
use altsim_circuit::rules::Rules;

use super::gates;
use super::measure::{Chance, Measure};

/// Probabilities only approach their limits, so they go round the flip-flops this often.
const CHANCE_ROUNDS: usize = 64;

pub struct Estimates<M> {
    /// By net, of its being 0 and of its being 1.
    pub values: Vec<[M; 2]>,
    /// By net, of a change in it showing at an output.
    pub seen: Vec<M>,
    /// The same by load.
    pub(super) seen_through: Vec<M>,
    /// By load on a gate, of the gate passing a change on.
    pub(super) openings: Vec<M>,
}

/// What each part of a circuit adds.
pub(super) struct Tolls<M> {
    pub(super) input: M,
    pub(super) gate: M,
    pub(super) flip_flop: M,
}

/// A netlist as the estimates go through it.
pub(super) struct Circuit<'a, M> {
    pub(super) netlist: &'a Netlist,
    scan: bool,
    /// In evaluation order.
    pub(super) gates: Vec<ElementId>,
    pub(super) tolls: Tolls<M>,
}

impl<'a, M: Measure> Circuit<'a, M> {
    pub(super) fn new(netlist: &'a Netlist, rules: &Rules, tolls: Tolls<M>) -> Self {
        let gates = netlist.schedule().steps.iter().map(|step| match *step {
            Step::Gate(gate) => gate,
            _ => unreachable!("there are no transistors"),
        });
        Self {
            netlist,
            scan: rules.scan,
            gates: gates.collect(),
            tolls,
        }
    }

    /// The flip-flops, unless they are scanned.
    fn clocked(&self) -> &'a [ElementId] {
        if self.scan {
            &[]
        } else {
            self.netlist.flip_flops()
        }
    }

    pub(super) fn is_clocked(&self, element: ElementId) -> bool {
        !self.scan && self.netlist.kind(element).is_flip_flop()
    }

    /// The indices of the loads that are its pins.
    pub(super) fn loads_on(&self, element: ElementId) -> Range<usize> {
        let first = self.netlist.load_index(Load::Pin { element, pin: 0 });
        first..first + self.netlist.pins(element).len()
    }

    /// A cell pays once, at its output.
    fn toll(&self, gate: ElementId) -> M {
        match self.netlist.is_hidden(self.netlist.output(gate)) {
            true => M::ALWAYS,
            false => self.tolls.gate,
        }
    }
}

impl Estimates<Chance> {
    pub(super) fn chances(netlist: &Netlist, rules: &Rules) -> Self {
        let tolls = Tolls {
            input: Chance(0.5),
            gate: Chance::ALWAYS,
            flip_flop: Chance::ALWAYS,
        };
        let circuit = Circuit::new(netlist, rules, tolls);
        let mut this = Self::at_ports(&circuit, |_| [Chance(0.5); 2]);
        // Averaging keeps a flip-flop that toggles from swinging for ever.
        this.sweep(&circuit, CHANCE_ROUNDS, |last, next| {
            Chance((last.0 + next.0) / 2.0)
        });
        this
    }
}

impl<M: Measure> Estimates<M> {
    /// Knows only the ports, the supplies and how each flip-flop starts.
    pub(super) fn at_ports(circuit: &Circuit<M>, start: impl Fn(Kind) -> [M; 2]) -> Self {
        let netlist = circuit.netlist;
        let mut this = Self {
            values: vec![[M::NEVER; 2]; netlist.net_count()],
            seen: vec![M::NEVER; netlist.net_count()],
            seen_through: vec![M::NEVER; netlist.load_count()],
            openings: vec![M::NEVER; netlist.load_count()],
        };
        let (inputs, outputs) = Ports::lines(netlist, circuit.scan);
        for net in netlist.nets() {
            if let Driver::Supply(high) = netlist.driver(net) {
                this.values[net.index()][usize::from(high)] = M::ALWAYS;
            }
        }
        for net in inputs {
            this.values[net.index()] = [circuit.tolls.input; 2];
        }
        for &flip_flop in circuit.clocked() {
            this.values[netlist.output(flip_flop).index()] = start(netlist.kind(flip_flop));
        }
        for load in outputs {
            this.seen_through[netlist.load_index(load)] = M::ALWAYS;
            this.seen[netlist.net_of(load).index()] = M::ALWAYS;
        }
        this
    }

    fn pins(&self, netlist: &Netlist, gate: ElementId) -> Vec<[M; 2]> {
        let nets = netlist.pins(gate).iter();
        nets.map(|net| self.values[net.index()]).collect()
    }

    /// Works out a gate's output from its pins, and tells whether it has changed.
    pub(super) fn evaluate(&mut self, circuit: &Circuit<M>, gate: ElementId) -> bool {
        let netlist = circuit.netlist;
        let values = gates::output(netlist, gate, &self.pins(netlist, gate));
        let next = values.map(|value| value.both(circuit.toll(gate)));
        std::mem::replace(&mut self.values[netlist.output(gate).index()], next) != next
    }

    /// The same for a flip-flop, whose last measure and that of its D pin go into `blend`.
    pub(super) fn clock(
        &mut self,
        circuit: &Circuit<M>,
        flip_flop: ElementId,
        blend: fn(M, M) -> M,
    ) -> bool {
        let data = self.values[circuit.netlist.pins(flip_flop)[0].index()];
        let held = &mut self.values[circuit.netlist.output(flip_flop).index()];
        let next = [0, 1].map(|v| blend(held[v], data[v].both(circuit.tolls.flip_flop)));
        std::mem::replace(held, next) != next
    }

    /// Works out the openings, once the values are final.
    pub(super) fn open_gates(&mut self, circuit: &Circuit<M>) {
        for &gate in &circuit.gates {
            let openings =
                gates::openings(circuit.netlist, gate, &self.pins(circuit.netlist, gate));
            for (load, opening) in circuit.loads_on(gate).zip(openings) {
                self.openings[load] = opening.both(circuit.toll(gate));
            }
        }
    }

    /// Goes through all gates and flip-flops until nothing changes, at most `rounds` times each way.
    pub(super) fn sweep(&mut self, circuit: &Circuit<M>, rounds: usize, blend: fn(M, M) -> M) {
        for round in 1.. {
            for &gate in &circuit.gates {
                self.evaluate(circuit, gate);
            }
            let mut has_changed = false;
            for &flip_flop in circuit.clocked().iter().filter(|_| round < rounds) {
                has_changed |= self.clock(circuit, flip_flop, blend);
            }
            if !has_changed {
                break;
            }
        }
        self.open_gates(circuit);
        self.sweep_backward(circuit, rounds);
    }

    fn sweep_backward(&mut self, circuit: &Circuit<M>, rounds: usize) {
        let netlist = circuit.netlist;
        let stem = |seen_through: &[M], net| {
            let loads = netlist.loads(net).iter();
            loads.fold(M::NEVER, |any, &load| {
                any.any_of(seen_through[netlist.load_index(load)])
            })
        };
        for round in 1.. {
            for &gate in circuit.gates.iter().rev() {
                let beyond = stem(&self.seen_through, netlist.output(gate));
                for load in circuit.loads_on(gate) {
                    self.seen_through[load] = beyond.both(self.openings[load]);
                }
            }
            let mut has_changed = false;
            for &flip_flop in circuit.clocked().iter().filter(|_| round < rounds) {
                let beyond = stem(&self.seen_through, netlist.output(flip_flop));
                let next = beyond.both(circuit.tolls.flip_flop);
                let data = &mut self.seen_through[circuit.loads_on(flip_flop).start];
                has_changed |= std::mem::replace(data, next) != next;
            }
            if !has_changed {
                break;
            }
        }
        self.seen = (netlist.nets().map(|net| stem(&self.seen_through, net))).collect();
    }

    /// Of exciting a stuck-at fault and seeing it. None for other faults.
    pub fn detection(&self, netlist: &Netlist, fault: Fault) -> Option<M> {
        let (net, stuck, seen) = match fault {
            Fault::Stem(net, stuck) => (net, stuck, self.seen[net.index()]),
            Fault::Branch(load, stuck) => {
                let seen = self.seen_through[netlist.load_index(load)];
                (netlist.net_of(load), stuck, seen)
            }
            _ => return None,
        };
        Some(self.values[net.index()][usize::from(!stuck)].both(seen))
    }
}
