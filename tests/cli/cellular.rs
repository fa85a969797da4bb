//! `info` on state tables, `synth cellular` and `synth recoverable`, on Hu's machines.

use serde_json::{Value, json};

use crate::harness::{Sandbox, corpus};

const FORMS: [&str; 6] = [
    "--shape matrix",
    "--shape tree",
    "--shape array --cell nand",
    "--shape array --cell majority",
    "--shape array --cell cutpoint",
    "--shape array --cell diamond",
];

/// The inputs and outputs along a walk through a complete table of one input and one output.
fn walk(sandbox: &Sandbox, machine: &str) -> Vec<[String; 2]> {
    let text = sandbox.read(&format!("netlists/hu/{machine}.kiss2"));
    let rows = text.lines().filter(|line| !line.starts_with(['.', '#']));
    let rows: Vec<Vec<&str>> = rows.map(|line| line.split(' ').collect()).collect();
    let (mut random, mut state) = (fastrand::Rng::with_seed(3), rows[0][1]);
    let mut step = |_| {
        let input = ["0", "1"][random.usize(..2)];
        let row = rows.iter().find(|row| row[..2] == [input, state]).unwrap();
        state = row[2];
        [input, row[3]].map(String::from)
    };
    (0..60).map(&mut step).collect()
}

/// Writes `walk.csv`: the `program`'s vectors, if any, then the walk with further inputs at 0.
fn write_walk(sandbox: &Sandbox, machine: &str, program: &str) {
    let mut lines = program.lines();
    let header = lines.next().unwrap_or("x0");
    let mut text = format!("{header},z0\n");
    text.extend(lines.map(|line| format!("{line},X\n")));
    let zeros = ",0".repeat(header.matches(',').count());
    let steps = walk(sandbox, machine).into_iter();
    text.extend(steps.map(|[input, output]| format!("{input}{zeros},{output}\n")));
    sandbox.write("walk.csv", text);
}

#[test]
fn info_gives_the_properties_of_the_six_machines() {
    let sandbox = Sandbox::new();
    let of_m1 = "A 01101, B 011011, C 01100, D 0110";
    let table = [
        ("M1", false, "output", 2, 2, 40, of_m1, json!([])),
        (
            "M2",
            true,
            "none",
            3,
            1,
            30,
            "A 000, B 101, C 10, D 11, E 100",
            json!([]),
        ),
        ("M3", false, "added", 2, 2, 40, of_m1, json!([])),
        ("M4", false, "output", 1, 1, 6, "none", json!([])),
        (
            "M5",
            true,
            "none",
            3,
            1,
            30,
            "A 101, C 10, D 111",
            json!(["B", "E"]),
        ),
        (
            "M6",
            false,
            "output",
            2,
            2,
            40,
            "B 01, D 010",
            json!(["A", "C"]),
        ),
    ];
    for (machine, definite, feedback, memory, m, cells, words, transient) in table {
        let path = format!("netlists/hu/{machine}.kiss2");
        let info = sandbox.json(&format!("info {path}"));
        let keys = [
            "definite",
            "finite",
            "memory",
            "matrices",
            "matrix_cells",
            "transient",
        ];
        assert_eq!(
            json!(keys.map(|key| &info[key])),
            json!([definite, feedback != "added", memory, m, cells, transient]),
            "{machine}"
        );
        assert_eq!(info["feedback"]["kind"], feedback);
        let proofs = [
            &info["feedback"]["minimal"],
            &info["matrices_minimal"],
            &info["shortest"],
        ];
        assert_eq!(proofs, [true; 3]);
        let text = sandbox.run(&format!("info {path}")).exits(0).stdout;
        assert!(text.contains(&format!("recovering  {words}\n")), "{text}");
        let built = sandbox.json(&format!("synth cellular {path} --shape matrix -o m.bench"));
        assert_eq!([&built["cells"], &built["bound"]], [cells; 2]);
    }
    let info = sandbox.json("info netlists/hu/alg3_2_example.kiss2");
    assert_eq!([&info["matrices"], &info["matrix_cells"]], [2, 126]);
}

fn minterms(equation: &Value) -> Vec<usize> {
    let covers = |term: &Value, minterm: usize| {
        let mut literals = term.as_str().unwrap().bytes().rev().enumerate();
        literals.all(|(bit, literal)| literal != b"10"[minterm >> bit & 1])
    };
    let terms = equation["terms"].as_array().unwrap();
    let all = 0..1 << equation["variables"].as_array().unwrap().len();
    all.filter(|&minterm| terms.iter().any(|term| covers(term, minterm)))
        .collect()
}

#[test]
fn equations_and_bounds_are_those_of_the_thesis() {
    let sandbox = Sandbox::new();
    let equation = |machine: &str| {
        sandbox.json(&format!("info netlists/hu/{machine}.kiss2"))["equations"][0].clone()
    };
    assert_eq!(minterms(&equation("M2")), [2, 3, 4, 5, 6, 7, 9, 10, 11]);
    let m1 = equation("M1");
    assert_eq!(
        m1["variables"],
        json!(["x0(t)", "z0(t)", "x0(t-1)", "z0(t-1)"])
    );
    assert_eq!(minterms(&m1), [0, 1, 2, 6, 8, 9, 10, 12, 13, 15]);
    for (machine, tree, tree_bound, array_bound) in [("M1", 15, 63, 50), ("M2", 15, 15, 20)] {
        let line = format!("synth cellular netlists/hu/{machine}.kiss2 -o m.bench --shape");
        let built = sandbox.json(&format!("{line} tree"));
        assert_eq!([&built["cells"], &built["bound"]], [tree, tree_bound]);
        assert_eq!(sandbox.json(&format!("{line} array"))["bound"], array_bound);
    }
}

#[test]
fn the_feedback_that_hu_chose_for_m3_gives_his_counts() {
    let sandbox = Sandbox::new();
    let rows = "0 A C 01\n1 A B 01\n- B D 00\n0 C D 11\n1 C C 11\n0 D C 10\n1 D A 10\n";
    sandbox.write("m.kiss2", format!(".i 1\n.o 2\n{rows}"));
    let equations = &sandbox.json("info m.kiss2")["equations"];
    assert_eq!(
        minterms(&equations[0]),
        [0, 1, 2, 3, 4, 5, 6, 7, 11, 12, 13, 15]
    );
    assert_eq!(minterms(&equations[1]), [0, 1, 2, 6, 8, 9, 10, 12, 13, 15]);
    let line = "synth cellular m.kiss2 -o m.bench --shape";
    let tree = sandbox.json(&format!("{line} tree"));
    assert_eq!([&tree["cells"], &tree["bound"]], [30, 126]);
    assert_eq!(sandbox.json(&format!("{line} array"))["bound"], 80);
}

#[test]
fn a_larger_fabric_says_when_it_is_in_step() {
    let sandbox = Sandbox::new();
    let line = "synth cellular netlists/hu/M2.kiss2 --shape tree --programmable -o m.bench";
    for (options, inputs) in [
        ("--delays logic", 4),
        ("--memory 4", 4),
        ("--memory 4 --delays logic", 5),
    ] {
        assert_eq!(
            sandbox.json(&format!("{line} {options}"))["in_step_after"],
            inputs
        );
    }
}

#[test]
fn states_are_split_where_no_colouring_will_do() {
    let sandbox = Sandbox::new();
    let rows = "0 A A 0\n0 B B 0\n0 C C 1\n1 A B 0\n1 B C 0\n1 C A 1\n";
    sandbox.write("netlists/hu/counter.kiss2", format!(".i 1\n.o 1\n{rows}"));
    let info = sandbox.json("info netlists/hu/counter.kiss2");
    assert_eq!(info["feedback"]["kind"], "split");
    assert!(info["feedback"]["minimal"].is_null());
    let text = sandbox.run("info netlists/hu/counter.kiss2").stdout;
    assert!(text.contains("other feedback may need less"), "{text}");
    assert!(info["feedback"]["values"].as_object().unwrap().len() > 3);
    sandbox.json("synth cellular netlists/hu/counter.kiss2 --shape array -o m.bench");
    write_walk(&sandbox, "counter", "");
    sandbox.run("sim m.bench --vectors walk.csv").exits(0);
}

#[test]
fn every_written_circuit_follows_its_table() {
    let sandbox = Sandbox::new();
    for machine in ["M1", "M2", "M3", "M4", "M5", "M6"] {
        write_walk(&sandbox, machine, "");
        for (form, delays) in FORMS
            .iter()
            .flat_map(|form| [(form, "inputs"), (form, "logic")])
        {
            let line =
                format!("synth cellular netlists/hu/{machine}.kiss2 {form} --delays {delays}");
            let built = sandbox.json(&format!("{line} -o m.bench"));
            assert_eq!(built["follows_table"], true);
            assert_eq!(
                built["from_any_state"] == true,
                ["M2", "M5"].contains(&machine)
            );
            assert!(built["cells"].as_u64() <= built["bound"].as_u64(), "{line}");
            sandbox.run("sim m.bench --vectors walk.csv").exits(0);
        }
    }
}

#[test]
fn one_fabric_takes_the_programs_of_several_machines() {
    let sandbox = Sandbox::new();
    for size in [
        "--shape tree --memory 4 --feedback",
        "--shape array --memory 4 --feedback --columns 12 --delays logic",
        "--columns 5",
    ] {
        let mut fabrics = Vec::new();
        for machine in ["M1", "M2", "M3", "M4"] {
            let line = format!("synth cellular netlists/hu/{machine}.kiss2 --programmable {size}");
            assert_eq!(
                sandbox.json(&format!("{line} -o f.bench"))["program"],
                "f.program.csv"
            );
            fabrics.push(sandbox.read("f.bench"));
            write_walk(&sandbox, machine, &sandbox.read("f.program.csv"));
            sandbox
                .run("sim f.bench --vectors walk.csv --include z0")
                .exits(0);
        }
        assert!(fabrics.iter().all(|fabric| *fabric == fabrics[0]), "{size}");
    }
}

#[test]
fn a_fault_in_an_avoided_cell_does_no_harm() {
    let sandbox = Sandbox::new();
    write_walk(&sandbox, "M3", "");
    for form in FORMS {
        let line = format!("synth cellular netlists/hu/M3.kiss2 {form} --spares 1 -o m.bench");
        let cell = if form.contains("tree") {
            "t1c2"
        } else {
            "r4c1"
        };
        let detected = || {
            let line = format!("sim m.bench --vectors walk.csv --include {cell}");
            sandbox.json(&line)["faults"]["detected"].clone()
        };
        let before = sandbox.json(&line);
        assert!(detected().as_u64() > Some(0), "{form}");
        let after = sandbox.json(&format!("{line} --avoid x0->{cell}_low:2/sa1"));
        assert_eq!(after["avoided"], json!([cell]));
        assert_eq!(after["cells"], before["cells"]);
        assert_eq!(detected(), 0, "{form}");
    }
}

/// Faults in several cells can give one response. A repair that fails tells them apart.
#[test]
fn a_faulty_fabric_is_diagnosed_and_reprogrammed() {
    let (sandbox, mut most_repairs) = (Sandbox::new(), 0);
    for (form, net, stuck) in [
        ("array --cell nand --columns 5", "r3c2", "gnd"),
        ("array --cell nand --columns 5", "r2c3", "vdd"),
        ("array --columns 5 --delays logic", "r5c2", "vdd"),
        ("matrix", "r4c1_on", "gnd"),
        ("tree", "t2c7", "gnd"),
    ] {
        let build = format!(
            "synth cellular netlists/hu/M1.kiss2 --shape {form} --programmable --spares 1 -o f.bench"
        );
        sandbox.json(&build);
        let (fabric, driver) = (sandbox.read("f.bench"), format!("{net} = "));
        let broken = fabric.lines().map(|line| match line.starts_with(&driver) {
            true => format!("{driver}{stuck}\n"),
            false => format!("{line}\n"),
        });
        sandbox.write("part.bench", String::from_iter(broken));
        let (mut observed, mut repairs) = (String::new(), 0);
        loop {
            write_walk(&sandbox, "M1", &sandbox.read("f.program.csv"));
            let test = "sim part.bench --vectors walk.csv --include z0";
            match sandbox.run(test).code {
                0 => break,
                code => assert!(code == 1 && repairs < 6, "{form} {net}"),
            }
            let inputs = sandbox.read("walk.csv");
            let inputs = inputs.lines().map(|line| line.rsplit_once(',').unwrap().0);
            sandbox.write("walk.csv", Vec::from_iter(inputs).join("\n"));
            sandbox.json(&format!("{test} --write-vectors response.csv"));
            let response = sandbox.read("response.csv");
            observed.extend(
                response
                    .split_inclusive('\n')
                    .skip(usize::from(repairs > 0)),
            );
            sandbox.write("observed.csv", &observed);
            let found = sandbox.json(&format!(
                "diagnose f.bench --observed observed.csv --show 1 --include {}*c*",
                &net[..1]
            ));
            let suspect = &found["candidates"][0];
            assert_eq!(suspect["exact"], true);
            sandbox.json(&format!(
                "{build} --avoid {}",
                suspect["fault"].as_str().unwrap()
            ));
            assert_eq!(sandbox.read("f.bench"), fabric);
            repairs += 1;
        }
        assert!(repairs > 0, "{form} {net}");
        most_repairs = most_repairs.max(repairs);
    }
    assert!(most_repairs > 1);
}

#[test]
fn recoverable_adds_one_input() {
    let sandbox = Sandbox::new();
    for (machine, longest) in [("M4", 1), ("M5", 3), ("M6", 2)] {
        let line = format!("synth recoverable netlists/hu/{machine}.kiss2");
        let built = sandbox.json(&format!("{line} -o r.kiss2"));
        assert_eq!(built["added_inputs"], json!(["recover"]));
        let info = sandbox.json("info r.kiss2");
        assert_eq!(info["recovering"], built["recovering"]);
        let sequences = info["recovering"].as_object().unwrap();
        assert_eq!(
            sequences.len(),
            info["state_names"].as_array().unwrap().len()
        );
        assert!(
            sequences
                .values()
                .all(|own| own.as_array().unwrap().len() <= longest),
            "{info}"
        );
        write_walk(&sandbox, machine, "x0,recover");
        for line in [line.as_str(), "synth cellular r.kiss2 --shape array"] {
            sandbox.json(&format!("{line} -o r.bench"));
            sandbox.run("sim r.bench --vectors walk.csv").exits(0);
        }
    }
    let run = sandbox.run("synth recoverable netlists/hu/M1.kiss2 -o r.kiss2");
    run.exits(0).says(&["no input is added"]);
}

#[test]
fn bad_requests_are_refused_by_cause() {
    let sandbox = Sandbox::new();
    for (options, cause) in [
        ("--shape tree --cell nand", "--cell needs --shape array"),
        ("--shape tree --max-cells 14", "would have 15 cells"),
        ("--shape array --avoid r1c1", "0 spare columns"),
        ("--shape array --spares 1 --avoid r1c1,r2c2", "2 columns"),
        ("--shape array --spares 1 --avoid r1c99", "no cell r1c99"),
        ("--spares 1 --avoid x0/sa1", "is in no cell"),
        ("--spares 18446744073709551615", "--max-cells"),
        ("--shape tree --programmable --memory 1", "from 2"),
        ("--shape array --programmable --columns 1", "columns, not 1"),
        ("--programmable --columns 3", "needs 4 columns"),
        ("--programmable --program m.bench", "m.bench"),
    ] {
        let line = format!("synth cellular netlists/hu/M1.kiss2 {options} -o m.bench");
        sandbox.refuses(&line, &[cause]);
    }
    sandbox.refuses(
        "synth cellular netlists/adder.bench -o m.bench",
        &["adder.bench", "state table"],
    );
    let run =
        sandbox.run("synth cellular netlists/hu/M1.kiss2 --programmable --time-limit 0 -o m.bench");
    run.exits(3);
    assert!(!sandbox.path("m.bench").exists() && !sandbox.path("m.program.csv").exists());
}

#[test]
#[ignore = "needs the corpus"]
fn mcnc_machines_are_built_or_refused_for_their_size() {
    let (sandbox, mut count) = (Sandbox::new(), 0);
    for entry in std::fs::read_dir(corpus("mcnc/kiss2")).unwrap() {
        let entry = entry.unwrap();
        let path = format!("$CORPUS/mcnc/kiss2/{}", entry.file_name().display());
        // Equations take the time, so the larger tables are built only as matrices.
        let is_small = entry.metadata().unwrap().len() < 950;
        if is_small {
            assert!(sandbox.json(&format!("info {path}"))["definite"].is_boolean());
            let built = sandbox.json(&format!("synth recoverable {path} -o r.kiss2"));
            assert_eq!(built["recoverable"], true);
        }
        let others = ["tree", "array"].into_iter().filter(|_| is_small);
        for shape in others.chain(["matrix"]) {
            let run = sandbox.run(&format!(
                "synth cellular {path} --shape {shape} -o m.bench --json"
            ));
            if run.code == 0 || shape == "matrix" {
                assert_eq!(run.exits(0).json()["follows_table"], true);
            } else {
                let sizes = [
                    "cells, and --max-cells",
                    "terms",
                    "cycles back",
                    "split states",
                ];
                assert!(
                    sizes.iter().any(|size| run.stderr.contains(size)),
                    "{run:?}"
                );
                run.exits(2);
            }
        }
        count += 1;
    }
    assert!(count > 0);
}

#[test]
fn a_diagnostic_sequence_follows_a_shifted_program() {
    let sandbox = Sandbox::new();
    let line = "synth cellular netlists/hu/M3.kiss2 --shape tree --programmable --select linear";
    let built = sandbox.json(&format!("{line} --diagnostic tests.csv -o fabric.bench"));
    let bits = built["program_bits"].as_u64().unwrap();
    assert_eq!(sandbox.rows("fabric.program.csv").len() as u64, bits);
    // Two signals over two cycles: 16 windows, one vector before the first and one after the last.
    assert_eq!(built["graded"]["vectors"], bits + 18);
    sandbox.json("sim fabric.bench --vectors tests.csv");
    sandbox.refuses(
        &format!("{line} --spares 1 --avoid t1c1 -o fabric.bench"),
        &["--select linear"],
    );
}

#[test]
fn combinational_arrays_equal_their_functions() {
    let sandbox = Sandbox::new();
    sandbox.json("synth cellular netlists/adder.bench --shape array -o array.bench");
    sandbox.json("check array.bench --equals netlists/adder.bench");
    let rows = "--row a=440 --row b=635 --row c=636";
    sandbox.json(&format!(
        "synth cutpoint {rows} --collect S=411 -o cut.bench"
    ));
    sandbox.write(
        "sum.bench",
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(S)\nS = XOR(a, b, c)\n",
    );
    sandbox.json("check cut.bench --equals sum.bench");
    for (row, cause) in [
        ("S=41", "2 cells"),
        ("S=418", "0 to 7 or F"),
        ("a=411", "another row"),
    ] {
        sandbox.refuses(
            &format!("synth cutpoint {rows} --collect {row} -o cut.bench"),
            &[cause],
        );
    }
}
