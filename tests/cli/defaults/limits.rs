//! A search that a limit has ended proves nothing.

use serde_json::Value;

use crate::harness::Sandbox;

#[test]
fn an_assumption_that_may_never_hold_proves_nothing() {
    let sandbox = Sandbox::new();
    // `y` is unchecked, and `never` compares one parity in two orders.
    sandbox.write(
        "c.bench",
        "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nINPUT(e)\nOUTPUT(y)\nOUTPUT(err)\n\
         y = AND(a, b)\nerr = gnd\n\
         p1 = XOR(a, b)\np2 = XOR(p1, c)\np3 = XOR(p2, d)\np4 = XOR(p3, e)\n\
         q1 = XOR(e, c)\nq2 = XOR(q1, a)\nq3 = XOR(q2, d)\nq4 = XOR(q3, b)\n\
         never = XOR(p4, q4)\n",
    );
    let line = "check c.bench --alarm err --include y --assume never";
    sandbox.refuses(line, &["every sequence breaks --assume"]);
    let run = sandbox.run(&format!("{line} --conflicts 1 --json"));
    assert_eq!(run.exits(3).json()["fault_secure"], Value::Null);
}

#[test]
fn a_plan_takes_no_undecided_fault_for_secure() {
    let sandbox = Sandbox::new();
    let adder = "netlist = 'netlists/reynolds/ex2_2_adder.bench'";
    let late = format!("{adder}\ntime-limit = 0\nexpect = 'undecided'");
    // It is not self-dual, so no fault is examined.
    let unsound = "netlist = 'netlists/multiplexer.bench'\nexpect = 'fail'";
    for (job, fault, exit) in [
        (format!("{adder}\nexpect = 'fail'"), "e/sa1", 0),
        (late, "e/sa0", 1),
        (unsound.to_owned(), "a/sa0", 1),
    ] {
        sandbox.write(
            "plan.toml",
            format!(
                "format = 1\n[[job]]\ncommand = 'check'\n{job}\nexpect-faults.'{fault}' = 'secure'"
            ),
        );
        let run = sandbox.run("campaign plan.toml --out out").exits(exit);
        assert_eq!(run.stdout.contains("expected secure"), exit == 1, "{job}");
    }
}

#[test]
fn an_escape_that_is_no_longer_decided_is_not_better() {
    let sandbox = Sandbox::new();
    let plan =
        "format = 1\n[[job]]\ncommand = 'check'\nnetlist = 'netlists/reynolds/ex2_2_adder.bench'\n";
    sandbox.write("plan.toml", plan);
    sandbox.run("campaign plan.toml --out old").exits(1);
    sandbox.write("plan.toml", format!("{plan}time-limit = 0"));
    let run = sandbox.run("campaign plan.toml --out new --baseline old --json");
    let changes = &run.exits(1).json()["jobs"][0]["changes"];
    assert!(
        changes["better"].as_array().is_none_or(Vec::is_empty),
        "{changes}"
    );
}

#[test]
fn a_fault_that_may_be_redundant_is_not_said_not_to_be() {
    let sandbox = Sandbox::new();
    let line = "check netlists/multiplexer.bench --output-code any --faults-csv f.csv";
    sandbox.run(line).exits(1);
    let redundant = sandbox.faults_with("f.csv", "redundant", "yes");
    assert!(!redundant.is_empty());
    sandbox.run(&format!("{line} --conflicts 0")).exits(1);
    let faults = sandbox.faults("f.csv");
    for fault in &redundant {
        assert_ne!(faults[fault]["redundant"], "no", "{fault}");
    }
}

#[test]
fn a_failure_to_alternate_is_simulated_where_the_solver_gives_up() {
    let sandbox = Sandbox::new();
    for name in ["ex3_1", "ex4_1"] {
        let line = format!("atpg netlists/feizi/{name}.bench -o t.csv --alternating --conflicts 0");
        sandbox.run(&line).exits(1).says(&["does not alternate"]);
        assert!(!sandbox.path("t.csv").exists());
    }
}
