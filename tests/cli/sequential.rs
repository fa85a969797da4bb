//! `sim` on circuits with flip-flops, with alarms, and with bit flips.

use std::collections::BTreeMap;
use std::fmt::Write;

use serde_json::{Value, json};

use crate::harness::Sandbox;

const LOCKSTEP: &str = "sim netlists/safety/lockstep.bench --random 1000 --reset rst";
const HOLE: &str = "sim netlists/safety/lockstep_hole.bench --random 1000 --reset rst";
const PARITY: &str = "sim netlists/safety/parity_register.bench --random 1000 --alarm err";
const PAIRS: &str = "--random 1000 --alternating --phase phi";

/// Two flip-flops in series, with an alarm one cycle behind the first.
const SHIFT: &str = "INPUT(d)\nOUTPUT(q)\nOUTPUT(late)\nq = DFF(d)\nr = DFF(d)\n\
                     differ = XOR(q, r)\nlate = DFF(differ)\n";

/// Caught, dangerous, alarm-only, unknown, unobserved and safe.
fn classes(json: &Value) -> [u64; 6] {
    [
        "caught",
        "dangerous",
        "alarm_only",
        "unknown",
        "unobserved",
        "safe",
    ]
    .map(|class| json["safety"][class].as_u64().unwrap())
}

#[test]
fn a_cycle_compares_outputs_and_then_clocks() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.bench",
        "INPUT(d)\nOUTPUT(q)\np = DFF(d)\nq = DFF(p; 1)\n",
    );
    sandbox.write("x.csv", "d,q\n1,1\n0,X\n0,1\n0,0\n");
    sandbox.write("0.csv", "d,q\n1,1\n0,0\n0,1\n0,0\n");
    for (init, p_stuck_at_1) in [("x", "4"), ("0", "2")] {
        sandbox.json(&format!(
            "sim c.bench --vectors {init}.csv --init {init} --faults-csv f.csv"
        ));
        let faults = sandbox.faults("f.csv");
        let firsts =
            ["q/sa0", "d/sa0", "d/sa1", "p/sa1"].map(|fault| faults[fault]["first"].as_str());
        assert_eq!(firsts, ["1", "3", "4", p_stuck_at_1]);
    }
    sandbox
        .run("sim c.bench --vectors 0.csv")
        .exits(1)
        .says(&["0.csv:3", "`q` is X"]);
}

#[test]
fn resets_and_held_inputs_shape_the_stimulus() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", "INPUT(n)\nINPUT(d[0])\nINPUT(d[1])\nINPUT(e)\nOUTPUT(q)\nx = XOR(q, e)\ny = AND(x, n)\nq = DFF(y)\n");
    let run = sandbox.run(
        "sim c.bench --exhaustive --reset ~n --reset-cycles 1 --constrain d=1 --write-vectors v.csv",
    );
    assert_eq!(run.exits(0).stderr, "");
    assert_eq!(
        sandbox.read("v.csv"),
        "n,d[0],d[1],e,q\n0,1,1,0,X\n1,1,1,0,0\n1,1,1,1,0\n"
    );
    sandbox.write("r.csv", "n,e\n0,1\n1,1\n");
    sandbox.run(
        "sim c.bench --exhaustive --reset-vectors r.csv --constrain d=X,n=1 --write-vectors v.csv",
    ).exits(1);
    assert_eq!(sandbox.rows("v.csv").len(), 4);
    sandbox
        .run("sim c.bench --random 9 --constrain n=1")
        .exits(1)
        .says(&["always X", "--init 0"]);
}

#[test]
fn the_detectors_match_the_reference_under_every_model() {
    let sandbox = Sandbox::new();
    for line in [
        "ex3_1_plain.bench --random 20".to_owned(),
        "ex3_1_alt.bench --random 4 --alternating --phase phi".to_owned(),
    ] {
        let line = format!("sim netlists/reynolds/{line} --model all --robust --n-detect 2");
        sandbox.json(&format!("{line} --faults-csv f.csv --matrix m.csv"));
        sandbox.json(&format!(
            "{line} --faults-csv g.csv --matrix n.csv --reference"
        ));
        assert_eq!(sandbox.read("m.csv"), sandbox.read("n.csv"));
        let [fast, slow] = ["f.csv", "g.csv"].map(|file| sandbox.rows(file));
        assert_eq!(fast.len(), slow.len());
        for (fast, slow) in fast.iter().zip(slow) {
            slow.iter()
                .for_each(|(column, cell)| assert_eq!(fast[column], *cell, "{fast:?}"));
        }
    }
}

#[test]
fn the_alternating_detector_flags_every_fault_before_it_escapes() {
    let sandbox = Sandbox::new();
    let plain = sandbox.json("sim netlists/reynolds/ex3_1_plain.bench --random 1000");
    assert_eq!(
        (&plain["faults"]["total"], &plain["coverage"]),
        (&json!(72), &json!(100.0))
    );
    let line = format!("sim netlists/reynolds/ex3_1_alt.bench {PAIRS} --faults-csv f.csv");
    assert_eq!(sandbox.json(&line)["faults"]["detected"], 148);
    let escapes_first = || {
        let time = |cell: &String| cell.parse().unwrap_or(u64::MAX);
        let rows = sandbox.rows("f.csv");
        assert!(
            rows.iter()
                .all(|row| time(&row["effect"]) <= time(&row["first"]))
        );
        rows.iter()
            .filter(|row| time(&row["escape"]) < time(&row["first"]))
            .count()
    };
    assert_eq!(escapes_first(), 0);
    // Theorem 3.1 needs the next-state lines watched too.
    sandbox.json(&format!("{line} --observe z"));
    assert!(escapes_first() > 0);
}

#[test]
fn the_xor_checker_lets_wrong_outputs_through() {
    let sandbox = Sandbox::new();
    let json = sandbox.json(&format!(
        "sim netlists/reynolds/ex3_1_alt_xorcheck.bench {PAIRS} --alarm alt:chk"
    ));
    assert_eq!(classes(&json), [128, 34, 8, 0, 0, 0]);
}

#[test]
fn an_escape_without_an_alarm_is_dangerous() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(k)\ny = XOR(a, t)\nt = gnd\nk = BUFF(b)\n",
    );
    sandbox.json("sim c.bench --exhaustive --alternating --alarm alt:k --faults-csv f.csv");
    let row = &sandbox.faults("f.csv")["t/sa1"];
    assert_eq!(
        ["status", "escape", "wrong", "class"].map(|column| &row[column]),
        ["undetected", "1", "1", "dangerous"]
    );
}

#[test]
fn lockstep_misses_only_what_its_halves_share() {
    let sandbox = Sandbox::new();
    let json = sandbox.json(&format!(
        "{LOCKSTEP} --alarm err --faults-csv f.csv --min-diagnostic-coverage 75"
    ));
    assert_eq!(classes(&json), [45, 9, 61, 6, 0, 9]);
    assert_eq!(json["diagnostic_coverage"], 75.0);
    for fault in sandbox.faults_with("f.csv", "class", "dangerous") {
        assert!(
            ["rst/", "en/", ":output/"]
                .iter()
                .any(|part| fault.contains(part)),
            "{fault}"
        );
    }
    let flips = sandbox.json(&format!("{LOCKSTEP} --alarm err --model bit-flip"));
    assert_eq!(classes(&flips), [3000, 0, 3000, 0, 0, 0]);
}

#[test]
fn the_planted_hole_is_exposed() {
    let sandbox = Sandbox::new();
    let run = sandbox.run(&format!(
        "{HOLE} --alarm err --min-diagnostic-coverage 75 --json"
    ));
    assert_eq!(classes(&run.exits(1).json()), [30, 24, 46, 6, 0, 22]);
    sandbox.json(&format!(
        "{HOLE} --alarm err --model bit-flip --flip-window 7:8 --faults-csv f.csv"
    ));
    assert_eq!(
        sandbox.faults_with("f.csv", "class", "dangerous"),
        ["a2/flip@7", "a2/flip@8"]
    );
    sandbox.write("some.txt", "a2/flip@7\nb2/flip@7\n");
    let named = sandbox.json(&format!(
        "{HOLE} --alarm err --model bit-flip --faults some.txt"
    ));
    assert_eq!(classes(&named), [0, 1, 0, 0, 0, 1]);
}

#[test]
fn parity_catches_one_flip_but_not_two() {
    let sandbox = Sandbox::new();
    assert_eq!(classes(&sandbox.json(PARITY)), [72, 18, 37, 0, 0, 1]);
    assert_eq!(
        classes(&sandbox.json(&format!("{PARITY} --model bit-flip"))),
        [4000, 0, 1000, 0, 0, 0]
    );
    let two = sandbox.json(&format!("{PARITY} --inject q[0]/flip@3,q[1]/flip@3"));
    assert_eq!(
        (classes(&two), &two["injected"]["first"]),
        ([0, 1, 0, 0, 0, 0], &json!(3))
    );
}

#[test]
fn flips_are_seen_latent_or_masked_and_samples_have_intervals() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.bench",
        "INPUT(d)\nOUTPUT(q)\np = DFF(d)\nq = DFF(p)\nlost = DFF(d)\nkept = DFF(kept)\n",
    );
    sandbox.write("v.txt", "0\n1\n".repeat(50));
    let line = "sim c.bench --vectors v.txt --init 0 --model bit-flip";
    let all = json!({"population": 400, "total": 400, "seen": 199, "unknown": 0, "latent": 101, "masked": 100});
    assert_eq!(sandbox.json(line)["bit_flips"], all);
    let sample =
        |more: &str| sandbox.json(&format!("{line} --flip-sample 100 {more}"))["bit_flips"].clone();
    let seen = &sample("")["intervals"]["seen"];
    assert!(
        seen[0].as_f64() < Some(49.75) && seen[1].as_f64() > Some(49.75),
        "{seen}"
    );
    assert_eq!(sample("--threads 1"), sample("--threads 3"));
    assert_ne!(sample(""), sample("--seed 2"));
    assert_eq!(sample("--flip-only k*")["latent"], 100);
}

#[test]
fn the_window_decides_whether_a_late_alarm_counts() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", SHIFT);
    for (window, class) in [(0, "dangerous"), (1, "caught")] {
        let line = format!(
            "sim c.bench --random 50 --init 0 --alarm late --alarm-window {window} --faults-csv f.csv"
        );
        assert_eq!(sandbox.json(&line)["safety"]["alarm_latency"]["max"], 1);
        let text = sandbox.run(&line).stdout;
        assert_eq!(text.contains("--alarm-window allows"), window == 0);
        let row = &sandbox.faults("f.csv")["q/sa1"];
        assert_eq!(
            ["first", "alarm", "class"].map(|column| &row[column]),
            ["1", "2", class]
        );
    }
}

#[test]
fn alarms_work_without_flip_flops_and_bad_ones_are_named() {
    let sandbox = Sandbox::new();
    let gates = "INPUT(a)\nOUTPUT(y)\nOUTPUT(t)\nOUTPUT(f)\nOUTPUT(e)\n\
                 y = NOT(a)\nt = BUFF(y)\nf = BUFF(a)\nsame = XOR(y, t)\ne = DFF(same; 0)\n";
    sandbox.write("c.bench", gates);
    sandbox
        .run("sim c.bench --exhaustive --scan --observe y --alarm t:f --faults-csv f.csv")
        .exits(0);
    let faults = sandbox.faults("f.csv");
    let classes = ["y/sa0", "a/sa0", "f/sa0", "same/sa1"].map(|fault| &faults[fault]["class"]);
    assert_eq!(classes, ["caught", "dangerous", "alarm-only", "safe"]);
    sandbox
        .run("sim c.bench --exhaustive --alarm e")
        .exits(0)
        .says(&["`e` IS CONSTANT"]);
    let run = sandbox.run("sim c.bench --exhaustive --alarm ~t --min-diagnostic-coverage 0");
    run.exits(1).says(&["`~t` FIRES", "vector 2"]);
}

#[test]
fn an_alarms_level_is_spelled_like_a_resets() {
    let sandbox = Sandbox::empty();
    sandbox.write(
        "c.bench",
        "INPUT(a)\nOUTPUT(y)\nOUTPUT(ok)\ny = NOT(a)\nt = BUFF(a)\nok = XOR(y, t)\n",
    );
    let sim =
        |alarm: &str| sandbox.run(&format!("sim c.bench --exhaustive --json --alarm {alarm}"));
    for (level, mark, is_valid) in [("ok=0", "~ok", true), ("ok=1", "ok", false)] {
        let [level, mark] =
            [level, mark].map(|alarm| sim(alarm).exits((!is_valid).into()).json()["safety"].take());
        assert_eq!(level["valid"], is_valid);
        assert_eq!(level, mark);
    }
    for alarm in ["ok=x", "~ok=0"] {
        sim(alarm).exits(2).says(&[alarm, "~OUT or OUT=0"]);
    }
    sim("gone=0").exits(2).says(&["`gone`"]);
    let proved = sandbox.run("check c.bench --alarm ok=0 --json").json();
    assert_eq!(proved["no_false_alarm"], true);
}

/// By signal of a trace, each change as `time:value `.
pub fn changes_in(sandbox: &Sandbox, file: &str) -> BTreeMap<String, String> {
    let (mut scopes, mut names, mut time) = (Vec::new(), BTreeMap::new(), "");
    let mut changes = BTreeMap::<String, String>::new();
    let text = sandbox.read(file);
    for line in text.lines() {
        match line.split(' ').collect::<Vec<_>>()[..] {
            ["$scope", _, scope, _] => scopes.push(scope),
            ["$upscope", _] => drop(scopes.pop()),
            ["$var", _, _, code, name, _] => {
                drop(names.insert(code, format!("{}.{name}", scopes.join("."))))
            }
            [word] if word.starts_with('#') => time = &word[1..],
            [word] => write!(
                changes.entry(names[&word[1..]].clone()).or_default(),
                "{time}:{} ",
                &word[..1]
            )
            .unwrap(),
            _ => {}
        }
    }
    changes
}

#[test]
fn a_trace_shows_both_circuits() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", SHIFT);
    sandbox.write("v.txt", "1\n1\n0\n0\n");
    sandbox.json("sim c.bench --vectors v.txt --trace q/flip@3 --vcd-out t.vcd");
    let changes = changes_in(&sandbox, "t.vcd");
    assert_eq!(changes["trace.good.q"], "1:x 2:1 4:0 ");
    assert_eq!(changes["trace.faulty.q"], "1:x 2:1 3:0 ");
    assert_eq!(changes["trace.faulty.outputs.late"], "1:x 3:0 4:1 ");
    assert_eq!(changes["trace.outputs_differ"], "1:0 3:1 ");
}

#[test]
fn bad_options_name_their_cause() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", SHIFT);
    for (options, cause) in [
        ("--alarm nope", "no output `nope`"),
        ("--alarm alt:late", "needs --alternating"),
        ("--alarm q:q", "different outputs"),
        ("--constrain nope=1", "no input `nope`"),
        ("--constrain d=1 --reset d", "set twice"),
        ("--inject q/sa0,q/sa1", "exclude each other"),
        ("--inject z/sa0", "no fault `z/sa0`"),
        ("--inject q/flip@0", "no bit flip"),
        ("--inject q/flip@6", "run of 5 cycles"),
        ("--model bit-flip,stuck-at", "no other model"),
        ("--model bit-flip --scan", "nothing to flip"),
        ("--model bit-flip --flip-window 1:99999999", "too many"),
        ("--flip-sample 3", "need --model bit-flip"),
        ("--vcd-out t.vcd", "needs --trace"),
    ] {
        sandbox.refuses(&format!("sim c.bench --random 5 {options}"), &[cause]);
    }
}

#[test]
fn the_text_names_what_matters_once() {
    let sandbox = Sandbox::new();
    let line = "sim netlists/safety/lockstep.bench --random 50";
    let plain = sandbox.run(line).exits(0);
    assert!(plain.stdout.contains("most faults not detected"));
    assert_eq!(plain.stderr.lines().count(), 1, "{}", plain.stderr);
    plain.says(&["outputs `a0`, `a1`, `a2`, `err` are X at"]);

    let graded = sandbox.run(&format!("{line} --alarm err")).exits(0).stdout;
    assert!(graded.contains("the first dangerous faults") && !graded.contains("not detected"));
}

/// Their transistors are not in the order of those that `--cmos` makes.
#[test]
fn faults_in_a_librarys_cells_are_graded_as_the_reference_does() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "top.v",
        "module top(input clk, a, b, output q); wire x, y, z;
         NAND2 u(.A(a), .B(b), .Y(x)); NOR2 v(.A(x), .B(q), .Y(y)); INV w(.A(y), .Y(z));
         DFF f(.CK(clk), .D(z), .Q(q)); endmodule",
    );
    let cells = "--lib netlists/library/gates.lib --cells netlists/library/gates.cdl";
    let [fast, slow] = ["", "--reference"].map(|engine| {
        let run = format!("sim top.v {cells} --model all --random 30 --faults-csv f.csv {engine}");
        sandbox.run(&run).exits(0);
        sandbox.faults("f.csv")
    });
    assert_eq!(fast, slow);
    assert!(fast.contains_key("u/MNB/open"), "{fast:?}");
}
