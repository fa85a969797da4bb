//! Premises, options and limits, on circuits whose right answers are plain.

use std::time::Duration;

use altsim_circuit::answer::Answer;
use altsim_circuit::fault::{FaultList, Model};
use altsim_circuit::netlist::{Builder, Kind, Netlist};
use altsim_circuit::testing::parse;
use altsim_circuit::value::Value::{One, X, Zero};

use super::{finding, verdicts};
use crate::check::bts::Bts;
use crate::check::theorems::{
    DriveViolation, Effort, TheoremContext, decide_drive, evaluate, modules,
};
use crate::check::{Code, Options};
use crate::sat::{Limits, ProofResult};

const CHECKER: &str = include_str!("../../../../../netlists/reynolds/ch4_tworail3.bench");
const MAJORITY: &str = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\ny = MAJ(a, b, c)";

/// Whether the theorem applies as printed, and whether it holds. None if it is about other circuits.
fn verdict(text: &str, id: &str, change: impl Fn(&mut Options)) -> Option<[Answer; 2]> {
    let netlist = parse(text);
    let mut options = Options::alternating(&netlist);
    change(&mut options);
    let report = evaluate(&netlist, &options, None, Effort::Full).unwrap();
    let found = finding(&report, id);
    (found.conclusion.is_some()).then(|| [found.applies_as_printed, found.holds()])
}

fn expire(options: &mut Options) {
    options.limits = Limits::new(None, Some(Duration::ZERO));
}

#[test]
fn the_checker_holds_under_scan_and_for_words_listed_with_xs() {
    let changes: [fn(&mut Options); 3] = [
        |_| {},
        |options| options.rules.scan = true,
        |options| options.arriving = Some(Code::Words(vec![vec![Zero, X, X], vec![One, X, X]])),
    ];
    for change in changes {
        assert_eq!(
            verdict(CHECKER, "reynolds-thm-4.4", change),
            Some([Answer::Yes; 2])
        );
    }
}

#[test]
fn nothing_is_decided_once_the_time_is_up() {
    assert_eq!(
        verdict(CHECKER, "reynolds-thm-4.4", expire),
        Some([Answer::Undecided; 2])
    );
    let netlist = parse(MAJORITY);
    let mut options = Options::alternating(&netlist);
    let is_tested = |options: &Options| {
        let case = TheoremContext::new(&netlist, options, None, Effort::Full);
        case.singles().tested(|_| true).holds()
    };
    assert_eq!(is_tested(&options), Answer::Yes);
    expire(&mut options);
    assert_eq!(is_tested(&options), Answer::Undecided);
}

#[test]
fn questions_beyond_the_allowance_stay_open() {
    let netlist = parse(MAJORITY);
    let options = Options::alternating(&netlist);
    let case = TheoremContext::new(&netlist, &options, None, Effort::Brief);
    let holds = |count| {
        case.for_all(Effort::Brief, 0..count, |_| ProofResult::<()>::Proved)
            .holds()
    };
    let allowance = case.allowance(Effort::Brief);
    assert_eq!(
        [allowance, allowance + 1].map(holds),
        [Answer::Yes, Answer::Undecided]
    );
}

#[test]
fn only_a_negative_weight_inverts() {
    for (weight, expected) in [(-1, false), (0, true), (1, true)] {
        let netlist =
            parse(&MAJORITY.replace("MAJ(a, b, c)", &format!("THR(1; 1*a, 1*b, {weight}*c)")));
        let options = Options::alternating(&netlist);
        let gates = TheoremContext::new(&netlist, &options, None, Effort::Full).gates;
        assert_eq!(gates.unwrap().is_inverter_free(), expected, "{weight}");
    }
}

#[test]
fn a_machine_has_exactly_two_flip_flops_in_each_row() {
    for (state, expected) in [
        ("p = DFF(y; 0)\nq = DFF(p; 1)", true),
        ("q = NOT(a)", false),
        ("q = DFF(y; 0)", false),
        ("o = DFF(y; 1)\np = DFF(o; 0)\nq = DFF(p; 1)", false),
        ("q = DFF(y; 0)\np = DFF(y; 1)\nOUTPUT(p)", false),
    ] {
        let text = format!("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = XOR(a, b, q)\n{state}");
        let is_subject = verdict(&text, "reynolds-thm-3.1", |_| {}).is_some();
        assert_eq!(is_subject, expected, "{state}");
    }
}

#[test]
fn for_fights_and_floats_a_flip_flop_may_hold_anything() {
    let netlist =
        parse("INPUT(a)\nOUTPUT(y)\nq = DFF(a; 0)\nup = NMOS(q, VDD, y)\ndown = NMOS(a, GND, y)");
    let drive = decide_drive(&netlist, &Options::alternating(&netlist));
    let vectors = |never: ProofResult<DriveViolation>| never.witness().unwrap().vectors.clone();
    assert_eq!(vectors(drive.never_fights), [[One, One]]);
    assert_eq!(vectors(drive.never_floats), [[Zero, Zero]]);
}

/// Under the code `any` nothing is flagged, which says nothing of the circuit as alternating logic.
#[test]
fn verdicts_under_another_output_code_are_not_reused() {
    let netlist = parse(MAJORITY);
    let options = Options::coded(&netlist, Code::Alternating, Code::Any);
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let outcome = crate::check::run(&netlist, &faults, &options).unwrap();
    let case = TheoremContext::new(&netlist, &options, Some((&faults, &outcome)), Effort::Full);
    assert_eq!(case.singles().tested(|_| true).holds(), Answer::Yes);
}

#[test]
fn fights_and_floats_name_their_nets() {
    let netlist = parse(
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(w)\nup = NMOS(a, VDD, y)
        down = NMOS(b, GND, y)\nt = NMOS(VDD, a, z)\nw = AND(y, a)",
    );
    let drive = decide_drive(&netlist, &Options::alternating(&netlist));
    for never in [drive.never_fights, drive.never_floats] {
        assert_eq!(never.witness().unwrap().nets, "`y`");
    }
}

#[test]
fn brief_effort_examines_no_faults_of_a_large_netlist() {
    let is_affordable = |gates: usize, transistors: usize| {
        let gates = (0..gates).map(|at| format!("g{at} = NOT(a)\n"));
        let transistors = (0..transistors).map(|at| format!("t{at} = NMOS(a, GND, s{at})\n"));
        let netlist = parse(&format!(
            "INPUT(a)\nOUTPUT(a)\n{}",
            String::from_iter(gates.chain(transistors))
        ));
        let options = Options::alternating(&netlist);
        let case = TheoremContext::new(&netlist, &options, None, Effort::Brief);
        assert!(case.is_affordable(Effort::Full));
        case.is_affordable(Effort::Brief)
    };
    assert!(is_affordable(1500, 500) && !is_affordable(2001, 0) && !is_affordable(0, 501));

    let buffers = (0..2001).map(|at| format!("n{} = BUFF(n{at})\n", at + 1));
    let netlist = parse(&format!(
        "INPUT(n0)\nOUTPUT(n2001)\n{}",
        String::from_iter(buffers)
    ));
    let report = evaluate(
        &netlist,
        &Options::alternating(&netlist),
        None,
        Effort::Brief,
    )
    .unwrap();
    assert_eq!(verdicts(&report, "reynolds-thm-2.1"), [Answer::Yes; 3]);
    assert_eq!(
        verdicts(&report, "reynolds-thm-2.8"),
        [Answer::Yes, Answer::Undecided, Answer::Undecided]
    );
    assert_eq!(
        finding(&report, "reynolds-thm-2.8").stands(),
        Answer::Undecided
    );
}

#[test]
fn a_theorem_falls_only_if_it_applies_and_fails() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nt = XOR(a, b)\ny = XOR(t, c)");
    let report = evaluate(
        &netlist,
        &Options::alternating(&netlist),
        None,
        Effort::Full,
    )
    .unwrap();
    let mut findings = report.findings.into_iter();
    let mut found = findings
        .find(|it| it.theorem.id == "reynolds-thm-2.8")
        .unwrap();
    let text = &found.evidence().unwrap().text;
    assert!(
        text.starts_with("the critical gates are self-checking, yet t/sa0 escapes"),
        "{text}"
    );
    for applies in [Answer::No, Answer::Yes, Answer::Undecided] {
        found.applies = applies;
        assert_eq!(found.stands(), !applies);
    }
}

#[test]
fn a_parity_conflict_is_placed_at_its_own_output() {
    let idle = (0..130).map(|at| format!("OUTPUT(o{at})\no{at} = NOT(a)\n"));
    let gates = "OUTPUT(y)\nINPUT(a)\ng = BUFF(a)\nn = NOT(g)\ny = MAJ(g, n, a)";
    let netlist = parse(&(String::from_iter(idle) + gates));
    let options = Options::alternating(&netlist);
    let gates = TheoremContext::new(&netlist, &options, None, Effort::Full)
        .gates
        .unwrap();
    assert_eq!(
        gates.parity_conflict(),
        Some((netlist.find_net("g").unwrap(), 130))
    );
}

/// The cell gives the majority of its first three pins, twice over, if its last one is 1.
fn twin_cell(is_tied: bool, shares: bool) -> Netlist {
    let mut builder = Builder::new("cell");
    let [a, b, c, y, z] = ["a", "b", "c", "y", "z"].map(|name| builder.net(name));
    let enable = if is_tied { builder.supply(true) } else { a };
    for net in [a, b, c] {
        builder.input(net).unwrap();
    }
    builder.begin_cell("u", "twin");
    let pins = [("A", a), ("B", b), ("C", c), ("E", enable)];
    let pins = pins.map(|(label, net)| builder.cell_input(label, net).unwrap());
    let votes = [(); 2].map(|()| builder.hidden_net());
    for (at, output) in [y, z].into_iter().enumerate() {
        builder.gate(Kind::Maj, votes[at], &pins[..3]).unwrap();
        let vote = votes[if shares { 0 } else { at }];
        builder.gate(Kind::And, output, &[vote, pins[3]]).unwrap();
    }
    builder.end_cell();
    builder.output("y", y).unwrap();
    builder.output("z", z).unwrap();
    builder.finish().unwrap()
}

#[test]
fn in_a_cell_tied_pins_count_and_only_gates_fan_out() {
    for (is_tied, shares) in [(true, false), (true, true), (false, false)] {
        let netlist = twin_cell(is_tied, shares);
        let options = Options::alternating(&netlist);
        let case = TheoremContext::new(&netlist, &options, None, Effort::Full);
        assert_eq!(modules::are_self_dual(&case), is_tied.into());
        if !is_tied || shares {
            assert_eq!(case.gates.unwrap().has_no_hidden_fanout(), !shares);
        }
    }
}

#[test]
fn no_shared_net_is_sought_among_flip_flops_and_no_tree_either() {
    let pass = "INPUT(a)\nOUTPUT(y)\nOUTPUT(z)\nt = NMOS(a, VDD, s)\nu = PMOS(a, GND, s)
        v = NMOS(a, s, y)\nvn = PMOS(a, GND, y)\nw = PMOS(a, s, z)\nwn = NMOS(a, GND, z)\n";
    for (more, expected) in [("", true), ("q = DFF(a)", false)] {
        let netlist = parse(&format!("{pass}{more}"));
        let options = Options::alternating(&netlist);
        let case = TheoremContext::new(&netlist, &options, None, Effort::Full);
        assert_eq!(
            [!case.shared_nets().is_empty(), case.bts.is_ok()],
            [expected; 2]
        );
    }
}

#[test]
fn two_transistors_make_a_node_only_on_an_input_and_its_complement() {
    let why = |second: &str| {
        let text =
            format!("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nc = BUFF(a)\nt = NMOS(a, b, y)\nu = {second}");
        Bts::recognize(&parse(&text)).err()
    };
    assert_eq!(why("PMOS(c, GND, y)"), None);
    for second in ["NMOS(c, GND, y)", "PMOS(b, GND, y)"] {
        assert!(
            why(second).unwrap().starts_with("`y` is not fed by two"),
            "{second}"
        );
    }
}
