//! Writes one flat module of structural Verilog.

use std::io::Write;

use foldhash::HashMap;

use super::identifier::{RULES, spelled};
use super::literal::{binary, concatenated};
use super::ports::{ModulePort, gather, line};
use crate::error::Result;
use crate::format::naming::{FileNames, Namer};
use crate::netlist::{ClockPin, Driver, ElementId, Kind, NetId, Netlist, Ports, lower};
use crate::value::Value;

pub(in crate::format) fn write(netlist: &Netlist, out: &mut dyn Write) -> Result<Vec<String>> {
    VerilogModule::new(netlist)?.write(out)
}

/// A netlist as `convert` writes it in Verilog. Every name that it gives out is spelled for use in
/// Verilog source, and depends on the netlist alone, so that a testbench can be written apart.
///
/// Flip-flops and latches are `reg`s. A testbench must hold each vector for over one time unit, for
/// stored charge to be renewed.
pub struct VerilogModule<'a> {
    pub(super) netlist: std::borrow::Cow<'a, Netlist>,
    pub(super) names: FileNames,
    clocks: Vec<String>,
    /// For each input line, its position among the netlist's inputs, or none if it is a clock.
    columns: Vec<Option<usize>>,
    /// The inputs and the outputs.
    ports: [Vec<ModulePort>; 2],
    /// How to select each line that is a bit of a bus port.
    bits: HashMap<String, String>,
    /// A bit of a port cannot be a `reg` alone, so the flip-flop behind one needs another name.
    registers: HashMap<NetId, String>,
    /// By memory.
    pub(super) arrays: Vec<String>,
}

impl<'a> VerilogModule<'a> {
    pub fn new(netlist: &'a Netlist) -> Result<Self> {
        netlist.check_timing()?;
        let netlist = lower::to_classic_gates(netlist, usize::MAX)?;
        let mut names = FileNames::new(&netlist, RULES);
        let ports = netlist.clock_ports();
        let mut clocks = names.clocks(&netlist);
        if clocks.is_empty() && netlist.clock_pins().any(|pin| *pin == ClockPin::EveryCycle) {
            let hint = netlist.clock().map_or("clock", |clock| &clock.name);
            clocks.push(names.namer.invent(hint));
        }
        let mut lines: Vec<(Option<usize>, String)> = (netlist.inputs().iter().enumerate())
            .map(|(column, &net)| (Some(column), names.net(net).to_owned()))
            .collect();
        for (number, clock) in clocks.iter().enumerate() {
            let position = match ports.get(number).map(|port| port.line) {
                Some(crate::netlist::ClockLine::Port { position, .. }) => position,
                _ => 0,
            };
            lines.insert(position.min(lines.len()), (None, clock.clone()));
        }
        // Clocks come first, but a bit of a bus stays in its bus.
        lines.sort_by_key(|(column, name)| column.is_some() || name.ends_with(']'));
        let (columns, inputs): (Vec<_>, Vec<_>) = lines.into_iter().unzip();
        // One bit of a bus cannot be a `trireg`, so an output that stores charge stays a scalar.
        let stores_no_charge =
            |line: usize| netlist.driver(netlist.outputs()[line]) != Driver::Storage;
        let ports = [
            gather(&inputs, |_| true, &mut names.namer),
            gather(&names.outputs, stores_no_charge, &mut names.namer),
        ];
        let mut bits = HashMap::default();
        for (ports, lines) in ports.iter().zip([&inputs, &names.outputs]) {
            bits.extend(ports.iter().flat_map(|port| port.selects(lines)));
        }
        let mut registers = HashMap::default();
        for net in netlist.flip_flops().iter().map(|&id| netlist.output(id)) {
            if bits.contains_key(names.net(net)) {
                let hint = format!("{}.q", names.net(net));
                registers.insert(net, names.namer.invent(&hint));
            }
        }
        let arrays = (netlist.memories().iter())
            .map(|memory| names.namer.keep_or_rename(&memory.name))
            .collect();
        Ok(Self {
            arrays,
            netlist,
            names,
            clocks,
            columns,
            ports,
            bits,
            registers,
        })
    }

    pub fn name(&self) -> String {
        spelled(&Namer::new(RULES).invent(self.netlist.name()))
    }

    pub fn net(&self, net: NetId) -> String {
        line(&self.bits, self.names.net(net))
    }

    /// The `reg` of the flip-flop that drives `net`.
    pub fn register(&self, net: NetId) -> String {
        (self.registers.get(&net)).map_or_else(|| self.net(net), |name| spelled(name))
    }

    /// Joins every clock to `clock`, and the other ports to two vectors whose indices count up
    /// from 1, in the order of [`Ports::lines`].
    pub fn connections(&self, scan: bool, [clock, inputs, outputs]: [&str; 3]) -> Vec<String> {
        let driven: HashMap<NetId, usize> =
            (Ports::lines(&self.netlist, scan).0.into_iter().zip(0..)).collect();
        let column = |input: &Option<usize>| driven.get(&self.netlist.inputs()[(*input)?]).copied();
        let input_columns: Vec<_> = self.columns.iter().map(column).collect();
        let connect = |vector: &str, port: &ModulePort, columns: &[Option<usize>]| {
            let runs = columns.chunk_by(|left, right| left.and(*right).is_some());
            let parts: Vec<String> = runs
                .map(|run| match *run {
                    [Some(only)] => format!("{vector}[{}]", only + 1),
                    [Some(first), .., Some(last)] => {
                        format!("{vector}[{}:{}]", first + 1, last + 1)
                    }
                    _ => clock.to_owned(),
                })
                .collect();
            format!(".{}({})", spelled(&port.name), concatenated(&parts))
        };
        let output_columns: Vec<_> = (0..self.netlist.outputs().len()).map(Some).collect();
        let sides = [(inputs, &input_columns), (outputs, &output_columns)];
        (self.ports.iter().zip(sides))
            .flat_map(|(ports, (vector, columns))| {
                (ports.iter()).map(move |port| connect(vector, port, &columns[port.lines.clone()]))
            })
            .collect()
    }

    pub(super) fn has_clock(&self) -> bool {
        !self.clocks.is_empty()
            || self
                .netlist
                .clocks()
                .iter()
                .any(|clock| clock.net().is_some())
    }

    /// One of the netlist's clock ports, or the one that is added if it has none.
    pub fn clock(&self, port: usize) -> String {
        line(&self.bits, &self.clocks[port])
    }

    /// Returns notes on what had to change.
    pub fn write(mut self, out: &mut dyn Write) -> Result<Vec<String>> {
        self.declarations(out)?;
        for element in self.netlist.elements() {
            if self.netlist.kind(element).is_flip_flop() {
                self.always(element, out)?;
            } else if !self.names.is_dissolved(&self.netlist, element) {
                self.gate(element, out)?;
            }
        }
        (0..self.arrays.len()).try_for_each(|index| self.memory(index, out))?;
        if !self.netlist.transistors().is_empty() {
            self.switches(out)?;
        }
        for (port, net) in self.names.aliases(&self.netlist) {
            writeln!(
                out,
                "  assign {} = {};",
                line(&self.bits, port),
                line(&self.bits, net)
            )?;
        }
        writeln!(out, "endmodule")?;
        Ok(self.names.notes(None))
    }

    fn declarations(&self, out: &mut dyn Write) -> Result<()> {
        let netlist = &*self.netlist;
        let ports = self.ports.iter().flatten().map(|port| spelled(&port.name));
        let ports: Vec<String> = ports.collect();
        writeln!(
            out,
            "module {}(\n  {}\n);",
            self.name(),
            ports.join(",\n  ")
        )?;
        for (direction, ports) in ["input", "output"].into_iter().zip(&self.ports) {
            for port in ports {
                writeln!(out, "  {direction} {};", port.declaration())?;
            }
        }
        let mut has_supply = [false; 2];
        for net in netlist.nets() {
            let name = self.register(net);
            let is_bit = self.bits.contains_key(self.names.net(net));
            match netlist.driver(net) {
                Driver::Input | Driver::Storage => {}
                Driver::Supply(high) => {
                    if !std::mem::replace(&mut has_supply[usize::from(high)], true) {
                        writeln!(out, "  supply{} {name};", u8::from(high))?;
                    }
                }
                Driver::Element(element) => match netlist.kind(element) {
                    Kind::Dff(Value::X) => writeln!(out, "  reg {name};")?,
                    Kind::Dff(initial) => writeln!(out, "  reg {name} = 1'b{initial};")?,
                    Kind::Memory => {}
                    _ if is_bit || self.names.is_dissolved(netlist, element) => {}
                    _ => writeln!(out, "  wire {name};")?,
                },
                Driver::Undefined if is_bit => {}
                Driver::Undefined => writeln!(out, "  wire {name};")?,
            }
        }
        Ok(())
    }

    fn gate(&self, element: ElementId, out: &mut dyn Write) -> Result<()> {
        let kind = self.netlist.kind(element);
        if kind.is_transistor() || matches!(kind, Kind::Memory | Kind::Read) {
            return Ok(());
        }
        let name = self.net(self.netlist.output(element));
        let pins = self.netlist.pins(element).iter().map(|&net| self.net(net));
        let pins: Vec<String> = pins.collect();
        match kind {
            Kind::Tie(value) => writeln!(out, "  assign {name} = {};", binary(&[value]))?,
            Kind::Mux => {
                let [select, low, high] = [&pins[0], &pins[1], &pins[2]];
                writeln!(out, "  assign {name} = {select} ? {high} : {low};")?;
            }
            Kind::Buf | Kind::Wire => writeln!(out, "  buf ({name}, {});", pins[0])?,
            _ => {
                let primitive = kind.name().to_lowercase();
                writeln!(out, "  {primitive} ({name}, {});", pins.join(", "))?;
            }
        }
        Ok(())
    }

    /// Each end on a source gets a tap of its own, so that a fight cannot override the source.
    /// So does each gate on a storage net: Icarus Verilog 11 misses a change of a switch's control
    /// if switches join the two.
    fn switches(&mut self, out: &mut dyn Write) -> Result<()> {
        let netlist = &*self.netlist;
        let zero_wins = (netlist.transistors().iter()).all(|&id| netlist.kind(id) == Kind::Nmos);
        let mut taps = Vec::new();
        let mut switches = Vec::new();
        for (index, &transistor) in netlist.transistors().iter().enumerate() {
            let pins = netlist.pins(transistor);
            let name = self.names.transistors[index].clone();
            let [gate, a, b] = [0, 1, 2].map(|pin| {
                let net = line(&self.bits, self.names.net(pins[pin]));
                if (netlist.driver(pins[pin]) == Driver::Storage) == (pin > 0) {
                    return net;
                }
                let tap = spelled(&self.names.namer.invent(&format!("{name}.tap")));
                taps.push((tap.clone(), net));
                tap
            });
            let on = u8::from(netlist.kind(transistor) == Kind::Nmos);
            switches.push(format!(
                "  tranif{on} {}({a}, {b}, {gate});",
                spelled(&name)
            ));
        }
        let storage = (netlist.nets()).filter(|&net| netlist.driver(net) == Driver::Storage);
        let storage: Vec<String> = storage.map(|net| self.net(net)).collect();
        for (tap, _) in &taps {
            writeln!(out, "  wire {tap};")?;
        }
        writeln!(out, "`ifdef __ICARUS__")?;
        writeln!(
            out,
            "  // Icarus Verilog has no trireg: a weak keeper holds each net's charge."
        )?;
        for net in &storage {
            writeln!(
                out,
                "  wire {net};\n  buf (weak0, weak1) #1 ({net}, {net});"
            )?;
        }
        let one = if zero_wins { "pull1" } else { "strong1" };
        for (tap, source) in &taps {
            writeln!(out, "  buf (strong0, {one}) ({tap}, {source});")?;
        }
        writeln!(out, "`else")?;
        for net in &storage {
            writeln!(out, "  trireg {net};")?;
        }
        for (tap, source) in &taps {
            writeln!(out, "  assign {tap} = {source};")?;
        }
        Ok(writeln!(out, "`endif\n{}", switches.join("\n"))?)
    }
}
