//! Random circuits on two clocks, with each net forced in turn in Icarus Verilog.
//!
//! A Verilog race would let two right simulators differ, so these circuits have none. No clock is data, each reset
//! comes straight from an input or a flip-flop, a divided clock drives only flip-flops, and latches form no loop.

use std::fmt::Write;

use fastrand::Rng;

use crate::harness::Sandbox;
use crate::judges::{icarus, verdict};

const INPUTS: [&str; 5] = ["reset", "i0", "i1", "i2", "i3"];
const CLOCKS: [(&str, usize); 2] = [("aclk", 10), ("bclk", 14)];
const OUTPUTS: usize = 6;
const STEPS: usize = 240;

/// Icarus takes the first level of a clock for an edge, so its copy of a circuit waits here until after time 0.
const STARTED: &str = "/* started */";
/// In its copy, a delay here makes a divided clock tick on settled values.
const LATER: &str = "/* later */";

#[derive(Clone, Copy, Debug)]
struct Features {
    clock_gates: bool,
    falling_edges: bool,
    latches: bool,
    dividers: bool,
    memory: bool,
}

struct Circuit<'a> {
    random: &'a mut Rng,
    features: Features,
    declarations: String,
    body: String,
    /// Every net that has a name.
    nets: Vec<String>,
    /// The nets that logic may read.
    data: Vec<String>,
}

impl Circuit<'_> {
    fn pick(&mut self, names: &[String]) -> String {
        self.random.choice(names).unwrap().clone()
    }

    fn any_data(&mut self) -> String {
        self.random.choice(&self.data).unwrap().clone()
    }

    fn declare(&mut self, kind: &str, initial: &str) -> String {
        let net = format!("n{}", self.nets.len());
        writeln!(self.declarations, "{kind} {net}{initial};").unwrap();
        self.nets.push(net.clone());
        net
    }

    /// A state bit and its first value.
    fn register(&mut self) -> (String, u8) {
        let value = self.random.u8(..2);
        (self.declare("reg", &format!(" = {value}")), value)
    }

    fn gate(&mut self, kind: &str, pins: &str) -> String {
        let net = self.declare("wire", "");
        writeln!(self.body, "{kind} ({net}, {pins});").unwrap();
        net
    }

    fn random_gate(&mut self, kinds: &[&str]) -> String {
        let kind = self.random.choice(kinds).unwrap();
        let pins = format!("{}, {}", self.any_data(), self.any_data());
        self.gate(kind, &pins)
    }

    fn latch(&mut self, enable: &str) -> String {
        let (data, (net, _)) = (self.any_data(), self.register());
        writeln!(
            self.body,
            "always @* {STARTED} if ({enable}) {net} <= {data};"
        )
        .unwrap();
        net
    }

    /// Gates, among them latches on these clocks.
    fn logic(&mut self, count: usize, clocks: &[String]) {
        for _ in 0..count {
            let net = if self.features.latches && self.random.u8(..4) == 0 {
                let enable = ["", "!"][self.random.usize(..2)].to_owned() + &self.pick(clocks);
                self.latch(&enable)
            } else {
                self.random_gate(&["and", "nand", "or", "nor", "xor", "xnor", "xor"])
            };
            self.data.push(net);
        }
    }

    /// One that idles low, or one that idles high.
    fn clock_gate(&mut self, clock: &str) -> String {
        let (open, kind) = [("!", "and"), ("!", "and"), ("", "or")][self.random.usize(..3)];
        let enable = self.latch(&format!("{open}{clock}"));
        self.gate(kind, &format!("{enable}, {clock}"))
    }

    fn edge(&mut self, clocks: &[String]) -> String {
        let falls = self.features.falling_edges && self.random.u8(..3) == 0;
        let edge = if falls { "negedge" } else { "posedge" };
        format!("{edge} {}", self.pick(clocks))
    }

    fn flip_flop(&mut self, net: &str, edge: &str, data: &str, reset: Option<(&str, u8)>) {
        let load = format!("{STARTED} {net} <= {data};");
        match reset {
            Some((reset, value)) => writeln!(
                self.body,
                "always @({edge} or posedge {reset}) if ({reset}) {net} <= {value}; else {load}"
            ),
            None => writeln!(self.body, "always @({edge}) {load}"),
        }
        .unwrap();
    }

    /// Four words of two bits, each bit with its own write enable.
    fn memory(&mut self, clocks: &[String]) {
        self.declarations += "reg [1:0] words [0:3];\nwire [1:0] word;\n";
        for address in 0..4 {
            let value = self.random.u8(..4);
            writeln!(self.body, "initial words[{address}] = 2'd{value};").unwrap();
        }
        let [a, b, c, d, pins @ ..]: [_; 8] =
            std::array::from_fn(|_| self.random_gate(&["xor", "or", "nand"]));
        let edge = self.edge(clocks);
        writeln!(self.body, "always @({edge}) {STARTED} begin").unwrap();
        for (bit, pins) in pins.chunks(2).enumerate() {
            let (enable, data) = (&pins[0], &pins[1]);
            writeln!(
                self.body,
                "if ({enable}) words[{{{a}, {b}}}][{bit}] <= {data};"
            )
            .unwrap();
        }
        writeln!(self.body, "end\nassign word = words[{{{c}, {d}}}];").unwrap();
        for bit in 0..2 {
            let net = self.gate("buf", &format!("word[{bit}]"));
            self.data.extend([net.clone(), net]);
        }
    }

    fn build(&mut self) {
        let registers: Vec<_> = (0..8).map(|_| self.register().0).collect();
        self.data.extend(registers.iter().cloned());
        let mut clocks = CLOCKS.map(|(name, _)| name.to_owned()).to_vec();
        self.logic(6, &clocks);
        for _ in 0..3 * usize::from(self.features.clock_gates) {
            let clock = self.pick(&clocks);
            clocks.push(self.clock_gate(&clock));
        }
        self.logic(6, &clocks);
        let for_latches = clocks.clone();
        for _ in 0..2 * usize::from(self.features.dividers) {
            let ((net, value), edge) = (self.register(), self.edge(&clocks));
            let next = self.gate("not", &net);
            let reset = self.random.bool().then_some(("reset", value));
            self.flip_flop(&net, &edge, &next, reset);
            clocks.push(self.gate(&format!("buf {LATER}"), &net));
        }
        if self.features.memory {
            self.memory(&clocks);
        }
        self.logic(6, &for_latches);

        let (inner_reset, edge) = (self.declare("reg", " = 0"), self.edge(&clocks));
        let request = self.random_gate(&["and", "nor"]);
        self.flip_flop(&inner_reset, &edge, &request, None);
        for (index, net) in registers.iter().enumerate() {
            let edge = match CLOCKS.get(index) {
                Some((clock, _)) => format!("posedge {clock}"),
                None => self.edge(&clocks),
            };
            let data = self.random_gate(&["xor", "xnor", "nand"]);
            let resets = [None, None, Some("reset"), Some(&inner_reset)];
            let reset = resets[self.random.usize(..4)].map(|net| (net, self.random.u8(..2)));
            self.flip_flop(net, &edge, &data, reset);
        }
        for output in 0..OUTPUTS {
            let pins = format!("{}, {}", registers[output + 2], self.any_data());
            writeln!(self.body, "xor (y[{output}], {pins});").unwrap();
        }
    }
}

/// The module `top`, and the names of its nets.
fn circuit(random: &mut Rng, features: Features) -> (String, Vec<String>) {
    let inputs = INPUTS.map(str::to_owned);
    let clocks = CLOCKS.map(|(name, _)| name.to_owned());
    let mut circuit = Circuit {
        random,
        features,
        declarations: String::new(),
        body: String::new(),
        nets: [&clocks[..], &inputs].concat(),
        data: inputs[1..].to_vec(),
    };
    circuit.build();
    let text = format!(
        "module top(input {}, {}, output [{}:0] y);\n{}{}endmodule\n",
        clocks.join(", "),
        inputs.join(", "),
        OUTPUTS - 1,
        circuit.declarations,
        circuit.body
    );
    (text, circuit.nets)
}

/// Statements that drive the ports, and `show` the outputs before each rising edge.
fn stimulus(random: &mut Rng, changes_at_edges: bool) -> String {
    let mut text = String::new();
    for step in 1..=STEPS {
        text += "#10; ";
        if (CLOCKS.iter()).any(|(_, period)| step % period == period / 2) {
            text += "show; ";
        }
        for (clock, period) in CLOCKS {
            write!(
                text,
                "{clock} = {}; ",
                u8::from(step % period >= period / 2)
            )
            .unwrap();
        }
        if !changes_at_edges || random.bool() {
            text += "#10; ";
        }
        if random.u8(..3) == 0 {
            let (reset, rest) = (u8::from(random.u8(..8) == 0), random.u8(..16));
            // A reset may make a divided clock rise.
            let pause = if changes_at_edges { "" } else { "#10;" };
            write!(
                text,
                "reset <= {reset}; {pause} {{{}}} <= {rest};",
                INPUTS[1..].join(", ")
            )
            .unwrap();
        }
        text += "\n";
    }
    text
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn stuck_nets_among_clocks_latches_and_memories_behave_as_forced_nets_do_in_icarus() {
    let sandbox = Sandbox::empty();
    let scale = altsim_circuit::testing::scale() as u64;
    let (mut detected, mut undetected) = (0, 0);
    for seed in 0..32 * scale {
        let [clock_gates, falling_edges, latches, dividers, memory] =
            std::array::from_fn(|bit| seed >> bit & 1 == 1);
        let features = Features {
            clock_gates,
            falling_edges,
            latches,
            dividers,
            memory,
        };
        let mut random = Rng::with_seed(seed);
        let (text, nets) = circuit(&mut random, features);
        sandbox.write("top.v", &text);

        // An ideal clock has no faults.
        sandbox
            .run("sim top.v --random 1 --faults-csv f.csv")
            .exits(0);
        let listed = sandbox.faults("f.csv");
        let mut faults: Vec<_> = nets.iter().flat_map(|net| [(net, 0), (net, 1)]).collect();
        faults.retain(|(net, value)| listed.contains_key(&format!("{net}/sa{value}")));
        assert!(faults.len() + 12 >= 2 * nets.len(), "seed {seed}");

        let ports = &nets[..CLOCKS.len() + INPUTS.len()];
        // Through a gate, so that forcing an input leaves the other instances alone.
        let own: String = ports
            .iter()
            .map(|port| format!("{port} & 1'b1, "))
            .collect();
        let mut bench = format!("reg started = 0, {} = 0;\n", ports.join(" = 0, "));
        writeln!(bench, "top good({}, );", ports.join(", ")).unwrap();
        let mut show = "$display(\"%b\", good.y);".to_owned();
        for (index, (net, value)) in faults.iter().enumerate() {
            writeln!(
                bench,
                "top f{index}({own}); initial force f{index}.{net} = {value};"
            )
            .unwrap();
            write!(show, " $display(\"%b\", f{index}.y);").unwrap();
        }
        // A divided clock comes late in Icarus, and would see inputs that change with its source.
        let stimulus = stimulus(&mut random, !dividers);
        let copy = text
            .replace(STARTED, "if (tb.started)")
            .replace(LATER, "#1");
        let lines = icarus(
            &sandbox,
            &format!(
                "{bench}task show; begin {show} end endtask\n\
                 initial begin $dumpfile(\"top.vcd\"); $dumpvars(1, good); #5 started = 1;\n{stimulus}end\n\
                 endmodule\n{}",
                copy.trim_end().trim_end_matches("endmodule")
            ),
        );
        let lines = &lines[1..];
        let outputs = |instance| -> Vec<String> {
            let own = lines.iter().skip(instance).step_by(faults.len() + 1);
            own.cloned().collect()
        };
        let good = outputs(0);
        assert!(!lines.concat().contains('x'), "seed {seed}:\n{text}");

        let run = sandbox.run("sim top.v --vectors top.vcd --faults-csv f.csv --json");
        assert_eq!(
            run.code, 0,
            "seed {seed}, {features:?}: {}{text}",
            run.stderr
        );
        assert!(!run.stderr.contains(" X"), "seed {seed}: {}", run.stderr);
        assert_eq!(run.json()["vectors"], good.len());
        let rows = sandbox.faults("f.csv");
        for (index, (net, value)) in faults.iter().enumerate() {
            let row = &rows[&format!("{net}/sa{value}")];
            assert_eq!(
                (&*row["status"], row["first"].clone()),
                verdict(&good, &outputs(index + 1)),
                "seed {seed}, {features:?}, {net}/sa{value}:\n{text}"
            );
            detected += usize::from(row["status"] == "detected");
            undetected += usize::from(row["status"] == "undetected");
        }
    }
    assert!(detected > undetected && undetected > 0);
}
