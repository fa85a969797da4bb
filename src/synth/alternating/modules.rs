//! Reynolds's chapter 7: with the period clock on one pin, a majority module is an AND or an OR of
//! the other two. Every net then alternates, so no fault acts in both periods (Theorem 7.5).

use std::collections::BTreeMap;

use altsim_engine::logic::Lit;
use altsim_proof::sat::Limits;
use foldhash::HashMap;

use super::cuts::{Cut, PinCuts};
use super::graph::{RewriteGraph, image, images};
use crate::truth_table::{PINS, inverted_if, majority};

const MOST_CUTS: usize = 16;
/// Pairs are sought among at most this many pins of a gate.
const MOST_PAIRED: usize = 128;

/// How many modules a graph takes before any sharing.
pub(super) fn count(graph: &RewriteGraph) -> usize {
    let gates = graph.gates[graph.nodes()].iter();
    gates
        .map(|gate| {
            if gate.is_majority {
                1
            } else {
                gate.pins.len() - 1
            }
        })
        .sum()
}

/// A network of modules that computes what `graph` does while `clock` is 0.
pub(super) fn converted(graph: &RewriteGraph, clock: Lit, limits: &Limits) -> RewriteGraph {
    let narrow = narrowed(graph, limits).merged();
    let cuts = cuts(&narrow);
    let forms = [false, true].map(|parities| with_majorities(&narrow, &cuts, parities).merged());
    let plain = forms
        .iter()
        .min_by_key(|form| form.size())
        .expect("there are two");
    RewriteGraph::built(graph.inputs, |result| {
        let outputs = result.append_with(plain, &plain.input_lits(), |result, node, map| {
            let pins = images(map, &plain.gates[node].pins);
            result.majority([pins[0], pins[1], pins.get(2).copied().unwrap_or(clock)])
        });
        let clocked = |lit: Lit| match lit.is_constant() {
            true => clock.inverted_if(lit == Lit::ONE),
            false => lit,
        };
        outputs.into_iter().map(clocked).collect()
    })
}

/// With ANDs of two pins only. The pairs that most gates have in common are built once.
pub(crate) fn narrowed(graph: &RewriteGraph, limits: &Limits) -> RewriteGraph {
    let mut lists: Vec<Vec<Lit>> = graph.gates.iter().map(|gate| gate.pins.clone()).collect();
    // Pair `k` has the node number `graph.gates.len() + k`.
    let mut pairs: Vec<[Lit; 2]> = Vec::new();
    while !limits.is_expired() {
        let mut holders: BTreeMap<[Lit; 2], Vec<usize>> = BTreeMap::new();
        for node in graph.nodes().filter(|&node| !graph.gates[node].is_majority) {
            let pins = &lists[node][..lists[node].len().min(MOST_PAIRED)];
            for (at, &b) in pins.iter().enumerate() {
                (pins[..at].iter()).for_each(|&a| holders.entry([a, b]).or_default().push(node));
            }
        }
        let mut holders: Vec<_> = holders
            .into_iter()
            .filter(|(_, nodes)| nodes.len() > 1)
            .collect();
        holders.sort_by_key(|(_, nodes)| std::cmp::Reverse(nodes.len()));
        let Some(enough) = holders
            .first()
            .map(|(_, nodes)| (nodes.len() * 3 / 4).max(2))
        else {
            break;
        };
        for (pair, mut nodes) in holders {
            nodes.retain(|&node| pair.iter().all(|pin| lists[node].contains(pin)));
            if nodes.len() >= enough {
                for node in nodes {
                    lists[node].retain(|pin| !pair.contains(pin));
                    lists[node].push(Lit::new(graph.gates.len() + pairs.len()));
                }
                pairs.push(pair);
            }
        }
    }
    let mut made: Vec<Option<Lit>> = vec![None; pairs.len()];
    graph.rebuilt(|result, node, map| {
        if graph.gates[node].is_majority {
            return result.copy(&graph.gates[node], map);
        }
        let resolve = |&pin: &Lit| resolved(result, pin, map, graph.gates.len(), &pairs, &mut made);
        let pins = lists[node].iter().map(resolve).collect();
        result.and_tree(pins)
    })
}

/// What `pin` became in `result`. A shared pair gets its gate on first use.
fn resolved(
    result: &mut RewriteGraph,
    pin: Lit,
    map: &[Lit],
    first_pair: usize,
    pairs: &[[Lit; 2]],
    made: &mut [Option<Lit>],
) -> Lit {
    let Some(pair) = pin.node().checked_sub(first_pair) else {
        return image(map, pin);
    };
    made[pair].unwrap_or_else(|| {
        let pins = pairs[pair].map(|pin| resolved(result, pin, map, first_pair, pairs, made));
        *made[pair].insert(result.and(pins.into()))
    })
}

// These cuts have at most three leaves.
impl Cut {
    /// The three pins of a module that computes it. With two leaves, one pin is a constant.
    fn as_majority(&self) -> Option<[Lit; 3]> {
        let third = self.leaves.get(2).map_or(0, |_| PINS[2]);
        let tables = [PINS[0], PINS[1], third];
        let fits = |&flips: &u8| {
            let pins = [0, 1, 2].map(|at| inverted_if(tables[at], flips >> at & 1 == 1));
            self.leaves.len() > 1 && majority(pins) == self.table
        };
        let flips = (0..8).find(fits)?;
        Some([0, 1, 2].map(|at| self.leaf(at).inverted_if(flips >> at & 1 == 1)))
    }

    fn leaf(&self, at: usize) -> Lit {
        self.leaves
            .get(at)
            .map_or(Lit::ZERO, |&leaf| Lit::new(leaf))
    }

    /// If it is the parity of its leaves: whether inverted.
    fn as_parity(&self) -> Option<bool> {
        let odd = PINS[..self.leaves.len()]
            .iter()
            .fold(0, |all, leaf| all ^ leaf);
        (self.leaves.len() > 1 && (self.table == odd || self.table == !odd))
            .then_some(self.table != odd)
    }
}

/// By node. The last cut of each is the node alone.
fn cuts(graph: &RewriteGraph) -> Vec<Vec<Cut>> {
    let mut cuts = Vec::from_iter((0..graph.nodes().start).map(|node| vec![Cut::alone(node)]));
    for node in graph.nodes() {
        let gate = &graph.gates[node];
        let by_pin = gate.pins.iter().map(|pin| cuts[pin.node()].iter());
        let mut choices = PinCuts::all(by_pin, 3, true);
        choices.sort_by(|a, b| a.leaves.cmp(&b.leaves));
        choices.dedup_by(|a, b| a.leaves == b.leaves);
        let found = choices.into_iter().take(MOST_CUTS);
        let found = found.map(|choice| choice.through(gate));
        let found = found.chain([Cut::alone(node)]).collect();
        cuts.push(found);
    }
    cuts
}

/// Uses one module wherever a node is the majority of three others (Example 7.3), and, if asked,
/// three wherever it is their parity.
fn with_majorities(graph: &RewriteGraph, cuts: &[Vec<Cut>], parities: bool) -> RewriteGraph {
    let mut carries: HashMap<&[usize], [Lit; 3]> = HashMap::default();
    for cut in cuts.iter().flatten() {
        if let Some(pins) = cut.as_majority() {
            carries.entry(&cut.leaves).or_insert(pins);
        }
    }
    graph.rebuilt(|result, node, map| {
        let whole = cuts[node].iter().filter(|cut| cut.leaves.len() == 3);
        if let Some(pins) = whole.clone().find_map(Cut::as_majority) {
            return result.majority(pins.map(|pin| image(map, pin)));
        }
        let mut cuts = whole.chain(&cuts[node]).filter(|_| parities);
        let Some((cut, is_inverted)) = cuts.find_map(|cut| Some((cut, cut.as_parity()?))) else {
            return result.copy(&graph.gates[node], map);
        };
        // One of the three can be the carry of the same leaves.
        let leaves = [0, 1, 2].map(|at| cut.leaf(at));
        let pins = carries.get(&cut.leaves[..]).unwrap_or(&leaves);
        let flips = (0..3).filter(|&at| pins[at] != leaves[at]).count();
        let [a, b, c] = pins.map(|pin| image(map, pin));
        let (carry, other) = (result.majority([a, b, c]), result.majority([a, b, !c]));
        (result.majority([!carry, other, c])).inverted_if(is_inverted != (flips % 2 == 1))
    })
}
