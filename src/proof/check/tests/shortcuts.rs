//! What spares the solver a question must never change its answer.

use altsim_circuit::rules::Charge;

use super::*;

#[test]
fn what_is_ruled_out_near_a_fault_never_happens() {
    let mut settled = [0; 3];
    for seed in 0..40 {
        let recipe = Recipe {
            inputs: 3,
            gates: 5,
            self_dual: seed % 4 > 0,
            ..Recipe::default()
        };
        let mut text = random_bench(&mut Rng::with_seed(seed), recipe);
        text = if recipe.self_dual {
            text + "OUTPUT(g1)\n"
        } else {
            behind_xors(&text)
        };
        let netlist = parse(&text);
        let options = Options::alternating(&netlist);
        let logic = options.compile(&netlist, true).unwrap();
        let mut prover = Prover::new(&netlist, &options, &logic);
        let brute = BruteForce::new(&netlist, &options);
        for fault in FaultList::new(&netlist, &[Model::StuckAt]).representatives() {
            let (once, secure, last) = prover.scoped(|prover| {
                let trial = prover.trial(&prover.injected(&[fault]), Vec::new());
                let [secure, last] = [true, false].map(|watch| prover.confine(&trial, watch));
                (prover.passes_in_one_period(&trial), secure.is_some(), last)
            });
            let truth = brute.truth(&[fault]);
            let is_beyond = |&output: &usize| {
                last.is_some_and(|last| logic.outputs[output].node() > last as usize)
            };
            let broken = [
                once && !truth.escapes_alone.is_empty(),
                secure && truth.escapes,
                truth.escapes_alone.iter().any(is_beyond),
            ];
            assert_eq!(broken, [false; 3], "{}\n{text}", fault.name(&netlist));
            for (count, is_settled) in settled.iter_mut().zip([once, secure, last.is_some()]) {
                *count += usize::from(is_settled);
            }
        }
    }
    assert!(settled.iter().all(|&count| count > 10), "{settled:?}");
}

/// Forward through gates, and through transistors to each end that is a storage net.
fn reached_from(netlist: &Netlist, mut nets: Vec<NetId>) -> Vec<NetId> {
    for _ in 0..netlist.net_count() {
        for element in netlist.elements() {
            if netlist.pins(element).iter().any(|pin| nets.contains(pin)) {
                let new = driven_by(netlist, element)
                    .into_iter()
                    .filter(|net| !nets.contains(net));
                nets.extend(new.collect::<Vec<_>>());
            }
        }
    }
    nets
}

fn driven_by(netlist: &Netlist, element: ElementId) -> Vec<NetId> {
    let ends = netlist.pins(element).iter().skip(1).copied();
    match netlist.kind(element) {
        Kind::Dff(_) => Vec::new(),
        Kind::Nmos | Kind::Pmos => ends
            .filter(|&end| netlist.driver(end) == Driver::Storage)
            .collect(),
        _ => vec![netlist.output(element)],
    }
}

#[test]
fn a_fault_concerns_just_the_outputs_that_it_has_a_path_to() {
    for seed in 0..20 {
        let recipe = Recipe {
            inputs: 3,
            gates: 4,
            flip_flops: 1,
            groups: 1,
            ..Recipe::default()
        };
        // The outputs of interest lie on both sides of the 64th.
        let idle = (0..62).map(|at| format!("OUTPUT(idle{at})\nidle{at} = gnd\n"));
        let idle: String = idle.filter(|_| seed % 5 == 0).collect();
        let text = idle + &random_bench(&mut Rng::with_seed(seed), recipe);
        let netlist = parse(&text);
        let outputs = Ports::lines(&netlist, true).1;
        let cones = cones::Cones::new(&netlist, &outputs);
        let list = FaultList::new(&netlist, &Model::ALL);
        for &fault in list
            .faults()
            .iter()
            .filter(|it| !it.name(&netlist).starts_with("idle"))
        {
            let start = match fault {
                Fault::Stem(net, _) => vec![net],
                Fault::Branch(Load::Pin { element, .. }, _)
                | Fault::Open(element)
                | Fault::On(element) => driven_by(&netlist, element),
                _ => Vec::new(),
            };
            let nets = reached_from(&netlist, start);
            let expected = (0..outputs.len()).filter(|&at| {
                nets.contains(&netlist.net_of(outputs[at]))
                    || matches!(fault, Fault::Branch(load, _) if load == outputs[at])
            });
            assert!(
                cones.outputs_of(fault).eq(expected),
                "{}\n{text}",
                fault.name(&netlist)
            );
        }
    }
}

/// The flags that simulation finds for an output alone must come from pairs that arrive.
#[test]
fn a_test_uses_only_words_that_arrive() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = MAJ(a, b, c)");
    let options = Options {
        phase: Some(0),
        arriving: Some(Code::Words(vec![vec![X, One, X]])),
        ..Options::alternating(&netlist)
    };
    let words = all_vectors(3)
        .into_iter()
        .filter(|word| options.lets_arrive(word));
    assert_eq!(
        Vec::from_iter(words.map(|word| bits(&word))),
        ["010", "011"]
    );
}

fn stuck_at_0(netlist: &Netlist, net: &str) -> Fault {
    Fault::Stem(netlist.find_net(net).unwrap(), false)
}

#[test]
fn what_is_ruled_out_near_one_fault_says_nothing_of_two() {
    // `p` acts in one period only. While `b` and `c` agree it is outvoted, and `h` escapes.
    let netlist = parse(
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(z)
        p = BUFF(a)\ny = MAJ(p, b, c)\nh = XOR(a, b)\nz = XOR(h, c)",
    );
    let options = Options::alternating(&netlist);
    let logic = options.compile(&netlist, false).unwrap();
    let mut prover = Prover::new(&netlist, &options, &logic);
    let faults = ["p", "h"].map(|net| stuck_at_0(&netlist, net));
    let verdict = search::WitnessSearch::new(&mut prover, &faults).never(witness::Symptom::Escape);
    assert_eq!(verdict.holds(), Answer::No);
}

#[test]
fn an_output_near_a_fault_is_insecure_though_nothing_gets_further() {
    // `m0` equals `c`, and `h` can change it in one period only.
    let mut text = String::from(
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(m6)\nh = XOR(a, b)\ny = XOR(h, c)
        same = XNOR(a, b)\nk = AND(h, c)\nl = AND(same, c)\nm0 = OR(k, l)\n",
    );
    text.extend((1..=6).map(|at| format!("m{at} = MAJ(m{}, a, b)\n", at - 1)));
    let netlist = parse(&text);
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let faults = faults.filtered(|_, fault| fault == stuck_at_0(&netlist, "h"));
    let options = Options {
        each_output: EachOutput::Secure,
        ..Options::alternating(&netlist)
    };
    let alone = run(&netlist, &faults, &options).unwrap().secure_alone;
    assert!(
        alone
            .iter()
            .map(ProofResult::holds)
            .eq([Answer::No, Answer::Yes])
    );
}

#[test]
fn simulation_tells_tests_from_escapes_among_transistors() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nlow = gnd\nb = XOR(a, low)\nt = NMOS(VDD, b, y)");
    let options = Options::alternating(&netlist);
    let logic = options.compile(&netlist, true).unwrap();
    for (name, expected) in [("y/sa0", [true, false]), ("low/sa1", [false, true])] {
        let faults = only(&netlist, name);
        let found = &screen::screen(&netlist, &faults, &options, &logic).unwrap()[0];
        assert_eq!(
            [found.test.is_some(), found.escape.is_some()],
            expected,
            "{name}"
        );
    }
}

#[test]
fn simulating_every_pair_agrees_with_brute_force() {
    let mut census = Census::default();
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let (mut netlist, text) = random_alternating(random, 3, (seed % 3 == 1).into());
        if seed % 3 == 2 && netlist.size().gates <= 2 {
            netlist = netlist.with_cmos_cells().unwrap();
        }
        let mut options = alternating_options(random, &netlist);
        (options.simulate, options.rules.charge) = (true, Charge::Keep);
        assert!(exhaustive::Exhaustive::new(&netlist, &options, netlist.inputs().len()).is_some());
        if netlist.transistors().len() <= 12 {
            compare(&netlist, &options, &text, &mut census);
        }
    }
    assert!(census.escapes > 0 && census.never_flagged > 0, "{census:?}");
}

#[test]
fn windows_shorter_than_the_cone_agree_with_brute_force() {
    let mut census = Census::default();
    for seed in 0..6 {
        let recipe = Recipe {
            inputs: 4,
            gates: 14,
            self_dual: true,
            ..Recipe::default()
        };
        let text = random_bench(&mut Rng::with_seed(seed), recipe) + "OUTPUT(g2)\nOUTPUT(g7)\n";
        let netlist = parse(&text);
        let options = Options {
            simulate: false,
            each_output: EachOutput::Full,
            ..Options::alternating(&netlist)
        };
        compare(&netlist, &options, &text, &mut census);
    }
    assert!(census.escapes > 0, "{census:?}");
}

#[test]
fn sampled_pairs_find_only_true_escapes_of_outputs_alone() {
    let recipe = Recipe {
        inputs: 15,
        gates: 12,
        self_dual: true,
        ..Recipe::default()
    };
    let mut refuted = 0;
    for seed in 0..6 {
        let text = random_bench(&mut Rng::with_seed(seed), recipe) + "OUTPUT(g2)\nOUTPUT(g7)\n";
        let netlist = parse(&text);
        let faults = FaultList::new(&netlist, &[Model::StuckAt]);
        let [simulated, solved] = [true, false].map(|simulate| {
            let options = Options {
                simulate,
                each_output: EachOutput::Secure,
                ..Options::alternating(&netlist)
            };
            let alone = run(&netlist, &faults, &options).unwrap().secure_alone;
            let culprit = |(output, verdict): (usize, &ProofResult<(Fault, Witness)>)| {
                let (fault, witness) = verdict.witness()?;
                let symptom = witness::Symptom::EscapeAlone(output);
                assert!(
                    witness.shows(&netlist, &options, &[*fault], symptom),
                    "{text}"
                );
                Some(*fault)
            };
            Vec::from_iter(alone.iter().enumerate().map(culprit))
        });
        assert_eq!(simulated, solved, "{text}");
        refuted += solved.iter().flatten().count();
    }
    assert!(refuted > 0);
}
