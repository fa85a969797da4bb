//! Stimulus with timing: waveforms, parts of them, and clocks with periods.

use std::fmt::Write;

use crate::harness::Sandbox;
use crate::sequential::changes_in;

fn cases() -> Sandbox {
    let sandbox = Sandbox::copy_of("tests/data/waveforms");
    sandbox.add_data("clocks/early_reset.v", "early_reset.v");
    sandbox.add_data("defaults/twoclk.v", "two.v");
    sandbox
}

#[test]
fn an_x_goes_uncompared_and_is_traced_to_its_origin() {
    let sandbox = cases();
    let run = sandbox.run("sim starts_high.v --vectors starts_high.vcd");
    run.exits(0).says(&[
        "output `q` went uncompared at 1 of 5 vectors, at time 10 ns",
        "the X comes from the flip-flop `q`",
    ]);
    // A table's expected values are still strict.
    sandbox.write("v.csv", "rst,q\n1,0\n1,0\n");
    sandbox.run("sim starts_high.v --vectors v.csv").exits(1);

    // `q` is known at first, and then loads the X of `stuck`. `idle` is X too, but masked.
    sandbox.write(
        "m.bench",
        "INPUT(rst)\nOUTPUT(q)\nstuck = DFF(stuck)\nidle = DFF(idle)\nrun = NOT(rst)\n\
         a = AND(run, stuck)\nb = AND(run, rst, idle)\nd = OR(a, b)\nq = DFF(d; 0)\n",
    );
    let run = sandbox.run("sim m.bench --vectors starts_high.vcd --clock clk");
    (run.exits(0)).says(&[
        "at 2 of 5 vectors, from time 40 ns to 50 ns; the X comes from the flip-flop `stuck`\n",
    ]);
}

#[test]
fn a_known_difference_stops_the_run_with_its_time_and_cause() {
    let sandbox = cases();
    let failure = |line: &str| {
        let mut summary = sandbox.run(&format!("sim {line} --json")).exits(1).json();
        let failure = summary["failure"].take();
        format!("{} {}", failure["time"], failure["cause"])
    };
    let check = |line: &str, time: &str, cause: &str| {
        let found = failure(line);
        assert!(found.contains(time) && found.contains(cause), "{found}");
    };
    let usual = "starts_high.v --vectors starts_high.vcd";
    check(&format!("{usual} --init 1"), "10 ns", "--init");
    check(
        &format!("{usual} --constrain rst=1"),
        "40 ns",
        "--constrain",
    );
    sandbox.write("other.v", sandbox.read("starts_high.v").replace("~q", "q"));
    check(
        "other.v --vectors starts_high.vcd --init 0",
        "40 ns",
        "not that of the simulated",
    );
    sandbox.write(
        "zero.v",
        sandbox.read("starts_high.v").replace("reg q", "reg q = 0"),
    );
    check(
        "zero.v --vectors starts_high.vcd --from 35",
        "40 ns",
        "--from",
    );
    let racing = sandbox.read("starts_high.vcd").replace("#22 0r\n", "");
    sandbox.write("race.vcd", racing.replace("#30 1c", "#30 0r 1c"));
    check(
        "starts_high.v --vectors race.vcd",
        "40 ns",
        "as at time 30 ns, by blocking",
    );
}

#[test]
fn a_reset_acts_whenever_it_comes() {
    let sandbox = cases();
    let line = "sim early_reset.v --vectors early_reset.vcd";
    for engine in ["", "--reference"] {
        let run = sandbox
            .run(&format!("{line} {engine} --faults-csv f.csv"))
            .exits(0);
        assert!(!run.stderr.contains("warning"), "{}", run.stderr);
        assert_eq!(sandbox.faults("f.csv")["d/sa0"]["first"], "2");
    }
    let run = sandbox.run(&format!("{line} --write-vectors v.csv"));
    run.exits(0)
        .says(&["holds no timing", "`rst_n` has changed between two edges"]);
    assert_eq!(sandbox.column("v.csv", "q"), "01001");
    for line in [
        &format!("{line} --alternating"),
        "atpg early_reset.v --top-up early_reset.vcd -o t.csv",
    ] {
        sandbox.refuses(line, &["early_reset.vcd:10", "one pulse", "`rst_n`"]);
    }
}

#[test]
fn from_and_to_choose_a_part_also_in_a_campaign() {
    let sandbox = cases();
    let line = "sim starts_high.v --vectors starts_high.vcd";
    assert_eq!(
        sandbox.json(&format!("{line} --from 20 --to 0.04us"))["vectors"],
        3
    );
    sandbox.refuses(&format!("{line} --from 1us"), &["ends at time 50 ns"]);
    sandbox.refuses(&format!("{line} --to soon"), &["expected a time"]);
    sandbox.write("v.txt", "1\n");
    sandbox.refuses("sim starts_high.v --vectors v.txt --to 5", &["--to need"]);
    sandbox.write(
        "plan.toml",
        "format = 1\n[[job]]\ncommand = 'sim'\nnetlist = 'starts_high.v'\nvectors = 'starts_high.vcd'\n\
         from = 20\nto = '40ns'\nexpect-json = { vectors = 3 }\n\
         [[job]]\ncommand = 'sim'\nnetlist = 'two.v'\nclock = ['a=10', 'b=14']\nrandom = 50\n\
         init = 'random'\nshards = 2\nexpect-json = { vectors = 50 }\n",
    );
    sandbox.json("campaign plan.toml --out out");
}

#[test]
fn periods_time_the_clocks() {
    let sandbox = cases();
    sandbox.write("d.txt", "1\n0\n0\n0\n0\n0\n0\n");
    let sim = |clocks: &str| {
        let line = format!("sim two.v --vectors d.txt --write-vectors v.csv {clocks}");
        (sandbox.run(&line).exits(0), sandbox.column("v.csv", "q"))
    };
    // The edges are a, b, a, b, a, both, a.
    let (run, q) = sim("--clock a=10,b=14");
    assert_eq!(q, "0011000");
    assert!(
        run.stdout.contains("`a` every 10, `b` every 14"),
        "{}",
        run.stdout
    );
    run.says(&["the same --clock"]);
    for together in ["--clock a,b", "--clock a=1us,b=1000ns"] {
        let (run, q) = sim(together);
        assert_eq!((&*run.stderr, &*q), ("", "0010000"));
    }
    let (run, q) = sim("");
    assert_eq!(q, "0010000");
    run.says(&["tick together", "--clock a=10,b=14"]);

    // The reset lasts until the second edge of `b`, at time 150.
    let reset = sandbox.json("sim two.v --random 10 --reset d --clock a=10,b=100");
    assert_eq!(reset["vectors"], 10 + 15 + 2);
    for (line, cause) in [
        ("sim two.v --random 9 --clock a=10", "a period to `b` too"),
        ("sim two.v --random 9 --clock a=10,b=0", "above 0"),
        (
            "sim two.v --random 9 --clock a=10,b=14ns",
            "a unit to every period",
        ),
        (
            "sim two.v --random 9 --clock a=1,b=9999999",
            "times another",
        ),
        (
            "sim two.v --random 9 --clock a=10,b=14 --alternating",
            "one pulse",
        ),
        ("atpg two.v -o t.csv --clock a=10,b=14", "different periods"),
        (
            "convert two.v -o two.bench --clock a=10,b=14",
            "different periods",
        ),
    ] {
        sandbox.refuses(line, &[cause]);
    }
}

#[test]
fn a_missing_column_may_be_a_clock() {
    let sandbox = cases();
    sandbox.write(
        "m.v",
        "module m(input tick, en, d, output reg q); wire g = tick & en;
         always @(posedge g) q <= d; endmodule",
    );
    sandbox.write("v.csv", "en,d\n1,0\n1,1\n");
    sandbox.refuses(
        "sim m.v --vectors v.csv",
        &["if `tick` is a clock, name it with --clock"],
    );
    assert_eq!(
        sandbox.json("sim m.v --vectors v.csv --clock tick")["vectors"],
        2
    );
}

#[test]
fn a_random_start_follows_the_seed_and_proves_nothing() {
    let sandbox = Sandbox::empty();
    let bits = (0..40).map(|bit| format!("OUTPUT(q{bit})\nq{bit} = DFF(a)\n"));
    sandbox.write("m.bench", format!("INPUT(a)\n{}", String::from_iter(bits)));
    sandbox.write("a.txt", "0\n");
    let start = |options: &str| {
        sandbox.json(&format!(
            "sim m.bench --vectors a.txt --write-vectors v.csv {options}"
        ));
        sandbox.read("v.csv").lines().nth(1).unwrap()[2..].replace(',', "")
    };
    assert_eq!(start("--init 1"), "1".repeat(40));
    let first = start("--init random");
    assert!(first.contains('0') && first.contains('1') && !first.contains('X'));
    assert_eq!(start("--init random --seed 1 --reference"), first);
    assert_eq!(start("--init random --seed 1 --inject a/sa0"), first);
    assert_ne!(start("--init random --seed 2"), first);
    assert_ne!(start("--init random --seed 2 --inject a/sa0"), first);
    for command in ["check", "atpg -o t.csv", "diagnose --observed v.csv"] {
        sandbox.refuses(
            &format!("{command} m.bench --init random"),
            &["cannot rest on --init random"],
        );
    }
}

#[test]
fn a_trace_shows_the_clocks_and_every_step() {
    let sandbox = cases();
    sandbox.json("sim early_reset.v --vectors early_reset.vcd --trace rst_n/sa1 --vcd-out t.vcd");
    let changes = changes_in(&sandbox, "t.vcd");
    assert_eq!(
        changes["trace.clk"],
        "1:0 4:1 5:0 6:1 7:0 8:1 9:0 12:1 13:0 14:1 "
    );
    assert_eq!(changes["trace.good.rst_n"], "1:0 3:1 9:0 11:1 ");
    assert_eq!(changes["trace.good.q"], "1:0 4:1 6:0 8:1 9:0 12:1 14:0 ");
    assert_eq!(changes["trace.faulty.q"], "1:x ");

    sandbox.write(
        "latch.v",
        "module m(input clk, d, output reg a, b);
         always @* if (clk) a = d; always @* if (!clk) b = a; endmodule",
    );
    sandbox.write("d.txt", "1\n0\n0\n");
    sandbox.json("sim latch.v --vectors d.txt --init 0 --trace d/sa0 --vcd-out t.vcd");
    let changes = changes_in(&sandbox, "t.vcd");
    assert_eq!(changes["trace.clk"], "1:0 2:1 4:0 6:1 8:0 10:1 12:0 ");
    assert_eq!(changes["trace.good.a"], "1:0 2:1 6:0 ");
    assert_eq!(changes["trace.good.b"], "1:0 4:1 8:0 ");
    assert_eq!(changes["trace.state_differs"], "1:0 2:1 8:0 ");
}

#[test]
fn diagnosis_follows_the_waveform() {
    let sandbox = cases();
    let run = sandbox.run("diagnose early_reset.v --observed early_reset.vcd --json");
    assert_eq!(run.exits(0).json()["failing_bits"], 0);
}

fn synthesized_fifo() -> Sandbox {
    let sandbox = Sandbox::new();
    let script = "yosys -q -p 'synth -top fifo; write_verilog -noattr gates.v' netlists/rtl/fifo.v";
    sandbox.shell(script).exits(0);
    sandbox
}

#[test]
#[ignore = "needs yosys and iverilog"]
fn an_asynchronous_fifo_follows_its_waveform() {
    let sandbox = synthesized_fifo();
    let script = "iverilog -o bench netlists/rtl/fifo_tb.v netlists/rtl/fifo.v && vvp bench";
    sandbox.shell(script).exits(0);
    let run = sandbox
        .run("sim gates.v --vectors fifo.vcd --json")
        .exits(0);
    assert!(!run.stderr.contains("warning"), "{}", run.stderr);
    // In each 70 ns, one of the 7 and 5 edges is shared.
    assert_eq!(run.json()["vectors"], 1100);
    assert!(run.json()["coverage"].as_f64() > Some(80.0));
}

#[test]
#[ignore = "needs yosys and iverilog"]
fn an_asynchronous_fifo_runs_on_periods_as_in_icarus() {
    let sandbox = synthesized_fifo();
    sandbox.json(
        "sim gates.v --clock wclk=10,rclk=14 --random 1100 --reset ~rst_n --write-vectors v.csv \
         --faults-csv f.csv",
    );
    let rows = sandbox.rows("v.csv");
    let bits = |row: usize, names: &str| {
        String::from_iter(names.split(' ').map(|name| &*rows[row][name])).to_lowercase()
    };
    // Ten ticks to the unit leave room to apply a vector, and then to compare, before each edge.
    let mut bench = "module bench; reg wclk = 0, rclk = 0; reg [6:0] in; wire [5:0] out;
        fifo dut(in[6], wclk, in[5], in[3:0], out[5], rclk, in[4], out[3:0], out[4]);
        always #50 wclk = ~wclk; always #70 rclk = ~rclk; initial begin `FORCE\n"
        .to_owned();
    let edges = (1..).filter(|time| time % 100 == 50 || time % 140 == 70);
    for (row, time) in (0..rows.len()).zip(edges) {
        let inputs = bits(row, "rst_n push pop wdata[3] wdata[2] wdata[1] wdata[0]");
        writeln!(
            bench,
            "#({time} - 2 - $time) in = 7'b{inputs}; #1 $display(\"%b\", out);"
        )
        .unwrap();
    }
    sandbox.write("bench.v", bench + "$finish; end endmodule");
    let icarus = |force: &str| {
        let script =
            format!("iverilog -DFORCE='{force}' -o b bench.v netlists/rtl/fifo.v && vvp b");
        let lines = sandbox.shell(&script).exits(0).stdout;
        Vec::from_iter(lines.lines().take(rows.len()).map(String::from))
    };
    let good = icarus(" ");
    let outputs = |row| bits(row, "full empty rdata[3] rdata[2] rdata[1] rdata[0]");
    assert_eq!(good, Vec::from_iter((0..rows.len()).map(outputs)));
    assert!(
        good.iter().any(|outputs| outputs.starts_with('1')),
        "it is never full"
    );
    let faults = sandbox.faults("f.csv");
    for (net, value) in [("push", 1), ("pop", 0), ("wdata[2]", 0)] {
        let faulty = icarus(&format!("force dut.{net} = {value};"));
        let first = good.iter().zip(&faulty).position(|(a, b)| a != b).unwrap() + 1;
        assert_eq!(
            faults[&format!("{net}/sa{value}")]["first"],
            first.to_string(),
            "{net}"
        );
    }
}
