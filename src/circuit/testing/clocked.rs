//! Seeded random Verilog with any clocking, races and oscillations included.

use std::fmt::Write;

use fastrand::Rng;

use crate::netlist::Netlist;

/// What a circuit may have besides gates and flip-flops on rising edges of `clk0`.
#[derive(Clone, Copy, Debug, Default)]
pub struct Features {
    pub second_clock: bool,
    pub falling_edges: bool,
    pub clock_gates: bool,
    pub latches: bool,
    pub controls: bool,
    pub memory: bool,
    /// Clocks and enables from any net, and loops of gates.
    pub anything: bool,
}

impl Features {
    pub fn random(random: &mut Rng) -> Self {
        Self {
            second_clock: random.usize(..3) == 0,
            falling_edges: random.bool(),
            clock_gates: random.bool(),
            latches: random.bool(),
            controls: random.bool(),
            memory: random.usize(..3) == 0,
            anything: random.usize(..4) == 0,
        }
    }
}

/// The text of a module, and its netlist.
pub fn random_clocked(random: &mut Rng, features: Features) -> (String, Netlist) {
    let (inputs, registers, gates) = (random.usize(1..4), random.usize(2..7), random.usize(4..16));
    let mut nets: Vec<String> = (0..inputs).map(|index| format!("i{index}")).collect();
    let mut clocks = vec!["clk0".to_owned()];
    clocks.extend(features.second_clock.then(|| "clk1".to_owned()));
    let mut text = format!(
        "module top(input {}, {}, output [2:0] y);\n",
        clocks.join(", "),
        nets.join(", ")
    );
    let mut line = |line: String| writeln!(text, "  {line}").expect("writing to a string");
    let pick = |random: &mut Rng, nets: &[String]| nets[random.usize(..nets.len())].clone();
    for index in 0..registers {
        line(format!(
            "reg q{index}{};",
            ["", " = 0", " = 0", " = 1"][random.usize(..4)]
        ));
        nets.push(format!("q{index}"));
    }
    (0..gates).for_each(|index| line(format!("wire g{index};")));
    for index in 0..gates {
        if features.memory && index == gates / 2 {
            line("reg [1:0] m [1:6];\n  wire [1:0] r;".to_owned());
            for word in (1..7).filter(|_| random.usize(..5) > 0).collect::<Vec<_>>() {
                line(format!("initial m[{word}] = 2'd{};", random.usize(..4)));
            }
            let [a, b, c] = [(); 3].map(|()| pick(random, &nets));
            line(format!("assign r = m[{{{a}, {b}, {c}}}];"));
            nets.extend(["r[0]", "r[1]", "r[0]", "r[1]"].map(String::from));
        }
        let [a, b, mut c] = [(); 3].map(|()| pick(random, &nets));
        match random.usize(..16) {
            0 if features.anything => c = format!("g{}", random.usize(index..gates)),
            1 if features.clock_gates => c = pick(random, &clocks),
            _ => {}
        }
        line(match random.usize(..6) {
            0 => format!("assign g{index} = {a} ? {b} : {c};"),
            kind => format!(
                "{}(g{index}, {a}, {c});",
                ["nand", "nor", "xor", "and", "or"][kind - 1]
            ),
        });
        nets.push(format!("g{index}"));
    }
    for index in (0..2).filter(|_| features.clock_gates) {
        let (clock, enable) = (pick(random, &clocks), pick(random, &nets));
        line(format!(
            "reg l{index};\n  wire gated{index} = l{index} & {clock};"
        ));
        line(format!("always @* if (!{clock}) l{index} = {enable};"));
        clocks.push(format!("gated{index}"));
    }
    let clock = |random: &mut Rng| match features.anything && random.bool() {
        true => pick(random, &nets),
        false => pick(random, &clocks),
    };
    let edge = |random: &mut Rng| {
        if features.falling_edges && random.usize(..3) == 0 {
            "negedge"
        } else {
            "posedge"
        }
    };
    for index in 0..registers {
        let (clock, edge, data) = (clock(random), edge(random), pick(random, &nets));
        let (reset, value) = (pick(random, &nets[..inputs + index]), random.usize(..2));
        let reset = if features.anything {
            pick(random, &nets)
        } else {
            reset
        };
        line(match random.usize(..4) {
            0 if features.latches => format!(
                "always @* if ({}{clock}) q{index} <= {data};",
                ["", "!"][value]
            ),
            1 if features.controls && reset != clock => format!(
                "always @({edge} {clock} or posedge {reset}) if ({reset}) q{index} <= {value}; else q{index} <= {data};"
            ),
            _ => format!("always @({edge} {clock}) q{index} <= {data};"),
        });
    }
    for _ in (0..random.usize(1..3)).filter(|_| features.memory) {
        let (clock, edge) = (clock(random), edge(random));
        let [enable, a, b, c, low, high] = [(); 6].map(|()| pick(random, &nets));
        line(format!(
            "always @({edge} {clock}) if ({enable}) m[{{{a}, {b}, {c}}}] <= {{{high}, {low}}};"
        ));
    }
    (0..3).for_each(|bit| {
        line(format!(
            "assign y[{bit}] = {};",
            pick(random, &nets[inputs..])
        ))
    });
    text += "endmodule\n";
    let folder = tempfile::tempdir().expect("a temporary folder");
    let path = folder.path().join("top.v");
    std::fs::write(&path, &text).expect("writing a temporary file");
    let netlist = Netlist::read(&path).unwrap_or_else(|error| panic!("{error}\n{text}"));
    (text, netlist)
}
