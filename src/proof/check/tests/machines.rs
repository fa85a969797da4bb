//! Machines and alarms.

use altsim_engine::sim::alarm::{Alarm, Sense};

use super::*;
use crate::reach::tests::{brute_force, random_machine};
use crate::reach::{Bounds, Goal, OutputRoles};

/// Returns whether it is fault-secure, and self-testing.
fn compare_machine(
    netlist: &Netlist,
    rules: Rules,
    watch: &OutputRoles,
    faults: &FaultList,
    text: &str,
) -> [Answer; 2] {
    let options = Options {
        rules,
        ..Options::coded(netlist, Code::Any, Code::Any)
    };
    let (held, bounds) = (
        vec![None; netlist.inputs().len()],
        Bounds::new(options.limits.clone()),
    );
    let mut compiled = machine::compile(netlist, &options, watch.clone(), held, bounds).unwrap();
    let outcome = machine::run(&mut compiled, faults);
    let happens = |goal, fault| brute_force(netlist, &rules, watch, goal, fault).is_some();
    let is_sound = !happens(Goal::Unsound, None);
    let is_blind = is_sound && !happens(Goal::Known, None);
    assert_eq!(
        (outcome.is_sound(), outcome.is_blind),
        (Answer::from(is_sound), is_blind),
        "{text}"
    );

    let (mut escapes, mut may_be_x, mut is_tested) = (!is_sound, false, is_sound);
    let mut is_doubted = false;
    for (class, fault) in outcome
        .classes
        .iter()
        .zip(faults.representatives())
        .filter(|_| is_sound)
    {
        let [escape, test] = [Goal::Escape, Goal::Flag].map(|goal| happens(goal, Some(fault)));
        let doubt = !escape && happens(Goal::Doubt, Some(fault));
        let found = [&class.escape, &class.test, &class.doubt].map(|reach| reach.happens());
        assert_eq!(
            found,
            [escape, test, doubt].map(Answer::from),
            "{fault:?}\n{text}"
        );
        escapes |= escape;
        may_be_x |= !watch.alarms.is_empty() && (doubt || is_blind);
        is_tested &= test;
        is_doubted |= doubt;
    }
    let is_secure = Answer::from((escapes || !may_be_x).then_some(!escapes));
    let both = Answer::all([is_secure, is_tested.into(), Answer::proved(!is_doubted)]);
    let found = outcome.properties();
    let found = [found.fault_secure, found.self_testing, found.self_checking];
    assert_eq!(found, [is_secure, Answer::from(is_tested), both], "{text}");
    [is_secure, Answer::from(is_tested)]
}

/// The second of two outputs is the alarm.
fn alarmed() -> OutputRoles {
    let alarm = Alarm {
        output: 1,
        sense: Sense::High,
        only_period: None,
    };
    OutputRoles {
        is_data: vec![true, false],
        alarms: vec![alarm],
        ..OutputRoles::plain(2, false)
    }
}

#[test]
fn alternating_machines_agree_with_brute_force() {
    let mut seen = HashSet::default();
    for seed in 0..30 {
        let random = &mut Rng::with_seed(seed);
        let (text, netlist, mut rules) = random_machine(random, true);
        (rules.robust, rules.iddq) = (false, false);
        let all = FaultList::new(&netlist, &Model::ALL);
        let chosen = [(); 2].map(|()| random.usize(..all.len()));
        let faults = all.filtered(|index, _| chosen.contains(&index));
        let watch = OutputRoles::plain(netlist.outputs().len(), true);
        seen.extend(compare_machine(&netlist, rules, &watch, &faults, &text));
    }
    assert_eq!(seen.len(), 2, "both answers occur");
}

#[test]
fn with_an_alarm_an_x_leaves_security_open() {
    let mut seen = HashSet::default();
    for state in [
        "y = DFF(a; 0)\nz = DFF(a; 0)",
        // Unknown until `a` resets it, and then never known.
        "y = DFF(d)\nd = AND(y, a)\nz = gnd",
        "y = DFF(d)\nd = XOR(y, a)\nz = BUFF(y)",
    ] {
        let text = format!("INPUT(a)\nOUTPUT(y)\nOUTPUT(alarm)\nalarm = XOR(y, z)\n{state}");
        let netlist = parse(&text);
        let all = FaultList::new(&netlist, &[Model::StuckAt]);
        for index in 0..all.len() {
            let one = all.filtered(|at, _| at == index);
            seen.insert(
                compare_machine(&netlist, Rules::new(&netlist), &alarmed(), &one, &text)[0],
            );
        }
    }
    assert_eq!(seen.len(), 3, "{seen:?}");
}

#[test]
fn an_escape_is_no_doubt_and_a_false_alarm_is_no_blindness() {
    // `q` is never known. With `b` stuck at 1, `y` is either wrong or X.
    for gates in [
        "m = OR(a, q)\ny = AND(b, m)\nalarm = gnd",
        "y = BUFF(q)\nalarm = AND(a, b)",
    ] {
        let ports = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(alarm)";
        let text = format!("{ports}\nq = DFF(d)\nd = XOR(q, a)\n{gates}");
        let netlist = parse(&text);
        let faults = only(&netlist, "b/sa1");
        let [is_secure, _] =
            compare_machine(&netlist, Rules::new(&netlist), &alarmed(), &faults, &text);
        assert_eq!(is_secure, Answer::No, "{text}");
    }
}

#[test]
fn an_x_beyond_the_depth_is_not_taken_for_none() {
    // From the seventh cycle on, `low` stuck at 1 starts a fight on `p`.
    let mut text = String::from(
        "INPUT(a)\nINPUT(c)\nOUTPUT(p)\nOUTPUT(q)\nlow = gnd\nf = AND(low, c)\nq = XOR(a, f)
        t = NMOS(VDD, a, p)\ng = AND(low, s6)\nb = NOT(a)\nu = NMOS(g, b, p)\ns0 = vdd\n",
    );
    text.extend((0..6).map(|at| format!("s{} = DFF(s{at}; 0)\n", at + 1)));
    let netlist = parse(&text);
    let options = Options {
        rules: Rules::with_fight(Fight::X),
        ..Options::alternating(&netlist)
    };
    let bounds = Bounds {
        depth: 2,
        transitions: 1,
        ..Bounds::new(options.limits.clone())
    };
    let watch = OutputRoles::plain(2, true);
    let mut compiled = machine::compile(&netlist, &options, watch, vec![None; 2], bounds).unwrap();
    let found = machine::run(&mut compiled, &only(&netlist, "low/sa1")).properties();
    assert_eq!(
        [found.fault_secure, found.self_testing, found.self_checking],
        [Answer::Yes, Answer::Yes, Answer::Undecided]
    );
}

/// Two copies that share some gates. `g3` is compared, and the further output `z` only sometimes.
fn partly_shared(random: &mut Rng, kinds: &[&str]) -> (String, OutputRoles) {
    let mut text = String::from("INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(g3)\nOUTPUT(alarm)\n");
    let mut nets = Vec::from(["a", "b", "c"].map(|net| [net.to_owned(), net.to_owned()]));
    for gate in 0..4 {
        let kind = kinds[random.usize(..kinds.len())];
        let [p, q] = [nets.len() - 1, random.usize(..nets.len() - 1)].map(|at| &nets[at]);
        let is_shared = gate < 3 && random.u8(..3) == 0;
        let names = ["g", if is_shared { "g" } else { "h" }].map(|copy| format!("{copy}{gate}"));
        for side in 0..2 - usize::from(is_shared) {
            let last = if kind == "DFF" {
                "; 0".into()
            } else {
                format!(", {}", q[side])
            };
            text += &format!("{} = {kind}({}{last})\n", names[side], p[side]);
        }
        nets.push(names);
    }
    let [own, other] = &nets[random.usize(3..6)];
    text += &format!("OUTPUT(z)\nz = BUFF({own})\n");
    text += &match random.bool() {
        true => format!("u = XOR(g3, h3)\nv = XOR({own}, {other})\nalarm = OR(u, v)\n"),
        false => "alarm = XOR(g3, h3)\n".into(),
    };
    let mut watch = alarmed();
    watch.is_data.push(true);
    (text, watch)
}

#[test]
fn partly_shared_copies_agree_with_brute_force() {
    let mut contained = [0; 2];
    for seed in 0..16 {
        let kinds = &["NAND", "NOR", "XOR"][..2 + seed as usize % 2];
        let (text, watch) = partly_shared(&mut Rng::with_seed(seed), kinds);
        let netlist = match seed % 8 {
            0 => parse(&text).with_cmos_cells().unwrap(),
            _ => parse(&text),
        };
        let rules = Rules::new(&netlist);
        let faults = FaultList::new(&netlist, &Model::ALL);
        let faults = faults.filtered(|index, _| seed % 8 > 0 || index % 17 == 0);
        compare_machine(&netlist, rules, &watch, &faults, &text);
        let quick = containment::Containment::new(&netlist, &rules, &watch, &Default::default());
        let quick = quick.expect("it has no state");
        (faults.representatives()).for_each(|it| contained[usize::from(quick.proves(it)[0])] += 1);
    }
    assert!(contained.iter().all(|&count| count > 20), "{contained:?}");
}

#[test]
fn partly_shared_machines_agree_with_brute_force() {
    for seed in 0..10 {
        let (text, mut watch) = partly_shared(&mut Rng::with_seed(seed), &["NAND", "XOR", "DFF"]);
        watch.window = seed as usize % 2;
        let netlist = parse(&text);
        let faults = FaultList::new(&netlist, &[Model::StuckAt]);
        compare_machine(&netlist, Rules::new(&netlist), &watch, &faults, &text);
    }
}
