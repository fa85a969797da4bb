//! `altsim atpg --testbench`, and the Verilog that it drives.

use crate::atpg::COUNTER;
use crate::harness::Sandbox;

/// Netlists and options whose fault-free outputs the written Verilog does not always give.
const DISPUTED: [(&str, &str); 2] = [
    (
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nOUTPUT(z)\n\
         t1 = NMOS(a, VDD, m)\nt2 = NMOS(a, m, y)\nz = NOT(b)\n",
        "--keep-x",
    ),
    (
        "INPUT(a)\nINPUT(b)\nOUTPUT(y)\nt1 = NMOS(a, VDD, y)\nt2 = NMOS(b, GND, y)\n",
        "--fight one",
    ),
];

#[test]
fn the_testbench_skips_outputs_that_the_verilog_gives_otherwise() {
    let sandbox = Sandbox::new();
    sandbox.write("d.bench", DISPUTED[1].0);
    sandbox.write("given.txt", "11\n10\n");
    let line = "atpg d.bench --top-up given.txt -o t.csv --testbench tb.v";
    let run = sandbox.run(&format!("{line} --fight one")).exits(0);
    run.says(&["the testbench does not compare"]);
    assert!(sandbox.read("t.csv").starts_with("a,b,y\n1,1,1\n"));
    let first = "test(2'b11, 1'bx);\n    test(2'b10, 1'b1);";
    assert!(sandbox.read("tb.v").contains(first));

    let run = sandbox.run(&format!("{line} --charge share")).exits(0);
    assert!(!run.stderr.contains("testbench"));
    assert!(sandbox.read("tb.v").contains("test(2'b11, 1'b0);"));
}

#[test]
#[ignore = "needs iverilog"]
fn the_testbench_passes_under_rules_that_the_verilog_lacks() {
    let sandbox = Sandbox::new();
    for (netlist, options) in DISPUTED {
        sandbox.write("d.bench", netlist);
        sandbox.json("convert d.bench -o dut.v");
        for seed in 1..=4 {
            sandbox.json(&format!(
                "atpg d.bench {options} --seed {seed} -o t.csv --testbench tb.v"
            ));
            sandbox.tool("iverilog", "-o good tb.v dut.v").exits(0);
            assert!(sandbox.tool("vvp", "good").exits(0).stdout.contains("PASS"));
        }
    }
}

/// Its buses count both ways, and one mixes a flip-flop, a gate, an input and a constant.
const BUSES: &str = "module m (input clk, input [2:1] d, input [0:1] e, output [3:0] y);
    reg q; wire n;
    always @(posedge clk) q <= d[2] & ~e[0];
    nand (n, q, d[1], e[1]);
    assign y = {q, n, d[1], 1'b1};
    endmodule";

#[test]
fn written_verilog_keeps_its_buses() {
    let sandbox = Sandbox::new();
    sandbox.write("m.v", BUSES);
    sandbox.json("convert m.v -o flat.v");
    let written = sandbox.read("flat.v");
    let ports = "input clk;\n  input [2:1] d;\n  input [0:1] e;\n  output [3:0] y;";
    assert!(written.contains(ports), "{written}");
    sandbox.json("sim m.v --random 50 --write-vectors v.csv");
    sandbox.json("sim flat.v --vectors v.csv");
}

#[test]
#[ignore = "needs iverilog"]
fn the_testbench_fits_the_source_too_and_names_wrong_outputs() {
    let sandbox = Sandbox::new();
    sandbox.write("m.v", BUSES);
    sandbox.write("wrong.v", BUSES.replace("nand", "and"));
    sandbox.json("convert m.v -o flat.v");
    let replay = |options: &str, design: &str| {
        sandbox.json(&format!("atpg m.v {options} -o t.csv --testbench tb.v"));
        sandbox.tool("iverilog", &format!("tb.v {design}")).exits(0);
        sandbox.tool("vvp", "a.out")
    };
    for (options, design) in [
        ("", "m.v"),
        ("", "flat.v"),
        ("--scan", "flat.v"),
        ("--init 0", "flat.v"),
    ] {
        assert!(replay(options, design).exits(0).stdout.contains("PASS"));
    }
    let failed = replay("", "wrong.v").exits(1).stdout;
    assert!(failed.contains("output y[2] is "), "{failed}");
}

#[test]
#[ignore = "needs iverilog"]
fn the_testbench_passes_and_fails_with_a_fault() {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", COUNTER);
    for (netlist, options, net) in [
        ("c.bench", "--scan", "carry"),
        (
            "c.bench",
            "--scan --keep-x --model stuck-at,stuck-open",
            "carry",
        ),
        ("c.bench", "--init 0", "carry"),
        ("netlists/safety/lockstep.bench", "", "a1_carry"),
        (
            "netlists/reynolds/ex3_1_alt.bench",
            "--alternating --phase phi",
            "phi",
        ),
        ("netlists/adder.bench", "--alternating", "g1"),
        ("netlists/feizi_ex4_3.bench", "", "x2n"),
    ] {
        sandbox.json(&format!(
            "atpg {netlist} {options} -o t.csv --testbench tb.v"
        ));
        sandbox.json(&format!("convert {netlist} -o dut.v"));
        sandbox.tool("iverilog", "-o good tb.v dut.v").exits(0);
        assert!(sandbox.tool("vvp", "good").exits(0).stdout.contains("PASS"));
        for value in [0, 1] {
            let force = format!("initial force altsim_testbench.dut.{net} = {value};");
            sandbox.write("fault.v", format!("module fault; {force} endmodule"));
            sandbox
                .tool("iverilog", "-o bad tb.v dut.v fault.v")
                .exits(0);
            assert!(sandbox.tool("vvp", "bad").exits(1).stdout.contains("FAIL"));
        }
    }
}
