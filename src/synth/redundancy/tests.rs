//! Redundant circuits beside their originals, on the reference simulator.

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::rules::Rules;
use altsim_circuit::testing::{Recipe, parse, random_bench, random_vectors};
use altsim_circuit::value::Value;
use altsim_engine::sim::reference::Reference;
use altsim_proof::sat::{Limits, equivalence};
use fastrand::Rng;

use super::selector::Selector;
use super::*;
use crate::tests::responses;
use crate::{Built, Fact};

const TMR: Voting = Voting {
    modules: 3,
    voters: Voters::Single,
    vote_at: &[],
    compares: false,
};

fn circuits(count: u64, groups: usize) -> impl Iterator<Item = (Rng, String)> {
    (0..count).map(move |seed| {
        let mut random = Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 3,
            gates: 5,
            flip_flops: [0, 2][seed as usize % 2],
            groups: groups * usize::from(seed % 3 == 0),
            ..Recipe::default()
        };
        let text = random_bench(&mut random, recipe);
        (random, text)
    })
}

/// The faults that it does not list.
fn unlisted(built: &Built) -> Vec<Fault> {
    let lists = built.facts.iter().flat_map(|fact| match fact {
        Fact::Unmasked(names) | Fact::Undecided(names) => &names[..],
        _ => &[],
    });
    let names = Vec::from_iter(lists);
    let mut faults = FaultList::new(&built.netlist, &Model::ALL)
        .faults()
        .to_vec();
    faults.retain(|fault| !names.contains(&&fault.name(&built.netlist)));
    faults
}

/// Simulates it beside the original, without faults and with a sample of those it does not list.
/// `copies` outputs stand for each of the original's, and most of them must be right.
fn assert_masks(random: &mut Rng, text: &str, built: &Built, copies: usize) {
    for (claim, holds) in &built.claims {
        assert_eq!(*holds, Answer::Yes, "{claim} of\n{text}");
    }
    let vectors = random_vectors(random, 3, 12, 0.0);
    let expected = responses(&parse(text), &[], &vectors);
    let mut faults = unlisted(built);
    random.shuffle(&mut faults);
    for faults in faults.chunks(1).take(40).chain([&[][..]]) {
        for (expected, found) in expected
            .iter()
            .zip(responses(&built.netlist, faults, &vectors))
        {
            for (expected, found) in expected.iter().zip(found.chunks(copies)) {
                let right = found.iter().filter(|&found| found == expected).count();
                assert!(
                    *expected == Value::X || right > copies / 2,
                    "{faults:?} in\n{text}"
                );
            }
        }
    }
}

#[test]
fn triplicated_circuits_mask_what_they_do_not_list() {
    let everywhere = ["*".to_owned()];
    for (mut random, text) in circuits(24, 1) {
        let (voters, copies) = [(Voters::Single, 1), (Voters::Triple, 3)][random.usize(..2)];
        let plan = Voting {
            voters,
            vote_at: &everywhere[..random.usize(..2)],
            ..TMR
        };
        let built = voted(&parse(&text), &plan, &Limits::default()).unwrap();
        assert_masks(&mut random, &text, &built, copies);
    }
}

#[test]
fn quadded_circuits_mask_what_they_do_not_list() {
    for (mut random, text) in circuits(24, 0) {
        let basis = [Basis::Nand, Basis::Nor][random.usize(..2)];
        let built = quadded(&parse(&text), Some(basis), &Limits::default()).unwrap();
        assert_masks(&mut random, &text, &built, 1);
    }
}

#[test]
fn five_modules_mask_two_faults_and_name_their_modules() {
    let plan = Voting {
        modules: 5,
        compares: true,
        ..TMR
    };
    let mut raised = 0;
    for (mut random, text) in circuits(8, 0) {
        let original = parse(&text);
        let built = voted(&original, &plan, &Limits::default()).unwrap();
        assert_masks(&mut random, &text, &built, 1);
        let (netlist, outputs) = (&built.netlist, original.outputs().len());
        let mut faults = unlisted(&built);
        faults.retain(|fault| !fault.module(netlist).is_empty());
        let vectors = random_vectors(&mut random, 3, 8, 0.0);
        let good = responses(netlist, &[], &vectors);
        for _ in 0..30 {
            let pair = [(); 2].map(|()| faults[random.usize(..faults.len())]);
            let mut circuit = Reference::new(netlist, &Rules::new(netlist), &pair);
            for (vector, good) in vectors.iter().zip(&good) {
                let found = circuit.apply(vector);
                assert!((0..outputs).all(|at| [Value::X, found[at]].contains(&good[at])));
                for module in 0..5 {
                    let (name, flag) = (format!("m{}", module + 1), outputs + module);
                    if pair.iter().all(|fault| fault.module(netlist) != name) {
                        assert!([Value::X, found[flag]].contains(&good[flag]), "{text}");
                    }
                    let is_wrong = |at: usize| {
                        let net = netlist.find_net(&format!("{name}/{}", original.output_name(at)));
                        good[at] != Value::X
                            && net.is_some_and(|net| circuit.value(net) == !good[at])
                    };
                    if (0..outputs).any(is_wrong) {
                        assert_eq!(found[flag], Value::One, "{pair:?} in\n{text}");
                        raised += 1;
                    }
                }
            }
        }
    }
    assert!(raised > 20, "{raised}");
}

#[test]
fn a_wrong_copy_of_a_flip_flop_is_not_equivalent() {
    let original = parse("INPUT(a)\nOUTPUT(y)\ny = BUFF(q)\nq = DFF(a)");
    let names = [("p", "q"), ("p.d", "q.d"), ("r", "q"), ("r.d", "q.d")];
    let copied = names.map(|(copy, name)| (copy.to_owned(), name.to_owned()));
    let copied = copied.into_iter().collect();
    for (gate, holds) in [("BUFF", true), ("NOT", false)] {
        let copies =
            format!("INPUT(a)\nOUTPUT(y)\ny = AND(p, r)\np = DFF(a)\nr = DFF(n)\nn = {gate}(a)");
        let verdict =
            equivalence::prove_copies(&original, &parse(&copies), &[], &copied, &Limits::default());
        assert_eq!(verdict.unwrap().holds(), holds.into());
    }
}

/// Whether these `faulty` modules and comparators can get a wrong word chosen. The right word is 0,
/// and each of four modules has a wrong one of its own, or any up to `values`.
fn can_mislead(
    selector: &Selector,
    pairs: &[[usize; 2]],
    faulty: [usize; 2],
    values: usize,
) -> bool {
    let digits = |code: usize| [0, 1, 2, 3].map(|at| code / 5usize.pow(at) % 5);
    let is_possible = |words: &[usize; 4]| {
        let is_allowed = |at: usize| {
            words[at] == 0
                || faulty[0] >> at & 1 == 1 && (words[at] == at + 1 || words[at] <= values)
        };
        (0..4).all(is_allowed)
    };
    (0..625).map(digits).filter(is_possible).any(|words| {
        let differs =
            |(at, [a, b]): (usize, &[usize; 2])| usize::from(words[*a] != words[*b]) << at;
        let truth: usize = pairs.iter().enumerate().map(differs).sum();
        let mut choices = selector.choices.iter().enumerate();
        choices
            .any(|(syndrome, &choice)| (syndrome ^ truth) & !faulty[1] == 0 && words[choice] != 0)
    })
}

#[test]
fn a_selector_is_as_reliable_as_a_count_of_all_cases() {
    let all = [[0, 1], [2, 3], [1, 2], [0, 3], [0, 2], [1, 3]];
    for pairs in [&all[..2], &all[..3], &all[..4], &all] {
        let selector = Selector::new(4, pairs);
        let found = selector.reliability(0.8, 0.9);
        let chance = |set: usize, parts: usize, good: f64| -> f64 {
            (0..parts)
                .map(|at| [good, 1.0 - good][set >> at & 1])
                .product()
        };
        let sets = || {
            (0..16).flat_map(|modules| (0..1 << pairs.len()).map(move |others| [modules, others]))
        };
        for (values, found) in [(4, found.worst_case), (0, found.distinct_errors)] {
            let harmless = sets().filter(|&faulty| !can_mislead(&selector, pairs, faulty, values));
            let chances = harmless.map(|[a, b]| chance(a, 4, 0.8) * chance(b, pairs.len(), 0.9));
            assert!((chances.sum::<f64>() - found).abs() < 1e-12, "{pairs:?}");
        }
    }
    let three = Selector::new(3, &[[0, 1]]).reliability(0.8, 1.0);
    assert!((three.worst_case - three.tmr).abs() < 1e-12);
}

#[test]
fn compared_modules_mask_faults_in_modules_and_comparators() {
    let every_pair = Vec::from_iter((0..5).flat_map(|a| (0..a).map(move |b| [b, a])));
    let graphs = [
        (3, &every_pair[..1], 1),
        (4, &every_pair[..6], 1),
        (5, &every_pair[..], 2),
    ];
    for ((mut random, text), (modules, pairs, most)) in
        circuits(9, 0).zip(graphs.into_iter().cycle())
    {
        let plan = Comparing {
            modules,
            pairs,
            reliabilities: [1.0; 2],
        };
        let original = parse(&text);
        let built = compared(&original, &plan, &Limits::default()).unwrap();
        assert!(
            built.is_proved() && built.facts.contains(&Fact::Tolerates(most)),
            "{text}"
        );
        let mut faults = FaultList::new(&built.netlist, &Model::ALL)
            .faults()
            .to_vec();
        faults.retain(|fault| {
            let is_at_flag = fault.name(&built.netlist).contains("->differ");
            is_at_flag || fault.module(&built.netlist).starts_with(['m', 'c'])
        });
        assert!(built.facts.contains(&Fact::Covered(faults.len())), "{text}");
        let vectors = random_vectors(&mut random, 3, 8, 0.0);
        let expected = responses(&original, &[], &vectors);
        for _ in 0..30 {
            let some = random.choose_multiple(faults.iter().copied(), most);
            for (expected, found) in expected
                .iter()
                .zip(responses(&built.netlist, &some, &vectors))
            {
                let is_right =
                    |(expected, found): (&Value, Value)| [Value::X, found].contains(expected);
                assert!(
                    expected.iter().zip(found).all(is_right),
                    "{some:?} in\n{text}"
                );
            }
        }
    }
}
