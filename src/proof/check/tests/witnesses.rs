//! What a witness must be, and the path that explains it.

use super::*;

#[test]
fn a_witness_must_be_a_code_word_with_the_period_clock_low() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = BUFF(a)");
    let fault = Fault::Stem(netlist.find_net("y").unwrap(), false);
    let shows = |options: &Options, b| {
        Witness::of(vec![One, b]).shows(&netlist, options, &[fault], witness::Symptom::Change)
    };
    let two_rail = Options::coded(&netlist, Code::TwoRail, Code::Any);
    let clocked = Options {
        phase: Some(1),
        ..Options::alternating(&netlist)
    };
    for options in [two_rail, clocked] {
        assert!(
            shows(&options, Zero) && !shows(&options, One),
            "{options:?}"
        );
    }
}

#[test]
fn an_escape_names_the_charge_that_no_word_can_set_up() {
    // With `a` always 0 and `p` open, nothing ever drives `y`, which should be 1.
    let netlist = parse("INPUT(a)\nOUTPUT(y)\np = PMOS(a, VDD, y)\nn = NMOS(a, GND, y)");
    let options = Options::coded(&netlist, Code::Words(vec![vec![Zero]]), Code::Any);
    let faults = only(&netlist, "p/open");
    let outcome = run(&netlist, &faults, &options).unwrap();
    let escape = outcome.classes[0].secure.witness().unwrap();
    assert_eq!([escape.text(), escape.stored_text()], ["0", "y=0"]);
}

/// The path of `faults` to the output `y`, while the only input is 1.
fn path_to_y(netlist: &Netlist, faults: &[Fault]) -> Vec<(NetId, Value)> {
    let circuits = [&[], faults].map(|faults| {
        let mut circuit = Reference::new(netlist, &Rules::new(netlist), faults);
        circuit.apply(&[One]);
        circuit
    });
    let output = netlist.loads(netlist.find_net("y").unwrap())[0];
    sensitized_path(netlist, faults, circuits.each_ref(), output)
}

#[test]
fn a_path_starts_at_the_last_fault_on_its_way() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nb = NOT(a)\nc = NOT(b)\ny = NOT(c)");
    let net = |name| netlist.find_net(name).unwrap();
    let faults = ["a", "c"].map(|name| Fault::Stem(net(name), false));
    let path = path_to_y(&netlist, &faults);
    assert_eq!(path, [(net("c"), One), (net("y"), Zero)]);
}

#[test]
fn a_path_from_a_stuck_branch_starts_at_its_net() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nOUTPUT(z)\nb = NOT(a)\ny = NOT(b)\nz = NOT(a)");
    let net = |name| netlist.find_net(name).unwrap();
    let faults = [Fault::Branch(netlist.loads(net("a"))[0], false)];
    let path = path_to_y(&netlist, &faults);
    assert_eq!(path, [(net("a"), One), (net("b"), Zero), (net("y"), One)]);
}

#[test]
fn a_path_takes_the_pin_of_a_vote_that_changed_with_it() {
    for (kind, output) in [("MAJ", One), ("MIN", Zero)] {
        let netlist = parse(&format!(
            "INPUT(a)\nOUTPUT(y)\nb = NOT(a)\nc = BUFF(a)\ny = {kind}(b, c, c)"
        ));
        let net = |name| netlist.find_net(name).unwrap();
        let path = path_to_y(&netlist, &[Fault::Stem(net("a"), false)]);
        assert_eq!(path, [(net("a"), One), (net("c"), One), (net("y"), output)]);
    }
}

#[test]
fn a_path_enters_a_group_of_transistors_from_outside() {
    let netlist =
        parse("INPUT(a)\nOUTPUT(y)\nlast = NMOS(VDD, m, y)\nfirst = NMOS(VDD, b, m)\nb = NOT(a)");
    let net = |name| netlist.find_net(name).unwrap();
    let path = path_to_y(&netlist, &[Fault::Stem(net("a"), false)]);
    assert_eq!(path, [(net("a"), One), (net("b"), Zero), (net("y"), Zero)]);
}

#[test]
fn the_replay_accepts_just_the_symptoms_that_the_outputs_show() {
    use witness::Symptom::*;
    // Without faults `y` is `a`, and `z` is its complement.
    let netlist = parse(
        "INPUT(a)\nOUTPUT(y)\nOUTPUT(z)\nlow = gnd\nalso = gnd\nhigh = vdd
        b = XOR(a, low)\nt = NMOS(high, b, y)\nz = XNOR(a, also)",
    );
    let options = Options::alternating(&netlist);
    let all = [
        Flag,
        FlagAlone(0),
        FlagAlone(1),
        Escape,
        EscapeAlone(0),
        EscapeAlone(1),
        Doubt,
        Change,
    ];
    let expected: [(_, &[_]); 6] = [
        ("", &[]),
        ("y/sa0", &[Flag, FlagAlone(0), Change]),
        ("low/sa1", &[Escape, EscapeAlone(0), Doubt, Change]),
        (
            "y/sa1 also/sa1",
            &[Flag, FlagAlone(0), EscapeAlone(1), Change],
        ),
        ("t/open", &[Doubt, Change]),
        ("t/open z/sa0", &[Flag, FlagAlone(1), Change]),
    ];
    for (names, symptoms) in expected {
        let names = Vec::from_iter(names.split_whitespace().map(String::from));
        let faults = altsim_circuit::fault::case::Case::find(&netlist, &names)
            .unwrap()
            .faults;
        let shows =
            |&symptom: &_| Witness::of(vec![One]).shows(&netlist, &options, &faults, symptom);
        assert_eq!(
            Vec::from_iter(all.into_iter().filter(shows)),
            symptoms,
            "{names:?}"
        );
    }
}

#[test]
fn a_doubt_is_an_x_that_could_complete_a_wrong_code_word() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\np = PMOS(a, VDD, y)\nn = NMOS(a, GND, y)");
    let open = altsim_circuit::fault::case::Case::find(&netlist, &["p/open".to_owned()]).unwrap();
    let is_doubt = |options: &Options, a| {
        Witness::of(vec![a]).shows(&netlist, options, &open.faults, witness::Symptom::Doubt)
    };
    // At 0 the output floats, and at 1 it is right.
    let uncoded = Options::coded(&netlist, Code::Any, Code::Any);
    assert!(is_doubt(&uncoded, Zero) && !is_doubt(&uncoded, One));
    // An X and then the right value is either the right pair or a flag.
    assert!(!is_doubt(&Options::alternating(&netlist), Zero));
}
