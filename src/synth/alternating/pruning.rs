//! Redundancy removal: a line whose fault changes no output is given its stuck value.
//!
//! In a network of modules a constant is not allowed. There a line that is redundant at one value
//! is so at both, by symmetry, and any alternating line can take its place.

use altsim_circuit::value::Value;
use altsim_circuit::word::{LANES, Word};
use altsim_engine::logic::Lit;
use altsim_proof::sat::{Bit, Formula, Limits, Satisfiability};
use fastrand::Rng;

use super::graph::{GraphGate, RewriteGraph};
use super::simulation::{PatternBlocks, Simulation, all_patterns};

/// All patterns are simulated, without the solver, if patterns times nodes are at most this many.
const MOST_VALUES: usize = 1 << 29;
const MOST_EXHAUSTIVE_INPUTS: usize = 17;
const RANDOM_BLOCKS: usize = 4;
/// A fault that is harder stays for the final proof to decide.
const CONFLICTS: u64 = 20_000;

#[derive(Clone, Copy)]
struct GraphFault {
    /// None for the node's own value.
    pin: Option<usize>,
    value: bool,
}

/// Keeps the patterns that have tested faults, for later graphs with the same inputs.
pub(crate) struct Pruner {
    pub(super) patterns: PatternBlocks,
    is_exhaustive: bool,
    /// How many patterns the solver has found.
    found: usize,
    random: Rng,
    limits: Limits,
}

impl Pruner {
    /// For graphs about as large as `graph`.
    pub(super) fn new(graph: &RewriteGraph, limits: &Limits) -> Self {
        let inputs = graph.inputs;
        let is_exhaustive =
            inputs <= MOST_EXHAUSTIVE_INPUTS && graph.gates.len() <= MOST_VALUES >> inputs;
        let mut random = Rng::with_seed(1);
        let patterns = match is_exhaustive {
            true => all_patterns(inputs),
            false => (0..RANDOM_BLOCKS)
                .map(|_| random_block(inputs, &mut random))
                .collect(),
        };
        Self {
            patterns,
            is_exhaustive,
            found: 0,
            random,
            limits: limits.capped(CONFLICTS),
        }
    }

    /// The same function without redundant lines.
    pub(crate) fn irredundant(graph: &RewriteGraph, limits: &Limits) -> RewriteGraph {
        let (mut pruner, mut graph) = (Self::new(graph, limits), graph.tidy());
        while let Some(smaller) = pruner.pruned(&graph, false) {
            graph = smaller;
        }
        graph
    }

    /// One pass over all nodes; none if it removed nothing.
    pub(super) fn pruned(
        &mut self,
        graph: &RewriteGraph,
        of_modules: bool,
    ) -> Option<RewriteGraph> {
        let mut simulation = Simulation::new(graph.clone(), &self.patterns);
        let nodes = Lit::input(0).node()..graph.gates.len();
        (self.prune(&mut simulation, nodes, of_modules)).then(|| simulation.graph.tidy())
    }

    /// Visits `nodes`, and returns whether it removed anything.
    pub(super) fn prune(
        &mut self,
        simulation: &mut Simulation,
        nodes: impl IntoIterator<Item = usize>,
        of_modules: bool,
    ) -> bool {
        let mut has_changed = false;
        for node in nodes {
            while let Some(fault) = self.redundant_fault(simulation, node, of_modules) {
                let constant = Lit::constant(fault.value);
                match (fault.pin, of_modules) {
                    (Some(pin), false) => simulation.connect(node, pin, constant),
                    (None, false) => simulation.replace(node, constant),
                    (pin, true) => match stand_in(simulation, node, pin) {
                        Some(lit) => simulation.replace(node, lit),
                        None => break,
                    },
                }
                has_changed = true;
            }
        }
        has_changed
    }

    fn redundant_fault(
        &mut self,
        simulation: &mut Simulation,
        node: usize,
        of_modules: bool,
    ) -> Option<GraphFault> {
        let is_read = simulation.is_output[node] || !simulation.readers[node].is_empty();
        let is_tie = simulation.graph.is_gate(Lit::new(node)) && simulation.is_constant(node);
        if !is_read || is_tie || self.limits.is_expired() {
            return None;
        }
        let gate = &simulation.graph.gates[node];
        let pins = (0..gate.pins.len()).filter(|&pin| !gate.pins[pin].is_constant());
        let mut open: Vec<GraphFault> = ([None].into_iter().chain(pins.map(Some)))
            .flat_map(|pin| [true, false].map(|value| GraphFault { pin, value }))
            // The rest are equivalent or symmetric to these.
            .filter(|fault| fault.value || !of_modules && (fault.pin.is_none() || gate.is_majority))
            .collect();
        for block in simulation.blocks() {
            drop_tested(simulation, block, node, &mut open);
        }
        while let Some(&fault) = open.first() {
            if self.is_exhaustive {
                return Some(fault);
            }
            open.remove(0);
            match find_test(simulation, node, fault, &self.limits) {
                Ok(test) => {
                    let block = self.remember(&test);
                    simulation.load(block, &self.patterns[block]);
                    drop_tested(simulation, block, node, &mut open);
                }
                Err(Satisfiability::Unsat) => return Some(fault),
                Err(_) => {}
            }
        }
        None
    }

    /// Its patterns, if some took the solver: a proof need not find those again.
    pub(super) fn hard_tests(&self) -> Vec<Vec<Value>> {
        let vector =
            |block: &[Word], lane| block.iter().map(|word| word.get(lane).into()).collect();
        let blocks = self.patterns.iter().filter(|_| self.found > 0);
        blocks
            .flat_map(|block| (0..LANES).map(move |lane| vector(block, lane)))
            .collect()
    }

    /// Returns the block that now holds `test`.
    fn remember(&mut self, test: &[Option<bool>]) -> usize {
        let lane = self.found % LANES;
        self.found += 1;
        if lane == 0 {
            self.patterns
                .push(random_block(test.len(), &mut self.random));
        }
        let block = self.patterns.len() - 1;
        for (word, value) in self.patterns[block].iter_mut().zip(test) {
            value.iter().for_each(|&bit| word.set(lane, bit));
        }
        block
    }
}

fn random_block(inputs: usize, random: &mut Rng) -> Vec<Word> {
    let word = |_| Word(std::array::from_fn(|_| random.u64(..)));
    (0..inputs).map(word).collect()
}

/// What can replace a module or input of which the stem, or one pin, is never observed.
fn stand_in(simulation: &Simulation, node: usize, pin: Option<usize>) -> Option<Lit> {
    let graph = &simulation.graph;
    match (&graph.gates[node].pins[..], pin) {
        ([], _) => (graph.input_lits().into_iter())
            .find(|lit| lit.node() != node && !simulation.readers[lit.node()].is_empty()),
        (&[only], _) => Some(!only),
        (pins, pin) => Some(pins[usize::from(pin == Some(0))]),
    }
}

/// Removes from `open` the faults of `node` that this block of patterns detects.
fn drop_tested(simulation: &mut Simulation, block: usize, node: usize, open: &mut Vec<GraphFault>) {
    if open.is_empty() {
        return;
    }
    let gate = &simulation.graph.gates[node];
    let pin = |at: usize| simulation.value(block, gate.pins[at]);
    let (mut one_zero, mut two_zeros) = (Word::ZERO, Word::ZERO);
    for zero in (0..gate.pins.len()).map(|at| !pin(at)) {
        (one_zero, two_zeros) = (one_zero | zero, two_zeros | one_zero & zero);
    }
    let effect = |fault: &GraphFault| {
        let stuck = Word::splat(fault.value);
        match fault.pin {
            None => simulation.value(block, Lit::new(node)) ^ stuck,
            Some(at) if gate.is_majority => {
                (pin(at) ^ stuck) & (pin((at + 1) % 3) ^ pin((at + 2) % 3))
            }
            Some(at) => !pin(at) & !two_zeros,
        }
    };
    let effects: Vec<Word> = open.iter().map(effect).collect();
    if effects.iter().any(|lanes| lanes.any()) {
        let (seen, mut effects) = (simulation.observability(block, node), effects.into_iter());
        open.retain(|_| effects.next().is_some_and(|lanes| !(lanes & seen).any()));
    }
}

fn encode(formula: &mut Formula, gate: &GraphGate, bits: &[Bit]) -> Bit {
    let pin = |at: usize| bits[gate.pins[at].node()].inverted_if(gate.pins[at].is_inverted());
    match gate.is_majority {
        true => formula.majority([0, 1, 2].map(pin)),
        false => formula.and((0..gate.pins.len()).map(pin)),
    }
}

/// By node: a variable for an input, and the value of a gate that `is_needed`.
pub(super) fn encode_graph(
    formula: &mut Formula,
    graph: &RewriteGraph,
    is_needed: impl Fn(usize) -> bool,
) -> Vec<Bit> {
    let mut bits = vec![Bit::TRUE; graph.gates.len()];
    (graph.input_lits().iter()).for_each(|lit| bits[lit.node()] = formula.variable());
    for node in graph.nodes().filter(|&node| is_needed(node)) {
        bits[node] = encode(formula, &graph.gates[node], &bits);
    }
    bits
}

/// A test for a fault of the node `site`, with a value for each input that matters.
fn find_test(
    simulation: &Simulation,
    site: usize,
    fault: GraphFault,
    limits: &Limits,
) -> Result<Vec<Option<bool>>, Satisfiability> {
    let graph = &simulation.graph;
    let mut is_reached = vec![false; graph.gates.len()];
    is_reached[site] = true;
    graph.mark_fanout(&mut is_reached);
    let mut is_needed = is_reached.clone();
    graph.mark_fanin(&mut is_needed);
    let mut formula = Formula::default();
    let good = encode_graph(&mut formula, graph, |node| is_needed[node]);
    let mut faulty = good.clone();
    faulty[site] = fault.pin.map_or(Bit::constant(fault.value), |pin| {
        let mut gate = graph.gates[site].clone();
        gate.pins[pin] = Lit::constant(fault.value);
        encode(&mut formula, &gate, &good)
    });
    // Larrabee's (1992) path variables let the solver see at once where a difference dies.
    let cone = || (site..graph.gates.len()).filter(|&node| is_reached[node]);
    let mut on_path = vec![Bit::FALSE; graph.gates.len()];
    cone().for_each(|node| on_path[node] = formula.variable());
    for node in cone() {
        if node != site {
            faulty[node] = encode(&mut formula, &graph.gates[node], &faulty);
        }
        formula.clause([!on_path[node], good[node], faulty[node]]);
        formula.clause([!on_path[node], !good[node], !faulty[node]]);
        if !simulation.is_output[node] {
            let onward = simulation.readers[node]
                .iter()
                .map(|&reader| on_path[reader]);
            formula.clause(onward.chain([!on_path[node]]));
        }
    }
    formula.clause([on_path[site]]);
    match formula.solve(&[], limits) {
        Satisfiability::Sat => Ok((graph.input_lits().iter())
            .map(|lit| formula.assigned(good[lit.node()]))
            .collect()),
        other => Err(other),
    }
}
