//! `altsim system`, and `synth nmr --comparisons`.

use serde_json::json;

use crate::harness::Sandbox;

#[test]
fn generated_graphs_read_back_with_the_same_result() {
    let sandbox = Sandbox::empty();
    for (generate, analyse, key, expected) in [
        (
            "test-graph --units 9 --faults 4",
            "diagnosability",
            "diagnosability",
            4,
        ),
        (
            "test-graph --units 6 --faults 4 --model bgm",
            "diagnosability --model bgm",
            "diagnosability",
            4,
        ),
        (
            "test-graph --units 9 --faults 3 --model comparison",
            "diagnosability --model comparison",
            "diagnosability",
            3,
        ),
        ("shuffle --switches 8", "beta", "tolerates", 0),
        ("shuffle --switches 8 --tolerant", "beta", "tolerates", 1),
        (
            "blocks --processors 16 --bus-size 4",
            "multibus",
            "bus_connectivity",
            5,
        ),
    ] {
        let written = sandbox.json(&format!("system {generate} -o graph.csv"));
        let read = sandbox.json(&format!("system {analyse} graph.csv"));
        assert_eq!([&written[key], &read[key]], [expected; 2], "{generate}");
    }
}

#[test]
fn a_syndrome_past_the_diagnosability_identifies_nothing() {
    let sandbox = Sandbox::empty();
    sandbox.write(
        "ring.csv",
        "tester;tested;result\na;b;FAIL\nb;c;1.0\nc;a;fail\n",
    );
    let report = sandbox.run("system decode ring.csv --json").exits(1).json();
    assert_eq!([&report["diagnosability"], &report["at_least"]], [1, 2]);
    assert_eq!(report["faulty"].as_array().unwrap().len(), 2);

    sandbox.write("pair.csv", "tester,tested,result\na,b,1\nb,a,0\nc,b,0\n");
    let report = sandbox
        .run("system decode pair.csv --model bgm --json")
        .exits(1)
        .json();
    assert_eq!(report["contradiction"], json!(["a", "b"]));
}

#[test]
fn critical_faults_end_full_access_when_they_are_given_back() {
    let sandbox = Sandbox::new();
    let command = "system beta netlists/systems/switches.csv";
    let critical = &sandbox.json(command)["critical"];
    let faults = critical["faults"].as_array().unwrap().iter();
    let faults = Vec::from_iter(faults.map(|fault| fault.as_str().unwrap()));
    sandbox.json(&format!("{command} --stuck {}", faults[1..].join(",")));
    let broken = sandbox.run(&format!("{command} --json --stuck {}", faults.join(",")));
    assert_eq!(broken.exits(1).json()["cut_off"], critical["cut_off"]);
    let stopped = sandbox.run(&format!("{command} --json --time-limit 0.000001"));
    assert_eq!(stopped.exits(3).json()["exact"], false);
}

#[test]
fn bad_graphs_are_refused_with_their_line() {
    let sandbox = Sandbox::new();
    let star = String::from_iter((0..128).map(|leaf| format!("hub,{leaf}\n")));
    let nmr = "synth nmr netlists/adder.bench -o out.bench --comparisons";
    for (command, text, cause) in [
        ("system diagnosability", "a,b\n", "expected a header"),
        ("system diagnosability", "tester,tested\n", "no rows"),
        (
            "system diagnosability",
            "tester,tested\na,a\n",
            ":2: `a` is paired",
        ),
        (
            "system diagnosability",
            "tester,tested\na,\n",
            ":2: the column `tested`",
        ),
        (
            "system diagnosability",
            "tester,tested\na,b,c\n",
            ":2: 3 cells",
        ),
        (
            "system diagnosability",
            "tester,tested\n#a,b\n",
            ":2: the `#`",
        ),
        (
            "system decode",
            "tester,tested,result\na,b,2\n",
            ":2: expected 0",
        ),
        (
            "system beta",
            "from,output,to,input\na,2,a,0\n",
            ":2: an output is",
        ),
        (
            "system beta",
            "from,output,to,input\na,0,a,0\na,1,a,0\n",
            ":3: input 0",
        ),
        (
            "system beta",
            "from,output,to,input\na,0,a,0\n",
            "output 1 of `a` has no",
        ),
        (
            "system multibus",
            "bus,processor\na,p\n",
            "only one processor",
        ),
        ("system triads", "from,to\na,b\n", "no triad"),
        (
            "system triads",
            &format!("from,to\n{star}"),
            ":129: the limit is 128",
        ),
        (
            nmr,
            "tester,tested\n1,4\n",
            ":2: `4` is no number from 1 to 3",
        ),
        (
            nmr,
            &format!("tester,tested\n{star}"),
            ":51: the limit is 49 rows",
        ),
    ] {
        sandbox.write("bad.csv", text);
        sandbox.refuses(&format!("{command} bad.csv"), &["bad.csv", cause]);
    }
    for (options, cause) in [
        ("test-graph --units 6 --faults 3", "at least 7 units"),
        (
            "test-graph --units 99999999 --faults 3",
            "--units: expected",
        ),
        ("shuffle --switches 6", "a power of two"),
        (
            "blocks --processors 8 --bus-size 3",
            "try --processors 7 or 9",
        ),
        ("blocks --processors 25 --bus-size 4", "no construction"),
        ("blocks --processors 999 --bus-size 3", "the limit is"),
    ] {
        sandbox.refuses(&format!("system {options} -o out.csv"), &[cause]);
    }
}

#[test]
fn check_agrees_with_what_compared_modules_claim() {
    let sandbox = Sandbox::new();
    sandbox.write("pair.csv", "tester,tested\n1,2\n");
    let built = sandbox.json("synth nmr netlists/adder.bench --comparisons pair.csv -o out.bench");
    let check =
        "check out.bench --include m* --include cmp* --exclude select --observe S,C --tolerates";
    let checked = sandbox.json(&format!("{check} {}", built["tolerates"]));
    assert_eq!(checked["covered"], built["covered"]);
    sandbox.run(&format!("{check} 2")).exits(1);
}

#[test]
fn a_column_of_integers_that_was_saved_as_floats_names_the_same_units() {
    let sandbox = Sandbox::empty();
    for rows in ["1,2.0\n2,3.0\n3,1.0", "1,1.0\n1.0,1.1\n1.1,1"] {
        sandbox.write("g.csv", format!("tester,tested\n{rows}\n"));
        let found = sandbox.json("system diagnosability g.csv");
        assert_eq!(
            (&found["units"], &found["diagnosability"]),
            (&json!(3), &json!(1))
        );
    }
}
