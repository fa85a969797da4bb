//! `altsim diagnose`.

use std::collections::BTreeSet;

use serde_json::Value;

use crate::harness::Sandbox;

const HU: &str = "diagnose netlists/hu/fig50.bench";

fn exact(result: &Value) -> Vec<&str> {
    let candidates = result["candidates"].as_array().unwrap();
    assert!(candidates.is_sorted_by(|a, b| a["score"].as_f64() >= b["score"].as_f64()));
    let exact = candidates.iter().filter(|each| each["exact"] == true);
    exact.map(|each| each["fault"].as_str().unwrap()).collect()
}

/// Writes `observed.csv`: what the netlist gives for `stimulus` once some of its text is replaced.
fn observe(sandbox: &Sandbox, netlist: &str, changes: &[(&str, &str)], stimulus: &str) {
    let mut text = sandbox.read(netlist);
    for (old, new) in changes {
        assert!(text.contains(old), "{old}");
        text = text.replace(old, new);
    }
    sandbox.write("part.bench", text);
    sandbox.json(&format!(
        "sim part.bench {stimulus} --write-vectors observed.csv"
    ));
}

#[test]
fn hus_response_locates_cell_d() {
    let sandbox = Sandbox::new();
    let file = "netlists/hu/fig50_observed.csv";
    let column = |name| sandbox.column(file, name);
    assert_eq!([column("x"), column("G")], ["00011101000", "XX001001100"]);
    let result = sandbox.json(&format!("{HU} --observed {file} --faults-csv found.csv"));
    let found: BTreeSet<&str> = exact(&result).into_iter().collect();
    let expected = ["D/sa0", "x->D:1/sa1", "x1->f1:1/sa0", "f1/sa0"];
    assert_eq!(found, expected.into());
    assert_eq!(result["candidates"][0]["score"], 1.0);
    assert_eq!(result["failing_bits"], 1);
    assert_eq!(sandbox.faults("found.csv")["D/sa0"]["exact"], "true");
    let text = sandbox
        .run(&format!("{HU} --observed {file}"))
        .exits(0)
        .stdout;
    assert!(
        text.contains("first at vector 7") && text.contains("exact: 4 faults"),
        "{text}"
    );
}

#[test]
fn hus_twelve_cell_faults_give_ten_responses() {
    let sandbox = Sandbox::new();
    let cells = "BCDEFG".chars().map(|cell| format!("{cell}/sa0\n"));
    let cells = cells.chain("ACDEFG".chars().map(|cell| format!("{cell}/sa1\n")));
    sandbox.write("cells.txt", cells.collect::<String>());
    let line = format!("{HU} --vectors netlists/hu/fig50_observed.csv --faults cells.txt");
    sandbox.json(&format!("{line} --dictionary full.csv"));
    assert_eq!(sandbox.faults("full.csv")["D/sa0"]["response"], "7:G=0");
    // Hu reads the outputs once the register is full.
    let rows = sandbox.rows("full.csv");
    let responses = rows.iter().map(|row| {
        let bits = row["response"].split(' ');
        Vec::from_iter(bits.filter(|bit| !bit.starts_with("1:") && !bit.starts_with("2:")))
    });
    assert_eq!(
        (rows.len(), responses.collect::<BTreeSet<_>>().len()),
        (12, 10)
    );
    let result = sandbox.json(&format!("{line} --dictionary short.csv --pass-fail"));
    assert_eq!(result["dictionary"]["deviating"], 12);
    assert_eq!(sandbox.faults("short.csv")["F/sa0"]["response"], "7 8");
}

#[test]
fn two_faults_are_found_together() {
    let sandbox = Sandbox::new();
    let changes = [("D = NOT(x)", "D = gnd"), ("A = gnd", "A = vdd")];
    observe(
        &sandbox,
        "netlists/hu/fig50.bench",
        &changes,
        "--random 200",
    );
    let result = sandbox.json(&format!("{HU} --observed observed.csv --show 1"));
    assert!(exact(&result).is_empty());
    let sets = result["multiple"].as_array().unwrap();
    assert!(sets.iter().all(|set| set["exact"] == true) && !sets.is_empty());
    let listed = result["candidates"].as_array().unwrap();
    for fault in ["D/sa0", "A/sa1"] {
        assert!(listed.iter().any(|each| each["fault"] == fault), "{result}");
    }
    let alone = sandbox.json(&format!("{HU} --observed observed.csv --multiplicity 1"));
    assert_eq!(alone["multiple"], serde_json::json!([]));
}

#[test]
fn stored_charge_and_bit_flips_are_diagnosed() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "nand.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)\n",
    );
    sandbox.write(
        "open.csv",
        "a,b,y\n1,1,0\n0,1,0\n0,0,1\n0,1,1\n1,1,0\n1,0,1\n",
    );
    let result = sandbox.json("diagnose nand.bench --observed open.csv --model all");
    assert_eq!(exact(&result), ["y.p1/open"]);

    sandbox.write(
        "hold.bench",
        "INPUT(a)\nOUTPUT(q)\nq = DFF(d; 0)\nd = OR(a, q)\n",
    );
    sandbox.write("flip.csv", "a,q\n0,0\n0,0\n0,1\n0,1\n");
    let result = sandbox.json("diagnose hold.bench --observed flip.csv --model bit-flip");
    assert_eq!(exact(&result), ["q/flip@3"]);
}

#[test]
fn a_good_part_and_bad_input_are_told_plainly() {
    let sandbox = Sandbox::new();
    observe(&sandbox, "netlists/adder.bench", &[], "--exhaustive");
    let adder = "diagnose netlists/adder.bench --observed observed.csv";
    let result = sandbox.json(adder);
    assert_eq!(result["candidates"], serde_json::json!([]));
    assert_eq!(result["failing_vectors"], 0);
    sandbox.write("inputs.csv", "x\n0\n1\n");
    sandbox.write("early.csv", "x,G\n0,1\n");
    sandbox.write("empty.csv", "x,G\n");
    sandbox.write("wrong.csv", "x,G\n0,0\n0,2\n");
    for (line, cause) in [
        (format!("{HU} --observed inputs.csv"), "no output columns"),
        (format!("{HU} --observed early.csv"), "--init 0"),
        (format!("{HU} --observed empty.csv"), "no vectors"),
        (format!("{HU} --observed wrong.csv"), "wrong.csv:3"),
        (format!("{HU} --exhaustive"), "--dictionary"),
        (format!("{adder} --iddq"), "no currents"),
        (format!("{adder} --model bit-flip"), "no flip-flops"),
        (format!("{adder} --dictionary observed.csv"), "observed.csv"),
    ] {
        sandbox.refuses(&line, &[cause]);
    }
}

#[test]
fn a_slow_line_is_diagnosed_with_and_without_flip_flops() {
    let sandbox = Sandbox::new();
    let gate = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\n";
    sandbox.write("plain.bench", format!("{gate}y = AND(a, b)\n"));
    sandbox.write(
        "plain.csv",
        "a,b,y\n0,0,0\n0,1,0\n1,1,0\n1,1,1\n1,0,0\n1,1,1\n",
    );
    sandbox.write("late.bench", format!("{gate}d = AND(a, b)\ny = DFF(d)\n"));
    sandbox.write(
        "late.csv",
        "a,b,y\n0,0,X\n0,1,0\n1,1,0\n1,1,0\n1,0,1\n1,1,0\n0,0,1\n",
    );
    for name in ["plain", "late"] {
        let line = format!("diagnose {name}.bench --observed {name}.csv");
        let result = sandbox.json(&format!("{line} --model stuck-at,transition"));
        assert_eq!(exact(&result), ["a/str"]);
    }
}

#[test]
fn distinguishing_vectors_narrow_a_diagnosis() {
    let sandbox = Sandbox::new();
    let (tree, fault) = ("netlists/hu/fig50.bench", [("C = BUFF(x)", "C = gnd")]);
    sandbox.write("few.csv", "x\n1\n0\n1\n");
    observe(&sandbox, tree, &fault, "--vectors few.csv");
    let before = exact(&sandbox.json(&format!("{HU} --observed observed.csv"))).len();
    let line = format!("atpg {tree} -o more.csv --distinguish --observed observed.csv");
    let result = sandbox.json(&line);
    assert!(result["distinguish"]["added"].as_u64() > Some(0));
    let inputs: String = (sandbox
        .rows("more.csv")
        .iter()
        .map(|row| row["x"].clone() + "\n"))
    .collect();
    assert!(inputs.starts_with("1\n0\n1\n"));
    sandbox.write("inputs.txt", inputs);
    observe(&sandbox, tree, &fault, "--vectors inputs.txt");
    let result = sandbox.json(&format!("{HU} --observed observed.csv"));
    assert!(
        exact(&result).contains(&"C/sa0") && exact(&result).len() == 6 && before == 18,
        "{result}"
    );
}

#[test]
fn distinguishing_tests_resolve_as_well_as_all_vectors() {
    let sandbox = Sandbox::new();
    sandbox.write("nands.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NAND(a, b)\np = NAND(a, n)\nq = NAND(b, n)\ny = NAND(p, q)\n");
    for (netlist, has_proofs) in [
        ("nands.bench", true),
        ("netlists/reynolds/ex6_1_nand.bench", false),
    ] {
        let result = sandbox.json(&format!("atpg {netlist} -o tests.csv --distinguish"));
        let proofs = result["distinguish"]["indistinguishable"]
            .as_array()
            .unwrap();
        assert!(!has_proofs || !proofs.is_empty());
        let resolution = |stimulus| {
            let line = format!("diagnose {netlist} {stimulus} --dictionary dictionary.csv");
            sandbox.json(&line)["dictionary"].clone()
        };
        assert_eq!(
            resolution("--vectors tests.csv"),
            resolution("--exhaustive")
        );
        sandbox.json(&format!(
            "sim {netlist} --vectors tests.csv --min-coverage 1"
        ));
    }
    let line = "atpg nands.bench -o tests.csv --distinguish --alternating";
    sandbox.refuses(line, &["--alternating"]);
}
