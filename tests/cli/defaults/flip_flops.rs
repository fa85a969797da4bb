//! A written netlist keeps its flip-flops, and scan claims only what it cuts.

use super::cases;
use crate::harness::Sandbox;

const PORTS: &str = "input c, e, r, s, a, b, output y, z";
const RESET: &str = "always @(posedge c or negedge r) if (!r) p <= 0; else p <= p ^ a;
    always @(posedge c or posedge s) if (s) q <= 1; else if (e) q <= p ^ b;";
const FALLING: &str = "always @(negedge c) {p, q} <= {a ^ (q & b), p};";
const FALLING_RESET: &str = "wire ck, rn; not (ck, c); nor (rn, r, s);
    always @(posedge ck or negedge rn) if (!rn) {p, q} <= 1; else {p, q} <= {a ^ q, p};";
const SYNCHRONIZER: &str = "always @(posedge c or negedge r) if (!r) p <= 0; else p <= 1;
    always @(posedge c or negedge p) if (!p) q <= 0; else q <= q ^ a;";
/// None of these has one phase.
const TWO_CLOCKS: &str = "always @(posedge c) p <= a; always @(negedge e) q <= p ^ b;";
const BOTH_EDGES: &str = "always @(posedge c) p <= a; always @(negedge c) q <= p;";
const DIVIDED: &str = "initial p = 0; always @(posedge c) p <= !p; always @(posedge p) q <= a;";
const LATCHES: &str = "always @* if (!c) p <= a ^ q; always @* if (c) q <= p & b;";
const GATED: &str = "always @* if (!c) p = e; wire g = p & c; always @(posedge g) q <= a;";
const RESET_LATCHES: &str = "always @* if (r) p <= 0; else if (e) p <= a;
    always @* if (s) q <= 1; else if (c) begin if (b) q <= p; end";
const SELF_RESET: &str = "always @(posedge c) p <= a; wire done = q & s;
    always @(posedge c or posedge done) if (done) q <= 0; else q <= p & !s;";

/// A folder where `top.v` has this body, which drives `p` and `q`.
fn design(body: &str) -> Sandbox {
    let sandbox = cases();
    let text = format!("module top({PORTS}); reg p, q; assign y = p, z = q;\n{body}\nendmodule\n");
    sandbox.write("top.v", text);
    sandbox
}

/// What Icarus Verilog shows on the outputs, while one input after another changes at random. So
/// resets often pulse between two clock edges.
fn waveform(sandbox: &Sandbox, files: &str) -> Vec<String> {
    sandbox.write(
        "bench.v",
        "module bench; reg [5:0] i = 0; integer seed = 1, step, line;
        top dut(.c(i[0]), .e(i[1]), .r(i[2]), .s(i[3]), .a(i[4]), .b(i[5]), .y(y), .z(z));
        initial for (step = 0; step < 4000; step = step + 1) begin
          #5 line = {$random(seed)} % 7 % 6; i[line] = !i[line];
          #5 if (step > 300) $display(\"%b%b\", y, z);
        end endmodule",
    );
    let compile = format!("-s bench -o run bench.v {files}");
    sandbox.tool("iverilog", &compile).exits(0);
    let printed = sandbox.tool("vvp", "run").exits(0).stdout;
    printed.lines().map(String::from).collect()
}

#[track_caller]
fn assert_behaves_as(sandbox: &Sandbox, original: &str, context: &str) {
    let (expected, found) = (waveform(sandbox, original), waveform(sandbox, "out.v"));
    let known = |value: &str| expected.iter().any(|row| row.ends_with(value));
    assert!(known("0") && known("1"), "{context}: nothing happens");
    let step = expected.iter().zip(&found).position(|(a, b)| a != b);
    let written = sandbox.read("out.v");
    assert_eq!(
        (step, found.len()),
        (None, expected.len()),
        "{context}\n{written}"
    );
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn what_convert_writes_behaves_as_its_source() {
    let in_blif = [FALLING, TWO_CLOCKS, BOTH_EDGES, DIVIDED, LATCHES, GATED];
    let others = [
        RESET,
        FALLING_RESET,
        SYNCHRONIZER,
        RESET_LATCHES,
        SELF_RESET,
    ];
    for body in in_blif.into_iter().chain(others) {
        let sandbox = design(body);
        let through = if in_blif.contains(&body) {
            "between.blif"
        } else {
            "between.v"
        };
        sandbox.run("convert top.v -o out.v").exits(0);
        assert_behaves_as(&sandbox, "top.v", body);
        sandbox.run(&format!("convert top.v -o {through}")).exits(0);
        sandbox.run(&format!("convert {through} -o out.v")).exits(0);
        assert_behaves_as(&sandbox, "top.v", &format!("{through}: {body}"));
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn constructions_behave_as_their_source() {
    for body in [RESET, FALLING, FALLING_RESET, SYNCHRONIZER] {
        for kind in ["tmr", "nmr --modules 5", "quadded", "machine"] {
            if (body, kind) != (SYNCHRONIZER, "quadded") {
                let sandbox = design(body);
                sandbox
                    .run(&format!("synth {kind} top.v -o out.v"))
                    .exits(0);
                assert_behaves_as(&sandbox, "top.v", &format!("{kind}: {body}"));
            }
        }
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_cell_that_is_set_and_reset_follows_the_one_that_lasts() {
    let sandbox = cases();
    sandbox.write(
        "sr.lib",
        r#"library (sr) { cell (SR) {
          ff (IQ, IQN) { clocked_on : "CK"; next_state : "D"; clear : "!RN"; preset : "S";
            clear_preset_var1 : H; clear_preset_var2 : L; }
          pin (CK, D, RN, S) { direction : input; }
          pin (Q) { direction : output; function : "IQ"; }
          pin (QN) { direction : output; function : "IQN"; } } }"#,
    );
    sandbox.write(
        "sr.v",
        "module SR(input CK, D, RN, S, output reg Q, output QN); assign QN = !Q;
        always @(RN, S) if (S) Q <= 1; else if (!RN) Q <= 0;
        always @(posedge CK) if (RN && !S) Q <= D; endmodule",
    );
    let cell = "SR f(.CK(c), .D(a), .RN(r), .S(s), .Q(y), .QN(z));";
    sandbox.write("top.v", format!("module top({PORTS}); {cell} endmodule"));
    for command in ["convert", "synth tmr"] {
        sandbox
            .run(&format!("{command} top.v --lib sr.lib -o out.v"))
            .exits(0);
        assert_behaves_as(&sandbox, "top.v sr.v", command);
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn the_testbench_passes_on_what_convert_writes() {
    let by_cycles = [RESET, FALLING, FALLING_RESET, SYNCHRONIZER];
    let others = [
        TWO_CLOCKS,
        BOTH_EDGES,
        DIVIDED,
        LATCHES,
        GATED,
        RESET_LATCHES,
        SELF_RESET,
    ];
    let scanned = by_cycles
        .into_iter()
        .chain(others)
        .map(|body| (body, "--scan"));
    for (body, option) in scanned.chain(by_cycles.map(|body| (body, "--init 0"))) {
        let sandbox = design(body);
        let run = sandbox.run(&format!("atpg top.v {option} -o t.csv --testbench t.v"));
        assert!(matches!(run.code, 0 | 3), "{run:?}");
        sandbox.run("convert top.v -o out.v").exits(0);
        sandbox.tool("iverilog", "-o run t.v out.v").exits(0);
        let printed = sandbox.tool("vvp", "run").stdout;
        assert!(printed.starts_with("PASS"), "{option} {body}\n{printed}");
    }
}

#[test]
fn an_asynchronous_reset_is_written_as_one() {
    let sandbox = cases();
    for (command, copies) in [
        ("convert", 1),
        ("synth tmr", 3),
        ("synth quadded", 4),
        ("synth machine", 1),
    ] {
        sandbox
            .run(&format!("{command} areset.v -o out.v"))
            .exits(0);
        let block = "always @(posedge clk or negedge rst_n) if (!rst_n) ";
        assert_eq!(
            sandbox.read("out.v").matches(block).count(),
            copies,
            "{command}"
        );
    }
    // Without a clock, it does in each cycle what it did.
    sandbox.write("v.csv", "rst_n,en,q\n0,1,0\n1,1,0\n1,0,1\n0,0,0\n1,0,0\n");
    for file in ["out.bench", "out.aig", "out.v"] {
        sandbox.run(&format!("convert areset.v -o {file}")).exits(0);
        sandbox.run(&format!("sim {file} --vectors v.csv")).exits(0);
    }
}

#[test]
fn clocks_keep_their_edges_and_their_buses() {
    let sandbox = design(TWO_CLOCKS);
    sandbox.run("convert top.v -o out.blif").exits(0);
    let text = sandbox.read("out.blif");
    assert!(
        text.contains(" re c 3\n") && text.contains(" fe e 3\n"),
        "{text}"
    );
    let body = "always @(negedge i[1]) q <= i[0] ^ i[2];";
    sandbox.write(
        "bus.v",
        format!("module m(input [2:0] i, output reg q); {body} endmodule"),
    );
    sandbox.run("convert bus.v -o out.v").exits(0);
    let text = sandbox.read("out.v");
    assert!(
        text.contains("input [2:0] i;") && text.contains("@(negedge i[1])"),
        "{text}"
    );
    sandbox.run("atpg bus.v -o t.csv --testbench t.v").exits(0);
    assert!(
        sandbox
            .read("t.v")
            .contains(".i({stimulus[1], clock, stimulus[2]})")
    );
}

#[test]
fn what_cannot_be_kept_is_refused_by_name() {
    for (body, command, file, cause) in [
        (
            RESET,
            "convert",
            "out.blif",
            "`y` has an asynchronous control",
        ),
        (
            TWO_CLOCKS,
            "convert",
            "out.bench",
            "several clocks: `c`, `e`",
        ),
        (LATCHES, "convert", "out.aig", "is a latch"),
        (
            RESET,
            "synth machine --alternating --effort 0",
            "out.v",
            "control `r` of `y`",
        ),
        (SYNCHRONIZER, "synth quadded", "out.v", "control `y` of `z`"),
    ] {
        let sandbox = design(body);
        let line = format!("{command} top.v -o {file}");
        sandbox.refuses(&line, &["top.v:", cause]);
        assert!(!sandbox.path(file).exists(), "{line}");
        match command {
            "convert" => sandbox.run(&format!("{line} --one-clock")).exits(0),
            _ => sandbox
                .run(&format!("{command} top.v -o out.bench"))
                .exits(0),
        };
    }
}

#[test]
fn scan_refuses_state_in_transistors() {
    let sandbox = cases();
    let ports = "INPUT(c)\nINPUT(d)\nOUTPUT(q)\nn = NOT(c)\n";
    let keeper = "t1 = NMOS(c, d, m)\nt2 = NMOS(n, q, m)\nk = NOT(m)\nq = NOT(k)";
    sandbox.write("static.bench", format!("{ports}{keeper}"));
    sandbox.write(
        "dynamic.bench",
        format!("{ports}t = NMOS(c, d, m)\nq = NOT(m)"),
    );
    // Two clocked CMOS inverters, on opposite phases.
    let stage = |from: &str, to: &str, [high, low]: [&str; 2]| {
        format!(
            "{to}1 = PMOS({from}, VDD, {to}p)\n{to}2 = PMOS({low}, {to}p, {to})\n\
             {to}3 = NMOS({high}, {to}n, {to})\n{to}4 = NMOS({from}, GND, {to}n)\n"
        )
    };
    let stages = stage("d", "m", ["n", "c"]) + &stage("m", "s", ["c", "n"]);
    sandbox.write("clocked.bench", format!("{ports}{stages}q = BUFF(s)"));
    for (file, net) in [
        ("switch_flop.v", "`r/"),
        ("static.bench", "`m`"),
        ("dynamic.bench", "`m`"),
        ("clocked.bench", "`s`"),
    ] {
        for command in ["sim --random 1000", "atpg -o t.csv"] {
            sandbox.refuses(
                &format!("{command} {file} --scan"),
                &[file, "--scan cannot cut", net],
            );
        }
        sandbox.run(&format!("sim {file} --random 1000")).exits(0);
    }
}

#[test]
fn scan_takes_pass_networks_and_the_memory_of_open_transistors() {
    let sandbox = cases();
    let ports = "INPUT(a)\nINPUT(b)\nINPUT(s)\nOUTPUT(q)\nq = DFF(d)\nd = NOT(m)\nn = NOT(s)\n";
    for (select, floats) in [("n", false), ("q", true)] {
        let switches = format!("t1 = NMOS(s, a, m)\nt2 = NMOS({select}, b, m)");
        sandbox.write("mux.bench", format!("{ports}{switches}"));
        let run = sandbox.run("sim mux.bench --scan --random 1000").exits(0);
        assert!(!run.stdout.contains("full scan"));
        assert_eq!(run.stderr.contains("charge on `m`"), floats, "{run:?}");
    }
    sandbox
        .run("convert areset.v --cmos -o cmos.bench")
        .exits(0);
    let line = "sim cmos.bench --scan --model stuck-open --random 1000 --faults-csv f.csv";
    sandbox.run(line).exits(0);
    assert!(
        !sandbox
            .faults_with("f.csv", "status", "detected")
            .is_empty()
    );
}
