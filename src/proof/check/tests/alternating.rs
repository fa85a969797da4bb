//! Alternating logic.

use super::*;

#[test]
fn alternating_gates_agree_with_brute_force() {
    let mut census = Census::default();
    for seed in 0..120 {
        let random = &mut Rng::with_seed(seed);
        let (netlist, text) = random_alternating(random, 7, 0);
        compare(
            &netlist,
            &alternating_options(random, &netlist),
            &text,
            &mut census,
        );
    }
    assert!(
        census.escapes > 100 && census.never_flagged > 50 && !census.alone.contains(&0),
        "{census:?}"
    );
}

#[test]
fn alternating_multiplexers_agree_with_brute_force() {
    let recipe = Recipe {
        inputs: 3,
        gates: 3,
        ..Recipe::default()
    };
    let (random, mut census) = (&mut Rng::with_seed(1), Census::default());
    for _ in 0..15 {
        let texts = std::iter::repeat_with(|| with_multiplexers(&random_bench(random, recipe)));
        let text = texts.take(100).find(|text| text.contains("MUX")).unwrap();
        let netlist = parse(&behind_xors(&text));
        let options = alternating_options(random, &netlist);
        compare(&netlist, &options, &text, &mut census);
    }
    assert!(census.escapes > 10, "{census:?}");
}

/// Here the order within a pair matters, or an error in one period can escape.
#[test]
fn pairs_that_arrive_in_one_order_or_leave_in_another_code_agree_with_brute_force() {
    let mut census = Census::default();
    for seed in 0..40 {
        let random = &mut Rng::with_seed(seed);
        let (netlist, text) = random_alternating(random, 3, 0);
        let mut options = alternating_options(random, &netlist);
        let words = BruteForce::new(&netlist, &options).words;
        if seed % 2 == 0 {
            let [inputs, _] = &words[random.usize(..words.len())];
            options.arriving = Some(Code::Words(inputs[..1].to_vec()));
        } else {
            let outputs = words.into_iter().flat_map(|[_, right]| right);
            options.output_code = Code::Words(outputs.collect());
        }
        compare(&netlist, &options, &text, &mut census);
    }
    assert!(
        census.escapes > 50 && census.never_flagged > 50,
        "{census:?}"
    );
}

/// Only one pair in 2^23 takes a fault on `a` to an output, so each output needs its own question.
#[test]
fn outputs_alone_are_undecided_past_the_allowance() {
    let mut text = String::from("INPUT(a)\nOUTPUT(a)\n");
    for output in 0..3 {
        let pins: Vec<String> = (0..24).map(|pin| format!("x{output}_{pin}")).collect();
        text.extend(pins.iter().map(|pin| format!("INPUT({pin})\n")));
        let pins = pins.join(", ");
        text += &format!(
            "INPUT(c{output})\nOUTPUT(y{output})\np{output} = AND({pins})\nq{output} = NOR({pins})
            e{output} = OR(p{output}, q{output})\nf{output} = NOT(e{output})
            g{output} = AND(e{output}, a)\nh{output} = AND(f{output}, c{output})
            y{output} = OR(g{output}, h{output})\n"
        );
    }
    let netlist = parse(&text);
    let faults = only(&netlist, "a/sa0");
    let options = Options {
        each_output: EachOutput::Brief,
        ..Options::alternating(&netlist)
    };
    let outcome = run(&netlist, &faults, &options).unwrap();
    assert_eq!(outcome.tested_alone, vec![ProofResult::Proved; 4]);

    let logic = options.compile(&netlist, true).unwrap();
    let prover = Prover::new(&netlist, &options, &logic);
    let simd = Simd::select(InstructionSet::Auto).unwrap();
    let verdicts = alone::within_allowance(&prover, faults.faults(), &outcome.classes, simd, 0);
    let holds: Vec<Answer> = verdicts.iter().map(ProofResult::holds).collect();
    assert_eq!(
        holds,
        [
            Answer::Yes,
            Answer::Undecided,
            Answer::Undecided,
            Answer::Undecided
        ]
    );
}

/// Early outputs settle most faults of a chain, and must not hide the escapes among them.
#[test]
fn chained_adders_agree_with_brute_force() {
    let mut census = Census::default();
    let first = include_str!("../../../../netlists/adder.bench").replace("OUTPUT(C)", "");
    let flawed = include_str!("../../../../netlists/reynolds/ex2_2_adder.bench");
    let flawed = flawed.replace("OUTPUT(C)", "").replace("cin", "c");
    let second = "INPUT(u)\nINPUT(v)\nOUTPUT(T)\nOUTPUT(D)\nw = XOR(u, v)\nk = NAND(u, v)
        l = NAND(C, w)\nD = NAND(k, l)\nm = NAND(C, l)\nn = NAND(w, l)\nT = NAND(m, n)";
    let texts = [first + second, flawed + second];
    for (text, simulate) in texts.iter().flat_map(|text| [(text, false), (text, true)]) {
        let netlist = parse(text);
        let options = Options {
            simulate,
            each_output: EachOutput::Full,
            ..Options::alternating(&netlist)
        };
        compare(&netlist, &options, text, &mut census);
    }
    assert!(census.escapes > 0, "{census:?}");
}

/// The products inside a module do not alternate, but they all leave through a line that does.
#[test]
fn faults_in_nand_modules_are_settled_at_the_module() {
    for seed in 0..10 {
        let random = &mut Rng::with_seed(seed);
        let mut text =
            String::from("INPUT(n0)\nINPUT(n1)\nINPUT(n2)\nINPUT(n3)\nOUTPUT(n0)\nOUTPUT(n8)\n");
        for net in 4..=8 {
            let (a, b, c) = (net - 1, net - 2, random.usize(..net - 2));
            text += &format!(
                "p{net} = NAND(n{a}, n{b})\nq{net} = NAND(n{b}, n{c})\nr{net} = NAND(n{c}, n{a})
                m{net} = NAND(p{net}, q{net}, r{net})\nn{net} = NOT(m{net})\n"
            );
        }
        let netlist = parse(&text);
        let options = Options {
            simulate: false,
            each_output: EachOutput::Secure,
            ..Options::alternating(&netlist)
        };
        compare(&netlist, &options, &text, &mut Census::default());
        let logic = options.compile(&netlist, true).unwrap();
        let mut prover = Prover::new(&netlist, &options, &logic);
        for &fault in FaultList::new(&netlist, &[Model::StuckAt]).faults() {
            let name = fault.name(&netlist);
            if name.starts_with(['p', 'q', 'r']) {
                let trial = prover.trial(&prover.injected(&[fault]), Vec::new());
                assert!(prover.passes_in_one_period(&trial), "{name}\n{text}");
            }
        }
    }
}

#[test]
fn stored_charge_agrees_with_brute_force() {
    let mut census = Census::default();
    for seed in 0..150 {
        let random = &mut Rng::with_seed(seed);
        let (netlist, text) = random_alternating(random, 2, 1);
        compare(
            &netlist,
            &alternating_options(random, &netlist),
            &text,
            &mut census,
        );
    }
    assert!(census.escapes > 50 && census.sequences > 10, "{census:?}");
}

#[test]
fn simulating_every_pair_agrees_with_the_solver() {
    let mut seen = HashSet::default();
    for seed in 0..60 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: [3, 11][seed as usize % 2],
            gates: 4,
            groups: 1,
            self_dual: random.bool(),
            ..Recipe::default()
        };
        let text = random_bench(random, recipe);
        let netlist = parse(&text);
        let mut options = alternating_options(random, &netlist);
        let [proved, simulated] = [false, true].map(|simulate| {
            options.simulate = simulate;
            assert_eq!(
                self_dual::every_pair(&netlist, &options).is_some(),
                simulate
            );
            let outputs = self_duality(&netlist, &options).unwrap();
            outputs.iter().map(ProofResult::holds).collect::<Vec<_>>()
        });
        assert_eq!(proved, simulated, "{text}");
        seen.extend(proved);
    }
    assert_eq!(seen.len(), 2, "both answers occur");
}

#[test]
fn cmos_cells_agree_with_brute_force() {
    let mut census = Census::default();
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let gates = [
            "b = NOT(a)\ny = NOT(b)",
            "y = NAND(a, a)",
            "b = NOT(a)\ny = NOR(b, b)",
        ];
        let text = format!("INPUT(a)\nOUTPUT(y)\n{}", gates[seed as usize % 3]);
        let netlist = parse(&text).with_cmos_cells().unwrap();
        let code = [Code::Alternating, Code::Any][seed as usize % 2].clone();
        let options = random_options(random, &netlist, code.clone(), code);
        compare(&netlist, &options, &text, &mut census);
    }
    assert!(census.sequences > 10, "{census:?}");
}

#[test]
fn an_x_from_a_tie_leaves_a_doubt() {
    let mut builder = altsim_circuit::netlist::Builder::new("tied");
    let [a, x, low, hidden, y] = ["a", "x", "low", "hidden", "y"].map(|name| builder.net(name));
    builder.input(a).unwrap();
    builder.gate(Kind::Tie(X), x, &[]).unwrap();
    builder.gate(Kind::Tie(Zero), low, &[]).unwrap();
    builder.gate(Kind::And, hidden, &[x, low]).unwrap();
    builder.gate(Kind::Xor, y, &[a, hidden]).unwrap();
    builder.output("y", y).unwrap();
    let netlist = builder.finish().unwrap();
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let faults = faults.filtered(|_, fault| fault == Fault::Stem(low, true));
    let outcome = run(&netlist, &faults, &Options::alternating(&netlist)).unwrap();
    assert!(outcome.classes[0].doubt.is_some());
}

/// Inputs after the ninth do not fit in the lanes, and count through the blocks.
#[test]
fn simulating_every_pair_misses_no_value_of_the_last_inputs() {
    let inputs = String::from_iter((0..12).map(|at| format!("INPUT(i{at})\nn{at} = NOT(i{at})\n")));
    for row in 0..8 {
        let pin = |bit: usize| format!("{}{}", ["n", "i"][row >> bit & 1], 9 + bit);
        let pins = [0, 1, 2].map(pin).join(", ");
        let gates =
            format!("OUTPUT(y)\nrare = AND(n0, {pins})\ng = OR(i0, rare)\nt = NMOS(VDD, g, y)");
        let netlist = parse(&format!("{inputs}{gates}"));
        let options = Options {
            phase: Some(0),
            ..Options::alternating(&netlist)
        };
        let verdicts = self_dual::every_pair(&netlist, &options).unwrap();
        assert_eq!(verdicts[0].holds(), Answer::No, "{pins}");
    }
}
