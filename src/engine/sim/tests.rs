//! The fast engines against the reference simulator, fault by fault, on seeded random circuits.

mod clocks;
mod definitions;
mod examples;
mod lanes;
mod memories;
mod shapes;
mod shortcuts;
mod steps;

use std::num::NonZeroU32;

use altsim_circuit::fault::{Fault, Model, Status, Verdict};
use altsim_circuit::netlist::Ports;
use altsim_circuit::netlist::cmos::{self, Boundary};
use altsim_circuit::rules::{Charge, Rules};
use altsim_circuit::testing::{
    Recipe, parse, random_bench, random_rules, random_vectors, with_multiplexers,
};
use altsim_circuit::value::Value;
use altsim_circuit::vectors::Block;
use altsim_circuit::word::simd::Simd;
use fastrand::Rng;

use super::*;
use crate::logic::Tuning;

/// Counts that end just before, at and after the edges of parts and blocks.
const COUNTS: [usize; 12] = [1, 2, 5, 20, 63, 64, 65, 129, 257, 511, 512, 513];

/// Vectors in which most faults stay alive for long: each is repeated many times over.
fn stimulus(random: &mut Rng, width: usize, unknown: f32) -> Stimulus {
    let count = if random.u8(..10) == 0 {
        1600
    } else {
        COUNTS[random.usize(..COUNTS.len())]
    };
    let mut vectors = random_vectors(random, width, count, unknown);
    let changes = [1.0, 0.2, 0.01][random.usize(..3)];
    for index in 1..count {
        if random.f32() > changes {
            vectors[index] = vectors[index - 1].clone();
        }
    }
    Stimulus::Vectors(vectors)
}

/// Compares every fault, simulated alone and without collapsing, and returns the verdicts.
pub(super) fn compare(
    random: &mut Rng,
    text: &str,
    netlist: &Netlist,
    models: &[Model],
    mut options: Options,
    unknown: f32,
) -> Vec<Verdict> {
    let stimulus = stimulus(
        random,
        Ports::lines(netlist, options.rules.scan).0.len(),
        unknown,
    );
    options.n_detect = NonZeroU32::new([1, 1, 3, 70][random.usize(..4)]).unwrap();
    options.matrix = random.u8(..8) == 0;
    let is_defined = |fault| transition::check(netlist, &options.rules, &[fault]).is_ok();
    let all = FaultList::new(netlist, models).filtered(|_, fault| is_defined(fault));
    let share = 40.0 / all.len() as f32;
    let faults = all.filtered(|_, _| random.f32() < share);
    let uncollapsed = faults.uncollapsed();
    let slow = Options {
        reference: true,
        ..options.clone()
    };
    let expected = simulate(netlist, &uncollapsed, &stimulus, &slow).unwrap();
    assert!(
        expected.records.is_none(),
        "a fast engine stood in for the reference"
    );
    // A generator of its own keeps the later circuits the same on every processor.
    let mut random = random.fork();
    let small = Simd::available()
        .into_iter()
        .map(|simd| (simd, Tuning::SMALL));
    for (simd, tuning) in small.chain([(Simd::available()[0], Tuning::SHIPPED)]) {
        (options.instruction_set, options.tuning) = (simd.instruction_set(), tuning);
        let pool = rayon::ThreadPoolBuilder::new()
            .num_threads(random.usize(1..=3))
            .build()
            .unwrap();
        let found = pool
            .install(|| simulate(netlist, &faults, &stimulus, &options))
            .unwrap();
        assert_eq!(found.failure, expected.failure, "{options:?}\n{text}");
        if found.failure.is_some() {
            return Vec::new();
        }
        assert_eq!(
            (found.vectors, found.is_blind),
            (expected.vectors, expected.is_blind)
        );
        for (index, (got, wanted)) in found
            .verdicts
            .iter()
            .zip(expected.verdicts.iter())
            .enumerate()
        {
            assert_eq!(
                got,
                wanted,
                "{} {options:?}\n{text}",
                faults.name(netlist, index)
            );
            if options.matrix {
                let rows = [
                    &found.matrix[faults.class_of(index)],
                    &expected.matrix[index],
                ];
                assert!(
                    rows[0].iter_ones().eq(rows[1].iter_ones()),
                    "{} {options:?}\n{text}",
                    faults.name(netlist, index)
                );
            }
        }
    }
    expected.verdicts.iter().copied().collect()
}

/// Runs `rounds` random circuits, and checks that they exercise every kind of verdict.
fn campaign(seed: u64, rounds: usize, recipe: Recipe, as_cmos: bool) {
    campaign_of(&Model::ALL, seed, rounds, recipe, as_cmos);
}

fn campaign_of(models: &[Model], seed: u64, rounds: usize, recipe: Recipe, as_cmos: bool) {
    let mut random = Rng::with_seed(seed);
    let mut verdicts = Vec::new();
    let scale = altsim_circuit::testing::scale();
    for round in 0..rounds * scale {
        let recipe = Recipe {
            inputs: random.usize(1..=recipe.inputs),
            gates: random.usize(1..=recipe.gates),
            ..recipe
        };
        let mut text = random_bench(&mut random, recipe);
        if round % 2 == 1 && recipe.groups == 0 && !recipe.self_dual {
            text = with_multiplexers(&text);
        }
        let mut netlist = parse(&text);
        if as_cmos {
            netlist = cmos::expand(&netlist, Boundary::Kept).unwrap();
        }
        let mut options = Options::new(Rules {
            scan: recipe.flip_flops == 0 || random.bool(),
            ..random_rules(&mut random)
        });
        options.alternating = recipe.self_dual;
        let unknown = [0.0, 0.0, 0.002, 0.2][random.usize(..4)];
        verdicts.extend(compare(
            &mut random,
            &text,
            &netlist,
            models,
            options,
            unknown,
        ));
    }
    // Self-dual gates alone are mostly XORs, through which no fault turns a known value into X.
    let can_give_x = !recipe.self_dual || as_cmos || recipe.groups > 0;
    let statuses = [Status::Detected, Status::Undetected, Status::Possibly];
    for status in statuses.into_iter().take(2 + usize::from(can_give_x)) {
        assert!(
            verdicts.iter().any(|verdict| verdict.status == status),
            "no fault was {status:?}"
        );
    }
    let has_escapes = verdicts.iter().any(|verdict| verdict.escape.is_some());
    // A slow line is wrong in only one period of a pair.
    assert_eq!(
        has_escapes,
        recipe.self_dual && models.contains(&Model::StuckAt)
    );
}

const GATES: Recipe = Recipe {
    inputs: 7,
    gates: 40,
    flip_flops: 0,
    groups: 0,
    feedback: false,
    self_dual: false,
};

#[test]
fn gates() {
    campaign(
        1,
        60,
        Recipe {
            flip_flops: 2,
            ..GATES
        },
        false,
    );
}

#[test]
fn alternating_gates() {
    campaign(
        2,
        30,
        Recipe {
            gates: 20,
            self_dual: true,
            ..GATES
        },
        false,
    );
}

#[test]
fn cmos_gates() {
    campaign(3, 25, Recipe { gates: 5, ..GATES }, true);
}

#[test]
fn alternating_cmos_gates() {
    campaign(
        4,
        15,
        Recipe {
            gates: 2,
            self_dual: true,
            ..GATES
        },
        true,
    );
}

#[test]
fn transistors() {
    campaign(
        5,
        50,
        Recipe {
            gates: 5,
            groups: 3,
            ..GATES
        },
        false,
    );
}

#[test]
fn transistors_among_cmos_gates() {
    campaign(
        6,
        15,
        Recipe {
            gates: 3,
            groups: 2,
            ..GATES
        },
        true,
    );
}

#[test]
fn alternating_transistors() {
    campaign(
        7,
        25,
        Recipe {
            gates: 4,
            groups: 2,
            self_dual: true,
            ..GATES
        },
        false,
    );
}

#[test]
fn transistors_that_gate_themselves() {
    campaign(
        8,
        25,
        Recipe {
            gates: 2,
            groups: 2,
            feedback: true,
            ..GATES
        },
        false,
    );
}

#[test]
fn transition_faults() {
    let gates = Recipe { gates: 20, ..GATES };
    campaign_of(&[Model::Transition], 10, 30, gates, false);
    let clocked = Recipe {
        flip_flops: 2,
        ..gates
    };
    campaign_of(&Model::EVERY, 11, 30, clocked, false);
}

#[test]
fn alternating_transition_faults() {
    let recipe = Recipe {
        gates: 8,
        self_dual: true,
        ..GATES
    };
    campaign_of(&[Model::Transition], 12, 20, recipe, false);
}

#[test]
fn transition_faults_among_transistors() {
    let recipe = Recipe { gates: 4, ..GATES };
    campaign_of(&[Model::Transition, Model::StuckOpen], 13, 10, recipe, true);
    campaign_of(
        &[Model::Transition],
        14,
        20,
        Recipe {
            groups: 2,
            ..recipe
        },
        false,
    );
}
