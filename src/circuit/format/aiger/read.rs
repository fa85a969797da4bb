//! Reads AIGER as two-input AND gates, with one NOT gate for each variable that is complemented.

use std::path::Path;

use foldhash::{HashMap, HashSet};

use super::parse::{AigerPort, ParsedAig, parse};
use crate::error::Result;
use crate::files;
use crate::netlist::{Builder, Kind, NetId, Netlist};
use crate::support::names::unused_name;
use crate::value::Value;

pub(in crate::format) fn read(bytes: &[u8], path: &Path) -> Result<Netlist> {
    let graph = parse(bytes).map_err(|error| error.in_file(path))?;
    let mut builder = Builder::new(&files::stem(path));
    builder.set_file(path);
    build(&graph, builder).map_err(|error| error.in_file(path))
}

/// The nets of literals, named after a port where one is known.
struct LiteralNets<'a> {
    builder: Builder,
    symbols: HashSet<&'a str>,
    by_literal: HashMap<u64, NetId>,
    /// Literals that have a net, and still need their NOT or tie gate.
    derived: Vec<u64>,
}

impl LiteralNets<'_> {
    fn made_up(&self, name: String) -> String {
        unused_name(name, |name| self.symbols.contains(name))
    }

    fn port_name(&self, port: &AigerPort, letter: char, index: usize) -> String {
        (port.symbol.clone()).unwrap_or_else(|| self.made_up(format!("{letter}{index}")))
    }

    fn bind(&mut self, literal: u64, name: &str) -> NetId {
        let net = self.builder.net(name);
        self.by_literal.insert(literal, net);
        if literal < 2 || literal % 2 == 1 {
            self.derived.push(literal);
        }
        net
    }

    fn of(&mut self, literal: u64) -> NetId {
        if let Some(&net) = self.by_literal.get(&literal) {
            return net;
        }
        let suffix = if literal % 2 == 1 { "_not" } else { "" };
        self.bind(literal, &self.made_up(format!("n{}{suffix}", literal / 2)))
    }
}

fn build(graph: &ParsedAig, mut builder: Builder) -> Result<Netlist> {
    builder.reserve(graph.ands.len() * 2);
    let ports = [
        &graph.inputs,
        &graph.latches,
        &graph.outputs,
        &graph.bad_states,
    ];
    let mut nets = LiteralNets {
        builder,
        symbols: (ports.into_iter().flatten())
            .filter_map(|port| port.symbol.as_deref())
            .collect(),
        by_literal: HashMap::default(),
        derived: Vec::new(),
    };
    for (letter, ports) in [('i', &graph.inputs), ('l', &graph.latches)] {
        for (index, port) in ports.iter().enumerate() {
            nets.builder.set_line(port.line);
            if nets.by_literal.contains_key(&port.literal) {
                return Err(nets
                    .builder
                    .error(format!("literal {} is defined twice", port.literal)));
            }
            let net = nets.bind(port.literal, &nets.port_name(port, letter, index));
            if letter == 'i' {
                nets.builder.input(net)?;
            }
        }
    }
    for (letter, ports) in [('o', &graph.outputs), ('b', &graph.bad_states)] {
        for (index, port) in ports.iter().enumerate() {
            nets.builder.set_line(port.line);
            let name = nets.port_name(port, letter, index);
            if !nets.by_literal.contains_key(&port.literal) && !nets.builder.knows(&name) {
                nets.bind(port.literal, &name);
            }
            let net = nets.of(port.literal);
            nets.builder.output(&name, net)?;
        }
    }
    for (latch, &(next, initial)) in graph.latches.iter().zip(&graph.updates) {
        nets.builder.set_line(latch.line);
        let (own, next) = (nets.of(latch.literal), nets.of(next));
        nets.builder.gate(Kind::Dff(initial), own, &[next])?;
    }
    for and in &graph.ands {
        nets.builder.set_line(and.line);
        let [own, a, b] = and.literals.map(|literal| nets.of(literal));
        nets.builder.gate(Kind::And, own, &[a, b])?;
    }
    nets.builder.set_line(0);
    for literal in std::mem::take(&mut nets.derived) {
        let own = nets.of(literal);
        if literal < 2 {
            nets.builder
                .gate(Kind::Tie(Value::from(literal == 1)), own, &[])?;
        } else {
            let plain = nets.of(literal - 1);
            nets.builder.gate(Kind::Not, own, &[plain])?;
        }
    }
    nets.builder.finish()
}
