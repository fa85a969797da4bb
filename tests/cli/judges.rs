//! Verdicts against outside judges: published fault counts, other simulators' counts, and Icarus
//! Verilog on Verilog that these tests write themselves.

use std::fmt::Write;

use fastrand::Rng;

use crate::harness::Sandbox;

#[test]
#[ignore = "needs ALTSIM_CORPUS"]
fn fault_counts_are_the_published_ones() {
    let sandbox = Sandbox::new();
    for (circuit, full, collapsed) in [
        ("iscas85/c17", Some(34), 22),
        ("iscas85/c432", Some(864), 524),
        ("iscas85/c880", Some(1760), 942),
        ("iscas85/c6288", Some(12_576), 7744),
        ("iscas85/c7552", Some(15_104), 7550),
        ("itc99/b14_C", None, 22_802),
        ("itc99/b17_C", None, 76_625),
        ("iscas89/s38417", None, 31_180),
        ("iscas89/s38584", None, 36_303),
    ] {
        let info = sandbox.json(&format!("info $CORPUS/{circuit}.bench"));
        assert_eq!(info["collapsed"]["total"], collapsed, "{circuit}");
        assert!(
            full.is_none_or(|full| info["faults"]["total"] == full),
            "{circuit}"
        );
    }
}

/// Writes `v.txt`: the vectors that scripts/harness.py gives the other simulators.
fn write_peers_vectors(sandbox: &Sandbox, width: usize, count: usize) {
    let script = format!(
        "import random\nr = random.Random(1)\n\
         for _ in range({count}): print(format(r.getrandbits({width}), '0{width}b'))\n"
    );
    sandbox.write("v.py", script);
    sandbox.write("v.txt", sandbox.tool("python3", "v.py").exits(0).stdout);
}

#[test]
#[ignore = "needs ALTSIM_CORPUS and Python"]
fn detected_counts_are_those_of_fsim_and_hope() {
    let sandbox = Sandbox::new();
    for (circuit, detected) in [
        ("iscas85/c6288", 7710),
        ("iscas85/c7552", 7179),
        ("itc99/b14_C", 20_541),
        ("itc99/b15_C", 18_253),
        ("iscas89/s38584", 34_623),
    ] {
        let netlist = format!("$CORPUS/{circuit}.bench --scan");
        let width = sandbox.json(&format!("info {netlist}"))["input_names"]
            .as_array()
            .unwrap()
            .len();
        write_peers_vectors(&sandbox, width, 32_768);
        let summary = sandbox.json(&format!("sim {netlist} --vectors v.txt"));
        assert_eq!(summary["collapsed"]["detected"], detected, "{circuit}");
    }
}

/// The counts are those of HOPE 2.0 (Lee and Ha 1996).
#[test]
#[ignore = "needs the corpus and python3"]
fn sequential_counts_are_those_of_hope() {
    let sandbox = Sandbox::new();
    for (circuit, inputs, total, detected) in [
        ("s298", 3, 308, [236, 245]),
        ("s5378", 35, 4603, [3057, 3122]),
    ] {
        write_peers_vectors(&sandbox, inputs, 10_000);
        for (init, detected) in ["x", "0"].into_iter().zip(detected) {
            let json = sandbox.json(&format!(
                "sim $CORPUS/iscas89/{circuit}.bench --vectors v.txt --init {init}"
            ));
            assert_eq!(
                [&json["collapsed"]["total"], &json["collapsed"]["detected"]],
                [total, detected]
            );
        }
    }
}

/// Runs `body` in Icarus Verilog and returns the lines that it displays.
pub fn icarus(sandbox: &Sandbox, body: &str) -> Vec<String> {
    sandbox.write("tb.v", format!("module tb;\n{body}endmodule\n"));
    sandbox.tool("iverilog", "-o tb tb.v").exits(0);
    sandbox
        .tool("vvp", "tb")
        .exits(0)
        .stdout
        .lines()
        .map(str::to_owned)
        .collect()
}

/// Status and first vector as the definitions give them, from each vector's outputs.
pub fn verdict(good: &[String], faulty: &[String]) -> (&'static str, String) {
    let pairs = |vector: usize| {
        good[vector]
            .chars()
            .zip(faulty[vector].chars())
            .filter(|&(right, _)| right != 'x')
    };
    match (0..good.len())
        .find(|&vector| pairs(vector).any(|(right, found)| found != 'x' && found != right))
    {
        Some(vector) => ("detected", (vector + 1).to_string()),
        None if (0..good.len())
            .flat_map(pairs)
            .any(|(_, found)| found == 'x') =>
        {
            ("possibly", String::new())
        }
        None => ("undetected", String::new()),
    }
}

fn random_vectors(
    random: &mut Rng,
    sandbox: &Sandbox,
    alphabet: &str,
    width: usize,
) -> Vec<String> {
    let alphabet: Vec<char> = alphabet.chars().collect();
    let mut vector = || {
        (0..width)
            .map(|_| alphabet[random.usize(..alphabet.len())])
            .collect()
    };
    let vectors: Vec<String> = (0..24).map(|_| vector()).collect();
    sandbox.write("v.txt", vectors.join("\n"));
    vectors
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn stuck_nets_behave_as_forced_nets_do_in_icarus() {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(1));
    for _ in 0..6 {
        let (inputs, nets) = (8, 60);
        let mut bench: String = (0..inputs).map(|net| format!("INPUT(n{net})\n")).collect();
        let mut verilog = format!("reg [0:{}] v;\n", inputs - 1);
        (0..inputs).for_each(|net| writeln!(verilog, "buf (n{net}, v[{net}]);").unwrap());
        for net in inputs..nets {
            let kind = ["and", "nand", "or", "nor", "xor", "xnor"][random.usize(..6)];
            let pins: Vec<String> = (0..random.usize(2..4))
                .map(|_| format!("n{}", random.usize(net / 2..net)))
                .collect();
            writeln!(bench, "n{net} = {kind}({})", pins.join(", ")).unwrap();
            writeln!(verilog, "{kind} (n{net}, {});", pins.join(", ")).unwrap();
        }
        let outputs: Vec<String> = (nets - 8..nets).map(|net| format!("n{net}")).collect();
        outputs
            .iter()
            .for_each(|net| writeln!(bench, "OUTPUT({net})").unwrap());
        sandbox.write("c.bench", bench);
        let vectors = random_vectors(&mut random, &sandbox, "0000011111x", inputs);
        sandbox
            .run("sim c.bench --vectors v.txt --faults-csv f.csv")
            .exits(0);

        let show = |vector| {
            format!(
                "v = {inputs}'b{vector}; #1 $display(\"%b\", {{{}}});\n",
                outputs.join(", ")
            )
        };
        writeln!(
            verilog,
            "task sweep; begin\n{}end endtask\ninitial begin sweep;",
            vectors.iter().map(show).collect::<String>()
        )
        .unwrap();
        let faults: Vec<(usize, u8)> = (0..nets).flat_map(|net| [(net, 0), (net, 1)]).collect();
        for (net, value) in &faults {
            writeln!(verilog, "force n{net} = {value}; sweep; release n{net};").unwrap();
        }
        let lines = icarus(&sandbox, &(verilog + "end\n"));
        let (good, rest) = lines.split_at(vectors.len());
        assert_eq!(rest.len(), faults.len() * vectors.len());
        let rows = sandbox.faults("f.csv");
        for ((net, value), faulty) in faults.iter().zip(rest.chunks(vectors.len())) {
            let row = &rows[&format!("n{net}/sa{value}")];
            assert_eq!(
                (&*row["status"], row["first"].clone()),
                verdict(good, faulty),
                "{row:?}"
            );
        }
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn transistor_faults_behave_as_tranif_switches_do_in_icarus() {
    let (sandbox, mut random) = (Sandbox::new(), Rng::with_seed(2));
    for _ in 0..12 {
        let (inputs, nets, switches) = (6, 4, 10);
        let mut bench: String = (0..inputs).map(|net| format!("INPUT(i{net})\n")).collect();
        (0..nets).for_each(|net| writeln!(bench, "OUTPUT(s{net})").unwrap());
        let mut verilog = format!(
            "reg [0:{}] v; integer broken = -1; reg conducts;\n",
            inputs - 1
        );
        for switch in 0..switches {
            let (gate, near, is_pmos) = (random.usize(..inputs), switch % nets, random.bool());
            let (kind, polarity) = if is_pmos { ("PMOS", "!") } else { ("NMOS", "") };
            let control = format!("broken == {switch} ? conducts : {polarity}v[{gate}]");
            if random.bool() {
                let far = (near + random.usize(1..nets)) % nets;
                writeln!(bench, "t{switch} = {kind}(i{gate}, s{near}, s{far})").unwrap();
                writeln!(verilog, "tranif1 (s{near}, s{far}, {control});").unwrap();
            } else {
                // A wire of its own for each use of a source, so that no path runs through one.
                let source = random.usize(..inputs);
                writeln!(bench, "t{switch} = {kind}(i{gate}, i{source}, s{near})").unwrap();
                writeln!(
                    verilog,
                    "wire d{switch} = v[{source}]; tranif1 (d{switch}, s{near}, {control});"
                )
                .unwrap();
            }
        }
        sandbox.write("c.bench", bench);
        let vectors = random_vectors(&mut random, &sandbox, "01", inputs);
        sandbox
            .run("sim c.bench --vectors v.txt --fight x --faults-csv f.csv")
            .exits(0);

        let show =
            |vector| format!("v = {inputs}'b{vector}; #1 $display(\"%b\", {{s0, s1, s2, s3}});\n");
        writeln!(
            verilog,
            "task sweep; begin\n{}end endtask\ninitial begin sweep;",
            vectors.iter().map(show).collect::<String>()
        )
        .unwrap();
        (0..2 * switches).for_each(|i| {
            writeln!(verilog, "broken = {}; conducts = {}; sweep;", i / 2, i % 2).unwrap()
        });
        let mut lines = icarus(&sandbox, &(verilog + "end\n"));
        assert_eq!(lines.len(), (1 + 2 * switches) * vectors.len());
        // Icarus has no stored charge: a floating net reads z, and here keeps its last value.
        for sweep in lines.chunks_mut(vectors.len()) {
            let mut last = "x".repeat(nets);
            for line in sweep {
                last = line
                    .chars()
                    .zip(last.chars())
                    .map(|(now, before)| if now == 'z' { before } else { now })
                    .collect();
                line.clone_from(&last);
            }
        }
        let (good, rest) = lines.split_at(vectors.len());
        let rows = sandbox.faults("f.csv");
        for (index, faulty) in rest.chunks(vectors.len()).enumerate() {
            let row = &rows[&format!("t{}/{}", index / 2, ["open", "on"][index % 2])];
            assert_eq!(
                (&*row["status"], row["first"].clone()),
                verdict(good, faulty),
                "{row:?}"
            );
        }
    }
}
