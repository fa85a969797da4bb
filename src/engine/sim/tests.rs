//! The fast engines against the reference simulator, fault by fault, on seeded random circuits.

mod clocks;
mod definitions;
mod lanes;
mod shortcuts;
mod steps;

use std::num::NonZeroU32;

use altsim_circuit::fault::{Model, Status, Verdict};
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

#[test]
fn cmos_cells_keep_gate_level_faults_and_verdicts() {
    let mut random = Rng::with_seed(9);
    for round in 0..40 {
        let mut text = random_bench(
            &mut random,
            Recipe {
                gates: 12,
                groups: 1,
                ..GATES
            },
        );
        if round % 2 == 1 {
            text = with_multiplexers(&text);
        }
        let gates = parse(&text);
        let cells = cmos::expand(&gates, Boundary::Kept).unwrap();
        let plain = cmos::expand(&gates, Boundary::Dissolved).unwrap();
        let stimulus = Stimulus::Vectors(random_vectors(&mut random, GATES.inputs, 30, 0.1));
        let options = Options::new(random_rules(&mut random));
        let graded = |netlist: &Netlist, models: &[Model]| {
            let faults = FaultList::new(netlist, models);
            let verdicts = simulate(netlist, &faults, &stimulus, &options)
                .unwrap()
                .verdicts;
            let named = verdicts
                .iter()
                .enumerate()
                .map(|(index, &verdict)| (faults.name(netlist, index), verdict));
            (faults.class_count(), named.collect::<Vec<_>>())
        };
        assert_eq!(
            graded(&gates, &Model::ALL[..1]),
            graded(&cells, &Model::ALL[..1]),
            "{text}"
        );
        assert_eq!(
            graded(&plain, &Model::ALL[1..]),
            graded(&cells, &Model::ALL[1..]),
            "{text}"
        );
    }
}

#[test]
fn faults_in_state_that_stays_unknown_are_graded_as_the_reference_does() {
    // `a` and `b` never leave X; `c` does once `reset` is 0, and so does `d`, by its stated value.
    let text = "INPUT(i)\nINPUT(reset)\nOUTPUT(y)\nOUTPUT(z)\n\
        a = DFF(an)\nb = DFF(a)\nan = XOR(b, i)\ny = AND(a, i)\n\
        c = DFF(cn)\nd = DFF(dn; 1)\ncx = XOR(c, i)\ncn = AND(cx, reset)\ndn = XOR(d, i)\n\
        m = MAJ(a, c, d)\nz = OR(m, y)";
    let netlist = parse(text);
    let rules = Rules::new(&netlist);
    let mut random = Rng::with_seed(1);
    for _ in 0..6 {
        let options = Options::new(rules);
        compare(&mut random, text, &netlist, &Model::ALL, options, 0.0);
    }
}

/// Its state leaves X only if `reset` is 0 at some time, and no proof by single gates says so.
const RING_OF_NANDS: &str = "INPUT(i)\nINPUT(reset)\nOUTPUT(y)\nOUTPUT(z)\n\
    a = DFF(an)\nb = DFF(a)\nm = NAND(b, i)\np = NAND(b, m)\nq = NAND(i, m)\nx = NAND(p, q)\n\
    an = AND(x, reset)\ny = AND(a, i)\nz = NOT(i)";

#[test]
fn state_counts_as_unknown_only_if_it_is_so_to_the_last_vector() {
    let netlist = parse(RING_OF_NANDS).with_cmos_cells().unwrap();
    let mut options = Options::new(Rules::new(&netlist));
    options.tuning = Tuning::SMALL;
    let faults = FaultList::new(&netlist, &Model::ALL);
    for reset_at in [None, Some(519), Some(518)] {
        let vector = |at| vec![Value::from(at % 3 > 0), Value::from(Some(at) != reset_at)];
        let stimulus = Stimulus::Vectors((0..520).map(vector).collect());
        let [found, expected] = [false, true].map(|reference| {
            options.reference = reference;
            simulate(&netlist, &faults, &stimulus, &options).unwrap()
        });
        assert!(found.verdicts.iter().eq(expected.verdicts.iter()));
    }
}

#[test]
fn a_run_on_many_threads_shows_its_blocks_in_order_and_stops_at_an_error() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = XOR(a, b)");
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let mut options = Options::new(Rules::new(&netlist));
    options.tuning = Tuning::SMALL;
    let stimulus = Stimulus::Random {
        count: u64::MAX,
        seed: 1,
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(5);
    let mut seen = 0;
    let ended = pool.build().unwrap().install(|| {
        simulate_observed(
            &netlist,
            &faults,
            &stimulus,
            &options,
            &mut |block, _, _| {
                assert_eq!(block.first, seen);
                seen += block.len as u64;
                if seen < 512 * 300 {
                    Ok(())
                } else {
                    Err(altsim_circuit::error::Error::new("enough"))
                }
            },
        )
    });
    assert_eq!(ended.unwrap_err().to_string(), "enough");
    assert_eq!(seen, 512 * 300);
}

#[test]
fn groups_that_are_nearly_textbook_stages() {
    let pull_down = "n1 = NMOS(a, y, m)\nn2 = NMOS(b, m, GND)\n";
    let mut random = Rng::with_seed(1);
    for transistors in [
        // Each floats at one vector.
        format!("{pull_down}p = PMOS(a, VDD, y)"),
        format!("{pull_down}p = PMOS(b, VDD, y)"),
        // Each has a spare transistor.
        format!("{pull_down}p1 = PMOS(a, VDD, y)\np2 = PMOS(b, VDD, y)\np3 = PMOS(b, VDD, y)"),
        "p = PMOS(a, VDD, y)\nn1 = NMOS(a, GND, y)\nn2 = NMOS(a, GND, y)".to_owned(),
    ] {
        let text = format!("INPUT(a)\nINPUT(b)\nOUTPUT(z)\nz = NOT(y)\n{transistors}");
        let netlist = parse(&text);
        for _ in 0..4 {
            let options = Options::new(Rules::new(&netlist));
            compare(&mut random, &text, &netlist, &Model::ALL, options, 0.0);
        }
    }
}

#[test]
fn the_response_holds_the_first_period_of_every_pair() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\ny = NOT(a)");
    let faults = FaultList::new(&netlist, &[]);
    let options = Options {
        alternating: true,
        ..Options::new(Rules::new(&netlist))
    };
    let vectors = random_vectors(&mut Rng::with_seed(1), 1, 600, 0.2);
    let (stimulus, mut found) = (Stimulus::Vectors(vectors.clone()), Vec::new());
    simulate_observed(
        &netlist,
        &faults,
        &stimulus,
        &options,
        &mut |block, outputs, _| {
            found.extend((0..block.len).map(|lane| outputs.get(0).get(lane)));
            Ok(())
        },
    )
    .unwrap();
    assert!(
        found
            .into_iter()
            .eq(vectors.iter().map(|vector| !vector[0]))
    );
}

#[test]
fn a_latch_with_two_feedback_nets() {
    let text =
        "INPUT(r)\nINPUT(s)\nOUTPUT(u)\nOUTPUT(v)\nru = NMOS(r, GND, u)\nsv = NMOS(s, GND, v)
        pu = PMOS(v, VDD, u)\nnu = NMOS(v, GND, u)\npv = PMOS(u, VDD, v)\nnv = NMOS(u, GND, v)";
    let (netlist, mut random) = (parse(text), Rng::with_seed(1));
    for _ in 0..3 {
        let options = Options::new(Rules::with_fight(altsim_circuit::rules::Fight::Zero));
        compare(&mut random, text, &netlist, &Model::ALL, options, 0.0);
    }
}

#[test]
fn charge_in_a_large_group_changes_the_engine_and_nothing_else() {
    let mut random = Rng::with_seed(1);
    for (nets, charge, gate, is_wide) in [
        (8, Charge::Share, "a", false),
        (9, Charge::Share, "a", true),
        (150, Charge::Keep, "a", false),
        (149, Charge::Keep, "n2", false),
        (150, Charge::Keep, "n2", true),
    ] {
        let mut text = String::from("INPUT(a)\nINPUT(b)\nINPUT(n0)\nOUTPUT(n2)\n");
        for at in 1..=nets {
            text += &format!("t{at} = NMOS({}, n{}, n{at})\n", ["a", "b"][at % 2], at - 1);
        }
        text += &format!("back = PMOS({gate}, b, n4)");
        let netlist = parse(&text);
        let options = Options::new(Rules {
            charge,
            ..Rules::new(&netlist)
        });
        assert_eq!(
            choice::keeps_charge_widely(&netlist, &options.rules),
            is_wide
        );
        let faults = FaultList::new(&netlist, &Model::ALL);
        let stimulus = Stimulus::Vectors(random_vectors(&mut random, 3, 30, 0.05));
        let [found, expected] = [false, true].map(|reference| {
            let options = Options {
                reference,
                tuning: Tuning::SMALL,
                ..options.clone()
            };
            simulate(&netlist, &faults, &stimulus, &options).unwrap()
        });
        assert!(found.records.is_none());
        assert!(found.verdicts.iter().eq(expected.verdicts.iter()), "{text}");
    }
}

#[test]
fn alarms_and_observed_outputs_do_not_decide_the_engine() {
    let gates = "INPUT(a)\nOUTPUT(y)\nOUTPUT(e)\ny = NOT(a)\ne = ";
    for (last, is_clocked) in [("BUFF(a)", false), ("DFF(a)", true)] {
        let netlist = parse(&format!("{gates}{last}"));
        let options = Options {
            alternating: true,
            alarms: vec!["alt:e".into()],
            observed: vec!["y".into()],
            ..Options::new(Rules::new(&netlist))
        };
        let network = || Network::new(&netlist, &options.rules).map(Some);
        match choice::choose(&netlist, &options, network).unwrap() {
            Choice::Combinational(_) => assert!(!is_clocked),
            Choice::Sequential(_) => assert!(is_clocked),
            Choice::Reference(_) => panic!("it was not asked for"),
        }
    }
}
