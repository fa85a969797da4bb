//! Checkers on every word and under every fault, and the theorems of chapter 4.

use altsim_circuit::answer::Answer;
use altsim_proof::check::Code;

use super::*;
use crate::checker::{checker, xor_checker};

fn judge_checker(code: &Code, width: usize) {
    println!("{code}, {width}");
    let built = checker(code, width, &Limits::default()).unwrap();
    assert_proved(&built);
    let netlist = &built.netlist;
    let is_word = |vector: &Vec<Value>| code.judge(std::slice::from_ref(vector)) == Value::One;
    let (words, others): (Vec<_>, Vec<_>) = all_vectors(width).into_iter().partition(is_word);
    let good = responses(netlist, &[], &words);
    assert!(good.iter().all(|pair| pair[0] == !pair[1]));
    assert!(
        responses(netlist, &[], &others)
            .iter()
            .all(|pair| pair[0] == pair[1])
    );
    for fault in stuck_at(netlist) {
        let (faulty, name) = (responses(netlist, &[fault], &words), fault.name(netlist));
        assert_ne!(faulty, good, "{name} is untested");
        assert!(
            faulty.iter().zip(&good).all(|(a, b)| *a != inverted(b)),
            "{name} escapes"
        );
    }
}

#[test]
fn checkers_are_totally_self_checking() {
    for width in 2..=7 {
        judge_checker(&Code::Even, width);
        judge_checker(&Code::Odd, width);
        judge_checker(&Code::TwoRail, 2 * (width - 1));
        (1..width).for_each(|ones| judge_checker(&Code::MOfN { ones, width }, width));
    }
    for data in 1..=8usize {
        judge_checker(&Code::Berger, data + data.ilog2() as usize + 1);
    }
}

#[test]
fn checkers_of_three_code_words_say_what_they_rest_on() {
    for ones in [1, 2] {
        let built = checker(&Code::MOfN { ones, width: 3 }, 3, &Limits::default()).unwrap();
        assert!(built.claims.contains(&("self_checking", Answer::Yes)));
        assert!(!built.falls_short && built.notes[0].contains("XOR gates"));
    }
}

#[test]
fn wide_checkers_are_proved() {
    let weights = [(1, 33), (2, 17), (6, 12), (11, 14)]
        .map(|(ones, width)| (Code::MOfN { ones, width }, width));
    let others = [(Code::TwoRail, 66), (Code::Odd, 33), (Code::Berger, 21)];
    for (code, width) in weights.into_iter().chain(others) {
        let built = checker(&code, width, &Limits::default()).unwrap();
        assert_proved(&built);
        assert!(
            built.claims.contains(&("self_checking", Answer::Yes)),
            "{code}"
        );
    }
}

/// The outputs in both periods of every pair of vectors, with how many lines fail to alternate.
fn all_pairs(netlist: &Netlist, faults: &[Fault], width: usize) -> Vec<(usize, [Vec<Value>; 2])> {
    let (mut circuit, mut all) = (simulator(netlist, faults), Vec::new());
    for (first, second) in all_vectors(2 * width)
        .iter()
        .map(|both| both.split_at(width))
    {
        let outputs = [(first, Value::Zero), (second, Value::One)].map(|(lines, clock)| {
            circuit.apply(&[lines, &[clock]].concat()[..netlist.inputs().len()])
        });
        all.push((
            first.iter().zip(second).filter(|(a, b)| a == b).count(),
            outputs,
        ));
    }
    all
}

#[test]
fn theorem_4_1_no_combinational_checker_sees_every_bad_line() {
    // With and without the period clock, which picks the half of the table.
    for (lines, halves) in [(2, 1), (2, 2), (3, 1), (3, 2), (4, 1)] {
        let rows = 1u32 << lines;
        let is_adjoint = |table: u32| {
            let mut pairs =
                (0..rows).flat_map(|first| (0..rows).map(move |second| (first, second)));
            pairs.all(|(first, second)| {
                let alternates =
                    (table >> first ^ table >> (second + rows * (halves - 1))) & 1 == 1;
                alternates == (first ^ second == rows - 1)
            })
        };
        assert!(!(0..1 << (rows * halves)).any(is_adjoint));
    }
}

#[test]
fn theorems_4_2_and_4_3_the_xor_checker_sees_an_odd_number_of_bad_lines() {
    for width in 1..=5 {
        let built = xor_checker(width, &Limits::default()).unwrap();
        assert_proved(&built);
        assert_eq!(built.netlist.inputs().len(), width | 1);
        assert_eq!(built.notes.concat().contains("misses two lines"), width > 1);
        for (bad, [first, second]) in all_pairs(&built.netlist, &[], width) {
            assert_eq!(first == second, bad % 2 == 1);
        }
        for fault in stuck_at(&built.netlist) {
            let pairs = all_pairs(&built.netlist, &[fault], width);
            assert!(
                pairs
                    .iter()
                    .all(|(bad, [first, second])| *bad > 0 || first == second)
            );
        }
    }
}

#[test]
fn theorem_4_4_the_two_rail_checker_sees_any_number() {
    for width in 1..=4 {
        let built = checker(&Code::Alternating, width, &Limits::default()).unwrap();
        assert_proved(&built);
        for (bad, [_, second]) in all_pairs(&built.netlist, &[], width) {
            assert_eq!(second[0] == second[1], bad > 0);
        }
        for fault in stuck_at(&built.netlist) {
            let pairs = all_pairs(&built.netlist, &[fault], width);
            assert!(
                pairs
                    .iter()
                    .any(|(bad, [_, second])| *bad == 0 && second[0] == second[1])
            );
        }
    }
}
