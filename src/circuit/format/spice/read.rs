//! Reads a subcircuit as a netlist, and works out which way its ports point.

use std::path::Path;

use super::Deck;
use crate::error::{Result, listed, quoted};
use crate::format::design::{Direction, FlatDesign, Net};
use crate::format::{ReadOptions, power};
use crate::netlist::Netlist;

pub(in crate::format) fn read(text: &str, path: &Path, options: &ReadOptions) -> Result<Netlist> {
    let mut deck = Deck::default();
    deck.parse(text, path, None, 0)?;
    (options.sources.iter().chain(&options.cells))
        .try_for_each(|other| deck.include(other, None, 0))?;
    let top = deck.top(path, options.top.as_deref())?;
    let flat = deck.flatten(top)?;

    let mut design = FlatDesign::new(&top.name);
    design.set_file(&top.file);
    design.set_line(top.line);
    let mut nets: Vec<Net> = Vec::new();
    for (node, (name, depth)) in flat.nodes.iter().enumerate() {
        let net = design.net(["", name], *depth)?;
        nets.push(net);
        match (flat.rails[flat.joined[node]], flat.joined[node]) {
            (Some(high), _) => design.supply(net, high),
            (None, joined) => design.assign(net, nets[joined])?,
        }
    }
    let (at_ends, powered) = (flat.nodes_at_ends(), flat.nodes_reaching_rails());
    let (mut guessed, mut by_body, mut outputs) = (Vec::new(), Vec::new(), 0);
    for &port in &top.ports {
        let (node, name) = (flat.joined[port], &top.nodes[port]);
        let is_rail = flat.rails[node].is_some();
        let is_named_rail = power::rail(name).is_some() || top.rails.contains_key(&port);
        let direction = match top.directions.get(&port) {
            _ if flat.supplies[port] => {
                by_body.extend((!is_named_rail).then_some(name));
                continue;
            }
            Some(&stated) => stated,
            None if powered[node] || is_rail || node != port => Direction::Output,
            None if at_ends[node] => {
                guessed.push(name);
                continue;
            }
            None => Direction::Input,
        };
        outputs += usize::from(direction == Direction::Output);
        design.port(direction, nets[port]);
    }
    if !by_body.is_empty() {
        design.note(format!(
            "ports on transistors' bodies are taken as supplies: {}",
            listed(by_body)
        ));
    }
    if !guessed.is_empty() {
        return Err(design.error(format!(
            "cannot tell whether these ports of pass transistors are inputs or outputs: {}; \
             say so in a line such as `*.PININFO a:I y:O`",
            listed(guessed)
        )));
    }
    if top
        .ports
        .iter()
        .all(|&port| flat.rails[flat.joined[port]].is_some())
        && outputs == 0
    {
        let cause = format!("subcircuit {} has no ports but supplies", quoted(&top.name));
        return Err(design.error(cause));
    } else if outputs == 0 {
        design.warn(format!("subcircuit {} has no outputs", quoted(&top.name)));
    }
    for transistor in &flat.transistors {
        design.set_file(&transistor.subcircuit.file);
        design.set_line(transistor.line);
        let pins = transistor.nodes.map(|node| nets[node]);
        design.transistor(transistor.kind, ["", &transistor.name], pins)?;
    }
    design.finish(options)
}
