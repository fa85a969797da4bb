//! Threshold networks: `synth threshold`, `weights` and `limiting`, and their theorems.

use serde_json::{Value, json};

use crate::harness::Sandbox;

/// `applies_as_printed`, `applies` and `holds` of Theorems 1 to 3 and the corollary.
fn theorems(sandbox: &Sandbox, netlist: &str) -> Vec<[bool; 3]> {
    let result = sandbox.json(&format!("check {netlist} --theorems"));
    let all = result["theorems"].as_array().unwrap().iter();
    let own = all.filter(|it| it["id"].as_str().unwrap().starts_with("butakov"));
    let keys = ["applies_as_printed", "applies", "holds"];
    own.map(|it| keys.map(|key| it[key] == true)).collect()
}

fn gates(sandbox: &Sandbox, name: &str) -> Vec<String> {
    let text = sandbox.read(name);
    let gates = text.lines().filter(|line| line.contains(" = "));
    gates.map(String::from).collect()
}

#[test]
fn the_adder_takes_seven_elements_and_simulation_finds_no_fault_in_them() {
    let sandbox = Sandbox::new();
    let result =
        sandbox.json("synth threshold netlists/adder.bench --tolerates 1 --stuck both -o t.bench");
    for key in ["equivalent", "tolerant", "minimal"] {
        assert_eq!(result[key], true, "{key}");
    }
    assert_eq!(result["elements"], 7);
    let gates = gates(&sandbox, "t.bench");
    assert!(gates.len() == 9 && gates.iter().all(|gate| gate.contains("= THR(")));
    sandbox.json("sim t.bench --exhaustive --faults-csv f.csv");
    let faults = sandbox.faults("f.csv");
    for name in (1..=7).flat_map(|at| [0, 1].map(|value| format!("y{at}/sa{value}"))) {
        assert_eq!(faults[&name]["status"], "undetected", "{name}");
    }
    assert_eq!(theorems(&sandbox, "t.bench")[3], [true; 3]);
}

#[test]
fn stuck_names_the_value_that_is_masked() {
    let sandbox = Sandbox::new();
    for value in [0, 1] {
        let line = format!("synth threshold --expr a^b^c --tolerates 1 --stuck {value} -o t.bench");
        assert_eq!(sandbox.json(&line)["elements"], 4);
        sandbox.json("sim t.bench --exhaustive --faults-csv f.csv");
        let faults = sandbox.faults("f.csv");
        let status = |value| faults[&format!("y1/sa{value}")]["status"].as_str();
        assert_eq!(
            [status(value), status(1 - value)],
            ["undetected", "detected"]
        );
    }
}

#[test]
fn direct_inputs_constants_wires_and_free_points() {
    let sandbox = Sandbox::new();
    let elements = |line: &str| {
        sandbox.json(&format!("synth threshold {line} -o t.bench"))["elements"].clone()
    };
    assert_eq!(elements("--expr a^b^c --direct-inputs"), 1);
    assert_eq!(elements("--expr a&b --direct-inputs --tolerates 2"), 0);
    assert_eq!(elements("--expr a&b --tolerates 2"), 5);
    assert_eq!(elements("--minterms 1,2 --dont-cares 3"), 1);
    sandbox.write(
        "w.bench",
        "INPUT(y1)\nINPUT(b)\nOUTPUT(y1)\nOUTPUT(k)\nOUTPUT(n)\nk = vdd\nn = NOT(b)\n",
    );
    assert_eq!(elements("w.bench --tolerates 1 --stuck 1"), 2);
    assert!(
        gates(&sandbox, "t.bench")
            .iter()
            .all(|gate| gate.contains("= THR("))
    );
    sandbox.write("only.bench", "INPUT(a)\nOUTPUT(a)\n");
    assert_eq!(elements("only.bench --tolerates 1"), 0);
}

#[test]
fn faults_may_change_an_output_where_it_is_free() {
    let sandbox = Sandbox::new();
    let rows = "10 01 10 01 -0 -1 -0 01 -1 01 01 00 -0 11 11 11".split(' ');
    let rows = rows
        .enumerate()
        .map(|(at, row)| format!("{at:04b} {row}\n"));
    let text = format!(".i 4\n.o 2\n.type fr\n{}.e\n", rows.collect::<String>());
    sandbox.write("f.pla", text);
    let built = sandbox.json("synth threshold f.pla --tolerates 1 --effort low -o t.bench");
    assert_eq!(built["tolerant"], true);
    assert_eq!(built["elements"], 8);
}

#[test]
fn eight_faults_are_proved_masked() {
    let built = Sandbox::new().json("synth threshold --expr a^b --tolerates 8 -o t.bench");
    assert_eq!(built["tolerant"], true);
    assert_eq!(built["elements"], 34);
}

#[test]
fn six_inputs_get_a_proved_network_and_nine_are_refused() {
    let sandbox = Sandbox::new();
    let result = sandbox
        .json("synth threshold --expr a&b|c&d|e&g --tolerates 1 --stuck 0 --effort low -o t.bench");
    assert_eq!([&result["equivalent"], &result["tolerant"]], [true, true]);
    assert!(result["elements"].as_u64().unwrap() <= 6);
    sandbox.refuses(
        "synth threshold --inputs 9 --minterms 1 -o u.bench",
        &["9 inputs", "at most 8"],
    );
    sandbox.refuses(
        "synth threshold --expr a^b --stuck 0 -o u.bench",
        &["--tolerates"],
    );
    sandbox
        .run("synth threshold --expr a^b --tolerates 1 --time-limit 0 -o u.bench")
        .exits(3);
    assert!(!sandbox.path("u.bench").exists());
}

#[test]
fn weights_or_points_that_rule_them_out() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("synth weights --expr a&(b|c&!d)").exits(0);
    assert_eq!(run.stdout, "f = THR(4; 3*a, 2*b, c, -1*d)\n");
    let result = sandbox
        .run("synth weights --expr s=a^b --expr c=a&b --json")
        .exits(1)
        .json();
    let vectors = |side: &Value| [0, 1].map(|at| side[at]["vector"].clone());
    let [sum, carry] = [0, 1].map(|at| &result["outputs"][at]);
    assert_eq!(sum["is_threshold"], false);
    assert_eq!(
        [&sum["ones"], &sum["zeros"]].map(vectors),
        [["01", "10"], ["00", "11"]]
    );
    assert_eq!(
        [&carry["weights"], &carry["threshold"]],
        [&json!([1, 1]), &json!(2)]
    );
    // The paper's equation 13 leaves the term abc out of the carry.
    sandbox.run("synth weights --minterms 3,5,6").exits(1);
}

#[test]
fn limiting_functions_are_counted_and_listed() {
    let result = Sandbox::new().json("synth limiting --expr a^b^c --show 5");
    assert_eq!(result["outputs"][0]["count"], 12);
    assert_eq!(
        result["outputs"][0]["limiting"].as_array().unwrap().len(),
        5
    );
}

#[test]
fn theorems_2_and_3_are_swapped_as_printed() {
    let sandbox = Sandbox::new();
    let (holds, corrected_only, false_as_printed) =
        ([true; 3], [false, true, true], [true, false, false]);
    let stuck_0 = "netlists/butakov/parity_stuck0.bench";
    assert_eq!(
        theorems(&sandbox, stuck_0),
        [holds, corrected_only, false_as_printed, [false; 3]]
    );
    sandbox.write(
        "stuck1.bench",
        sandbox.read(stuck_0).replace("s = THR(2", "s = THR(3"),
    );
    assert_eq!(
        theorems(&sandbox, "stuck1.bench"),
        [holds, false_as_printed, corrected_only, [false; 3]]
    );
    let adder = theorems(&sandbox, "netlists/butakov/adder.bench");
    assert_eq!([adder[0], adder[3]], [holds; 2]);
    assert_eq!(theorems(&sandbox, "netlists/adder.bench"), [[false; 3]; 4]);
    let explained = sandbox.run("check --explain butakov-thm-2").exits(0).stdout;
    assert!(explained.contains("swapped") && explained.contains("needs instead"));
}

#[test]
fn parity_of_eight_inputs_masks_a_fault() {
    let sandbox = Sandbox::new();
    let line = "synth threshold --expr p=a^b^c^d^e^f^g^h --tolerates 1 --stuck 0 --effort low";
    let built = sandbox.json(&format!("{line} -o parity.bench"));
    assert_eq!([&built["equivalent"], &built["tolerant"]], [true, true]);
    assert!(built["lower_bound"].as_u64() >= Some(4) && built["elements"].as_u64() <= Some(16));
}
