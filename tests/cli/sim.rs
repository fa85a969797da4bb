//! `altsim sim` on gate netlists: options, files and exit codes.

use serde_json::json;

use crate::harness::Sandbox;

const FANOUT: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(n)\nOUTPUT(y)\nn = NAND(a, b)\ny = OR(a, n)\n";

fn fanout() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", FANOUT);
    sandbox
}

#[test]
fn fault_csv_has_every_stem_and_branch() {
    let sandbox = fanout();
    let summary = sandbox.json("sim c.bench --exhaustive --faults-csv f.csv");
    let expected = "\
fault,kind,site,load,pin,status,first,escape
a/sa0,sa0,a,,,detected,4,
a/sa1,sa1,a,,,detected,2,
a->n:1/sa0,sa0,a,n,1,detected,4,
a->n:1/sa1,sa1,a,n,1,detected,2,
a->y:1/sa0,sa0,a,y,1,detected,4,
a->y:1/sa1,sa1,a,y,1,undetected,,
b/sa0,sa0,b,,,detected,4,
b/sa1,sa1,b,,,detected,3,
n/sa0,sa0,n,,,detected,1,
n/sa1,sa1,n,,,detected,4,
n->y:2/sa0,sa0,n,y,2,detected,1,
n->y:2/sa1,sa1,n,y,2,undetected,,
n->:output/sa0,sa0,n,,output,detected,1,
n->:output/sa1,sa1,n,,output,detected,4,
y/sa0,sa0,y,,,detected,1,
y/sa1,sa1,y,,,undetected,,
";
    assert_eq!(sandbox.read("f.csv"), expected);
    assert_eq!(summary["format"], 1);
    assert_eq!(summary["vectors"], 4);
    assert_eq!(
        summary["circuit"],
        json!({"inputs": 2, "outputs": 2, "gates": 2, "flip_flops": 0, "transistors": 0})
    );
    let counts = |total, detected, undetected| {
        json!({"total": total, "detected": detected, "possibly": 0, "undetected": undetected,
               "untestable": 0, "aborted": 0, "escapes": 0})
    };
    assert_eq!(summary["faults"], counts(16, 13, 3));
    assert_eq!(summary["collapsed"], counts(12, 11, 1));
    assert_eq!(
        [&summary["coverage"], &summary["test_coverage"]],
        [81.25, 81.25]
    );
    assert_eq!(
        summary["undetected_regions"],
        json!([{"net": "y", "faults": 3}])
    );
    assert!(summary["seconds"].is_f64());
}

#[test]
fn min_coverage_sets_the_exit_status() {
    let sandbox = fanout();
    sandbox
        .run("sim c.bench --exhaustive --min-coverage 81.25")
        .exits(0);
    sandbox
        .run("sim c.bench --exhaustive --min-coverage 81.26")
        .exits(1);
    sandbox
        .run("sim c.bench --exhaustive --min-coverage 101")
        .exits(2);
}

#[test]
fn a_run_that_can_show_nothing_fails() {
    let sandbox = fanout();
    sandbox.write("x.txt", "XX\n");
    let run = sandbox.run("sim c.bench --vectors x.txt");
    run.exits(1).says(&["always X"]);
}

#[test]
fn an_unknown_input_gives_possible_detections() {
    let sandbox = fanout();
    sandbox.write("v.txt", "0X\n");
    sandbox
        .run("sim c.bench --vectors v.txt --faults-csv f.csv")
        .exits(0);
    let faults = sandbox.faults("f.csv");
    let statuses = ["a/sa1", "b/sa1", "n/sa0"].map(|fault| &faults[fault]["status"]);
    assert_eq!(statuses, ["possibly", "undetected", "detected"]);
}

#[test]
fn written_vectors_read_back_in_every_form() {
    let sandbox = Sandbox::new();
    // An input that is also an output has two columns.
    sandbox.write(
        "c.bench",
        sandbox.read("netlists/adder.bench") + "OUTPUT(a)\n",
    );
    sandbox
        .run("sim c.bench --random 1100 --seed 7 --write-vectors v.csv --matrix first.csv")
        .exits(0);
    let written = sandbox.read("v.csv");
    assert!(written.starts_with("a,b,c,S,C,a:out\n"));
    let rows: Vec<Vec<&str>> = written
        .lines()
        .skip(1)
        .map(|line| line.split(',').collect())
        .collect();
    assert_eq!(rows.len(), 1100);
    sandbox.write(
        "plain.txt",
        rows.iter()
            .map(|row| row[..3].concat() + "\r\n")
            .collect::<String>(),
    );
    let reordered: Vec<String> = rows
        .iter()
        .map(|row| format!("{}, ,{},{}", row[2], row[0], row[1]))
        .collect();
    sandbox.write(
        "reordered.csv",
        format!("c,S,a,b\n{}", reordered.join("\n")),
    );
    for file in ["v.csv", "plain.txt", "reordered.csv"] {
        sandbox
            .run(&format!("sim c.bench --vectors {file} --matrix again.csv"))
            .exits(0);
        assert_eq!(
            sandbox.read("again.csv"),
            sandbox.read("first.csv"),
            "{file}"
        );
    }
}

#[test]
fn expected_outputs_are_checked() {
    let sandbox = fanout();
    sandbox.write("v.csv", "a,b,n,y\n0,0,1,X\n1,1,,1\n1,0,0,1\n");
    let run = sandbox.run("sim c.bench --vectors v.csv --faults-csv f.csv --json");
    let failure = &run.exits(1).says(&["v.csv:4", "`n`", "vector 3"]).json()["failure"];
    assert_eq!(
        [&failure["kind"], &failure["value"], &failure["expected"]],
        ["mismatch", "1", "0"]
    );
    assert!(!sandbox.path("f.csv").exists());
    sandbox.write("v.csv", "a,b,n\n1,X,0\n");
    sandbox
        .run("sim c.bench --vectors v.csv")
        .exits(1)
        .says(&["is X"]);
}

#[test]
fn matrix_curve_and_n_detect_agree() {
    let sandbox = fanout();
    let line =
        "sim c.bench --exhaustive --n-detect 2 --matrix m.csv --curve c.csv --faults-csv f.csv";
    assert_eq!(sandbox.json(line)["n_detect"]["detected"], 4);
    assert!(
        sandbox
            .read("m.csv")
            .contains("\nn/sa0,1,1,1,0\nn/sa1,0,0,0,1\n")
    );
    let faults = sandbox.faults("f.csv");
    assert_eq!(
        ["n/sa0", "n/sa1", "y/sa1"].map(|fault| &faults[fault]["detections"]),
        ["2", "1", "0"]
    );
    assert_eq!(
        sandbox.read("c.csv"),
        "vectors,detected,coverage\n1,4,25.0\n2,6,37.5\n3,7,43.75\n4,13,81.25\n"
    );
}

#[test]
fn a_fault_file_restricts_the_run() {
    let sandbox = fanout();
    sandbox.write(
        "some.txt",
        "# two equivalent faults\nb/sa0\nn/sa1\n\nn.p1/open\n",
    );
    let summary = sandbox.json("sim c.bench --exhaustive --faults some.txt --faults-csv f.csv");
    assert_eq!(
        [&summary["faults"]["total"], &summary["collapsed"]["total"]],
        [3, 2]
    );
    sandbox
        .run("sim c.bench --exhaustive --faults f.csv --faults-csv g.csv")
        .exits(0);
    assert_eq!(sandbox.read("g.csv"), sandbox.read("f.csv"));
    sandbox.write("bad.txt", "b/sa0\nq/sa1\n");
    sandbox.refuses(
        "sim c.bench --exhaustive --faults bad.txt",
        &["bad.txt:2", "`q/sa1`"],
    );
}

#[test]
fn scan_adds_ports_and_keeps_the_fault_list() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.bench",
        "INPUT(a)\nOUTPUT(d)\nq = DFF(d; 1)\nd = XOR(a, q)\n",
    );
    sandbox
        .run("sim c.bench --scan --exhaustive --write-vectors v.csv --faults-csv f.csv")
        .exits(0);
    assert_eq!(
        sandbox.read("v.csv"),
        "a,q,d,q.d\n0,0,0,0\n0,1,1,1\n1,0,1,1\n1,1,0,0\n"
    );
    assert!(
        sandbox
            .read("f.csv")
            .contains("\nd->q:1/sa0,sa0,d,q,1,detected,2,\n")
    );
}

#[test]
fn constants_carry_faults_only_as_tie_gates() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", "OUTPUT(y)\nk = vdd\ny = AND(k, VDD, k)\n");
    sandbox
        .run("sim c.bench --exhaustive --faults-csv f.csv")
        .exits(0);
    let faults: Vec<String> = sandbox.faults("f.csv").into_keys().collect();
    assert_eq!(
        faults,
        ["k->y:1/sa0", "k->y:3/sa0", "k/sa0", "y/sa0", "y/sa1"]
    );
}

#[test]
fn the_adder_flags_every_fault_and_lets_none_escape() {
    let summary = Sandbox::new().json("sim netlists/adder.bench --exhaustive --alternating");
    assert_eq!(
        [&summary["coverage"], &summary["faults"]["escapes"]],
        [&json!(100.0), &json!(0)]
    );
}

#[test]
fn outputs_must_alternate() {
    fanout()
        .run("sim c.bench --exhaustive --alternating")
        .exits(1)
        .says(&["`y`", "vector 1", "alternate"]);
}

#[test]
fn the_phase_is_held_at_zero_and_may_be_left_out() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.bench",
        "INPUT(a)\nINPUT(phi)\nINPUT(b)\nOUTPUT(y)\ny = MAJ(a, b, phi)\n",
    );
    let run = |stimulus: &str| {
        sandbox
            .run(&format!(
                "sim c.bench --alternating --phase phi {stimulus} --write-vectors w.csv"
            ))
            .exits(0);
        assert_eq!(
            sandbox.read("w.csv"),
            "a,phi,b,y\n0,0,0,0\n0,0,1,0\n1,0,0,0\n1,0,1,1\n"
        );
    };
    run("--exhaustive");
    sandbox.write("v.csv", "b,a\n0,0\n1,0\n0,1\n1,1\n");
    run("--vectors v.csv");
    sandbox.write("v.txt", "00\n01\n10\n11\n");
    run("--vectors v.txt");
    sandbox.refuses(
        "sim c.bench --alternating --phase clk --exhaustive",
        &["no input `clk`"],
    );
}

#[test]
fn bad_netlists_name_file_line_and_cause() {
    let sandbox = Sandbox::new();
    for (body, cause) in [
        ("y = FOO(a)", "unknown gate `FOO`"),
        ("y = AND(a, ghost)", "`ghost` is used but never defined"),
        ("a = NOT(y)", "`a` is driven twice"),
        ("y = NOT(a, a)", "NOT takes one input"),
        ("y = MAJ(a, a)", "an odd number"),
        ("t = NMOS(a, y)", "a gate and two ends"),
        ("y = THR(1.5; a)", "`1.5`"),
        ("y = AND(a, a", "expected `,` or `)`"),
        ("<html>", "expected `INPUT(net)`"),
    ] {
        sandbox.write("bad.bench", format!("INPUT(a)\nOUTPUT(y)\n{body}\n"));
        sandbox.refuses("sim bad.bench --random 1", &["bad.bench:3: ", cause]);
    }
    sandbox.refuses("sim missing.bench --random 1", &["missing.bench"]);
    sandbox.write("dangling.bench", "INPUT(a)\nOUTPUT(a)\nz = NOT(ghost)\n");
    sandbox
        .run("sim dangling.bench --random 1")
        .exits(0)
        .says(&["warning: dangling.bench:3", "`ghost`"]);
}

#[test]
fn bad_stimulus_names_file_line_and_cause() {
    let sandbox = fanout();
    for (text, place, cause) in [
        ("a,b\n0,1\n0\n", "v.csv:3", "1 value"),
        ("01\n011\n", "v.csv:2", "3 values"),
        ("a,b\n0,2\n", "v.csv:2", "`2`"),
        ("a,b\n0,\n", "v.csv:2", "`b`"),
        ("a,c\n0,1\n", "v.csv:1", "`b`"),
        ("a,b,b\n0,1,1\n", "v.csv:1", "twice"),
        ("a,b\n", "v.csv", "no vectors"),
        ("", "v.csv", "no vectors"),
    ] {
        sandbox.write("v.csv", text);
        sandbox.refuses("sim c.bench --vectors v.csv", &[place, cause]);
    }
    sandbox.run("sim c.bench --random 0").exits(2);
    sandbox.write(
        "wide.bench",
        (0..40)
            .map(|i| format!("INPUT(i{i})\n"))
            .collect::<String>()
            + "OUTPUT(i0)",
    );
    sandbox.refuses("sim wide.bench --exhaustive", &["wide.bench", "40 inputs"]);
}

#[test]
fn a_failed_run_loses_nothing() {
    let sandbox = fanout();
    sandbox.write("f.csv", "earlier result");
    sandbox.write("v.txt", "01\n".repeat(2000) + "0\n");
    sandbox
        .run("sim c.bench --vectors v.txt --faults-csv f.csv")
        .exits(2);
    assert_eq!(sandbox.read("f.csv"), "earlier result");
    sandbox.refuses(
        "sim c.bench --random 1 --faults-csv ./c.bench",
        &["overwrite"],
    );
    for command in ["convert --cmos", "synth dualize", "synth bts", "atpg"] {
        sandbox.refuses(&format!("{command} c.bench -o c.bench"), &["overwrite"]);
    }
    assert_eq!(sandbox.read("c.bench"), FANOUT);
    assert_eq!(std::fs::read_dir(sandbox.path("")).unwrap().count(), 4);
}

#[test]
fn a_chain_of_a_million_gates_needs_no_deep_stack() {
    let sandbox = Sandbox::new();
    let gates: String = (0..1_000_000)
        .rev()
        .map(|i| format!("n{} = NOT(n{i})\n", i + 1))
        .collect();
    sandbox.write("chain.bench", gates + "INPUT(n0)\nOUTPUT(n1000000)\n");
    let summary = sandbox.json("sim chain.bench --exhaustive");
    assert_eq!(
        [
            &summary["faults"]["detected"],
            &summary["collapsed"]["total"]
        ],
        [2_000_002, 2]
    );
}

#[test]
fn wide_majority_and_threshold_gates_count_right() {
    let sandbox = Sandbox::new();
    let pins: Vec<String> = (0..101).map(|i| format!("i{i}")).collect();
    let weighted: Vec<String> = (0..101).map(|i| format!("{}*i{i}", i - 50)).collect();
    let inputs: String = pins.iter().map(|pin| format!("INPUT({pin})\n")).collect();
    let gates = format!(
        "m = MIN({})\nt = THR(3; {})\n",
        pins.join(", "),
        weighted.join(", ")
    );
    sandbox.write("c.bench", inputs + "OUTPUT(m)\nOUTPUT(t)\n" + &gates);
    sandbox
        .run("sim c.bench --random 200 --write-vectors v.csv")
        .exits(0);
    for row in sandbox.rows("v.csv") {
        let high = || (0..101).filter(|i| row[&format!("i{i}")] == "1");
        assert_eq!(row["m"] == "1", high().count() <= 50);
        assert_eq!(row["t"] == "1", high().map(|i| i - 50).sum::<i32>() >= 3);
    }
}

#[test]
#[cfg(unix)]
fn a_result_on_standard_output_keeps_a_redirected_log() {
    let sandbox = fanout();
    let mut log = std::fs::File::create(sandbox.path("log")).unwrap();
    std::io::Write::write_all(&mut log, b"earlier\n").unwrap();
    let line = "sim c.bench --exhaustive --faults-csv /dev/stdout";
    let mut command = sandbox.command(env!("CARGO_BIN_EXE_altsim"), line);
    assert!(command.stdout(log).status().unwrap().success());
    let log = sandbox.read("log");
    assert!(
        log.starts_with("earlier\nfault,kind,") && log.contains("coverage 81.25%"),
        "{log}"
    );
}

#[test]
fn a_narrowed_fault_list_is_disclosed() {
    let run = fanout().run("sim c.bench --exhaustive --include b");
    run.exits(0).says(&["chosen faults, out of 16"]);
}
