//! `--model transition`.

use crate::harness::Sandbox;

const AND: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nn = NAND(a, b)\ny = NOT(n)\n";

/// Each fault as `name status first`.
fn verdicts(sandbox: &Sandbox) -> Vec<String> {
    let rows = sandbox.rows("f.csv").into_iter();
    rows.map(|row| format!("{} {} {}", row["fault"], row["status"], row["first"]))
        .collect()
}

#[test]
fn a_change_must_come_straight_before_the_test() {
    let sandbox = Sandbox::new();
    sandbox.write("and.bench", AND);
    sandbox.write("v.txt", "11\n01\n00\n10\n11\n");
    for engine in ["", "--reference", "--observe y"] {
        let line = "sim and.bench --vectors v.txt --model transition --faults-csv f.csv";
        let json = sandbox.json(&format!("{line} {engine}"));
        assert_eq!(json["collapsed"]["total"], 6);
        assert_eq!(json["models"]["transition"]["faults"]["total"], 8);
        let mut found = verdicts(&sandbox);
        found.sort();
        let expected = [
            "a/stf detected 2",
            "a/str possibly ",
            "b/stf undetected ",
            "b/str detected 5",
            "n/stf detected 5",
            "n/str detected 2",
            "y/stf detected 2",
            "y/str detected 5",
        ];
        assert_eq!(found, expected, "{engine}");
    }
    let all = sandbox.json("sim and.bench --exhaustive --model all");
    assert!(all["models"]["transition"].is_null());
}

#[test]
fn a_change_is_seen_across_words_and_blocks() {
    let sandbox = Sandbox::new();
    sandbox.write("and.bench", AND);
    sandbox.write("names.txt", "a/str\n");
    for before in [64, 512, 1024, 5120] {
        sandbox.write("v.txt", "01\n".repeat(before) + "11\n");
        let line =
            "sim and.bench --vectors v.txt --faults names.txt --faults-csv f.csv --threads 3";
        sandbox.run(line).exits(0);
        assert_eq!(
            verdicts(&sandbox),
            [format!("a/str detected {}", before + 1)]
        );
    }
}

#[test]
fn a_late_value_is_clocked_in() {
    let sandbox = Sandbox::new();
    sandbox.write("d.bench", "INPUT(d)\nOUTPUT(q)\nq = DFF(d; 0)\n");
    sandbox.write("v.txt", "0\n1\n1\n0\n0\n");
    let line = "sim d.bench --vectors v.txt --faults-csv f.csv";
    sandbox.run(&format!("{line} --model transition")).exits(0);
    let found = sandbox.faults("f.csv");
    let firsts = ["d/str", "d/stf", "q/str", "q/stf"].map(|name| &found[name]["first"]);
    assert_eq!(firsts, ["3", "5", "3", "5"]);
    sandbox
        .run(&format!("{line} --inject d/str,q/str --vcd-out w.vcd"))
        .exits(0);
    assert_eq!(sandbox.rows("f.csv")[0]["first"], "3");
}

#[test]
fn generated_tests_detect_what_they_claim() {
    let sandbox = Sandbox::new();
    for design in [
        "netlists/adder.bench --model transition",
        "netlists/adder.bench --model transition --alternating",
        "netlists/adder.bench --model all,transition",
        "netlists/reynolds/redundant_2_4_2_5_2_6.bench --model transition",
        "netlists/safety/lockstep.bench --model stuck-at,transition --scan",
    ] {
        let made = sandbox.json(&format!("atpg {design} -o t.csv --html page.html"));
        let graded = sandbox.json(&format!("sim {design} --vectors t.csv --reference"));
        let counts = &made["models"]["transition"]["faults"];
        assert!(counts["detected"].as_u64() > Some(0), "{design}");
        assert_eq!(made["faults"]["aborted"], 0, "{design}");
        assert_eq!(
            made["faults"]["detected"], graded["faults"]["detected"],
            "{design}"
        );
    }
}

#[test]
fn shards_give_the_verdicts_of_a_whole_run() {
    let sandbox = Sandbox::new();
    let job = "[[job]]\nname = \"slow\"\ncommand = \"sim\"\nnetlist = \"netlists/adder.bench\"\n\
               model = \"transition\"\nrandom = 12\nshards = 3\n";
    sandbox.write("plan.toml", format!("format = 1\n{job}"));
    sandbox.run("campaign plan.toml --out out").exits(0);
    let line = "sim netlists/adder.bench --model transition --random 12 --faults-csv f.csv";
    sandbox.run(line).exits(0);
    assert_eq!(sandbox.read("out/slow/faults.csv"), sandbox.read("f.csv"));
}

#[test]
fn what_has_no_meaning_is_refused() {
    let sandbox = Sandbox::new();
    for (line, cause) in [
        ("check netlists/adder.bench", "check takes no"),
        ("sim netlists/adder.bench --exhaustive --robust", "--robust"),
        ("atpg netlists/safety/lockstep.bench -o t.csv", "--scan"),
        (
            "sim netlists/pass_majority.bench --exhaustive",
            "on a transistor",
        ),
    ] {
        sandbox.refuses(
            &format!("{line} --model transition"),
            &["transition faults", cause],
        );
    }
}
