//! Formulas and frames against the reference simulator and brute force.

use std::time::Duration;

use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::netlist::Netlist;
use altsim_circuit::rules::Rules;
use altsim_circuit::testing::{
    Recipe, parse, random_bench, random_rules, random_vectors, with_multiplexers,
};
use altsim_circuit::value::Value;
use altsim_engine::logic::{Form, Logic};
use altsim_engine::sim::reference::Reference;
use fastrand::Rng;

use super::*;

/// The outputs at each vector, as the solver gives them when told the inputs.
fn solved_outputs(
    netlist: &Netlist,
    rules: &Rules,
    logic: &Logic,
    faults: &[Fault],
    vectors: &[Vec<Value>],
    sweeps: bool,
) -> Vec<Vec<Value>> {
    let injections: Vec<_> = faults
        .iter()
        .map(|&fault| logic.injection(netlist, fault))
        .collect();
    let start = Reference::new(netlist, rules, &[]);
    let contents = netlist
        .flip_flops()
        .iter()
        .map(|&element| start.content(element).into());
    let mut past = Past::Given(contents.collect());
    let mut encoder = Encoder::default();
    if sweeps {
        encoder.formula.start_sweeping(&Limits::default());
    }
    let (mut assumptions, mut outputs) = (Vec::new(), Vec::new());
    let mut last = vec![Trit::X; logic.input_count];
    for vector in vectors {
        let mut inputs = Vec::new();
        for value in vector {
            let formula = &mut encoder.formula;
            let trit = match value {
                Value::X => formula.any_trit(),
                _ => formula.variable().into(),
            };
            assumptions.extend([false, true].map(|bit| trit.is(bit).is(*value == bit.into())));
            inputs.push(trit);
        }
        if rules.robust {
            let skewed = encoder.formula.skewed(&last, &inputs);
            let good = encoder.frame(logic, skewed, past);
            // The skewed step moves charge on, but clocks no flip-flop.
            let skewed = encoder.inject(good, &injections);
            let mut state = encoder.next_state(skewed);
            for (held, flip_flop) in state
                .iter_mut()
                .zip(&logic.states[..netlist.flip_flops().len()])
            {
                *held = encoder.value(
                    good,
                    altsim_engine::logic::Lit::new(flip_flop.node as usize),
                );
            }
            past = Past::Given(state);
        }
        last.clone_from(&inputs);
        let good = encoder.frame(logic, inputs, past);
        let faulty = encoder.inject(good, &injections);
        outputs.push(encoder.outputs(faulty));
        past = Past::After(faulty);
    }
    // Loads the outputs' cones, so that the clauses decide their values.
    for trit in outputs.iter().flatten() {
        encoder.formula.clause([!trit.one, !trit.zero]);
    }
    assert_eq!(
        encoder.formula.solve(&assumptions, &Limits::default()),
        Satisfiability::Sat
    );
    outputs
        .iter()
        .map(|trits| encoder.formula.values(trits))
        .collect()
}

#[test]
fn frames_agree_with_the_reference_simulator() {
    for seed in 0..400 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 3,
            gates: random.usize(1..8),
            flip_flops: random.usize(..2),
            groups: random.usize(..3),
            feedback: seed % 8 == 0,
            ..Recipe::default()
        };
        let mut text = random_bench(random, recipe);
        if seed % 2 == 1 {
            text = with_multiplexers(&text);
        }
        let mut netlist = parse(&text);
        if seed % 5 == 0 && recipe.groups == 0 {
            netlist = netlist.with_cmos_cells().unwrap();
        }
        let rules = random_rules(random);
        let form = Form {
            stages: random.bool(),
            holds: random.bool(),
        };
        let logic = Logic::new(&netlist, &rules, form).unwrap();
        let list = FaultList::new(&netlist, &Model::ALL);
        for round in 0..6 {
            // Far enough apart to be on different sites.
            let first = random.usize(..list.len());
            let faults = list.faults()[first..].iter().step_by(random.usize(2..9));
            let faults: Vec<Fault> = faults
                .take(if form.stages { 1 } else { round / 2 + 1 })
                .copied()
                .collect();
            let vectors = random_vectors(random, 3, 4, 0.1);
            let mut reference = Reference::new(&netlist, &rules, &faults);
            let expected: Vec<_> = vectors
                .iter()
                .map(|vector| reference.apply(vector))
                .collect();
            let found = solved_outputs(&netlist, &rules, &logic, &faults, &vectors, round == 0);
            assert_eq!(
                found, expected,
                "seed {seed}, {faults:?}, {rules:?}\n{text}"
            );
        }
    }
}

#[test]
fn equivalence_agrees_with_brute_force() {
    let mut proofs = 0;
    for seed in 0..300 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 4,
            gates: 12,
            ..Recipe::default()
        };
        let text = random_bench(random, recipe);
        let original = parse(&text);
        let changed = parse(&text.replacen("AND(", "OR(", 1));
        let rules = Rules::new(&original);
        let are_equal = (0..16).all(|row| {
            let vector: Vec<Value> = (0..4).map(|bit| (row >> bit & 1 == 1).into()).collect();
            let [a, b] =
                [&original, &changed].map(|side| Reference::new(side, &rules, &[]).apply(&vector));
            a == b
        });
        let candidate = changed.with_cmos_cells().unwrap();
        let verdict = equivalence::prove(&original, &candidate, &[], &Limits::default()).unwrap();
        assert_eq!(verdict.holds(), are_equal.into(), "{text}");
        proofs += usize::from(are_equal);
    }
    assert!((30..270).contains(&proofs), "both answers occur");
}

#[test]
fn a_limit_gives_unknown() {
    const HOLES: usize = 6;
    let mut formula = Formula::default();
    let pigeons = [(); HOLES + 1].map(|()| [(); HOLES].map(|()| formula.variable()));
    pigeons.iter().for_each(|&holes| formula.clause(holes));
    for hole in 0..HOLES {
        let crowded = formula.at_least(&pigeons.map(|holes| holes[hole]), 2)[2];
        formula.clause([!crowded]);
    }
    for limits in [
        Limits::new(Some(5), None),
        Limits::new(None, Some(Duration::ZERO)),
    ] {
        assert_eq!(formula.solve(&[], &limits), Satisfiability::Unknown);
    }
    assert_eq!(
        formula.solve(&[], &Limits::default()),
        Satisfiability::Unsat
    );
}

#[test]
fn a_scope_leaves_nothing_behind() {
    let mut encoder = Encoder::default();
    let bit = encoder.formula.variable();
    for value in [false, true] {
        let answers = encoder.scoped(|Encoder { formula, .. }| {
            formula.clause([bit.is(value)]);
            [bit.is(value), bit.is(!value)].map(|bit| formula.solve(&[bit], &Limits::default()))
        });
        assert_eq!(answers, [Satisfiability::Sat, Satisfiability::Unsat]);
    }
}

#[test]
fn what_is_refuted_nearby_has_no_solution() {
    let (mut random, mut refuted) = (Rng::with_seed(1), 0);
    let limits = Limits::default();
    for _ in 0..300 {
        let mut formula = Formula::default();
        let mut bits: Vec<Bit> = (0..4).map(|_| formula.variable()).collect();
        let mut three = |bits: &[Bit]| {
            [(); 3].map(|()| bits[random.usize(bits.len() / 2..bits.len())].is(random.bool()))
        };
        for gate in 0..16 {
            let [a, b, c] = three(&bits);
            bits.push(match gate % 4 {
                0 => formula.xor(a, b),
                1 => formula.and([a, b, c]),
                2 => formula.majority([a, b, c]),
                _ => formula.mux(a, b, c),
            });
        }
        let assumptions = three(&bits);
        let is_unsat = formula.solve(&assumptions, &limits) == Satisfiability::Unsat;
        let nearby = [0, 4, 100].map(|most| formula.is_refuted_nearby(&assumptions, most, &limits));
        assert!(nearby.is_sorted() && nearby[2] == is_unsat);
        refuted += usize::from(nearby[0] != nearby[1]);
    }
    assert!(refuted > 0);
}
