//! Reynolds's chapter 7: with the period clock on one pin, a majority module is an AND or an OR of
//! the other two. Every net then alternates, so no fault acts in both periods (Theorem 7.5).

use std::collections::BTreeMap;

use altsim_engine::logic::Lit;
use altsim_proof::sat::Limits;
use foldhash::HashMap;

use super::graph::{RewriteGraph, image, images};

const MOST_CUTS: usize = 16;
/// Pairs are sought among at most this many pins of a gate.
const MOST_PAIRED: usize = 128;
/// The truth tables of a cut's three leaves.
const LEAVES: [u8; 3] = [0xaa, 0xcc, 0xf0];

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
        let mut level: Vec<Lit> = lists[node].iter().map(resolve).collect();
        while level.len() > 1 {
            level = level.chunks(2).map(|two| result.and(two.into())).collect();
        }
        level[0]
    })
}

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

/// A node as a function of up to three others.
#[derive(Clone, PartialEq, Eq)]
struct Cut {
    leaves: Vec<usize>,
    table: u8,
}

impl Cut {
    /// Its truth table over more leaves.
    fn table_over(&self, leaves: &[usize]) -> u8 {
        let value = |row: usize| {
            let own = leaves
                .iter()
                .enumerate()
                .filter(|(_, leaf)| self.leaves.contains(leaf));
            let index: usize = own
                .zip(0..)
                .map(|((at, _), place)| (row >> at & 1) << place)
                .sum();
            self.table >> index & 1
        };
        (0..8).map(|row| value(row) << row).sum()
    }

    /// The three pins of a module that computes it. With two leaves, one pin is a constant.
    fn as_majority(&self) -> Option<[Lit; 3]> {
        let third = self.leaves.get(2).map_or(0, |_| LEAVES[2]);
        let tables = [LEAVES[0], LEAVES[1], third];
        let fits = |&flips: &u8| {
            let [a, b, c] = [0, 1, 2].map(|at| tables[at] ^ (flips >> at & 1).wrapping_neg());
            self.leaves.len() > 1 && majority(a, b, c) == self.table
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
        let odd = LEAVES[..self.leaves.len()]
            .iter()
            .fold(0, |all, leaf| all ^ leaf);
        (self.leaves.len() > 1 && (self.table == odd || self.table == !odd))
            .then_some(self.table != odd)
    }
}

fn majority(a: u8, b: u8, c: u8) -> u8 {
    a & b | c & (a | b)
}

fn cuts(graph: &RewriteGraph) -> Vec<Vec<Cut>> {
    let alone = |node| Cut {
        leaves: vec![node],
        table: LEAVES[0],
    };
    let mut cuts: Vec<Vec<Cut>> = (0..graph.nodes().start)
        .map(|node| vec![alone(node)])
        .collect();
    for node in graph.nodes() {
        let pins = &graph.gates[node].pins;
        let mut choices: Vec<(Vec<usize>, Vec<&Cut>)> = vec![Default::default()];
        for pin in pins {
            let joined = choices.iter().flat_map(|(leaves, parts)| {
                cuts[pin.node()].iter().filter_map(move |cut| {
                    let mut leaves = [&leaves[..], &cut.leaves].concat();
                    leaves.sort_unstable();
                    leaves.dedup();
                    (leaves.len() <= 3).then(|| (leaves, [&parts[..], &[cut]].concat()))
                })
            });
            choices = joined.collect();
        }
        choices.sort_by(|a, b| a.0.cmp(&b.0));
        choices.dedup_by(|a, b| a.0 == b.0);
        let found = choices.into_iter().take(MOST_CUTS).map(|(leaves, parts)| {
            let pin = |at: usize| match pins.get(at) {
                Some(pin) => {
                    parts[at].table_over(&leaves) ^ u8::from(pin.is_inverted()).wrapping_neg()
                }
                None => 0,
            };
            let table = majority(pin(0), pin(1), pin(2));
            Cut { leaves, table }
        });
        let found = found.chain([alone(node)]).collect();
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
