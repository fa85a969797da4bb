//! Waveforms, pattern files, and faults chosen by path or waived.

use crate::harness::Sandbox;

/// Two instances of a cell pair; `right` has a tie, `right/b`, so that its faults cannot all show.
const DESIGN: &str = r"
module part(input a, input b, output y);
  wire n;
  \$_NAND_ g1(.A(a), .B(b), .Y(n));
  \$_NOT_ g2(.A(n), .Y(y));
endmodule
module top(input a, input b, output y, output z);
  part left(a, b, y);
  part right(a, 1'b0, z);
endmodule
";

fn design() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("top.v", DESIGN);
    sandbox
}

#[test]
fn coverage_is_given_by_module_and_paths_choose_faults() {
    let sandbox = design();
    let summary = sandbox.json("sim top.v --exhaustive");
    let counts = |index: usize| {
        let module = &summary["modules"][index];
        format!(
            "{} {}/{}",
            module["path"], module["faults"]["detected"], module["faults"]["total"]
        )
    };
    assert_eq!([counts(0), counts(1)], ["\"left\" 6/6", "\"right\" 3/7"]);
    let total = |options| {
        sandbox.json(&format!("sim top.v --exhaustive {options}"))["faults"]["total"].as_u64()
    };
    assert_eq!(total(""), Some(17));
    assert_eq!(total("--include left"), Some(6));
    assert_eq!(total("--exclude right/"), Some(10));
    assert_eq!(total("--include */g2 --exclude y"), Some(2));
    sandbox.refuses("sim top.v --exhaustive --include lef", &["`lef`"]);
}

#[test]
fn waivers_need_reasons_and_are_reported() {
    let sandbox = design();
    let line = "sim top.v --exhaustive --min-coverage 100 --waivers w.csv";
    sandbox.write(
        "w.csv",
        "Waivers\nFault;Reason\n*right*;tied off\nz/sa0;always 0\ngone/sa1;old\n",
    );
    let run = sandbox.run(line).exits(0).says(&["w.csv:5", "`gone/sa1`"]);
    assert!(
        run.stdout.contains("6 faults waived") && run.stdout.contains("5 tied off"),
        "{}",
        run.stdout
    );
    assert_eq!(sandbox.json(line)["waivers"][1]["reason"], "always 0");
    sandbox.write("w.csv", "fault,reason\nz/sa0,\n");
    sandbox.refuses(line, &["w.csv:2", "a reason"]);
}

#[test]
fn every_vector_format_gives_the_same_verdicts() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "c.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(a)\nOUTPUT(y)\nq = DFF(y)\ny = MAJ(a, b, q)\n",
    );
    for name in ["v.csv.gz", "v.stil", "v.test"] {
        sandbox.json(&format!(
            "sim c.bench --scan --random 600 --write-vectors {name} --matrix first.csv"
        ));
        let again = sandbox.run(&format!(
            "sim c.bench --scan --vectors {name} --matrix again.csv"
        ));
        assert_eq!(again.exits(0).stderr, "");
        assert!(
            sandbox.read("first.csv") == sandbox.read("again.csv"),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs iverilog"]
fn a_waveform_from_icarus_is_checked_and_graded() {
    let sandbox = Sandbox::new();
    let design = |operator| {
        format!("module dut(input [1:0] d, output y); assign y = d[0] {operator} d[1]; endmodule")
    };
    sandbox.write("and.v", design("&"));
    sandbox.write("or.v", design("|"));
    sandbox.write(
        "bench.v",
        "module bench; reg clk = 0; reg [1:0] d = 0; dut unit(d, );
         always #5 clk = ~clk; always @(posedge clk) d <= d + 1;
         initial begin $dumpfile(\"run.vcd\"); $dumpvars; #42 $finish; end endmodule",
    );
    sandbox.tool("iverilog", "bench.v and.v -o bench").exits(0);
    sandbox.tool("vvp", "bench").exits(0);
    let run = sandbox
        .run("sim and.v --vectors run.vcd --json")
        .exits(0)
        .says(&["bench.unit"]);
    assert_eq!(
        (&run.json()["vectors"], &run.json()["coverage"]),
        (&5.into(), &100.0.into())
    );
    sandbox
        .run("sim or.v --vectors run.vcd --scope unit")
        .exits(1)
        .says(&["run.vcd:", "vector 2"]);
}

#[test]
#[ignore = "needs the corpus"]
fn published_pattern_files_are_graded() {
    let sandbox = Sandbox::new();
    let summary =
        sandbox.json("sim $CORPUS/iscas85/c17.bench --vectors $CORPUS/patterns/atalanta/c17.test");
    assert_eq!(summary["vectors"], 32);
    assert_eq!(summary["faults"]["detected"], 34);
    let serial = "sim $CORPUS/iscas85/c17.bench --vectors $CORPUS/patterns/fan_atpg/FAN_s27.stil";
    sandbox.refuses(serial, &["serial scan"]);
}
