//! `sim --prove`.

use super::HOLE;
use crate::harness::Sandbox;

#[test]
fn a_short_run_with_proofs_is_as_good_as_a_long_one() {
    let sandbox = Sandbox::new();
    sandbox.json(&format!(
        "sim {HOLE} --init 0 --random 500 --faults-csv long.csv"
    ));
    let line = format!("sim {HOLE} --init 0 --random 1 --faults-csv short.csv --fit 1");
    let before = sandbox.json(&line);
    let after = sandbox.json(&format!("{line} --prove --counterexample c.csv"));
    assert_eq!(after["safety"]["unobserved"], 0);
    assert_eq!(
        after["fmeda"]["total"]["worst_spfm"],
        after["fmeda"]["total"]["spfm"]
    );
    assert!(
        before["fmeda"]["total"]["worst_spfm"].as_f64()
            < after["fmeda"]["total"]["worst_spfm"].as_f64()
    );
    let (long, mut kinds) = (
        sandbox.faults("long.csv"),
        std::collections::BTreeSet::new(),
    );
    for (name, row) in sandbox.faults("short.csv") {
        match &*row["proof"] {
            "" => continue,
            "safe" => assert_eq!(long[&name]["status"], "undetected", "{name}"),
            proof => assert_eq!(long[&name]["class"], proof, "{name}"),
        }
        assert_eq!(row["escape_vector"].is_empty(), row["proof"] != "dangerous");
        kinds.insert(row["proof"].clone());
    }
    assert_eq!(kinds.len(), 3);
    let fault = after["proofs"]["counterexample"].as_str().unwrap();
    let replay = format!(
        "sim netlists/safety/lockstep_hole.bench --init 0 --alarm err --vectors c.csv --inject {fault}"
    );
    assert_eq!(sandbox.json(&replay)["safety"]["dangerous"], 1);

    let late = sandbox.json(&format!("{line} --prove --prove-time 0"));
    assert!(late["proofs"]["undecided"].as_u64() > Some(0) && late["proofs"]["caught"] == 0);
}

/// `mode` is set by the reset, and then keeps the unchecked `spare` from the output. The alarm is
/// a cycle late, and a reset clears it.
const MODES: &str = "INPUT(rst)\nINPUT(a)\nINPUT(test)\nOUTPUT(y)\nOUTPUT(err)\nrun = NOT(rst)\n\
    set = OR(rst, mode)\nmode = DFF(set)\noff = NOT(mode)\nspare = NOT(a)\nleak = AND(spare, off)\n\
    probe = NOT(a)\nshown = AND(probe, test)\np = BUFF(a)\nq = BUFF(a)\ny = OR(p, leak, shown)\n\
    differ = XOR(p, q)\nnext = AND(differ, run)\nerr = DFF(next)\n";

#[test]
fn proofs_hold_under_the_start_and_the_constraints_of_the_run() {
    let sandbox = Sandbox::empty();
    sandbox.write("t.bench", MODES);
    sandbox.write("v.csv", "rst,a,test\n1,1,0\n0,1,0\n");
    let line = "sim t.bench --init 0 --vectors v.csv --alarm err --alarm-window 1 --prove --faults-csv f.csv";
    for (options, expected) in [
        ("", ["dangerous", "dangerous", "dangerous"]),
        ("--constrain test=0", ["dangerous", "safe", "dangerous"]),
        ("--prove-after 1", ["safe", "dangerous", "dangerous"]),
        (
            "--prove-after 1 --assume ~rst,~shown",
            ["safe", "safe", "caught"],
        ),
    ] {
        sandbox.json(&format!("{line} {options}"));
        let faults = sandbox.faults("f.csv");
        let found =
            ["a->spare:1/sa1", "a->probe:1/sa1", "p/sa1"].map(|name| &*faults[name]["proof"]);
        assert_eq!(found, expected, "{options}");
    }
    for (options, cause) in [
        ("--prove-after 3", "ends before vector 3"),
        ("--model transition", "no transition faults"),
        ("--model bit-flip", "no bit flips"),
        ("--assume a,~a", "every sequence breaks"),
        ("--constrain test=X", "expected NET=0 or NET=1"),
    ] {
        sandbox.refuses(&format!("{line} {options}"), &[cause]);
    }
}

#[test]
fn a_campaign_of_shards_gives_the_files_of_one_run() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "plan.toml",
        "format = 1\n[[job]]\nname = 'j'\ncommand = 'sim'\nnetlist = 'netlists/safety/lockstep_hole.bench'\n\
         reset = 'rst'\nalarm = 'err'\nrandom = 2\nobserve = 'a1 a2 if a0'\nsample = 80\nshards = 3\n\
         why = true\nprove = true\nfit = 2.5\ncounterexample = 'c.csv'\n",
    );
    sandbox.run("campaign plan.toml --out out").exits(0);
    let options =
        "--random 2 --observe 'a1 a2 if a0' --sample 80 --why --prove --fit 2.5 --faults-csv f.csv";
    sandbox
        .shell(&format!("altsim sim {HOLE} {options} --threads 1"))
        .exits(0);
    assert_eq!(sandbox.read("out/j/faults.csv"), sandbox.read("f.csv"));
    assert!(sandbox.path("out/j/c.csv").is_file());
}
