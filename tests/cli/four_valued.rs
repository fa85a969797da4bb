//! `hazards`, `atpg --all-tests`, and `info --components` and `--difference`.

use serde_json::json;

use crate::harness::Sandbox;

const MUX: &str = "netlists/multiplexer.bench";

#[test]
fn the_consensus_term_removes_a_logic_hazard_but_no_function_hazard() {
    let sandbox = Sandbox::new();
    let found = sandbox.json(&format!("hazards {MUX} --change 111:011,110:001,110:100"));
    let entry = |vector, output, cause, from, to| {
        json!({
            "vector": vector, "output": output, "kind": "static-1", "cause": cause,
            "origin": output, "from": from, "to": to,
        })
    };
    let expected = [
        entry(2, "y", "logic", "111", "011"),
        entry(4, "y", "function", "110", "001"),
        entry(4, "z", "function", "110", "001"),
    ];
    assert_eq!(found["list"], json!(expected));
    assert_eq!([&found["changes"], &found["hazardous_changes"]], [3, 2]);
    assert_eq!(
        [
            &found["hazards"]["total"],
            &found["outputs"][0]["hazards"]["static_1"]
        ],
        [3, 2]
    );
}

#[test]
fn a_file_s_vectors_follow_each_other_or_go_in_pairs() {
    let sandbox = Sandbox::new();
    sandbox.write("v.txt", "110\n111\n011\n001\n");
    let line = format!("hazards {MUX} --vectors v.txt --max-hazards 0");
    assert!(
        sandbox
            .run(&line)
            .exits(1)
            .stdout
            .contains("1, in 1 of 3 changes")
    );
    sandbox.run(&format!("{line} --pairs")).exits(0);
}

#[test]
fn hazards_refuses_what_it_cannot_judge() {
    let sandbox = Sandbox::new();
    sandbox.write("x.txt", "110\n1X1\n");
    for (line, cause) in [
        (format!("{MUX} --vectors x.txt"), "x.txt:2"),
        (format!("{MUX} --random 1"), "two vectors"),
        (format!("{MUX} --random 3 --pairs"), "vector 4"),
        (format!("{MUX} --change 11:01"), "3 inputs"),
        (format!("{MUX} --change 110"), "110:010"),
        (
            "netlists/pass_majority.bench --random 9".into(),
            "transistor",
        ),
        ("netlists/safety/lockstep.bench --random 9".into(), "--scan"),
    ] {
        sandbox.refuses(&format!("hazards {line}"), &[cause]);
    }
    sandbox
        .run("hazards netlists/safety/lockstep.bench --random 9 --scan")
        .exits(0);
}

#[test]
fn all_tests_lists_the_cubes_of_a_fault() {
    let sandbox = Sandbox::new();
    for (fault, cubes, tests) in [
        ("s/sa0", json!(["101", "110"]), 2),
        ("y/sa0", json!(["0X1", "11X"]), 4),
        ("y/sa0 --constrain s=1", json!(["11X"]), 2),
        ("a/str", json!(["X0X 11X"]), 8),
        ("not_s.p1/open", json!(["1XX 0X1"]), 8),
        ("consensus/sa0", json!([]), 0),
    ] {
        let found = sandbox.json(&format!("atpg {MUX} -o t.csv --all-tests {fault}"));
        assert_eq!(
            (&found["cubes"], &found["tests"]),
            (&cubes, &json!(tests)),
            "{fault}"
        );
        assert_eq!(
            found["status"],
            if tests > 0 { "detected" } else { "untestable" }
        );
    }
    sandbox
        .run(&format!("atpg {MUX} -o t.csv --all-tests y/sa0"))
        .exits(0);
    assert_eq!(sandbox.read("t.csv"), "s,a,b,y,z\n0,X,1,1,1\n1,1,X,1,1\n");
}

#[test]
fn all_tests_says_what_it_cannot_do() {
    let sandbox = Sandbox::new();
    let inputs = Vec::from_iter((0..40).map(|input| format!("i{input}")));
    let ports = String::from_iter(inputs.iter().map(|input| format!("INPUT({input})\n")));
    sandbox.write(
        "parity.bench",
        format!("{ports}OUTPUT(y)\ny = XOR({})", inputs.join(", ")),
    );
    let found = sandbox
        .run("atpg parity.bench -o t.csv --all-tests y/sa0 --json")
        .exits(3)
        .json();
    assert_eq!(
        (&found["cube_count"], &found["probability"]),
        (&json!(1u64 << 39), &json!(0.5))
    );
    assert_eq!(found["tests"], 1u64 << 39);
    for (line, code, cause) in [
        (format!("{MUX} --all-tests nothing/sa0"), 2, "no fault"),
        (format!("{MUX} --all-tests y/sa0 --keep-x"), 2, "--keep-x"),
        (format!("{MUX} --max-cubes 5"), 2, "--all-tests"),
        (
            format!("{MUX} --all-tests y/sa0 --alternating"),
            1,
            "does not alternate at vector 1 (`",
        ),
        (
            "netlists/safety/lockstep.bench --all-tests rst/sa0".into(),
            2,
            "--scan",
        ),
    ] {
        sandbox
            .run(&format!("atpg -o t.csv {line}"))
            .exits(code)
            .says(&[cause]);
    }
    assert!(!sandbox.path("t.csv").exists());
}

#[test]
fn components_come_out_as_in_theorems_1_3_to_1_5() {
    let sandbox = Sandbox::new();
    let gates = "p = AND(x, y)\ns = OR(x, y)\nn = NOT(x)\nk = OR(x, n)";
    let ports = "INPUT(x)\nINPUT(y)\nOUTPUT(p)\nOUTPUT(s)\nOUTPUT(n)\nOUTPUT(k)";
    sandbox.write("g.bench", format!("{ports}\n{gates}"));
    let line = "info g.bench --components p,s,n,k --difference s:x,n:x,n:y";
    let text = sandbox.run(line).exits(0).stdout.clone();
    let expected = "
p^0 = x^0 + y^0 + ~x^* y^* + x^* ~y^*
p^1 = x^1 y^1
p^* = x^* y^* + x^* y^1 + x^1 y^*
~p^* = ~x^* ~y^* + ~x^* y^1 + x^1 ~y^*

s^0 = x^0 y^0
s^1 = x^1 + y^1 + ~x^* y^* + x^* ~y^*
s^* = x^0 y^* + x^* y^0 + x^* y^*
~s^* = x^0 ~y^* + ~x^* y^0 + ~x^* ~y^*

n^0 = x^1
n^1 = x^0
n^* = ~x^*
~n^* = x^*

k^0 = 0
k^1 = 1
k^* = 0
~k^* = 0

ds/dx = ~y
dn/dx = 1
dn/dy = 0
";
    assert!(text.ends_with(expected), "{text}");
    let found = sandbox.json(line);
    assert_eq!(found["components"]["p"]["one"], json!([["x^1", "y^1"]]));
    assert_eq!(found["differences"]["n"], json!({ "x": [[]], "y": [] }));
}

#[test]
fn sums_that_cannot_be_given_are_refused() {
    let sandbox = Sandbox::new();
    let inputs = Vec::from_iter((0..70).map(|input| format!("i{input}")));
    let ports = String::from_iter(inputs.iter().map(|input| format!("INPUT({input})\n")));
    let gate = format!("OUTPUT(y)\ny = AND({})", inputs.join(", "));
    sandbox.write("wide.bench", ports + &gate);
    let line = "info wide.bench --components y --difference y:i0 --json";
    let found = sandbox.run(line).exits(3).json();
    assert!(found["components"]["y"]["star"].is_null());
    assert_eq!(found["differences"]["y"]["i0"], json!([inputs[1..]]));
    for (line, cause) in [
        (format!("{MUX} --components s"), "no output `s`"),
        (format!("{MUX} --difference y:z"), "no input `z`"),
        (format!("{MUX} --difference y"), "y:a"),
        ("netlists/hu/fig50.bench --components G".into(), "--scan"),
        (
            "netlists/pass_majority.bench --components f".into(),
            "transistor",
        ),
    ] {
        sandbox.refuses(&format!("info {line}"), &[cause]);
    }
}

#[test]
fn every_command_that_reads_a_waveform_takes_its_scope() {
    let sandbox = Sandbox::new();
    sandbox.write("not.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)");
    sandbox.write(
        "two.vcd",
        "$scope module one $end $var wire 1 p a $end $var wire 1 q y $end $upscope $end
         $scope module two $end $var wire 1 r a $end $var wire 1 s y $end $upscope $end
         $enddefinitions $end\n#0\n0p\n1q\n0r\n0s\n#1\n1p\n0q\n1r\n#2\n",
    );
    for (command, scope) in [
        ("hazards not.bench --vectors", "one"),
        ("atpg not.bench -o t.csv --top-up", "one"),
        ("atpg not.bench -o t.csv --distinguish --observed", "two"),
        ("diagnose not.bench --observed", "two"),
    ] {
        let line = format!("{command} two.vcd");
        sandbox.refuses(&line, &["--scope"]);
        let run = sandbox.run(&format!("{line} --scope {scope}")).exits(0);
        run.says(&[&format!("the waveform is sampled in scope `{scope}`")]);
    }
}

#[test]
fn a_glitch_shows_the_loss_of_the_consensus_term() {
    let sandbox = Sandbox::new();
    let tests = &sandbox.json(&format!("hazards {MUX} --tests pairs.csv"))["tests"];
    let faults = tests["faults"].as_array().unwrap();
    let lost = faults
        .iter()
        .find(|it| it["fault"] == "consensus/sa0")
        .unwrap();
    assert_eq!([&lost["output"], &lost["vector"]], [&json!("z"), &json!(2)]);
    let good = sandbox.read(MUX);
    sandbox.write(
        "bad.bench",
        good.replace("consensus = AND(a, b)", "consensus = gnd"),
    );
    for (netlist, hazards) in [(MUX, 0), ("bad.bench", 1)] {
        sandbox.json(&format!("sim {netlist} --vectors pairs.csv"));
        let found = sandbox.json(&format!("hazards {netlist} --vectors pairs.csv --pairs"));
        assert_eq!(found["outputs"][1]["hazards"]["total"], hazards);
    }
    let none = sandbox.json("hazards netlists/adder.bench --tests none.csv");
    assert_eq!(none["tests"]["faults"], json!([]));
}
