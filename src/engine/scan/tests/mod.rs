//! Random designs with scan chains, and random programs for them.

mod diagnosis;
mod grading;

use std::fmt::Write;

use altsim_circuit::fault::{Fault, FaultList, Model};
use altsim_circuit::format::ReadOptions;
use altsim_circuit::rules::Init;
use fastrand::Rng;

use super::*;

/// What a random design may have beside scan flip-flops on one clock edge.
#[derive(Clone, Copy, Default)]
struct Extras {
    /// A second clock, lock-up latches, a clock gate and a reset.
    clocking: bool,
    falling_edges: bool,
    outside: bool,
}

/// Verilog, and each chain's length.
fn random_source(random: &mut Rng, extras: Extras) -> (String, Vec<usize>) {
    let lengths = Vec::from_iter((0..random.usize(1..3)).map(|_| random.usize(1..5)));
    let cells: usize = lengths.iter().sum();
    let mut text =
        "module top(input clk, aux, rn, se, a, b, si0, si1, output y, z, so0, so1);\n".to_owned();
    let mut nets = Vec::from_iter((0..cells).map(|at| format!("q{at}")));
    nets.extend(
        ["a", "b"]
            .into_iter()
            .chain(extras.outside.then_some("free"))
            .map(String::from),
    );
    let mut line = |line: String| writeln!(text, "  {line};").unwrap();
    for gate in 0..random.usize(4..12) {
        let [a, b] = [0; 2].map(|_| nets[random.usize(..nets.len())].clone());
        line(format!(
            "{} g{gate}(n{gate}, {a}, {b})",
            ["NAND2", "NOR2", "XOR2"][random.usize(..3)]
        ));
        nets.push(format!("n{gate}"));
    }
    let any = |random: &mut Rng| nets[random.usize(..nets.len())].clone();
    line(format!(
        "assign y = {}, z = {}",
        any(random),
        nets[nets.len() - 1]
    ));
    if extras.outside {
        line(format!("DFF f(free, clk, n{})", random.usize(..4)));
    }
    if extras.clocking {
        line(format!("ICG icg(gated, clk, {}, se)", any(random)));
    }
    let mut at = 0;
    for chain in 0..2 {
        let (mut source, falling) = (
            format!("si{chain}"),
            random.usize(..3) * usize::from(extras.falling_edges),
        );
        for cell in 0..lengths.get(chain).copied().unwrap_or(0) {
            if random.usize(..4) == 0 {
                line(format!("INV i{at}(s{at}, {source})"));
                source = format!("s{at}");
            } else if extras.clocking && cell > falling && random.usize(..3) == 0 {
                line(format!("LATN l{at}(s{at}, clk, {source})"));
                source = format!("s{at}");
            }
            let clock = ["clk", "aux", "gated"][if extras.clocking {
                random.usize(..3)
            } else {
                0
            }];
            let pins = format!("{}, se, {source}", any(random));
            line(match random.usize(..4) {
                _ if cell < falling => format!("SDFFN c{at}(q{at}, clk, {pins})"),
                0 if extras.clocking => format!("SDFFR c{at}(q{at}, {clock}, rn, {pins})"),
                1 => format!(
                    "MUX2 m{at}(d{at}, se, {}, {source}); DFF c{at}(q{at}, {clock}, d{at})",
                    any(random)
                ),
                _ => format!("SDFF c{at}(q{at}, {clock}, {pins})"),
            });
            (source, at) = (format!("q{at}"), at + 1);
        }
        line(format!("assign so{chain} = {source}"));
    }
    (text + "endmodule\n", lengths)
}

fn read(text: &str, pin_sites: bool) -> Netlist {
    let folder = tempfile::tempdir().unwrap();
    let [path, cells] = ["top.v", "cells.v"].map(|name| folder.path().join(name));
    std::fs::write(&path, text).unwrap();
    std::fs::write(&cells, include_str!("../../../../netlists/scan/cells.v")).unwrap();
    let options = ReadOptions {
        libraries: vec![cells],
        pin_sites,
        ..ReadOptions::default()
    };
    Netlist::read_with(path, &options).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn enabled_by(names: &[&str]) -> Setup {
    Setup {
        enables: names.iter().map(|&name| (name.into(), true)).collect(),
        held: Vec::new(),
    }
}

fn trace<'a>(netlist: &'a Netlist, rules: &Rules) -> ScanDesign<'a> {
    let setup = enabled_by(&["se"]);
    ScanDesign::trace(netlist, rules, &setup, None, Simd::PORTABLE).unwrap()
}

/// Chain tests, and patterns of up to three cycles of any kind, with a few values left out.
/// With transistors no input is X, since the reference then takes any gated clock to glitch.
fn random_program(random: &mut Rng, design: &ScanDesign, count: usize) -> Program {
    let bits =
        |random: &mut Rng, count| Vec::from_iter((0..count).map(|_| Value::from(random.bool())));
    let mut patterns = Vec::from_iter(
        (0..random.usize(..4))
            .map(|_| design.chain_test(bits(random, design.cell_count()).into_iter())),
    );
    let shapes = [0; 4].map(|_| {
        let cycle = |at| {
            let pulses = Vec::from_iter(design.shift.pulses.iter().map(|_| random.usize(..5) > 0));
            CycleShape {
                holds_inputs: at > 0 && random.bool(),
                ..design.cycle_shape(random.usize(..5) == 0, &pulses)
            }
        };
        let mut cycles = Vec::from_iter((0..3).map(cycle));
        cycles.truncate([1, 2, 2, 3][random.usize(..4)]);
        Shape(cycles)
    });
    for _ in 0..count {
        let shape = &shapes[random.usize(..4)];
        let mut row = bits(random, design.width(shape));
        (row.iter_mut()).for_each(|value| {
            *value = if random.usize(..40) == 0 && design.netlist.transistors().is_empty() {
                Value::X
            } else {
                *value
            }
        });
        patterns.push(design.pattern_from(shape, &row));
    }
    let mut program = design.program(patterns);
    design.expect(&mut program).unwrap();
    let unloads = program
        .patterns
        .iter_mut()
        .flat_map(|it| &mut it.unloads)
        .flatten();
    unloads
        .filter(|_| random.usize(..10) == 0)
        .for_each(|value| *value = Value::X);
    program
}

fn extras(seed: u64) -> Extras {
    Extras {
        clocking: seed % 2 == 1,
        falling_edges: seed % 5 == 4,
        outside: seed % 3 == 2,
    }
}

fn seeds(count: u64) -> std::ops::Range<u64> {
    0..count * altsim_circuit::testing::scale() as u64
}
