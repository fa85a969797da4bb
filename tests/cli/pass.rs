//! `synth pass`, `synth bts` and `synth pass-pla`.

use serde_json::{Value, json};

use crate::harness::Sandbox;

const EX_4_3: &str = "--inputs x4,x3,x2,x1 --minterms 0-7,9,10,11,14,15 --minterms 1-3,5-7,11,15";

#[track_caller]
fn assert_proved(result: &Value) {
    for key in ["equivalent", "never_fights", "never_floats"] {
        assert_eq!(result[key], true, "{key} in {result}");
    }
}

#[test]
fn sim_detects_with_the_written_tests_what_synth_says() {
    let sandbox = Sandbox::new();
    let built = sandbox.json(&format!("synth bts {EX_4_3} -o f.bench --tests t.csv"));
    assert_proved(&built);
    assert_eq!(built["circuit"]["transistors"], 10);
    let graded = sandbox.json("sim f.bench --vectors t.csv --faults-csv faults.csv");
    assert_eq!(graded["vectors"], built["graded"]["vectors"]);
    assert_eq!(graded["faults"]["total"], built["graded"]["faults"]);
    assert_eq!(graded["faults"]["detected"], built["graded"]["detected"]);
    let faults = sandbox.faults("faults.csv");
    assert_eq!(faults["zero/sa1"]["status"], "detected");
    for name in built["undetected"].as_array().unwrap() {
        assert_ne!(faults[name.as_str().unwrap()]["status"], "detected");
    }
}

#[test]
fn the_tests_are_complete_without_constant_leaves() {
    let sandbox = Sandbox::new();
    for function in [
        "--minterms 0,3,6,7",
        "--expr a^b^c^d --max-chain 2",
        "--expr !a",
    ] {
        let built = sandbox.json(&format!("synth bts {function} -o f.bench --tests t.csv"));
        assert_eq!(built["undetected"], json!([]), "{function}");
        let line = "sim f.bench --vectors t.csv --min-coverage 100";
        sandbox.run(line).exits(0);
    }
}

#[test]
fn check_agrees_with_every_kind() {
    let sandbox = Sandbox::new();
    let table = ".i 3\n.o 2\n00- 1-\n011 -1\n110 11\n101 01\n.e\n";
    sandbox.write("table.pla", table);
    for kind in ["pass", "bts", "pass-pla"] {
        for input in [
            "table.pla",
            "netlists/adder.bench",
            "netlists/feizi_ex4_3.bench",
        ] {
            assert_proved(&sandbox.json(&format!("synth {kind} {input} -o f.bench")));
            let network = &sandbox.json("check --theorems f.bench")["pass_network"];
            assert_eq!([&network["fights"], &network["floats"]], [false; 2]);
            assert!(kind != "bts" || network["bts"] == true);
        }
    }
}

#[test]
fn dont_cares_save_transistors() {
    let sandbox = Sandbox::new();
    for kind in ["pass", "bts", "pass-pla"] {
        let line = format!("synth {kind} --minterms 1,7 --dont-cares 3,5 -o f.bench");
        assert_eq!(sandbox.json(&line)["functions"], json!(["f = x3"]));
    }
    let line = "synth bts --minterms 1,7 --dont-cares 3,5 -o f.bench --as-printed";
    sandbox.run(line).exits(0).says(&["taken as 0"]);
}

#[test]
fn an_original_that_stores_charge_gets_a_note() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "latch.bench",
        "INPUT(g)\nINPUT(d)\nOUTPUT(q)\nt = NMOS(g, d, q)",
    );
    for kind in ["pass", "bts", "pass-pla"] {
        let run = sandbox.run(&format!("synth {kind} latch.bench -o f.bench"));
        run.exits(0).says(&["floating, as at input 00"]);
    }
}

#[test]
fn atpg_finds_the_stuck_ons_that_show_only_through_the_shared_node() {
    let sandbox = Sandbox::new();
    let built = sandbox.json(&format!("synth bts {EX_4_3} -o f.bench --tests t.csv"));
    let missed = built["undetected"].as_array().unwrap();
    sandbox.json("atpg f.bench -o all.csv --faults-csv faults.csv");
    let faults = sandbox.faults("faults.csv");
    let untestable = faults
        .keys()
        .filter(|name| faults[*name]["status"] == "untestable");
    assert!(untestable.clone().all(|name| missed.contains(&json!(name))));
    // Table 6.4 has tests for five of the ten, and seven have one.
    assert_eq!(untestable.filter(|name| name.ends_with("/on")).count(), 3);
}

#[test]
fn the_map_is_printed_and_written() {
    let sandbox = Sandbox::new();
    let line = "synth pass-pla --expr y=s&a|!s&b --expr z=s&a|!s&c -o f.bench --map map.csv";
    let printed = sandbox.run(line).exits(0).stdout;
    assert!(printed.contains("row  passes"), "{printed}");
    let expected = "row,passes,a,b,c,s,y,z\n1,b,-,-,-,0,W,-\n2,a,-,-,-,1,T,T\n3,c,-,-,-,0,-,W\n";
    assert_eq!(sandbox.read("map.csv"), expected);

    sandbox.write(
        "n.blif",
        ".inputs =a @b\n.outputs +y\n.names =a @b +y\n11 1\n.end\n",
    );
    sandbox.json("synth pass-pla n.blif -o f.v --map map.csv");
    let guarded = "row,passes,'=a,'@b,'+y\n1,0,0,-,W\n2,'@b,1,-,W\n";
    assert_eq!(sandbox.read("map.csv"), guarded);
}

#[test]
fn sifting_interleaves_a_comparator() {
    let sandbox = Sandbox::new();
    let line = "synth bts --expr y=(a^e)|(b^f)|(c^g)|(d^h) --share all -o out.bench";
    let size = |more| sandbox.json(&format!("{line} {more}"))["circuit"]["transistors"].clone();
    assert_eq!(size("--order a,e,b,f,c,g"), 20);
    assert_eq!(size("--search order"), 20);
    assert!(size("").as_u64() > Some(60));
}

#[test]
fn bad_requests_write_nothing() {
    let sandbox = Sandbox::new();
    let wide: Vec<String> = (0..21).map(|input| format!("i{input}")).collect();
    let wide = format!("--expr {}", wide.join("&"));
    for (arguments, cause) in [
        ("--expr a&b --order c", "the inputs are"),
        ("--expr a&b --order a,a", "twice"),
        ("--expr a&b --max-chain 0", "--max-chain"),
        ("--expr a&b --as-printed --search branches", "one order"),
        ("--expr a&b --tests f.bench", "will not overwrite"),
        ("--expr a&b --tests nowhere/t.csv", "nowhere"),
        (
            "netlists/adder.bench --tests netlists/adder.bench",
            "will not overwrite",
        ),
        ("netlists/reynolds/ex3_1_plain.bench", "flip-flop"),
        (&wide, "at most 20"),
    ] {
        let line = format!("synth bts {arguments} -o f.bench");
        sandbox.refuses(&line, &[cause]);
        assert!(!sandbox.path("f.bench").exists());
    }
    let line = "synth bts --expr a&b -o f.bench --tests t.csv --time-limit 0";
    sandbox.run(line).exits(3);
    assert!(!sandbox.path("f.bench").exists() && !sandbox.path("t.csv").exists());
}

#[test]
#[ignore = "needs the corpus"]
fn real_tables_are_built() {
    let sandbox = Sandbox::new();
    for kind in ["pass", "bts --search branches --max-chain 4", "pass-pla"] {
        for table in ["rd53", "misex1", "bw"] {
            let line = format!("synth {kind} $CORPUS/mcnc/pla/{table}.pla -o f.bench");
            assert_proved(&sandbox.json(&line));
        }
    }
}
