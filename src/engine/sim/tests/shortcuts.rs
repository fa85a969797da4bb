//! Every fault of circuits that are large enough for the combinational engine's shortcuts. The
//! reference simulator is too slow for that, so the sequential engine, which it vouches for, judges.

use altsim_circuit::rules::{Charge, Fight};
use altsim_circuit::testing::mesh::{Wiring, meshes};
use altsim_circuit::testing::multiplier::upper_product;
use altsim_circuit::value::Value::{X, Zero};

use super::*;

/// Layers of gates that each read the layer before, so that a flip spreads over many paths.
pub(super) fn layers(
    random: &mut Rng,
    width: usize,
    depth: usize,
    kinds: &[(&str, usize)],
) -> String {
    let mut text: String = (0..width).map(|at| format!("INPUT(n0_{at})\n")).collect();
    for layer in 1..=depth {
        for at in 0..width {
            let (kind, pins) = kinds[random.usize(..kinds.len())];
            let others = std::iter::repeat_with(|| random.usize(..width));
            let pins = [at].into_iter().chain(others).take(pins);
            let pins = Vec::from_iter(pins.map(|pin| format!("n{}_{pin}", layer - 1)));
            text += &format!("n{layer}_{at} = {kind}({})\n", pins.join(", "));
            if layer == depth && at % 2 == 0 || random.u8(..40) == 0 {
                text += &format!("OUTPUT(n{layer}_{at})\n");
            }
        }
    }
    text
}

pub(super) const MIXED: &[(&str, usize)] = &[
    ("XOR", 2),
    ("XNOR", 2),
    ("NAND", 2),
    ("NOR", 2),
    ("NAND", 4),
    ("MIN", 3),
    ("MUX", 3),
];
const SELF_DUAL: &[(&str, usize)] = &[("XOR", 3), ("MIN", 3), ("MAJ", 5), ("NOT", 1)];

/// One thread sees every fault and block, which is what lets the shortcuts build up.
fn compare_engines(netlist: &Netlist, models: &[Model], stimulus: &Stimulus, options: &Options) {
    compare_on_threads(1, netlist, models, stimulus, options);
}

fn compare_on_threads(
    threads: usize,
    netlist: &Netlist,
    models: &[Model],
    stimulus: &Stimulus,
    options: &Options,
) {
    let faults = FaultList::new(netlist, models);
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    let pool = pool.build().unwrap();
    let run = |options: &Options| pool.install(|| simulate(netlist, &faults, stimulus, options));
    let expected = run(&options.on_sequential_engine(true)).unwrap();
    assert!(expected.records.is_some() && expected.verdicts.full().detected > 0);
    for tuning in Tuning::BOTH {
        let found = run(&Options {
            tuning,
            ..options.clone()
        })
        .unwrap();
        assert_eq!([&found.failure, &expected.failure], [&None; 2]);
        assert_eq!(found.records.is_none(), options.alarms.is_empty());
        for (index, pair) in (found.verdicts.iter().zip(expected.verdicts.iter())).enumerate() {
            let context = || format!("{} {options:?} {tuning:?}", faults.name(netlist, index));
            assert_eq!(pair.0, pair.1, "{}", context());
            if let [Some(found), Some(expected)] = [&found.records, &expected.records] {
                let class = faults.class_of(index);
                assert_eq!(found[class], expected[class], "{}", context());
            }
            if options.matrix {
                let rows =
                    [&found, &expected].map(|it| it.matrix[faults.class_of(index)].iter_ones());
                let [found, expected] = rows;
                assert!(found.eq(expected), "{}", context());
            }
        }
    }
}

#[test]
fn packed_passes_and_sweeps_through_a_multiplier() {
    let netlist = parse(&upper_product(16));
    let options = Options::new(Rules::new(&netlist));
    let stimulus = Stimulus::Random {
        count: 100,
        seed: 1,
    };
    for model in [Model::StuckAt, Model::Transition] {
        compare_engines(&netlist, &[model], &stimulus, &options);
    }
}

#[test]
fn faults_show_only_at_the_observed_outputs() {
    let mut random = Rng::with_seed(1);
    for round in 0..16 {
        let text = match round % 4 {
            0 => upper_product(8),
            1 => layers(&mut random, 30, 10, MIXED),
            2 => layers(&mut random, 6, 4, &MIXED[..5]),
            _ => meshes(&mut random, 2, 8, Wiring::Forward),
        };
        let mut netlist = parse(&text);
        if round % 4 == 2 {
            netlist = netlist.with_cmos_cells().unwrap();
        }
        let mut options = Options::new(Rules {
            charge: Charge::Keep,
            ..random_rules(&mut random)
        });
        let ports = Ports::new(&netlist, false);
        options.observed = ports.output_names.iter().step_by(3).cloned().collect();
        let unknown = [0.0, 0.02][round / 8];
        let vectors = random_vectors(&mut random, ports.input_names.len(), 600, unknown);
        let stimulus = Stimulus::Vectors(vectors);
        compare_engines(&netlist, &Model::ALL, &stimulus, &options);
        options.alarms = Vec::from_iter(ports.output_names.get(1).cloned());
        compare_on_threads(2, &netlist, &Model::ALL, &stimulus, &options);
    }
}

#[test]
fn hundreds_of_requests_with_xs() {
    let mut text = String::from("INPUT(g0)\nINPUT(b)\nOUTPUT(g600)\n");
    text.extend((1..=600).map(|at| format!("g{at} = XOR(g{}, b)\n", at - 1)));
    let netlist = parse(&text);
    let options = Options::new(Rules::new(&netlist));
    let stimulus = Stimulus::Vectors(random_vectors(&mut Rng::with_seed(1), 2, 20, 0.2));
    compare_engines(&netlist, &[Model::StuckAt], &stimulus, &options);
}

#[test]
fn packed_passes_and_sweeps_from_many_inputs() {
    let netlist = parse(&layers(&mut Rng::with_seed(1), 200, 8, MIXED));
    let mut options = Options::new(Rules::new(&netlist));
    let stimulus = Stimulus::Random { count: 70, seed: 1 };
    // A packed pass would count the first vectors twice.
    for n_detect in [1, 50] {
        options.n_detect = NonZeroU32::new(n_detect).unwrap();
        compare_engines(&netlist, &[Model::StuckAt], &stimulus, &options);
    }
}

/// The kinds of run take turns by `seed`: with and without Xs, one block or two, and a matrix or not.
fn compare_layers(seed: u64, netlist: &Netlist, models: &[Model], mut options: Options) {
    let random = &mut Rng::with_seed(seed);
    let count = [70, 520][usize::from(seed % 3 == 1)];
    let mut vectors = random_vectors(random, netlist.inputs().len(), count, 0.0);
    if seed % 4 == 3 {
        for vector in &mut vectors {
            *random.choice(vector).unwrap() = X;
        }
    }
    // What is not found at once is then found around the edge of the first block.
    if count > 512 {
        let waiting = vectors[3].clone();
        vectors[4..508].fill(waiting);
    }
    options.matrix = seed % 5 == 4;
    compare_engines(netlist, models, &Stimulus::Vectors(vectors), &options);
}

#[test]
fn bundles_and_active_cones_in_layers_of_gates() {
    for seed in 0..20 {
        let netlist = parse(&layers(&mut Rng::with_seed(seed), 8, 10, MIXED));
        let options = Options::new(Rules::new(&netlist));
        let models = [Model::StuckAt, Model::Transition];
        compare_layers(seed, &netlist, &models, options);
    }
}

#[test]
fn pairs_and_sorting_networks_in_layers_of_self_dual_gates() {
    for seed in 0..12 {
        let netlist = parse(&layers(&mut Rng::with_seed(seed), 6, 4, SELF_DUAL));
        let mut options = Options::new(Rules::new(&netlist));
        options.alternating = seed < 9;
        let models = [Model::StuckAt, Model::Transition];
        compare_layers(seed, &netlist, &models, options);
    }
}

#[test]
fn stages_in_layers_of_cmos_gates() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let alternating = seed % 7 == 1;
        let text = layers(random, 4, 3, if alternating { SELF_DUAL } else { MIXED });
        let netlist = parse(&text).with_cmos_cells().unwrap();
        let mut options = Options::new(match seed % 2 {
            0 => Rules::with_fight(Fight::X),
            _ => random_rules(random),
        });
        options.alternating = alternating;
        compare_layers(seed, &netlist, &Model::ALL, options);
    }
}

/// Every detection in several blocks, on one thread and on three.
fn compare_blocks(netlist: &Netlist, rules: Rules, alternating: bool) {
    let options = Options {
        alternating,
        matrix: true,
        ..Options::new(rules)
    };
    let stimulus = Stimulus::Random {
        count: 1600,
        seed: 1,
    };
    for threads in [1, 3] {
        compare_on_threads(threads, netlist, &Model::ALL, &stimulus, &options);
    }
}

#[test]
fn nothing_but_charge_is_carried_into_the_next_block() {
    let inputs = "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nINPUT(e)\nOUTPUT(y)\n";
    let [sorter, stage, latch] = [
        "y = MAJ(a, b, c, d, e)",
        "y = NAND(a, b, c)",
        "open = AND(a, b, c)\nt = NMOS(open, d, y)",
    ]
    .map(|gates| parse(&format!("{inputs}{gates}")));
    let stage = stage.with_cmos_cells().unwrap();
    for netlist in [&sorter, &stage] {
        compare_blocks(netlist, Rules::new(netlist), false);
    }
    // With no transistor fault among them, only the circuit's state ties the faults to one thread.
    let options = Options {
        matrix: true,
        ..Options::new(Rules::new(&latch))
    };
    let stimulus = Stimulus::Random {
        count: 150_000,
        seed: 1,
    };
    compare_on_threads(3, &latch, &[Model::StuckAt], &stimulus, &options);
}

#[test]
fn shared_charge_can_flip_one_period_of_a_pair_and_turn_the_other_x() {
    // With `p1` open and `h` low, `m` floats in both periods, and shares with `k` in one of them.
    let netlist = parse(
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nh = XOR(a, b)\nd = NOT(c)\ny = XOR(m, c)
        p1 = PMOS(h, VDD, m)\np2 = PMOS(d, VDD, k)\np3 = PMOS(c, k, m)
        n1 = NMOS(h, m, j)\nn2 = NMOS(c, j, GND)\nn3 = NMOS(d, j, GND)",
    );
    let rules = Rules {
        charge: Charge::Share,
        ..Rules::new(&netlist)
    };
    compare_blocks(&netlist, rules, true);
}

#[test]
fn threads_that_share_jobs_still_look_for_an_x_in_late_blocks() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)");
    let mut vectors = vec![vec![Zero, Zero]; 2000];
    vectors.push(vec![Zero, X]);
    let (stimulus, options) = (
        Stimulus::Vectors(vectors),
        Options::new(Rules::new(&netlist)),
    );
    compare_on_threads(3, &netlist, &[Model::StuckAt], &stimulus, &options);
}
