//! `check`'s theorems on the papers' examples and on the counterexamples to them.

use serde_json::{Value, json};

use crate::harness::Sandbox;

pub fn theorem<'a>(result: &'a Value, id: &str) -> &'a Value {
    let mut all = result["theorems"].as_array().unwrap().iter();
    all.find(|theorem| theorem["id"] == id).unwrap()
}

/// `applies_as_printed`, `applies` and `holds`, each as y, n or -.
fn verdict(result: &Value, id: &str) -> String {
    let letter = |key| {
        theorem(result, id)[key]
            .as_bool()
            .map_or('-', |yes| if yes { 'y' } else { 'n' })
    };
    ["applies_as_printed", "applies", "holds"]
        .map(letter)
        .iter()
        .collect()
}

/// Each line is a netlist with options, a colon, and `theorem=verdict` items.
fn assert_verdicts(author: &str, lines: &str) {
    let sandbox = Sandbox::new();
    for (arguments, expected) in lines
        .lines()
        .map(|line| line.trim().split_once(": ").unwrap())
    {
        let result = sandbox.json(&format!("check --theorems netlists/{arguments}"));
        for (id, expected) in expected
            .split(' ')
            .map(|item| item.split_once('=').unwrap())
        {
            let id = format!("{author}-{id}");
            assert_eq!(verdict(&result, &id), expected, "{id} on {arguments}");
            assert_eq!(
                theorem(&result, &id)["witness"].is_string(),
                expected.ends_with('n'),
                "{id} on {arguments}"
            );
        }
    }
}

#[test]
fn reynolds_examples_and_counterexamples() {
    assert_verdicts(
        "reynolds",
        "reynolds/ex2_1.bench: thm-2.1=yyy thm-2.3=yyy thm-2.4=yyy thm-2.7=yyy thm-2.8=yyy thm-2.9=yyy cor-2.1=yyy
        reynolds/ex2_1_as_printed.bench: thm-2.1=nnn thm-2.4=nn-
        reynolds/ex2_2_adder.bench: thm-2.3=yyy thm-2.4=nnn thm-2.7=nnn thm-2.8=yyy cor-2.1=nnn
        reynolds/ex6_3.bench: sec-6.2=yyy cor-2.1=yyy lemma-2.1=yyy
        reynolds/ex6_3_merged.bench: sec-6.2=yny cor-2.1=nnn lemma-2.1=yyy thm-2.8=yyy thm-2.9=yyy
        reynolds/ex7_1.bench: thm-7.5=yyy
        reynolds/ch4_xor5.bench: thm-4.2=yyy thm-4.3=yyy thm-7.5=yyy
        reynolds/ch4_tworail3.bench: thm-4.4=yyy thm-2.1=nn-
        adder.bench: lemma-2.1=ynn thm-2.9=ynn thm-2.8=yyy cor-2.1=nny
        reynolds/xor_2_4_2_8_2_9_cor2_1.bench: thm-2.4=ynn thm-2.8=ynn thm-2.9=ynn cor-2.1=ynn thm-4.2=yyy thm-4.3=nnn
        reynolds/redundant_2_4_2_5_2_6.bench: thm-2.3=yyy thm-2.4=ynn thm-2.5=ynn thm-2.6=ynn
        reynolds/thm2_6_xor3.bench: thm-2.6=ynn thm-2.4=yny
        reynolds/thm2_7_xor.bench: thm-2.7=ynn
        reynolds/sec6_2_label_conflict_but_self_checking_maj.bench: sec-6.2=ynn cor-2.1=nny
        reynolds/sec6_2_label_conflict_but_self_checking_nor.bench: sec-6.2=ynn cor-2.1=nny
        reynolds/thm7_5_clock_latent.bench: thm-7.5=ynn
        reynolds/thm7_5_redundant.bench: thm-7.5=ynn",
    );
}

#[test]
fn feizi_examples_and_counterexamples() {
    assert_verdicts(
        "feizi",
        "feizi/ex2_1.bench: thm-6.1=yyy thm-6.2=yyy lemma-6.3=yyy
        feizi/ex3_1.bench: thm-6.1=yyy thm-6.2=yyy thm-6.3=yyy thm-6.4=yyy thm-6.5=yyy lemma-6.3=nnn
        feizi/parity4.bench: thm-6.5=yyy thm-4.3=nn-
        feizi/parity4.bench --fight one --charge share: thm-6.5=yyy
        feizi/parity4.bench --fight x: thm-6.3=ynn thm-6.2=yyy
        feizi/ex4_1.bench: thm-4.1=yyy thm-4.2=nny thm-6.1=nn-
        feizi/ex4_2.bench: thm-4.1=ynn thm-4.2=yyy
        feizi_ex4_3.bench: thm-4.1=ynn thm-4.2=nny thm-4.3=yyy lemma-6.1=yyy lemma-6.2=yyy lemma-6.3=yyy thm-6.3=nnn thm-6.4=yyy
        feizi/cex_thm6_1_own_control.bench: thm-6.1=ynn thm-6.2=yyy thm-6.3=yny
        feizi/cex_thm6_1_own_control.bench --fight one: thm-6.3=ynn
        feizi/cex_thm6_2_repeated_control.bench: thm-6.1=ynn thm-6.2=ynn
        feizi/cex_lemma6_3_shared.bench: lemma-6.3=ynn thm-4.3=yyy
        feizi/cex_thm6_3_unreduced.bench: thm-6.2=yyy thm-6.3=ynn thm-6.5=ynn
        feizi/cex_thm6_3_all_essential.bench: thm-6.3=ynn thm-6.5=ynn
        feizi/cex_thm6_4_constant_node.bench: thm-6.1=yyy thm-6.4=ynn",
    );
}

#[test]
fn witnesses_name_the_faults_and_the_vectors() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("check --theorems netlists/reynolds/thm2_7_xor.bench");
    let found = theorem(&result, "reynolds-thm-2.7");
    assert_eq!(found["status"], "false-as-printed");
    assert_eq!(found["needs"], "no XOR, XNOR or multiplexer");
    assert_eq!(found["witness_faults"], json!(["g0->g32:2/sa0"]));
    let pair = &found["witness_vectors"];
    assert!(
        ["010", "011"]
            .iter()
            .any(|vector| pair[0] == *vector || pair[1] == *vector),
        "{pair}"
    );

    let result = sandbox.json("check --theorems netlists/feizi/cex_thm6_3_unreduced.bench");
    assert_eq!(
        theorem(&result, "feizi-thm-6.3")["test_set"]["missed"],
        json!(["t3/on", "t6/on"])
    );

    // The recipe misses t31n, which shows only backwards through the shared node.
    let result = sandbox.json("check --theorems netlists/feizi_ex4_3.bench");
    let untestable = &theorem(&result, "feizi-thm-6.3")["test_set"]["untestable"];
    assert_eq!(*untestable, json!(["t21/on", "t22/on", "t41n/on"]));
}

#[test]
fn a_prescribed_test_set_detects_in_sim_what_check_says() {
    let sandbox = Sandbox::new();
    let result = sandbox.json("check --theorems netlists/feizi/parity4.bench");
    let set = &theorem(&result, "feizi-thm-6.5")["test_set"];
    assert_eq!([&set["faults"], &set["detected"]], [58, 58]);
    let vectors = set["vectors"].as_array().unwrap().iter();
    sandbox.write(
        "tests.txt",
        vectors
            .map(|vector| format!("{}\n", vector.as_str().unwrap()))
            .collect::<String>(),
    );
    let graded = sandbox.json("sim netlists/feizi/parity4.bench --vectors tests.txt");
    assert_eq!(graded["faults"]["detected"], set["all_detected"]);
}

#[test]
fn a_cell_is_one_module() {
    let sandbox = Sandbox::new();
    let verdict_on = |body: &str| {
        let text = format!(".model m\n.inputs a b c d e\n.outputs y\n{body}.end\n");
        sandbox.write("m.blif", text);
        verdict(&sandbox.json("check --theorems m.blif"), "reynolds-thm-7.5")
    };
    let majority = |pins: &str| format!(".names {pins}\n11- 1\n1-0 1\n-10 1\n");
    assert_eq!(
        verdict_on(&(majority("a b c m") + &majority("m d e y"))),
        "yyy"
    );
    // Self-dual as a whole, but not its parts.
    let parts = ".names m d e p\n11- 1\n1-0 1\n.names p d e y\n1-- 1\n-10 1\n";
    assert_eq!(verdict_on(&(majority("a b c m") + parts)), "nny");
}

#[test]
fn bad_sharing_fights() {
    let sandbox = Sandbox::new();
    let network =
        &sandbox.json("check --theorems netlists/feizi/fig4_1b_bad_sharing.bench")["pass_network"];
    assert_eq!(network["fight_vectors"], json!(["1000", "1010", "1011"]));
    assert_eq!([&network["fights"], &network["bts"]], [true, false]);
    let network = &sandbox.json("check --theorems netlists/feizi/ex4_2.bench")["pass_network"];
    assert_eq!([&network["fights"], &network["floats"]], [false, false]);
    sandbox.write(
        "latch.bench",
        "INPUT(g)\nINPUT(d)\nOUTPUT(q)\nt = NMOS(g, d, q)\n",
    );
    let text = sandbox.run("check --theorems latch.bench").exits(0).stdout;
    assert!(text.contains("yes, on `q`, at 00, 01\n"), "{text}");
}

#[test]
fn the_two_rail_checker_needs_every_word() {
    let sandbox = Sandbox::new();
    sandbox.write("words.txt", "000\n001\n010\n011\n");
    let result =
        sandbox.json("check --theorems netlists/reynolds/ch4_tworail3.bench --arriving words.txt");
    assert_eq!(verdict(&result, "reynolds-thm-4.4"), "ynn");
}

#[test]
fn check_reports_the_theorems_of_the_circuit_as_drawn() {
    let sandbox = Sandbox::new();
    let line = "check netlists/reynolds/xor_2_4_2_8_2_9_cor2_1.bench";
    let alone = sandbox.json(&format!("{line} --theorems"));
    for options in ["", "--model all", "--model stuck-open", "--output-code any"] {
        let result = sandbox
            .run(&format!("{line} {options} --json"))
            .exits(1)
            .json();
        assert_eq!(result["theorems"], alone["theorems"], "{options}");
    }
    let plain = sandbox.run(line).stdout;
    assert!(
        !plain.contains("theorem") && !plain.contains("reynolds-"),
        "{plain}"
    );
    let text = sandbox.run(&format!("{line} --theorems")).stdout;
    assert!(
        text.contains("reynolds-thm-2.4 is false as printed: t/sa0 escapes on "),
        "{text}"
    );
}

#[test]
fn what_is_too_much_work_is_undecided() {
    let sandbox = Sandbox::new();
    // A chain of buffers is too long for the question about all sets of faults, unless asked for.
    let buffers: String = (0..120)
        .map(|at| format!("n{} = BUFF(n{at})\n", at + 1))
        .collect();
    sandbox.write("chain.bench", format!("INPUT(n0)\nOUTPUT(n120)\n{buffers}"));
    let brief = sandbox.json("check chain.bench");
    assert_eq!(verdict(&brief, "reynolds-thm-2.6"), "yy-");
    assert_eq!(theorem(&brief, "reynolds-thm-2.6")["status"], "undecided");
    assert_eq!(
        verdict(
            &sandbox.json("check chain.bench --theorems"),
            "reynolds-thm-2.6"
        ),
        "yyy"
    );
    for netlist in ["adder", "feizi_ex4_3"] {
        sandbox
            .run(&format!(
                "check netlists/{netlist}.bench --theorems --time-limit 0"
            ))
            .exits(3);
    }
}

#[test]
fn explain_states_a_theorem_or_lists_them() {
    let sandbox = Sandbox::new();
    let text = sandbox.run("check --explain feizi-thm-6.3").exits(0).stdout;
    for part in [
        "Feizi 1985",
        "Correction: ",
        "no constant leaf",
        "(reduced)",
    ] {
        assert!(text.contains(part), "{text}");
    }
    assert_eq!(
        sandbox.json("check --explain reynolds-thm-4.3")["correction"],
        Value::Null
    );
    sandbox.refuses(
        "check --explain thm-9",
        &["no theorem `thm-9`", "reynolds-cor-2.1"],
    );
    sandbox.refuses("check", &["<NETLIST>"]);
    sandbox.refuses(
        "check netlists/adder.bench --theorems --faults-csv out.csv",
        &["--faults-csv"],
    );
}

#[test]
fn the_theorems_alone_take_no_choice_of_faults() {
    let sandbox = Sandbox::new();
    for option in ["--include g1", "--exclude g1", "--waivers w.csv"] {
        let run = sandbox.run(&format!("check --theorems netlists/adder.bench {option}"));
        let error = run.exits(2).stderr;
        assert!(error.contains("cannot be used with"), "{error}");
    }
}

#[test]
fn only_a_single_line_has_an_adjoint_checker() {
    let sandbox = Sandbox::new();
    sandbox.write("wire.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    for (netlist, status) in [
        ("wire.bench", "false-as-printed"),
        ("netlists/reynolds/ch4_xor5.bench", "holds"),
        ("netlists/adder.bench", "not-applicable"),
    ] {
        let found = sandbox.json(&format!("check {netlist} --theorems"));
        assert_eq!(theorem(&found, "reynolds-thm-4.1")["status"], status);
    }
}
