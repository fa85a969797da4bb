//! Verilog models as libraries, and Liberty's banks and state tables.

use super::{cases, replies, verdicts};

#[test]
fn models_have_the_faults_and_verdicts_of_their_liberty_twins() {
    let sandbox = cases();
    for more in ["", "--sites pins", "--model transition", "--init 1"] {
        let run = |library| format!("twins/top.v {library} --random 200 {more}");
        let expected = verdicts(&sandbox, &run("--lib twins/cells.lib"));
        assert!(
            expected
                .iter()
                .filter(|row| row.contains(",detected"))
                .count()
                > 40
        );
        assert_eq!(
            verdicts(&sandbox, &run("--lib twins/cells.v")),
            expected,
            "{more}"
        );
    }
}

#[test]
#[ignore = "needs iverilog"]
fn icarus_agrees_with_the_cells_made_of_models() {
    let sandbox = cases();
    // Icarus has no delayed signals.
    let models = sandbox
        .read("twins/cells.v")
        .replace(", , , late_CK, late_D", "");
    let models = models
        .replace(", , , late_RN, late_CK", "")
        .replace("late_", "");
    sandbox.write(
        "plain.v",
        models
            .replace("1'b0, );", "1'b0, 1'b0);")
            .replace("#0.1", "")
            .replace(", (S, copy)", ""),
    );
    sandbox.write(
        "bench.v",
        "module bench; reg clk = 0, rn = 0, a = 0, b = 0, c = 0; top dut(clk, rn, a, b, c, , , , , , );
         initial begin $dumpvars(1, dut); repeat (300) begin
           #5 clk = 1; #5 clk = 0; #2 {a, b, c} = $random; rn = $random % 8 != 0;
         end end endmodule",
    );
    sandbox
        .tool("iverilog", "-s bench bench.v twins/top.v plain.v")
        .exits(0);
    sandbox.tool("vvp", "a.out -fst").exits(0);
    for library in ["cells.v", "cells.lib"] {
        let line = format!("sim twins/top.v --lib twins/{library} --vectors dump.fst --from 20ns");
        assert!(sandbox.json(&line)["vectors"].as_u64() > Some(290));
    }
}

#[test]
fn a_model_is_one_element_as_a_library_or_as_a_marked_source() {
    let sandbox = cases();
    let expected = sandbox.applied("udp_cells/ref.v --random 30");
    for models in ["--lib udp_cells/cells.v", "udp_cells/cells.v"] {
        let line = format!("udp_cells/top.v {models} --random 30");
        assert_eq!(sandbox.applied(&line), expected);
        let rows = verdicts(&sandbox, &line);
        let sites = rows
            .iter()
            .filter_map(|row| Some(row.split_once("/sa0,")?.0));
        assert_eq!(
            Vec::from_iter(sites),
            ["a", "n", "y->:output", "y->u1:B", "y"]
        );
    }
    sandbox.write(
        "m.blif",
        ".model m\n.inputs a b\n.outputs y\n.gate ND2 A=a B=b Y=y\n.end\n",
    );
    let found = sandbox.applied("m.blif --lib udp_cells/cells.v --exhaustive");
    assert_eq!(found, "001 011 101 110");
}

#[test]
fn macros_and_folders_choose_the_model() {
    let sandbox = cases();
    sandbox.write(
        "m.v",
        "module m(input a, b, output y); G u(.A(a), .B(b), .Y(y)); endmodule",
    );
    sandbox.write(
        "g.v",
        "`include \"cells.v\"\nmodule G(input A, B, output Y);\n`ifdef FUNCTIONAL\n`KIND (Y, A, B);
         `else\nand (Y, late_A, late_B);\n`endif\nendmodule",
    );
    let line = "m.v --lib g.v --exhaustive";
    let refused = |more: &str, parts| {
        _ = sandbox
            .run(&format!("sim {line} {more}"))
            .exits(2)
            .says(parts)
    };
    refused("", &["g.v:1", "-I"]);
    refused("-I udp_cells", &["g.v:2", "`late_A`", "-D FUNCTIONAL"]);
    let line = format!("{line} -I udp_cells -D FUNCTIONAL -D KIND=xor");
    assert_eq!(sandbox.applied(&line), "000 011 101 110");
    sandbox.refuses(
        &format!("sim {line} --faults-csv udp_cells/cells.v"),
        &["will not overwrite"],
    );
}

#[test]
fn a_primitive_in_a_design_is_a_gate_or_a_flip_flop() {
    let sandbox = cases();
    let design = |table: &str| {
        sandbox.write(
            "p.v",
            format!(
                "module m(input c, a, output y); p (y, c, a); endmodule\n\
                 primitive p(q, c, a); output q; input c, a; {table} endtable endprimitive"
            ),
        )
    };
    design("table 0 ? : 1; 1 1 : 0;");
    assert_eq!(sandbox.applied("p.v --exhaustive"), "001 011 10X 110");
    design(
        "reg q; initial q = 1; table r 1 : 0 : 1; r 1 : 1 : 0; r 0 : ? : -; f ? : ? : -; ? * : ? : -;",
    );
    assert_eq!(replies(&sandbox, "p.v", "1 0 1 1 0"), "11 00 10 11 00");

    let refused = |table: &str, parts: &[&str]| {
        design(table);
        sandbox.refuses("info p.v", parts);
    };
    refused(
        "reg q; table * 0 : ? : 0; * 1 : ? : 1; ? * : ? : -;",
        &["p.v:1", "one clock edge"],
    );
    refused("table\n0 : 1;", &["p.v:3", "2 inputs"]);
    refused("table r 0 : 1;", &["p.v:2", "no state"]);
    refused(
        &format!("table {}", "0 0 : 1;".repeat(1025)),
        &["over 1024 rows"],
    );
}

#[test]
fn a_model_that_no_cell_can_stand_for_is_expanded_or_refused() {
    let sandbox = cases();
    sandbox.write(
        "m.v",
        "module m(input a, output y); G u(.A(a), .Y(y)); endmodule",
    );
    let model = |body: &str| {
        sandbox.write(
            "g.v",
            format!("module G(input A, output Y); {body} endmodule"),
        );
        sandbox.run("sim m.v --lib g.v --exhaustive")
    };
    model("supply1 p; supply0 n; pmos (Y, p, A); nmos (Y, n, A);")
        .exits(0)
        .says(&["`G`", "switches"]);
    model("not (A, Y); buf (Y, A);")
        .exits(2)
        .says(&["driven twice"]);
    model("G again(A, Y);").exits(2).says(&["contains itself"]);
    model("assign Y = A + A * A;").exits(2).says(&["g.v:1"]);
}

#[test]
fn banks_are_several_flip_flops_in_one_cell() {
    let sandbox = cases();
    let design = "multibit_ff/top.v --lib multibit_ff/u.lib";
    assert_eq!(
        sandbox.json(&format!("info {design}"))["circuit"]["flip_flops"],
        2
    );
    assert_eq!(replies(&sandbox, design, "10 01 11"), "10XX 0110 1101");
    let latches = sandbox
        .read("multibit_ff/u.lib")
        .replace("ff_bank", "latch_bank");
    sandbox.write(
        "l.lib",
        latches
            .replace("clocked_on", "enable")
            .replace("next_state", "data_in"),
    );
    sandbox.write("l.v", "module l(input g, a, b, output x, y); FF2 f(.CK(g), .D0(a), .D1(b), .Q0(x), .Q1(y)); endmodule");
    assert_eq!(
        replies(&sandbox, "l.v --lib l.lib", "110 001 101"),
        "11010 00110 10101"
    );
}

#[test]
fn state_tables_escapes_and_holding_controls_are_read() {
    let sandbox = cases();
    let gated = |library| {
        verdicts(
            &sandbox,
            &format!("icg_two_nodes/top.v --lib icg_two_nodes/{library} --random 40"),
        )
    };
    assert_eq!(gated("c.lib"), gated("ref.lib"));
    assert_eq!(
        replies(
            &sandbox,
            "icg_two_nodes/top.v --lib icg_two_nodes/c.lib",
            "11 00 10 01"
        ),
        "11X 001 101 010"
    );

    sandbox.write(
        "g.v",
        "module m(input a, b, output y); g u(.A(a), .B(b), .Y(y)); endmodule",
    );
    assert_eq!(
        sandbox.applied("g.v --lib esc.lib --exhaustive"),
        "000 010 100 111"
    );
    assert_eq!(
        replies(&sandbox, "g.v --lib lh.lib", "01 11 10 00 10 11"),
        "010 111 101 000 100 110"
    );
    sandbox.write("f.v", "module m(input c, d, r, s, output q, n); f u(.C(c), .D(d), .R(r), .S(s), .Q(q), .QN(n)); endmodule");
    assert_eq!(
        replies(&sandbox, "f.v --lib cpv.lib", "001 011 110 111"),
        "00110 01110 11001 11101"
    );
}

#[test]
fn a_tie_drives_its_level_whatever_its_driver_type() {
    let sandbox = cases();
    sandbox.write(
        "t.lib",
        "library(l){ cell(HI){ pin(Y){ direction:output; function:1; driver_type:open_drain; } } }",
    );
    sandbox.write(
        "m.v",
        "module m(input a, output y); HI t(.Y(n)); and (y, a, n); endmodule",
    );
    assert_eq!(sandbox.applied("m.v --lib t.lib --exhaustive"), "00 11");
}
