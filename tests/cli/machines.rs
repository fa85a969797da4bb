//! `check` and `atpg` on circuits with flip-flops.

use serde_json::{Value, json};

use crate::harness::Sandbox;
use crate::theorems::theorem;

const DETECTOR: &str = "netlists/reynolds/ex3_1_alt.bench";

fn count(result: &Value, key: &str) -> usize {
    result[key].as_array().unwrap().len()
}

fn theorem_3_1(result: &Value) -> Value {
    let found = theorem(result, "reynolds-thm-3.1");
    json!([
        found["applies_as_printed"],
        found["applies"],
        found["holds"]
    ])
}

/// A counter whose `top` is 1 once all of its bits are.
fn counter(bits: usize) -> String {
    let mut text = format!("INPUT(c0)\nOUTPUT(top)\ntop = BUFF(c{bits})\n");
    for bit in 0..bits {
        text += &format!("q{bit} = DFF(s{bit}; 0)\ns{bit} = XOR(q{bit}, c{bit})\n");
        text += &format!("c{} = AND(q{bit}, c{bit})\n", bit + 1);
    }
    text
}

#[test]
fn the_alternating_detector_is_self_checking_only_if_its_state_is_watched() {
    let sandbox = Sandbox::new();
    let result = sandbox.json(&format!("check {DETECTOR} --phase phi"));
    assert_eq!(result["self_checking"], true);
    assert_eq!(result["faults"]["detected"], 148);
    assert_eq!(result["states"], 4);
    assert_eq!(theorem_3_1(&result), json!([true, true, true]));
    // Induction needs no list of the states.
    sandbox.json(&format!("check {DETECTOR} --phase phi --transitions 0"));

    let text = sandbox.read(DETECTOR);
    sandbox.write(
        "z.bench",
        text.replace("OUTPUT(Y1)", "").replace("OUTPUT(Y2)", ""),
    );
    let result = sandbox
        .run("check z.bench --phase phi --json")
        .exits(1)
        .json();
    assert_eq!(result["faults"]["total"], 140);
    assert_eq!(count(&result, "escapes"), 33);
    assert_eq!(count(&result, "never_flagged"), 17);
    assert_eq!(theorem_3_1(&result), json!([false, false, false]));
}

#[test]
fn the_detector_without_shared_gates_is_self_checking_too() {
    let sandbox = Sandbox::new();
    sandbox.add_data("reynolds/ex3_1_alt_unshared.bench", "c.bench");
    let result = sandbox.json("check c.bench --phase phi");
    assert_eq!(result["faults"]["detected"], 168);
}

#[test]
fn an_unused_state_code_refutes_theorem_3_1_as_printed() {
    let sandbox = Sandbox::new();
    // Both state bits copy the input, so they never differ.
    sandbox.write(
        "unused.bench",
        "INPUT(x)\nOUTPUT(x)\nOUTPUT(z)\nap = DFF(x; 1)\na = DFF(ap; 0)\n\
         bp = DFF(x; 1)\nb = DFF(bp; 0)\nu = AND(a, b)\nv = AND(a, x)\nw = AND(b, x)\nz = OR(u, v, w)\n",
    );
    let result = sandbox.json("check unused.bench --theorems");
    assert_eq!(theorem_3_1(&result), json!([true, false, false]));
}

#[test]
fn the_xor_checker_lets_88_faults_through() {
    let sandbox = Sandbox::new();
    let netlist = "netlists/reynolds/ex3_1_alt_xorcheck.bench --phase phi --alarm alt:chk";
    let beyond_the_tap = |result: &Value, key: &str| {
        let names = result[key].as_array().unwrap().iter();
        names
            .filter(|name| name.as_str().unwrap().starts_with("z->:output"))
            .count()
    };
    // Without the exact search, the solver must find the same escapes.
    for method in ["--transitions 0 --depth 6", "--faults-csv faults.csv"] {
        let result = sandbox
            .run(&format!("check {netlist} {method} --json"))
            .exits(1)
            .json();
        assert_eq!(result["faults"]["total"], 170);
        assert_eq!(result["no_false_alarm"], true);
        assert_eq!(beyond_the_tap(&result, "escapes"), 2);
        assert_eq!(count(&result, "escapes"), 88 + 2);
        if !method.contains("depth") {
            assert_eq!(count(&result, "escapes_from_power_up"), 67 + 2);
            assert_eq!(count(&result, "never_flagged"), 2);
            assert_eq!(result["depth"], Value::Null);
        }
    }
    let faults = sandbox.faults("faults.csv");
    assert_ne!(faults["phi/sa0"]["escape_onset"], "1");
    let witness = &faults["y2->Y2_t3:4/sa1"];
    assert_eq!(witness["escape_onset"], "1");
    sandbox.write("witness.txt", witness["escape_vector"].replace(' ', "\n"));
    sandbox.json(&format!(
        "sim {netlist} --alternating --vectors witness.txt --faults-csv sim.csv"
    ));
    assert_eq!(
        sandbox.faults("sim.csv")["y2->Y2_t3:4/sa1"]["class"],
        "dangerous"
    );
}

#[test]
fn lockstep_is_proved_and_its_planted_hole_is_found() {
    let sandbox = Sandbox::new();
    let options = "--alarm err --init 0 --include a_* --include a2_* --include b*";
    for method in ["", "--transitions 0"] {
        let result = sandbox.json(&format!(
            "check netlists/safety/lockstep.bench {options} {method}"
        ));
        assert_eq!(result["fault_secure"], true);
    }
    let hole = format!("check netlists/safety/lockstep_hole.bench {options}");
    let text = sandbox.run(&hole).exits(1).stdout;
    assert!(text.contains("the alarm is not raised in time"), "{text}");
    // From X, a fault that blocks the reset leaves the outputs X: not wrong, but not safe either.
    let from_x = "check netlists/safety/lockstep.bench --alarm err --include a_run --json";
    let result = sandbox.run(from_x).exits(3).json();
    assert_eq!(result["fault_secure"], Value::Null);
    assert!(count(&result, "doubtful") > 0);
    let never_reset = format!("{from_x} --constrain rst=0");
    assert_eq!(sandbox.run(&never_reset).exits(3).json()["blind"], true);
}

#[test]
fn the_window_lets_a_registered_alarm_be_late() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "late.bench",
        "INPUT(a)\nOUTPUT(y)\nOUTPUT(err)\ny = NOT(a)\nd = XNOR(a, y)\nerr = DFF(d; 0)\n",
    );
    sandbox.write("names.txt", "y/sa0\ny/sa1\n");
    let line = "check late.bench --alarm err --faults names.txt";
    sandbox.run(line).exits(1);
    sandbox.json(&format!("{line} --alarm-window 1"));
    sandbox.json(&format!("{line} --alarm-window 1 --transitions 0"));
    let result = sandbox
        .run("check late.bench --alarm ~err --json")
        .exits(1)
        .json();
    assert_eq!(result["no_false_alarm"], false);
    assert!(result["witness"].is_string());
}

#[test]
fn a_latched_checker_alarms_in_the_next_pair() {
    let sandbox = Sandbox::new();
    let design = "netlists/reynolds/ex3_1_alt_latched.bench --phase phi --alarm p:pn@1";
    let escapes = |options: &str| {
        let run = sandbox.run(&format!("check {design} {options} --json"));
        let result = run.exits(1).json();
        assert_eq!(result["no_false_alarm"], true);
        assert_eq!(result["undecided"], json!([]));
        result["escapes"].as_array().unwrap().clone()
    };
    let beyond_the_tap = ["z->:output/sa0", "z->:output/sa1"];
    assert_eq!(escapes("--alarm-window 1"), beyond_the_tap);
    assert!(escapes("").len() > 20);
    let by_induction = "--alarm-window 1 --include z_t* --include Y1 --transitions 0 --depth 2";
    sandbox.json(&format!("check {design} {by_induction}"));

    let options = "--alternating --random 200 --alarm-window 1";
    let safety = &sandbox.json(&format!("sim {design} {options}"))["safety"];
    assert_eq!(safety["valid"], true);
    assert_eq!(safety["dangerous"], beyond_the_tap.len());
    assert_eq!(safety["alarm_latency"]["max"], 1);
}

#[test]
fn a_checker_alone_must_be_self_testing() {
    let sandbox = Sandbox::new();
    let line = "check netlists/reynolds/ch4_tworail3.bench --alternating --alarm p:pn";
    let result = sandbox.json(&format!("{line}@1"));
    assert_eq!(result["faults"]["detected"], 78);
    let held = sandbox.run(&format!("{line}@1 --constrain w1=0,w2=0 --json"));
    assert_eq!(held.exits(1).json()["self_testing"], false);
    // In the second period the latches compare the vectors of two different pairs.
    let wrong_period = sandbox.run(&format!("{line}@2 --json")).exits(1).json();
    assert_eq!(wrong_period["no_false_alarm"], false);
}

#[test]
fn a_bounded_search_is_no_proof() {
    let sandbox = Sandbox::new();
    sandbox.write("deep.bench", counter(7) + "OUTPUT(err)\nerr = gnd\n");
    sandbox.write("names.txt", "top/sa0\n");
    let line = "check deep.bench --alarm err --faults names.txt";
    let bounded = format!("{line} --transitions 0 --depth 5");
    let text = sandbox.run(&bounded).exits(3).stdout;
    assert!(
        text.contains("NOT A PROOF") && text.contains("up to 5 vectors"),
        "{text}"
    );
    let result = sandbox.run(&format!("{bounded} --json")).exits(3).json();
    assert_eq!(
        json!([result["fault_secure"], result["depth"]]),
        json!([null, 5])
    );
    sandbox.run(&format!("{line} --time-limit 0")).exits(3);
    sandbox
        .run(&format!("{line} --faults-csv faults.csv"))
        .exits(1);
    assert_eq!(sandbox.faults("faults.csv")["top/sa0"]["escape"], "128");
}

#[test]
fn bad_requests_about_machines_are_refused() {
    let sandbox = Sandbox::new();
    for (options, complaint) in [
        ("--alarm nothing", "no output `nothing`"),
        ("--alarm alt:z", "needs --alternating"),
        ("--alarm Y1:Y2@1", "needs --alternating"),
        ("--output-code any", "without flip-flops"),
        ("--multiplicity 2", "without flip-flops"),
        ("--phase phi --constrain phi=1", "period clock"),
        ("--constrain x=0,x=1", "both 0 and 1"),
        ("--robust", "--robust"),
        ("--depth 0", "--depth"),
    ] {
        sandbox.refuses(&format!("check {DETECTOR} {options}"), &[complaint]);
    }
}

/// Runs `atpg`, and checks that `sim` detects the same faults at the same vectors.
fn generate(sandbox: &Sandbox, design: &str, options: &str) -> Value {
    let line = format!("atpg {design} {options} -o tests.csv --faults-csv atpg.csv --json");
    let run = sandbox.run(&line);
    let result = run.json();
    run.exits(if result["faults"]["aborted"] == 0 {
        0
    } else {
        3
    });
    sandbox.json(&format!(
        "sim {design} --vectors tests.csv --faults-csv sim.csv"
    ));
    let simulated = sandbox.faults("sim.csv");
    for (fault, row) in sandbox.faults("atpg.csv") {
        let detected = |status: &str| status == "detected";
        assert_eq!(
            detected(&row["status"]),
            detected(&simulated[&fault]["status"])
        );
        assert_eq!(row["first"], simulated[&fault]["first"], "{fault}");
    }
    result
}

#[test]
fn sim_detects_what_atpg_says_of_machines() {
    let sandbox = Sandbox::new();
    let alternating = format!("{DETECTOR} --alternating --phase phi");
    assert_eq!(generate(&sandbox, &alternating, "")["coverage"], 100.0);
    let tests = sandbox.read("tests.csv");
    generate(&sandbox, &alternating, "--threads 1");
    assert_eq!(sandbox.read("tests.csv"), tests);
    sandbox.write("given.csv", &tests);
    generate(&sandbox, &alternating, "--top-up given.csv");
    assert_eq!(sandbox.read("tests.csv"), tests);

    let lockstep = generate(&sandbox, "netlists/safety/lockstep.bench", "--effort low");
    assert_eq!(
        sandbox.faults("atpg.csv")["err/sa0"]["status"],
        "untestable"
    );
    assert_eq!(lockstep["test_coverage"], 100.0);
    sandbox.write("counter.bench", counter(2));
    let opens = generate(
        &sandbox,
        "counter.bench --model stuck-open --robust",
        "--effort low",
    );
    assert!(opens["faults"]["detected"].as_u64() > Some(0));
}

#[test]
fn atpg_aborts_on_what_lies_too_deep() {
    let sandbox = Sandbox::new();
    sandbox.write("names.txt", "top/sa0\n");
    let design = "counter.bench --faults names.txt";
    // No random burst is long enough for the first, and no search for the second.
    sandbox.write("counter.bench", counter(9));
    assert_eq!(generate(&sandbox, design, "--effort low")["vectors"], 512);
    sandbox.write("counter.bench", counter(20));
    assert_eq!(
        generate(&sandbox, design, "--effort low")["faults"]["aborted"],
        1
    );
}

#[test]
fn atpg_refuses_what_needs_scan() {
    let sandbox = Sandbox::new();
    for option in ["--keep-x", "--n-detect 2"] {
        let line = format!("atpg {DETECTOR} -o tests.csv {option}");
        sandbox.refuses(&line, &["need --scan"]);
    }
    let plain = "atpg netlists/reynolds/ex3_1_plain.bench --init 0 --alternating -o tests.csv";
    sandbox.run(plain).exits(1);
    assert!(!sandbox.path("tests.csv").exists());
}
