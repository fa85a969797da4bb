//! Fault lists, cases and counts, on examples whose right answers are plain.

use std::collections::BTreeSet;

use super::case::Case;
use super::*;
use crate::testing::{Recipe, parse, random_bench};

#[test]
fn a_tie_cannot_be_stuck_at_its_own_value() {
    let netlist = parse("OUTPUT(y)\nlow = gnd\nhigh = vdd\ny = XOR(low, high)");
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let mut names = names(&netlist, &faults);
    names.sort();
    assert_eq!(names, ["high/sa0", "low/sa1", "y/sa0", "y/sa1"]);
    assert!(!faults.is_empty());
    assert!(FaultList::new(&netlist, &[Model::StuckOpen]).is_empty());
}

#[test]
fn a_case_takes_a_fault_of_any_model_once_and_never_with_its_opposite() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nOUTPUT(z)\ny = NOT(a)\nz = NOT(a)");
    let list = FaultList::new(&netlist, &[Model::StuckAt, Model::Transition]);
    // Three stems and two branches, with two faults of each model.
    assert_eq!(list.len(), 20);
    for name in (0..list.len()).map(|index| list.name(&netlist, index)) {
        let twice = Case::find(&netlist, &[name.clone(), name.clone()]).unwrap();
        assert_eq!(twice.name(&netlist), name);
        let (site, kind) = name.rsplit_once('/').unwrap();
        let opposite = match kind {
            "sa0" => "sa1",
            "sa1" => "sa0",
            "str" => "stf",
            _ => "str",
        };
        let error = Case::find(&netlist, &[format!("{site}/{opposite}"), name]).unwrap_err();
        assert!(error.to_string().ends_with("exclude each other"), "{error}");
    }
}

#[test]
fn counts_add_up_status_by_status() {
    let times = |factor: usize| Counts {
        total: 15 * factor,
        detected: factor,
        possibly: 2 * factor,
        undetected: 3 * factor,
        untestable: 4 * factor,
        aborted: 5 * factor,
        escapes: 6 * factor,
    };
    assert_eq!([1, 2, 4].map(times).into_iter().sum::<Counts>(), times(7));
}

#[test]
fn a_slow_branch_is_equivalent_to_the_output_of_its_inverter_or_buffer() {
    let text = "INPUT(a)\nINPUT(b)\nOUTPUT(x)\nOUTPUT(y)\nOUTPUT(z)
        x = NOT(a)\ny = BUFF(a)\nz = AND(a, b)";
    let netlist = parse(text);
    let list = FaultList::new(&netlist, &[Model::Transition]);
    let net = |name| netlist.find_net(name).unwrap();
    let class = |fault| list.class_of(list.faults().iter().position(|&f| f == fault).unwrap());
    let loads = netlist.loads(net("a"));
    for value in [false, true] {
        let branch = |at: usize| class(Fault::SlowBranch(loads[at], value));
        assert_eq!(branch(0), class(Fault::SlowStem(net("x"), !value)));
        assert_eq!(branch(1), class(Fault::SlowStem(net("y"), value)));
    }
    // Five stems and three branches, of which only those pairs are joined.
    assert_eq!((list.len(), list.class_count()), (16, 12));
}

fn names(netlist: &Netlist, list: &FaultList) -> Vec<String> {
    Vec::from_iter((0..list.len()).map(|index| list.name(netlist, index)))
}

/// Pairs of faults that the textbook rules make equivalent, gate by gate.
fn equivalences(netlist: &Netlist) -> Vec<[Fault; 2]> {
    let mut pairs = Vec::new();
    for element in netlist.elements() {
        let (kind, pins) = (netlist.kind(element), netlist.pins(element));
        let (controlling, inverts) = match kind {
            Kind::And | Kind::Buf => (false, false),
            Kind::Nand | Kind::Not => (false, true),
            Kind::Or => (true, false),
            Kind::Nor => (true, true),
            _ => continue,
        };
        let output = netlist.output(element);
        for ((&net, pin), value) in pins
            .iter()
            .zip(0..)
            .flat_map(|at| [(at, false), (at, true)])
        {
            let load = Load::Pin { element, pin };
            let [stuck, slow] = match (netlist.loads(net).len(), netlist.driver(net)) {
                (2.., _) => [Fault::Branch(load, value), Fault::SlowBranch(load, value)],
                (_, Driver::Storage) => continue,
                _ => [Fault::Stem(net, value), Fault::SlowStem(net, value)],
            };
            if pins.len() == 1 || value == controlling {
                pairs.push([stuck, Fault::Stem(output, value != inverts)]);
            }
            if pins.len() == 1 {
                pairs.push([slow, Fault::SlowStem(output, value != inverts)]);
            }
        }
    }
    pairs
}

#[test]
fn classes_are_just_what_the_gates_make_equivalent() {
    for seed in 0..100 {
        let recipe = Recipe {
            inputs: 3,
            gates: 8,
            flip_flops: 1,
            groups: seed as usize % 2,
            ..Recipe::default()
        };
        let text = random_bench(&mut fastrand::Rng::with_seed(seed), recipe);
        let netlist = parse(&text);
        let list = FaultList::new(&netlist, &Model::EVERY[..3 + usize::from(seed % 3 > 0)]);
        let position = |fault| list.faults().iter().position(|&listed| listed == fault);
        let mut labels = Vec::from_iter(0..list.len());
        for pair in equivalences(&netlist) {
            if let [Some(a), Some(b)] = pair.map(|fault| Some(labels[position(fault)?])) {
                (labels.iter_mut().filter(|label| **label == a.max(b)))
                    .for_each(|label| *label = a.min(b));
            }
        }
        let firsts =
            (0..list.len()).map(|index| position(list.representative(list.class_of(index))));
        assert_eq!(firsts.flatten().collect::<Vec<_>>(), labels, "{text}");
    }
}

#[test]
fn supplies_carry_no_faults_and_ties_are_never_slow() {
    let netlist =
        parse("INPUT(a)\nOUTPUT(y)\nlow = gnd\ny = AND(a, low, VDD)\nidle = NOT(undefined)");
    let sites = |model| {
        let all = names(&netlist, &FaultList::new(&netlist, &[model]));
        let sites = all.iter().map(|name| name.split('/').next().unwrap());
        Vec::from_iter(BTreeSet::from_iter(sites)).join(" ")
    };
    assert_eq!(sites(Model::StuckAt), "a idle low undefined y");
    assert_eq!(sites(Model::Transition), "a idle undefined y");
}

#[test]
fn every_name_leads_back_to_its_fault() {
    let pins = ["a"; 11].join(", ");
    let netlist = parse(&format!(
        "INPUT(a)\nOUTPUT(y)\nw = AND({pins})\nq = DFF(w)\nt = NMOS(q, GND, y)"
    ));
    let mut all = names(&netlist, &FaultList::new(&netlist, &Model::EVERY));
    for name in ["a->w:9/sa0", "a->w:10/str", "a->w:11/sa1", "t/on", "t/open"] {
        assert!(all.iter().any(|listed| listed == name), "{name}");
    }
    all.extend(["q/flip@1", "q/flip@7"].map(String::from));
    for name in all {
        let case = Case::find(&netlist, std::slice::from_ref(&name)).unwrap();
        assert_eq!(case.name(&netlist), name);
    }
}

#[test]
fn a_transition_fault_on_a_transistor_is_refused() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\nb = NOT(a)\nt = NMOS(a, b, y)");
    let list = FaultList::new(&netlist, &Model::EVERY);
    let rules = crate::rules::Rules::new(&netlist);
    let is_taken = |fault: &&Fault| transition::check(&netlist, &rules, &[**fault]).is_ok();
    let taken = list.transitions().iter().filter(is_taken);
    let taken = Vec::from_iter(taken.map(|fault| fault.name(&netlist)));
    assert_eq!(taken, ["a->b:1/str", "a->b:1/stf"]);
}

#[test]
fn waivers_outlast_a_later_choice_of_faults() {
    let netlist = parse("INPUT(a)\nOUTPUT(y)\ny = NOT(a)");
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "fault,reason\na/*,a pad\n").unwrap();
    let list = FaultList::new(&netlist, &[Model::StuckAt]);
    let list = list.waiving(&netlist, file.path()).unwrap();
    let list = list.filtered(|index, _| index == 0);
    assert_eq!(names(&netlist, &list), ["y/sa0"]);
    assert_eq!(list.waivers()[0].faults, 2);
}

#[test]
fn a_class_counts_once_when_collapsed_and_else_for_each_member() {
    let netlist = parse("INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)");
    let list = FaultList::new(&netlist, &Model::ALL);
    // The first class is the three lines stuck at 0.
    let statuses = [
        Status::Detected,
        Status::Untestable,
        Status::Possibly,
        Status::Undetected,
    ];
    let mut by_class = statuses.map(|status| Verdict {
        status,
        ..Verdict::default()
    });
    by_class[0].escape = std::num::NonZeroU64::new(1);
    let verdicts = Verdicts::new(&list, by_class.into());
    let [full, collapsed] = [3, 1].map(|members| Counts {
        total: members + 3,
        detected: members,
        possibly: 1,
        undetected: 1,
        untestable: 1,
        aborted: 0,
        escapes: members,
    });
    assert_eq!([verdicts.full(), verdicts.collapsed()], [full, collapsed]);
    assert_eq!(verdicts.by_model(), [(Model::StuckAt, full, collapsed)]);
    assert_eq!([full.coverage(), full.test_coverage()], [50.0, 60.0]);
}

#[test]
fn a_run_takes_ten_million_flips_and_no_more() {
    let population = |cycles| flip::Population::new([0], 0..cycles);
    let all = |cycles| population(cycles).sample(u64::MAX, 0).map(|all| all.len());
    assert_eq!(all(10_000_000).unwrap(), 10_000_000);
    let refusal = all(10_000_001).unwrap_err().to_string();
    assert!(refusal.starts_with("10000001 bit flips are too many"));
    assert_eq!(population(1 << 40).sample(3, 0).unwrap().len(), 3);
}

#[test]
fn a_window_has_each_flip_flop_in_each_of_its_cycles() {
    let population = flip::Population::new([0, 2], 3..5);
    let all = population.sample(u64::MAX, 0).unwrap().into_iter();
    let all = Vec::from_iter(all.map(|flip| (flip.flip_flop, flip.cycle)));
    assert_eq!(all, [(0, 3), (0, 4), (2, 3), (2, 4)]);
}
