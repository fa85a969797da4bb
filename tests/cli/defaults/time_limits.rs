//! A time limit gives the best answer so far.

use serde_json::Value;

use super::cases;
use crate::harness::Sandbox;

fn count(json: &Value, key: &str) -> u64 {
    json["faults"][key].as_u64().unwrap()
}

#[test]
fn atpg_keeps_what_random_vectors_detect() {
    let sandbox = cases();
    for (options, percent) in [
        ("", 99.6),
        ("--n-detect 3", 99.6),
        ("--model transition", 99.0),
        ("--model stuck-open", 80.0),
    ] {
        let line = format!("atpg hard.bench -o t.csv {options} --time-limit 0 --json");
        let json = sandbox.run(&line).exits(3).json();
        let [detected, total] = ["detected", "total"].map(|key| count(&json, key));
        assert!(100.0 * detected as f64 > percent * total as f64, "{json}");
        assert_eq!(count(&json, "aborted"), total - detected, "{options}");
        let graded = sandbox.json(&format!("sim hard.bench --vectors t.csv {options}"));
        assert_eq!(count(&graded, "detected"), detected, "{options}");
    }
}

#[test]
fn atpg_keeps_random_pairs_and_sequences() {
    let sandbox = Sandbox::new();
    let pairs = "atpg netlists/adder.bench --alternating -o t.csv";
    let [late, full] =
        ["--time-limit 0", ""].map(|limit| sandbox.json(&format!("{pairs} {limit}")));
    assert_eq!(late["faults"], full["faults"]);

    // Three stages of flip-flops: one vector detects nothing.
    let stages = "INPUT(a)\nOUTPUT(q3)\nq1 = DFF(a)\nq2 = DFF(q1)\nq3 = DFF(q2)\n";
    sandbox.write("s.bench", stages);
    let json = sandbox
        .run("atpg s.bench -o t.csv --time-limit 0 --json")
        .json();
    assert!(
        2 * count(&json, "detected") >= count(&json, "total"),
        "{json}"
    );
}

#[test]
fn a_limit_that_is_not_reached_changes_no_vector() {
    let sandbox = Sandbox::new();
    let line = "atpg netlists/adder.bench --model all --iddq --n-detect 2";
    sandbox.json(&format!("{line} -o free.csv"));
    sandbox.json(&format!("{line} -o bound.csv --time-limit 100000"));
    assert_eq!(sandbox.read("free.csv"), sandbox.read("bound.csv"));
}

#[test]
fn too_few_detections_pass_only_if_no_more_exist() {
    let sandbox = cases();
    sandbox.write("g.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n");
    let line = "atpg g.bench -o t.csv --n-detect 3 --faults-csv f.csv";
    assert_eq!(sandbox.json(line)["unfinished"], 0);
    let run = sandbox.run(&format!("{line} --time-limit 0 --json"));
    let json = run.exits(3).json();
    // Only `y/sa1` has three tests, and the four vectors are each written once.
    assert_eq!([&json["unfinished"], &json["vectors"]], [5, 4]);
    assert_eq!(sandbox.faults("f.csv")["y/sa1"]["note"], "");
    assert_eq!(sandbox.faults("f.csv")["y/sa0"]["note"], "unfinished");
}

#[test]
fn faults_that_were_never_compared_are_not_called_apart() {
    let line = "atpg adder.bench -o t.csv --distinguish --time-limit 0 --json";
    let json = cases().run(line).exits(3).json();
    assert_eq!(json["distinguish"]["compared"], false);
}

#[test]
fn all_tests_are_not_listed_after_the_limit() {
    let sandbox = cases();
    let line = "atpg hard.bench -o t.csv --all-tests n1/sa0 --time-limit 0 --json";
    assert_eq!(sandbox.run(line).exits(3).json()["status"], "aborted");
    assert!(!sandbox.path("t.csv").exists());
}

#[test]
fn hazards_that_were_not_all_counted_pass_no_threshold() {
    let sandbox = cases();
    let line = "hazards hard.bench --random 1000000000000 --show 0 --time-limit 0 --json";
    let json = sandbox
        .run(&format!("{line} --max-hazards 1000000"))
        .exits(3)
        .json();
    assert_eq!(json["complete"], false);
    assert!(json["hazards"]["total"].as_u64() > Some(0));
    sandbox.run(&format!("{line} --max-hazards 0")).exits(1);
    (sandbox.run("hazards adder.bench --change 010:010 --max-hazards 0"))
        .exits(2)
        .says(&["no input ever changes"]);
    let all = sandbox.json("hazards hard.bench --random 2000 --show 0");
    assert_eq!(
        (&all["complete"], &all["changes"]),
        (&true.into(), &1999.into())
    );
}

#[test]
fn no_check_or_construction_is_proved_after_the_limit() {
    let sandbox = Sandbox::new();
    for line in [
        "check netlists/adder.bench --multiplicity 2 --outputs-alone",
        "check netlists/safety/tmr_adder.bench --tolerates 1 --include m*",
        "check netlists/two_rail_checker.bench --input-code two-rail --output-code two-rail --checker",
        "check netlists/reynolds/ex3_1_alt.bench --phase phi",
        "synth self-checking netlists/adder.bench -o r.bench",
        "synth self-checking netlists/adder.bench --basis majority -o r.bench",
        "synth dualize netlists/multiplexer.bench -o r.bench",
        "synth nmr netlists/adder.bench -o r.bench",
        "synth quadded netlists/adder.bench -o r.bench",
        "synth pass netlists/adder.bench -o r.bench",
    ] {
        sandbox.run(&format!("{line} --time-limit 0")).exits(3);
        assert!(!sandbox.path("r.bench").exists(), "{line}");
    }
}
