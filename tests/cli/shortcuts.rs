//! The engine's shortcuts at their real thresholds, which the library's own tests lower.

use altsim_circuit::testing::multiplier::upper_product;

use crate::harness::Sandbox;

/// A wide majority gate between other self-dual gates, with some of its inputs read twice.
fn wide_majority(pins: usize) -> String {
    let mut text: String = (0..pins).map(|pin| format!("INPUT(i{pin})\n")).collect();
    let mut wires: Vec<String> = (0..pins).map(|pin| format!("i{pin}")).collect();
    for pin in (2..pins).step_by(9) {
        text += &format!("w{pin} = MIN({})\n", wires[pin - 2..=pin].join(", "));
        wires[pin] = format!("w{pin}");
    }
    text += &format!("m = MAJ({})\n", wires.join(", "));
    text + "y = MAJ(m, i0, i5)\nOUTPUT(y)\n"
}

/// Every verdict must be that of the sequential engine, which a flip-flop calls in, and those of a
/// sample must be the reference simulator's.
fn compare(netlist: &str, stimulus: &str) {
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", netlist);
    sandbox.write("clocked.bench", format!("{netlist}idle = DFF(idle; 0)\n"));
    let grade = |options: &str| {
        let line = format!("sim {options} {stimulus} --faults-csv f.csv");
        sandbox.run(&line).exits(0);
        let rows = sandbox.faults("f.csv").into_iter();
        let rows = rows.filter(|(name, _)| !name.starts_with("idle"));
        let verdict = ["status", "first", "escape"];
        Vec::from_iter(rows.map(|(name, row)| (name, verdict.map(|column| row[column].clone()))))
    };
    let expected = grade("clocked.bench");
    assert!(expected.iter().any(|(_, [_, first, _])| first.len() > 2));
    for threads in [1, 3] {
        assert!(grade(&format!("c.bench --threads {threads}")) == expected);
    }
    let sample = Vec::from_iter(expected.iter().step_by(expected.len() / 5).cloned());
    let names: String = sample.iter().map(|(name, _)| format!("{name}\n")).collect();
    sandbox.write("sample.txt", names);
    assert_eq!(grade("c.bench --faults sample.txt --reference"), sample);
}

#[test]
fn long_passes_through_a_multiplier() {
    compare(&upper_product(20), "--random 600");
}

#[test]
fn flips_through_a_wide_majority_gate() {
    compare(&wide_majority(101), "--random 600");
    compare(&wide_majority(101), "--random 600 --alternating");
}

#[test]
fn changes_through_a_wide_majority_gate_with_xs() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut value = |_| {
        if random.u8(..100) == 0 {
            'X'
        } else {
            random.digit(2)
        }
    };
    let rows = (0..600).map(|_| (0..101).map(&mut value).chain(['\n']).collect::<String>());
    let sandbox = Sandbox::empty();
    sandbox.write("x.txt", rows.collect::<String>());
    let stimulus = format!("--vectors {}", sandbox.path("x.txt").display());
    for model in ["stuck-at", "transition"] {
        compare(&wide_majority(101), &format!("{stimulus} --model {model}"));
    }
}

#[test]
fn transistors_as_the_stuck_lines_that_they_resemble() {
    // Wide gates, constants and inverters that feed one pin resemble other lines, or none.
    let oddities = "OUTPUT(wide)\nOUTPUT(tied)\nOUTPUT(mixed)\n\
        wide = NAND(a0, a1, a2, a3, b0, b1, b2, b3)\ntied = NOR(a0, GND, b4, p1_1, p1_1)\n\
        not = NOT(p2_2)\nmixed = XOR(not, or)\nor = OR(p0_0, p0_1, p3_3)\n";
    for fight in ["x", "zero", "one"] {
        let options = format!("--random 1100 --model all --fight {fight}");
        compare(&(upper_product(5) + oddities), &options);
    }
}

#[test]
fn a_mesh_is_graded_as_the_reference_does_whatever_comes_back_to_it() {
    const SIDE: usize = 13;
    let mut mesh: String = (0..12).map(|at| format!("INPUT(i{at})\n")).collect();
    for net in 0..SIDE * SIDE {
        if net % SIDE > 0 {
            mesh += &format!("h{net} = NMOS(i{}, n{}, n{net})\n", net % 7, net - 1);
        }
        let above =
            (net.checked_sub(SIDE)).map_or(format!("i{}", 9 + net / 5), |at| format!("n{at}"));
        mesh += &format!("v{net} = NMOS(i{}, {above}, n{net})\n", net * 4 % 9);
    }
    mesh += "OUTPUT(n35)\nOUTPUT(n99)\n";
    let sandbox = Sandbox::new();
    for (back, rules) in [
        ("", "--charge share"),
        ("back = NMOS(n35, i0, n24)", "--fight x"),
        ("back = NMOS(q, i0, n24)\nq = DFF(n35; 0)", "--iddq"),
    ] {
        sandbox.write("c.bench", format!("{mesh}{back}"));
        let line = format!("sim c.bench --random 60 {rules} --faults-csv f.csv");
        sandbox.run(&line).exits(0);
        let sample = Vec::from_iter(sandbox.faults("f.csv").into_iter().step_by(41));
        let names: String = sample.iter().map(|(name, _)| format!("{name}\n")).collect();
        sandbox.write("sample.txt", names);
        let slow = format!("{line} --faults sample.txt --reference");
        sandbox.run(&slow).exits(0);
        assert!(sandbox.faults("f.csv").into_iter().eq(sample), "{back}");
        let rows = sandbox.read("f.csv");
        assert!(rows.contains(",detected,") && rows.contains(",undetected,"));
    }
}

#[test]
fn state_that_stays_x_is_graded_alike_from_a_file_and_from_a_pipe() {
    const STAGES: usize = 70;
    let mut text = String::from("INPUT(a)\nINPUT(run)\nOUTPUT(y)\ny = AND(q0, a)\n");
    for at in 0..STAGES {
        text += &format!("x{at} = XOR(q{}, a)\n", (at + 1) % STAGES);
        text += &format!("d{at} = AND(x{at}, run)\nq{at} = DFF(d{at})\n");
    }
    let sandbox = Sandbox::new();
    sandbox.write("c.bench", text);
    for late in ["11\n11\n", "10\n11\n"] {
        sandbox.write("v.txt", "01\n11\n".repeat(300) + late);
        let line = "sim c.bench --model all --faults-csv f.csv --vectors";
        sandbox.run(&format!("{line} v.txt")).exits(0);
        let from_file = sandbox.read("f.csv");
        sandbox
            .shell(&format!("cat v.txt | altsim {line} /dev/stdin"))
            .exits(0);
        assert!(sandbox.read("f.csv") == from_file);
        let shows_state = from_file.contains("\nq0/sa1,sa1,q0,,,detected,602");
        assert_eq!(shows_state, late.starts_with("10"));
    }
}

#[test]
fn charge_shared_in_a_large_group_is_graded_as_the_reference_does() {
    let sandbox = Sandbox::new();
    let mut text = "INPUT(d)\nINPUT(g0)\nINPUT(g1)\nINPUT(g2)\nOUTPUT(n3)\nOUTPUT(n12)\n\
        feed = NMOS(VDD, d, n0)\n"
        .to_owned();
    // Each link conducts in both periods of a pair, through one transistor or the other.
    for net in 0..12 {
        let (gate, next) = (net % 3, net + 1);
        text += &format!("a{net} = NMOS(g{gate}, n{net}, n{next})\n");
        text += &format!("b{net} = PMOS(g{gate}, n{net}, n{next})\n");
    }
    sandbox.write("c.bench", text);
    for options in ["--n-detect 3", "--alternating"] {
        let [fast, slow] = ["", "--reference"].map(|engine| {
            let line = format!("sim c.bench --random 40 --charge share {options} {engine}");
            let run = sandbox.run(&format!("{line} --faults-csv f.csv"));
            (run.exits(0).stdout.clone(), sandbox.read("f.csv"))
        });
        assert_eq!(fast, slow);
        assert!(fast.1.contains(",detected,") && fast.1.contains(",undetected,"));
    }
}
