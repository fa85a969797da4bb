//! The combinational engine against the reference simulator at every vector. A verdict would hide
//! all detections but the first, and all Xs but one.

use altsim_circuit::rules::Fight;
use altsim_circuit::value::Value::X;

use super::shortcuts::{MIXED, layers};
use super::*;
use crate::sim::combinational::{FORM, LiveFault, Simulator, Wants};
use crate::sim::reference::Reference;

const INPUTS: &str = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\n";

/// `blocks` has the length of each block, and its share of Xs.
fn compare_lanes(netlist: &Netlist, rules: &Rules, models: &[Model], blocks: &[(usize, f32)]) {
    for tuning in Tuning::BOTH {
        let logic = Logic::with_meshes(netlist, rules, FORM, tuning).unwrap();
        compare_lanes_of(logic, netlist, rules, models, blocks);
    }
}

fn compare_lanes_of(
    logic: Logic,
    netlist: &Netlist,
    rules: &Rules,
    models: &[Model],
    blocks: &[(usize, f32)],
) {
    let mut faults = FaultList::new(netlist, models).faults().to_vec();
    let wants = Wants {
        detection: true,
        possible: true,
        escape: false,
    };
    let live_fault = |fault, id| LiveFault::new(&logic, id, logic.injection(netlist, fault), wants);
    faults.sort_by_key(|&fault| live_fault(fault, 0).position(&logic));
    let mut live_faults = Vec::from_iter(
        faults
            .iter()
            .zip(0..)
            .map(|(&fault, id)| live_fault(fault, id)),
    );
    let mut simulator = Simulator::new(&logic, false, false, Simd::PORTABLE);
    let (mut random, mut vectors) = (Rng::with_seed(1), Vec::new());
    let mut found = vec![Vec::new(); live_faults.len()];
    for &(len, unknown) in blocks {
        let first = vectors.len();
        vectors.extend(random_vectors(
            &mut random,
            netlist.inputs().len(),
            len,
            unknown,
        ));
        (found.iter_mut()).for_each(|row| row.resize(first + len, Status::Undetected));
        let block = Block::from_vectors(first as u64, &vectors[first..]);
        simulator.run(&block, &mut live_faults, &mut |live_fault, effect| {
            for (lane, status) in found[live_fault.id as usize][first..]
                .iter_mut()
                .enumerate()
            {
                if effect.detected.get(lane) {
                    *status = Status::Detected;
                } else if effect.possible.get(lane) && *status == Status::Undetected {
                    *status = Status::Possibly;
                }
            }
        });
    }

    let mut good = Reference::new(netlist, rules, &[]);
    let good = Vec::from_iter(vectors.iter().map(|it| (good.apply(it), good.clone())));
    for (&fault, found) in faults.iter().zip(found) {
        let mut faulty = Reference::new(netlist, rules, &[fault]);
        for ((vector, (right, good)), found) in vectors.iter().zip(&good).zip(found) {
            let outputs = faulty.apply(vector);
            let mut known = right.iter().zip(&outputs).filter(|pair| *pair.0 != X);
            let draws_current = rules.iddq && faulty.draws_more_current_than(good);
            let expected = if draws_current || known.clone().any(|(&a, &b)| b == !a) {
                Status::Detected
            } else if known.any(|(_, &shown)| shown == X) {
                Status::Possibly
            } else {
                Status::Undetected
            };
            assert_eq!(
                found,
                expected,
                "{} at {vector:?} under {rules:?}",
                fault.name(netlist)
            );
        }
    }
}

fn compare_gates(text: &str) {
    let netlist = parse(text);
    let blocks = [(24, 0.2), (8, 0.0), (16, 0.1)];
    compare_lanes(&netlist, &Rules::new(&netlist), &[Model::StuckAt], &blocks);
}

#[test]
fn comparators_with_xs_and_paths_of_both_polarities() {
    for seed in 0..16 {
        let mut random = Rng::with_seed(seed);
        let mut wires = Vec::from_iter((0..4).map(|at| format!("i{at}")));
        let mut text = String::from_iter(wires.iter().map(|wire| format!("INPUT({wire})\n")));
        for at in 0..5 {
            random.shuffle(&mut wires);
            for (kinds, wire) in [(["AND", "NAND"], "low"), (["OR", "NOR"], "high")] {
                let kind = kinds[usize::from(random.u64(..8) < seed % 4)];
                text += &format!("{wire}{at} = {kind}({}, {})\n", wires[0], wires[1]);
            }
            (wires[0], wires[1]) = (format!("low{at}"), format!("high{at}"));
        }
        let (kind, pins) = [("AND", 3), ("NOR", 2), ("XOR", 2), ("MAJ", 3)][seed as usize / 4];
        random.shuffle(&mut wires);
        compare_gates(&format!(
            "{text}OUTPUT(y)\ny = {kind}({})",
            wires[..pins].join(", ")
        ));
    }
}

#[test]
fn a_half_adder_is_no_comparator() {
    let gates = "none = NOR(a, b)\nodd = XOR(a, b)\nm = OR(none, odd)\ny = AND(m, c)";
    compare_gates(&format!("{INPUTS}{gates}"));
}

#[test]
fn a_flip_out_of_comparators_cancels_where_an_x_would_not() {
    let comparator = "INPUT(d)\nlow = AND(a, b)\nhigh = OR(a, b)\nm = AND(low, high, d)";
    let either_way = "n = NOT(m)\np = AND(m, c)\nq = AND(n, c)\ny = OR(p, q)";
    compare_gates(&format!("{INPUTS}{comparator}\n{either_way}"));
}

#[test]
fn xs_spread_through_layers_of_gates() {
    for seed in 0..4 {
        compare_gates(&layers(&mut Rng::with_seed(seed), 5, 5, MIXED));
    }
}

/// Blocks so short that a charge often outlasts one, with and without Xs.
fn compare_transistors(netlist: &Netlist) {
    let blocks = [(1, 0.0), (3, 0.0), (2, 0.0), (4, 0.2), (2, 0.0)].repeat(4);
    for (fight, iddq) in [
        (Fight::Zero, false),
        (Fight::One, false),
        (Fight::X, false),
        (Fight::X, true),
    ] {
        let rules = Rules {
            iddq,
            ..Rules::with_fight(fight)
        };
        compare_lanes(netlist, &rules, &Model::ALL[1..], &blocks);
    }
}

#[test]
fn textbook_stages_carry_their_charge_from_block_to_block() {
    for gates in [
        "n = NOT(a)\nm = NAND(n, b)\ny = NOR(m, c)",
        "m = NOR(a, b)\nOUTPUT(z)\nz = NAND(m, c)\ny = NOR(m, c)",
        "y = NAND(a, b, c)",
        // Wider than a node, and narrower than it is drawn.
        "INPUT(d)\nINPUT(e)\ny = NOR(a, b, c, d, e)",
        "one = vdd\nm = NAND(one, a, b)\ny = NAND(m, one)",
    ] {
        compare_transistors(
            &parse(&format!("{INPUTS}{gates}"))
                .with_cmos_cells()
                .unwrap(),
        );
    }
}

#[test]
fn stages_with_the_transistors_of_a_nand_in_other_places() {
    for [pull_up, pull_down] in [
        ["a y VDD; b VDD y", "b GND m; a m y"],
        ["a VDD y; b VDD m", "a y m; b m GND"],
        ["a VDD y; b VDD y", "a y GND; b y GND"],
        ["a VDD y; b VDD y", "a y GND; b y m"],
        ["a VDD y; b VDD y", "a y m; a m GND"],
    ] {
        let mut text = String::from(INPUTS);
        for (kind, transistors) in [("PMOS", pull_up), ("NMOS", pull_down)] {
            for (at, pins) in transistors.split("; ").enumerate() {
                text += &format!("{kind}{at} = {kind}({})\n", pins.replace(' ', ", "));
            }
        }
        compare_transistors(&parse(&text));
    }
}
