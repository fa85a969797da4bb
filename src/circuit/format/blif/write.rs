//! Writes one flat BLIF model.

use std::io::Write;

use super::CONSTANT_NAMES;
use crate::error::{Result, quoted};
use crate::format::naming::{FileNames, Namer, NamingRules};
use crate::format::unwritable::{constant_x_note, refuse_transistors};
use crate::netlist::{ClockPin, Driver, ElementId, Kind, NetId, Netlist, lower};
use crate::value::Value;

pub(in crate::format) const RULES: NamingRules = NamingRules {
    is_legal: |c| !c.is_whitespace() && !c.is_control() && !matches!(c, '#' | '\\' | '='),
    ignores_case: false,
    shares_ports: true,
    supplies: [CONSTANT_NAMES[0], CONSTANT_NAMES[1]],
    reserved: &[CONSTANT_NAMES[2]],
};

/// A parity cover doubles with each input.
pub(in crate::format) const WIDEST_XOR: usize = 8;

pub(in crate::format) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<Vec<String>> {
    refuse_transistors(netlist, "BLIF")?;
    netlist.check_timing()?;
    let netlist = &*lower::to_classic_gates(netlist, WIDEST_XOR)?;
    let mut names = FileNames::new(netlist, RULES);
    let clocks = names.clocks(netlist);
    let mut inputs: Vec<&str> = clocks.iter().map(String::as_str).collect();
    inputs.extend(names.nets(netlist.inputs()));
    writeln!(out, ".model {}", Namer::new(RULES).invent(netlist.name()))?;
    let outputs = names.outputs.iter().map(String::as_str).collect();
    for (keyword, ports) in [(".inputs", inputs), (".outputs", outputs)] {
        for line in ports.chunks(8) {
            writeln!(out, "{keyword} {}", line.join(" "))?;
        }
    }
    for (high, cover) in [(false, ""), (true, "1\n")] {
        if (netlist.nets()).any(|net| netlist.driver(net) == Driver::Supply(high)) {
            write!(out, ".names {}\n{cover}", names.supplies[usize::from(high)])?;
        }
    }
    for element in (netlist.elements()).filter(|&element| !names.is_dissolved(netlist, element)) {
        let name = names.net(netlist.output(element));
        let mut pins = names.nets(netlist.pins(element));
        match netlist.kind(element) {
            Kind::Dff(initial) => {
                let initial = initial.known().map_or(3, u8::from);
                let control = control(netlist, element, &names, &clocks)?;
                writeln!(out, ".latch {} {name} {control}{initial}", pins[0])?;
            }
            kind => {
                let cover = cover(kind, pins.len());
                pins.push(name);
                write!(out, ".names {}\n{cover}", pins.join(" "))?;
            }
        }
    }
    for (port, net) in names.aliases(netlist) {
        writeln!(out, ".names {net} {port}\n1 1")?;
    }
    writeln!(out, ".end")?;
    Ok(names.notes(constant_x_note(netlist)))
}

/// The type and the clock of a `.latch`, if the source has them.
fn control(
    netlist: &Netlist,
    flip_flop: ElementId,
    names: &FileNames,
    clocks: &[String],
) -> Result<String> {
    let refusal = |what: &str| {
        let cause = format!(
            "{} has {what}, which BLIF cannot hold; .v can, and `convert --one-clock` writes it \
             as logic",
            quoted(&netlist.element_name(flip_flop))
        );
        netlist.error_at(netlist.element_place(flip_flop), cause)
    };
    let timing = netlist.timing(flip_flop);
    if !timing.overrides.is_empty() {
        return Err(refusal("an asynchronous control"));
    }
    let (line, level) = match &timing.clock {
        ClockPin::EveryCycle => return Ok(String::new()),
        &ClockPin::Port { port, rising } => (clocks[port].as_str(), rising),
        ClockPin::Edge(logic) | ClockPin::Level(logic) => {
            let literal = logic.as_literal();
            let (net, level) = literal.ok_or_else(|| refusal("a clock that is not one net"))?;
            (names.net(NetId::new(net)), level)
        }
    };
    let types = match timing.clock {
        ClockPin::Level(_) => ["al", "ah"],
        _ => ["fe", "re"],
    };
    Ok(format!("{} {line} ", types[usize::from(level)]))
}

fn cover(kind: Kind, width: usize) -> String {
    let one_row = |input: &str, output: u8| format!("{} {output}\n", input.repeat(width));
    match kind {
        Kind::Tie(Value::Zero | Value::X) => String::new(),
        Kind::Tie(Value::One) => "1\n".into(),
        Kind::Buf | Kind::Wire | Kind::And => one_row("1", 1),
        Kind::Not | Kind::Nor => one_row("0", 1),
        Kind::Nand => one_row("1", 0),
        Kind::Or => one_row("0", 0),
        Kind::Mux => "01- 1\n1-1 1\n".into(),
        Kind::Xor | Kind::Xnor => (0..1u32 << width)
            .filter(|row| (row.count_ones() % 2 == 1) == (kind == Kind::Xor))
            .map(|row| format!("{row:0width$b} 1\n"))
            .collect(),
        _ => unreachable!("{kind:?} is lowered or refused"),
    }
}
