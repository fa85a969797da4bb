//! Designs with gated, divided and several clocks, latches, loops and memories.

mod memories;
mod random;

use crate::harness::Sandbox;

fn sandbox() -> Sandbox {
    Sandbox::copy_of("tests/data/clocks")
}

/// Writes `v.csv` from columns such as `en=101 d=011`.
fn write_columns(sandbox: &Sandbox, columns: &str) {
    let columns = columns.split(' ').map(|each| each.split_once('=').unwrap());
    let (names, values): (Vec<_>, Vec<_>) = columns.unzip();
    let mut lines = vec![names.join(",")];
    for vector in 0..values[0].len() {
        let row: Vec<_> = values.iter().map(|bits| &bits[vector..=vector]).collect();
        lines.push(row.join(","));
    }
    sandbox.write("v.csv", lines.join("\n"));
}

/// Checks the fault-free `outputs`, written as columns, on a fast engine and on the reference.
#[track_caller]
fn assert_outputs(sandbox: &Sandbox, options: &str, outputs: &str) {
    for engine in ["", "--reference"] {
        let line = format!("sim {options} --write-vectors out.csv --faults-csv f.csv {engine}");
        sandbox.run(&line).exits(0);
        for (name, expected) in outputs.split(' ').map(|each| each.split_once('=').unwrap()) {
            assert_eq!(
                sandbox.column("out.csv", name),
                expected,
                "{name} of {line}"
            );
        }
    }
}

#[test]
fn each_kind_of_clocking_gives_its_outputs_and_first_detection() {
    let sandbox = sandbox();
    for (netlist, inputs, outputs, fault, first) in [
        ("div.v", "d=100111", "q=011001", "h/sa0", "2"),
        ("neg.v", "d=1001", "q=0100", "r/sa0", "2"),
        ("icg.v", "en=10011 d=10001", "q=X1110", "l/sa1", "3"),
        ("latch.v", "d=1001", "q=X100", "l/sa1", "3"),
        (
            "forwarded.v",
            "d=1011",
            "q=X101 clk_out=0000",
            "clk_out/sa1",
            "1",
        ),
        (
            "lockup.v --lib lockup.lib",
            "se=11110 si=10011 a=00000 b=00000",
            "so=XX100",
            "l/sa1",
            "4",
        ),
        (
            "rstmux.v",
            "rst_n=0111111 test=0000111 scan_rst_n=1111011 d=1111111",
            "q=0001001",
            "test/sa0",
            "5",
        ),
        (
            "ring.v",
            "en=0110 a=0111 b=1101",
            "osc=1XX1 y=0101",
            "a/sa0",
            "2",
        ),
        (
            "ram2.v --black-box",
            "a=0011 b=0101 r=1101",
            "y=0110 m/D=0110",
            "a/sa0",
            "3",
        ),
        (
            "memory.v",
            "write=11000 d=10000 address[1]=00001 address[0]=01010",
            "y=XX10X",
            "d/sa1",
            "4",
        ),
    ] {
        write_columns(&sandbox, inputs);
        assert_outputs(&sandbox, &format!("{netlist} --vectors v.csv"), outputs);
        assert_eq!(sandbox.faults("f.csv")[fault]["first"], first, "{netlist}");
    }
}

#[test]
fn a_clock_that_starts_high_has_no_edge_at_power_up() {
    assert_outputs(&sandbox(), "t0.v --vectors t0.vcd", "q=X000101010101");
}

#[test]
fn a_reset_acts_although_it_ends_before_the_first_edge() {
    let options = "early_reset.v --vectors early_reset.vcd";
    assert_outputs(&sandbox(), options, "q=010101 p=101010");
}

const DUPLEXES: [&str; 2] = ["duplex_edges.v", "duplex_gated.v"];

#[test]
fn generated_tests_detect_what_they_claim() {
    let sandbox = sandbox();
    for netlist in DUPLEXES {
        sandbox.run(&format!(
            "atpg {netlist} -o tests.csv --faults-csv claimed.csv"
        ));
        sandbox
            .run(&format!(
                "sim {netlist} --vectors tests.csv --faults-csv f.csv --reference"
            ))
            .exits(0);
        let detected = sandbox.faults_with("claimed.csv", "status", "detected");
        assert_eq!(detected, sandbox.faults_with("f.csv", "status", "detected"));
        // The comparator is silent while the copies agree.
        assert_eq!(
            sandbox.faults_with("claimed.csv", "status", "untestable"),
            ["err/sa0"]
        );
        assert!(detected.contains(&"spare_sum/sa0".to_owned()));
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_generated_testbench_passes_the_design_and_fails_a_faulty_one() {
    let sandbox = sandbox();
    for netlist in DUPLEXES {
        sandbox.run(&format!("atpg {netlist} -o tests.csv --testbench tb.v"));
        sandbox
            .run(&format!("convert {netlist} -o written.v"))
            .exits(0);
        let faulty = sandbox.read(netlist).replace("spare_sum ^ d", "spare_sum");
        sandbox.write("faulty.v", faulty);
        for (design, result) in [
            (netlist, "PASS"),
            ("written.v", "PASS"),
            ("faulty.v", "FAIL"),
        ] {
            sandbox
                .tool("iverilog", &format!("-o tb tb.v {design}"))
                .exits(0);
            let run = sandbox.tool("vvp", "tb");
            assert!(run.stdout.contains(result), "{netlist}, {design}: {run:?}");
        }
    }
}

#[test]
fn an_alarm_is_proved_for_the_copies_and_refuted_for_what_they_share() {
    let sandbox = sandbox();
    sandbox.write(
        "copies.txt",
        "main_sum/sa0\nmain_sum/sa1\nspare_sum/sa0\nspare_sum/sa1\n",
    );
    for (netlist, shared) in DUPLEXES.into_iter().zip(["d/sa0", "en/sa1"]) {
        let check = format!("check {netlist} --alarm err --faults");
        sandbox.run(&format!("{check} copies.txt")).exits(0);
        sandbox.write("shared.txt", shared);
        sandbox.run(&format!("{check} shared.txt")).exits(1);
    }
}

#[test]
fn diagnosis_finds_a_fault_in_the_clocking() {
    let sandbox = sandbox();
    // The first answers as if `main_out` never loaded, and the second as if the gate never closed.
    for (netlist, observed, fault) in [
        (
            "duplex_edges.v",
            "d=10110 y=00000 err=01101",
            "main_out/sa0",
        ),
        (
            "duplex_gated.v",
            "en=10011 d=11011 y=01001 err=00000",
            "held/sa1",
        ),
    ] {
        write_columns(&sandbox, observed);
        let line = format!("diagnose {netlist} --observed v.csv --faults-csv f.csv");
        sandbox.run(&line).exits(0);
        assert_eq!(sandbox.faults("f.csv")[fault]["exact"], "true", "{netlist}");
    }
}

#[test]
fn proofs_refuse_a_divider_and_a_memory_by_name() {
    let sandbox = sandbox();
    for (netlist, name) in [("div.v", "`h`"), ("memory.v", "`words`")] {
        for command in ["atpg -o tests.csv", "check"] {
            sandbox.refuses(&format!("{command} {netlist}"), &[netlist, name]);
        }
    }
}
