//! Machines follow their tables and netlists, and raise the alarm in time (chapter 3).

use std::fmt::Write;

use altsim_circuit::table::StateTable;
use altsim_circuit::testing::{Recipe, parse, random_bench, random_vectors};
use fastrand::Rng;

use super::*;
use crate::machine::{Style, machine};

const STYLES: [Style; 3] = [Style::Plain, Style::Alternating, Style::Checked];

/// For each step: the outputs of the first period, and whether there is an alarm.
fn run(
    netlist: &Netlist,
    faults: &[Fault],
    style: Style,
    steps: &[Vec<Value>],
) -> Vec<(Vec<Value>, bool)> {
    let mut circuit = simulator(netlist, faults);
    let step = |inputs: &Vec<Value>| {
        let mut vector = inputs.clone();
        vector.resize(netlist.inputs().len(), Value::Zero);
        let first = circuit.apply(&vector);
        let alarm = match style {
            Style::Plain => false,
            Style::Alternating => circuit.apply(&inverted(&vector)) != inverted(&first),
            Style::Checked => matches!(circuit.apply(&inverted(&vector))[..], [.., a, b] if a == b),
        };
        (first, alarm)
    };
    steps.iter().map(step).collect()
}

/// Theorem 3.1: an alarm comes no later than the first wrong output.
fn judge_machine(built: &Built, style: Style, steps: &[Vec<Value>], wanted: &[Vec<Value>]) {
    assert_proved(built);
    let netlist = &built.netlist;
    let good = run(netlist, &[], style, steps);
    let width = wanted[0].len();
    for ((found, alarm), wanted) in good.iter().zip(wanted) {
        assert!(
            !alarm
                && wanted
                    .iter()
                    .zip(found)
                    .all(|(&a, &b)| a == Value::X || a == b)
        );
    }
    // A checker cannot see a fault beyond the point where it taps an output.
    let is_watched = |fault: &Fault| match style {
        Style::Checked => !matches!(
            fault,
            Fault::Branch(altsim_circuit::netlist::Load::Output(_), _)
        ),
        _ => style == Style::Alternating,
    };
    for fault in stuck_at(netlist).into_iter().filter(is_watched) {
        let faulty = run(netlist, &[fault], style, steps);
        let mut unalarmed = faulty
            .iter()
            .zip(&good)
            .take_while(|((_, alarm), _)| !alarm);
        assert!(
            unalarmed.all(|(a, b)| a.0[..width] == b.0[..width]),
            "{}",
            fault.name(netlist)
        );
    }
}

#[test]
fn example_3_1_detects_0101_in_at_most_19_gates() {
    let steps = random_vectors(&mut Rng::with_seed(1), 1, 120, 0.0);
    let text: String = steps.iter().map(|step| step[0].as_str()).collect();
    let wanted: Vec<_> = (1..=steps.len())
        .map(|end| vec![text[..end].ends_with("0101").into()])
        .collect();
    for name in ["ex3_1.kiss2", "ex3_1_plain.bench"] {
        for (style, most_gates, flip_flops) in [
            (Style::Plain, 12, 2),
            (Style::Alternating, 19, 4),
            (Style::Checked, 31, 5),
        ] {
            let built = machine(&example(name), style, &options(Basis::Nand, 2)).unwrap();
            judge_machine(&built, style, &steps, &wanted);
            let size = built.netlist.size();
            assert!(
                size.gates <= most_gates && size.flip_flops == flip_flops,
                "{name}: {size:?}"
            );
        }
    }
}

#[test]
fn machines_follow_random_state_tables() {
    let mut random = Rng::with_seed(2);
    for round in 0..18 {
        let count = random.usize(1..=6);
        let rows: Vec<(usize, Value)> = (0..2 * count)
            .map(|_| {
                (
                    random.usize(..count),
                    [Value::Zero, Value::One, Value::X][random.usize(..3)],
                )
            })
            .collect();
        let mut state = random.usize(..count);
        let mut text = format!(".i 1\n.o 1\n.r s{state}\n");
        for (row, (next, output)) in rows.iter().enumerate() {
            writeln!(
                text,
                "{} s{} s{next} {}",
                row % 2,
                row / 2,
                output.as_str().replace('X', "-")
            )
            .unwrap();
        }
        println!("{text}");
        let steps = random_vectors(&mut random, 1, 30, 0.0);
        let step = |inputs: &Vec<Value>| {
            let output;
            (state, output) = rows[2 * state + usize::from(inputs[0] == Value::One)];
            vec![output]
        };
        let wanted: Vec<_> = steps.iter().map(step).collect();
        let table =
            Specification::from_states(StateTable::parse(&text, "t.kiss2".as_ref()).unwrap())
                .unwrap();
        let style = STYLES[round % 3];
        let basis = BASES[round % if style == Style::Plain { 2 } else { 4 }];
        let built = machine(&table, style, &options(basis, usize::from(round < 3))).unwrap();
        judge_machine(&built, style, &steps, &wanted);
    }
}

#[test]
fn machines_follow_random_netlists() {
    let mut random = Rng::with_seed(3);
    for round in 0..24 {
        let recipe = Recipe {
            inputs: 2,
            gates: 8,
            flip_flops: 1 + round % 4 / 2,
            ..Recipe::default()
        };
        let text = random_bench(&mut random, recipe);
        println!("{text}");
        let source = parse(&text);
        let steps = random_vectors(&mut random, 2, 20, 0.0);
        let wanted = responses(&source, &[], &steps);
        let style = STYLES[round % 3];
        let basis = BASES[round % if style == Style::Plain { 2 } else { 4 }];
        judge_machine(
            &machine(&source.into(), style, &options(basis, 0)).unwrap(),
            style,
            &steps,
            &wanted,
        );
    }
}
