//! Lays transistors between a function's ports, making complements and constants on first use.

use altsim_circuit::error::Result;
use altsim_circuit::netlist::{Builder, Kind, NetId, Netlist};
use foldhash::HashMap;

use super::Leaf;
use crate::Specification;
use crate::drawing::{add_inputs, fresh_net, new_gate, new_transistor};

pub(super) struct Wiring {
    builder: Builder,
    inputs: Vec<NetId>,
    output_names: Vec<String>,
    /// None for a port that has an input's name, until it is driven.
    outputs: Vec<Option<NetId>>,
    leaves: HashMap<Leaf, NetId>,
    node_count: usize,
    transistor_count: usize,
}

impl Wiring {
    pub(super) fn new(specification: &Specification) -> Result<Self> {
        let mut builder = Builder::new(specification.netlist.name());
        let ports = specification.ports();
        let inputs = add_inputs(&mut builder, &ports.input_names)?;
        let outputs = (ports.output_names.iter())
            .map(|name| (!ports.input_names.contains(name)).then(|| builder.net(name)))
            .collect();
        Ok(Self {
            builder,
            inputs,
            output_names: ports.output_names,
            outputs,
            leaves: HashMap::default(),
            node_count: 0,
            transistor_count: 0,
        })
    }

    pub(super) fn output(&mut self, output: usize) -> NetId {
        *self.outputs[output]
            .get_or_insert_with(|| fresh_net(&mut self.builder, &self.output_names[output]))
    }

    /// A constant is a tie gate rather than a supply, so that it carries faults.
    pub(super) fn leaf(&mut self, leaf: Leaf) -> Result<NetId> {
        if let Some(&net) = self.leaves.get(&leaf) {
            return Ok(net);
        }
        let net = match leaf {
            Leaf::Literal(input, true) => self.inputs[input],
            Leaf::Literal(input, false) => {
                let input = self.inputs[input];
                let hint = format!("{}_n", self.builder.net_name(input));
                self.gate(&hint, Kind::Not, &[input])?
            }
            Leaf::Constant(value) => {
                let hint = if value { "one" } else { "zero" };
                self.gate(hint, Kind::Tie(value.into()), &[])?
            }
        };
        self.leaves.insert(leaf, net);
        Ok(net)
    }

    pub(super) fn gate(&mut self, hint: &str, kind: Kind, pins: &[NetId]) -> Result<NetId> {
        new_gate(&mut self.builder, hint, kind, pins)
    }

    pub(super) fn buffer(&mut self, net: NetId) -> Result<NetId> {
        let hint = format!("{}_b", self.builder.net_name(net));
        self.gate(&hint, Kind::Buf, &[net])
    }

    /// A new net between transistors.
    pub(super) fn node(&mut self) -> NetId {
        self.node_count += 1;
        fresh_net(&mut self.builder, &format!("m{}", self.node_count))
    }

    pub(super) fn transistor(&mut self, control: NetId, from: NetId, to: NetId) -> Result<()> {
        self.transistor_count += 1;
        let hint = format!("t{}", self.transistor_count);
        new_transistor(&mut self.builder, &hint, Kind::Nmos, &[control, from, to])
    }

    /// Drives an output that needs no transistor.
    pub(super) fn drive_with_leaf(&mut self, output: usize, leaf: Leaf) -> Result<()> {
        let (kind, pins) = match leaf {
            Leaf::Constant(value) => (Kind::Tie(value.into()), None),
            Leaf::Literal(input, true) => (Kind::Buf, Some(self.inputs[input])),
            Leaf::Literal(input, false) => (Kind::Not, Some(self.inputs[input])),
        };
        let is_namesake = |&net: &NetId| self.builder.net_name(net) == self.output_names[output];
        if kind == Kind::Buf && pins.as_ref().is_some_and(is_namesake) {
            self.outputs[output] = pins;
            return Ok(());
        }
        let net = self.output(output);
        self.builder.gate(kind, net, pins.as_slice())
    }

    /// Drives an output that repeats another.
    pub(super) fn drive_with_copy(&mut self, output: usize, original: NetId) -> Result<()> {
        let net = self.output(output);
        self.builder.gate(Kind::Buf, net, &[original])
    }

    pub(super) fn finish(mut self) -> Result<Netlist> {
        for output in 0..self.outputs.len() {
            let net = self.output(output);
            self.builder.output(&self.output_names[output], net)?;
        }
        self.builder.finish()
    }
}
