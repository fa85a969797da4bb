//! Inputs that are easily misread in silence: each gets its right value, or is refused by name.

use crate::harness::{Run, Sandbox};

/// Simulates the netlist on a vector file, whose expected outputs are then checked.
fn sim(netlist: (&str, &str), vectors: &str, options: &str) -> Run {
    let sandbox = Sandbox::new();
    sandbox.write(netlist.0, netlist.1);
    sandbox.write("vectors", vectors);
    sandbox.run(&format!(
        "sim {} --vectors vectors --json {options}",
        netlist.0
    ))
}

fn verilog(ports: &str, body: &str, vectors: &str) -> Run {
    let text = format!("module m({ports});\n{body}\nendmodule");
    sim(("m.v", &text), vectors, "")
}

#[test]
fn constant_arithmetic_takes_the_width_and_sign_of_its_context() {
    for (expression, bits) in [
        ("(1'b1 << 3) - 1", "0111"),
        ("~N - 1", "11111110"),
        ("2'd3 + 3'sb101", "001000"),
        ("2'sd1 + 3'sb101", "111110"),
        ("3'sb101 > 2'd1", "01"),
        ("3'sb101 > 2'sd1", "00"),
        ("2'd3 + 2'd1 > 2'd1", "00"),
        ("{2'd3 + 2'd2}", "0001"),
        ("(2'd3 + 2'd3) / 2'd2", "01"),
        ("-4'd2 / 4'd2", "0111"),
        ("I - 4 < 0", "01"),
        ("{I + I}", "0110"),
        ("-7 % 4", "1101"),
        ("{2'd3 ** 2}", "0001"),
        ("-1 ** -3", "1111"),
        ("1 << 2'sb11", "1000"),
        ("-1'b1", &"1".repeat(200)),
    ] {
        let top = bits.len() - 1;
        verilog(
            &format!("input a, output [{top}:0] y"),
            &format!(
                "localparam [3:0] N = 0; parameter integer I = 2'd3; assign y = {expression};"
            ),
            &format!("a,y[{top}:0]\n0,{bits}"),
        )
        .exits(0);
    }
    let body = "parameter W = 2; input [(1'b1 << W) - 1:0] a; output y; assign y = &a;";
    verilog("a, y", body, "a[3:0],y\n1111,1\n0111,0").exits(0);
}

#[test]
fn a_driver_that_can_float_is_refused_at_a_switch() {
    for (body, cause) in [
        ("bufif1(y,a,e); pmos(y,b,e);", "`y` has both a tri-state"),
        (
            "assign y = e ? a : 1'bz; tranif0(y,b,e);",
            "`y` has both a tri-state",
        ),
        (
            "bufif1(p,a,e); bufif0(q,b,e); nmos(y,p,1'b1); nmos(y,q,1'b1);",
            "`p` has both a tri-state",
        ),
        ("pullup(y); nmos(y,a,e);", "`y` has both a pull"),
        ("nmos(y,1'bz,e); pmos(y,a,e);", "z at a switch's end"),
    ] {
        let run = verilog("input a, b, e, output y", body, "000");
        run.exits(2).says(&["m.v:2", cause]);
    }
}

#[test]
fn an_assignment_never_drives_backwards() {
    let ports = "input a, b, e, output y, w";
    for body in [
        "bufif1(y,a,e); bufif0(w,b,e); assign w = y;",
        "bufif1(y,a,e); assign w = y; pullup(w);",
        "bufif1(y,a,e); assign n = y, w = n; pullup(w);",
        "bufif1(n,a,e); assign y = n, w = n; pullup(w);",
        "bufif1(y,a,e); bufif0(n,b,e); assign w = y, w = n;",
        "nmos(y,a,e); pmos(w,b,e); assign w = y;",
        "not(w,a); assign w = y;",
    ] {
        (verilog(ports, body, "000").exits(2)).says(&["m.v:2", "can float and is assigned to"]);
    }
    for (body, rows) in [
        (
            "bufif1(p,a,e); bufif0(q,b,e); assign w = p, w = q, y = w;",
            "1,0,1,1,1\n1,0,0,0,0",
        ),
        ("not(y,a); assign w = y; pullup(w);", "1,0,0,0,0"),
        (
            "bufif1(y,a,e); pullup(y); assign w = y;",
            "0,0,0,1,1\n0,0,1,0,0",
        ),
    ] {
        verilog(ports, body, &format!("a,b,e,y,w\n{rows}")).exits(0);
    }
}

#[test]
fn an_array_of_primitives_takes_a_bit_each_or_shares_one() {
    let ports = "input [1:0] a, input b, output [0:1] y";
    let rows = "a[1:0],b,y[0:1]\n10,1,01\n01,1,10\n11,0,11";
    verilog(ports, "nand g[1:0] (y, a, b);", rows).exits(0);
    (verilog(ports, "nand g[2:0] (y, a, b);", rows).exits(2)).says(&["one bit or 3"]);
}

#[test]
fn a_hash_starts_a_label_or_a_comment() {
    let and = |vectors| verilog("input a, b, output y", "and(y,a,b);", vectors);
    for vectors in [
        "vector,a,b\n#1,1,1\n#2,0,1\n# then, at last, b\n#3,1,0",
        "note,a,b\n\"#one\",1,1\n# two,0,0\nthree,0,1\n,1,0",
        "#,a,b\n1,1,1\n2,0,1\n#,a,b\n3,1,0",
        "a,b\n1,1\n#0,0\n0,1\n1,0",
        "11 # both, 1\n01#a\n# 00\n10",
    ] {
        assert_eq!(and(vectors).exits(0).json()["vectors"], 3, "{vectors}");
    }
    (and("vector,a,b\n#1,1,2\n2,0,0").exits(2)).says(&["vectors:2", "column `b`"]);
}

#[test]
fn a_resistor_is_a_wire_but_never_a_load() {
    let spice = |body: &str| {
        let text = format!(".subckt inv a y vdd gnd\n{body}\n.ends");
        sim(("m.sp", &text), "a,y\n0,1\n1,0", "")
    };
    for body in [
        "R1 y vdd 1000\nM1 y a gnd gnd nmos",
        "R1 n vdd 10\nR2 y n 10\nM1 y a m gnd nmos\nM2 m a gnd gnd nmos",
        "R1 gnd y 1k\nM1 vdd a m gnd nmos\nM2 m a y gnd nmos",
    ] {
        spice(body).exits(2).says(&["m.sp:2", "`R1` is a load"]);
    }
    let wired = |ohms| {
        spice(&format!(
            "R1 n y {ohms}\nR2 vdd p {ohms}\nM1 n a gnd gnd nmos\nM2 n a p vdd pmos"
        ))
    };
    for ohms in ["1k", "0.01K", "1e3", "5000m", "1kOhm", "0", "short"] {
        wired(ohms).exits(0);
    }
    for ohms in ["1.1k", "1meg", "-5"] {
        wired(ohms).exits(2).says(&["up to 1000 ohms"]);
    }
}

const WAVEFORM: &str = "$scope module t $end $var wire 1 c clk $end $var wire 1 n rst_n $end
$var wire 1 d d $end $var wire 1 q q $end $upscope $end $enddefinitions $end
#0 0c 0n 1d 0q
#5 1c
#10 0c 1n
#15 1c 1q
#20 0c
#25 1c
";

#[test]
fn a_reset_pulse_that_no_edge_samples_acts() {
    let run = |start: &str, waveform: &str| {
        let text = format!(
            "module m(input clk, rst_n, d, output reg q {start}); not (rst, rst_n);
            always @(posedge clk or posedge rst) if (rst) q <= 0; else q <= d; endmodule"
        );
        sim(("m.v", &text), waveform, "")
    };
    run("", WAVEFORM).exits(0);
    let pulsed = WAVEFORM.replace("#20 0c", "#20 0c\n#21 0n 0q\n#22 1n");
    run("", &pulsed).exits(0);
    run("", &pulsed.replace("#21 0n 0q", "#21 0n")).exits(1);
    let early = WAVEFORM.replace("#5 1c", "#2 1n\n#5 1c 1q");
    run("", &early).exits(0);
    run("= 0", &early).exits(0);
    (run("", &WAVEFORM.replace(" 1q", "")).exits(1)).says(&["the likeliest cause"]);
}

#[test]
fn combinational_verilog_is_sampled_by_the_waveforms_clock() {
    let netlist = ("m.v", "module m(input d, output y); not (y, d); endmodule");
    assert_eq!(
        sim(netlist, WAVEFORM, "--clock clk").exits(0).json()["vectors"],
        3
    );
    (sim(netlist, WAVEFORM, "--clock tick").exits(2)).says(&["no clock `tick`"]);
}

#[test]
fn a_blif_file_that_is_cut_off_is_never_read_in_silence() {
    let whole = ".model m\n.inputs a b\n.outputs y\n.names a b y\n1- 1\n-1 1\n\
                 .exdc\n.names a y\n1 1\n.end";
    assert_eq!(sim(("m.blif", whole), "01\n", "").exits(0).stderr, "");
    let sandbox = Sandbox::empty();
    for length in 0..whole.len() {
        sandbox.write("m.blif", &whole[..length]);
        let run = sandbox.run("info m.blif");
        if run.code != 2 {
            run.exits(0).says(&["warning: m.blif", "may be cut off"]);
        }
    }
    let shorter = whole.split("-1 1").next().unwrap();
    (sim(("m.blif", shorter), "01\n", "").exits(0)).says(&["no `.end`"]);
}
