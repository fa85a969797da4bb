//! Covers and searches keep the function, as the reference simulator and the solver see it.

use altsim_circuit::netlist::Netlist;
use altsim_circuit::testing::{Recipe, parse, random_bench};
use altsim_proof::sat::Limits;
use fastrand::Rng;

use super::*;
use crate::Specification;
use crate::alternating::graph::RewriteGraph;
use crate::tests::libraries;
use crate::truth_table::{PINS, SumOfProducts};

fn random_netlist(seed: u64, inputs: usize, gates: usize) -> (String, Netlist) {
    let recipe = Recipe {
        inputs,
        gates,
        ..Recipe::default()
    };
    let text = random_bench(&mut Rng::with_seed(seed), recipe);
    let netlist = parse(&text);
    (text, netlist)
}

#[track_caller]
fn assert_computes(network: &Network, library: &Library, source: &Netlist, text: &str) {
    let ports = Specification::from(source.clone()).ports();
    let names = [&ports.input_names[..], &ports.output_names];
    let mut built = (Schematic::combinational("m", network.clone(), names).built(library)).unwrap();
    let renamed = built.renamed_ports(source);
    let proved = built.prove_copies(source, &[], &renamed, &Limits::default());
    assert!(proved.is_ok() && built.is_proved(), "{proved:?}\n{text}");
}

#[test]
fn products_are_their_table() {
    let mut random = Rng::with_seed(1);
    for table in [0, !0].into_iter().chain((0..200).map(|_| random.u64(..))) {
        assert_eq!(
            SumOfProducts::new(table).evaluate(!0, |pin| PINS[pin]),
            table
        );
    }
}

#[test]
fn covers_and_searches_keep_the_function_and_searches_gain() {
    let (limits, mut areas) = (Limits::default(), [0.0; 2]);
    for (library, seed) in libraries()
        .iter()
        .flat_map(|it| (0..12).map(move |seed| (it, seed)))
    {
        // Eighteen inputs are too many to try all vectors.
        let (text, source) = random_netlist(seed, [3, 6, 11, 18][seed as usize % 4], 25);
        let graph = RewriteGraph::of(&source).unwrap();
        let covers = [CellSpan::Any, CellSpan::Trees].map(|it| cover(&graph, it, library).unwrap());
        let search = Annealer {
            library,
            patterns: Patterns::new(graph.inputs),
            output_check: OutputCheck::Nothing,
            effort: 0.2,
            limits: &limits,
        };
        let searched = search.best_of(vec![covers[0].clone()]).1.network;
        let redrawn = rebuilt(covers[1].clone(), &search.briefly(0.0));
        for network in covers.iter().chain([&searched, &redrawn]) {
            assert_computes(network, library, &source, &text);
        }
        areas = [
            areas[0] + covers[0].area(library),
            areas[1] + searched.area(library),
        ];
    }
    assert!(areas[1] < 0.9 * areas[0], "{areas:?}");
}

#[test]
fn a_change_that_only_rare_vectors_refute_is_refused() {
    let inputs = Vec::from_iter((0..40).map(|at| format!("i{at}")));
    let mut text = String::from_iter(inputs.iter().map(|net| format!("INPUT({net})\n")));
    let (low, high) = (inputs[..20].join(", "), inputs[20..].join(", "));
    text += &format!("OUTPUT(y)\np = AND({low})\nq = NOR({high})\nr = AND(p, q)\ny = XOR(r, i0)\n");
    let (source, library) = (parse(&text), &libraries()[0]);
    let network = smallest_network(&source.clone().into(), library, 0.2, &Limits::default());
    assert_computes(&network.unwrap(), library, &source, &text);
}
