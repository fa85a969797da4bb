//! Structural Verilog and Yosys's JSON.

use altsim_circuit::format::ReadOptions;
use altsim_circuit::netlist::Netlist;

use super::{assert_refused, fault_names, ports, read, read_among, responses};

pub(super) const HIERARCHY: &str = r#"
`timescale 1ns / 1ps
`define WIDTH 2
module half #(parameter W = 1, localparam TOP = W - 1) (input [TOP:0] a, b, output [TOP:0] s, c);
  wire [0:TOP] inner = ~(a & b); // ascending
  assign s = a ^ b, c = ~inner;
endmodule
(* src = "top.v:1" *)
module top (x, \y[0] , sum, carry, same
`ifdef POWER
  , VDD
`endif
);
  input [`WIDTH-1:0] x;
  input \y[0] ;
  output [1:0] sum, carry;
  output same;
  half #(.W(2)) u (.a(x), .b({2{\y[0] }}), .s(sum), .c({carry[0], carry[1]}));
  assign same = x[1];
endmodule
"#;

pub(super) const CLOCKED: &str = "
module counter (input clk, rst_n, en, d, output reg [1:0] q, output reg r = 1'b1, output y);
  always @(posedge clk or negedge rst_n)
    if (!rst_n) q <= 2'b10;
    else if (en) begin q[0] <= d; q[1] <= #1 q[0]; end
  always @(posedge clk) r <= ~r;
  assign y = 4'h2 >> {en, d};
endmodule
";

pub(super) const SWITCHES: &str = "
module switches (input a, b, s, t, output y, z, w, inout pad);
  supply1 high;
  trireg z;
  tri1 w;
  bufif1 first (y, a, s);
  assign y = t ? ~b : 1'bz;
  nmos #(1) n1 (z, a, s);
  tranif0 (z, high, t);
  notif0 (w, pad, s);
  bufif1 (pad, a, t);
endmodule
";

pub(super) const JSON: &str = r#"{ "creator": "Yosys", "modules": {
"inv": { "ports": { "a": { "direction": "input", "bits": [2] }, "y": { "direction": "output", "bits": [3] } },
  "cells": { "g": { "type": "$_NOT_", "connections": { "A": [2], "Y": [3] } } } },
"top": { "attributes": { "top": "01" },
  "ports": {
    "clk": { "direction": "input", "bits": [2] },
    "d": { "direction": "input", "bits": [3, 4], "offset": 1, "upto": 1 },
    "q": { "direction": "output", "bits": [5, "1", 4] } },
  "cells": {
    "u": { "type": "inv", "connections": { "a": [3], "y": [6] } },
    "f": { "type": "$_DFFE_PP_", "connections": { "C": [2], "D": [6], "E": [4], "Q": [5] } } },
  "netnames": { "q": { "bits": [5, "1", 4], "attributes": { "init": "xx1" } } } } } }"#;

fn verilog(text: &str) -> Netlist {
    read("v", text).unwrap()
}

#[test]
fn hierarchy_is_flattened_with_the_highest_names() {
    let netlist = verilog(HIERARCHY);
    assert_eq!(netlist.name(), "top");
    assert_eq!(
        ports(&netlist),
        "x[1] x[0] y[0] -> sum[1] sum[0] carry[1] carry[0] same"
    );
    assert_eq!(responses(&netlist, "101 011 110"), "01011 10100 11001");
    let faults = fault_names(&netlist);
    for name in [
        "u/inner[0]/sa0",
        "x[1]->u/inner[0]:1/sa1",
        "x[1]->same:output/sa0",
    ] {
        assert!(faults.contains(&name.to_owned()), "{name} in {faults:?}");
    }
}

#[test]
fn primitives_have_the_faults_of_the_same_bench_file() {
    let text = "module dff(CK,Q,D); input CK,D; output Q; reg Q; always @(posedge CK) Q <= D; endmodule
        module m(CK,a,y); input CK,a; output y; dff f(CK,q,n); nand g(n,a,q,a); xnor (y,n,q); endmodule";
    let bench = "INPUT(a)\nOUTPUT(y)\nq = DFF(n)\nn = NAND(a, q, a)\ny = XNOR(n, q)";
    let sorted = |netlist: Netlist| {
        let mut names = fault_names(&netlist);
        names.sort();
        (ports(&netlist), netlist.size(), names)
    };
    let mut expected = sorted(read("bench", bench).unwrap());
    // The flip-flop is named in its own module.
    (expected.2.iter_mut()).for_each(|name| *name = name.replace("->q:", "->f/Q:"));
    assert_eq!(sorted(verilog(text)), expected);
}

#[test]
fn always_blocks_hold_reset_and_start() {
    let netlist = verilog(CLOCKED);
    assert!(netlist.check_clocking().is_ok());
    assert_eq!(
        ports(&netlist),
        "rst_n en d q[0] q[1] r -> q[1] q[0] r y q[0].d q[1].d r.d"
    );
    assert_eq!(
        responses(&netlist, "100 000 111 101 110 100 011"),
        "XX10 1000 1010 0101 0110 1000 1010"
    );
}

#[test]
fn a_blocking_assignment_cannot_overtake_an_earlier_nonblocking_one() {
    let module = |body: &str| {
        format!(
            "module m(input c, a, b, output q, y); reg q = 0; reg w [0:1]; assign y = w[a];
            always @(posedge c) begin {body} end endmodule"
        )
    };
    for body in [
        "q <= a; q = b; w[a] <= b;",
        "if (a) q <= a; if (b) begin q = b; end w[a] <= b;",
        "q <= a; w[a] <= a; w[b] = b;",
    ] {
        assert_refused("v", module(body), 2, "with `<=` and then with `=`");
    }
    let run = |body| responses(&verilog(&module(body)), "01 10 11 00 00");
    let plain = run("q <= a ? b : 1'b1; w[a] <= b;");
    assert_eq!(run("if (a) q <= b; else q = 1; w[a] <= b;"), plain);
    assert_eq!(run("q = 1; if (a) q <= b; w[a] = a; w[a] <= b;"), plain);
}

#[test]
fn tri_states_resolve_and_switches_keep_charge() {
    let netlist = verilog(SWITCHES);
    assert_eq!(ports(&netlist), "a b s t pad -> y z w pad.out");
    assert_eq!(netlist.size().transistors, 2);
    assert_eq!(
        responses(&netlist, "00110 00011 10000 10111 10X11"),
        "X010 1010 X110 1111 11X1"
    );
}

#[test]
fn an_always_block_can_release_its_net() {
    for block in [
        "if (a) y = 0; else y = 1'bz;",
        "begin y = 1'bz; if (a) y = 0; end",
        "if (1) y = a ? 1'b0 : 1'bz;",
    ] {
        let text =
            format!("module m(input a, output reg y); pullup (y); always @* {block} endmodule");
        assert_eq!(responses(&verilog(&text), "0 1 X"), "1 0 X", "{block}");
    }
}

#[test]
fn opposite_pulls_give_x() {
    let text =
        "module m(input a, output y, z); tri0 y, z; pullup (y), (z); bufif1 (y, a, a); endmodule";
    assert_eq!(responses(&verilog(text), "0 1"), "XX 1X");
}

#[test]
fn overrides_by_position_skip_local_parameters() {
    let with = |overrides: &str| {
        format!(
            "module c #(parameter A = 0, localparam L = 0, parameter B = 0) (output [1:3] y);
            assign y = {{A[0], L[0], B[0]}}; endmodule
            module m(output [1:3] y); c {overrides} u(y); endmodule"
        )
    };
    for (overrides, expected) in [("#(0, 1)", "001"), ("#(.B(1))", "001"), ("#1", "100")] {
        assert_eq!(responses(&verilog(&with(overrides)), ""), expected);
    }
    assert_refused("v", with("#(0, 0, 1)"), 3, "has only 2 parameters");
    assert_refused("v", with("#(.L(1))"), 3, "has no parameter `L`");
}

#[test]
fn a_stub_never_hides_its_module() {
    let top = "module m(input a, output y); leaf u(a, y); endmodule\n";
    let stub = "module leaf(input a, output y); endmodule\n";
    let body = &stub.replace("endmodule", "not (y, a); endmodule");
    for modules in [[top, stub, body], [top, body, stub]] {
        assert_eq!(responses(&verilog(&modules.concat()), "0 1"), "1 0");
    }
}

#[test]
fn an_attribute_in_a_skipped_branch_is_skipped() {
    let text = "module m(input c, d, output q);
        `ifdef OTHER (* init = 1'b1 *) reg r; `endif
        reg q; always @(posedge c) q <= d; endmodule";
    assert_eq!(responses(&verilog(text), "0 0"), "X 0");
}

#[test]
fn an_escaped_name_is_not_the_bit_that_it_looks_like() {
    let text =
        r"module m(input [1:0] a, output y); not (\a[0] , a[1]); and (y, \a[0] , a[0]); endmodule";
    assert_eq!(responses(&verilog(text), "01 11 00"), "1 0 0");
}

#[test]
fn modules_come_from_further_and_included_files() {
    let files = [
        (
            "top.v",
            "`include \"defs.vh\"\nmodule top(input a, output y); leaf u(a, y); endmodule",
        ),
        ("defs.vh", "`define GATE not\n"),
        (
            "leaf.v",
            "module leaf(input a, output y); `GATE (y, a); endmodule
            module bench; integer i; initial forever i = 0; endmodule",
        ),
    ];
    let with_top = |top: Option<&str>| {
        read_among(&files, |folder, options: &mut ReadOptions| {
            options.sources = vec![folder.join("leaf.v")];
            options.top = top.map(String::from);
        })
    };
    assert_eq!(responses(&with_top(None).unwrap(), "0 1"), "1 0");
    assert_eq!(with_top(Some("leaf")).unwrap().name(), "leaf");
    assert!(
        with_top(Some("bench"))
            .unwrap_err()
            .cause()
            .contains("yosys")
    );
    assert!(
        with_top(Some("other"))
            .unwrap_err()
            .cause()
            .contains("no module `other`")
    );
}

#[test]
fn what_is_not_a_netlist_is_refused_at_its_line() {
    let body = |text: &str| {
        format!("module m(input [1:0] a, input c, output [1:0] y);\n{text}\nendmodule")
    };
    for (text, cause) in [
        ("assign y = a + 1;", "yosys -p"),
        ("assign y = a[c];", "yosys -p"),
        ("always @(posedge c) case (a) endcase", "yosys -p"),
        (
            "always @(posedge c) begin t = c; y = t; end",
            "after assigning it",
        ),
        (
            "always @(posedge c) begin t = a[0]; y <= t & a[1] ? 2 : 1; end",
            "after assigning it",
        ),
        (
            "always @(posedge c, posedge a[0]) y <= a;",
            "test its resets",
        ),
        ("\\$add g (.A(a), .Y(y));", "yosys -p"),
        ("wire [1:0] rows [0:3];", "an array"),
        ("wand w;", "strengths"),
        ("assign y = a[2:1];", "`a` has no bit 2"),
        ("assign y = a[0:1];", "against the range"),
        ("assign y = `WHAT;", "macro `WHAT`"),
        ("and (y[0], a, c);", "takes one bit"),
        ("not (y[0], c); not (y[0], c);", "driven twice"),
        ("assign 1'b0 = c;", "only nets"),
        (
            "foo f(a, y); bar b(a, y);",
            "2 unknown cell types: `bar`, `foo`",
        ),
        ("\\$_NOT_ g (.A(c), .Z(y[0]));", "has no pin `Z`"),
        ("\\$_NOT_ g (.A(a), .Y(y[0]));", "takes one bit"),
        ("/* open", "never closed"),
        ("wire [65536:0] wide;", "over 65536 bits"),
        ("assign y = {65536{{65536{c}}}};", "over 65536 bits"),
        (
            &format!("assign y = {}c;", "(".repeat(100_000)),
            "over 200 levels",
        ),
        (
            &format!("assign y = {}c;", "c == ".repeat(100_000)),
            "over 200 levels",
        ),
        ("`define A `A\n`A", ""),
    ] {
        let line = 1 + text.lines().count() as u64;
        assert_refused("v", body(text), line, cause);
    }
    let parent = "module n(input a, output y); assign y = a; endmodule\n";
    for (text, cause) in [
        ("n u(.b(c));", "has no port `b`"),
        ("n u(a, y[0]);", "has 1 bit, but is given 2"),
    ] {
        assert_refused("v", parent.to_owned() + &body(text), 3, cause);
    }
    assert_refused("v", "<html>", 1, "expected `module`");
    assert_refused("v", "// nothing", 0, "no module");
    assert_refused("v", "module a; endmodule module b; endmodule", 0, "--top");
}

#[test]
fn a_hierarchy_past_the_limits_is_refused_before_it_is_expanded() {
    let nested = |levels: usize, body: &str| -> String {
        let module = |level| {
            format!(
                "module m{level}(input a); m{} {body}; endmodule\n",
                level + 1
            )
        };
        (0..levels).map(module).collect()
    };
    assert_refused(
        "v",
        "module m(input a); m u(a); endmodule",
        1,
        "contains itself",
    );
    assert_refused("v", nested(100, "u(a), v(a)"), 77, "flattens to over");
    let buses: String = (0..2000)
        .map(|bus| format!("wire [65535:0] w{bus};"))
        .collect();
    assert_refused(
        "v",
        format!("module m; {buses} endmodule"),
        1,
        "flattens to over",
    );
    assert_refused("v", nested(10_000, "u(a)"), 129, "over 128 levels");
}

#[test]
fn yosys_json_keeps_ranges_constants_and_initial_values() {
    let netlist = read("json", JSON).unwrap();
    assert_eq!(ports(&netlist), "d[1] d[2] q[0] -> q[2] q[1] q[0] q[0].d");
    assert_eq!(responses(&netlist, "01 11 00 10 00"), "011 111 010 110 011");
    assert_refused("json", JSON.replace("$_NOT_", "$add"), 0, "yosys -p");
    assert_refused("json", "{\n\"modules\": 1 }", 2, "not a netlist");
}

#[test]
fn line_ends_and_no_break_spaces_change_nothing() {
    for (plain, other) in [("\n", "\r"), ("\n", "\r\n"), (", ", ",\u{a0}")] {
        let changed = verilog(&HIERARCHY.replace(plain, other));
        assert_eq!(fault_names(&changed), fault_names(&verilog(HIERARCHY)));
    }
}

#[test]
fn a_file_without_a_telling_name_is_known_by_its_content() {
    assert_eq!(
        ports(&read("txt", CLOCKED).unwrap()),
        ports(&verilog(CLOCKED))
    );
    assert!(read("txt", JSON).is_ok());
}
