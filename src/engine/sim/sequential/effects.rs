//! Finds how far the effect of a fault that was not detected got.
//!
//! Until an effect is stored, the faulty machine has the good machine's state. So every cycle can
//! be taken alone, from the good values, and a fault is done with once its effect is stored.

use std::cmp::Reverse;
use std::collections::{BinaryHeap, VecDeque};

use altsim_circuit::fault::{Fault, Model, has_stem_faults};
use altsim_circuit::netlist::{NetId, Netlist};
use altsim_circuit::support::rows::Rows;
use altsim_circuit::word::{Signal, Word};
use foldhash::HashMap;
use rayon::prelude::*;

use super::good::GoodMachine;
use super::network::Network;
use super::simulator::Simulator;
use super::span::Span;
use crate::logic::{Lit, Op, Override, ReadPort, Stuck};

/// The distance of a node with no path to a data output.
const FAR: u32 = u32::MAX;

/// Where an effect ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spot {
    /// The gate or flip-flop that drives this net.
    Net(NetId),
    Memory(usize),
    /// The condition of an observed point.
    Output(usize),
}

/// Why a fault was not detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Loss {
    NoPath,
    NotActivated,
    /// Of the gates that its effect reached, this is the nearest to a data output.
    Blocked(Spot),
    /// Its effect was stored here first.
    Latent(Spot),
    /// It made an output X.
    Unknown,
    /// It lies on a clock, or the circuit is none that this analysis takes.
    Unexplained,
}

/// What is known of one fault so far.
struct Propagation {
    overrides: Vec<Override>,
    is_slow: bool,
    is_activated: bool,
    /// The distance and index of the nearest node with an effect at a pin.
    nearest: (u32, u32),
    ended: Option<Loss>,
}

/// The network as the effects see it. The lists go by node.
struct PathsToOutputs<'a> {
    network: &'a Network,
    readers: Rows<u32>,
    /// How many nodes lie between it and a data output.
    distances: Vec<u32>,
    /// What stores its value, among the things with a path to a data output.
    stores: Vec<Option<Spot>>,
}

pub(crate) struct Effects<'a> {
    simulator: &'a Simulator,
    good: GoodMachine,
    paths: PathsToOutputs<'a>,
    propagations: Vec<Propagation>,
}

impl<'a> PathsToOutputs<'a> {
    fn new(network: &'a Network, is_data: &[bool]) -> Self {
        let (logic, count) = (&network.logic, network.nodes.len());
        let (mut distances, mut stores) = (vec![FAR; count], vec![None; count]);
        let data = (network.observed.iter().zip(is_data)).filter(|(_, is_data)| **is_data);
        let mut queue = VecDeque::from_iter(data.map(|(lit, _)| (lit.node(), 0)));
        while let Some((index, distance)) = queue.pop_front() {
            if distances[index] != FAR {
                continue;
            }
            distances[index] = distance;
            let node = &network.nodes[index];
            let (mut sources, mut store) = (node.pins().to_vec(), None);
            if node.op == Op::Delay {
                let state = network.states[node.state()];
                (sources, store) = (vec![state.next], state.net.map(Spot::Net));
            } else if let Some(at) = ReadPort::position(&logic.reads, index) {
                let port = &logic.reads[at];
                let writes = logic.write_ports(port.memory);
                sources.extend(writes.flat_map(|write| logic.write_pins(write)));
                sources.extend(&port.address);
                store = Some(Spot::Memory(port.memory));
            }
            for source in sources.into_iter().map(Lit::node) {
                stores[source] = stores[source].or(store);
                queue.push_back((source, distance + 1));
            }
        }
        Self {
            network,
            readers: network.readers(),
            distances,
            stores,
        }
    }

    /// Takes one fault through the cycles of `span`. `changed` is scratch.
    #[inline(always)]
    fn follow(
        &self,
        span: &Span,
        propagation: &mut Propagation,
        changed: &mut HashMap<usize, Signal>,
    ) {
        let valid = Word::first_lanes(span.cycles);
        // A known value in the place of an X is no effect.
        let is_effect =
            |good: Signal, faulty: Signal| (good.differs(faulty) & !good.unknown & valid).any();
        changed.clear();
        let mut queue =
            BinaryHeap::from_iter(propagation.overrides.iter().map(|each| Reverse(each.node)));
        let mut last = None;
        while let Some(Reverse(at)) = queue.pop() {
            let (index, distance) = (at as usize, self.distances[at as usize]);
            let node = &self.network.nodes[index];
            let forced = propagation.overrides.iter().find(|each| each.node == at);
            let gate = forced.map_or(node, |each| &each.gate);
            if last.replace(at) == Some(at) || distance == FAR || !gate.is_gate() {
                continue;
            }
            let pins = gate.slots.map(|lit| {
                let value = changed.get(&lit.node()).unwrap_or(&span.values[lit.node()]);
                value.inverted_if(lit.is_inverted())
            });
            let (good, faulty) = (span.values[index], gate.ternary(|slot| pins[slot]));
            let passes = is_effect(good, faulty);
            let has_own_pins = forced.is_none() || gate.arity > 1 && !propagation.is_slow;
            let arrives = has_own_pins
                && (node.pins().iter().zip(pins))
                    .any(|(&lit, seen)| is_effect(span.waveform(lit), seen));
            propagation.is_activated |= passes || arrives;
            if arrives {
                propagation.nearest = propagation.nearest.min((distance, at));
            }
            if let Some(spot) = self.stores[index].filter(|_| passes) {
                propagation.ended = Some(Loss::Latent(spot));
                return;
            }
            if (good.differs(faulty) & valid).any() {
                changed.insert(index, faulty);
                queue.extend(self.readers[index].iter().copied().map(Reverse));
            }
        }
    }

    /// By node, the first net that it drives, or else the output that it is.
    fn names(&self, netlist: &Netlist) -> Vec<Option<Spot>> {
        let logic = &self.network.logic;
        let mut ranked = vec![(u32::MAX, None); self.distances.len()];
        for (output, lit) in self.network.observed.iter().enumerate() {
            ranked[lit.node()].1 = Some(Spot::Output(output));
        }
        for net in netlist.nets().filter(|&net| has_stem_faults(netlist, net)) {
            for (force, rank) in logic.ranked_forces(Stuck::stem(netlist, net, false)) {
                let best = &mut ranked[force.line.node as usize];
                if force.line.pin.is_none() && rank < best.0 {
                    *best = (rank, Some(Spot::Net(net)));
                }
            }
        }
        ranked.into_iter().map(|(_, name)| name).collect()
    }

    /// A node inside a cell goes by the next name on its way.
    fn spot(&self, names: &[Option<Spot>], mut node: usize) -> Option<Spot> {
        loop {
            if let Some(spot) = names[node].or(self.stores[node]) {
                return Some(spot);
            }
            let readers = self.readers[node].iter().map(|&reader| reader as usize);
            node = readers.min_by_key(|&reader| self.distances[reader])?;
        }
    }
}

impl<'a> Effects<'a> {
    /// The network has no meshes, and no second copy for input skew.
    pub(crate) fn new(
        simulator: &'a Simulator,
        netlist: &Netlist,
        faults: &[Fault],
        is_data: &[bool],
    ) -> Self {
        let (network, paths) = (
            &simulator.network,
            PathsToOutputs::new(&simulator.network, is_data),
        );
        let propagation = |&fault: &Fault| {
            let overrides = network.overrides(netlist, &[fault]);
            let is_far = overrides
                .iter()
                .all(|each| paths.distances[each.node as usize] == FAR);
            Propagation {
                ended: match network.logic.is_off_phase(netlist, fault) {
                    true => Some(Loss::Unexplained),
                    false => is_far.then_some(Loss::NoPath),
                },
                overrides,
                is_slow: fault.model() == Model::Transition,
                is_activated: false,
                nearest: (FAR, 0),
            }
        };
        Self {
            simulator,
            good: GoodMachine::new(simulator, &network.initial),
            propagations: faults.iter().map(propagation).collect(),
            paths,
        }
    }

    /// Applies the first `cycles` lanes of `inputs`.
    pub(crate) fn feed(&mut self, inputs: &[Signal], cycles: usize) {
        let span = self.good.run(self.simulator, inputs, cycles);
        let open =
            (self.propagations.par_iter_mut()).filter(|propagation| propagation.ended.is_none());
        open.for_each_init(HashMap::default, |changed, propagation| {
            self.simulator.simd.run(
                #[inline(always)]
                || self.paths.follow(&span, propagation, changed),
            )
        });
    }

    pub(crate) fn finish(self, netlist: &Netlist) -> Vec<Loss> {
        let names = self.paths.names(netlist);
        let loss = |propagation: &Propagation| match (propagation.ended, propagation.nearest) {
            (Some(loss), _) => loss,
            _ if !propagation.is_activated => Loss::NotActivated,
            (_, (FAR, _)) => Loss::Unexplained,
            (_, (_, node)) => {
                (self.paths.spot(&names, node as usize)).map_or(Loss::Unexplained, Loss::Blocked)
            }
        };
        self.propagations.iter().map(loss).collect()
    }
}
