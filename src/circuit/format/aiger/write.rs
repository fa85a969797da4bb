//! Writes AIGER. Equal gates are not merged, so that a duplicated circuit stays duplicated.

use std::io::Write;

use crate::error::Result;
use crate::format::unwritable::{constant_x_note, refuse_transistors};
use crate::netlist::schedule::Step;
use crate::netlist::{Driver, Kind, NetId, Netlist, lower};
use crate::value::Value;

pub(in crate::format) fn write_ascii(
    netlist: &Netlist,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    write(netlist, false, out)
}

pub(in crate::format) fn write_binary(
    netlist: &Netlist,
    out: &mut dyn Write,
) -> Result<Vec<String>> {
    write(netlist, true, out)
}

fn write(netlist: &Netlist, is_binary: bool, out: &mut dyn Write) -> Result<Vec<String>> {
    refuse_transistors(netlist, "AIGER")?;
    let netlist = &*lower::to_classic_gates(netlist, usize::MAX)?;
    let graph = AigBuilder::new(netlist);
    let literal = |net: NetId| graph.literals[net.index()];
    let (inputs, latches) = (netlist.inputs(), netlist.flip_flops());
    writeln!(
        out,
        "{} {} {} {} {} {}",
        if is_binary { "aig" } else { "aag" },
        graph.sources + graph.ands.len(),
        inputs.len(),
        latches.len(),
        netlist.outputs().len(),
        graph.ands.len()
    )?;
    for &input in inputs.iter().filter(|_| !is_binary) {
        writeln!(out, "{}", literal(input))?;
    }
    for &latch in latches {
        let (own, next) = (
            literal(netlist.output(latch)),
            literal(netlist.pins(latch)[0]),
        );
        if !is_binary {
            write!(out, "{own} ")?;
        }
        match netlist.kind(latch) {
            Kind::Dff(Value::Zero) => writeln!(out, "{next}")?,
            Kind::Dff(Value::One) => writeln!(out, "{next} 1")?,
            _ => writeln!(out, "{next} {own}")?,
        }
    }
    for &output in netlist.outputs() {
        writeln!(out, "{}", literal(output))?;
    }
    for (&[larger, smaller], variable) in graph.ands.iter().zip(graph.sources + 1..) {
        if is_binary {
            write_delta(2 * variable - larger, out)?;
            write_delta(larger - smaller, out)?;
        } else {
            writeln!(out, "{} {larger} {smaller}", 2 * variable)?;
        }
    }
    let mut symbol = |kind: char, index: usize, name: &str| writeln!(out, "{kind}{index} {name}");
    for (index, &input) in inputs.iter().enumerate() {
        symbol('i', index, &netlist.net_name(input))?;
    }
    for (index, &latch) in latches.iter().enumerate() {
        symbol('l', index, &netlist.element_name(latch))?;
    }
    for index in 0..netlist.outputs().len() {
        symbol('o', index, netlist.output_name(index))?;
    }
    Ok(constant_x_note(netlist).into_iter().collect())
}

fn write_delta(mut delta: usize, out: &mut dyn Write) -> Result<()> {
    while delta >= 0x80 {
        out.write_all(&[delta as u8 | 0x80])?;
        delta >>= 7;
    }
    Ok(out.write_all(&[delta as u8])?)
}

struct AigBuilder {
    /// By net. An undefined net reaches no output, and is written as 0.
    literals: Vec<usize>,
    /// How many inputs and latches there are.
    sources: usize,
    /// The larger literal first.
    ands: Vec<[usize; 2]>,
}

impl AigBuilder {
    fn new(netlist: &Netlist) -> Self {
        let is_one = |net| usize::from(netlist.driver(net) == Driver::Supply(true));
        let mut graph = Self {
            literals: netlist.nets().map(is_one).collect(),
            sources: 0,
            ands: Vec::new(),
        };
        let states = netlist.flip_flops().iter().map(|&id| netlist.output(id));
        for net in netlist.inputs().iter().copied().chain(states) {
            graph.sources += 1;
            graph.literals[net.index()] = 2 * graph.sources;
        }
        for &step in &netlist.schedule().steps {
            let Step::Gate(gate) = step else {
                unreachable!("transistors are refused");
            };
            let pins = netlist.pins(gate).iter();
            let pins: Vec<usize> = pins.map(|net| graph.literals[net.index()]).collect();
            let kind = netlist.kind(gate);
            let plain = match kind {
                Kind::Tie(value) => usize::from(value == Value::One),
                Kind::Buf | Kind::Wire | Kind::Not => pins[0],
                Kind::And | Kind::Nand => graph.tree(&pins, Self::and),
                Kind::Or | Kind::Nor => graph.tree(&pins, Self::or),
                Kind::Xor | Kind::Xnor => graph.tree(&pins, Self::xor),
                Kind::Mux => graph.mux(pins[0], pins[1], pins[2]),
                _ => unreachable!("{kind:?} is lowered"),
            };
            graph.literals[netlist.output(gate).index()] = plain ^ usize::from(kind.inverts());
        }
        graph
    }

    fn tree(&mut self, pins: &[usize], join: fn(&mut Self, usize, usize) -> usize) -> usize {
        if let [pin] = pins {
            return *pin;
        }
        let (left, right) = pins.split_at(pins.len() / 2);
        let (left, right) = (self.tree(left, join), self.tree(right, join));
        join(self, left, right)
    }

    fn and(&mut self, a: usize, b: usize) -> usize {
        self.ands.push([a.max(b), a.min(b)]);
        2 * (self.sources + self.ands.len())
    }

    fn or(&mut self, a: usize, b: usize) -> usize {
        self.and(a ^ 1, b ^ 1) ^ 1
    }

    fn xor(&mut self, a: usize, b: usize) -> usize {
        let (either, both) = (self.or(a, b), self.and(a, b));
        self.and(either, both ^ 1)
    }

    /// The third product keeps the output known where only the select is X.
    fn mux(&mut self, select: usize, low: usize, high: usize) -> usize {
        let products = [(select ^ 1, low), (select, high), (low, high)];
        let products = products.map(|(a, b)| self.and(a, b));
        self.tree(&products, Self::or)
    }
}
