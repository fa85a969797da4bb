//! From a graph to gates of one kind and NOT.
//!
//! A *mapped* graph has a node for each gate, inverters included, and reads each node only in the
//! polarity of its net. NOR networks are mapped as NAND networks: swapping the two kinds gives the
//! dual function, which for alternating logic is the same one.

use altsim_circuit::error::{Error, Result};
use altsim_circuit::netlist::{Builder, Kind, NetId, Netlist, Ports};
use altsim_engine::logic::Lit;
use fastrand::Rng;

use super::graph::{RewriteGraph, image};
use crate::drawing::fresh_net;

/// How often the choice of each module's polarity is revisited.
const SWEEPS: usize = 40;

/// The gate that a result is made of, beside NOT.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Basis {
    /// NAND gates
    #[default]
    Nand,
    /// NOR gates
    Nor,
    /// Majority gates
    Majority,
    /// Minority gates
    Minority,
    /// AND and OR gates, with NOT on the inputs alone
    AndOr,
}

impl Basis {
    /// Whether its gate is self-dual, so that every net alternates.
    pub(crate) fn is_module(self) -> bool {
        matches!(self, Self::Majority | Self::Minority)
    }

    /// None for the basis that has two.
    pub(crate) fn kind(self) -> Option<Kind> {
        match self {
            Self::Nand => Some(Kind::Nand),
            Self::Nor => Some(Kind::Nor),
            Self::Majority => Some(Kind::Maj),
            Self::Minority => Some(Kind::Min),
            Self::AndOr => None,
        }
    }

    /// Its gate, or an error that names the `search` which takes only one kind.
    pub fn require_one_kind(self, search: &str) -> Result<Kind> {
        let cause = || format!("--basis and-or cannot be used with {search}");
        self.kind().ok_or_else(|| Error::in_options(cause()))
    }
}

/// The gates and ports of the circuit to be made.
#[derive(Clone, Debug)]
pub(super) struct MappingTarget {
    pub(super) name: String,
    pub(super) basis: Basis,
    pub(super) ports: Ports,
}

impl MappingTarget {
    /// The input that has this output's name, and so is that output.
    pub(super) fn passed_through(&self, output: usize) -> Option<Lit> {
        let name = &self.ports.output_names[output];
        let input = self.ports.input_names.iter().position(|own| own == name);
        input.map(Lit::input)
    }

    /// The value on a node's net, in a mapped graph.
    pub(super) fn net(&self, mapped: &RewriteGraph, node: usize) -> Lit {
        let is_upright = mapped.gates[node].is_majority && self.basis == Basis::Majority;
        Lit::new(node).inverted_if(mapped.is_gate(Lit::new(node)) && !is_upright)
    }

    /// `graph` has only the gates of the basis. A constant output becomes a gate without pins.
    pub(super) fn map(&self, graph: &RewriteGraph) -> RewriteGraph {
        let flipped = match self.basis.is_module() {
            true => Polarities::best(graph, self.basis == Basis::Minority),
            false => vec![false; graph.gates.len()],
        };
        let mut mapped = RewriteGraph::new(graph.inputs);
        let mut inverters: Vec<Option<Lit>> =
            vec![None; 2 * graph.gates.len() + 2 * graph.outputs.len()];
        let mut wire = |mapped: &mut RewriteGraph, lit: Lit| match lit
            == self.net(mapped, lit.node())
        {
            true => lit,
            false => *inverters[lit.node()].get_or_insert_with(|| !mapped.push(false, vec![!lit])),
        };
        let mut map: Vec<Lit> = (0..graph.nodes().start).map(Lit::new).collect();
        for node in graph.nodes() {
            let (gate, flip) = (&graph.gates[node], flipped[node]);
            let pins = gate.pins.iter();
            let pins = pins.map(|&pin| wire(&mut mapped, image(&map, pin).inverted_if(flip)));
            let pins = pins.collect();
            map.push(mapped.push(gate.is_majority, pins).inverted_if(flip));
        }
        for (output, &lit) in graph.outputs.iter().enumerate() {
            let lit = match image(&map, lit) {
                lit if lit.is_constant() => {
                    mapped.push(false, Vec::new()).inverted_if(lit == Lit::ZERO)
                }
                lit => lit,
            };
            let mut net = wire(&mut mapped, lit);
            // A port is a net's name, so one whose net has a name already needs a gate of its own.
            let is_named = mapped.outputs.contains(&net) || !mapped.is_gate(net);
            if is_named && self.passed_through(output) != Some(net) {
                let complement = wire(&mut mapped, !lit);
                net = !mapped.push(false, vec![complement]);
            }
            mapped.outputs.push(net);
        }
        mapped
    }

    /// Its elements are the gates of `mapped`, in order.
    pub(super) fn netlist(&self, mapped: &RewriteGraph) -> Result<Netlist> {
        let basis = self.basis.require_one_kind("this construction")?;
        let mut builder = Builder::new(&self.name);
        let mut nets: Vec<Option<NetId>> = vec![None; mapped.gates.len()];
        for (input, name) in self.ports.input_names.iter().enumerate() {
            let net = builder.net(name);
            builder.input(net)?;
            nets[Lit::input(input).node()] = Some(net);
        }
        for (lit, name) in mapped.outputs.iter().zip(&self.ports.output_names) {
            let net = *nets[lit.node()].get_or_insert_with(|| builder.net(name));
            builder.output(name, net)?;
        }
        for (node, number) in mapped.nodes().zip(1..) {
            let pins = mapped.gates[node].pins.iter();
            let pins: Vec<NetId> = pins.filter_map(|pin| nets[pin.node()]).collect();
            let unnamed = || fresh_net(&mut builder, &format!("g{number}"));
            let net = *nets[node].get_or_insert_with(unnamed);
            let kind = match pins.len() {
                0 => Kind::Tie((self.basis == Basis::Nor).into()),
                1 => Kind::Not,
                _ => basis,
            };
            builder.gate(kind, net, &pins)?;
        }
        builder.finish()
    }
}

/// A module with all pins inverted gives the inverted value. This chooses which ones are so
/// flipped, to need few inverters.
struct Polarities<'a> {
    graph: &'a RewriteGraph,
    gates_invert: bool,
    flipped: Vec<bool>,
    /// By node: how many loads want it plain, and inverted.
    demand: Vec<[usize; 2]>,
}

impl<'a> Polarities<'a> {
    fn best(graph: &'a RewriteGraph, gates_invert: bool) -> Vec<bool> {
        let tries = [false, true].map(|is_greedy| {
            let mut choice = Self::start(graph, gates_invert, is_greedy);
            choice.improve();
            let inverters = (0..graph.gates.len()).filter(|&node| choice.needs_inverter(node));
            (inverters.count(), choice.flipped)
        });
        tries.into_iter().min().expect("there are two").1
    }

    fn start(graph: &'a RewriteGraph, gates_invert: bool, is_greedy: bool) -> Self {
        let mut choice = Self {
            graph,
            gates_invert,
            flipped: vec![false; graph.gates.len()],
            demand: vec![[0; 2]; graph.gates.len()],
        };
        for lit in &graph.outputs {
            choice.demand[lit.node()][usize::from(lit.is_inverted())] += 1;
        }
        for node in graph.nodes() {
            for pin in &graph.gates[node].pins {
                choice.demand[pin.node()][usize::from(pin.is_inverted())] += 1;
            }
            if is_greedy {
                choice.flip_if(node, |change| change < 0);
            }
        }
        choice
    }

    fn improve(&mut self) {
        let mut random = Rng::with_seed(1);
        for node in (0..SWEEPS).flat_map(|_| self.graph.nodes()) {
            self.flip_if(node, |change| change < 0 || change == 0 && random.bool());
        }
    }

    fn needs_inverter(&self, node: usize) -> bool {
        let is_gate = self.graph.is_gate(Lit::new(node));
        let is_inverted = is_gate && self.flipped[node] != self.gates_invert;
        self.demand[node][usize::from(!is_inverted)] > 0
    }

    /// `accept` is given the change in the number of inverters.
    fn flip_if(&mut self, node: usize, accept: impl FnOnce(isize) -> bool) {
        let pins = &self.graph.gates[node].pins;
        let around = |choice: &Self| {
            let nodes = pins.iter().map(|pin| pin.node()).chain([node]);
            nodes.filter(|&node| choice.needs_inverter(node)).count() as isize
        };
        let flip = |choice: &mut Self| {
            for pin in pins {
                let wanted = usize::from(pin.is_inverted() != choice.flipped[node]);
                choice.demand[pin.node()][wanted] -= 1;
                choice.demand[pin.node()][1 - wanted] += 1;
            }
            choice.flipped[node] ^= true;
        };
        let before = around(self);
        flip(self);
        if !accept(around(self) - before) {
            flip(self);
        }
    }
}
