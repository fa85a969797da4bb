//! Real scan chains: tracing, patterns, their files, and diagnosis from a fail log.

use std::collections::BTreeMap;

use serde_json::{Value, json};

use crate::harness::Sandbox;

const COUNTER: &str = "netlists/scan/counter.v --lib netlists/scan/cells.v --scan-enable se";
const SKY130: &str = "--lib $CORPUS/liberty/sky130_fd_sc_hd__tt_025C_1v80.lib --scan-enable se";

fn column(sandbox: &Sandbox, file: &str, column: &str) -> BTreeMap<String, String> {
    let rows = sandbox.faults(file).into_iter();
    rows.map(|(fault, row)| (fault, row[column].clone()))
        .collect()
}

/// The obstacles of the counter with some of its text replaced, each as its kind and flip-flops.
fn obstacles(old: &str, new: &str, options: &str) -> Vec<String> {
    let sandbox = Sandbox::new();
    let source = sandbox.read("netlists/scan/counter.v");
    assert!(source.contains(old));
    sandbox.write("netlists/scan/counter.v", source.replace(old, new));
    let info = sandbox.json(&format!("info {COUNTER} {options}"));
    let all = info["scan"]["obstacles"].as_array().unwrap().iter();
    all.map(|it| format!("{} {}", it["kind"], it["flip_flops"]).replace('"', ""))
        .collect()
}

#[test]
fn info_lists_the_chains() {
    let scan = &Sandbox::new().json(&format!("info {COUNTER}"))["scan"];
    let chains = json!([
        {"input": "si[1]", "output": "so[1]", "cells": ["sum1", "flag"], "inverts": false, "clocks": ["aux"], "lock_ups": []},
        {"input": "si[0]", "output": "so[0]", "cells": ["count0", "count1", "count2", "sum0"], "inverts": true, "clocks": ["aux", "clk"], "lock_ups": ["lockup"]},
    ]);
    assert_eq!(scan["chains"], chains);
    assert_eq!(
        scan["controls"],
        json!({"rst_n": "1", "test_mode": "1", "se": "1"})
    );
}

#[test]
fn info_names_what_breaks_a_chain() {
    let has =
        |all: Vec<String>, wanted: &str| assert!(all.iter().any(|it| it == wanted), "{all:?}");
    has(
        obstacles("", "", "--constrain test_mode=0"),
        "reset [count0,count1,count2]",
    );
    has(
        obstacles(".TE(se)", ".TE(1'b0)", ""),
        "clock [count0,count1,count2]",
    );
    has(
        obstacles("flag   (.CK(aux)", "flag   (.CK(late)", ""),
        "clock [flag]",
    );
    has(obstacles(".SI(q[1])", ".SI(low)", ""), "break [count2]");
    has(obstacles(".SI(q[1])", ".SI(low)", ""), "break [count1]");
    has(obstacles(".SI(locked)", ".SI(q[2])", ""), "skew [sum0]");
    assert_eq!(obstacles("", "", ""), ["not-scan [delay]"]);
    let run = Sandbox::new().run(&format!("atpg {COUNTER}=0 -o t.stil"));
    run.exits(2).says(&["there is no scan chain"]);
}

#[test]
fn generated_patterns_detect_when_shifted_what_atpg_claims() {
    let sandbox = Sandbox::new();
    for (faults, launch, file, least) in [
        ("stuck-at", "", "t.stil", 90.0),
        ("stuck-at --sites pins", "", "t.csv", 90.0),
        ("transition", "", "t.stil", 40.0),
        ("transition", "--launch shift", "t.csv", 55.0),
        ("stuck-open --include u*", "", "t.stil", 60.0),
        ("stuck-on --iddq --include u*", "", "t.stil", 55.0),
    ] {
        let design = format!("{COUNTER} --model {faults}");
        let tests = sandbox.json(&format!(
            "atpg {design} {launch} -o {file} --faults-csv atpg.csv"
        ));
        assert!(
            tests["coverage"].as_f64().unwrap() > least,
            "{faults}: {tests}"
        );
        sandbox.json(&format!(
            "sim {design} --vectors {file} --faults-csv parallel.csv"
        ));
        sandbox.json(&format!(
            "sim {design} --vectors {file} --reference --faults-csv serial.csv"
        ));
        assert_eq!(
            column(&sandbox, "atpg.csv", "first"),
            column(&sandbox, "parallel.csv", "first")
        );
        let serial = column(&sandbox, "serial.csv", "status");
        for (fault, claimed) in column(&sandbox, "atpg.csv", "status") {
            // A fault in the chains may leave X from power-up, and is detected from any start.
            let is_right = match (&*claimed, &*serial[&fault]) {
                ("detected", "possibly") => !faults.starts_with("transition"),
                ("detected", found) => found == "detected",
                ("untestable", found) => found != "detected",
                _ => true,
            };
            assert!(
                is_right,
                "{faults}: {fault} is {claimed}, but {}",
                serial[&fault]
            );
        }
    }
}

#[test]
fn only_cycles_at_speed_credit_a_transition_fault() {
    let sandbox = Sandbox::new();
    let detected = |file: &str| {
        sandbox.json(&format!(
            "sim {COUNTER} --model transition --vectors {file}"
        ))["faults"]["detected"]
            .clone()
    };
    sandbox.json(&format!("atpg {COUNTER} --depth 1 -o slow.stil"));
    assert_eq!(detected("slow.stil"), 0);
    let tests = sandbox.json(&format!("atpg {COUNTER} --model transition -o fast.stil"));
    assert_eq!(detected("fast.stil"), tests["faults"]["detected"]);
    // The same pulses, with a pause before the last.
    let pause = "\"at_speed_capture\" {\n    V { \"_clk\"=00; }";
    sandbox.write(
        "paused.stil",
        sandbox
            .read("fast.stil")
            .replacen("\"at_speed_capture\" {", pause, 1),
    );
    let run = sandbox.run(&format!(
        "sim {COUNTER} --model transition --vectors paused.stil --json"
    ));
    assert!(
        run.exits(0).json()["faults"]["detected"].as_u64() < tests["faults"]["detected"].as_u64()
    );
}

#[test]
fn a_flip_flop_outside_the_chains_is_set_by_an_earlier_capture() {
    let sandbox = Sandbox::new();
    for (depth, status, note) in [(1, "undetected", "no-pattern"), (2, "detected", "")] {
        sandbox.json(&format!(
            "atpg {COUNTER} --depth {depth} -o t.csv --faults-csv f.csv"
        ));
        let row = &sandbox.faults("f.csv")["late/sa0"];
        assert_eq!((&*row["status"], &*row["note"]), (status, note));
    }
}

#[test]
fn patterns_are_topped_up_converted_and_checked() {
    let sandbox = Sandbox::new();
    let random = sandbox.json(&format!("sim {COUNTER} --random 4 --write-vectors r.stil"));
    let again = sandbox.json(&format!(
        "sim {COUNTER} --vectors r.stil --write-vectors r.csv"
    ));
    assert_eq!(random["faults"], again["faults"]);
    let whole = sandbox.json(&format!("atpg {COUNTER} -o whole.csv --keep-x"));
    let topped = sandbox.json(&format!("atpg {COUNTER} --top-up r.csv -o t.csv"));
    assert!(topped["coverage"].as_f64() >= whole["coverage"].as_f64());
    assert!(sandbox.read("t.csv").starts_with(&sandbox.read("r.csv")));

    let stil = sandbox.read("r.stil");
    let at = stil.find("\"so[1]\"=").unwrap() + 8;
    let flipped = if &stil[at..=at] == "L" { "H" } else { "L" };
    sandbox.write(
        "wrong.stil",
        [&stil[..at], flipped, &stil[at + 1..]].concat(),
    );
    let run = sandbox.run(&format!("sim {COUNTER} --vectors wrong.stil"));
    run.exits(1)
        .says(&["wrong.stil:", "`so[1]`", "`flag`", "position 0"]);
    for file in ["r.stil", "r.csv"] {
        sandbox.refuses(
            &format!("sim netlists/scan/counter.v --lib netlists/scan/cells.v --vectors {file}"),
            &["--scan-enable"],
        );
    }
}

#[test]
fn no_two_columns_of_a_csv_have_one_title() {
    let (sandbox, design) = (
        Sandbox::new(),
        "netlists/scan/counter.v --lib netlists/scan/cells.v --scan",
    );
    let tests = sandbox.json(&format!("atpg {design} -o t.csv"));
    let text = sandbox.read("t.csv");
    let mut titles = Vec::from_iter(text.lines().next().unwrap().split(','));
    assert!(titles.contains(&"sum[1]:out"));
    titles.sort_unstable();
    assert!(titles.windows(2).all(|pair| pair[0] != pair[1]));
    let graded = sandbox.json(&format!("sim {design} --vectors t.csv"));
    assert_eq!(graded["coverage"], tests["coverage"]);
}

#[test]
fn a_fail_log_must_name_bits_that_are_compared() {
    let sandbox = Sandbox::new();
    sandbox.json(&format!("atpg {COUNTER} -o t.stil"));
    let diagnose = |rows: &str| {
        sandbox.write("log.csv", format!("pattern,output,position\n{rows}"));
        sandbox.run(&format!(
            "diagnose {COUNTER} --vectors t.stil --fails log.csv --json"
        ))
    };
    diagnose("0,so[0],0")
        .exits(2)
        .says(&["log.csv:2", "no pattern `0`"]);
    diagnose("1,so[0],4").exits(2).says(&["4 cells", "from 0"]);
    diagnose("1,carry,0").exits(2).says(&["no scan output"]);
    diagnose("1,nothing,")
        .exits(2)
        .says(&["no output `nothing`"]);
    assert_eq!(diagnose("").exits(0).json()["candidates"], json!([]));
    let found = diagnose("1,so[0],0\n1,so[0],1").exits(0).json();
    assert_eq!(found["failing_chains"], json!(["so[0]"]));
    assert!(
        found["candidates"]
            .as_array()
            .unwrap()
            .iter()
            .all(|it| it["explained"] != 0)
    );
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_dead_scan_enable_and_a_hold_violation_are_diagnosed() {
    let sandbox = Sandbox::new();
    sandbox.json(&format!("atpg {COUNTER} -o t.stil --testbench tb.v"));
    let diagnose = |old: &str, new: &str| {
        let source = sandbox.read("netlists/scan/counter.v");
        assert!(source.contains(old));
        sandbox.write("part.v", source.replace(old, new));
        let files = "-o replay tb.v part.v netlists/scan/cells.v";
        sandbox.tool("iverilog", files).exits(0);
        sandbox.tool("vvp", "replay +fails=log.csv").exits(1);
        format!("diagnose {COUNTER} --vectors t.stil --fails log.csv")
    };
    let found = sandbox.json(&diagnose(".SE(se), .SI(sum[1])", ".SE(1'b0), .SI(sum[1])"));
    let best = &found["candidates"][0];
    assert!(
        best["fault"] == "se->flag:SE/sa0" && best["consistent"] == true,
        "{found}"
    );
    let run = sandbox.run(&diagnose(".SI(sum[1])", ".SI(si[1])")).exits(0);
    assert!(
        run.stdout
            .contains("a hold violation in a chain explains all failing bits")
    );
    assert!(run.stdout.contains("sum1 to flag"));
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn the_testbench_fails_for_just_the_faults_claimed_and_logs_them() {
    let sandbox = Sandbox::new();
    let design = format!("{COUNTER} --constrain test_mode=1");
    sandbox.json(&format!(
        "atpg {design} --depth 1 -o t.stil --testbench tb.v --faults-csv f.csv"
    ));
    let stems = Vec::from_iter(
        sandbox
            .rows("f.csv")
            .into_iter()
            .filter(|row| row["pin"].is_empty()),
    );
    let forces = stems.iter().enumerate().map(|(at, row)| {
        format!(
            "{at}: force altsim_testbench.dut.{} = {};\n",
            row["site"],
            &row["kind"][2..]
        )
    });
    let forces: String = forces.collect();
    let module = format!(
        "module fault; integer at; initial if ($value$plusargs(\"at=%d\", at)) case (at)\n{forces}endcase endmodule"
    );
    sandbox.write("fault.v", module);
    sandbox
        .tool(
            "iverilog",
            "-o replay tb.v fault.v netlists/scan/counter.v netlists/scan/cells.v",
        )
        .exits(0);
    assert!(
        sandbox
            .tool("vvp", "replay")
            .exits(0)
            .stdout
            .starts_with("PASS")
    );
    for (at, row) in stems.iter().enumerate() {
        let fails = sandbox
            .tool("vvp", &format!("replay +at={at} +fails=log.csv"))
            .code
            != 0;
        assert!(
            row["status"] == "possibly" || fails == (row["status"] == "detected"),
            "{row:?}"
        );
        if ["mixed/sa0", "low/sa1", "locked/sa1", "si[1]/sa0"].contains(&&*row["fault"]) {
            let found = sandbox.json(&format!(
                "diagnose {design} --vectors t.stil --fails log.csv"
            ));
            let is_it = |it: &Value| it["fault"] == row["fault"] && it["consistent"] == true;
            assert!(
                found["candidates"].as_array().unwrap().iter().any(is_it),
                "{row:?}: {found}"
            );
        }
    }
}

#[test]
#[ignore = "needs KyuPy and Semi-ATE-STIL in $ALTSIM_PYTHON"]
fn other_tools_read_the_stil() {
    let sandbox = Sandbox::new();
    sandbox.add_data("scan/read_stil.py", "read_stil.py");
    sandbox.json(&format!(
        "atpg {COUNTER} --model stuck-at,transition -o t.stil"
    ));
    sandbox.json(&format!(
        "sim {COUNTER} --vectors t.stil --write-vectors t.csv"
    ));
    let python = std::env::var("ALTSIM_PYTHON").unwrap_or("python3".into());
    let output = sandbox.tool(&python, "read_stil.py t.stil").exits(0).stdout;
    let found: Value = serde_json::from_str(output.lines().last().unwrap()).unwrap();
    assert_eq!(
        found["chains"][1],
        json!(["si[0]", "count0", "!", "count1", "count2", "sum0", "so[0]"])
    );
    let rows = sandbox
        .rows("t.csv")
        .into_iter()
        .filter(|row| !row["load:si[0]"].is_empty());
    let loads =
        rows.map(|row| json!({"si[1]": row["load:si[1]"][1..], "si[0]": row["load:si[0]"][1..]}));
    assert_eq!(found["loads"], Value::from_iter(loads));
}

#[test]
#[ignore = "needs the corpus"]
fn sky130_chains_are_traced_as_drawn() {
    let sandbox = Sandbox::copy_of("tests/data/scan");
    sandbox.json(&format!(
        "atpg noscan.v {SKY130} -o t.stil --faults-csv f.csv"
    ));
    let hidden = ["b/sa0", "b/sa1", "n/sa0", "n/sa1", "q2/sa0", "q2/sa1"];
    assert_eq!(sandbox.faults_with("f.csv", "note", "no-pattern"), hidden);
    let tests = sandbox.json(&format!("atpg lockup.v {SKY130} -o t.stil"));
    assert_eq!(tests["scan"]["chains"][0]["cells"], json!(["f1", "f2"]));
    assert_eq!(tests["scan"]["chains"][0]["lock_ups"], json!(["lk"]));
}

#[test]
#[ignore = "needs the corpus"]
fn other_tools_patterns_are_graded() {
    let sandbox = Sandbox::empty();
    sandbox.add_data("scan/cells.lib", "cells.lib");
    let options = "--lib cells.lib --scan-enable test_se --sites pins --vectors";
    let b15 = sandbox.json(&format!(
        "sim $CORPUS/mapped/kyupy/b15_2ig.v {options} $CORPUS/patterns/tetramax/b15_2ig.sa_nf.stil"
    ));
    assert_eq!(
        (&b15["vectors"], &b15["faults"]["total"]),
        (&json!(678), &json!(64_062))
    );
    assert!(
        (97.33..=97.83).contains(&b15["coverage"].as_f64().unwrap()),
        "{}",
        b15["coverage"]
    );
    for circuit in ["s27", "s208", "s510", "s1238"] {
        let folder = "$CORPUS/patterns/fan_atpg";
        let command = format!("sim {folder}/{circuit}.v {options} {folder}/FAN_{circuit}.stil");
        sandbox
            .run(&command)
            .exits(1)
            .says(&["`test_so`", "--mask"]);
        let graded = sandbox.json(&format!("{command} --mask test_so"));
        assert!(graded["coverage"].as_f64().unwrap() > 95.0, "{graded}");
    }
}
