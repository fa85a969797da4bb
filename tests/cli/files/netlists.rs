//! What synthesis and extraction leave in netlists, and formats that are not read.

use super::{cases, replies};

#[test]
fn netlists_have_the_outputs_that_their_own_simulators_give() {
    let sandbox = cases();
    let (nand, not) = ("001 011 101 110", "01 10");
    for (file, expected) in [
        ("port_expression.v", nand),
        ("regc.v", "011 101"),
        ("vivado_glbl.v", "000 010 100 111"),
        ("print.v", not),
        ("title.pla", "000 010 100 111"),
        ("libsec.sp", "001 010 100 110"),
        ("paren2.sp", not),
        ("rparam.sp", not),
        ("pins.cdl", not),
    ] {
        assert_eq!(
            sandbox.applied(&format!("{file} --exhaustive")),
            expected,
            "{file}"
        );
    }
    assert_eq!(
        replies(&sandbox, "zmux.v", "0010 0110 1110 0000"),
        "00101 01100 11101 00000"
    );
}

#[test]
fn a_port_expression_keeps_its_order_of_bits() {
    let sandbox = cases();
    sandbox.write(
        "m.v",
        "module inner(.p({a, b}), .r(y)); input a, b; output y; assign y = a & !b; endmodule
         module m(input [1:0] d, output y); inner u(.r(y), .p(d)); endmodule",
    );
    assert_eq!(sandbox.applied("m.v --exhaustive"), "000 010 101 110");
}

#[test]
fn an_undriven_output_is_x_with_a_warning() {
    let sandbox = cases();
    assert_eq!(
        sandbox.applied("undriven_output.v --exhaustive"),
        "000X 010X 100X 111X"
    );
    sandbox
        .run("info undriven_output.v")
        .exits(0)
        .says(&["warning", "`spare`"]);
}

#[test]
fn z_in_json_floats() {
    let sandbox = cases();
    let driver = |a: &str, b: &str, select| {
        format!(
            r#"{{"type": "$_MUX_", "connections": {{"A": [{a}], "B": [{b}], "S": [{select}], "Y": [5]}}}}"#
        )
    };
    let port = |name, direction, bit| {
        format!(r#""{name}": {{"direction": "{direction}", "bits": [{bit}]}}"#)
    };
    let ports = [
        port("a", "input", 2),
        port("b", "input", 3),
        port("s", "input", 4),
        port("y", "output", 5),
    ];
    sandbox.write(
        "m.json",
        format!(
            r#"{{"modules": {{"m": {{"ports": {{{}}}, "cells": {{"t": {}, "u": {}}}}}}}}}"#,
            ports.join(","),
            driver("\"z\"", "2", 4),
            driver("3", "\"z\"", 4)
        ),
    );
    assert_eq!(
        replies(&sandbox, "m.json", "100 101 010 011"),
        "1000 1011 0101 0110"
    );
}

#[test]
fn yosyss_assertion_cells_are_passed_over() {
    let sandbox = cases();
    sandbox.write(
        "m.blif",
        ".model m\n.inputs a\n.outputs y\n.names a y\n0 1\n.subckt $assert A=a EN=y\n.end\n",
    );
    assert_eq!(sandbox.applied("m.blif --exhaustive"), "01 10");
}

#[test]
fn abcs_constant_gates_are_ties() {
    let sandbox = cases();
    sandbox.write(
        "k.v",
        "module sg13g2_and2_2(input A, B, output X); and (X, A, B); endmodule
         module sg13g2_buf_1(input A, output X); buf (X, A); endmodule",
    );
    assert_eq!(
        replies(&sandbox, "k_map.blif --lib k.v", "01 11"),
        "010010 111011"
    );
}

#[test]
fn spice_pins_go_by_name_and_a_stated_resistance_counts() {
    let sandbox = cases();
    let refused = |file: &str, old, new, parts: &[&str]| {
        sandbox.write("bad.sp", sandbox.read(file).replace(old, new));
        sandbox.refuses("info bad.sp --top top", parts);
    };
    refused("pins.cdl", "Y=y", "Q=y", &["bad.sp:9", "`q`"]);
    refused("pins.cdl", "Y=y", "y", &["bad.sp:9", "PORT=NODE"]);
    refused("rparam.sp", "r=10", "r = 10meg", &["bad.sp:7", "1000 ohms"]);
    sandbox.write(
        "p.cdl",
        sandbox
            .read("pins.cdl")
            .replace("A=a Y=y VDD=VDD", "VDD=VDD Y=y A=a"),
    );
    assert_eq!(sandbox.applied("p.cdl --exhaustive"), "01 10");
}

#[test]
fn a_format_that_is_not_read_is_named_with_the_way_out() {
    let sandbox = cases();
    let mut random = fastrand::Rng::with_seed(1);
    let noise = Vec::from_iter((0..400).map(|_| random.u8(1..)));
    let sheet = [b"PK\x03\x04\x14\0\x06\0", &noise[..]].concat();
    let lut = "module m(input a, output y); LUT1 #(.INIT(2'h1)) u(.I0(a), .O(y)); endmodule";
    let files: [(&str, &str, &[u8], &str); 9] = [
        ("info", "n.edf", b"(edif top)", "EDIF"),
        ("info", "n.txt", b"(edif top)", "write_verilog"),
        ("info", "c17.isc", b"1 1gat inpt 1 0 >sa1", ".bench"),
        ("info", "n.v", lut.as_bytes(), "FPGA primitives"),
        ("info", "n.v", &noise, "binary file"),
        ("info ao.v --lib", "c.db", &noise, "compiled library"),
        (
            "sim ao.v --vectors",
            "v.xlsx",
            &sheet,
            "save its table as CSV",
        ),
        ("sim ao.v --vectors", "v.fsdb", &noise, "fsdb2vcd"),
        (
            "sim ao.v --exhaustive --faults",
            "f.xlsx",
            &sheet,
            "spreadsheet",
        ),
    ];
    for (command, name, bytes, advice) in files {
        sandbox.write(name, bytes);
        let run = sandbox
            .run(&format!("{command} {name}"))
            .exits(2)
            .says(&[name, advice]);
        assert!(
            run.stderr
                .bytes()
                .all(|byte| byte == b'\n' || (b' '..=b'~').contains(&byte)),
            "{}",
            run.stderr
        );
    }
}
