//! Writes a module that is all instances of a library's cells.

use std::fmt;

use foldhash::HashMap;

use super::identifier::{RULES, spelled};
use super::ports::{gather, line};
use crate::format::liberty::{FlipFlopCell, GateCell};
use crate::format::naming::Namer;

/// Redundant logic looks like waste to a synthesis tool. Yosys reads `keep` and
/// `keep_hierarchy`; `dont_touch` is the usual word in other tools.
const KEPT_CELL: &str = "(* keep = 1, dont_touch = \"true\", keep_hierarchy = 1 *)";
const KEPT_NET: &str = "(* keep = 1 *)";

/// `name`, with `_` for each character that Verilog cannot hold.
pub fn legal_name(name: &str) -> String {
    Namer::new(RULES).invent(if name.is_empty() { "_" } else { name })
}

#[derive(Clone, Debug)]
pub struct CellInstance {
    cell: String,
    name: String,
    /// Each pin with its net.
    pins: Vec<(String, String)>,
    tied: Vec<(String, bool)>,
}

impl CellInstance {
    /// `pins` are each a pin with its net.
    pub fn new(cell: &str, name: String, pins: Vec<(String, String)>) -> Self {
        Self {
            cell: cell.into(),
            name,
            pins,
            tied: Vec::new(),
        }
    }

    pub fn of_gate<'a>(
        cell: &GateCell,
        name: String,
        inputs: impl Iterator<Item = &'a str>,
        output: &str,
    ) -> Self {
        let inputs = cell.inputs.iter().cloned().zip(inputs.map(String::from));
        let pins = inputs.chain([(cell.output.clone(), output.into())]);
        Self::new(&cell.name, name, pins.collect())
    }

    /// `nets` are the clock, D and Q.
    pub fn of_flip_flop(cell: &FlipFlopCell, name: String, nets: [&str; 3]) -> Self {
        Self {
            cell: cell.name.clone(),
            name,
            pins: (cell.pins.iter().cloned().zip(nets.map(String::from))).collect(),
            tied: cell.tied.clone(),
        }
    }
}

/// It prints as Verilog. The names of its nets and instances are [legal](legal_name) and unique.
#[derive(Clone, Debug, Default)]
pub struct CellModule {
    pub name: String,
    pub inputs: Vec<String>,
    pub outputs: Vec<String>,
    pub wires: Vec<String>,
    pub instances: Vec<CellInstance>,
    /// The nets for which the library has no tie cell.
    pub constants: Vec<(String, bool)>,
    /// The Verilog of the cells that no library has. It comes first.
    pub models: String,
}

impl fmt::Display for CellModule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut namer = Namer::new(RULES);
        let instances = self.instances.iter().map(|instance| &instance.name);
        let names = [&self.inputs, &self.outputs, &self.wires]
            .into_iter()
            .flatten();
        names
            .chain(instances)
            .for_each(|name| drop(namer.keep(name)));
        let (mut declarations, mut bits) = (Vec::new(), HashMap::default());
        for (direction, lines) in [("input", &self.inputs), ("output", &self.outputs)] {
            for port in gather(lines, |_| true, &mut namer) {
                bits.extend(port.selects(lines));
                declarations.push(format!("  {direction} {}", port.declaration()));
            }
        }
        let net = |name: &str| line(&bits, name);
        let module = spelled(&legal_name(&self.name));
        f.write_str(&self.models)?;
        writeln!(f, "module {module}(\n{}\n);", declarations.join(",\n"))?;
        for wire in &self.wires {
            writeln!(f, "  {KEPT_NET} wire {};", spelled(wire))?;
        }
        for instance in &self.instances {
            let nets = instance.pins.iter().map(|(pin, name)| (pin, net(name)));
            let tied =
                (instance.tied.iter()).map(|(pin, bit)| (pin, format!("1'b{}", u8::from(*bit))));
            let pins = nets
                .chain(tied)
                .map(|(pin, to)| format!(".{}({to})", spelled(pin)));
            let [cell, name] = [&instance.cell, &instance.name].map(|name| spelled(name));
            let pins = Vec::from_iter(pins).join(", ");
            writeln!(f, "  {KEPT_CELL}\n  {cell} {name} ({pins});")?;
        }
        for (name, bit) in &self.constants {
            writeln!(f, "  assign {} = 1'b{};", net(name), u8::from(*bit))?;
        }
        writeln!(f, "endmodule")
    }
}
