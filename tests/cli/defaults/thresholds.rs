//! No threshold, proof or baseline is passed by doing less.

use altsim::{FaultList, Model, Netlist, Rules, testgen};
use serde_json::{Value, json};

use super::cases;
use crate::harness::Sandbox;

const UNCHECKED: &str = "sim unchecked.bench --random 1000 --reset rst --alarm err";

fn plan(sandbox: &Sandbox, job: &str) {
    sandbox.write(
        "plan.toml",
        format!("format = 1\n[[job]]\nname = 'j'\ncommand = 'sim'\n{job}"),
    );
}

/// The first job of a campaign against the folder `old`.
#[track_caller]
fn compared(sandbox: &Sandbox, exit: i32) -> Value {
    let run = sandbox.run("campaign plan.toml --out new --baseline old --json");
    run.exits(exit).json()["jobs"][0].take()
}

#[test]
fn no_faults_is_no_proof_and_no_pass() {
    let sandbox = cases();
    sandbox.write("none.txt", "");
    sandbox.write("all.csv", "fault,reason\n*,too hard\n");
    for command in [
        "sim adder.bench --exhaustive",
        "check adder.bench",
        "check adder.bench --multiplicity 2",
        "check adder.bench --tolerates 1",
        "check unchecked.bench --alarm err --init 0",
        "atpg adder.bench -o t.csv",
        "diagnose adder.bench --exhaustive --dictionary d.csv",
    ] {
        for nothing in ["--faults none.txt", "--waivers all.csv", "--exclude *"] {
            let run = sandbox.run(&format!("{command} {nothing}"));
            assert_eq!(run.exits(2).says(&["there are no faults"]).stdout, "");
        }
    }
    for flips in [
        "sim adder.bench --exhaustive",
        &format!("{UNCHECKED} --faults none.txt"),
        "diagnose unchecked.bench --random 9 --dictionary d.csv --faults none.txt",
    ] {
        sandbox.refuses(
            &format!("{flips} --model bit-flip"),
            &["there are no faults"],
        );
    }
    plan(
        &sandbox,
        "netlist = 'adder.bench'\nrandom = 9\nfaults = 'none.txt'\nexpect = 'fail'",
    );
    sandbox.run("campaign plan.toml --out out").exits(1);
}

#[test]
fn outputs_that_are_always_x_pass_nothing() {
    let sandbox = cases();
    sandbox.write(
        "x.bench",
        "INPUT(a)\nOUTPUT(q)\nq = DFF(n)\nn = XOR(q, a)\n",
    );
    for faults in ["", "--model bit-flip", "--inject a/sa0,n/sa1"] {
        let line = format!("sim x.bench --random 9 {faults}");
        assert_eq!(
            sandbox.run(&format!("{line} --json")).exits(1).json()["valid"],
            false
        );
        assert_eq!(sandbox.json(&format!("{line} --init 0"))["valid"], true);
    }
    let masking = sandbox
        .run("check x.bench --tolerates 1 --json")
        .exits(3)
        .json();
    assert_eq!(
        (&masking["tolerant"], &masking["blind"]),
        (&Value::Null, &json!(true))
    );
}

#[test]
fn tests_for_outputs_that_are_always_x_pass_nothing() {
    let sandbox = cases();
    let unreset = "INPUT(a)\nOUTPUT(q)\nq = DFF(n)\nn = XOR(q, a)\n";
    sandbox.write("x.bench", unreset);
    sandbox.write(
        "bus.v",
        "module bus(input a, on, output y);\nbufif1 (y, a, on);\nendmodule\n",
    );
    for design in [
        "x.bench",
        "x.bench --alternating",
        "x.bench --distinguish",
        "bus.v --constrain on=0",
        "bus.v --constrain on=0 --all-tests a/sa0",
    ] {
        let run = sandbox.run(&format!("atpg {design} -o t.csv --json"));
        assert_eq!(run.exits(1).json()["valid"], false, "{design}");
    }
    let late = sandbox.run("atpg x.bench -o t.csv --time-limit 0 --json");
    assert_eq!(late.exits(3).json()["valid"], Value::Null);
    for design in ["x.bench --init 0", "x.bench --scan", "bus.v"] {
        assert_eq!(
            sandbox.json(&format!("atpg {design} -o t.csv"))["valid"],
            true
        );
    }

    // The one vector for a redundant fault shows only X, but the design is sound.
    let redundant = "INPUT(a)\nOUTPUT(q)\nq = DFF(n)\nt = AND(a, a)\nn = OR(a, t)\n";
    sandbox.write("r.bench", redundant);
    sandbox.write("one.txt", "t/sa0\n");
    let json = sandbox.json("atpg r.bench -o t.csv --faults one.txt");
    assert_eq!(
        (&json["valid"], &json["faults"]["untestable"]),
        (&json!(true), &json!(1))
    );

    let netlist = Netlist::from_bench(unreset).unwrap();
    let faults = FaultList::new(&netlist, &[Model::StuckAt]);
    let options = testgen::Options::new(Rules::new(&netlist));
    let error = testgen::generate(&netlist, &faults, &options).unwrap_err();
    assert_eq!(error.cause(), "without a fault, no output is ever known");
}

#[test]
fn an_x_with_no_alarm_in_time_is_unknown() {
    let sandbox = cases();
    let line = "sim xalarm.v --vectors xalarm.csv --alarm err --faults xalarm.txt";
    let late = sandbox.json(line);
    assert_eq!(
        (&late["safety"]["unknown"], &late["diagnostic_coverage"]),
        (&json!(1), &json!(0.0))
    );
    let in_time = sandbox.json(&format!("{line} --alarm-window 50"));
    assert_eq!(in_time["safety"]["alarm_only"], 1);

    // The alarm comes with the first wrong output, but two cycles after the first X.
    let line = "sim x_then_wrong.bench --vectors x_then_wrong.txt --alarm err --faults-csv f.csv";
    for (window, class) in [(0, "unknown"), (2, "caught")] {
        sandbox.json(&format!("{line} --alarm-window {window}"));
        assert_eq!(sandbox.faults("f.csv")["b/sa0"]["class"], class);
    }
}

#[test]
fn idle_logic_does_not_raise_the_worst_case() {
    let sandbox = cases();
    let held = format!("{UNCHECKED} --constrain mode=0");
    let (idle, free) = (sandbox.json(&held), sandbox.json(UNCHECKED));
    let hundredths = |json: &Value, key: &str| (100.0 * json[key].as_f64().unwrap()).round();
    assert_eq!(hundredths(&idle, "diagnostic_coverage"), 7258.0);
    assert_eq!(hundredths(&free, "diagnostic_coverage"), 1957.0);
    assert!(hundredths(&idle, "worst_diagnostic_coverage") <= 1957.0);
    assert_eq!(idle["safety"]["safe"], free["safety"]["safe"]);
    for (option, exit) in [
        ("--min-diagnostic-coverage 60", 1),
        ("--min-observed-diagnostic-coverage 60", 0),
        ("--min-observed-diagnostic-coverage 73", 1),
    ] {
        sandbox.run(&format!("{held} {option}")).exits(exit);
    }
}

#[test]
fn flips_and_sets_are_safe_only_without_a_path() {
    let sandbox = cases();
    sandbox.write(
        "c.bench",
        "INPUT(d)\nINPUT(on)\nOUTPUT(y)\nOUTPUT(err)\nq = DFF(d; 0)\nspare = DFF(d; 0)\n\
         y = AND(q, on)\nerr = AND(spare, on)\n",
    );
    let line = "sim c.bench --random 4 --constrain on=0 --alarm err";
    for (faults, expected) in [
        ("--model bit-flip", [4, 4]),
        ("--inject spare/sa1,spare/flip@2", [0, 1]),
        ("--inject spare/sa1,q/flip@2", [1, 0]),
        ("--inject q/sa1,spare/flip@2", [1, 0]),
    ] {
        let safety = sandbox.json(&format!("{line} {faults}"))["safety"].take();
        assert_eq!(
            [&safety["unobserved"], &safety["safe"]],
            expected,
            "{faults}"
        );
    }
    let job = "netlist = 'c.bench'\nrandom = 4\nconstrain = 'on=0'\nalarm = 'err'\nexpect-faults";
    for (fault, word, exit) in [
        ("q", "safe", 0),
        ("q", "unobserved", 0),
        ("q", "proved-safe", 1),
        ("spare", "proved-safe", 0),
    ] {
        plan(&sandbox, &format!("{job}.'{fault}/sa1' = '{word}'"));
        sandbox.run("campaign plan.toml --out out").exits(exit);
    }
}

#[test]
fn a_path_may_lead_through_a_reset_or_a_clock_pin() {
    let sandbox = cases();
    sandbox.write(
        "c.v",
        "module c(input clk, en, rst, d, e, output reg q, output err);\nwire g;\nand (g, clk, en);\n\
         always @(posedge g or posedge rst) if (rst) q <= 0; else q <= d;\nbuf (err, e);\nendmodule\n",
    );
    sandbox
        .json("sim c.v --scan --exhaustive --constrain rst=0,e=0 --alarm err --faults-csv f.csv");
    let faults = sandbox.faults("f.csv");
    let classes = ["en/sa0", "rst/sa0", "e/sa0"].map(|fault| &faults[fault]["class"]);
    assert_eq!(classes, ["unobserved", "unobserved", "safe"]);
}

#[test]
fn an_invalid_run_has_no_diagnostic_coverage() {
    let sandbox = cases();
    let job =
        "netlist = 'unchecked.bench'\nrandom = 50\nreset = 'rst'\nalarm = '~err'\nexpect = 'fail'";
    plan(
        &sandbox,
        &format!("{job}\nmerge = true\nmatrix.seed = [1, 2]"),
    );
    let json = sandbox
        .run("campaign plan.toml --out out --json")
        .exits(1)
        .json();
    for job in json["jobs"].as_array().unwrap() {
        assert_eq!(job["status"], "fail");
        for object in [&job["result"], &job["result"]["safety"]] {
            assert_eq!(object["valid"], false);
            assert_eq!(object["diagnostic_coverage"], Value::Null);
            assert_eq!(object["worst_diagnostic_coverage"], Value::Null);
        }
    }
    assert!(
        !sandbox
            .read("out/summary.csv")
            .contains("diagnostic_coverage")
    );
    for report in ["junit.xml", "index.html", "summary.md"] {
        assert!(
            !sandbox.read(&format!("out/{report}")).contains("% to "),
            "{report}"
        );
    }
    let sample = format!("{UNCHECKED},~err --model bit-flip --flip-sample 20 --json");
    let intervals = sandbox.run(&sample).exits(1).json()["safety"]["intervals"].take();
    assert!(intervals["caught"].is_array() && intervals["diagnostic_coverage"].is_null());
}

#[test]
fn a_further_stimulus_does_not_hide_an_x() {
    let sandbox = cases();
    sandbox.write("early.csv", "rst,go\n1,1\n0,0\n");
    sandbox.write("never.csv", "rst,go\n1,0\n0,0\n");
    plan(
        &sandbox,
        "netlist = 'xalarm.v'\nalarm = 'err'\nvectors = ['early.csv', 'never.csv']\nmerge = true\n\
         expect-faults.'r2/sa0' = 'unknown'",
    );
    sandbox.json("campaign plan.toml --out out");
    assert_eq!(
        sandbox.faults("out/j-early/faults.csv")["r2/sa0"]["class"],
        "alarm-only"
    );
}

#[test]
fn a_baseline_sees_coverage_fall_behind_new_names() {
    let sandbox = cases();
    sandbox.json("atpg adder.bench -o tests.csv");
    plan(&sandbox, "netlist = 'adder.bench'\nvectors = 'tests.csv'");
    sandbox.json("campaign plan.toml --out old");
    sandbox.write(
        "renamed.bench",
        sandbox.read("adder.bench").replace('g', "n"),
    );
    plan(&sandbox, "netlist = 'renamed.bench'\nvectors = 'tests.csv'");
    compared(&sandbox, 0);
    sandbox.write("two.txt", "000\n111\n");
    plan(&sandbox, "netlist = 'renamed.bench'\nvectors = 'two.txt'");
    assert_eq!(
        compared(&sandbox, 1)["reasons"][0],
        "coverage fell from 100.00% to 51.61%"
    );
}

/// `bench` with the gates' names handed out in another order.
fn renumbered(bench: &str, names: [&str; 2]) -> String {
    (bench.replace(names[0], "?").replace(names[1], names[0])).replace('?', names[1])
}

#[test]
fn a_name_that_means_another_gate_is_not_compared() {
    let sandbox = cases();
    let adder = sandbox.read("adder.bench");
    sandbox.write("few.txt", "011\n100\n");
    plan(&sandbox, "netlist = 'adder.bench'\nvectors = 'few.txt'");
    sandbox.json("campaign plan.toml --out old");
    sandbox.write(
        "adder.bench",
        renumbered(&renumbered(&adder, ["g1", "g5"]), ["g2", "g3"]),
    );
    let changes = compared(&sandbox, 0)["changes"].take();
    let (old, new) = (
        sandbox.faults("old/j/faults.csv"),
        sandbox.faults("new/j/faults.csv"),
    );
    let differs = |name: &String| {
        new.get(name)
            .is_some_and(|row| row["status"] != old[name]["status"])
    };
    assert!(old.keys().any(differs));
    assert_eq!(
        (&changes["worse"], &changes["better"]),
        (&json!([]), &json!([]))
    );
    assert_eq!(changes["added"], changes["removed"]);
}

#[test]
fn a_baseline_guards_both_ends_of_diagnostic_coverage() {
    let sandbox = cases();
    let job = "netlist = 'unchecked.bench'\nrandom = 200\nreset = 'rst'";
    plan(&sandbox, &format!("{job}\nalarm = 'err'"));
    sandbox.json("campaign plan.toml --out old");
    // Its dangerous faults are the old ones.
    let design = sandbox.read("unchecked.bench").replace('u', "v");
    sandbox.write("unchecked.bench", &design);
    compared(&sandbox, 0);
    sandbox.write(
        "unchecked.bench",
        design.replace("z = AND(v40,", "w = NOT(v40)\nz = AND(w,"),
    );
    let reasons = compared(&sandbox, 1)["reasons"].take();
    assert!(
        reasons[0]
            .as_str()
            .unwrap()
            .starts_with("diagnostic coverage fell"),
        "{reasons}"
    );
    assert!(
        reasons[1].as_str().unwrap().starts_with("worst-case"),
        "{reasons}"
    );
    plan(&sandbox, job);
    assert!(
        compared(&sandbox, 1)["reasons"][0]
            .as_str()
            .unwrap()
            .ends_with("now there is none")
    );
}

#[test]
fn a_dropped_job_fails_the_campaign() {
    let sandbox = cases();
    let job = "netlist = 'adder.bench'\nrandom = 9\n";
    plan(&sandbox, &format!("{job}[[job]]\ncommand = 'sim'\n{job}"));
    sandbox.json("campaign plan.toml --out old");
    plan(&sandbox, job);
    assert_eq!(compared(&sandbox, 1)["status"], "pass");
    let junit = sandbox.read("new/junit.xml");
    assert!(
        junit.contains(r#"tests="2" failures="1" errors="0""#) && junit.contains("LACKS 1 job")
    );
}

/// `release/old` is what version 0.1 made of `release/plan.toml`.
#[test]
fn a_baseline_of_the_first_release_compares_rightly() {
    let sandbox = cases();
    for file in [
        "plan.toml",
        "late.bench",
        "late.csv",
        "early.csv",
        "few.txt",
    ] {
        sandbox.write(file, sandbox.read(&format!("release/{file}")));
    }
    let line = "campaign plan.toml --out new --baseline release/old";
    let json = sandbox.json(line);
    assert_eq!(
        sandbox.faults("release/old/x-late/faults.csv")["r/sa0"]["class"],
        "alarm-only"
    );
    assert_eq!(
        sandbox.faults("new/x-late/faults.csv")["r/sa0"]["class"],
        "unknown"
    );
    assert_eq!(
        json["jobs"][0]["changes"],
        json!({ "worse": [], "better": [], "added": 0, "removed": 0 })
    );

    let adder = sandbox.read("adder.bench");
    sandbox.write(
        "adder.bench",
        renumbered(&renumbered(&adder, ["g1", "g5"]), ["g2", "g3"]),
    );
    sandbox.json(line);
    let unchecked = sandbox
        .read("late.bench")
        .replace("OR(unequal, told)", "BUFF(told)");
    sandbox.write("late.bench", unchecked);
    sandbox.write("few.txt", "011\n");
    let text = sandbox.run(line).exits(1).stdout;
    for part in [
        "  coverage fell",
        "diagnostic coverage fell",
        "was detected; is undetected",
        "w/sa0: was detected, caught; is detected, dangerous",
    ] {
        assert!(text.contains(part), "{text}");
    }
}
