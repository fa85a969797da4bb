//! An option that asks for a check or a result is never ignored.

use crate::harness::Sandbox;

/// In each, the last option needs one that the others rule out.
#[test]
fn an_option_that_cannot_take_effect_is_refused() {
    let sandbox = Sandbox::new();
    let chains =
        "sim netlists/scan/counter.v --lib netlists/scan/cells.v --scan-enable se --random 9";
    let sim = "sim netlists/adder.bench --exhaustive";
    let diagnose = "diagnose netlists/hu/fig50.bench --observed netlists/hu/fig50_observed.csv";
    let machine = "synth machine netlists/reynolds/ex3_1.kiss2 --checker -o m.v";
    for (line, option, value) in [
        (
            &*format!("{sim} --reference"),
            "--min-diagnostic-coverage",
            "99",
        ),
        (&format!("{sim} --reference"), "--counterexample", "c.csv"),
        (&format!("{sim} --why"), "--phase", "a"),
        (&format!("{sim} --scan"), "--mask", "S"),
        (chains, "--min-diagnostic-coverage", "99"),
        (chains, "--min-spfm", "99"),
        (chains, "--fmeda", "t.csv"),
        (chains, "--trace", "se/sa0"),
        (
            "atpg netlists/adder.bench -o t.csv --scan",
            "--launch",
            "shift",
        ),
        ("check --explain reynolds-thm-2.4", "--faults-csv", "f.csv"),
        (diagnose, "--constrain", "x=1"),
        (diagnose, "--fails", "netlists/hu/fig50_observed.csv"),
        ("info netlists/adder.bench --scan", "--constrain", "a=1"),
        (&format!("{machine} --basis nor"), "--model", "all"),
    ] {
        sandbox.refuses(&format!("{line} {option} {value}"), &[option]);
    }
}

#[test]
fn a_default_that_a_job_rules_out_takes_what_depends_on_it_along() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "plan.toml",
        "format = 1\n[defaults]\nalarm = 'C'\nalarm-window = 1\nmin-diagnostic-coverage = 99\nscope = 'dut'\n\
         [[job]]\ncommand = 'sim'\nnetlist = 'netlists/adder.bench'\nrandom = 9\nreference = true\n",
    );
    assert_eq!(sandbox.json("campaign plan.toml --out out")["ran"], 1);
}

#[test]
fn a_dangerous_fault_is_not_secure() {
    let sandbox = Sandbox::new();
    for (fault, exit) in [("rst/sa1", 1), ("a2_sum/sa0", 0)] {
        sandbox.write(
            "plan.toml",
            format!(
                "format = 1\n[[job]]\ncommand = 'sim'\nnetlist = 'netlists/safety/lockstep.bench'\n\
                 random = 100\nreset = 'rst'\nalarm = 'err'\nexpect-faults.'{fault}' = 'secure'"
            ),
        );
        sandbox.run("campaign plan.toml --out out").exits(exit);
    }
}

#[test]
fn a_default_threshold_that_no_job_can_take_is_refused() {
    let sandbox = Sandbox::new();
    let plan = "format = 1\n[defaults]\nmin-coverage = 100\nnetlist = 'netlists/adder.bench'\n\
                [[job]]\ncommand = 'atpg'\n";
    sandbox.write("plan.toml", plan);
    sandbox.refuses(
        "campaign plan.toml --list",
        &["plan.toml:3", "no job's command"],
    );
    let graded = "[[job]]\nname = 'graded'\ncommand = 'sim'\nrandom = 9";
    sandbox.write("plan.toml", format!("{plan}{graded}"));
    sandbox.run("campaign plan.toml --list").exits(0);
}
