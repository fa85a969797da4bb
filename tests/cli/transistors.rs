//! Transistor networks: the rules one by one, and Feizi's (1985) tables for example 4.3, corrected.

use altsim::{Charge, FaultList, Model, Netlist, Rules, Status, Stimulus, Value, sim};

use crate::harness::{Sandbox, project_file};

/// The fault-free output `y` at each of `vectors`.
fn outputs(netlist: &str, vectors: &str, options: &str) -> String {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", netlist);
    sandbox.write("v.txt", vectors.replace(' ', "\n"));
    sandbox
        .run(&format!(
            "sim c.bench --vectors v.txt --write-vectors w.csv {options}"
        ))
        .exits(0);
    sandbox.column("w.csv", "y")
}

const TWO_PULLS: &str =
    "INPUT(d)\nINPUT(u)\nOUTPUT(y)\nt1 = NMOS(d, GND, y)\nt2 = NMOS(u, y, VDD)\n";

#[test]
fn fights_follow_the_chosen_rule() {
    let vectors = "11 1X X1 01 0X X0";
    assert_eq!(outputs(TWO_PULLS, vectors, ""), "00X11X");
    assert_eq!(outputs(TWO_PULLS, vectors, "--fight one"), "1X111X");
    assert_eq!(outputs(TWO_PULLS, vectors, "--fight x"), "XXX11X");
}

#[test]
fn charge_lasts_across_blocks_and_threads() {
    let vectors = format!("00 01 {}10 00", "00 ".repeat(20_000));
    let expected = format!("X{}00", "1".repeat(20_001));
    for options in ["--threads 1", "--threads 3 --charge share", "--robust"] {
        assert_eq!(outputs(TWO_PULLS, &vectors, options), expected);
    }
}

#[test]
fn joined_nets_keep_or_share_their_charge() {
    let netlist = "INPUT(load)\nINPUT(join)\nOUTPUT(y)\n\
                   t1 = NMOS(load, VDD, y)\nt2 = NMOS(load, GND, m)\nt3 = NMOS(join, m, y)\n";
    assert_eq!(outputs(netlist, "10 00 01", ""), "111");
    assert_eq!(outputs(netlist, "10 00 01", "--charge share"), "11X");
}

#[test]
fn floats_fights_and_xs_get_warnings() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", TWO_PULLS);
    let run = sandbox.run("sim c.bench --exhaustive").exits(0);
    run.says(&[
        "`y` is X at 1 of 4",
        "`y` floats at 1 of 4",
        "`y` fights at 1 of 4 vectors, first at vector 4",
    ]);
}

#[test]
fn a_cmos_nand_needs_two_vectors_for_an_open_and_current_for_a_short() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = NAND(a, b)\n");
    sandbox.write("v.txt", "01\n11\n01\n10\n");
    sandbox.run("convert c.bench --cmos -o t.bench").exits(0);
    let verdicts = |netlist: &str, options: &str| {
        let line = format!(
            "sim {netlist} --vectors v.txt --model stuck-open,stuck-on --faults-csv f.csv {options}"
        );
        sandbox.run(&line).exits(0);
        let rows = sandbox.rows("f.csv");
        rows.iter()
            .map(|row| format!("{} {}{}", row["fault"], row["status"], row["first"]))
            .collect::<Vec<_>>()
    };
    for netlist in ["c.bench", "t.bench"] {
        let expected = [
            "y.n1/open detected2",
            "y.n1/on possibly",
            "y.p1/open detected3",
            "y.p1/on possibly",
            "y.n2/open detected2",
            "y.n2/on possibly",
            "y.p2/open undetected",
            "y.p2/on possibly",
        ];
        assert_eq!(verdicts(netlist, ""), expected);
        let shorts: Vec<String> = verdicts(netlist, "--iddq")
            .into_iter()
            .skip(1)
            .step_by(2)
            .collect();
        assert_eq!(
            shorts,
            [
                "y.n1/on detected1",
                "y.p1/on detected2",
                "y.n2/on detected4",
                "y.p2/on detected2"
            ]
        );
    }
}

/// The vectors, written x4 x3 x2 x1, that any of `cubes` covers.
fn covered(cubes: &str) -> Vec<String> {
    let fits = |cube: &str, vector: &str| {
        cube.chars()
            .zip(vector.chars())
            .all(|(c, v)| c == '-' || c == v)
    };
    let vectors = (0..16).map(|row| format!("{row:04b}"));
    vectors
        .filter(|vector| cubes.split_whitespace().any(|cube| fits(cube, vector)))
        .collect()
}

#[test]
fn tables_6_1_6_2_and_6_4_list_every_test() {
    let sandbox = Sandbox::new();
    // As tie gates, the constant leaves carry faults.
    let netlist = sandbox.read("netlists/feizi_ex4_3.bench");
    let netlist = netlist
        .replace("VDD, f1", "k1, f1")
        .replace("VDD, s", "ks, s")
        .replace("GND, q", "k0, q");
    sandbox.write("c.bench", netlist + "k1 = vdd\nks = vdd\nk0 = gnd\n");
    sandbox
        .run("sim c.bench --exhaustive --matrix m.csv")
        .exits(0);
    let matrix = sandbox.faults("m.csv");
    for (fault, cubes) in [
        ("ks/sa0", "101- 0-1-"),
        ("x1->t21n:2/sa0", "1001 0-01"),
        ("x1->t21n:2/sa1", "1000 0-00"),
        ("x1->t22:2/sa0", "1-11"),
        ("x1->t22:2/sa1", "1-10"),
        ("k0/sa1", "1-0-"),
        ("x2->t31:2/sa0", "111-"),
        ("x2->t31:2/sa1", "110-"),
        ("k1/sa0", "0---"),
        ("t41n/on", ""),
        ("t41/on", "0-00 010-"),
        ("t31/on", "1001 0001"),
        ("t31n/on", "0101"),
        ("t21/on", ""),
        ("t21n/on", "1010 0-10"),
        ("t42n/on", "1001 1010"),
        ("t42/on", "0-01 0-10"),
        ("t22/on", ""),
        ("t22n/on", "1-11"),
    ] {
        let tests = (0..16).filter(|row| matrix[fault][&(row + 1).to_string()] == "1");
        assert_eq!(
            tests.map(|row| format!("{row:04b}")).collect::<Vec<_>>(),
            covered(cubes),
            "{fault}"
        );
    }
}

#[test]
fn table_6_3_counts_the_pairs_that_find_each_open() {
    let netlist = Netlist::read(project_file("netlists/feizi_ex4_3.bench")).unwrap();
    let faults = FaultList::new(&netlist, &[Model::StuckOpen]);
    let vector = |row: usize| {
        (0..4)
            .rev()
            .map(|bit| Value::from(row >> bit & 1 == 1))
            .collect()
    };
    let mut counts = vec![[0; 4]; faults.len()];
    for column in 0..4 {
        let mut options = sim::Options::new(Rules::new(&netlist));
        options.rules.charge = [Charge::Keep, Charge::Share][column % 2];
        options.rules.robust = column >= 2;
        for pair in 0..256 {
            let stimulus = Stimulus::Vectors(vec![vector(pair / 16), vector(pair % 16)]);
            let outcome = sim::simulate(&netlist, &faults, &stimulus, &options).unwrap();
            for (count, verdict) in counts.iter_mut().zip(outcome.verdicts.iter()) {
                count[column] += usize::from(verdict.status == Status::Detected);
            }
        }
    }
    let named: Vec<String> = counts
        .iter()
        .enumerate()
        .map(|(i, c)| format!("{} {c:?}", faults.name(&netlist, i)))
        .collect();
    let expected = [
        "t41n/open [24, 24, 7, 7]",
        "t41/open [24, 24, 24, 24]",
        "t31/open [24, 14, 10, 2]",
        "t31n/open [16, 10, 6, 2]",
        "t21/open [38, 20, 5, 4]",
        "t21n/open [38, 20, 10, 6]",
        "t42n/open [40, 40, 16, 16]",
        "t42/open [40, 40, 12, 12]",
        "t22/open [24, 12, 16, 8]",
        "t22n/open [32, 16, 8, 6]",
    ];
    assert_eq!(named, expected);
}

#[test]
fn the_example_vectors_find_ten_opens_and_seven_shorts() {
    let line = "sim netlists/feizi_ex4_3.bench --vectors netlists/feizi_ex4_3.csv --model all";
    let models = &Sandbox::new().json(line)["models"];
    assert_eq!(
        ["stuck-open", "stuck-on"].map(|model| &models[model]["faults"]["detected"]),
        [10, 7]
    );
}

#[test]
fn a_mesh_too_dense_for_formulas_is_simulated_as_a_graph() {
    let sandbox = Sandbox::new();
    let pairs =
        (0..400).flat_map(|a| (0..a).map(move |b| format!("t{a}_{b} = NMOS(g, n{a}, n{b})\n")));
    let ends = "INPUT(g)\nINPUT(d)\nOUTPUT(n0)\nfeed = NMOS(g, d, n399)\n";
    sandbox.write("c.bench", pairs.collect::<String>() + ends);
    sandbox.write("some.txt", "feed/on\nt399_0/open\n");
    let command = "sim c.bench --exhaustive --faults some.txt --write-vectors w.csv --json";
    for rules in ["", "--charge share", "--observe n0", "--alarm n0"] {
        let run = sandbox.run(&format!("{command} {rules}"));
        assert!(!run.stderr.contains("too densely"), "{run:?}");
        // With the only output as an alarm, the run is not valid.
        let run = run.exits(rules.contains("alarm").into());
        assert_eq!(run.json()["faults"]["undetected"], 2);
        assert_eq!(
            sandbox.read("w.csv"),
            "g,d,n0\n0,0,X\n0,1,X\n1,0,0\n1,1,1\n"
        );
    }
}

#[test]
fn a_loop_too_large_to_compile_is_still_simulated() {
    let sandbox = Sandbox::new();
    // A loop of eight nets is copied 264 times, and this gate takes over 2^17 nodes.
    let mut text = format!("INPUT(a)\nOUTPUT(n8)\nn0 = MAJ({}a)\n", "n8, ".repeat(3000));
    text.extend((1..=8).map(|at| format!("t{at} = NMOS(n{}, a, n{at})\n", at - 1)));
    sandbox.write("c.bench", text);
    sandbox.write("one.txt", "t8/on\n");
    let run = sandbox.run("sim c.bench --exhaustive --faults one.txt --json");
    assert!(run.stderr.contains("reference simulator ran"), "{run:?}");
    // The loop never leaves X.
    assert_eq!(run.exits(1).json()["faults"]["undetected"], 1);
}

#[test]
fn skew_and_shared_charge_each_spoil_a_test_of_an_open() {
    let sandbox = Sandbox::new();
    for (netlist, fault, vectors, options, status) in [
        ("ex6_4_guess", "t4n/open", "1010 0000", "", "detected"),
        (
            "ex6_4_guess",
            "t4n/open",
            "1010 0000",
            "--robust",
            "possibly",
        ),
        (
            "ex6_4_guess",
            "t4n/open",
            "1010 0010",
            "--robust",
            "detected",
        ),
        (
            "charge_sharing_example",
            "t3/open",
            "100 001",
            "",
            "detected",
        ),
        (
            "charge_sharing_example",
            "t3/open",
            "100 001",
            "--charge share",
            "possibly",
        ),
    ] {
        sandbox.add_data(&format!("feizi/{netlist}.bench"), "c.bench");
        sandbox.write("v.txt", vectors.replace(' ', "\n"));
        sandbox.json(&format!(
            "sim c.bench --vectors v.txt --faults-csv f.csv {options}"
        ));
        assert_eq!(
            sandbox.faults("f.csv")[fault]["status"],
            status,
            "{netlist} {vectors} {options}"
        );
    }
}

#[test]
fn no_current_is_known_in_an_unobserved_stage_whose_input_is_x() {
    let sandbox = Sandbox::new();
    let stage = "n = NMOS(u, m, GND)\np = PMOS(u, m, VDD)\nd = NOT(m)";
    sandbox.write(
        "c.bench",
        format!("INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n{stage}"),
    );
    let line = "sim c.bench --exhaustive --iddq --faults-csv";
    sandbox.run(&format!("{line} fast.csv")).exits(0);
    sandbox
        .run(&format!("{line} slow.csv --reference"))
        .exits(0);
    assert_eq!(sandbox.read("fast.csv"), sandbox.read("slow.csv"));
    assert_eq!(sandbox.faults("fast.csv")["n/on"]["status"], "undetected");
}
