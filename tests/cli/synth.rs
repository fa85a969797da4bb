//! `altsim synth`: Reynolds's kinds, judged by `check` and `sim` on the files written.

use crate::harness::{Sandbox, sorted};

#[test]
fn every_basis_gives_a_file_that_check_accepts() {
    let sandbox = Sandbox::new();
    for (basis, gate) in [
        ("nand", "NAND"),
        ("nor", "NOR"),
        ("majority", "MAJ"),
        ("minority", "MIN"),
    ] {
        let source = "--expr y=a&b|c --expr copy=a --expr never=0";
        let report = sandbox.json(&format!(
            "synth self-checking {source} --basis {basis} --effort low -o out.bench"
        ));
        assert_eq!(report["self_checking"], true);
        assert_eq!(report["original"]["inputs"], 3);
        let text = sandbox.read("out.bench");
        assert!(text.contains("INPUT(c)\nINPUT(phi)\nOUTPUT(y)\nOUTPUT(copy)\nOUTPUT(never)\n"));
        let mut gates = text
            .lines()
            .filter_map(|line| line.split_once(" = ")?.1.split_once('('));
        assert!(
            gates.all(|(kind, _)| kind == gate || kind == "NOT"),
            "{text}"
        );
        sandbox.run("check out.bench --phase phi").exits(0);
    }
}

#[test]
fn an_input_that_nothing_depends_on_is_named() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("synth self-checking --inputs a,b,c --minterms 6,7 -o out.bench --json");
    let report = run
        .exits(0)
        .says(&["2 faults cannot be tested", "`c/sa0`"])
        .json();
    assert_eq!(report["untestable"], serde_json::json!(["c/sa0", "c/sa1"]));
    assert_eq!(
        (&report["fault_secure"], &report["self_testing"]),
        (&true.into(), &false.into())
    );
}

#[test]
fn nothing_is_written_without_a_proof() {
    let sandbox = Sandbox::new();
    for kind in ["self-checking --exact", "smallest"] {
        sandbox
            .run(&format!(
                "synth {kind} --expr a^b^c^d --conflicts 50 -o out.bench"
            ))
            .exits(3);
        assert!(!sandbox.path("out.bench").exists());
    }
}

#[test]
fn bad_requests_are_refused() {
    let sandbox = Sandbox::new();
    let cases = [
        ("self-checking", "required"),
        (
            "self-checking netlists/adder.bench --expr a",
            "cannot be used with",
        ),
        (
            "self-checking netlists/reynolds/ex3_1.kiss2",
            "synth machine",
        ),
        ("self-checking --expr a&b --method repair", "all self-dual"),
        ("self-checking --inputs 9 --minterms 1 --exact", "at most 6"),
        (
            "machine netlists/reynolds/ex3_1.kiss2 --basis majority",
            "--alternating",
        ),
        ("checker --code two-rail --width 5", "an even number"),
        ("checker --code berger", "--width"),
        ("checker --code 3-of-3", "fewer than two words"),
        ("checker --code 5-of-3", "no words"),
        ("checker --code even --width 4 --xor", "--code alternating"),
    ];
    for (line, cause) in cases {
        sandbox.refuses(&format!("synth {line} -o out.bench"), &[cause]);
    }
}

#[test]
fn a_checked_machine_lets_no_fault_inside_it_be_dangerous() {
    let sandbox = Sandbox::new();
    let report =
        sandbox.json("synth machine netlists/reynolds/ex3_1.kiss2 --checker --effort 1 -o m.bench");
    let alarm = report["alarm"].as_str().unwrap();
    sandbox.json(&format!(
        "sim m.bench --random 500 --alternating --phase phi --alarm {alarm} --faults-csv f.csv"
    ));
    let with_class = |class| sandbox.faults_with("f.csv", "class", class);
    assert_eq!(
        with_class("dangerous"),
        ["z->:output/sa0", "z->:output/sa1"]
    );
    assert_eq!(
        with_class("safe").len() + with_class("unobserved").len(),
        report["dormant"].as_array().unwrap().len()
    );
}

#[test]
fn checkers_pass_check() {
    let sandbox = Sandbox::new();
    for (code, size) in [
        ("berger", "--data-bits 4"),
        ("2-of-5", ""),
        ("1-of-3", ""),
        ("odd", "--width 9"),
        ("two-rail", "--width 6"),
    ] {
        sandbox.json(&format!("synth checker --code {code} {size} -o c.bench"));
        sandbox
            .run(&format!(
                "check c.bench --input-code {code} --output-code two-rail --checker"
            ))
            .exits(0);
    }
    let run = sandbox.run("synth checker --code alternating --xor --width 4 -o c.bench");
    run.exits(0)
        .says(&["only self-testing", "misses two lines"]);
    assert!(sandbox.read("c.bench").contains("INPUT(phi)"));
}

#[test]
fn completeness_sets_the_exit_status() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.json("synth complete --expr min(a,b,c)")["minimal"],
        true
    );
    assert_eq!(
        sandbox.json("synth complete --ordinary --expr !(a&b)")["complete"],
        true
    );
    let run = sandbox.run("synth complete netlists/adder.bench").exits(1);
    assert!(run.stdout.contains("every module gives 0 on all zeros"));
}

#[test]
fn the_networks_of_table_5_2_are_self_checking_and_smaller_than_printed() {
    let sandbox = Sandbox::new();
    let folder = "netlists/reynolds/table_5_2";
    let [exact, printed] =
        ["exact", "printed"].map(|name| sandbox.rows(&format!("{folder}/{name}.csv")));
    let gates = |row: &crate::harness::Row| row["self_checking"].parse::<u64>().unwrap();
    let smaller = exact
        .iter()
        .zip(&printed)
        .filter(|(exact, printed)| gates(exact) < gates(printed));
    assert_eq!(smaller.clone().count(), 73);
    for (row, _) in smaller.filter(|(row, _)| row["hex"] == row["class"]) {
        let file = format!("{folder}/{}.bench", row["hex"]);
        assert_eq!(
            sandbox.json(&format!("check {file}"))["circuit"]["gates"],
            gates(row)
        );
        let code = u8::from_str_radix(&row["hex"], 16).unwrap();
        let line = |at: u8| {
            format!(
                "{},{},{},{}\n",
                at >> 2,
                at >> 1 & 1,
                at & 1,
                code >> (7 - at) & 1
            )
        };
        sandbox.write(
            "v.csv",
            format!("x1,x2,x3,f\n{}", (0..8).map(line).collect::<String>()),
        );
        let has_clock = sandbox.read(&file).contains("phi");
        let phase = if has_clock { "--phase phi" } else { "" };
        sandbox
            .run(&format!("sim {file} --vectors v.csv --alternating {phase}"))
            .exits(0);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn iscas_85_circuits_become_self_checking() {
    let sandbox = Sandbox::new();
    for (circuit, basis) in [
        ("c17", "nor"),
        ("c432", "nand"),
        ("c499", "majority"),
        ("c880", "nor"),
        ("c1908", "minority"),
        ("c6288", "nand"),
    ] {
        let line = format!(
            "synth self-checking $CORPUS/iscas85/{circuit}.bench --basis {basis} -o out.bench"
        );
        assert_eq!(sandbox.json(&line)["self_checking"], true, "{circuit}");
        sandbox.run("check out.bench --phase phi").exits(0);
    }
}

const HOLD: &str = "INPUT(a)\nOUTPUT(f)\nq = DFF(q; 1)\nf = AND(a, q)\n";

#[test]
fn constants_take_the_fewest_gates() {
    let sandbox = Sandbox::new();
    for (function, gates) in [
        ("--expr f=0", 3),
        ("--expr f=1", 2),
        ("--expr f=0 --basis nor", 2),
        ("--expr f=1 --basis nor", 3),
        ("--expr f=1 --expr g=!a", 2),
    ] {
        let report = sandbox.json(&format!("synth smallest {function} --inputs a -o o.bench"));
        assert_eq!(report["circuit"]["gates"], gates, "{function}");
    }
}

#[test]
fn a_dropped_input_or_flip_flop_falls_short() {
    let sandbox = Sandbox::new();
    sandbox.write("free.pla", ".i 2\n.o 1\n.type fr\n11 1\n00 0\n.e\n");
    sandbox.write(
        "dead.bench",
        "INPUT(a)\nOUTPUT(f)\nf = NOT(a)\nq = DFF(a)\n",
    );
    sandbox.write("idle.bench", format!("INPUT(b)\n{HOLD}"));
    for (line, exit) in [
        ("self-checking free.pla", 1),
        ("machine dead.bench --alternating", 1),
        ("machine idle.bench --alternating", 0),
    ] {
        let run = sandbox.run(&format!("synth {line} --effort 1 -o o.bench --json"));
        let report = run.exits(exit).json();
        assert_eq!(report["self_checking"], false);
        assert_eq!(report["output"], "o.bench");
    }
}

#[test]
fn dualize_keeps_the_name_of_a_port_that_is_an_alias() {
    let sandbox = Sandbox::new();
    let ports = "input a, input b, output y, output w, output y_0";
    let body = "assign y = a & b; assign w = a; assign y_0 = b;";
    sandbox.write("w.v", format!("module t({ports});\n{body}\nendmodule\n"));
    sandbox.json("synth dualize w.v -o o.bench");
    let text = sandbox.read("o.bench");
    assert!(
        text.contains("OUTPUT(y)\nOUTPUT(w)\nOUTPUT(y_0)\n"),
        "{text}"
    );
}

#[test]
fn tests_name_the_ports_as_the_netlist_does() {
    let sandbox = Sandbox::new();
    let ports = ".inputs a(0) b*\n.outputs f(0)";
    let table = ".names a(0) b* f(0)\n10 1\n01 1";
    sandbox.write("n.blif", format!(".model t\n{ports}\n{table}\n.end\n"));
    for file in ["o.bench", "o.v", "o.spice"] {
        sandbox.json(&format!("synth bts n.blif -o {file} --tests t.csv"));
        sandbox.run(&format!("sim {file} --vectors t.csv")).exits(0);
    }
}

#[test]
fn the_dormant_faults_are_those_that_a_long_run_never_sees() {
    let sandbox = Sandbox::new();
    for source in [
        HOLD,
        "INPUT(a)\nINPUT(f_before)\nOUTPUT(f)\nq = DFF(f)\nf = AND(a, f_before, n)\nn = NOT(q)\n",
        "INPUT(a)\nINPUT(b)\nOUTPUT(f)\nf = AND(a, b)\nq = DFF(a)\n",
        "INPUT(a)\nOUTPUT(f)\nn = NOT(a)\nf = AND(a, n)\n",
    ] {
        sandbox.write("in.bench", source);
        let run = sandbox.run("synth machine in.bench --checker --effort 1 -o m.bench --json");
        let report = run.json();
        sandbox.json("sim m.bench --random 500 --alternating --phase phi --alarm ok0:ok1@2 --faults-csv f.csv");
        let mut unseen = ["safe", "unobserved"]
            .map(|class| sandbox.faults_with("f.csv", "class", class))
            .concat();
        unseen.sort();
        assert_eq!(sorted(&report["dormant"]), unseen, "{source}");
    }
}

#[test]
fn every_kind_that_drops_stored_charge_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "f.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(f)\nt = NMOS(a, b, f)\n",
    );
    for kind in ["self-checking", "smallest", "machine", "machine --checker"] {
        let run = sandbox.run(&format!("synth {kind} f.bench -o o.bench"));
        run.says(&["the result stores no charge"]);
    }
}

#[test]
fn what_is_undecided_is_null() {
    let sandbox = Sandbox::new();
    for kind in ["smallest", "machine --exact"] {
        let line = format!("synth {kind} --expr a^b^c^d --conflicts 50 -o o.bench --json");
        let report = sandbox.run(&line).exits(3).json();
        assert_eq!(
            report.get("circuit"),
            Some(&serde_json::Value::Null),
            "{report}"
        );
    }
    let line = "synth machine netlists/reynolds/ex3_1.kiss2 --checker --effort 0 --time-limit 0.000001 -o o.bench";
    let report = sandbox.run(&format!("{line} --json")).exits(3).json();
    let text = sandbox.run(line).stdout;
    for key in ["untestable", "dormant"] {
        assert_eq!(report.get(key), Some(&serde_json::Value::Null), "{report}");
        assert!(text.contains(&format!("{key:<15} undecided")), "{text}");
    }
}

#[test]
fn own_modules_are_written_as_cells_that_check_proves_again() {
    let sandbox = Sandbox::new();
    let line = "synth self-checking netlists/adder.bench";
    let modules = "--primitive m=maj(a,b,!c) --primitive n=!a";
    assert_eq!(
        sandbox.json(&format!("{line} {modules} -o own.v"))["self_checking"],
        true
    );
    sandbox.json("check own.v");
    sandbox.json("check own.v --equals netlists/adder.bench");
    let types = sandbox.json("info own.v")["gate_types"].clone();
    assert!(
        types
            .as_object()
            .unwrap()
            .keys()
            .all(|it| it == "m" || it == "n")
    );
    for (options, cause) in [
        ("--primitive maj(a,b,c) -o out.v", "none can invert"),
        ("--primitive a&b --primitive !a -o out.v", "not self-dual"),
        ("--primitive min(a,b,c) -o out.bench", "must end in .v"),
        ("--basis and-or --exact -o out.v", "--exact"),
        ("--basis and-or --max-fanin 2 -o out.v", "--max-fanin"),
    ] {
        sandbox.refuses(&format!("{line} {options}"), &[cause]);
    }
}
