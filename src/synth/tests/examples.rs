//! The worked examples of chapters 2 and 5 to 7.

use super::*;
use crate::alternating::{Method, plain, self_checking, smallest};

#[track_caller]
fn gates(specification: &Specification, basis: Basis, method: Option<Method>) -> usize {
    let options = Options {
        method,
        ..options(basis, 4)
    };
    judge(
        specification,
        &self_checking(specification, &options).unwrap(),
        basis,
    )
}

fn exactly(basis: Basis) -> Options {
    Options {
        exact: true,
        ..options(basis, 1)
    }
}

#[test]
fn example_2_1_in_two_levels() {
    // Its five gates, and an inverter for each input.
    assert_eq!(
        gates(&example("ex2_1.bench"), Basis::Nor, Some(Method::TwoLevel)),
        5 + 4
    );
}

#[test]
fn example_2_2_is_repaired_by_copying_gates() {
    for name in ["ex2_2_adder.bench", "ex2_2_adder_v2.bench"] {
        assert!(gates(&example(name), Basis::Nand, Some(Method::Repair)) <= 18);
    }
}

#[test]
fn example_6_1_in_both_forms() {
    for (name, basis, drawn) in [
        ("ex6_1_nor.bench", Basis::Nor, 7),
        ("ex6_1_nand.bench", Basis::Nand, 8),
    ] {
        let source = example(name);
        assert!(
            plain(&source, &options(basis, 0))
                .unwrap()
                .netlist
                .size()
                .gates
                <= drawn
        );
        assert!(gates(&source, basis, Some(Method::TwoLevel)) <= 10);
    }
}

#[test]
fn example_6_2_is_self_checking_as_it_is() {
    assert_eq!(
        gates(
            &example("../adder.bench"),
            Basis::Nand,
            Some(Method::Repair)
        ),
        8
    );
    assert_eq!(gates(&example("../adder.bench"), Basis::Minority, None), 5);
}

#[test]
fn example_6_3_needs_a_gate_for_each_label() {
    let merged = example("ex6_3_merged.bench");
    assert_eq!(gates(&merged, Basis::Nor, Some(Method::Repair)), 9);
    assert!(gates(&merged, Basis::Nor, Some(Method::Algebra)) <= 9);
}

#[test]
fn example_6_4_is_found_by_the_algebra() {
    let built = plain(&formulas(&["c a' b' + c' a b"]), &options(Basis::Nand, 4)).unwrap();
    assert!(built.netlist.size().gates <= 6);
    let (drawn, all) = (example("ex6_4.bench").netlist, all_vectors(3));
    assert_eq!(
        responses(&built.netlist, &[], &all),
        responses(&drawn, &[], &all)
    );
}

#[test]
fn examples_of_chapter_7_in_modules() {
    assert!(gates(&example("ex7_1_plain.bench"), Basis::Majority, None) <= 7);
    assert!(gates(&example("ex7_2_plain.bench"), Basis::Minority, None) <= 6);
    let hidden_majority = formulas(&["x4 ((x1 x2)' (x1 x3)' (x2 x3)') + x1 x3"]);
    assert_eq!(gates(&hidden_majority, Basis::Minority, None), 4);
}

/// The rows that take no time. `scripts/reynolds_table.py` recomputes all.
#[test]
fn table_5_2() {
    let rows = [
        ("a b c", [4, 5, 5]),
        ("a b c'", [3, 6, 6]),
        ("a b' c'", [2, 6, 7]),
        ("a' b' c'", [1, 7, 7]),
        ("maj(a, b, c)", [4, 4, 4]),
    ];
    for (formula, expected) in rows {
        let function = formulas(&[formula]);
        let fewest =
            |alternates| smallest(&function, Basis::Nor, alternates, &Limits::default()).unwrap();
        let [plain, alternating] =
            [false, true].map(|alternates| fewest(alternates).netlist.size().gates);
        let checked = judge(
            &function,
            &self_checking(&function, &exactly(Basis::Nor)).unwrap(),
            Basis::Nor,
        );
        assert_eq!([plain, alternating, checked], expected, "{formula}");
    }
}
