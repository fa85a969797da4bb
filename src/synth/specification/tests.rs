//! Formulas, minterm lists and PLAs give the right truth tables, or the right refusal.

use super::*;

fn typed(inputs: &[&str], formulas: &[&str], minterms: &[&str], free: &[&str]) -> Typed {
    let owned = |texts: &[&str]| texts.iter().map(|&text| text.to_owned()).collect();
    Typed {
        inputs: owned(inputs),
        formulas: owned(formulas),
        minterms: owned(minterms),
        dont_cares: owned(free),
    }
}

fn tables(specification: &Specification) -> Vec<String> {
    let text = |table: Vec<Value>| table.iter().map(|value| value.as_str()).collect();
    let tables = specification.truth_tables(8).unwrap();
    tables.into_iter().map(text).collect()
}

#[test]
fn formulas_and_minterms_give_their_tables() {
    let cases = [
        (typed(&[], &["c ^ a b' + 0"], &[], &[]), vec!["01011001"]),
        (typed(&[], &["x10 & ~x2"], &[], &[]), vec!["0100"]),
        (typed(&["b", "a"], &["a & !b"], &[], &["0"]), vec!["X100"]),
        (
            typed(&[], &["maj(a, b, c)", "g = a"], &[], &[]),
            vec!["00010111", "00001111"],
        ),
        (typed(&[], &[], &["1,4-6"], &["0"]), vec!["X1001110"]),
        (
            typed(&["2"], &[], &["s=1", "c="], &["c=3"]),
            vec!["0100", "000X"],
        ),
    ];
    for (typed, expected) in cases {
        assert_eq!(tables(&typed.specification().unwrap()), expected);
    }
}

#[test]
fn a_pla_keeps_its_dont_cares() {
    for (kind, expected) in [("fd", "0X11"), ("fr", "0X11"), ("f", "0011")] {
        let text = format!(".i 2\n.o 1\n.type {kind}\n1- 1\n00 0\n01 -\n");
        let pla = Pla::parse(&text, Path::new("t.pla")).unwrap();
        assert_eq!(tables(&Specification::from_pla(pla).unwrap()), [expected]);
    }
}

#[test]
fn bad_functions_are_refused_with_the_cause() {
    let deep = "(".repeat(10_000);
    let cases = [
        (typed(&[], &["a &"], &[], &[]), "needs a name at its end"),
        (
            typed(&[], &["a ) b"], &[], &[]),
            "needs an operator at `) b`",
        ),
        (typed(&[], &[&deep], &[], &[]), "fewer parentheses"),
        (typed(&[], &["maj(a, b)"], &[], &[]), "an odd number"),
        (
            typed(&[], &["a = a b"], &[], &[]),
            "two ports are named `a`",
        ),
        (typed(&["a"], &["a b"], &[], &[]), "reads `b`"),
        (typed(&["2"], &[], &["4"], &[]), "has no minterm 4"),
        (typed(&[], &[], &["7-3"], &[]), "`7-3` is neither"),
        (typed(&[], &[], &["1"], &["g=0"]), "are for `g`"),
    ];
    for (typed, cause) in cases {
        let error = typed.specification().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
