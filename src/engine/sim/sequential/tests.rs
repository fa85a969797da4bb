//! Both routes against the reference simulator, on seeded random circuits.

mod cells;
mod experiment;
mod records;
mod shortcuts;

use std::num::NonZeroU32;

use altsim_circuit::fault::case::Case;
use altsim_circuit::fault::flip::Flip;
use altsim_circuit::fault::{FaultList, Model, transition};
use altsim_circuit::netlist::cmos::{self, Boundary};
use altsim_circuit::netlist::{Netlist, Ports};
use altsim_circuit::rules::{Init, Rules};
use altsim_circuit::testing::mesh::{Wiring, meshes};
use altsim_circuit::testing::{
    Recipe, parse, random_bench, random_rules, random_vectors, with_multiplexers,
};
use altsim_circuit::value::Value;
use altsim_circuit::value::Value::{One, X, Zero};
use altsim_circuit::vectors::{Columns, Stimulus};
use altsim_circuit::word::simd::Simd;
use altsim_circuit::word::{LANES, Signal};
use fastrand::Rng;

use self::experiment::{Experiment, compiled};
use super::*;
use crate::logic::{Evaluation, Tuning, Wanted};
use crate::sim::alarm::{Alarm, Sense};
use crate::sim::reference::Reference;
use crate::sim::{Options, simulate};

fn campaign(seed: u64, rounds: usize, recipe: Recipe, as_cmos: bool) {
    let mut random = Rng::with_seed(seed);
    let scale = altsim_circuit::testing::scale();
    let mut records = Vec::new();
    for _ in 0..rounds * scale {
        let recipe = Recipe {
            inputs: random.usize(1..=recipe.inputs),
            gates: random.usize(recipe.gates / 4 + 1..=recipe.gates),
            flip_flops: random.usize(recipe.flip_flops / 4..=recipe.flip_flops),
            ..recipe
        };
        let experiment = Experiment::random(&mut random, recipe, as_cmos);
        let expected = experiment.expected();
        // A generator of its own keeps the later circuits the same on every processor.
        let mut random = random.fork();
        for simd in Simd::available() {
            // All sweeps, a mixture, and all events.
            for sweep_size in [0, 2000, 1 << 30] {
                experiment.check(&mut random, simd, sweep_size, &expected);
            }
        }
        records.extend(expected);
    }
    for event in Observation::ALL {
        assert!(
            records.iter().any(|(record, _)| record.has(event)),
            "no {event:?}"
        );
    }
}

const GATES: Recipe = Recipe {
    inputs: 5,
    gates: 30,
    flip_flops: 6,
    groups: 0,
    feedback: false,
    self_dual: false,
};

#[test]
fn gates() {
    campaign(1, 50, GATES, false);
}

/// Many more circuits and rules than the long runs can afford.
#[test]
fn short_runs() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 3,
            gates: random.usize(2..10),
            flip_flops: if seed % 20 == 9 { 70 } else { 3 },
            groups: usize::from(seed % 3 == 2),
            ..GATES
        };
        let count = if seed % 10 == 3 { 70 } else { 10 };
        let experiment = Experiment::sized(random, recipe, false, 8, count);
        let expected = experiment.expected();
        for sweep_size in [0, 1 << 30] {
            experiment.check(random, Simd::PORTABLE, sweep_size, &expected);
        }
    }
}

#[test]
fn a_stuck_transistor_ignores_its_stuck_gate() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\np = PMOS(a, VDD, y)\nn = NMOS(a, GND, y)");
    let rules = Rules::with_fight(altsim_circuit::rules::Fight::Zero);
    let simulator = Simulator::new(Network::new(&netlist, &rules).unwrap(), Simd::PORTABLE);
    for (names, output) in [
        (["a->n:1/sa1", "n/open"], One),
        (["a->n:1/sa0", "n/on"], Zero),
    ] {
        let mut faults = Case::find(&netlist, &names.map(String::from))
            .unwrap()
            .faults;
        for _ in 0..2 {
            faults.reverse();
            let mut batch = simulator.batch();
            batch.inject([&simulator.network.overrides(&netlist, &faults)[..]].into_iter());
            batch.step();
            assert_eq!(batch.observed()[0].get(0), output, "{faults:?}");
        }
    }
}

#[test]
fn few_flip_flops_and_self_dual_gates() {
    campaign(
        2,
        30,
        Recipe {
            flip_flops: 1,
            gates: 12,
            self_dual: true,
            ..GATES
        },
        false,
    );
}

#[test]
fn more_than_64_flip_flops() {
    campaign(
        3,
        28,
        Recipe {
            flip_flops: 150,
            gates: 60,
            self_dual: true,
            ..GATES
        },
        false,
    );
}

#[test]
fn transistors() {
    campaign(
        4,
        30,
        Recipe {
            flip_flops: 3,
            gates: 5,
            groups: 2,
            feedback: true,
            ..GATES
        },
        false,
    );
}

#[test]
fn meshes_under_all_rules() {
    let scale = altsim_circuit::testing::scale();
    for seed in 0..48 * scale {
        let random = &mut Rng::with_seed(seed as u64);
        let wiring = [Wiring::Forward, Wiring::Clocked, Wiring::SelfGated][seed % 3];
        let text = meshes(random, 1 + seed % 2, 8, wiring);
        let (cycles, count) = [(10, 90), (40, 30)][seed / 6 % 2];
        let mut experiment = Experiment::around(random, text.clone(), parse(&text), cycles, count);
        experiment.limit_if(seed % 4 == 0);
        let network = compiled(&experiment.netlist, &experiment.rules, Tuning::SMALL);
        assert!(network.has_meshes(), "{text}");
        let (expected, simds) = (experiment.expected(), Simd::available());
        for sweep_size in [0, 2000, 1 << 30] {
            experiment.check(
                random,
                simds[seed / 12 % simds.len()],
                sweep_size,
                &expected,
            );
        }
    }
}

/// A flip is called latent if any state differs at the end.
#[test]
fn a_mesh_keeps_just_the_charge_that_its_formulas_would() {
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed as u64);
        let wiring = [Wiring::Forward, Wiring::Clocked, Wiring::SelfGated][seed % 3];
        let text = meshes(random, 3, 6, wiring);
        let kept = text
            .lines()
            .filter(|line| !line.starts_with("OUTPUT") || random.u8(..4) == 0);
        let text = Vec::from_iter(kept).join("\n");
        let (netlist, rules) = (parse(&text), random_rules(random));
        let formulas = Network::new(&netlist, &rules).unwrap();
        let meshes = compiled(&netlist, &rules, Tuning::SMALL);
        let [expected, found] = [formulas, meshes]
            .map(|network| Vec::from_iter(network.states.iter().map(|state| state.net)));
        assert_eq!(found, expected, "{rules:?}\n{text}");
    }
}

#[test]
fn cmos_gates() {
    campaign(
        5,
        14,
        Recipe {
            flip_flops: 2,
            gates: 3,
            ..GATES
        },
        true,
    );
}

#[test]
fn a_batch_shows_each_faults_outputs_and_resumes_from_a_copy() {
    let mut random = Rng::with_seed(6);
    for _ in 0..10 {
        let mut experiment = Experiment::random(&mut random, GATES, false);
        experiment.cases.retain(|case| case.flips.is_empty());
        experiment.cases.truncate(LANES);
        let Experiment { netlist, cases, .. } = &experiment;
        let network = Network::new(netlist, &experiment.rules).unwrap();
        let overrides: Vec<_> = cases
            .iter()
            .map(|case| network.overrides(netlist, &case.faults))
            .collect();
        let simulator = Simulator::new(network, Simd::available()[0]);
        let mut batch = simulator.batch();
        batch.inject(overrides.iter().map(Vec::as_slice));
        let mut moments: Vec<_> = cases.iter().map(|case| experiment.moments(case)).collect();
        for vector in experiment.vectors.iter().take(20) {
            let saved = batch.clone();
            batch.step();
            batch = saved;
            for (input, &value) in batch.inputs_mut().iter_mut().zip(vector) {
                *input = Signal::splat(value);
            }
            batch.step();
            for (lane, moments) in moments.iter_mut().enumerate() {
                let outputs: Vec<Value> =
                    batch.observed().iter().map(|each| each.get(lane)).collect();
                assert_eq!(outputs, moments.next().unwrap().0);
            }
        }
    }
}

#[test]
fn sweeps_resume_a_state_that_differs_in_every_chunk_of_flip_flops() {
    let mut text = String::from("INPUT(a)\nOUTPUT(a)\n");
    text.extend((0..130).map(|at| format!("q{at} = DFF(d{at}; 0)\nd{at} = XOR(q{at}, a)\n")));
    let netlist = parse(&text);
    // After three cycles every flip-flop is wrong, and stays so.
    let mut vectors = vec![vec![One]; 3];
    vectors.resize(100, vec![Zero]);
    let experiment = Experiment {
        cases: vec![Case::find(&netlist, &["a/sa0".to_owned()]).unwrap()],
        rules: Rules::new(&netlist),
        is_data: vec![true],
        alarms: Vec::new(),
        periods: 1,
        detections: NonZeroU32::MAX,
        is_limited: false,
        text,
        netlist,
        vectors,
    };
    let (random, expected) = (&mut Rng::with_seed(1), experiment.expected());
    for _ in 0..4 {
        experiment.check(random, Simd::PORTABLE, 0, &expected);
    }
}
