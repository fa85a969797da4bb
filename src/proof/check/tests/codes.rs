//! Codes, and circuits from one code to another.

use super::*;

fn random_code(random: &mut Rng, width: usize) -> Code {
    let mut value = || [Zero, One, Zero, One, X][random.usize(..5)];
    let words = (0..3)
        .map(|_| (0..width).map(|_| value()).collect())
        .collect();
    let mut codes = vec![
        Code::Any,
        Code::TwoRail,
        if random.bool() { Code::Odd } else { Code::Even },
        Code::MOfN {
            ones: random.usize(..=width),
            width,
        },
        Code::Berger,
        Code::Words(words),
    ];
    codes.retain(|code| code.require_width(width, "input").is_ok());
    codes.swap_remove(random.usize(..codes.len()))
}

#[test]
fn coded_circuits_agree_with_brute_force() {
    let mut census = Census::default();
    for seed in 0..200 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: random.usize(3..=5),
            gates: random.usize(1..7),
            groups: usize::from(seed % 3 == 0),
            ..Recipe::default()
        };
        let mut text = random_bench(random, recipe);
        if seed % 2 == 1 {
            text = with_multiplexers(&text);
        }
        let netlist = parse(&text);
        let input = random_code(random, recipe.inputs);
        let mut options = random_options(random, &netlist, input, Code::Any);
        let words = BruteForce::new(&netlist, &options).words;
        let fits = |code: &Code| words.iter().all(|[_, right]| code.judge(right) == One);
        let named = (0..8).map(|_| random_code(random, netlist.outputs().len()));
        let named = named.filter(|code| *code != Code::Any).find(fits);
        let listed = || Code::Words(words.iter().map(|[_, right]| right[0].clone()).collect());
        options.output_code = named.unwrap_or_else(listed);
        let some = words.iter().step_by(2).map(|[inputs, _]| inputs[0].clone());
        options.arriving = random.bool().then(|| Code::Words(some.collect()));
        compare(&netlist, &options, &text, &mut census);

        let is_disjoint = all_vectors(recipe.inputs).into_iter().all(|vector| {
            let outputs = Reference::new(&netlist, &options.rules, &[]).apply(&vector);
            options.input_code.judge(&[vector]) == One
                || options.output_code.judge(&[outputs]) == Zero
        });
        let logic = options.compile(&netlist, true).unwrap();
        let verdict = disjoint::decide(&netlist, &options, &logic);
        assert_eq!(
            verdict.holds(),
            Answer::from(is_disjoint),
            "{options:?}\n{text}"
        );
    }
    assert!(
        census.escapes > 100 && census.never_flagged > 100,
        "{census:?}"
    );
}

#[test]
fn a_word_with_xs_is_non_code_only_if_every_filling_is() {
    let random = &mut Rng::with_seed(1);
    for _ in 0..3000 {
        let width = random.usize(1..=7);
        let code = random_code(random, width);
        let word: Vec<Value> = (0..width)
            .map(|_| [Zero, One, Zero, One, X][random.usize(..5)])
            .collect();
        let fills =
            |filling: &Vec<Value>| word.iter().zip(filling).all(|(&a, &b)| a == X || a == b);
        let may_be_code = all_vectors(width)
            .into_iter()
            .filter(fills)
            .any(|filling| code.judge(&[filling]) == One);
        let trits = word.iter().map(|&value| value.into()).collect();
        let judged = code.judge(std::slice::from_ref(&word));
        assert_eq!(judged != Zero, may_be_code, "{code:?} {word:?}");
        assert_eq!(
            code.judge_trits(&mut Formula::default(), &[trits]),
            judged.into()
        );
    }
}

#[test]
fn codes_have_the_words_that_their_names_say() {
    let words = |name: &str, width| {
        let code = Code::named(name).unwrap();
        let is_code = |word: &Vec<Value>| code.judge(std::slice::from_ref(word)) == One;
        let mut words: Vec<String> = all_vectors(width)
            .into_iter()
            .filter(is_code)
            .map(|word| bits(&word))
            .collect();
        words.sort();
        words.join(" ")
    };
    assert_eq!(words("two-rail", 4), "0101 0110 1001 1010");
    assert_eq!(words("even", 3), "000 011 101 110");
    assert_eq!(words("odd", 2), "01 10");
    assert_eq!(words("2-of-3", 3), "011 101 110");
    assert_eq!(words("berger", 4), "0010 0101 1001 1100");
    assert!(Code::Berger.require_width(3, "input").is_err());
}

#[test]
fn a_code_fits_only_its_own_widths_and_keeps_its_name() {
    let widths =
        |code: &Code| Vec::from_iter((0..6).filter(|&width| code.width_complaint(width).is_none()));
    let named: [(_, &[usize]); 9] = [
        ("any", &[0, 1, 2, 3, 4, 5]),
        ("alternating", &[0, 1, 2, 3, 4, 5]),
        ("two-rail", &[0, 2, 4]),
        ("even", &[1, 2, 3, 4, 5]),
        ("odd", &[1, 2, 3, 4, 5]),
        ("berger", &[2, 4, 5]),
        ("2-of-3", &[3]),
        ("3-of-3", &[3]),
        ("4-of-3", &[]),
    ];
    for (name, expected) in named {
        let code = Code::named(name).unwrap();
        assert_eq!(
            (code.to_string(), widths(&code)),
            (name.into(), expected.into())
        );
    }
    assert_eq!(widths(&Code::Words(vec![vec![X; 2]])), [2]);
    assert_eq!(widths(&Code::Words(Vec::new())), [0; 0]);
}

#[test]
fn what_cannot_be_asked_is_refused() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NOT(a)");
    let faults = FaultList::new(&netlist, &[]);
    let refused = |change: fn(&mut Options), cause: &str| {
        let mut options = Options::coded(&netlist, Code::TwoRail, Code::Any);
        change(&mut options);
        let error = run(&netlist, &faults, &options).unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    };
    refused(|it| it.rules.robust = true, "--robust");
    refused(|it| it.rules.iddq = true, "--iddq");
    refused(|it| it.phase = Some(0), "need alternating inputs");
    refused(
        |it| it.output_code = Code::Alternating,
        "need alternating inputs",
    );
    refused(
        |it| it.output_code = Code::TwoRail,
        "the netlist has 1 output",
    );
    refused(
        |it| it.arriving = Some(Code::Words(vec![vec![One, X]])),
        "11 is not in the input code",
    );
}

#[test]
fn a_checker_of_pairs_is_disjoint_just_if_it_flags_all_other_two_vectors() {
    let mut seen = HashSet::default();
    // The last input may be the period clock.
    for gates in [
        "y = XOR(a, b)",
        "y = XNOR(a, b)",
        "y = BUFF(a)",
        "y = AND(a, b)",
        "y = BUFF(b)",
    ] {
        for (phase, code) in [None, Some(1)]
            .into_iter()
            .flat_map(|phase| [(phase, Code::Alternating), (phase, Code::Odd)])
        {
            let netlist = parse(&format!("INPUT(a)\nINPUT(b)\nOUTPUT(y)\n{gates}"));
            let options = Options {
                phase,
                ..Options::coded(&netlist, Code::Alternating, code)
            };
            let is_disjoint = all_vectors(4).into_iter().all(|both| {
                let word = [both[..2].to_vec(), both[2..].to_vec()];
                let outputs = apply(&mut Reference::new(&netlist, &options.rules, &[]), &word);
                phase.is_some() && [both[1], both[3]] != [Zero, One]
                    || Code::Alternating.judge(&word) == One
                    || options.output_code.judge(&outputs) == Zero
            });
            let logic = options.compile(&netlist, true).unwrap();
            let verdict = disjoint::decide(&netlist, &options, &logic);
            assert_eq!(
                verdict.holds(),
                Answer::from(is_disjoint),
                "{gates}, {options:?}"
            );
            if let (Some(word), Some(clock)) = (verdict.witness(), phase) {
                assert_eq!([word[0][clock], word[1][clock]], [Zero, One]);
            }
            seen.insert(is_disjoint);
        }
    }
    assert_eq!(seen.len(), 2, "both answers occur");
}
