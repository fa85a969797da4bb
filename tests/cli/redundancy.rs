//! `check --tolerates`, and `synth tmr`, `nmr` and `quadded`.

use serde_json::{Value, json};

use crate::harness::{Sandbox, sorted};

const TMR: &str = "check netlists/safety/tmr_adder.bench";

#[track_caller]
fn witness(sandbox: &Sandbox, line: &str) -> Value {
    let result = sandbox.run(&format!("{line} --json")).exits(1).json();
    assert_eq!(result["tolerant"], false);
    result["failure"].clone()
}

fn stems(nets: &[&str]) -> Vec<String> {
    let both = |net| ["sa0", "sa1"].map(|kind| format!("{net}/{kind}"));
    sorted(&nets.iter().flat_map(both).collect())
}

#[test]
fn three_modules_mask_one_fault_and_not_two() {
    let sandbox = Sandbox::new();
    let result = sandbox.json(&format!("{TMR} --tolerates 1 --include m*"));
    assert_eq!(
        (&result["tolerant"], &result["failure"]),
        (&json!(true), &Value::Null)
    );
    let found = witness(&sandbox, &format!("{TMR} --tolerates 3 --include m*"));
    let faults = sorted(&found["faults"]);
    assert_eq!(faults.len(), 2, "{found}");
    assert_ne!(found["expected"], found["value"]);
    sandbox.json(&format!("{TMR} --tolerates 1000 --include m2"));
    sandbox.json(&format!("{TMR} --tolerates 1 --include m* --model all"));
}

#[test]
fn the_fault_table_names_what_is_not_masked() {
    let sandbox = Sandbox::new();
    let line = format!("{TMR} --tolerates 1 --faults-csv f.csv --html f.html --json");
    let result = sandbox.run(&line).exits(1).json();
    assert_eq!(
        sorted(&result["unmasked"]),
        stems(&["a", "b", "c", "sum", "carry"])
    );
    let rows = sandbox.faults("f.csv");
    assert_eq!(rows["m1/half/sa0"]["masked"], "yes");
    assert_eq!(rows["m1/half/sa0"]["status"], "untestable");
    assert_eq!(rows["carry/sa0"]["masked"], "no");
    sandbox.write("v.txt", &rows["carry/sa0"]["test"]);
    sandbox.json("sim netlists/safety/tmr_adder.bench --vectors v.txt --faults-csv s.csv");
    assert_eq!(sandbox.faults("s.csv")["carry/sa0"]["status"], "detected");
}

#[test]
fn directions_outputs_and_held_inputs_narrow_the_question() {
    let sandbox = Sandbox::new();
    let text = "INPUT(a)\nINPUT(e)\nOUTPUT(y)\nOUTPUT(z)\np = NOT(a)\nq = NOT(a)\nr = OR(p, q)\n\
                y = AND(r, e)\nz = BUFF(p)";
    sandbox.write("or.bench", text);
    sandbox.write("f.txt", "p/sa0\np/sa1\nq/sa0\nq/sa1");
    let check = "check or.bench --faults f.txt --tolerates";
    assert_eq!(
        witness(&sandbox, &format!("{check} 1 --stuck 0"))["output"],
        "z"
    );
    sandbox.json(&format!("{check} 1 --stuck 0 --observe y"));
    witness(&sandbox, &format!("{check} 1 --stuck 1 --observe y"));
    witness(&sandbox, &format!("{check} 1 --unidirectional --observe y"));
    let both = witness(&sandbox, &format!("{check} 2 --stuck 0 --observe y"));
    assert_eq!(sorted(&both["faults"]), ["p/sa0", "q/sa0"]);
    assert_eq!(both["vectors"], "01");
    sandbox.json(&format!("{check} 2 --observe y --constrain e=0"));
}

#[test]
fn a_machine_fails_after_some_cycles_or_stays_undecided() {
    let sandbox = Sandbox::new();
    let stages = |m| format!("{m}1 = DFF(a; 0)\n{m}2 = DFF({m}1; 0)\n{m}3 = DFF({m}2; 0)\n");
    let modules = ["p", "q", "r"].map(stages).concat();
    sandbox.write(
        "s.bench",
        format!("INPUT(a)\nOUTPUT(y)\ny = MAJ(p3, q3, r3)\n{modules}"),
    );
    let check = "check s.bench --include p1 --include q1 --stuck 0 --tolerates";
    sandbox.json(&format!("{check} 1"));
    let found = witness(&sandbox, &format!("{check} 2"));
    assert_eq!(found["vectors"].as_str().unwrap().split(' ').count(), 4);
    for limit in ["--depth 3", "--time-limit 0"] {
        let result = sandbox.run(&format!("{check} 2 {limit} --json")).exits(3);
        assert_eq!(result.json()["tolerant"], Value::Null);
    }
}

#[test]
fn bad_requests_are_refused() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        (&*format!("{TMR} --tolerates 0"), "--tolerates"),
        (&format!("{TMR} --stuck 0"), "--tolerates"),
        (&format!("{TMR} --tolerates 1 --alarm sum"), "--alarm"),
        (&format!("{TMR} --tolerates 1 --robust"), "--robust"),
        (
            &format!("{TMR} --tolerates 1 --observe no"),
            "no output `no`",
        ),
        (
            &format!("{TMR} --tolerates 1 --model stuck-on --stuck 0"),
            "none of the chosen",
        ),
        (
            "synth nmr netlists/adder.bench --modules 4 -o o.bench",
            "3, 5 or 7",
        ),
        (
            "synth tmr netlists/adder.bench --vote-at no -o o.bench",
            "`no`",
        ),
        (
            "synth quadded netlists/pass_majority.bench -o o.bench",
            "is a transistor",
        ),
    ] {
        sandbox.refuses(line, &[cause]);
    }
    assert!(!sandbox.path("o.bench").exists());
}

/// Builds, then checks the written file: it has the list of unmasked faults that was reported.
#[track_caller]
fn build_and_recheck(sandbox: &Sandbox, kind: &str, source: &str) -> Value {
    let built = sandbox.json(&format!("synth {kind} {source} -o out.bench"));
    assert_eq!(
        (&built["equivalent"], &built["tolerant"]),
        (&json!(true), &json!(true))
    );
    let line = "check out.bench --tolerates 1 --faults-csv f.csv --json";
    let checked = sandbox.run(line).exits(1).json();
    assert_eq!(
        sorted(&checked["unmasked"]),
        sorted(&built["unmasked"]),
        "{kind} {source}"
    );
    built
}

#[test]
fn written_circuits_mask_all_but_the_listed_faults() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "cells.v",
        "module top(input clk, s, m1, output y, z); reg q = 0; always @(posedge clk) q <= s ? m1 : ~q;\n\
         assign y = q ^ s; assign z = 1'b1; endmodule",
    );
    for source in [
        "netlists/adder.bench",
        "netlists/safety/parity_register.bench",
        "cells.v",
    ] {
        for kind in ["tmr", "tmr --vote-at *", "quadded", "quadded --basis nor"] {
            build_and_recheck(&sandbox, kind, source);
        }
    }
    build_and_recheck(&sandbox, "tmr", "netlists/pass_majority.bench");
    let built = build_and_recheck(&sandbox, "tmr", "--expr y=a&b");
    assert_eq!(sorted(&built["unmasked"]), stems(&["a", "b", "y"]));
    let built = sandbox.json("synth tmr --expr y=a&b --voters triple -o out.bench");
    assert_eq!(sorted(&built["unmasked"]), stems(&["a", "b"]));
    assert_eq!(built["circuit"]["outputs"], 3);
    assert_eq!(
        sandbox.json("synth tmr cells.v -o out.v")["copies"][0],
        "m_1"
    );
}

#[test]
fn an_input_under_another_name_has_the_faults_of_the_file() {
    let sandbox = Sandbox::new();
    let text = "module m(input a, b, output y, z); assign y = a; assign z = a & b; endmodule";
    sandbox.write("alias.v", text);
    for kind in ["tmr", "quadded"] {
        let unmasked = sorted(&build_and_recheck(&sandbox, kind, "alias.v")["unmasked"]);
        assert!(unmasked.contains(&"a->y:1/sa0".into()), "{unmasked:?}");
    }
}

#[test]
fn the_last_voter_is_listed_though_the_output_stays_unknown() {
    let sandbox = Sandbox::new();
    sandbox.write("t.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(d)\nd = XOR(q, a)");
    let built = sandbox.json("synth tmr t.bench -o out.bench");
    assert_eq!(sorted(&built["unmasked"]), stems(&["a", "q"]));
}

#[test]
fn a_format_that_splits_the_voters_gets_a_note() {
    let sandbox = Sandbox::new();
    for (line, is_split) in [
        ("tmr -o o.bench", false),
        ("tmr -o o.v", true),
        ("quadded -o o.v", false),
        ("quadded -o o.aig", true),
    ] {
        let run = sandbox.run(&format!("synth {line} --expr a^b")).exits(0);
        assert_eq!(run.stderr.contains("splits some gates"), is_split, "{line}");
    }
}

#[test]
fn faults_that_matter_only_in_unreachable_states_are_masked() {
    let sandbox = Sandbox::new();
    let text = "INPUT(a)\nOUTPUT(y)\np = DFF(q; 1)\nq = DFF(p; 0)\nboth = AND(p, q)\n\
                u = BUFF(a)\nv = BUFF(a)\ny = AND(both, u, v)";
    sandbox.write("ring.bench", text);
    sandbox.json("check ring.bench --tolerates 2 --include u --include v");
}

#[test]
fn more_modules_mask_more_faults() {
    let sandbox = Sandbox::new();
    for (modules, most) in [(3, 1), (5, 2), (7, 3)] {
        let line = format!("synth nmr netlists/adder.bench --modules {modules} -o n.bench");
        let built = sandbox.json(&line);
        assert_eq!(built["tolerates"], most);
        assert_eq!(built["no_false_blame"], true);
        assert_eq!(built["flags"][modules - 1], format!("bad_{modules}"));
        let check = "check n.bench --include m* --observe S,C --tolerates";
        sandbox.json(&format!("{check} {most}"));
        let found = witness(&sandbox, &format!("{check} {}", most + 1));
        assert_eq!(sorted(&found["faults"]).len(), most + 1);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_multiplier_and_a_machine_are_made_tolerant() {
    let sandbox = Sandbox::new();
    for source in ["iscas85/c6288.bench", "iscas89/s298.bench"] {
        for kind in ["tmr", "quadded", "nmr --modules 7"] {
            let built = sandbox.json(&format!("synth {kind} $CORPUS/{source} -o out.bench"));
            assert_eq!(built["tolerant"], true);
        }
    }
}
