//! `altsim atpg`.

use serde_json::Value;

use crate::harness::Sandbox;

/// `z` is 0 whatever the inputs.
const REDUNDANT: &str = "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\n\
    n = NOT(a)\nz = AND(a, n)\np = AND(b, c)\ny = OR(z, p)\n";

/// `t1` open has tests, but none that survives every skew (a counterexample to Feizi 1985).
const NO_ROBUST_TEST: &str = "INPUT(x3)\nINPUT(x2)\nINPUT(x1)\nOUTPUT(f1)\nOUTPUT(f2)\n\
    x1n = NOT(x1)\nx2n = NOT(x2)\nx3n = NOT(x3)\n\
    t1 = NMOS(x3, GND, f1)\nt2 = NMOS(x2, GND, m1)\nt3 = NMOS(x2n, x1n, m1)\n\
    t4 = NMOS(x3n, m1, f1)\nt5 = NMOS(x3, m1, f2)\nt6 = NMOS(x3n, GND, f2)\n";

const SPARE_INPUT: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NOT(a)\n";

pub const COUNTER: &str = "INPUT(on)\nOUTPUT(top)\nlow = DFF(flip)\nhigh = DFF(next)\n\
    flip = XOR(on, low)\ncarry = AND(on, low)\nnext = XOR(carry, high)\ntop = AND(carry, high)\n";

/// Generates `t.csv` and `f.csv`, and checks that `sim` finds in the file what `atpg` said.
#[track_caller]
fn generate(sandbox: &Sandbox, shared: &str, own: &str) -> Value {
    let json = sandbox.json(&format!("atpg {shared} {own} -o t.csv --faults-csv f.csv"));
    let replay = sandbox.json(&format!("sim {shared} --vectors t.csv --faults-csv s.csv"));
    assert_eq!(json["vectors"], replay["vectors"]);
    assert_eq!(json["faults"]["aborted"], 0);
    let [said, found] = ["f.csv", "s.csv"].map(|file| {
        let rows = sandbox.rows(file).into_iter();
        rows.map(|row| row["first"].clone()).collect::<Vec<_>>()
    });
    assert_eq!(said, found);
    assert_eq!(json["faults"]["detected"], replay["faults"]["detected"]);
    json
}

#[test]
fn redundant_faults_are_proved_and_the_rest_detected() {
    let sandbox = Sandbox::new();
    sandbox.write("r.bench", REDUNDANT);
    let json = generate(&sandbox, "r.bench", "");
    assert_eq!(json["test_coverage"], 100.0);
    assert_eq!(json["vectors"], 3);
    let untestable = [
        "a->n:1/sa1",
        "a->z:1/sa0",
        "a/sa0",
        "a/sa1",
        "n/sa0",
        "z/sa0",
    ];
    assert_eq!(
        sandbox.faults_with("f.csv", "status", "untestable"),
        untestable
    );
}

#[test]
fn feizi_example_has_tests_for_ten_opens_and_seven_stuck_ons() {
    let sandbox = Sandbox::new();
    for rules in ["", "--charge share", "--robust", "--robust --charge share"] {
        let design = format!("netlists/feizi_ex4_3.bench --model stuck-open,stuck-on {rules}");
        assert_eq!(generate(&sandbox, &design, "")["faults"]["detected"], 17);
        let untestable = ["t21/on", "t22/on", "t41n/on"];
        assert_eq!(
            sandbox.faults_with("f.csv", "status", "untestable"),
            untestable
        );
    }
}

#[test]
fn stuck_ons_in_cmos_need_a_current_test() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", COUNTER);
    let design = "c.bench --scan --model stuck-on";
    assert_eq!(generate(&sandbox, design, "")["faults"]["detected"], 0);
    assert_eq!(
        generate(&sandbox, &format!("{design} --iddq"), "")["coverage"],
        100.0
    );
}

#[test]
fn a_fault_with_only_non_robust_tests_is_marked() {
    let sandbox = Sandbox::new();
    sandbox.write("n.bench", NO_ROBUST_TEST);
    let json = generate(&sandbox, "n.bench --model stuck-open --robust", "");
    let row = &sandbox.faults("f.csv")["t1/open"];
    assert_eq!([&row["status"], &row["note"]], ["untestable", "non-robust"]);
    assert!(json["non_robust"].as_u64() > Some(0));
    generate(&sandbox, "n.bench --model stuck-open", "");
    assert_eq!(sandbox.faults("f.csv")["t1/open"]["status"], "detected");
}

#[test]
fn a_long_zero_path_is_avoided_or_marked() {
    let sandbox = Sandbox::new();
    let chain = "INPUT(a)\nINPUT(b)\nINPUT(s)\nOUTPUT(y)\nsn = NOT(s)\nup = NMOS(sn, VDD, y)\n\
        t1 = NMOS(s, m1, y)\nt2 = NMOS(a, m2, m1)\nt3 = NMOS(a, m3, m2)\nt4 = NMOS(a, m4, m3)\n\
        t5 = NMOS(a, GND, m4)\n";
    sandbox.write("long.bench", chain);
    assert_eq!(
        generate(&sandbox, "long.bench --model stuck-on", "")["long_zero_path"],
        1
    );
    assert_eq!(sandbox.faults("f.csv")["t1/on"]["note"], "long-zero-path");

    sandbox.write("both.bench", format!("{chain}short = NMOS(b, GND, m1)\n"));
    sandbox.write("only.txt", "t1/on");
    for seed in 1..=6 {
        let json = generate(
            &sandbox,
            "both.bench --faults only.txt",
            &format!("--seed {seed}"),
        );
        assert_eq!(json["long_zero_path"], 0);
        assert!(
            sandbox
                .rows("t.csv")
                .iter()
                .any(|row| row["b"] == "1" && row["s"] == "0")
        );
    }
}

#[test]
fn alternating_pairs_flag_what_any_pair_can() {
    let sandbox = Sandbox::new();
    let design = "netlists/adder.bench --alternating";
    let all = sandbox.json(&format!("sim {design} --exhaustive"));
    assert_eq!(
        generate(&sandbox, design, "")["faults"]["detected"],
        all["faults"]["detected"]
    );
    sandbox.write("r.bench", REDUNDANT);
    let run = sandbox.run("atpg r.bench --alternating -o r.csv");
    run.exits(1).says(&["alternate", "in both periods"]);
    assert!(!sandbox.path("r.csv").exists());
}

#[test]
fn options_shape_the_vectors() {
    let sandbox = Sandbox::new();
    sandbox.write("r.bench", REDUNDANT);
    generate(&sandbox, "r.bench", "--constrain b=1 --keep-x");
    assert!(sandbox.rows("t.csv").iter().all(|row| row["b"] == "1"));
    assert_eq!(sandbox.faults("f.csv")["b/sa1"]["status"], "untestable");

    sandbox.write("only.txt", "p/sa0");
    sandbox.write(
        "w.bench",
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(p)\nOUTPUT(a)\np = AND(b, c)",
    );
    generate(&sandbox, "w.bench --faults only.txt", "--keep-x");
    assert!(sandbox.read("t.csv").ends_with("\nX,1,1,1,X\n"));

    generate(&sandbox, "r.bench", "--n-detect 3");
    let faults = sandbox.faults("f.csv");
    assert_eq!(
        [
            &faults["y/sa1"]["detections"],
            &faults["y/sa0"]["detections"]
        ],
        ["3", "2"]
    );
}

#[test]
fn given_vectors_are_topped_up_or_shrunk() {
    let sandbox = Sandbox::new();
    sandbox.write("r.bench", REDUNDANT);
    sandbox.write("few.txt", "000\n011\n");
    assert_eq!(
        generate(&sandbox, "r.bench", "--top-up few.txt")["vectors"],
        4
    );
    assert!(
        sandbox
            .read("t.csv")
            .starts_with("a,b,c,y\n0,0,0,0\n0,1,1,1\n")
    );

    sandbox.json("sim r.bench --random 300 --write-vectors many.csv");
    assert_eq!(
        generate(&sandbox, "r.bench", "--top-up many.csv --compact-only")["vectors"],
        3
    );

    sandbox.write("wrong.csv", "a,b,c,y\n0,1,1,0\n");
    sandbox
        .run("atpg r.bench --top-up wrong.csv -o t.csv")
        .exits(1)
        .says(&["wrong.csv:2"]);
}

#[test]
fn a_limit_leaves_faults_aborted() {
    let sandbox = Sandbox::new();
    sandbox.write("r.bench", REDUNDANT);
    let json = sandbox
        .run("atpg r.bench -o t.csv --time-limit 0 --json")
        .exits(3)
        .json();
    assert!(json["faults"]["aborted"].as_u64() > Some(0));
    sandbox.run("sim r.bench --vectors t.csv").exits(0);
}

#[test]
fn no_formula_is_built_after_the_time_limit() {
    let sandbox = Sandbox::new();
    // The formula alone, with no search, proves that the faults of `b` have no test.
    sandbox.write("s.bench", SPARE_INPUT);
    assert_eq!(generate(&sandbox, "s.bench", "")["faults"]["untestable"], 2);
    let run = sandbox.run("atpg s.bench -o t.csv --time-limit 0 --json");
    assert_eq!(run.exits(3).json()["faults"]["untestable"], 0);
}

/// The rows of `t.csv`, sorted.
fn sorted_rows(sandbox: &Sandbox) -> Vec<String> {
    let file = sandbox.read("t.csv");
    let mut rows: Vec<String> = file.lines().skip(1).map(String::from).collect();
    rows.sort();
    rows
}

#[test]
fn alternating_rows_keep_the_outputs_that_show_faults() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "n.bench",
        format!("{SPARE_INPUT}INPUT(c)\nOUTPUT(z)\nz = NOT(c)\n"),
    );
    for model in ["stuck-at", "all"] {
        generate(
            &sandbox,
            &format!("n.bench --alternating --model {model}"),
            "--keep-x",
        );
        let rows = sandbox.rows("t.csv");
        for output in ["y", "z"] {
            assert!(rows.iter().any(|row| row[output] != "X"), "{rows:?}");
        }
    }
    sandbox.write("only.txt", "y/sa0");
    generate(
        &sandbox,
        "n.bench --alternating --faults only.txt",
        "--keep-x",
    );
    let row = &sandbox.rows("t.csv")[0];
    assert_eq!([&row["y"] == "X", &row["z"] == "X"], [false, true]);
}

#[test]
fn only_different_vectors_count_as_detections() {
    let sandbox = Sandbox::new();
    let all = ["0,0,1", "0,1,1", "1,0,0", "1,1,0"];
    sandbox.write("s.bench", SPARE_INPUT);
    generate(&sandbox, "s.bench", "--n-detect 2 --keep-x");
    assert_eq!(sorted_rows(&sandbox), all);

    sandbox.write("twice.txt", "00\n00\n10\n10\n");
    generate(&sandbox, "s.bench", "--n-detect 2 --top-up twice.txt");
    assert!(
        sandbox
            .read("t.csv")
            .starts_with("a,b,y\n0,0,1\n0,0,1\n1,0,0\n1,0,0\n")
    );
    assert_eq!(
        sorted_rows(&sandbox),
        [0, 0, 1, 2, 2, 3].map(|row| all[row])
    );

    sandbox.write("more.txt", "00\n00\n10\n10\n01\n11\n");
    generate(
        &sandbox,
        "s.bench",
        "--n-detect 2 --top-up more.txt --compact-only",
    );
    assert_eq!(sorted_rows(&sandbox), all);

    sandbox.write("w.bench", format!("{SPARE_INPUT}INPUT(c)\n"));
    generate(&sandbox, "w.bench", "--n-detect 2 --keep-x");
    assert!(sandbox.read("t.csv").contains('X'));
}

#[test]
fn bad_usage_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "s.bench",
        format!("{COUNTER}OUTPUT(y)\nt = NMOS(low, on, y)\n"),
    );
    let refused = sandbox
        .run("atpg s.bench -o t.csv --testbench t.v")
        .exits(2);
    refused.says(&["--testbench needs --scan"]);
    sandbox.write("r.bench", REDUNDANT);
    for (options, cause) in [
        ("-o t.csv --constrain q=1", "no input"),
        ("-o t.csv --constrain a=2", "NET=0 or NET=1"),
        ("-o t.csv --constrain a=0,a=1", "both 0 and 1"),
        ("-o t.csv --compact-only", "--top-up"),
        ("-o r.bench", "r.bench"),
    ] {
        sandbox.refuses(&format!("atpg r.bench {options}"), &[cause]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_file_depends_on_the_seed_alone() {
    let sandbox = Sandbox::new();
    for design in ["c2670.bench", "c880.bench --model all --robust"] {
        let file = |options: &str| {
            sandbox.json(&format!("atpg $CORPUS/iscas85/{design} -o t.csv {options}"));
            sandbox.read("t.csv")
        };
        let first = file("--threads 1");
        assert_eq!(first, file("--threads 3 --simd portable"));
        assert_ne!(first, file("--seed 2 --effort low"));
    }
}

#[test]
#[ignore = "needs the corpus"]
fn benchmarks_have_their_known_redundant_faults() {
    let sandbox = Sandbox::new();
    for (name, redundant) in [
        ("iscas85/c432", 4),
        ("iscas85/c499", 8),
        ("iscas85/c880", 0),
        ("iscas85/c1355", 8),
        ("iscas85/c1908", 9),
        ("iscas85/c2670", 117),
        ("iscas85/c3540", 137),
        ("iscas85/c5315", 59),
        ("iscas85/c6288", 34),
        ("iscas85/c7552", 131),
        ("iscas89/s38417", 165),
        ("iscas89/s38584", 1506),
        ("itc99/b14_C", 156),
        ("itc99/b15_C", 727),
    ] {
        let json = generate(
            &sandbox,
            &format!("$CORPUS/{name}.bench --scan"),
            "--effort low",
        );
        assert_eq!(json["collapsed"]["untestable"], redundant, "{name}");
    }
}
