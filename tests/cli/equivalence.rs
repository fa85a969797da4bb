//! `check --equals`.

use serde_json::json;

use crate::harness::Sandbox;

fn multiplexer(first: &str, second: &str) -> String {
    let gates = format!("n = NOT(s)\np = AND(n, {first})\nq = AND(s, {second})\ny = OR(p, q)\n");
    format!("INPUT(s)\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\n{gates}")
}

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("right.bench", multiplexer("a", "b"));
    sandbox.write("swapped.bench", multiplexer("b", "a"));
    sandbox
}

#[test]
fn swapped_inputs_get_a_counterexample() {
    let sandbox = sandbox();
    assert_eq!(
        sandbox.json("check right.bench --equals right.bench")["equivalent"],
        true
    );
    let run = sandbox.run("check swapped.bench --equals right.bench --constrain s=1,a=0 --json");
    let wrong = json!({
        "inputs": ["s", "a", "b"], "vectors": ["101"], "output": "y", "expected": "1", "found": "0"
    });
    assert_eq!(run.exits(1).json()["counterexample"], wrong);
    sandbox.json("check swapped.bench --equals right.bench --constrain a=1,b=1");
}

#[test]
fn only_the_references_xs_are_free() {
    let sandbox = sandbox();
    sandbox.write(
        "low.pla",
        ".i 3\n.o 1\n.ilb s a b\n.ob y\n01- 1\n1-- -\n.e\n",
    );
    sandbox.json("check right.bench --equals low.pla");
    sandbox.run("check swapped.bench --equals low.pla").exits(1);
    sandbox.write(
        "floats.bench",
        "INPUT(s)\nINPUT(a)\nINPUT(b)\nOUTPUT(y)\nt = NMOS(s, b, y)\n",
    );
    sandbox.json("check right.bench --equals floats.bench");
    let run = sandbox.run("check floats.bench --equals right.bench --json");
    assert_eq!(run.exits(1).json()["counterexample"]["found"], "X");
    sandbox.refuses(
        "check right.bench --equals netlists/adder2.v",
        &["right.bench", "matched by name"],
    );
}

#[test]
fn machines_are_compared_over_all_sequences() {
    let sandbox = Sandbox::empty();
    let write = |name: &str, gates: &str| {
        sandbox.write(
            name,
            format!("INPUT(r)\nINPUT(a)\nOUTPUT(y)\nn = NOT(r)\n{gates}\n"),
        );
    };
    write("toggle.bench", "y = DFF(d)\nt = XOR(y, a)\nd = AND(n, t)");
    write(
        "inverted.bench",
        "q = DFF(d)\ny = NOT(q)\nt = XOR(q, a)\nd = OR(r, t)",
    );
    write("sticky.bench", "y = DFF(d)\nt = OR(y, a)\nd = AND(n, t)");
    write("no_reset.bench", "y = DFF(d)\nd = XOR(y, a)");
    sandbox.json("check inverted.bench --equals toggle.bench --reset r");
    // With equal names but other first values, equal logic proves nothing.
    write("starts_high.bench", "y = DFF(d; 1)\nd = XOR(y, a)");
    sandbox
        .run("check starts_high.bench --equals no_reset.bench --init 0")
        .exits(1);
    let wrong = |name: &str| {
        let run = sandbox.run(&format!(
            "check {name}.bench --equals toggle.bench --reset r --json"
        ));
        run.exits(1).json()["counterexample"].take()
    };
    assert_eq!(wrong("no_reset")["found"], "X");
    let vectors = wrong("sticky")["vectors"].take();
    assert_eq!(vectors.as_array().unwrap()[2..4], ["01", "01"]);
    let blind = sandbox.run("check inverted.bench --equals no_reset.bench --json");
    assert_eq!(blind.exits(3).json()["blind"], true);
}

#[test]
fn a_campaign_fails_once_two_inputs_are_swapped() {
    let sandbox = sandbox();
    let plan = "format = 1\n[[job]]\nname = \"same\"\ncommand = \"check\"\nnetlist = \"design.bench\"\nequals = \"golden.bench\"\n";
    sandbox.write("plan.toml", plan);
    sandbox.write("golden.bench", multiplexer("a", "b"));
    sandbox.write("design.bench", multiplexer("a", "b"));
    sandbox.run("campaign plan.toml --out results").exits(0);
    // The reference is an input too, so its change reruns the job.
    sandbox.write("golden.bench", multiplexer("b", "a") + "# edited\n");
    let run = sandbox.run("campaign plan.toml --out results").exits(1);
    assert!(run.stdout.contains("in the reference"), "{}", run.stdout);
}

fn register(sandbox: &Sandbox, name: &str, body: &str) {
    let ports = "input clk, other, rst, d, output reg q";
    sandbox.write(name, format!("module m ({ports}); always {body} endmodule"));
}

#[test]
fn another_clock_or_edge_is_refused() {
    let sandbox = Sandbox::empty();
    register(&sandbox, "rising.v", "@(posedge clk) q <= d;");
    register(&sandbox, "falling.v", "@(negedge clk) q <= d;");
    sandbox.refuses(
        "check falling.v --equals rising.v",
        &["falling edge of `clk`", "rising edge"],
    );
    let plain = "module m (input clk, d, output reg q); always @(posedge clk) q <= d; endmodule";
    sandbox.write("plain.v", plain);
    register(&sandbox, "other.v", "@(posedge other) q <= d;");
    sandbox.refuses("check other.v --equals plain.v", &["`other`", "`clk`"]);
    // This format names no clock.
    sandbox.write("any.bench", "INPUT(d)\nOUTPUT(q)\nq = DFF(d)\n");
    sandbox.json("check falling.v --equals any.bench");
}

#[test]
fn a_missing_reset_is_found_whatever_the_inputs_happen_to_load() {
    let sandbox = Sandbox::empty();
    register(&sandbox, "none.v", "@(posedge clk) q <= d;");
    for value in [0, 1] {
        let body = format!("@(posedge clk) if (rst) q <= {value}; else q <= d;");
        register(&sandbox, "reset.v", &body);
        let run = sandbox.run("check none.v --equals reset.v --reset rst --json");
        assert_eq!(run.exits(1).json()["counterexample"]["output"], "q");
    }
}

#[test]
fn a_reset_that_three_values_cannot_follow_is_undecided() {
    let sandbox = Sandbox::empty();
    let ports = "INPUT(a)\nINPUT(rst)\nOUTPUT(q)\n";
    let and = "q = DFF(d)\nn = NOT(rst)\nd = AND(a, n)\n";
    let xor = "q = BUFF(r)\nr = DFF(d)\nn = AND(a, rst)\nd = XOR(a, n)\n";
    sandbox.write("and.bench", [ports, and].concat());
    sandbox.write("xor.bench", [ports, xor].concat());
    let run = sandbox.run("check xor.bench --equals and.bench --reset rst");
    run.exits(3);
}
