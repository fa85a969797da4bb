//! The search through patterns of stored charge.

use super::*;

const INVERTER: &str = "OUTPUT(y)\np = PMOS(a, VDD, y)\nn = NMOS(a, GND, y)\n";

fn with_p_open(netlist: &Netlist, options: &Options) -> FaultOutcome {
    let faults = only(netlist, "p/open");
    run(netlist, &faults, options).unwrap().classes.remove(0)
}

#[test]
fn an_escape_sets_up_its_charge_from_power_up_where_it_can() {
    let netlist = parse(&format!("INPUT(a)\n{INVERTER}"));
    let options = Options {
        simulate: false,
        ..Options::coded(&netlist, Code::Any, Code::Any)
    };
    let outcome = with_p_open(&netlist, &options);
    let escape = outcome.secure.witness().unwrap();
    assert_eq!(escape.vectors, [[One], [Zero]]);
    assert!(escape.stored.is_empty());
}

/// Whether the fault has a test, beside `count` latches that `enable` opens. Only a stored 0 would
/// flag it, and nothing ever pulls `y` down. To find that out takes each pattern of the latches.
fn has_test_beside_latches(count: usize, enable: &str) -> Answer {
    let mut text = format!("INPUT(e)\n{INVERTER}OUTPUT(z)\na = gnd\nhigh = vdd\n");
    text.extend(
        (0..count).map(|at| format!("INPUT(d{at})\nt{at} = NMOS({enable}, d{at}, q{at})\n")),
    );
    let latches: String = (0..count).map(|at| format!(", q{at}")).collect();
    let netlist = parse(&format!("{text}z = OR(high{latches})"));
    let options = Options {
        simulate: false,
        ..Options::coded(&netlist, Code::Any, Code::Words(vec![vec![One, One]]))
    };
    with_p_open(&netlist, &options).test.exists()
}

#[test]
fn the_search_gives_up_beyond_512_patterns() {
    assert_eq!(has_test_beside_latches(4, "e"), Answer::No);
    // With the pattern at power-up, there are 513.
    assert_eq!(has_test_beside_latches(9, "e"), Answer::Undecided);
}

#[test]
fn an_x_beyond_the_conflict_limit_is_not_taken_for_none() {
    // `low` stuck at 1 is easily flagged and proved secure. It starts a fight on `p` only where
    // 26 parities hold, which takes the solver more conflicts to find.
    let mut text = String::from(
        "INPUT(a)\nINPUT(c)\nOUTPUT(p)\nOUTPUT(q)\nlow = gnd\nf = AND(low, c)\nq = XNOR(a, f)
        t = NMOS(VDD, a, p)\nu = NMOS(g26, VDD, p)\ng0 = BUFF(low)\n",
    );
    text.extend((0..31).map(|at| format!("INPUT(x{at})\n")));
    for at in 0..26 {
        let [i, j, k] = [3, 9, 27].map(|stride| stride * (at + 1) % 31);
        text += &format!("h{at} = XOR(x{at}, x{i}, x{j}, x{k})\n");
        text += &format!("g{} = AND(g{at}, h{at})\n", at + 1);
    }
    let netlist = parse(&text);
    let check = |conflicts| {
        let options = Options {
            rules: Rules::with_fight(Fight::X),
            limits: Limits::new(conflicts, None),
            ..Options::coded(&netlist, Code::Any, Code::TwoRail)
        };
        run(&netlist, &only(&netlist, "low/sa1"), &options).unwrap()
    };
    assert!(check(None).classes[0].doubt.is_some());
    for conflicts in [1, 2, 4, 8, 16] {
        assert_eq!(check(Some(conflicts)).holds(), Answer::Undecided);
    }
}

#[test]
fn nets_that_never_float_add_no_patterns() {
    assert_eq!(has_test_beside_latches(10, "VDD"), Answer::No);
}
