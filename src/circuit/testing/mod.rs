//! Seeded random circuits and vectors for property tests.

pub mod clocked;
pub mod damage;
pub mod mesh;
pub mod multiplier;

use std::fmt::Write;

use fastrand::Rng;

use crate::fault::{FaultList, Model};
use crate::netlist::Netlist;
use crate::rules::{Charge, Fight, Init, Rules};
use crate::value::Value;

/// How many times longer than usual a property test runs: `ALTSIM_TEST_SCALE`, or 1.
pub fn scale() -> usize {
    std::env::var("ALTSIM_TEST_SCALE").map_or(1, |scale| scale.parse().expect("it is a number"))
}

/// What a random circuit is made of.
#[derive(Clone, Copy, Debug, Default)]
pub struct Recipe {
    pub inputs: usize,
    pub gates: usize,
    pub flip_flops: usize,
    /// Transistor groups, of one to three storage nets each.
    pub groups: usize,
    /// Whether transistors may be gated by nets that they help to drive.
    pub feedback: bool,
    /// Only gates that keep the circuit self-dual.
    pub self_dual: bool,
}

/// A circuit as `.bench` text, so that a failing test can print it. It has repeated pins, dangling
/// gates, and outputs that fan out or are inputs.
pub fn random_bench(random: &mut Rng, recipe: Recipe) -> String {
    let mut text = String::new();
    let mut nets: Vec<String> = (0..recipe.inputs).map(|i| format!("i{i}")).collect();
    nets.iter()
        .for_each(|net| writeln!(text, "INPUT({net})").unwrap());
    nets.extend((0..recipe.flip_flops).map(|i| format!("q{i}")));
    let mut is_group: Vec<bool> = (0..recipe.gates + recipe.groups)
        .map(|i| i < recipe.groups)
        .collect();
    random.shuffle(&mut is_group);
    for (index, &is_group) in is_group.iter().enumerate() {
        if is_group {
            push_group(random, &mut text, &mut nets, index, recipe);
        } else if recipe.self_dual && random.bool() {
            push_shared_adder(random, &mut text, &mut nets, index);
        } else {
            writeln!(
                text,
                "g{index} = {}",
                random_gate(random, &nets, recipe.self_dual)
            )
            .unwrap();
            nets.push(format!("g{index}"));
        }
    }
    for index in 0..recipe.flip_flops {
        let initial = ["", "", "; 0", "; 1"][random.usize(..4)];
        writeln!(text, "q{index} = DFF({}{initial})", pick(random, &nets)).unwrap();
    }
    writeln!(text, "OUTPUT({})", nets[nets.len() - 1]).unwrap();
    for _ in 0..random.usize(..4) {
        writeln!(text, "OUTPUT({})", pick(random, &nets)).unwrap();
    }
    text
}

/// Mostly a recent net, which makes the circuit deep.
fn pick<'a>(random: &mut Rng, nets: &'a [String]) -> &'a str {
    let reach = if random.bool() {
        nets.len()
    } else {
        nets.len().min(4)
    };
    &nets[nets.len() - 1 - random.usize(..reach)]
}

fn random_gate(random: &mut Rng, nets: &[String], self_dual: bool) -> String {
    const SELF_DUAL: [&str; 6] = ["NOT", "BUFF", "MAJ", "MIN", "XOR", "XNOR"];
    const OTHERS: [&str; 10] = [
        "AND", "NAND", "OR", "NOR", "AND", "NAND", "OR", "NOR", "THR", "TIE",
    ];
    let kinds = [&SELF_DUAL[..], if self_dual { &[] } else { &OTHERS[..] }].concat();
    let kind = kinds[random.usize(..kinds.len())];
    let count = match kind {
        "TIE" => return ["gnd", "vdd"][random.usize(..2)].to_owned(),
        "NOT" | "BUFF" => 1,
        "MAJ" | "MIN" => [3, 3, 3, 3, 5, 1][random.usize(..6)],
        _ if self_dual => 3,
        _ => [2, 2, 2, 2, 3, 3, 4, 6, 1][random.usize(..9)],
    };
    let mut pins: Vec<String> = (0..count).map(|_| pick(random, nets).to_owned()).collect();
    if kind != "THR" {
        return format!("{kind}({})", pins.join(", "));
    }
    pins.iter_mut()
        .for_each(|pin| *pin = format!("{}*{pin}", random.i32(-3..=3)));
    format!("THR({}; {})", random.i32(-2..=3), pins.join(", "))
}

/// A sum and a carry around a net that does not alternate, which is what lets faults escape.
fn push_shared_adder(random: &mut Rng, text: &mut String, nets: &mut Vec<String>, index: usize) {
    let [a, b, c, d] = [(); 4].map(|()| pick(random, nets).to_owned());
    let gates = [
        format!("h{index} = XOR({a}, {b})"),
        format!("p{index} = NAND(h{index}, {c})"),
        format!("n{index} = NAND({a}, {b})"),
        format!("c{index} = NAND(p{index}, n{index})"),
        format!("g{index} = XOR(h{index}, {d})"),
    ];
    gates
        .iter()
        .for_each(|gate| writeln!(text, "{gate}").unwrap());
    nets.extend([format!("c{index}"), format!("g{index}")]);
}

fn push_group(
    random: &mut Rng,
    text: &mut String,
    nets: &mut Vec<String>,
    index: usize,
    recipe: Recipe,
) {
    let mut count = 0;
    let mut transistor = |kind: &str, gate: &str, a: &str, b: &str| {
        count += 1;
        writeln!(text, "t{index}_{count} = {kind}({gate}, {a}, {b})").unwrap();
    };
    let storage: Vec<String> = (0..3).map(|net| format!("s{index}_{net}")).collect();
    let [out, low, high] = [0, 1, 2].map(|net| storage[net].as_str());
    let [a, b, c] = [(); 3].map(|()| pick(random, nets).to_owned());
    // Ends take only sources, so that groups stay apart and in order.
    let mut sources: Vec<String> = nets
        .iter()
        .filter(|net| !net.starts_with('s'))
        .cloned()
        .collect();
    if recipe.self_dual {
        let passed = [(); 2].map(|()| pick(random, &sources).to_owned());
        transistor("NMOS", &a, &passed[0], out);
        transistor("PMOS", &a, &passed[1], out);
        transistor("NMOS", &a, &passed[1], low);
        transistor("PMOS", &a, &passed[0], low);
        // Both orders of a multiplexer together are self-dual.
        writeln!(text, "g{index} = MAJ({out}, {low}, {b})").unwrap();
        nets.push(format!("g{index}"));
    } else if random.u8(..4) == 0 {
        // A static and-or-invert stage.
        transistor("NMOS", &a, out, low);
        transistor("NMOS", &b, low, "GND");
        transistor("NMOS", &c, "GND", out);
        transistor("PMOS", &a, "VDD", high);
        transistor("PMOS", &b, high, "VDD");
        transistor("PMOS", &c, high, out);
        nets.push(out.to_owned());
    } else {
        sources.splice(0..0, ["VDD".to_owned(), "GND".to_owned()]);
        let storage = &storage[..random.usize(1..=3)];
        for step in 0..storage.len() + random.usize(1..4) {
            let gates = if recipe.feedback && random.u8(..4) == 0 {
                storage
            } else {
                &nets[..]
            };
            let kind = if random.u8(..3) == 0 { "PMOS" } else { "NMOS" };
            let near = storage
                .get(step)
                .map_or(pick(random, storage), String::as_str);
            let near = if step >= storage.len() && random.u8(..12) == 0 {
                pick(random, &sources)
            } else {
                near
            };
            let far = if random.u8(..5) < 2 {
                storage
            } else {
                &sources[..]
            };
            transistor(
                kind,
                pick(random, gates),
                near,
                &far[random.usize(..far.len())],
            );
        }
        nets.extend_from_slice(storage);
    }
}

/// `text` with a `MUX` for most of its gates with three pins. Only [`parse`] reads that.
pub fn with_multiplexers(text: &str) -> String {
    let changed = text.lines().map(|line| {
        let mut kinds = ["AND", "NOR", "XNOR", "MAJ", "MIN"].into_iter();
        match kinds.find_map(|kind| line.split_once(&format!(" = {kind}("))) {
            Some((net, pins)) if pins.split(',').count() == 3 => format!("{net} = MUX({pins}\n"),
            _ => format!("{line}\n"),
        }
    });
    changed.collect()
}

/// Reads `.bench` text, and also `y = MUX(select, low, high)`, which that format lacks.
pub fn parse(text: &str) -> Netlist {
    let read = Netlist::from_bench(&text.replace(" = MUX(", " = MAJ("));
    let mut netlist = read.unwrap_or_else(|error| panic!("{error}\n{text}"));
    for (net, _) in text.lines().filter_map(|line| line.split_once(" = MUX(")) {
        netlist.make_multiplexer(net.trim());
    }
    netlist
}

/// Any combination of the transistor rules.
pub fn random_rules(random: &mut Rng) -> Rules {
    Rules {
        charge: if random.u8(..3) == 0 {
            Charge::Share
        } else {
            Charge::Keep
        },
        robust: random.u8(..4) == 0,
        iddq: random.u8(..4) == 0,
        ..Rules::with_fight([Fight::Zero, Fight::One, Fight::X][random.usize(..3)])
    }
}

/// Every vector of 0s and 1s, in ascending order.
pub fn all_vectors(width: usize) -> Vec<Vec<Value>> {
    let bits = |row: usize| (0..width).rev().map(move |bit| row >> bit & 1 == 1);
    let vector = |row| bits(row).map(Value::from).collect();
    (0..1 << width).map(vector).collect()
}

/// Each value is X with probability `unknown`.
pub fn random_vectors(
    random: &mut Rng,
    width: usize,
    count: usize,
    unknown: f32,
) -> Vec<Vec<Value>> {
    let mut value = || {
        if random.f32() < unknown {
            Value::X
        } else {
            random.bool().into()
        }
    };
    (0..count)
        .map(|_| (0..width).map(|_| value()).collect())
        .collect()
}

/// By turns: gates, CMOS cells, transistor groups and flip-flops; with every fault that they can have.
pub fn random_design(random: &mut Rng, turn: u64) -> (String, Netlist, Rules, FaultList) {
    let recipe = Recipe {
        inputs: 4,
        gates: [9, 3, 2, 6][turn as usize % 4],
        groups: 2 * usize::from(turn % 4 == 2),
        flip_flops: 2 * usize::from(turn % 4 == 3),
        ..Recipe::default()
    };
    let text = random_bench(random, recipe);
    let netlist = match turn % 4 {
        1 => parse(&text).with_cmos_cells().unwrap(),
        _ => parse(&text),
    };
    let rules = Rules {
        iddq: false,
        init: [Init::X, Init::Zero][random.usize(..2)],
        ..random_rules(random)
    };
    let has_transitions = netlist.transistors().is_empty() && !rules.robust;
    let list = FaultList::new(
        &netlist,
        &Model::EVERY[..3 + usize::from(has_transitions && turn % 8 > 2)],
    );
    (format!("{text}{rules:?}"), netlist, rules, list)
}
