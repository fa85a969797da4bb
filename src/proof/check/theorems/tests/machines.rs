//! Reynolds's theorems on circuits with flip-flops, with one premise broken at a time.

use altsim_circuit::answer::Answer;
use altsim_circuit::value::Value::{X, Zero};

use super::*;
use crate::check::Code;

const DETECTOR: &str = include_str!("../../../../../netlists/reynolds/ex3_1_alt.bench");

/// The [`verdicts`], and the premise that is not met.
fn tried(text: &str, id: &str, change: impl Fn(&mut Options)) -> ([Answer; 3], &'static str) {
    let netlist = parse(text);
    let mut options = Options::alternating(&netlist);
    change(&mut options);
    let report = evaluate(&netlist, &options, None, Effort::Full).unwrap();
    (
        verdicts(&report, id),
        finding(&report, id).unmet.unwrap_or(""),
    )
}

/// One state bit that takes the majority of itself and two inputs.
const VOTER: &str =
    "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = MAJ(a, b, q)\np = DFF(y; 1)\nq = DFF(p; 0)\n";

#[test]
fn theorem_3_1_names_the_premise_that_a_machine_lacks() {
    let of = |text: &str| tried(text, "reynolds-thm-3.1", |_| {});
    assert_eq!(of(VOTER), ([Answer::Yes; 3], ""));
    for (from, to, lacking) in [
        ("p; 0", "p; 1", "start at opposite values"),
        (
            "; 1)\nq = DFF(p; 0",
            ")\nq = DFF(p",
            "start at opposite values",
        ),
        ("OUTPUT(y)", "OUTPUT(z)\nz = NOT(y)", "among the outputs"),
        (
            "MAJ(a, b, q)",
            "XOR(h, q)\nh = XOR(a, b)",
            "a self-checking network",
        ),
    ] {
        let (verdicts, unmet) = of(&VOTER.replace(from, to));
        assert!(
            verdicts[0] == Answer::No && unmet.contains(lacking),
            "{to}: {unmet}"
        );
    }
    let scanned = tried(VOTER, "reynolds-thm-3.1", |options| {
        options.rules.scan = true
    });
    assert_eq!(scanned.0, expected([false; 4]));
}

/// Replays the escape that refutes theorem 3.1, and returns the cycle that its text names, if any.
fn onset_of_escape(text: &str, phase: Option<usize>) -> Option<usize> {
    let netlist = parse(text);
    let options = Options {
        phase,
        ..Options::alternating(&netlist)
    };
    let report = evaluate(&netlist, &options, None, Effort::Full).unwrap();
    let evidence = finding(&report, "reynolds-thm-3.1").evidence().unwrap();
    let onset = evidence.text.split_once("appears in cycle ");
    let onset = onset.map(|parts| parts.1.parse().unwrap());
    let [mut good, mut faulty] = [(); 2].map(|()| Reference::new(&netlist, &options.rules, &[]));
    let mut is_wrong = Vec::new();
    for (vector, cycle) in evidence.vectors.iter().zip(1..) {
        assert!(
            phase.is_none_or(|clock| vector[clock] == Value::from(cycle % 2 == 0)),
            "the clock starts low"
        );
        if cycle == onset.unwrap_or(1) {
            faulty.inject(evidence.faults[0]);
        }
        is_wrong.push(good.apply(vector) != faulty.apply(vector));
    }
    let first_wrong = is_wrong.iter().position(|&wrong| wrong);
    assert_eq!(first_wrong, Some(is_wrong.len() - 2), "{evidence:?}");
    assert!(is_wrong.ends_with(&[true; 2]), "{evidence:?}");
    onset
}

#[test]
fn a_refutation_says_when_its_fault_must_appear() {
    let hidden_state = DETECTOR.replace("OUTPUT(Y1)", "").replace("OUTPUT(Y2)", "");
    assert_eq!(onset_of_escape(&hidden_state, Some(0)), None);
    // Here a stuck `a` escapes if it appears after the first pair.
    let late = "INPUT(a)\nOUTPUT(y)\nm = MAJ(a, s, q)\ny = XOR(a, q, m)
        p = DFF(q; 1)\nq = DFF(p; 0)\nr = DFF(a; 1)\ns = DFF(r; 0)";
    assert!(onset_of_escape(late, None).is_some_and(|cycle| cycle > 1));
}

/// Figure 4.4 for `lines` lines, as a chain of two-rail cells.
fn checker(lines: usize, is_latched: bool) -> String {
    let mut text = String::from("OUTPUT(p)\nOUTPUT(n)\n");
    let (mut u, mut v) = ("w0".to_owned(), "d0".to_owned());
    for at in 0..lines {
        writeln!(text, "INPUT(w{at})\nd{at} = DFF(w{at})").unwrap();
    }
    for at in 1..lines {
        text += &format!(
            "a{at} = AND({u}, w{at})\nb{at} = AND({v}, d{at})\nu{at} = OR(a{at}, b{at})
            c{at} = AND({u}, d{at})\ne{at} = AND({v}, w{at})\nv{at} = OR(c{at}, e{at})\n"
        );
        (u, v) = (format!("u{at}"), format!("v{at}"));
    }
    let kind = if is_latched { "DFF" } else { "BUFF" };
    format!("{text}p = {kind}({u})\nn = {kind}({v})\n")
}

#[test]
fn theorem_4_4_takes_any_two_rail_checker_and_nothing_else() {
    let of = |text: &str| tried(text, "reynolds-thm-4.4", |_| {}).0;
    let (latched, bare) = (checker(2, true), checker(2, false));
    let tied = bare.replace("AND(w0, w1)", "AND(w0, w1, VDD)");
    let late = bare.replace("d0 = DFF(w0)", "") + "d0 = DFF(w0)";
    // The widest is tried on the tests of its gates alone.
    for text in [&latched, &bare, &tied, &late, &checker(11, false)] {
        assert_eq!(of(text), [Answer::Yes; 3], "{text}");
    }
    // Each line is self-checking, but the second is not compared.
    let partial = "INPUT(w0)\nINPUT(w1)\nOUTPUT(p)\nOUTPUT(n)\nd0 = DFF(w0)\nd1 = DFF(w1)
        p = XOR(w0, w1)\nn = XNOR(d0, d1)";
    assert_eq!(of(partial)[0], Answer::No);
    for text in [
        bare.replace("p = BUFF(u1)", "p = DFF(u1)"),
        bare.replace("p = BUFF(u1)", "t = NMOS(VDD, u1, p)"),
        bare.replace("p = BUFF(u1)", "p = THR(1; 1*u1)"),
        latched.replace("p = DFF(u1)", "l = DFF(u1)\np = NOT(l)"),
        latched.replace("p = DFF(u1)", "p = BUFF(u1)\nl = DFF(u1)"),
        latched + "idle = NOT(p)",
    ] {
        assert_eq!(of(&text), expected([false; 4]), "{text}");
    }
}

#[test]
fn theorem_4_4_is_refuted_only_by_all_the_words_that_arrive() {
    let of = |lines: usize, word: &dyn Fn(usize) -> Value| {
        let words = Code::Words(vec![(0..lines).map(word).collect()]);
        let arrive = |options: &mut Options| options.arriving = Some(words.clone());
        tried(&checker(lines, false), "reynolds-thm-4.4", arrive).0
    };
    let first_low = |line| if line == 0 { Zero } else { X };
    assert_eq!(of(2, &|_| X), [Answer::Yes; 3]);
    assert_eq!(of(2, &first_low), [Answer::Yes, Answer::No, Answer::No]);
    // Above ten lines, words with Xs are not all tried.
    assert_eq!(of(11, &|_| Zero), [Answer::Yes, Answer::No, Answer::No]);
    assert_eq!(
        of(11, &first_low),
        [Answer::Yes, Answer::No, Answer::Undecided]
    );
}
