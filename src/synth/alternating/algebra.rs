//! Hohn's NAND/NOR algebra, as Reynolds uses it in chapter 6, and a search that applies it.

use std::collections::BTreeMap;

use altsim_circuit::word::Word;
use altsim_engine::logic::Lit;
use altsim_proof::sat::Limits;
use fastrand::Rng;

use super::Options;
use super::graph::{RewriteGraph, image, images};
use super::pruning::Pruner;
use super::simulation::Simulation;

/// Saving one gate is worth this many more pins.
const PINS_PER_GATE: usize = 3;
const MOST_INPUTS: usize = 12;
const MOST_GATES: usize = 600;
/// At effort 1 a search takes this many steps, divided by the gates and the blocks of patterns.
const WORK: usize = 8_000;

/// The hybrid associative law: a gate that is read through an inverter joins its readers.
pub(crate) fn flattened(graph: &RewriteGraph) -> RewriteGraph {
    let mut uses = graph.uses();
    let modules = graph.gates.iter().filter(|gate| gate.is_majority);
    // These loads need the inverter in any case.
    for lit in modules.flat_map(|gate| &gate.pins).chain(&graph.outputs) {
        if !lit.is_inverted() {
            uses[lit.node()] = [0, 1];
        }
    }
    graph.rebuilt(|result, node, map| {
        let gate = &graph.gates[node];
        if gate.is_majority {
            return result.copy(gate, map);
        }
        let mut pins = Vec::new();
        for &old in &gate.pins {
            let (new, [plain, inverted]) = (image(map, old), uses[old.node()]);
            let inner = &result.gates[new.node()];
            let is_and = result.is_gate(new) && !new.is_inverted() && !inner.is_majority;
            let pays = || {
                let (width, vanishes) = (inner.pins.len(), usize::from(inverted == 0));
                plain * (width - 1) <= 1 + vanishes * width + PINS_PER_GATE * (1 + vanishes)
            };
            match is_and && plain > 0 && pays() {
                true => pins.extend(&inner.pins),
                false => pins.push(new),
            }
        }
        result.and(pins)
    })
}

/// The law of factorization, on each sum of products that nothing else reads. It keeps the labels.
pub(crate) fn factored(graph: &RewriteGraph) -> RewriteGraph {
    let uses = graph.uses();
    graph.rebuilt(|result, node, map| {
        let gate = &graph.gates[node];
        if gate.is_majority {
            return result.copy(gate, map);
        }
        let product = |&pin: &Lit| {
            let new = image(map, pin);
            let inner = &result.gates[new.node()];
            let is_own = uses[pin.node()] == [0, 1] && result.is_gate(new) && new.is_inverted();
            match is_own && !inner.is_majority {
                true => inner.pins.clone(),
                false => images(map, &[!pin]),
            }
        };
        let products = gate.pins.iter().map(product).collect();
        !sum(result, products, 0)
    })
}

/// The OR of `products`, with the most frequent literal factored out again and again.
fn sum(graph: &mut RewriteGraph, mut products: Vec<Vec<Lit>>, depth: usize) -> Lit {
    const DEEPEST: usize = 100;
    let mut terms = Vec::new();
    while depth < DEEPEST && products.len() > 1 {
        let mut counts = BTreeMap::new();
        (products.iter().flatten()).for_each(|&lit| *counts.entry(lit).or_insert(0) += 1);
        let Some((factor, 2..)) = counts.into_iter().max_by_key(|&(_, count)| count) else {
            break;
        };
        let (mut with, without): (Vec<_>, _) = products
            .into_iter()
            .partition(|pins| pins.contains(&factor));
        with.iter_mut()
            .for_each(|pins| pins.retain(|&pin| pin != factor));
        let rest = sum(graph, with, depth + 1);
        terms.push(graph.and(vec![factor, rest]));
        products = without;
    }
    terms.extend(products.into_iter().map(|pins| graph.and(pins)));
    graph.or(terms)
}

/// With each majority as four gates.
pub(crate) fn without_majorities(graph: &RewriteGraph) -> RewriteGraph {
    graph.rebuilt(|result, node, map| match &graph.gates[node] {
        gate if gate.is_majority => {
            let pins = images(map, &gate.pins);
            // Of the two self-dual forms, the one that needs fewer inverters.
            let unsupplied = pins
                .iter()
                .filter(|pin| pin.is_inverted() != result.is_gate(**pin));
            let flip = unsupplied.count() > 1;
            let pair = |at: usize| [at, (at + 1) % 3].map(|at| pins[at].inverted_if(flip));
            let products = (0..3).map(|at| result.and(pair(at).into())).collect();
            result.or(products).inverted_if(flip)
        }
        gate => result.copy(gate, map),
    })
}

/// A seeded walk. Each step adds pins that change no output (the laws of redundancy, read right to
/// left) and then removes others that have become redundant (the same laws, absorption, consensus).
pub(super) struct RewriteSearch<'a> {
    pub(super) cost: &'a dyn Fn(&RewriteGraph) -> (usize, usize),
    /// What every graph on the way must satisfy.
    pub(super) is_allowed: &'a dyn Fn(&RewriteGraph) -> bool,
    pub(super) effort: usize,
    pub(super) limits: &'a Limits,
}

impl<'a> RewriteSearch<'a> {
    /// One that allows every graph.
    pub(super) fn new(
        cost: &'a dyn Fn(&RewriteGraph) -> (usize, usize),
        options: &'a Options,
    ) -> Self {
        Self {
            cost,
            is_allowed: &|_| true,
            effort: options.effort,
            limits: &options.limits,
        }
    }

    pub(super) fn applies(graph: &RewriteGraph) -> bool {
        graph.inputs <= MOST_INPUTS && (1..=MOST_GATES).contains(&graph.nodes().len())
    }

    /// `start` has no majorities.
    pub(super) fn improved(&self, start: &RewriteGraph) -> RewriteGraph {
        let (mut pruner, mut random) = (Pruner::new(start, self.limits), Rng::with_seed(1));
        let mut best = ((self.cost)(start), start.clone());
        let mut current = best.clone();
        let work = WORK.saturating_mul(self.effort) / start.nodes().len().max(16);
        for _ in 0..(work / pruner.patterns.len()).min(work << start.inputs >> 5) {
            if self.limits.is_expired() {
                break;
            }
            let graph = flattened(&self.step(&current.1, &mut pruner, &mut random));
            let cost = (self.cost)(&graph);
            // A rare step uphill leaves a local minimum.
            if cost.0 <= current.0.0 || cost.0 <= best.0.0 + 1 && random.u8(..16) == 0 {
                current = (cost, graph);
            }
            if current.0 < best.0 {
                best = current.clone();
            }
        }
        best.1
    }

    fn step(&self, graph: &RewriteGraph, pruner: &mut Pruner, random: &mut Rng) -> RewriteGraph {
        let mut simulation = Simulation::new(reordered(graph, random), &pruner.patterns);
        let mut nodes: Vec<usize> = simulation.graph.nodes().collect();
        nodes.retain(|&node| simulation.is_output[node] || !simulation.readers[node].is_empty());
        random.shuffle(&mut nodes);
        // The widened gates are pruned last, or their new pins would go first.
        for &node in &nodes[random.usize(..nodes.len().max(1))..] {
            self.widen(&mut simulation, node, random);
        }
        let rest = simulation
            .graph
            .nodes()
            .filter(|node| !nodes.contains(node));
        let order: Vec<usize> = nodes.iter().copied().chain(rest).collect();
        pruner.prune(&mut simulation, order, false);
        simulation.graph.tidy()
    }

    /// Gives the gate a few more pins, each of which is 1 wherever an output needs the gate to be.
    fn widen(&self, simulation: &mut Simulation, node: usize, random: &mut Rng) {
        let blocks = simulation.blocks();
        let must_be_one =
            |block| simulation.observability(block, node) & simulation.value(block, Lit::new(node));
        let ones: Vec<Word> = blocks.map(must_be_one).collect();
        let mut candidates: Vec<Lit> = (Lit::input(0).node()..node)
            .flat_map(|other| [Lit::new(other), !Lit::new(other)])
            // Mostly those that need no inverter.
            .filter(|&lit| {
                lit.is_inverted() == simulation.graph.is_gate(lit) || random.u8(..4) == 0
            })
            .filter(|&lit| {
                simulation
                    .blocks()
                    .all(|block| !(ones[block] & !simulation.value(block, lit)).any())
            })
            .filter(|lit| !simulation.graph.gates[node].pins.contains(lit))
            .collect();
        random.shuffle(&mut candidates);
        for lit in candidates.into_iter().take(4) {
            let pin = simulation.graph.gates[node].pins.len();
            simulation.graph.gates[node].pins.push(lit);
            let is_allowed = (self.is_allowed)(&simulation.graph);
            simulation.graph.gates[node].pins.pop();
            if is_allowed {
                simulation.connect(node, pin, lit);
            }
        }
    }
}

/// The gates in another random order, with a few new ones that nothing reads yet.
fn reordered(graph: &RewriteGraph, random: &mut Rng) -> RewriteGraph {
    let mut graph = graph.clone();
    let known = Lit::input(0).node()..graph.gates.len();
    for _ in 0..random.usize(..4) {
        let pins = [(); 2].map(|()| Lit::new(random.usize(known.clone())));
        graph.and(pins.map(|lit| lit.inverted_if(graph.is_gate(lit))).into());
    }
    let mut ranks = vec![0; graph.gates.len()];
    for node in graph.nodes() {
        let latest = graph.gates[node]
            .pins
            .iter()
            .map(|pin| ranks[pin.node()])
            .max();
        ranks[node] = latest.unwrap_or(0) + (1 << random.u32(..10));
    }
    let mut order: Vec<usize> = graph.nodes().collect();
    order.sort_by_key(|&node| ranks[node]);
    let mut result = RewriteGraph::new(graph.inputs);
    let mut map: Vec<Lit> = (0..graph.gates.len()).map(Lit::new).collect();
    for node in order {
        let mut pins = images(&map, &graph.gates[node].pins);
        random.shuffle(&mut pins);
        map[node] = result.push(false, pins);
    }
    result.outputs = images(&map, &graph.outputs);
    result
}
