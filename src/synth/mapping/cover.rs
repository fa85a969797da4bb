//! Covers a graph with cells, by cuts and area flow (Manohararajah, Brown and Vranesic 2006).

use altsim_engine::logic::Lit;

use super::forms::{FEW_LEAVES, Match};
use super::library::Library;
use super::network::Network;
use crate::alternating::algebra::without_majorities;
use crate::alternating::cuts::{Cut, PinCuts};
use crate::alternating::graph::{RewriteGraph, images};
use crate::truth_table::{PINS, inverted_if, majority, tabulated};

const MOST_CUTS: usize = 14;
const ROUNDS: usize = 4;

/// How much of the graph one cell may stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellSpan {
    Any,
    /// Only a tree without fanout. Each pin and output of a cell is then a line of the graph, so
    /// only inverters bring new faults.
    Trees,
}

/// How a literal is made: by a cell on one of its node's cuts, or else by inverting its complement.
type Choice = Option<(usize, Match)>;

fn inputs_of(cut: &Cut, found: Match) -> impl Iterator<Item = Lit> {
    let literal =
        move |at: usize| Lit::new(cut.leaves[at]).inverted_if(found.inverted >> at & 1 == 1);
    found.gate.pins().map(literal)
}

/// With ANDs of two pins only, and no gate merged with another.
fn split(graph: &RewriteGraph) -> RewriteGraph {
    graph.rebuilt(|result, node, map| {
        let gate = &graph.gates[node];
        match gate.is_majority || gate.pins.is_empty() {
            true => result.copy(gate, map),
            false => result.and_tree(images(map, &gate.pins)),
        }
    })
}

/// By node. The first cut of a gate is on its own pins.
fn cuts(graph: &RewriteGraph, span: CellSpan) -> Vec<Vec<Cut>> {
    let uses = graph.uses();
    let mut cuts: Vec<Vec<Cut>> = vec![Vec::new(); graph.nodes().start];
    for node in graph.nodes() {
        let gate = &graph.gates[node];
        let alone = Vec::from_iter(gate.pins.iter().map(|pin| Cut::alone(pin.node())));
        let by_pin = gate.pins.iter().zip(&alone).map(|(pin, alone)| {
            let is_open = span == CellSpan::Any || uses[pin.node()].iter().sum::<usize>() == 1;
            let deeper = if is_open { &cuts[pin.node()][..] } else { &[] };
            std::iter::once(alone).chain(deeper)
        });
        let mut choices = PinCuts::all(by_pin, FEW_LEAVES, span == CellSpan::Any);
        choices[1..].sort_by(|a, b| (a.leaves.len(), &a.leaves).cmp(&(b.leaves.len(), &b.leaves)));
        choices.dedup_by(|a, b| a.leaves == b.leaves);
        let found = choices.into_iter().take(MOST_CUTS);
        let found = found.map(|choice| choice.through(gate)).collect();
        cuts.push(found);
    }
    cuts
}

/// By literal. `loads` is, by literal, how many readers are expected to share its area.
fn choose(
    graph: &RewriteGraph,
    cuts: &[Vec<Cut>],
    loads: &[f64],
    library: &Library,
) -> Vec<Choice> {
    let mut choices: Vec<Choice> = vec![None; loads.len()];
    let mut flows = vec![0.0; loads.len()];
    for lit in graph.input_lits() {
        flows[(!lit).index()] = library.unit / loads[(!lit).index()].max(1.0);
    }
    for node in graph.nodes() {
        let both = [Lit::new(node), !Lit::new(node)];
        let best = both.map(|lit| {
            let mut best = (f64::INFINITY, None);
            for (at, cut) in cuts[node].iter().enumerate() {
                let table = inverted_if(cut.table, lit.is_inverted());
                for &found in library.forms.matching(cut.leaves.len(), table) {
                    let before: f64 = inputs_of(cut, found).map(|pin| flows[pin.index()]).sum();
                    let flow = library.cells[found.gate.cell()].area + before;
                    if flow < best.0 {
                        best = (flow, Some((at, found)));
                    }
                }
            }
            best
        });
        let readers = both.map(|lit| loads[lit.index()].max(1.0));
        let all = (loads[both[0].index()] + loads[both[1].index()]).max(1.0);
        let mut shares = [0, 1].map(|own| (best[own].0 / readers[own], best[own].1));
        // The dearer literal may be the other, inverted. The readers of both then share that one.
        let dear = usize::from(best[1].0 >= best[0].0);
        let shared = best[1 - dear].0 / all;
        let inverted = library.unit / readers[dear] + shared;
        if inverted < shares[dear].0 {
            (shares[dear], shares[1 - dear].0) = ((inverted, None), shared);
        }
        for (lit, share) in both.into_iter().zip(shares) {
            (flows[lit.index()], choices[lit.index()]) = share;
        }
    }
    choices
}

/// By literal, how many outputs and chosen cells read it.
fn references(graph: &RewriteGraph, cuts: &[Vec<Cut>], choices: &[Choice]) -> Vec<usize> {
    let mut counts = vec![0; choices.len()];
    (graph.outputs.iter()).for_each(|lit| counts[lit.index()] += 1);
    for node in graph.nodes().rev() {
        let mut both = [Lit::new(node), !Lit::new(node)];
        both.sort_by_key(|lit| choices[lit.index()].is_some());
        for lit in both {
            match choices[lit.index()] {
                _ if counts[lit.index()] == 0 => {}
                None => counts[(!lit).index()] += 1,
                Some((cut, found)) => {
                    inputs_of(&cuts[node][cut], found).for_each(|pin| counts[pin.index()] += 1)
                }
            }
        }
    }
    counts
}

fn built(
    graph: &RewriteGraph,
    cuts: &[Vec<Cut>],
    choices: &[Choice],
    library: &Library,
) -> Network {
    let (counts, mut network) = (references(graph, cuts, choices), Network::new(graph.inputs));
    let mut nodes = vec![0; choices.len()];
    for lit in [Lit::ZERO, Lit::ONE]
        .into_iter()
        .filter(|lit| counts[lit.index()] > 0)
    {
        let tie = library.forms.matching(0, tabulated(0, |_| lit == Lit::ONE))[0];
        nodes[lit.index()] = network.push(tie.gate);
    }
    for (input, lit) in graph.input_lits().into_iter().enumerate() {
        nodes[lit.index()] = input;
        if counts[(!lit).index()] > 0 {
            nodes[(!lit).index()] = network.push_buffer(input, true, library);
        }
    }
    for node in graph.nodes() {
        let mut both = [Lit::new(node), !Lit::new(node)];
        both.sort_by_key(|lit| choices[lit.index()].is_none());
        for lit in both.into_iter().filter(|lit| counts[lit.index()] > 0) {
            nodes[lit.index()] = match choices[lit.index()] {
                None => network.push_buffer(nodes[(!lit).index()], true, library),
                Some((cut, found)) => {
                    let mut pins = inputs_of(&cuts[node][cut], found);
                    let next = |_| nodes[pins.next().expect("one for each pin").index()];
                    network.push(found.gate.moved(next))
                }
            };
        }
    }
    network.outputs = graph.outputs.iter().map(|lit| nodes[lit.index()]).collect();
    network.separate_outputs(library);
    network
}

/// None if the graph has an AND, and the library only modules.
pub(crate) fn cover(graph: &RewriteGraph, span: CellSpan, library: &Library) -> Option<Network> {
    let module = majority([PINS[0], PINS[1], PINS[2]]);
    let graph = match library.forms.matching(3, module) {
        [] => split(&without_majorities(graph)),
        _ => split(graph),
    };
    if !library.has_and() && graph.nodes().any(|node| !graph.gates[node].is_majority) {
        return None;
    }
    let cuts = cuts(&graph, span);
    let uses = graph.uses().into_iter();
    let mut loads = Vec::from_iter(uses.flat_map(|[plain, not]| [(plain + not) as f64 / 2.0; 2]));
    let rounds = (0..ROUNDS).map(|_| {
        let choices = choose(&graph, &cuts, &loads, library);
        let mut counts = references(&graph, &cuts, &choices);
        // An inverter is no reader: its own readers are counted.
        for lit in graph
            .nodes()
            .flat_map(|node| [Lit::new(node), !Lit::new(node)])
        {
            if choices[lit.index()].is_none() && counts[lit.index()] > 0 {
                counts[(!lit).index()] -= 1;
            }
        }
        for (loads, count) in loads.iter_mut().zip(counts) {
            *loads = (*loads + 2.0 * count as f64) / 3.0;
        }
        built(&graph, &cuts, &choices, library)
    });
    rounds.min_by(|a, b| a.area(library).total_cmp(&b.area(library)))
}
