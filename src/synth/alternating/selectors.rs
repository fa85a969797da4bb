//! Theorem 2.2 as a circuit: one copy of the function for each period, and a selector at each output.
//!
//! While the selectors shut each copy out of one period, no fault in a copy can escape, and the
//! prover sees that without a search. But where an output implies its dual, or the reverse, a clock
//! pin of a multiplexer is redundant. Left in, it is untestable; taken out, it lets that copy act
//! in both periods. For the top bits of a product, the pin and then each fault of the copy pose a
//! hard question of arithmetic. Such outputs get a larger selector, in which no pin is redundant.

use altsim_engine::logic::Lit;
use altsim_proof::sat::{Formula, Limits, Satisfiability};

use super::graph::RewriteGraph;
use super::pruning::{Pruner, encode_graph};
use super::simulation::Simulation;

/// An output with fewer gates behind it always gets a multiplexer.
const SMALL_CONE: usize = 200;
/// With this many, even an easy question for each of their faults takes too long.
const LARGE_CONE: usize = 1_000;
/// A question that takes more is hard.
const CONFLICTS: u64 = 100;

/// What `plain` computes while `clock` is 0, made self-dual. The `alternating` outputs are already.
pub(super) fn doubled(
    plain: &RewriteGraph,
    clock: Lit,
    alternating: &[usize],
    limits: &Limits,
) -> RewriteGraph {
    let inputs = plain.input_lits();
    let copies = |graph: &mut RewriteGraph| {
        let first = graph.append(plain, &inputs);
        [first, graph.append_dual(plain, &inputs)].concat()
    };
    let count = plain.outputs.len();
    let mut keys = vec![None; count];
    if plain.nodes().len() >= SMALL_CONE {
        let both = RewriteGraph::built(plain.inputs, copies);
        let patterns = Pruner::new(&both, limits).patterns;
        let simulation = Simulation::new(both, &patterns);
        for output in (0..count).filter(|output| !alternating.contains(output)) {
            let pair = [output, count + output].map(|at| simulation.graph.outputs[at]);
            if is_hard_to_prune(&simulation, pair, limits) {
                keys[output] = best_key(&simulation, pair, clock);
            }
        }
    }
    RewriteGraph::built(plain.inputs, |graph| {
        let lits = copies(graph);
        let selector = |output: usize| {
            let (first, second) = (lits[output], lits[count + output]);
            match keys[output] {
                _ if alternating.contains(&output) => first,
                None => graph.mux(clock, first, second),
                Some(key) => keyed_selector(graph, clock, [first, second], key),
            }
        };
        (0..count).map(selector).collect()
    })
}

/// Selects between the copies XORed with the input `key` and with its complement. These differ
/// wherever the copies agree, and either may then be the 1. The selected line alternates, so two
/// levels of gates can undo the XOR securely (Theorem 2.5).
fn keyed_selector(
    graph: &mut RewriteGraph,
    clock: Lit,
    [first, second]: [Lit; 2],
    key: Lit,
) -> Lit {
    let (first, second) = (graph.xor(first, key), graph.xor(second, !key));
    let selected = graph.mux(clock, first, second);
    let odd_rows = [(false, false), (false, true), (true, false), (true, true)].map(|(a, b)| {
        let third = selected.inverted_if(a != b);
        graph.and(vec![key.inverted_if(a), clock.inverted_if(b), third])
    });
    graph.or(odd_rows.into())
}

/// Whether some pattern makes all of `lits` true.
fn is_seen(simulation: &Simulation, lits: &[Lit]) -> bool {
    simulation.blocks().any(|block| {
        let values = lits.iter().map(|&lit| simulation.value(block, lit));
        (values.reduce(|all, value| all & value)).is_some_and(|all| all.any())
    })
}

/// Whether a multiplexer between this pair may have a redundant clock pin that is costly to remove.
fn is_hard_to_prune(simulation: &Simulation, [first, second]: [Lit; 2], limits: &Limits) -> bool {
    let mut tests = vec![[first, !second], [!first, second]];
    tests.retain(|test| !is_seen(simulation, test));
    if tests.is_empty() {
        return false;
    }
    let mut cones = simulation.graph.clone();
    cones.outputs = vec![first, second];
    let cones = cones.tidy();
    let gates = cones.nodes().len() / 2;
    if gates < SMALL_CONE {
        return false;
    }
    let mut formula = Formula::default();
    let bits = encode_graph(&mut formula, &cones, |_| true);
    let [a, b] = [0, 1].map(|at| cones.outputs[at]);
    let [a, b] = [a, b].map(|lit| bits[lit.node()].inverted_if(lit.is_inverted()));
    tests.iter().any(|test| {
        let value = test[0] == first;
        match formula.solve(&[a.is(value), b.is(!value)], &limits.capped(CONFLICTS)) {
            Satisfiability::Sat => false,
            Satisfiability::Unsat => gates >= LARGE_CONE,
            Satisfiability::Unknown => true,
        }
    })
}

/// The input with which the patterns come nearest to testing a [`keyed_selector`].
fn best_key(simulation: &Simulation, [first, second]: [Lit; 2], clock: Lit) -> Option<Lit> {
    let cases: [&[Lit]; 4] = [&[first], &[!first], &[first, second], &[!first, !second]];
    let missed = |&key: &Lit| {
        let tests = [key, !key].map(|key| cases.map(|case| [case, &[key]].concat()));
        let tests = tests.iter().flatten();
        tests.filter(|test| !is_seen(simulation, test)).count()
    };
    let inputs = simulation.graph.input_lits().into_iter();
    inputs.filter(|&input| input != clock).min_by_key(missed)
}

#[cfg(test)]
mod tests {
    use super::super::{Basis, Examined, mapping_target};
    use super::*;
    use crate::Specification;
    use altsim_circuit::testing::parse;

    /// It implies its dual. Input 4 is left for the clock.
    fn one_sided(xors: usize) -> RewriteGraph {
        RewriteGraph::built(5, |graph| {
            let [a, b, c, d] = [0, 1, 2, 3].map(Lit::input);
            let parity = (0..xors).fold(c, |parity, _| graph.xor(parity, d));
            vec![graph.and(vec![a, b, parity])]
        })
    }

    #[test]
    fn a_keyed_selector_is_self_checking_where_a_multiplexer_is_not() {
        let text =
            "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nOUTPUT(f)\np = XOR(c, d)\nf = AND(a, b, p)\n";
        let specification = Specification::from(parse(text));
        let (plain, clock, limits) = (one_sided(1), Lit::input(4), Limits::default());
        let keyed = RewriteGraph::built(5, |graph| {
            let first = graph.append(&plain, &plain.input_lits())[0];
            let second = graph.append_dual(&plain, &plain.input_lits())[0];
            vec![keyed_selector(graph, clock, [first, second], Lit::input(2))]
        });
        let target = mapping_target(&specification, Basis::Nand, true);
        for (graph, holds) in [(keyed, true), (doubled(&plain, clock, &[], &limits), false)] {
            let examined = Examined::new(&target, &target.map(&graph), &limits).unwrap();
            assert_eq!(examined.outcome.properties().self_checking, holds.into());
            let built = examined.built(&specification, true, &limits).unwrap();
            assert_eq!(built.claims[0], ("equivalent", true.into()));
        }
    }

    #[test]
    fn only_large_cones_get_a_keyed_selector() {
        let selector_gates = |xors| {
            let plain = one_sided(xors);
            let whole = doubled(&plain, Lit::input(4), &[], &Limits::default());
            whole.size().0 - 2 * plain.size().0
        };
        assert_eq!([1, 61, 251].map(selector_gates), [3, 3, 16]);
    }
}
