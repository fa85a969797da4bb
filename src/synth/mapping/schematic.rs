//! A network with its ports and flip-flops, as a module of Verilog and as a netlist.

use altsim_circuit::error::Result;
use altsim_circuit::format::verilog::{CellInstance, CellModule};
use altsim_circuit::netlist::{Builder, Clock, Kind, Netlist};
use altsim_circuit::value::Value;
use foldhash::HashSet;

use super::library::{Library, Origin};
use super::network::Network;
use crate::drawing::VerilogNames;
use crate::{Built, Fact};

/// The flip-flops' outputs follow the inputs of `network`, and their D pins its outputs. No two
/// ports are on one node.
pub(crate) struct Schematic {
    pub(crate) module: String,
    pub(crate) network: Network,
    pub(crate) inputs: Vec<String>,
    pub(crate) outputs: Vec<String>,
    pub(crate) flip_flops: Vec<String>,
    /// Its name, and whether the flip-flops load on its rising edge.
    pub(crate) clock: (String, bool),
    /// What the nets of each run of gates are named after, and the node that follows the run.
    pub(crate) parts: Vec<(&'static str, usize)>,
    /// It has given out all of the above.
    pub(crate) names: VerilogNames,
}

impl Schematic {
    /// Of logic without flip-flops. A port that Verilog cannot hold gets another name.
    pub(crate) fn combinational(module: &str, network: Network, ports: [&[String]; 2]) -> Self {
        let mut names = VerilogNames::default();
        let [inputs, outputs] = ports.map(|all| all.iter().map(|it| names.fresh(it)).collect());
        Self {
            module: module.to_owned(),
            parts: vec![("g", network.len())],
            network,
            inputs,
            outputs,
            flip_flops: Vec::new(),
            clock: (String::new(), true),
            names,
        }
    }

    /// By node. A flip-flop behind a port takes the port's name.
    pub(crate) fn nets(&self) -> Vec<String> {
        let mut nets = [&self.inputs[..], &self.flip_flops].concat();
        nets.resize(self.network.len(), String::new());
        for (&node, port) in self.network.outputs.iter().zip(&self.outputs) {
            nets[node].clone_from(port);
        }
        let (mut names, mut start) = (self.names.clone(), self.network.inputs);
        for &(part, end) in &self.parts {
            let unnamed = nets[start..end].iter_mut().filter(|net| net.is_empty());
            (unnamed.zip(1..)).for_each(|(net, at)| *net = names.fresh(&format!("{part}{at}")));
            start = end;
        }
        nets
    }

    /// Each flip-flop's output node, and the node on its D pin.
    fn stored(&self) -> impl Iterator<Item = (usize, usize)> {
        (self.inputs.len()..).zip(self.network.outputs[self.outputs.len()..].iter().copied())
    }

    pub(crate) fn area(&self, library: &Library) -> Result<f64> {
        let mut area = self.network.area(library);
        if !self.flip_flops.is_empty() {
            area += self.flip_flops.len() as f64 * library.flip_flop_area(self.clock.1)?;
        }
        // Sums of a library's figures end in noise.
        Ok((area * 1e4).round() / 1e4)
    }

    /// In a Liberty library, the netlist is what altsim reads from the Verilog. So whatever is
    /// proved of it is proved of the file.
    pub(crate) fn built(&self, library: &Library) -> Result<Built> {
        let mut built = match &library.reading {
            None => Built::new(self.of_gates(library)?),
            Some(reading) => {
                let module = self.of_cells(library)?;
                let netlist = Netlist::from_verilog(module.to_string(), reading)?;
                Built {
                    cells: Some(module),
                    ..Built::new(netlist)
                }
            }
        };
        let (area, depth) = (self.area(library)?, self.network.depth());
        built.facts.extend([Fact::Area(area), Fact::Depth(depth)]);
        Ok(built)
    }

    fn of_gates(&self, library: &Library) -> Result<Netlist> {
        let mut builder = Builder::new(&self.module);
        let nets = Vec::from_iter(self.nets().iter().map(|name| builder.net(name)));
        (nets[..self.inputs.len()].iter()).try_for_each(|&net| builder.input(net))?;
        for (&node, port) in self.network.outputs.iter().zip(&self.outputs) {
            builder.output(port, nets[node])?;
        }
        if !self.flip_flops.is_empty() {
            let (name, rising) = (&self.clock.0, self.clock.1);
            builder.add_clock(Clock {
                rising,
                ..Clock::implied(name)
            });
        }
        for (state, data) in self.stored() {
            builder.gate(Kind::Dff(Value::X), nets[state], &[nets[data]])?;
        }
        for (gate, &net) in self.network.gates.iter().zip(&nets[self.network.inputs..]) {
            let Origin::Gate(kind) = library.cells[gate.cell()].origin else {
                unreachable!("only a Liberty file has other cells")
            };
            builder.gate(kind, net, &Vec::from_iter(gate.pins().map(|pin| nets[pin])))?;
        }
        builder.finish()
    }

    fn of_cells(&self, library: &Library) -> Result<CellModule> {
        let (nets, mut names) = (self.nets(), self.names.clone());
        names.reserve(&nets);
        let mut instance = |node: usize| names.fresh(&format!("u_{}", nets[node]));
        let ports = HashSet::from_iter(&self.outputs);
        let wires = nets[self.inputs.len()..].iter();
        let clock = (!self.flip_flops.is_empty()).then(|| self.clock.0.clone());
        let mut module = CellModule {
            name: self.module.clone(),
            inputs: clock.into_iter().chain(self.inputs.clone()).collect(),
            outputs: self.outputs.clone(),
            wires: wires.filter(|net| !ports.contains(net)).cloned().collect(),
            ..CellModule::default()
        };
        for (state, data) in self.stored() {
            let cell = (library.flip_flop(self.clock.1)?).expect("it is a Liberty library");
            let pins = [&self.clock.0, &nets[data], &nets[state]].map(String::as_str);
            (module.instances).push(CellInstance::of_flip_flop(cell, instance(state), pins));
        }
        for (gate, node) in self.network.gates.iter().zip(self.network.inputs..) {
            let (cell, pins) = (&library.cells[gate.cell()], gate.pins());
            match &cell.origin {
                Origin::Gate(_) => module.constants.push((nets[node].clone(), cell.table != 0)),
                Origin::Liberty(cell) => {
                    let pins = pins.map(|pin| nets[pin].as_str());
                    let gate = CellInstance::of_gate(cell, instance(node), pins, &nets[node]);
                    module.instances.push(gate);
                }
            }
        }
        Ok(module)
    }
}
