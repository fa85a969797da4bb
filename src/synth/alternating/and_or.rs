//! AND and OR gates, with inverters on the inputs alone (Reynolds, section 2.4). All paths from a
//! gate then have the same inversion parity, so no fault escapes (Theorem 2.5).

use altsim_circuit::error::Result;
use altsim_circuit::netlist::{Builder, Kind, NetId, Netlist};
use altsim_engine::logic::Lit;
use foldhash::HashMap;

use super::algebra::{RewriteSearch, factored};
use super::basis::MappingTarget;
use super::candidates::StartingForms;
use super::graph::{RewriteGraph, image};
use super::pruning::Pruner;
use super::{Basis, Method, Options, inapplicable};
use crate::drawing::{add_inputs, fresh_net};

/// The smallest network that the methods give, and which of them gave it.
pub(super) fn network(
    forms: &StartingForms,
    target: &MappingTarget,
    options: &Options,
) -> Result<(Netlist, Method)> {
    let nands = MappingTarget {
        basis: Basis::Nand,
        ..target.clone()
    };
    let search = RewriteSearch::new(&|graph| size(&unate(graph)), options);
    // The algebra's own search counts NAND gates.
    let candidates = forms
        .candidates(&nands, &options.without_search())
        .into_iter();
    let networks = candidates.map(|candidate| {
        let mut graph = candidate.mapped.tidy();
        if candidate.method == Method::Algebra {
            let starts = [factored(&graph), graph].map(|start| search.improved(&start));
            let best = starts.into_iter().min_by_key(search.cost);
            graph = best.expect("there are two");
        }
        // A gate that is read once must be pruned apart from its copies, and may then join its reader.
        loop {
            let split = unate(&graph);
            graph = Pruner::irredundant(&split, &options.limits);
            if graph.size() == split.size() {
                return (graph, candidate.method);
            }
        }
    });
    let Some((graph, method)) = networks.min_by_key(|(graph, _)| size(graph)) else {
        let method = options.method.expect("some method always applies");
        return Err(inapplicable(method, Basis::Nand));
    };
    Ok((draw(&graph, target)?, method))
}

/// The values that the outputs need: a node as it is, which is an AND, or inverted, an OR.
fn needed(graph: &RewriteGraph) -> Vec<[usize; 2]> {
    let mut readers = vec![[0; 2]; graph.gates.len()];
    (graph.outputs.iter()).for_each(|lit| readers[lit.node()][usize::from(lit.is_inverted())] += 1);
    for node in graph.nodes().rev() {
        for is_or in [false, true] {
            if readers[node][usize::from(is_or)] > 0 {
                for pin in &graph.gates[node].pins {
                    readers[pin.node()][usize::from(pin.is_inverted() != is_or)] += 1;
                }
            }
        }
    }
    readers
}

/// With a copy of each gate for each way in which it is needed. A gate whose one reader is of its
/// own kind joins that.
fn unate(graph: &RewriteGraph) -> RewriteGraph {
    let readers = needed(graph);
    RewriteGraph::built(graph.inputs, |result| {
        let leaves = Vec::from_iter((0..graph.nodes().start).map(Lit::new));
        let mut copies = [leaves.clone(), leaves];
        for node in graph.nodes() {
            for is_or in [false, true] {
                let mut pins = Vec::new();
                let is_needed = readers[node][usize::from(is_or)] > 0;
                for &pin in graph.gates[node].pins.iter().filter(|_| is_needed) {
                    let side = usize::from(pin.is_inverted() != is_or);
                    let new = image(&copies[side], pin);
                    let is_alike = result.is_gate(new) && !pin.is_inverted() && !new.is_inverted();
                    match is_alike && readers[pin.node()][side] == 1 {
                        true => pins.extend(&result.gates[new.node()].pins),
                        false => pins.push(new),
                    }
                }
                copies[usize::from(is_or)].push(result.and(pins));
            }
        }
        let output = |&lit: &Lit| image(&copies[usize::from(lit.is_inverted())], lit);
        graph.outputs.iter().map(output).collect()
    })
}

/// Gates with the inverters, then pins.
fn size(graph: &RewriteGraph) -> (usize, usize) {
    let (readers, (gates, pins)) = (needed(graph), graph.size());
    let inputs = &readers[..graph.nodes().start];
    let inverters = inputs.iter().filter(|readers| readers[1] > 0).count();
    (gates + inverters, pins + inverters)
}

fn draw(graph: &RewriteGraph, target: &MappingTarget) -> Result<Netlist> {
    let mut builder = Builder::new(&target.name);
    let inputs = add_inputs(&mut builder, &target.ports.input_names)?;
    let mut nets: HashMap<Lit, NetId> = graph.input_lits().into_iter().zip(inputs).collect();
    for (&lit, name) in graph.outputs.iter().zip(&target.ports.output_names) {
        let port = builder.net(name);
        builder.output(name, port)?;
        match *nets.entry(lit).or_insert(port) {
            net if net == port => {}
            net => builder.gate(Kind::Buf, port, &[net])?,
        }
    }
    let mut numbers = 1..;
    for (node, readers) in needed(graph).iter().enumerate() {
        for is_or in [false, true] {
            let lit = Lit::new(node).inverted_if(is_or);
            let pins = graph.gates[node]
                .pins
                .iter()
                .map(|pin| pin.inverted_if(is_or));
            let (kind, pins) = match (graph.is_gate(lit), is_or) {
                _ if readers[usize::from(is_or)] == 0 => continue,
                (false, false) => continue,
                (false, true) => (Kind::Not, vec![!lit]),
                (true, false) => (Kind::And, pins.collect()),
                (true, true) => (Kind::Or, pins.collect()),
            };
            let pins = Vec::from_iter(pins.iter().map(|pin| nets[pin]));
            let hint = format!("g{}", numbers.next().expect("numbers never end"));
            let net = nets
                .entry(lit)
                .or_insert_with(|| fresh_net(&mut builder, &hint));
            builder.gate(kind, *net, &pins)?;
        }
    }
    builder.finish()
}
