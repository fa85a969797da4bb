//! Writes a netlist as one SPICE subcircuit of transistors.

use std::io::Write;

use crate::error::{Result, counted, quoted};
use crate::format::naming::{FileNames, Namer, NamingRules};
use crate::format::unwritable::constant_x_note;
use crate::netlist::cmos::{self, Boundary};
use crate::netlist::{Driver, Kind, NetId, Netlist};
use crate::value::Value;

/// ngspice takes `0` and `gnd` for the global ground, wherever they stand.
pub(in crate::format) const RULES: NamingRules = NamingRules {
    is_legal: |c| c.is_ascii_alphanumeric() || matches!(c, '_' | '.' | '[' | ']' | '<' | '>'),
    ignores_case: true,
    shares_ports: false,
    supplies: ["VSS", "VDD"],
    reserved: &["0", "gnd"],
};

/// Generic 5 V devices. Their junction capacitance is what stores a floating net's charge.
const MODELS: &str = "\
.model nfet nmos level=1 vto=0.7 kp=100u cbd=10f cbs=10f
.model pfet pmos level=1 vto=-0.7 kp=50u cbd=10f cbs=10f";

pub(in crate::format) fn write(source: &Netlist, out: &mut dyn Write) -> Result<Vec<String>> {
    if let Some(&first) = source.flip_flops().first() {
        let name = quoted(&source.load_name(first));
        let cause = format!("{name} is a flip-flop, which has no transistors to write as SPICE");
        return Err(source.error_at(source.element_place(first), cause));
    }
    let netlist = &cmos::expand(source, Boundary::Dissolved)?;
    let mut names = FileNames::new(netlist, RULES);
    let nodes = nodes(netlist, &names);
    let node = |net: NetId| nodes[net.index()].as_str();
    let [ground, power] = names.supplies.clone();

    let name = Namer::new(RULES).invent(netlist.name());
    writeln!(
        out,
        "* {name}: inputs, outputs, then the supplies\n{MODELS}"
    )?;
    write!(out, ".subckt {name}")?;
    let inputs = netlist.inputs().iter().map(|&net| node(net));
    let others = names.outputs.iter().chain([&power, &ground]);
    let ports: Vec<&str> = inputs.chain(others.map(String::as_str)).collect();
    let lines: Vec<String> = ports.chunks(8).map(|line| line.join(" ")).collect();
    writeln!(out, " {}", lines.join("\n+ "))?;
    // The CDL comment that tells a reader which way each port points.
    let directions = [(netlist.inputs().len(), 'I'), (names.outputs.len(), 'O')];
    let directions =
        (directions.into_iter()).flat_map(|(count, way)| std::iter::repeat_n(way, count));
    let pins: Vec<String> = (ports.iter().zip(directions.chain(['P', 'G'])))
        .map(|(port, way)| format!("{port}:{way}"))
        .collect();
    for line in pins.chunks(8) {
        writeln!(out, "*.PININFO {}", line.join(" "))?;
    }

    for (&transistor, name) in netlist.transistors().iter().zip(&names.transistors) {
        let [gate, a, b] = [0, 1, 2].map(|pin| node(netlist.pins(transistor)[pin]));
        let (body, model) = match netlist.kind(transistor) {
            Kind::Nmos => (&ground, "nfet w=2u"),
            _ => (&power, "pfet w=4u"),
        };
        writeln!(out, "M{name} {a} {gate} {b} {body} {model} l=1u")?;
    }
    for (port, &net) in names.outputs.iter().zip(netlist.outputs()) {
        if port != node(net) {
            let resistor = names.namer.invent(&format!("R{port}"));
            writeln!(out, "{resistor} {port} {} 0", node(net))?;
        }
    }
    writeln!(out, ".ends {name}")?;

    let mut notes = names.notes(constant_x_note(netlist));
    let added = netlist.transistors().len() - source.transistors().len();
    if added > 0 {
        let added = counted(added, "transistor");
        notes.push(format!("wrote the gates as static CMOS cells, of {added}"));
    }
    Ok(notes)
}

/// The node of each net. Wires and ties have no devices, so they join their nets into one node.
fn nodes(netlist: &Netlist, names: &FileNames) -> Vec<String> {
    let gate_of = |net: NetId| match netlist.driver(net) {
        Driver::Element(gate) => Some((gate, netlist.kind(gate))),
        _ => None,
    };
    let root = |mut net: NetId| {
        while let Some((wire, Kind::Wire)) = gate_of(net) {
            net = netlist.pins(wire)[0];
        }
        net
    };
    // A cell's hidden output takes the name that the user knows.
    let mut namesakes: Vec<NetId> = netlist.nets().collect();
    for net in netlist.nets().filter(|&net| !netlist.is_hidden(net)) {
        let root = root(net);
        let namesake = &mut namesakes[root.index()];
        if netlist.is_hidden(*namesake) && netlist.driver(root) == Driver::Storage {
            *namesake = net;
        }
    }
    let node = |net: NetId| match gate_of(root(net)) {
        Some((_, Kind::Tie(value))) => names.supplies[usize::from(value == Value::One)].clone(),
        _ => names.net(namesakes[root(net).index()]).to_owned(),
    };
    netlist.nets().map(node).collect()
}
