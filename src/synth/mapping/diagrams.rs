//! A network's functions as binary decision diagrams, and the graphs that those suggest.

use altsim_circuit::netlist::bdd::{Bdd, BddFunction};
use altsim_circuit::netlist::primes::Sums;
use altsim_engine::logic::Lit;
use foldhash::{HashMap, HashSet};

use super::library::Library;
use super::network::Network;
use crate::alternating::graph::RewriteGraph;

/// For all operations on one set of diagrams.
const STEPS: usize = 1 << 21;
/// Operations recurse once for each input.
const MOST_INPUTS: usize = 256;
const MOST_PRODUCTS: u64 = 3_000;
const MOST_NODES: usize = 3_000;

/// Its methods give none where the diagrams, or what they make of them, grow too large.
pub(crate) struct Diagrams {
    pub(crate) bdd: Bdd,
    /// By level, its input.
    order: Vec<usize>,
    pub(crate) outputs: Vec<BddFunction>,
}

impl Diagrams {
    /// In the best of a few orders of the inputs.
    pub(crate) fn new(network: &Network, library: &Library) -> Option<Self> {
        let pins = network.gates.iter().flat_map(|gate| gate.pins());
        let mut is_seen = vec![false; network.inputs];
        let is_new =
            |&pin: &usize| pin < network.inputs && !std::mem::replace(&mut is_seen[pin], true);
        let as_read = Vec::from_iter(pins.chain(0..network.inputs).filter(is_new));
        let orders = [as_read, (0..network.inputs).collect()];
        let orders = (orders.into_iter()).flat_map(|it| [it.iter().rev().copied().collect(), it]);
        let all = orders.filter_map(|order| {
            let mut diagrams = Self::in_order(network, library, order)?;
            Some((diagrams.size(&diagrams.outputs.clone()), diagrams))
        });
        all.min_by_key(|(size, _)| *size).map(|(_, best)| best)
    }

    fn in_order(network: &Network, library: &Library, order: Vec<usize>) -> Option<Self> {
        if network.inputs > MOST_INPUTS {
            return None;
        }
        let (mut bdd, mut nodes) = (Bdd::new(STEPS), vec![BddFunction::ZERO; network.inputs]);
        (order.iter().enumerate()).for_each(|(level, &input)| nodes[input] = bdd.pin(level));
        for gate in &network.gates {
            let function = &library.cells[gate.cell()].function;
            let (mut sum, hit) = [false, true]
                .map(|is_hit| BddFunction::constant(is_hit != function.is_inverted))
                .into();
            for literals in &function.products {
                let mut product = hit;
                for &(pin, level) in literals {
                    let (low, high) = if level {
                        (sum, product)
                    } else {
                        (product, sum)
                    };
                    product = bdd.mux(nodes[gate.pin(pin.into())], low, high)?;
                }
                sum = product;
            }
            nodes.push(sum);
        }
        let outputs = network.outputs.iter().map(|&node| nodes[node]).collect();
        Some(Self {
            bdd,
            order,
            outputs,
        })
    }

    fn halves(&mut self, function: BddFunction) -> [BddFunction; 2] {
        self.bdd.cofactors(function, self.bdd.top(function))
    }

    /// How many nodes they have together.
    pub(crate) fn size(&mut self, functions: &[BddFunction]) -> usize {
        let (mut seen, mut stack) = (HashSet::default(), functions.to_vec());
        while let Some(function) = stack.pop() {
            if function.as_constant().is_none() && seen.insert(function) {
                stack.extend(self.halves(function));
            }
        }
        seen.len()
    }

    /// Each node as a multiplexer, or as the simpler gate that it is.
    pub(crate) fn multiplexers(&mut self, functions: &[BddFunction]) -> Option<RewriteGraph> {
        let mut graph = RewriteGraph::new(self.order.len());
        let ends = [(BddFunction::ZERO, Lit::ZERO), (BddFunction::ONE, Lit::ONE)];
        let mut known = HashMap::from_iter(ends);
        for &function in functions {
            let output = self.multiplexer(function, &mut graph, &mut known)?;
            graph.outputs.push(output);
        }
        Some(graph.merged())
    }

    fn multiplexer(
        &mut self,
        function: BddFunction,
        graph: &mut RewriteGraph,
        known: &mut HashMap<BddFunction, Lit>,
    ) -> Option<Lit> {
        if known.contains_key(&function) || known.len() > 2 * MOST_NODES {
            return known.get(&function).copied();
        }
        let select = Lit::input(self.order[self.bdd.top(function)]);
        let halves = self.halves(function);
        let low = self.multiplexer(halves[0], graph, known)?;
        let high = self.multiplexer(halves[1], graph, known)?;
        let either = self.bdd.or(halves[0], halves[1])?;
        let (sure, rest) = match either {
            _ if either == halves[1] => (low, vec![select, high]),
            _ if either == halves[0] => (high, vec![!select, low]),
            _ => (graph.and(vec![!select, low]), vec![select, high]),
        };
        let rest = graph.and(rest);
        let lit = graph.or(vec![sure, rest]);
        known.extend([(function, lit), (self.bdd.not(function)?, !lit)]);
        Some(lit)
    }

    /// For each function or its complement, whichever has fewer, an irredundant sum of products.
    pub(crate) fn sums(&mut self, functions: &[BddFunction]) -> Option<RewriteGraph> {
        let mut graph = RewriteGraph::new(self.order.len());
        let mut sums = Sums::at_most(MOST_PRODUCTS);
        for &function in functions {
            let both = [(function, false), (self.bdd.not(function)?, true)];
            let both = both.into_iter().filter_map(|(ones, is_inverted)| {
                let sum = sums.between(&mut self.bdd, ones, ones)?;
                Some((sums.products(sum), is_inverted))
            });
            let (products, is_inverted) = both.min_by_key(|(all, _)| all.concat().len())?;
            let literal =
                |&(level, value): &(usize, bool)| Lit::input(self.order[level]).inverted_if(!value);
            let products = (products.iter()).map(|it| graph.and(it.iter().map(literal).collect()));
            let products = products.collect();
            let sum = graph.or(products);
            graph.outputs.push(sum.inverted_if(is_inverted));
        }
        Some(graph.tidy())
    }
}
