//! Circuits and runs of chosen shapes, against the reference simulator or one another.

use super::*;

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
