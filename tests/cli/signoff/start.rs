//! `check` after a reset, and under assumptions.

use crate::harness::Sandbox;

#[test]
fn a_witness_begins_with_the_reset_and_replays() {
    let sandbox = Sandbox::new();
    let design = "netlists/safety/lockstep_hole.bench --alarm err";
    let line = format!("check {design} --include a2_sum --faults-csv f.csv --json");
    sandbox.write("reset.csv", "rst,en\n1,1\n1,0\n1,1\n");
    for (reset, opening) in [
        ("--reset rst", "10 10 0"),
        ("--reset-vectors reset.csv", "11 10 11 "),
    ] {
        sandbox.run(&format!("{line} {reset}")).exits(1);
        let witness = &sandbox.faults("f.csv")["a2_sum/sa0"]["escape_vector"];
        assert!(witness.starts_with(opening), "{witness}");
        sandbox.write("v.txt", witness.replace(' ', "\n"));
        let replay = sandbox.json(&format!("sim {design} --vectors v.txt --inject a2_sum/sa0"));
        assert_eq!(replay["safety"]["dangerous"], 1);
    }
    // The counter must pass 3 for its last bit to matter.
    for (assumed, escapes) in [("~a1", false), ("~en", false), ("en", true)] {
        let report = sandbox
            .run(&format!("{line} --reset rst --assume {assumed}"))
            .json();
        assert_eq!(
            report["escapes"].to_string().contains("a2_sum/sa0"),
            escapes,
            "{assumed}"
        );
        assert_eq!(report["undecided"].to_string(), "[]");
    }
    for (options, cause) in [
        ("--reset rst --assume rst", "every sequence breaks"),
        ("--reset rst --assume a2", "every sequence breaks"),
        ("--assume a0:a1", "expected NET or ~NET"),
        ("--assume nothing", "`nothing`"),
        ("--reset nothing", "no input `nothing`"),
    ] {
        sandbox.refuses(&format!("{line} {options}"), &[cause]);
    }
}
