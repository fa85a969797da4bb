//! Every basis and method, on seeded random functions and circuits.

use altsim_circuit::testing::{Recipe, parse, random_bench};
use fastrand::Rng;

use super::*;
use crate::alternating::{Method, plain, self_checking, smallest};
use crate::dualize::dualize;

fn random_table(random: &mut Rng, inputs: usize, outputs: usize) -> Specification {
    let has_frees = random.bool();
    let mut list = |share: u8| {
        let rows = (0..1 << inputs).filter(|_| random.u8(..8) < share);
        rows.map(|row: usize| format!("{row},")).collect::<String>()
    };
    let typed = Typed {
        inputs: vec![inputs.to_string()],
        minterms: (0..outputs).map(|_| list(4)).collect(),
        dont_cares: has_frees.then(|| list(2)).into_iter().collect(),
        ..Typed::default()
    };
    typed.specification().unwrap()
}

fn random_circuit(random: &mut Rng, self_dual: bool) -> Specification {
    let recipe = Recipe {
        inputs: random.usize(1..=5),
        gates: random.usize(1..10),
        self_dual,
        ..Recipe::default()
    };
    let text = random_bench(random, recipe);
    println!("{text}");
    parse(&text).into()
}

#[test]
fn every_basis_gives_a_self_checking_circuit() {
    let mut random = Rng::with_seed(1);
    for round in 0..180 {
        let specification = match round % 3 {
            0 => random_table(&mut random, 1 + round / 12 % 4, 1 + round / 48),
            kind => random_circuit(&mut random, kind == 1),
        };
        let basis = BASES[round % 4];
        let built = self_checking(&specification, &options(basis, usize::from(round % 5 == 0)));
        judge(&specification, &built.unwrap(), basis);
    }
}

#[test]
fn every_method_gives_a_self_checking_circuit() {
    use Method::{Algebra, DualCopy, Modules, Repair, TwoLevel};
    let mut random = Rng::with_seed(2);
    for round in 0..200 {
        let method = [TwoLevel, DualCopy, Modules, Repair, Algebra][round % 5];
        let specification = random_circuit(&mut random, method == Repair || round % 3 == 0);
        let options = Options {
            method: Some(method),
            ..options(BASES[round % 2], 0)
        };
        let built = self_checking(&specification, &options).unwrap();
        assert_eq!(built.facts[0], crate::Fact::Method(method.name()));
        judge(&specification, &built, options.basis);
    }
}

/// Above 17 inputs the solver, not simulation, decides what is redundant.
#[test]
fn wide_circuits_are_made_irredundant_too() {
    let mut random = Rng::with_seed(3);
    for basis in BASES.repeat(3) {
        let recipe = Recipe {
            inputs: 20,
            gates: 60,
            ..Recipe::default()
        };
        let source = parse(&random_bench(&mut random, recipe));
        assert_proved(&self_checking(&source.into(), &options(basis, 0)).unwrap());
    }
}

#[test]
fn exact_circuits_are_self_checking_and_no_larger() {
    let mut random = Rng::with_seed(4);
    for round in 0..24 {
        let (basis, outputs) = (BASES[round % 4], 1 + usize::from(round % 3 == 0));
        let specification = random_table(&mut random, 3 - outputs, outputs);
        let quick = options(basis, 0);
        let gates = [
            quick.clone(),
            Options {
                exact: true,
                ..quick
            },
        ]
        .map(|options| {
            judge(
                &specification,
                &self_checking(&specification, &options).unwrap(),
                basis,
            )
        });
        let unchecked = smallest(&specification, basis, true, &Limits::default()).unwrap();
        assert_proved(&unchecked);
        assert!(unchecked.netlist.size().gates <= gates[1] && gates[1] <= gates[0]);
    }
}

#[test]
fn plain_and_dualized_circuits_compute_the_function() {
    let mut random = Rng::with_seed(5);
    for round in 0..60 {
        let specification = random_circuit(&mut random, false);
        let source = &specification.netlist;
        let all = all_vectors(source.inputs().len());
        let wanted = responses(source, &[], &all);
        let built = plain(&specification, &options(BASES[round % 2], round % 2)).unwrap();
        assert_eq!(responses(&built.netlist, &[], &all), wanted);
        let dual = dualize(source, &Limits::default()).unwrap().netlist;
        let found = responses(&dual, &[], &all_vectors(dual.inputs().len()));
        assert!(found.iter().step_by(found.len() / wanted.len()).eq(&wanted));
        assert!(
            found
                .iter()
                .zip(found.iter().rev())
                .all(|(a, b)| *a == inverted(b))
        );
    }
}
