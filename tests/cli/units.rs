//! Mapped logic and whole units: what `synth` claims, `check` must find in the files.

use serde_json::{Value, json};

use crate::harness::{Sandbox, sorted};

const MAP: &str = "--map netlists/library/gates.lib";
const LIB: &str = "--lib netlists/library/gates.lib";
const SKY130: &str = "$CORPUS/liberty/sky130_fd_sc_hd__tt_025C_1v80.lib";
const TOGGLE: &str =
    "INPUT(rst)\nINPUT(en)\nOUTPUT(q)\nnr = NOT(rst)\nt = XOR(q, en)\nd = AND(nr, t)\nq = DFF(d)\n";
const COUNTER: &str = "module counter (input clk, rst_n, en, output reg a, b);
  always @(posedge clk or negedge rst_n) if (!rst_n) a <= 1; else a <= a ^ en;
  always @(posedge clk or negedge rst_n) if (!rst_n) b <= 0; else b <= b ^ (a & en);
endmodule\n";

/// Runs the `check` that a unit's report names.
#[track_caller]
fn checked(sandbox: &Sandbox, unit: &Value, code: i32) -> Value {
    let run = sandbox.shell(&format!("{} --json 2>err", unit["check"].as_str().unwrap()));
    assert_eq!(sandbox.read("err"), "");
    run.exits(code).json()
}

#[test]
fn check_agrees_with_every_scheme_in_every_format() {
    let sandbox = Sandbox::new();
    sandbox.write("toggle.bench", TOGGLE);
    let targets = [&format!("{MAP} -o u.v"), "-o u.v", "-o u.bench"];
    for (design, reset) in [("netlists/adder2.v", ""), ("toggle.bench", "--reset rst")] {
        let kinds = [
            "duplicate",
            "parity",
            "alternating",
            "alternating --latched",
        ];
        for (kind, target) in kinds.into_iter().flat_map(|it| targets.map(|to| (it, to))) {
            let unit = sandbox.json(&format!("synth {kind} {design} --effort 0 {target}"));
            let proof = checked(&sandbox, &unit, 0);
            assert_eq!(
                [&unit["fault_secure"], &proof["fault_secure"]],
                [true, true]
            );
            assert_eq!(
                sorted(&proof["never_flagged"]),
                sorted(&unit["untestable"]),
                "{kind} {target}"
            );
            let pairs = match kind.starts_with("alternating") {
                true => "--alternating --steady rst --reset rst",
                false => reset,
            };
            let file = unit["output"].as_str().unwrap();
            sandbox.json(&format!("check {file} {LIB} --equals {design} {pairs}"));
        }
    }
}

#[test]
fn the_waivers_hold_just_the_faults_that_escape_without_them() {
    let sandbox = Sandbox::new();
    sandbox.json(&format!(
        "synth parity netlists/adder2.v {MAP} --effort 0 -o u.v --waivers w.csv"
    ));
    let proof = sandbox.run(&format!("check u.v {LIB} --alarm ok0:ok1 --json"));
    let waived = Vec::from_iter(
        sandbox
            .rows("w.csv")
            .into_iter()
            .map(|row| row["fault"].clone()),
    );
    assert_eq!(proof.exits(1).json()["escapes"], json!(waived));
    assert_eq!(waived.len(), 2 * (4 + 3));
}

#[test]
fn self_dual_parity_is_written_with_its_escapes() {
    let sandbox = Sandbox::new();
    let run = sandbox.run("synth self-dual-parity netlists/adder2.v --effort 0 -o u.v --json");
    let unit = run.exits(1).json();
    let proof = checked(&sandbox, &unit, 1);
    assert_eq!(
        [&unit["fault_secure"], &proof["no_false_alarm"]],
        [false, true]
    );
    assert_eq!(sorted(&unit["escapes"]), sorted(&proof["escapes"]));
    assert!((0.1..99.0).contains(&unit["escape_rate"].as_f64().unwrap()));
}

#[test]
fn a_designs_own_reset_becomes_the_units() {
    let sandbox = Sandbox::new();
    sandbox.write("counter.v", COUNTER);
    let build = |options: &str| {
        sandbox.run(&format!(
            "synth parity counter.v --effort 0 -o u.v {options}"
        ))
    };
    build("")
        .exits(2)
        .says(&["counter.v:2", "asynchronous", "--reset"]);
    build("--reset rst_n")
        .exits(2)
        .says(&["clears no flip-flop"]);
    let run = build(&format!("--reset ~rst_n {MAP} --module safe --json"));
    checked(&sandbox, &run.says(&["now synchronous"]).exits(0).json(), 0);
    assert!(
        sandbox
            .read("u.v")
            .starts_with("module safe(\n  input clk,")
    );
    sandbox.json(&format!(
        "check u.v {LIB} --equals counter.v --reset ~rst_n"
    ));
}

#[test]
fn a_machine_with_a_reset_leaves_x_under_sim() {
    let sandbox = Sandbox::new();
    let unit = sandbox.json(
        "synth machine netlists/reynolds/ex3_1.kiss2 --checker --reset rst --effort 0 -o u.v",
    );
    let alarm = unit["alarm"].as_str().unwrap();
    let run = sandbox.json(&format!(
        "sim u.v --random 300 --alternating --reset rst --reset-cycles 1 --steady rst --alarm {alarm} --waivers u.waivers.csv --faults-csv f.csv"
    ));
    // The pair in reset is graded too, and no checker runs in it.
    let rows = sandbox.rows("f.csv");
    assert!(
        rows.iter()
            .all(|row| row["class"] != "dangerous" || row["wrong"] == "1")
    );
    assert_eq!(run["safety"]["unknown"], 0);
    assert!(run["safety"]["caught"].as_u64() > Some(20));
}

#[test]
fn a_checked_machine_without_a_reset_gets_its_waivers_too() {
    let sandbox = Sandbox::new();
    // The second alternates without a period clock.
    for source in ["netlists/reynolds/ex3_1.kiss2", "--expr y=maj(a,b,c)"] {
        let machine = sandbox.json(&format!(
            "synth machine {source} --checker --effort 0 -o m.v"
        ));
        assert_eq!(checked(&sandbox, &machine, 0)["fault_secure"], true);
        let (command, _) = machine["check"].as_str().unwrap()[7..]
            .split_once(" --waivers")
            .unwrap();
        let proof = sandbox.run(&format!("{command} --json")).exits(1).json();
        let waived = sandbox
            .rows("m.waivers.csv")
            .into_iter()
            .map(|row| row["fault"].clone());
        assert_eq!(proof["escapes"], json!(Vec::from_iter(waived)));
    }
}

#[test]
fn a_unit_with_too_many_inputs_to_list_is_proved_by_induction() {
    let sandbox = Sandbox::empty();
    let inputs = String::from_iter((0..20).map(|at| format!("INPUT(i{at})\n")));
    sandbox.write("wide.bench", inputs + "OUTPUT(y)\ny = AND(i0, i19)\n");
    let unit = sandbox.json("synth alternating wide.bench --effort 0 -o u.bench");
    assert_eq!(checked(&sandbox, &unit, 0)["fault_secure"], true);
}

#[test]
fn compare_writes_the_smallest_secure_unit() {
    let sandbox = Sandbox::new();
    let report = sandbox.json(&format!(
        "synth compare netlists/adder2.v {MAP} --effort 0 -o u.v"
    ));
    let rows = report["schemes"].as_array().unwrap();
    let names = [
        "plain",
        "duplicate",
        "parity",
        "self-dual-parity",
        "alternating",
    ];
    assert!(
        rows.iter()
            .map(|row| row["scheme"].as_str().unwrap())
            .eq(names)
    );
    let secure = rows.iter().filter(|row| row["fault_secure"] == true);
    let least = secure
        .map(|row| row["area"].as_f64().unwrap())
        .reduce(f64::min);
    assert_eq!(report["written"]["area"].as_f64(), least);
    assert_eq!(report["written"]["scheme"], report["best"]);
    checked(&sandbox, &report["written"], 0);
}

#[test]
fn the_area_is_the_librarys_and_left_out_cells_stay_out() {
    let sandbox = Sandbox::new();
    let report = sandbox.json(&format!(
        "synth self-checking netlists/adder2.v {MAP} --max-fanin 2 --dont-use NOR*,XOR2,BUF --effort 1 -o u.v"
    ));
    let text = sandbox.read("u.v");
    let [inverters, nands] = ["  INV ", "  NAND2 "].map(|cell| text.matches(cell).count());
    assert_eq!(report["circuit"]["gates"], inverters + nands);
    assert_eq!(report["area"], (3 * inverters + 4 * nands) as f64);
    sandbox.json(&format!("check u.v {LIB} --phase phi"));
}

#[test]
fn transistor_faults_are_proved_or_waived() {
    let sandbox = Sandbox::new();
    let real = format!("{LIB} --cells netlists/library/gates.cdl");
    for (build, read) in [
        ("--model all", "--model all"),
        (&*real.replace("--lib", "--map"), &real),
    ] {
        let options = format!("netlists/adder2.v {build} --effort 0 -o u.v");
        let report = sandbox.json(&format!("synth self-checking {options} --waivers w.csv"));
        assert_eq!(
            [&report["fault_secure"], &report["self_testing"]],
            [true, false]
        );
        sandbox
            .run(&format!("check u.v {read} --phase phi"))
            .exits(1);
        sandbox.json(&format!("check u.v {read} --phase phi --waivers w.csv"));
        checked(
            &sandbox,
            &sandbox.json(&format!("synth duplicate {options}")),
            0,
        );
    }
}

#[test]
fn checkers_are_mapped_with_their_proof() {
    let sandbox = Sandbox::new();
    for code in ["two-rail", "berger", "odd"] {
        sandbox.json(&format!(
            "synth checker --code {code} --data-bits 3 {MAP} -o c.v"
        ));
        sandbox.json(&format!(
            "check c.v {LIB} --input-code {code} --output-code two-rail --checker"
        ));
    }
    sandbox.json(&format!(
        "synth checker --code alternating --width 3 {MAP} --module watch -o c.v"
    ));
    sandbox.json(&format!(
        "check c.v {LIB} --top watch --alternating --alarm z0:z1@2"
    ));
}

#[test]
fn constant_repeated_and_passed_outputs_are_checked_too() {
    let sandbox = Sandbox::new();
    let ports = "INPUT(a)\nINPUT(bé)\nINPUT(ok0)\nOUTPUT(a)\nOUTPUT(k)\nOUTPUT(y)\nOUTPUT(z)\n";
    sandbox.write(
        "odd.bench",
        format!("{ports}k = gnd\ny = AND(bé, ok0)\nz = AND(bé, ok0)\n"),
    );
    for kind in ["duplicate", "parity", "alternating"] {
        let run = sandbox.run(&format!(
            "synth {kind} odd.bench {MAP} --effort 0 -o u.v --json"
        ));
        checked(&sandbox, &run.says(&["renamed 2 ports"]).exits(0).json(), 0);
    }
}

#[test]
fn bad_options_are_refused_before_anything_is_written() {
    let sandbox = Sandbox::new();
    for (options, cause) in [
        (&*format!("{MAP} -o u.bench"), "must end in .v"),
        ("--map netlists/cells/tiny.lib -o u.v", "needs an inverter"),
        ("--map netlists/cells/tiny.v -o u.v", "Liberty"),
        (&format!("{MAP} --model all -o u.v"), "need --cells"),
        ("--model transition -o u.v", "synthesis aims at"),
        ("--max-fanin 1 -o u.v", "from 2"),
        ("--module é -o u.v", "cannot hold"),
        ("-o u.v --waivers netlists/adder2.v", "netlists/adder2.v"),
    ] {
        sandbox.refuses(
            &format!("synth parity netlists/adder2.v {options}"),
            &[cause],
        );
        assert!(!sandbox.path("u.v").exists());
    }
    for kind in ["compare", "recoverable"] {
        sandbox.refuses(
            &format!("synth {kind} netlists/hu/M5.kiss2 --module é -o u.v"),
            &["cannot hold"],
        );
    }
    let machine =
        sandbox.run("synth self-dual-parity netlists/reynolds/ex3_1.kiss2 --effort 0 -o u.v");
    machine.exits(2).says(&["no flip-flops"]);
}

#[test]
#[ignore = "needs Yosys and ALTSIM_CORPUS"]
fn units_in_sky130_pass_check_after_yosys() {
    let sandbox = Sandbox::new();
    let library = SKY130.replace("$CORPUS", "$ALTSIM_CORPUS");
    for (kind, design, read) in [
        ("parity", "pla/misex1.pla", "-lib"),
        ("duplicate", "kiss2/bbtas.kiss2", "-ignore_miss_func"),
        ("alternating", "kiss2/lion.kiss2", "-lib"),
    ] {
        let unit = sandbox.json(&format!(
            "synth {kind} $CORPUS/mcnc/{design} --map {SKY130} --effort 0 -o u.v"
        ));
        let script = format!(
            "read_liberty {read} {library}; read_verilog u.v; hierarchy -auto-top; flatten; opt -full; opt_clean -purge; write_verilog -noattr u.v"
        );
        sandbox.shell(&format!("yosys -q -p \"{script}\"")).exits(0);
        assert!(!sandbox.read("u.v").contains("dont_touch"));
        assert_eq!(checked(&sandbox, &unit, 0)["circuit"], unit["circuit"]);
    }
}

#[test]
#[ignore = "needs ALTSIM_CORPUS"]
fn a_flip_flop_with_more_pins_is_tied_off() {
    let sandbox = Sandbox::new();
    let library = "$CORPUS/liberty/sg13g2_stdcell_typ_1p20V_25C.lib";
    let unit = sandbox.json(&format!(
        "synth parity netlists/reynolds/ex3_1.kiss2 --map {library} --effort 0 -o u.v"
    ));
    assert!(sandbox.read("u.v").contains(".RESET_B(1'b1)"));
    checked(&sandbox, &unit, 0);
}

#[test]
fn a_fanin_that_no_gate_exceeds_costs_nothing() {
    let sandbox = Sandbox::new();
    let [free, limited] = ["", "--max-fanin 4"].map(|limit| {
        let command = format!("synth self-checking netlists/adder2.v --effort 0 {limit} -o u.v");
        sandbox.json(&command)["circuit"]["gates"].as_u64()
    });
    assert!(limited <= free, "{limited:?} against {free:?}");
}
