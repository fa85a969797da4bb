//! The estimates against their rules and the reference simulator.

use std::fmt::Write;

use altsim_circuit::fault::Model;
use altsim_circuit::netlist::TestPoint;
use altsim_circuit::rules::Rules;
use altsim_circuit::testing::{Recipe, parse, random_bench, random_vectors};
use altsim_circuit::value::Value;
use fastrand::Rng;

use super::*;
use crate::sim::reference::Reference;

fn costs(netlist: &Netlist, estimates: &Estimates<Cost>, name: &str) -> [f64; 3] {
    let net = netlist.find_net(name).unwrap().index();
    let [zero, one] = estimates.controllability[net];
    [zero.0, one.0, estimates.observability[net].0]
}

#[test]
fn scoap_follows_its_rules() {
    let netlist = parse(
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(m)\nn = NAND(a, b, c)\ni = NOT(n)\n\
         x = XOR(i, c)\ny = NOR(x, b)\nm = MAJ(i, a, k)\nk = gnd\nloose = NOT(a)",
    );
    let found = Estimates::combinational(&netlist, &Rules::new(&netlist));
    for (net, expected) in [
        ("n", [4.0, 2.0, 4.0]),
        ("i", [3.0, 5.0, 3.0]),
        ("x", [5.0, 5.0, 2.0]),
        ("y", [2.0, 7.0, 0.0]),
        ("m", [3.0, 7.0, 0.0]),
        ("c", [1.0, 1.0, 6.0]),
        ("k", [1.0, f64::INFINITY, 5.0]),
        ("loose", [2.0, 2.0, f64::INFINITY]),
    ] {
        assert_eq!(costs(&netlist, &found, net), expected, "{net}");
    }
}

#[test]
fn sequential_scoap_counts_cycles() {
    let netlist = parse(
        "INPUT(a)\nOUTPUT(r)\nq = DFF(a)\nr = DFF(d)\nd = AND(q, s)\ns = DFF(t; 0)\nt = NOT(s)\n\
         u = DFF(u)",
    );
    let found = Estimates::sequential(&netlist, &Rules::new(&netlist));
    assert_eq!(costs(&netlist, &found, "a"), [0.0, 0.0, 3.0]);
    assert_eq!(costs(&netlist, &found, "r"), [1.0, 3.0, 0.0]);
    assert_eq!(costs(&netlist, &found, "u"), [f64::INFINITY; 3]);
}

#[test]
fn a_long_shift_register_costs_a_cycle_a_stage() {
    let mut text = String::from("INPUT(q0)\nINPUT(run)\nOUTPUT(q20000)\non = BUFF(run)\n");
    for stage in 1..=20_000 {
        let before = stage - 1;
        writeln!(
            text,
            "d{stage} = AND(on, q{before})\nq{stage} = DFF(d{stage})"
        )
        .unwrap();
    }
    let netlist = parse(&text);
    let found = Estimates::sequential(&netlist, &Rules::new(&netlist));
    assert_eq!(costs(&netlist, &found, "q5000"), [1.0, 5000.0, 15000.0]);
}

#[test]
fn a_cost_that_overflows_stays_possible() {
    let mut text = String::from("INPUT(n0)\nOUTPUT(n1100)\n");
    for level in 0..1100 {
        writeln!(text, "n{} = AND(n{level}, n{level})", level + 1).unwrap();
    }
    let netlist = parse(&text);
    let found = Estimates::combinational(&netlist, &Rules::new(&netlist));
    assert_eq!(costs(&netlist, &found, "n1100"), [1101.0, f64::MAX, 0.0]);
}

/// Without fanout the lines are independent, so the estimates are exact.
#[test]
fn chances_in_trees_are_those_of_the_reference_simulator() {
    for seed in 0..20 {
        let random = &mut Rng::with_seed(seed);
        let mut nets: Vec<String> = (0..6).map(|input| format!("i{input}")).collect();
        let mut text: String = nets.iter().map(|net| format!("INPUT({net})\n")).collect();
        while nets.len() > 1 {
            random.shuffle(&mut nets);
            let kinds = [
                "AND", "NAND", "OR", "NOR", "XOR", "XNOR", "THR", "MAJ", "MIN",
            ];
            let kind = kinds[random.usize(..if nets.len() > 2 { 9 } else { 7 })];
            let count = if kind.starts_with('M') {
                3
            } else {
                random.usize(2..=nets.len().min(3))
            };
            let mut pins = nets.split_off(nets.len() - count);
            if kind == "THR" {
                pins.iter_mut()
                    .for_each(|pin| *pin = format!("{}*{pin}", random.i32(-3..=3)));
                pins[0] = format!("{}; {}", random.i32(-2..=3), pins[0]);
            }
            nets.push(format!("g{}", nets.len() + 10 * text.len()));
            writeln!(
                text,
                "{} = {kind}({})",
                nets[nets.len() - 1],
                pins.join(", ")
            )
            .unwrap();
        }
        let netlist = parse(&format!("{text}OUTPUT({})", nets[0]));
        let rules = Rules::new(&netlist);
        let probabilities = Estimates::probabilities(&netlist, &rules);
        let costs = Estimates::combinational(&netlist, &rules);
        let outputs = |faults: &[Fault]| -> Vec<_> {
            let vector = |row: u32| [0, 1, 2, 3, 4, 5].map(|bit| Value::from(row >> bit & 1 == 1));
            let mut circuit = Reference::new(&netlist, &rules, faults);
            (0..64).map(|row| circuit.apply(&vector(row))).collect()
        };
        let good = outputs(&[]);
        for &fault in FaultList::new(&netlist, &[Model::StuckAt]).faults() {
            let tests = (outputs(&[fault]).iter().zip(&good).filter(|(a, b)| a != b)).count();
            let Probability(probability) = probabilities.detection(&netlist, fault).unwrap();
            assert!(
                (probability * 64.0 - tests as f64).abs() < 1e-9,
                "{fault:?} in {text}"
            );
            let Cost(cost) = costs.detection(&netlist, fault).unwrap();
            assert_eq!(cost.is_finite(), tests > 0, "{fault:?} in {text}");
        }
    }
}

#[test]
fn idle_test_points_change_no_output() {
    for seed in 0..12 {
        let random = &mut Rng::with_seed(seed);
        let recipe = Recipe {
            inputs: 4,
            gates: 10,
            flip_flops: seed as usize % 2,
            ..Recipe::default()
        };
        let netlist = parse(&random_bench(random, recipe));
        let scan = seed % 4 == 1;
        let rules = Rules {
            scan,
            ..Rules::new(&netlist)
        };
        let vectors = random_vectors(random, 4 + usize::from(scan), 12, 0.0);
        let point = |net| TestPoint::Control(net, seed % 3 == 0);
        for point in netlist
            .nets()
            .map(point)
            .filter(|point| point.fits(&netlist))
        {
            let changed = point.insert(&netlist, scan).unwrap();
            let [mut old, mut new] = [&netlist, &changed].map(|n| Reference::new(n, &rules, &[]));
            for vector in &vectors {
                let idle = [&vector[..], &[(seed % 3 != 0).into()]].concat();
                assert!(new.apply(&idle).starts_with(&old.apply(vector)));
            }
        }
    }
}
