//! The options that say how to read a netlist.

use crate::harness::Sandbox;

const TWO_CLOCKS: &str = "module top(input fast, slow, d, output q);
  stage first (fast, d, n);
  stage second (slow, n, q);
endmodule";
const STAGE: &str = "module stage(input c, d, output reg q); always @(posedge c) q <= d; endmodule";

#[test]
fn several_clocks_are_simulated_but_not_written_as_one() {
    let sandbox = Sandbox::new();
    sandbox.write("top.v", TWO_CLOCKS);
    sandbox.write("stage.v", STAGE);
    let run = |line: &str| sandbox.run(&format!("{line} top.v stage.v"));
    let cause = ["stage.v:1", "several clocks: `fast`, `slow`"];
    run("sim --random 8").exits(0).says(&["tick together here"]);
    run("atpg -o t.csv").exits(2).says(&cause);
    assert!(run("info").exits(0).stdout.contains("`slow`"));
    run("convert -o flat.v").exits(0);
    run("convert -o top.bench").exits(2).says(&cause);
    assert_eq!(
        run("sim --exhaustive --scan --json").exits(0).json()["coverage"],
        100.0
    );
    let together = run("info --clock fast,slow --json").exits(0).json();
    assert_eq!(together["clock"], "fast");
    assert_eq!(together["input_names"], serde_json::json!(["d"]));
    run("info --clock quick").exits(2).says(&["no net `quick`"]);
    assert_eq!(
        run("info --top stage --json").exits(0).json()["name"],
        "stage"
    );
    sandbox.refuses("info top.v", &["top.v:2", "`stage`", "--black-box"]);
    sandbox
        .run("info top.v --black-box")
        .exits(0)
        .says(&["2 black-box instances"]);
}

/// The extracted cell has each transistor as two fingers, and the schematic as one device.
#[test]
#[ignore = "needs the corpus"]
fn an_open_finger_is_masked_where_an_open_device_is_not() {
    let sandbox = Sandbox::new();
    let cell = "sky130_fd_sc_hd__nand2_2";
    sandbox.write(
        "m.v",
        format!("module m(input a, b, output y); {cell} u(.A(a), .B(b), .Y(y)); endmodule"),
    );
    for (view, total, detected) in [("spice", 8, 0), ("cdl", 4, 4)] {
        let report = sandbox.json(&format!(
            "sim m.v --random 200 --model stuck-open --cells $CORPUS/sky130/{cell}.{view} \
             --lib $CORPUS/liberty/sky130_fd_sc_hd__tt_025C_1v80.lib"
        ));
        assert_eq!(report["faults"]["total"], total);
        assert_eq!(report["faults"]["detected"], detected);
    }
}

/// The number of faults in each module.
fn modules(sandbox: &Sandbox, arguments: &str) -> Vec<(String, u64)> {
    let json = sandbox.json(&format!("sim {arguments} --random 4"));
    let row = |module: &serde_json::Value| {
        let path = module["path"].as_str().unwrap().to_owned();
        (path, module["faults"]["total"].as_u64().unwrap())
    };
    Vec::from_iter(json["modules"].as_array().into_iter().flatten().map(row))
}

#[test]
fn what_drives_a_parents_net_stays_in_its_own_module() {
    let sandbox = Sandbox::empty();
    for (body, pins) in [
        ("always @(posedge c) q <= d;", 1),
        ("always @(posedge c) if (e) q <= d;", 2),
        ("assign q = d & e;", 2),
        ("assign q = d & ~e;", 2),
        ("assign q = e ? d : 1'bz;", 2),
    ] {
        sandbox.write(
            "top.v",
            format!(
                "module top(input c, d, e, output y, z); part u(c, d, e, y); xor (z, d, e); endmodule
                module part(input c, d, e, output q); {body} endmodule"
            ),
        );
        assert_eq!(
            modules(&sandbox, "top.v"),
            [("u".into(), 2 + 2 * pins)],
            "{body}"
        );
        sandbox.json("sim top.v --random 4 --include u --faults-csv in.csv");
        let inside = sandbox.faults("in.csv");
        assert_eq!(inside.len() as u64, 2 + 2 * pins, "{body}");
        let is_its_own = |name: &String| name.starts_with("y/") || name.contains("->u/q");
        assert!(inside.keys().all(is_its_own), "{inside:?}");
    }
}

#[test]
fn a_blif_latch_stays_in_its_model_and_is_scanned_by_its_net() {
    let sandbox = Sandbox::empty();
    sandbox.write(
        "top.blif",
        ".model top\n.inputs a\n.outputs y\n.subckt part d=a q=y\n.end\n\
         .model part\n.inputs d\n.outputs q\n.latch d q 0\n.end\n",
    );
    assert_eq!(modules(&sandbox, "top.blif"), [("part_1".into(), 2)]);
    sandbox.json("sim top.blif --scan --exhaustive --write-vectors v.csv");
    assert!(sandbox.read("v.csv").starts_with("a,y,"));
}

#[test]
fn flattened_names_give_their_modules_back() {
    let sandbox = Sandbox::empty();
    let verilog = r#"module top(input c, d, output y, z);
        (* hdlname = "a b q" *) reg \a.b.q ;
        always @(posedge c) \a.b.q <= d;
        assign y = \a.b.q ;
        (* hdlname = "a g" *) \$_NOT_ \a.g (.A(d), .Y(z));
    endmodule"#;
    let json = r#"{"modules": {"top": {
        "ports": {
            "c": {"direction": "input", "bits": [2]}, "d": {"direction": "input", "bits": [3]},
            "y": {"direction": "output", "bits": [4]}, "z": {"direction": "output", "bits": [5]}},
        "cells": {
            "$flatten\\a.\\b.$auto$ff.cc:266:slice$1":
                {"type": "$_DFF_P_", "connections": {"C": [2], "D": [3], "Q": [4]}},
            "a.g": {"type": "$_NOT_", "attributes": {"hdlname": "a g"},
                "connections": {"A": [3], "Y": [5]}}}}}}"#;
    for (file, text) in [("flat.v", verilog), ("flat.json", json)] {
        sandbox.write(file, text);
        assert_eq!(
            modules(&sandbox, file),
            [("a".into(), 8), ("a/b".into(), 4)],
            "{file}"
        );
    }
    sandbox.write("bare.v", verilog.replace("hdlname", "other"));
    assert_eq!(modules(&sandbox, "bare.v"), []);
    let chosen = sandbox.json("sim bare.v --random 4 --include a.b");
    assert_eq!(chosen["faults"]["total"], 4);
}

#[test]
#[ignore = "needs Yosys"]
fn both_copies_of_a_synthesized_module_have_the_same_faults() {
    let sandbox = Sandbox::new();
    let script = "synth -top lockstep; write_verilog -noattr deep.v; write_json deep.json; \
                  flatten; write_json flat.json";
    let sources = "netlists/rtl/timer.v netlists/rtl/lockstep.v";
    (sandbox.shell(&format!("yosys -q -p '{script}' {sources}"))).exits(0);
    for file in ["deep.v", "deep.json"] {
        let (paths, totals): (Vec<_>, Vec<_>) = modules(&sandbox, file).into_iter().unzip();
        assert_eq!(paths, ["main", "main/reload", "shadow", "shadow/reload"]);
        assert_eq!(totals[..2], totals[2..], "{file}");
    }
    assert_eq!(
        modules(&sandbox, "flat.json"),
        modules(&sandbox, "deep.json")
    );
}
