//! Netlist readers guess nothing from a name, and skip nothing that could change the circuit.

use super::cases;
use crate::harness::{Run, Sandbox};

/// The outputs at each of `vectors`, all apart by spaces.
#[track_caller]
pub(super) fn outputs(sandbox: &Sandbox, netlist: &str, vectors: &str) -> String {
    sandbox.write("in.txt", vectors.replace(' ', "\n"));
    let applied = sandbox.applied(&format!("{netlist} --vectors in.txt"));
    let inputs = vectors.split(' ').next().unwrap().len();
    Vec::from_iter(applied.split(' ').map(|row| &row[inputs..])).join(" ")
}

#[track_caller]
pub(super) fn refused(sandbox: &Sandbox, netlist: &str) -> Run {
    sandbox.run(&format!("sim {netlist} --random 4")).exits(2)
}

pub(super) fn with(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = cases();
    (files.iter()).for_each(|(name, text)| sandbox.write(name, text));
    sandbox
}

#[test]
fn a_liberty_cell_has_all_that_its_files_say() {
    let sandbox = cases();
    assert_eq!(
        outputs(&sandbox, "g.v --lib inc3.lib", "00 01 10 11"),
        "0 X 1 X"
    );
    let library = sandbox.read("inc3.lib");
    let with_line = |line: &str| {
        sandbox.write("m.lib", library.replace("include_file(ts.inc);", line));
        "g.v --lib m.lib"
    };
    assert_eq!(
        outputs(&sandbox, with_line("driver_type : open_drain;"), "00 10"),
        "0 X"
    );
    assert_eq!(
        outputs(&sandbox, with_line("x_function : B;"), "10 11"),
        "1 X"
    );
    assert_eq!(
        outputs(&sandbox, with_line("three_state : B \\\n + A;"), "00 10"),
        "0 X"
    );
    for (line, cause) in [
        (
            "include_file (gone.inc);",
            "m.lib:2: cannot find the included file `gone.inc`",
        ),
        ("include_file (m.lib);", "nest over"),
        ("function : \"B\";", "gives `function` two values"),
        ("three_state : \"B\" + \"A\";", "cannot read the function"),
        ("driver_type : pull_up;", "pin `Y` is `pull_up`"),
    ] {
        refused(&sandbox, with_line(line)).says(&[cause]);
    }
}

/// A module whose four outputs are its parameter, which is given as `value`.
fn parameter_test(declaration: &str, value: &str) -> String {
    format!(
        "module r #(parameter {declaration} P = 0) (output [3:0] y); assign y = P; endmodule
        module top(input a, output [3:0] y); localparam [1:0] N = 3; r #(.P({value})) u(y); endmodule"
    )
}

const PARAMETERS: [(&str, &str, &str); 7] = [
    ("[3:0]", "'1", "1111"),
    ("[3:0]", "~1'b0", "1111"),
    ("[3:0]", "1'b1 << N", "1000"),
    ("[3:0]", "N + N", "0110"),
    ("[3:0]", "2'sb10", "1110"),
    ("[3:0]", "{N[0], 1'b0}", "0010"),
    ("", "2'b11", "0011"),
];

#[test]
fn a_parameters_value_takes_the_parameters_width() {
    assert_eq!(outputs(&cases(), "fill_param.sv", "1"), "1111");
    // IEEE 1800 gives a typed parameter its type's width, which Icarus Verilog 11 does not.
    let typed = ("logic", "2'b11", "0001");
    for (declaration, value, bits) in PARAMETERS.into_iter().chain([typed]) {
        let sandbox = with(&[("m.sv", &parameter_test(declaration, value))]);
        assert_eq!(outputs(&sandbox, "m.sv", "0"), bits, "{value}");
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_gives_parameters_the_same_values() {
    let bench = "module b; wire [3:0] y; top t(1'b0, y); initial #1 $display(\"%b\", y); endmodule";
    for (declaration, value, bits) in PARAMETERS {
        let sandbox = with(&[
            ("m.sv", &parameter_test(declaration, value)),
            ("b.sv", bench),
        ]);
        let run = sandbox
            .shell("iverilog -g2012 m.sv b.sv && vvp a.out")
            .exits(0);
        assert_eq!(run.stdout.trim(), bits, "{value}");
    }
}

#[test]
fn a_cell_stands_in_only_for_a_module_that_does_the_same() {
    refused(&cases(), "shadow.v --lib tiny.lib").says(&["shadow.v:2", "`INV`", "tiny.lib", "A=0"]);
    let top = "module top(input c, a, output y, q); INV u(.A(a), .Y(y)); DFF f(.CK(c), .D(a), .Q(q)); endmodule";
    let design = |module: &str| with(&[("m.v", &format!("{top}\n{module}"))]);
    let inverter = |body: &str| format!("module INV(output Y, input A); {body} endmodule");
    let flip_flop = |body: &str| format!("module DFF(input CK, D, output reg Q); {body} endmodule");
    let behavioural = inverter("reg Y; always @* case (A) 0: Y = 1; 1: Y = 0; endcase");
    for module in [
        inverter("nand (Y, A, A); specify (A => Y) = 1; endspecify"),
        inverter("supply1 h; supply0 l; pmos (Y, h, A); nmos (Y, l, A);"),
        inverter("t g(Y, A);")
            + " primitive t(Y, A); output Y; input A; table 0:1; 1:0; endtable endprimitive",
        format!("`celldefine\n{behavioural}\n`endcelldefine"),
        flip_flop("always @(posedge CK) Q <= D;"),
        flip_flop("reg m; always @* if (!CK) m = D; always @* if (CK) Q = m;"),
    ] {
        assert_eq!(
            outputs(&design(&module), "m.v --lib tiny.lib", "0 1"),
            "1X 00",
            "{module}"
        );
    }
    for (module, cause) in [
        (inverter("notif0 (Y, A, A);"), "`Y` is z at A=1"),
        (behavioural, "cannot be compared"),
        (flip_flop("always @(negedge CK) Q <= D;"), "differs from"),
        (flip_flop("always @* if (CK) Q = D;"), "differs from"),
    ] {
        refused(&design(&module), "m.v --lib tiny.lib").says(&[
            "m.v:2",
            cause,
            "rename the module",
        ]);
    }
    let set = with(&[("m.v", &top.replace("DFF", "DFF #(.INIT(1))"))]);
    refused(&set, "m.v --lib tiny.lib").says(&["no parameter `INIT`"]);
    let sandbox = design("");
    sandbox.write(
        "c.sp",
        ".subckt INV A Y vdd vss\nM1 Y A vdd vdd nmos\nM2 Y A vss vss pmos\n.ends",
    );
    refused(&sandbox, "m.v --lib tiny.lib --cells c.sp").says(&["c.sp:1", "`Y` is 0 at A=0"]);
}

#[test]
fn json_modules_are_neither_hidden_nor_changed_in_silence() {
    let text = r#"{"modules": {
        "top": {"ports": {"a": {"direction": "input", "bits": [2]}, "y": {"direction": "output", "bits": [3]}},
            "cells": {"u": {"type": "INV", "parameters": {}, "connections": {"A": [2], "Y": [3]}}}},
        "INV": {"attributes": {"blackbox": "00", "top": "00"},
            "ports": {"A": {"direction": "input", "bits": [2]}, "Y": {"direction": "output", "bits": [2]}}}}}"#;
    let sandbox = with(&[
        ("m.json", text),
        ("p.json", &text.replace("{}", r#"{"N": "1"}"#)),
    ]);
    assert_eq!(outputs(&sandbox, "m.json", "0 1"), "0 1");
    refused(&sandbox, "m.json --lib tiny.lib").says(&["m.json", "`INV` differs from"]);
    refused(&sandbox, "p.json").says(&["parameter `N`", "`hierarchy`"]);
}

#[test]
fn only_a_cell_that_drives_nothing_is_skipped() {
    refused(&cases(), "skip.v").says(&["skip.v:3", "`antenna_driver`"]);
    let design = |cell: &str, module: &str| {
        let text = format!("module top(input a, output y); not (y, a); {cell}; endmodule {module}");
        with(&[
            ("m.v", &text),
            ("fill.lib", "library (l) { cell (FILL) { area : 1; } }"),
        ])
    };
    for cell in [
        "hd__diode_2 u(.DIODE(y), .VGND(g))",
        "ANTENNAX1 u(.A(y))",
        "decap_4 u()",
        "FILL u()",
    ] {
        assert_eq!(
            outputs(&design(cell, ""), "m.v --lib fill.lib", "0 1"),
            "1 0",
            "{cell}"
        );
    }
    for (cell, module, cause) in [
        ("antenna_driver u(.A(y))", "", "`antenna_driver`"),
        ("diode u(.Z(y))", "", "`diode`"),
        ("diode u(y)", "module diode(output A); endmodule", "`diode`"),
        (
            "keeper u(y)",
            "module keeper(inout A); endmodule",
            "`keeper`",
        ),
        ("FILL u(.Y(y))", "", "has no pin `Y`"),
    ] {
        refused(&design(cell, module), "m.v --lib fill.lib").says(&[cause]);
    }
    let blif = ".model m\n.inputs a\n.outputs a\n.subckt diode A=a\n.end\n.model diode\n.outputs A\n.blackbox\n.end";
    refused(&with(&[("m.blif", blif)]), "m.blif").says(&["`diode`"]);
}

#[test]
fn no_verilog_directive_or_list_that_matters_is_skipped() {
    let module = |body: &str| format!("module m(input a, b, output reg y); {body} endmodule");
    let twice = "`include \"g.vh\"\n`define GATE or\n`include \"g.vh\"\n".to_owned();
    let sandbox = with(&[
        ("g.vh", "`define GATE and\n"),
        ("m.v", &(twice + &module("`GATE (y, a, b);"))),
        ("nets.v", &format!("`default_nettype tri1\n{}", module(""))),
        ("whole.v", &module("always @(a or b) y = a & b;")),
        ("part.v", &module("always @(a) y <= b;")),
    ]);
    for file in ["m.v", "whole.v"] {
        assert_eq!(outputs(&sandbox, file, "01 11"), "0 1");
    }
    refused(&sandbox, "nets.v").says(&["nets.v:1", "`tri1`"]);
    refused(&sandbox, "part.v").says(&["reads `b` but does not wait for it"]);
}

#[test]
#[ignore = "needs Yosys"]
fn the_recommended_synthesis_keeps_tri_states_and_drops_messages() {
    let rtl = "module top(input c, input [1:0] s, d, output reg y, q);
        always @* case (s) 0: y = d[0]; 1: y = d[1]; 2: y = ^d; default: y = 1'bz; endcase
        always @(posedge c) begin q <= y; $display(\"%b\", y); assert (s != 3); end endmodule";
    let sandbox = with(&[("rtl.sv", rtl)]);
    let message = refused(&sandbox, "rtl.sv").stderr;
    let command = message.lines().last().unwrap().trim();
    let manual = std::fs::read_to_string(crate::harness::project_file("docs/reference/verilog.md"));
    assert!(manual.unwrap().contains(command), "{command}");
    sandbox.shell(&command.replace("FILES", "pad.v")).exits(0);
    assert_eq!(
        sandbox.json("sim netlist.v --exhaustive")["faults"]["total"],
        22
    );
    sandbox.shell(&command.replace("FILES", "rtl.sv")).exits(0);
    assert_eq!(outputs(&sandbox, "netlist.v", "0001 0101 1101"), "1X 01 X0");
}

#[test]
fn the_order_of_libraries_decides_nothing() {
    let sandbox = cases();
    let top = "module top(input a, output y); INV u(.A(a), .Y(y)); endmodule";
    sandbox.write("top.v", top);
    sandbox.write("corner.lib", sandbox.read("tiny.lib"));
    sandbox.write(
        "other.lib",
        sandbox.read("tiny.lib").replace("\"!A\"", "\"A\""),
    );
    sandbox.json("sim top.v --exhaustive --lib tiny.lib --lib corner.lib");
    sandbox.refuses(
        "sim top.v --exhaustive --lib tiny.lib --lib other.lib",
        &["INV", "tiny.lib and other.lib"],
    );
}

#[test]
fn a_cell_too_wide_to_compare_hides_no_module() {
    let sandbox = cases();
    let pins: Vec<String> = (0..20).map(|pin| format!("a{pin}")).collect();
    let each = |show: fn(&String) -> String| pins.iter().map(show).collect::<String>();
    let inputs = each(|pin| format!("input {pin}, "));
    let (links, all) = (each(|pin| format!(".{pin}({pin}), ")), pins.join(" & "));
    // They differ on one vector in a million.
    let modules = format!(
        "module WIDE({inputs}output Y); assign Y = a0 ^ ({all}); endmodule\n\
         module top({inputs}output y); WIDE u({links}.Y(y)); endmodule"
    );
    let cell = each(|pin| format!("pin({pin}) {{ direction : input; }} "))
        + "pin(Y) { direction : output; function : \"a0\"; }";
    sandbox.write("wide.v", modules);
    sandbox.write(
        "wide.lib",
        format!("library(l) {{ cell(WIDE) {{ {cell} }} }}"),
    );
    sandbox.refuses(
        "sim wide.v --lib wide.lib --random 8",
        &["`WIDE`", "over 12 inputs"],
    );
}
