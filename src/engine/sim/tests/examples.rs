//! Runs that random circuits seldom give, with answers that are plain.

use altsim_circuit::fault::{Model, Status, Verdict};
use altsim_circuit::netlist::{Builder, Kind};
use altsim_circuit::rules::{Init, Rules};
use altsim_circuit::testing::parse;
use altsim_circuit::value::Value::{self, One, X, Zero};

use super::*;

/// Each word is a vector of 0s, 1s and Xs.
fn vectors(words: &str) -> Stimulus {
    let value = |bit| {
        if bit == 'X' {
            X
        } else {
            Value::from(bit == '1')
        }
    };
    let vector = |word: &str| word.chars().map(value).collect();
    Stimulus::Vectors(words.split_whitespace().map(vector).collect())
}

fn warnings(netlist: &Netlist, words: &str, change: impl Fn(&mut Options)) -> Vec<String> {
    let mut options = Options::new(Rules::new(netlist));
    change(&mut options);
    let faults = FaultList::new(netlist, &[Model::StuckAt]);
    simulate(netlist, &faults, &vectors(words), &options)
        .unwrap()
        .warnings
}

fn verdict_of(netlist: &Netlist, name: &str, words: &str, options: &Options) -> Verdict {
    let faults = FaultList::new(netlist, &[Model::StuckAt]);
    let faults = faults.filtered(|_, fault| fault.name(netlist) == name);
    let outcome = simulate(netlist, &faults, &vectors(words), options).unwrap();
    *outcome.verdicts.iter().next().unwrap()
}

/// The first detection and the first escape of one fault.
fn firsts(netlist: &Netlist, name: &str, words: &str, alternating: bool) -> [Option<u64>; 2] {
    let options = Options {
        alternating,
        ..Options::new(Rules::new(netlist))
    };
    let verdict = verdict_of(netlist, name, words, &options);
    [verdict.first, verdict.escape].map(|first| first.map(u64::from))
}

#[test]
fn both_engines_say_where_an_output_is_x_floats_or_fights() {
    let netlist =
        parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nup = NMOS(a, VDD, y)\ndown = NMOS(b, GND, y)");
    for is_sequential in [false, true] {
        let choose = |options: &mut Options| *options = options.on_sequential_engine(is_sequential);
        assert_eq!(
            warnings(&netlist, "00 10 11 01 00", choose),
            [
                "fault-free output `y` is X at 1 of 5 vectors, first at vector 1",
                "fault-free output `y` floats at 2 of 5 vectors, first at vector 1",
                "fault-free output `y` fights at 1 of 5 vectors, first at vector 3",
            ]
        );
    }
}

#[test]
fn an_alarm_is_called_silent_only_if_faults_corrupt_and_none_raises_it() {
    let is_called_silent = |gates: &str, words| {
        let netlist = parse(&format!(
            "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(e)\n{gates}"
        ));
        let all = warnings(&netlist, words, |options| options.alarms = vec!["e".into()]);
        all.iter()
            .any(|warning| warning.starts_with("NO FAULT THAT CORRUPTS"))
    };
    assert!(is_called_silent("y = NOT(a)\ne = BUFF(b)", "00 10"));
    assert!(!is_called_silent("y = NOT(a)\ne = XNOR(y, b)", "00 11"));
}

#[test]
fn an_escape_is_found_long_after_the_first_flag() {
    let netlist = parse(include_str!(
        "../../../../netlists/reynolds/ex2_2_adder.bench"
    ));
    let words = "011 ".repeat(20_000) + "000";
    assert_eq!(
        firsts(&netlist, "e/sa0", &words, true),
        [Some(1), Some(20_001)]
    );
}

#[test]
fn a_stage_with_its_supplies_swapped_does_not_invert() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\np = PMOS(a, GND, y)\nn = NMOS(a, VDD, y)");
    assert_eq!(firsts(&netlist, "y/sa0", "0 1", false), [Some(2), None]);
}

#[test]
fn a_tie_to_x_is_unknown_though_every_input_is_known() {
    let mut builder = Builder::new("tied");
    let [a, x, y] = ["a", "x", "y"].map(|name| builder.net(name));
    builder.input(a).unwrap();
    builder.gate(Kind::Tie(X), x, &[]).unwrap();
    builder.gate(Kind::And, y, &[a, x]).unwrap();
    builder.output("y", y).unwrap();
    let netlist = builder.finish().unwrap();
    assert_eq!(firsts(&netlist, "y/sa1", "1 0", false), [Some(2), None]);
}

#[test]
fn a_latch_is_unknown_until_it_is_set_either_way() {
    let netlist = parse(
        "INPUT(r)\nINPUT(s)\nOUTPUT(u)\nOUTPUT(v)\nru = NMOS(r, GND, u)\nsv = NMOS(s, GND, v)
        pu = PMOS(v, VDD, u)\nnu = NMOS(v, GND, u)\npv = PMOS(u, VDD, v)\nnv = NMOS(u, GND, v)",
    );
    // The loop is small, so the fast engine must not hand it to the reference.
    let said = warnings(&netlist, "10", |_| {});
    assert!(!said.concat().contains("reference simulator"), "{said:?}");
    let rules = Rules::with_fight(altsim_circuit::rules::Fight::Zero);
    for (inputs, outputs) in [
        ([Zero, Zero], [X, X]),
        ([One, Zero], [Zero, One]),
        ([Zero, One], [One, Zero]),
    ] {
        let mut circuit = reference::Reference::new(&netlist, &rules, &[]);
        assert_eq!(circuit.apply(&inputs), outputs);
    }
}

#[test]
fn a_current_in_either_period_flags_the_pair() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\np = PMOS(a, VDD, y)\nn = NMOS(a, GND, y)");
    let faults = FaultList::new(&netlist, &[Model::StuckOn]);
    // Each transistor fights in one period, and the X that comes of it flags nothing.
    let mut options = Options::new(Rules {
        iddq: true,
        ..Rules::with_fight(altsim_circuit::rules::Fight::X)
    });
    options.alternating = true;
    for word in ["0", "1"] {
        let outcome = simulate(&netlist, &faults, &vectors(word), &options).unwrap();
        let firsts = outcome.verdicts.iter().map(|verdict| verdict.first);
        assert!(firsts.eq([std::num::NonZeroU64::new(1); 2]), "{word}");
    }
}

#[test]
fn two_rails_from_one_net_are_a_constant_alarm() {
    for (source, expected) in [("a", true), ("b", false)] {
        let ports = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(p)\nOUTPUT(n)";
        let netlist = parse(&format!(
            "{ports}\ny = NOT(b)\np = BUFF(a)\nn = NOT({source})"
        ));
        let all = warnings(&netlist, "00 11", |options| {
            options.alarms = vec!["p:n".into()]
        });
        assert_eq!(all.concat().contains("IS CONSTANT"), expected, "{all:?}");
    }
}

#[test]
fn a_run_that_can_show_nothing_says_why() {
    let netlist = parse("INPUT(a)\nOUTPUT(q)\nOUTPUT(e)\nq = DFF(d)\nd = XOR(q, a)\ne = BUFF(a)");
    let said = |observed: &str, alarm: Option<&str>, init| {
        let all = warnings(&netlist, "0 0 1", |options| {
            options.observed = vec![observed.into()];
            options.alarms.extend(alarm.map(String::from));
            options.rules.init = init;
        });
        let parts = [
            "is always X",
            "is an alarm",
            "try --reset",
            "CIRCUIT, first at vector 3",
            "`q` is X",
        ];
        parts.map(|part| all.concat().contains(part))
    };
    assert_eq!(said("q", None, Init::X), [true, false, true, false, true]);
    assert_eq!(said("q", None, Init::Zero), [false; 5]);
    assert_eq!(said("e", None, Init::X), [false; 5]);
    assert_eq!(
        said("e", Some("q"), Init::X),
        [false, false, false, false, true]
    );
    assert_eq!(
        said("e", Some("e"), Init::Zero),
        [false, true, false, true, false]
    );
}

#[test]
fn only_an_observed_output_is_missed_for_being_x() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\ny = NOT(a)\nz = NOT(b)");
    for is_sequential in [false, true] {
        let said = |observed: &str| {
            warnings(&netlist, "0X 1X", |options| {
                *options = options.on_sequential_engine(is_sequential);
                options.observed = vec![observed.into()];
            })
        };
        assert_eq!(said("y"), [""; 0]);
        assert_eq!(
            said("z"),
            [
                "fault-free output `z` is X at 2 of 2 vectors, first at vector 1",
                "every observed output is always X without a fault, so no fault can show there"
            ]
        );
    }
}

#[test]
fn an_x_is_no_cause_for_a_warning_during_a_reset() {
    let netlist = parse("INPUT(r)\nOUTPUT(q)\nOUTPUT(r)\nq = DFF(r)");
    let reset = Reset {
        sequence: Stimulus::Random { count: 2, seed: 0 },
        inputs: vec![("r".into(), One)],
    };
    assert_eq!(warnings(&netlist, "0 0", |_| {}).len(), 1);
    assert!(
        warnings(&netlist, "0 0", |options| options.reset =
            Some(reset.clone()))
        .is_empty()
    );
}

/// The engines' queues have a second level, of 4,096 nodes a word.
#[test]
fn an_error_crosses_a_long_stretch_of_idle_gates() {
    let mut text =
        String::from("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\ng0 = NOT(b)\nn = NAND(a, b)\n");
    text.extend((1..=9000).map(|at| format!("g{at} = AND(g{}, g{0})\n", at - 1)));
    let netlist = parse(&(text + "y = XOR(n, g9000)\nz = AND(n, g4500)"));
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let faults = faults.filtered(|_, fault| fault.name(&netlist).starts_with("n/"));
    for observed in [Vec::new(), vec!["*".to_owned()]] {
        let options = Options {
            observed,
            ..Options::new(Rules::new(&netlist))
        };
        let outcome = simulate(
            &netlist,
            &faults,
            &vectors(&("01 ".repeat(99) + "11")),
            &options,
        )
        .unwrap();
        let firsts = outcome
            .verdicts
            .iter()
            .map(|verdict| verdict.first.map(u64::from));
        assert!(firsts.eq([Some(1), Some(100)]));
    }
}

#[test]
fn a_constant_alarm_is_found_behind_flip_flops() {
    for (other, expected) in [("a", true), ("b", false)] {
        let netlist = parse(&format!(
            "INPUT(a)\nINPUT(b)\nOUTPUT(b)\nOUTPUT(e)\ne = DFF(q; 0)\nq = DFF(d; 0)\nd = XOR(a, {other})"
        ));
        let all = warnings(&netlist, "00 11", |options| {
            options.alarms = vec!["e".into()]
        });
        assert_eq!(all.concat().contains("IS CONSTANT"), expected, "{all:?}");
    }
}

#[test]
fn a_line_that_turns_slow_remembers_its_last_value() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\ny = BUFF(a)");
    let slow_to_rise = Fault::SlowStem(netlist.find_net("y").unwrap(), false);
    for before in [Zero, One] {
        let mut circuit = reference::Reference::new(&netlist, &Rules::new(&netlist), &[]);
        circuit.apply(&[before]);
        circuit.inject(slow_to_rise);
        assert_eq!(circuit.apply(&[One]), [before]);
        assert_eq!(circuit.apply(&[One]), [One]);
    }
}

#[test]
fn a_matrix_may_have_two_to_the_34_cells_and_no_more() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(a)\nOUTPUT(b)");
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    assert_eq!(faults.len(), 4);
    let is_refused = |count, matrix| {
        let options = Options {
            matrix,
            ..Options::new(Rules::new(&netlist))
        };
        let stimulus = Stimulus::Random { count, seed: 1 };
        let ended = simulate_observed(&netlist, &faults, &stimulus, &options, &mut |_, _, _| {
            Err(altsim_circuit::error::Error::new("it has begun"))
        });
        ended.unwrap_err().to_string().contains("the matrix")
    };
    assert!(!is_refused(1 << 32, true));
    assert!(is_refused((1 << 32) + 1, true));
    assert!(!is_refused((1 << 32) + 1, false));
}

#[test]
fn a_loop_whose_copies_would_be_too_large_is_not_compiled() {
    // A loop of eight nets is copied 264 times, and this gate takes over 2^17 nodes.
    let mut text = format!("INPUT(a)\nOUTPUT(n8)\nn0 = MAJ({}a)\n", "n8, ".repeat(3000));
    text.extend((1..=8).map(|at| format!("t{at} = NMOS(n{}, a, n{at})\n", at - 1)));
    let netlist = parse(&text);
    assert_eq!(netlist.schedule().loops[0].feedback.len(), 8);
    let refusal = Logic::new(&netlist, &Rules::new(&netlist), combinational::FORM).err();
    assert!(refusal.is_some_and(|error| error.to_string().contains("the 8 transistors around")));
}

#[test]
fn a_stage_that_nothing_observes_draws_no_sure_current_under_an_unknown_input() {
    for (tied, first) in [(One, Some(1)), (X, None)] {
        let mut builder = Builder::new("tied");
        let [a, x, y, z] = ["a", "x", "y", "z"].map(|name| builder.net(name));
        builder.input(a).unwrap();
        builder.gate(Kind::Tie(tied), x, &[]).unwrap();
        builder.gate(Kind::Not, y, &[x]).unwrap();
        builder.gate(Kind::Not, z, &[y]).unwrap();
        builder.output("a", a).unwrap();
        let netlist = builder.finish().unwrap().with_cmos_cells().unwrap();
        let faults = FaultList::new(&netlist, &[Model::StuckOn]);
        let options = Options::new(Rules {
            iddq: true,
            ..Rules::new(&netlist)
        });
        let outcome = simulate(&netlist, &faults, &vectors("0"), &options).unwrap();
        let firsts = outcome.verdicts.iter().filter_map(|verdict| verdict.first);
        assert_eq!(firsts.map(u64::from).min(), first);
    }
}

#[test]
fn the_queue_hands_out_the_lowest_node_across_empty_stretches() {
    let mut queue = crate::logic::queue::Queue::new(30_000);
    for _ in 0..2 {
        queue.push_all(&[29_999, 5, 20_000, 4_100, 5, 70]);
        let popped = Vec::from_iter(std::iter::from_fn(|| queue.pop()));
        assert_eq!(popped, [5, 70, 4_100, 20_000, 29_999]);
    }
}

/// While `a` and `b` differ, `h/sa0` makes `y` wrong in both periods.
const INSECURE_SUM: &str =
    "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nh = XOR(a, b)\ny = XOR(h, c)\n";

#[test]
fn an_output_that_alternates_wrongly_is_flagged_by_one_that_reads_it() {
    assert_eq!(
        firsts(&parse(INSECURE_SUM), "h/sa0", "100", true),
        [None, Some(1)]
    );
    let checked = format!("{INSECURE_SUM}OUTPUT(z)\ncopy = XOR(a, b, c)\nz = AND(y, copy)");
    assert_eq!(
        firsts(&parse(&checked), "h/sa0", "100", true),
        [Some(1), None]
    );
}

#[test]
fn a_pair_with_an_old_x_and_a_new_one_is_no_escape() {
    let unknown = "INPUT(u)\nOUTPUT(u)\nOUTPUT(w)\ng = OR(h, u)\nw = XOR(g, c)";
    let netlist = parse(&format!("{INSECURE_SUM}{unknown}"));
    assert_eq!(firsts(&netlist, "h/sa0", "100X", true), [None, None]);
}

#[test]
fn an_x_that_a_fault_makes_known_can_mask_that_fault() {
    let netlist = parse("INPUT(s)\nINPUT(u)\nOUTPUT(y)\nx = NOR(u, s)\ny = AND(x, s)");
    let options = Options::new(Rules::new(&netlist));
    let verdict = verdict_of(&netlist, "s/sa1", "0X", &options);
    assert_eq!(verdict.status, Status::Undetected);
}

#[test]
fn an_input_that_turns_x_is_x_during_the_skew_too() {
    for (kind, words) in [("NMOS", "0 X"), ("PMOS", "1 X")] {
        let netlist = parse(&format!("INPUT(e)\nOUTPUT(y)\nt = {kind}(e, VDD, y)"));
        let options = Options::new(Rules {
            robust: true,
            ..Rules::new(&netlist)
        });
        // The switch never surely conducts, so `y` stays X.
        assert_eq!(verdict_of(&netlist, "y/sa0", words, &options).first, None);
    }
}

#[test]
fn a_float_in_one_period_counts_for_the_pair() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nup = NMOS(a, VDD, y)");
    for observed in [Vec::new(), vec!["y".to_owned()]] {
        let said = warnings(&netlist, "0", |options| {
            (options.alternating, options.observed) = (true, observed.clone());
        });
        assert!(said.concat().contains("floats at 1 of 1"), "{said:?}");
    }
}

#[test]
fn a_fault_in_state_that_stays_unknown_can_raise_an_alarm() {
    let netlist = parse("INPUT(a)\nOUTPUT(a)\nOUTPUT(e)\ne = DFF(d)\nd = XOR(e, a)");
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let faults = faults.filtered(|_, fault| fault.name(&netlist) == "e/sa1");
    let options = Options {
        alarms: vec!["e".into()],
        ..Options::new(Rules::new(&netlist))
    };
    let outcome = simulate(&netlist, &faults, &vectors("0 1"), &options).unwrap();
    assert!(outcome.records.unwrap()[0].has(sequential::Observation::Alarm));
}

#[test]
fn one_fault_is_too_few_to_call_an_alarm_silent() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(e)\ny = NOT(a)\ne = BUFF(b)");
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let faults = faults.filtered(|_, fault| fault.name(&netlist) == "y/sa0");
    let options = Options {
        alarms: vec!["e".into()],
        ..Options::new(Rules::new(&netlist))
    };
    let outcome = simulate(&netlist, &faults, &vectors("00 10"), &options).unwrap();
    assert_eq!(outcome.warnings, [""; 0]);
}

#[test]
fn a_pair_is_two_clock_cycles() {
    let (netlist, stimulus) = (parse("INPUT(a)\nOUTPUT(q)\nq = DFF(a)"), vectors("0 1 1"));
    for (alternating, cycles) in [(false, 0..3), (true, 0..6)] {
        let options = Options {
            alternating,
            ..Options::new(Rules::new(&netlist))
        };
        let counted = Session::cycles_after_reset(&netlist, &stimulus, &options);
        assert_eq!(counted.unwrap(), cycles);
    }
}

#[test]
fn a_slow_line_remembers_across_the_edge_of_a_block() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\ny = BUFF(a)");
    let faults = FaultList::new(&netlist, &[Model::Transition]);
    let faults = faults.filtered(|_, fault| fault.name(&netlist) == "y/str");
    let stimulus = vectors(&("0 ".repeat(512) + "1"));
    for reference in [false, true] {
        let options = Options {
            reference,
            ..Options::new(Rules::new(&netlist))
        };
        let outcome = simulate(&netlist, &faults, &stimulus, &options).unwrap();
        let first = outcome.verdicts.iter().next().unwrap().first;
        assert_eq!(first.map(u64::from), Some(513));
    }
}

#[test]
fn an_output_that_is_known_in_one_period_is_not_always_x() {
    let netlist = parse("INPUT(a)\nOUTPUT(a)\nOUTPUT(y)\nq = DFF(d)\nd = XOR(q, a)\ny = AND(a, q)");
    for word in ["0", "1"] {
        let said = warnings(&netlist, word, |options| {
            (options.alternating, options.observed) = (true, vec!["y".to_owned()]);
        });
        assert!(!said.concat().contains("always X"), "{said:?}");
    }
}
