//! The public API, from outside the crate: it must say what the command says.

use altsim::proof::{self, Answer, Code};
use altsim::{FaultList, Gate, Model, Netlist, NetlistBuilder, Rules, Stimulus, Value};
use altsim::{fault_free, sim, testgen};

use crate::harness::Sandbox;

fn load(sandbox: &Sandbox, name: &str) -> (Netlist, FaultList, Rules) {
    let netlist = Netlist::read(sandbox.path(name)).unwrap();
    let (faults, rules) = (FaultList::new(&netlist, &Model::ALL), Rules::new(&netlist));
    (netlist, faults, rules)
}

#[test]
fn a_built_netlist_is_its_bench_text() {
    let sandbox = Sandbox::empty();
    let mut builder = NetlistBuilder::new("all");
    let mut text = String::from("INPUT(a)\nINPUT(b)\nINPUT(c)\n");
    builder.input("a").input("b").input("c");
    for (gate, word, width) in [
        (Gate::Buf, "BUFF", 1),
        (Gate::Not, "NOT", 1),
        (Gate::And, "AND", 2),
        (Gate::Nand, "NAND", 3),
        (Gate::Or, "OR", 2),
        (Gate::Nor, "NOR", 3),
        (Gate::Xor, "XOR", 2),
        (Gate::Xnor, "XNOR", 3),
        (Gate::Majority, "MAJ", 3),
        (Gate::Minority, "MIN", 3),
    ] {
        let (name, pins) = (word.to_lowercase(), &["a", "b", "c"][..width]);
        builder.output(&name).gate(&name, gate, pins);
        text += &format!("OUTPUT({name})\n{name} = {word}({})\n", pins.join(","));
    }
    builder.output("q").flip_flop("q", "t", Value::One);
    builder.threshold_gate("t", 2, [(2, "y"), (-1, "b"), (1, "k")]);
    builder
        .tie("k", true)
        .supply("VDD", true)
        .supply("GND", false);
    builder
        .pmos("p", "a", ["VDD", "y"])
        .nmos("n", "a", ["y", "GND"]);
    text += "OUTPUT(q)\nq = DFF(t; 1)\nt = THR(2; 2*y, -1*b, k)\nk = vdd\n";
    text += "p = PMOS(a, VDD, y)\nn = NMOS(a, y, GND)\n";

    let (built, read) = (
        builder.finish().unwrap(),
        Netlist::from_bench(&text).unwrap(),
    );
    let written = [&built, &read].map(|netlist| {
        netlist.write(sandbox.path("out.bench")).unwrap();
        let text = sandbox.read("out.bench");
        let lines = text.lines().filter(|line| !line.starts_with('#'));
        lines.collect::<Vec<_>>().join("\n")
    });
    assert_eq!(written[0], written[1]);
    let mut rules = Rules::new(&built);
    rules.scan = true;
    assert_eq!(built.input_names(&rules), ["a", "b", "c", "q"]);
    assert_eq!(built.output_names(&rules)[10..], ["q", "q.d"]);
}

#[test]
fn the_builder_names_the_first_mistake() {
    type Mistake = fn(&mut NetlistBuilder) -> &mut NetlistBuilder;
    let mistakes: [(Mistake, &str); 8] = [
        (
            |b| b.gate("y", Gate::Not, ["a", "a"]).input(""),
            "`y`: NOT takes one input",
        ),
        (|b| b.gate("y", Gate::Majority, ["a", "a"]), "an odd number"),
        (
            |b| b.threshold_gate("y", 1, [(1, ""); 0]),
            "at least one input",
        ),
        (|b| b.gate("y", Gate::Not, [""]), "empty name"),
        (|b| b.nmos("", "a", ["a", "y"]), "empty name"),
        (|b| b.tie("a", true), "driven twice"),
        (|b| b.supply("a", true), "already defined"),
        (
            |b| b.gate("y", Gate::Not, ["z"]),
            "`z` is used but never defined",
        ),
    ];
    for (mistake, complaint) in mistakes {
        let mut builder = NetlistBuilder::new("bad");
        mistake(builder.input("a").output("y"));
        let error = builder.finish().unwrap_err().to_string();
        assert!(error.contains(complaint), "{error}");
    }
}

#[test]
fn verdicts_by_name_are_the_commands() {
    let (sandbox, name) = (Sandbox::new(), "netlists/feizi_ex4_3.bench");
    sandbox.json(&format!("sim {name} --random 5 --faults-csv f.csv"));
    let (netlist, faults, rules) = load(&sandbox, name);
    let stimulus = Stimulus::Random { count: 5, seed: 1 };
    let outcome = sim::simulate(&netlist, &faults, &stimulus, &sim::Options::new(rules)).unwrap();
    let (verdicts, rows) = (outcome.verdicts, sandbox.rows("f.csv"));
    assert_eq!(verdicts.named(&netlist).len(), rows.len());
    for ((name, verdict), row) in verdicts.named(&netlist).zip(&rows) {
        assert_eq!(
            [&name, &verdict.status.to_string()],
            [&row["fault"], &row["status"]]
        );
        assert_eq!(verdicts.find(&netlist, &name), Some(verdict));
    }
    assert_eq!(verdicts.find(&netlist, "nothing/sa0"), None);
}

#[test]
fn proofs_are_the_commands_and_their_witnesses_replay() {
    let sandbox = Sandbox::new();
    for name in ["adder", "pass_majority", "reynolds/ex2_2_adder"] {
        let name = format!("netlists/{name}.bench");
        let json = sandbox
            .run(&format!("check {name} --faults-csv f.csv --json"))
            .json();
        let (netlist, faults, rules) = load(&sandbox, &name);
        let outcome = proof::check(&netlist, &faults, &proof::Options::new(rules)).unwrap();
        assert_eq!(json["fault_secure"], outcome.fault_secure == Answer::Yes);
        assert_eq!(json["self_testing"], outcome.self_testing == Answer::Yes);
        assert_eq!(json["self_checking"], outcome.self_checking == Answer::Yes);

        let mut options = sim::Options::new(rules);
        options.alternating = true;
        for (fault, row) in sandbox.faults("f.csv") {
            let finding = outcome.find(&netlist, &fault).unwrap();
            assert_eq!(finding.flagged == Answer::Yes, row["status"] == "detected");
            assert_eq!(finding.secure.to_string(), row["secure"]);
            assert_eq!(finding.redundant.to_string(), row["redundant"]);
            let alone = faults.select(&netlist, |name| name == fault);
            let replay = |witness: &proof::Witness| {
                let stimulus = Stimulus::Vectors(witness.vectors.clone());
                let outcome = sim::simulate(&netlist, &alone, &stimulus, &options).unwrap();
                outcome.verdicts.full()
            };
            let detected = finding.test.as_ref().map(|test| replay(test).detected);
            assert_eq!(detected, (finding.flagged == Answer::Yes).then_some(1));
            let escapes = finding.escape.as_ref().map(|escape| replay(escape).escapes);
            assert_eq!(escapes, (finding.secure == Answer::No).then_some(1));
        }
    }
}

#[test]
fn each_code_has_its_words() {
    let netlist =
        Netlist::from_bench("INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\ny = BUFF(a)\nz = BUFF(b)");
    let netlist = netlist.unwrap();
    let faults = FaultList::new(&netlist, &Model::ALL);
    let check = |input_code: &Code, output_code: Code| {
        let mut options = proof::Options::new(Rules::new(&netlist));
        (options.input_code, options.output_code) = (input_code.clone(), output_code);
        options.checker = true;
        proof::check(&netlist, &faults, &options)
    };
    let listed = Code::Words(vec![
        vec![Value::Zero, Value::One],
        vec![Value::One, Value::Zero],
    ]);
    let one_of = |width| Code::MOfN { ones: 1, width };
    for code in [Code::TwoRail, Code::Odd, one_of(2), Code::Berger] {
        let outcome = check(&listed, code).unwrap();
        assert_eq!(outcome.self_checking, Answer::Yes);
        assert_eq!(outcome.code_disjoint, Some(Answer::Yes));
    }
    let wrong = check(&listed, Code::Even).unwrap();
    assert_eq!(
        [wrong.code_preserving, wrong.self_checking],
        [Answer::No; 2]
    );
    assert!(
        wrong
            .iter()
            .all(|finding| finding.secure == Answer::Undecided)
    );
    assert!(["01", "10"].contains(&&*wrong.unpreserved_word.unwrap().to_string()));
    let missed = check(&listed, Code::Any).unwrap().missed_word.unwrap();
    assert_eq!(missed[0][0], missed[0][1]);
    assert!(check(&listed, one_of(3)).is_err());
}

#[test]
fn generated_tests_are_the_commands() {
    let sandbox = Sandbox::new();
    type Setting = fn(&mut testgen::Options);
    let cases: [(&str, &str, Setting); 4] = [
        ("feizi_ex4_3", "--seed 7", |options| options.seed = 7),
        ("safety/parity_register", "", |_| {}),
        ("safety/lockstep", "--scan --constrain rst=0", |options| {
            options.rules.scan = true;
            options.held.push(("rst".into(), Value::Zero));
        }),
        ("reynolds/ex2_1", "--alternating --phase phi", |options| {
            (options.alternating, options.phase) = (true, Some("phi".into()));
        }),
    ];
    for (name, flags, set) in cases {
        let name = format!("netlists/{name}.bench");
        let json = sandbox.json(&format!("atpg {name} {flags} -o command.csv"));
        let (netlist, faults, rules) = load(&sandbox, &name);
        let mut options = testgen::Options::new(rules);
        set(&mut options);
        let tests = testgen::generate(&netlist, &faults, &options).unwrap();
        tests.write(sandbox.path("library.csv")).unwrap();
        let text = sandbox.read("library.csv");
        assert_eq!(text, sandbox.read("command.csv"));
        assert_eq!(serde_json::json!(tests.verdicts.full()), json["faults"]);
        let rows = tests
            .vectors
            .iter()
            .zip(&tests.expected)
            .map(|(inputs, outputs)| {
                let values = inputs.iter().chain(outputs).map(Value::to_string);
                values.collect::<Vec<_>>().join(",")
            });
        assert!(rows.eq(text.lines().skip(1)));
    }
}

#[test]
fn misuse_is_an_error() {
    let sandbox = Sandbox::new();
    let (netlist, faults, rules) = load(&sandbox, "netlists/reynolds/ex7_1_plain.bench");
    let refused = |error: Option<altsim::Error>, complaint: &str| {
        let error = error.expect(complaint).to_string();
        assert!(error.contains(complaint), "{error}");
    };
    let (mut tests, mut proofs) = (testgen::Options::new(rules), proof::Options::new(rules));
    let (other, simulation) = (netlist.with_cmos_cells().unwrap(), sim::Options::new(rules));
    for error in [
        sim::simulate(&other, &faults, &Stimulus::Exhaustive, &simulation).err(),
        proof::check(&other, &faults, &proofs).err(),
        testgen::generate(&other, &faults.select(&netlist, |_| true), &tests).err(),
    ] {
        refused(error, "another netlist");
    }
    (tests.phase, proofs.phase) = (Some("none".into()), Some("none".into()));
    refused(
        proof::check(&netlist, &faults, &proofs).err(),
        "no input `none`",
    );
    refused(
        testgen::generate(&netlist, &faults, &tests).err(),
        "needs alternating",
    );
    (tests.phase, tests.alternating) = (None, true);
    refused(
        testgen::generate(&netlist, &faults, &tests).err(),
        "does not alternate",
    );
    let input = netlist.input_names(&rules).remove(0);
    tests.held.push((input, Value::X));
    refused(testgen::generate(&netlist, &faults, &tests).err(), "at X");

    let (netlist, _, rules) = load(&sandbox, "netlists/safety/lockstep.bench");
    let slow = FaultList::new(&netlist, &[Model::Transition]);
    let (tests, mut proofs) = (testgen::Options::new(rules), proof::Options::new(rules));
    refused(testgen::generate(&netlist, &slow, &tests).err(), "scan");
    proofs.rules.scan = true;
    refused(proof::check(&netlist, &slow, &proofs).err(), "transition");
}

#[test]
fn fault_free_outputs_are_those_that_sim_writes() {
    let sandbox = Sandbox::new();
    let (count, seed) = (1100, 5);
    for name in ["adder", "pass_majority", "reynolds/ex3_1_plain"] {
        let name = format!("netlists/{name}.bench");
        sandbox.json(&format!(
            "sim {name} --random {count} --seed {seed} --write-vectors v.csv"
        ));
        let (netlist, _, rules) = load(&sandbox, &name);
        let stimulus = Stimulus::Random { count, seed };
        let good = fault_free::simulate(&netlist, &stimulus, &sim::Options::new(rules)).unwrap();
        let rows = good
            .vectors
            .iter()
            .zip(&good.outputs)
            .map(|(vector, outputs)| {
                Vec::from_iter(vector.iter().chain(outputs).map(Value::to_string)).join(",")
            });
        assert_eq!(good.outputs.len() as u64, count);
        assert!(rows.eq(sandbox.read("v.csv").lines().skip(1)), "{name}");
    }
}

#[test]
fn an_unexpected_fault_free_output_is_an_error() {
    let sandbox = Sandbox::empty();
    sandbox.write("v.csv", "a,y\n0,1\n1,1\n");
    let netlist = Netlist::from_bench("INPUT(a)\nOUTPUT(y)\ny = NOT(a)").unwrap();
    let options = sim::Options::new(Rules::new(&netlist));
    let result = fault_free::simulate(&netlist, &Stimulus::File(sandbox.path("v.csv")), &options);
    let error = result.unwrap_err().to_string();
    assert!(error.contains("`y` is 0 at vector 2"), "{error}");
}

#[test]
fn no_faults_are_no_proof() {
    let (netlist, faults, rules) = load(&Sandbox::new(), "netlists/adder.bench");
    let none = faults.select(&netlist, |_| false);
    let outcome = proof::check(&netlist, &none, &proof::Options::new(rules)).unwrap();
    assert_eq!(outcome.code_preserving, Answer::Yes);
    assert_eq!(
        [
            outcome.fault_secure,
            outcome.self_testing,
            outcome.self_checking
        ],
        [Answer::Undecided; 3]
    );
}

#[test]
fn a_doubtful_fault_leaves_self_checking_undecided() {
    let sandbox = Sandbox::empty();
    // With `low` stuck at 1, `y` breaks the parity while `a` is 0, and is X while `a` is 1.
    let gates = "xor (low, a, a); not (na, a); or (shown, na, 1'bx); and (y, low, shown);";
    sandbox.write(
        "x.v",
        format!("module m(input a, output y); {gates} endmodule"),
    );
    sandbox.write("one.txt", "low/sa1\n");
    let json = sandbox
        .run("check x.v --output-code even --faults one.txt --json")
        .exits(3)
        .json();
    assert_eq!(json["doubtful"][0], "low/sa1");
    assert!(json["self_checking"].is_null());

    let (netlist, faults, rules) = load(&sandbox, "x.v");
    let faults = faults.select(&netlist, |name| name == "low/sa1");
    let mut options = proof::Options::new(rules);
    (options.input_code, options.output_code) = (Code::Any, Code::Even);
    let outcome = proof::check(&netlist, &faults, &options).unwrap();
    assert_eq!(
        [
            outcome.fault_secure,
            outcome.self_testing,
            outcome.self_checking
        ],
        [Answer::Yes, Answer::Yes, Answer::Undecided]
    );
}
