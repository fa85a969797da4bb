//! Test generation against a search of all vectors and stored states on the reference simulator.

use std::collections::{HashSet, VecDeque};

use altsim_circuit::fault::{Fault, Model, transition};
use altsim_circuit::netlist::{Builder, Kind, Ports};
use altsim_circuit::testing::{
    Recipe, parse, random_bench, random_rules, random_vectors, with_multiplexers,
};
use altsim_engine::sim::reference::Reference;
use fastrand::Rng;

use super::*;
use crate::sat::ProofResult;

/// The good and the faulty circuit.
#[derive(Clone)]
struct Twins<'a>([Reference<'a>; 2]);

impl<'a> Twins<'a> {
    fn new(netlist: &'a Netlist, options: &Options, fault: Fault) -> Self {
        Self([&[][..], &[fault]].map(|faults| Reference::new(netlist, &options.rules, faults)))
    }

    fn detects(&mut self, options: &Options, step: &[Value]) -> bool {
        let [good, faulty] = &mut self.0;
        let mut draws_current = false;
        let mut apply = |vector: &[Value]| {
            let outputs = [good.apply(vector), faulty.apply(vector)];
            draws_current |= options.rules.iddq && faulty.draws_more_current_than(good);
            outputs
        };
        let [mut right, found] = apply(step);
        if options.alternating {
            let [_, second] = apply(&step.iter().map(|&value| !value).collect::<Vec<_>>());
            right = second.into_iter().map(|value| !value).collect();
        }
        draws_current || (right.iter().zip(found)).any(|(&a, b)| a != Value::X && a == !b)
    }
}

fn all_steps(options: &Options) -> Vec<Step> {
    let width = options.held.len();
    let bits = |row: usize| (0..width).map(move |input| row >> input & 1 == 1);
    let is_allowed =
        |&row: &usize| (bits(row).zip(&options.held)).all(|(bit, &held)| held != Some(!bit));
    let rows = (0..1 << width).filter(is_allowed);
    rows.map(|row| bits(row).map(Value::from).collect())
        .collect()
}

fn has_test(netlist: &Netlist, options: &Options, fault: Fault) -> bool {
    let (steps, mut seen) = (all_steps(options), HashSet::new());
    let mut queue = VecDeque::from([Twins::new(netlist, options, fault)]);
    while let Some(twins) = queue.pop_front() {
        for step in &steps {
            let mut next = twins.clone();
            if next.detects(options, step) {
                return true;
            }
            let values =
                |circuit: &Reference| netlist.nets().map(|net| circuit.value(net)).collect();
            let state: [Vec<Value>; 2] = next.0.each_ref().map(values);
            let remembers = !netlist.transistors().is_empty() || fault.model() == Model::Transition;
            if remembers && seen.insert(state) {
                queue.push_back(next);
            }
        }
    }
    false
}

fn detecting<'s>(
    netlist: &Netlist,
    options: &Options,
    fault: Fault,
    steps: &'s [Step],
) -> Vec<&'s Step> {
    let mut twins = Twins::new(netlist, options, fault);
    (steps.iter().filter(|step| twins.detects(options, step))).collect()
}

pub(super) fn default_options(netlist: &Netlist, rules: Rules) -> Options {
    crate::testgen::Options::new(rules).search(netlist).unwrap()
}

fn random_options(random: &mut Rng, netlist: &Netlist, alternating: bool) -> Options {
    let rules = Rules {
        scan: true,
        ..random_rules(random)
    };
    let width = Ports::lines(netlist, true).0.len();
    let held = (0..width).map(|_| (random.u8(..12) == 0).then(|| random.bool()));
    Options {
        held: held.collect(),
        alternating,
        effort: match random.bool() {
            true => Effort::Normal,
            false => Effort::Low,
        },
        seed: random.u64(..),
        keep_x: random.u8(..3) == 0,
        ..default_options(netlist, rules)
    }
}

/// Checks the verdict on every fault, and counts the detected, untestable and non-robust ones.
fn check(
    text: &str,
    netlist: &Netlist,
    models: &[Model],
    options: &Options,
    counts: &mut [usize; 3],
) {
    let is_defined = |fault| transition::check(netlist, &options.rules, &[fault]).is_ok();
    let faults = FaultList::new(netlist, models).filtered(|_, fault| is_defined(fault));
    let TestSet { steps, remarks } = run(netlist, &faults, Vec::new(), options).unwrap();
    for step in &steps {
        for (&value, held) in step.iter().zip(&options.held) {
            assert!(held.is_none_or(|bit| value == bit.into()), "{text}");
            assert!(options.keep_x || value != Value::X, "{text}");
        }
    }
    let mut without_skew = options.clone();
    without_skew.rules.robust = false;
    for (fault, remark) in faults.representatives().zip(remarks) {
        let place = format!("{}\n{options:?}\n{text}", fault.name(netlist));
        let is_detected = !detecting(netlist, options, fault, &steps).is_empty();
        if is_detected {
            assert!(
                matches!(remark, None | Some(FaultRemark::LongZeroPath)),
                "{place}"
            );
            counts[0] += 1;
            continue;
        }
        assert!(!has_test(netlist, options, fault), "missed {place}");
        let is_skew = options.rules.robust && has_test(netlist, &without_skew, fault);
        let expected =
            [FaultRemark::Untestable, FaultRemark::OnlyWithoutSkew][usize::from(is_skew)];
        assert_eq!(remark, Some(expected), "{place}");
        counts[1 + usize::from(is_skew)] += 1;
    }
}

fn check_many(seeds: u64, recipe: Recipe, cmos: bool) -> [usize; 3] {
    check_models(&Model::ALL, seeds, recipe, cmos)
}

fn check_models(models: &[Model], seeds: u64, recipe: Recipe, cmos: bool) -> [usize; 3] {
    let mut counts = [0; 3];
    for seed in 0..seeds {
        let random = &mut Rng::with_seed(seed);
        let mut text = random_bench(random, recipe);
        if seed % 2 == 1 && recipe.groups == 0 && !recipe.self_dual {
            text = with_multiplexers(&text);
        }
        let mut netlist = parse(&text);
        if cmos {
            netlist = netlist.with_cmos_cells().unwrap();
        }
        let options = random_options(random, &netlist, recipe.self_dual);
        check(&text, &netlist, models, &options, &mut counts);
    }
    counts
}

fn gates(inputs: usize, gates: usize) -> Recipe {
    Recipe {
        inputs,
        gates,
        ..Recipe::default()
    }
}

#[test]
fn gate_netlists_match_brute_force() {
    let recipe = Recipe {
        flip_flops: 1,
        ..gates(5, 20)
    };
    let [detected, untestable, _] = check_many(20, recipe, false);
    assert!(
        detected > 100 && untestable > 100,
        "{detected} {untestable}"
    );
}

#[test]
fn cmos_cells_match_brute_force() {
    let counts = check_many(6, gates(3, 4), true);
    assert!(counts[0] > 0 && counts[1] > 0, "{counts:?}");
}

#[test]
fn transistor_netlists_match_brute_force() {
    for feedback in [false, true] {
        let recipe = Recipe {
            groups: 2,
            feedback,
            ..gates(3, 2)
        };
        let counts = check_many(8, recipe, false);
        assert!(counts[0] > 0 && counts[1] > 0, "{counts:?}");
    }
}

#[test]
fn alternating_pairs_match_brute_force() {
    for (seeds, size, cmos) in [(10, 10, false), (3, 2, true)] {
        let recipe = Recipe {
            self_dual: true,
            ..gates(3, size)
        };
        let [detected, untestable, _] = check_many(seeds, recipe, cmos);
        assert!(detected > 0 && untestable > 0, "{detected} {untestable}");
    }
}

#[test]
fn transition_faults_match_brute_force() {
    let small = gates(3, 4);
    for (models, seeds, recipe, cmos) in [
        (&[Model::Transition][..], 10, gates(4, 10), false),
        (
            &[Model::Transition],
            4,
            Recipe {
                self_dual: true,
                ..gates(3, 2)
            },
            false,
        ),
        (
            &[Model::Transition],
            10,
            Recipe { groups: 1, ..small },
            false,
        ),
        (&Model::EVERY, 2, gates(3, 2), true),
    ] {
        let [detected, untestable, _] = check_models(models, seeds, recipe, cmos);
        assert!(detected > 0 && untestable > 0, "{detected} {untestable}");
    }
}

/// Asks each search about every fault, and counts the untestable and the testable ones. In a whole
/// run on a small circuit, random steps find nearly every test before a search could miss it.
fn check_searches(text: &str, netlist: &Netlist, options: &Options) -> [usize; 2] {
    let is_defined = |fault| transition::check(netlist, &options.rules, &[fault]).is_ok();
    let faults = FaultList::new(netlist, &Model::EVERY).filtered(|_, fault| is_defined(fault));
    let problem = Problem::new(netlist, faults.representatives().collect(), options).unwrap();
    let all = problem.every_fault();
    let structural = StructuralSearch::new(&problem).map(|search| search.decide(&all));
    let mut counts = [0; 2];
    for (at, &fault) in problem.faults.iter().enumerate() {
        let place = format!("{}\n{options:?}\n{text}", fault.name(netlist));
        let is_test = |steps: &[Step]| !detecting(netlist, options, fault, steps).is_empty();
        let verdict = exact::decide(&problem, problem.injections[at]);
        match &verdict {
            ProofResult::Refuted(test) => assert!(is_test(test), "{place}"),
            ProofResult::Proved => assert!(!has_test(netlist, options, fault), "{place}"),
            ProofResult::Unknown => panic!("undecided {place}"),
        }
        if let Some(decision) = structural.as_ref().map(|all| &all[at]) {
            match decision.answer {
                solver::SolveResult::Met => assert!(is_test(&decision.test), "{place}"),
                solver::SolveResult::Impossible => {
                    assert_eq!(verdict, ProofResult::Proved, "{place}")
                }
                solver::SolveResult::GaveUp => {}
            }
        }
        counts[usize::from(verdict != ProofResult::Proved)] += 1;
    }
    counts
}

#[test]
fn each_search_alone_matches_brute_force() {
    let mut counts = [0; 2];
    let scale = altsim_circuit::testing::scale() as u64;
    for seed in 0..10 * scale {
        let random = &mut Rng::with_seed(seed);
        let (self_dual, cmos) = (seed % 2 == 1, seed % 4 == 2);
        let recipe = Recipe {
            groups: usize::from(seed % 8 >= 4),
            self_dual,
            ..gates(3, 2)
        };
        // Brute force takes too long on the cells of random gates.
        let text = match cmos {
            true => {
                "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NOR(a, b)\ny = NAND(n, b)\nOUTPUT(n)".into()
            }
            false => random_bench(random, recipe),
        };
        let mut netlist = parse(&text);
        if cmos {
            netlist = netlist.with_cmos_cells().unwrap();
        }
        let options = random_options(random, &netlist, self_dual);
        let found = check_searches(&text, &netlist, &options);
        counts = [0, 1].map(|at| counts[at] + found[at]);
    }
    assert!(counts.iter().all(|&count| count > 20), "{counts:?}");
}

/// With the transistor on the X open, the output stays 1 in both periods. It is never wrong.
#[test]
fn a_pair_flags_a_stage_that_is_known_in_place_of_an_x() {
    let mut builder = Builder::new("nand");
    let [a, x, y] = ["a", "x", "y"].map(|name| builder.net(name));
    builder.input(a).unwrap();
    builder.gate(Kind::Tie(Value::X), x, &[]).unwrap();
    builder.gate(Kind::Nand, y, &[a, x]).unwrap();
    builder.output("y", y).unwrap();
    let netlist = builder.finish().unwrap().with_cmos_cells().unwrap();
    let options = Options {
        rules: Rules::new(&netlist),
        held: vec![None],
        ..random_options(&mut Rng::with_seed(0), &netlist, true)
    };
    let [_, testable] = check_searches("y = NAND(a, X)", &netlist, &options);
    assert!(testable > 0);
}

#[test]
fn all_tests_are_the_detecting_rows_in_prime_cubes_that_are_all_needed() {
    let mut seen = HashSet::new();
    for seed in 0..48 {
        let random = &mut Rng::with_seed(seed);
        let recipe = [
            gates(5, 10),
            gates(3, 3),
            Recipe {
                groups: 1,
                ..gates(3, 2)
            },
        ][seed as usize % 3];
        let text = random_bench(random, recipe);
        let mut netlist = parse(&text);
        if seed % 3 == 1 {
            netlist = netlist.with_cmos_cells().unwrap();
        }
        let options = random_options(random, &netlist, false);
        let faults = FaultList::new(&netlist, &Model::EVERY);
        let fault = faults.faults()[random.usize(..faults.len())];
        if transition::check(&netlist, &options.rules, &[fault]).is_err() {
            continue;
        }
        let place = format!("{}\n{options:?}\n{text}", fault.name(&netlist));
        let Ok(all_tests::Found::All(found)) = all_tests::find(&netlist, fault, &options, 1000)
        else {
            panic!("{place}");
        };
        let mut sequences = vec![Vec::new()];
        for _ in 0..found.extent.length {
            let longer = |start: Vec<Step>| {
                all_steps(&options)
                    .into_iter()
                    .map(move |step| [&start[..], &[step]].concat())
            };
            sequences = sequences.into_iter().flat_map(longer).collect();
        }
        let (tests, others): (Vec<_>, Vec<_>) = sequences.iter().partition(|steps| {
            let mut twins = Twins::new(&netlist, &options, fault);
            steps
                .iter()
                .fold(false, |_, step| twins.detects(&options, step))
        });
        let covering = |test: &[Step]| {
            found
                .cubes
                .iter()
                .filter(|cube| all_tests::covers(cube, test))
                .count()
        };
        assert!(tests.iter().all(|test| covering(test) > 0), "{place}");
        assert!(others.iter().all(|other| covering(other) == 0), "{place}");
        assert_eq!(
            found.extent.share,
            tests.len() as f64 / sequences.len() as f64,
            "{place}"
        );
        for cube in &found.cubes {
            assert!(
                tests
                    .iter()
                    .any(|test| all_tests::covers(cube, test) && covering(test) == 1),
                "{place}"
            );
            for (step, input) in
                (0..cube.len()).flat_map(|step| (0..recipe.inputs).map(move |input| (step, input)))
            {
                let mut wider = cube.clone();
                let was_fixed = std::mem::replace(&mut wider[step][input], Value::X) != Value::X;
                let is_too_wide = others.iter().any(|other| all_tests::covers(&wider, other));
                assert_eq!(
                    is_too_wide,
                    was_fixed && options.held[input].is_none(),
                    "{place}"
                );
            }
        }
        seen.insert((found.extent.length, found.cubes.len().min(2)));
    }
    assert!(seen.len() >= 5, "{seen:?}");
}

#[test]
fn n_detect_gives_each_fault_as_many_different_tests_as_it_has() {
    for seed in 0..10 {
        let random = &mut Rng::with_seed(seed);
        let text = random_bench(random, gates(5, 15));
        let netlist = parse(&text);
        let options = Options {
            n_detect: random.u32(2..6),
            ..random_options(random, &netlist, false)
        };
        let faults = FaultList::new(&netlist, &Model::ALL);
        let steps = run(&netlist, &faults, Vec::new(), &options).unwrap().steps;
        assert_eq!(
            steps.iter().collect::<HashSet<_>>().len(),
            steps.len(),
            "{text}"
        );
        for fault in faults.representatives() {
            let most = detecting(&netlist, &options, fault, &all_steps(&options)).len();
            let found = detecting(&netlist, &options, fault, &steps).len();
            assert!(
                found >= most.min(options.n_detect as usize),
                "{options:?}\n{text}"
            );
        }
    }
}

#[test]
fn given_steps_are_kept_or_shrunk_without_loss() {
    for seed in 0..15 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            groups: seed as usize % 3,
            ..gates(4, 5)
        };
        let text = random_bench(random, recipe);
        let netlist = parse(&text);
        let faults = FaultList::new(&netlist, &Model::ALL);
        let mut options = random_options(random, &netlist, false);
        let given = random_vectors(random, 4, 100, 0.1);
        let detected = |options: &Options, steps: &[Step]| -> Vec<bool> {
            let is_detected = |fault| !detecting(&netlist, options, fault, steps).is_empty();
            faults.representatives().map(is_detected).collect()
        };

        let topped = run(&netlist, &faults, given[..3].to_vec(), &options).unwrap();
        assert_eq!(topped.steps[..3], given[..3], "{text}");
        for (is_detected, remark) in detected(&options, &topped.steps)
            .into_iter()
            .zip(topped.remarks)
        {
            assert_eq!(
                is_detected,
                matches!(remark, None | Some(FaultRemark::LongZeroPath)),
                "{text}"
            );
        }

        (options.compact_only, options.keep_x) = (true, false);
        let shrunk = run(&netlist, &faults, given.clone(), &options)
            .unwrap()
            .steps;
        let (before, after) = (detected(&options, &given), detected(&options, &shrunk));
        assert!(
            before
                .iter()
                .zip(after)
                .all(|(&before, after)| after || !before),
            "{text}"
        );
        let mut rest = given.iter();
        assert!(
            shrunk.iter().all(|step| rest.any(|given| given == step)),
            "{text}"
        );
        assert!(shrunk.len() < given.len(), "{text}");
    }
}
