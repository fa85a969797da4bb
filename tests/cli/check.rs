//! `altsim check` and `altsim synth dualize`.

use serde_json::{Value, json};

use crate::harness::{Sandbox, project_file};

const TWO_RAIL: &str =
    "check netlists/two_rail_checker.bench --input-code two-rail --output-code two-rail";

fn verdicts(summary: &Value) -> [Option<bool>; 4] {
    ["self_dual", "fault_secure", "self_testing", "self_checking"].map(|key| summary[key].as_bool())
}

/// The expected values come from brute force on a separate model.
#[test]
fn reynolds_examples_give_their_expected_values() {
    let expected = std::fs::read(project_file("tests/data/reynolds/expected.json")).unwrap();
    let expected: Value = serde_json::from_slice(&expected).unwrap();
    let sandbox = Sandbox::new();
    for (file, expected) in expected.as_object().unwrap() {
        sandbox.write("c.bench", std::fs::read(project_file(file)).unwrap());
        let run = sandbox.run("check c.bench --json --faults-csv f.csv");
        let (summary, faults) = (run.json(), sandbox.faults("f.csv"));
        assert_eq!(faults.len(), expected["faults"], "{file}");
        assert_eq!(summary["self_dual"], expected["self_dual"], "{file}");
        let Some(escapes) = expected["escapes"].as_object() else {
            run.exits(1);
            continue;
        };
        let untestable = faults
            .keys()
            .filter(|&name| faults[name]["status"] == "untestable");
        let untestable: Vec<_> = untestable.collect();
        assert_eq!(json!(untestable), expected["untestable"], "{file}");
        for (name, row) in &faults {
            let found = &row["escape_vector"];
            let complement: String = found
                .chars()
                .map(|bit| if bit == '0' { '1' } else { '0' })
                .collect();
            let pairs = escapes.get(name).and_then(Value::as_array);
            let is_among = |pairs: &Vec<Value>| pairs.contains(&json!(found.min(&complement)));
            assert!(pairs.map_or(found.is_empty(), is_among), "{file}: {row:?}");
        }
        let alone = summary["outputs_alone"].as_array().unwrap();
        if !alone.is_empty() {
            let is_insecure = alone.iter().any(|output| output["fault_secure"] == false);
            assert_eq!(is_insecure, expected["insecure_alone"], "{file}");
        }
        let (secure, tested) = (escapes.is_empty(), untestable.is_empty());
        assert_eq!(
            verdicts(&summary),
            [true, secure, tested, secure && tested].map(Some),
            "{file}"
        );
        run.exits(i32::from(!(secure && tested)));
    }
}

#[test]
fn each_output_is_judged_alone_on_the_faults_that_reach_it() {
    let sandbox = Sandbox::new();
    // A stuck `t` only inverts `y`. No fault of `y` has a path to `z` or `m`.
    sandbox.write(
        "c.bench",
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(m)\nt = XOR(a, b)\n\
         y = XOR(t, c)\nu = AND(t, c)\nv = AND(a, b)\nz = OR(u, v)\nm = MAJ(a, b, c)\n",
    );
    let result = sandbox.run("check c.bench --json").json();
    let alone = result["outputs_alone"].as_array().unwrap();
    let column = |key: &str| json!(alone.iter().map(|one| &one[key]).collect::<Vec<_>>());
    assert_eq!(column("self_testing"), json!([false, true, true]));
    assert_eq!(column("self_checking"), json!([false, true, true]));
    assert_eq!(column("never_flagged"), json!(["t->y:1/sa0", null, null]));
    let run = sandbox.run("check c.bench");
    run.prints(&["not self-testing if watched alone: `y`"]);
}

#[test]
fn an_escape_reads_like_a_compiler_error() {
    let run = Sandbox::new()
        .run("check netlists/reynolds/ex2_2_adder.bench --phase cin")
        .exits(1);
    let expected = "\
error: `e/sa0` escapes: every output alternates, but `S` is wrong
  --> netlists/reynolds/ex2_2_adder.bench:13
   |
13 | e = OR(p, q)
   |
   = input:     000/111 (cin, a, b)
   = good:      00/11 (S, C)
   = faulty:    10/01
   = reason:    it acts in both periods, along two paths of unequal inversion parity
   = period 1:  e -> ne -> s1 -> S (1 inversion)
   = period 2:  e -> s2 -> S (0 inversions)
";
    run.prints(&[expected]);
}

#[test]
fn other_failures_give_their_own_reasons() {
    let sandbox = Sandbox::new();
    let check = |rest: &str| {
        sandbox
            .run(&format!("check netlists/reynolds/{rest}"))
            .exits(1)
    };
    check("xor_2_4_2_8_2_9_cor2_1.bench")
        .prints(&["the XOR gate `y` inverts", "nothing ever flags it"]);
    check("ex2_1_as_printed.bench").prints(&["not self-dual", "altsim synth self-checking"]);
    check("thm2_6_xor3.bench --unidirectional").prints(&["the multiple fault", "escapes"]);
    check("ch4_xor5.bench --checker").prints(&["not code-disjoint"]);
    let redundant = check("redundant_2_4_2_5_2_6.bench").prints(&["redundant faults"]);
    assert!(!redundant.stdout.contains("escape"), "{}", redundant.stdout);
}

#[test]
fn an_inverter_free_network_withstands_unidirectional_faults() {
    let sandbox = Sandbox::new();
    sandbox.add_data("reynolds/fig2_4c.bench", "c.bench");
    let summary = sandbox.json("check c.bench --unidirectional");
    assert_eq!(summary["multiple"]["self_testing"], true);
    let summary = sandbox
        .run("check c.bench --multiplicity 2 --json")
        .exits(1)
        .json();
    assert_eq!(summary["multiple"]["escape"].as_array().unwrap().len(), 2);
}

#[test]
fn an_escape_on_one_pair_in_2_to_the_40_is_found() {
    let sandbox = Sandbox::new();
    let inputs = (0..40).map(|i| format!("INPUT(x{i})\nd{i} = XOR(x{i}, phi)\n"));
    let pins: Vec<String> = (0..40).map(|i| format!("d{i}")).collect();
    let rest = format!(
        "INPUT(phi)\nOUTPUT(y)\nt = AND({})\ny = XOR(t, phi)\n",
        pins.join(", ")
    );
    sandbox.write("c.bench", inputs.collect::<String>() + &rest);
    sandbox
        .run("check c.bench --phase phi --faults-csv f.csv")
        .exits(1);
    assert_eq!(
        sandbox.faults("f.csv")["t/sa0"]["escape_vector"],
        "1".repeat(40) + "0"
    );
}

#[test]
fn transistor_witnesses_replay_in_sim_on_any_number_of_threads() {
    let sandbox = Sandbox::new();
    let design = "netlists/reynolds/ex2_2_adder.bench --model stuck-open";
    for threads in [1, 3] {
        sandbox
            .run(&format!(
                "check {design} --threads {threads} --faults-csv {threads}.csv"
            ))
            .exits(1);
    }
    assert_eq!(sandbox.read("1.csv"), sandbox.read("3.csv"));
    let faults = sandbox.faults("1.csv");
    assert!(
        faults
            .values()
            .any(|row| row["escape_vector"].contains(' '))
    );
    for (name, row) in faults
        .iter()
        .filter(|(_, row)| row["escape_stored"].is_empty())
    {
        for (witness, column) in [("test", "first"), ("escape_vector", "escape")] {
            if !row[witness].is_empty() {
                sandbox.write("v.txt", row[witness].replace(' ', "\n"));
                sandbox.json(&format!(
                    "sim {design} --alternating --vectors v.txt --faults-csv s.csv"
                ));
                assert_ne!(sandbox.faults("s.csv")[name][column], "", "{row:?}");
            }
        }
    }
}

#[test]
fn a_pass_tree_is_secure_and_misses_half_its_stuck_ons() {
    let sandbox = Sandbox::new();
    let line = "check netlists/pass_majority.bench --model";
    assert_eq!(
        verdicts(&sandbox.json(&format!("{line} stuck-open"))),
        [Some(true); 4]
    );
    let summary = sandbox
        .run(&format!("{line} stuck-on --json"))
        .exits(1)
        .json();
    assert_eq!(summary["fault_secure"], true);
    assert_eq!(summary["faults"]["untestable"], 3);
}

#[test]
fn a_parity_tree_flags_every_stuck_transistor() {
    let sandbox = Sandbox::new();
    sandbox.add_data("feizi/parity3_selfdual.bench", "c.bench");
    // Under shared charge, one pair from power-up is too few for four of the six opens.
    for (charge, longer) in [("keep", 0), ("share", 4)] {
        let options = "--model stuck-open,stuck-on --faults-csv f.csv --json";
        let result = sandbox
            .run(&format!("check c.bench --charge {charge} {options}"))
            .json();
        assert_eq!(result["fault_secure"], true);
        let faults = sandbox.faults("f.csv");
        let is_late = |name: &&String| faults[*name]["first"] != "1";
        assert_eq!(faults.keys().filter(is_late).count(), longer, "{faults:?}");
    }
}

#[test]
fn a_checker_is_proved_and_its_unexercised_faults_are_named() {
    let sandbox = Sandbox::new();
    assert_eq!(
        sandbox.json(&format!("{TWO_RAIL} --checker"))["code_disjoint"],
        true
    );
    let starved = format!("{TWO_RAIL} --checker --arriving netlists/two_rail_arriving.csv");
    sandbox
        .run(&starved)
        .exits(1)
        .prints(&["is never exercised"]);
    let summary = sandbox.run(&format!("{starved} --json")).json();
    assert_eq!(
        [&summary["code_disjoint"], &summary["fault_secure"]],
        [true, true]
    );
    // No arriving word has both a and b at 1.
    assert!(
        summary["never_flagged"]
            .as_array()
            .unwrap()
            .contains(&json!("u1/sa0"))
    );

    sandbox.write("out.csv", "zn,z\n0,1\n1,0\n");
    let listed =
        "check netlists/two_rail_checker.bench --input-code netlists/two_rail_arriving.csv";
    let same = sandbox
        .run(&format!("{listed} --output-code out.csv --json"))
        .exits(1)
        .json();
    assert_eq!(same["redundant"], summary["never_flagged"]);
}

#[test]
fn a_limit_is_undecided_and_never_a_pass() {
    let run = Sandbox::new()
        .run("check netlists/adder.bench --time-limit 0 --json")
        .exits(3);
    assert_eq!(run.json()["self_checking"], Value::Null);
}

#[test]
fn bad_requests_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("ff.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n");
    sandbox.write("bad.txt", "110101\n");
    for (line, complaint) in [
        (
            "check netlists/adder.bench --phase clock",
            "no input `clock`",
        ),
        (
            "check netlists/adder.bench --output-code gray",
            "neither a file nor a code",
        ),
        (
            "check netlists/adder.bench --input-code two-rail --output-code any",
            "has 3 inputs",
        ),
        (
            "check netlists/adder.bench --output-code 1-of-3",
            "has 2 outputs",
        ),
        (
            "check netlists/adder.bench --input-code any --output-code alternating",
            "alternating inputs",
        ),
        ("check netlists/adder.bench --robust", "--robust"),
        ("check netlists/adder.bench --time-limit soon", "seconds"),
        (
            "check netlists/adder.bench --faults-csv netlists/adder.bench",
            "adder.bench",
        ),
        (
            &format!("{TWO_RAIL} --arriving bad.txt"),
            "110101 is not in the input code",
        ),
        ("synth dualize ff.bench -o out.bench", "ff.bench:3"),
    ] {
        sandbox.refuses(line, &[complaint]);
    }
}

#[test]
fn dualize_keeps_the_ports_and_adds_a_clock_only_where_needed() {
    let sandbox = Sandbox::new();
    let ports = |file: &str| -> Vec<String> {
        let text = sandbox.read(file);
        text.lines()
            .filter(|line| line.contains("PUT("))
            .map(str::to_owned)
            .collect()
    };
    sandbox.write(
        "c.bench",
        "INPUT(b)\nINPUT(a)\nOUTPUT(y)\nOUTPUT(n)\nn = NOT(b)\nphi = NOT(a)\ny = XOR(phi, b)\n",
    );
    let summary = sandbox.json("synth dualize c.bench -o d.bench");
    assert_eq!(
        [&summary["equivalent"], &summary["self_dual"]],
        [true, true]
    );
    assert_eq!(
        ports("d.bench"),
        [
            "INPUT(b)",
            "INPUT(a)",
            "INPUT(phi)",
            "OUTPUT(y)",
            "OUTPUT(n)"
        ]
    );
    assert_eq!(
        verdicts(&sandbox.json("check d.bench --phase phi")),
        [Some(true); 4]
    );

    sandbox.json("synth dualize netlists/adder.bench -o same.bench");
    assert_eq!(ports("same.bench"), ports("netlists/adder.bench"));
}

#[test]
#[ignore = "needs the corpus"]
fn dualized_benchmarks_are_decided() {
    let sandbox = Sandbox::new();
    for name in ["c432", "c880"] {
        sandbox.json(&format!(
            "synth dualize $CORPUS/iscas85/{name}.bench -o d.bench"
        ));
        let summary = sandbox.run("check d.bench --json").json();
        assert_eq!(summary["undecided"], json!([]));
        assert_eq!(summary["fault_secure"], true);
    }
}
