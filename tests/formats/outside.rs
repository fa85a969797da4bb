//! Other programs judge what the writers write.

use std::fmt::Write;
use std::path::Path;
use std::process::Command;

use altsim_circuit::format::verilog::VerilogModule;
use altsim_circuit::netlist::Netlist;
use altsim_circuit::netlist::cmos::{self, Boundary};

use super::readers::{BLIF, YOSYS_BLIF};
use super::{random_vectors, read, responses};

pub(super) fn run(folder: &Path, program: &str, arguments: &[&str]) -> String {
    let output = Command::new(program)
        .args(arguments)
        .current_dir(folder)
        .output();
    let output = output.unwrap_or_else(|error| panic!("cannot run {program}: {error}"));
    let complaint = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success(),
        "{program} {arguments:?}: {complaint}"
    );
    String::from_utf8_lossy(&output.stdout).into_owned()
}

const EVERY_GATE: &str = r#"
INPUT(a)
INPUT(module)
INPUT(d[3])
INPUT(1)
INPUT(clock)
OUTPUT(a)
OUTPUT(a//b)
OUTPUT(`x"\N&amp)
OUTPUT(reg)
OUTPUT(A)
OUTPUT(k)
m = MIN(a, module, d[3], 1, clock)
a//b = THR(1; a, 2*m, -2*1)
`x"\N&amp = XNOR(a, m, 1)
n = LUT 0xe4 (clock, a, m)
reg = NOR(n, d[3], GND)
A = NAND(reg, k, VDD)
k = vdd
"#;

/// `y` floats at `s` = `t` = 0, and `z` can see a fight.
const PASS_NETWORK: &str = "
INPUT(a)\nINPUT(b)\nINPUT(s)\nINPUT(t)\nOUTPUT(y)\nOUTPUT(z)\nOUTPUT(a)
ns = NOT(s)
t1 = NMOS(s, a, y)
t2 = NMOS(t, b, y)
t3 = NMOS(ns, b, z)
t4 = NMOS(s, z, VDD)
t5 = NMOS(a, z, t)
";

fn icarus_responses(netlist: &Netlist, vectors: &str) -> String {
    let module = VerilogModule::new(netlist).unwrap();
    let (inputs, outputs) = (netlist.inputs().len(), netlist.outputs().len());
    let pins = module.connections(false, ["c", "i", "o"]);
    let mut bench = format!(
        "module bench; reg c = 0; reg [1:{inputs}] i; wire [1:{outputs}] o;\n\
         {} dut({});\ninitial begin\n",
        module.name(),
        pins.join(", ")
    );
    for vector in vectors.split(' ') {
        writeln!(
            bench,
            "i = {inputs}'b{vector}; #5 $write(\"%b \", o); c = 1; #5 c = 0;"
        )
        .unwrap();
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bench.v"), bench + "end endmodule\n").unwrap();
    netlist.write(folder.path().join("c.v")).unwrap();
    run(folder.path(), "iverilog", &["bench.v", "c.v", "-o", "run"]);
    run(folder.path(), "vvp", &["run"])
        .trim_end()
        .to_uppercase()
}

#[test]
#[ignore = "needs iverilog"]
fn icarus_gives_the_same_responses() {
    let gates = read("bench", EVERY_GATE).unwrap();
    let cases = [
        (cmos::expand(&gates, Boundary::Dissolved).unwrap(), "01"),
        (cmos::expand(&gates, Boundary::Kept).unwrap(), "01"),
        (gates, "0101X"),
        (read("blif", BLIF).unwrap(), "0101X"),
        (read("blif", YOSYS_BLIF).unwrap(), "01"),
        (read("bench", PASS_NETWORK).unwrap(), "01"),
    ];
    for (netlist, symbols) in cases {
        let vectors = random_vectors(&netlist, 200, symbols, 7);
        assert_eq!(
            icarus_responses(&netlist, &vectors),
            responses(&netlist, &vectors)
        );
    }
}

/// Each vector lasts 100 ns, and its outputs are read at the end against 1.5 V.
pub(super) fn ngspice_responses(netlist: &Netlist, vectors: &str) -> String {
    let vectors: Vec<&str> = vectors.split(' ').collect();
    let (inputs, outputs) = (0..netlist.inputs().len(), 0..netlist.outputs().len());
    let mut deck = String::from("bench\n.include c.spice\nVsupply vdd 0 5\nXdut");
    inputs
        .clone()
        .for_each(|input| write!(deck, " i{input}").unwrap());
    outputs
        .clone()
        .for_each(|output| write!(deck, " o{output}").unwrap());
    writeln!(deck, " vdd 0 circuit").unwrap();
    for input in inputs {
        let corners = vectors.iter().enumerate().map(|(step, vector)| {
            let volts = 5 * (vector.as_bytes()[input] - b'0');
            format!(
                "+ {}n {volts} {}n {volts}\n",
                100 * step + 1,
                100 * step + 100
            )
        });
        writeln!(
            deck,
            "V{input} i{input} 0 pwl(\n{}+ )",
            corners.collect::<String>()
        )
        .unwrap();
    }
    writeln!(deck, ".tran 2n {}n", 100 * vectors.len()).unwrap();
    for step in 0..vectors.len() {
        for output in outputs.clone() {
            let at = 100 * step + 95;
            writeln!(
                deck,
                ".measure tran sample{step}_{output} find v(o{output}) at={at}n"
            )
            .unwrap();
        }
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("bench.cir"), deck + ".end\n").unwrap();
    netlist.write(folder.path().join("c.spice")).unwrap();
    let printed = run(folder.path(), "ngspice", &["-b", "bench.cir"]);
    let bits: Vec<&str> = (printed.lines().filter(|line| line.starts_with("sample")))
        .map(|line| {
            line.rsplit('=')
                .next()
                .unwrap()
                .trim()
                .parse::<f64>()
                .unwrap()
        })
        .map(|volts| if volts > 1.5 { "1" } else { "0" })
        .collect();
    bits.chunks(outputs.len())
        .map(<[_]>::concat)
        .collect::<Vec<_>>()
        .join(" ")
}

#[test]
#[ignore = "needs ngspice"]
fn ngspice_gives_the_same_responses() {
    let gates = read("bench", EVERY_GATE).unwrap();
    let vectors = random_vectors(&gates, 16, "01", 7);
    assert_eq!(
        ngspice_responses(&gates, &vectors),
        responses(&gates, &vectors)
    );
    // `y` holds a 1 and then a 0 while it floats.
    let network = read("bench", PASS_NETWORK).unwrap();
    let vectors = "1010 1000 0000 0001 0000 0100";
    assert_eq!(
        ngspice_responses(&network, vectors),
        responses(&network, vectors)
    );
}

#[test]
#[ignore = "needs dot"]
fn graphviz_shows_names_as_they_are() {
    let folder = tempfile::tempdir().unwrap();
    let drawn = |text: &str| {
        read("bench", text)
            .unwrap()
            .write(folder.path().join("c.dot"))
            .unwrap();
        run(folder.path(), "dot", &["-Tsvg", "c.dot"])
    };
    assert!(drawn(EVERY_GATE).contains(r">`x&quot;\N&amp;amp<"));
    assert_eq!(drawn(PASS_NETWORK).matches(">NMOS<").count(), 5);
}
